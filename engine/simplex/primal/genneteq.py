"""The pivot loop of GenNetEq (Morrison, Sauppe and Jacobson)."""

import numpy as np

from netpivot.engine.basis.btran import Row
from netpivot.engine.basis.exchange import exchange
from netpivot.engine.basis.forest import Forest, Subproblem, find_root
from netpivot.engine.basis.ftran import Direction, advance, clear, find_direction
from netpivot.engine.basis.nonbasic import column_of, put_at_bound, reduced_cost, set_state
from netpivot.engine.basis.ratio_test import confirm_gain, find_leaving
from netpivot.engine.basis.working_basis import MOVED, ORDER, WorkingBasis, needs_factoring
from netpivot.engine.core.outcome import OPTIMAL, PAUSED
from netpivot.engine.model.program import OPEN
from netpivot.engine.simplex.primal.pricing import (
    BLAND,
    CASE_1,
    CASE_2,
    CASE_3,
    CASE_4,
    DEGENERATE,
    EXCHANGE,
    FLOWS,
    LAST_LAP,
    PIVOTS,
    PUT_OFF,
    REJECTED,
    SELECT,
    STALLED,
    VISITED,
    Pricing,
    lowest_eligible,
    reject,
    select_column,
)
from netpivot.kernels.arcs import AT_LOWER, IDLE, NONE
from netpivot.kernels.jit import entry, lap, step, ticks
from netpivot.kernels.rules import PRICED


@entry
def run_pivots(
    problem: Subproblem,
    forest: Forest,
    working: WorkingBasis,
    direction: Direction,
    row: Row,
    pricing: Pricing,
    budget: int,
    pivots: int,
) -> int:
    """A direction that nothing blocks is left in `direction`."""
    counts, pricing.laps[LAST_LAP] = pricing.counts, ticks()
    while counts[VISITED] + pricing.rule.cursor[PRICED] < budget and counts[PIVOTS] < pivots:
        if counts[REJECTED] == len(pricing.rejected) or needs_factoring(working):
            break
        by_index = counts[STALLED] >= pricing.stall_limit
        entering = lowest_eligible(problem, forest, pricing) if by_index else select_column(problem, forest, pricing)
        lap(pricing.laps, SELECT)
        if entering == NONE:
            return OPTIMAL
        sign, cost, start, target = _course(problem, forest, entering)
        noisy = find_direction(problem, forest, working, direction, entering, sign)
        counts[VISITED] += 50 + direction.length[0] + 20 * working.counts[MOVED]
        gains, largest = confirm_gain(forest, direction, sign * cost, noisy)
        if not gains:
            clear(direction)
            reject(problem, pricing, entering)
            continue
        leaving, length = find_leaving(forest, direction, abs(target - start), pricing.slack, largest * noisy, by_index)
        if length == np.inf:
            return entering
        sent = 0.0 if leaving == NONE else direction.sent[leaving]
        if leaving != NONE and abs(sent) < pricing.least_pivot * largest:
            clear(direction)
            reject(problem, pricing, entering)
            counts[PUT_OFF] += 1
            continue
        _count(problem, forest, working, pricing, entering, length, by_index)
        rises = sign > 0 if leaving == NONE else sent * forest.unit[leaving] > 0
        advance(forest, direction, length)
        lap(pricing.laps, FLOWS)
        if leaving == NONE:
            put_at_bound(problem, forest, entering, rises)
            continue
        _retire(problem, forest, leaving, rises)
        set_state(problem, entering, IDLE)
        counts[VISITED] += exchange(problem, forest, working, row, entering, start + sign * length, leaving, sent, sign)
        lap(pricing.laps, EXCHANGE)
    return PAUSED


@step
def _course(problem: Subproblem, forest: Forest, column: int) -> tuple[int, float, float, float]:
    """Whether an entering column rises (1) or falls (-1), its cost, its flow, and the bound that it heads for."""
    index = column - len(problem.arcs.state)
    if index < 0:
        if problem.arcs.state[column] == AT_LOWER:
            return 1, problem.arcs.cost[column], problem.lower[column], problem.upper[column]
        return -1, problem.arcs.cost[column], problem.upper[column], problem.lower[column]
    flow = forest.value[len(forest.potential) + index]
    if reduced_cost(problem, forest.potential, column) < 0:
        return 1, problem.set_cost[index], flow, problem.set_upper[index]
    return -1, problem.set_cost[index], flow, problem.set_lower[index]


@step
def _retire(problem: Subproblem, forest: Forest, basic: int, rises: bool) -> None:
    """Put the leaving variable at the bound that it has reached, from within or from beyond."""
    column = column_of(problem, forest, basic)
    if column >= 0:
        put_at_bound(problem, forest, column, forest.side[basic] > 0 or (forest.side[basic] == 0 and rises))


@step
def _count(
    problem: Subproblem,
    forest: Forest,
    working: WorkingBasis,
    pricing: Pricing,
    entering: int,
    length: float,
    by_index: bool,
) -> None:
    counts, case = pricing.counts, CASE_1
    if entering >= len(problem.arcs.state):
        case = CASE_4
    elif working.counts[ORDER]:
        open_tail = forest.arc[find_root(forest, problem.arcs.tail[entering])[0]] == OPEN
        open_head = forest.arc[find_root(forest, problem.arcs.head[entering])[0]] == OPEN
        case = CASE_2 if open_tail and open_head else CASE_3 if open_tail or open_head else CASE_1
    counts[case] += 1
    counts[PIVOTS] += 1
    counts[BLAND] += by_index
    counts[DEGENERATE] += length <= pricing.slack
    counts[STALLED] = counts[STALLED] + 1 if length <= pricing.slack else 0
