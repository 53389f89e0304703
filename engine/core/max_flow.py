"""Maximum flows and minimum cuts in an undirected graph, by Dinic's blocking flows.

Each augmentation empties its narrowest arc exactly, in floats as in integers, so no tolerance is needed to terminate.
"""

from typing import Any, NamedTuple

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry, step, unsigned


class Graph(NamedTuple):
    """Each link is two arcs. Those out of `v` are at `start[v]:start[v + 1]`."""

    start: Array  # uint32, like head and reverse
    head: Array
    reverse: Array
    capacity: Array
    residual: Array
    level: Array  # int32: after a maximum flow, -1 just on the sink's side of the cut
    queue: Array  # uint32, like next_arc and path
    next_arc: Array
    path: Array


def make_graph(nodes: int, one: Array, other: Array, capacity: Array) -> Graph:
    """Links without capacity are left out."""
    used = np.flatnonzero((capacity > 0) & (one != other))
    tail, head = np.append(one[used], other[used]), np.append(other[used], one[used])
    order = np.argsort(tail, kind="stable")
    slot = np.empty(len(order), np.uint32)
    slot[order] = np.arange(len(order))
    start = np.append(0, np.cumsum(np.bincount(tail, minlength=nodes))).astype(np.uint32)
    capacities = np.tile(capacity[used], 2)[order]
    arcs = head[order].astype(np.uint32), np.roll(slot, len(used))[order], capacities, capacities.copy()
    return Graph(start, *arcs, np.empty(nodes, np.int32), *np.empty((3, nodes), np.uint32))


@step
def maximum_flow(graph: Graph, source: int, sink: int, enough: Any) -> Any:
    """The flow's value. If it is below `enough`, `graph.level` then marks a minimum cut."""
    for arc in range(len(graph.residual)):
        graph.residual[arc] = graph.capacity[arc]
    value = enough - enough
    while value < enough and _build_levels(graph, source, sink):
        value += _send_blocking_flow(graph, source, sink)
    return value


@step
def _build_levels(graph: Graph, source: int, sink: int) -> bool:
    for node in range(len(graph.level)):
        graph.level[node], graph.next_arc[node] = -1, graph.start[node]
    graph.level[source], graph.queue[0], done, queued = 0, source, 0, 1
    while done < queued:
        node = graph.queue[done]
        done += 1
        for arc in range(np.uint64(graph.start[node]), np.uint64(graph.start[node + 1])):
            head = graph.head[arc]
            if graph.level[head] < 0 and graph.residual[arc] > 0:
                graph.level[head], graph.queue[queued] = graph.level[node] + 1, head
                queued += 1
                if head == sink:
                    return True
    return False


@step
def _send_blocking_flow(graph: Graph, source: int, sink: int) -> Any:
    """Search backwards from the sink: every node with a level leads to the source, so there are few dead ends."""
    sent, depth, node = graph.capacity[0] - graph.capacity[0], 0, unsigned(sink)
    while True:
        if node == source:
            amount = graph.residual[graph.path[0]]
            for position in range(depth):
                amount = min(amount, graph.residual[graph.path[position]])
            for position in range(depth):
                graph.residual[graph.path[position]] -= amount
                graph.residual[graph.reverse[graph.path[position]]] += amount
            sent, depth, node = sent + amount, 0, unsigned(sink)
        arc = graph.next_arc[node]
        if arc == graph.start[node + 1]:
            if depth == 0:
                return sent
            graph.level[node] = -2
            depth -= 1
            node = graph.head[graph.path[depth]]
        elif graph.level[graph.head[arc]] == graph.level[node] - 1 and graph.residual[graph.reverse[arc]] > 0:
            graph.path[depth], node = graph.reverse[arc], graph.head[arc]
            depth += 1
        else:
            graph.next_arc[node] += 1


@entry
def find_short_cuts(graph: Graph, one: Array, other: Array, amount: Array, flow: Array, sides: Array) -> None:
    """A maximum flow for each pair, up to its amount. Where it falls short, `sides[pair]` marks a minimum cut."""
    for pair in range(len(amount)):
        flow[pair] = maximum_flow(graph, one[pair], other[pair], amount[pair])
        if flow[pair] < amount[pair]:
            for node in range(len(graph.level)):
                sides[pair, node] = graph.level[node] >= 0
