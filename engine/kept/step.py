"""One step of a simulation as one compiled call: take the changes, pivot, write the answer, and prove it.

The pivots are those of the dual simplex on an LU factorization, which wants every column to rise from zero. So each
round measures the columns from their lower bounds. A column whose reduced cost points to its other bound moves there,
which is how new costs are met. A bound that is missing, or far beyond all flows, has a stand-in nearer by. Rounds go on
until one needs no pivot and leaves no column on a stand-in, so the answer is always computed afresh from the data.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.matrix import add_column
from netpivot.engine.core.outcome import OPTIMAL, PAUSED
from netpivot.engine.core.tolerances import LAST_DIGITS, PRICE_RELATIVE
from netpivot.engine.kept.form import KeptForm, first_activity, set_arc_bounds, set_costs, set_row_bounds
from netpivot.engine.kept.numbers import CAPACITY, COST, LOWER, SUPPLY, Fields
from netpivot.engine.proof.quick_decimal import Structure, prove
from netpivot.engine.simplex.lu_dual.lu import UPDATE_VISITS, UPDATES, VISITS, Lu
from netpivot.engine.simplex.lu_dual.pivot import (
    DEGENERATE,
    FLIPS,
    PIVOTS,
    UPPER,
    VALUE,
    Basics,
    LuColumns,
    LuWorkspace,
    find_best,
    rate_slot,
    run_pivots,
)
from netpivot.engine.simplex.lu_dual.ratio_test import DUAL_TOLERANCE, REDUCED, WAY, WIDTH
from netpivot.engine.simplex.lu_dual.solves import btran_lower, btran_upper, ftran_lower, ftran_upper
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.handles import HandleType
from netpivot.kernels.jit import entry, step, unsigned

UNSETTLED = -6  # a result beside the pivot loop's and the proof's: the rounds do not end, or the numbers overflow
# The end of an answer, after its flows and prices. The first three are counts, as in the pivot loop.
WORK, OBJECTIVE, TAIL = 3, 4, 5
# Slots of the status. LARGEST is the largest value in the last answer, and REACH how far off the stand-ins are.
IS_PRICED, IS_SHIFTED, IS_PAUSED, ROUNDS, SLACK, LARGEST, REACH, SLICE, FACTOR_VISITS = range(9)
MOST_ROUNDS = 12
FIRST_REACH = 16.0  # times the largest value
FURTHER_REACH = 1024.0  # times the last reach, if an optimum rests on a stand-in
PRIMAL_TOLERANCE = 1e-10  # of a typical flow, which is a tenth of what the proof allows
ROUND_WORK = 4  # work units for an entry of the matrix
_HUGE = 1e140  # beyond which the pivots' squares could overflow


class Kept(NamedTuple):
    form: KeptForm
    structure: Structure
    fields: Fields
    changed: Array  # as in `Numbers`
    columns: LuColumns  # whose costs the pivots may shift
    basics: Basics
    space: LuWorkspace
    cost: Array  # by column, like the next four
    lower: Array
    upper: Array
    value: Array
    is_basic: Array
    price: Array  # by row, like `residual`
    residual: Array
    status: Array


KEPT_HANDLES, LU_HANDLES = HandleType[Kept](), HandleType[Lu]()
_open_kept, _open_lu = KEPT_HANDLES.open, LU_HANDLES.open


@entry
def advance(kept_words: Array, lu_words: Array, answer: Array, goes_on: bool) -> int:
    """Returns the proof's verdict, or why the pivots have stopped. A call that `goes_on` keeps the shifted costs."""
    kept, lu = _open_kept(kept_words), _open_lu(lu_words)
    status, counts, tail = kept.status, kept.space.counts, answer[len(answer) - TAIL :]
    if not goes_on:
        _begin(kept)
        tail[WORK] = 0.0
    while True:
        visits, pivots = lu.counts[VISITS] + lu.counts[UPDATE_VISITS], counts[PIVOTS]
        is_on_stand_in, ending = False, UNSETTLED
        if not status[IS_PAUSED]:
            if not status[IS_PRICED]:
                _compute_prices(kept, lu)
            is_on_stand_in = _rest_nonbasics(kept)
            _compute_basics(kept, lu)
            tail[WORK] += ROUND_WORK * len(kept.form.matrix.row)
        if status[IS_PAUSED] or (status[IS_PRICED] and status[SLACK] < _HUGE and status[ROUNDS] < MOST_ROUNDS):
            limits = int(status[SLICE]), int(status[FACTOR_VISITS])
            ending = run_pivots(kept.columns, lu, _basics(kept), kept.space, limits[0], limits[1])
        tail[WORK] += lu.counts[VISITS] + lu.counts[UPDATE_VISITS] - visits
        status[IS_PAUSED] = ending == PAUSED
        tail[PIVOTS], tail[FLIPS], tail[DEGENERATE] = counts[PIVOTS], counts[FLIPS], counts[DEGENERATE]
        if ending != OPTIMAL:
            status[IS_PRICED], status[IS_SHIFTED] = False, True
            return ending
        if counts[PIVOTS] > pivots or status[IS_SHIFTED]:
            status[IS_PRICED] = status[IS_SHIFTED] = False
        elif is_on_stand_in:
            status[REACH] *= FURTHER_REACH
        else:
            break
        status[ROUNDS] += 1
    flow = answer[: len(kept.form.column)]
    price = answer[len(kept.form.column) : -TAIL]
    own = kept.fields
    _write_answer(kept, flow, price)
    verdict, tail[OBJECTIVE] = prove(
        kept.structure, own.cost, own.capacity, own.lower, own.supply, own.supply_max, own.side_bound, flow, price
    )
    return verdict


@step
def _begin(kept: Kept) -> None:
    status, changed, counts = kept.status, kept.changed[0], kept.space.counts
    if changed & 1 << COST:
        set_costs(kept.form, kept.fields, kept.cost)
        status[IS_PRICED] = False
    if changed & (1 << CAPACITY | 1 << LOWER):
        set_arc_bounds(kept.form, kept.fields, kept.lower, kept.upper)
    if changed >> SUPPLY:
        set_row_bounds(kept.form, kept.fields, kept.lower, kept.upper)
    kept.changed[0] = counts[PIVOTS] = counts[FLIPS] = counts[DEGENERATE] = 0
    status[IS_SHIFTED] = status[IS_PAUSED] = False
    status[ROUNDS], status[REACH] = 0, FIRST_REACH * max(status[LARGEST], 1.0)


@step
def _live_slots(lu: Lu) -> int:
    return len(lu.row_at) + lu.counts[UPDATES]


@step
def _mark_all(space: LuWorkspace, slots: int) -> None:
    for word in range(slots >> 6):
        space.vector.bits[word] = -1
    space.vector.bits[slots >> 6] = ~(-1 << (slots & 63))


@step
def _clear(space: LuWorkspace, slots: int) -> None:
    for slot in range(slots):
        space.vector.value[slot] = 0.0
    for word in range((slots >> 6) + 1):
        space.vector.bits[word] = 0


@step
def _compute_prices(kept: Kept, lu: Lu) -> None:
    """And the reduced costs, of which those within rounding of zero are zero. If any overflows, nothing IS_PRICED."""
    matrix, cost, record, vector = kept.form.matrix, kept.columns.cost, kept.columns.row.record, kept.space.vector
    for column in range(0 if kept.status[IS_SHIFTED] else len(cost)):
        cost[column] = kept.cost[column]
    for column in range(len(cost)):
        kept.is_basic[column] = False
    for slot in range(_live_slots(lu)):
        if lu.column_at[slot] != NONE:
            vector.value[slot], kept.is_basic[unsigned(lu.column_at[slot])] = cost[unsigned(lu.column_at[slot])], True
    _mark_all(kept.space, _live_slots(lu))
    btran_upper(lu, vector)
    btran_lower(lu, vector)
    for row in range(matrix.rows):
        kept.price[row] = vector.value[lu.slot_of[row]]
    _clear(kept.space, _live_slots(lu))
    is_finite, doubt = True, 10.0 ** max(kept.status[ROUNDS] - 3, 0)  # rounds that undo each other chase noise
    for column in range(len(cost) - matrix.rows):
        reduced, size, position = cost[column], 0.0, np.uint64(matrix.start[column])
        while position < np.uint64(matrix.start[column + 1]):
            term = matrix.value[position] * kept.price[matrix.row[position]]
            reduced, size, position = reduced - term, size + abs(term), position + np.uint64(1)
        noise = doubt * (DUAL_TOLERANCE + PRICE_RELATIVE * abs(cost[column]) + LAST_DIGITS * size)
        record[column, REDUCED] = reduced if abs(reduced) > noise else 0.0
        is_finite &= noise < _HUGE
    kept.status[IS_PRICED] = is_finite


@step
def _rest_nonbasics(kept: Kept) -> bool:
    """Each goes to the bound that its reduced cost points to. Returns whether any needs a stand-in for that.

    One that the pivots have taken to a true bound stays there, however far off that is.
    """
    matrix, record, reach, is_on_stand_in = kept.form.matrix, kept.columns.row.record, kept.status[REACH], False
    for row in range(matrix.rows):
        kept.residual[row] = 0.0
    for column in range(len(kept.value) - matrix.rows):
        if kept.is_basic[column]:
            continue
        lower, upper, reduced = kept.lower[column], kept.upper[column], record[column, REDUCED]
        is_up = reduced < 0 or (reduced == 0 and record[column, WAY] < 0)
        is_there = is_up == (record[column, WAY] < 0) and record[column, WIDTH] == upper - lower < np.inf
        if not is_there and (upper > reach if is_up else lower < -reach):
            is_up, lower, upper = _bring_in(is_up, lower, upper, reduced == 0, reach)
            is_on_stand_in |= reduced != 0 and lower < upper
        elif is_up and not is_there:
            lower = max(lower, min(upper, 0.0) - reach)
        record[column, WAY], record[column, WIDTH] = 0.0 if lower == upper else -1.0 if is_up else 1.0, upper - lower
        kept.value[column] = value = upper if is_up else lower
        if value:
            add_column(matrix, column, -value, kept.residual)
    return is_on_stand_in


@step
def _bring_in(is_up: bool, lower: float, upper: float, is_tied: bool, reach: float) -> tuple[bool, float, float]:
    """For a column whose bound is out of reach. One without a reduced cost rests on its other bound, or at zero."""
    if is_tied and lower < -reach and upper <= reach:
        return True, max(lower, min(upper, 0.0) - reach), upper
    if is_tied:
        return False, lower if lower >= -reach else 0.0, upper
    return is_up, max(lower, min(upper, 0.0) - reach), min(upper, max(lower, 0.0) + reach)


@step
def _basics(kept: Kept) -> Basics:
    return Basics(kept.basics.record, kept.basics.merit, kept.basics.best, kept.status[SLACK], kept.basics.longest)


@step
def _compute_basics(kept: Kept, lu: Lu) -> None:
    """Their values, a SLACK that covers the rounding of those, and their merits."""
    vector = kept.space.vector
    record = kept.columns.row.record
    own = kept.basics
    slots = _live_slots(lu)
    largest, total = 0.0, 0.0
    for row in range(len(kept.residual)):
        vector.value[lu.slot_of[row]] = kept.residual[row]
    _mark_all(kept.space, len(kept.residual))
    ftran_lower(lu, vector)
    ftran_upper(lu, vector)
    for slot in range(slots):
        own.record[slot, VALUE] = 0.0
        if lu.column_at[slot] != NONE:
            column, value = unsigned(lu.column_at[slot]), vector.value[slot]
            lower = max(kept.lower[column], min(value, kept.upper[column], 0.0) - kept.status[REACH])
            record[column, WAY], record[column, WIDTH] = 0.0, kept.upper[column] - lower
            own.record[slot, VALUE], own.record[slot, UPPER] = value - lower, record[column, WIDTH]
            kept.value[column], largest, total = value, max(largest, abs(value)), total + abs(value)
    _clear(kept.space, slots)
    kept.status[SLACK] = PRIMAL_TOLERANCE + LAST_DIGITS * largest if total < _HUGE else np.inf
    kept.status[REACH], basics = max(kept.status[REACH], largest), _basics(kept)
    for slot in range(slots):
        rate_slot(basics, slot)
    for word in range((slots >> 6) + 1):
        find_best(basics, word)


@step
def _write_answer(kept: Kept, flow: Array, price: Array) -> None:
    """Where only differences of prices count, the least is zero, as after any other solve."""
    form, fields, first, largest = kept.form, kept.fields, first_activity(kept.form), 0.0
    for column in range(first + len(price)):
        kept.value[column] = min(max(kept.value[column], kept.lower[column]), kept.upper[column])
        largest = max(largest, abs(kept.value[column]))
    for arc in range(len(flow)):
        sent = kept.value[form.column[arc]] * form.flow_unit[arc]
        flow[arc] = min(max(sent, fields.lower[arc]), fields.capacity[arc]) + 0.0
    offset, is_floating = np.inf, kept.structure.is_plain != 0
    for row in range(len(price) if is_floating else 0):
        offset = min(offset, kept.price[row])
        is_floating = is_floating and fields.supply[row] == fields.supply_max[row]
    for row in range(len(price)):
        own = kept.price[row] - offset if is_floating else kept.price[row]
        price[row] = own * form.objective_unit / form.use_unit[row] + 0.0
    kept.status[LARGEST] = largest
