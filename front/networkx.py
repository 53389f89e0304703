"""NetworkX's four minimum-cost flow functions, with its signatures, results and exceptions.

    from netpivot.networkx import max_flow_min_cost, min_cost_flow, min_cost_flow_cost, network_simplex

Decimal weights and demands are safe here. Where several flows are optimal, ours may differ from NetworkX's.
"""

import math
import numbers
from collections.abc import Hashable, Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import networkx as nx

from netpivot.engine.long_integers import solve_long
from netpivot.engine.solution import Status
from netpivot.engine.solve import solve
from netpivot.instances.arrays import EXACT_IN_FLOAT
from netpivot.instances.errors import InputError
from netpivot.instances.network import Network

__all__ = ["max_flow_min_cost", "min_cost_flow", "min_cost_flow_cost", "network_simplex"]

_Flows = dict[Hashable, dict[Hashable, Any]]
_INFINITE = (math.inf, -math.inf)


def network_simplex(
    G: Any,
    demand: str = "demand",
    capacity: str = "capacity",
    weight: str = "weight",
    *,
    backend: str | None = None,
    **backend_kwargs: Any,
) -> tuple[Any, _Flows]:
    """The cost and the flows of a cheapest flow that meets every node's demand."""
    _check_backend("network_simplex", backend, backend_kwargs)
    return _cheapest_flow(G, {node: data.get(demand, 0) for node, data in G.nodes(data=True)}, capacity, weight)


def min_cost_flow(
    G: Any,
    demand: str = "demand",
    capacity: str = "capacity",
    weight: str = "weight",
    *,
    backend: str | None = None,
    **backend_kwargs: Any,
) -> _Flows:
    _check_backend("min_cost_flow", backend, backend_kwargs)
    return network_simplex(G, demand, capacity, weight)[1]


def min_cost_flow_cost(
    G: Any,
    demand: str = "demand",
    capacity: str = "capacity",
    weight: str = "weight",
    *,
    backend: str | None = None,
    **backend_kwargs: Any,
) -> Any:
    _check_backend("min_cost_flow_cost", backend, backend_kwargs)
    return network_simplex(G, demand, capacity, weight)[0]


def max_flow_min_cost(
    G: Any,
    s: Hashable,
    t: Hashable,
    capacity: str = "capacity",
    weight: str = "weight",
    *,
    backend: str | None = None,
    **backend_kwargs: Any,
) -> _Flows:
    """The cheapest of the maximum flows from s to t. The other nodes' demands are met as well."""
    _check_backend("max_flow_min_cost", backend, backend_kwargs)
    for node in (s, t):
        if node not in G:
            raise nx.NetworkXError(f"node {node} not in graph")
    if s == t:
        raise nx.NetworkXError("source and sink are the same node")
    if G.is_multigraph():
        raise nx.NetworkXError("MultiGraph and MultiDiGraph not supported (yet).")
    graph = G if G.is_directed() else nx.DiGraph(G)
    edges = [_Edge((u, v), data.get(capacity, math.inf), 0) for u, v, data in graph.edges(data=True)]
    edges = [*(edge for edge in edges if edge.capacity > 0), _Edge((t, s), math.inf, -1)]
    status, flow = _solve(dict.fromkeys(graph, 0), edges)
    if status == Status.UNBOUNDED:
        raise nx.NetworkXUnbounded("Infinite capacity path, flow unbounded above.")
    demands = {node: data.get("demand", 0) for node, data in graph.nodes(data=True)}
    return _cheapest_flow(graph, demands | {s: -flow[-1], t: flow[-1]}, capacity, weight)[1]


def _check_backend(function: str, backend: str | None, arguments: dict[str, Any]) -> None:
    if backend not in (None, "networkx"):
        raise ImportError(f"{backend!r} backend is not installed in netpivot's {function}")
    for name in arguments:
        raise TypeError(f"{function}() got an unexpected keyword argument {name!r}")


class _Edge(NamedTuple):
    name: tuple[Any, ...]  # its ends, and its key in a multigraph
    capacity: Any
    weight: Any

    @property
    def is_loop(self) -> bool:
        return bool(self.name[0] == self.name[1])


def _cheapest_flow(graph: Any, demands: dict[Hashable, Any], capacity: str, weight: str) -> tuple[Any, _Flows]:
    if not graph.is_directed():
        raise nx.NetworkXNotImplemented("not implemented for undirected type")
    if len(graph) == 0:
        raise nx.NetworkXError("graph has no nodes")
    listed = graph.edges(data=True, **({"keys": True} if graph.is_multigraph() else {}))
    edges = [_Edge(edge[:-1], edge[-1].get(capacity, math.inf), edge[-1].get(weight, 0)) for edge in listed]
    links, loops = [edge for edge in edges if edge.capacity != 0 and not edge.is_loop], [e for e in edges if e.is_loop]
    _check(demands, links + loops)
    status, flow = _solve(demands, links)
    if status == Status.INFEASIBLE:
        raise nx.NetworkXUnfeasible("no flow satisfies all node demands")
    full = [loop for loop in loops if loop.weight < 0]
    if status == Status.UNBOUNDED or any(loop.capacity == math.inf for loop in full):
        raise nx.NetworkXUnbounded("negative cycle with infinite capacity found")
    used = [*zip(links, flow, strict=True), *((loop, loop.capacity) for loop in full)]
    amounts, flows = {edge.name: amount for edge, amount in used}, {node: dict[Hashable, Any]() for node in graph}
    for edge in (*links, *(edge for edge in edges if edge.capacity == 0 or edge.is_loop)):  # in NetworkX's order
        tail, head, *key = edge.name
        (flows[tail].setdefault(head, {}) if key else flows[tail])[edge.name[-1]] = amounts.get(edge.name, 0)
    return sum(edge.weight * amount for edge, amount in used), flows


def _check(demands: dict[Hashable, Any], edges: list[_Edge]) -> None:
    """NetworkX's complaints, in its order."""
    for node in (node for node, amount in demands.items() if abs(amount) == math.inf):
        raise nx.NetworkXError(f"node {node!r} has infinite demand")
    for edge in (edge for edge in edges if abs(edge.weight) == math.inf):
        raise nx.NetworkXError(f"edge {edge.name!r} has infinite weight")
    total, kind = sum(demands.values()), _kind(demands.values())
    noise = (
        0
        if kind is not float
        else max(map(_precision, set(map(type, demands.values())))) * sum(map(abs, demands.values()))
    )
    if not abs(total) <= noise:
        raise nx.NetworkXUnfeasible("total node demand is not zero")
    for edge in (edge for edge in edges if edge.capacity < 0):
        raise nx.NetworkXUnfeasible(f"edge {edge.name!r} has negative capacity")


def _precision(kind: type) -> float:
    return {"float16": 1e-2, "float32": 1e-6}.get(kind.__name__, 1e-12)


def _kind(values: Iterable[Any]) -> type:
    """The type that sums of the finite values have: int, Fraction, Decimal or float."""
    kinds = {type(value) for value in values if value not in _INFINITE}
    for kind, family in ((int, numbers.Integral), (Fraction, numbers.Rational), (Decimal, numbers.Integral | Decimal)):
        if all(issubclass(own, family) for own in kinds):
            return kind
    return float


def _solve(demands: dict[Hashable, Any], edges: list[_Edge]) -> tuple[Status, list[Any]]:
    """The flows have the type of the demands and capacities, and an unused edge has the integer 0."""
    number_of = {node: index for index, node in enumerate(demands)}
    ends = [[number_of[edge.name[end]] for edge in edges] for end in (0, 1)]
    supply, capacity, cost = [-d for d in demands.values()], [e.capacity for e in edges], [e.weight for e in edges]
    kind = _kind(supply + capacity)
    try:
        if {kind, _kind(cost)} <= {int, float} and (found := _solve_quickly(ends, cost, supply, capacity, kind)):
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
