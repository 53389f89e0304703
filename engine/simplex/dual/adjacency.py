"""The arcs at each node, laid out so that scanning a cut reads memory in order."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.basis.forest import Subproblem
from netpivot.engine.model.program import GROUND
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry, step


class Adjacency(NamedTuple):
    """Node v's ends are at `start[2 * v]:start[2 * v + 2]`, tails first. The ground has none, nor has a fixed arc.

    Each end describes its arc as a basic variable of that node would, so its reduced cost, for each unit that the node
    sends, is `offset + ratio * potential[other] - potential[node]`.
    """

    start: Array  # uint32, like `other` and `arc`
    other: Array
    arc: Array
    way: Array  # int8: whether the node sends more (1) or less (-1) as the arc leaves its bound. 0 while it is basic
    ratio: Array
    offset: Array
    width: Array  # float32, rounded up: the arc's range, so that listing it reads nothing from afar
    end_of: Array  # by arc: its two ends. The last end is a dummy, for those that have none


def make_adjacency(problem: Subproblem, nodes: int) -> Adjacency:
    arcs = len(problem.lower)
    ends = 2 * int(np.count_nonzero(problem.lower < problem.upper)) + 1
    start = np.zeros(2 * nodes + 2, np.uint32)
    (other, arc), (ratio, offset) = np.empty((2, ends), np.uint32), np.empty((2, ends))
    way = np.empty(ends, np.int8)
    width = np.empty(ends, np.float32)
    end_of = np.full((arcs, 2), ends - 1, np.uint32)
    adjacency = Adjacency(start, other, arc, way, ratio, offset, width, end_of)
    _sort_ends(problem, adjacency)
    return adjacency


@entry
def _sort_ends(problem: Subproblem, adjacency: Adjacency) -> None:
    arcs, start = problem.arcs, adjacency.start
    for storing in (False, True):  # first count
        for arc in range(len(arcs.state)):
            for side in range(2 if problem.lower[arc] < problem.upper[arc] else 0):
                node, other = (arcs.head[arc], arcs.tail[arc]) if side else (arcs.tail[arc], arcs.head[arc])
                if node != GROUND:
                    if storing:
                        end = adjacency.end_of[arc, side] = start[2 * node + side + 1]
                        adjacency.other[end], adjacency.arc[end] = other, arc
                        adjacency.ratio[end] = 1 / arcs.gain[arc] if side else arcs.gain[arc]
                        adjacency.width[end] = (problem.upper[arc] - problem.lower[arc]) * (1 + 2e-7)
                    start[2 * node + side + 2 - storing] += 1
            if storing:
                restate(problem, adjacency, arc)
        for line in range(2, 0 if storing else len(start)):
            start[line] += start[line - 1]


@step
def restate(problem: Subproblem, adjacency: Adjacency, arc: int) -> None:
    """After a change to the arc's state or cost."""
    state, cost, gain = problem.arcs.state[arc], problem.arcs.cost[arc], problem.arcs.gain[arc]
    at_tail, at_head = adjacency.end_of[arc, 0], adjacency.end_of[arc, 1]
    adjacency.way[at_tail], adjacency.offset[at_tail] = state, cost
    adjacency.way[at_head], adjacency.offset[at_head] = -state if gain > 0 else state, -cost / gain
