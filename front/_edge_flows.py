"""Flows on lists of named edges, in whatever kind of number they came: int of any size, float, Fraction or Decimal."""

import math
import numbers
from collections.abc import Hashable, Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from netpivot.engine.core.residual import make_residual, reached_from
from netpivot.engine.long_integers import solve_long
from netpivot.engine.max_flow import max_flow
from netpivot.engine.solution import Status
from netpivot.engine.solve import solve
from netpivot.instances.arrays import EXACT_IN_FLOAT
from netpivot.instances.errors import InputError
from netpivot.instances.network import Network

_INFINITE = (math.inf, -math.inf)


class Edge(NamedTuple):
    name: tuple[Any, ...]  # its ends, and its key in a multigraph
    capacity: Any
    weight: Any

    @property
    def is_loop(self) -> bool:
        return bool(self.name[0] == self.name[1])


def number_kind(values: Iterable[Any]) -> type:
    """The type that sums of the finite values have: int, Fraction, Decimal or float."""
    kinds = {type(value) for value in values if value not in _INFINITE}
    for kind, family in ((int, numbers.Integral), (Fraction, numbers.Rational), (Decimal, numbers.Integral | Decimal)):
        if all(issubclass(own, family) for own in kinds):
            return kind
    return float


def solve_edges(demands: dict[Hashable, Any], edges: list[Edge]) -> tuple[Status, list[Any]]:
    """The flows have the type of the demands and capacities, and an unused edge has the integer 0."""
    number_of = {node: index for index, node in enumerate(demands)}
    ends = [[number_of[edge.name[end]] for edge in edges] for end in (0, 1)]
    supply, capacity, cost = [-d for d in demands.values()], [e.capacity for e in edges], [e.weight for e in edges]
    kind = number_kind(supply + capacity)
    try:
        if {kind, number_kind(cost)} <= {int, float} and (found := _solve_quickly(ends, cost, supply, capacity, kind)):
            status, flow = found
        else:
            (weights, _), (amounts, unit) = _as_integers(cost), _as_integers(supply + capacity)
            status, flow = solve_long(ends[0], ends[1], weights, amounts[: len(supply)], amounts[len(supply) :])
            flow = flow if kind is int else [Decimal(n) / unit if kind is Decimal else Fraction(n, unit) for n in flow]
    except (InputError, ValueError) as error:
        raise nx.NetworkXError(str(error)) from None
    return status, [(round(amount) if kind is int else kind(amount)) if amount else 0 for amount in flow]


def _solve_quickly(
    ends: list[list[int]], cost: list[Any], supply: list[Any], capacity: list[Any], kind: type
) -> tuple[Status, list[Any]] | None:
    """In 64 bits. None if those might not give the exact answer."""
    if max(map(abs, cost), default=0) >= EXACT_IN_FLOAT or (kind is int and sum(map(abs, supply)) >= EXACT_IN_FLOAT):
        return None
    try:
        solution = solve(Network(ends[0], ends[1], cost, supply, capacity))
    except InputError:
        return None
    flow = solution.flow.tolist() if solution.status == Status.OPTIMAL else []
    return None if kind is int and max(flow, default=0) >= EXACT_IN_FLOAT else (solution.status, flow)


def _as_integers(values: list[Any]) -> tuple[list[Any], int]:
    """Over one denominator, which is also returned. A float means the decimal that it prints as."""
    exact = [
        value if value in _INFINITE else Fraction(int(value) if isinstance(value, numbers.Integral) else str(value))
        for value in values
    ]
    unit = math.lcm(*(value.denominator for value in exact if isinstance(value, Fraction)))
    return [int(value * unit) if isinstance(value, Fraction) else math.inf for value in exact], unit


def greatest_flow(
    nodes: list[Hashable], edges: list[Edge], source: Hashable, sink: Hashable
) -> tuple[Any, list[Any], set[Hashable]]:
    """The value, the flows, and the nodes that more flow could reach from the source."""
    number_of = {node: index for index, node in enumerate(nodes)}
    tail, head = (np.array([number_of[edge.name[end]] for edge in edges], np.int32) for end in (0, 1))
    capacity = [edge.capacity for edge in edges]
    kind = number_kind(capacity)
    if kind is float or (kind is int and sum(int(own) for own in capacity if own != math.inf) < EXACT_IN_FLOAT):
        cut = max_flow(tail, head, np.array(capacity, float), number_of[source], number_of[sink])
        _require_bounded(cut.status)
        flow = [kind(amount) if amount else 0 for amount in [*cut.flow.tolist(), cut.value]]
        side = cut.source_side
    else:
        status, flow = solve_edges(dict.fromkeys(nodes, 0), [*edges, Edge((sink, source), math.inf, -1)])
        _require_bounded(status)
        has_room = [amount < most for amount, most in zip(flow, capacity, strict=False)] + [f > 0 for f in flow[:-1]]
        ways = make_residual(len(nodes), np.append(tail, head), np.append(head, tail), np.array(has_room, np.int64))
        side = reached_from(ways, np.array([number_of[source]]))
    return flow[-1], flow[:-1], {nodes[index] for index in np.flatnonzero(side)}


def _require_bounded(status: Status) -> None:
    if status == Status.UNBOUNDED:
        raise nx.NetworkXUnbounded("Infinite capacity path, flow unbounded above.")
