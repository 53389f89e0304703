"""Lower bounds on `cost - price` from one point to whole tiles of others, for points in few dimensions.

A tile is a run of LEAF points, or of LANES tiles of the level below. It has a box round its points and a roof above
their prices, which is a sum of parabolas along the axes. Its shape matters: prices climb as fast as costs do, so their
mere maximum would clear little.

The bounds hold for any order of the points, and are tight for that of a k-d tree. Each allows for its own rounding.
"""

import math
from typing import NamedTuple

import numpy as np

from netpivot.kernels.arcs import Array
from netpivot.kernels.arithmetic import within
from netpivot.kernels.jit import entry, step
from netpivot.kernels.lanes import LANES
from netpivot.kernels.pairs import CHEBYSHEV, EUCLIDEAN, SQUARES, Points
from netpivot.kernels.vectors import Vector, greater, load, repeat, size, square_root

LEAF = 32
MOST_DIMENSIONS = 8
SLACK = 2.0**-44  # of each term of a bound: hundreds of times what rounding can take from it
UNDERFLOW = 1e-150  # below this, a distance is lost when it is squared
CENTRE, HALF_WIDTH, SLOPE, CURVE, _FIELDS = range(5)
_SAMPLED = 64  # points of a tile, which are enough for the roof's shape
_LEAST_CURVE = 1e-250  # keeps a division from zero
_FLAT = 1e-6  # of a term's sum of squares: if the earlier terms explain all but this, it is left out
_FLAT_CURVE = 0.04  # likewise for a square. On a surface, curves that cancel along it would soar in the rest of the box
_STEEPEST = 1e100


class Tiles(NamedTuple):
    """Tiles come in families of LANES, which have one parent. Level 0 has the leaves, and the top one family."""

    first_family: Array  # by level, and then the number of families
    shape: Array  # by family, axis, field (CENTRE, HALF_WIDTH, SLOPE or CURVE) and lane
    height: Array  # by family and lane: the roof's, at the centre. Minus infinity if no point is in
    moments: Array  # scratch


def has_bounds(costs: Points) -> bool:
    return costs.x.shape[1] <= MOST_DIMENSIONS and (costs.factor > 0 or costs.metric == SQUARES)


def make_tiles(points: int, dimensions: int) -> Tiles:
    families = [-(-points // (LEAF * LANES))]
    while families[-1] > 1:
        families.append(-(-families[-1] // LANES))
    count = sum(families)
    return Tiles(
        np.cumsum([0, *families]),
        np.zeros((count, dimensions, _FIELDS, LANES)),
        np.empty((count, LANES)),
        np.empty((2 * dimensions + 2,) * 2),
    )


@entry
def fit_tiles(points: Array, price: Array, tiles: Tiles) -> None:
    """`points` has a row for each. Those priced at minus infinity are out."""
    span = LEAF
    for level in range(len(tiles.first_family) - 1):
        for tile in range(LANES * (tiles.first_family[level + 1] - tiles.first_family[level])):
            family, lane = tiles.first_family[level] + tile // LANES, tile % LANES
            first, last = min(tile * span, len(points)), min((tile + 1) * span, len(points))
            own, own_price, shape = points[first:last], price[first:last], tiles.shape[family]
            _fit_box(own, own_price, shape, lane)
            _add_moments(own, own_price, 1 + span // _SAMPLED, shape, lane, tiles.moments)
            _solve_for_terms(tiles.moments, shape, lane)
            tiles.height[family, lane] = _height(own, own_price, shape, lane)
        span *= LANES


@step
def _fit_box(points: Array, price: Array, shape: Array, lane: int) -> None:
    for axis in range(points.shape[1]):
        low, high = math.inf, -math.inf
        for point in range(len(points)):
            is_in = price[point] != -math.inf
            low = min(low, points[point, axis] if is_in else math.inf)
            high = max(high, points[point, axis] if is_in else -math.inf)
        if low > high:
            low = high = 0.0
        centre = shape[axis, CENTRE, lane] = (low + high) / 2
        shape[axis, HALF_WIDTH, lane] = max(high - centre, centre - low) * (1 + SLACK)


@step
def _add_moments(points: Array, price: Array, stride: int, shape: Array, lane: int, moments: Array) -> None:
    """The normal equations of least squares, on a sample, in the upper triangle. The last row is scratch.

    The terms are 1, the offsets from the centre and their squares. After them comes the price.
    """
    axes, terms = points.shape[1], moments[-1]
    for one in range(len(terms)):
        for other in range(len(terms)):
            moments[one, other] = 0.0
    for point in range(0, len(points), stride):
        if price[point] != -math.inf:
            terms[0], terms[-1] = 1.0, price[point]
            for axis in range(axes):
                offset = points[point, axis] - shape[axis, CENTRE, lane]
                terms[1 + axis], terms[1 + axes + axis] = offset, offset * offset
            for one in range(len(terms) - 1):
                for other in range(one, len(terms)):
                    moments[one, other] += terms[one] * terms[other]


@step
def _solve_for_terms(moments: Array, shape: Array, lane: int) -> None:
    """By Gaussian elimination. Any slopes and curves give true bounds, so a term in doubt is simply left out."""
    axes, count, found = len(shape), len(moments) - 1, moments[-1]
    for one in range(count):
        found[one] = (_FLAT if one <= axes else _FLAT_CURVE) * moments[one, one]
    for one in range(count):
        moments[one, one] = moments[one, one] if moments[one, one] > found[one] else math.inf
        for later in range(one + 1, count):
            share = moments[one, later] / moments[one, one]
            for other in range(later, count + 1):
                moments[later, other] -= share * moments[one, other]
    for one in range(count - 1, 0, -1):
        weight = moments[one, count]
        for later in range(one + 1, count):
            weight -= moments[one, later] * found[later]
        weight /= moments[one, one]
        found[one] = weight if abs(weight) < _STEEPEST else 0.0
    for axis in range(axes):
        shape[axis, SLOPE, lane], shape[axis, CURVE, lane] = found[1 + axis], found[1 + axes + axis]


@step
def _height(points: Array, price: Array, shape: Array, lane: int) -> float:
    """That of the lowest roof with these slopes and curves that no price is above."""
    height, sway = -math.inf, 0.0
    for axis in range(points.shape[1]):
        half = shape[axis, HALF_WIDTH, lane]
        sway += (abs(shape[axis, SLOPE, lane]) + abs(shape[axis, CURVE, lane]) * half) * half
    for point in range(len(points)):
        needed = price[point]
        for axis in range(points.shape[1]):
            offset = points[point, axis] - shape[axis, CENTRE, lane]
            needed -= (shape[axis, SLOPE, lane] + shape[axis, CURVE, lane] * offset) * offset
        height = max(height, needed)
    return height + SLACK * (abs(height) + sway) + UNDERFLOW if height != -math.inf else height


@step
def bound_family(costs: Points, row: int, tiles: Tiles, family: int) -> Vector:
    """For each tile of the family, a number that no `cost - price` from this row to a point in it is below.

    The cost less the roof is minimized over the box, axis by axis. For that, a norm is replaced by `pull . gap`, which
    it is never below if the dual norm of `pull` is at most 1.
    """
    axes, factor, metric = costs.x.shape[1], costs.factor, costs.metric
    bound, length, unspent = repeat(0.0), repeat(0.0), repeat(1.0)
    for axis in range(0 if metric == SQUARES else axes):
        gap = _field(tiles, family, axis, CENTRE) - costs.x[row, axis]
        length = length + gap * gap if metric == EUCLIDEAN else greater(size(gap), length)
    length = (square_root(length) if metric == EUCLIDEAN else length) + UNDERFLOW
    for axis in range(axes):
        gap = _field(tiles, family, axis, CENTRE) - costs.x[row, axis]
        half = _field(tiles, family, axis, HALF_WIDTH)
        slope, curve = _field(tiles, family, axis, SLOPE), _field(tiles, family, axis, CURVE)
        reach = size(gap) + half
        if metric == SQUARES:
            bound = bound + factor * gap * gap - SLACK * abs(factor) * reach * reach
            bound = bound + _least_within(half, 2 * factor * gap - slope, factor - curve)
            continue
        if metric == EUCLIDEAN:
            pull = gap / length
        elif metric == CHEBYSHEV:  # an axis pulls only if it is the longest, or all but
            nearness = greater((size(gap) - length) / (_FLAT * length) + 1.0, repeat(0.0))
            pull = within(nearness * gap / length, unspent)
            unspent = unspent - size(pull)
        else:
            pull = within(gap / (half + UNDERFLOW), unspent)
        bound = bound + factor * (pull * gap - SLACK * reach) + _least_within(half, factor * pull - slope, 0.0 - curve)
    return bound - load(tiles.height, family * LANES)


@step
def _field(tiles: Tiles, family: int, axis: int, field: int) -> Vector:
    return load(tiles.shape, ((family * tiles.shape.shape[1] + axis) * _FIELDS + field) * LANES)


@step
def _least_within(half: Vector, linear: Vector, square: Vector) -> Vector:
    """Of `linear * offset + square * offset ** 2`, for an offset up to `half` either way."""
    convex = greater(square, repeat(0.0))
    offset = within(-0.5 * linear / (convex + _LEAST_CURVE), half)
    return (linear + convex * offset) * offset + (square - convex) * half * half
