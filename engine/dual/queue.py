"""Which basic variable leaves next: the one furthest beyond a bound, for the length of its row of the inverse.

For an arc among type I trees, that row is its subtree, whose size the forest knows. So the weights of the steepest edge
come free, and they favour the pivots that are cheap. What type II trees add to a row is learnt when the row is opened.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.generalized.forest import Forest
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import signed, step, unsigned

RANKS = 2048  # a merit's rank is its binary order, from the middle. Rank 0 is for links that are within their bounds
_FINE_BITS = 8  # of a logarithm's fraction


class Queue(NamedTuple):
    """A ring of links for each rank. A link may stand higher than it deserves, but never lower."""

    ring: Array  # uint32 rows: the next, the previous, and the rank. Rank r's own row follows those of the links
    extra: Array  # by link: the weight beyond its subtree's size
    top: Array  # one int64: no rank above it is in use
    slack: float
    power: float  # of the weight in a merit. The steepest edge has 1, and more favours short rows further


def make_queue(extra: Array, slack: float, power: float) -> Queue:
    links = len(extra)
    ring = np.zeros((links + RANKS, 3), np.uint32)
    ring[links:, 0] = ring[links:, 1] = np.arange(links, links + RANKS)
    return Queue(ring, extra, np.zeros(1, np.int64), slack, power)


@step
def excess(forest: Forest, link: int) -> float:
    """Positive above the upper bound, and negative below the lower."""
    value = forest.value[link]
    return max(value - forest.high[link], 0.0) + min(value - forest.low[link], 0.0)


@step
def own_weight(forest: Forest, link: int) -> float:
    return float(forest.tree.size[link]) if link < len(forest.potential) else 0.0


@step
def rank_of(forest: Forest, queue: Queue, link: int) -> int:
    beyond = abs(excess(forest, link))
    if not beyond > queue.slack or not forest.unit[link]:
        return 0
    weight = max(own_weight(forest, link) + queue.extra[link], 1e-9)
    merit = 2 * _logarithm(abs(beyond / forest.unit[link])) - int(queue.power * _logarithm(weight))
    return min(max(1, RANKS // 2 + (merit >> _FINE_BITS)), RANKS - 1)


@step
def _logarithm(value: float) -> int:
    """Binary, roughly, and in fixed point: a float's own bits."""
    return signed(np.float64(value).view(np.int64) >> 52 - _FINE_BITS) - (1023 << _FINE_BITS)


@step
def offer(forest: Forest, queue: Queue, link: int) -> None:
    rank = rank_of(forest, queue, link)
    if rank and rank > queue.ring[link, 2]:
        place(queue, link, rank)


@step
def place(queue: Queue, link: int, rank: int) -> None:
    ring = queue.ring
    if ring[link, 2]:
        ring[ring[link, 1], 0], ring[ring[link, 0], 1] = ring[link, 0], ring[link, 1]
    ring[link, 2] = rank
    if rank:
        head = unsigned(len(queue.extra) + rank)
        ring[link, 0], ring[link, 1] = ring[head, 0], head
        ring[ring[link, 0], 1] = ring[head, 0] = link
        queue.top[0] = max(queue.top[0], rank)


@step
def best(forest: Forest, queue: Queue) -> int:
    """It stays in the queue. NONE if every link is within its bounds."""
    while queue.top[0]:
        link = signed(queue.ring[len(queue.extra) + queue.top[0], 0])
        if link >= len(queue.extra):
            queue.top[0] -= 1
            continue
        rank = rank_of(forest, queue, link)
        if rank >= queue.top[0]:
            return link
        place(queue, link, rank)
    return NONE
