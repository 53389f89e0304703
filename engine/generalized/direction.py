"""How the basic variables must change to make up for an entering column."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.lines import add_line
from netpivot.engine.core.sparse import add, clean_sum
from netpivot.engine.generalized.forest import OPEN, Forest, Problem
from netpivot.engine.generalized.system import MOVED, System, respond
from netpivot.engine.prepare.program import GROUND
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import step


class Direction(NamedTuple):
    """The links that move. All but `sign` and the lists is zero between pivots."""

    sent: Array  # by link: how much more its node sends through it, so that its flow changes by `sent * unit`
    listed: Array  # by link
    links: Array  # uint32
    length: Array  # of `links`, and of `climbed`
    shortlist: Array  # uint32: scratch for the ratio test
    sign: Array  # one int64: whether the entering column rises (1) or falls (-1)
    need: Array  # by node: what it must send, and is yet to be carried up
    waiting: Array  # by node: whether it is in `climbed`
    climbed: Array  # uint32: the nodes with needs and their ancestors, parents first


def make_direction(links: int) -> Direction:
    lists, (sent, need), flags = (
        np.empty((3, links + 1), np.uint32),
        np.zeros((2, links)),
        np.zeros((2, links), np.bool_),
    )
    return Direction(
        sent, flags[0], lists[0], np.zeros(2, np.int64), lists[1], np.zeros(1, np.int64), need, flags[1], lists[2]
    )


@step
def find_direction(
    problem: Problem, forest: Forest, system: System, direction: Direction, column: int, sign: int
) -> bool:
    """The direction for a change of `sign` in `column`. True if it moves sets, and so is only known up to noise.

    With NONE for the column, it is for the needs that `add_column` has noted. Leaves the sets' response in `system`.
    """
    arcs, entering_set, direction.sign[0] = problem.arcs, column - len(problem.arcs.state), sign
    if 0 <= column < len(arcs.state):
        _carry_arc(forest, system, direction, arcs.tail[column], arcs.head[column], -sign, sign * arcs.gain[column])
    elif entering_set >= 0:
        add_column(problem, forest, direction, column, -sign)
    return settle(problem, forest, system, direction) or entering_set >= 0


@step
def settle(problem: Problem, forest: Forest, system: System, direction: Direction) -> bool:
    """Carry the needs that `add_column` has noted to the roots, and let the basic sets take up what arrives at the
    type II ones. True if any set moves.
    """
    nodes, lines = len(forest.potential), problem.by_set
    for stage in range(2):
        _carry_needs(forest, system, direction, stage == 0)
        if stage or not respond(system):
            return stage == 1
        entries = 0
        for position in range(system.counts[MOVED]):
            moving = system.set_at[system.moved[position]]
            entries += lines.start[moving + 1] - lines.start[moving]
        if entries > nodes:  # then a sweep of the forest beats a climb from each entry
            for position in range(system.counts[MOVED]):
                add_line(lines, system.set_at[system.moved[position]], -system.response[position], direction.need)
            list_every_node(forest, direction)
        for position in range(system.counts[MOVED]):
            moving = system.set_at[system.moved[position]]
            _send(direction, nodes + moving, system.response[position])
            if entries <= nodes:
                add_column(problem, forest, direction, len(problem.arcs.state) + moving, -system.response[position])
    return True


@step
def add_column(problem: Problem, forest: Forest, direction: Direction, column: int, factor: float) -> None:
    """Note that each node of a column must send `factor` times its entry."""
    arcs, lines, index = problem.arcs, problem.by_set, column - len(problem.arcs.state)
    for position in range(0 if index < 0 else lines.start[index], 2 if index < 0 else lines.start[index + 1]):
        if index >= 0:
            node, amount = lines.place[position], lines.value[position]
        else:
            node, amount = (arcs.head[column], -arcs.gain[column]) if position else (arcs.tail[column], 1.0)
        if amount and node != GROUND:
            direction.need[node] = clean_sum(direction.need[node], factor * amount)
            _list_way_up(forest, direction, node)


@step
def _list_way_up(forest: Forest, direction: Direction, node: int) -> None:
    """As far as the first node that is listed. Each stretch is turned round, so that parents precede children."""
    first = last = direction.length[1]
    while node != GROUND and not direction.waiting[node]:
        direction.waiting[node], direction.climbed[last] = True, node
        node, last = forest.tree.parent[node], last + 1
    direction.length[1] = last
    while first < last - 1:
        last -= 1
        direction.climbed[first], direction.climbed[last] = direction.climbed[last], direction.climbed[first]
        first += 1


@step
def list_every_node(forest: Forest, direction: Direction) -> None:
    node = forest.tree.next[GROUND]
    for position in range(len(forest.potential) - 1):
        direction.climbed[position], node = node, forest.tree.next[node]
    direction.need[GROUND], direction.length[1] = 0.0, len(forest.potential) - 1


@step
def _carry_needs(forest: Forest, system: System, direction: Direction, arriving: bool) -> None:
    need = direction.need
    for position in range(direction.length[1] - 1, -1, -1):
        node = direction.climbed[position]
        amount, need[node], direction.waiting[node] = need[node], 0.0, False
        if amount:
            parent, amount = _carry_one_link(forest, system, direction, node, amount, arriving)
            need[parent] = clean_sum(need[parent], amount)
    need[GROUND], direction.length[1] = 0.0, 0


@step
def clear(direction: Direction) -> None:
    for position in range(direction.length[0]):
        link = direction.links[position]
        direction.sent[link], direction.listed[link] = 0.0, False
    direction.length[0] = 0


@step
def _send(direction: Direction, link: int, amount: float) -> None:
    direction.sent[link] = clean_sum(direction.sent[link], amount)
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
        one, at_one = _carry_one_link(forest, system, direction, one, at_one, True)
    at_one = clean_sum(at_one, at_other)
    while one != GROUND and at_one:
        one, at_one = _carry_one_link(forest, system, direction, one, at_one, True)


@step
def _carry_one_link(
    forest: Forest, system: System, direction: Direction, node: int, amount: float, arriving: bool
) -> tuple[int, float]:
    parent = forest.tree.parent[node]
    if parent == GROUND:
        amount = _absorb_at_root(forest, system, direction, node, amount, arriving)
    _send(direction, node, amount)
    return parent, amount * forest.ratio[node]


@step
def _absorb_at_root(
    forest: Forest, system: System, direction: Direction, root: int, amount: float, arriving: bool
) -> float:
    """What the root's own link must send. A cycle takes up the amount by passing a multiple of it round."""
    if forest.arc[root] == OPEN:
        if arriving:  # otherwise the sets have moved, and this cancels what arrived before
            add(system.vector, system.slot_of[root], amount)
        return 0.0
    if forest.mate[root] != GROUND:
        amount /= forest.loss[root]
        node, passing = forest.mate[root], amount * forest.ratio[root]
        while node != root:
            _send(direction, node, passing)
            node, passing = forest.tree.parent[node], passing * forest.ratio[node]
    return amount


@step
def advance(forest: Forest, direction: Direction, length: float) -> None:
    """Move the basic variables, and clear the direction. Its list of links stays readable."""
    for position in range(direction.length[0]):
        link = direction.links[position]
        forest.value[link] += length * direction.sent[link] * forest.unit[link]
        direction.sent[link], direction.listed[link] = 0.0, False
    direction.length[0] = 0
