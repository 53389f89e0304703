"""New costs, bounds and supplies for some of a network's arcs, nodes and side constraints."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from netpivot.instances.arrays import EXACT_IN_FLOAT, Array, coarse_type, first, is_whole, numeric
from netpivot.instances.errors import EntryError, InputError, suggestion
from netpivot.instances.facts import arc_label, coarse_types, has_ranges, node_label
from netpivot.instances.labels import aligned, aligned_to_names
from netpivot.instances.network import Network
from netpivot.instances.side import names_of, rows_of, with_bounds

OF_ARCS, OF_NODES = ("cost", "capacity", "lower"), ("supply", "supply_max")
CHANGEABLE = (*OF_ARCS, *OF_NODES, "side_bound")

Changes = dict[str, tuple[Array, Array]]  # for each field, where it changes and to what


def places(network: Network, given: Any, kind: str) -> Array:
    """The arcs or nodes that a user has listed, or all for None.

    A list holds numbers, or for nodes also names that are not whole numbers. It may be a mask, or a single entry.
    """
    count = network.num_arcs if kind == "arc" else network.num_nodes
    if given is None:
        return np.arange(count)
    if isinstance(given, set | frozenset | Mapping):
        raise InputError(f"{kind}s must be a list, since their order counts, and not a {type(given).__name__}")
    items = given.tolist() if hasattr(given, "tolist") else given
    items = list(items) if isinstance(items, list | tuple | range) else [items]
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        if len(items) != count:
            raise InputError(f"{kind}s is a mask of {len(items):,} entries, but there are {count:,} {kind}s")
        return np.flatnonzero(items)
    if kind == "node" and network.node_names is not None and not all(map(_is_number, items)):
        known = {name: node for node, name in enumerate(network.node_names)}
        items = [item if _is_number(item) else _named(known, item) for item in items]
    for item in items:
        if not (_is_number(item) and 0 <= item < count):
            raise InputError(f"there is no {kind} {item!r}: the {count:,} {kind}s are numbered from 0")
    return np.array(items, np.int64)


def _is_number(item: Any) -> bool:
    is_numeric = isinstance(item, int | float | np.integer | np.floating) and not isinstance(item, bool)
    return is_numeric and abs(item) < math.inf and item == int(item)


def _named(known: dict[Any, int], name: Any) -> int:
    try:
        return known[name]
    except (KeyError, TypeError):
        hint = f"; {suggestion(name, map(str, known))}" if len(known) < 30 else ""
        raise InputError(f"there is no node {name!r}{hint}") from None


def listed_changes(network: Network, arcs: Any, nodes: Any, fields: Mapping[str, Any]) -> Changes:
    """From values for the arcs and nodes listed, or for all. A single number stands for each."""
    changes: Changes = {}
    for kind, listed, own in (("arc", arcs, OF_ARCS), ("node", nodes, OF_NODES)):
        if not (names := [name for name in own if name in fields]):
            if listed is not None:
                raise InputError(f"{kind}s are listed, but there is nothing to change: give {' or '.join(own)}")
            continue
        where = places(network, listed, kind)
        if listed is not None and (twice := first(np.diff(ordered := np.sort(where)) == 0)) is not None:
            raise InputError(f"{_label(network, kind, ordered[twice])} is listed twice")
        changes |= {name: (where, _values(network, name, fields[name], kind, where, listed)) for name in names}
    if "side_bound" in fields:
        changes["side_bound"] = new_side_bounds(network, fields["side_bound"])
    return changes


def _label(network: Network, kind: str, index: int) -> str:
    return arc_label(network, index) if kind == "arc" else f"node {node_label(network, index)}"


def _values(network: Network, name: str, given: Any, kind: str, where: Array, listed: Any) -> Array:
    if kind == "node" and listed is None:
        given = aligned_to_names(given, network.node_names, name)
    elif kind == "node":
        given = aligned_to_names(given, [node_label(network, node) for node in where], name, "the nodes listed")
    elif listed is not None:
        given = aligned(given, where, name, "the arcs listed")
    try:
        values = numeric(given, name, kind if listed is None else f"listed {kind}", len(where), bound=name != "cost")
    except EntryError as error:
        place = _label(network, kind, where[error.index]) if len(where) else kind
        raise InputError(f"{place}: {str(error).partition(': ')[2]}") from None
    return values if name == "cost" else values.astype(coarse_type(given) or values.dtype, copy=False)


def constraint_numbers(network: Network) -> dict[str, int]:
    return {} if network.side is None else {str(name): index for index, name in enumerate(names_of(network.side))}


def constraint_number(known: dict[str, int], name: object) -> int:
    if not known:
        raise InputError("the network has no side constraint")
    if name is None and len(known) > 1:
        raise InputError(f"there are {len(known):,} side constraints, so a side_bound must name its constraint")
    if name is not None and str(name) not in known:
        hint = f"; {suggestion(name, known)}" if len(known) < 30 else ""
        raise InputError(f"there is no side constraint {name!r}{hint}")
    return 0 if name is None else known[str(name)]


def new_side_bounds(network: Network, given: Any) -> tuple[Array, Array]:
    names = () if network.side is None else names_of(network.side)
    return new_bounds(names, given)


def new_bounds(names: Sequence[Hashable], given: Any) -> tuple[Array, Array]:
    """From a number for the only constraint, one for each, or a mapping of some by name."""
    known = {str(name): index for index, name in enumerate(names)}
    if isinstance(given, Mapping):
        where = np.array([constraint_number(known, name) for name in given], int)
        return where, numeric(list(given.values()), "side_bound", "constraint")
    if names and hasattr(given, "__len__") and getattr(given, "ndim", None) != 0:
        given = aligned_to_names(given, names, "side_bound", "the constraints")
        return np.arange(len(names)), numeric(given, "side_bound", "constraint", len(names))
    return np.array([constraint_number(known, None)]), numeric(given, "side_bound", "constraint", 1)


def apply_changes(network: Network, changes: Changes) -> Network:
    """A new supply for a node without a range leaves it without one."""
    fields: dict[str, Any] = {}
    if "supply" in changes and (has_ranges(network) or "supply_max" in changes):
        where, values = changes["supply"]
        follows = (network.supply == network.supply_max)[where] & (values > -math.inf)
        is_given = np.isin(where, (tops := changes.get("supply_max", (where[:0], values[:0])))[0])
        moved = where[follows & ~is_given], values[follows & ~is_given]
        changes = changes | {"supply_max": (np.append(moved[0], tops[0]), _joined(moved[1], tops[1]))}
    for name, (where, values) in changes.items():
        if name == "side_bound" and network.side is not None:
            bounds = rows_of(network.side).bound
            bounds[where] = values
            fields["side"] = with_bounds(network.side, bounds)
        else:
            fields[name] = with_entries(network, name, where, values)
    return network.replace(**fields)


def _joined(one: Array, other: Array) -> Array:
    return np.append(one, other) if len(one) and len(other) else one if len(one) else other


def with_entries(network: Network, name: str, where: Array, values: Array) -> Any:
    """A field with some new values. It stays whole, or in the coarse type that it came in, if they allow it."""
    old = getattr(network, name)
    if old.dtype.kind == "i" and is_whole(values):
        values = values.astype(np.int64)
    elif old.dtype.kind != values.dtype.kind and _has_long_integers(old if old.dtype.kind == "i" else values):
        old = old.astype(object)  # the constructor then says if a digit would be lost
    new = old.astype(np.result_type(old, values))
    new[where] = values
    coarse = values.dtype if values.dtype.kind == "f" and values.itemsize < 8 else coarse_types(network).get(name)
    with np.errstate(over="ignore"):
        return new.astype(coarse) if coarse and new.dtype.kind == "f" and (new.astype(coarse) == new).all() else new


def _has_long_integers(values: Array) -> bool:
    return bool(((values > EXACT_IN_FLOAT) | (values < -EXACT_IN_FLOAT)).any())
