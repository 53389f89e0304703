"""Names where a network's arguments take numbers: for the ends of arcs, and for equal-flow sets."""

import numbers
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from netpivot.instances.arrays import Array, Owned
from netpivot.instances.errors import EntryError, InputError, suggestion
from netpivot.instances.labels import labels_of, only_counts


def has_names(values: Any) -> bool:
    """Whether a list holds text or tuples. It must be quick for one of numbers."""
    if type(values) is np.ndarray and values.dtype.kind not in "OUT":
        return False
    if type(values) is list and set(map(type, values)) <= {int, float}:
        return False
    if isinstance(values, Owned | range | str) or getattr(getattr(values, "dtype", None), "kind", "O") not in "OUT":
        return False
    is_list = isinstance(values, list | tuple) or len(getattr(values, "shape", ())) == 1
    return is_list and any(isinstance(value, str | tuple) for value in values)


def _listed(values: Any) -> list[Any]:
    return values.tolist() if hasattr(values, "tolist") else list(values)


def node_order(tail: Any, head: Any, *by_node: Any) -> list[Hashable]:
    """Where no `node_names` are given: the labels of the supplies, and then the other ends, arc by arc."""
    labels = [list(own) if isinstance(own, Mapping) else labels_of(own) for own in by_node if own is not None]
    if any(own is None or (not isinstance(own, list) and only_counts(own)) for own in labels):
        raise InputError("the arcs' ends are names, so give node_names, or the supplies as a dictionary by name")
    try:
        ends = (name for pair in zip(_listed(tail), _listed(head), strict=False) for name in pair)
        return list(dict.fromkeys([*(name for own in labels for name in own), *ends]))
    except TypeError:
        raise InputError("tail and head must be lists of names that can be dictionary keys") from None


def numbered_ends(values: Any, role: str, place: Mapping[Hashable, int]) -> Array:
    ends = np.empty(len(listed := _listed(values)), np.int32)
    for arc, name in enumerate(listed):
        if name is None or name != name or not isinstance(name, Hashable) or name not in place:
            hint = f"; {suggestion(name, map(str, place))}" if len(place) < 30 and isinstance(name, str) else ""
            raise EntryError(f"arc {arc}: {role} is {name!r}, which is not a node's name{hint}", "arc", arc)
        ends[arc] = place[name]
    return ends


def by_name(values: Any, role: str, place: Mapping[Hashable, int], default: Any) -> Any:
    """A list by node for a dictionary, or for a Series with labels. `default` is a list for the nodes left out."""
    labels = labels_of(values)
    if not isinstance(values, Mapping) and (labels is None or only_counts(labels) or len(labels) >= len(place)):
        return values
    if labels is not None and labels.has_duplicates:
        raise InputError(f"{role} has the label {labels[labels.duplicated()][0]!r} twice")
    listed = _listed(default)
    for name, value in values.items():
        if name not in place:
            raise InputError(f"{role} names {name!r}, which is not a node")
        listed[place[name]] = value
    return listed


def numbered_sets(labels: Any) -> tuple[Array, dict[int, str]]:
    """Each arc's set, and each set's label. None, an empty text, NaN and -1 are no set."""
    number: dict[Hashable, int] = {}
    sets = np.full(len(listed := _listed(labels)), -1, np.int32)
    for arc, label in enumerate(listed):
        if not isinstance(label, Hashable):
            raise EntryError(f"arc {arc}: equal_set is {label!r}, which cannot be a label", "arc", arc)
        is_none = label is None or type(label).__name__ == "NAType" or label == ""
        if not (is_none or (isinstance(label, numbers.Real) and (label == -1 or label != label))):
            sets[arc] = number.setdefault(label, len(number))
    return sets, {index: str(label) for label, index in number.items()}
