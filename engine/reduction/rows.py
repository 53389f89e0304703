"""Taking out the rows that leave little choice (Andersen and Andersen, 1995).

A row may force all its columns to zero. Or it gives one column in terms of the others, which can then be substituted
everywhere if its bounds follow from theirs, or if there is only one other to carry them. That covers a side row that
cannot bind, a node with one way out, and a node in series. A row's slack may also settle its other single columns.
"""

import numpy as np

from netpivot.engine.core.sparse import clean_sum
from netpivot.engine.reduction.ledger import (
    BOUNDED,
    COLUMN,
    COLUMN_NOTES,
    FIXED,
    FORCED,
    NOTED,
    ROW,
    ROW_NOTES,
    SOLVED,
    USED,
    VISITS,
    Rewriting,
    begin_step,
    change,
    first_in,
    insert,
    next_in,
    note_line,
)  # fmt: skip
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import entry, signed, step

MOST_FILL = 6  # entries that a substitution may add, beyond those that it takes out
LONGEST = 48  # row, and column in it, that a substitution rewrites. Longer ones would be rewritten again and again
LARGEST_SHIFT = 1e4  # typical supplies, that fixing a column may add to its row's. More would cost that its digits
SPREAD = 100.0  # by which the entries of such a row may differ, so that chains of gains do not compound


@entry
def sweep(lp: Rewriting) -> None:
    for row in range(len(lp.supply)):
        if lp.is_due[row] and lp.length[ROW, row] > 0 and lp.counts[USED] + LONGEST**2 < len(lp.value):
            lp.is_due[row] = False
            lp.counts[VISITS] += lp.length[ROW, row]
            rising, falling, longest, spread = settle_singles(lp, row)
            if not lp.supply[row] and not (rising and falling):
                _force(lp, row)
                continue
            may_rewrite = max(longest, lp.length[ROW, row]) <= LONGEST and spread <= SPREAD
            pivot = _best_free_column(lp, row, rising, falling, may_rewrite)
            if pivot == NONE and may_rewrite and lp.length[ROW, row] == 2:
                pivot = _pass_bounds_on(lp, row)
            if pivot != NONE:
                _substitute(lp, row, pivot)


@step
def settle_singles(lp: Rewriting, row: int) -> tuple[int, int, int, float]:
    """Fix the columns that its slack dominates, and survey the rest."""
    rising, falling, longest, spread, slack = _survey(lp, row)
    if slack != NONE and _fix_dominated(lp, row, slack):
        rising, falling, longest, spread, slack = _survey(lp, row)
    return rising, falling, longest, spread


@step
def _survey(lp: Rewriting, row: int) -> tuple[int, int, int, float, int]:
    """Its positive and its negative entries, its longest column, and its largest entry over its smallest.

    And if several of its columns have no other row, the entry of one of those without an upper bound, or NONE.
    """
    own = first_in(lp, ROW, row)
    rising = 0
    longest = 0
    least = np.inf
    most = 0.0
    singles = 0
    slack = NONE
    while own != NONE:
        length = signed(lp.length[COLUMN, lp.line[own, COLUMN]])
        if length == 1:
            singles, slack = singles + 1, own if lp.upper[lp.line[own, COLUMN]] == np.inf else slack
        rising, longest = rising + (lp.value[own] > 0), max(longest, length)
        least = min(least, abs(lp.value[own]))
        most = max(most, abs(lp.value[own]))
        own = next_in(lp, ROW, own)
    return rising, lp.length[ROW, row] - rising, longest, most / least, slack if singles > 1 else NONE


@step
def _fix_dominated(lp: Rewriting, row: int, slack: int) -> bool:
    """The slack bounds the row's price on one side, which may settle another column that has only this row."""
    price = lp.cost[lp.line[slack, COLUMN]] / lp.value[slack]
    own = first_in(lp, ROW, row)
    length = lp.length[ROW, row]
    while own != NONE:
        column, value = signed(lp.line[own, COLUMN]), lp.value[own]
        reduced, is_opposed = lp.cost[column] - value * price, value * lp.value[slack] < 0
        is_settled = reduced <= 0 and abs(value) * lp.upper[column] < LARGEST_SHIFT if is_opposed else reduced >= 0
        if own != slack and lp.length[COLUMN, column] == 1 and is_settled:
            amount = lp.upper[column] if is_opposed else 0.0
            _fix(lp, column, amount)
            lp.supply[row] = clean_sum(lp.supply[row], -amount * value)
        own = next_in(lp, ROW, own)
    return lp.length[ROW, row] < length


@step
def _fix(lp: Rewriting, column: int, amount: float) -> None:
    begin_step(lp, FIXED, NONE, column, amount, lp.cost[column], 0.0)
    note_line(lp, COLUMN, column, True)


@step
def _force(lp: Rewriting, row: int) -> None:
    forced = begin_step(lp, FORCED, row, NONE, 0.0, 0.0, 0.0)
    note_line(lp, ROW, row, False)
    for column in lp.noted_line[lp.steps[forced, ROW_NOTES] : lp.steps[forced, COLUMN_NOTES]]:
        _fix(lp, signed(column), 0.0)


@step
def _best_free_column(lp: Rewriting, row: int, rising: int, falling: int, may_rewrite: bool) -> int:
    """The entry of the shortest column whose bounds the row implies, or NONE."""
    own, up, down = first_in(lp, ROW, row), 0.0, 0.0  # the most that the entries of each sign can add up to
    while own != NONE:
        reach = lp.value[own] * lp.upper[lp.line[own, COLUMN]]
        up, down, own = up + max(reach, 0.0), down + max(-reach, 0.0), next_in(lp, ROW, own)
    own, best, shortest, others = first_in(lp, ROW, row), NONE, LONGEST + 1, lp.length[ROW, row] - 1
    while own != NONE:
        value, upper, length = lp.value[own], lp.upper[lp.line[own, COLUMN]], lp.length[COLUMN, lp.line[own, COLUMN]]
        supply, alike, along, against = (
            (lp.supply[row], rising, up, down) if value > 0 else (-lp.supply[row], falling, down, up)
        )
        # Where the sum has an unbounded term, or huge ones that would cancel, the others' share of it is not known.
        least = supply if alike == 1 else supply - (along - abs(value) * upper) - 1e-9 * along
        is_cheap = length == 1 or (may_rewrite and others * (length - 1) <= others + length + MOST_FILL)
        is_capped = supply + against <= abs(value) * upper
        if least >= 0 and is_cheap and length < shortest and (is_capped or _is_capped_elsewhere(lp, own)):
            best, shortest = own, signed(length)
        own = next_in(lp, ROW, own)
    return best


@step
def _is_capped_elsewhere(lp: Rewriting, pivot: int) -> bool:
    """Whether another short row of this entry's column keeps it within its upper bound."""
    column = signed(lp.line[pivot, COLUMN])
    own = first_in(lp, COLUMN, column)
    while own != NONE:
        row, sign = signed(lp.line[own, ROW]), 1.0 if lp.value[own] > 0 else -1.0
        if own != pivot and lp.length[ROW, row] <= LONGEST:
            room = sign * (lp.value[own] * lp.upper[column] - lp.supply[row])
            other = first_in(lp, ROW, row)
            while other != NONE and room >= 0:
                if sign * lp.value[other] < 0:
                    room += sign * lp.value[other] * lp.upper[lp.line[other, COLUMN]]
                other, lp.counts[VISITS] = next_in(lp, ROW, other), lp.counts[VISITS] + 1
            if room >= 0:
                return True
        own = next_in(lp, COLUMN, own)
    return False


@step
def _pass_bounds_on(lp: Rewriting, row: int) -> int:
    """From the shorter of two columns to the other, and returns its entry. NONE if that would leave no room at all."""
    pivot = first_in(lp, ROW, row)
    other = next_in(lp, ROW, pivot)
    if lp.length[COLUMN, lp.line[other, COLUMN]] < lp.length[COLUMN, lp.line[pivot, COLUMN]]:
        pivot, other = other, pivot
    kept, at_zero = signed(lp.line[other, COLUMN]), lp.supply[row] / lp.value[other]
    at_upper = clean_sum(lp.supply[row], -lp.value[pivot] * lp.upper[lp.line[pivot, COLUMN]])
    at_upper = (
        at_upper / lp.value[other]
        if lp.upper[lp.line[pivot, COLUMN]] < np.inf
        else -np.inf * lp.value[pivot] / lp.value[other]
    )
    lower, upper = max(min(at_zero, at_upper), 0.0), min(max(at_zero, at_upper), lp.upper[kept])
    if not clean_sum(upper if upper < np.inf else 2 * lower + 1, -lower) > 0:
        return NONE
    begin_step(lp, BOUNDED, row, kept, lower, upper - lower if upper < lp.upper[kept] else np.inf, 0.0)
    lp.upper[kept], own = upper - lower, first_in(lp, COLUMN, kept) if lower else NONE
    while own != NONE:
        lp.supply[lp.line[own, ROW]] = clean_sum(lp.supply[lp.line[own, ROW]], -lower * lp.value[own])
        lp.is_due[lp.line[own, ROW]], own = True, next_in(lp, COLUMN, own)
    return pivot


@step
def _substitute(lp: Rewriting, row: int, pivot: int) -> None:
    """Subtract multiples of the row from the costs, and from the pivot's column's other rows."""
    column, size = signed(lp.line[pivot, COLUMN]), lp.value[pivot]
    own = begin_step(lp, SOLVED, row, column, lp.supply[row], lp.cost[column], lp.upper[column])
    note_line(lp, ROW, row, True)
    note_line(lp, COLUMN, column, True)
    middle, end = signed(lp.steps[own, COLUMN_NOTES]), lp.counts[NOTED]
    for below in range(middle, end):
        other = lp.noted_line[below]
        lp.supply[other] = clean_sum(lp.supply[other], -lp.supply[row] * lp.noted_value[below] / size)
    for beside in range(signed(lp.steps[own, ROW_NOTES]), middle):
        other, share = signed(lp.noted_line[beside]), lp.noted_value[beside] / size
        if other != column:
            lp.cost[other] = clean_sum(lp.cost[other], -share * lp.numbers[own, 1])
            _add_noted(lp, other, -share, middle, end)


@step
def _add_noted(lp: Rewriting, column: int, factor: float, first: int, end: int) -> None:
    own = first_in(lp, COLUMN, column)
    while own != NONE:
        lp.marked[lp.line[own, ROW]], lp.is_due[lp.line[own, ROW]] = own, True
        own = next_in(lp, COLUMN, own) if first < end else NONE
    for noted in range(first, end):
        row = signed(lp.noted_line[noted])
        own = signed(lp.marked[row])
        if lp.line[own, ROW] == row and lp.line[own, COLUMN] == column and lp.value[own]:
            change(lp, own, factor * lp.noted_value[noted])
        else:
            insert(lp, row, column, factor * lp.noted_value[noted])
    lp.counts[VISITS] += lp.length[COLUMN, column] + end - first
