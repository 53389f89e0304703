"""The work of the panels beyond the fringe, and how it is cut into tasks for the threads."""

import numpy as np

from netpivot.engine.cholesky.symbolic import COUNT, FIRST, SOURCE, Panels
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import entry

SUBTREE_SHARE = 1 / 40  # of the work: a subtree with less is one task
LEAST_TASK = 30_000  # work units
# Work units, as measured on the benchmarks.
FLOP_WORK = 0.024  # for a multiplication in a tile
SCATTER_WORK = 0.2  # for an entry that an update changes
UPDATE_WORK = 25
COLUMN_WORK = 12


def make_tasks(panels: Panels, above: Array) -> tuple[Array, Array, bool]:
    """The tasks, their work, and whether they suit threads.

    The small subtrees come first, and then the other panels by their height, so that threads seldom wait.
    """
    above = np.maximum(above[panels.fringe :] - panels.fringe, NONE)
    work, (first, level) = np.zeros(len(above)), np.zeros((2, len(above)), np.int64)
    _count_work(panels, work)
    total = np.append(0, np.cumsum(work))
    _find_subtrees(above, total, first, level)
    ends = np.flatnonzero((level > 0) | (above == NONE) | (level[above] > 0))
    starts = np.where(level[ends] > 0, ends, first[ends])
    # Small neighbours share a task, or thousands of leaves, or of links in a chain, would be handed out one by one.
    level, is_chained = level[ends], np.roll(above[ends], 1) == starts
    batch = total[starts] // np.where(level > 0, LEAST_TASK, SUBTREE_SHARE * total[-1] + 1)
    is_alike = np.where(level > 0, is_chained & (np.roll(level, 1) > 0), np.roll(level, 1) == 0)
    firsts = np.flatnonzero((np.diff(batch, prepend=-1) != 0) | ~is_alike)
    lasts = np.append(firsts[1:], len(starts))[: len(firsts)] - 1
    order = np.argsort(level[lasts], kind="stable")
    tasks, work = np.column_stack([starts[firsts], ends[lasts] + 1])[order], np.diff(total)
    is_shared = (level == 0) | (work[ends] >= LEAST_TASK / 4)
    shared = (total[ends + 1] - total[starts])[is_shared].sum()
    return panels.fringe + tasks, total[tasks[:, 1]] - total[tasks[:, 0]], bool(shared > total[-1] / 2)


@entry
def _count_work(panels: Panels, work: Array) -> None:
    for index in range(len(work)):
        panel = panels.fringe + index
        width = panels.first[panel + 1] - panels.first[panel]
        height = panels.row_start[panel + 1] - panels.row_start[panel]
        work[index] = width * (COLUMN_WORK + height * (2 * SCATTER_WORK + FLOP_WORK * width / 2))
        for update in range(panels.update_start[panel], panels.update_start[panel + 1]):
            source, count = np.int64(panels.updates[update, SOURCE]), panels.updates[update, COUNT]
            rows = panels.row_start[source + 1] - panels.row_start[source] - panels.updates[update, FIRST]
            inner, is_run = panels.first[source + 1] - panels.first[source], rows == height
            work[index] += UPDATE_WORK + rows * count * (FLOP_WORK * inner + (0 if is_run else SCATTER_WORK))


@entry
def _find_subtrees(above: Array, total: Array, first: Array, level: Array) -> None:
    """Each subtree's first panel. The level is 0 in a small subtree, and else the height above those."""
    for panel in range(len(above)):
        first[panel] = panel
    for panel in range(len(above)):
        if total[panel + 1] - total[first[panel]] > SUBTREE_SHARE * total[-1]:
            level[panel] += 1
        if above[panel] != NONE:
            first[above[panel]] = min(first[above[panel]], first[panel])
            level[above[panel]] = max(level[above[panel]], level[panel])
