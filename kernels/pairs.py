"""The costs between all rows and all columns of a transport problem, and how a scan ranks those pairs.

A pair's reduced cost is `(cost - column_price) - row_price`. A price of minus infinity takes its row or column out.

A key is the reduced cost with its low 32 bits replaced by the pair's tag, so that a scan is a branch-free minimum
whose result does not depend on the order. The tag scrambles the row's and the column's numbers. Among tied pairs,
each row therefore picks other columns than its neighbours do. A forbidden pair's key is NaN or infinite.

A scan finds each row's least key among the columns of each remainder modulo LANES, and each column's among the rows
of each remainder modulo CLASSES. `pair_scan.py`, `tile_scan.py` and, on the GPU, `pairs.cu` agree to the last bit.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from netpivot.kernels.arcs import Array
from netpivot.kernels.interpreter import as_python
from netpivot.kernels.jit import INLINED, step
from netpivot.kernels.lanes import LANES
from netpivot.kernels.vectors import (
    TAG_MASK,
    Vector,
    bits_of,
    greater,
    load,
    load_up_to,
    minus,
    plus,
    repeat,
    size,
    square_root,
    times,
)
from netpivot.kernels.views import frozen

CLASSES = 4
SQUARES, EUCLIDEAN, CITYBLOCK, CHEBYSHEV = range(4)
# What a pass finds: the keys, or the highest prices that one side can have, up to those that it has.
KEYS, ROW_PRICES, COLUMN_PRICES = range(3)
_SCRAMBLE = 0x9E3779B1
_UNSCRAMBLE = pow(_SCRAMBLE, -1, TAG_MASK + 1)


class Matrix(NamedTuple):
    """Stored costs, each to be multiplied by `factor`."""

    values: Array  # float64 or float32: read-only, contiguous, by row and column, perhaps with padding
    factor: float


class Points(NamedTuple):
    """Costs that are `factor` times a distance, summed in the order of the dimensions."""

    x: Array  # by row and dimension
    y: Array  # by group of LANES columns, dimension and lane
    metric: int
    factor: float


Costs = Matrix | Points


class Keys(NamedTuple):
    """What a scan finds. Columns are padded to a whole number of vectors, here and in their prices."""

    of_rows: Array  # at row * LANES + lane
    of_columns: Array  # at remainder * padded columns + column


def padded(columns: int) -> int:
    return (columns + LANES - 1) & -LANES


def in_lanes(points: Array) -> Array:
    """From a point in each row to the layout of `Points.y`."""
    filled = np.zeros((padded(len(points)), points.shape[1]))
    filled[: len(points)] = points
    return frozen(filled.reshape(-1, LANES, points.shape[1]).transpose(0, 2, 1))


def column_points(costs: Points, columns: int) -> Array:
    """The reverse."""
    return frozen(costs.y.transpose(0, 2, 1).reshape(-1, costs.x.shape[1])[:columns])


def exchanged(costs: Points, columns: int) -> Points:
    """The same costs, to the last bit, with the columns as rows."""
    return costs._replace(x=column_points(costs, columns), y=in_lanes(costs.x))


def tags_up_to(count: int) -> Array:
    """Each one's bits, as a float."""
    return (np.arange(count, dtype=np.uint64) * np.uint64(_SCRAMBLE) & np.uint64(TAG_MASK)).view(np.float64)


@step
def tag(index: int) -> int:
    """A pair's tag is its row's xor its column's."""
    return (index * _SCRAMBLE) & TAG_MASK


@step
def partner(key: float, index: int) -> int:
    """The column in a row's key, or the row in a column's."""
    return (((bits_of(key) & TAG_MASK) ^ tag(index)) * _UNSCRAMBLE) & TAG_MASK


def _stored_cost(costs: Any, row: int, column: int) -> float:
    return costs.factor * costs.values[row, column]


def _stored_costs(costs: Any, row: int, column: int) -> Vector:
    width = costs.values.shape[1]
    if column + LANES <= width:
        return times(repeat(costs.factor), load(costs.values, row * width + column))
    return times(repeat(costs.factor), load_up_to(costs.values, row * width + column, (row + 1) * width - 1))


def _distance(costs: Any, row: int, column: int) -> float:
    total = 0.0
    for axis in range(costs.x.shape[1]):
        gap = abs(costs.x[row, axis] - costs.y[column >> 3, axis, column & 7])
        if costs.metric <= EUCLIDEAN:
            total += gap * gap
        else:
            total = total + gap if costs.metric == CITYBLOCK else max(total, gap)
    return costs.factor * (math.sqrt(total) if costs.metric == EUCLIDEAN else total)


def _distances(costs: Any, row: int, column: int) -> Vector:
    dimensions = costs.x.shape[1]
    gap = minus(repeat(costs.x[row, 0]), load(costs.y, column * dimensions))
    total = times(gap, gap) if costs.metric <= EUCLIDEAN else size(gap)
    for axis in range(1, dimensions):
        gap = minus(repeat(costs.x[row, axis]), load(costs.y, column * dimensions + axis * LANES))
        if costs.metric <= EUCLIDEAN:
            total = plus(total, times(gap, gap))
        else:
            total = plus(total, size(gap)) if costs.metric == CITYBLOCK else greater(size(gap), total)
    return times(repeat(costs.factor), square_root(total) if costs.metric == EUCLIDEAN else total)


def _by_kind(stored: Any, computed: Any) -> Any:
    """A function of compiled code, whose body is chosen by the kind of costs."""

    def either(costs: Any, row: int, column: int) -> Any:
        return as_python(stored if isinstance(costs, Matrix) else computed)(costs, row, column)

    def choose(costs: Any, row: int, column: int) -> Any:
        return stored if costs.instance_class is Matrix else computed

    overload(either, jit_options=INLINED, strict=False)(choose)
    return either


cost_at = _by_kind(_stored_cost, _distance)
costs_from = _by_kind(_stored_costs, _distances)  # of LANES columns, from a multiple of LANES on
