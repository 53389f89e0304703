"""A binary heap of items by whole keys. The caller keeps its size."""

from typing import NamedTuple

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.kernels.jit import step

_ONE = np.uint64(1)


class Heap(NamedTuple):
    """The least key and its item come first."""

    key: Array  # int64
    item: Array  # uint32


def make_heap(room: int) -> Heap:
    return Heap(np.empty(room + 1, np.int64), np.empty(room + 1, np.uint32))


@step
def heap_push(heap: Heap, size: int, key: int, item: int) -> int:
    _rise(heap, np.uint64(size), key, item)
    return size + 1


@step
def heap_pop(heap: Heap, size: int) -> int:
    """The gap sinks to the bottom before the last item fills it, which spares a branch that no processor predicts."""
    keys, last, gap, child = heap.key, np.uint64(size - 1), np.uint64(0), _ONE
    while child < last:
        child += np.uint64(keys[child + _ONE] < keys[child])
        keys[gap], heap.item[gap] = keys[child], heap.item[child]
        gap, child = child, child + child + _ONE
    _rise(heap, gap, keys[last], heap.item[last])
    return size - 1


@step
def _rise(heap: Heap, gap: np.uint64, key: int, item: int) -> None:
    while gap and heap.key[(gap - _ONE) >> _ONE] > key:
        above = (gap - _ONE) >> _ONE
        heap.key[gap], heap.item[gap], gap = heap.key[above], heap.item[above], above
    heap.key[gap], heap.item[gap] = key, item
