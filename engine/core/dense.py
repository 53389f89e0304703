"""Dense algebra with the same digits on every machine: the inverse of a small matrix, and the dot product."""

import numpy as np

from netpivot.engine.solution import SolverError
from netpivot.instances.arrays import Array
from netpivot.kernels.arithmetic import multiply_add, total
from netpivot.kernels.jit import entry
from netpivot.kernels.lanes import LANES
from netpivot.kernels.vectors import load, repeat

# LAPACK's last digits depend on the processor and on the number of threads, and pivots follow from last digits. So it
# gets only the matrices on which its speed matters.
_LAPACK_ORDER = 700


def inverse(matrix: Array) -> Array:
    """`matrix` is float64, and is overwritten."""
    if len(matrix) < _LAPACK_ORDER:
        if invert_in_place(matrix, np.empty(len(matrix), np.int64), np.empty(len(matrix))):
            return matrix
    else:
        try:
            return np.linalg.inv(matrix)
        except np.linalg.LinAlgError:
            pass
    raise SolverError("rounding has made the basis singular")


@entry
def invert_in_place(matrix: Array, swapped: Array, pivot_row: Array) -> bool:
    """Gauss-Jordan elimination with partial pivoting."""
    order = len(matrix)
    for pivot in range(order):
        best = pivot
        for row in range(pivot, order):
            best = row if abs(matrix[row, pivot]) > abs(matrix[best, pivot]) else best
        swapped[pivot], size = best, matrix[best, pivot]
        if size == 0:
            return False
        matrix[best, pivot] = 1.0
        for column in range(order):
            pivot_row[column], matrix[best, column] = matrix[best, column] / size, matrix[pivot, column]
        for row in range(order):
            factor, matrix[row, pivot] = matrix[row, pivot], 0.0
            if factor:
                for column in range(order):
                    matrix[row, column] -= factor * pivot_row[column]
        for column in range(order):
            matrix[pivot, column] = pivot_row[column]
    for pivot in range(order - 1, -1, -1):
        for row in range(order):
            matrix[row, pivot], matrix[row, swapped[pivot]] = matrix[row, swapped[pivot]], matrix[row, pivot]
    return True


@entry
def dot(one: Array, other: Array) -> float:
    sums, rest, whole = repeat(0.0), 0.0, len(one) // LANES * LANES
    for index in range(0, whole, LANES):
        sums = multiply_add(load(one, index), load(other, index), sums)
    for index in range(whole, len(one)):
        rest += one[index] * other[index]
    return total(sums) + rest
