"""The normal equations A W A' dy = r, by conjugate gradients with a Cholesky factor as the preconditioner.

Where the factor of the whole matrix is small, it solves them at once, and the gradients only mend its rounding. Where
that would fill, it is the factor of a part of the matrix, which is chosen anew as the weights change.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from netpivot.engine.barrier.columns import Layout
from netpivot.engine.barrier.preconditioner import part_of, rank_columns
from netpivot.engine.cholesky.analysis import Analysis, analyze
from netpivot.engine.cholesky.factorization import Cholesky
from netpivot.engine.core.dense import dot
from netpivot.engine.core.matrix import add_product
from netpivot.engine.core.outcome import Steps
from netpivot.engine.core.run import Run
from netpivot.engine.core.slices import add_normal_product
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry

REFINEMENTS = 40  # steps of conjugate gradients with the whole factor. Gains next to 1 can take dozens
MOST_STEPS = 300  # with a part's
STEPS_BETWEEN_PAUSES = 8
FIRST_EXTRA = 0.1  # columns for each row in the first part, beyond its forest
DROPPED_SHARE = 0.4  # of what is left out goes on the diagonal. All of it would overstate the light columns
SOLVING_RATIO = 3  # the part grows while the gradients take more than so many times the work of factoring it
GROWTH_POWER = 0.17  # of that imbalance. The factor's work grows about as the cube of the part, and the steps fall
LEAST_GROWTH = 0.8  # of the part, from one choice to the next
MOST_GROWTH = 2.0
CHOOSING_RATIO = 3  # a new part is chosen once the gradients have taken so many times the work of choosing one
FACTOR_SHARE = 0.7  # of the last iteration's work, that the next part's factor may take
LEAST_ALLOWANCE = 40  # products: the work that a part's factor may always take
PRODUCT_WORK = 0.27  # work units for an entry, in a product with A or with A'
ROW_WORK = 1.5  # for a row, in a step of conjugate gradients
CALL_WORK = 8000  # for the Python around a product
RANKING_WORK = 25  # for a column, in choosing a part


class Accuracy(NamedTuple):
    """What a solve may leave as its residual r. The whole factor is taken to meet both."""

    largest: float  # entry of r
    energy: float  # r' (A W A')^-1 r, which is what the error adds to the products of flows and reduced costs


class NormalEquations(ABC):
    cholesky: Cholesky

    def __init__(self, layout: Layout, run: Run) -> None:
        self.columns, self.matrix, self.run = layout.columns, layout.matrix, run
        self.product_work = PRODUCT_WORK * (len(self.columns.matrix.row) + len(self.columns.matrix.start)) + CALL_WORK

    @abstractmethod
    def prepare(self, weight: Array) -> Steps[None]: ...

    @abstractmethod
    def solve(self, rhs: Array, accuracy: Accuracy) -> Steps[Array]:
        """It may overwrite `rhs`."""

    def _descend(self, weight: Array, residual: Array, accuracy: Accuracy, steps: int) -> Steps[Array]:
        """Conjugate gradients from zero."""
        dy, direction, last = np.zeros(len(residual)), np.zeros(len(residual)), math.inf
        for step in range(1, steps + 1):
            is_near = accuracy.largest == math.inf or largest(residual) <= accuracy.largest
            if is_near and accuracy.energy == math.inf:
                break
            energy = dot(residual, smoothed := self.cholesky.solve(residual))
            if not energy > (accuracy.energy if is_near else 0):
                break
            _turn(direction, smoothed, energy / last, self.cholesky.raised, product := smoothed)
            add_normal_product(self.columns.matrix, weight, direction, product)
            if not (curvature := dot(direction, product)) > 0:
                break
            _go(direction, product, energy / curvature, dy, residual)
            last = energy
            self.run.spend(2 * self.product_work + ROW_WORK * len(dy))
            if step % STEPS_BETWEEN_PAUSES == 0:
                yield None
        return dy


class Direct(NormalEquations):
    def __init__(self, layout: Layout, run: Run, analysis: Analysis) -> None:
        super().__init__(layout, run)
        self.cholesky = Cholesky(analysis, run)

    def prepare(self, weight: Array) -> Steps[None]:
        self._weight = weight
        yield from self.cholesky.factor(weight, np.zeros(self.matrix.rows))

    def solve(self, rhs: Array, accuracy: Accuracy) -> Steps[Array]:
        yield from ()
        return self.cholesky.solve(rhs)

    def refine(self, residual: Array, allowed: float) -> Steps[Array]:
        return (yield from self._descend(self._weight, residual, Accuracy(allowed, math.inf), REFINEMENTS))


class Iterative(NormalEquations):
    """The rows from `nodes` on are side rows. `extra` is how many columns the part has beyond its forest."""

    def __init__(self, layout: Layout, run: Run, nodes: int, extra: float | None) -> None:
        super().__init__(layout, run)
        self._nodes, self.extra = nodes, FIRST_EXTRA * self.matrix.rows + 1 if extra is None else extra
        self._choosing = self._solving = self._last_solving = 0  # work: on the part in hand, and since `prepare`

    def prepare(self, weight: Array) -> Steps[None]:
        self._weight = weight
        if self._solving >= CHOOSING_RATIO * self._choosing:
            started = self.run.work
            yield from self._choose_part()
            self._choosing, self._solving = self.run.work - started, 0
        add_product(self._part.dropped, weight, DROPPED_SHARE, diagonal := np.zeros(self.matrix.rows))
        self.run.spend(self.product_work)
        self._last_solving, self._solving = 0, self._solving + int(self.cholesky.factor_work)
        yield from self.cholesky.factor(weight[self._part.columns], diagonal)

    def _choose_part(self) -> Steps[None]:
        allowance, before = LEAST_ALLOWANCE * (self.product_work + self.matrix.rows), self.extra
        if self._choosing:
            imbalance = self._last_solving / (SOLVING_RATIO * self.cholesky.factor_work + 1)
            growth = min(max(imbalance**GROWTH_POWER, LEAST_GROWTH), MOST_GROWTH)
            self.extra = min(max(growth * self.extra, 1), len(self._weight))
            allowance = max(allowance, FACTOR_SHARE * (self._last_solving + self.cholesky.factor_work))
        ranking = rank_columns(self.matrix, self._nodes, self._weight)
        self.run.spend(RANKING_WORK * len(self._weight))
        while True:
            self._part = part_of(self.matrix, ranking, int(self.extra))
            if (analysis := (yield from analyze(self._part.matrix, self.run, allowance))) is not None:
                self.cholesky = Cholesky(analysis, self.run)
                return
            self.extra, allowance = LEAST_GROWTH * min(self.extra, before), allowance * MOST_GROWTH

    def solve(self, rhs: Array, accuracy: Accuracy) -> Steps[Array]:
        started = self.run.work
        dy = yield from self._descend(self._weight, rhs, accuracy, MOST_STEPS)
        self._solving += self.run.work - started
        self._last_solving += self.run.work - started
        return dy


def largest(vector: Array) -> float:
    return float(max(vector.max(initial=0), -vector.min(initial=0)))


@entry
def _turn(direction: Array, smoothed: Array, share: float, raised: Array, product: Array) -> None:
    for row in range(len(direction)):
        direction[row] = smoothed[row] + share * direction[row]
        product[row] = raised[row] * direction[row]


@entry
def _go(direction: Array, product: Array, length: float, dy: Array, residual: Array) -> None:
    for row in range(len(dy)):
        dy[row] += length * direction[row]
        residual[row] -= length * product[row]
