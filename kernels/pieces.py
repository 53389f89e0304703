"""Parallel arcs as the pieces of one convex cost, for use inside a compiled pivot loop.

Whichever piece the pricing has found, the one that enters is the piece at which the flow stands. When a piece fills up
or runs empty, the next takes the flow on round the same cycle, if that still pays.

The links only choose among arcs that may enter, so no answer rests on them. Each arc has two, side by side: how many
places further on its cheaper neighbour is, and its dearer one. Zero is for none.
"""

import numpy as np

from netpivot.kernels.arcs import AT_LOWER, AT_UPPER, NONE, Arcs, Array
from netpivot.kernels.jit import entry, signed, step
from netpivot.kernels.lanes import rank

NO_PIECES = np.empty(0, np.int32)
CHEAPER, DEARER = range(2)
LINK_WORK = 5  # work units to make a link
_MOST_STEPS = 64  # along the links. An arc whose place is further away starts a chain of its own
_SAMPLED_TAILS = 64  # one node in so many
_LEAST_ARCS = 4096  # on fewer, the pivots take less time than to look for pieces
_LEAST_MEAN = 4 / 3  # with fewer arcs for each pair of ends, linking them does not pay


def mean_pieces(tail: Array, head: Array) -> float:
    """About how many arcs join a pair of nodes. It is 1 where they are not worth linking."""
    if len(tail) < _LEAST_ARCS:
        return 1.0
    sample = np.flatnonzero((tail ^ tail[len(tail) // 2]) & (_SAMPLED_TAILS - 1) == 0)
    pairs = np.sort(tail[sample].astype(np.int64) << 32 | head[sample])
    mean = len(pairs) / (1 + np.count_nonzero(pairs[1:] != pairs[:-1]))
    return float(mean) if mean >= _LEAST_MEAN else 1.0


def link_pieces(tail: Array, head: Array, price: Array, nodes: int) -> Array:
    """The links among arcs with the same ends, in the order of their `price`."""
    links, earlier = np.zeros(2 * len(tail), np.int32), np.empty(len(tail), np.int32)
    _link(tail, head, price.astype(np.float64), links, earlier, np.full((2, nodes), NONE, np.int32))
    return links


@entry
def _link(tail: Array, head: Array, price: Array, links: Array, earlier: Array, latest: Array) -> None:
    """The arcs of one tail at a time. Each looks for its place from that of the last one with the same head."""
    for arc in range(len(tail)):
        earlier[arc], latest[0, tail[arc]] = latest[0, tail[arc]], arc
    for node in range(latest.shape[1]):
        arc = signed(latest[0, node])
        while arc != NONE:
            other, latest[1, head[arc]] = signed(latest[1, head[arc]]), arc
            if other != NONE and tail[other] == node:
                way, sign = (DEARER, 1.0) if price[arc] > price[other] else (CHEAPER, -1.0)
                for _ in range(_MOST_STEPS):
                    beyond = other + links[2 * other + way]
                    if beyond == other or sign * price[beyond] >= sign * price[arc]:
                        links[2 * other + way], links[2 * arc + 1 - way] = arc - other, other - arc
                        if beyond != other:
                            links[2 * arc + way], links[2 * beyond + 1 - way] = beyond - arc, arc - beyond
                        break
                    other = beyond
            arc = signed(earlier[arc])


@step
def standing_piece(arcs: Arcs, potential: Array, links: Array, arc: int) -> int:
    """In place of an arc that may enter: the cheapest empty piece if it is empty, and else the dearest full one."""
    if arc != NONE and len(links):
        way = CHEAPER if arcs.state[arc] == AT_LOWER else DEARER
        for _ in range(_MOST_STEPS):
            other = arc + links[2 * arc + way]
            if other == arc or arcs.state[other] != arcs.state[arc] or rank(arcs, potential, other) < 0:
                break
            arc = other
    return arc


@step
def piece_beyond(arcs: Arcs, links: Array, arc: int, fills: bool) -> int:
    """The dearer neighbour if it is empty and the arc `fills`, or the cheaper if it is full and the arc does not."""
    if not 0 <= 2 * arc < len(links):
        return NONE
    other = arc + links[2 * arc + (DEARER if fills else CHEAPER)]
    return other if other != arc and arcs.state[other] == (AT_LOWER if fills else AT_UPPER) else NONE
