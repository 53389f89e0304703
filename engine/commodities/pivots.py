"""The primal simplex on the master problem: its pricing, its ratio test and its steps."""

import numpy as np

from netpivot.engine.commodities.working_basis import (
    CURSOR,
    FADED,
    NOTHING,
    OVER,
    PIVOTS,
    SIZE,
    SLACK,
    WORK,
    Choices,
    MasterBasis,
    MasterScratch,
    PathColumns,
    Terms,
    add_column,
    add_row,
    drop_row,
    exchange,
    length_of,
    subtract,
    swap_key,
)
from netpivot.engine.core.outcome import OPTIMAL, PAUSED
from netpivot.instances.arrays import Array
from netpivot.kernels.arithmetic import multiply_add, total
from netpivot.kernels.jit import entry, step
from netpivot.kernels.lanes import LANES
from netpivot.kernels.vectors import load, repeat

BLOCKED = -3  # the pivots stop for more room, or for a fresh inverse
_SLOT, _KEY, _ROW = range(3)  # what may block a step
LEAST_RATE = 1e-9  # a smaller one is rounding


@entry
def run_pivots(
    columns: PathColumns,
    choices: Choices,
    watched: Array,
    basis: MasterBasis,
    scratch: MasterScratch,
    terms: Terms,
    budget: int,
) -> int:
    """OPTIMAL, BLOCKED, or PAUSED when the work is beyond the budget."""
    while basis.counts[WORK] < budget:
        if basis.counts[SIZE] + 1 >= len(basis.path_at):
            return BLOCKED
        path, reduced, slope = _best_path(columns, choices, basis, scratch, terms)
        released, of_row, row_slope = _best_row(basis, terms)
        if path == NOTHING and released == NOTHING:
            return OPTIMAL
        sign = 1.0
        if path == NOTHING or row_slope > slope:
            path, reduced, sign = NOTHING, of_row, -1.0
            if basis.toll[basis.row_at[released]] < terms.least[basis.row_at[released]]:
                sign = 1.0
        _find_rates(columns, basis, scratch, path, released, sign)
        kind, index, length = _ratio_test(columns, watched, basis, scratch, path, terms.give)
        if kind == _ROW:
            scratch.rate[basis.counts[SIZE]] = scratch.of_row[index]
        _move(columns, watched, basis, scratch, path, length)
        if kind == NOTHING:
            return BLOCKED
        slot = index
        if kind == _KEY:
            slot = swap_key(columns, basis, scratch, index, path)
        elif kind == _ROW:
            slot = add_row(columns, basis, scratch, index)
        if slot != NOTHING:
            exchange(basis, scratch, slot, path, reduced)
        if path == NOTHING:
            drop_row(basis, released, slot, SLACK if sign > 0 else OVER, terms)
        basis.counts[PIVOTS] += 1
    return PAUSED


@step
def _best_path(
    columns: PathColumns, choices: Choices, basis: MasterBasis, scratch: MasterScratch, terms: Terms
) -> tuple[int, float, float]:
    """The steepest among the shortest paths of the next few trips that have one. Also its reduced cost and slope."""
    best, best_reduced, steepest, found, priced, at = NOTHING, 0.0, 0.0, 0, 0, basis.counts[CURSOR]
    for _ in range(len(choices.start) - 1):
        at = at + 1 if at + 2 < len(choices.start) else 0
        first, last = choices.start[at], choices.start[at + 1]
        key = basis.key[columns.trip[choices.path[first]]]
        of_key, own, least = length_of(columns, basis.toll, key), NOTHING, -terms.tolerance
        for path in choices.path[first:last]:
            reduced = 0.0 if basis.is_basic[path] else length_of(columns, basis.toll, path) - of_key
            if reduced < least:
                own, least = path, reduced
        priced += last - first
        if own != NOTHING:
            found += 1
            _solve_for(columns, basis, scratch, own, key)
            slope = least * least / (1 + _squares(scratch.rate, basis.counts[SIZE]))
            if slope > steepest:
                best, best_reduced, steepest = own, least, slope
        if found and (found >= terms.candidates or priced >= terms.block):
            break
    basis.counts[CURSOR] = at
    basis.counts[WORK] += priced * (4 + len(columns.row) // len(columns.cost))
    return best, best_reduced, steepest


@step
def _best_row(basis: MasterBasis, terms: Terms) -> tuple[int, float, float]:
    """The place of the steepest row whose toll is outside its box, its reduced cost and its slope."""
    best, best_reduced, steepest, size = NOTHING, 0.0, 0.0, basis.counts[SIZE]
    for place in range(size):
        row = basis.row_at[place]
        reduced = min(basis.toll[row] - terms.least[row], terms.most[row] - basis.toll[row])
        if reduced < -terms.tolerance:
            slope = reduced * reduced / (1 + _squares(basis.inverse[place], size))
            basis.counts[WORK] += size // 4
            if slope > steepest:
                best, best_reduced, steepest = place, reduced, slope
    return best, best_reduced, steepest


@step
def _squares(values: Array, size: int) -> float:
    sums, rest, whole = repeat(0.0), 0.0, size // LANES * LANES
    for index in range(0, whole, LANES):
        sums = multiply_add(load(values, index), load(values, index), sums)
    for index in range(whole, size):
        rest += values[index] * values[index]
    return total(sums) + rest


@step
def _solve_for(columns: PathColumns, basis: MasterBasis, scratch: MasterScratch, path: int, key: int) -> None:
    """The rates of the slots, if flow moves from this key to this path."""
    size = basis.counts[SIZE]
    for slot in range(size):
        scratch.rate[slot] = 0.0
    add_column(columns, path, 1.0, scratch.of_row)
    add_column(columns, key, -1.0, scratch.of_row)
    for own in (path, key):
        for index in range(columns.start[own], columns.start[own + 1]):
            row = columns.row[index]
            if scratch.of_row[row] != 0 and basis.place[row] >= 0:
                subtract(scratch.rate, -scratch.of_row[row], basis.inverse[basis.place[row]], size)
                basis.counts[WORK] += size // 4
            scratch.of_row[row] = 0.0


@step
def _find_rates(
    columns: PathColumns, basis: MasterBasis, scratch: MasterScratch, path: int, released: int, sign: float
) -> None:
    size, rate, work = basis.counts[SIZE], scratch.rate, 0
    if path == NOTHING:
        for slot in range(size):
            rate[slot] = sign * basis.inverse[released, slot]
    else:
        key = basis.key[columns.trip[path]]
        _solve_for(columns, basis, scratch, path, key)
        add_column(columns, path, 1.0, scratch.of_row)
        add_column(columns, key, -1.0, scratch.of_row)
        scratch.of_key[columns.trip[path]] = 1.0
    for slot in range(size):
        if abs(rate[slot]) < FADED:
            rate[slot] = 0.0
            continue
        own = basis.path_at[slot]
        scratch.of_key[columns.trip[own]] -= rate[slot]
        work += add_column(columns, own, -rate[slot], scratch.of_row)
        work += add_column(columns, basis.key[columns.trip[own]], rate[slot], scratch.of_row)
    basis.counts[WORK] += work + 8 * size


@step
def _note(scratch: MasterScratch, count: int, kind: int, index: int, left: float, rate: float) -> int:
    if rate > LEAST_RATE:
        scratch.blocker[count, 0], scratch.blocker[count, 1] = kind, index
        scratch.blocking[count, 0], scratch.blocking[count, 1] = max(left, 0.0), rate
    return count + (rate > LEAST_RATE)


@step
def _ratio_test(
    columns: PathColumns, watched: Array, basis: MasterBasis, scratch: MasterScratch, path: int, give: float
) -> tuple[int, int, float]:
    """Harris's: the fastest of those that block at about the same step. Returns its kind, its index and the step."""
    count = 0
    if path != NOTHING:
        trip = columns.trip[path]
        count = _note(scratch, count, _KEY, trip, basis.flow[basis.key[trip]], scratch.of_key[trip])
    for slot in range(basis.counts[SIZE]):
        if scratch.rate[slot]:
            trip = columns.trip[basis.path_at[slot]]
            count = _note(scratch, count, _SLOT, slot, basis.flow[basis.path_at[slot]], scratch.rate[slot])
            count = _note(scratch, count, _KEY, trip, basis.flow[basis.key[trip]], scratch.of_key[trip])
    for row in watched:
        if scratch.of_row[row] and basis.place[row] < 0:
            way = 1.0 if basis.place[row] == SLACK else -1.0
            count = _note(scratch, count, _ROW, row, way * basis.room[row], way * scratch.of_row[row])
    basis.counts[WORK] += 3 * len(watched) + 8 * count
    reach, best, fastest = np.inf, NOTHING, 0.0
    for index in range(count):
        reach = min(reach, (scratch.blocking[index, 0] + give) / scratch.blocking[index, 1])
    for index in range(count):
        left, rate = scratch.blocking[index, 0], scratch.blocking[index, 1]
        if left / rate <= reach and rate > fastest:
            best, fastest = index, rate
    if best == NOTHING:
        return NOTHING, 0, 0.0
    return scratch.blocker[best, 0], scratch.blocker[best, 1], scratch.blocking[best, 0] / fastest


@step
def _move(
    columns: PathColumns, watched: Array, basis: MasterBasis, scratch: MasterScratch, path: int, length: float
) -> None:
    if path != NOTHING:
        basis.flow[path] += length
        basis.flow[basis.key[columns.trip[path]]] -= length
        scratch.of_key[columns.trip[path]] = 0.0
    for slot in range(basis.counts[SIZE]):
        if scratch.rate[slot]:
            own = basis.path_at[slot]
            basis.flow[own] -= length * scratch.rate[slot]
            basis.flow[basis.key[columns.trip[own]]] += length * scratch.rate[slot]
            scratch.of_key[columns.trip[own]] = 0.0
    for row in watched:
        basis.room[row], scratch.of_row[row] = basis.room[row] - length * scratch.of_row[row], 0.0
