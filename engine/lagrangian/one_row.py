"""The relaxation of a single side row, as the search on its multiplier sees it."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.outcome import Outcome, Steps
from netpivot.engine.core.tolerances import CANCELLATION
from netpivot.engine.lagrangian.relaxation import Relaxation
from netpivot.instances.arrays import Array


class Piece(NamedTuple):
    """A flow or a ray, with its cost and its use of the constraint."""

    values: Array
    cost: float
    use: float
    use_size: float
    price: float | None = None  # at which this flow is optimal, if it is known to be

    @property
    def breakeven(self) -> float:
        """For a ray, the price at which it neither gains nor loses."""
        return -self.cost / self.use


class OneRow:
    """Minimizes `cost + price * weight`.

    A `>=` constraint is turned round, so that `weight . flow` is always to be at most `bound`, or equal to it.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation, self.cost, rows = relaxation, relaxation.cost, relaxation.rows
        self.sign = 1.0 if rows.high[0] < np.inf else -1.0
        self.weight, self.bound = rows.charges(np.array([self.sign])), self.sign * float(rows.bound[0])
        # An inequality's slack acts as a ray that costs nothing and raises the use.
        self.slack = None if rows.low[0] == rows.high[0] else Piece(np.zeros(rows.arcs), 0.0, 1.0, 1.0)

    def multiplier(self, price: float) -> Array:
        """Of the constraint as it was written."""
        return np.array([-self.sign * price])

    def at(self, price: float) -> Steps[Outcome]:
        return self.relaxation.minimize(self.multiplier(price))

    def extreme(self, direction: float) -> Steps[Outcome]:
        """The least use for a direction of 1, and the most for -1."""
        return self.relaxation.minimize(self.multiplier(direction), with_costs=False)

    def measure(self, values: Array, price: float | None = None) -> Piece:
        return measured(self.cost, self.weight, values, price)


def measured(cost: Array, weight: Array, values: Array, price: float | None = None) -> Piece:
    used = np.flatnonzero(values)
    costs, uses = cost[used] * values[used], weight[used] * values[used]
    return Piece(values, _clean_sum(costs), _clean_sum(uses), float(np.abs(uses).sum()), price)


def _clean_sum(terms: Array) -> float:
    total = float(terms.sum())
    return total if abs(total) > 1e-2 * CANCELLATION * np.abs(terms).sum() else 0.0
