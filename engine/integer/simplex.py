"""The dual simplex between the nodes of a search: take new bounds, pivot from the basis at hand, and confirm the end.

The program is to minimize c'x subject to A x = 0 and l <= x <= u, with a column for each row's activity after the
others. Pivots run on perturbed costs. Nothing is claimed until the prices have been computed anew for the true ones.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.matrix import add_column
from netpivot.engine.core.outcome import OPTIMAL, PAUSED
from netpivot.engine.core.tolerances import LAST_DIGITS, PRICE_RELATIVE
from netpivot.engine.integer.factors import Factoring, factor, fill, lu_of
from netpivot.engine.integer.program import FEASIBILITY
from netpivot.engine.simplex.lu_dual.lu import UPDATE_VISITS, UPDATES, VISITS, Lu
from netpivot.engine.simplex.lu_dual.pivot import (
    BLOCKED,
    UPPER,
    VALUE,
    WEIGHT,
    Basics,
    LuColumns,
    LuWorkspace,
    empty,
    find_best,
    price_row,
    put_column,
    rate_slot,
    run_pivots,
)
from netpivot.engine.simplex.lu_dual.ratio_test import ALPHA, REDUCED, WAY, WIDTH
from netpivot.engine.simplex.lu_dual.solves import btran_lower, btran_upper, ftran_lower, ftran_upper, put
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.handles import HandleType
from netpivot.kernels.jit import entry, step, unsigned

# Endings beside OPTIMAL and PAUSED. CUT_OFF: the optimum is no better than the cutoff. FAILED: rounding is in the way.
INFEASIBLE, CUT_OFF, FAILED = -6, -7, -8
# Slots of the status. OBJECTIVE is a bound on the optimum, and REACH how far off a stand-in for a missing bound is.
IS_FACTORED, IS_PRICED, IS_PERTURBED, ROUNDS, OBJECTIVE, OFFSET, REACH, SLACK, FACTOR_WORK, WORK = range(10)
MOST_ROUNDS = 16  # endings that are not confirmed
WRONG_SIGN = 1e-7  # from which a reduced cost moves its column to the other bound
FURTHER_REACH = 256.0  # times the last, if an ending rests on a stand-in
FURTHEST_REACH = 1e18
COLUMN_WORK = 3  # work units for a column, in a pass over all
_NOISE = 1e-11  # an entry of a pivot row that is taken for zero, if its column has no bound


class Simplex(NamedTuple):
    columns: LuColumns  # with the costs that the pivots use
    basics: Basics
    space: LuWorkspace
    factoring: Factoring
    cost: Array  # by column, like the next seven
    perturbation: Array
    lower: Array
    upper: Array
    value: Array
    origin: Array  # what the pivots measure a column from: its lower bound, or a stand-in
    is_basic: Array
    weight: Array  # of the steepest edge, while the basis is being factored
    price: Array  # by row, like `residual`
    residual: Array
    status: Array


HANDLES = HandleType[Simplex]()
open_simplex = HANDLES.open


@entry
def optimize(words: Array, cutoff: float, until: float) -> int:
    """It pauses once its work has reached `until`, and can then go on."""
    lp = open_simplex(words)
    status = lp.status
    while status[ROUNDS] < MOST_ROUNDS and status[REACH] < FURTHEST_REACH:
        if not status[IS_FACTORED]:
            _refactor(lp)
        lu = lu_of(lp.factoring)
        if not status[IS_PRICED]:
            _compute_prices(lp, lu)
            _find_drift(lp, lu)
        objective, is_on_stand_in = _rest_nonbasics(lp, lu)
        is_feasible = _move_basics(lp, lu)
        if not abs(objective) < np.inf:
            break
        if not status[IS_PERTURBED]:
            if not is_on_stand_in and (is_feasible or objective >= cutoff):
                status[OBJECTIVE], status[ROUNDS] = objective, 0
                return CUT_OFF if objective >= cutoff else OPTIMAL
            if is_feasible:
                status[REACH] *= FURTHER_REACH
                continue
            _perturb(lp)
        ending = _pivot(words, lp, lu, np.inf if status[ROUNDS] or is_on_stand_in else cutoff, until)
        if ending == PAUSED:
            return PAUSED
        if ending == BLOCKED and _proves_infeasibility(lp, lu):
            _take_true_costs(lp)
            status[ROUNDS] = 0
            return INFEASIBLE
        if ending in (OPTIMAL, CUT_OFF):
            _take_true_costs(lp)
            status[ROUNDS] += 1
        else:
            status[IS_FACTORED] = False
            status[ROUNDS] += ending == BLOCKED or not lu.counts[UPDATES]
            status[REACH] *= FURTHER_REACH if ending == BLOCKED and _has_stand_ins(lp) else 1.0
            if status[WORK] >= until:
                return PAUSED
    _take_true_costs(lp)
    status[ROUNDS] = status[IS_FACTORED] = 0
    status[REACH] = min(status[REACH], FURTHEST_REACH / FURTHER_REACH**2)
    return FAILED


@step
def live_slots(lu: Lu) -> int:
    return len(lu.row_at) + lu.counts[UPDATES]


@step
def basics_of(lp: Simplex) -> Basics:
    """Rounds that keep undoing each other chase noise, so they forgive more and more."""
    slack = lp.status[SLACK] * 2.0 ** max(lp.status[ROUNDS] - 4, 0.0)
    return Basics(lp.basics.record, lp.basics.merit, lp.basics.best, slack, lp.basics.longest)


@step
def _refactor(lp: Simplex) -> None:
    """A basis that has become singular is replaced by that of the activities. All values are then computed anew."""
    own, matrix, record, count = lp.factoring, lp.columns.matrix, lp.basics.record, 0
    for slot in range(live_slots(own.lu)):
        if own.lu.column_at[slot] != NONE:
            own.basic[count], lp.weight[own.lu.column_at[slot]], count = (
                own.lu.column_at[slot],
                record[slot, WEIGHT],
                count + 1,
            )
    while True:
        work = factor(matrix, own)
        if work >= 0:
            break
        lp.status[ROUNDS] += 2
        for row in range(matrix.rows):
            own.basic[row] = len(lp.cost) - matrix.rows + row
            lp.weight[own.basic[row]] = 1.0
    fill(lp.is_basic, False)
    fill(lp.value, 0.0)
    fill(lp.basics.merit, 0.0)
    fill(lp.basics.best, 0.0)
    empty(lp.space.vector)
    empty(lp.space.overlap)
    for slot in range(matrix.rows):
        column = own.lu.column_at[slot]
        lp.is_basic[column], record[slot, WEIGHT] = True, lp.weight[column]
    lp.status[FACTOR_WORK] = work + 4 * len(matrix.row)
    lp.status[WORK] += work
    lp.status[IS_FACTORED], lp.status[IS_PRICED] = True, False


@step
def _compute_prices(lp: Simplex, lu: Lu) -> None:
    matrix, cost, record, vector = lp.columns.matrix, lp.columns.cost, lp.columns.row.record, lp.space.vector
    visits, largest = visits_of(lu), 0.0
    for slot in range(live_slots(lu)):
        if lu.column_at[slot] != NONE:
            put(vector, slot, cost[unsigned(lu.column_at[slot])])
    btran_upper(lu, vector)
    btran_lower(lu, vector)
    for row in range(matrix.rows):
        lp.price[row] = vector.value[lu.slot_of[row]]
        largest = max(largest, abs(lp.price[row]))
    empty(vector)
    position = np.uint64(0)
    for column in range(len(cost)):
        reduced, size, end = cost[column], abs(cost[column]), np.uint64(matrix.start[column + 1])
        while position < end:
            term = matrix.value[position] * lp.price[matrix.row[position]]
            reduced, size, position = reduced - term, size + abs(term), position + np.uint64(1)
        record[column, REDUCED] = reduced if abs(reduced) > PRICE_RELATIVE * size + LAST_DIGITS * largest else 0.0
    lp.status[WORK] += visits_of(lu) - visits + len(matrix.row) + len(cost)
    lp.status[IS_PRICED] = True


@step
def _find_drift(lp: Simplex, lu: Lu) -> None:
    """By how much the values miss the rows, left in the work vector. A pass through huge values leaves its rounding."""
    fill(lp.residual, 0.0)
    for column in range(len(lp.cost)):
        if lp.value[column]:
            add_column(lp.columns.matrix, column, lp.value[column], lp.residual)
    for row in range(len(lp.residual)):
        if abs(lp.residual[row]) > _NOISE:
            put(lp.space.vector, lu.slot_of[row], lp.residual[row])
    lp.status[WORK] += len(lp.cost) + 4 * len(lp.residual)


@step
def visits_of(lu: Lu) -> int:
    return lu.counts[VISITS] + lu.counts[UPDATE_VISITS]


@step
def _rest_nonbasics(lp: Simplex, lu: Lu) -> tuple[float, bool]:
    """Each goes to the bound that its reduced cost points to, and their moves are left in the work vector.

    Returns the dual objective, and whether that depends on a stand-in.
    """
    record, reach, objective, is_on_stand_in = lp.columns.row.record, lp.status[REACH], lp.status[OFFSET], False
    noise = WRONG_SIGN * 2.0 ** max(lp.status[ROUNDS] - 4, 0.0)
    for column in range(len(lp.cost)):
        if lp.is_basic[column]:
            continue
        lower, upper, reduced = lp.lower[column], lp.upper[column], record[column, REDUCED]
        is_up = reduced < -noise or (reduced <= noise and record[column, WAY] < 0)
        if lower < -reach or (is_up and upper > reach):
            is_tied = abs(reduced) <= noise
            is_up = (lower < -reach and upper <= reach) if is_tied else is_up
            is_on_stand_in |= not is_tied and lower < upper and (upper > reach if is_up else lower < -reach)
            lower = max(lower, min(upper, 0.0) - reach)
            upper = min(upper, max(lower, 0.0) + reach) if is_up else upper
        record[column, WAY], record[column, WIDTH] = 0.0 if lower == upper else -1.0 if is_up else 1.0, upper - lower
        value, lp.origin[column] = upper if is_up else lower, lower
        if value != lp.value[column]:
            put_column(lp.columns.matrix, lu, column, value - lp.value[column], lp.space.vector)
            lp.value[column] = value
        objective += reduced * value
    lp.status[WORK] += COLUMN_WORK * len(lp.cost)
    return objective, is_on_stand_in


@step
def _move_basics(lp: Simplex, lu: Lu) -> bool:
    """Against the work vector. Returns whether all are within their bounds."""
    vector = lp.space.vector
    record = lp.columns.row.record
    own = lp.basics.record
    visits = visits_of(lu)
    largest = 0.0
    ftran_lower(lu, vector)
    ftran_upper(lu, vector)
    for slot in range(live_slots(lu)):
        own[slot, VALUE] = own[slot, UPPER] = 0.0
        if lu.column_at[slot] != NONE:
            column = unsigned(lu.column_at[slot])
            value = lp.value[column] = lp.value[column] - vector.value[slot]
            origin = lp.origin[column] = max(lp.lower[column], min(value, lp.upper[column], 0.0) - lp.status[REACH])
            record[column, WAY], record[column, WIDTH] = 0.0, lp.upper[column] - origin
            own[slot, VALUE], own[slot, UPPER], largest = (
                value - origin,
                record[column, WIDTH],
                max(largest, abs(value)),
            )
    empty(vector)
    lp.status[SLACK] = FEASIBILITY + LAST_DIGITS * largest
    basics, worst = basics_of(lp), 0.0
    for slot in range(live_slots(lu)):
        rate_slot(basics, slot)
    for word in range((live_slots(lu) >> 6) + 1):
        find_best(basics, word)
        worst = min(worst, basics.best[word])
    lp.status[WORK] += visits_of(lu) - visits + 2 * COLUMN_WORK * live_slots(lu)
    return worst == 0


@step
def _perturb(lp: Simplex) -> None:
    """Only nonbasic columns, so that no price changes. Later rounds only mend what the first has upset."""
    record, share = lp.columns.row.record, 0.01 ** min(lp.status[ROUNDS], 2.0)
    for column in range(len(lp.cost)):
        change = share * lp.perturbation[column] * record[column, WAY]
        lp.columns.cost[column], record[column, REDUCED] = lp.cost[column] + change, record[column, REDUCED] + change
    lp.status[IS_PERTURBED] = True


@step
def _take_true_costs(lp: Simplex) -> None:
    for column in range(len(lp.cost)):
        lp.columns.cost[column] = lp.cost[column]
    lp.status[IS_PERTURBED] = lp.status[IS_PRICED] = False


@entry
def pivot_for(words: Array, budget: int) -> int:
    """So many visits' worth of pivots, with nothing before or after."""
    lp = open_simplex(words)
    lu = lu_of(lp.factoring)
    visits = visits_of(lu)
    ending = run_pivots(lp.columns, lu, basics_of(lp), lp.space, budget, int(lp.status[FACTOR_WORK]))
    lp.status[WORK] += visits_of(lu) - visits
    return ending


@step
def _pivot(words: Array, lp: Simplex, lu: Lu, cutoff: float, until: float) -> int:
    """In slices, between which it looks whether the objective seems to have passed the cutoff."""
    while True:
        ending = pivot_for(words, 8 * COLUMN_WORK * len(lp.cost) + 2000)
        if ending != PAUSED or cutoff < np.inf or lp.status[WORK] >= until:
            is_beyond = _read_values(lp, lu) > cutoff
            if ending != PAUSED or is_beyond or lp.status[WORK] >= until:
                return CUT_OFF if ending == PAUSED and is_beyond else ending


@step
def _read_values(lp: Simplex, lu: Lu) -> float:
    """From the pivots' records. Returns the objective."""
    record, objective = lp.columns.row.record, lp.status[OFFSET]
    for column in range(len(lp.cost)):
        lp.is_basic[column] = False
        lp.value[column] = lp.origin[column] + (record[column, WIDTH] if record[column, WAY] < 0 else 0.0)
        objective += lp.cost[column] * lp.value[column]
    for slot in range(live_slots(lu)):
        if lu.column_at[slot] != NONE:
            column, above = unsigned(lu.column_at[slot]), lp.basics.record[slot, VALUE]
            lp.is_basic[column], lp.value[column] = True, lp.origin[column] + above
            objective += lp.cost[column] * above
    lp.status[WORK] += COLUMN_WORK * len(lp.cost)
    return objective


@step
def _has_stand_ins(lp: Simplex) -> bool:
    for column in range(len(lp.cost)):
        lower, upper = lp.lower[column], lp.upper[column]
        if lp.origin[column] != lower or lp.columns.row.record[column, WIDTH] != upper - lower:
            return True
    return False


@step
def _proves_infeasibility(lp: Simplex, lu: Lu) -> bool:
    """Whether the combination of rows that the pivots have listed cannot be zero within the true bounds."""
    row, most, size = lp.columns.row, 0.0, 0.0
    for column in row.touched[: price_row(lp.columns, lu, lp.space, 1.0)]:
        alpha, row.record[column, ALPHA] = row.record[column, ALPHA], 0.0
        term = alpha * (lp.upper[column] if alpha > 0 else lp.lower[column])
        if abs(alpha) > _NOISE or abs(term) < np.inf:
            most, size = most + term, size + abs(term)
    return most < -0.5 * FEASIBILITY - LAST_DIGITS * size
