"""Shortest augmenting paths, from one unbalanced node at a time (Edmonds and Karp, 1972; Tomizawa, 1971).

No edge with room ever has a negative reduced cost, so the flow is optimal as soon as it is balanced. A search stops at
the nearest node that can take what it brings, and changes only the potentials that it has passed. One node, the ground,
takes or gives any amount and is never searched through: it is balanced once all the others are. So in a network that
is long, or that hangs on one hub, most searches see a handful of nodes.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.heap import Heap, heap_pop, heap_push, make_heap
from netpivot.engine.core.outcome import WORK_BETWEEN_CHECKS, Steps
from netpivot.engine.core.residual import Residual, edges_of, room_along, send
from netpivot.engine.core.run import Run
from netpivot.engine.flows.residual_method import EDGE_WORK
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry, signed, step

DONE, UNFINISHED, STUCK = range(3)
NEXT, WORK = range(2)  # of the counts
EARNED_PASSES = 24  # over the graph, by all the nodes together. At a slower pace, rounds are faster
SAVED_PASSES = 2  # at most, so that many easy nodes do not pay for a hard core
_FAR = 2**62


class Dijkstra(NamedTuple):
    order: Array  # uint32: the nodes to balance
    distance: Array  # _FAR between searches
    via: Array  # uint32: the edge by which a node was reached
    touched: Array  # uint32
    level: Array  # uint32: edges that lead on at no further cost, which need no heap
    heap: Heap  # of edges
    counts: Array


def augment(graph: Residual, excess: Array, potential: Array, run: Run, passes: float) -> Steps[int]:
    """DONE, STUCK if the flow cannot be balanced, or UNFINISHED if the searches are too long.

    They live on a credit of so many passes over the graph. Each node that is balanced earns more.
    """
    credit, most_saved = passes * graph.size, max(passes, SAVED_PASSES) * graph.size
    order, ground = np.flatnonzero(excess).astype(np.uint32), int(np.diff(graph.start).argmax())
    via, touched, level = np.empty((3, graph.nodes), np.uint32)
    distance, counts = np.full(graph.nodes, _FAR), np.zeros(2, np.int64)
    search = Dijkstra(order, distance, via, touched, level, make_heap(len(graph.head)), counts)
    while not excess.sum():
        done, counts[WORK] = counts[NEXT], 0
        state = balance_nodes(graph, search, potential, excess, ground, min(graph.size // 8, WORK_BETWEEN_CHECKS) + 1)
        run.spend(EDGE_WORK * counts[WORK], "start")
        earned = EARNED_PASSES * graph.size * (counts[NEXT] - done) / max(1, len(order))
        if (credit := min(credit + earned - counts[WORK], most_saved)) <= 0 or state != UNFINISHED:
            return state
        yield None
    return STUCK


@entry
def balance_nodes(graph: Residual, search: Dijkstra, potential: Array, excess: Array, ground: int, budget: int) -> int:
    """Until the work counted reaches the budget. STUCK if some node can never be balanced."""
    counts = search.counts
    while counts[NEXT] < len(search.order):
        node = search.order[counts[NEXT]]
        if node == ground or excess[node] == 0:
            counts[NEXT] += 1
        elif counts[WORK] >= budget:
            return UNFINISHED
        elif not _search(graph, search, potential, excess, node, ground):
            return STUCK
    return DONE


@step
def _search(graph: Residual, search: Dijkstra, potential: Array, excess: Array, origin: int, ground: int) -> bool:
    """Dijkstra's, along the flow from an excess and against it from a deficit. It goes on until a path is full."""
    distance = search.distance
    heap = search.heap
    level = search.level
    sign = 1 if excess[origin] > 0 else -1
    now, bound, touched, heaped, first, last, work = 0, _FAR, 1, 0, 0, 1, 10
    distance[origin], search.touched[0], level[0], is_open = 0, origin, origin, True
    while is_open and (first < last or heaped):
        if heaped and (first == last or heap.key[0] == 2 * now):
            reach, edge = heap.key[0] >> 1, heap.item[0]
            node, heaped, work = graph.head[edge], heap_pop(heap, heaped), work + 6
            if node != ground and distance[node] != reach:
                continue
            now = reach
            if node == ground or sign * excess[node] < 0:
                is_open = _augment(graph, search, excess, origin, edge, ground, sign)
            if node == ground or not is_open:
                continue
            if room_along(graph, edge, sign) == 0:
                is_open = False
                continue
        else:
            node, first = level[first], first + 1
        base = now - sign * potential[node]
        for way in edges_of(graph, node):
            other = graph.head[way]
            reach = base + sign * (graph.cost[way] + potential[other])
            if reach >= min(bound, distance[other]) or room_along(graph, way, sign) == 0:
                continue
            if other == ground or sign * excess[other] < 0:  # of equal distances, these come off the heap first
                heaped = heap_push(heap, heaped, 2 * reach, way)
            elif reach == now:
                level[last], last = other, last + 1
            else:
                heaped = heap_push(heap, heaped, 2 * reach + 1, way)
            if other != ground:
                if distance[other] == _FAR:
                    search.touched[touched], touched = other, touched + 1
                distance[other], search.via[other] = reach, way
            elif room_along(graph, way, sign) >= sign * excess[origin]:
                bound = reach
        work += 6 + signed(graph.start[node + 1] - graph.start[node])
    for position in range(touched):
        node = search.touched[position]
        potential[node] += sign * max(now - distance[node], 0)
        distance[node] = _FAR
    search.counts[WORK] += work
    return not is_open


@step
def _augment(graph: Residual, search: Dijkstra, excess: Array, origin: int, last: int, ground: int, sign: int) -> bool:
    """Along the path that ends in `last`. True if there is more to send, and the way up to that edge has room."""
    target, node, inner, steps = graph.head[last], graph.head[graph.reverse[last]], _FAR, 0
    while node != origin:
        inner, steps = min(inner, room_along(graph, search.via[node], sign)), steps + 1
        node = graph.head[graph.reverse[search.via[node]]]
    amount = min(inner, sign * excess[origin], room_along(graph, last, sign))
    amount, edge = amount if target == ground else min(amount, -sign * excess[target]), last
    for _ in range(steps + 1):
        send(graph, edge, sign * amount)
        edge = search.via[graph.head[graph.reverse[edge]]]
    excess[origin] -= sign * amount
    excess[target] += sign * amount
    search.counts[WORK] += 3 * steps
    return excess[origin] != 0 and amount < inner
