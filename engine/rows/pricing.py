"""Dense side constraints moved into the objective, each at a price."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.control import Method, Outcome
from netpivot.engine.core.tolerances import CANCELLATION, typical
from netpivot.engine.prepare.tiers import minimize_charged
from netpivot.engine.solution import Status
from netpivot.instances.arrays import Array
from netpivot.instances.network import Network
from netpivot.instances.side import Rows


class Probe(NamedTuple):
    """The network's optimum at some prices."""

    prices: Array
    outcome: Outcome
    value: float  # a lower bound on the constrained optimum, which is concave in the prices
    slope: Array  # of that bound: each row's bound less its use


class Priced:
    """Minimizes `cost - prices @ weights`, each time from the last basis."""

    def __init__(self, method: Method, network: Network, rows: Rows, cost: Array) -> None:
        self.method, self.network, self.rows, self.cost = method, network, rows, cost
        self.weights = np.zeros((rows.arcs, len(rows.low)))
        self.weights[rows.arc, rows.row] = rows.weight
        self._sizes = np.abs(self.weights) if (rows.weight < 0).any() else self.weights
        self.least, self.most = np.where(rows.high < np.inf, -np.inf, 0.0), np.where(rows.low > -np.inf, np.inf, 0.0)

    def at(self, prices: Array, with_costs: bool = True) -> Probe:
        prices, cost = np.clip(prices, self.least, self.most), self.cost * with_costs
        charges = _times(self.weights, -prices), _times(self._sizes, np.abs(prices))
        outcome = minimize_charged(self.method, self.network, cost, *charges)
        if outcome.status != Status.OPTIMAL:
            return Probe(prices, outcome, -np.inf, np.zeros_like(prices))
        used = np.flatnonzero(outcome.flow)
        slope = self.rows.bound - self.use(outcome.flow)
        return Probe(prices, outcome, float((cost[used] * outcome.flow[used]).sum() + prices @ slope), slope)

    def use(self, flow: Array) -> Array:
        used = np.flatnonzero(flow)
        return _times(self.weights[used].T, flow[used])

    def units(self, flow: Array) -> tuple[Array, float]:
        """For each row, the price at which it would weigh as much as the costs do in this flow. Also that amount."""
        used = np.flatnonzero(flow)
        amounts = np.abs(flow[used])
        costs = np.abs(self.cost[used])
        total = float(np.minimum(costs, 100 * typical(costs)) @ amounts) or (typical(self.cost) or 1.0) * (
            amounts.sum() or 1.0
        )
        uses = np.maximum(_times(self._sizes[used].T, amounts), np.abs(self.rows.bound))
        return total / np.maximum(uses, 0.1 * self._sizes.mean(0) * (amounts.sum() or 1.0)), total

    def improves(self, probe: Probe, flow: Array) -> bool:
        """Whether the probe's flow beats this one at its prices. Totals would round a small gain away."""
        arcs = np.flatnonzero(probe.outcome.flow != flow)
        change = probe.outcome.flow[arcs] - flow[arcs]
        gain = (_times(self.weights[arcs], probe.prices) - self.cost[arcs]) @ change
        size = (_times(self._sizes[arcs], np.abs(probe.prices)) + np.abs(self.cost[arcs])) @ np.abs(change)
        return bool(gain > CANCELLATION * size)


def _times(matrix: Array, vector: Array) -> Array:
    """Without BLAS, whose threads would spin beside the pivots."""
    return np.einsum("ij,j->i", matrix, vector)
