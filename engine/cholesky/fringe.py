"""The fringe of the elimination tree: the short columns near its leaves, which on a network are most of the factor.

Such a column has too little arithmetic to repay a panel's bookkeeping. But the columns of one level of the tree do not
depend on one another, so they are numbered first, level by level, and eliminated a slice at a time.
"""

import numpy as np

from netpivot.engine.cholesky.symbolic import Panels
from netpivot.engine.core.slices import Sliced
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.indexed import whole_vectors
from netpivot.kernels.jit import entry
from netpivot.kernels.lanes import LANES

LONGEST = 24  # entries of a column in a slice. The list of its outer product's addresses grows as their square
LEAST_LEVEL = 3  # vertices. With fewer, most of a slice would be padding
WINDOW = 8192  # vertices in postorder whose levels are eliminated together, so that they stay in the cache


def number_fringe(parent: Array, count: Array) -> tuple[Array, int, int]:
    """From the postorder: each vertex's new number, the size of the fringe, and the size of the whole.

    Both sizes count the vertices without entries that pad each level to whole slices.
    """
    level, population = np.zeros(len(parent) + 1, np.int64), np.zeros(len(parent) + 1, np.int64)
    levels = _find_levels(parent, count, WINDOW, level, population)
    level, number = level[:-1], np.empty(len(parent), np.int32)
    free = np.append(0, np.cumsum(whole_vectors(population[:levels])))
    fringe, others = int(free[-1]), np.flatnonzero(level == NONE)
    _number_levels(np.argsort(np.minimum(count, LONGEST).astype(np.uint8), kind="stable"), level, free, number)
    number[others] = np.arange(fringe, fringe + len(others))
    return number, fringe, fringe + len(others)


@entry
def _find_levels(parent: Array, count: Array, window: int, level: Array, population: Array) -> int:
    """The levels are numbered on from window to window. A vertex outside the fringe gets NONE, as its parent does."""
    levels = 0
    for first in range(0, len(parent), window):
        end, highest = min(first + window, len(parent)), levels
        for vertex in range(first, end):
            if level[vertex] == NONE or count[vertex] > LONGEST:
                level[vertex] = level[parent[vertex]] = NONE
                continue
            level[vertex] = own = max(level[vertex], levels)
            population[own], highest = population[own] + 1, max(highest, own)
            if parent[vertex] < end and level[parent[vertex]] != NONE:
                level[parent[vertex]] = max(level[parent[vertex]], own + 1)
        while population[levels] >= LEAST_LEVEL:
            levels += 1
        for own in range(levels, highest + 1):
            population[own] = 0
        for vertex in range(first, end):
            if level[vertex] == NONE or level[vertex] >= levels:
                level[vertex] = level[parent[vertex]] = NONE
    return levels


@entry
def _number_levels(order: Array, level: Array, free: Array, number: Array) -> None:
    for vertex in order:
        if level[vertex] != NONE:
            number[vertex] = free[level[vertex]]
            free[level[vertex]] += 1


def fringe_slices(panels: Panels) -> Sliced:
    """Without values, which each factor has for itself."""
    start = panels.value_start[: panels.fringe + 1 : LANES].copy()
    _copy_rows(panels, row := np.tile(np.arange(LANES, dtype=np.uint32), start[-1] // LANES))
    return Sliced(start, row, np.empty(0))


@entry
def _copy_rows(panels: Panels, row: Array) -> None:
    for vertex in range(panels.fringe):
        place, position = panels.value_start[vertex], panels.row_start[vertex]
        while (position := position + 1) < panels.row_start[vertex + 1]:
            row[place] = panels.row[position]
            place += LANES
