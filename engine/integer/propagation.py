"""Bound tightening: a column can take no value that leaves the others in one of its rows no way to meet that row."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.tolerances import LAST_DIGITS
from netpivot.engine.integer.congruences import MOST_TERMS, next_value, whole_equation
from netpivot.engine.integer.program import CONTINUOUS, CUT, FEASIBILITY, INTEGRALITY, IntegerProgram
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry, signed, step

TRAIL, FIRST, WAITING, WORK = range(4)  # slots of the counts
LEAST_PROGRESS = 0.05  # of a wide column's range. Smaller steps could go on for ever round a cycle
MOST_PASSES = 12  # over the matrix, in one call
_NEGLIGIBLE = 1e-11  # a rounding error that no bound need allow for
_HUGE = 1e12  # a bound beyond this is not worth deriving
DEEPEST = 20_000  # branches on a path, beyond two for each column


class Domain(NamedTuple):
    """The columns' bounds, with a trail of their earlier values, and a ring of the rows that are to be looked at."""

    lower: Array
    upper: Array
    changed: Array  # by place on the trail, like `before`
    before: Array
    ring: Array
    is_waiting: Array
    counts: Array
    terms: Array  # the columns and the whole entries of one equation


def most_depth(columns: int) -> int:
    return 2 * columns + DEEPEST


def make_domain(lower: Array, upper: Array, rows: int) -> Domain:
    """It changes these very arrays."""
    room = 2 * most_depth(len(lower)) + 4 * len(lower)
    trail, ring = (np.empty(room, np.uint32), np.empty((room, 2))), np.empty(rows + 1, np.uint32)
    return Domain(
        lower,
        upper,
        *trail,
        ring,
        np.zeros(rows, np.bool_),
        np.zeros(WORK + 1, np.int64),
        np.empty((2, MOST_TERMS), np.int64),
    )


@step
def has_spare_trail(domain: Domain) -> bool:
    """Half of it is kept for the branches."""
    return 2 * domain.counts[TRAIL] < len(domain.changed)


@step
def wake(program: IntegerProgram, domain: Domain, row: int) -> None:
    if not domain.is_waiting[row] and program.role[row] != CUT:
        place = domain.counts[FIRST] + domain.counts[WAITING]
        domain.ring[place - len(domain.ring) * (place >= len(domain.ring))], domain.is_waiting[row] = row, True
        domain.counts[WAITING] += 1


@step
def narrow(program: IntegerProgram, domain: Domain, column: int, lower: float, upper: float) -> None:
    place, matrix = domain.counts[TRAIL], program.by_column
    domain.changed[place], domain.counts[TRAIL] = column, place + 1
    domain.before[place, 0], domain.before[place, 1] = domain.lower[column], domain.upper[column]
    domain.lower[column], domain.upper[column] = lower, upper
    for position in range(matrix.start[column], matrix.start[column + 1]):
        wake(program, domain, matrix.row[position])


@step
def _next_row(domain: Domain) -> int:
    row, following = domain.ring[domain.counts[FIRST]], domain.counts[FIRST] + 1
    domain.counts[FIRST], domain.is_waiting[row] = following * (following < len(domain.ring)), False
    domain.counts[WAITING] -= 1
    return signed(row)


@step
def undo(domain: Domain, mark: int) -> None:
    """Back to this length of the trail."""
    for place in range(domain.counts[TRAIL] - 1, mark - 1, -1):
        column = domain.changed[place]
        domain.lower[column], domain.upper[column] = domain.before[place, 0], domain.before[place, 1]
    domain.counts[TRAIL] = mark
    while domain.counts[WAITING]:
        _next_row(domain)


@step
def least_activity(program: IntegerProgram, domain: Domain, row: int, sign: float) -> tuple[float, int, float, float]:
    """Of the row times the sign: its finite part, the number of endless terms, the terms' size, the widest's range."""
    matrix, total, endless, size, widest = program.by_row, 0.0, 0, 0.0, 0.0
    for position in range(matrix.start[row], matrix.start[row + 1]):
        column, value = matrix.row[position], sign * matrix.value[position]
        lower, upper = domain.lower[column], domain.upper[column]
        term = value * (lower if value > 0 else upper)
        widest = max(widest, abs(value) * (upper - lower))
        if term > -np.inf:
            total, size = total + term, size + abs(term)
        else:
            endless += 1
    domain.counts[WORK] += 4 + 2 * (signed(matrix.start[row + 1]) - signed(matrix.start[row]))
    return total, endless, size, widest


@entry
def propagate(program: IntegerProgram, domain: Domain, narrows_flows: bool) -> bool:
    """From the waiting rows. False if one cannot be met.

    Unless it `narrows_flows`, a continuous column only changes by being fixed: a bound that follows from others would
    add degenerate pivots and nothing else.
    """
    most = domain.counts[WORK] + MOST_PASSES * 4 * (len(program.by_row.row) + len(program.low) + 100)
    while domain.counts[WAITING]:
        row = _next_row(domain)
        for side in range(2 if domain.counts[WORK] < most else 0):
            sign, bound = (1.0, program.high[row]) if side else (-1.0, -program.low[row])
            if bound < np.inf and not _hold_to(program, domain, row, sign, bound, narrows_flows):
                return False
        is_equation = program.low[row] == program.high[row] and domain.counts[WORK] < most
        if is_equation and not _hold_to_divisors(program, domain, row):
            return False
    return True


@step
def _hold_to_divisors(program: IntegerProgram, domain: Domain, row: int) -> bool:
    count, total = whole_equation(program, domain.lower, domain.upper, row, domain.terms[0], domain.terms[1])
    for term in range(count):
        column = domain.terms[0, term]
        lower = next_value(domain.terms[1], count, total, term, domain.lower[column], 1)
        upper = next_value(domain.terms[1], count, total, term, domain.upper[column], -1)
        if not lower <= upper:
            return False
        if (lower > domain.lower[column] or upper < domain.upper[column]) and has_spare_trail(domain):
            narrow(program, domain, column, lower, upper)
    domain.counts[WORK] += 60 * count * count
    return True


@step
def _hold_to(program: IntegerProgram, domain: Domain, row: int, sign: float, bound: float, narrows_flows: bool) -> bool:
    """The row times the sign is at most the bound."""
    matrix = program.by_row
    total, endless, size, widest = least_activity(program, domain, row, sign)
    room, error = bound - total, LAST_DIGITS * (size + abs(bound))
    if endless == 0 and room < -FEASIBILITY - 10 * error:
        return False
    if endless > 1 or (endless == 0 and widest <= room):
        return True
    room += error * (error > _NEGLIGIBLE)
    for position in range(matrix.start[row], matrix.start[row + 1]):
        column, value = matrix.row[position], sign * matrix.value[position]
        near, far = (
            (domain.lower[column], domain.upper[column])
            if value > 0
            else (-domain.upper[column], -domain.lower[column])
        )
        if near == far or (endless and near > -np.inf) or not has_spare_trail(domain):
            continue
        limit = room / abs(value) + (0.0 if endless else near)
        if program.kind[column] != CONTINUOUS:
            limit = np.floor(limit + INTEGRALITY + FEASIBILITY / abs(value))
        elif limit - near <= _NEGLIGIBLE:
            limit = near
        elif not narrows_flows:
            continue
        limit, span = max(limit, near), far - near if near > -np.inf else 1 + abs(far)
        if abs(limit) < _HUGE and limit < far and (far == np.inf or far - limit >= LEAST_PROGRESS * span):
            narrow(program, domain, column, near if value > 0 else -limit, limit if value > 0 else -near)
    return True
