"""The S-augmented forest: a basis of a generalized network with equal-flow sets.

Every tree hangs from the ground in one XTI tree, and each node has a basic variable:

- below a root, the basic variable is the arc to the parent;
- the root of a type I tree has an arc to the ground, an artificial one, or an arc that closes a cycle at `mate`;
- the root of a type II tree has none, and is marked OPEN. There are as many of these as there are basic sets.

To send `d` more out of a node, its variable's flow changes by `d * unit`, and the other end must then send `d * ratio`
more. Dually, `potential = offset + ratio * (the other end's potential)`.

In the arrays by variable, set r has place `nodes + r`, with a unit of 1 and its cost as the offset. Its flow is kept
there whether it is basic or not.

A basic variable may lie beyond a bound. Its `side` is then +1 above and -1 below, it pays the penalty for each unit
out there, and it may move only as far back as that bound. This one device gives the first basis (artificials are
fixed at zero, and start out of bounds), the warm starts, and the repair of rounding.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.lines import Lines
from netpivot.engine.core.tree import Tree, find_apex, is_below, move_subtree
from netpivot.engine.model.program import ARTIFICIAL, GROUND, OPEN
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import GainArcs
from netpivot.kernels.jit import signed, step, unsigned

_LARGE_SUBTREE = 24
BETWEEN = 2  # the state of a nonbasic set that rests between its bounds, and so may enter either way


class Subproblem(NamedTuple):
    """The working set. Columns are numbered arcs first and then sets."""

    arcs: GainArcs
    lower: Array
    upper: Array
    by_set: Lines
    by_node: Lines
    set_cost: Array
    set_state: Array
    set_lower: Array
    set_upper: Array
    set_size: Array
    penalty: float


class Forest(NamedTuple):
    tree: Tree
    arc: Array  # int32: an arc, OPEN or ARTIFICIAL
    side: Array  # int8
    value: Array
    low: Array
    high: Array
    unit: Array
    ratio: Array
    offset: Array
    potential: Array
    worth: Array  # what a unit at the node counts for at its root, up to a factor common to the tree
    mate: Array  # uint32, at roots: the other end of the closing arc, or GROUND
    loss: Array  # at roots with a mate: 1 minus the gain round the cycle
    on_cycle: Array
    rest: Array  # the cost of a node's artificial variable. Fixed at zero, it may cost anything, and so hold any price


@step
def set_range(forest: Forest, basic: int, lower: float, upper: float, side: int) -> None:
    forest.side[basic] = side
    forest.low[basic] = upper if side > 0 else -np.inf if side < 0 else lower
    forest.high[basic] = np.inf if side > 0 else lower if side < 0 else upper


@step
def set_basic(problem: Subproblem, forest: Forest, node: int, arc: int, value: float, side: int) -> None:
    cost, lower, upper, unit, ratio = 0.0, 0.0, 0.0, 0.0 if arc == OPEN else 1.0, 0.0
    if arc == ARTIFICIAL:
        cost = forest.rest[node]
    if arc >= 0:
        cost, lower = problem.arcs.cost[arc], problem.lower[arc]
        upper, ratio = problem.upper[arc], problem.arcs.gain[arc]
        if problem.arcs.tail[arc] != node:
            ratio = 1 / ratio
            unit = -ratio
    forest.arc[node], forest.value[node], forest.unit[node], forest.ratio[node] = arc, value, unit, ratio
    forest.offset[node] = (cost + side * problem.penalty) * unit
    set_range(forest, signed(node), lower, upper, side)


@step
def rehang(
    problem: Subproblem, forest: Forest, top: int, inner: int, outer: int, arc: int, value: float, side: int
) -> None:
    """Drop the basic variable of `top`, and hang its subtree from `outer` by a new basic variable at `inner`."""
    tree, node = forest.tree, inner
    while True:  # along the reversed path, each basic variable passes to its other end
        old_arc, old_value, old_side = forest.arc[node], forest.value[node], forest.side[node]
        set_basic(problem, forest, node, arc, value, side)
        if node == top:
            break
        node, arc, value, side = tree.parent[node], old_arc, old_value, old_side
    move_subtree(tree, top, inner, outer, find_apex(tree, tree.parent[top], outer))


@step
def release(problem: Subproblem, forest: Forest, node: int) -> int:
    """Give up a node's basic variable. Returns the top of the subtree that this leaves without an outlet.

    If the basic variable was on a cycle, the closing arc takes its place, and the whole tree is left open.
    """
    if not forest.on_cycle[node]:
        return node
    root = node
    while forest.tree.parent[root] != GROUND:
        root = forest.tree.parent[root]
    member = mate = forest.mate[root]
    while member != GROUND:
        forest.on_cycle[member] = False
        member = forest.tree.parent[member]
    forest.mate[root] = GROUND
    if node != root:
        rehang(
            problem, forest, node, mate, root, signed(forest.arc[root]), forest.value[root], signed(forest.side[root])
        )
    return root


@step
def connect(problem: Subproblem, forest: Forest, top: int, arc: int, value: float) -> int:
    """Give the open subtree of `top` an outlet by an arc that touches it. Returns its new top."""
    tail, head = problem.arcs.tail[arc], problem.arcs.head[arc]
    has_tail, has_head = is_below(forest.tree, tail, top), is_below(forest.tree, head, top)
    closes = has_tail and has_head
    if closes:  # go round the way in which the cycle loses, so that errors shrink
        has_tail = abs(problem.arcs.gain[arc] * _gain_up_to(forest, head, top)) <= abs(_gain_up_to(forest, tail, top))
    inner, outer = (tail, head) if has_tail else (head, tail)
    rehang(problem, forest, top, inner, unsigned(GROUND) if closes else outer, arc, value, 0)
    if closes:
        forest.mate[inner] = outer
    return inner


@step
def _gain_up_to(forest: Forest, node: int, top: int) -> float:
    gain = 1.0
    while node != top:
        gain *= forest.ratio[node]
        node = forest.tree.parent[node]
    return gain


@step
def find_root(forest: Forest, node: int) -> tuple[int, float]:
    """The root of a node's tree, and what one unit at the node is worth there."""
    gain = 1.0
    while forest.tree.parent[node] != GROUND:
        gain *= forest.ratio[node]
        node = forest.tree.parent[node]
    return node, gain


@step
def update_top(forest: Forest, top: int) -> None:
    """From its variable, unless that is OPEN. A variable that closes a cycle has the cycle measured here."""
    tree, potential, parent = forest.tree, forest.potential, forest.tree.parent[top]
    forest.worth[top] = 1.0 if parent == GROUND else forest.ratio[top] * forest.worth[parent]
    if forest.mate[top] != GROUND:
        node, cost, gain = forest.mate[top], forest.offset[top], forest.ratio[top]
        forest.on_cycle[top] = True
        while node != top:
            forest.on_cycle[node] = True
            node, cost, gain = tree.parent[node], cost + gain * forest.offset[node], gain * forest.ratio[node]
        forest.loss[top] = 1 - gain
        potential[top] = cost / (1 - gain)
    elif forest.arc[top] != OPEN:
        potential[top] = forest.offset[top] + forest.ratio[top] * potential[parent]


@step
def update_potentials(forest: Forest, top: int) -> int:
    """Recompute the subtree of `top`, each node from its parent, so that no error lingers. Returns its size."""
    tree, node = forest.tree, top
    update_top(forest, top)
    for _ in range(tree.size[top] - 1):
        node = tree.next[node]
        forest.potential[node] = forest.offset[node] + forest.ratio[node] * forest.potential[tree.parent[node]]
        forest.worth[node] = forest.ratio[node] * forest.worth[tree.parent[node]]
    return tree.size[top]


@step
def shift_potentials(forest: Forest, top: int) -> int:
    """`update_potentials` for a subtree that was consistent within itself before it moved.

    Every potential then changes in proportion to its node's worth. No node waits for its parent, and the walk goes
    in from both ends, which makes it several times as fast, at the price of some rounding until the next refresh.
    """
    tree, potential, worth = forest.tree, forest.potential, forest.worth
    old_potential, old_worth, count = potential[top], worth[top], tree.size[top] - 1
    if count < _LARGE_SUBTREE or not 1e-30 < abs(old_worth) < 1e30:
        return update_potentials(forest, top)
    update_top(forest, top)
    change, scale = (potential[top] - old_potential) / old_worth, worth[top] / old_worth
    front, back = tree.next[top], tree.last[top]
    for _ in range(count >> 1):
        potential[front], worth[front] = potential[front] + change * worth[front], scale * worth[front]
        potential[back], worth[back] = potential[back] + change * worth[back], scale * worth[back]
        front, back = tree.next[front], tree.previous[back]
    if count & 1:
        potential[front], worth[front] = potential[front] + change * worth[front], scale * worth[front]
    return count + 1
