"""POT's `dist` and `unif`. The arithmetic is that of the caller's arrays, so it keeps their device and gradients."""

import sys
from typing import Any

import numpy as np

from netpivot.instances.foreign import on_host

_OWN_METRICS = ("sqeuclidean", "euclidean", "cityblock", "minkowski", "cosine", "correlation")


def unif(n: int, type_as: Any = None) -> Any:
    """Equal weights that add up to 1, in the kind of array that `type_as` is."""
    if hasattr(type_as, "new_ones"):
        return type_as.new_ones(n) / n
    library = sys.modules["cupy"] if type(type_as).__module__.startswith("cupy") else np
    return library.ones(n, getattr(type_as, "dtype", float)) / n


def dist(
    x1: Any, x2: Any = None, metric: Any = "sqeuclidean", p: float = 2, w: Any = None, backend: str = "auto",
    nx: Any = None, use_tensor: bool = False,
) -> Any:  # fmt: skip
    """The matrix of distances from each row of `x1` to each of `x2`, or of `x1` again.

    Any metric of SciPy's `cdist` will do. `p` and the axes' weights `w` are for "minkowski", and `w` also for any
    metric that takes weights if `backend` is "scipy". `nx` and `use_tensor` change no result, and are not used.
    """
    is_same = x2 is None or x2 is x1
    x1 = _points(x1, "x1")
    x2 = x1 if is_same else _points(x2, "x2")
    if x1.shape[1] != x2.shape[1]:
        raise ValueError(f"the points of x1 have {x1.shape[1]} coordinates, but those of x2 {x2.shape[1]}")
    if backend == "scipy" or metric not in _OWN_METRICS:
        return _by_scipy(x1, x2, metric, p, w if backend == "scipy" else None)
    if metric in ("sqeuclidean", "euclidean"):
        squares = _squares(x1, x2, is_same)
        return squares if metric == "sqeuclidean" else squares**0.5
    if metric in ("cosine", "correlation"):
        x1, x2 = (own - own.mean(1)[:, None] if metric == "correlation" else own for own in (x1, x2))
        x1, x2 = (own / (own * own).sum(1)[:, None] ** 0.5 for own in (x1, x2))
        return 1 - x1 @ x2.T
    gaps = (abs(x1[:, axis, None] - x2[:, axis]) for axis in range(x1.shape[1]))
    if metric == "cityblock":
        return sum(gaps, 0.0)
    return sum((gap**p if w is None else w[axis] * gap**p for axis, gap in enumerate(gaps)), 0.0) ** (1 / p)


def _points(given: Any, name: str) -> Any:
    """Small and unsigned integers are widened, since their gaps and squares would wrap round."""
    points = given if hasattr(given, "__dlpack_device__") else np.asarray(given)
    if points.ndim != 2:
        raise ValueError(f"{name} must have a point in each row, not the shape {tuple(points.shape)}")
    return points.astype(np.int64) if getattr(points.dtype, "kind", "f") in "iub" else points


def _squares(x1: Any, x2: Any, is_same: bool) -> Any:
    """By a matrix product. It is taken from one of the points, so that a far origin cancels no digits."""
    if len(x1):
        x1, x2 = x1 - x1[0], x2 - x1[0]
    squares = (-2 * x1) @ x2.T
    squares += (x1 * x1).sum(1)[:, None]
    squares += (x2 * x2).sum(1)
    if is_same:
        squares[(diagonal := list(range(len(x1)))), diagonal] = 0
    return np.maximum(squares, 0, out=squares) if isinstance(squares, np.ndarray) else squares.clip(0)


def _by_scipy(x1: Any, x2: Any, metric: Any, p: float, w: Any) -> Any:
    from scipy.spatial.distance import cdist

    options = ({"p": p} if metric == "minkowski" else {}) | ({} if w is None else {"w": on_host(w)})
    matrix = cdist(on_host(x1), on_host(x2), metric, **options)
    if hasattr(x1, "new_tensor"):
        return sys.modules["torch"].as_tensor(matrix, device=x1.device)
    return sys.modules["cupy"].asarray(matrix) if type(x1).__module__.startswith("cupy") else matrix
