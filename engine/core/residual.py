"""The residual graph of a flow, laid out by node.

Each arc has an edge at its tail and a reverse at its head. An edge's `room` is how much more can leave its node that
way. Its reduced cost is `cost - potential[node] + potential[head]`. A node's excess is what it has yet to send.
"""

from typing import Any, NamedTuple

import numpy as np

from netpivot.instances.arrays import Array, frozen
from netpivot.kernels.jit import entry, step

_NO_COSTS = frozen(np.empty(0, np.int64))


class Residual(NamedTuple):
    """Node v's edges are at `start[v]:start[v + 1]`. Loops and closed arcs share the last edge, which no node has."""

    start: Array  # uint32, like `head`, `reverse` and `back`
    head: Array
    reverse: Array
    room: Array  # int64 or float64
    cost: Array  # int64. Empty where costs play no part
    back: Array  # by arc: its edge at the head, whose room is its flow

    @property
    def nodes(self) -> int:
        return len(self.start) - 1

    @property
    def size(self) -> int:
        """The work of one look at everything."""
        return len(self.start) + len(self.head)

    def flows(self) -> Array:
        flow = np.empty(len(self.back), self.room.dtype)
        _gather(self.room, self.back, flow)
        return flow


@entry
def _gather(room: Array, back: Array, flow: Array) -> None:
    """Numpy would first copy the indices to a wider type."""
    for arc in range(len(back)):
        flow[arc] = room[back[arc]]


def make_residual(
    nodes: int, tail: Array, head: Array, capacity: Array, cost: Array = _NO_COSTS, flow: Array | None = None
) -> Residual:
    """The edges are 32-bit numbers, and the capacities finite unless they are floats. A loop gets no flow."""
    edges, start = 2 * len(tail) + 1, np.zeros(nodes + 2, np.uint32)
    numbers = np.empty(2 * edges + len(tail), np.uint32)
    room, costs = np.empty(edges, capacity.dtype), np.empty(edges if len(cost) else 0, np.int64)
    graph = Residual(start, numbers[:edges], numbers[edges : 2 * edges], room, costs, numbers[2 * edges :])
    tail = frozen(tail).view(np.uint32)
    head = frozen(head).view(np.uint32)
    flow = room[:0] if flow is None else flow
    used = 1 + _lay_out(tail, head, frozen(capacity), frozen(cost), frozen(flow), graph)
    return Residual(start[:-1], graph.head[:used], graph.reverse[:used], room[:used], costs[:used], graph.back)


@entry
def _lay_out(tail: Array, head: Array, capacity: Array, cost: Array, flow: Array, graph: Residual) -> int:
    start = graph.start
    for arc in range(len(tail)):
        if capacity[arc] > 0 and tail[arc] != head[arc]:
            start[tail[arc] + np.uint32(2)] += 1
            start[head[arc] + np.uint32(2)] += 1
    for node in range(2, len(start)):
        start[node] += start[node - 1]
    spare, slot = start[len(start) - 1], start[1:]
    for arc in range(len(tail)):
        one = tail[arc]
        other = head[arc]
        forward = spare
        back = spare
        carried = flow[arc] if len(flow) else 0
        if capacity[arc] > 0 and one != other:
            forward, back = slot[one], slot[other]
            slot[one], slot[other] = forward + 1, back + 1
        graph.head[forward], graph.reverse[forward], graph.room[forward] = other, back, capacity[arc] - carried
        graph.head[back], graph.reverse[back], graph.room[back], graph.back[arc] = one, forward, carried, back
        if len(cost):
            graph.cost[forward], graph.cost[back] = cost[arc], -cost[arc]
    graph.room[spare] = 0
    return spare


@step
def edges_of(graph: Residual, node: int) -> range:
    return range(np.uint64(graph.start[node]), np.uint64(graph.start[node + np.uint32(1)]))


@step
def room_along(graph: Residual, edge: int, sign: int) -> int:
    """The edge's room, or for a negative sign its reverse's."""
    return graph.room[edge] if sign > 0 else graph.room[graph.reverse[edge]]


@step
def send(graph: Residual, edge: int, amount: Any) -> None:
    graph.room[edge] -= amount
    graph.room[graph.reverse[edge]] += amount


@step
def push(graph: Residual, excess: Array, node: int, edge: int, amount: Any) -> None:
    send(graph, edge, amount)
    excess[node] -= amount
    excess[graph.head[edge]] += amount


@entry
def saturate_negative_edges(graph: Residual, potential: Array, excess: Array) -> None:
    """Fill every edge whose reduced cost is negative."""
    for node in range(len(excess)):
        for edge in edges_of(graph, node):
            if (graph.cost[edge] + potential[graph.head[edge]] < potential[node]) & (graph.room[edge] > 0):
                push(graph, excess, node, edge, graph.room[edge])


def reached_from(graph: Residual, starts: Array, backwards: bool = False) -> Array:
    """By node: whether flow could get there from these nodes, or `backwards`, from there to them."""
    reached, queue = np.zeros(graph.nodes, np.bool_), np.empty(graph.nodes, np.uint32)
    reached[starts], queue[: len(starts)] = True, starts
    spread(graph, reached, queue, len(starts), backwards)
    return reached


@entry
def spread(graph: Residual, reached: Array, queue: Array, queued: int, backwards: bool) -> None:
    done = 0
    while done < queued:
        for edge in edges_of(graph, queue[done]):
            if not reached[graph.head[edge]] and graph.room[graph.reverse[edge] if backwards else edge] > 0:
                reached[graph.head[edge]], queue[queued] = True, graph.head[edge]
                queued += 1
        done += 1
