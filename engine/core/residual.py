"""The residual graph of a flow, laid out by node.

Each arc has an end at its tail and a mate at its head. An end's `room` is how much more can leave its node that way.
Its reduced cost is `cost - potential[node] + potential[head]`. A node's excess is what it has yet to send.
"""

from typing import Any, NamedTuple

import numpy as np

from netpivot.instances.arrays import Array, frozen
from netpivot.kernels.jit import entry, step

_NO_COSTS = frozen(np.empty(0, np.int64))


class Residual(NamedTuple):
    """Node v's ends are at `start[v]:start[v + 1]`. Loops and closed arcs share the last end, which no node has."""

    start: Array  # uint32, like `head`, `mate` and `back`
    head: Array
    mate: Array
    room: Array  # int64 or float64
    cost: Array  # int64. Empty where costs play no part
    back: Array  # by arc: its end at the head, whose room is its flow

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
    """The ends are 32-bit numbers, and the capacities finite unless they are floats. A loop gets no flow."""
    ends, start = 2 * len(tail) + 1, np.zeros(nodes + 2, np.uint32)
    numbers = np.empty(2 * ends + len(tail), np.uint32)
    room, costs = np.empty(ends, capacity.dtype), np.empty(ends if len(cost) else 0, np.int64)
    graph = Residual(start, numbers[:ends], numbers[ends : 2 * ends], room, costs, numbers[2 * ends :])
    tail, head, flow = frozen(tail).view(np.uint32), frozen(head).view(np.uint32), room[:0] if flow is None else flow
    used = 1 + _lay_out(tail, head, frozen(capacity), frozen(cost), frozen(flow), graph)
    return Residual(start[:-1], graph.head[:used], graph.mate[:used], room[:used], costs[:used], graph.back)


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
        one, other, forward, back, carried = tail[arc], head[arc], spare, spare, flow[arc] if len(flow) else 0
        if capacity[arc] > 0 and one != other:
            forward, back = slot[one], slot[other]
            slot[one], slot[other] = forward + 1, back + 1
        graph.head[forward], graph.mate[forward], graph.room[forward] = other, back, capacity[arc] - carried
        graph.head[back], graph.mate[back], graph.room[back], graph.back[arc] = one, forward, carried, back
        if len(cost):
            graph.cost[forward], graph.cost[back] = cost[arc], -cost[arc]
    graph.room[spare] = 0
    return spare


@step
def ends_of(graph: Residual, node: int) -> range:
    return range(np.uint64(graph.start[node]), np.uint64(graph.start[node + np.uint32(1)]))


@step
def room_along(graph: Residual, end: int, sign: int) -> int:
    """The end's room, or for a negative sign its mate's."""
    return graph.room[end] if sign > 0 else graph.room[graph.mate[end]]


@step
def send(graph: Residual, end: int, amount: Any) -> None:
    graph.room[end] -= amount
    graph.room[graph.mate[end]] += amount


@step
def push(graph: Residual, excess: Array, node: int, end: int, amount: Any) -> None:
    send(graph, end, amount)
    excess[node] -= amount
    excess[graph.head[end]] += amount


@entry
def fill_gainful_ends(graph: Residual, potential: Array, excess: Array) -> None:
    """Fill every end whose reduced cost is negative."""
    for node in range(len(excess)):
        for end in ends_of(graph, node):
            if (graph.cost[end] + potential[graph.head[end]] < potential[node]) & (graph.room[end] > 0):
                push(graph, excess, node, end, graph.room[end])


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
        for end in ends_of(graph, queue[done]):
            if not reached[graph.head[end]] and graph.room[graph.mate[end] if backwards else end] > 0:
                reached[graph.head[end]], queue[queued] = True, graph.head[end]
                queued += 1
        done += 1
