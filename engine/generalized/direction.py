"""How the basic variables must change to make up for an entering column."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.lines import add_line
from netpivot.engine.core.tolerances import CANCELLATION
from netpivot.engine.generalized.forest import OPEN, Forest, Problem
from netpivot.engine.generalized.system import System, respond
from netpivot.engine.prepare.columns import GROUND
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import step

_TYPICAL_DEPTH = 8  # with more than nodes / this entries to carry, one sweep of the forest beats a climb for each


class Direction(NamedTuple):
    """The links that move. `sent`, `listed` and `length` are zero between pivots."""

    sent: Array  # by link: how much more its node sends through it, so that its flow changes by `sent * unit`
    listed: Array  # by link
    links: Array  # uint32
    length: Array  # one int64
    shortlist: Array  # uint32: scratch for the ratio test
    sign: Array  # one int64: whether the entering column rises (1) or falls (-1)


def make_direction(links: int) -> Direction:
    lists = np.empty((2, links + 1), np.uint32)
    return Direction(
        np.zeros(links), np.zeros(links, np.bool_), lists[0], np.zeros(1, np.int64), lists[1], np.zeros(1, np.int64)
    )


@step
def find_direction(
    problem: Problem, forest: Forest, system: System, direction: Direction, column: int, sign: int
) -> bool:
    """The direction for a change of `sign` in `column`. True if it moves sets, and so is only known up to noise.

    Leaves `system.response` as the inverse times the column.
    """
    arcs, nodes = problem.arcs, len(forest.potential)
    entering_set, direction.sign[0] = column - len(arcs.state), sign
    if entering_set < 0:
        _carry_arc(forest, system, direction, arcs.tail[column], arcs.head[column], -sign, sign * arcs.gain[column])
    else:
        _carry_set(problem, forest, system, direction, entering_set, -sign)
    if not respond(system):
        return entering_set >= 0
    entries = 0
    for row in range(system.order[0]):
        moving = system.set_at[row]
        entries += (problem.by_set.start[moving + 1] - problem.by_set.start[moving]) * (system.response[row] != 0)
    if entries * _TYPICAL_DEPTH > nodes:
        clear(direction)
        if entering_set < 0:
            direction.sent[arcs.tail[column]] -= sign
            direction.sent[arcs.head[column]] += sign * arcs.gain[column]
        else:
            add_line(problem.by_set, entering_set, -sign, direction.sent)
        take_out_sets(problem, system, direction.sent)
        sweep(forest, system, direction)
    else:
        for row in range(system.order[0]):
            if system.response[row]:
                _carry_set(problem, forest, system, direction, system.set_at[row], -system.response[row])
    for row in range(system.order[0]):
        _send(direction, nodes + system.set_at[row], system.response[row])
        system.response[row] *= -sign
        system.arrival[row] = 0.0
    return True


@step
def clear(direction: Direction) -> None:
    for position in range(direction.length[0]):
        link = direction.links[position]
        direction.sent[link], direction.listed[link] = 0.0, False
    direction.length[0] = 0


@step
def take_out_sets(problem: Problem, system: System, sent: Array) -> None:
    for row in range(system.order[0]):
        if system.response[row]:
            add_line(problem.by_set, system.set_at[row], -system.response[row], sent)


@step
def _sum(one: float, other: float) -> float:
    return one + other if abs(one + other) > CANCELLATION * abs(other) else 0.0


@step
def _send(direction: Direction, link: int, amount: float) -> None:
    direction.sent[link] = _sum(direction.sent[link], amount)
    direction.links[direction.length[0]] = link
    direction.length[0] += not direction.listed[link]
    direction.listed[link] = True


@step
def _carry_arc(
    forest: Forest, system: System, direction: Direction, one: int, other: int, at_one: float, at_other: float
) -> None:
    """Carry the needs of two nodes up together. Round a breakeven cycle they cancel, and the rest is spared."""
    tree = forest.tree
    while one != other:
        if tree.size[one] > tree.size[other]:
            one, other, at_one, at_other = other, one, at_other, at_one
        one, at_one = _carry_one_link(forest, system, direction, one, at_one)
    at_one = _sum(at_one, at_other)
    while one != GROUND and at_one:
        one, at_one = _carry_one_link(forest, system, direction, one, at_one)


@step
def _carry_set(
    problem: Problem, forest: Forest, system: System, direction: Direction, index: int, factor: float
) -> None:
    lines = problem.by_set
    for position in range(lines.start[index], lines.start[index + 1]):
        node, amount = lines.place[position], factor * lines.value[position]
        while node != GROUND and amount:
            node, amount = _carry_one_link(forest, system, direction, node, amount)


@step
def _carry_one_link(
    forest: Forest, system: System, direction: Direction, node: int, amount: float
) -> tuple[int, float]:
    parent = forest.tree.parent[node]
    if parent == GROUND:
        amount = _absorb_at_root(forest, system, direction, node, amount)
    _send(direction, node, amount)
    return parent, amount * forest.ratio[node]


@step
def _absorb_at_root(forest: Forest, system: System, direction: Direction, root: int, amount: float) -> float:
    """What the root's own link must send. A cycle takes up the amount by passing a multiple of it round."""
    if forest.arc[root] == OPEN:
        system.arrival[system.column_of[root]] = _sum(system.arrival[system.column_of[root]], amount)
        return 0.0
    if forest.mate[root] != GROUND:
        amount /= forest.loss[root]
        node, passing = forest.mate[root], amount * forest.ratio[root]
        while node != root:
            _send(direction, node, passing)
            node, passing = forest.tree.parent[node], passing * forest.ratio[node]
    return amount


@step
def sweep(forest: Forest, system: System, direction: Direction) -> None:
    """Carry the needs in `direction.sent`, which may be anywhere, up the whole forest, and list every link."""
    tree, sent, nodes = forest.tree, direction.sent, len(forest.potential)
    for link in range(nodes):
        direction.links[link], direction.listed[link] = link, True
    direction.length[0] = nodes
    node = tree.previous[GROUND]
    while node != GROUND:
        sent[tree.parent[node]] += sent[node] * forest.ratio[node]
        node = tree.previous[node]
    sent[GROUND], root = 0.0, tree.next[GROUND]
    while root != GROUND:
        sent[root] = _absorb_at_root(forest, system, direction, root, sent[root])
        root = tree.next[tree.last[root]]
