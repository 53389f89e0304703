"""The basis of the master problem, in which each trip chooses among its known paths.

Each trip has a key path, which takes what its other paths leave (Dantzig and Van Slyke's generalized upper bounds). So
the working basis has only a row for each limit that is tight, and a column for each other basic path: that path less
its key. It is small, and its inverse is kept dense.

Each toll is kept within a box (Marsten, Hogan and Blankenship's boxstep). A row may be over its limit if its toll is at
the top of the box, and slack if it is at the bottom.
"""

from typing import NamedTuple

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.kernels.jit import signed, step

SLACK, OVER = -1, -2  # in place of a row's place in the working basis
NOTHING = -1
SIZE, CURSOR, PIVOTS, WORK = range(4)  # slots of `MasterBasis.counts`
FADED = 1e-13  # a smaller entry of the inverse is rounding, since the rows are scaled to entries of about 1


class PathColumns(NamedTuple):
    """By path. Its entries are those in the rows that are watched."""

    start: Array
    row: Array
    value: Array
    cost: Array
    trip: Array


class Choices(NamedTuple):
    """The paths of the trips that have several, trip by trip."""

    start: Array
    path: Array


class MasterBasis(NamedTuple):
    key: Array  # by trip
    flow: Array  # by path
    is_basic: Array  # by path, and for keys too
    path_at: Array  # by slot, which is a column of the working basis
    row_at: Array  # by place, which is a row of it
    inverse: Array  # by place and slot
    place: Array  # by row, or SLACK or OVER
    toll: Array  # by row
    room: Array  # by row: its limit less its use
    counts: Array


class MasterScratch(NamedTuple):
    rate: Array  # by slot: how fast its path loses flow
    of_row: Array  # how fast its use grows. It is zero between pivots
    of_key: Array  # by trip: how fast its key loses flow. Likewise
    blocker: Array  # rows: a kind and an index
    blocking: Array  # rows: what is left, and how fast that goes
    slots: Array
    values: Array


class Terms(NamedTuple):
    least: Array  # by row: the ends of its toll's box
    most: Array
    tolerance: float  # of a reduced cost
    give: float  # by which a step may overrun a bound, to reach a larger pivot
    candidates: int  # eligible paths to compare before the best is taken
    block: int  # paths to price, after which fewer will do


@step
def length_of(columns: PathColumns, toll: Array, path: int) -> float:
    length = columns.cost[path]
    for index in range(columns.start[path], columns.start[path + 1]):
        length += columns.value[index] * toll[columns.row[index]]
    return length


@step
def add_column(columns: PathColumns, path: int, factor: float, by_row: Array) -> int:
    """Returns the work."""
    for index in range(columns.start[path], columns.start[path + 1]):
        by_row[columns.row[index]] += factor * columns.value[index]
    return 2 + signed(columns.start[path + 1] - columns.start[path])


@step
def subtract(target: Array, factor: float, source: Array, size: int) -> None:
    for slot in range(np.uint64(size)):
        target[slot] -= factor * source[slot]


@step
def swap_key(columns: PathColumns, basis: MasterBasis, scratch: MasterScratch, trip: int, path: int) -> int:
    """Another basic path becomes the key. Returns the old key's slot, or NOTHING if that is the entering path."""
    count, old, size = 0, basis.key[trip], basis.counts[SIZE]
    for slot in range(size):
        if columns.trip[basis.path_at[slot]] == trip:
            scratch.slots[count], count = slot, count + 1
    if not count:
        basis.key[trip], basis.is_basic[path], basis.is_basic[old], basis.flow[old] = path, True, False, 0.0
        return NOTHING
    own = scratch.slots[0]
    for place in range(size + 1):
        line, summed = basis.inverse[place] if place < size else scratch.rate, 0.0
        for slot in scratch.slots[:count]:
            summed -= line[slot]
        line[own] = summed
    scratch.rate[own] += path != NOTHING and columns.trip[path] == trip
    basis.key[trip], basis.path_at[own] = basis.path_at[own], old
    return own


@step
def _entry_of(columns: PathColumns, path: int, row: int) -> float:
    summed = 0.0
    for index in range(columns.start[path], columns.start[path + 1]):
        summed += columns.value[index] if columns.row[index] == row else 0.0
    return summed


@step
def add_row(columns: PathColumns, basis: MasterBasis, scratch: MasterScratch, row: int) -> int:
    """With its own slack in a new slot, which is returned."""
    size, count = basis.counts[SIZE], 0
    for slot in range(size):
        path = basis.path_at[slot]
        value = _entry_of(columns, path, row) - _entry_of(columns, basis.key[columns.trip[path]], row)
        if value != 0:
            scratch.slots[count], scratch.values[count], count = slot, value, count + 1
    for place in range(size):
        summed = 0.0
        for index in range(count):
            summed -= scratch.values[index] * basis.inverse[place, scratch.slots[index]]
        basis.inverse[place, size], basis.inverse[size, place] = summed, 0.0
    basis.inverse[size, size], basis.row_at[size], basis.path_at[size] = 1.0, row, NOTHING
    basis.place[row], basis.counts[SIZE] = size, size + 1
    basis.counts[WORK] += size * (count + 4 + len(columns.row) // len(columns.cost))
    return size


@step
def exchange(basis: MasterBasis, scratch: MasterScratch, slot: int, path: int, reduced: float) -> None:
    size, inverse_rate = basis.counts[SIZE], 1 / scratch.rate[slot]
    for place in range(size):
        line = basis.inverse[place]
        if abs(line[slot]) < FADED:
            line[slot] = 0.0
            continue
        factor = line[slot] * inverse_rate
        subtract(line, factor, scratch.rate, size)
        line[slot] = factor
        basis.toll[basis.row_at[place]] -= reduced * factor
        basis.counts[WORK] += size // 4
    old = basis.path_at[slot]
    if old != NOTHING:
        basis.is_basic[old], basis.flow[old] = False, 0.0
    basis.path_at[slot] = path
    if path != NOTHING:
        basis.is_basic[path] = True


@step
def drop_row(basis: MasterBasis, place: int, slot: int, state: int, terms: Terms) -> None:
    """A row whose slack or excess has entered this slot. The last place and slot fill the gaps."""
    last, row = basis.counts[SIZE] - 1, basis.row_at[place]
    for index in range(last + 1):
        basis.inverse[place, index] = basis.inverse[last, index]
    for index in range(last):
        basis.inverse[index, slot] = basis.inverse[index, last]
    basis.row_at[place], basis.path_at[slot], basis.counts[SIZE] = basis.row_at[last], basis.path_at[last], last
    basis.place[basis.row_at[place]] = place
    basis.place[row], basis.toll[row] = state, terms.most[row] if state == OVER else terms.least[row]
