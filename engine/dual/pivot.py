"""The pivot loop of the dual simplex.

A link beyond its bound leaves. The potentials rise along its row until some column can take up the excess.

Where the row is long, that column's flow mostly just pushes a nearby link over its bound, whose row would be the same
and a little more. So that link is exchanged on the way, its own short row is merged in, and the rise goes on. One scan
of the long row then serves many pivots. The potentials are only raised at the end: until then they are those of the
current basis.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.control import OPTIMAL, PAUSED
from netpivot.engine.core.lines import dot_line
from netpivot.engine.core.sparse import clean_sum
from netpivot.engine.core.tolerances import RATE_NOISE
from netpivot.engine.dual.adjacency import Adjacency, restate
from netpivot.engine.dual.candidates import (
    BASE,
    COLUMN,
    LISTED,
    NO_LIMIT,
    RATE,
    RISE,
    Candidates,
    gather,
    limit_of,
    restart,
)
from netpivot.engine.dual.queue import Queue, best, excess, offer, own_weight, place, rank_of
from netpivot.engine.dual.ratio_test import choose, find_block
from netpivot.engine.generalized.direction import Direction, add_column, advance, clear, find_direction
from netpivot.engine.generalized.exchange import change_basis
from netpivot.engine.generalized.forest import Forest, Problem, update_top
from netpivot.engine.generalized.pivot import put_at_bound
from netpivot.engine.generalized.pricing import lap, reduced_cost, set_state
from netpivot.engine.generalized.row import NODES, SETS, Row, clear_row, complete_row, gather_sets, open_row
from netpivot.engine.generalized.system import MOVED, SHIFTED, System, needs_factoring
from netpivot.engine.prepare.columns import GROUND
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import AT_LOWER, IDLE, NONE
from netpivot.kernels.jit import entry, signed, step, ticks

PIVOT_TYPES = ("dual", "merged", "flips", "degenerate")
PIVOTS, MERGED, FLIPS, DEGENERATE, SCANNED, CARRIED = range(6)  # the last two are work: on rows, and on columns
STEPS = ("select", "row", "ratio_test", "flows", "exchange")
SELECT, ROW, RATIO_TEST, FLOWS, EXCHANGE, LAST_LAP = range(6)
# Further results of the loop. BLOCKED: no column can mend a link, and the row that proves it is left in `row`.
# INACCURATE: a pivot's value by its row is not its value by its column.
BLOCKED, INACCURATE, MENDED = -3, -4, -5
_AGREEMENT = 1e-5
_RANK_MARGIN = 3  # a link whose row proves to be so many binary orders worse than the best waits its turn
_LONG_ROW = 32  # nodes from which rows are merged. A row is short if it weighs half as much at most
_TRACE = 1e-200  # the share of a node that is listed, but has none


class Dual(NamedTuple):
    adjacency: Adjacency
    queue: Queue
    candidates: Candidates
    part: Row  # the row of a link that is exchanged on the way
    counts: Array
    laps: Array  # processor cycles spent in each step


@entry
def queue_all(forest: Forest, queue: Queue) -> None:
    for link in range(len(queue.extra) - 1, 0, -1):
        offer(forest, queue, link)


@entry
def run_dual_pivots(
    problem: Problem, forest: Forest, system: System, direction: Direction, row: Row, dual: Dual, budget: int
) -> int:
    """After BLOCKED or INACCURATE, the link at fault is out of the queue."""
    counts, queue, dual.laps[LAST_LAP] = dual.counts, dual.queue, ticks()
    while counts[SCANNED] + counts[CARRIED] < budget and not needs_factoring(system):
        leaving = best(forest, queue)
        lap(dual.laps, SELECT)
        if leaving == NONE:
            return OPTIMAL
        scale = open_row(problem, forest, system, row, leaving)
        largest = _weigh(forest, system, row, queue, leaving, scale)
        counts[SCANNED] += 40 + 2 * row.lengths[NODES]
        rank, outcome = rank_of(forest, queue, leaving), MENDED
        if rank < queue.top[0] - _RANK_MARGIN:
            place(queue, leaving, rank)
        else:
            _complete(problem, forest, system, row, leaving)
            lap(dual.laps, ROW)
            outcome = _mend(problem, forest, system, direction, row, dual, leaving, scale, RATE_NOISE * largest)
        if outcome != BLOCKED:
            clear_row(row)
            lap(dual.laps, ROW)
        if outcome != MENDED:
            place(queue, leaving, 0)
            return outcome
    return PAUSED


@step
def _weigh(forest: Forest, system: System, row: Row, queue: Queue, link: int, scale: float) -> float:
    """Note the opened row's true weight. Returns its largest share at a type II root, or 0 if it has none."""
    weight, largest = float(row.lengths[NODES]), 0.0
    for position in range(system.counts[SHIFTED]):
        weight += system.shift[position] ** 2 * forest.tree.size[system.root_at[system.shifted[position]]]
        largest = max(largest, abs(system.shift[position]))
    queue.extra[link] = max(0.0, weight * scale**2 - own_weight(forest, link))
    return largest


@step
def _complete(problem: Problem, forest: Forest, system: System, row: Row, link: int) -> None:
    if system.counts[SHIFTED]:
        complete_row(forest, system, row, link)
    if len(problem.set_state):
        gather_sets(problem, row)


@step
def _mend(
    problem: Problem,
    forest: Forest,
    system: System,
    direction: Direction,
    row: Row,
    dual: Dual,
    link: int,
    scale: float,
    noise: float,
) -> int:
    """Pivot until `link` has left the basis at its bound."""
    found, counts, column = dual.candidates, dual.counts, _column_of(problem, forest, link)
    gauge, is_above = forest.unit[link] * scale, excess(forest, link) > 0  # its flow for each unit of share
    sense, bound = 1 if is_above == (gauge > 0) else -1, forest.high[link] if is_above else forest.low[link]
    is_long = row.lengths[NODES] >= _LONG_ROW
    heaviest = is_long * row.lengths[NODES] / 2
    reserve = np.sqrt(np.sqrt(row.lengths[NODES])) if is_long else 1.0  # so many times the excess is listed at first
    risen, merges, is_fresh = 0.0, 0, True
    while True:
        beyond = max((sense * (forest.value[link] - bound) - dual.queue.slack * np.sign(gauge)) / gauge, _TRACE)
        if is_fresh:
            restart(found, reserve * beyond)
        scanned = gather(
            problem,
            forest,
            dual.adjacency,
            row.share,
            row if is_fresh else dual.part,
            found,
            sense,
            beyond * is_fresh,
            noise,
        )
        counts[SCANNED] += scanned
        clear_row(dual.part)
        chosen, flips = choose(problem, found, beyond, risen, merges > 0)
        lap(dual.laps, RATIO_TEST)
        if chosen == NONE and limit_of(found) == NO_LIMIT:
            for position in range(row.lengths[NODES]):
                row.share[row.nodes[position]] *= sense
            return BLOCKED
        if chosen != NONE:
            entering, rate = signed(found.table[chosen, COLUMN]), abs(found.table[chosen, RATE])
            sign, start = _course(problem, forest, entering, found.table[chosen, RATE])
            if found.table[chosen, RISE] <= risen:  # its reduced cost may have the wrong sign, and is made zero
                _shift_cost(problem, forest, entering, sign * risen * rate)
                counts[DEGENERATE] += 1
            risen = max(risen, found.table[chosen, RISE])
            _flip_and_aim(problem, forest, system, direction, dual, flips, entering, sign)
            speed = direction.sent[link] * forest.unit[link]
            if not abs(speed * sense + rate * gauge) <= _AGREEMENT * abs(rate * gauge):
                clear(direction)
                return INACCURATE
            length = (bound - forest.value[link]) / speed
            may_merge = heaviest > 0 and merges < row.lengths[NODES] and not needs_factoring(system)
            stop, shorter = (
                find_block(forest, direction, dual.queue, link, length, heaviest) if may_merge else (link, length)
            )
            lap(dual.laps, FLOWS)
            for leaving in (stop, link):  # the stop's row may turn out to be long after all
                if leaving != link or (len(problem.set_state) and (merges or stop != link)):
                    clear_row(dual.part)
                    scale = open_row(problem, forest, system, dual.part, leaving)
                    _weigh(forest, system, dual.part, dual.queue, leaving, scale)
                if leaving == link or own_weight(forest, leaving) + dual.queue.extra[leaving] <= heaviest:
                    break
            sent, length = direction.sent[leaving], length if leaving == link else shorter
            at_upper = is_above if leaving == link else sent * forest.unit[leaving] > 0
            if leaving != link:
                _complete(problem, forest, system, dual.part, leaving)
                _merge(problem, forest, row, dual, sense * rate * scale / sent, sense * risen, merges == 0)
                merges += 1
            else:
                clear_row(dual.part)
                for position in range(row.lengths[NODES] if risen else 0):
                    forest.potential[row.nodes[position]] += sense * risen * row.share[row.nodes[position]]
            lap(dual.laps, ROW)
            _exchange(problem, forest, system, direction, dual, entering, sign, start, length, leaving, at_upper, scale)
            lap(dual.laps, EXCHANGE)
            if leaving == link:
                return MENDED
            if 0 <= column < len(problem.arcs.state):  # a reversed path may have passed it to its other end
                tail = signed(problem.arcs.tail[column])
                link = tail if forest.arc[tail] == column else signed(problem.arcs.head[column])
        is_fresh = chosen == NONE or 2 * found.counts[LISTED] >= len(found.heap)
        if is_fresh:
            reserve *= 4
            gather_sets(problem, row)


@step
def _column_of(problem: Problem, forest: Forest, link: int) -> int:
    """Negative for an artificial link."""
    return (
        signed(forest.arc[link])
        if link < len(forest.potential)
        else len(problem.arcs.state) + link - len(forest.potential)
    )


@step
def _merge(problem: Problem, forest: Forest, row: Row, dual: Dual, factor: float, risen: float, is_first: bool) -> None:
    """Add a multiple of `dual.part` to the row, and leave the potentials where the rise so far has taken them."""
    part, found = dual.part, dual.candidates
    for position in range(row.lengths[NODES] if is_first else 0):
        row.share[row.nodes[position]] = row.share[row.nodes[position]] or _TRACE
    now = found.counts[BASE] + found.counts[LISTED]
    for position in range(part.lengths[NODES]):
        node = part.nodes[position]
        if part.share[node]:
            if not row.share[node]:
                row.nodes[row.lengths[NODES]] = node
                row.lengths[NODES] += 1
            row.share[node], found.changed[node] = clean_sum(row.share[node], factor * part.share[node]) or _TRACE, now
            forest.potential[node] -= risen * factor * part.share[node]
    for position in range(part.lengths[SETS]):
        index = part.sets[position]
        part.outflow[position], found.changed[len(forest.potential) + index] = (
            dot_line(problem.by_set, index, row.share),
            now,
        )
    dual.counts[MERGED] += 1
    dual.counts[SCANNED] += 40 + 4 * part.lengths[NODES]


@step
def _flip_and_aim(
    problem: Problem,
    forest: Forest,
    system: System,
    direction: Direction,
    dual: Dual,
    flips: int,
    entering: int,
    sign: int,
) -> None:
    """Move the columns passed to their other bounds, and then find the entering column's direction."""
    found = dual.candidates
    for position in range(flips):
        column = signed(found.table[found.passed[position], COLUMN])
        way, start = _course(problem, forest, column, found.table[found.passed[position], RATE])
        put_at_bound(problem, forest, column, way > 0)
        add_column(problem, forest, direction, column, start - _course(problem, forest, column, 0.0)[1])
        if column < len(problem.arcs.state):
            restate(problem, dual.adjacency, column)
    dual.counts[FLIPS] += flips
    for stage in range(0 if flips else 1, 2):  # a loop, so that the direction is compiled once
        find_direction(problem, forest, system, direction, entering if stage else NONE, sign)
        moved = direction.length[0]
        dual.counts[CARRIED] += 2 * moved + 20 * system.counts[MOVED]
        if not stage:
            advance(forest, direction, 1.0)
            _offer_moved(forest, direction, dual.queue, moved)


@step
def _offer_moved(forest: Forest, direction: Direction, queue: Queue, moved: int) -> None:
    for position in range(moved):
        offer(forest, queue, direction.links[position])


@step
def _exchange(
    problem: Problem, forest: Forest, system: System, direction: Direction, dual: Dual,
    entering: int, sign: int, start: float, length: float, leaving: int, at_upper: bool, scale: float,
) -> None:  # fmt: skip
    arcs, moved, sent, column = (
        len(problem.arcs.state),
        direction.length[0],
        direction.sent[leaving],
        _column_of(problem, forest, leaving),
    )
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
        change_basis(problem, forest, system, entering, start + sign * length, leaving, sent / scale, sign)[1]
    )
    if joined != GROUND:
        update_top(forest, joined)
    taken = joined if entering < arcs else len(forest.potential) + entering - arcs
    dual.queue.extra[taken] = dual.queue.extra[leaving] / sent**2 if system.counts[MOVED] else 0.0
    offer(forest, dual.queue, taken)
    _offer_moved(forest, direction, dual.queue, moved)
    dual.counts[PIVOTS] += 1


@step
def _course(problem: Problem, forest: Forest, column: int, rate: float) -> tuple[int, float]:
    """Whether a candidate rises (1) or falls (-1), and its flow."""
    index = column - len(problem.arcs.state)
    if index >= 0:
        return 1 if rate > 0 else -1, forest.value[len(forest.potential) + index]
    return (1, problem.lower[column]) if problem.arcs.state[column] == AT_LOWER else (-1, problem.upper[column])


@step
def _shift_cost(problem: Problem, forest: Forest, column: int, wanted: float) -> None:
    change, index = wanted - reduced_cost(problem, forest.potential, column), column - len(problem.arcs.state)
    if index < 0:
        problem.arcs.cost[column] += change
    else:
        problem.set_cost[index] += change
