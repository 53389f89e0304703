"""Costs that are the distances between two sets of points, and are never stored."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from netpivot.instances.arrays import Array, first, frozen
from netpivot.instances.errors import InputError, require_choice
from netpivot.instances.foreign import real_array, require_all
from netpivot.instances.labels import aligned, labels_of

METRICS = ("sqeuclidean", "euclidean", "cityblock", "chebyshev", "cosine")
_LARGEST = 1e45  # so that sums of squares stay below the limit on costs


@dataclass(frozen=True, eq=False, repr=False)
class Distances:
    """The cost of row i and column j is the distance from `x[i]` to `y[j]`, in float64.

    x, y: a point in each row. A flat list holds points on a line.
    metric: "sqeuclidean", "euclidean", "cityblock", "chebyshev" or "cosine", as SciPy defines them.
    """

    x: Any
    y: Any
    metric: str = "sqeuclidean"
    _labels: tuple[Any, Any] = field(default=(None, None), init=False)  # of the points, if they came in frames

    def __post_init__(self) -> None:
        require_choice("metric", self.metric, METRICS)
        labels, y = (labels_of(self.x), labels_of(self.y)), self.y
        if (columns := labels_of(self.x, 1)) is not None and (own := labels_of(y, 1)) is not None:
            y = y if set(own).isdisjoint(columns) else aligned(y, columns, "y", "the columns of x", axis=1)
        vars(self).update(x=self._checked(self.x, "x"), y=self._checked(y, "y"), _labels=labels)
        if self.x.shape[1] != self.y.shape[1]:
            raise InputError(f"the points of x have {self.x.shape[1]} coordinates, but those of y {self.y.shape[1]}")

    def _checked(self, given: Any, name: str) -> Array:
        points = np.array(real_array(given, name), np.float64, order="C")
        points = points[:, None] if points.ndim == 1 else points
        if points.ndim != 2 or points.shape[1] == 0:
            raise InputError(f"{name} must have a point in each row, not the shape {points.shape}")
        require_all(points, np.abs(points) < _LARGEST, name, "a number below 1e45 in size")
        if self.metric == "cosine" and (row := first(np.count_nonzero(points, axis=1) == 0)) is not None:
            raise InputError(f"{name}[{row}] is all zeros, so it has no direction for the metric 'cosine'")
        return frozen(points)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.x), len(self.y)

    def __reduce__(self) -> Any:
        return Distances, (self.x, self.y, self.metric)

    def __repr__(self) -> str:
        return f"Distances({len(self.x):,} by {len(self.y):,} points, {self.x.shape[1]} coordinates, {self.metric})"
