"""The primal push: each superbasic column moves to a bound, or enters the basis where a basic variable stops it."""

from typing import NamedTuple

from netpivot.engine.basis.btran import NODES, Row, clear_row, open_row
from netpivot.engine.basis.exchange import change_basis
from netpivot.engine.basis.forest import Forest, Subproblem, update_top
from netpivot.engine.basis.ftran import Direction, advance, find_direction
from netpivot.engine.basis.nonbasic import column_of, put_at_bound, set_state
from netpivot.engine.basis.ratio_test import find_leaving
from netpivot.engine.basis.working_basis import MOVED, ORDER, WorkingBasis, needs_factoring
from netpivot.engine.model.program import GROUND
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import IDLE, NONE
from netpivot.kernels.jit import entry, step

PUSHED, EXCHANGED, VISITED = range(3)  # slots of the counts


class Superbasics(NamedTuple):
    """Until its turn, an arc rests on a bound that has been brought in to its flow."""

    column: Array
    start: Array
    target: Array  # its nearer bound, or zero for a set that has none
    counts: Array


@entry
def push(
    problem: Subproblem, forest: Forest, working: WorkingBasis, direction: Direction, row: Row,
    waiting: Superbasics, slack: float, budget: int,
) -> None:  # fmt: skip
    counts, arcs = waiting.counts, len(problem.arcs.state)
    while counts[PUSHED] < len(waiting.column) and counts[VISITED] < budget and not needs_factoring(working):
        column = waiting.column[counts[PUSHED]]
        start = waiting.start[counts[PUSHED]]
        target = waiting.target[counts[PUSHED]]
        sign = 1 if target > start else -1
        if column < arcs:
            (problem.upper if sign > 0 else problem.lower)[column] = target
        is_noisy = find_direction(problem, forest, working, direction, column, sign)
        leaving, length = find_leaving(
            forest, direction, abs(target - start), slack, is_noisy * _largest(direction), False
        )
        counts[PUSHED] += 1
        counts[VISITED] += 30 + direction.length[0] + 20 * working.counts[MOVED]
        sent = 0.0 if leaving == NONE else direction.sent[leaving]
        advance(forest, direction, length)
        if leaving != NONE:
            _exchange(problem, forest, working, row, column, start + sign * length, leaving, sent, sign, counts)
        elif column < arcs or target == (problem.set_upper if sign > 0 else problem.set_lower)[column - arcs]:
            put_at_bound(problem, forest, column, sign > 0)
        else:
            forest.value[len(forest.potential) + column - arcs] = target


@step
def _largest(direction: Direction) -> float:
    largest = 1.0
    for position in range(direction.length[0]):
        largest = max(largest, abs(direction.sent[direction.basics[position]]))
    return largest


@step
def _exchange(
    problem: Subproblem, forest: Forest, working: WorkingBasis, row: Row,
    entering: int, value: float, leaving: int, sent: float, sign: int, counts: Array,
) -> None:  # fmt: skip
    """The potentials play no part, and are left as they are."""
    column, scale = column_of(problem, forest, leaving), 1.0
    if column >= 0:
        put_at_bound(problem, forest, column, sent * forest.unit[leaving] > 0)
    set_state(problem, entering, IDLE)
    if working.counts[ORDER] or entering >= len(problem.arcs.state):
        scale = open_row(problem, forest, working, row, leaving)
        counts[VISITED] += 2 * row.lengths[NODES]
        clear_row(row)
    joined = change_basis(problem, forest, working, entering, value, leaving, sent / scale, sign)[1]
    if joined != GROUND:
        update_top(forest, joined)
    counts[EXCHANGED] += 1
