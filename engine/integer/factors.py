"""Factoring a basis within compiled code, in arrays that are made once. A search would lose its time in Python."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.basis.elimination import DONE, PIVOTS, USED, Matrix, eliminate, make_matrix
from netpivot.engine.basis.factors import Factors, gather_factors
from netpivot.engine.core.dense import invert_in_place
from netpivot.engine.core.matrix import SparseMatrix, copy_columns, lengths
from netpivot.engine.simplex.lu_dual.lu import ENTRY_WORK, INVERSE_WORK, MOST_UPDATES, Lu, slots_for, take_singletons
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import signed, step

# The arrays are far larger than they are likely to need, which costs nothing until it is used.
FILL = 30  # entries of the factors, for each that a basis can have
MOST_DENSE = 2000  # rows of the part that is inverted densely


class Factoring(NamedTuple):
    lu: Lu  # its dense part is flat, and as large as it may become
    dense: Array  # the order of that part
    basic: Array  # the columns to factor
    basis: SparseMatrix
    reduced: Matrix
    row_start: Array
    scratch: Array
    swapped: Array


def make_factoring(matrix: SparseMatrix, basic: Array) -> Factoring:
    order, entries = matrix.rows, int(np.sort(lengths(matrix))[::-1][: matrix.rows].sum())
    room, dense, slots = FILL * entries + 5000, min(order, MOST_DENSE), slots_for(order)
    sparse = np.empty(4 * order + 2, np.uint32), np.empty(2 * room, np.uint32), np.empty(2 * room), np.empty(order)
    updates = np.empty((MOST_UPDATES + 1, 3), np.int64), np.empty(MOST_UPDATES), np.empty(room + 8 * slots, np.uint32)
    lu = Lu(
        Factors(*sparse, np.empty(2 * dense * dense), np.zeros(dense)),
        np.empty(order, np.uint32),
        np.empty(order, np.uint32),
        np.full(slots, NONE, np.int32),
        *updates,
        np.empty(room + 8 * slots),
        np.zeros(3, np.int64),
    )
    basis = SparseMatrix(np.zeros(order + 1, np.uint32), np.empty(entries, np.uint32), np.empty(entries), order)
    scratch = np.empty(order + 2, np.uint32), np.empty((3, entries), np.uint32), np.empty(dense, np.int64)
    return Factoring(lu, np.zeros(1, np.int64), basic.astype(np.int64), basis, make_matrix(order, room), *scratch)


@step
def lu_of(factoring: Factoring) -> Lu:
    lu, order = factoring.lu, factoring.dense[0]
    own = lu.factors
    kernel = own.kernel[: 2 * order * order].reshape((2, order, order))
    factors = Factors(own.start, own.place, own.value, own.diagonal, kernel, own.scratch[:order])
    return Lu(factors, lu.slot_of, lu.row_at, lu.column_at, lu.marks, lu.pivot, lu.place, lu.value, lu.counts)


@step
def factor(matrix: SparseMatrix, factoring: Factoring) -> float:
    """Returns the work done, or -1 if the basis is singular or too dense. `reduced.turn[1]` then has its slots."""
    reduced, order = factoring.reduced, matrix.rows
    if not _eliminate(matrix, factoring) or order - reduced.counts[PIVOTS] > len(factoring.swapped):
        return -1.0
    dense = factoring.dense[0] = order - reduced.counts[PIVOTS]
    lu = lu_of(factoring)
    factors = lu.factors
    fill(factors.start, 0)
    fill(factors.diagonal, 1.0)
    fill(factoring.lu.factors.kernel[: dense * dense], 0.0)
    gather_factors(reduced, reduced.counts[USED], factors)
    is_regular = invert_in_place(factors.kernel[0], factoring.swapped, factors.scratch)
    fill(factors.scratch, 0.0)
    for row in range(dense):
        for column in range(dense):
            factors.kernel[1, row, column] = factors.kernel[0, column, row]
    fill(lu.column_at, NONE)
    for line in range(order):
        lu.slot_of[line], lu.row_at[reduced.turn[0, line]] = reduced.turn[0, line], line
        lu.column_at[reduced.turn[1, line]] = factoring.basic[line]
    fill(lu.counts, 0)
    lu.marks[0, 0] = 0
    return ENTRY_WORK * (reduced.counts[USED] + order) + INVERSE_WORK * dense**3 if is_regular else -1.0


@step
def _eliminate(matrix: SparseMatrix, factoring: Factoring) -> bool:
    reduced, basis, entries = factoring.reduced, factoring.basis, 0
    for line in range(matrix.rows):
        column = factoring.basic[line]
        entries += signed(matrix.start[column + 1]) - signed(matrix.start[column])
        basis.start[line + 1], reduced.marked[line] = entries, NONE
        for side in range(2):
            reduced.first[side, line], reduced.length[side, line], reduced.turn[side, line] = NONE, 0, NONE
    fill(reduced.counts, 0)
    fill(factoring.row_start, 0)
    basis = SparseMatrix(basis.start, basis.row[:entries], basis.value[:entries], basis.rows)
    copy_columns(matrix, factoring.basic, basis)
    take_singletons(
        basis, reduced, factoring.row_start, factoring.scratch[0], factoring.scratch[1], factoring.scratch[2]
    )
    return eliminate(reduced) == DONE


@step
def fill(array: Array, value: float) -> None:
    for place in range(len(array)):
        array[place] = value
