"""The passes of pair_scan.py between points, to the last bit, without the tiles that cannot change their results."""

import math
from typing import NamedTuple

import numpy as np

from netpivot.kernels.arcs import Array
from netpivot.kernels.jit import entry, step
from netpivot.kernels.lanes import LANES
from netpivot.kernels.pairs import Points, costs_from, tag
from netpivot.kernels.tiles import LEAF, SLACK, Tiles, bound_family
from netpivot.kernels.vectors import Vector, lesser, load, minus, repeat, store, tagged

KEY_PRECISION = 2.0**-19  # a key is within half this share of its reduced cost
FAMILY_WORK = 64  # the pairs that a full scan gets through while a family of tiles is bounded and searched
# What a search finds. The columns' are found by searching from them, with the two sets of points exchanged.
PRICES, ROW_KEYS, COLUMN_KEYS = range(3)


class Search(NamedTuple):
    """From each point of `costs.x`, for the best in each class of the points in the tiles."""

    goal: int
    own_price: Array
    other_price: Array  # padded, like `tags`
    tags: Array
    found: Array  # by point and class. The class is the remainder of the other point's number


def make_path(tiles: Tiles) -> Array:
    """Scratch for a search: for each level, the bounds of a family's tiles that are yet to be entered."""
    return np.empty((len(tiles.first_family), LANES))


@entry
def search_tiles(costs: Points, tiles: Tiles, search: Search, path: Array, first: int, last: int, stride: int) -> int:
    """Depth first, and the lowest bound first. Returns the work, in pairs of a full scan."""
    top, found, work = len(tiles.first_family) - 2, search.found, 0
    for point in range(first, last, stride):
        own = search.own_price[point]
        for group in range(found.shape[1]):
            found[point, group] = own if search.goal == PRICES else math.inf
        if own == -math.inf:
            continue
        level, family, limit = top, 0, found[point, 0]
        best = repeat(limit)
        store(path, top * LANES, bound_family(costs, point, tiles, tiles.first_family[top]))
        while level <= top:
            lane, lowest = 0, path[level, 0]
            for other in range(1, LANES):
                lane = other if path[level, other] < lowest else lane
                lowest = min(lowest, path[level, other])
            if lowest > limit or lowest == math.inf:
                level, family = level + 1, family >> 3
                continue
            path[level, lane], tile = math.inf, family * LANES + lane
            if level:
                level, family, work = level - 1, tile, work + FAMILY_WORK
                store(path, level * LANES, bound_family(costs, point, tiles, tiles.first_family[level] + family))
            else:
                best, work = _scan_leaf(costs, search, point, tile, best), work + 2 * LEAF
                store(path, (top + 1) * LANES, best)
                limit = _worst_of_classes(path[top + 1], found.shape[1])
                if search.goal != PRICES:
                    limit += KEY_PRECISION * abs(limit) + own + SLACK * abs(own)
        store(path, (top + 1) * LANES, best)
        for lane in range(LANES):
            group = lane & (found.shape[1] - 1)
            found[point, group] = min(found[point, group], path[top + 1, lane])
    return work


@step
def _scan_leaf(costs: Points, search: Search, point: int, leaf: int, best: Vector) -> Vector:
    own, own_tag = repeat(search.own_price[point]), tag(point)
    for other in range(leaf * LEAF, min((leaf + 1) * LEAF, len(search.other_price)), LANES):
        cost, price = costs_from(costs, point, other), load(search.other_price, other)
        if search.goal == PRICES:
            best = lesser(minus(cost, price), best)
        else:
            reduced = minus(minus(cost, price), own) if search.goal == ROW_KEYS else minus(minus(cost, own), price)
            best = lesser(tagged(reduced, load(search.tags, other), own_tag), best)
    return best


@step
def _worst_of_classes(best: Array, classes: int) -> float:
    """There are LANES classes, half as many, or one."""
    worst, least = -math.inf, math.inf
    for lane in range(LANES // 2):
        one, other = best[lane], best[lane + LANES // 2]
        worst = max(worst, max(one, other) if classes == LANES else min(one, other))
        least = min(least, min(one, other))
    return least if classes == 1 else worst
