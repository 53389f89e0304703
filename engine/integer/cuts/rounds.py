"""Rounds of cuts at the root of a search."""

import numpy as np

from netpivot.engine.core.matrix import SparseMatrix, from_lengths, joined, lengths, only_columns
from netpivot.engine.integer.cuts.demands import cover_demands, make_growing
from netpivot.engine.integer.cuts.dicuts import make_support, round_dicuts
from netpivot.engine.integer.cuts.rounding import HANDLES, LEAST_EFFICACY, MOST_DIVISORS, SWITCH, Separation
from netpivot.engine.integer.cuts.sources import round_paths, round_tableau, wanted_rows
from netpivot.engine.integer.cuts.sums import CutPool, make_pool, make_sum
from netpivot.engine.integer.effort import CALL_WORK
from netpivot.engine.integer.guards import Guards, tightest
from netpivot.engine.integer.program import CUT, NODE
from netpivot.engine.integer.relaxation import LinearRelaxation
from netpivot.instances.arrays import Array

SEPARATION_PASSES = 60  # over the matrix, for each source of cuts in a round
MOST_CUTS = 100  # rounded ones in a round, beside one for every ten rows
# A source of denser cuts is only asked if the sparser ones have found fewer than so many. Dense cuts slow every pivot.
BEFORE_PATHS = 50
BEFORE_TABLEAU = 10
TABLEAU_TURN = 4  # every so many rounds, all sources are asked
FREE_ENTRIES = 1000  # that a round's cuts may have, however small the program


def find_cuts(lp: LinearRelaxation, guards: Guards, turn: int) -> tuple[SparseMatrix, Array]:
    """Cuts that remove the relaxation's optimum, as the columns of a matrix, and the least that each must add up to."""
    guard = tightest(guards, lp.x)
    bounds, lows = _implied_bounds(lp, guard)
    lp.effort.work += 10 * len(guard) + CALL_WORK
    if len(lows) > MOST_CUTS + len(lp.program.low) // 50:  # they are short and strong, so others can wait
        return bounds, lows
    cuts, low = _best_of(_rounded(lp, guard, turn), lp)
    return joined(bounds, cuts), np.append(lows, low)


def _implied_bounds(lp: LinearRelaxation, guard: Array) -> tuple[SparseMatrix, Array]:
    """A flow is at most its own bound times any switch that guards it."""
    columns = np.flatnonzero((guard >= 0) & (lp.x > 0) & (lp.lower == 0))
    limit = lp.upper[columns]
    is_violated = lp.x[columns] - limit * lp.x[guard[columns]] > 10 * LEAST_EFFICACY * limit
    columns, limit = columns[is_violated], limit[is_violated]
    pairs = np.column_stack([columns, guard[columns]])
    values = np.column_stack([-np.ones(len(limit)), limit])
    return from_lengths(np.full(len(limit), 2), pairs.ravel(), values.ravel(), len(guard)), np.zeros(len(limit))


def _rounded(lp: LinearRelaxation, guard: Array, turn: int) -> CutPool:
    program, columns, words = lp.program, len(lp.simplex.cost), lp.handle.words
    rows, budget = len(program.low), SEPARATION_PASSES * program.size() + 2 * CALL_WORK
    pool = make_pool(cuts=2 * rows + 10 * MOST_CUTS, entries=10 * program.size() + 10_000, longest=60 + len(guard) // 4)
    tables = np.empty((columns + 1, SWITCH + 1)), np.empty(MOST_DIVISORS)
    own = HANDLES.of(Separation(program, guard, make_sum(columns), make_sum(columns), *tables, pool))
    order = np.random.default_rng(turn).permutation(np.flatnonzero(program.role != CUT))
    is_node = program.role == NODE
    if has_guards := (guard >= 0).any():
        graph = make_support(rows, len(guard))
        demands = is_node & (program.high < 0)
        supplies = is_node & (program.low > 0)
        round_dicuts(words, own.words, graph, order[demands[order]], 1.0, lp.work + budget)
        round_dicuts(words, own.words, graph, order[supplies[order]], -1.0, lp.work + budget)
        cover_demands(words, own.words, make_growing(rows), order[demands[order]], lp.work + budget)
    asks_all = not has_guards or turn % TABLEAU_TURN == 0
    if asks_all or pool.length[0] < BEFORE_PATHS:
        is_start = is_node | (~lp.simplex.is_basic[len(guard) :] & (lengths(program.by_row) > 2))
        round_paths(words, own.words, order[is_start[order]], np.full(rows, -1), lp.work + budget)
    if asks_all or pool.length[0] < BEFORE_TABLEAU:
        round_tableau(words, own.words, wanted_rows(program.kind, lp.x, MOST_CUTS), lp.work + budget)
    lp.count_work()
    lp.effort.work += 3 * CALL_WORK
    return pool


def _best_of(pool: CutPool, lp: LinearRelaxation) -> tuple[SparseMatrix, Array]:
    """By their efficacy, without repeats, and with no more entries than half of what the program had without cuts."""
    program, count = lp.program, int(pool.length[0])
    matrix = SparseMatrix(pool.start[: count + 1], pool.column, pool.value, len(program.cost))
    distinct, length = np.unique(np.round(pool.mark[:count], 9), return_index=True)[1], lengths(matrix)
    best = distinct[np.argsort(-pool.efficacy[distinct], kind="stable")][: MOST_CUTS + len(program.low) // 10]
    best = best[np.cumsum(length[best]) <= FREE_ENTRIES + lengths(program.by_row)[program.role != CUT].sum() // 2]
    return only_columns(matrix, best), pool.low[best]
