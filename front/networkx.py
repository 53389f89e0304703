"""NetworkX's flow functions, with its signatures, results and exceptions. They are also its backend "netpivot".

    from netpivot.networkx import maximum_flow, min_cost_flow

Decimal weights and demands are safe here. Where several flows are optimal, ours may differ from NetworkX's.
"""

import math
import operator
from collections.abc import Hashable, Iterator
from itertools import islice
from typing import Any

import networkx as nx
import numpy as np

from netpivot._edge_flows import Capacity as _Capacity
from netpivot._edge_flows import Edges as _Edges
from netpivot._edge_flows import cut_tree_edges as _cut_tree_edges
from netpivot._edge_flows import edges_of as _edges_of
from netpivot._edge_flows import greatest_flow as _greatest_flow
from netpivot._edge_flows import number_kind as _kind
from netpivot._edge_flows import open_edges as _open_edges
from netpivot._edge_flows import solve_edges as _solve
from netpivot.engine.solution import Status
from netpivot.instances.graphs import widened as _widened

__all__ = [
    "gomory_hu_tree",
    "max_flow_min_cost",
    "maximum_flow",
    "maximum_flow_value",
    "min_cost_flow",
    "min_cost_flow_cost",
    "minimum_cut",
    "minimum_cut_value",
    "network_simplex",
]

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
    ends, (edges, is_open) = _terminals(flowG, _s, _t), _open_edges(flowG, capacity)
    value, flow = _flow_up_to(kwargs.get("cutoff"), len(flowG), edges, *ends)
    pairs = list(zip(edges.tail.tolist(), edges.head.tolist(), strict=True))
    used = {pair: amount for pair, amount in zip(pairs, flow, strict=False) if amount}
    net = [max(used[pair] - used.get(pair[::-1], 0), 0) or 0 if pair in used else 0 for pair in pairs]
    return value, _by_edge(flowG, iter(_spread(net, is_open)))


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
    ends = _terminals(flowG, _s, _t)
    return _flow_up_to(kwargs.get("cutoff"), len(flowG), _open_edges(flowG, capacity)[0], *ends)[0]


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
    (source, sink), edges = _terminals(flowG, _s, _t), _open_edges(flowG, capacity)[0]
    value, _, is_near_sink = _greatest_flow(len(flowG), edges._replace(tail=edges.head, head=edges.tail), sink, source)
    sink_side = {node for node, is_near in zip(flowG, is_near_sink.tolist(), strict=True) if is_near}
    return value, (set(flowG) - sink_side, sink_side)


def minimum_cut_value(
    flowG: Any,
    _s: Hashable,
    _t: Hashable,
    capacity: _Capacity = "capacity",
    flow_func: Any = None,
    *,
    backend: str | None = None,
    **kwargs: Any,
) -> Any:
    return minimum_cut(flowG, _s, _t, capacity, flow_func, backend=backend, **kwargs)[0]


def gomory_hu_tree(
    G: Any,
    capacity: _Capacity = "capacity",
    flow_func: Any = None,
    *,
    backend: str | None = None,
    **backend_kwargs: Any,
) -> Any:
    """A Graph whose edges have their cuts as `weight`. With exact numbers, it is the very tree that NetworkX finds."""
    _check_backend("gomory_hu_tree", backend, backend_kwargs)
    if G.is_directed():
        raise nx.NetworkXNotImplemented("not implemented for directed type")
    if len(G) == 0:
        raise nx.NetworkXError("Empty Graph does not have a Gomory-Hu tree representation")
    _check_flow_function("gomory_hu_tree", flow_func, backend, {})
    nodes, tree, (parents, values) = list(G), nx.Graph(), _cut_tree_edges(G, capacity)
    tree.add_nodes_from(nodes)
    tree.add_weighted_edges_from(zip(nodes[1:], (nodes[parent] for parent in parents), values, strict=True))
    return tree


def _check_flow_function(function: str, flow_func: Any, backend: str | None, arguments: dict[str, Any]) -> None:
    _check_backend(function, backend, {})
    if flow_func is None and arguments:
        raise nx.NetworkXError("You have to explicitly set a flow_func if you need to pass parameters via kwargs.")
    if flow_func is not None and not callable(flow_func):
        raise nx.NetworkXError("flow_func has to be callable.")


def _terminals(graph: Any, source: Hashable, sink: Hashable) -> tuple[int, int]:
    for node in (source, sink):
        if node not in graph:
            raise nx.NetworkXError(f"node {node} not in graph")
    if source == sink:
        raise nx.NetworkXError("source and sink are the same node")
    number_of = {node: index for index, node in enumerate(graph)}
    return number_of[source], number_of[sink]


def _flow_up_to(cutoff: Any, nodes: int, edges: _Edges, source: int, sink: int) -> tuple[Any, list[Any]]:
    if cutoff is None:
        return _greatest_flow(nodes, edges, source, sink)[:2]
    return _greatest_flow(nodes + 1, edges.plus(nodes, source, max(_widened(cutoff), 0), 0), nodes, sink)[:2]


def _spread(amounts: list[Any], is_own: Any) -> list[Any]:
    """For all the edges, from those of a mask."""
    if len(amounts) == len(is_own):
        return amounts
    listed = iter(amounts)
    return [next(listed) if own else 0 for own in is_own.tolist()]


def _by_edge(graph: Any, amounts: Iterator[Any]) -> _Flows:
    if graph.is_multigraph():
        amounts = _by_key(graph, amounts)
    return {tail: dict(zip(heads, amounts, strict=False)) for tail, heads in graph.adjacency()}


def _by_key(graph: Any, amounts: Iterator[Any]) -> Iterator[dict[Hashable, Any]]:
    """For each pair of joined nodes. Most have one edge, for which plain loops are three times as fast as `zip`."""
    for _, heads in graph.adjacency():
        for keys in heads.values():
            keyed = {}
            for key in keys:
                keyed[key] = next(amounts)
            yield keyed


def _check_backend(function: str, backend: str | None, arguments: dict[str, Any]) -> None:
    if backend not in (None, "networkx", "netpivot"):
        raise ImportError(f"{backend!r} backend is not installed in netpivot's {function}")
    for name in arguments:
        raise TypeError(f"{function}() got an unexpected keyword argument {name!r}")


def _cheapest_flow(graph: Any, demands: dict[Hashable, Any], capacity: _Capacity, weight: str) -> tuple[Any, _Flows]:
    if not graph.is_directed():
        raise nx.NetworkXNotImplemented("not implemented for undirected type")
    if len(graph) == 0:
        raise nx.NetworkXError("graph has no nodes")
    edges, amounts = _edges_of(graph, capacity, weight), [_widened(demands[node]) for node in graph]
    is_loop = edges.tail == edges.head
    is_link = np.fromiter(map(bool, edges.capacity), np.bool_, len(is_loop)) & ~is_loop
    _check(graph, amounts, edges, is_link, is_loop)
    status, flow = _solve(amounts, edges.only(is_link))
    if status == Status.INFEASIBLE:
        raise nx.NetworkXUnfeasible("no flow satisfies all node demands")
    full = [loop for loop in np.flatnonzero(is_loop).tolist() if edges.weight[loop] < 0]
    if status == Status.UNBOUNDED or any(edges.capacity[loop] == math.inf for loop in full):
        raise nx.NetworkXUnbounded("negative cycle with infinite capacity found")
    flow = _spread(flow, is_link)
    for loop in full:
        flow[loop] = edges.capacity[loop]
    flows, is_used = _by_edge(graph, iter(flow)), is_link.copy()
    is_used[full] = True
    if not is_link.all():
        _put_links_first(graph, flows, is_link)
    return _total_cost(edges._replace(capacity=flow).only(is_used)), flows


def _total_cost(sent: _Edges) -> Any:
    """With the flows as the capacities. It has the type that NetworkX's sum would have, but cannot overflow."""
    kinds = set(map(type, sent.weight))
    cost = sum(map(operator.mul, sent.weight if kinds <= {int, float} else map(_widened, sent.weight), sent.capacity))
    return np.int64(cost) if type(cost) is int and abs(cost) < 2**63 and np.int64 in kinds else cost


def _put_links_first(graph: Any, flows: _Flows, is_link: Any) -> None:
    """NetworkX lists the loops and the edges without capacity last."""
    for tail, marks in _by_edge(graph, iter(is_link.tolist())).items():
        if graph.is_multigraph():
            for head, keyed in marks.items():
                flows[tail][head] = dict(sorted(flows[tail][head].items(), key=lambda item: not keyed[item[0]]))
            marks = {head: any(keyed.values()) for head, keyed in marks.items()}
        for head in (head for head, is_first in marks.items() if not is_first):
            flows[tail][head] = flows[tail].pop(head)


def _check(graph: Any, demands: list[Any], edges: _Edges, is_link: Any, is_loop: Any) -> None:
    """NetworkX's complaints, in its order."""

    def first_edge(marks: Iterator[bool]) -> Any:
        is_marked = np.fromiter(marks, np.bool_, len(is_link))
        places = np.append(np.flatnonzero(is_marked & is_link), np.flatnonzero(is_marked & is_loop))
        return next(islice(graph.edges, places[0], None)) if len(places) else None

    for node in (node for node, amount in zip(graph, demands, strict=True) if abs(amount) == math.inf):
        raise nx.NetworkXError(f"node {node!r} has infinite demand")
    has_infinite = math.inf in (weights := set(edges.weight)) or -math.inf in weights
    if has_infinite and (edge := first_edge(abs(own) == math.inf for own in edges.weight)):
        raise nx.NetworkXError(f"edge {edge!r} has infinite weight")
    noise = max(map(_precision, set(map(type, demands)))) * sum(map(abs, demands)) if _kind(demands) is float else 0
    if not abs(sum(demands)) <= noise:
        raise nx.NetworkXUnfeasible("total node demand is not zero")
    if not min(edges.capacity, default=0) >= 0 and (edge := first_edge(own < 0 for own in edges.capacity)):
        raise nx.NetworkXUnfeasible(f"edge {edge!r} has negative capacity")


def _precision(kind: type) -> float:
    return {"float16": 1e-2, "float32": 1e-6}.get(kind.__name__, 1e-12)
