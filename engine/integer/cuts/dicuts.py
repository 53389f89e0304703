"""Sets of nodes whose demand the switches on the arcs into them do not cover (Ortega and Wolsey, 2003).

What reaches one demand d along an arc is at most d times its switch. If no flow within those limits meets the demand,
a least cut shows the set. The sum of its nodes' rows is then rounded, so gains and longer columns do no harm.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.integer.cuts.rounding import Separation, open_separation, round_total
from netpivot.engine.integer.cuts.sums import add_row, clear, is_full
from netpivot.engine.integer.program import NODE, IntegerProgram
from netpivot.engine.integer.simplex import WORK, Simplex, open_simplex
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import entry, signed, step

SHORT_BY = 0.002  # of a demand, from which it is not covered
LAYERS = 3  # nested sets for one demand. They share no arcs, and so spare rounds
_EMPTY = 1e-9


class Support(NamedTuple):
    """The columns in use, as pairs of opposite edges. The even one of each pair runs against the flow."""

    first: Array  # by row, and one for the ground: its first edge
    following: Array  # by edge, like the next two
    target: Array
    room: Array
    column: Array  # by pair, like `amount`
    amount: Array
    spare: Array  # by row, like the rest
    reached_by: Array
    visit: Array
    queue: Array


def make_support(rows: int, columns: int) -> Support:
    edges = np.empty(2 * columns, np.int32), np.empty(2 * columns, np.int32), np.empty(2 * columns)
    first, reached_by, visit, queue = np.zeros((4, rows + 1), np.int64)
    return Support(
        first, *edges, np.empty(columns, np.int32), np.empty(columns), np.empty(rows + 1), reached_by, visit, queue
    )


@entry
def round_dicuts(lp_words: Array, words: Array, graph: Support, rows: Array, sign: float, until: float) -> None:
    """For the demands at these rows. With a `sign` of -1 all is reversed, and they are supplies."""
    lp, own = open_simplex(lp_words), open_separation(words)
    program, pairs = own.program, _link(lp, own.program, graph, sign)
    for terminal in rows:
        if lp.status[WORK] >= until or is_full(own.pool):
            break
        demand = missing = -program.high[terminal] if sign > 0 else program.low[terminal]
        _set_rooms(lp, own, graph, pairs, demand, sign)
        source, reached = NONE, 0
        while missing > SHORT_BY * demand:
            graph.queue[0], graph.visit[terminal] = terminal, int(lp.status[WORK]) + 1  # a mark that is new
            source, reached = _search(lp, graph, 0, 1)
            if source == NONE:
                break
            missing -= _augment(graph, terminal, source, missing)
        added = 0
        for _ in range(LAYERS):
            if source != NONE or added == reached:
                break
            for row in graph.queue[added:reached]:
                add_row(lp, own.total, row, sign)
            if not round_total(lp_words, words, 1.0):
                break
            added = reached
            source, reached = _widen(own, graph, reached)
            if source == NONE:
                source, reached = _search(lp, graph, added, reached)
        clear(own.total)


@step
def _link(lp: Simplex, program: IntegerProgram, graph: Support, sign: float) -> int:
    matrix, ground, pairs = program.by_column, len(program.low), 0
    for row in range(ground + 1):
        graph.first[row] = NONE
    for column in range(len(program.cost)):
        tail, head, rate = ground, ground, 0.0
        for position in range(matrix.start[column], matrix.start[column + 1] if lp.value[column] > _EMPTY else 0):
            row, value = signed(matrix.row[position]), sign * matrix.value[position]
            if program.role[row] == NODE:
                tail, head, rate = (row, head, rate) if value > 0 else (tail, row, -value)
        if head != ground:
            graph.column[pairs], graph.amount[pairs] = column, rate * lp.value[column]
            for edge, start, end in ((2 * pairs, head, tail), (2 * pairs + 1, tail, head)):
                graph.target[edge], graph.following[edge], graph.first[start] = end, graph.first[start], edge
            pairs += 1
    lp.status[WORK] += 2 * len(program.cost)
    return pairs


@step
def _set_rooms(lp: Simplex, own: Separation, graph: Support, pairs: int, demand: float, sign: float) -> None:
    for pair in range(pairs):
        switch = own.guard[graph.column[pair]]
        graph.room[2 * pair] = min(graph.amount[pair], demand * lp.value[switch] if switch >= 0 else np.inf)
        graph.room[2 * pair + 1] = 0.0
    for row in range(len(own.program.low)):
        graph.spare[row] = own.program.high[row] if sign > 0 else -own.program.low[row]
    graph.spare[-1] = np.inf
    lp.status[WORK] += 2 * pairs + len(graph.spare)


@step
def _widen(own: Separation, graph: Support, reached: int) -> tuple[int, int]:
    """Queue the nodes from which the set's sum has an arc in. Returns one with supply, if any has, and how many."""
    matrix, mark = own.program.by_column, graph.visit[graph.queue[0]]
    for column in own.total.listed[: own.total.length[0]]:
        if column < len(own.guard) and own.total.value[column] < -_EMPTY:
            for row in matrix.row[matrix.start[column] : matrix.start[column + 1]]:
                if own.program.role[row] == NODE and graph.visit[row] != mark:
                    graph.visit[row], graph.queue[reached], reached = mark, row, reached + 1
                    if graph.spare[row] > _EMPTY:
                        return signed(row), reached
    return NONE, reached


@step
def _search(lp: Simplex, graph: Support, done: int, reached: int) -> tuple[int, int]:
    """Breadth first, to the nearest node with supply to spare. Also returns how many nodes it has queued."""
    mark = graph.visit[graph.queue[0]]
    while done < reached:
        edge, done = graph.first[graph.queue[done]], done + 1
        lp.status[WORK] += 4
        while edge != NONE:
            row = graph.target[edge]
            if graph.room[edge] > _EMPTY and graph.visit[row] != mark:
                graph.visit[row], graph.reached_by[row], graph.queue[reached], reached = mark, edge, row, reached + 1
                if graph.spare[row] > _EMPTY:
                    return row, reached
            edge, lp.status[WORK] = graph.following[edge], lp.status[WORK] + 3
    return NONE, reached


@step
def _augment(graph: Support, terminal: int, source: int, missing: float) -> float:
    amount, row = min(missing, graph.spare[source]), source
    while row != terminal:
        amount = min(amount, graph.room[graph.reached_by[row]])
        row = graph.target[graph.reached_by[row] ^ 1]
    graph.spare[source], row = graph.spare[source] - amount, source
    while row != terminal:
        edge = graph.reached_by[row]
        graph.room[edge], graph.room[edge ^ 1], row = (
            graph.room[edge] - amount,
            graph.room[edge ^ 1] + amount,
            graph.target[edge ^ 1],
        )
    return amount
