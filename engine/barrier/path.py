"""A step along the central path: Mehrotra's predictor and corrector (1992), and Gondzio's correctors (1996)."""

import math
from typing import NamedTuple

import numpy as np

from netpivot.engine.barrier import newton
from netpivot.engine.barrier.newton import Aim, Measures, NewtonDirection, Point, Reach, make_direction
from netpivot.engine.barrier.normal import Accuracy, Direct, NormalEquations, largest
from netpivot.engine.core.outcome import Steps
from netpivot.engine.core.slices import add_product
from netpivot.instances.arrays import Array
from netpivot.kernels.indexed import vector_zeros

ENERGY_SHARE = 1e-4  # of the complementarity, that an inexact direction may add to it
RESIDUAL_SHARE = 0.1  # of the primal residual, that it may leave
GAP_SHARE = 0.3  # or as much as this share of the relative gap
LEAST_RESIDUAL = 1e-11
LEAST_STEP_SHARE = 0.98  # of the way to the nearest bound
MOST_STEP_SHARE = 0.9995  # to which that rises as the gap closes
SHORT_STEP = 0.02  # an affine direction that is blocked so soon is corrected for that step, and not for its length
LONG_STEP = 0.8  # which needs no centrality corrector
AIM_FACTOR = 1.2  # a corrector aims at a step so many times as long
AIM_EXTRA = 0.2  # and so much more
LOW_TARGET = 0.1  # of mu: a corrector raises the products below this
HIGH_TARGET = 10.0  # and lowers those above this
USEFUL_GAIN = 1.1  # in the product of the two steps, for which another corrector is tried
MOST_CORRECTORS = 3
PASS_WORK = 0.7  # work units for a product of a flow and its dual, in one pass of newton.py
SAME_TARGETS = Aim(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


class Errors(NamedTuple):
    """All but `mu` are relative."""

    primal: float
    dual: float
    gap: float
    mu: float

    @property
    def worst(self) -> float:
        return max(self.primal, self.dual, self.gap)


class Path:
    """An iteration is `measure`, `predict` and `correct`, on the same point."""

    def __init__(self, equations: NormalEquations, supply: Array) -> None:
        self.equations, self._columns, self._supply = equations, equations.columns, supply
        self._pairs = max(1, len(self._columns.cost) + len(self._columns.upper))
        self._weight = vector_zeros(len(self._columns.cost))
        self._direction, self._trial = (make_direction(self._columns, len(supply)) for _ in range(2))

    @property
    def iteration_work(self) -> float:
        """At the least."""
        return self.equations.cholesky.factor_work + 3 * self._direction_work

    @property
    def _direction_work(self) -> float:
        return self.equations.cholesky.solve_work + 2 * (self.equations.product_work + PASS_WORK * self._pairs)

    def measure(self, point: Point) -> Errors:
        self._residual, self._pulled = self._supply + 0, np.zeros(len(self._supply))
        sums = Measures(
            *newton.weigh(self._columns, point, self._weight, self._direction, self._residual, self._pulled)
        )
        self._spend(1, 3)
        missed, flow = largest(self._residual), 1 + sums.primal_size / max(len(self._supply), 1)
        gap = sums.complementarity / (1 + abs(sums.objective))
        self._complementarity = sums.complementarity
        allowed = max(RESIDUAL_SHARE * missed, GAP_SHARE * min(gap, 1.0) * flow, LEAST_RESIDUAL)
        self._accuracy = Accuracy(allowed, ENERGY_SHARE * sums.complementarity)
        return Errors(max(missed / flow, sums.bound_error), sums.dual_error, gap, sums.complementarity / self._pairs)

    def predict(self, point: Point) -> Steps[Reach]:
        """The affine direction."""
        yield from self.equations.prepare(self._weight)
        dy = yield from self.equations.solve(self._residual + self._pulled, self._accuracy._replace(largest=math.inf))
        self._direction.y[:] = dy
        return self._complete(point, dy, self._direction)

    def on_bounds(self, point: Point) -> tuple[Array, int]:
        """After `predict`: x, with the columns that are heading for a bound put on it. And how many are in doubt."""
        self._spend(1, 0)
        doubts = newton.guess_bounds(self._columns, point, self._direction, x := np.empty(len(point.x)))
        return x, int(doubts)

    def correct(self, point: Point, errors: Errors, affine: Reach) -> Steps[None]:
        """And take the step."""
        primal, dual = min(affine.primal, 1.0), min(affine.dual, 1.0)
        change = primal * affine.by_primal + dual * affine.by_dual + primal * dual * affine.by_both
        mu = errors.mu * min(max(1 + change / self._complementarity, 0.0), 1.0) ** 3
        trust = (1.0, 1.0) if min(primal, dual) > SHORT_STEP else (primal, dual)
        reach = yield from self._corrected(point, Aim(0.0, *trust, mu, mu, -math.inf), self._direction)
        if isinstance(self.equations, Direct):
            reach = yield from self._refined(self.equations, point, (yield from self._recentred(point, mu, reach)))
        share = min(max(LEAST_STEP_SHARE, 1 - 10 * errors.gap), MOST_STEP_SHARE)
        steps = min(1.0, share * reach.primal), min(1.0, share * reach.dual)
        newton.advance(self._columns, point, self._direction, *steps)
        self._spend(1, 0)

    def _recentred(self, point: Point, mu: float, reach: Reach) -> Steps[Reach]:
        """Correctors pay as far as a factorization costs more than they do. With conjugate gradients it never does."""
        affordable = 1 + int(self.equations.cholesky.factor_work / (2 * self._direction_work))
        for _ in range(min(affordable, MOST_CORRECTORS)):
            steps = min(reach.primal, 1.0), min(reach.dual, 1.0)
            if min(steps) > LONG_STEP:
                break
            primal, dual = (min(1.0, AIM_FACTOR * own + AIM_EXTRA) for own in steps)
            aim = Aim(1.0, primal, dual, LOW_TARGET * mu, HIGH_TARGET * mu, -HIGH_TARGET * mu)
            trial = yield from self._corrected(point, aim, self._trial)
            if (product := min(trial.primal, 1.0) * min(trial.dual, 1.0)) > math.prod(steps):
                reach, self._direction, self._trial = trial, self._trial, self._direction
            if not product > USEFUL_GAIN * math.prod(steps):
                break
        return reach

    def _refined(self, equations: Direct, point: Point, reach: Reach) -> Steps[Reach]:
        """Only the direction that is taken is checked for the factor's rounding."""
        add_product(self._columns.matrix, self._direction.x, -1.0, missed := self._wanted())
        self._spend(0, 1)
        if not largest(missed) > self._accuracy.largest:
            return reach
        change, direction = (yield from equations.refine(missed, self._accuracy.largest)), self._direction
        newton.correct(self._columns, point, self._weight, SAME_TARGETS, direction, direction, missed)
        self._spend(1, 1)
        direction.y[:] += change
        return self._complete(point, change, direction)

    def _wanted(self) -> Array:
        """Of A dx."""
        return self._residual - self.equations.cholesky.raised * self._direction.y

    def _corrected(self, point: Point, aim: Aim, new: NewtonDirection) -> Steps[Reach]:
        newton.correct(self._columns, point, self._weight, aim, self._direction, new, rhs := self._wanted())
        self._spend(1, 1)
        change = yield from self.equations.solve(rhs, self._accuracy)
        np.add(self._direction.y, change, out=new.y)
        return self._complete(point, change, new)

    def _complete(self, point: Point, change: Array, direction: NewtonDirection) -> Reach:
        self._spend(1, 1)
        return Reach(*newton.complete(self._columns, point, self._weight, change, direction))

    def _spend(self, passes: int, products: int) -> None:
        self.equations.run.spend(passes * PASS_WORK * self._pairs + products * self.equations.product_work)
