"""Flows on a graph's edges, in whatever kind of number they came: int of any size, float, Fraction or Decimal."""

import math
import numbers
from collections.abc import Callable, Hashable, Iterable
from decimal import Decimal
from fractions import Fraction
from itertools import chain, compress
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from netpivot.engine.core.residual import make_residual, reached_from
from netpivot.engine.long_integers import solve_long
from netpivot.engine.max_flow import max_flow
from netpivot.engine.solution import Status
from netpivot.engine.solve import solve
from netpivot.instances.arrays import EXACT_IN_FLOAT, Array, largest_size
from netpivot.instances.errors import InputError
from netpivot.instances.graphs import widened
from netpivot.instances.network import Network

_INFINITE = (math.inf, -math.inf)
Capacity = str | Callable[[Any, Any, Any], Any]


class Edges(NamedTuple):
    """By column, since a tuple for each edge would take longer than the solve. Nodes count in the graph's order."""

    tail: Array
    head: Array
    capacity: list[Any]
    weight: list[Any]

    def only(self, is_kept: Array) -> "Edges":
        if is_kept.all():
            return self
        lists = (list(compress(own, is_kept.tolist())) for own in (self.capacity, self.weight))
        return Edges._make([self.tail[is_kept], self.head[is_kept], *lists])

    def plus(self, tail: int, head: int, capacity: Any, weight: Any) -> "Edges":
        return Edges(
            np.append(self.tail, tail), np.append(self.head, head), [*self.capacity, capacity], [*self.weight, weight]
        )


def edge_data(graph: Any) -> list[Any]:
    """Each edge's attributes, node by node. An undirected edge comes once from each end."""
    listed = [data for _, heads in graph.adjacency() for data in heads.values()]
    return [data for keyed in listed for data in keyed.values()] if graph.is_multigraph() else listed


def edges_of(graph: Any, capacity: Capacity, weight: str | None = None) -> Edges:
    """In the order of `edge_data`. A function for the capacity may hide an edge by returning None."""
    number_of, rows, listed = (
        {node: index for index, node in enumerate(graph)},
        dict(graph.adjacency()),
        edge_data(graph),
    )
    tail = np.repeat(_numbers(rows, number_of), [len(heads) for heads in rows.values()])
    head = _numbers(chain.from_iterable(rows.values()), number_of)
    if graph.is_multigraph():
        counts = np.fromiter(map(len, chain.from_iterable(heads.values() for heads in rows.values())), np.int64)
        tail, head = np.repeat(tail, counts), np.repeat(head, counts)
    if callable(capacity):
        nodes = list(graph)
        amounts = [
            capacity(nodes[u], nodes[v], data) for u, v, data in zip(tail.tolist(), head.tolist(), listed, strict=True)
        ]
    else:
        amounts = [data.get(capacity, math.inf) for data in listed]
    if not set(map(type, amounts)) <= {int, float}:
        amounts = [0 if amount is None else widened(amount) for amount in amounts]
    return Edges(tail, head, amounts, [0] * len(listed) if weight is None else [data.get(weight, 0) for data in listed])


def _numbers(nodes: Iterable[Hashable], number_of: dict[Hashable, int]) -> Array:
    return np.fromiter(map(number_of.__getitem__, nodes), np.int32)


def number_kind(values: list[Any]) -> type:
    """The type that sums of the finite values have: int, Fraction, Decimal or float."""
    if len(kinds := set(map(type, values))) > 1 or kinds - {int}:
        kinds = {type(value) for value in values if value not in _INFINITE}
    for kind, family in ((int, numbers.Integral), (Fraction, numbers.Rational), (Decimal, numbers.Integral | Decimal)):
        if all(issubclass(own, family) for own in kinds):
            return kind
    return float


def solve_edges(demands: list[Any], edges: Edges) -> tuple[Status, list[Any]]:
    """The flows have the type of the demands and capacities, and an unused edge has the integer 0."""
    supply = [-demand for demand in demands]
    kind = number_kind(amounts := supply + edges.capacity)
    try:
        if {kind, number_kind(edges.weight)} <= {int, float} and (found := _solve_quickly(edges, supply, kind)):
            status, flow = found
            if flow.dtype.kind == "i" and kind is int:
                return status, flow.tolist()
            listed = flow.tolist()
        else:
            (weights, _), (whole, unit) = _as_integers(edges.weight), _as_integers(amounts)
            ends = edges.tail.tolist(), edges.head.tolist()
            status, listed = solve_long(*ends, weights, whole[: len(supply)], whole[len(supply) :])
            listed = _in_units(listed, unit, kind)
    except (InputError, ValueError) as error:
        raise nx.NetworkXError(str(error)) from None
    return status, [(round(amount) if kind is int else kind(amount)) if amount else 0 for amount in listed]


def _solve_quickly(edges: Edges, supply: list[Any], kind: type) -> tuple[Status, Array] | None:
    """In 64 bits. None if those might not give the exact answer."""
    if kind is int and sum(map(abs, supply)) >= EXACT_IN_FLOAT:
        return None
    try:
        network = Network(edges.tail, edges.head, edges.weight, supply, edges.capacity)
        if largest_size(network.cost) >= EXACT_IN_FLOAT:
            return None
        solution = solve(network)
    except InputError:
        return None
    flow = solution.flow if solution.status == Status.OPTIMAL else np.empty(0)
    return None if kind is int and flow.max(initial=0) >= EXACT_IN_FLOAT else (solution.status, flow)


def _as_integers(values: list[Any]) -> tuple[list[Any], int]:
    """Over one denominator, which is also returned. A float means the decimal that it prints as."""
    exact = [
        value if value in _INFINITE else Fraction(int(value) if isinstance(value, numbers.Integral) else str(value))
        for value in values
    ]
    unit = math.lcm(*(value.denominator for value in exact if isinstance(value, Fraction)))
    return [int(value * unit) if isinstance(value, Fraction) else math.inf for value in exact], unit


def _in_units(counts: list[int], unit: int, kind: type) -> list[Any]:
    return counts if kind is int else [Decimal(n) / unit if kind is Decimal else Fraction(n, unit) for n in counts]


def greatest_flow(nodes: int, edges: Edges, source: int, sink: int) -> tuple[Any, list[Any], Array]:
    """The value, the flows, and a mask of the nodes that more flow could reach from the source."""
    tail, head, capacity, _ = edges
    kind = number_kind(capacity)
    if kind is float or (kind is int and sum(int(own) for own in capacity if own != math.inf) < EXACT_IN_FLOAT):
        cut = max_flow(tail, head, np.array(capacity, float), source, sink)
        require_bounded(cut.status != Status.UNBOUNDED)
        flow = [kind(amount) if amount else 0 for amount in [*cut.flow.tolist(), cut.value]]
        return flow[-1], flow[:-1], np.append(cut.source_side, np.zeros(nodes - len(cut.source_side), np.bool_))
    status, flow = solve_edges([0] * nodes, edges.plus(sink, source, math.inf, -1))
    require_bounded(status != Status.UNBOUNDED)
    has_room = [amount < most for amount, most in zip(flow, capacity, strict=False)] + [f > 0 for f in flow[:-1]]
    ends = (np.append(*own).astype(np.int32) for own in ((tail, head), (head, tail)))
    ways = make_residual(nodes, next(ends), next(ends), np.array(has_room, np.int64))
    return flow[-1], flow[:-1], reached_from(ways, np.array([source]))


def require_bounded(is_bounded: bool) -> None:
    if not is_bounded:
        raise nx.NetworkXUnbounded("Infinite capacity path, flow unbounded above.")


def open_edges(graph: Any, capacity: Capacity) -> tuple[Edges, Array]:
    """Those that can carry anything, and a mask of them among all."""
    if graph.is_multigraph():
        raise nx.NetworkXError("MultiGraph and MultiDiGraph not supported (yet).")
    edges = edges_of(graph, capacity)
    is_open = np.array([amount > 0 for amount in edges.capacity], np.bool_) & (edges.tail != edges.head)
    return edges.only(is_open), is_open


def fits_cut_tree(graph: Any, capacity: Capacity) -> bool:
    return graph.is_multigraph() or _link_capacities(open_edges(graph, capacity)[0].capacity) is not None


def _link_capacities(capacity: list[Any]) -> tuple[Array, int, type] | None:
    """As floats, or as whole numbers over a denominator. None if those would overflow."""
    if (kind := number_kind(capacity)) is float or math.inf in capacity:
        return np.array(capacity, float), 1, float
    whole, unit = (capacity, 1) if kind is int else _as_integers(capacity)
    return (np.array(whole, np.int64), unit, kind) if sum(whole) < 2**61 else None


def cut_tree_edges(graph: Any, capacity: Capacity) -> tuple[list[int], list[Any]]:
    """For each node but the first, its neighbour in a Gomory-Hu tree and their least cut."""
    from netpivot.engine.synthesis.cut_tree import tree_of_cuts

    edges = open_edges(graph, capacity)[0]
    edges = edges.only(edges.tail < edges.head)
    require_bounded(math.inf not in edges.capacity)
    if (found := _link_capacities(edges.capacity)) is None:
        raise nx.NetworkXNotImplemented("not implemented for capacities that need more than 64 bits")
    amounts, unit, kind = found
    parent, value = tree_of_cuts(len(graph), edges.tail, edges.head, amounts, near_neighbour=True)
    return parent[1:].tolist(), value[1:].tolist() if kind is float else _in_units(value[1:].tolist(), unit, kind)
