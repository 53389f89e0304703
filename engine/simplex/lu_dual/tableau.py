"""A basis of the whole program, with its flows and reduced costs: how it starts, and how it is recomputed."""

from dataclasses import dataclass

import numpy as np

from netpivot.engine.core.matrix import (
    add_column,
    dot_column,
    from_lengths,
    joined,
    lengths,
    transposed,
    transposed_product,
)
from netpivot.engine.core.scatter import scatter
from netpivot.engine.core.tolerances import ROUNDING
from netpivot.engine.model.matrix_form import TRACE
from netpivot.engine.reduction.reduced import Reduced
from netpivot.engine.simplex.lu_dual.lu import factored
from netpivot.engine.simplex.lu_dual.pivot import (
    UPPER,
    VALUE,
    WEIGHT,
    LuColumns,
    held_columns,
    make_basics,
    make_workspace,
    rate_all,
    solve_dense,
)
from netpivot.engine.simplex.lu_dual.ratio_test import DUAL_TOLERANCE, REDUCED, WAY, WIDTH, make_pivot_row
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import entry

# Of a cost's size plus a typical one's. A large one ends stalling soonest, and the next is only for what it has upset.
PERTURBATIONS = (1e-5, 1e-7)
MOST_PERTURBED = 100  # typical costs: a larger cost is perturbed no more than this one
PRIMAL_TOLERANCE = 1e-9  # of a typical supply
WRONG_SIGN = 10 * DUAL_TOLERANCE  # from which a recomputed reduced cost is put right
PROBES = 12  # solves, for the first weights of a given basis
WIDEST = 10.0  # a stand-in for a missing bound, as a multiple of all the supplies
REFRESH_WORK = 4  # work units for an entry of the matrix


@dataclass
class LuProgress:
    """All that the pivots need to go on."""

    basic: Array
    weight: Array | None  # None if they are yet to be estimated
    way: Array
    width: Array
    cost: Array
    widest: float  # or 0, once costs are shifted instead
    level: int  # of the perturbation


def first_position(lp: Reduced, y: Array, x: Array | None, basic: Array | None) -> LuProgress:
    """Without a basis, each row has its slack if that prices out, and otherwise an artificial variable."""
    count, rows = len(lp.cost), lp.matrix.rows
    weight = None
    if basic is None or len(basic) != rows:
        weight = np.ones(rows)
        basic = count + np.arange(rows)
        single = np.flatnonzero((lengths(lp.matrix) == 1) & (lp.cost == 0))
        single = single[y[lp.matrix.row[lp.matrix.start[single]]] == 0]
        single = single[np.argsort(lp.upper[single], kind="stable")]  # the widest comes last, and stays
        basic[lp.matrix.row[lp.matrix.start[single]]] = single
    way = np.append(np.ones(count) if x is None else np.where(2 * x > lp.upper, -1.0, 1.0), np.zeros(rows))
    way[basic] = 0.0
    cost = np.append(_perturbed(lp.cost, way, PERTURBATIONS[0]), y)
    return LuProgress(basic, weight, way, np.append(lp.upper, np.zeros(rows)), cost, _widest(lp), 0)


def _perturbed(cost: Array, way: Array, share: float) -> Array:
    return cost + share * (1 + np.minimum(np.abs(cost), MOST_PERTURBED)) * scatter(len(cost)) * way[: len(cost)]


def _widest(lp: Reduced) -> float:
    return WIDEST * float(np.abs(lp.supply).sum() or len(lp.supply) + 1.0)


class Tableau:
    def __init__(self, lp: Reduced, at: LuProgress) -> None:
        self.lp, self.widest, self._level, row = lp, at.widest, at.level, make_pivot_row(len(at.cost))
        row.record[:, WAY], row.record[:, WIDTH] = at.way, at.width
        rows = lp.matrix.rows
        artificials = from_lengths(np.ones(rows, int), np.arange(rows), np.ones(rows), rows)
        self.columns = LuColumns(joined(lp.matrix, artificials), transposed(lp.matrix), at.cost, row)
        self.basics, self.space = make_basics(rows, PRIMAL_TOLERANCE), make_workspace(rows)
        self.factor_work = self._factor(at.basic, np.ones(len(at.basic)) if at.weight is None else at.weight)
        if at.weight is None:
            self._estimate_weights()

    def _estimate_weights(self) -> None:
        """A row of the inverse times random signs has that row's squared length as its mean square."""
        rows = len(self.lu.row_at)
        signs = np.where(scatter(PROBES * rows) < 0.75, -1.0, 1.0).reshape(PROBES, rows)
        self.basics.record[:rows, WEIGHT] = np.maximum(
            sum(self._solved(own, False) ** 2 for own in signs) / PROBES, 1.0
        )
        self.space.vector.value[:], self.space.vector.bits[:] = 0.0, 0
        rate_all(self.basics)

    def position(self) -> LuProgress:
        record = self.columns.row.record
        return LuProgress(
            *held_columns(self.lu, self.basics),
            record[:, WAY].copy(),
            record[:, WIDTH].copy(),
            self.columns.cost,
            self.widest,
            self._level,
        )

    def forgive_more(self, factor: float) -> None:
        self.basics = self.basics._replace(slack=factor * self.basics.slack)

    def refresh(self) -> None:
        self.factor_work = self._factor(*held_columns(self.lu, self.basics))

    def _factor(self, basic: Array, weight: Array) -> float:
        """And recompute everything, with the reduced costs made feasible."""
        columns, record, rows = self.columns, self.basics.record, len(basic)
        self.lu, slots, work = factored(columns.matrix, basic)
        record[rows:], record[slots, WEIGHT] = (0.0, 0.0, 1.0), weight
        record[slots, UPPER], residual = columns.row.record[basic, WIDTH], self.lp.supply.copy()
        y = self.prices(columns.cost)
        noise = WRONG_SIGN * self.basics.slack / PRIMAL_TOLERANCE + ROUNDING * np.abs(y).max(initial=0)
        _rest_nonbasics(columns, y, noise, self.widest, residual)
        record[:rows, VALUE] = self._solved(residual[self.lu.row_at], False)
        rate_all(self.basics)
        for vector in self.space[:2]:
            vector.value.fill(0.0)
            vector.bits.fill(0)
        return work + REFRESH_WORK * len(columns.matrix.row)

    def _solved(self, by_slot: Array, transposed: bool) -> Array:
        vector = self.space.vector
        vector.value[: len(by_slot)], vector.value[len(by_slot) :], vector.bits[:] = by_slot, 0.0, -1
        solve_dense(self.lu, vector, transposed)
        return vector.value[: len(by_slot)]

    def prices(self, cost: Array) -> Array:
        """By row, just after a refresh."""
        return self._solved(cost[self.lu.column_at[: len(self.lu.row_at)]], True)[self.lu.slot_of]

    def true_prices(self) -> Array:
        """Likewise, without the perturbation."""
        return self.prices(np.append(self.lp.cost, self.columns.cost[len(self.lp.cost) :]))

    def perturb_less(self) -> bool:
        """False if the basis is optimal for the true costs, or the perturbation is as small as it gets."""
        lp, way = self.lp, self.columns.row.record[: len(self.lp.cost), WAY]
        transposed_product(lp.matrix, self.true_prices(), priced := np.empty(len(way)))
        if self._level + 1 == len(PERTURBATIONS) or ((lp.cost - priced) * way).min(initial=0) >= -WRONG_SIGN:
            return False
        self._level, self.widest = self._level + 1, _widest(lp)
        self.columns.cost[: len(way)] = _perturbed(lp.cost, way, PERTURBATIONS[self._level])
        return True

    def flows(self) -> Array:
        """By column of the form. The basic ones are strictly within their bounds, so that a crossover keeps them."""
        record, slots = self.columns.row.record, np.flatnonzero(self.lu.column_at != NONE)
        x = np.where(record[:, WAY] < 0, record[:, WIDTH], 0.0)
        value, upper = self.basics.record[slots, VALUE], self.basics.record[slots, UPPER]
        x[self.lu.column_at[slots]] = np.clip(value, TRACE, upper * (1 - TRACE))
        return x[: len(self.lp.cost)]

    def restore_bounds(self) -> bool:
        """True if any had been brought in. A column that rested on such a bound goes back to zero."""
        record = self.columns.row.record[: len(self.lp.cost)]
        narrowed, self.widest = record[:, WIDTH] != self.lp.upper, 0.0
        record[narrowed & (record[:, WAY] < 0), WAY], record[:, WIDTH] = 1.0, self.lp.upper
        return bool(narrowed.any())


@entry
def _rest_nonbasics(columns: LuColumns, y: Array, noise: float, widest: float, residual: Array) -> None:
    """A column that should move goes to its other bound, which is brought in to `widest` if it is further off.

    If `widest` is 0, a column without a bound has its cost shifted instead.
    """
    matrix, cost, record = columns.matrix, columns.cost, columns.row.record
    for column in range(len(cost) - matrix.rows):
        way = record[column, WAY]
        if way:
            reduced = cost[column] - dot_column(matrix, column, y)
            if way * reduced < -noise:
                if widest:
                    record[column, WIDTH] = min(record[column, WIDTH], widest)
                if record[column, WIDTH] < np.inf:
                    way = record[column, WAY] = -way
                else:
                    cost[column], reduced = cost[column] - reduced + PERTURBATIONS[-1], PERTURBATIONS[-1]
            record[column, REDUCED] = reduced
            if way < 0:
                add_column(matrix, column, -record[column, WIDTH], residual)
