"""pandas objects are matched by their labels, as pandas itself would, and not by position."""

import sys
from typing import Any

from netpivot.instances.errors import InputError


def labels_of(values: Any, axis: int = 0) -> Any:
    """The index of a Series or a DataFrame, or for axis 1 a DataFrame's columns. None for anything else."""
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(values, pandas.Series | pandas.DataFrame) or axis >= values.ndim:
        return None
    return values.axes[axis]


def has_series(arguments: tuple[Any, ...]) -> bool:
    """A test that is quick enough for the smallest network."""
    series = getattr(sys.modules.get("pandas"), "Series", None)
    return series is not None and series in map(type, arguments)


def only_counts(labels: Any) -> bool:
    """Whether they are the numbers from 0 that pandas gives where nobody has chosen any."""
    return labels.dtype.kind in "iu" and labels.equals(sys.modules["pandas"].RangeIndex(len(labels)))


def aligned(values: Any, labels: Any, name: str, owner: str, axis: int = 0) -> Any:
    """`values` in the order of `labels`, which are those of `owner`.

    It stays as it is if either has no labels, or if they differ and one of them only counts.
    """
    if labels is None or (own := labels_of(values, axis)) is None or len(own) != len(labels):
        return values
    labels = labels if hasattr(labels, "get_indexer") else sys.modules["pandas"].Index(list(labels))
    if own.equals(labels):
        return values
    if own.is_unique and labels.is_unique and (places := own.get_indexer(labels)).min() >= 0:
        return values.take(places, axis=axis)
    if only_counts(own) or only_counts(labels):
        return values
    if strays := [label for label in own if label not in labels][:1]:
        cause = f"{name} has the label {strays[0]!r}, which is not among those of {owner}"
    else:
        repeated = own if own.has_duplicates else labels
        cause = f"the labels of {name} and {owner} differ, and {repeated[repeated.duplicated()][0]!r} stands twice"
    raise InputError(f"{cause}; make them agree, or pass .to_numpy() to match by position")


def aligned_together(named: dict[str, Any]) -> list[Any]:
    """All in the order of the first that has labels."""
    labelled = ((name, labels) for name, values in named.items() if (labels := labels_of(values)) is not None)
    leader, labels = next(labelled, ("", None))
    return [aligned(values, labels, name, leader) for name, values in named.items()]


def aligned_to_names(values: Any, names: Any, name: str, owner: str = "the nodes") -> Any:
    """By the names of the nodes or the constraints if they have any, and else by their numbers."""
    if (own := labels_of(values)) is None:
        return values
    if names is None:
        return aligned(values, range(len(own)), name, owner)
    if (beside := labels_of(names)) is not None and set(own) == set(beside):  # columns of one table
        return aligned(values, beside, name, owner)
    if only_counts(own) or (own.dtype.kind in "iu" and set(own).isdisjoint(names)):  # a table's row numbers
        return values
    return aligned(values, list(names), name, owner)
