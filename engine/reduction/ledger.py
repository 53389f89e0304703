"""A sparse matrix that rows and columns can be taken out of, and the record of how they were."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.matrix import SparseMatrix
from netpivot.engine.core.sparse import clean_sum
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import entry, signed, step

ROW, COLUMN = range(2)
USED, STEPS, NOTED, VISITS = range(4)  # slots of the counts
# Kinds of step. FORCED is a row that holds its columns at zero, and each of those is then FIXED. A column is SOLVED for
# from a row. BOUNDED comes before that where the row has one other column, which takes over the first one's bounds.
# COMBINED is a row less a multiple of another. That one stands in the column's place, and the factor comes first.
FORCED, FIXED, SOLVED, BOUNDED, COMBINED = range(5)
KIND, OF_ROW, OF_COLUMN, ROW_NOTES, COLUMN_NOTES = range(5)  # of a step: the last two are where its notes start
SUPPLY, COST, UPPER = range(3)  # of its numbers, as they were then. A FIXED step's first is the column's value
SHIFT, TAKEN_UPPER = range(2)  # of a BOUNDED step's instead. The second is infinite if the column keeps its own
GONE = -1  # in place of a length


class Rewriting(NamedTuple):
    """Entries are chained by row and by column, and one that is zero has been deleted."""

    line: Array  # int32, by entry: its row and column, and the next entry in each
    value: Array
    first: Array  # int32: by row in the first line and by column in the second, like `length`
    length: Array
    is_due: Array  # by row: whether it has changed since it was last looked at
    marked: Array  # int32, by row: some entry in it, which may be one of the column in hand
    cost: Array
    upper: Array
    supply: Array
    steps: Array  # int32
    numbers: Array
    noted_line: Array  # int32: the other line of each entry that a step has taken out
    noted_value: Array
    counts: Array


def make_rewriting(matrix: SparseMatrix, cost: Array, upper: Array, supply: Array) -> Rewriting:
    """Pages that are never written take no memory, so the room can be generous."""
    room, steps = min(4 * len(matrix.row) + 10_000, 2**31 - 1), 3 * matrix.rows + len(cost) + 1
    first, length = (np.full((2, max(matrix.rows, len(cost))), own, np.int32) for own in (NONE, 0))
    rewriting = Rewriting(
        line=np.empty((room, 4), np.int32), value=np.empty(room), first=first, length=length,
        is_due=np.ones(matrix.rows, bool), marked=np.zeros(matrix.rows, np.int32),
        cost=cost.copy(), upper=upper.copy(), supply=supply.copy(),
        steps=np.empty((steps, 5), np.int32), numbers=np.empty((steps, 3)),
        noted_line=np.empty(2 * room, np.int32), noted_value=np.empty(2 * room), counts=np.zeros(VISITS + 1, np.int64),
    )  # fmt: skip
    entries = np.bincount(matrix.row, minlength=matrix.rows)
    _enter(matrix, np.cumsum(entries) - entries, rewriting)
    return rewriting


@entry
def _enter(matrix: SparseMatrix, free: Array, lp: Rewriting) -> None:
    """Each row's entries lie together, since it is rows that are surveyed."""
    for column in range(len(lp.cost)):
        for position in range(matrix.start[column], matrix.start[column + 1]):
            row = signed(matrix.row[position])
            lp.counts[USED], free[row] = free[row], free[row] + 1
            insert(lp, row, column, matrix.value[position])
    lp.counts[USED] = len(matrix.row)


@step
def insert(lp: Rewriting, row: int, column: int, value: float) -> None:
    new = lp.counts[USED]
    lp.line[new, ROW], lp.line[new, COLUMN], lp.value[new], lp.counts[USED] = row, column, value, new + 1
    lp.line[new, 2 + ROW], lp.line[new, 2 + COLUMN] = lp.first[ROW, row], lp.first[COLUMN, column]
    lp.first[ROW, row] = lp.first[COLUMN, column] = new
    lp.length[ROW, row] += 1
    lp.length[COLUMN, column] += 1


@step
def first_in(lp: Rewriting, side: int, line: int) -> int:
    own = signed(lp.first[side, line])
    return own if own == NONE or lp.value[own] else next_in(lp, side, own)


@step
def next_in(lp: Rewriting, side: int, own: int) -> int:
    """Deleted entries that it passes leave the chain."""
    following = signed(lp.line[own, 2 + side])
    while following != NONE and not lp.value[following]:
        following = lp.line[own, 2 + side] = signed(lp.line[following, 2 + side])
    return following


@step
def change(lp: Rewriting, own: int, amount: float) -> None:
    lp.value[own], row = clean_sum(lp.value[own], amount), lp.line[own, ROW]
    if not lp.value[own]:
        lp.length[ROW, row] -= 1
        lp.length[COLUMN, lp.line[own, COLUMN]] -= 1
    lp.is_due[row] = True


@step
def begin_step(lp: Rewriting, kind: int, row: int, column: int, one: float, two: float, three: float) -> int:
    own = lp.counts[STEPS]
    lp.steps[own, KIND], lp.steps[own, OF_ROW], lp.steps[own, OF_COLUMN], lp.counts[STEPS] = kind, row, column, own + 1
    lp.steps[own, ROW_NOTES] = lp.steps[own, COLUMN_NOTES] = lp.counts[NOTED]
    lp.numbers[own, 0], lp.numbers[own, 1], lp.numbers[own, 2] = one, two, three
    return own


@step
def note_line(lp: Rewriting, side: int, line: int, takes_out: bool) -> None:
    """For the latest step: a row's entries, or after those a column's."""
    own = first_in(lp, side, line)
    while own != NONE:
        lp.noted_line[lp.counts[NOTED]], lp.noted_value[lp.counts[NOTED]] = lp.line[own, 1 - side], lp.value[own]
        lp.counts[NOTED] += 1
        if takes_out:
            change(lp, own, -lp.value[own])
        own = next_in(lp, side, own)
    if side == ROW:
        lp.steps[lp.counts[STEPS] - 1, COLUMN_NOTES] = lp.counts[NOTED]
    if takes_out:
        lp.length[side, line] = GONE
