"""The pivot loop of the dual simplex.

A variable beyond its bound leaves. The dual step moves the potentials along its row until some column can take up the
infeasibility.

Where the row is long, that column's flow mostly just pushes a nearby basic variable over its bound, whose row would be
the same and a little more. So that basic variable is exchanged on the way, its own short row is merged in, and the dual
step goes on. One scan of the long row then serves many pivots. The potentials only move at the end: until then they are
those of the current basis.
"""

import numpy as np

from netpivot.engine.basis.btran import GATHERED, NODES, SETS, Row, clear_row, complete_row, gather_sets, open_row
from netpivot.engine.basis.forest import Forest, Subproblem
from netpivot.engine.basis.ftran import Direction, clear
from netpivot.engine.basis.nonbasic import column_of
from netpivot.engine.basis.working_basis import ORDER, SHIFTED, WorkingBasis, needs_factoring
from netpivot.engine.core.lines import dot_line
from netpivot.engine.core.outcome import OPTIMAL, PAUSED
from netpivot.engine.core.sparse import clean_sum
from netpivot.engine.core.tolerances import RATE_NOISE
from netpivot.engine.simplex.dual.candidates import (
    ALPHA,
    BASE,
    COLUMN,
    LISTED,
    NO_LIMIT,
    RATIO,
    gather,
    limit_of,
    restart,
)
from netpivot.engine.simplex.dual.moves import course, exchange, flip_and_aim, shift_cost
from netpivot.engine.simplex.dual.queue import Queue, best, infeasibility, offer, own_weight, place, rank_of
from netpivot.engine.simplex.dual.ratio_test import choose, find_block
from netpivot.engine.simplex.dual.workspace import (
    CARRIED,
    DEGENERATE,
    EXCHANGE,
    FLOWS,
    LAST_LAP,
    MERGED,
    RATIO_TEST,
    ROW,
    SCANNED,
    SELECT,
    DualWorkspace,
)
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import entry, lap, signed, step, ticks

# Further results of the loop. BLOCKED: no column can make a variable feasible, as the row left in `row` proves.
# INACCURATE: a pivot's value by its row is not its value by its column.
BLOCKED, INACCURATE, RESTORED = -3, -4, -5
_AGREEMENT = 1e-5
_RANK_MARGIN = 3  # a basic variable whose row proves to be so many binary orders worse than the best waits its turn
_HUB_ENDS = 24  # a row weighs at least one node for so many ends, which puts the scans of hubs off
_LONG_ROW = 32  # nodes from which rows are merged. A row is short if it weighs half as much at most
_MANY_TIES = 256  # each merged pivot takes them off the heap again. That may cost no more than listing every column
_TRACE = 1e-200  # the share of a node that is listed, but has none


@entry
def queue_all(forest: Forest, queue: Queue) -> None:
    for basic in range(len(queue.extra) - 1, 0, -1):
        offer(forest, queue, basic)


@entry
def run_dual_pivots(
    problem: Subproblem,
    forest: Forest,
    working: WorkingBasis,
    direction: Direction,
    row: Row,
    dual: DualWorkspace,
    budget: int,
) -> int:
    """After BLOCKED or INACCURATE, the basic variable at fault is out of the queue."""
    counts, queue, dual.laps[LAST_LAP] = dual.counts, dual.queue, ticks()
    while counts[SCANNED] + counts[CARRIED] < budget and not needs_factoring(working):
        leaving = best(forest, queue)
        lap(dual.laps, SELECT)
        if leaving == NONE:
            return OPTIMAL
        scale = open_row(problem, forest, working, row, leaving)
        largest = _weigh(forest, working, row, dual, leaving, scale)
        counts[SCANNED] += 40 + 2 * row.lengths[NODES] + 10 * working.counts[SHIFTED]
        rank, outcome = rank_of(forest, queue, leaving), RESTORED
        if rank < queue.top[0] - _RANK_MARGIN:
            place(queue, leaving, rank)
        else:
            _complete(problem, forest, working, row, leaving)
            lap(dual.laps, ROW)
            outcome = _restore_feasibility(
                problem, forest, working, direction, row, dual, leaving, scale, RATE_NOISE * largest
            )
        counts[SCANNED] += (row.lengths[GATHERED] + dual.part.lengths[GATHERED]) // 2
        row.lengths[GATHERED] = dual.part.lengths[GATHERED] = 0
        if outcome != BLOCKED:
            clear_row(row)
            lap(dual.laps, ROW)
        if outcome != RESTORED:
            place(queue, leaving, 0)
            return outcome
    return PAUSED


@step
def _weigh(forest: Forest, working: WorkingBasis, row: Row, dual: DualWorkspace, basic: int, scale: float) -> float:
    """Note the opened row's true weight. Returns its largest share at a type II root, or 0 if it has none."""
    start, ends, largest = dual.adjacency.start, 0, 0.0
    for position in range(row.lengths[NODES]):
        ends += signed(start[2 * row.nodes[position] + 2] - start[2 * row.nodes[position]])
    weight = max(row.lengths[NODES], ends / _HUB_ENDS)
    for position in range(working.counts[SHIFTED]):
        weight += working.shift[position] ** 2 * forest.tree.size[working.root_at[working.shifted[position]]]
        largest = max(largest, abs(working.shift[position]))
    dual.queue.extra[basic] = max(0.0, weight * scale**2 - own_weight(forest, basic))
    return largest


@step
def _is_short(forest: Forest, working: WorkingBasis, dual: DualWorkspace, basic: int, heaviest: float) -> bool:
    """Of the row opened in `dual.part`. Trees with small shares weigh little, and yet must be scanned."""
    nodes = dual.part.lengths[NODES]
    for position in range(working.counts[SHIFTED]):
        nodes += forest.tree.size[working.root_at[working.shifted[position]]]
    return max(nodes, own_weight(forest, basic) + dual.queue.extra[basic]) <= heaviest


@step
def _complete(problem: Subproblem, forest: Forest, working: WorkingBasis, row: Row, basic: int) -> None:
    if working.counts[SHIFTED]:
        complete_row(forest, working, row, basic)
    if len(problem.set_state):
        gather_sets(problem, row)


@step
def _restore_feasibility(
    problem: Subproblem,
    forest: Forest,
    working: WorkingBasis,
    direction: Direction,
    row: Row,
    dual: DualWorkspace,
    basic: int,
    scale: float,
    noise: float,
) -> int:
    """Pivot until `basic` has left the basis at its bound. `row` is its row, and `dual.part` a row that is merged in.

    Each turn lists the candidates of the whole row if `is_fresh`, and otherwise only those of the last part. It chooses
    one to enter, and exchanges it for a blocking variable whose row weighs at most `heaviest`, or else for `basic`.
    """
    found, counts, column = dual.candidates, dual.counts, column_of(problem, forest, basic)
    gauge, is_above = forest.unit[basic] * scale, infeasibility(forest, basic) > 0  # its flow for each unit of share
    sense = 1 if is_above == (gauge > 0) else -1
    bound = forest.high[basic] if is_above else forest.low[basic]
    is_long = row.lengths[NODES] >= _LONG_ROW
    heaviest = is_long * row.lengths[NODES] / 2
    reserve = np.sqrt(np.sqrt(row.lengths[NODES])) if is_long else 1.0  # times the infeasibility is listed at first
    dual_step, merges, retaken, is_fresh = 0.0, 0, 0, True
    while True:
        beyond = max((sense * (forest.value[basic] - bound) - dual.queue.slack * np.sign(gauge)) / gauge, _TRACE)
        if is_fresh:
            restart(found, reserve * beyond)
        part = row if is_fresh else dual.part
        scanned = gather(problem, forest, dual.adjacency, row.rho, part, found, sense, beyond * is_fresh, noise)
        counts[SCANNED] += scanned
        clear_row(dual.part)
        chosen, flips, ties = choose(problem, found, beyond, dual_step, merges > 0)
        retaken += ties if merges and ties > _MANY_TIES else 0
        lap(dual.laps, RATIO_TEST)
        if chosen == NONE and limit_of(found) == NO_LIMIT:
            for position in range(row.lengths[NODES]):
                row.rho[row.nodes[position]] *= sense
            return BLOCKED
        if chosen != NONE:
            entering, rate = signed(found.table[chosen, COLUMN]), abs(found.table[chosen, ALPHA])
            sign, start = course(problem, forest, entering, found.table[chosen, ALPHA])
            if found.table[chosen, RATIO] <= dual_step:  # its reduced cost may have the wrong sign, and is made zero
                shift_cost(problem, forest, entering, sign * dual_step * rate)
                counts[DEGENERATE] += 1
            dual_step = max(dual_step, found.table[chosen, RATIO])
            flip_and_aim(problem, forest, working, direction, dual, flips, entering, sign)
            speed = direction.sent[basic] * forest.unit[basic]
            if not abs(speed * sense + rate * gauge) <= _AGREEMENT * abs(rate * gauge):
                clear(direction)
                return INACCURATE
            length = (bound - forest.value[basic]) / speed
            may_merge = heaviest > 0 and merges < row.lengths[NODES] and retaken < len(found.heap)
            stop, shorter, backwards = basic, length, not working.counts[ORDER]  # with basic sets, it lengthens rows
            if may_merge and not needs_factoring(working):
                stop, shorter = find_block(forest, direction, dual.queue, basic, length, heaviest, backwards)
            lap(dual.laps, FLOWS)
            leaving, scale = _open_leaving(problem, forest, working, dual, stop, basic, scale, merges > 0, heaviest)
            sent, length = direction.sent[leaving], length if leaving == basic else shorter
            at_upper = is_above if leaving == basic else sent * forest.unit[leaving] > 0
            if leaving != basic:
                _complete(problem, forest, working, dual.part, leaving)
                _merge(problem, forest, row, dual, sense * rate * scale / sent, sense * dual_step, merges == 0)
                merges += 1
            else:
                clear_row(dual.part)
                _move_potentials(forest, row, sense * dual_step)
            lap(dual.laps, ROW)
            exchange(problem, forest, working, direction, dual, entering, sign, start, length, leaving, at_upper, scale)
            lap(dual.laps, EXCHANGE)
            if leaving == basic:
                counts[SCANNED] += 8 * retaken
                return RESTORED
            if 0 <= column < len(problem.arcs.state):  # a reversed path may have passed it to its other end
                tail = signed(problem.arcs.tail[column])
                basic = tail if forest.arc[tail] == column else signed(problem.arcs.head[column])
        is_fresh = chosen == NONE or 2 * found.counts[LISTED] >= len(found.heap)
        if is_fresh:
            reserve *= 4
            gather_sets(problem, row)


@step
def _open_leaving(
    problem: Subproblem,
    forest: Forest,
    working: WorkingBasis,
    dual: DualWorkspace,
    blocking: int,
    basic: int,
    scale: float,
    has_merged: bool,
    heaviest: float,
) -> tuple[int, float]:
    """The variable that leaves, and its row's scale: `blocking`, unless its row turns out to be long after all."""
    for leaving in (blocking, basic):
        if leaving != basic or (len(problem.set_state) and (has_merged or blocking != basic)):
            clear_row(dual.part)
            scale = open_row(problem, forest, working, dual.part, leaving)
            _weigh(forest, working, dual.part, dual, leaving, scale)
        if leaving == basic or _is_short(forest, working, dual, leaving, heaviest):
            break
    return leaving, scale


@step
def _move_potentials(forest: Forest, row: Row, dual_step: float) -> None:
    for position in range(row.lengths[NODES] if dual_step else 0):
        forest.potential[row.nodes[position]] += dual_step * row.rho[row.nodes[position]]


@step
def _merge(
    problem: Subproblem, forest: Forest, row: Row, dual: DualWorkspace, factor: float, dual_step: float, is_first: bool
) -> None:
    """Add a multiple of `dual.part` to the row, and leave the potentials where the dual step has taken them."""
    part, found = dual.part, dual.candidates
    for position in range(row.lengths[NODES] if is_first else 0):
        row.rho[row.nodes[position]] = row.rho[row.nodes[position]] or _TRACE
    now = found.counts[BASE] + found.counts[LISTED]
    for position in range(part.lengths[NODES]):
        node = part.nodes[position]
        if part.rho[node]:
            if not row.rho[node]:
                row.nodes[row.lengths[NODES]] = node
                row.lengths[NODES] += 1
            row.rho[node], found.changed[node] = clean_sum(row.rho[node], factor * part.rho[node]) or _TRACE, now
            forest.potential[node] -= dual_step * factor * part.rho[node]
    for position in range(part.lengths[SETS]):
        index = part.sets[position]
        part.outflow[position] = dot_line(problem.by_set, index, row.rho)
        found.changed[len(forest.potential) + index] = now
        part.lengths[GATHERED] += 2 + problem.by_set.start[index + 1] - problem.by_set.start[index]
    dual.counts[MERGED] += 1
    dual.counts[SCANNED] += 40 + 4 * part.lengths[NODES]
