"""A square matrix as L, U and a dense inverse of what sparse elimination left over, in the order of the pivots."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.basis.elimination import COLUMN, PIVOTS, ROW, Matrix, entries_in
from netpivot.engine.core.dense import inverse
from netpivot.engine.core.sparse import Sparse, add, after, before, clean_sum
from netpivot.engine.core.tolerances import FADED
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import entry, step

# Each triangle is stored both ways, so that every solve scatters and can skip the zeros.
L_COLUMNS, U_ROWS, U_COLUMNS, L_ROWS = range(4)


class Factors(NamedTuple):
    """Line `4 * turn + part` is at `start[line]:start[line + 1]`. U has been divided by its diagonal, row by row."""

    start: Array
    place: Array
    value: Array
    diagonal: Array  # 1 in the dense part
    kernel: Array  # the dense part's inverse, and its transpose
    scratch: Array


def make_factors(order: int, entries: int, dense: int) -> Factors:
    arrays = np.zeros(4 * order + 2, np.uint32), np.empty(2 * entries, np.uint32), np.empty(2 * entries)
    return Factors(*arrays, np.ones(order), np.zeros((2, dense, dense)), np.zeros(dense))


def factors_of(matrix: Matrix) -> Factors:
    """From an eliminated matrix, whose remaining lines get their turns here."""
    order = len(matrix.marked)
    factors = make_factors(order, entries_in(matrix), order - int(matrix.counts[PIVOTS]))
    gather_factors(matrix, entries_in(matrix), factors)
    if factors.kernel.size:
        factors.kernel[0] = inverse(factors.kernel[0])
        factors.kernel[1] = factors.kernel[0].T
    return factors


@entry
def gather_factors(matrix: Matrix, entries: int, factors: Factors) -> None:
    pivots, start = matrix.counts[PIVOTS], factors.start
    for side in (ROW, COLUMN):
        turn = pivots
        for line in range(len(matrix.marked)):
            if matrix.turn[side, line] == NONE:
                matrix.turn[side, line], turn = turn, turn + 1
    for storing in (False, True):  # first count
        for own in range(entries):
            row, column = matrix.turn[ROW, matrix.line[ROW, own]], matrix.turn[COLUMN, matrix.line[COLUMN, own]]
            value = matrix.value[own]
            if min(row, column) >= pivots:
                factors.kernel[0, row - pivots, column - pivots] = value
            elif row == column:
                factors.diagonal[row] = value
            elif value:
                by_column = 4 * column + (L_COLUMNS if row > column else U_COLUMNS)
                by_row = 4 * row + (L_ROWS if row > column else U_ROWS)
                for line, place in ((by_column, row), (by_row, column)):
                    if storing:
                        factors.place[start[line + 1]] = place
                        factors.value[start[line + 1]] = value if row > column else value / factors.diagonal[row]
                    start[line + 2 - storing] += 1
        for line in range(2, 0 if storing else len(start)):
            start[line] += start[line - 1]


@step
def solve(factors: Factors, vector: Sparse, transposed: bool) -> None:
    """In place, on the first places of `vector`."""
    order, pivots = len(factors.diagonal), len(factors.diagonal) - len(factors.scratch)
    turn, largest = after(vector, NONE), 0.0
    while 0 <= turn < pivots:
        largest = _scatter(factors, vector, turn, U_ROWS if transposed else L_COLUMNS, largest)
        vector.value[turn] /= factors.diagonal[turn]
        turn = after(vector, turn)
    if 0 <= turn < order:
        _apply_kernel(factors, vector, pivots, 0 if transposed else 1)
    turn, largest = before(vector, order), 0.0
    while turn != NONE:
        largest = _scatter(factors, vector, turn, L_ROWS if transposed else U_COLUMNS, largest)
        turn = before(vector, turn)


@step
def _scatter(factors: Factors, vector: Sparse, turn: int, part: int, largest: float) -> float:
    """Returns the largest entry so far. One that has faded beside that is dropped, or it would spread everywhere."""
    amount, line = -vector.value[turn], 4 * turn + part
    if abs(amount) <= FADED * largest:
        vector.value[turn] = 0.0
        return largest
    for position in range(np.uint64(factors.start[line]), np.uint64(factors.start[line + 1])):
        add(vector, factors.place[position], amount * factors.value[position])
    return max(largest, abs(amount))


@step
def _apply_kernel(factors: Factors, vector: Sparse, pivots: int, side: int) -> None:
    total = factors.scratch
    for line in range(len(total)):
        amount, vector.value[pivots + line] = vector.value[pivots + line], 0.0
        if amount:
            for place in range(len(total)):
                total[place] = clean_sum(total[place], amount * factors.kernel[side, line, place])
    for place in range(len(total)):
        if total[place]:
            add(vector, pivots + place, total[place])
            total[place] = 0.0
