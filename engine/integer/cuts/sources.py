"""Sums of rows that are worth rounding: along paths of rows, and from the tableau."""

import numpy as np

from netpivot.engine.core.scatter import scattered
from netpivot.engine.core.tolerances import RATE_NOISE
from netpivot.engine.integer.cuts.rounding import Separation, open_separation, round_total
from netpivot.engine.integer.cuts.sums import add_row, clear, is_full
from netpivot.engine.integer.factors import lu_of
from netpivot.engine.integer.program import CONTINUOUS, CUT, INTEGER, INTEGRALITY, NODE
from netpivot.engine.integer.simplex import WORK, Simplex, live_slots, open_simplex, visits_of
from netpivot.engine.simplex.lu_dual.pivot import LISTED, find_row
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import entry, signed, step

LONGEST_PATH = 8  # rows
LEAST_FRACTION = 0.01  # of a basic column, from a whole number, for its row of the tableau
WIDEST_FACTORS = 1e6  # between the rows of a sum
WIDEST_RATIO = 1e4  # by which a row may be multiplied or divided, to cancel a flow on a path
CANCELLED = 1e-9  # an entry of a sum that is this small needs no further row


@entry
def round_paths(lp_words: Array, words: Array, rows: Array, used: Array, until: float) -> None:
    """From each of these rows on, add the row that cancels the flow furthest from its bounds, until a cut is found."""
    lp, own = open_simplex(lp_words), open_separation(words)
    for first in rows:
        if lp.status[WORK] >= until or is_full(own.pool):
            break
        row, factor = signed(first), 1.0
        for _ in range(LONGEST_PATH):
            add_row(lp, own.total, row, factor)
            used[row] = first
            if round_total(lp_words, words, 1.0) | round_total(lp_words, words, -1.0):
                break
            row, factor = _next_row(lp, own, used, first)
            if row == NONE:
                break
        clear(own.total)


@step
def _next_row(lp: Simplex, own: Separation, used: Array, first: int) -> tuple[int, float]:
    program, matrix, chosen, factor, furthest = own.program, own.program.by_column, NONE, 0.0, INTEGRALITY
    for column in own.total.listed[: own.total.length[0]]:
        if column >= len(own.guard) or abs(own.total.value[column]) < CANCELLED or program.kind[column] >= INTEGER:
            continue
        value, switch = lp.value[column], own.guard[column]
        room = min(value - lp.lower[column], lp.upper[column] * (lp.value[switch] if switch >= 0 else 1.0) - value)
        for position in range(matrix.start[column], matrix.start[column + 1] if room > furthest / 2 else 0):
            row, ratio = matrix.row[position], -own.total.value[column] / matrix.value[position]
            worth = room * (1.0 if program.role[row] == NODE else 0.5) * (1 + 0.01 * scattered(row + first))
            is_usable = used[row] != first and program.role[row] != CUT and 1 / WIDEST_RATIO < abs(ratio) < WIDEST_RATIO
            if is_usable and worth > furthest and (program.role[row] == NODE or not lp.is_basic[len(own.guard) + row]):
                chosen, factor, furthest = signed(row), ratio, worth
    return chosen, factor


@entry
def round_tableau(lp_words: Array, words: Array, is_wanted: Array, until: float) -> None:
    """The rows of these basic columns."""
    lp, own = open_simplex(lp_words), open_separation(words)
    lu, space = lu_of(lp.factoring), lp.space
    for slot in range(live_slots(lu)):
        column = lu.column_at[slot]
        if not 0 <= column < len(is_wanted) or not is_wanted[column] or own.program.kind[column] == CONTINUOUS:
            continue
        if (
            lp.status[WORK] >= until
            or is_full(own.pool)
            or lu.marks[live_slots(lu) - len(lu.row_at), 0] + len(lu.column_at) > len(lu.place)
        ):
            break
        visits, largest = visits_of(lu), 0.0
        find_row(lu, space, slot)
        lp.status[WORK] += visits_of(lu) - visits
        for value in space.value[: space.counts[LISTED]]:
            largest = max(largest, abs(value))
        if largest < WIDEST_FACTORS and space.counts[LISTED] < own.pool.longest:
            for place in range(space.counts[LISTED]):
                if abs(space.value[place]) > RATE_NOISE * largest:
                    add_row(lp, own.total, lu.row_at[space.place[place]], space.value[place])
            if not round_total(lp_words, words, 1.0):
                round_total(lp_words, words, -1.0)
            clear(own.total)


def wanted_rows(kind: Array, x: Array, most: int) -> Array:
    """By column: the whole ones that are furthest from a whole value."""
    fraction = np.where(kind >= INTEGER, np.abs(x - np.rint(x)), 0.0)
    columns, is_wanted = np.flatnonzero(fraction > LEAST_FRACTION), np.zeros(len(x), np.bool_)
    is_wanted[columns[np.argsort(-fraction[columns], kind="stable")[:most]]] = True
    return is_wanted
