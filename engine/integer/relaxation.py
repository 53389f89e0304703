"""A program's linear relaxation, with a basis that is kept as its bounds, its costs and its cuts change."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from netpivot.engine.core.matrix import SparseMatrix, from_lengths, joined, transposed, transposed_product
from netpivot.engine.core.outcome import PAUSED
from netpivot.engine.core.scatter import scatter
from netpivot.engine.integer.effort import CALL_WORK, SLICE, Effort
from netpivot.engine.integer.factors import make_factoring
from netpivot.engine.integer.formulation import TYPICAL_COST
from netpivot.engine.integer.program import CUT, FEASIBILITY, IntegerProgram, StartingPoint
from netpivot.engine.integer.simplex import (
    HANDLES,
    IS_PERTURBED,
    IS_PRICED,
    OBJECTIVE,
    OFFSET,
    REACH,
    WORK,
    WRONG_SIGN,
    Simplex,
    optimize,
)
from netpivot.engine.kept.optimum import basis_among
from netpivot.engine.simplex.lu_dual.pivot import PIVOTS, WEIGHT, LuColumns, make_basics, make_workspace
from netpivot.engine.simplex.lu_dual.ratio_test import REDUCED, WAY, make_pivot_row
from netpivot.instances.arrays import Array, inner
from netpivot.kernels.arcs import NONE

PERTURBATION = 2e-6  # of a cost's size plus a typical one's
FIRST_REACH = 256.0  # times the largest supply or value
SETUP_PASSES = 25
IDLE_SLACK = 1e3 * FEASIBILITY  # from which a cut does not bind


class BasisStatus(NamedTuple):
    """By column, the activities included."""

    is_basic: Array
    way: Array
    weight: Array
    held: Array  # by row: the price of an equation whose activity is basic. Being fixed, that may cost anything
    reach: float


class LinearRelaxation:
    """A row's activity is negated if it has no lower bound, since the pivots measure each column from one."""

    def __init__(self, program: IntegerProgram, basis: BasisStatus, effort: Effort) -> None:
        self.program, self.effort, self._held, rows = program, effort, basis.held, len(program.low)
        sign = _activity_signs(program)
        matrix, count = joined(program.by_column, _diagonal(-sign)), len(program.cost) + rows
        cost, row = np.append(program.cost, -sign * basis.held), make_pivot_row(count)
        row.record[:, WAY], status = basis.way, np.zeros(WORK + 1)
        status[OFFSET] = program.offset + inner(basis.held, np.where(basis.held != 0, program.low, 0.0))
        status[REACH] = basis.reach
        lower, upper = _bounds(program, sign)
        self.simplex = Simplex(
            columns=LuColumns(matrix, transposed(matrix), cost.copy(), row), basics=make_basics(rows, 0.0),
            space=make_workspace(rows), factoring=make_factoring(matrix, np.flatnonzero(basis.is_basic)), cost=cost,
            perturbation=PERTURBATION * (TYPICAL_COST + np.minimum(np.abs(cost), 100 * TYPICAL_COST)) * scatter(count),
            lower=lower, upper=upper, value=np.zeros(count), origin=np.zeros(count), is_basic=basis.is_basic.copy(),
            weight=basis.weight.copy(), price=np.zeros(rows), residual=np.zeros(rows), status=status,
        )  # fmt: skip
        self.handle, self._counted = HANDLES.of(self.simplex), 0.0
        self.lower, self.upper, self.x = (own[: count - rows] for own in (lower, upper, self.simplex.value))
        effort.work += SETUP_PASSES * program.size() + 3 * CALL_WORK

    def optimize(self, cutoff: float = np.inf, until: float = np.inf) -> Generator[None, None, int]:
        """It ends PAUSED if the effort's work reaches `until`."""
        while True:
            ending = optimize(self.handle.words, cutoff, self.work + SLICE)
            self.count_work()
            if ending != PAUSED or self.effort.work >= until:
                return ending
            yield

    @property
    def work(self) -> float:
        return float(self.simplex.status[WORK])

    def count_work(self) -> None:
        self.effort.work += int(self.work - self._counted)
        self.effort.pivots += int(self.simplex.space.counts[PIVOTS])
        self._counted, self.simplex.space.counts[PIVOTS] = self.work, 0

    @property
    def objective(self) -> float:
        return float(self.simplex.status[OBJECTIVE])

    def reduced_costs(self) -> Array:
        own, count = self.simplex, len(self.x)
        return np.where(own.is_basic[:count], 0.0, own.columns.row.record[:count, REDUCED])

    def point(self) -> StartingPoint:
        return StartingPoint(self.x.copy(), self.simplex.price.copy())

    def set_costs(self, cost: Array) -> None:
        own = self.simplex
        own.cost[: len(cost)] = cost
        own.columns.cost[:], own.status[IS_PRICED], own.status[IS_PERTURBED] = own.cost, False, False

    def basis(self) -> BasisStatus:
        """After an optimization."""
        own, column_at = self.simplex, self.simplex.factoring.lu.column_at
        weight, slots = np.ones(len(own.cost)), np.flatnonzero(column_at != NONE)
        weight[column_at[slots]] = own.basics.record[slots, WEIGHT]
        return BasisStatus(
            own.is_basic.copy(), own.columns.row.record[:, WAY].copy(), weight, self._held, own.status[REACH]
        )

    def idle_cuts(self) -> Array:
        """By row."""
        own, count = self.simplex, len(self.x)
        return (self.program.role == CUT) & own.is_basic[count:] & (own.value[count:] > own.lower[count:] + IDLE_SLACK)

    def with_rows(
        self, is_kept: Array, cuts: SparseMatrix | None = None, low: Array | None = None
    ) -> "LinearRelaxation":
        """With the same basis. The rows that go must have basic activities, as the new ones have."""
        program, basis, more = self.program, self.basis(), 0 if low is None else len(low)
        program = program if is_kept.all() else program.only_rows(np.flatnonzero(is_kept))
        program = program if cuts is None or low is None else program.with_cuts(cuts, low)
        kept = np.append(np.ones(len(self.x), np.bool_), is_kept)
        by_column = (
            np.append(own[kept], np.full(more, new)) for own, new in zip(basis[:3], (True, 0.0, 1.0), strict=True)
        )
        return LinearRelaxation(
            program,
            BasisStatus._make([*by_column, np.append(basis.held[is_kept], np.zeros(more)), basis.reach]),
            self.effort,
        )


def first_basis(program: IntegerProgram, near: StartingPoint) -> BasisStatus:
    """Of the columns that lie between their bounds at the point, and those that its prices leave without a cost."""
    sign, rows = _activity_signs(program), len(program.low)
    lower, upper = _bounds(program, sign)
    x = np.clip(near.x, program.lower, program.upper)
    value = np.clip(np.append(x, sign * program.activities(x)), lower, upper)
    matrix, room = joined(program.by_column, _diagonal(-sign)), np.minimum(value - lower, upper - value)
    transposed_product(matrix, near.price, priced := np.empty(len(value)))
    is_tied = (np.abs(np.append(program.cost, np.zeros(rows)) - priced) <= WRONG_SIGN) & (lower < upper)
    room = np.append(np.where(room > FEASIBILITY, room, 0.0), np.zeros(rows))
    is_tied = np.append(is_tied, np.zeros(rows, np.bool_))
    basic = basis_among(joined(matrix, _diagonal(sign)), room, is_tied)
    is_basic = np.zeros(len(value), np.bool_)
    is_basic[np.where(basic < len(value), basic, basic - rows)] = True
    if np.count_nonzero(is_basic) != rows:
        is_basic = np.arange(len(value)) >= len(x)
    held = np.where(is_basic[len(x) :] & (program.low == program.high), near.price, 0.0)
    amounts = np.concatenate([value, np.clip(0.0, lower, upper), [1.0]])
    way = np.where(upper - value < value - lower, -1.0, 1.0)
    return BasisStatus(is_basic, way, np.ones(len(value)), held, FIRST_REACH * float(np.abs(amounts).max()))


def _activity_signs(program: IntegerProgram) -> Array:
    return np.where(program.low == -np.inf, -1.0, 1.0)


def _bounds(program: IntegerProgram, sign: Array) -> tuple[Array, Array]:
    return (
        np.append(program.lower, np.where(sign > 0, program.low, -program.high)),
        np.append(program.upper, np.where(sign > 0, program.high, np.inf)),
    )


def _diagonal(values: Array) -> SparseMatrix:
    return from_lengths(np.ones(len(values), int), np.arange(len(values)), values, len(values))
