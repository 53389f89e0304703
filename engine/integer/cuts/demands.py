"""Mixed dicuts in which each arc answers only for the demand that it can reach.

All that a set of nodes takes in for good has entered it by some arc for the last time. So each arc into the set can
count for no more than its flow, nor than its switch times the demand that can be reached from it within the set. In lot
sizing these are the (l, S) inequalities of Barany, Van Roy and Wolsey (1984), which describe one item completely.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.integer.cuts.rounding import LEAST_EFFICACY, Separation, open_separation
from netpivot.engine.integer.cuts.sums import add_term, is_full, store_cut
from netpivot.engine.integer.program import FEASIBILITY, NODE, IntegerProgram
from netpivot.engine.integer.simplex import WORK, Simplex, open_simplex
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import entry, signed, step

LARGEST_SET = 16
_NO_ARC = -2  # in place of a column's other end
LEAST_UNCOVERED = 1e-3  # the share of a set's net demand that the arcs must fall short by, for a cut


class Growing(NamedTuple):
    place: Array  # by row: its place in the set, or NONE
    rows: Array  # by place, like `reach`
    reach: Array  # no more demand can be reached from that node


def make_growing(rows: int) -> Growing:
    return Growing(np.full(rows, NONE), np.empty(LARGEST_SET, np.int64), np.empty(LARGEST_SET))


@entry
def cover_demands(lp_words: Array, words: Array, nodes: Growing, rows: Array, until: float) -> None:
    """From each of these rows, the set grows against the flow. The first cut that it gives is taken."""
    lp, own = open_simplex(lp_words), open_separation(words)
    for terminal in rows:
        if lp.status[WORK] >= until or is_full(own.pool):
            break
        row, size, demand, supply = signed(terminal), 0, 0.0, 0.0
        while row >= 0 and size < LARGEST_SET and own.program.high[row] < np.inf:
            demand += max(-own.program.high[row], 0.0)
            supply += max(own.program.high[row], 0.0)
            size += 1
            if not _join(lp, own.program, nodes, row, size, demand):
                break
            covered, row = _cover(lp, own, nodes, size, False)
            if covered < (1 - LEAST_UNCOVERED) * (demand - supply):
                _cover(lp, own, nodes, size, True)
                if store_cut(lp, own.program, own.cut, supply - demand, own.pool, LEAST_EFFICACY):
                    break
        for member in nodes.rows[:size]:
            nodes.place[member] = NONE


@step
def _other_end(program: IntegerProgram, column: int, row: int) -> tuple[int, float]:
    """The column's other node and its entry there: NONE without one, and _NO_ARC with several."""
    matrix, other, value = program.by_column, NONE, 0.0
    for position in range(matrix.start[column], matrix.start[column + 1]):
        if matrix.row[position] != row and program.role[matrix.row[position]] == NODE:
            other = signed(matrix.row[position]) if other == NONE else _NO_ARC
            value = matrix.value[position]
    return other, value


@step
def _join(lp: Simplex, program: IntegerProgram, nodes: Growing, row: int, size: int, demand: float) -> bool:
    """False if the node has a column that is no plain arc, so that flow might not be conserved within the set."""
    matrix, is_reached = program.by_row, False
    nodes.place[row], nodes.rows[size - 1], nodes.reach[size - 1] = size - 1, row, demand
    for position in range(matrix.start[row], matrix.start[row + 1]):
        column, value = matrix.row[position], matrix.value[position]
        other, opposite = _other_end(program, column, row)
        is_inner = other >= 0 and nodes.place[other] != NONE
        if other == _NO_ARC or lp.lower[column] < 0 or (is_inner and opposite != -value):
            return False
        is_reached |= is_inner and value < 0
    for place in range(size if is_reached else 0):
        nodes.reach[place] = demand
    return True


@step
def _cover(lp: Simplex, own: Separation, nodes: Growing, size: int, writes: bool) -> tuple[float, int]:
    """What the arcs into the set count for, and the node from which most comes without a switch limiting it."""
    matrix, covered, best, most = own.program.by_row, 0.0, NONE, FEASIBILITY
    for place in range(size):
        row = nodes.rows[place]
        lp.status[WORK] += 3 * (signed(matrix.start[row + 1]) - signed(matrix.start[row]))
        for position in range(matrix.start[row], matrix.start[row + 1]):
            column, rate = matrix.row[position], -matrix.value[position]
            if rate < 0 or not (writes or lp.value[column] > 0):
                continue
            other, _ = _other_end(own.program, column, row)
            if other != NONE and nodes.place[other] != NONE:
                continue
            switch, amount = own.guard[column], rate * lp.value[column]
            limit = min(nodes.reach[place], rate * lp.upper[column])
            is_limited = switch >= 0 and limit * lp.value[switch] <= amount + FEASIBILITY
            is_limited = is_limited and lp.value[switch] < 1 - FEASIBILITY
            covered += limit * lp.value[switch] if is_limited else amount
            if writes:
                add_term(own.cut, signed(switch) if is_limited else signed(column), -limit if is_limited else -rate)
            if not is_limited and other != NONE and amount * (1 + 3 * (switch < 0)) > most:
                best, most = other, amount * (1 + 3 * (switch < 0))
    return covered, best
