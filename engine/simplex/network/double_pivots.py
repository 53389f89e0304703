"""Sahs's double pivots: two arcs enter at once, and a two-variable program decides which arcs leave."""

from typing import Any

from netpivot.engine.core.outcome import OPTIMAL, PAUSED
from netpivot.engine.core.tree import ROOT, Tree
from netpivot.engine.simplex.network.cycles import Cycles, exchange_anywhere, label_cycle, push_round_both
from netpivot.engine.simplex.network.single_pivots import (
    DEGENERATE,
    DOUBLE,
    DOUBLE_SINGLE,
    FALSE_DOUBLE,
    PIVOT_WORK,
    VISITED,
    direction,
    reprice,
    retire,
    single_pivot,
)
from netpivot.engine.simplex.network.tree_arcs import BasicArcs, Limits
from netpivot.engine.simplex.network.two_variable import (
    BOTH_OWN,
    FIRST_AND_BEHIND,
    ONLY_AHEAD,
    SECOND_AND_AHEAD,
    Room,
    is_less,
    solve_mixed_flow,
    solve_positive_flow,
)
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE, WholeArcs
from netpivot.kernels.jit import entry, signed, step, unsigned
from netpivot.kernels.rules import PRICED, Rule, select_two_entering


@entry
def run_double_pivots(
    arcs: WholeArcs,
    limits: Limits,
    tree: Tree,
    basics: BasicArcs,
    cycles: Cycles,
    rule: Rule,
    counts: Array,
    budget: int,
) -> int:
    while counts[VISITED] + rule.cursor[PRICED] < budget:
        first, second = select_two_entering(arcs, basics.potential, rule)
        if first == NONE:
            return OPTIMAL
        if second != NONE and _double_pivot(arcs, limits, tree, basics, cycles, first, second, counts):
            continue
        if not single_pivot(arcs, limits, tree, basics, first, counts):
            return first
    return PAUSED


@step
def _double_pivot(
    arcs: WholeArcs,
    limits: Limits,
    tree: Tree,
    basics: BasicArcs,
    cycles: Cycles,
    first: int,
    second: int,
    counts: Array,
) -> bool:
    """False, with nothing changed, if the two-variable program is unbounded: single pivots will isolate the ray."""
    source, sink = direction(arcs, first)
    count = label_cycle(tree, source, sink, cycles.first, cycles.second, cycles.nodes, 0)
    source, sink = direction(arcs, second)
    count = label_cycle(tree, source, sink, cycles.second, cycles.first, cycles.nodes, count)

    overlap, rooms, blockers = _tightest_arcs(limits, tree, basics, cycles, count, first, second)
    if overlap < 0:
        x1, x2, binding = solve_mixed_flow(rooms[0], rooms[1], rooms[2], rooms[3])
    elif overlap > 0:
        x1, x2, binding = solve_positive_flow(rooms[0], rooms[1], rooms[2])
    else:
        x1, x2, binding = rooms[0][0], rooms[1][0], BOTH_OWN
    if max(x1, x2) >= limits.unblocked:
        push_round_both(limits, basics, cycles, count, 0, 0)
        return False

    # An arc that only one cycle has leaves first, which keeps the other cycle whole for its own exchange.
    own_first, own_second, ahead, behind = blockers
    if binding == SECOND_AND_AHEAD:
        entering, amounts, leaving = (second, first), (x2, x1), (own_second, ahead)
    else:
        later = own_second if binding == BOTH_OWN else behind if binding == FIRST_AND_BEHIND else ahead
        entering = (first, second)
        amounts = (x1, x2)
        leaving = (ahead if binding == ONLY_AHEAD else own_first, later)
    push_round_both(limits, basics, cycles, count, x1, x2)
    _exchange_in_turn(arcs, limits, tree, basics, entering, amounts, leaving, 1 if binding == ONLY_AHEAD else 2, counts)
    counts[FALSE_DOUBLE if binding == ONLY_AHEAD else DOUBLE if overlap else DOUBLE_SINGLE] += 1
    counts[DEGENERATE] += max(x1, x2) <= limits.sliver
    return True


@step
def _room(tree: Tree, basics: BasicArcs, node: int, label: int) -> Room:
    return (basics.up[node] if label > 0 else basics.down[node]), -label * signed(tree.size[node])


@step
def _tightest_arcs(
    limits: Limits, tree: Tree, basics: BasicArcs, cycles: Cycles, count: int, first: int, second: int
) -> tuple[int, Any, Any]:
    """Whether the cycles overlap in agreement (1), in opposition (-1) or not at all, then four rooms and their tree
    arcs.

    The four are: the first cycle's own arcs, the second's, and the overlap ahead and behind. A tree arc is given as its
    node, negated if the flow falls there; ROOT stands for the entering arc itself.
    """
    own_first, own_second = (limits.capacity[first], signed(0)), (limits.capacity[second], signed(0))
    ahead = behind = (limits.unlimited, signed(0))
    overlap = at_first = at_second = at_ahead = at_behind = 0
    for position in range(count):
        node = cycles.nodes[position]
        one, two = signed(cycles.first[node]), signed(cycles.second[node])
        room = _room(tree, basics, node, one if one else two)
        if two == 0:
            if is_less(room, own_first):
                own_first, at_first = room, one * node
        elif one == 0:
            if is_less(room, own_second):
                own_second, at_second = room, two * node
        else:
            overlap = one * two
            if is_less(room, ahead):
                ahead, at_ahead = room, one * node
            room = _room(tree, basics, node, -one)
            if is_less(room, behind):
                behind, at_behind = room, -one * node
    return overlap, (own_first, own_second, ahead, behind), (at_first, at_second, at_ahead, at_behind)


@step
def _exchange_in_turn(
    arcs: WholeArcs,
    limits: Limits,
    tree: Tree,
    basics: BasicArcs,
    entering: Any,
    amounts: Any,
    leaving: Any,
    turns: int,
    counts: Array,
) -> None:
    upper_ends = tree.parent[abs(leaving[0])], tree.parent[abs(leaving[1])]
    for turn in range(turns):
        arc, top, rising = entering[turn], unsigned(abs(leaving[turn])), leaving[turn] > 0
        if top == ROOT:
            arcs.state[arc] = -arcs.state[arc]
            continue
        if tree.parent[upper_ends[turn]] == top:  # the first exchange turned this tree arc over
            top, rising = upper_ends[turn], not rising
        retire(arcs, basics, top, rising)
        inner = exchange_anywhere(arcs, limits, tree, basics, arc, amounts[turn], top)
        counts[VISITED] += reprice(arcs, tree, basics.potential, arc, inner) + 2 * PIVOT_WORK  # with its cycle
