"""Networks from NetworkX graphs and SciPy sparse matrices, and solutions back onto graphs."""

import math
from collections import Counter
from itertools import islice
from typing import Any

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.instances.errors import InputError, suggestion
from netpivot.instances.facts import Origin, arc_label, node_label, origin, set_origin
from netpivot.instances.foreign import library_of, way_to_network
from netpivot.instances.network import Network

_OTHER_NAMES = {
    "demand": ("supply",),
    "weight": ("cost", "unit_cost"),
    "capacity": ("cap", "upper", "upper_bound"),
    "lower": ("lower_bound",),
    "gain": ("multiplier", "efficiency"),
}


def from_networkx(
    graph: Any,
    *,
    demand: str | None = "demand",
    capacity: str | None = "capacity",
    weight: str | None = "weight",
    lower: str | None = "lower",
    gain: str | None = "gain",
) -> Network:
    """A network from a DiGraph or a MultiDiGraph, with arcs in the order of `graph.edges`.

    The arguments name the attributes. As in NetworkX, a node's demand is the negative of its supply, and a missing
    weight is 0. It is an error to name an attribute that nothing has, and None says that there is no such attribute.
    """
    if library_of(graph) in ("igraph", "rustworkx") or not hasattr(graph, "is_directed"):
        raise InputError(f"expected a directed NetworkX graph, not {type(graph).__name__}; {way_to_network(graph)}")
    if not graph.is_directed():
        raise InputError("expected a directed NetworkX graph; to_directed() makes two arcs of each undirected edge")
    number_of = {node: index for index, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    _require_attributes({"demand": demand}, [data for _, data in graph.nodes(data=True)], "node")
    named = {"weight": weight, "capacity": capacity, "lower": lower, "gain": gain}
    _require_attributes(named, [data for _, _, data in edges], "edge")
    defaults = ((weight, 0), (capacity, math.inf), (lower, 0), (gain, 1))
    cost, upper, least, gains = ([data.get(name, default) for _, _, data in edges] for name, default in defaults)
    try:
        supply = [-widened(data.get(demand, 0)) for _, data in graph.nodes(data=True)]
    except TypeError:
        raise InputError(f"a node's {demand!r} is not a number") from None
    tail, head = ([number_of[edge[end]] for edge in edges] for end in (0, 1))
    network = Network(tail, head, cost, supply, upper, least, gains, node_names=number_of)
    keys = [key for _, _, key in graph.edges(keys=True)] if graph.is_multigraph() else []
    if keys and set(map(type, keys)) <= {int, str}:  # which a stored network can hold
        set_origin(network, Origin(arc_columns={"key": np.fromiter(keys, object, len(keys))}))
    return network


def to_networkx(solution: Any, graph: Any, *, flow: str | None = "flow", potential: str | None = "potential") -> Any:
    """Write a solution onto the graph that its network came from, and return that graph.

    Each edge gets its flow and each node its potential, under these names. None leaves one out. Edges are found by
    their ends and a multigraph's keys, so the graph may have gained others. If one is missing, nothing is written.
    """
    if not isinstance(network := getattr(solution, "network", None), Network):
        raise InputError(f"expected the Solution of a Network, not {type(solution).__name__}")
    if library_of(graph) in ("igraph", "rustworkx") or not hasattr(graph, "is_directed") or not graph.is_directed():
        raise InputError(f"expected a directed NetworkX graph, not {type(graph).__name__}")
    flows, prices = solution.flow.tolist(), solution.potential.tolist()
    names = [node_label(network, node) for node in range(network.num_nodes)]
    for name in (name for name in names if name not in graph):
        raise InputError(f"the graph has no node {name!r}")
    for data, amount in zip(_edge_attributes(network, names, graph), flows, strict=True):
        data.update({} if flow is None else {flow: amount})
    for name, price in zip(names, prices, strict=True):
        graph.nodes[name].update({} if potential is None else {potential: price})
    (getattr(graph, "__networkx_cache__", None) or {}).clear()
    return graph


def _edge_attributes(network: Network, names: list[Any], graph: Any) -> list[Any]:
    """By arc. Parallel arcs whose keys are not known go to the edges in order."""
    keys = (origin(network).arc_columns or {}).get("key")
    found = []
    earlier = Counter[tuple[int, int]]()
    for arc, ends in enumerate(zip(network.tail.tolist(), network.head.tolist(), strict=True)):
        keyed = graph.get_edge_data(names[ends[0]], names[ends[1]])
        keyed = {} if keyed is None else keyed if graph.is_multigraph() else {None: keyed}
        if keys is not None and graph.is_multigraph():
            data = keyed.get(keys[arc])
        else:
            data = next(islice(keyed.values(), earlier[ends], None), None)
        if data is None:
            raise InputError(f"the graph has no edge for {arc_label(network, arc)}")
        found.append(data)
        earlier[ends] += 1
    return found


def _require_attributes(named: dict[str, Any], holders: list[Any], kind: str) -> None:
    """One that is left at its default may be absent, unless another plainly stands for it."""
    present = set().union(*holders)
    others = {str(name): name for name in present - set(named.values())}
    for role, name in named.items():
        if name is None or name in present or not holders:
            continue
        if name != role:
            advice = f"; {suggestion(name, sorted(others))}" if others else ""
            raise InputError(f"{role} names the attribute {name!r}, which no {kind} has{advice}")
        for other in (other for other in sorted(others) if other.lower() in (role, *_OTHER_NAMES[role])):
            use = (
                "give each node a demand, which is minus its supply"
                if other.lower() == "supply"
                else f"pass {role}={other!r}"
            )
            raise InputError(
                f"no {kind} has the attribute {role!r}, but some have {other!r}; {use}, or {role}=None for none"
            )


def widened(number: Any) -> Any:
    """Python's integer for one of numpy's, whose sums and negatives would wrap round."""
    return int(number) if isinstance(number, np.integer | np.bool_) else number


def from_sparse(cost: Any, supply: Any, capacity: Any = None, lower: Any = None, gain: Any = None) -> Network:
    """A network with an arc for each entry that `cost` or `capacity` stores, explicit zeros included, row by row.

    `capacity`, `lower` and `gain` are each a sparse matrix of the same shape, or one number. Where a matrix stores
    nothing for an arc, the cost is 0, and the others have their defaults.
    """
    if not hasattr(cost, "tocoo") or len(cost.shape) != 2 or cost.shape[0] != cost.shape[1]:
        raise InputError("cost must be a square SciPy sparse matrix")
    nodes, given = cost.shape[0], {"cost": cost, "capacity": capacity, "lower": lower, "gain": gain}
    if np.shape(supply) != (nodes,):
        raise InputError(f"supply must have one number for each of the {nodes:,} nodes")
    stored = {name: _entries(matrix, name, nodes) for name, matrix in given.items() if hasattr(matrix, "tocoo")}
    places = np.unique(np.concatenate([stored[name][0] for name in ("cost", "capacity") if name in stored]))
    for name, (own, values) in stored.items():
        if len(stray := np.setdiff1d(own, places)):
            raise InputError(f"{name} has an entry at {divmod(int(stray[0]), nodes)}, where there is no arc")
        default = {"capacity": math.inf if len(own) < len(places) else 0, "gain": 1}.get(name, 0)
        given[name] = np.full(len(places), default, np.result_type(values, default))
        given[name][np.searchsorted(places, own)] = values
    return Network(*np.divmod(places, max(nodes, 1)), supply=supply, **given)


def _entries(matrix: Any, name: str, nodes: int) -> tuple[Array, Array]:
    if matrix.shape != (nodes, nodes):
        raise InputError(f"{name} has shape {matrix.shape}, but cost has {(nodes, nodes)}")
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()
    return entries.row.astype(np.int64) * nodes + entries.col, entries.data
