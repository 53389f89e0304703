"""Where a batch's instances come from. Each source knows its size and content cheaply, and loads on a worker."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from netpivot.batch.names import with_portable_names
from netpivot.instances.arrays import compact
from netpivot.instances.commodities.network import MultiCommodity, lanes_of, supplies_of
from netpivot.instances.commodities.trips import trips_of
from netpivot.instances.design_problem import DesignProblem
from netpivot.instances.discrete import DISCRETE_FIELDS, is_discrete
from netpivot.instances.distances import Distances
from netpivot.instances.errors import InputError, require_choice
from netpivot.instances.facts import coarse_types, is_plain
from netpivot.instances.limits import BYTES_PER_ARC
from netpivot.instances.network import ARC_FIELDS, NODE_FIELDS, Network
from netpivot.instances.side import SideConstraint, rows_of
from netpivot.instances.transport_problem import Listed, TransportProblem, transport_problem

_TRANSPORT = ("a", "b", "cost", "sense", "partial")
_TRIP = 5  # arcs that take as much memory as a trip's paths
_CANDIDATES = 4  # arcs that take as much memory as the candidates of a row or a column


class Loader(Protocol):
    def load(self) -> tuple[Any, Any]:
        """The problem, and for a scenario its `BaseCase`. Otherwise None."""


class Source(Loader, Protocol):
    def shape(self) -> tuple[int, int]:
        """Nodes and arcs, or a guess."""

    def is_general(self) -> bool:
        """Whether it may be solved from scratch with gains, sets or side constraints, and so need the barrier."""

    def fingerprint(self) -> str:
        """Changes when the content does."""

    def for_remote_worker(self) -> Loader:
        """The same instance, for a worker that does not see our files."""


@dataclass(frozen=True)
class InMemory:
    problem: Network | MultiCommodity | DesignProblem

    def __reduce__(self) -> tuple[Any, ...]:
        return InMemory, (with_portable_names(self.problem),)

    def shape(self) -> tuple[int, int]:
        problem = self.problem
        if isinstance(problem, Network):
            return problem.num_nodes, problem.num_arcs
        if isinstance(problem, MultiCommodity):
            trips, copies = trips_of(problem), problem.num_commodities
            arcs = copies * problem.num_arcs
            return (
                (copies * problem.num_nodes, arcs)
                if trips is None
                else (problem.num_nodes, min(arcs, problem.num_arcs + _TRIP * len(trips.amount)))
            )
        return len(problem.nodes), len(problem.existing) * len(problem.nodes)  # a flow on every link for every node

    def is_general(self) -> bool:
        problem = self.problem
        return (
            not is_plain(problem) or is_discrete(problem)
            if isinstance(problem, Network)
            else isinstance(problem, MultiCommodity)
        )

    def fingerprint(self) -> str:
        problem = self.problem
        if isinstance(problem, DesignProblem):
            return digest(*problem._links, *problem._requirements, problem.existing)
        side: tuple[Any, ...] = ()
        if isinstance(problem.side, SideConstraint):
            side = problem.side.weights, problem.side.sense, problem.side.bound
        elif problem.side is not None:
            side = *rows_of(problem.side), problem.side.names
        side += tuple(getattr(problem, name) for name in DISCRETE_FIELDS if is_discrete(problem))
        if isinstance(problem, MultiCommodity):
            own = problem.cost.ravel(), problem.weight, problem.node_capacity, problem.transit, *supplies_of(problem)
            return digest(InMemory(lanes_of(problem)).fingerprint(), *own, *side)
        return digest(
            *(getattr(problem, name) for name in (*ARC_FIELDS, *NODE_FIELDS)),
            problem.sense,
            *side,
            *coarse_types(problem).items(),
        )

    def for_remote_worker(self) -> Source:
        return self

    def load(self) -> tuple[Any, None]:
        return self.problem, None


@dataclass(frozen=True)
class Transport:
    problem: TransportProblem

    def _arrays(self) -> tuple[Any, ...]:
        cost = self.problem.cost
        return (cost.x, cost.y) if isinstance(cost, Distances) else cost[:3] if isinstance(cost, Listed) else (cost,)

    def shape(self) -> tuple[int, int]:
        """The arcs are as many as would take the same memory."""
        nodes, arrays = sum(self.problem.cost.shape), self._arrays()
        if isinstance(self.problem.cost, Listed):
            return nodes, 2 * len(arrays[0])
        return nodes, _CANDIDATES * nodes + 3 * sum(array.nbytes for array in arrays) // BYTES_PER_ARC

    def is_general(self) -> bool:
        return False

    def fingerprint(self) -> str:
        a, b, cost, sign, partial = self.problem[:5]
        return digest(a, b, *(array.ravel() for array in self._arrays()), getattr(cost, "metric", ""), sign, partial)

    def for_remote_worker(self) -> Source:
        return self

    def load(self) -> tuple[TransportProblem, None]:
        return self.problem, None


def transport_source(item: tuple[Any, ...] | Mapping[str, Any]) -> Transport:
    """From `(a, b, cost)`, or from the arguments of `transport` by name."""
    given = dict(item if isinstance(item, Mapping) else zip(_TRANSPORT[:3], item, strict=True))
    for name in given:
        require_choice("argument", name, _TRANSPORT)
    if missing := [name for name in _TRANSPORT[:3] if name not in given]:
        raise InputError(f"a transport problem needs {' and '.join(missing)}")
    problem = transport_problem(**given)
    if len(problem.cost.shape) != 2:
        raise InputError("a batch takes one matrix in each instance, not a stack")
    cost = problem.cost.copy() if isinstance(problem.cost, np.ndarray) else problem.cost  # an iterator may reuse them
    return Transport(problem._replace(a=problem.a.copy(), b=problem.b.copy(), cost=cost))


def digest(*parts: Any) -> str:
    total = hashlib.sha256()
    for part in parts:
        is_array = isinstance(part, np.ndarray)
        total.update(repr((part.dtype.str, len(part)) if is_array else part).encode())
        total.update(compact(part).tobytes() if is_array else b"")
    return total.hexdigest()[:32]
