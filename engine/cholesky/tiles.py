"""The dense work of the factorization: what some columns of one panel subtract from a run of columns of another."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.cholesky.symbolic import WIDEST
from netpivot.instances.arrays import Array
from netpivot.kernels.arithmetic import multiply_add
from netpivot.kernels.indexed import add_at, lanes_between, vector_zeros
from netpivot.kernels.jit import signed, step
from netpivot.kernels.lanes import LANES
from netpivot.kernels.vectors import Vector, load, repeat, store

TILE_COLUMNS = 4  # of a vector each. With registers of 256 bits, the sums of a larger tile would not stay in them


class Block(NamedTuple):
    """The rows of a panel from some row down, in its first `width` columns."""

    value: int  # where its top left entry is stored
    stride: int  # from one column to the next
    row: int  # where its rows are listed
    height: int
    pivot: int  # the number of its first column
    width: int


class TileScratch(NamedTuple):
    """One thread's."""

    place: Array  # uint32, by vertex: its place among the rows of the panel in hand
    offset: Array  # the same, by row of the block in hand
    packed: Array


def make_scratch(vertices: int) -> TileScratch:
    return TileScratch(np.zeros(vertices, np.uint32), np.zeros(vertices + LANES, np.uint32), vector_zeros(WIDEST**2))


@step
def subtract_block(
    values: Array, pivots: Array, rows: Array, block: Block, count: int, target: Block, scratch: TileScratch
) -> None:
    """With L the block and T its first `count` rows, subtract L D T' from the target, which is a whole panel.

    A vector may be read beyond a column's end, and those lanes are ignored. The target's upper triangle is spoilt.
    """
    offset, width, packed = scratch.offset, block.width, scratch.packed
    _find_offsets(rows, block, target.stride, scratch)
    for strip in range(0, count, LANES):  # -D T', a vector wide at a time
        for inner in range(width):
            entries = load(values, block.value + inner * block.stride + strip)
            store(packed, strip * width + LANES * inner, -pivots[np.uint64(block.pivot + inner)] * entries)
    for top in range(0, block.height, LANES):
        height = block.height - top
        for left in range(0, min(count, top + LANES), TILE_COLUMNS):
            strip = (left & -LANES) * width + (left & (LANES - 1))
            first, second, third, fourth = _multiply(values, block.value + top, block.stride, width, packed, strip)
            _add_column(values, target, offset, top, left, lanes_between(first, 0, height))
            if left + 1 < count:
                _add_column(values, target, offset, top, left + 1, lanes_between(second, 0, height))
            if left + 2 < count:
                _add_column(values, target, offset, top, left + 2, lanes_between(third, 0, height))
            if left + 3 < count:
                _add_column(values, target, offset, top, left + 3, lanes_between(fourth, 0, height))


@step
def _find_offsets(rows: Array, block: Block, stride: int, scratch: TileScratch) -> None:
    """The lanes after the last row go on from it, if the target's column is long enough. Zeros are added there."""
    index = 0
    while index < block.height:
        scratch.offset[np.uint64(index)] = scratch.place[rows[np.uint64(block.row + index)]]
        index += 1
    last = signed(scratch.offset[np.uint64(index - 1)])
    fits = last + (-index & (LANES - 1)) < stride
    for lane in range(LANES):
        scratch.offset[np.uint64(index + lane)] = (last + 1 + lane) * fits


@step
def _add_column(values: Array, target: Block, offset: Array, top: int, column: int, vector: Vector) -> None:
    start = target.value + target.stride * offset[np.uint64(column)]
    first = signed(offset[np.uint64(top)])
    if offset[np.uint64(top + LANES - 1)] == first + LANES - 1:
        store(values, start + first, load(values, start + first) + vector)
    else:
        add_at(values[np.uint64(start) :], offset, top, vector)


@step
def _multiply(
    values: Array, source: int, stride: int, width: int, packed: Array, strip: int
) -> tuple[Vector, Vector, Vector, Vector]:
    first = second = third = fourth = repeat(0.0)
    at, end = strip, strip + LANES * width
    while at < end:
        entries = load(values, source)
        first = multiply_add(entries, repeat(packed[np.uint64(at)]), first)
        second = multiply_add(entries, repeat(packed[np.uint64(at + 1)]), second)
        third = multiply_add(entries, repeat(packed[np.uint64(at + 2)]), third)
        fourth = multiply_add(entries, repeat(packed[np.uint64(at + 3)]), fourth)
        at, source = at + LANES, source + stride
    return first, second, third, fourth
