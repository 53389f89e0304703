"""The pivot loop of GenNetEq (Morrison, Sauppe and Jacobson)."""

import numpy as np

from netpivot.engine.core.control import OPTIMAL, PAUSED
from netpivot.engine.generalized.direction import Direction, advance, clear, find_direction
from netpivot.engine.generalized.exchange import exchange
from netpivot.engine.generalized.forest import OPEN, Forest, Problem, find_root
from netpivot.engine.generalized.pricing import (
    BENCHED,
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
    SELECT,
    STALLED,
    VISITED,
    Search,
    bench,
    lap,
    lowest_eligible,
    reduced_cost,
    select_column,
    set_state,
)
from netpivot.engine.generalized.ratio_test import confirm_gain, find_leaving
from netpivot.engine.generalized.row import Row
from netpivot.engine.generalized.system import MOVED, ORDER, System, needs_factoring
from netpivot.kernels.arcs import AT_LOWER, AT_UPPER, IDLE, NONE
from netpivot.kernels.jit import entry, signed, step, ticks
from netpivot.kernels.rules import PRICED


@entry
def run_pivots(
    problem: Problem,
    forest: Forest,
    system: System,
    direction: Direction,
    row: Row,
    search: Search,
    budget: int,
    pivots: int,
) -> int:
    """A direction that nothing blocks is left in `direction`."""
    counts, search.laps[LAST_LAP] = search.counts, ticks()
    while counts[VISITED] + search.rule.cursor[PRICED] < budget and counts[PIVOTS] < pivots:
        if counts[BENCHED] == len(search.bench) or needs_factoring(system):
            break
        by_index = counts[STALLED] >= search.stall_limit
        entering = lowest_eligible(problem, forest, search) if by_index else select_column(problem, forest, search)
        lap(search.laps, SELECT)
        if entering == NONE:
            return OPTIMAL
        sign, cost, start, target = _course(problem, forest, entering)
        noisy = find_direction(problem, forest, system, direction, entering, sign)
        counts[VISITED] += 50 + direction.length[0] + 20 * system.counts[MOVED]
        gains, largest = confirm_gain(forest, direction, sign * cost, noisy)
        if not gains:
            clear(direction)
            bench(problem, search, entering)
            continue
        leaving, length = find_leaving(forest, direction, abs(target - start), search.slack, largest * noisy, by_index)
        if length == np.inf:
            return entering
        sent = 0.0 if leaving == NONE else direction.sent[leaving]
        if leaving != NONE and abs(sent) < search.least_pivot * largest:
            clear(direction)
            bench(problem, search, entering)
            counts[PUT_OFF] += 1
            continue
        _count(problem, forest, system, search, entering, length, by_index)
        rises = sign > 0 if leaving == NONE else sent * forest.unit[leaving] > 0
        advance(forest, direction, length)
        lap(search.laps, FLOWS)
        if leaving == NONE:
            put_at_bound(problem, forest, entering, rises)
            continue
        _retire(problem, forest, leaving, rises)
        set_state(problem, entering, IDLE)
        counts[VISITED] += exchange(problem, forest, system, row, entering, start + sign * length, leaving, sent, sign)
        lap(search.laps, EXCHANGE)
    return PAUSED


@step
def _course(problem: Problem, forest: Forest, column: int) -> tuple[int, float, float, float]:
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
def put_at_bound(problem: Problem, forest: Forest, column: int, at_upper: bool) -> None:
    index = column - len(problem.arcs.state)
    if index < 0:
        lower, upper = problem.lower[column], problem.upper[column]
    else:
        lower, upper = problem.set_lower[index], problem.set_upper[index]
        forest.value[len(forest.potential) + index] = upper if at_upper else lower
    set_state(problem, column, IDLE if lower == upper else AT_UPPER if at_upper else AT_LOWER)


@step
def _retire(problem: Problem, forest: Forest, link: int, rises: bool) -> None:
    """Put the leaving variable at the bound that it has reached, from within or from beyond."""
    nodes = len(forest.potential)
    column = signed(forest.arc[link]) if link < nodes else len(problem.arcs.state) + link - nodes
    if column >= 0:
        put_at_bound(problem, forest, column, forest.side[link] > 0 or (forest.side[link] == 0 and rises))


@step
def _count(
    problem: Problem, forest: Forest, system: System, search: Search, entering: int, length: float, by_index: bool
) -> None:
    counts, case = search.counts, CASE_1
    if entering >= len(problem.arcs.state):
        case = CASE_4
    elif system.counts[ORDER]:
        open_tail = forest.arc[find_root(forest, problem.arcs.tail[entering])[0]] == OPEN
        open_head = forest.arc[find_root(forest, problem.arcs.head[entering])[0]] == OPEN
        case = CASE_2 if open_tail and open_head else CASE_3 if open_tail or open_head else CASE_1
    counts[case] += 1
    counts[PIVOTS] += 1
    counts[BLAND] += by_index
    counts[DEGENERATE] += length <= search.slack
    counts[STALLED] = counts[STALLED] + 1 if length <= search.slack else 0
