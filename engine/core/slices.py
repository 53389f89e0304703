"""A sparse matrix whose columns are worked on a vector's worth at a time: the sliced ELLPACK format.

A loop over one short column ends where the processor does not expect it. A slice's loop runs as often for all its
lanes, and if the columns are sorted by their lengths, as often as the last slice's did.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.matrix import SparseMatrix, lengths
from netpivot.instances.arrays import Array
from netpivot.kernels.arithmetic import multiply_add
from netpivot.kernels.indexed import add_at, gather, vector_zeros, whole_vectors
from netpivot.kernels.jit import entry, signed, step
from netpivot.kernels.lanes import LANES
from netpivot.kernels.vectors import Vector, load, repeat, store


class Sliced(NamedTuple):
    """A slice has the first entry of each of its columns, then the second, and so on. Zeros fill the gaps.

    Arrays by column that go with it are padded to whole vectors.
    """

    start: Array  # int64, by slice, and one more
    row: Array  # uint32
    value: Array


def slice_starts(length: Array) -> Array:
    """For columns of these lengths."""
    start = np.zeros(whole_vectors(len(length)) // LANES + 1, np.int64)
    _add_depths(length.astype(np.int64, copy=False), start)
    return start


def sliced(matrix: SparseMatrix) -> Sliced:
    start = slice_starts(lengths(matrix))
    _fill(matrix, result := Sliced(start, np.empty(start[-1], np.uint32), vector_zeros(start[-1])))
    return result


@entry
def _add_depths(length: Array, start: Array) -> None:
    for index in range(len(start) - 1):
        depth = 0
        for column in range(index * LANES, min(index * LANES + LANES, len(length))):
            depth = max(depth, length[column])
        start[index + 1] = start[index] + LANES * depth


@entry
def _fill(matrix: SparseMatrix, result: Sliced) -> None:
    """The gaps of different lanes get different rows, so that adding to one need not wait for another."""
    for column in range((len(result.start) - 1) * LANES):
        place = result.start[column // LANES] + column % LANES
        if column < len(matrix.start) - 1:
            position = signed(matrix.start[column])
            while position < matrix.start[column + 1]:
                result.row[place], result.value[place] = matrix.row[position], matrix.value[position]
                place, position = place + LANES, position + 1
        while place < result.start[column // LANES + 1]:
            result.row[place] = min(column % LANES, matrix.rows - 1)
            place += LANES


@step
def bounds_of(matrix: Sliced, column: int) -> tuple[int, int]:
    """Where the slice that begins with this column is stored."""
    index = np.uint64(column) // np.uint64(LANES)
    return matrix.start[index], matrix.start[index + np.uint64(1)]


@step
def dot_slice(matrix: Sliced, column: int, by_row: Array) -> Vector:
    total, (position, end) = repeat(0.0), bounds_of(matrix, column)
    while position < end:  # a `range` might be unrolled, which costs more than it saves on two entries
        total = multiply_add(load(matrix.value, position), gather(by_row, matrix.row, position), total)
        position += LANES
    return total


@step
def add_slice(matrix: Sliced, column: int, factors: Vector, by_row: Array) -> None:
    position, end = bounds_of(matrix, column)
    while position < end:
        add_at(by_row, matrix.row, position, factors * load(matrix.value, position))
        position += LANES


@entry
def add_product(matrix: Sliced, by_column: Array, factor: float, by_row: Array) -> None:
    """by_row += factor * A by_column"""
    for column in range(0, len(by_column), LANES):
        add_slice(matrix, column, factor * load(by_column, column), by_row)


@entry
def transposed_product(matrix: Sliced, by_row: Array, by_column: Array) -> None:
    """by_column = A' by_row"""
    for column in range(0, len(by_column), LANES):
        store(by_column, column, dot_slice(matrix, column, by_row))


@entry
def add_normal_product(matrix: Sliced, weight: Array, vector: Array, by_row: Array) -> None:
    """by_row += A diag(weight) A' vector"""
    for column in range(0, len(weight), LANES):
        add_slice(matrix, column, load(weight, column) * dot_slice(matrix, column, vector), by_row)
