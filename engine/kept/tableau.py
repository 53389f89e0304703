"""The arrays of a kept basis, and what is done to them between the compiled calls."""

import copy

import numpy as np

from netpivot.engine.core.matrix import only_columns, transposed
from netpivot.engine.core.outcome import WORK_BETWEEN_CHECKS
from netpivot.engine.core.scatter import scatter
from netpivot.engine.core.tolerances import PERTURBATION
from netpivot.engine.kept.form import TYPICAL_COST, KeptForm
from netpivot.engine.kept.numbers import ALL_FIELDS, Numbers
from netpivot.engine.kept.optimum import Optimum
from netpivot.engine.kept.step import (
    FACTOR_VISITS,
    IS_PAUSED,
    IS_PRICED,
    KEPT_HANDLES,
    LARGEST,
    LU_HANDLES,
    ROUND_WORK,
    SLICE,
    TAIL,
    Kept,
)
from netpivot.engine.model.farkas import without_noise
from netpivot.engine.proof.quick_decimal import structure_of
from netpivot.engine.simplex.lu_dual.lu import UPDATES, factored
from netpivot.engine.simplex.lu_dual.pivot import (
    WEIGHT,
    LuColumns,
    held_columns,
    listed_row,
    make_basics,
    make_workspace,
)
from netpivot.engine.simplex.lu_dual.ratio_test import WAY, PivotRow, make_pivot_row
from netpivot.instances.arrays import Array

CALL_WORK = 100_000  # what the Python around a factorization takes, in work units
SLICE_PASSES = 20  # over the matrix, between pauses. At the first pause, pivots that stall get perturbed costs


def lu_columns(form: KeptForm, cost: Array, row: PivotRow) -> LuColumns:
    return LuColumns(
        form.matrix, transposed(only_columns(form.matrix, np.arange(len(cost) - form.matrix.rows))), cost, row
    )


class KeptTableau:
    """It starts from an optimum for earlier numbers, and follows `numbers` from then on."""

    def __init__(self, optimum: Optimum, numbers: Numbers) -> None:
        form, rows, count = optimum.form, optimum.form.matrix.rows, len(optimum.cost)
        row, status = make_pivot_row(count), np.zeros(FACTOR_VISITS + 1)
        row.record[:, WAY] = np.where(optimum.value == optimum.upper, -1.0, 1.0)
        status[LARGEST], numbers.changed[0] = np.abs(optimum.value).max(), ALL_FIELDS
        status[SLICE] = min(CALL_WORK + SLICE_PASSES * len(form.matrix.row), WORK_BETWEEN_CHECKS // 4)
        kept = Kept(
            form, structure_of(numbers.base), numbers.fields, numbers.changed, lu_columns(form, np.empty(count), row),
            make_basics(rows, 0.0), make_workspace(rows), optimum.cost, optimum.lower, optimum.upper, optimum.value,
            is_basic=np.zeros(count, bool), price=np.zeros(rows), residual=np.zeros(rows), status=status,
        )  # fmt: skip
        self.kept, self.answer_length = KEPT_HANDLES.of(kept), len(form.column) + rows + TAIL
        self._factor(optimum.basic, np.ones(rows))

    def following(self, numbers: Numbers) -> "KeptTableau":
        """A copy, for a copy of its numbers. What no step writes to is shared."""
        other, kept = copy.copy(self), self.kept.value
        shared = kept.form, kept.form.matrix, kept.columns.by_row, *kept.structure[:-3], *self.lu.value.factors[:-1]
        known = {id(own): own for own in shared} | {id(kept.fields): numbers.fields, id(kept.changed): numbers.changed}
        other.kept = KEPT_HANDLES.of(copy.deepcopy(kept, known))
        other.lu = LU_HANDLES.of(copy.deepcopy(self.lu.value, known))
        return other

    @property
    def is_fresh(self) -> bool:
        return not self.lu.value.counts[UPDATES]

    def refactor(self) -> float:
        """Returns the work done. Raises SolverError if the basis is singular."""
        return self._factor(*held_columns(self.lu.value, self.kept.value.basics))

    def _factor(self, basic: Array, weight: Array) -> float:
        kept = self.kept.value
        lu, slots, work = factored(kept.form.matrix, basic)
        self.lu, kept.basics.record[:], kept.basics.record[slots, WEIGHT] = LU_HANDLES.of(lu), (0.0, 0.0, 1.0), weight
        for array in (kept.basics.merit, kept.basics.best, *kept.space.vector, *kept.space.overlap):
            array.fill(0)
        kept.status[FACTOR_VISITS] = work + CALL_WORK + 2 * ROUND_WORK * len(kept.form.matrix.row)
        kept.status[IS_PRICED] = kept.status[IS_PAUSED] = False
        return work + CALL_WORK

    def perturb(self) -> None:
        """Until the pivots end. The next round then takes the true costs again."""
        cost, way = self.kept.value.columns.cost, self.kept.value.columns.row.record[:, WAY]
        own = slice(len(cost) - len(self.kept.value.price))
        cost[own] += (PERTURBATION * (TYPICAL_COST + np.abs(cost)) * scatter(len(cost)) * way)[own]
        self.kept.value.status[IS_PAUSED] = False

    def blocking_row(self) -> Array:
        """After BLOCKED: Farkas's weights, by node and then by side constraint."""
        weight = without_noise(listed_row(self.lu.value, self.kept.value.space)) / self.kept.value.form.use_unit
        return weight / np.abs(weight).max() + 0.0
