"""The residual graph of a maximum flow, as small as it can be made.

The arcs at the source and the sink are no edges here, but amounts that each node can be given and can pass on. Arcs
between the same two nodes share one pair of edges. On an image, that leaves four edges for each pixel in place of ten.

Each step takes a range of nodes, and touches nothing of any other, so that two ranges can be worked on at once.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.residual import Residual
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry, signed, step, unsigned, wide

MOST_SEARCHED = 64  # edges of a node, for one that an arc can share
GIVEN, TAKEN = range(2)
_RUN = 128  # arcs that share a span
_ONE, _COUNT = np.uint64(1), np.uint64(2**32 - 1)


class CutArcs(NamedTuple):
    """No arc is taken to have room for more than `most`. The one numbered `skipped` is left as it is."""

    tail: Array  # uint32, like `head`
    head: Array
    capacity: Array
    start_flow: Array  # empty for none
    source: int
    sink: int
    skipped: int
    most: int
    spans: Array  # uint32, by run of arcs: the lowest node that it meets and the highest, but for the two terminals


class CutNodes(NamedTuple):
    terminal: Array  # by node, what can be GIVEN to it by the source and TAKEN from it by the sink
    census: Array  # uint64: its arcs in the low half. The high half is zero if each has an opposite, and seldom else
    shares: Array  # bool: whether it has only the edges that it needs if its arcs share them
    free: Array  # uint32: its first edge that no arc has yet


def cut_arcs(
    tail: Array, head: Array, capacity: Array, start_flow: Array, source: int, sink: int, skipped: int, most: int
) -> CutArcs:
    spans = np.empty((-(-len(tail) // _RUN), 2), np.uint32)
    _find_spans(arcs := CutArcs(tail, head, capacity, start_flow, source, sink, skipped, most, spans))
    return arcs


@entry
def _find_spans(arcs: CutArcs) -> None:
    """An arc between the terminals is taken to meet them both."""
    source, sink = np.uint32(arcs.source), np.uint32(arcs.sink)
    for run in range(len(arcs.spans)):
        least, most = np.uint32(2**32 - 1), np.uint32(0)
        for arc in _arcs_of(arcs, run, True):
            tail, head = arcs.tail[arc], arcs.head[arc]
            one = head if (tail == source) | (tail == sink) else tail
            other = tail if (head == source) | (head == sink) else head
            least, most = min(least, min(one, other)), max(most, max(one, other))
        arcs.spans[run, 0], arcs.spans[run, 1] = least, most


@step
def _arcs_of(arcs: CutArcs, run: int, is_wanted: bool) -> range:
    return range(np.uint64(run * _RUN), np.uint64(min(len(arcs.tail), (run + 1) * _RUN) * is_wanted))


@step
def _arcs_meeting(arcs: CutArcs, run: int, low: int, high: int) -> range:
    """None of the run's, if they all lie below node `low`, or all from `high` on."""
    return _arcs_of(arcs, run, (arcs.spans[run, 1] >= low) & (arcs.spans[run, 0] < high))


def make_nodes(count: int) -> CutNodes:
    terminal, census = np.zeros((count, 2), np.int64), np.zeros(count, np.uint64)
    return CutNodes(terminal, census, np.empty(count, np.bool_), np.empty(count, np.uint32))


@step
def _carried(arcs: CutArcs, arc: int) -> int:
    return arcs.start_flow[arc] if len(arcs.start_flow) else 0


@step
def _width(arcs: CutArcs, arc: int) -> int:
    return min(arcs.capacity[arc], _carried(arcs, arc) + arcs.most)


@step
def _is_inner(arcs: CutArcs, tail: int, head: int) -> bool:
    return (tail != arcs.source) & (tail != arcs.sink) & (head != arcs.source) & (head != arcs.sink) & (tail != head)


@step
def _at_terminal(arcs: CutArcs, arc: int) -> tuple[int, int, int, int]:
    """Of an arc that is not inner: its other end, GIVEN or TAKEN, its room, and the sign of a change to its flow."""
    tail, head, carried = arcs.tail[arc], arcs.head[arc], _carried(arcs, arc)
    kind = GIVEN if tail == arcs.source or head == arcs.source else TAKEN
    is_forward = tail == arcs.source if kind == GIVEN else head == arcs.sink
    room = 0 if tail == head or arc == arcs.skipped else _width(arcs, arc) - carried if is_forward else carried
    return head if is_forward == (kind == GIVEN) else tail, kind, room, 1 if is_forward else -1


@step
def _mark(node: int) -> int:
    mixed = (np.uint64(node) + _ONE) * np.uint64(0x9E3779B97F4A7C15)
    return wide(((mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)) & ~_COUNT)


@entry
def count_arcs(arcs: CutArcs, nodes: CutNodes, low: int, high: int) -> int:
    """Returns the width of the widest inner arc."""
    widest = 0
    for run in range(len(arcs.spans)):
        for arc in _arcs_meeting(arcs, run, low, high):
            tail, head = arcs.tail[arc], arcs.head[arc]
            has_tail, has_head = (low <= tail) & (tail < high), (low <= head) & (head < high)
            if not (has_tail | has_head):
                continue
            if not _is_inner(arcs, tail, head):
                node, kind, room, _ = _at_terminal(arcs, arc)
                if low <= node < high:
                    nodes.terminal[node, kind] = min(nodes.terminal[node, kind] + room, arcs.most)
            elif arcs.capacity[arc] > 0:
                widest = max(widest, _width(arcs, arc))
                if has_tail:
                    nodes.census[tail] += _ONE + _mark(head)
                if has_head:
                    nodes.census[head] += _ONE - _mark(tail)
    return widest


def make_graph(nodes: CutNodes, widest: int, may_share: bool) -> Residual:
    """Its edges are yet to be set."""
    start = np.empty(len(nodes.free) + 1, np.uint32)
    head, reverse = np.empty((2, _make_room(nodes, start, may_share)), np.uint32)
    room = np.empty(len(head), np.int32 if widest < 2**30 else np.int64)
    return Residual(start, head, reverse, room, np.empty(0, np.int64), start[:0])


@entry
def _make_room(nodes: CutNodes, start: Array, may_share: bool) -> int:
    edges = 0
    for node in range(len(nodes.free)):
        nodes.shares[node] = may_share & (nodes.census[node] <= np.uint64(2 * MOST_SEARCHED))
        start[node] = nodes.free[node] = edges
        edges += signed(nodes.census[node] & _COUNT) >> signed(nodes.shares[node])
    start[len(nodes.free)] = edges
    return edges


@entry
def place_arcs(
    arcs: CutArcs, nodes: CutNodes, graph: Residual, edge_of: Array, low: int, high: int, seam: int, most_room: int
) -> bool:
    """Those within the range, or with a `seam`, those that cross it. False if sharing edges has failed.

    Edges that are left over lead from their node to itself.
    """
    start, free = graph.start, nodes.free
    for run in range(len(arcs.spans)):
        for arc in _arcs_meeting(arcs, run, max(low, seam), seam or high):
            tail, head = arcs.tail[arc], arcs.head[arc]
            is_within = (low <= min(tail, head)) & (max(tail, head) < high)
            if not (is_within & ((seam == 0) | ((tail < seam) != (head < seam)))):
                continue
            if not _is_inner(arcs, tail, head) or arcs.capacity[arc] <= 0:
                continue
            width = _width(arcs, arc)
            carried = _carried(arcs, arc)
            edge = _shared_edge(nodes, graph, tail, head)
            if edge >= 0:
                forward, back = unsigned(edge), graph.reverse[unsigned(edge)]
                if signed(graph.room[forward]) + graph.room[back] > most_room - width:
                    return False
                graph.room[forward] += width - carried
                graph.room[back] += carried
            else:
                forward, back = free[tail], free[head]
                if (forward == start[tail + unsigned(1)]) | (back == start[head + unsigned(1)]):
                    return False
                free[tail], free[head] = forward + 1, back + 1
                graph.head[forward], graph.reverse[forward], graph.room[forward] = head, back, width - carried
                graph.head[back], graph.reverse[back], graph.room[back] = tail, forward, carried
            edge_of[arc] = forward
    for node in range(low, low if seam else high):
        for spare in range(np.uint64(free[node]), np.uint64(start[node + 1])):
            graph.head[spare], graph.reverse[spare], graph.room[spare] = node, spare, 0
    return True


@step
def _shared_edge(nodes: CutNodes, graph: Residual, tail: int, head: int) -> int:
    if nodes.shares[tail] | nodes.shares[head]:
        node, other = (tail, head) if nodes.shares[tail] else (head, tail)
        for edge in range(np.uint64(graph.start[node]), np.uint64(nodes.free[node])):
            if graph.head[edge] == other:
                return signed(edge) if node == tail else signed(graph.reverse[edge])
    return -1


@entry
def read_flows(arcs: CutArcs, nodes: CutNodes, graph: Residual, excess: Array, flow: Array, low: int, high: int) -> int:
    """`flow` starts as `edge_of`. This uses up the rooms. Returns what the source has given, or at least `most`."""
    given, terminal = 0, nodes.terminal
    for node in range(low, high):
        terminal[node, GIVEN] -= max(excess[node], 0)
        terminal[node, TAKEN] += min(excess[node], 0)
        given = min(given + terminal[node, GIVEN], arcs.most)
    for run in range(len(arcs.spans)):
        for arc in _arcs_meeting(arcs, run, low, high):
            tail = arcs.tail[arc]
            if not _is_inner(arcs, tail, arcs.head[arc]):
                node, kind, room, sign = _at_terminal(arcs, arc)
                if low <= node < high:
                    amount = min(room, terminal[node, kind])
                    terminal[node, kind] -= amount
                    flow[arc] = _carried(arcs, arc) + sign * amount
            elif (low <= tail) & (tail < high):
                edge, width = unsigned(flow[arc]), _width(arcs, arc)
                if width > 0:
                    unused = min(width, graph.room[edge])
                    graph.room[edge] -= unused
                    width -= unused
                flow[arc] = width
    return given
