"""A sparse matrix by columns, and its products with vectors."""

from typing import NamedTuple

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry, step


class SparseMatrix(NamedTuple):
    """Column j has the entries from `start[j]` to `start[j + 1]`, in no order."""

    start: Array  # uint32, like `row`
    row: Array
    value: Array
    rows: int


def from_lengths(length: Array, row: Array, value: Array, rows: int) -> SparseMatrix:
    start = np.zeros(len(length) + 1, np.uint32)
    np.cumsum(length, out=start[1:], dtype=np.uint32)
    return SparseMatrix(start, row.astype(np.uint32, copy=False), value, rows)


def lengths(matrix: SparseMatrix) -> Array:
    return np.diff(matrix.start).astype(np.intp)


def joined(one: SparseMatrix, other: SparseMatrix) -> SparseMatrix:
    length = np.append(lengths(one), lengths(other))
    return from_lengths(length, np.append(one.row, other.row), np.append(one.value, other.value), one.rows)


def only_columns(matrix: SparseMatrix, columns: Array) -> SparseMatrix:
    length = matrix.start[columns + 1] - matrix.start[columns]
    entries = int(length.sum())
    part = from_lengths(length, np.empty(entries, np.uint32), np.empty(entries), matrix.rows)
    copy_columns(matrix, columns.astype(np.int64, copy=False), part)
    return part


def transposed(matrix: SparseMatrix) -> SparseMatrix:
    """Its columns have their entries in order."""
    length, entries = np.bincount(matrix.row, minlength=matrix.rows), len(matrix.row)
    other = from_lengths(length, np.empty(entries, np.uint32), np.empty(entries), len(matrix.start) - 1)
    _transpose(matrix, other, other.start.copy())
    return other


@entry
def copy_columns(matrix: SparseMatrix, columns: Array, part: SparseMatrix) -> None:
    place = 0
    for column in columns:
        for position in range(matrix.start[column], matrix.start[column + 1]):
            part.row[place], part.value[place] = matrix.row[position], matrix.value[position]
            place += 1


@entry
def _transpose(matrix: SparseMatrix, other: SparseMatrix, free: Array) -> None:
    for column in range(other.rows):
        for position in range(matrix.start[column], matrix.start[column + 1]):
            place = free[matrix.row[position]]
            other.row[place], other.value[place], free[matrix.row[position]] = column, matrix.value[position], place + 1


@step
def dot_column(matrix: SparseMatrix, column: int, by_row: Array) -> float:
    total, position, end = 0.0, np.uint64(matrix.start[column]), np.uint64(matrix.start[column + 1])
    while position < end:  # a `range` might be unrolled, which costs more than it saves on two entries
        total += matrix.value[position] * by_row[matrix.row[position]]
        position += np.uint64(1)
    return total


@step
def add_column(matrix: SparseMatrix, column: int, factor: float, by_row: Array) -> None:
    position, end = np.uint64(matrix.start[column]), np.uint64(matrix.start[column + 1])
    while position < end:
        by_row[matrix.row[position]] += factor * matrix.value[position]
        position += np.uint64(1)


@entry
def add_product(matrix: SparseMatrix, by_column: Array, factor: float, by_row: Array) -> None:
    """by_row += factor * A by_column"""
    for column in range(len(matrix.start) - 1):
        add_column(matrix, column, factor * by_column[column], by_row)


@entry
def transposed_product(matrix: SparseMatrix, by_row: Array, by_column: Array) -> None:
    """by_column = A' by_row"""
    for column in range(len(matrix.start) - 1):
        by_column[column] = dot_column(matrix, column, by_row)
