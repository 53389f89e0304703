"""Generalized networks with equal-flow sets, built round a planted flow.

Sets drawn at random end at zero flow, and never test the type II trees. With a planted flow, most of them are basic.
"""

import numpy as np

from netpivot.instances.generators.random import Stream
from netpivot.instances.network import Network

NODES = 1200
# The arc counts of Morrison, Sauppe and Jacobson's experiments: 5%, then 10% to 90%, of the unordered pairs.
PAPER_ARCS = (35_970, *range(71_940, 647_461, 71_940))


def planted(arcs: int, sets: int, stream: Stream, nodes: int = NODES) -> Network:
    tail, offset = np.divmod(stream.permutation(nodes * (nodes - 1))[:arcs], nodes - 1)
    head = offset + (offset >= tail)
    gain, cost = stream.integers(50, 150, arcs) / 100, stream.integers(1, 100, arcs)
    capacity = stream.integers(100, 1000, arcs)
    members = arcs * 3 // 10
    equal_set = np.full(arcs, -1)
    equal_set[:members], cost[:members] = np.arange(members) % sets, stream.integers(-5, 5, members)
    flow = np.zeros(arcs)
    flow[:members] = (10 + 80 * stream.fractions(sets))[equal_set[:members]]
    carrying = members + stream.permutation(arcs - members)[: 2 * nodes]
    flow[carrying] = capacity[carrying] * stream.fractions(len(carrying))
    supply = np.bincount(tail, flow, nodes) - np.bincount(head, gain * flow, nodes)
    return Network(tail, head, cost, supply, capacity, gain=gain, equal_set=equal_set)
