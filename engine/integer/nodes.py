"""The nodes of the search tree, in a pool of bounded size.

A node holds its one branch and its parent. Those that wait beside the current path are on a stack, and cost little to
turn to. The others are in a heap, by their bounds.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.heap import Heap, heap_pop, heap_push, make_heap
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import signed, step

PARENT, COLUMN, CHILDREN, DEPTH, MARK = range(5)  # of a node's links. MARK is the trail's length at its parent
BOUND, LIMIT, MOVE = range(3)  # of its numbers. The branch moves the column's value by MOVE, to its new LIMIT
STACKED, HEAPED, USED, FIRST_FREE, ALIVE = range(5)  # slots of the counts
MOST_NODES = 4_000_000  # of 56 bytes each. Beyond that the search goes depth first, which needs no more


class Nodes(NamedTuple):
    links: Array
    numbers: Array
    stack: Array
    heap: Heap
    counts: Array
    bits: Array  # one float, and the same as an integer
    key: Array


def make_nodes(most: int, depth: int) -> Nodes:
    """Room for so many nodes, and for a dive of this depth on top of them."""
    room, bits, counts = most + 2 * depth + 4, np.zeros(1), np.array([0, 0, 0, NONE, 0])
    tables = np.empty((room, MARK + 1), np.int32), np.empty((room, MOVE + 1)), np.empty(depth + 2, np.int32)
    return Nodes(*tables, make_heap(room), counts, bits, bits.view(np.int64))


@step
def is_crowded(nodes: Nodes) -> bool:
    return nodes.counts[ALIVE] + 2 * len(nodes.stack) >= len(nodes.links)


@step
def push(nodes: Nodes, parent: int, column: int, limit: float, move: float, bound: float, mark: int) -> None:
    node, links = nodes.counts[FIRST_FREE], nodes.links
    if node == NONE:
        node, nodes.counts[USED] = nodes.counts[USED], nodes.counts[USED] + 1
    else:
        nodes.counts[FIRST_FREE] = links[node, PARENT]
    links[node, PARENT], links[node, COLUMN], links[node, CHILDREN], links[node, MARK] = parent, column, 0, mark
    links[node, DEPTH] = 0 if parent == NONE else links[parent, DEPTH] + 1
    nodes.numbers[node, BOUND], nodes.numbers[node, LIMIT], nodes.numbers[node, MOVE] = bound, limit, move
    if parent != NONE:
        links[parent, CHILDREN] += 1
    nodes.stack[nodes.counts[STACKED]] = node
    nodes.counts[STACKED] += 1
    nodes.counts[ALIVE] += 1


@step
def close(nodes: Nodes, node: int) -> None:
    """Free a leaf, and each ancestor that has no other child."""
    while node != NONE and not nodes.links[node, CHILDREN]:
        parent = signed(nodes.links[node, PARENT])
        nodes.links[node, PARENT], nodes.counts[FIRST_FREE] = nodes.counts[FIRST_FREE], node
        nodes.counts[ALIVE] -= 1
        if parent != NONE:
            nodes.links[parent, CHILDREN] -= 1
        node = parent


@step
def least_bound(nodes: Nodes) -> float:
    """The stack's bounds rise from its bottom."""
    of_heap = nodes.numbers[nodes.heap.item[0], BOUND] if nodes.counts[HEAPED] else np.inf
    return min(of_heap, nodes.numbers[nodes.stack[0], BOUND] if nodes.counts[STACKED] else np.inf)


@step
def take_best(nodes: Nodes) -> int:
    """The stack is moved to the heap first."""
    for node in nodes.stack[: nodes.counts[STACKED]]:
        nodes.bits[0] = nodes.numbers[node, BOUND]
        key = nodes.key[0] ^ (nodes.key[0] >> 63 & 0x7FFFFFFFFFFFFFFF)  # in the order of the floats
        nodes.counts[HEAPED] = heap_push(nodes.heap, nodes.counts[HEAPED], key, node)
    best, nodes.counts[STACKED] = signed(nodes.heap.item[0]), 0
    nodes.counts[HEAPED] = heap_pop(nodes.heap, nodes.counts[HEAPED])
    return best
