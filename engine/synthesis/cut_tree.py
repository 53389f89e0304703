"""Gomory-Hu trees: every pair's minimum cut, from n - 1 maximum flows."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from netpivot.engine.core.outcome import WORK_BETWEEN_CHECKS
from netpivot.engine.synthesis.min_cuts import Graph, make_graph, minimum_cut
from netpivot.instances.arrays import Array
from netpivot.instances.design_problem import number_pairs
from netpivot.instances.errors import InputError
from netpivot.kernels.jit import entry


class CutTree:
    """A tree on the nodes. Removing the lightest edge between two nodes gives their minimum cut in the graph."""

    def __init__(self, number_of: dict[Hashable, int], parent: Array, value: Array) -> None:
        self.nodes = tuple(number_of)
        self._number_of, self._parent, self._value = number_of, parent.tolist(), value.tolist()

    @property
    def edges(self) -> list[tuple[Hashable, Hashable, float]]:
        """Rows (a, b, maximum flow). Parts of the graph that no link connects are joined at 0."""
        nodes = self.nodes
        return [(nodes[node], nodes[self._parent[node]], self._value[node]) for node in range(1, len(nodes))]

    def max_flow(self, a: Hashable, b: Hashable) -> float:
        return self._value[self._lightest_edge(a, b)]

    def min_cut(self, a: Hashable, b: Hashable) -> set[Hashable]:
        """The nodes on a's side of a minimum cut between a and b."""
        below = [self._lightest_edge(a, b)]
        children: list[list[int]] = [[] for _ in self.nodes]
        for node in range(1, len(self.nodes)):
            children[self._parent[node]].append(node)
        for node in below:
            below += children[node]
        side = {self.nodes[node] for node in below}
        return side if a in side else set(self.nodes) - side

    def _lightest_edge(self, a: Hashable, b: Hashable) -> int:
        """As the node at its lower end."""
        if a == b:
            raise InputError(f"a cut needs two different nodes, not {a!r} twice")
        return min(self._way_up(a) ^ self._way_up(b), key=lambda node: (self._value[node], node))

    def _way_up(self, name: Hashable) -> set[int]:
        if name not in self._number_of:
            raise InputError(f"no link has a node named {name!r}")
        way, node = set(), self._number_of[name]
        while node != 0:
            way.add(node)
            node = self._parent[node]
        return way

    def __repr__(self) -> str:
        return f"CutTree({len(self.nodes):,} nodes)"


def cut_tree(links: Any) -> CutTree:
    """The Gomory-Hu tree of an undirected graph, given as rows (a, b, capacity) or as a NetworkX graph.

    Parallel links add up. A graph's edges need a `capacity`, or else all a `weight`.
    """
    number_of: dict[Hashable, int] = {}
    one, other, capacity = number_pairs(links, "link", "capacity", number_of)
    return CutTree(number_of, *tree_of_cuts(len(number_of), one, other, capacity))


def tree_of_cuts(
    nodes: int, one: Array, other: Array, capacity: Array, near_neighbour: bool = False
) -> tuple[Array, Array]:
    """By node: its parent, and their least cut. Of tied cuts, each split takes the nearest to the new node.

    NetworkX takes the one that is `near_neighbour` instead.
    """
    graph = make_graph(nodes, one, other, capacity)
    parent, value = np.zeros(nodes, np.int64), np.zeros(nodes, capacity.dtype)
    more_than_any = 2 * capacity.sum() + 1 if capacity.dtype.kind == "f" else capacity.sum() + 1
    batch = WORK_BETWEEN_CHECKS // (4 * graph.residual.size) + 1
    for first in range(1, nodes, batch):
        _split(graph, first, min(first + batch, nodes), more_than_any, parent, value, near_neighbour)
    return parent, value


@entry
def _split(
    graph: Graph, first: int, last: int, more_than_any: Any, parent: Array, value: Array, is_turned: bool
) -> None:
    """Gusfield's form of the construction, which needs no contracted graphs.

    Every neighbour on the new node's side of the cut moves over to it, the parent's own parent included. Leaving any
    behind would keep the values right and make the cuts wrong.
    """
    for node in range(first, last):
        neighbour = parent[node]
        value[node] = minimum_cut(
            graph, neighbour if is_turned else node, node if is_turned else neighbour, more_than_any
        )
        for other in range(1, len(parent)):
            if other != node and parent[other] == neighbour and graph.side[other] != is_turned:
                parent[other] = node
        if graph.side[parent[neighbour]] != is_turned:
            parent[node], parent[neighbour] = parent[neighbour], node
            value[node], value[neighbour] = value[neighbour], value[node]
