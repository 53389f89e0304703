"""Queries of the parametric dual simplex about one optimum, with the factoring that the long ones need."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.outcome import OPTIMAL, WORK_BETWEEN_CHECKS
from netpivot.engine.kept.optimum import Optimum
from netpivot.engine.kept.parametric import (
    ABOVE,
    BELOW,
    BORROW,
    COLUMN,
    COUNTS,
    FIELDS,
    FURTHEST,
    HIGH_RATE,
    IS_MEAN,
    IS_PINNED,
    KEPT_UPDATES,
    LENGTH,
    LOW_RATE,
    NEXT,
    QUERY_PIVOTS,
    SLOPE,
    SLOT,
    Inquiry,
    run_queries,
)
from netpivot.engine.kept.tableau import CALL_WORK, lu_columns
from netpivot.engine.simplex.lu_dual.lu import UPDATES, Lu, factored, slots_for
from netpivot.engine.simplex.lu_dual.pivot import STALE, make_workspace
from netpivot.engine.simplex.lu_dual.ratio_test import REDUCED, PivotRow, make_pivot_row
from netpivot.engine.solution import SolverError
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE

PIVOTS_PER_COLUMN = 100  # in one query, after which it is taken to cycle


class Slopes(NamedTuple):
    """The objective's change for each unit of a parameter, and for how many units that holds."""

    slope: Array
    length: Array


class Ranging:
    def __init__(self, optimum: Optimum) -> None:
        self.optimum, self._columns = optimum, lu_columns(optimum.form, optimum.cost, make_pivot_row(0))

    def slopes(
        self, columns: Array, rates: tuple[float, float], unit: Array, with_lengths: bool, is_pinned: bool = False
    ) -> Slopes:
        """For a minimization, as the lower and the upper bound of each column move at these rates.

        `unit` is how much of the parameter one unit of each column is. Without lengths, those are only lower bounds.
        """
        distinct, own = np.unique(columns, return_inverse=True)
        queries = np.zeros((len(distinct), LENGTH + 1))
        queries[:, COLUMN], queries[:, [LOW_RATE, HIGH_RATE]] = distinct, rates
        queries[:, IS_PINNED], queries[:, FURTHEST] = is_pinned, np.inf if with_lengths else 0.0
        if len(queries):
            self._answer(queries)
        return Slopes(queries[own, SLOPE] * abs(self.optimum.form.objective_unit) / unit, queries[own, LENGTH] * unit)

    def gains(self, columns: Array, rises: Array) -> Array:
        """By how much the objective improves if a column's upper bound rises so far, for each by itself."""
        queries = np.zeros((len(columns), LENGTH + 1))
        queries[:, COLUMN], queries[:, [HIGH_RATE, IS_MEAN]], queries[:, FURTHEST] = columns, 1.0, rises
        self._answer(queries)
        return np.abs(queries[:, SLOPE] * rises * self.optimum.form.objective_unit)

    def _inquiry(self) -> Inquiry:
        """Still without a basis."""
        optimum, count, rows = self.optimum, len(self.optimum.cost), self.optimum.form.matrix.rows
        record = np.zeros((count, FIELDS))
        record[:, BELOW], record[:, ABOVE] = optimum.value - optimum.lower, optimum.upper - optimum.value
        record[:, REDUCED], record[:, SLOT] = optimum.reduced, NONE
        row = PivotRow(record, np.empty(count + 1, np.uint32), np.empty((0, 4)))
        return Inquiry(
            self._columns._replace(row=row), make_workspace(rows), optimum.reduced, record.copy(),
            kept_basis=np.empty(slots_for(rows), np.int32), is_infeasible=np.zeros(count, bool),
            touched=np.empty(count, np.uint32), movers=np.empty(count, np.uint32), counts=np.zeros(COUNTS, np.int64),
        )  # fmt: skip

    def _answer(self, queries: Array) -> None:
        inquiry, count, borrowed = self._inquiry(), len(self.optimum.cost), None
        try:
            lu, work = _factored(inquiry, self.optimum.basic, is_kept=True)
        except SolverError:  # the artificial variables hold the same prices, though queries then take more pivots
            lu, work = _factored(inquiry, np.arange(count - self.optimum.form.matrix.rows, count), is_kept=True)
        while inquiry.counts[NEXT] < len(queries):
            own = borrowed or lu
            ending = run_queries(inquiry, own, queries, own is borrowed, WORK_BETWEEN_CHECKS // 4, work)
            if inquiry.counts[QUERY_PIVOTS] > PIVOTS_PER_COLUMN * count:
                raise SolverError("the pivots at this degenerate optimum do not end")
            if ending == STALE:
                lu, work = _factored(inquiry, lu.column_at[lu.column_at != NONE], is_kept=True)
            elif ending == BORROW:
                borrowed = _factored(inquiry, own.column_at[own.column_at != NONE], is_kept=False)[0]
            elif ending == OPTIMAL and borrowed:
                inquiry.columns.row.record[:], lu.column_at[:], borrowed = inquiry.kept, inquiry.kept_basis, None
                lu.counts[UPDATES] = inquiry.counts[KEPT_UPDATES]


def _factored(inquiry: Inquiry, basic: Array, is_kept: bool) -> tuple[Lu, int]:
    """Also returns the work that it takes."""
    lu, slots, work = factored(inquiry.columns.matrix, basic)
    inquiry.columns.row.record[basic, SLOT] = slots
    if is_kept:
        inquiry.kept[basic, SLOT], inquiry.kept_basis[:], inquiry.counts[KEPT_UPDATES] = slots, lu.column_at, 0
    return lu, int(work + CALL_WORK)
