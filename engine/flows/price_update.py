"""The global price update: one search from all the deficits at once, which opens a path to them from every excess.

It is Dijkstra's, on a radix heap with digits of six bits (Ahuja, Mehlhorn, Orlin and Tarjan, 1990). That takes keys of
any size, and for small ones it is Dial's buckets.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.flows.edge_bits import FAR, IN, PricedFlow, rows_of, take_edge, usable
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry, leading_zeros, prefetch, signed, step, trailing_zeros

UNLABELLED = 2**31
_DIGITS = 11
_NONE = np.uint32(2**32 - 1)
NODE_WORK = 8  # visits of an edge that take as long as the first look at a node, whose data is seldom in the cache


class Search(NamedTuple):
    raised: Array  # int64, by node: its potential after the update, as far as is known
    label: Array  # uint32, by node: the edges on its path to a deficit, or UNLABELLED
    order: Array  # uint32: the nodes as they are settled
    key: Array  # int64, by entry of the heap: the distance at which a node was reached
    entries: Array  # uint32, by entry: that node, and the entry before it in its bucket
    last: Array  # uint32, by digit and by its value: the bucket's last entry
    taken: Array  # int64, by digit: a bit for each bucket that has entries


def make_search(flow: PricedFlow) -> Search:
    """Memory for the entries is taken only as it is used."""
    nodes, edges = len(flow.excess), len(flow.graph.head)
    return Search(
        raised=np.empty(nodes, np.int64), label=np.empty(nodes, np.uint32), order=np.empty(nodes + 1, np.uint32),
        key=np.empty(edges, np.int64), entries=np.empty((edges, 2), np.uint32),
        last=np.empty((_DIGITS, 64), np.uint32), taken=np.empty(_DIGITS, np.int64),
    )  # fmt: skip


@entry
def update_prices(flow: PricedFlow, search: Search, epsilon: int) -> tuple[int, int]:
    """Returns the number of excesses that have no path to a deficit, and the work.

    Epsilon is a power of two, and no reduced cost is below its negative. Each node rises by a multiple of it, until its
    path's reduced costs are all negative. If it is 0, they become zero.
    """
    graph, potential, excess, raised, order = flow.graph, flow.potential, flow.excess, search.raised, search.order
    bits = max(63 - leading_zeros(epsilon), 0)
    settled = 0
    queued = 0
    unreached = 0
    entries = 0
    now = 0
    work = 0
    for root in range(len(excess)):
        raised[root], search.label[root] = (potential[root], 0) if excess[root] < 0 else (FAR, UNLABELLED)
        order[queued], queued, unreached = root, queued + (excess[root] < 0), unreached + (excess[root] > 0)
    search.last[:], search.taken[:] = _NONE, 0
    while unreached:
        if settled == queued:
            now, queued = _next_level(search, potential, bits, now, queued)
            if settled == queued:
                break
        if settled + 4 < queued:
            prefetch(graph.start, order[settled + 4])
            prefetch(graph.head, graph.start[order[settled + 2]])
            prefetch(graph.cost, graph.start[order[settled + 2]])
        node, settled = order[settled], settled + 1
        start = graph.start[node]
        stop = graph.start[node + np.uint32(1)]
        own = raised[node]
        label = search.label[node]
        unreached, work = unreached - (excess[node] > 0), work + NODE_WORK
        for row in rows_of(start, stop):
            word = usable(flow, IN - flow.ahead, row, start, stop)
            while word:
                edge, word = take_edge(row, word)
                other, most, work = graph.head[edge], own - flow.factor * graph.cost[edge] + epsilon, work + 1
                if most < raised[other]:
                    distance, work = (most - potential[other]) >> bits, work + NODE_WORK // 2
                    raised[other], search.label[other] = potential[other] + (distance << bits), label + 1
                    if distance == now:
                        order[queued], queued = other, queued + 1
                    else:
                        search.key[entries], search.entries[entries, 0] = distance, other
                        _insert(search, entries, distance, now)
                        entries += 1
    for root in range(len(excess)):
        potential[root] = min(raised[root], potential[root] + (now << bits))
    return unreached, work + len(excess)


@step
def _insert(search: Search, entry: int, key: int, now: int) -> None:
    """By the highest digit in which its key differs from the least."""
    digit = np.uint64(63 - leading_zeros(key ^ now | 1)) // np.uint64(6)
    value = np.uint64(key >> (6 * signed(digit)) & 63)
    search.entries[entry, 1], search.last[digit, value] = search.last[digit, value], entry
    search.taken[digit] |= 1 << signed(value)


@step
def _next_level(search: Search, potential: Array, bits: int, now: int, queued: int) -> tuple[int, int]:
    """Queue the nodes at the next distance. Returns that, and the queue's length."""
    digit, before, lowest = 0, queued, now
    while digit < _DIGITS and queued == before:
        if not search.taken[digit]:
            digit += 1
            continue
        value = trailing_zeros(search.taken[digit])
        search.taken[digit] ^= 1 << value
        lowest = ((lowest >> 6 * digit) & ~63 | value) << 6 * digit
        entry, search.last[digit, value] = search.last[digit, value], _NONE
        while entry != _NONE:
            node, earlier, key = search.entries[entry, 0], search.entries[entry, 1], search.key[entry]
            if search.raised[node] == potential[node] + (key << bits):  # or else it has been reached by a shorter path
                if key == lowest:
                    search.order[queued], queued = node, queued + 1
                else:
                    _insert(search, signed(entry), key, lowest)
            entry = earlier
        digit = 0
    return lowest if queued > before else now, queued
