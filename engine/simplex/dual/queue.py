"""Which basic variable leaves next: the one furthest beyond a bound, for the length of its row of the inverse.

For an arc among type I trees, that row is its subtree, whose size the forest knows. So the weights of the steepest edge
come free, and they favour the pivots that are cheap. What type II trees add to a row is learnt when the row is opened.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.basis.forest import Forest
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import signed, step, unsigned

RANKS = 2048  # a merit's rank is its binary order, from the middle. Rank 0 is for feasible variables
_FINE_BITS = 8  # of a logarithm's fraction


class Queue(NamedTuple):
    """A ring of basic variables for each rank. A basic variable may stand higher than it deserves, but never lower."""

    ring: Array  # uint32 rows: the next, the previous, and the rank. Rank r's own row follows those of the variables
    extra: Array  # by basic variable: the weight beyond its subtree's size
    top: Array  # one int64: no rank above it is in use
    slack: float
    power: float  # of the weight in a merit. The steepest edge has 1, and more favours short rows further


def make_queue(extra: Array, slack: float, power: float) -> Queue:
    basics = len(extra)
    ring = np.zeros((basics + RANKS, 3), np.uint32)
    ring[basics:, 0] = ring[basics:, 1] = np.arange(basics, basics + RANKS)
    return Queue(ring, extra, np.zeros(1, np.int64), slack, power)


@step
def infeasibility(forest: Forest, basic: int) -> float:
    """Positive above the upper bound, and negative below the lower."""
    value = forest.value[basic]
    return max(value - forest.high[basic], 0.0) + min(value - forest.low[basic], 0.0)


@step
def own_weight(forest: Forest, basic: int) -> float:
    return float(forest.tree.size[basic]) if basic < len(forest.potential) else 0.0


@step
def rank_of(forest: Forest, queue: Queue, basic: int) -> int:
    beyond = abs(infeasibility(forest, basic))
    if not beyond > queue.slack or not forest.unit[basic]:
        return 0
    weight = max(own_weight(forest, basic) + queue.extra[basic], 1e-9)
    merit = 2 * _logarithm(abs(beyond / forest.unit[basic])) - int(queue.power * _logarithm(weight))
    return min(max(1, RANKS // 2 + (merit >> _FINE_BITS)), RANKS - 1)


@step
def _logarithm(value: float) -> int:
    """Binary, roughly, and in fixed point: a float's own bits."""
    return signed(np.float64(value).view(np.int64) >> 52 - _FINE_BITS) - (1023 << _FINE_BITS)


@step
def offer(forest: Forest, queue: Queue, basic: int) -> None:
    rank = rank_of(forest, queue, basic)
    if rank and rank > queue.ring[basic, 2]:
        place(queue, basic, rank)


@step
def place(queue: Queue, basic: int, rank: int) -> None:
    ring = queue.ring
    if ring[basic, 2]:
        ring[ring[basic, 1], 0], ring[ring[basic, 0], 1] = ring[basic, 0], ring[basic, 1]
    ring[basic, 2] = rank
    if rank:
        head = unsigned(len(queue.extra) + rank)
        ring[basic, 0], ring[basic, 1] = ring[head, 0], head
        ring[ring[basic, 0], 1] = ring[head, 0] = basic
        queue.top[0] = max(queue.top[0], rank)


@step
def best(forest: Forest, queue: Queue) -> int:
    """It stays in the queue. NONE if every basic variable is within its bounds."""
    while queue.top[0]:
        basic = signed(queue.ring[len(queue.extra) + queue.top[0], 0])
        if basic >= len(queue.extra):
            queue.top[0] -= 1
            continue
        rank = rank_of(forest, queue, basic)
        if rank >= queue.top[0]:
            return basic
        place(queue, basic, rank)
    return NONE
