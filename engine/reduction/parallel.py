"""Rows that are multiples of one another but for their slacks, as the two sides of a range are.

Subtracting one leaves the other only the slacks, and a sweep then makes a bound of it. Left in, such twins would double
the width of the factor wherever they join one period to the next.
"""

import numpy as np

from netpivot.engine.core.matrix import SparseMatrix
from netpivot.engine.core.scatter import scatter
from netpivot.engine.core.sparse import clean_sum
from netpivot.engine.reduction.ledger import (
    COLUMN,
    COMBINED,
    ROW,
    Rewriting,
    begin_step,
    change,
    first_in,
    insert,
    next_in,
)  # fmt: skip
from netpivot.engine.reduction.rows import settle_singles
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import entry, signed, step


def combine_parallel_rows(matrix: SparseMatrix, lp: Rewriting) -> None:
    """Before any other step, while every row has its entries in the same order."""
    first, mark = np.zeros((2, matrix.rows))
    _mark_rows(matrix, scatter(len(lp.cost)), first, mark)
    rows = np.flatnonzero(first)
    if (np.diff(np.sort(mark[rows])) == 0).any():
        _combine(lp, rows[np.argsort(mark[rows], kind="stable")], first, mark)


@entry
def _mark_rows(matrix: SparseMatrix, key: Array, first: Array, mark: Array) -> None:
    """Among the columns with several entries: each row's first entry, and a sum that its multiples have too."""
    for column in range(len(key)):
        start, end = matrix.start[column], matrix.start[column + 1]
        for position in range(start, end if end - start > 1 else start):
            row, value = matrix.row[position], matrix.value[position]
            first[row] = first[row] or value
            mark[row] += key[column] * (value / first[row])


@entry
def _combine(lp: Rewriting, order: Array, first: Array, mark: Array) -> None:
    index = 1
    while index < len(order):
        kept, row = order[index - 1], order[index]
        shared = _shared(lp, row, kept, first[row] / first[kept]) if mark[kept] == mark[row] else 0
        if shared > 0:
            for own in range(index - 1, index + 1):
                settle_singles(lp, order[own])
            if lp.length[ROW, kept] + lp.length[ROW, row] - 2 * shared <= 2:
                _subtract(lp, row, kept, first[row] / first[kept])
                index += 1
        index += 1


@step
def _next_shared(lp: Rewriting, own: int) -> int:
    """This entry of a row, or the first after it, whose column has another row."""
    while own != NONE and lp.length[COLUMN, lp.line[own, COLUMN]] == 1:
        own = next_in(lp, ROW, own)
    return own


@step
def _shared(lp: Rewriting, row: int, kept: int, factor: float) -> int:
    """How many columns the rows share, or 0 if one is not this multiple of the other in all of those."""
    count = 0
    own, other = _next_shared(lp, first_in(lp, ROW, row)), _next_shared(lp, first_in(lp, ROW, kept))
    while own != NONE and other != NONE:
        if lp.line[own, COLUMN] != lp.line[other, COLUMN] or lp.value[own] != factor * lp.value[other]:
            return 0
        count += 1
        own, other = _next_shared(lp, next_in(lp, ROW, own)), _next_shared(lp, next_in(lp, ROW, other))
    return count if own == other else 0


@step
def _subtract(lp: Rewriting, row: int, kept: int, factor: float) -> None:
    begin_step(lp, COMBINED, row, kept, factor, 0.0, 0.0)
    lp.supply[row] = clean_sum(lp.supply[row], -factor * lp.supply[kept])
    own, other = _next_shared(lp, first_in(lp, ROW, row)), first_in(lp, ROW, kept)
    while other != NONE:
        if own != NONE and lp.line[own, COLUMN] == lp.line[other, COLUMN]:
            change(lp, own, -lp.value[own])
            own = _next_shared(lp, next_in(lp, ROW, own))
        else:
            insert(lp, row, signed(lp.line[other, COLUMN]), -factor * lp.value[other])
        other = next_in(lp, ROW, other)
