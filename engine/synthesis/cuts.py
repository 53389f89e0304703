"""The synthesis problem as a linear program over cuts, which are found by maximum flows as they are needed.

Minimize `cost . added`, where each cut's links together hold the largest requirement that the cut separates. Flows
are scaled so that the largest requirement is near 1, and every tolerance is relative to a cut's own requirement.
"""

from collections.abc import Callable

import numpy as np

from netpivot.engine.synthesis.min_cuts import find_short_cuts, make_graph
from netpivot.instances.arrays import Array
from netpivot.instances.design_problem import Pairs

SHORTAGE = 1e-10  # a cut is violated if it lacks this share of its requirement
NOISE = 1e-13  # and this much in all
_ENDS_BETWEEN_PAUSES = 500_000  # nodes and ends of links, summed over the maximum flows


class Cuts:
    """The cuts found so far, numbered in order of discovery. Each is stored as the side without node 0.

    The requirements come largest first. `pause` is called between maximum flows, and may raise.
    """

    def __init__(
        self, nodes: int, buildable: Pairs, existing: Pairs, requirements: Pairs, pause: Callable[[], None]
    ) -> None:
        self._pause = pause
        self.nodes, self.links, self.existing, self.requirements = nodes, buildable, existing, requirements
        self.sides = np.empty((0, nodes), np.bool_)
        self.requirement = self.need = np.empty(0)  # the need is what existing capacity leaves of the requirement
        self._numbers: dict[bytes, int] = {}

    def crossing(self, cuts: Array | int | slice, links: Array | slice = slice(None)) -> Array:
        sides = self.sides[cuts]
        return sides[..., self.links.one[links]] != sides[..., self.links.other[links]]

    def tolerance(self, cuts: Array | int | slice) -> Array:
        return SHORTAGE * self.requirement[cuts] + NOISE

    def find_violated(self, added: Array, pairs: Array | slice = slice(None)) -> tuple[Array, Array]:
        """The minimum cut of each of these requirements that the design fails, and which requirements those are."""
        ends = (np.append(self.links.one, self.existing.one), np.append(self.links.other, self.existing.other))
        graph = make_graph(self.nodes, *ends, np.append(added, self.existing.value))
        one, other, amount = (column[pairs] for column in self.requirements)
        enough, flow = amount * (1 - SHORTAGE) - NOISE, np.empty(len(amount))
        sides = np.empty((len(amount), self.nodes), np.bool_)
        for first in range(0, len(amount), count := 1 + _ENDS_BETWEEN_PAUSES // (self.nodes + len(graph.capacity))):
            self._pause()
            find_short_cuts(graph, *(own[first : first + count] for own in (one, other, enough, flow, sides)))
        short = flow < enough
        return self.remember(sides[short]), np.arange(len(self.requirements.value))[pairs][short]

    def remember(self, sides: Array) -> Array:
        """The numbers of these cuts, without repeats."""
        sides, known = sides != sides[:, :1], len(self._numbers)
        numbers = [self._numbers.setdefault(side.tobytes(), len(self._numbers)) for side in sides]
        distinct, first = np.unique(np.array(numbers, np.int64), return_index=True)
        if len(new := sides[first[distinct >= known]]):
            requirements, existing = self.requirements, self.existing
            apart = new.take(requirements.one, axis=1) != new.take(requirements.other, axis=1)
            largest = np.where(apart.any(axis=1), requirements.value[apart.argmax(axis=1)], 0.0)
            have = ((new[:, existing.one] != new[:, existing.other]) * existing.value).sum(axis=1)
            self.sides = np.concatenate([self.sides, new])
            self.requirement, self.need = np.append(self.requirement, largest), np.append(self.need, largest - have)
        return distinct
