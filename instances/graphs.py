"""Networks from NetworkX graphs and SciPy sparse matrices."""

import math
from typing import Any

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.instances.errors import InputError, suggestion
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
    return Network(tail, head, cost, supply, upper, least, gains, node_names=number_of)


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
