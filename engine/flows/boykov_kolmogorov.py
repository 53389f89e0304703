"""Boykov and Kolmogorov's maximum flow: a forest grows from the excesses and one from the deficits, until they meet.

It moves only the flow that gets through, which makes it the fastest where paths are short, as in an image. Its worst
case is poor, so it works to a budget. See their "An experimental comparison of min-cut/max-flow algorithms for energy
minimization in vision" (2004).

Each half of the nodes is first solved alone, and the forests then grow on across the seam, as in Liu and Sun, "Parallel
graph-cuts by adaptive bottom-up merging" (2010). The halves are the same on one thread as on two.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.residual import Residual, edges_of, push, room_along, send
from netpivot.engine.flows.cut_graph import (
    GIVEN,
    TAKEN,
    CutArcs,
    CutNodes,
    count_arcs,
    make_graph,
    make_nodes,
    place_arcs,
    read_flows,
)
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry, signed, step, unsigned
from netpivot.kernels.threads import at_once

HALVED_ARCS = 50_000  # with fewer, a second thread does not repay its start
_ROOT, _ORPHAN = np.uint32(2**32 - 1), np.uint32(2**32 - 2)
_FREE = 0  # a node in a forest has the sign of its root's excess
_UP, _PARENT, _TIME, _DEPTH = range(4)  # of a node's row. Its depth was right at that time
_FAR = 2**31


class _Forests(NamedTuple):
    side: Array  # int8, like `is_active`
    is_active: Array
    rows: Array  # uint32, like the two rings
    active: Array
    orphans: Array


class Augmented(NamedTuple):
    """The flow is feasible if `value` is below `most`. It is a maximum if there is a cut."""

    flow: Array
    value: int
    source_side: Array | None
    work: int


def augment_by_forests(arcs: CutArcs, count: int, budget: float, threads: int) -> Augmented:
    """`count` is that of the nodes. The budget is in visits to edges."""
    seam = count // 2 if len(arcs.tail) >= HALVED_ARCS else 0
    parts, nodes = [(0, seam), (seam, count)][not seam :], make_nodes(count)
    widest = max(at_once(lambda part: count_arcs(arcs, nodes, *part), parts, threads))
    side, is_active = np.zeros((2, count), np.int8)
    rows, excess, flow = np.empty((count, 4), np.uint32), np.empty(count, np.int64), np.empty(len(arcs.tail), np.int64)

    def solve(low: int, high: int, seam: int = 0, time: int = 0) -> tuple[int, bool] | None:
        """The work, and whether that was enough. None if the arcs could not be placed."""
        if not place_arcs(arcs, nodes, graph, flow, low, high, seam, np.iinfo(graph.room.dtype).max):
            return None
        forests = _Forests(side, is_active, rows, *np.empty((2, 1 << (high - low).bit_length()), np.uint32))
        if not seam:
            _plant(graph, forests, nodes, excess, arcs.sink, low, high)
        allowed = int(budget * (high - low) / count)
        left, is_done = _grow(graph, forests, excess, low, high, seam, time, allowed)
        return allowed - left, is_done

    for may_share in (True, False):
        graph = make_graph(nodes, widest, may_share)
        ends = at_once(lambda part: solve(*part), parts, threads)
        if seam and all(ends):
            ends.append(solve(0, count, seam, max(end[0] for end in ends if end)))
        if all(ends):
            break
    value = sum(at_once(lambda part: read_flows(arcs, nodes, graph, excess, flow, *part), parts, threads))
    side[arcs.source] = 1
    return Augmented(flow, value, side > 0 if ends[-1] and ends[-1][1] else None, sum(end[0] for end in ends if end))


@entry
def _plant(graph: Residual, forests: _Forests, nodes: CutNodes, excess: Array, sink: int, low: int, high: int) -> None:
    """Each excess first serves the deficits beside it. What is left of them makes the roots."""
    for node in range(low, high):
        excess[node] = nodes.terminal[node, GIVEN] - nodes.terminal[node, TAKEN] if node != sink else 0
    for node in range(low, high):
        if excess[node] > 0:
            for edge in edges_of(graph, node):
                if excess[graph.head[edge]] < 0:
                    push(graph, excess, node, edge, min(excess[node], graph.room[edge], -excess[graph.head[edge]]))
    for node in range(low, high):
        forests.rows[node, _UP], forests.rows[node, _TIME], forests.rows[node, _DEPTH] = _ROOT, 0, 0
        forests.side[node] = (excess[node] > 0) - (excess[node] < 0)
        forests.is_active[node] = excess[node] != 0


@step
def _line_up(graph: Residual, forests: _Forests, low: int, high: int, seam: int) -> int:
    """Queue the nodes that are active, and those with an edge across the seam. Returns their number."""
    last = 0
    for node in range(low, high):
        if seam:
            for edge in edges_of(graph, node):
                forests.is_active[node] |= (graph.head[edge] < seam) != (node < seam)
        forests.active[last] = node
        last += forests.is_active[node]
    return last


@entry
def _grow(
    graph: Residual, forests: _Forests, excess: Array, low: int, high: int, seam: int, time: int, budget: int
) -> tuple[int, bool]:
    """Returns what is left of the budget, and whether no more can be sent. `time` is beyond any in the rows."""
    side, rows, mask = forests.side, forests.rows, len(forests.active) - 1
    first, last = 0, _line_up(graph, forests, low, high, seam)
    while first < last and budget > 0:
        node = forests.active[first & mask]
        sign, bridge = side[node], -1
        if sign != _FREE:
            budget -= 2 + signed(graph.start[node + 1] - graph.start[node])
            for edge in edges_of(graph, node):
                other = graph.head[edge]
                if side[other] == sign or room_along(graph, edge, sign) == 0:
                    continue
                if side[other] != _FREE:
                    bridge = signed(edge)
                    break
                side[other], rows[other, _UP], rows[other, _PARENT] = sign, graph.reverse[edge], node
                rows[other, _TIME], rows[other, _DEPTH] = rows[node, _TIME], rows[node, _DEPTH] + 1
                last = _activate(forests, other, last)
        if bridge < 0:
            forests.is_active[node], first = 0, first + 1
            continue
        time += 1
        orphans, work = _augment(graph, forests, excess, unsigned(bridge) if sign > 0 else graph.reverse[bridge])
        adopted, budget = 0, budget - work
        while adopted < orphans:
            orphans, last, work = _adopt(graph, forests, forests.orphans[adopted & mask], time, orphans, last)
            adopted, budget = adopted + 1, budget - work
    return budget, first == last


@step
def _activate(forests: _Forests, node: int, last: int) -> int:
    if forests.is_active[node]:
        return last
    forests.active[last & (len(forests.active) - 1)], forests.is_active[node] = node, 1
    return last + 1


@step
def _orphan(forests: _Forests, node: int, orphans: int) -> int:
    forests.orphans[orphans & (len(forests.orphans) - 1)], forests.rows[node, _UP] = node, _ORPHAN
    return orphans + 1


@step
def _augment(graph: Residual, forests: _Forests, excess: Array, bridge: int) -> tuple[int, int]:
    """Across an edge from the one forest to the other. Returns the number of orphans, and the work."""
    rows, amount, orphans, work = forests.rows, graph.room[bridge], 0, 0
    tips = (graph.head[graph.reverse[bridge]], 1), (graph.head[bridge], -1)
    for node, sign in tips:
        while rows[node, _UP] != _ROOT:
            amount = min(amount, room_along(graph, rows[node, _UP], -sign))
            node = rows[node, _PARENT]
            work += 3
        amount = min(amount, sign * excess[node])
    send(graph, bridge, amount)
    for node, sign in tips:
        while rows[node, _UP] != _ROOT:
            send(graph, rows[node, _UP], -sign * amount)
            if room_along(graph, rows[node, _UP], -sign) == 0:
                orphans = _orphan(forests, node, orphans)
            node = rows[node, _PARENT]
        excess[node] -= sign * amount
        if excess[node] == 0:
            orphans = _orphan(forests, node, orphans)
    return orphans, work


@step
def _adopt(graph: Residual, forests: _Forests, node: int, time: int, orphans: int, last: int) -> tuple[int, int, int]:
    """Hang an orphan from its neighbour nearest to a root, or else set it free. Returns the two counts and the work."""
    side, rows, sign, least = forests.side, forests.rows, forests.side[node], _FAR
    best, work = _ORPHAN, 2 + signed(graph.start[node + 1] - graph.start[node])
    for edge in edges_of(graph, node):
        if side[graph.head[edge]] == sign and room_along(graph, edge, -sign) > 0:
            depth, steps = _depth(rows, graph.head[edge], time)
            work += steps
            if depth < least:
                least, best = depth, np.uint32(edge)
                if depth == 0:
                    break
    if least < _FAR:
        rows[node, _UP], rows[node, _PARENT] = best, graph.head[best]
        rows[node, _TIME], rows[node, _DEPTH] = time, least + 1
        return orphans, last, work
    side[node] = _FREE
    for edge in edges_of(graph, node):
        other = graph.head[edge]
        if side[other] == sign:
            if room_along(graph, edge, -sign) > 0:
                last = _activate(forests, other, last)
            if rows[other, _UP] < _ORPHAN and rows[other, _PARENT] == node:
                orphans = _orphan(forests, other, orphans)
    return orphans, last, 2 * work


@step
def _depth(rows: Array, start: int, time: int) -> tuple[int, int]:
    """_FAR if the way up ends at an orphan. Also returns the steps taken."""
    node, steps = start, 0
    while rows[node, _UP] < _ORPHAN and rows[node, _TIME] != time:
        node, steps = rows[node, _PARENT], steps + 1
    if rows[node, _UP] == _ORPHAN:
        return _FAR, steps
    depth, node = steps + signed(rows[node, _DEPTH]), start
    for below in range(steps):
        rows[node, _TIME], rows[node, _DEPTH], node = time, depth - below, rows[node, _PARENT]
    return depth, steps
