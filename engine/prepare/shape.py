"""Choices that both flow methods make from the measurable shape of a network."""

import math

import numpy as np

from netpivot.instances.arrays import Array

DENSE_DEGREE = 24  # arcs a node from which sifting beats pricing every block
SEED_DEGREE = 8  # arcs a node in the first working set


def is_dense(nodes: int, arcs: int) -> bool:
    return arcs >= DENSE_DEGREE * nodes and arcs >= 20_000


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
