"""A basis among the columns that lie between their bounds. Artificial variables complete it, and hold the prices.

The arcs come first, by Kruskal's method with gains. The sets then take as many of the trees that are left open as they
can. Which columns are chosen only changes how much is left to push.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.lines import clean_sums, descending_order, entries_of
from netpivot.engine.crossover.independent import LEAST_PIVOT, independent_columns
from netpivot.engine.model.program import GROUND, Program, Vertex
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry, signed, step


class Trees(NamedTuple):
    """Disjoint sets of nodes. A tree's leader is the node at which a unit counts for most."""

    leader: Array
    worth: Array  # of a unit at the node, at its leader
    is_closed: Array  # at leaders: whether the tree has a cycle, or reaches the ground


def single_nodes(count: int) -> Trees:
    return Trees(np.arange(count), np.ones(count), np.arange(count) == GROUND)


def crash(program: Program, flow: Array, set_flow: Array, potential: Array) -> tuple[Vertex, float]:
    """Also returns the work of the elimination."""
    room = np.minimum(flow - program.lower, program.upper - flow)
    inside, nodes = np.flatnonzero(room > 0), np.arange(program.nodes)
    trees, is_basic = single_nodes(program.nodes), np.zeros(len(flow), bool)
    span(program.tail, program.head, program.gain, inside[descending_order(room[inside])], trees, is_basic)
    sets = roots = np.empty(0, np.intp)
    work, is_inside = 0.0, (program.set_lower < set_flow) & (set_flow < program.set_upper)
    if is_inside.any():
        index, node, value = entries_of(program.by_set)
        own = np.flatnonzero(is_inside[index])
        sets, roots, work = take_open_trees(trees, index[own], node[own], value[own])
    is_root = (~trees.is_closed & (trees.leader == nodes)) | (nodes == GROUND)
    return Vertex(flow, is_basic, potential, is_root, roots, set_flow, sets), work


def take_open_trees(trees: Trees, index: Array, node: Array, value: Array) -> tuple[Array, Array, float]:
    """From the entries of some sets: those that become basic, the leaders of the trees that they take, and the work."""
    own, size = np.flatnonzero(~trees.is_closed[trees.leader[node]]), np.zeros(index.max(initial=0) + 1)
    index, node, value = index[own], node[own], value[own] * trees.worth[node[own]]
    np.maximum.at(size, index, np.abs(value))
    index, root, value = clean_sums(index, trees.leader[node], value / (size[index] + 1e-300), len(trees.leader))
    return independent_columns(root, index, value) if len(value) else (index, root, 0.0)


@entry
def span(tail: Array, head: Array, gain: Array, arcs: Array, trees: Trees, is_basic: Array) -> None:
    leader, worth, is_closed = trees
    for arc in arcs:
        one, sent = _find(trees, signed(tail[arc]))
        other, taken = _find(trees, signed(head[arc]))
        taken *= gain[arc]
        if is_closed[one] and is_closed[other]:
            continue
        if is_closed[one] or is_closed[other] or one == other:
            sent, taken = sent * (not is_closed[one]), taken * (not is_closed[other])
            is_basic[arc] = abs(sent - taken) > LEAST_PIVOT * abs(taken)
            is_closed[one], is_closed[other] = is_closed[one] | is_basic[arc], is_closed[other] | is_basic[arc]
        elif sent or taken:
            if abs(sent) < abs(taken):
                one, other, sent, taken = other, one, taken, sent
            is_basic[arc], leader[one], worth[one] = True, other, taken / sent
    for node in range(len(leader)):
        leader[node], worth[node] = _find(trees, node)


@step
def _find(trees: Trees, node: int) -> tuple[int, float]:
    """Its leader, and its worth there. The way is halved."""
    leader, worth, total = trees.leader, trees.worth, 1.0
    while leader[node] != node:
        worth[node], leader[node] = worth[node] * worth[leader[node]], leader[leader[node]]
        total, node = total * worth[node], leader[node]
    return node, total
