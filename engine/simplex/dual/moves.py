"""What a dual pivot does to the columns: flips, the step, and the exchange."""

import numpy as np

from netpivot.engine.basis.exchange import change_basis
from netpivot.engine.basis.forest import Forest, Subproblem, update_top
from netpivot.engine.basis.ftran import Direction, add_column, advance, find_direction
from netpivot.engine.basis.nonbasic import column_of, put_at_bound, reduced_cost, set_state
from netpivot.engine.basis.working_basis import MOVED, WorkingBasis
from netpivot.engine.model.program import GROUND
from netpivot.engine.simplex.dual.adjacency import restate
from netpivot.engine.simplex.dual.candidates import (
    ALPHA,
    COLUMN,
)
from netpivot.engine.simplex.dual.queue import Queue, offer
from netpivot.engine.simplex.dual.workspace import (
    CARRIED,
    FLIPS,
    PIVOTS,
    DualWorkspace,
)
from netpivot.kernels.arcs import AT_LOWER, IDLE, NONE
from netpivot.kernels.jit import signed, step


@step
def flip_and_aim(
    problem: Subproblem,
    forest: Forest,
    working: WorkingBasis,
    direction: Direction,
    dual: DualWorkspace,
    flips: int,
    entering: int,
    sign: int,
) -> None:
    """Move the columns passed to their other bounds, and then find the entering column's direction."""
    found = dual.candidates
    for position in range(flips):
        column = signed(found.table[found.passed[position], COLUMN])
        way, start = course(problem, forest, column, found.table[found.passed[position], ALPHA])
        put_at_bound(problem, forest, column, way > 0)
        add_column(problem, forest, direction, column, start - course(problem, forest, column, 0.0)[1])
        if column < len(problem.arcs.state):
            restate(problem, dual.adjacency, column)
    dual.counts[FLIPS] += flips
    for stage in range(0 if flips else 1, 2):  # a loop, so that the direction is compiled once
        find_direction(problem, forest, working, direction, entering if stage else NONE, sign)
        moved = direction.length[0]
        dual.counts[CARRIED] += 2 * moved + 20 * working.counts[MOVED]
        if not stage:
            advance(forest, direction, 1.0)
            _offer_moved(forest, direction, dual.queue, moved)


@step
def _offer_moved(forest: Forest, direction: Direction, queue: Queue, moved: int) -> None:
    for position in range(moved):
        offer(forest, queue, direction.basics[position])


@step
def exchange(
    problem: Subproblem, forest: Forest, working: WorkingBasis, direction: Direction, dual: DualWorkspace,
    entering: int, sign: int, start: float, length: float, leaving: int, at_upper: bool, scale: float,
) -> None:  # fmt: skip
    arcs, moved = len(problem.arcs.state), direction.length[0]
    sent, column = direction.sent[leaving], column_of(problem, forest, leaving)
    advance(forest, direction, length)
    if column >= 0:
        put_at_bound(problem, forest, column, at_upper)
    if column >= arcs:
        forest.low[leaving], forest.high[leaving] = -np.inf, np.inf
    set_state(problem, entering, IDLE)
    for changed in (column, entering):
        if 0 <= changed < arcs:
            restate(problem, dual.adjacency, changed)
    joined = signed(
        change_basis(problem, forest, working, entering, start + sign * length, leaving, sent / scale, sign)[1]
    )
    if joined != GROUND:
        update_top(forest, joined)
    taken = joined if entering < arcs else len(forest.potential) + entering - arcs
    dual.queue.extra[taken] = dual.queue.extra[leaving] / sent**2 if working.counts[MOVED] else 0.0
    offer(forest, dual.queue, taken)
    _offer_moved(forest, direction, dual.queue, moved)
    dual.counts[PIVOTS] += 1


@step
def course(problem: Subproblem, forest: Forest, column: int, rate: float) -> tuple[int, float]:
    """Whether a candidate rises (1) or falls (-1), and its flow."""
    index = column - len(problem.arcs.state)
    if index >= 0:
        return 1 if rate > 0 else -1, forest.value[len(forest.potential) + index]
    return (1, problem.lower[column]) if problem.arcs.state[column] == AT_LOWER else (-1, problem.upper[column])


@step
def shift_cost(problem: Subproblem, forest: Forest, column: int, wanted: float) -> None:
    change = wanted - reduced_cost(problem, forest.potential, column)
    index = column - len(problem.arcs.state)
    if index < 0:
        problem.arcs.cost[column] += change
    else:
        problem.set_cost[index] += change
