"""From a flow and its prices to a spanning tree.

First flow is moved round each cycle of arcs that are strictly between their bounds, until those form a forest. Then a
shortest-path search joins its trees by arcs with room towards the root. Exact prices give an optimal, strongly feasible
tree. Rough ones leave the simplex some pivots.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.heap import Heap, heap_pop, heap_push, make_heap
from netpivot.engine.core.residual import Residual, edges_of, send
from netpivot.engine.model.integer_form import UNLIMITED, IntegerForm
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry, signed, step

_NONE = np.uint32(2**32 - 1)
_JOINED = -(2**63)


class _Forest(NamedTuple):
    up: Array  # uint32, like `queue`: by node, its edge towards its parent
    queue: Array
    mark: Array  # int64


def cross_over(problem: IntegerForm, flow: Array, potential: Array) -> tuple[Array, Array]:
    """By column, whether it is full, and by node, the column that it hangs by, or -1."""
    graph, nodes = problem.residual(flow), problem.nodes
    forest = _Forest(np.full(nodes, _NONE), np.empty(nodes, np.uint32), np.zeros(nodes, np.int64))
    _span_free_arcs(graph, forest)
    _cancel_cycles(graph, forest)
    _join_trees(graph, forest, make_heap(len(graph.head) + nodes), potential)
    column = np.empty(len(graph.head) + 1, np.int32)
    column[graph.back] = column[graph.reverse.take(graph.back)] = np.arange(len(graph.back), dtype=np.int32)
    column[-1], flow = -1, problem.with_loops(graph.flows())
    return (flow == problem.capacity) & (flow > 0), column.take(np.minimum(forest.up, len(graph.head)))


@step
def _is_free(graph: Residual, edge: int) -> bool:
    return graph.room[edge] > 0 and graph.room[graph.reverse[edge]] > 0


@entry
def _span_free_arcs(graph: Residual, forest: _Forest) -> None:
    """Breadth first, so that cycles are short."""
    done = queued = 0
    for top in range(len(forest.up)):
        if not forest.mark[top]:
            forest.mark[top], forest.queue[queued], queued = 1, top, queued + 1
        while done < queued:
            for edge in edges_of(graph, forest.queue[done]):
                other = graph.head[edge]
                if not forest.mark[other] and _is_free(graph, edge):
                    forest.mark[other], forest.up[other] = 1, graph.reverse[edge]
                    forest.queue[queued], queued = other, queued + 1
            done += 1


@entry
def _cancel_cycles(graph: Residual, forest: _Forest) -> None:
    """Each free arc outside the forest takes one pivot, the way that costs no more if that way has a limit."""
    up, stamp = forest.up, 1
    for edge in range(len(graph.head) - 1):
        reverse = graph.reverse[edge]
        source, sink = graph.head[reverse], graph.head[edge]
        if edge > reverse or not _is_free(graph, edge) or up[source] == edge or up[sink] == reverse:
            continue
        stamp += 1
        apex = _find_apex(graph, forest, source, sink, stamp)
        ahead, behind, cost = _measure(graph, up, sink, apex)
        rising, falling, saved = _measure(graph, up, source, apex)
        ahead, behind = min(ahead, falling, graph.room[edge]), min(behind, rising, graph.room[reverse])
        cost += graph.cost[edge] - saved
        amount = (
            ahead
            if ahead < UNLIMITED // 2 and (cost < 0 or (cost == 0 and ahead < behind) or behind >= UNLIMITED // 2)
            else -behind
        )
        send(graph, edge, amount)
        beyond = _send_up(graph, up, sink, apex, amount)
        before = _send_up(graph, up, source, apex, -amount)
        if _is_free(graph, edge):
            _rehang(
                graph,
                up,
                sink if beyond >= 0 else source,
                reverse if beyond >= 0 else edge,
                beyond if beyond >= 0 else before,
            )


@step
def _find_apex(graph: Residual, forest: _Forest, one: int, other: int, stamp: int) -> int:
    """Climb from both in turn, until one steps where the other has been."""
    forest.mark[one] = forest.mark[other] = stamp
    while True:
        if forest.up[one] != _NONE:
            one = graph.head[forest.up[one]]
            if forest.mark[one] == stamp:
                return one
            forest.mark[one] = stamp
        one, other = other, one


@step
def _measure(graph: Residual, up: Array, node: int, apex: int) -> tuple[int, int, int]:
    """The room up to the apex, the room down from it, and the cost up."""
    rising, falling, cost = UNLIMITED, UNLIMITED, 0
    while node != apex:
        edge = up[node]
        rising, falling = min(rising, graph.room[edge]), min(falling, graph.room[graph.reverse[edge]])
        cost, node = cost + graph.cost[edge], graph.head[edge]
    return rising, falling, cost


@step
def _send_up(graph: Residual, up: Array, node: int, apex: int, amount: int) -> int:
    """Returns the lowest node whose tree arc is then at a bound, or -1."""
    blocked = -1
    while node != apex:
        send(graph, up[node], amount)
        if blocked < 0 and not _is_free(graph, up[node]):
            blocked = signed(node)
        node = graph.head[up[node]]
    return blocked


@step
def _rehang(graph: Residual, up: Array, node: int, edge: int, top: int) -> None:
    basic = np.uint32(edge)
    while node != top:
        old, up[node] = up[node], basic
        node, basic = graph.head[old], graph.reverse[old]
    up[node] = basic


@entry
def _join_trees(graph: Residual, forest: _Forest, heap: Heap, potential: Array) -> None:
    """Give each tree the highest potentials that stay within the root's. `mark` is how far a node's may rise."""
    up, stack, rise, size = forest.up, forest.queue, forest.mark, 0
    for node in range(len(up)):
        up[node], rise[node] = _NONE, -potential[node]
        size = heap_push(heap, size, rise[node], node)
    while size:
        now, stack[0], height = heap.key[0], heap.item[0], 1
        size = heap_pop(heap, size)
        if rise[stack[0]] == _JOINED:
            continue
        rise[stack[0]] = _JOINED
        while height:
            height -= 1
            node = stack[height]
            for edge in edges_of(graph, node):
                other, reverse = graph.head[edge], graph.reverse[edge]
                if rise[other] == _JOINED or graph.room[reverse] == 0:
                    continue
                offer = now + max(0, potential[node] - graph.cost[edge] - potential[other])
                if graph.room[edge] > 0:
                    up[other], rise[other], stack[height], height = reverse, _JOINED, other, height + 1
                elif offer < rise[other]:
                    up[other], rise[other] = reverse, offer
                    size = heap_push(heap, size, offer, other)
