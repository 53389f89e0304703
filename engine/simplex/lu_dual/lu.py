"""The factors of a basis, and their updates by Forrest and Tomlin's method (1972).

Rows and basic columns are known by their slots, which at first are their turns in the elimination. An update retires
the leaving column's slot and gives the entering one a new slot at the end, so that U stays triangular with a unit
diagonal. Nothing is deleted from U: whatever a solve adds to a retired slot is dropped when it gets there.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.basis.elimination import (
    COLUMN,
    NO_ROOM,
    PIVOTS,
    ROW,
    SINGULAR,
    USED,
    Matrix,
    eliminate,
    entries_in,
    insert,
    make_matrix,
)
from netpivot.engine.basis.factors import Factors, factors_of
from netpivot.engine.core.matrix import SparseMatrix, only_columns
from netpivot.engine.solution import SolverError
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import entry

MOST_UPDATES = 1500
UPDATES, UPDATE_VISITS, VISITS = range(3)  # slots of the counts. The second are the visits that factoring would spare
ETA, SPIKE, RETIRED = range(3)  # of an update's marks
ENTRY_WORK = 25  # work units for an entry of the factors, in factoring
INVERSE_WORK = 0.2  # for a multiplication in the dense part


class Lu(NamedTuple):
    """Each update has two lists in `place` and `value`: the leaving row of U's inverse, and the entering column."""

    factors: Factors
    slot_of: Array  # uint32, by row
    row_at: Array
    column_at: Array  # by slot: its basic column, or NONE
    marks: Array  # by update: where its lists start, and the slot that it retires
    pivot: Array
    place: Array
    value: Array
    counts: Array


def slots_for(rows: int) -> int:
    """In whole words of a bit mask."""
    return (rows + MOST_UPDATES) // 64 * 64 + 64


def factored(matrix: SparseMatrix, basics: Array) -> tuple[Lu, Array, float]:
    """Also returns the slot of each of these columns, and the work done."""
    basis, order = only_columns(matrix, basics), matrix.rows
    room, outcome = 3 * len(basis.row) + 1000, NO_ROOM
    while outcome == NO_ROOM:
        reduced, room = make_matrix(order, room), 3 * room
        take_singletons(basis, reduced, np.zeros(order + 2, np.uint32), *np.empty((3, len(basis.row)), np.uint32))
        outcome = eliminate(reduced)
    if outcome == SINGULAR:
        raise SolverError("rounding has made the basis singular")
    factors, (slot_of, slots) = factors_of(reduced), reduced.turn.view(np.uint32)
    row_at, column_at = np.empty(order, np.uint32), np.full(slots_for(order), NONE, np.int32)
    row_at[slot_of], column_at[slots] = np.arange(order), basics
    work = ENTRY_WORK * (entries_in(reduced) + order) + INVERSE_WORK * len(factors.scratch) ** 3
    room, marks = 8 * len(column_at) + int(work) // 20, np.zeros((MOST_UPDATES + 1, 3), np.int64)
    updates = marks, np.empty(MOST_UPDATES), np.empty(room, np.uint32), np.empty(room), np.zeros(VISITS + 1, np.int64)
    return Lu(factors, slot_of, row_at, column_at, *updates), slots, work


@entry
def take_singletons(
    basis: SparseMatrix, reduced: Matrix, start: Array, across: Array, left: Array, stack: Array
) -> None:
    """Columns with one entry left are pivots that only add to U, which keeps L short and so the updates sparse.

    Their rows' entries are listed in `reduced` without being chained. `start` and `across` hold the basis by rows.
    """
    turn, counts, waiting = reduced.turn, reduced.counts, 0
    for row in basis.row:
        start[row + 2] += 1
    for row in range(basis.rows):
        start[row + 2] += start[row + 1]
    for column in range(basis.rows):
        left[column], stack[waiting] = basis.start[column + 1] - basis.start[column], column
        waiting += left[column] == 1
        for position in range(basis.start[column], basis.start[column + 1]):
            across[start[basis.row[position] + 1]] = column
            start[basis.row[position] + 1] += 1
    while waiting:
        column, waiting = stack[waiting - 1], waiting - 1
        for position in range(basis.start[column], basis.start[column + 1]):
            row = basis.row[position]
            if turn[ROW, row] == NONE:
                turn[ROW, row] = turn[COLUMN, column] = counts[PIVOTS]
                counts[PIVOTS] += 1
                for own in range(start[row], start[row + 1]):
                    left[across[own]] -= 1
                    if left[across[own]] == 1:
                        stack[waiting], waiting = across[own], waiting + 1
    for column in range(basis.rows):
        for position in range(basis.start[column], basis.start[column + 1]):
            row, new = basis.row[position], counts[USED]
            if turn[ROW, row] == NONE:
                insert(reduced, row, column, basis.value[position])
            else:
                reduced.line[ROW, new], reduced.line[COLUMN, new], reduced.value[new] = (
                    row,
                    column,
                    basis.value[position],
                )
                counts[USED] += 1
