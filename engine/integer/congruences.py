"""Divisibility in an equation of whole columns. If 0.8 of a whole flow must arrive whole, it is a multiple of five."""

import numpy as np

from netpivot.engine.integer.program import CONTINUOUS, IntegerProgram
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import step

MOST_TERMS = 8  # that are not fixed. Many seldom have a divisor in common
LONGEST_STRIDE = 200  # between the values that a column can take
_GRID = 2.0**14 * 5**4 * 9 * 7  # times which the usual decimals and fractions are whole, also once they are scaled
_ON_GRID = 0.01
_LARGEST = 1e4  # of an entry or a sum, for the grid to leave it enough digits
_ENTRY_ON_GRID = 1e-5  # steps of the grid by which an entry of 1 may miss it


@step
def _divisor(one: int, other: int) -> int:
    while other:
        one, other = other, one % other
    return abs(one)


@step
def whole_equation(
    program: IntegerProgram, lower: Array, upper: Array, row: int, places: Array, entries: Array
) -> tuple[int, int]:
    """List the columns that are not fixed, with whole entries. Returns how many, or 0, and what they add up to."""
    matrix, count, rest, size, is_even = program.by_row, 0, program.low[row], 0.0, True
    for position in range(matrix.start[row], matrix.start[row + 1]):
        column, value = matrix.row[position], matrix.value[position]
        if lower[column] == upper[column]:
            rest, size = rest - value * lower[column], size + abs(value * lower[column])
            continue
        is_odd = abs(value) > _LARGEST or abs(value * _GRID - np.rint(value * _GRID)) > _ENTRY_ON_GRID * abs(value)
        if program.kind[column] == CONTINUOUS or count == MOST_TERMS or is_odd:
            return 0, 0
        places[count], entries[count] = column, np.rint(value * _GRID)
        count, is_even = count + 1, is_even and abs(entries[count]) == abs(entries[0])
    if is_even or size + abs(rest) > _LARGEST or abs(rest * _GRID - np.rint(rest * _GRID)) > _ON_GRID:
        return 0, 0
    return count, int(np.rint(rest * _GRID))


@step
def next_value(entries: Array, count: int, total: int, term: int, start: float, way: int) -> float:
    """The first from `start` on, up or down, that leaves the other terms a multiple of their divisor, or NaN."""
    divisor = 0
    for other in range(count):
        divisor = divisor if other == term else _divisor(divisor, entries[other])
    stride = divisor // _divisor(divisor, entries[term])
    if stride > LONGEST_STRIDE or not abs(start) < 2.0**50:
        return start
    for steps in range(stride):
        if (total - entries[term] * ((int(start) + way * steps) % stride)) % divisor == 0:
            return start + way * steps
    return np.nan
