"""Queries of the parametric dual simplex about one optimum, with the factoring that the long ones need."""

import threading
from typing import NamedTuple

import numpy as np

from netpivot.engine.core.outcome import OPTIMAL, PAUSED, WORK_BETWEEN_CHECKS
from netpivot.engine.kept.optimum import Optimum
from netpivot.engine.kept.parametric import (
    ABOVE,
    BELOW,
    COLUMN,
    FIELDS,
    FURTHEST,
    HIGH_RATE,
    IS_PINNED,
    LENGTH,
    LOW_RATE,
    NEXT,
    QUERY_PIVOTS,
    SLOPE,
    SLOT,
    Probe,
    run_queries,
)
from netpivot.engine.kept.tableau import CALL_WORK, lu_columns
from netpivot.engine.simplex.lu_dual.lu import Lu, factored
from netpivot.engine.simplex.lu_dual.pivot import make_workspace
from netpivot.engine.simplex.lu_dual.ratio_test import REDUCED, PivotRow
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
        self.optimum, self._lock, count = optimum, threading.Lock(), len(optimum.cost)
        self._lu, slots, self._factor_work = factored(optimum.form.matrix, optimum.basic)
        record = np.zeros((count, FIELDS))
        record[:, BELOW], record[:, ABOVE] = optimum.value - optimum.lower, optimum.upper - optimum.value
        record[:, REDUCED], record[:, SLOT], record[optimum.basic, SLOT] = optimum.reduced, NONE, slots
        row = PivotRow(record, np.empty(count + 1, np.uint32), np.empty((0, 4)))
        self._probe = Probe(
            lu_columns(optimum.form, optimum.cost, row), make_workspace(len(slots)), record.copy(),
            self._lu.column_at.copy(), *np.empty((2, count), np.uint32), np.zeros(5, np.int64),
        )  # fmt: skip
        self._is_clean = True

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
        with self._lock:
            self._answer(queries)
        return Slopes(queries[own, SLOPE] * abs(self.optimum.form.objective_unit) / unit, queries[own, LENGTH] * unit)

    def _answer(self, queries: Array) -> None:
        probe, lu, work = self._probe, self._lu, self._factor_work
        probe.counts.fill(0)
        while probe.counts[NEXT] < len(queries):
            if lu is self._lu and not self._is_clean:
                self._restore()
            self._is_clean = False
            ending = PAUSED
            while ending != OPTIMAL:
                limits = WORK_BETWEEN_CHECKS // 4, int(work + CALL_WORK + len(probe.touched))
                ending = run_queries(probe, lu, queries, lu is not self._lu, *limits)
                if probe.counts[QUERY_PIVOTS] > PIVOTS_PER_COLUMN * len(probe.touched):
                    raise SolverError("the pivots at this degenerate optimum do not end")
                if ending not in (OPTIMAL, PAUSED):
                    lu, work = self._refactored(lu)
            self._is_clean, lu, work = lu is self._lu, self._lu, self._factor_work

    def _refactored(self, lu: Lu) -> tuple[Lu, float]:
        basic = lu.column_at[lu.column_at != NONE]
        lu, slots, work = factored(self.optimum.form.matrix, basic)
        self._probe.columns.row.record[basic, SLOT] = slots
        return lu, work

    def _restore(self) -> None:
        """After a query that had factors of its own, or was interrupted."""
        probe = self._probe
        probe.columns.row.record[:], self._lu.column_at[:], self._lu.counts[:] = probe.at_optimum, probe.first_basis, 0
