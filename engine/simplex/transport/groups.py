"""Points in the order of a k-d tree, and neighbours gathered into groups of nearly equal size as its leaves.

Each split falls on the highest power of two that it can. So every aligned run of 2^k points, or groups, is one cell.
"""

import math

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry, leading_zeros, step


def tree_order(points: Array) -> Array:
    return _ordered(np.array(points, np.float64, order="C"), np.arange(len(points)), len(points))


def gather(points: Array, weights: Array, most: int) -> tuple[Array, Array, Array]:
    """Each group's centre, the member nearest to that, and its whole weight. Zeros are left out."""
    points, members = np.array(points, np.float64, order="C"), np.flatnonzero(weights)
    groups = min(most, len(members))
    centres, (leaders, totals) = np.empty((groups, points.shape[1])), np.empty((2, groups), np.int64)
    _lead_groups(points, weights, _ordered(points, members, groups), centres, leaders, totals)
    return centres, leaders, totals


def _ordered(points: Array, order: Array, groups: int) -> Array:
    _split(points, order, groups, np.empty((64, 2), np.int64))
    return order


@entry
def _split(points: Array, order: Array, groups: int, stack: Array) -> None:
    """The stack holds ranges of groups. Group g starts at `g * len(order) // groups` in the order."""
    stack[0, 0], stack[0, 1], depth = 0, groups, 1
    while depth:
        depth -= 1
        low, high = stack[depth, 0], stack[depth, 1]
        if high - low > 1:
            start = low * len(order) // groups
            middle = low + (1 << (63 - leading_zeros(high - low - 1)))
            members = order[start : high * len(order) // groups]
            _select(points, _widest_axis(points, members), members, middle * len(order) // groups - start)
            stack[depth, 1], stack[depth + 1, 0], stack[depth + 1, 1] = middle, middle, high
            depth += 2


@entry
def _lead_groups(points: Array, weights: Array, order: Array, centres: Array, leaders: Array, totals: Array) -> None:
    for group in range(len(leaders)):
        members = order[group * len(order) // len(leaders) : (group + 1) * len(order) // len(leaders)]
        leaders[group], totals[group] = _lead(points, weights, members, centres[group])


@step
def _widest_axis(points: Array, members: Array) -> int:
    """Judged on a few dozen members."""
    widest, best = 0, -1.0
    for axis in range(points.shape[1]):
        low, high = math.inf, -math.inf
        for place in range(0, len(members), 1 + len(members) // 32):
            low, high = min(low, points[members[place], axis]), max(high, points[members[place], axis])
        if high - low > best:
            widest, best = axis, high - low
    return widest


@step
def _select(points: Array, axis: int, members: Array, rank: int) -> None:
    """Hoare's selection: afterwards, no member before `rank` lies beyond one from there on."""
    low, high = 0, len(members) - 1
    while low < high:
        bound, left, right = points[members[rank], axis], low, high
        while left <= right:
            while points[members[left], axis] < bound:
                left += 1
            while points[members[right], axis] > bound:
                right -= 1
            if left <= right:
                members[left], members[right] = members[right], members[left]
                left, right = left + 1, right - 1
        low, high = left if right < rank else low, right if rank < left else high


@step
def _lead(points: Array, weights: Array, members: Array, centre: Array) -> tuple[int, int]:
    total, leader, nearest = 0, members[0], math.inf
    for member in members:
        total += weights[member]
    for axis in range(len(centre)):
        centre[axis] = 0.0
        for member in members:
            centre[axis] += weights[member] / total * points[member, axis]
    for member in members:
        distance = 0.0
        for axis in range(len(centre)):
            distance += (points[member, axis] - centre[axis]) ** 2
        if distance < nearest:
            leader, nearest = member, distance
    return leader, total
