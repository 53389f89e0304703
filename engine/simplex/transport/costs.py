"""Costs in the form that the kernels take, and the parts of them that a coarser problem needs."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.simplex.transport.groups import gather
from netpivot.instances.arrays import Array, frozen
from netpivot.instances.distances import Distances
from netpivot.kernels.lanes import LANES
from netpivot.kernels.pair_cpu import is_worth_keeping
from netpivot.kernels.pair_scan import write_out
from netpivot.kernels.pairs import (
    CHEBYSHEV,
    CITYBLOCK,
    EUCLIDEAN,
    SQUARES,
    Costs,
    Matrix,
    Points,
    column_points,
    in_lanes,
    padded,
)

LANDMARKS = 8
GAP_BITS = 14  # between the exponents of costs: beyond it, the dearer ones stand for forbidden pairs
_METRICS = {"sqeuclidean": SQUARES, "euclidean": EUCLIDEAN, "cityblock": CITYBLOCK, "chebyshev": CHEBYSHEV}


def for_kernels(cost: Array | Distances, sign: float) -> Costs:
    if not isinstance(cost, Distances):
        return Matrix(frozen(cost if cost.dtype == np.float32 else cost.astype(np.float64, copy=False)), sign)
    return as_points(cost, sign)


def as_points(cost: Distances, sign: float) -> Points:
    if cost.metric == "cosine":  # one minus the cosine is half the squared distance between the directions
        x, y = (points / np.abs(points).max(axis=1, keepdims=True, initial=0) for points in (cost.x, cost.y))
        x, y = (points / np.linalg.norm(points, axis=1, keepdims=True) for points in (x, y))
        return Points(frozen(x), in_lanes(y), SQUARES, sign / 2)
    return Points(cost.x, in_lanes(cost.y), _METRICS[cost.metric], sign)


def _part(costs: Costs, rows: Array, columns: Array) -> Costs:
    if isinstance(costs, Points):
        return costs._replace(x=frozen(costs.x[rows]), y=in_lanes(costs.y[columns // LANES, :, columns % LANES]))
    return Matrix(frozen(costs.values.take(rows[:, None] * costs.values.shape[1] + columns)), costs.factor)


def written_out(costs: Costs, rows: Array, columns: Array) -> Array:
    """Those costs as numbers to minimize."""
    if isinstance(own := _part(costs, rows, columns), Matrix):
        return own.factor * own.values.astype(np.float64, copy=False)
    write_out(own, matrix := np.empty((len(rows), padded(len(columns)))), 0, len(rows))
    return matrix[:, : len(columns)]


class Coarse(NamedTuple):
    """A problem between groups of rows and groups of columns."""

    costs: Costs
    sent: Array
    wanted: Array
    leaders: Array | None  # the rows whose costs the groups have, unless they lie at their centres of mass


def coarsened(costs: Costs, sent: Array, wanted: Array, most: int) -> Coarse | None:
    """With at most so many groups on each side. Centres give the better prices, and leaders need no new costs."""
    if (places := _places(costs, *(shape := (len(sent), len(wanted))))) is None:
        return None
    (x, leaders, sent), (y, heads, wanted) = gather(places[0], sent, most), gather(places[1], wanted, most)
    if isinstance(costs, Points) and not is_worth_keeping(costs, shape):
        return Coarse(costs._replace(x=frozen(x), y=in_lanes(y)), sent, wanted, None)
    rows, columns = np.argsort(leaders), np.argsort(heads)  # so that a matrix is read in order
    return Coarse(_part(costs, leaders[rows], heads[columns]), sent[rows], wanted[columns], leaders[rows])


def _places(costs: Costs, rows: int, columns: int) -> tuple[Array, Array] | None:
    """A point for each row and each column, near to those whose costs are alike.

    For a matrix, that is its costs to a few landmarks, less their mean. None if some of them forbid their pairs, since
    a coarse problem's prices would then mislead.
    """
    if isinstance(costs, Points):
        return costs.x, column_points(costs, columns)
    matrix = costs.values[:, :columns]
    x, y = matrix[:, :: -(-columns // LANDMARKS)].copy(), matrix[:: -(-rows // LANDMARKS)].T.copy()
    sample = np.concatenate([x.ravel(), y.ravel()])
    if not np.isfinite(sample).all():
        return None
    counts = np.bincount(np.frexp(sample[sample != 0])[1] + 1100)
    exponents = np.flatnonzero((counts > 0) & (np.cumsum(counts) >= 4))
    if np.diff(exponents).max(initial=0) > GAP_BITS:
        return None
    return x - x.mean(axis=1, keepdims=True, dtype=float), y - y.mean(axis=1, keepdims=True, dtype=float)
