"""The cure for a long stall: for a while, supplies at which the basis is not degenerate."""

import numpy as np

from netpivot.engine.basis.basis import Basis
from netpivot.engine.basis.working_basis import basic_sets
from netpivot.engine.model.program import ARTIFICIAL

MOST_PERTURBATIONS = 20  # after which Bland's rule takes over. It is sure to end, but can take millions of pivots
_SHIFT = 1e4  # times the slack, so that the ratio test sees no tie


class Perturbation:
    def __init__(self, basis: Basis, slack: float) -> None:
        self._basis, self._shift, self._true_supply = basis, _SHIFT * slack, basis.columns.supply
        self.left = MOST_PERTURBATIONS

    def apply(self) -> None:
        """Change the supplies so that each basic variable near a bound moves off it, once flows are recomputed."""
        basis, columns, forest = self._basis, self._basis.columns, self._basis.forest
        self.left -= 1
        size = self._shift * np.random.default_rng(self.left).uniform(0.5, 1.0, len(forest.value))
        size = np.minimum(size, (forest.high - forest.low) / 4)
        shift = size * (forest.value - forest.low < size) - size * (forest.high - forest.value < size)
        nodes, arcs, lines = columns.nodes, basis.problem.arcs, columns.by_set
        hung = np.flatnonzero(forest.arc >= 0)
        of_sets = np.zeros(columns.sets)
        in_basis = basic_sets(basis.working)
        own, of_sets[in_basis] = forest.arc[hung], shift[nodes + in_basis]
        supply = columns.supply + shift[:nodes] * (forest.arc == ARTIFICIAL)
        np.add.at(supply, arcs.tail[own], shift[hung])
        np.subtract.at(supply, arcs.head[own], shift[hung] * arcs.gain[own])
        np.add.at(supply, lines.place, lines.value * np.repeat(of_sets, np.diff(lines.start)))
        columns.supply = supply

    def remove(self) -> bool:
        """True if there was one. The flows must then be recomputed, and from zero, or its rounding would remain."""
        basis, columns = self._basis, self._basis.columns
        if columns.supply is self._true_supply:
            return False
        columns.supply = self._true_supply
        basis.forest.value[: columns.nodes] = basis.forest.value[columns.nodes + basic_sets(basis.working)] = 0.0
        return True
