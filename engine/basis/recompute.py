"""Flows and potentials from scratch, which wipes out the rounding that pivots accumulate."""

import numpy as np

from netpivot.engine.basis.forest import Forest, Subproblem, set_basic, set_range, update_potentials
from netpivot.engine.basis.ftran import Direction, advance, clear, list_every_node, settle
from netpivot.engine.basis.nonbasic import reduced_cost
from netpivot.engine.basis.working_basis import ORDER, SHIFTED, SLOTS, WorkingBasis, btran_trees
from netpivot.engine.core.sparse import add
from netpivot.engine.core.tolerances import LAST_DIGITS, LOCAL_FEASIBILITY, ROUNDING, SNAP
from netpivot.engine.core.tree import Tree
from netpivot.engine.model.program import GROUND, OPEN
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import AT_UPPER, NONE
from netpivot.kernels.jit import entry, signed, step, unsigned


@entry
def rebuild_basics(problem: Subproblem, forest: Forest) -> None:
    """Rebuild the basic variables' data at the current costs, and the potentials as if no set were basic."""
    for node in range(1, len(forest.potential)):
        set_basic(
            problem, forest, unsigned(node), signed(forest.arc[node]), forest.value[node], signed(forest.side[node])
        )
        forest.potential[node] = 0.0
    root = forest.tree.next[GROUND]
    while root != GROUND:
        update_potentials(forest, root)
        root = forest.tree.next[forest.tree.last[root]]


@entry
def price_sets(problem: Subproblem, forest: Forest, working: WorkingBasis) -> None:
    """After `rebuild_basics`, shift the type II trees until the basic sets' reduced costs are zero."""
    nodes, arcs = len(forest.potential), len(problem.arcs.state)
    for slot in range(working.counts[SLOTS]):
        index = working.set_at[slot]
        if index != NONE:
            side = signed(forest.side[nodes + index])
            forest.offset[nodes + index] = problem.set_cost[index] + side * problem.penalty
            set_range(forest, nodes + index, problem.set_lower[index], problem.set_upper[index], side)
    for _ in range(2):  # the second round is one of iterative refinement
        for slot in range(working.counts[SLOTS]):
            index = working.set_at[slot]
            if index != NONE:
                reduced = reduced_cost(problem, forest.potential, arcs + index)
                add(working.vector, slot, reduced + forest.side[nodes + index] * problem.penalty)
        btran_trees(working)
        for position in range(working.counts[SHIFTED]):
            root = unsigned(working.root_at[working.shifted[position]])
            forest.potential[root] += working.shift[position]
            update_potentials(forest, root)


def correct_flows(
    problem: Subproblem, forest: Forest, working: WorkingBasis, direction: Direction, size: Array, ignored: float
) -> None:
    """Move the basic variables by what the balances still lack.

    If `ignored` is positive, a balance that lacks no more than that and its own rounding is left alone. A cycle with
    a gain of 1 + 1e-7 would magnify such a trace ten million times, and throw its arcs out of their bounds.

    `direction.rhs` comes in as the supplies, and `size` as their sizes. `size` goes out as the size of all the terms
    that each basic variable's flow was computed from.
    """
    _subtract_flows(problem, forest, lack := direction.rhs[: len(size)], size)
    if ignored:
        lack[np.abs(lack) <= ignored + LAST_DIGITS * size] = 0.0
    solve_for_rhs(problem, forest, working, direction)
    if not ignored:
        _pass_sizes_up(forest.tree, forest.ratio, forest.mate, size)


@entry
def _pass_sizes_up(tree: Tree, ratio: Array, mate: Array, size: Array) -> None:
    node = tree.previous[GROUND]
    while node != GROUND:
        size[tree.parent[node]] += size[node] * abs(ratio[node])
        member, passing = mate[node], size[node] * abs(ratio[node])
        while member != GROUND and member != node:  # a cycle carries the rounding of its whole tree
            size[member] += passing
            member, passing = tree.parent[member], passing * abs(ratio[member])
        node = tree.previous[node]


@entry
def solve_for_rhs(problem: Subproblem, forest: Forest, working: WorkingBasis, direction: Direction) -> None:
    """Move the basic variables so that each node sends `direction.rhs` more."""
    clear(direction)
    list_every_node(forest, direction)
    settle(problem, forest, working, direction)
    advance(forest, direction, 1.0)


@entry
def _subtract_flows(problem: Subproblem, forest: Forest, residual: Array, size: Array) -> None:
    arcs, nodes, lines = problem.arcs, len(forest.potential), problem.by_set
    for arc in range(len(arcs.state)):
        flow = problem.upper[arc] if arcs.state[arc] == AT_UPPER else problem.lower[arc] if arcs.state[arc] else 0.0
        if flow:
            _subtract_arc(problem, arc, flow, residual, size)
    for node in range(1, nodes):
        if forest.arc[node] >= 0:
            _subtract_arc(problem, signed(forest.arc[node]), forest.value[node], residual, size)
        else:
            residual[node] -= forest.value[node]
    for index in range(len(problem.set_state)):
        for position in range(lines.start[index], lines.start[index + 1] if forest.value[nodes + index] else 0):
            residual[lines.place[position]] -= lines.value[position] * forest.value[nodes + index]
            size[lines.place[position]] += abs(lines.value[position] * forest.value[nodes + index])


@step
def _subtract_arc(problem: Subproblem, arc: int, flow: float, residual: Array, size: Array) -> None:
    tail, head, arriving = problem.arcs.tail[arc], problem.arcs.head[arc], flow * problem.arcs.gain[arc]
    residual[tail] -= flow
    residual[head] += arriving
    size[tail] += abs(flow)
    size[head] += abs(arriving)


@entry
def mark_sides(
    problem: Subproblem, forest: Forest, working: WorkingBasis, size: Array, slack: float, lenient: bool
) -> int:
    """Mark the basic variables that lie beyond a bound, and return how many do.

    One that sits on the bound that it came back to stays marked, so that costs do not change under the pivots,
    unless `lenient`.
    """
    nodes, beyond = len(forest.potential), 0
    for position in range(1, nodes + working.counts[SLOTS]):
        basic, lower, upper, forgiven, noise = position, 0.0, 0.0, slack, 0.0
        if position >= nodes:
            index = working.set_at[position - nodes]
            if index == NONE:
                continue
            basic, lower, upper = nodes + index, problem.set_lower[index], problem.set_upper[index]
        elif forest.arc[basic] == OPEN:
            continue
        else:
            terms = size[basic] * abs(forest.unit[basic])
            noise = ROUNDING * terms
            forgiven = noise + (slack if working.counts[ORDER] else min(slack, LOCAL_FEASIBILITY * terms))
            if forest.arc[basic] >= 0:
                lower, upper = problem.lower[forest.arc[basic]], problem.upper[forest.arc[basic]]
        value, side = forest.value[basic], signed(forest.side[basic])
        if not lower - forgiven <= value <= upper + forgiven:
            beyond, side = beyond + 1, 1 if value > upper else -1
        elif lenient or abs(value - (upper if side > 0 else lower)) > forgiven:
            side = 0
        forest.side[basic] = side
        if min(abs(value - lower), abs(value - upper)) <= SNAP * noise:
            forest.value[basic] = lower if abs(value - lower) < abs(value - upper) else upper
    return beyond
