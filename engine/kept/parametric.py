"""The optimal objective's slope as one column's bounds begin to move, and how far that slope holds.

This is the parametric dual simplex. As the parameter grows, each column moves at some rate. One that meets
a bound leaves the basis by a dual pivot. At a degenerate optimum that happens before the parameter has moved at all,
which is why the first basis's price is only a bound. The slope is that of the first step of some length, and it holds
until a pivot changes the prices. Among columns of zero reduced cost, a second set of costs prevents cycling.

The pivots before that first step lead to another optimal basis, which is kept: the next query often needs the same.
Whatever else a query has touched is undone, so it costs no more than its own pivots. Queries that run together move
their bounds the same way.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.outcome import OPTIMAL, PAUSED
from netpivot.engine.core.scatter import scattered
from netpivot.engine.core.tolerances import CANCELLATION, RATE_NOISE
from netpivot.engine.kept.form import TYPICAL_COST
from netpivot.engine.simplex.lu_dual.lu import RETIRED, UPDATE_VISITS, UPDATES, VISITS, Lu
from netpivot.engine.simplex.lu_dual.pivot import (
    AGREEMENT,
    INACCURATE,
    STALE,
    LuColumns,
    LuWorkspace,
    find_row,
    price_row,
    put_column,
)
from netpivot.engine.simplex.lu_dual.ratio_test import ALPHA, LEAST_PIVOT, REDUCED
from netpivot.engine.simplex.lu_dual.solves import (
    finish_update,
    ftran_lower,
    ftran_upper,
    is_full,
    list_entries,
    note_spike,
)
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import entry, signed, step, unsigned

# The rest of a column's record: its second reduced cost, its rate, its room on either side, and its slot or NONE.
TIE, RATE, BELOW, ABOVE, SLOT, MARK, FIELDS = range(2, 9)
_TOUCHED, _MOVING = 1, 2  # values of a MARK
# A query: a column, the rates of its two bounds, whether those start at its value, and where to stop measuring.
# One that IS_MEAN goes on through changes of the slope, and gives their mean up to there.
COLUMN, LOW_RATE, HIGH_RATE, IS_PINNED, IS_MEAN, FURTHEST, SLOPE, LENGTH = range(8)
NEXT, IS_RUNNING, QUERY_PIVOTS, KEPT_UPDATES, _TOUCHES, _MOVERS, COUNTS = range(7)  # slots of the counts
_GOES_ON, BORROW = 0, -7  # results beside those of the pivot loop
LEAST_RATE = 1e-10  # of a column, or of an entry in the pivot row. A smaller one is rounding
STABLE_SHARE = 0.01  # of the largest entry among tied columns, below which none is chosen
TIED = 1e-9 * TYPICAL_COST  # a smaller reduced cost is zero, as it is for the proof
MET = 1e-10  # of a room: what may be left of it, when a column is taken to have met its bound


class Inquiry(NamedTuple):
    """What a series of queries works on."""

    columns: LuColumns  # whose records have FIELDS entries
    space: LuWorkspace
    reduced: Array  # by column, at the optimum as it was given
    kept: Array  # the records that the next query starts from
    kept_basis: Array  # by slot, after the KEPT_UPDATES of the factors
    is_infeasible: Array  # by column: whether an earlier query has shown that its own would be
    touched: Array  # uint32, like `movers`
    movers: Array
    counts: Array


@entry
def run_queries(inquiry: Inquiry, lu: Lu, queries: Array, is_borrowed: bool, budget: int, factor_visits: int) -> int:
    """Fill in each SLOPE, and each LENGTH up to FURTHEST. Where no flow is feasible, they are infinity and 0.

    Returns OPTIMAL when all are done. After STALE, new factors take the place of these. After BORROW, they are for the
    running query alone: `is_borrowed` then says so, and the call returns OPTIMAL with that query not yet undone.
    """
    counts, most = inquiry.counts, lu.counts[VISITS] + budget
    while lu.counts[VISITS] < most:
        query = queries[counts[NEXT]]
        if not counts[IS_RUNNING]:
            _begin(inquiry, query)
        may_keep = not (is_borrowed or query[LENGTH] or (query[IS_PINNED] and counts[QUERY_PIVOTS]))
        if is_full(lu) or lu.counts[UPDATE_VISITS] > factor_visits * (1 if may_keep else 2):
            ending = STALE
        else:
            ending = OPTIMAL if inquiry.is_infeasible[signed(query[COLUMN])] else _go_on(inquiry, lu, query, may_keep)
        if ending in (INACCURATE, STALE):
            if may_keep:
                _keep(inquiry, lu)
            return STALE if may_keep else BORROW
        if ending == OPTIMAL:
            counts[NEXT], counts[IS_RUNNING] = counts[NEXT] + 1, False
            if not is_borrowed:
                _undo(inquiry, lu)
            if is_borrowed or counts[NEXT] == len(queries):
                return OPTIMAL
    return PAUSED


@step
def _begin(inquiry: Inquiry, query: Array) -> None:
    counts, column = inquiry.counts, signed(query[COLUMN])
    counts[IS_RUNNING], counts[QUERY_PIVOTS], counts[_TOUCHES], counts[_MOVERS] = True, 0, 0, 0
    query[SLOPE], query[LENGTH] = np.inf, 0.0
    _add_rate(inquiry, column, 0.0)
    if query[IS_PINNED]:
        inquiry.columns.row.record[column, BELOW] = inquiry.columns.row.record[column, ABOVE] = 0.0


@step
def _keep(inquiry: Inquiry, lu: Lu) -> None:
    """The basis and its prices, which are optimal as long as the parameter has not moved and no column is pinned."""
    for column in inquiry.touched[: inquiry.counts[_TOUCHES]]:
        for field in (REDUCED, TIE, SLOT):
            inquiry.kept[column, field] = inquiry.columns.row.record[column, field]
    for update in range(inquiry.counts[KEPT_UPDATES], lu.counts[UPDATES]):
        for slot in (lu.marks[update, RETIRED], len(lu.row_at) + update):
            inquiry.kept_basis[slot] = lu.column_at[slot]
    inquiry.counts[KEPT_UPDATES] = lu.counts[UPDATES]


@step
def _undo(inquiry: Inquiry, lu: Lu) -> None:
    """An update of the factors only appends to them, so it is undone by forgetting it."""
    for column in inquiry.touched[: inquiry.counts[_TOUCHES]]:
        for field in range(FIELDS):
            inquiry.columns.row.record[column, field] = inquiry.kept[column, field]
    for update in range(inquiry.counts[KEPT_UPDATES], lu.counts[UPDATES]):
        for slot in (lu.marks[update, RETIRED], len(lu.row_at) + update):
            lu.column_at[slot] = inquiry.kept_basis[slot]
    lu.counts[VISITS], lu.counts[UPDATES] = (
        lu.counts[VISITS] + 4 * inquiry.counts[_TOUCHES],
        inquiry.counts[KEPT_UPDATES],
    )
    if not lu.counts[UPDATES]:
        lu.counts[UPDATE_VISITS] = 0


@step
def _touch(inquiry: Inquiry, column: int) -> None:
    if not inquiry.columns.row.record[column, MARK]:
        inquiry.columns.row.record[column, MARK], inquiry.touched[inquiry.counts[_TOUCHES]] = _TOUCHED, column
        inquiry.counts[_TOUCHES] += 1


@step
def _add_rate(inquiry: Inquiry, column: int, change: float) -> None:
    record = inquiry.columns.row.record
    _touch(inquiry, column)
    if record[column, MARK] != _MOVING:
        record[column, MARK], inquiry.movers[inquiry.counts[_MOVERS]] = _MOVING, column
        inquiry.counts[_MOVERS] += 1
    rate = record[column, RATE] + change
    record[column, RATE] = rate if abs(rate) > RATE_NOISE * abs(change) else 0.0


@step
def _bound_rates(query: Array, column: int) -> tuple[float, float]:
    return (query[LOW_RATE], query[HIGH_RATE]) if column == query[COLUMN] else (0.0, 0.0)


@step
def _go_on(inquiry: Inquiry, lu: Lu, query: Array, may_keep: bool) -> int:
    """A step of the parameter if there is room for one, and then a change of the rates. OPTIMAL ends the query."""
    record, own = inquiry.columns.row.record, signed(query[COLUMN])
    # The column whose bounds move follows the one that its reduced cost holds it to.
    held_to = query[LOW_RATE] if record[own, REDUCED] > 0 else query[HIGH_RATE]
    blocked, sense, length = own, -1.0 if record[own, REDUCED] > 0 else 1.0, 0.0
    if record[own, SLOT] != NONE or not record[own, REDUCED] or record[own, RATE] == held_to:
        blocked, sense, length = _first_blocked(inquiry, query)
    lu.counts[VISITS] += 4 * inquiry.counts[_MOVERS] + 100
    if length > 0:
        if not query[LENGTH]:
            query[SLOPE] = _slope(inquiry)
            if may_keep:
                _keep(inquiry, lu)
        elif query[IS_MEAN]:
            covered = min(query[LENGTH] + length, query[FURTHEST])
            query[SLOPE] += (_slope(inquiry) - query[SLOPE]) * (covered - query[LENGTH]) / covered
        query[LENGTH] += length
        if query[LENGTH] >= query[FURTHEST]:
            return OPTIMAL
        _move(inquiry, query, length)
    if blocked == own and query[LOW_RATE] > query[HIGH_RATE] and not record[own, BELOW] + record[own, ABOVE]:
        return OPTIMAL  # its bounds would cross
    low_rate, high_rate = _bound_rates(query, blocked)
    return _stop_at_bound(inquiry, lu, query, blocked, sense, high_rate if sense > 0 else low_rate)


@step
def _first_blocked(inquiry: Inquiry, query: Array) -> tuple[int, float, float]:
    """The column, 1 at its upper bound and -1 at its lower, and the length. Among ties, the fastest."""
    record, blocked, sense, length, fastest = inquiry.columns.row.record, NONE, 0.0, np.inf, 0.0
    for column in inquiry.movers[: inquiry.counts[_MOVERS]]:
        low_rate, high_rate = _bound_rates(query, column)
        for way, rate in ((1.0, record[column, RATE] - high_rate), (-1.0, low_rate - record[column, RATE])):
            if rate > LEAST_RATE:
                own = record[column, ABOVE if way > 0 else BELOW] / rate
                if own < length or (own == length < np.inf and rate > fastest):
                    blocked, sense, length, fastest = signed(column), way, own, rate
    return blocked, sense, length


@step
def _slope(inquiry: Inquiry) -> float:
    """From the first reduced costs, of which only the moving bound's own can cancel the others."""
    total, size = 0.0, 0.0
    for column in inquiry.movers[: inquiry.counts[_MOVERS]]:
        rate = inquiry.columns.row.record[column, RATE]
        term = inquiry.reduced[column] * rate if abs(rate) > LEAST_RATE else 0.0
        total, size = total + term, size + abs(term)
    return total if abs(total) > CANCELLATION * size else 0.0


@step
def _move(inquiry: Inquiry, query: Array, length: float) -> None:
    record = inquiry.columns.row.record
    for column in inquiry.movers[: inquiry.counts[_MOVERS]]:
        low_rate, high_rate = _bound_rates(query, column)
        for side, rate in ((ABOVE, record[column, RATE] - high_rate), (BELOW, low_rate - record[column, RATE])):
            if abs(rate) > LEAST_RATE:
                left = record[column, side] - length * rate
                record[column, side] = left if left >= MET * record[column, side] else 0.0


@step
def _stop_at_bound(inquiry: Inquiry, lu: Lu, query: Array, blocked: int, sense: float, due: float) -> int:
    """Give the blocked column the rate that is `due`. If it is basic, another must enter to make up for that."""
    record, space = inquiry.columns.row.record, inquiry.space
    slot, mover, alpha, touched = signed(record[blocked, SLOT]), blocked, 0.0, 0
    if slot != NONE:
        find_row(lu, space, slot)
        touched = price_row(inquiry.columns, lu, space, sense)
        mover = _choose_entering(inquiry, query, touched)
        lu.counts[VISITS] += 6 * touched
        if mover == NONE or (query[LENGTH] and record[mover, REDUCED] and not query[IS_MEAN]):
            if not (query[LENGTH] or query[IS_PINNED]):
                _note_infeasible(inquiry, query, touched)
                _keep(inquiry, lu)
            _clear_row(inquiry, touched)
            return OPTIMAL
        alpha = record[mover, ALPHA]
    put_column(inquiry.columns.matrix, lu, mover, 1.0, space.vector)
    ftran_lower(lu, space.vector)
    if slot != NONE:
        note_spike(lu, space.vector)
    ftran_upper(lu, space.vector)
    pivot = space.vector.value[slot] if slot != NONE else -1.0
    listed = list_entries(space.vector, space.place, space.value, 0, True)
    change = (record[blocked, RATE] - due) / pivot
    if slot != NONE and not (
        abs(pivot - sense * alpha) <= AGREEMENT * abs(alpha) or (pivot and not lu.counts[UPDATES])
    ):
        _clear_row(inquiry, touched)
        return INACCURATE
    _add_rate(inquiry, mover, change)
    for position in range(listed):
        _add_rate(inquiry, signed(lu.column_at[space.place[position]]), -change * space.value[position])
    record[blocked, RATE] = due
    if slot != NONE:
        _take_dual_step(inquiry, query, touched, mover, blocked, sense)
        record[mover, SLOT], record[blocked, SLOT] = finish_update(lu, slot, mover, pivot), NONE
    inquiry.counts[QUERY_PIVOTS] += 1
    return _GOES_ON


@step
def _can_move(record: Array, query: Array, column: int, is_up: bool) -> bool:
    """Whether a nonbasic column has room that way, or is gaining some."""
    low_rate, high_rate = _bound_rates(query, column)
    if is_up:
        return record[column, ABOVE] > 0 or high_rate > record[column, RATE]
    return record[column, BELOW] > 0 or low_rate < record[column, RATE]


@step
def _is_candidate(record: Array, query: Array, column: int) -> bool:
    alpha = record[column, ALPHA]
    return abs(alpha) > LEAST_RATE and record[column, SLOT] == NONE and _can_move(record, query, column, alpha > 0)


@step
def _choose_entering(inquiry: Inquiry, query: Array, touched: int) -> int:
    """The least ratio of reduced cost to entry. If that is zero, the least such ratio for the second costs."""
    record, listed = inquiry.columns.row.record, inquiry.columns.row.touched[:touched]
    entering, least, strongest = NONE, np.inf, 0.0
    for column in listed:
        if _is_candidate(record, query, column):
            ratio = abs(record[column, REDUCED] / record[column, ALPHA])
            size = abs(record[column, ALPHA])
            if ratio < least * (1 - RATE_NOISE) or (ratio <= least * (1 + RATE_NOISE) and size > strongest):
                entering, least, strongest = signed(column), ratio, size
    least_tie = np.inf
    for column in listed[: 0 if least else touched]:
        alpha = record[column, ALPHA]
        if (
            not record[column, REDUCED]
            and abs(alpha) >= STABLE_SHARE * strongest
            and _is_candidate(record, query, column)
        ):
            _touch(inquiry, column)
            if _can_move(record, query, column, alpha < 0):
                record[column, TIE] = 0.0
            elif record[column, TIE] * alpha <= 0:
                record[column, TIE] = np.sign(alpha) * scattered(column + inquiry.counts[QUERY_PIVOTS])
            if record[column, TIE] / alpha < least_tie:
                entering, least_tie = signed(column), record[column, TIE] / alpha
    return entering


@step
def _take_dual_step(inquiry: Inquiry, query: Array, touched: int, entering: int, leaving: int, sense: float) -> None:
    """In the costs, or in the second costs if the first are tied. Also clears the row."""
    record = inquiry.columns.row.record
    field = REDUCED if record[entering, REDUCED] else TIE
    length = record[entering, field] / record[entering, ALPHA]
    for column in inquiry.columns.row.touched[:touched]:
        alpha, record[column, ALPHA] = record[column, ALPHA], 0.0
        if (
            record[column, SLOT] == NONE
            and abs(alpha) > LEAST_RATE
            and (field == REDUCED or not record[column, REDUCED])
        ):
            _touch(inquiry, column)
            before = record[column, field]
            after = record[column, field] = before - length * alpha
            is_wrong = _can_move(record, query, column, after < 0)
            if field == REDUCED and (is_wrong or abs(after) <= TIED + 100 * RATE_NOISE * abs(before)):
                record[column, REDUCED] = 0.0
    record[entering, REDUCED] = record[entering, TIE] = record[leaving, REDUCED] = record[leaving, TIE] = 0.0
    record[leaving, field] = -sense * length


@step
def _note_infeasible(inquiry: Inquiry, query: Array, touched: int) -> None:
    """A row that no column can enter is a certificate against each column that would move against its entry."""
    for column in inquiry.columns.row.touched[:touched]:
        if inquiry.columns.row.record[column, ALPHA] * (query[LOW_RATE] + query[HIGH_RATE]) < -LEAST_PIVOT:
            inquiry.is_infeasible[column] = True


@step
def _clear_row(inquiry: Inquiry, touched: int) -> None:
    for column in inquiry.columns.row.touched[:touched]:
        inquiry.columns.row.record[unsigned(column), ALPHA] = 0.0
