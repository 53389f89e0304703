"""Solving with the factor: forwards through L, by the pivots, and backwards through L'."""

import numpy as np

from netpivot.engine.cholesky.assembly import Factor
from netpivot.engine.cholesky.numeric import block_of
from netpivot.engine.cholesky.symbolic import Panels
from netpivot.engine.cholesky.tiles import Block
from netpivot.engine.core.slices import Sliced, add_slice, dot_slice
from netpivot.instances.arrays import Array
from netpivot.kernels.arithmetic import multiply_add, total
from netpivot.kernels.indexed import gather, lanes_between
from netpivot.kernels.jit import entry, step
from netpivot.kernels.lanes import LANES
from netpivot.kernels.vectors import load, repeat, store


@entry
def substitute(
    panels: Panels,
    fringe: Sliced,
    factor: Factor,
    vertex_of: Array,
    rhs: Array,
    result: Array,
    vector: Array,
    part: Array,
) -> None:
    """`rhs` and `result` are by row, and the other vertices' right-hand side is zero. The last two are scratch."""
    for vertex in range(len(vector)):
        vector[vertex] = 0.0
    for row in range(len(rhs)):
        vector[vertex_of[row]] = rhs[row]
    for vertex in range(0, panels.fringe, LANES):
        add_slice(fringe, vertex, 0.0 - load(vector, vertex) * load(factor.inverses, vertex), vector)
    for panel in range(panels.fringe, len(panels.first) - 1):
        _forwards(block_of(panels, panel, 0), factor.values, panels.row, vector, part)
    for vertex in range(np.uint64(panels.fringe), np.uint64(len(vector))):
        vector[vertex] *= factor.inverses[vertex]
    for panel in range(len(panels.first) - 2, panels.fringe - 1, -1):
        _backwards(block_of(panels, panel, 0), factor.values, panels.row, vector, part)
    for vertex in range(panels.fringe - LANES, -1, -LANES):
        store(
            vector, vertex, (load(vector, vertex) - dot_slice(fringe, vertex, vector)) * load(factor.inverses, vertex)
        )
    for row in range(len(rhs)):
        result[row] = vector[vertex_of[row]]


@step
def _take_part(own: Block, rows: Array, vector: Array, part: Array) -> None:
    """The lanes after the panel's last row get other rows' numbers, which meet only zeros."""
    for top in range(0, own.stride, LANES):
        store(part, top, gather(vector, rows, own.row + top))


@step
def _put_part(own: Block, rows: Array, part: Array, count: int, vector: Array) -> None:
    index = 0
    while index < count:
        vector[rows[np.uint64(own.row + index)]] = part[np.uint64(index)]
        index += 1


@step
def _forwards(own: Block, values: Array, rows: Array, vector: Array, part: Array) -> None:
    _take_part(own, rows, vector, part)
    for left in range(0, own.width, LANES):
        end, column = min(left + LANES, own.width), left
        while column < end:
            entries = load(values, own.value + column * own.stride + left)
            store(part, left, load(part, left) - entries * part[np.uint64(column)])
            column += 1
        for top in range(left + LANES, own.stride, LANES):
            sums, column = repeat(0.0), left
            while column < end:
                entries = load(values, own.value + column * own.stride + top)
                sums, column = multiply_add(entries, repeat(part[np.uint64(column)]), sums), column + 1
            store(part, top, load(part, top) - sums)
    _put_part(own, rows, part, own.height, vector)


@step
def _backwards(own: Block, values: Array, rows: Array, vector: Array, part: Array) -> None:
    _take_part(own, rows, vector, part)
    for left in range((own.width - 1) & -LANES, -1, -LANES):
        known = load(part, left)
        for column in range(min(left + LANES, own.width) - 1, left - 1, -1):
            sums, top, start = repeat(0.0), own.stride, own.value + column * own.stride
            while (top := top - LANES) > left:
                sums = multiply_add(load(values, start + top), load(part, top), sums)
            amount = total(multiply_add(load(values, start + left), known, sums))
            known = known - lanes_between(repeat(amount), column - left, column - left + 1)
        store(part, left, known)
    _put_part(own, rows, part, own.width, vector)
