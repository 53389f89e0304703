"""The local steps of cost scaling, which keep every reduced cost of an edge with room at -epsilon or above.

Excess moves along short paths of edges with negative reduced costs (Goldberg's partial augmentation), and a node with
no such edge raises its potential.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.flows.edge_bits import FAR, PricedFlow, offer, push, room_ahead, rows_of, take_edge, usable
from netpivot.engine.flows.price_update import NODE_WORK
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry, leading_zeros, prefetch, signed, step, wide

PATH_LENGTH = 8
LINE_SEARCH_EDGES = 32  # a node with more raises its potential as far as its excess allows, and not by one step
_STEPS = 64  # of epsilon, at most, in such a rise
_LONGEST_SEARCH = 100_000


class Scratch(NamedTuple):
    current: Array  # uint32, by node: no edge before this one is admissible
    ring: Array  # uint32: the nodes with an excess
    is_queued: Array
    path: Array  # uint32: for each step, the node and its edge
    room_by_step: Array  # int64


def make_scratch(nodes: int) -> Scratch:
    return Scratch(
        current=np.empty(nodes, np.uint32), ring=np.empty(1 << nodes.bit_length(), np.uint32),
        is_queued=np.empty(nodes, np.bool_), path=np.empty((PATH_LENGTH, 2), np.uint32),
        room_by_step=np.empty(_STEPS + 1, np.int64),
    )  # fmt: skip


@step
def queue_excesses(flow: PricedFlow, scratch: Scratch) -> int:
    """Returns their number."""
    last = 0
    for node in range(len(flow.excess)):
        scratch.ring[last], scratch.is_queued[node] = node, flow.excess[node] > 0
        scratch.current[node], last = flow.graph.start[node], last + (flow.excess[node] > 0)
    return last


@step
def enqueue(flow: PricedFlow, scratch: Scratch, node: int, last: int) -> int:
    """If it has an excess and is not waiting yet. Returns the new end of the ring."""
    is_new = (flow.excess[node] > 0) & (not scratch.is_queued[node])
    scratch.ring[last & (len(scratch.ring) - 1)] = node
    scratch.is_queued[node] |= is_new
    return last + is_new


@step
def dequeue(flow: PricedFlow, scratch: Scratch, first: int, last: int) -> int:
    graph, mask = flow.graph, len(scratch.ring) - 1
    if first + 2 < last:
        prefetch(graph.start, scratch.ring[(first + 2) & mask])
        prefetch(graph.head, graph.start[scratch.ring[(first + 1) & mask]])
        prefetch(graph.cost, graph.start[scratch.ring[(first + 1) & mask]])
    return scratch.ring[first & mask]


@entry
def discharge(flow: PricedFlow, scratch: Scratch, epsilon: int, budget: int) -> int:
    """Until the budget is spent, or no excess can move. Returns the work done."""
    graph = flow.graph
    excess = flow.excess
    path = scratch.path
    first = 0
    last = queue_excesses(flow, scratch)
    work = 0
    while first < last and work < budget:
        node, first = dequeue(flow, scratch, first, last), first + 1
        while excess[node] > 0 and work < budget:
            length, searched = _find_path(flow, scratch, node, epsilon)
            work += searched + NODE_WORK * length
            if length:
                for index in range(length):
                    push(flow, path[index, 0], path[index, 1], excess[path[index, 0]])
                    last = enqueue(flow, scratch, path[index, 0], last)
                last = enqueue(flow, scratch, graph.head[path[length - 1, 1]], last)
            else:
                before = flow.potential[node]
                last, searched = _rise_far(flow, scratch, node, epsilon, last)
                work += searched
                if flow.potential[node] == before:
                    break
        scratch.is_queued[node] = False
    return work + len(excess)


@step
def _find_path(flow: PricedFlow, scratch: Scratch, tip: int, epsilon: int) -> tuple[int, int]:
    """Advance along admissible edges, and back from each dead end after raising its potential.

    Returns the path's length and the work. There is no path if the first node should rise far, or cannot rise.
    """
    graph, potential, path, current, length, work = flow.graph, flow.potential, scratch.path, scratch.current, 0, 0
    while length < PATH_LENGTH and flow.excess[tip] >= 0 and (work < _LONGEST_SEARCH or not length):
        start, stop = graph.start[tip], graph.start[tip + np.uint32(1)]
        edge, least, scanned = _first_below(flow, current[tip], stop, potential[tip])
        work += NODE_WORK + scanned
        if least < potential[tip]:
            current[tip], path[length, 0], path[length, 1] = edge, tip, edge
            length, tip = length + 1, graph.head[edge]
            continue
        if not length and stop - start > LINE_SEARCH_EDGES and flow.excess[tip] > 1:
            break
        if current[tip] != start:
            _, earlier, scanned = _first_below(flow, start, current[tip], -FAR)
            least, work = min(least, earlier), work + scanned
        before = tip
        if length:  # the way back counts too, or a node with no other would rise without bound
            length -= 1
            before = path[length, 0]
            least = min(least, potential[before] - flow.factor * graph.cost[path[length, 1]])
        elif least == FAR:
            break
        potential[tip], current[tip], tip = least + epsilon, start, before
    return length, work


@step
def _first_below(flow: PricedFlow, start: int, stop: int, bound: int) -> tuple[int, int, int]:
    """The first usable edge whose offer is below the bound, or else any. Also the least offer so far, and the work."""
    least, work = FAR, 0
    for row in rows_of(start, stop):
        word, work = usable(flow, flow.ahead, row, start, stop), work + 1
        while word:
            edge, word = take_edge(row, word)
            least, work = min(least, offer(flow, edge)), work + 1
            if least < bound:
                return edge, least, work
    return wide(stop), least, work


@step
def _rise_far(flow: PricedFlow, scratch: Scratch, node: int, epsilon: int, last: int) -> tuple[int, int]:
    """Until the admissible edges have room for the excess. Returns the new end of the ring, and the work."""
    start = flow.graph.start[node]
    stop = flow.graph.start[node + np.uint32(1)]
    own = flow.potential[node]
    rooms, bits, least, work = scratch.room_by_step, 63 - leading_zeros(epsilon), FAR, _STEPS
    rooms[:] = 0
    for row in rows_of(start, stop):
        word = usable(flow, flow.ahead, row, start, stop)
        while word:
            edge, word = take_edge(row, word)
            least, work = min(least, offer(flow, edge)), work + 2
            rooms[min(max(offer(flow, edge) - own, 0) >> bits, _STEPS)] += room_ahead(flow, edge)
    if least == FAR:
        return last, work
    left, level = flow.excess[node], least
    for steps in range(_STEPS):
        if rooms[steps] and left > 0:
            left, level = left - rooms[steps], max(least, own + (steps << bits))
    edge = wide(start if level > least else stop)
    while edge < stop:  # the edges that the rise passes are filled
        edge, below, scanned = _first_below(flow, signed(edge), stop, level)
        work += scanned
        if below < level:
            push(flow, node, edge, flow.excess[node])
            last, work = enqueue(flow, scratch, flow.graph.head[edge], last), work + NODE_WORK
    flow.potential[node], scratch.current[node] = level + epsilon, start
    return last, work
