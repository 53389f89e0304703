"""The pivot loop of the dual simplex.

A link beyond its bound leaves. The potentials rise along its row until some column can take up the excess.

Where the row is long, that column's flow mostly just pushes a nearby link over its bound, whose row would be the same
and a little more. So that link is exchanged on the way, its own short row is merged in, and the rise goes on. One scan
of the long row then serves many pivots. The potentials are only raised at the end: until then they are those of the
current basis.
"""

import numpy as np

from netpivot.engine.core.control import OPTIMAL, PAUSED
from netpivot.engine.core.lines import dot_line
from netpivot.engine.core.sparse import clean_sum
from netpivot.engine.core.tolerances import RATE_NOISE
from netpivot.engine.dual.candidates import (
    BASE,
    COLUMN,
    LISTED,
    NO_LIMIT,
    RATE,
    RISE,
    gather,
    limit_of,
    restart,
)
from netpivot.engine.dual.moves import column_of, course, exchange, flip_and_aim, shift_cost
from netpivot.engine.dual.queue import Queue, best, excess, offer, own_weight, place, rank_of
from netpivot.engine.dual.ratio_test import choose, find_block
from netpivot.engine.dual.state import (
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
    Dual,
)
from netpivot.engine.generalized.direction import Direction, clear
from netpivot.engine.generalized.forest import Forest, Problem
from netpivot.engine.generalized.pricing import lap
from netpivot.engine.generalized.row import NODES, SETS, Row, clear_row, complete_row, gather_sets, open_row
from netpivot.engine.generalized.system import ORDER, SHIFTED, System, needs_factoring
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import entry, signed, step, ticks

# Further results of the loop. BLOCKED: no column can mend a link, and the row that proves it is left in `row`.
# INACCURATE: a pivot's value by its row is not its value by its column.
BLOCKED, INACCURATE, MENDED = -3, -4, -5
_AGREEMENT = 1e-5
_RANK_MARGIN = 3  # a link whose row proves to be so many binary orders worse than the best waits its turn
_HUB_ENDS = 24  # a row weighs at least one node for so many ends, which puts the scans of hubs off
_LONG_ROW = 32  # nodes from which rows are merged. A row is short if it weighs half as much at most
_TRACE = 1e-200  # the share of a node that is listed, but has none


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
        largest = _weigh(forest, system, row, dual, leaving, scale)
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
def _weigh(forest: Forest, system: System, row: Row, dual: Dual, link: int, scale: float) -> float:
    """Note the opened row's true weight. Returns its largest share at a type II root, or 0 if it has none."""
    start, ends, largest = dual.adjacency.start, 0, 0.0
    for position in range(row.lengths[NODES]):
        ends += signed(start[2 * row.nodes[position] + 2] - start[2 * row.nodes[position]])
    weight = max(row.lengths[NODES], ends / _HUB_ENDS)
    for position in range(system.counts[SHIFTED]):
        weight += system.shift[position] ** 2 * forest.tree.size[system.root_at[system.shifted[position]]]
        largest = max(largest, abs(system.shift[position]))
    dual.queue.extra[link] = max(0.0, weight * scale**2 - own_weight(forest, link))
    return largest


@step
def _is_short(forest: Forest, system: System, dual: Dual, link: int, heaviest: float) -> bool:
    """Of the row opened in `dual.part`. Trees with small shares weigh little, and yet must be scanned."""
    nodes = dual.part.lengths[NODES]
    for position in range(system.counts[SHIFTED]):
        nodes += forest.tree.size[system.root_at[system.shifted[position]]]
    return max(nodes, own_weight(forest, link) + dual.queue.extra[link]) <= heaviest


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
    found, counts, column = dual.candidates, dual.counts, column_of(problem, forest, link)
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
            sign, start = course(problem, forest, entering, found.table[chosen, RATE])
            if found.table[chosen, RISE] <= risen:  # its reduced cost may have the wrong sign, and is made zero
                shift_cost(problem, forest, entering, sign * risen * rate)
                counts[DEGENERATE] += 1
            risen = max(risen, found.table[chosen, RISE])
            flip_and_aim(problem, forest, system, direction, dual, flips, entering, sign)
            speed = direction.sent[link] * forest.unit[link]
            if not abs(speed * sense + rate * gauge) <= _AGREEMENT * abs(rate * gauge):
                clear(direction)
                return INACCURATE
            length = (bound - forest.value[link]) / speed
            may_merge = heaviest > 0 and merges < row.lengths[NODES] and not needs_factoring(system)
            stop, shorter, backwards = link, length, not system.counts[ORDER]  # with basic sets, it lengthens the rows
            if may_merge:
                stop, shorter = find_block(forest, direction, dual.queue, link, length, heaviest, backwards)
            lap(dual.laps, FLOWS)
            for leaving in (stop, link):  # the stop's row may turn out to be long after all
                if leaving != link or (len(problem.set_state) and (merges or stop != link)):
                    clear_row(dual.part)
                    scale = open_row(problem, forest, system, dual.part, leaving)
                    _weigh(forest, system, dual.part, dual, leaving, scale)
                if leaving == link or _is_short(forest, system, dual, leaving, heaviest):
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
            exchange(problem, forest, system, direction, dual, entering, sign, start, length, leaving, at_upper, scale)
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
