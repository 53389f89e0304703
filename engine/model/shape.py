"""Choices that both flow methods make from the measurable shape of a network."""

import math

import numpy as np

from netpivot.instances.arrays import Array, frozen
from netpivot.kernels.jit import entry

SMALL_ARCS = 8192  # on fewer, the simplex takes a few milliseconds whatever the shape
DENSE_DEGREE = 24  # arcs a node from which sifting beats pricing every block
_HUB_DEGREE = 16  # times the mean
TERMINAL_SHARE = 1 / 24  # of the nodes: with more sources and sinks than this, most nodes carry flow
SEED_DEGREE = 8  # arcs a node in the first working set
DENSE_ARCS = 20_000  # fewer are priced too quickly for sifting to pay


def is_dense(nodes: int, arcs: int) -> bool:
    return arcs >= DENSE_DEGREE * nodes and arcs >= DENSE_ARCS


def segment_length(nodes: int, arcs: int) -> int:
    """Arcs that share one candidate in a sifting round: about two candidates a node, in whole vectors."""
    return max(16, arcs // (2 * max(nodes, 1)) // 8 * 8)


def cheapest(cost: Array, waiting: Array, count: int) -> Array:
    """About `count` of the cheapest waiting arcs. Where many costs tie, an even sample of them."""
    if (total := np.count_nonzero(waiting)) <= count:
        return np.flatnonzero(waiting)
    stride = len(cost) // 4001 | 1
    sample = np.sort(cost[::stride][waiting[::stride] != 0])
    threshold = sample[len(sample) * count // total] if len(sample) else cost.max()
    chosen = np.flatnonzero((cost <= threshold) & (waiting != 0))
    return chosen if len(chosen) <= 2 * count else chosen[(np.arange(count) * (len(chosen) / count)).astype(np.intp)]


def interleave(columns: Array) -> Array:
    """Reorder arcs so that each block of about sqrt(m) samples the whole network.

    Files list arcs by node. A block that sees one corner only makes for many more pivots: twenty times as many on
    a long torus.
    """
    stride = math.isqrt(len(columns)) + 1
    padded = np.full(stride * stride, -1, np.int32)
    padded[: len(columns)] = columns
    padded = padded.reshape(stride, stride).T.reshape(-1)
    return padded[padded >= 0]


def _degrees(tail: Array, head: Array, nodes: int) -> Array:
    degree = np.zeros(nodes, np.int64)
    _count_ends(frozen(tail).view(np.uint32), frozen(head).view(np.uint32), degree)
    return degree


@entry
def _count_ends(tail: Array, head: Array, degree: Array) -> None:
    for arc in range(len(tail)):
        degree[tail[arc]] += 1
        degree[head[arc]] += 1


def find_hubs(tail: Array, head: Array, nodes: int) -> tuple[Array, int]:
    """By node, whether it has far more arcs than most, and how many such nodes have together."""
    degree = _degrees(tail, head, nodes)
    is_hub = degree > _HUB_DEGREE * 2 * len(tail) / nodes
    return is_hub, int(degree[is_hub].sum())


def hub_share(tail: Array, head: Array, nodes: int) -> float:
    """The share of the arcs that meet a hub."""
    is_hub, sample = find_hubs(tail, head, nodes)[0], slice(None, None, len(tail) // 5000 | 1)
    return float((is_hub[tail[sample]] | is_hub[head[sample]]).mean()) if len(tail) else 0.0


def is_shallow(tail: Array, head: Array, nodes: int, depth: int) -> bool:
    """Whether most nodes are within so many arcs of a typical one, not counting ways through node 0 or through hubs."""
    degree = _degrees(tail, head, nodes)
    is_hub = degree > _HUB_DEGREE * degree.mean()
    is_hub[0] = True
    ordinary = np.flatnonzero(~is_hub & (degree > 0))
    if len(ordinary) == 0:
        return True
    hops = np.where(is_hub, -1, depth + 1).astype(np.int8)
    hops[ordinary[np.argmax(degree[ordinary])]] = 0
    return bool(_spread(tail, head, hops, depth, len(ordinary) // 2) > len(ordinary) // 2)


@entry
def _spread(tail: Array, head: Array, hops: Array, depth: int, enough: int) -> int:
    reached = 1
    for level in range(depth):
        before = reached
        for arc in range(len(tail)):
            one, other = hops[tail[arc]], hops[head[arc]]
            if (one + other == level + depth + 1) & (max(one, other) > depth):
                hops[tail[arc] if one > depth else head[arc]] = level + 1
                reached += 1
        if reached > enough or reached == before:
            break
    return reached
