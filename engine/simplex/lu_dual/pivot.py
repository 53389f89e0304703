"""The pivot loop, with exact steepest-edge weights."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.matrix import SparseMatrix
from netpivot.engine.core.outcome import OPTIMAL, PAUSED
from netpivot.engine.core.sparse import Sparse
from netpivot.engine.simplex.lu_dual.lu import UPDATE_VISITS, VISITS, Lu, slots_for
from netpivot.engine.simplex.lu_dual.ratio_test import (
    ALPHA,
    COLUMN,
    REDUCED,
    WAY,
    WIDTH,
    PivotRow,
    add_row,
    choose_entering,
    take_dual_step,
)
from netpivot.engine.simplex.lu_dual.solves import (
    btran_lower,
    btran_upper,
    finish_update,
    ftran_lower,
    ftran_upper,
    is_full,
    list_entries,
    note_eta,
    note_spike,
    put,
)
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import entry, lap, signed, step, ticks, trailing_zeros, unsigned
from netpivot.kernels.lanes import LANES
from netpivot.kernels.vectors import least, lesser, load

# Further results of the loop. BLOCKED: no column can make a variable feasible, as the row that is listed proves.
# INACCURATE: a pivot's value by its row is not its value by its column. STALE: it is time to factor.
BLOCKED, INACCURATE, STALE = -3, -4, -5
PIVOT_TYPES = ("dual", "flips", "degenerate")
PIVOTS, FLIPS, DEGENERATE, LISTED = range(4)  # slots of the counts
STEPS = ("select", "row", "ratio_test", "flows", "exchange")
SELECT, ROW, RATIO_TEST, FLOWS, EXCHANGE, LAST_LAP = range(6)
VALUE, UPPER, WEIGHT = range(3)  # of a basic variable's record
LEAST_WEIGHT = 1e-4
AGREEMENT = 1e-7


class Basics(NamedTuple):
    """By slot. A merit is minus the squared infeasibility over the weight, as in the steepest edge.

    It is also divided by the weight's square root. On a network the weight is the length of the row, and so the cost
    of the pivot. With several commodities, putting long rows off in this way saves over half of the work.
    """

    record: Array
    merit: Array
    best: Array  # the least merit among each 64 slots
    slack: float  # by which a bound may be overstepped
    longest: float  # the weight beyond which a row is taken to be no dearer


class LuWorkspace(NamedTuple):
    vector: Sparse  # empty between uses, like the next
    overlap: Sparse  # the leaving row of the inverse times each of the others
    place: Array  # a vector's entries
    value: Array
    counts: Array
    laps: Array


class LuColumns(NamedTuple):
    """The artificial variables follow the program's. They have no width, and `by_row` leaves them out."""

    matrix: SparseMatrix
    by_row: SparseMatrix
    cost: Array  # perturbed and shifted
    row: PivotRow


def make_basics(rows: int, slack: float) -> Basics:
    slots = slots_for(rows)
    return Basics(np.zeros((slots, 3)), np.zeros(slots), np.zeros(-(-slots // (64 * LANES)) * LANES), slack, rows + 0.0)


def make_workspace(rows: int) -> LuWorkspace:
    slots = slots_for(rows)
    vector, overlap = (Sparse(np.zeros(slots), np.zeros(slots // 64, np.int64)) for _ in range(2))
    lists = (np.empty(slots + 1, np.uint32), np.empty(slots + 1))
    counts = np.zeros(LISTED + 1, np.int64)
    return LuWorkspace(vector, overlap, *lists, counts, np.zeros(LAST_LAP + 1, np.int64))


def held_columns(lu: Lu, basics: Basics) -> tuple[Array, Array]:
    """The basic columns, and their weights."""
    slots = np.flatnonzero(lu.column_at != NONE)
    return lu.column_at[slots], basics.record[slots, WEIGHT]


def listed_row(lu: Lu, space: LuWorkspace) -> Array:
    """After BLOCKED: Farkas's weights, by row."""
    y, count = np.zeros(len(lu.row_at)), space.counts[LISTED]
    y[lu.row_at[space.place[:count]]] = space.value[:count]
    return y


@entry
def run_pivots(columns: LuColumns, lu: Lu, basics: Basics, space: LuWorkspace, budget: int, factor_visits: int) -> int:
    record, laps, space.laps[LAST_LAP] = columns.row.record, space.laps, ticks()
    most = lu.counts[VISITS] + lu.counts[UPDATE_VISITS] + budget
    while lu.counts[VISITS] + lu.counts[UPDATE_VISITS] < most:
        if is_full(lu) or lu.counts[UPDATE_VISITS] > factor_visits:
            return STALE
        slot = _choose_leaving(basics)
        lap(laps, SELECT)
        if slot == NONE:
            return OPTIMAL
        value, assumed = basics.record[slot, VALUE], basics.record[slot, WEIGHT]
        weight = basics.record[slot, WEIGHT] = find_row(lu, space, slot)
        if assumed < weight / 4:  # it only seemed the best
            rate_slot(basics, slot)
            find_best(basics, slot >> 6)
            continue
        sense, bound = (1.0, basics.record[slot, UPPER]) if value > 0 else (-1.0, 0.0)
        touched = price_row(columns, lu, space, sense)
        lap(laps, ROW)
        entering, flips, visits = choose_entering(columns.row, touched, abs(value - bound) - basics.slack)
        lu.counts[VISITS] += 3 * touched + visits + len(basics.best) + 100
        lap(laps, RATIO_TEST)
        if entering == NONE:
            take_dual_step(columns.row, touched, 0.0)
            for position in range(space.counts[LISTED]):
                space.value[position] *= sense
            return BLOCKED
        alpha = record[entering, ALPHA]
        if record[entering, REDUCED] * record[entering, WAY] <= 0:
            columns.cost[entering] -= record[entering, REDUCED]
            record[entering, REDUCED] = 0.0
            space.counts[DEGENERATE] += 1
        dual_step = record[entering, REDUCED] / alpha
        take_dual_step(columns.row, touched, dual_step)
        lap(laps, RATIO_TEST)
        _find_moves(columns, lu, basics, space, entering, flips)
        lap(laps, FLOWS)
        pivot = space.vector.value[slot]
        if not abs(pivot - sense * alpha) <= AGREEMENT * abs(alpha):
            return INACCURATE
        length, leaving = (basics.record[slot, VALUE] - bound) / pivot, lu.column_at[slot]
        new = finish_update(lu, slot, entering, pivot)
        start = 0.0 if record[entering, WAY] > 0 else record[entering, WIDTH]
        basics.record[new, VALUE], basics.record[new, UPPER] = start + length, record[entering, WIDTH]
        basics.record[new, WEIGHT], space.vector.value[slot] = max(weight / pivot**2, LEAST_WEIGHT), 0.0
        basics.record[slot, VALUE] = 0.0
        record[entering, WAY], record[leaving, WAY], record[leaving, REDUCED] = 0.0, -sense, -sense * dual_step
        put(space.vector, new, 0.0)
        lu.counts[VISITS] += 4 * _move_basics(basics, space, length, 1 / pivot, weight)
        empty(space.overlap)
        space.counts[PIVOTS] += 1
        lap(laps, EXCHANGE)
    return PAUSED


@step
def _choose_leaving(basics: Basics) -> int:
    merits = load(basics.best, 0)
    for index in range(LANES, len(basics.best), LANES):
        merits = lesser(load(basics.best, index), merits)
    merit, word = least(merits), 0
    if not merit < 0:
        return NONE
    while basics.best[unsigned(word)] != merit:
        word += 1
    slot = 64 * word
    while basics.merit[unsigned(slot)] != merit:
        slot += 1
    return slot


@step
def rate_slot(basics: Basics, slot: int) -> None:
    record = basics.record
    beyond = max(-record[slot, VALUE], record[slot, VALUE] - record[slot, UPPER])
    basics.merit[slot] = 0.0
    if beyond > basics.slack:
        weight = record[slot, WEIGHT]
        basics.merit[slot] = -beyond * beyond / (weight * np.sqrt(min(max(weight, 1.0), basics.longest)))


@step
def find_best(basics: Basics, word: int) -> None:
    merits = load(basics.merit, 64 * word)
    for index in range(LANES, 64, LANES):
        merits = lesser(load(basics.merit, 64 * word + index), merits)
    basics.best[word] = least(merits)


@step
def find_row(lu: Lu, space: LuWorkspace, slot: int) -> float:
    """List the slot's row of the inverse. Returns its squared length."""
    put(space.vector, slot, 1.0)
    btran_upper(lu, space.vector)
    note_eta(lu, space.vector)
    btran_lower(lu, space.vector)
    space.counts[LISTED], weight = list_entries(space.vector, space.place, space.value, 0, True), 0.0
    for value in space.value[: space.counts[LISTED]]:
        weight += value * value
    return max(weight, LEAST_WEIGHT)


@step
def price_row(columns: LuColumns, lu: Lu, space: LuWorkspace, sense: float) -> int:
    touched = 0
    for position in range(space.counts[LISTED]):
        row = lu.row_at[space.place[position]]
        touched = add_row(columns.by_row, row, sense * space.value[position], columns.row, touched)
        lu.counts[VISITS] += 6 + columns.by_row.start[row + 1] - columns.by_row.start[row]
    return touched


@step
def put_column(matrix: SparseMatrix, lu: Lu, column: int, factor: float, vector: Sparse) -> None:
    for position in range(matrix.start[column], matrix.start[column + 1]):
        put(vector, lu.slot_of[matrix.row[position]], factor * matrix.value[position])


@step
def _find_moves(columns: LuColumns, lu: Lu, basics: Basics, space: LuWorkspace, entering: int, flips: int) -> None:
    """Flip the columns that were passed. Then solve for the overlaps, and for the entering column."""
    record = columns.row.record
    for position in range(flips):
        column = signed(columns.row.candidates[position, COLUMN])
        put_column(columns.matrix, lu, column, record[column, WAY] * record[column, WIDTH], space.vector)
        record[column, WAY] = -record[column, WAY]
    space.counts[FLIPS] += flips
    for stage in range(0 if flips else 1, 3):  # a loop, so that FTRAN is compiled once
        vector = space.overlap if stage == 1 else space.vector
        for position in range(space.counts[LISTED] if stage == 1 else 0):
            put(vector, space.place[position], space.value[position])
        if stage == 2:
            put_column(columns.matrix, lu, entering, 1.0, vector)
        ftran_lower(lu, vector)
        if stage == 2:
            note_spike(lu, vector)
        ftran_upper(lu, vector)
        if stage == 0:
            lu.counts[VISITS] += 4 * _move_basics(basics, space, 1.0, 0.0, 0.0)


@step
def _move_basics(basics: Basics, space: LuWorkspace, length: float, inverse: float, weight: float) -> int:
    """Against `vector`, which is emptied. Given the pivot's inverse and its row's weight, also update the weights."""
    record, vector, moved = basics.record, space.vector, 0
    for word in range(len(vector.bits)):
        bits = vector.bits[word]
        if bits:
            while bits:
                slot, bits = unsigned(64 * word + trailing_zeros(bits)), bits & (bits - 1)
                rate, vector.value[slot], moved = vector.value[slot], 0.0, moved + 1
                change = rate * inverse * (rate * inverse * weight - 2 * space.overlap.value[slot])
                record[slot, VALUE] -= length * rate
                record[slot, WEIGHT] = max(record[slot, WEIGHT] + change, LEAST_WEIGHT)
                rate_slot(basics, slot)
            vector.bits[word] = 0
            find_best(basics, word)
    return moved


@step
def empty(vector: Sparse) -> None:
    for word in range(len(vector.bits)):
        bits, vector.bits[word] = vector.bits[word], 0
        while bits:
            vector.value[unsigned(64 * word + trailing_zeros(bits))], bits = 0.0, bits & (bits - 1)


@entry
def rate_all(basics: Basics) -> None:
    for slot in range(len(basics.merit)):
        rate_slot(basics, slot)
    for word in range(len(basics.merit) >> 6):
        find_best(basics, word)


@entry
def solve_dense(lu: Lu, vector: Sparse, transposed: bool) -> None:
    """For freshly made factors, and a vector that has all its bits set."""
    if transposed:
        btran_upper(lu, vector)
        btran_lower(lu, vector)
    else:
        ftran_lower(lu, vector)
        ftran_upper(lu, vector)
