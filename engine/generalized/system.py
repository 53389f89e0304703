"""The small dense system that ties the basic sets to the type II trees.

Its matrix has a row for each type II tree and a column for each basic set: how much one unit on the set sends out of
the tree, as seen at its root. Only the inverse is kept, and a pivot changes it by rank one.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.lines import add_line
from netpivot.engine.core.tolerances import CANCELLATION
from netpivot.engine.generalized.forest import Forest, Problem
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import step

MAX_BASIC_SETS = 4000


class System(NamedTuple):
    order: Array  # one int64: the number of basic sets
    inverse: Array  # a row for each basic set, and a column for each type II tree
    set_at: Array  # by row
    root_at: Array  # by column
    column_of: Array  # by node, at type II roots
    response: Array  # by row: the inverse times the entering column
    arrival: Array  # by column; zero between uses
    outflow: Array  # by set: scratch
    weight: Array  # by node: scratch


def make_system(nodes: int, sets: int) -> System:
    room = min(nodes, sets, MAX_BASIC_SETS) + 1
    indices = (np.zeros(room, np.int64), np.zeros(room, np.uint32), np.zeros(nodes, np.uint32))
    return System(np.zeros(1, np.int64), np.zeros((room, room)), *indices, *map(np.zeros, (room, room, sets, nodes)))


@step
def measure_outflows(problem: Problem, forest: Forest, system: System, top: int) -> None:
    """For each basic set, how much one unit on it sends out of the subtree of `top`, as seen there."""
    for row in range(system.order[0]):
        system.outflow[system.set_at[row]] = 0.0
    node, system.weight[top] = top, 1.0
    for position in range(forest.tree.size[top]):
        if position:
            node = forest.tree.next[node]
            system.weight[node] = forest.ratio[node] * system.weight[forest.tree.parent[node]]
        add_line(problem.by_node, node, system.weight[node], system.outflow)


@step
def respond(system: System) -> bool:
    """Find the set flows that take up what has arrived at the type II roots. False if nothing has."""
    order, moved = system.order[0], False
    for row in range(order):
        system.response[row] = 0.0
    for column in range(order):
        arrived = system.arrival[column]
        if arrived:
            moved, system.arrival[column] = True, 0.0
            for row in range(order):
                before, term = system.response[row], system.inverse[row, column] * arrived
                system.response[row] = before + term if abs(before + term) > CANCELLATION * abs(term) else 0.0
    return moved


@step
def add_tree(system: System, root: int, pivot: float) -> int:
    """Border the system with a tree, whose outflows are measured, and with the entering column. Returns its row."""
    order, inverse = system.order[0], system.inverse
    for column in range(order):
        inverse[order, column] = inverse[column, order] = 0.0
    for row in range(order):
        outflow = system.outflow[system.set_at[row]]
        if outflow:
            for column in range(order):
                inverse[order, column] -= outflow * inverse[row, column]
    inverse[order, order] = 1.0
    system.root_at[order], system.column_of[root], system.response[order] = root, order, pivot
    system.order[0] += 1
    return order


@step
def split_tree(system: System, whole: int, part: int, worth: float) -> None:
    """The tree in column `whole` no longer includes the one in column `part`, whose root counted `worth` in it."""
    for row in range(system.order[0]):
        system.inverse[row, part] += worth * system.inverse[row, whole]


@step
def eliminate(system: System, pivot_row: int) -> None:
    """Put the entering column, whose response is known, in the place of this row's set."""
    order, inverse, scale = system.order[0], system.inverse, 1 / system.response[pivot_row]
    for column in range(order):
        system.arrival[column] = inverse[pivot_row, column] * scale
    for row in range(order):
        factor = system.response[row]
        if factor:
            for column in range(order):
                inverse[row, column] -= factor * system.arrival[column]
    for column in range(order):
        inverse[pivot_row, column], system.arrival[column] = system.arrival[column], 0.0


@step
def remove_tree(system: System, row: int, column: int) -> None:
    """The arc in `row` joins the tree in `column` to something else, and both leave the system.

    Adding that tree's row to its new owner's would leave the arc with one entry, and would change only `column` of
    the inverse. So the inverse of what remains is what remains of the inverse.
    """
    last, inverse = system.order[0] - 1, system.inverse
    for index in range(last + 1):
        inverse[row, index] = inverse[last, index]
    for index in range(last):
        inverse[index, column] = inverse[index, last]
    system.set_at[row], system.root_at[column] = system.set_at[last], system.root_at[last]
    system.column_of[system.root_at[column]] = column
    system.order[0] = last
