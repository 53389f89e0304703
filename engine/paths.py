"""A flow as cycles and paths: who gets what from where.

Cycles are taken out first. What is left has an order in which every arc runs forwards, and each node in turn sends off
all that still leaves it. With gains, a cycle brings back more or less than it sent, and paths carry the difference.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from netpivot.instances.arrays import Array

_TRACE = 1e-11  # of an arc's flow, or of all that reaches a node


@dataclass(frozen=True, slots=True)
class FlowPath:
    """`amount` leaves the first of its `nodes`, and `delivered` reaches the last, at a total `cost`.

    `nodes` are names, if the network has any, and `arcs` are numbers. An arc with a negative flow is passed backwards.
    A cycle ends at the node where it starts. `commodity` is None in a Network.
    """

    nodes: tuple[Hashable, ...]
    arcs: tuple[int, ...]
    amount: float
    delivered: float
    cost: float
    is_cycle: bool = False
    commodity: Hashable = None


class Flows(NamedTuple):
    """The arcs that carry some of one commodity."""

    arc: Array
    tail: Array
    head: Array
    flow: Array
    gain: Array
    cost: Array


def decompose(flows: Flows, names: Sequence[Hashable] | None, commodity: Hashable = None) -> Iterator[FlowPath]:
    """Whole flows without gains stay whole."""
    rest = _Rest(flows)
    for edges, amount, is_cycle in rest.take_all():
        carried, cost = amount, 0
        for edge in edges:
            cost += carried * rest.cost[edge]
            carried = rest.take(edge, carried)
        nodes: list[Any] = [rest.tail[edges[0]], *(rest.head[edge] for edge in edges)]
        nodes = nodes if names is None else [names[node] for node in nodes]
        yield FlowPath(
            tuple(nodes), tuple(rest.arc[edge] for edge in edges), amount, carried, cost, is_cycle, commodity
        )


class _Rest:
    """What is not yet in any path. Its edges run the way that the flow does."""

    def __init__(self, flows: Flows) -> None:
        arc, tail, head, flow, gain, cost = flows
        is_turned, is_pure = (flow < 0) & (gain > 0), bool((gain == 1).all())
        if is_pure:
            amount, gain, cost = np.abs(flow), np.ones(len(arc), int), np.where(is_turned, -cost, cost)
        else:
            unit = np.where(is_turned, gain, 1)
            amount, gain, cost = np.abs(flow) * unit, gain / unit**2, np.sign(flow) * cost / unit
        self.arc, self.gain, self.cost, self.left = arc.tolist(), gain.tolist(), cost.tolist(), amount.tolist()
        self.tail, self.head = np.where(is_turned, head, tail).tolist(), np.where(is_turned, tail, head).tolist()
        self._share = _TRACE * (amount.dtype.kind == "f") or 0
        self._trace = [self._share * own for own in self.left]
        self._leaving: dict[int, list[int]] = {}
        for edge in np.argsort(amount, kind="stable").tolist():  # the largest is taken first, from the end
            self._leaving.setdefault(self.tail[edge], []).append(edge)

    def take(self, edge: int, amount: float) -> float:
        """Returns what arrives."""
        self.left[edge] = left if (left := self.left[edge] - amount) > self._trace[edge] else 0
        return amount * self.gain[edge]

    def take_all(self) -> Iterator[tuple[list[int], float, bool]]:
        """The edges and the amount of each, and whether it is a cycle. Take each before asking for the next."""
        finished: dict[int, None] = {}
        for root in sorted(self._leaving):
            yield from self._cycles_from(root, finished)
        wanted, reaching = dict[int, float](), dict[int, float]()
        for tail, head, left, gain in zip(self.tail, self.head, self.left, self.gain, strict=True):
            wanted[tail] = wanted.get(tail, 0) - left
            wanted[head] = wanted.get(head, 0) + left * max(gain, 0)
            reaching[head] = reaching.get(head, 0) + left * max(gain, 0)
        for node in reversed(finished):
            while self._next_edge(node) is not None:
                edges, amount, at, factor = [], np.inf, node, 1
                while factor > 0 and (edge := self._next_edge(at)) is not None:
                    edges.append(edge)
                    amount = min(amount, self._sent_for(self.left[edge], factor))
                    at, factor = self.head[edge], factor * self.gain[edge]
                    if factor > 0 and wanted[at] > self._share * reaching[at]:
                        amount = min(amount, self._sent_for(wanted[at], factor))
                        wanted[at] -= amount * factor
                        break
                if not amount:  # beyond a chain of gains that has overflowed
                    self.left[edges[-1]] = 0
                    continue
                yield edges, amount, False

    @staticmethod
    def _sent_for(arriving: float, factor: float) -> float:
        return arriving if factor == 1 else arriving / factor

    def _next_edge(self, node: int) -> int | None:
        edges = self._leaving.get(node)
        while edges and not self.left[edges[-1]]:
            edges.pop()
        return edges[-1] if edges else None

    def _cycles_from(self, root: int, finished: dict[int, None]) -> Iterator[tuple[list[int], float, bool]]:
        """Depth first. A node is finished after all that it reaches. An edge that delivers nothing ends every path."""
        trail, depth, node, untried = list[int](), {root: 0}, root, dict[int, list[int]]()
        while root not in finished:
            edges = untried[node] if node in untried else untried.setdefault(node, list(self._leaving.get(node, ())))
            while edges and not (
                self.left[edges[-1]] and self.gain[edges[-1]] > 0 and self.head[edges[-1]] not in finished
            ):
                edges.pop()
            if not edges:
                finished[node] = None
                del depth[node]
                node = self.tail[trail.pop()] if trail else node
                continue
            trail.append(edges[-1])
            if (node := self.head[edges[-1]]) not in depth:
                depth[node] = len(trail)
                continue
            cycle, amount, factor = trail[depth[node] :], np.inf, 1
            for edge in cycle:
                amount = min(amount, self._sent_for(self.left[edge], factor))
                factor *= self.gain[edge]
            yield cycle, amount, True
            del trail[depth[node] :]
            for edge in cycle[:-1]:
                del depth[self.head[edge]]
