"""The pivot row, and which column enters: the bound-flipping ratio test, in groups by Harris's tolerance."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.matrix import SparseMatrix
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import signed, step

# Of a column's record. WAY is 1 at its lower bound, -1 at its upper bound, and 0 if it is basic.
ALPHA, REDUCED, WAY, WIDTH = range(4)
# Of a candidate's record: its alpha and its reduced cost as it moves, what it can take up, and its column.
RATE, SLACK, DROP, COLUMN = range(4)
DUAL_TOLERANCE = 1e-8  # of a typical cost, by which a reduced cost may have the wrong sign
LEAST_PIVOT = 1e-7
STABLE_SHARE = 0.1  # of the largest rate passed, or of 1, below which an earlier group's pivot is taken instead
_TRACE = 1e-200  # an alpha that has cancelled, and is listed all the same
_ONE = np.uint64(1)


class PivotRow(NamedTuple):
    record: Array  # by column. ALPHA is zero between pivots
    touched: Array  # uint32: the columns with an alpha
    candidates: Array


def make_pivot_row(columns: int) -> PivotRow:
    return PivotRow(np.zeros((columns, 4)), np.empty(columns + 1, np.uint32), np.empty((columns + 1, 4)))


@step
def add_row(by_row: SparseMatrix, row: int, factor: float, pivot_row: PivotRow, touched: int) -> int:
    position = np.uint64(by_row.start[row])
    end = np.uint64(by_row.start[row + 1])
    count = np.uint64(touched)
    while position < end:
        column = pivot_row.touched[count] = by_row.row[position]
        before = pivot_row.record[column, ALPHA]
        after = before + factor * by_row.value[position]
        pivot_row.record[column, ALPHA] = after if after else _TRACE
        count, position = count + np.uint64(before == 0), position + _ONE
    return signed(count)


@step
def choose_entering(pivot_row: PivotRow, touched: int, beyond: float) -> tuple[int, int, int]:
    """The column, or NONE if all together cannot take up the infeasibility. How many candidates flip before it, which
    are then the first. And the visits made.
    """
    table, count, reach = pivot_row.candidates, *_list_candidates(pivot_row, touched)
    near, slope, visits = 0, beyond, count
    while slope > 0 and near < count:  # most candidates are never sorted
        near, drop, _ = _take_up_to(table, near, count, reach)
        slope, reach, visits = slope - drop, 4 * reach, visits + count - near
    if slope > 0:
        return NONE, 0, visits
    chosen, flips, passed, strongest, slope = NONE, 0, 0, 0.0, beyond
    while slope > 0 and passed < near:
        bound = np.inf
        for own in range(passed, near):
            bound = min(bound, (table[own, SLACK] + DUAL_TOLERANCE) / table[own, RATE])
        group, visits = passed, visits + 2 * (near - passed)
        passed, drop, best = _take_up_to(table, group, near, bound * (1 + 1e-12))
        slope, strongest = slope - drop, max(strongest, table[best, RATE])
        if table[best, RATE] >= STABLE_SHARE * min(strongest, 1.0):
            chosen, flips = signed(table[best, COLUMN]), group
    return chosen, flips, visits


@step
def _list_candidates(pivot_row: PivotRow, touched: int) -> tuple[int, float]:
    """Also returns a ratio that some of them are within."""
    record, table, count, least = pivot_row.record, pivot_row.candidates, np.uint64(0), np.inf
    for column in pivot_row.touched[:touched]:
        way = record[column, WAY]
        rate = table[count, RATE] = way * record[column, ALPHA]
        table[count, SLACK], table[count, DROP] = max(way * record[column, REDUCED], 0.0), rate * record[column, WIDTH]
        table[count, COLUMN], count = column, count + np.uint64(rate > LEAST_PIVOT)
    for own in range(count):
        if table[own, SLACK] + DUAL_TOLERANCE < least * table[own, RATE]:
            least = (table[own, SLACK] + DUAL_TOLERANCE) / table[own, RATE]
    return signed(count), 2 * least


@step
def _take_up_to(table: Array, first: int, last: int, ratio: float) -> tuple[int, float, int]:
    """Move those within the ratio to the front. Returns where they end, what they take up, and the strongest."""
    end, drop, best = first, 0.0, first
    for own in range(np.uint64(first), np.uint64(last)):
        if table[own, SLACK] <= ratio * table[own, RATE]:
            for field in range(4):
                table[own, field], table[end, field] = table[end, field], table[own, field]
            best = end if table[end, RATE] > table[best, RATE] else best
            drop, end = drop + table[end, DROP], end + 1
    return end, drop, best


@step
def take_dual_step(pivot_row: PivotRow, touched: int, length: float) -> None:
    """Also clears the row. A basic column's reduced cost means nothing until it leaves."""
    for column in pivot_row.touched[:touched]:
        pivot_row.record[column, REDUCED] -= length * pivot_row.record[column, ALPHA]
        pivot_row.record[column, ALPHA] = 0.0
