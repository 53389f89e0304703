"""The smaller program, and the way from its flows and prices to those of the whole. No basis is carried back.

Unlike the network's presolve, this one never guesses, so it also carries certificates back.
"""

import numpy as np

from netpivot.engine.core.matrix import SparseMatrix, from_lengths, transposed_product
from netpivot.engine.core.run import Run
from netpivot.engine.model.matrix_form import TRACE, MatrixForm
from netpivot.engine.reduction.ledger import (
    BOUNDED,
    COLUMN,
    COLUMN_NOTES,
    COMBINED,
    COST,
    FIXED,
    FORCED,
    GONE,
    KIND,
    NOTED,
    OF_COLUMN,
    OF_ROW,
    ROW,
    ROW_NOTES,
    SHIFT,
    STEPS,
    SUPPLY,
    TAKEN_UPPER,
    UPPER,
    VISITS,
    Rewriting,
    first_in,
    make_rewriting,
    next_in,
)  # fmt: skip
from netpivot.engine.reduction.parallel import combine_parallel_rows
from netpivot.engine.reduction.rows import sweep
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import entry, signed, step

SPENT = 0.01  # the sweeps end with one that takes out less than this share of the rows
VISIT_WORK = 5


class Reduced:
    """Minimize `cost` x subject to `matrix` x = `supply` and 0 <= x <= `upper`. `rows` are those that are left."""

    def __init__(self, form: MatrixForm, run: Run, is_wanted: bool = True) -> None:
        self.matrix, self.cost, self.upper, self.supply = form.matrix, form.cost, form.upper, form.supply
        self.rows = np.arange(len(form.supply))
        self._lp: Rewriting | None = None
        if not is_wanted:
            return
        with run.timing("presolve"):
            lp, before = make_rewriting(form.matrix, form.cost, form.upper, form.supply), -np.inf
            combine_parallel_rows(form.matrix, lp)
            while lp.counts[STEPS] - before > SPENT * len(form.supply):
                before = lp.counts[STEPS]
                sweep(lp)
            if lp.counts[STEPS] > SPENT * len(form.supply):
                self._take(lp)
        run.spend(VISIT_WORK * (len(form.matrix.row) + lp.counts[VISITS]))

    def _take(self, lp: Rewriting) -> None:
        of_rows, of_columns = lp.length[ROW, : len(lp.supply)], lp.length[COLUMN, : len(lp.cost)]
        is_kept = (of_rows > 0) | ((of_rows == 0) & (lp.supply != 0))
        self.rows, self._columns = np.flatnonzero(is_kept), np.flatnonzero(of_columns != GONE)
        entries = int((length := of_columns[self._columns]).sum())
        self.matrix = from_lengths(length, np.empty(entries, np.uint32), np.empty(entries), len(self.rows))
        _copy_columns(lp, self._columns, np.cumsum(is_kept) - 1, self.matrix)
        self.cost, self.upper, self.supply = lp.cost[self._columns], lp.upper[self._columns], lp.supply[self.rows]
        self._lp = lp._replace(line=lp.line[:0].copy(), value=lp.value[:0].copy())

    def restored(self, x: Array, y: Array, with_costs: bool = True) -> tuple[Array, Array]:
        """Without costs, y is Farkas's weights."""
        if (lp := self._lp) is None:
            return x, y
        (flow, reduced), price = np.zeros((2, len(lp.cost))), np.zeros(len(lp.supply))
        transposed_product(self.matrix, y, priced := np.empty(len(self.cost)))
        flow[self._columns], reduced[self._columns], price[self.rows] = (
            x[: len(priced)],
            with_costs * self.cost - priced,
            y,
        )
        _undo(lp, flow, reduced, price, float(with_costs))
        return flow, price


@entry
def _copy_columns(lp: Rewriting, columns: Array, number: Array, matrix: SparseMatrix) -> None:
    position = 0
    for column in columns:
        own = first_in(lp, COLUMN, column)
        while own != NONE:
            matrix.row[position], matrix.value[position] = number[lp.line[own, ROW]], lp.value[own]
            position, own = position + 1, next_in(lp, COLUMN, own)


@entry
def _undo(lp: Rewriting, x: Array, reduced: Array, y: Array, with_costs: float) -> None:
    end = lp.counts[NOTED]
    for own in range(lp.counts[STEPS] - 1, -1, -1):
        kind, row, column = lp.steps[own, KIND], lp.steps[own, OF_ROW], lp.steps[own, OF_COLUMN]
        first, middle = signed(lp.steps[own, ROW_NOTES]), signed(lp.steps[own, COLUMN_NOTES])
        left = with_costs * lp.numbers[own, COST]  # of the column's cost, after its other rows' prices
        for noted in range(middle, end):
            left -= lp.noted_value[noted] * y[lp.noted_line[noted]]
        if kind == FIXED:
            x[column], reduced[column] = lp.numbers[own, SUPPLY], left
        elif kind == FORCED:
            for noted in range(first, middle):
                y[row] += (
                    min(reduced[lp.noted_line[noted]] - lp.noted_value[noted] * y[row], 0.0) / lp.noted_value[noted]
                )
            for noted in range(first, middle):
                reduced[lp.noted_line[noted]] -= lp.noted_value[noted] * y[row]
        elif kind == COMBINED:
            y[column] -= lp.numbers[own, 0] * y[row]
        elif kind == BOUNDED:
            _return_bounds(lp, own, x, reduced, y)
        else:
            y[row] = left / _solve_for(lp, own, x)
        end = first


@step
def _solve_for(lp: Rewriting, own: int, x: Array) -> float:
    """Returns the pivot. The column has no reduced cost, and is kept off its bounds so that a crossover takes it."""
    column, left, pivot = lp.steps[own, OF_COLUMN], lp.numbers[own, SUPPLY], 1.0
    for noted in range(lp.steps[own, ROW_NOTES], lp.steps[own, COLUMN_NOTES]):
        left -= lp.noted_value[noted] * x[lp.noted_line[noted]]
        pivot = lp.noted_value[noted] if lp.noted_line[noted] == column else pivot
    x[column] = min(max(left / pivot, TRACE), lp.numbers[own, UPPER] * (1 - TRACE))
    return pivot


@step
def _return_bounds(lp: Rewriting, own: int, x: Array, reduced: Array, y: Array) -> None:
    """If the column rests on a bound that was the other one's, then that one rests there, with the reduced cost."""
    row = lp.steps[own, OF_ROW]
    kept = lp.steps[own, OF_COLUMN]
    first = signed(lp.steps[own + 1, ROW_NOTES])
    mine, theirs = (first, first + 1) if lp.noted_line[first] == kept else (first + 1, first)
    other, shift, upper = lp.noted_line[theirs], lp.numbers[own, SHIFT], lp.numbers[own + 1, UPPER]
    if (x[kept] == 0 and shift > 0) or x[kept] >= lp.numbers[own, TAKEN_UPPER] * (1 - TRACE / 2):
        rise = reduced[kept] / lp.noted_value[mine]
        y[row], reduced[kept], reduced[other] = y[row] + rise, 0.0, -rise * lp.noted_value[theirs]
        x[other] = upper if 2 * x[other] > upper else 0.0
    x[kept] += shift
