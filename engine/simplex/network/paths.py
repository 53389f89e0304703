"""Potentials for the nodes outside the working set, by shortest paths into it.

With few sources and sinks, most nodes carry no flow. Kept in the tree, they would cost a degenerate pivot each time
their best way home changes. Left out, they cost one search a round, and a violated arc brings its whole path in.
"""

from typing import NamedTuple

import numpy as np

from netpivot.instances.arrays import Array, frozen
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import entry, prefetch, step

_LOOKAHEAD = 8


class Incoming(NamedTuple):
    """The open arcs by head: those into `v` are at `start[v]:start[v + 1]`."""

    start: Array  # uint32, like tail and arc
    tail: Array
    arc: Array
    cost: Array


class Paths:
    """Shortest paths over the open arcs. A negative cost counts as zero: the next scan finds what that hides."""

    def __init__(self, tail: Array, head: Array, open_arcs: Array, cost: Array, nodes: int) -> None:
        start = np.zeros(nodes + 2, np.uint32)
        tails, arcs = np.empty((2, np.count_nonzero(open_arcs)), np.uint32)
        self._head = frozen(head)
        self._incoming = Incoming(start, tails, arcs, np.empty(len(arcs), np.int64))
        _sort_by_head(frozen(tail), self._head, open_arcs, cost, self._incoming)
        self._via = np.empty(nodes, np.int32)
        self._queues = np.empty((2, nodes + 1), np.uint32)
        self._waiting = np.zeros(nodes, np.bool_)

    def set_costs(self, cost: Array) -> None:
        np.take(cost, self._incoming.arc, out=self._incoming.cost, mode="clip")
        np.maximum(self._incoming.cost, 0, out=self._incoming.cost)

    def extend(self, inside: Array, inside_potential: Array, ceiling: int, potential: Array) -> None:
        """Give each outside node the least potential that a path inside offers it, but at most `ceiling`."""
        potential.fill(ceiling)
        self._via.fill(NONE)
        potential[inside] = np.iinfo(np.int64).min  # which no path improves on
        pending, batch = self._queues
        _search(self._incoming, inside, inside_potential, potential, self._via, pending, batch, self._waiting)
        potential[inside] = inside_potential

    def follow(self, starts: Array, position: Array) -> tuple[Array, Array]:
        """The outside nodes on the paths from `starts`, and the arc by which each goes on (NONE at a dead end).

        `position` is zero just for outside nodes. Those returned are given a placeholder in it.
        """
        count = _follow(self._incoming, self._via, self._head, starts, position, *self._queues)
        return self._queues[0, :count].copy(), self._queues[1, :count].astype(np.int32)


@entry
def _sort_by_head(tail: Array, head: Array, open_arcs: Array, cost: Array, incoming: Incoming) -> None:
    start, arcs = incoming.start, len(head)
    for arc in range(arcs):
        start[head[arc] + 2] += open_arcs[arc]
    for node in range(2, len(start)):
        start[node] += start[node - 1]
    for arc in range(arcs):
        if arc + 2 * _LOOKAHEAD < arcs:
            prefetch(start, head[arc + 2 * _LOOKAHEAD] + 1)
            soon = start[head[arc + _LOOKAHEAD] + 1]
            prefetch(incoming.tail, soon)
            prefetch(incoming.arc, soon)
            prefetch(incoming.cost, soon)
        if open_arcs[arc]:
            slot = start[head[arc] + 1]
            start[head[arc] + 1] += 1
            incoming.tail[slot], incoming.arc[slot], incoming.cost[slot] = tail[arc], arc, max(cost[arc], 0)


@entry
def _search(
    incoming: Incoming,
    inside: Array,
    inside_potential: Array,
    label: Array,
    via: Array,
    pending: Array,
    batch: Array,
    waiting: Array,
) -> None:
    """Label-correcting search that takes the lowest pending labels in batches.

    A heap would scan each node once, but one at a time. A batch rescans a few nodes, and in return its memory
    accesses are known ahead. The window of labels adapts, to take a steady share of what is pending.
    """
    count = 0
    for index in range(len(inside)):
        count = _relax(incoming, inside[index], inside_potential[index], label, via, pending, waiting, count)
    window = 1
    while count:
        lowest = label[pending[0]]
        for index in range(count):
            lowest = min(lowest, label[pending[index]])
        taken = kept = 0
        for index in range(count):
            node = pending[index]
            near = label[node] - lowest <= window
            batch[taken] = pending[kept] = node
            taken += near
            kept += 1 - near
        if 8 * taken < count:
            window = min(2 * window, 1 << 61)
        elif 3 * taken > count > 32:
            window = window // 2 + 1
        count = kept
        for index in range(taken):
            if index + 2 * _LOOKAHEAD < taken:
                prefetch(incoming.start, batch[index + 2 * _LOOKAHEAD])
                soon = incoming.start[batch[index + _LOOKAHEAD]]
                prefetch(incoming.tail, soon)
                prefetch(incoming.cost, soon)
                prefetch(incoming.cost, soon + 7)
            node = batch[index]
            waiting[node] = False
            count = _relax(incoming, node, label[node], label, via, pending, waiting, count)


@step
def _relax(
    incoming: Incoming, node: int, distance: int, label: Array, via: Array, pending: Array, waiting: Array, count: int
) -> int:
    for slot in range(np.uint64(incoming.start[node]), np.uint64(incoming.start[node + 1])):
        tail, through = incoming.tail[slot], distance + incoming.cost[slot]
        if through < label[tail]:
            label[tail], via[tail] = through, slot
            pending[count] = tail
            count += not waiting[tail]
            waiting[tail] = True
    return count


@entry
def _follow(
    incoming: Incoming, via: Array, head: Array, starts: Array, position: Array, nodes: Array, arcs: Array
) -> int:
    count = 0
    for index in range(len(starts)):
        node = starts[index]
        while position[node] == 0:
            position[node], nodes[count], arcs[count] = 1, node, NONE
            if via[node] != NONE:
                arcs[count] = incoming.arc[via[node]]
                node = head[arcs[count]]
            count += 1
    return count
