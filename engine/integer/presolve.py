"""What is left of a program within narrower bounds. It keeps at least one best plan, and changes no column's meaning.

Neighbourhoods and restarts rest on it: most of their columns go, and limits on loads shrink to what can still flow.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.matrix import SparseMatrix, transposed
from netpivot.engine.core.tolerances import LAST_DIGITS
from netpivot.engine.integer.program import CONTINUOUS, CUT, FEASIBILITY, INTEGRALITY, SIDE, IntegerProgram, Restriction
from netpivot.engine.integer.propagation import (
    TRAIL,
    WORK,
    Domain,
    least_activity,
    make_domain,
    narrow,
    propagate,
    wake,
)
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry, step

MOST_ROUNDS = 5  # of fixing columns by their costs, each of which may free more rows
PASSES = 8  # over the matrix, beside those that are counted
_FINEST_DIVISOR = 2.0**-20  # of a row's entries: a smaller one rounds no bound by much


class PresolveResult(NamedTuple):
    part: Restriction | None  # None if there is no plan
    rows: Array  # those that it has kept
    work: int


def presolve(program: IntegerProgram, lower: Array, upper: Array) -> PresolveResult:
    domain = make_domain(lower.copy(), upper.copy(), len(program.low))
    low = program.low.copy()
    high = program.high.copy()
    program, rows = program._replace(low=low, high=high), np.empty(0, np.intp)
    if not _narrow_all(program, domain):
        return PresolveResult(None, rows, int(domain.counts[WORK]) + program.size())
    lower, upper, work = domain.lower, domain.upper, int(domain.counts[WORK]) + PASSES * program.size()
    is_free, rows = lower < upper, np.flatnonzero((low > -np.inf) | (high < np.inf))
    if not len(rows):
        best = np.where(program.cost > 0, lower, np.where(program.cost < 0, upper, np.inf))
        lower, is_free = np.where(np.isfinite(best), best, np.clip(0.0, lower, upper)), np.zeros(len(lower), np.bool_)
    columns = np.flatnonzero(is_free)
    fixed = np.where(is_free, 0.0, lower)
    entries = len(program.by_row.row)
    by_row = SparseMatrix(
        np.zeros(len(rows) + 1, np.uint32), np.empty(entries, np.uint32), np.empty(entries), len(columns)
    )
    if not _copy_rows(program, domain, rows, np.cumsum(is_free) - 1, by_row):
        return PresolveResult(None, rows, work)
    by_row = by_row._replace(row=by_row.row[: by_row.start[-1]].copy(), value=by_row.value[: by_row.start[-1]].copy())
    rest = IntegerProgram(
        transposed(by_row), by_row, low[rows], high[rows], program.role[rows], program.cost[columns], lower[columns],
        upper[columns], program.kind[columns], program.objective(fixed),
    )  # fmt: skip
    return PresolveResult(Restriction(rest, columns, fixed), rows, work)


@entry
def _narrow_all(program: IntegerProgram, domain: Domain) -> bool:
    """Also frees each side of a row that can no longer be overstepped."""
    lower, upper = domain.lower, domain.upper
    for column in range(len(lower)):
        if program.kind[column] != CONTINUOUS:
            lower[column], upper[column] = _whole_range(lower[column], upper[column])
        if lower[column] > upper[column] + FEASIBILITY:
            return False
        lower[column] = min(lower[column], upper[column])
    for row in range(len(program.low)):
        wake(program, domain, row)
    for turn in range(MOST_ROUNDS):
        if not (propagate(program, domain, True) and _free_rows(program, domain)):
            return False
        domain.counts[TRAIL] = 0
        if turn + 1 == MOST_ROUNDS or not _fix_by_costs(program, domain):
            break
    return True


@step
def _whole_range(lower: float, upper: float) -> tuple[float, float]:
    """A bound such as 0.3 / 0.1 is meant to be whole."""
    return np.ceil(lower - FEASIBILITY * min(1 + abs(lower), 1e3)), np.floor(
        upper + FEASIBILITY * min(1 + abs(upper), 1e3)
    )


@step
def _free_rows(program: IntegerProgram, domain: Domain) -> bool:
    """An equation stays one while it can be missed either way, since the heuristics and the cuts read it so."""
    for row in range(len(program.low)):
        if program.low[row] > -np.inf or program.high[row] < np.inf:
            least, endless_down, size_down, _ = least_activity(program, domain, row, 1.0)
            most, endless_up, size_up, _ = least_activity(program, domain, row, -1.0)
            least, most = -np.inf if endless_down else least, np.inf if endless_up else -most
            down, up = FEASIBILITY + 10 * LAST_DIGITS * size_down, FEASIBILITY + 10 * LAST_DIGITS * size_up
            if least > program.high[row] + down or most < program.low[row] - up:
                return False
            is_tight = most - least <= down + up
            is_above, is_below = least >= program.low[row] - down * is_tight, most <= program.high[row] + up * is_tight
            if program.low[row] < program.high[row] or (is_above and is_below):
                program.low[row] = -np.inf if is_above else program.low[row]
                program.high[row] = np.inf if is_below else program.high[row]
    return True


@step
def _fix_by_costs(program: IntegerProgram, domain: Domain) -> bool:
    """A column goes to the bound that its cost favours, if no row minds. Returns whether any has."""
    matrix = program.by_column
    for column in range(len(program.cost)):
        lower, upper = domain.lower[column], domain.upper[column]
        if lower < upper:
            may_fall = program.cost[column] >= 0 and lower > -np.inf
            may_rise = program.cost[column] <= 0 and upper < np.inf
            for position in range(matrix.start[column], matrix.start[column + 1]):
                row, is_positive = matrix.row[position], matrix.value[position] > 0
                has_low, has_high = program.low[row] > -np.inf, program.high[row] < np.inf
                may_fall &= not (has_low if is_positive else has_high)
                may_rise &= not (has_high if is_positive else has_low)
            if may_fall or may_rise:
                narrow(program, domain, column, lower if may_fall else upper, lower if may_fall else upper)
    return domain.counts[TRAIL] > 0


@entry
def _copy_rows(program: IntegerProgram, domain: Domain, rows: Array, number: Array, rest: SparseMatrix) -> bool:
    """Without the fixed columns, and strengthened. False if a row has no whole solution."""
    matrix, end = program.by_row, 0
    for index in range(len(rows)):
        row, first, fixed, divisor = rows[index], end, 0.0, 0.0
        sign = 1.0 if program.low[row] == -np.inf else -1.0
        most, endless, size, _ = least_activity(program, domain, row, -sign)
        excess = -most - (program.high[row] if sign > 0 else -program.low[row])
        excess += 10 * LAST_DIGITS * size * (LAST_DIGITS * size > 1e-12)
        is_inequality = program.low[row] == -np.inf or program.high[row] == np.inf
        may_strengthen = is_inequality and not endless and excess > INTEGRALITY and program.role[row] >= SIDE
        for position in range(matrix.start[row], matrix.start[row + 1]):
            column, value = matrix.row[position], matrix.value[position]
            lower, upper, is_whole = domain.lower[column], domain.upper[column], program.kind[column] != CONTINUOUS
            if lower == upper:
                fixed += value * lower
                continue
            if may_strengthen and is_whole and abs(value) > excess:  # one step off its worst bound meets the row
                smaller = excess if value > 0 else -excess
                fixed += (value - smaller) * (upper if sign * value > 0 else lower)
                value = smaller
            rest.row[end], rest.value[end], end = number[column], value, end + 1
            divisor = _common_divisor(divisor, abs(value)) if is_whole and divisor >= 0 else -1.0
        rest.start[index + 1] = end
        low, high = program.low[row] - fixed, program.high[row] - fixed
        if divisor > 0 and end > first and program.role[row] != CUT:
            least, most = _whole_range(low / divisor, high / divisor)
            low, high = least * divisor, most * divisor
        program.low[row], program.high[row] = low, high
        if low > high:
            return False
    return True


@step
def _common_divisor(one: float, other: float) -> float:
    """Of two numbers on a binary grid, exactly. -1 if it is too small to matter."""
    least = max(one, other) * _FINEST_DIVISOR
    while other > least:
        one, other = other, one % other
    return -1.0 if other or one <= least else one
