"""The compiled loop of branch and bound. It plunges from the best open node, and also serves for dives."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.outcome import OPTIMAL, PAUSED
from netpivot.engine.integer.branching import (
    DOWN,
    UP,
    Branching,
    choose_by_pseudocosts,
    list_fractional,
    observe,
)
from netpivot.engine.integer.diving import BY_PSEUDOCOSTS, choose_for_dive
from netpivot.engine.integer.nodes import (
    BOUND,
    COLUMN,
    DEPTH,
    HEAPED,
    LIMIT,
    MARK,
    MOVE,
    PARENT,
    STACKED,
    Nodes,
    close,
    is_crowded,
    least_bound,
    push,
    take_best,
)
from netpivot.engine.integer.program import CONTINUOUS, CUT, FEASIBILITY, INTEGER, INTEGRALITY, IntegerProgram
from netpivot.engine.integer.propagation import TRAIL, Domain, has_spare_trail, narrow, propagate, undo
from netpivot.engine.integer.propagation import WORK as PROPAGATION_WORK
from netpivot.engine.integer.simplex import (
    COLUMN_WORK,
    CUT_OFF,
    FAILED,
    IS_FACTORED,
    OBJECTIVE,
    WORK,
    Simplex,
    open_simplex,
    optimize,
)
from netpivot.engine.simplex.lu_dual.ratio_test import REDUCED
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import entry, signed, step

EXHAUSTED, HAS_PLAN = -9, -10  # endings beside PAUSED
# Slots of the status. FLOOR is the least bound of the nodes that were dropped without a proof, as within the gap.
CURRENT, RULE, SEED, CUTOFF, ENOUGH, FLOOR, LEAST, NODES, LEAVES, TRIAL_WORK, PLUNGED, RETRIED = range(12)
PLUNGE_SHARE = 0.35  # of the way from the least bound to the cutoff, beyond which a plunge ends
BLIND_PLUNGE = 200  # leaves, after which a plunge ends while there is no plan
TRIAL_SHARE = 0.35  # of all the work, for strong branching
ROW_TOLERANCE = 1e-9  # of a row's terms, by which a plan may miss it
NODE_WORK = 600


class SearchTree(NamedTuple):
    nodes: Nodes
    domain: Domain  # of the simplex's own bounds
    branching: Branching
    lower: Array  # by column: what holds for every better plan
    upper: Array
    plan: Array
    status: Array


@entry
def plant(tree: SearchTree) -> None:
    push(tree.nodes, NONE, NONE, 0.0, 0.0, -np.inf, 0)


@entry
def explore(words: Array, program: IntegerProgram, tree: SearchTree, until: float, most_leaves: float) -> int:
    """Until the simplex's work reaches `until`. It returns with each plan, so that the caller sets the cutoff."""
    lp, status, ending = open_simplex(words), tree.status, PAUSED
    while ending == PAUSED and lp.status[WORK] < until and status[LEAVES] < most_leaves:
        if status[CURRENT] == NONE and not _enter_next(program, lp, tree):
            ending = PAUSED if tree.nodes.counts[STACKED] + tree.nodes.counts[HEAPED] else EXHAUSTED
        else:
            outcome = optimize(words, status[CUTOFF], until)
            ending = PAUSED if outcome == PAUSED else _settle(words, program, lp, tree, outcome)
        lp.status[WORK] += tree.domain.counts[PROPAGATION_WORK] + NODE_WORK
        tree.domain.counts[PROPAGATION_WORK] = 0
    current = tree.nodes.numbers[signed(status[CURRENT]), BOUND] if status[CURRENT] != NONE else np.inf
    status[LEAST] = min(least_bound(tree.nodes), current, status[FLOOR])
    return ending


@step
def _goes_on_plunging(tree: SearchTree) -> bool:
    nodes, status = tree.nodes, tree.status
    if not nodes.counts[STACKED] or status[RULE] != BY_PSEUDOCOSTS or is_crowded(nodes):
        return nodes.counts[STACKED] > 0
    if status[CUTOFF] == np.inf:
        return status[LEAVES] - status[PLUNGED] < BLIND_PLUNGE
    least, bound = least_bound(nodes), nodes.numbers[nodes.stack[nodes.counts[STACKED] - 1], BOUND]
    return bound >= status[ENOUGH] or not bound - least > PLUNGE_SHARE * (status[CUTOFF] - least)


@step
def _enter_next(program: IntegerProgram, lp: Simplex, tree: SearchTree) -> bool:
    """Give the simplex the bounds of the next node. False if there is none, or it is closed without a solve."""
    nodes, domain, status = tree.nodes, tree.domain, tree.status
    if not nodes.counts[STACKED] + nodes.counts[HEAPED]:
        return False
    is_near = _goes_on_plunging(tree)
    nodes.counts[STACKED] -= is_near
    node = signed(nodes.stack[nodes.counts[STACKED]]) if is_near else take_best(nodes)
    if nodes.numbers[node, BOUND] >= status[ENOUGH]:
        _drop(tree, node)
        return False
    if not is_near or nodes.links[node, MARK] < domain.counts[TRAIL]:
        undo(domain, nodes.links[node, MARK] if is_near else 0)
    if not is_near:
        for column in range(len(tree.lower)):
            domain.lower[column], domain.upper[column] = tree.lower[column], tree.upper[column]
        status[PLUNGED], lp.status[WORK] = status[LEAVES], lp.status[WORK] + len(tree.lower)
    own, is_possible = node, True
    while is_possible and nodes.links[own, PARENT] != NONE and (own == node or not is_near):
        column, limit = nodes.links[own, COLUMN], nodes.numbers[own, LIMIT]
        lower = max(domain.lower[column], limit if nodes.numbers[own, MOVE] > 0 else -np.inf)
        upper = min(domain.upper[column], limit if nodes.numbers[own, MOVE] < 0 else np.inf)
        is_possible, own = lower <= upper, signed(nodes.links[own, PARENT])
        if is_possible:
            narrow(program, domain, column, lower, upper)
    if is_possible and propagate(program, domain, False):
        status[CURRENT], status[RETRIED] = node, False
        return True
    status[LEAVES] += 1
    close(nodes, node)
    return False


@step
def _drop(tree: SearchTree, node: int) -> None:
    """Without a proof that it holds no better plan."""
    tree.status[FLOOR] = min(tree.status[FLOOR], tree.nodes.numbers[node, BOUND])
    close(tree.nodes, node)


@step
def _settle(words: Array, program: IntegerProgram, lp: Simplex, tree: SearchTree, outcome: int) -> int:
    """After its relaxation has ended, the current node branches or is closed."""
    nodes = tree.nodes
    status = tree.status
    node = signed(tree.status[CURRENT])
    objective = lp.status[OBJECTIVE]
    if outcome in (OPTIMAL, CUT_OFF) and not status[RETRIED]:
        move, gain = nodes.numbers[node, MOVE], max(objective - nodes.numbers[node, BOUND], 0.0)
        if move:
            observe(tree.branching, nodes.links[node, COLUMN], UP if move > 0 else DOWN, gain / max(abs(move), 1e-3))
        nodes.numbers[node, BOUND] = max(objective, nodes.numbers[node, BOUND])
    count, is_plan = 0, False
    if outcome == OPTIMAL:
        count = list_fractional(program, lp, tree.branching, INTEGRALITY)
        is_plan = not count and _rounds_to_plan(program, lp, tree.plan)
        if not (count or is_plan):  # a trace of a switch may let a real flow through
            count = list_fractional(program, lp, tree.branching, 0.0)
    is_in_doubt = outcome == FAILED or (outcome == OPTIMAL and not is_plan)
    if is_in_doubt and not count and not status[RETRIED]:
        status[RETRIED], lp.status[IS_FACTORED] = True, False
        return PAUSED
    status[CURRENT], status[NODES] = NONE, status[NODES] + 1
    if count and objective < status[ENOUGH] and nodes.links[node, DEPTH] + 3 < len(nodes.stack):
        _branch(words, program, lp, tree, node, count)
        return PAUSED
    status[LEAVES] += 1
    if is_in_doubt:
        _drop(tree, node)
    else:
        close(nodes, node)
    return HAS_PLAN if is_plan else PAUSED


@step
def _branch(words: Array, program: IntegerProgram, lp: Simplex, tree: SearchTree, node: int, count: int) -> None:
    status, work = tree.status, lp.status[WORK]
    room = status[CUTOFF] - lp.status[OBJECTIVE]
    if status[RULE] == BY_PSEUDOCOSTS:
        until = work + TRIAL_SHARE * work - status[TRIAL_WORK]
        column, side = choose_by_pseudocosts(words, lp, tree.branching, count, room, until)
        status[TRIAL_WORK] += lp.status[WORK] - work
    else:
        column, side = choose_for_dive(
            program, lp, tree.domain, tree.branching, count, signed(status[RULE]), signed(status[SEED])
        )
    _fix_by_reduced_costs(program, lp, tree.domain, room)
    value, bound = lp.value[column], tree.nodes.numbers[node, BOUND]
    for way in (1 - side, side):
        limit = np.floor(value) + way
        push(tree.nodes, node, column, limit, limit - value, bound, tree.domain.counts[TRAIL])


@step
def _fix_by_reduced_costs(program: IntegerProgram, lp: Simplex, domain: Domain, room: float) -> None:
    """A whole column can move no further from its bound than the cutoff pays for."""
    for column in range(len(program.kind) if room < np.inf else 0):
        reduced, lower, upper = lp.columns.row.record[column, REDUCED], lp.lower[column], lp.upper[column]
        if abs(reduced) * (upper - lower) > room and program.kind[column] != CONTINUOUS and not lp.is_basic[column]:
            steps, value = np.floor(room / abs(reduced) + INTEGRALITY), lp.value[column]
            if 2 * steps < upper - lower and value == (lower if reduced > 0 else upper) and has_spare_trail(domain):
                narrow(program, domain, column, max(lower, value - steps), min(upper, value + steps))
    lp.status[WORK] += COLUMN_WORK * len(program.kind)


@step
def _rounds_to_plan(program: IntegerProgram, lp: Simplex, plan: Array) -> bool:
    """Whether the rows still hold, and the cost is the same, once the values are whole."""
    change, size = 0.0, 1.0
    for column in range(len(plan)):
        value = min(max(lp.value[column], lp.lower[column]), lp.upper[column])
        plan[column] = np.rint(value) if program.kind[column] >= INTEGER else value
        change += program.cost[column] * (plan[column] - value)
        size += abs(program.cost[column] * value)
    lp.status[WORK] += 2 * len(program.by_row.row)
    return change <= ROW_TOLERANCE * size and meets_rows(program, plan)


@entry
def meets_rows(program: IntegerProgram, x: Array) -> bool:
    matrix = program.by_row
    for row in range(len(program.low)):
        total, size, unit = 0.0, 0.0, 1.0
        for position in range(matrix.start[row], matrix.start[row + 1]):
            term = matrix.value[position] * x[matrix.row[position]]
            total, size = total + term, size + abs(term)
            unit = min(unit, max(abs(matrix.value[position]), 1e-3)) if term else unit
        allowed = 10 * FEASIBILITY * unit + 1e-3 * ROW_TOLERANCE * size
        if program.role[row] != CUT and not program.low[row] - allowed <= total <= program.high[row] + allowed:
            return False
    return True
