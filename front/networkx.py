"""NetworkX's minimum-cost and maximum flow functions, with its signatures, results and exceptions.

    from netpivot.networkx import maximum_flow, min_cost_flow

Decimal weights and demands are safe here. Where several flows are optimal, ours may differ from NetworkX's.
"""

import math
from collections.abc import Callable, Hashable
from typing import Any

import networkx as nx
import numpy as np

from netpivot._edge_flows import Edge as _Edge
from netpivot._edge_flows import greatest_flow as _greatest_flow
from netpivot._edge_flows import number_kind as _kind
from netpivot._edge_flows import solve_edges as _solve
from netpivot.engine.solution import Status
from netpivot.instances.graphs import widened as _widened

__all__ = [
    "max_flow_min_cost",
    "maximum_flow",
    "maximum_flow_value",
    "min_cost_flow",
    "min_cost_flow_cost",
    "minimum_cut",
    "network_simplex",
]

_Capacity = str | Callable[[Any, Any, Any], Any]
_Flows = dict[Hashable, dict[Hashable, Any]]


def network_simplex(
    G: Any,
    demand: str = "demand",
    capacity: _Capacity = "capacity",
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
    capacity: _Capacity = "capacity",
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
    capacity: _Capacity = "capacity",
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
    capacity: _Capacity = "capacity",
    weight: str = "weight",
    *,
    backend: str | None = None,
    **backend_kwargs: Any,
) -> _Flows:
    """The cheapest of the maximum flows from s to t. The other nodes' demands are met as well."""
    _check_backend("max_flow_min_cost", backend, backend_kwargs)
    value = maximum_flow_value(G, s, t, capacity)
    graph = G if G.is_directed() else nx.DiGraph(G)
    demands = {node: data.get("demand", 0) for node, data in graph.nodes(data=True)}
    return _cheapest_flow(graph, demands | {s: -value, t: value}, capacity, weight)[1]


def maximum_flow(
    flowG: Any,
    _s: Hashable,
    _t: Hashable,
    capacity: _Capacity = "capacity",
    flow_func: Any = None,
    *,
    backend: str | None = None,
    **kwargs: Any,
) -> tuple[Any, _Flows]:
    """The value and the flows. `flow_func` chooses nothing here, and of its arguments only `cutoff` has an effect."""
    _check_flow_function("maximum_flow", flow_func, backend, kwargs)
    edges = _open_edges(flowG, _s, _t, capacity)
    value, flow = _flow_up_to(kwargs.get("cutoff"), flowG, edges, _s, _t)
    amounts, flows = dict(zip((edge.name for edge in edges), flow, strict=False)), {}
    for tail in flowG:
        net = ((head, amounts.get((tail, head), 0) - amounts.get((head, tail), 0)) for head in flowG[tail])
        flows[tail] = {head: amount if amount > 0 else 0 for head, amount in net}
    return value, flows


def maximum_flow_value(
    flowG: Any,
    _s: Hashable,
    _t: Hashable,
    capacity: _Capacity = "capacity",
    flow_func: Any = None,
    *,
    backend: str | None = None,
    **kwargs: Any,
) -> Any:
    _check_flow_function("maximum_flow_value", flow_func, backend, kwargs)
    return _flow_up_to(kwargs.get("cutoff"), flowG, _open_edges(flowG, _s, _t, capacity), _s, _t)[0]


def minimum_cut(
    flowG: Any,
    _s: Hashable,
    _t: Hashable,
    capacity: _Capacity = "capacity",
    flow_func: Any = None,
    *,
    backend: str | None = None,
    **kwargs: Any,
) -> tuple[Any, tuple[set[Hashable], set[Hashable]]]:
    """The value and the two sides. Of all the minimum cuts, it is the nearest to the sink."""
    _check_flow_function("minimum_cut", flow_func, backend, kwargs)
    if kwargs.get("cutoff") is not None and flow_func is nx.flow.preflow_push:
        raise nx.NetworkXError("cutoff should not be specified.")
    edges = [edge._replace(name=edge.name[::-1]) for edge in _open_edges(flowG, _s, _t, capacity)]
    value, _, sink_side = _greatest_flow(list(flowG), edges, _t, _s)
    return value, (set(flowG) - sink_side, sink_side)


def _check_flow_function(function: str, flow_func: Any, backend: str | None, arguments: dict[str, Any]) -> None:
    _check_backend(function, backend, {})
    if flow_func is None and arguments:
        raise nx.NetworkXError("You have to explicitly set a flow_func if you need to pass parameters via kwargs.")
    if flow_func is not None and not callable(flow_func):
        raise nx.NetworkXError("flow_func has to be callable.")


def _open_edges(graph: Any, source: Hashable, sink: Hashable, capacity: _Capacity) -> list[_Edge]:
    for node in (source, sink):
        if node not in graph:
            raise nx.NetworkXError(f"node {node} not in graph")
    if source == sink:
        raise nx.NetworkXError("source and sink are the same node")
    if graph.is_multigraph():
        raise nx.NetworkXError("MultiGraph and MultiDiGraph not supported (yet).")
    listed = ((tail, head, data) for tail, heads in graph.adjacency() for head, data in heads.items() if tail != head)
    edges = (_Edge((tail, head), _capacity_of(tail, head, data, capacity), 0) for tail, head, data in listed)
    return [edge for edge in edges if edge.capacity > 0]


def _capacity_of(tail: Hashable, head: Hashable, data: Any, capacity: _Capacity) -> Any:
    """By an attribute's name, or by a function of the edge, which may hide it by returning None."""
    amount = capacity(tail, head, data) if callable(capacity) else data.get(capacity, math.inf)
    return 0 if amount is None else _widened(amount)


def _flow_up_to(cutoff: Any, graph: Any, edges: list[_Edge], source: Hashable, sink: Hashable) -> tuple[Any, list[Any]]:
    if cutoff is None:
        return _greatest_flow(list(graph), edges, source, sink)[:2]
    tap = object()
    return _greatest_flow([*graph, tap], [*edges, _Edge((tap, source), max(_widened(cutoff), 0), 0)], tap, sink)[:2]


def _check_backend(function: str, backend: str | None, arguments: dict[str, Any]) -> None:
    if backend not in (None, "networkx"):
        raise ImportError(f"{backend!r} backend is not installed in netpivot's {function}")
    for name in arguments:
        raise TypeError(f"{function}() got an unexpected keyword argument {name!r}")


def _cheapest_flow(graph: Any, demands: dict[Hashable, Any], capacity: _Capacity, weight: str) -> tuple[Any, _Flows]:
    if not graph.is_directed():
        raise nx.NetworkXNotImplemented("not implemented for undirected type")
    if len(graph) == 0:
        raise nx.NetworkXError("graph has no nodes")
    listed = graph.edges(data=True, **({"keys": True} if graph.is_multigraph() else {}))
    edges = [
        _Edge(edge[:-1], _capacity_of(edge[0], edge[1], edge[-1], capacity), edge[-1].get(weight, 0)) for edge in listed
    ]
    demands = {node: _widened(amount) for node, amount in demands.items()}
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
    cost = sum(_widened(edge.weight) * amount for edge, amount in used)
    is_numpys = type(cost) is int and abs(cost) < 2**63 and any(type(edge.weight) is np.int64 for edge, _ in used)
    return np.int64(cost) if is_numpys else cost, flows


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
