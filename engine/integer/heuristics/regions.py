"""How far each column lies from a starting point, so that a neighbourhood can be a region of the network."""

import numpy as np

from netpivot.engine.core.heap import Heap, heap_pop, heap_push, make_heap
from netpivot.engine.integer.program import NODE, IntegerProgram
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry, step

HUB_LENGTH = 0.15  # for each doubling of a row's entries, or all would lie near to everything by way of a hub
_TICKS = 2.0**20  # in a unit of length, for the heap's whole keys


def distances(program: IntegerProgram, length: Array, start: int) -> Array:
    """From the rows of this column, along columns of these lengths.

    An arc is as far as the further of its ends, and a switch as near as the nearest column in its rows.
    """
    of_rows, of_columns = np.full(len(program.low), np.inf), np.full(len(length), np.inf)
    _spread(program, length, start, make_heap(len(program.by_row.row) + 1), of_rows, np.zeros(len(length), np.bool_))
    _place_columns(program, of_rows, of_columns)
    return of_columns


@entry
def _spread(program: IntegerProgram, length: Array, start: int, heap: Heap, of_rows: Array, is_passed: Array) -> None:
    matrix, size = program.by_row, _pass(program, start, 0.0, heap, 0, of_rows, is_passed)
    while size:
        row, key = heap.item[0], heap.key[0]
        size = heap_pop(heap, size)
        if key == int(of_rows[row] * _TICKS):
            onward = of_rows[row] + HUB_LENGTH * np.log2(1.0 + matrix.start[row + 1] - matrix.start[row])
            for column in matrix.row[matrix.start[row] : matrix.start[row + 1]]:
                if not is_passed[column]:
                    size = _pass(program, column, onward + length[column], heap, size, of_rows, is_passed)


@step
def _pass(
    program: IntegerProgram, column: int, distance: float, heap: Heap, size: int, of_rows: Array, is_passed: Array
) -> int:
    matrix, is_passed[column] = program.by_column, True
    for row in matrix.row[matrix.start[column] : matrix.start[column + 1]]:
        if distance < of_rows[row]:
            of_rows[row], size = distance, heap_push(heap, size, int(distance * _TICKS), row)
    return size


@entry
def _place_columns(program: IntegerProgram, of_rows: Array, of_columns: Array) -> None:
    by_column, by_row = program.by_column, program.by_row
    for column in range(len(of_columns)):
        nearest, second, ends = np.inf, np.inf, 0
        for row in by_column.row[by_column.start[column] : by_column.start[column + 1]]:
            if program.role[row] == NODE:
                nearest, second, ends = min(nearest, of_rows[row]), min(second, max(nearest, of_rows[row])), ends + 1
        of_columns[column] = second if ends > 1 else nearest if ends else -1.0
    for row in range(len(of_rows)):
        nearest = np.inf
        for column in by_row.row[by_row.start[row] : by_row.start[row + 1]]:
            nearest = min(nearest, of_columns[column] if of_columns[column] >= 0 else np.inf)
        of_rows[row] = nearest if nearest < np.inf else of_rows[row]
    for column in range(len(of_columns)):
        if of_columns[column] < 0:
            of_columns[column] = np.inf
            for row in by_column.row[by_column.start[column] : by_column.start[column + 1]]:
                of_columns[column] = min(of_columns[column], of_rows[row])
