"""Sparse Gaussian elimination, by Markowitz's rule with a threshold. It stops once what remains is dense."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.sparse import clean_sum
from netpivot.engine.core.tolerances import NEGLIGIBLE_FILL
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import entry, step

DONE, SINGULAR, NO_ROOM = range(3)
ROW, COLUMN = range(2)
THRESHOLD = 0.1  # a pivot is at least this share of the largest entry in its column
_DENSE_SHARE = 0.2  # once what remains is so full, it is inverted densely
_DENSE_ORDER = 8  # unless it has fewer rows than this
USED, _ALIVE, _SHORTEST, _SINGLETONS, PIVOTS = range(5)  # slots of the counts
_SIZE_BONUS = 0.9  # below 1, so that an entry's size only decides between rows of one length


class Matrix(NamedTuple):
    """Entries chained by row and by column. Arrays with two rows are by ROW and by COLUMN.

    Elimination leaves the multipliers and the upper triangle in place, and gives each pivot's row and column a `turn`.
    """

    line: Array  # by entry: its row and its column
    following: Array  # by entry: the next in its row, and in its column
    value: Array
    first: Array  # by line, like `length` and `turn`
    length: Array  # in entries that are not yet eliminated
    turn: Array  # NONE while the line is not yet eliminated
    ring: Array  # the next and the last column with the same count. Each count's own ring starts at order + count
    singletons: Array  # a stack of rows
    marked: Array  # by row: its entry in the pivot's column, if it has one
    counts: Array


def make_matrix(order: int, room: int) -> Matrix:
    index, following = np.empty((2, 2, room), np.int32)
    first, count, turn = np.full((3, 2, order), NONE, np.int32)
    ring, scratch = np.empty((2, 2 * order + 1), np.int32), np.full((2, order), NONE, np.int32)
    count.fill(0)
    return Matrix(
        index, following, np.empty(room), first, count, turn, ring, scratch[0], scratch[1], np.zeros(5, np.int64)
    )


@step
def insert(matrix: Matrix, row: int, column: int, value: float) -> None:
    """The caller has checked that there is room, and that the place is empty."""
    new = matrix.counts[USED]
    matrix.line[ROW, new], matrix.line[COLUMN, new], matrix.value[new] = row, column, value
    matrix.following[ROW, new], matrix.following[COLUMN, new] = matrix.first[ROW, row], matrix.first[COLUMN, column]
    matrix.first[ROW, row] = matrix.first[COLUMN, column] = new
    matrix.length[ROW, row] += 1
    matrix.length[COLUMN, column] += 1
    matrix.counts[USED] += 1
    matrix.counts[_ALIVE] += 1


def entries_in(matrix: Matrix) -> int:
    return int(matrix.counts[USED])


@entry
def eliminate(matrix: Matrix) -> int:
    order, counts = len(matrix.marked), matrix.counts
    file_lines(matrix)
    while counts[PIVOTS] < order:
        pivot, left = _choose_pivot(matrix), order - counts[PIVOTS]
        if pivot == NONE:
            return SINGULAR
        row, column = matrix.line[ROW, pivot], matrix.line[COLUMN, pivot]
        fill = (matrix.length[ROW, row] - 1) * np.int64(matrix.length[COLUMN, column] - 1)
        if fill and left >= _DENSE_ORDER and counts[_ALIVE] > _DENSE_SHARE * left * left:
            break
        if counts[USED] + fill > len(matrix.value):
            return NO_ROOM
        pivot_on(matrix, pivot, row, column)
    return DONE


@step
def file_lines(matrix: Matrix) -> None:
    order = len(matrix.marked)
    for head in range(order, 2 * order + 1):
        matrix.ring[0, head] = matrix.ring[1, head] = head
    for line in range(order):
        if matrix.turn[COLUMN, line] == NONE:
            _file_column(matrix, line)
        note_row(matrix, line)


@step
def _file_column(matrix: Matrix, column: int) -> None:
    ring, head = matrix.ring, len(matrix.marked) + matrix.length[COLUMN, column]
    ring[0, column], ring[1, column] = ring[0, head], head
    ring[1, ring[0, column]] = ring[0, head] = column
    matrix.counts[_SHORTEST] = min(matrix.counts[_SHORTEST], matrix.length[COLUMN, column])


@step
def unfile_column(matrix: Matrix, column: int) -> None:
    ring = matrix.ring
    ring[0, ring[1, column]], ring[1, ring[0, column]] = ring[0, column], ring[1, column]


@step
def note_row(matrix: Matrix, row: int) -> None:
    if matrix.length[ROW, row] == 1 and matrix.counts[_SINGLETONS] < len(matrix.singletons):
        matrix.singletons[matrix.counts[_SINGLETONS]] = row
        matrix.counts[_SINGLETONS] += 1


@step
def _choose_pivot(matrix: Matrix) -> int:
    """A row's one entry, which changes no other and so needs no threshold. Else the shortest column's best."""
    own = next_singleton(matrix)
    if own != NONE:
        return own if matrix.value[own] else NONE
    column = shortest_column(matrix)
    return best_in_column(matrix, column, largest_in_column(matrix, column))


@step
def next_singleton(matrix: Matrix) -> int:
    """The entry of some row that has only one, or NONE."""
    counts = matrix.counts
    while counts[_SINGLETONS]:
        counts[_SINGLETONS] -= 1
        row = matrix.singletons[counts[_SINGLETONS]]
        own = matrix.first[ROW, row] if matrix.turn[ROW, row] == NONE and matrix.length[ROW, row] == 1 else NONE
        while own != NONE:
            if matrix.turn[COLUMN, matrix.line[COLUMN, own]] == NONE:
                return own
            own = matrix.following[ROW, own]
    return NONE


@step
def shortest_column(matrix: Matrix) -> int:
    order, counts = len(matrix.marked), matrix.counts
    while matrix.ring[0, order + counts[_SHORTEST]] >= order:
        counts[_SHORTEST] += 1
    return matrix.ring[0, order + counts[_SHORTEST]]


@step
def largest_in_column(matrix: Matrix, column: int) -> float:
    own, largest = matrix.first[COLUMN, column], 0.0
    while own != NONE:
        if matrix.turn[ROW, matrix.line[ROW, own]] == NONE:
            largest = max(largest, abs(matrix.value[own]))
        own = matrix.following[COLUMN, own]
    return largest


@step
def best_in_column(matrix: Matrix, column: int, largest: float) -> int:
    own, best, shortest = matrix.first[COLUMN, column], NONE, np.inf
    while own != NONE and largest:
        row, share = matrix.line[ROW, own], abs(matrix.value[own]) / largest
        length = matrix.length[ROW, row] - _SIZE_BONUS * share
        if matrix.turn[ROW, row] == NONE and share >= THRESHOLD and length < shortest:
            best, shortest = own, length
        own = matrix.following[COLUMN, own]
    return best


@step
def pivot_on(matrix: Matrix, pivot: int, row: int, column: int) -> None:
    counts = matrix.counts
    matrix.turn[ROW, row] = matrix.turn[COLUMN, column] = counts[PIVOTS]
    counts[PIVOTS] += 1
    counts[_ALIVE] -= matrix.length[ROW, row] + matrix.length[COLUMN, column] - 1
    unfile_column(matrix, column)
    below, own = NONE, matrix.first[COLUMN, column]
    while own != NONE:  # chain just the multipliers
        following = matrix.following[COLUMN, own]
        if matrix.turn[ROW, matrix.line[ROW, own]] == NONE:
            matrix.value[own] /= matrix.value[pivot]
            matrix.length[ROW, matrix.line[ROW, own]] -= 1
            matrix.following[COLUMN, own], below = below, own
        own = following
    own = matrix.first[ROW, row]
    while own != NONE:
        other = matrix.line[COLUMN, own]
        if matrix.turn[COLUMN, other] == NONE:
            unfile_column(matrix, other)
            matrix.length[COLUMN, other] -= 1
            if below != NONE and matrix.value[own]:
                _subtract(matrix, below, other, matrix.value[own])
            _file_column(matrix, other)
        own = matrix.following[ROW, own]
    while below != NONE:
        note_row(matrix, matrix.line[ROW, below])
        below = matrix.following[COLUMN, below]


@step
def _mark_rows(matrix: Matrix, column: int) -> float:
    """Returns the largest entry. Those of eliminated rows leave the column's chain, which is walked again and again."""
    last, own, largest = NONE, matrix.first[COLUMN, column], 0.0
    while own != NONE:
        row, following = matrix.line[ROW, own], matrix.following[COLUMN, own]
        if matrix.turn[ROW, row] == NONE:
            matrix.marked[row], last, largest = own, own, max(largest, abs(matrix.value[own]))
        elif last == NONE:
            matrix.first[COLUMN, column] = following
        else:
            matrix.following[COLUMN, last] = following
        own = following
    return largest


@step
def _subtract(matrix: Matrix, multipliers: int, column: int, factor: float) -> None:
    """`marked` may be stale, so each mark is checked against its column."""
    least = NEGLIGIBLE_FILL * _mark_rows(matrix, column)
    while multipliers != NONE:
        row, change = matrix.line[ROW, multipliers], -factor * matrix.value[multipliers]
        own = matrix.marked[row]
        if own != NONE and matrix.line[COLUMN, own] == column:
            matrix.value[own] = clean_sum(matrix.value[own], change)
        elif abs(change) > least:
            insert(matrix, row, column, change)
        multipliers = matrix.following[COLUMN, multipliers]
