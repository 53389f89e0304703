"""Undirected links between named nodes, and the flows that pairs of nodes must be able to exchange."""

from __future__ import annotations

import math
import numbers
from collections.abc import Hashable, Iterable, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from netpivot.instances.arrays import INT64_MAX, Array, frozen, numeric
from netpivot.instances.errors import EntryError, InputError
from netpivot.instances.foreign import library_of

_COSTS = ("cost", "unit_cost")
_EDGE_LISTS = {"igraph": "graph.to_networkx()", "rustworkx": "graph.weighted_edge_list()"}
_ATTRIBUTES = {  # of a graph's edges: the first that any edge has is the one that counts
    "capacity": ("capacity", "weight"),
    "unit_cost": ("unit_cost", "cost", "weight"),
    "amount": ("amount", "requirement", "demand", "weight"),
}


class Pairs(NamedTuple):
    """Pairs of nodes, by number, with a value each."""

    one: Array
    other: Array
    value: Array


def is_graph(value: object) -> bool:
    return hasattr(value, "is_directed") and hasattr(value, "edges")


def _graph_rows(graph: Any, kind: str, value_name: str, number_of: dict[Hashable, int]) -> list[tuple[Any, ...]]:
    """The edges of a NetworkX graph. Its nodes are numbered too, since some may have none."""
    if graph.is_directed() and kind == "link":
        raise InputError("links have no direction, but this graph is directed; to_undirected() makes one of each pair")
    for node in graph:
        number_of.setdefault(node, len(number_of))
    edges, usual = list(graph.edges(data=True)), _ATTRIBUTES[value_name]
    name = next((name for name in usual if any(name in data for _, _, data in edges)), usual[0])
    for one, other, _ in (edge for edge in edges if name not in edge[2]):
        raise InputError(f"{kind} {one} - {other} has no attribute {name!r}; for another, pass graph.edges(data=NAME)")
    return [(one, other, data[name]) for one, other, data in edges]


def number_pairs(rows: Any, kind: str, value_name: str, number_of: dict[Hashable, int]) -> Pairs:
    """Check rows (a, b, value), and number their nodes, adding new ones to `number_of`."""
    if (call := _EDGE_LISTS.get(library_of(rows))) is not None and "Graph" in type(rows).__name__:
        raise InputError(f"{kind}s must be a NetworkX graph or a list of rows (a, b, {value_name}); pass {call}")
    if is_graph(rows):
        rows = _graph_rows(rows, kind, value_name, number_of)
    if hasattr(rows, "to_numpy"):  # a data frame iterates over its columns
        rows = rows.rows() if hasattr(rows, "rows") else rows.itertuples(index=False)
    if not isinstance(rows, Iterable) or isinstance(rows, str | bytes | Mapping):
        raise InputError(f"{kind}s must be a graph or a list of rows (a, b, {value_name}), not {type(rows).__name__}")
    ends: list[list[int]] = []
    values: list[Any] = []
    for index, row in enumerate(rows.tolist() if isinstance(rows, np.ndarray) else rows):
        try:
            one, other, value = row
            ends.append([number_of.setdefault(node, len(number_of)) for node in (one, other)])
        except (TypeError, ValueError):
            raise EntryError(f"{kind} {index}: expected (a, b, {value_name}), not {row!r}", kind, index) from None
        is_number = isinstance(value, numbers.Real | Decimal)
        if is_number and value_name in _COSTS and value == value and (value >= 10**100 or value == INT64_MAX):
            value = math.inf
        elif not (is_number and value == value and 0 <= value < 10**100):
            cause = f"{value_name} is {value!r}, but must be a finite number, at least 0"
            raise EntryError(f"{kind} {index} ({one} - {other}): {cause}", kind, index)
        if one != one or other != other:
            raise EntryError(f"{kind} {index}: a node's name is NaN", kind, index)
        values.append(value)
    one, other = np.array(ends, np.int64).reshape(-1, 2).T
    whole = all(isinstance(value, numbers.Integral) for value in values) and sum(map(int, values)) < 2**62
    return Pairs(frozen(one), frozen(other), frozen(np.array(values, np.int64 if whole else np.float64)))


class DesignProblem:
    """Rows (a, b, unit_cost) of possible links, and rows (a, b, amount) of requirements, to be met one at a time.

    `existing` is the capacity that each link has already, which counts at no cost. `coordinates` maps nodes to
    (x, y), and is only for pictures. A link with an infinite cost cannot grow.

    Either list of rows may be a NetworkX graph. The links' graph may also have the attributes `existing` and `pos`.
    """

    def __init__(
        self,
        links: Any,
        requirements: Any,
        existing: Any = None,
        coordinates: Mapping[Any, tuple[float, float]] | None = None,
    ) -> None:
        number_of: dict[Hashable, int] = {}
        self._links = number_pairs(links, "link", "unit_cost", number_of)
        self._requirements = number_pairs(requirements, "requirement", "amount", number_of)
        if is_graph(links):
            existing = (
                [value for *_, value in links.edges(data="existing", default=0)] if existing is None else existing
            )
            coordinates = coordinates or {node: at for node, at in links.nodes(data="pos") if np.shape(at) == (2,)}
        self.nodes, self.coordinates = tuple(number_of), dict(coordinates or {})
        self.existing = frozen(
            numeric(0 if existing is None else existing, "existing", "link", len(self._links.value)).astype(float)
        )
        for link in np.flatnonzero(~((self.existing >= 0) & (self.existing < 1e100)))[:1]:
            cause = f"existing capacity is {self.existing[link]}, but must be finite and at least 0"
            raise EntryError(f"link {link}: {cause}", "link", int(link))

    @property
    def links(self) -> list[tuple[Hashable, Hashable, float]]:
        return self._named(self._links)

    @property
    def requirements(self) -> list[tuple[Hashable, Hashable, float]]:
        return self._named(self._requirements)

    def _named(self, pairs: Pairs) -> list[tuple[Hashable, Hashable, float]]:
        rows = zip(pairs.one.tolist(), pairs.other.tolist(), pairs.value.tolist(), strict=True)
        return [(self.nodes[one], self.nodes[other], value) for one, other, value in rows]

    def __repr__(self) -> str:
        counts = len(self.nodes), len(self._links.value), len(self._requirements.value)
        return "DesignProblem({:,} nodes, {:,} links, {:,} requirements)".format(*counts)
