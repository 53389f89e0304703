"""Which column to branch on: by pseudocosts, made reliable by strong branching (Achterberg, Koch and Martin, 2005)."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.outcome import OPTIMAL, PAUSED
from netpivot.engine.integer.factors import lu_of
from netpivot.engine.integer.program import INTEGER, IntegerProgram
from netpivot.engine.integer.simplex import (
    COLUMN_WORK,
    OBJECTIVE,
    OFFSET,
    WORK,
    Simplex,
    basics_of,
    live_slots,
    pivot_for,
)
from netpivot.engine.simplex.lu_dual.lu import UPDATE_VISITS, UPDATES, Lu
from netpivot.engine.simplex.lu_dual.pivot import BLOCKED, UPPER, VALUE, empty, find_best, rate_slot
from netpivot.engine.simplex.lu_dual.ratio_test import WAY, WIDTH
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import signed, step, unsigned

DOWN, UP = range(2)
RELIABLE = 2  # observations of each side, before which a column is tried out
LOOKAHEAD = 4  # trials in a row without a better column, after which the best is taken
TRIAL_PASSES = 12  # of pivots, for each side of a trial
_LEAST_GAIN = 1e-6


class Branching(NamedTuple):
    gain: Array  # by column and side, with the totals in a last row: the objective's rise for each unit, summed
    seen: Array  # likewise, how many that is the sum of
    candidates: Array
    score: Array
    kept_columns: Array  # copies of the simplex's records, while a trial runs
    kept_basics: Array
    kept_slots: Array


def make_branching(simplex: Simplex, columns: int) -> Branching:
    records = simplex.columns.row.record, simplex.basics.record, simplex.factoring.lu.column_at
    lists = np.empty(columns, np.int64), np.empty(columns)
    return Branching._make([*np.zeros((2, columns + 1, 2)), *lists, *map(np.empty_like, records)])


@step
def observe(branching: Branching, column: int, side: int, gain: float) -> None:
    for own in (signed(column), len(branching.score)):
        branching.gain[own, side] += gain
        branching.seen[own, side] += 1


@step
def list_fractional(program: IntegerProgram, lp: Simplex, branching: Branching, tolerance: float) -> int:
    """Those of the highest kind that has any. Returns how many."""
    count, highest = 0, INTEGER
    for column in range(len(program.kind)):
        if lp.is_basic[column] and program.kind[column] >= highest:
            value = lp.value[column]
            if abs(value - np.rint(value)) > tolerance and lp.lower[column] < value < lp.upper[column]:
                count, highest = count * (program.kind[column] == highest), program.kind[column]
                branching.candidates[count], count = column, count + 1
    return count


@step
def _expected(branching: Branching, column: int, side: int) -> float:
    own = column if branching.seen[column, side] else len(branching.score)
    return branching.gain[own, side] / branching.seen[own, side] if branching.seen[own, side] else 1.0


@step
def _score(down: float, up: float) -> float:
    return max(down, _LEAST_GAIN) * max(up, _LEAST_GAIN)


@step
def choose_by_pseudocosts(
    words: Array, lp: Simplex, branching: Branching, count: int, room: float, until: float
) -> tuple[int, int]:
    """The column and the side to take first. `room` is up to the cutoff, and no trial begins from the work `until`."""
    for place in range(count):
        column = branching.candidates[place]
        fraction = lp.value[column] - np.floor(lp.value[column])
        down = fraction * _expected(branching, column, DOWN)
        up = (1 - fraction) * _expected(branching, column, UP)
        branching.score[place] = _score(down, up)
    chosen, side, best, misses, is_kept = NONE, UP, -1.0, 0, False
    for _ in range(count):
        place = 0
        for other in range(count):
            place = other if branching.score[other] > branching.score[place] else place
        column, branching.score[place] = branching.candidates[place], -1.0
        fraction = lp.value[column] - np.floor(lp.value[column])
        down = fraction * _expected(branching, column, DOWN)
        up = (1 - fraction) * _expected(branching, column, UP)
        if min(branching.seen[column, DOWN], branching.seen[column, UP]) < RELIABLE and lp.status[WORK] < until:
            if not is_kept:
                is_kept = True
                _keep(lp, branching)
            for way in range(2):
                gain = min(_trial(words, lp, branching, column, way), room)
                down, up = (gain, up) if way == DOWN else (down, gain)
                if gain < np.inf:
                    observe(branching, column, way, gain / (fraction if way == DOWN else 1 - fraction))
            if max(down, up) >= room:
                return column, DOWN if down < up else UP
        misses += 1
        if _score(down, up) > best:
            chosen = column
            side = DOWN if 2 * down < up and fraction < 0.5 else UP
            best = _score(down, up)
            misses = 0
        if misses == LOOKAHEAD:
            break
    return chosen, side


@step
def _copy_rows(source: Array, target: Array, count: int) -> None:
    source, target = source.reshape(-1)[: count * source.shape[1]], target.reshape(-1)
    for place in range(len(source)):
        target[place] = source[place]


@step
def _keep(lp: Simplex, branching: Branching) -> None:
    lu = lp.factoring.lu
    _copy_rows(lp.columns.row.record, branching.kept_columns, len(lp.cost))
    _copy_rows(lp.basics.record, branching.kept_basics, live_slots(lu))
    for slot in range(live_slots(lu)):
        branching.kept_slots[slot] = lu.column_at[slot]


@step
def _trial(words: Array, lp: Simplex, branching: Branching, column: int, side: int) -> float:
    """About what the branch adds to the objective. Updates only append to the factors, so they can be undone."""
    lu, own, record, slot = lu_of(lp.factoring), lp.basics.record, lp.columns.row.record, 0
    updates, visits, origin = lu.counts[UPDATES], lu.counts[UPDATE_VISITS], lp.origin[column]
    while lu.column_at[slot] != column:
        slot += 1
    below = np.floor(lp.value[column]) - origin
    shift, width = (0.0, below) if side == DOWN else (below + 1, own[slot, UPPER] - below - 1)
    own[slot, VALUE], lp.origin[column] = own[slot, VALUE] - shift, origin + shift
    own[slot, UPPER] = record[column, WIDTH] = width
    rate_slot(basics_of(lp), slot)
    find_best(lp.basics, slot >> 6)
    lu.counts[UPDATE_VISITS] = 0  # a trial that ended for want of fresh factors would say nothing
    ending = pivot_for(words, TRIAL_PASSES * len(lp.cost) + 3000)
    gain = np.inf if ending == BLOCKED else max(_objective(lp, lu) - lp.status[OBJECTIVE], 0.0)
    if ending not in (OPTIMAL, PAUSED):
        empty(lp.space.vector)
        empty(lp.space.overlap)
    for slot in range(live_slots(lu)):
        lu.column_at[slot] = branching.kept_slots[slot] if slot < len(lu.row_at) + updates else NONE
        lp.basics.merit[slot] = lp.basics.best[slot >> 6] = 0.0
    lu.counts[UPDATES], lu.counts[UPDATE_VISITS], lp.origin[column] = updates, visits, origin
    _copy_rows(branching.kept_columns, record, len(lp.cost))
    _copy_rows(branching.kept_basics, own, live_slots(lu))
    for other in range(len(lp.cost)):
        lp.columns.cost[other] = lp.cost[other]
    lp.status[WORK] += 2 * COLUMN_WORK * len(lp.cost)
    return gain


@step
def _objective(lp: Simplex, lu: Lu) -> float:
    record, total = lp.columns.row.record, lp.status[OFFSET]
    for column in range(len(lp.cost)):
        total += lp.cost[column] * (lp.origin[column] + (record[column, WIDTH] if record[column, WAY] < 0 else 0.0))
    for slot in range(live_slots(lu)):
        if lu.column_at[slot] != NONE:
            total += lp.cost[unsigned(lu.column_at[slot])] * lp.basics.record[slot, VALUE]
    return total
