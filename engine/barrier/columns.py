"""The barrier's own order of the columns, in which its passes need neither masks nor loops of changing length."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.matrix import SparseMatrix, lengths, only_columns
from netpivot.engine.core.slices import Sliced, sliced
from netpivot.instances.arrays import Array
from netpivot.kernels.indexed import vector_zeros
from netpivot.kernels.lanes import LANES

SORTED_LENGTH = 2**15 - 1  # longer columns stay in their order


class SlicedColumns(NamedTuple):
    """Those with an upper bound come first, and each kind is sorted by length.

    Each kind is padded to whole vectors by empty columns that cost 1, which go to zero like any other dear column.
    """

    matrix: Sliced
    cost: Array
    upper: Array  # only for those that have one


class Layout(NamedTuple):
    columns: SlicedColumns
    matrix: SparseMatrix  # the same, column by column
    place: Array  # by column as it was given


def lay_out(matrix: SparseMatrix, cost: Array, upper: Array) -> Layout:
    count, boxed = len(cost), int(np.count_nonzero(upper < np.inf))
    padding = np.repeat([1.0, np.inf], [-boxed % LANES, (boxed - count) % LANES])
    matrix = matrix._replace(start=np.pad(matrix.start, (0, len(padding)), mode="edge"))
    cost, upper = np.append(cost, np.ones(len(padding))), np.append(upper, padding)
    key = np.minimum(lengths(matrix), SORTED_LENGTH) + (SORTED_LENGTH + 1) * (upper == np.inf)
    order, place = np.argsort(key.astype(np.uint16), kind="stable"), np.empty(len(cost), np.intp)
    place[order], matrix = np.arange(len(order)), only_columns(matrix, order)
    columns = SlicedColumns(sliced(matrix), _taken(cost, order), _taken(upper, order[: boxed + -boxed % LANES]))
    return Layout(columns, matrix, place[:count])


def _taken(values: Array, order: Array) -> Array:
    return np.take(values, order, out=vector_zeros(len(order)), mode="clip")
