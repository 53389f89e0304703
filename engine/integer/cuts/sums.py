"""Sums of rows, and the cuts that a round has found."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.scatter import scattered
from netpivot.engine.core.tolerances import FADED
from netpivot.engine.integer.program import CONTINUOUS, IntegerProgram
from netpivot.engine.integer.simplex import WORK, Simplex
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import signed, step

WIDEST_SPAN = 1e6  # between a cut's entries. Smaller ones are taken out by their columns' bounds
_EASING = 1e-12  # of a cut's terms, for the rounding in deriving it
_LEAST_EXCESS = 1e-6  # of its terms, by which a cut can be overstepped, for its entries to be cut down to that
_EMPTY = 1e-9  # a cut with no larger entry is only rounding


class Sum(NamedTuple):
    value: Array  # by column of the simplex
    is_listed: Array
    listed: Array
    length: Array


class CutPool(NamedTuple):
    """Each says that its entries add up to at least `low`."""

    start: Array
    column: Array
    value: Array
    low: Array  # by cut, like the next two
    efficacy: Array
    mark: Array  # the same for equal cuts
    length: Array
    longest: int


def make_sum(columns: int) -> Sum:
    return Sum(np.zeros(columns), np.zeros(columns, np.bool_), np.empty(columns, np.uint32), np.zeros(1, np.int64))


def make_pool(cuts: int, entries: int, longest: int) -> CutPool:
    matrix = np.zeros(cuts + 1, np.uint32), np.empty(entries + longest, np.uint32), np.empty(entries + longest)
    return CutPool._make([*matrix, *np.empty((3, cuts)), np.zeros(1, np.int64), longest])


@step
def add_term(total: Sum, column: int, value: float) -> None:
    if not total.is_listed[column]:
        total.listed[total.length[0]], total.is_listed[column] = column, True
        total.length[0] += 1
    total.value[column] += value


@step
def add_row(lp: Simplex, total: Sum, row: int, factor: float) -> None:
    matrix = lp.columns.by_row
    for position in range(matrix.start[row], matrix.start[row + 1]):
        add_term(total, matrix.row[position], factor * matrix.value[position])
    lp.status[WORK] += 3 * (signed(matrix.start[row + 1]) - signed(matrix.start[row]))


@step
def clear(total: Sum) -> None:
    for column in total.listed[: total.length[0]]:
        total.value[column], total.is_listed[column] = 0.0, False
    total.length[0] = 0


@step
def is_full(pool: CutPool) -> bool:
    return pool.length[0] == len(pool.low) or pool.start[pool.length[0]] + pool.longest > len(pool.column)


@step
def store_cut(
    lp: Simplex, program: IntegerProgram, cut: Sum, most: float, pool: CutPool, least_efficacy: float
) -> bool:
    """`cut <= most` is over the simplex's columns, and is cleared. Returns whether it was worth storing."""
    columns, matrix = len(program.cost), lp.columns.matrix
    for index in range(cut.length[0]):
        column = cut.listed[index]
        if column >= columns:  # an activity is its row
            add_row(lp, cut, column - columns, -cut.value[column] * matrix.value[matrix.start[column]])
            cut.value[column] = 0.0
    is_stored = not is_full(pool) and _store(lp, cut, _tightened(lp, program, cut, most), pool, least_efficacy)
    lp.status[WORK] += 12 * cut.length[0]
    clear(cut)
    return is_stored


@step
def _tightened(lp: Simplex, program: IntegerProgram, cut: Sum, most: float) -> float:
    """No whole column needs an entry beyond what the cut can be overstepped by."""
    excess, size = -most, abs(most)
    for column in cut.listed[: cut.length[0]]:
        value = cut.value[column]
        if value:
            term = value * (lp.upper[column] if value > 0 else lp.lower[column])
            excess, size = excess + term, size + abs(term)
    for column in cut.listed[: cut.length[0] if _LEAST_EXCESS * max(size, 1.0) < excess < np.inf else 0]:
        value = cut.value[column]
        if abs(value) > excess and program.kind[column] != CONTINUOUS:
            cut.value[column] = excess if value > 0 else -excess
            most -= (value - cut.value[column]) * (lp.upper[column] if value > 0 else lp.lower[column])
    return most


@step
def _store(lp: Simplex, cut: Sum, most: float, pool: CutPool, least_efficacy: float) -> bool:
    largest, index = 0.0, pool.length[0]
    for column in cut.listed[: cut.length[0]]:
        largest = max(largest, abs(cut.value[column]))
    first = end = signed(pool.start[index])
    total, size, squares, mark = 0.0, 0.0, 0.0, 0.0
    for column in cut.listed[: cut.length[0] if largest > _EMPTY else 0]:
        value = cut.value[column] / largest
        if abs(value) * WIDEST_SPAN < 1 or lp.lower[column] == lp.upper[column]:
            nearest = lp.lower[column] if value > 0 else lp.upper[column]
            most -= cut.value[column] * nearest if abs(value) > FADED else 0.0
        elif end - first == pool.longest:
            return False
        else:
            pool.column[end], pool.value[end], end = column, -value, end + 1
            total, size = total + value * lp.value[column], size + abs(value * lp.value[column])
            squares, mark = squares + value * value, mark + value * scattered(column)
    efficacy = (total - most / largest) / np.sqrt(squares)
    if end == first or not efficacy > least_efficacy:
        return False
    pool.low[index], pool.efficacy[index], pool.mark[index] = -most / largest - _EASING * size, efficacy, mark
    pool.start[index + 1], pool.length[0] = end, index + 1
    return True
