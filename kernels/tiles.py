"""Lower bounds on `cost - price` from one point to whole tiles of others, for points in few dimensions.

A tile is a run of LEAF points, or of LANES tiles of the level below. It has a box round its points and a plane above
their prices. The plane's slope matters: prices climb as fast as costs do, so their mere maximum would clear little.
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
CENTRE, HALF_WIDTH, SLOPE = range(3)
_FLAT = 1e-6  # of a tile's variance along an axis: if the earlier axes explain all but this, it gets no slope
_STEEPEST = 1e100


class Tiles(NamedTuple):
    """Tiles come in families of LANES, which have one parent. Level 0 has the leaves, and the top one family."""

    first_family: Array  # by level, and then the number of families
    shape: Array  # by family, axis, field (CENTRE, HALF_WIDTH or SLOPE) and lane
    height: Array  # by family and lane: the plane's, at the centre. Minus infinity if no point is in


def has_bounds(costs: Points) -> bool:
    return costs.x.shape[1] <= MOST_DIMENSIONS and (costs.factor > 0 or costs.metric == SQUARES)


def make_tiles(points: int, dimensions: int) -> Tiles:
    families = [-(-points // (LEAF * LANES))]
    while families[-1] > 1:
        families.append(-(-families[-1] // LANES))
    count = sum(families)
    return Tiles(np.cumsum([0, *families]), np.zeros((count, dimensions, 3, LANES)), np.empty((count, LANES)))


@entry
def fit_tiles(points: Array, price: Array, tiles: Tiles, moments: Array) -> None:
    """`points` has a row for each. Those priced at minus infinity are out. `moments` has an extra row and column."""
    span = LEAF
    for level in range(len(tiles.first_family) - 1):
        for tile in range(LANES * (tiles.first_family[level + 1] - tiles.first_family[level])):
            family, lane = tiles.first_family[level] + tile // LANES, tile % LANES
            first, last = min(tile * span, len(points)), min((tile + 1) * span, len(points))
            own, own_price, shape = points[first:last], price[first:last], tiles.shape[family]
            _fit_slopes(own, own_price, 1 + level * span // (2 * LEAF), moments, shape, lane)
            tiles.height[family, lane] = _enclose(own, own_price, shape, lane)
        span *= LANES


@step
def _fit_slopes(points: Array, price: Array, stride: int, moments: Array, shape: Array, lane: int) -> None:
    """By least squares, on a sample. The last row of `moments` is for the sums, and its last column for the price."""
    axes, count, origin = points.shape[1], 0, 0
    for one in range(axes + 1):
        for other in range(axes + 1):
            moments[one, other] = 0.0
    for point in range(0, len(points), stride):
        if price[point] != -math.inf:
            origin, count = origin if count else point, count + 1
            rise = price[point] - price[origin]
            moments[axes, axes] += rise
            for one in range(axes):
                gap = points[point, one] - points[origin, one]
                moments[axes, one] += gap
                moments[one, axes] += gap * rise
                for other in range(one, axes):
                    moments[one, other] += gap * (points[point, other] - points[origin, other])
    for one in range(axes):
        for other in range(one, axes + 1):
            moments[one, other] -= moments[axes, one] * moments[axes, other] / max(count, 1)
        shape[one, SLOPE, lane] = _FLAT * moments[one, one]
    for one in range(axes):  # Gaussian elimination in the upper triangle
        if not moments[one, one] > abs(shape[one, SLOPE, lane]):
            moments[one, one] = math.inf
        for later in range(one + 1, axes):
            for other in range(later, axes + 1):
                moments[later, other] -= moments[one, later] / moments[one, one] * moments[one, other]
    for one in range(axes - 1, -1, -1):
        slope = moments[one, axes]
        for later in range(one + 1, axes):
            slope -= moments[one, later] * shape[later, SLOPE, lane]
        slope /= moments[one, one]
        shape[one, SLOPE, lane] = slope if abs(slope) < _STEEPEST else 0.0


@step
def _enclose(points: Array, price: Array, shape: Array, lane: int) -> float:
    """Set the box. Returns the height of the lowest plane with these slopes that no price is above."""
    height, sway = -math.inf, 0.0
    for axis in range(points.shape[1]):
        low, high = math.inf, -math.inf
        for point in range(len(points)):
            is_in = price[point] != -math.inf
            low = min(low, points[point, axis] if is_in else math.inf)
            high = max(high, points[point, axis] if is_in else -math.inf)
        if low > high:
            low = high = 0.0
        centre = shape[axis, CENTRE, lane] = (low + high) / 2
        shape[axis, HALF_WIDTH, lane] = half = max(high - centre, centre - low) * (1 + SLACK)
        sway += abs(shape[axis, SLOPE, lane]) * half
    for point in range(len(points)):
        needed = price[point]
        for axis in range(points.shape[1]):
            needed -= shape[axis, SLOPE, lane] * (points[point, axis] - shape[axis, CENTRE, lane])
        height = max(height, needed)
    return height + SLACK * (abs(height) + sway) + UNDERFLOW if height != -math.inf else height


@step
def bound_family(costs: Points, row: int, tiles: Tiles, family: int) -> Vector:
    """For each tile of the family, a number that no `cost - price` from this row to a point in it is below.

    Squares are minimized over the box, axis by axis. A norm is at least `pull . gap`, for any `pull` whose dual norm
    is at most 1, and that is linear.
    """
    axes, factor, metric = costs.x.shape[1], costs.factor, costs.metric
    bound, length, start = repeat(0.0), repeat(0.0), family * axes * 3 * LANES
    for axis in range(0 if metric == SQUARES else axes):
        gap = load(tiles.shape, start + (3 * axis + CENTRE) * LANES) - costs.x[row, axis]
        length = length + gap * gap if metric == EUCLIDEAN else greater(size(gap), length)
    length = (square_root(length) if metric == EUCLIDEAN else length) + UNDERFLOW
    unspent = repeat(1.0)
    for axis in range(axes):
        gap = load(tiles.shape, start + (3 * axis + CENTRE) * LANES) - costs.x[row, axis]
        half = load(tiles.shape, start + (3 * axis + HALF_WIDTH) * LANES)
        slope = load(tiles.shape, start + (3 * axis + SLOPE) * LANES)
        if metric == SQUARES:
            reach = size(gap) + half
            bound = bound + _least_of_square(factor, gap, half, slope) - SLACK * abs(factor) * reach * reach
            continue
        if metric == EUCLIDEAN:
            pull = gap / length
        elif metric == CHEBYSHEV:  # an axis pulls only if it is the longest, or all but
            nearness = greater((size(gap) - length) / (_FLAT * length) + 1.0, repeat(0.0))
            pull = within(nearness * gap / length, unspent)
            unspent = unspent - size(pull)
        else:
            pull = within(gap / (half + UNDERFLOW), unspent)
        pull = factor * pull
        bound = bound + pull * gap - size(pull - slope) * half - SLACK * factor * (size(gap) + half)
    return bound - load(tiles.height, family * LANES)


@step
def _least_of_square(factor: float, gap: Vector, half: Vector, slope: Vector) -> Vector:
    """Of `factor * (gap + offset) ** 2 - slope * offset`, for an offset up to `half` either way."""
    if factor < 0:
        return factor * (gap * gap + half * half) - size(2 * factor * gap - slope) * half
    offset = within(slope * (0.5 / factor) - gap, half)
    return factor * (gap + offset) * (gap + offset) - slope * offset
