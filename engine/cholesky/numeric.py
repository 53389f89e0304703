"""The factorization L D L' beyond the fringe: panel by panel and left-looking, on any number of threads.

A thread takes the next task, which is a small subtree or one panel above those. It waits for each earlier panel that
it needs. The updates of a panel are applied in one fixed order, so the digits do not depend on the threads.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.cholesky.assembly import LEAST_PIVOT, LOST_SHARE, Factor
from netpivot.engine.cholesky.symbolic import COUNT, FIRST, SOURCE, Panels
from netpivot.engine.cholesky.tiles import Block, TileScratch, subtract_block
from netpivot.instances.arrays import Array
from netpivot.kernels.arithmetic import multiply_add
from netpivot.kernels.atomics import count_up, observe
from netpivot.kernels.indexed import lanes_between
from netpivot.kernels.jit import entry, signed, step
from netpivot.kernels.lanes import LANES
from netpivot.kernels.vectors import load, repeat, store

PANEL, END, UPDATE = range(3)  # slots of a thread's cursor
FRESH = -1  # in place of an update: the panel is not yet begun
MOST_SPINS = 200_000  # some 50 microseconds, after which a waiting thread lets another have the core


class Tasks(NamedTuple):
    panels: Array  # rows: a task's first panel, and the one after its last
    taken: Array  # one int64
    is_done: Array  # int64, by panel


@entry
def factor_panels(
    panels: Panels, factor: Factor, tasks: Tasks, last_task: int, scratch: TileScratch, cursor: Array
) -> bool:
    """True once the tasks before `last_task` are all taken. False if it has waited long, and is to be called again."""
    while True:
        if cursor[PANEL] == cursor[END]:
            task = count_up(tasks.taken, 0)
            if task >= last_task:
                return True
            cursor[PANEL], cursor[END], cursor[UPDATE] = tasks.panels[task, 0], tasks.panels[task, 1], FRESH
        panel = cursor[PANEL]
        own = block_of(panels, panel, 0)
        if cursor[UPDATE] == FRESH:
            for index in range(own.height):
                scratch.place[panels.row[np.uint64(own.row + index)]] = index
            cursor[UPDATE] = panels.update_start[panel]
        for update in range(cursor[UPDATE], panels.update_start[panel + 1]):
            source, spins = signed(panels.updates[update, SOURCE]), 0
            while not observe(tasks.is_done, source):
                if (spins := spins + 1) > MOST_SPINS:
                    cursor[UPDATE] = update
                    return False
            block = block_of(panels, source, signed(panels.updates[update, FIRST]))
            subtract_block(
                factor.values, factor.pivots, panels.row, block, signed(panels.updates[update, COUNT]), own, scratch
            )
        for left in range(0, own.width, LANES):
            count = min(LANES, own.width - left)
            if left:
                block = Block(own.value + left, own.stride, own.row + left, own.height - left, own.pivot, left)
                subtract_block(factor.values, factor.pivots, panels.row, block, count, own, scratch)
            _factor_columns(factor, own, left, count, scratch.packed)
        count_up(tasks.is_done, panel)
        cursor[PANEL], cursor[UPDATE] = panel + 1, FRESH


@step
def block_of(panels: Panels, panel: int, top: int) -> Block:
    at, after = np.uint64(panel), np.uint64(panel + 1)
    row, first = panels.row_start[at], panels.first[at]
    height = panels.row_start[after] - row
    stride = (height + LANES - 1) & -LANES
    return Block(panels.value_start[at] + top, stride, row + top, height - top, first, panels.first[after] - first)


@step
def _factor_columns(factor: Factor, own: Block, left: int, count: int, scales: Array) -> None:
    """At most a vector's worth, which lack only their own updates. Each gets zeros down to its diagonal."""
    values, corner, first = factor.values, own.value + left * own.stride + left, own.pivot + left
    for column in range(count):
        start, vertex = corner + column * own.stride, np.uint64(first + column)
        pivot, earlier = factor.pivots[vertex] + values[np.uint64(start + column)], 0
        while earlier < column:
            entry = values[np.uint64(corner + earlier * own.stride + column)]
            scales[np.uint64(earlier)] = scale = -entry * factor.pivots[np.uint64(first + earlier)]
            pivot, earlier = pivot + scale * entry, earlier + 1
        if not factor.sign[vertex] * pivot > LOST_SHARE * factor.size[vertex]:  # as in the fringe
            pivot = factor.sign[vertex] * max(factor.size[vertex], abs(pivot), LEAST_PIVOT)
        inverse = 1 / pivot
        factor.pivots[vertex], factor.inverses[vertex] = pivot, inverse
        for top in range(0, own.stride - left, LANES):
            entries, earlier = load(values, start + top), 0
            while earlier < column:
                source = load(values, corner + earlier * own.stride + top)
                entries = multiply_add(source, repeat(scales[np.uint64(earlier)]), entries)
                earlier += 1
            store(values, start + top, inverse * entries)
        store(values, start, lanes_between(load(values, start), column + 1, LANES))
