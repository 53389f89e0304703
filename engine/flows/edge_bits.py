"""A pseudoflow with prices, on a residual graph whose edges with room are marked in bits.

A scan then touches only the edges that it can use, in either direction. The loops always push excesses forwards. To
pull deficits backwards instead, they are given the mirror image, in which every edge is reversed and the potentials and
the excesses are negated.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.residual import Residual
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry, signed, step, trailing_zeros, wide

OUT, IN = range(2)  # of a row of bits: the edge has room, and its reverse has
SCAN_WORK = 1.5  # work units for each edge that these loops count
FAR = 2**62  # beyond every potential and every cost of a path


class PricedFlow(NamedTuple):
    """An edge's reduced cost is `factor * cost - potential[node] + potential[head]`."""

    graph: Residual
    bits: Array  # int64: a row for every 64 edges
    potential: Array
    excess: Array
    factor: int  # 1, or -1 for a mirror
    ahead: int  # OUT, or IN for a mirror

    def mirrored(self) -> "PricedFlow":
        """The arrays are changed in place."""
        np.negative(self.potential, self.potential)
        np.negative(self.excess, self.excess)
        return self._replace(factor=-self.factor, ahead=IN - self.ahead)

    def upright(self) -> "PricedFlow":
        return self if self.ahead == OUT else self.mirrored()


def priced_flow(graph: Residual, potential: Array, excess: Array) -> PricedFlow:
    bits = np.empty((len(graph.head) // 64 + 1, 2), np.int64)
    _mark_rooms(graph, bits)
    return PricedFlow(graph, bits, potential, excess, 1, OUT)


@entry
def _mark_rooms(graph: Residual, bits: Array) -> None:
    for row in range(len(bits)):
        out = back = 0
        for edge in range(np.uint64(64 * row), np.uint64(min(64 * row + 64, len(graph.head) - 1))):
            out |= signed(graph.room[edge] > 0) << (signed(edge) & 63)
            back |= signed(graph.room[graph.reverse[edge]] > 0) << (signed(edge) & 63)
        bits[row, OUT], bits[row, IN] = out, back


@step
def rows_of(start: int, stop: int) -> range:
    """Those that have the bits of the edges from `start` up to `stop`."""
    return range(np.uint64(signed(start) >> 6), np.uint64((signed(stop) + 63) >> 6))


@step
def usable(flow: PricedFlow, way: int, row: int, start: int, stop: int) -> int:
    """A row's bits for those of the edges that have room this way."""
    first = signed(row) << 6
    within = (-1 << max(signed(start) - first, 0)) & ~(-2 << min(signed(stop) - first - 1, 63))
    return flow.bits[row, np.uint64(way)] & within


@step
def take_edge(row: int, word: int) -> tuple[int, int]:
    """The first edge of a row's bits, and the rest of them."""
    return wide((signed(row) << 6) + trailing_zeros(word)), word & signed(np.uint64(word) - np.uint64(1))


@step
def offer(flow: PricedFlow, edge: int) -> int:
    """The potential of the edge's own node at which its reduced cost would be zero."""
    return flow.factor * flow.graph.cost[edge] + flow.potential[flow.graph.head[edge]]


@step
def room_ahead(flow: PricedFlow, edge: int) -> int:
    return flow.graph.room[np.uint32(edge) if flow.ahead == OUT else flow.graph.reverse[edge]]


@step
def push(flow: PricedFlow, node: int, edge: int, most: int) -> None:
    """As much as the edge has room for, up to `most`, which is positive."""
    graph, ahead, behind = flow.graph, np.uint64(flow.ahead), np.uint64(IN - flow.ahead)
    forth, back = np.uint32(edge), graph.reverse[edge]
    shrinking, growing = (forth, back) if flow.ahead == OUT else (back, forth)
    amount = min(most, graph.room[shrinking])
    graph.room[shrinking] -= amount
    graph.room[growing] += amount
    flow.excess[node] -= amount
    flow.excess[graph.head[edge]] += amount
    is_full = signed(graph.room[shrinking] == 0)
    for own, opening, closing in ((forth, behind, ahead), (back, ahead, behind)):
        row, place = np.uint64(signed(own) >> 6), signed(own) & 63
        flow.bits[row, opening] |= 1 << place
        flow.bits[row, closing] &= ~(is_full << place)


@entry
def fill_negative_edges(flow: PricedFlow) -> None:
    for node in range(len(flow.excess)):
        start, stop, own = flow.graph.start[node], flow.graph.start[node + 1], flow.potential[node]
        for row in rows_of(start, stop):
            word = usable(flow, flow.ahead, row, start, stop)
            while word:
                edge, word = take_edge(row, word)
                if offer(flow, edge) < own:
                    push(flow, node, edge, FAR)
