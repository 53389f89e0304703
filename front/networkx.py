"""NetworkX's four minimum-cost flow functions, with its signatures, results and exceptions.

    from netpivot.networkx import max_flow_min_cost, min_cost_flow, min_cost_flow_cost, network_simplex

Decimal weights and demands are safe here. Where several flows are optimal, ours may differ from NetworkX's.
"""

import math
from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np

from netpivot.engine.solution import Solution
from netpivot.engine.solve import solve
from netpivot.instances.errors import InputError
from netpivot.instances.graphs import from_networkx
from netpivot.instances.network import Network

__all__ = ["max_flow_min_cost", "min_cost_flow", "min_cost_flow_cost", "network_simplex"]

_Flows = dict[Hashable, dict[Hashable, Any]]
_UNUSED: Any = object()  # the name of an attribute that no graph has


def network_simplex(
    G: Any, demand: str = "demand", capacity: str = "capacity", weight: str = "weight"
) -> tuple[Any, _Flows]:
    """The cost and the flows of a cheapest flow that meets every node's demand."""
    solution = _optimum(_network(G, demand, capacity, weight))
    return solution.objective, _flows(G, solution)


def min_cost_flow(G: Any, demand: str = "demand", capacity: str = "capacity", weight: str = "weight") -> _Flows:
    return network_simplex(G, demand, capacity, weight)[1]


def min_cost_flow_cost(G: Any, demand: str = "demand", capacity: str = "capacity", weight: str = "weight") -> Any:
    return _optimum(_network(G, demand, capacity, weight)).objective


def max_flow_min_cost(G: Any, s: Hashable, t: Hashable, capacity: str = "capacity", weight: str = "weight") -> _Flows:
    """The cheapest of the maximum flows from s to t."""
    if G.is_multigraph():
        raise nx.NetworkXError("MultiGraph and MultiDiGraph not supported (yet).")
    for node in (s, t):
        if node not in G:
            raise nx.NetworkXError(f"node {node} not in graph")
    if s == t:
        raise nx.NetworkXError("source and sink are the same node")
    graph = G if G.is_directed() else nx.DiGraph(G)
    network, names = _network(graph, _UNUSED, capacity, weight), list(graph)
    source, sink = (np.arange(len(names)) == names.index(node) for node in (s, t))
    leaving = source[network.tail].astype(int) - source[network.head]
    ranges = {"supply": np.where(sink, -math.inf, 0), "supply_max": np.where(source, math.inf, 0)}
    most = solve(network.replace(cost=leaving, sense="max", **ranges))
    if most.status == "unbounded":
        raise nx.NetworkXUnbounded("Infinite capacity path, flow unbounded above.")
    return _flows(graph, _optimum(network.replace(supply=most.objective * (source.astype(int) - sink))))


def _network(graph: Any, demand: str, capacity: str, weight: str) -> Network:
    if not graph.is_directed():
        raise nx.NetworkXNotImplemented("not implemented for undirected type")
    if len(graph) == 0:
        raise nx.NetworkXError("graph has no nodes")
    try:
        return from_networkx(graph, demand=demand, capacity=capacity, weight=weight, lower=_UNUSED, gain=_UNUSED)
    except InputError as error:
        raise _complaint(graph, demand, capacity, weight) or nx.NetworkXError(str(error)) from None


def _complaint(graph: Any, demand: str, capacity: str, weight: str) -> Exception | None:
    """What NetworkX says about the data that we refuse, in its order."""
    edges = list(graph.edges(data=True, **({"keys": True} if graph.is_multigraph() else {})))
    for node, value in graph.nodes(data=demand, default=0):
        if value in (math.inf, -math.inf):
            return nx.NetworkXError(f"node {node!r} has infinite demand")
    for *edge, data in edges:
        if data.get(weight, 0) in (math.inf, -math.inf):
            return nx.NetworkXError(f"edge {tuple(edge)!r} has infinite weight")
    for *edge, data in edges:
        if data.get(capacity, 0) < 0:
            return nx.NetworkXUnfeasible(f"edge {tuple(edge)!r} has negative capacity")
    return None


def _optimum(network: Network) -> Solution:
    solution = solve(network)
    if solution.status == "unbounded":
        raise nx.NetworkXUnbounded("negative cycle with infinite capacity found")
    if solution.status == "infeasible":
        balanced = abs(network.supply.sum()) <= 1e-12 * np.abs(network.supply).sum()
        raise nx.NetworkXUnfeasible(
            "no flow satisfies all node demands" if balanced else "total node demand is not zero"
        )
    return solution


def _flows(graph: Any, solution: Solution) -> _Flows:
    flows: _Flows = {node: {} for node in graph}
    for (tail, head, *key), amount in zip(graph.edges, solution.flow.tolist(), strict=True):
        if key:
            flows[tail].setdefault(head, {})[key[0]] = amount
        else:
            flows[tail][head] = amount
    return flows
