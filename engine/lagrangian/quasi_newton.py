"""Nearly the right multipliers, by quasi-Newton steps on the Lagrangian dual.

The dual function is piecewise linear, but on a large network its pieces are so small that from afar it is smooth.
Nothing rests on that: it only chooses where the exact search begins.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netpivot.engine.core.dense import inverse
from netpivot.engine.core.outcome import Outcome, Steps
from netpivot.engine.core.tolerances import typical
from netpivot.engine.lagrangian.relaxation import Relaxation
from netpivot.engine.solution import SolverError, Status
from netpivot.instances.arrays import Array

FIRST_STEP = 0.2  # in the units of `price_units`
WARM_STEP = 0.02  # from earlier prices, which are likely to be near, as a share of those
GROWTH = 3.0  # the most that a step may be, as a multiple of the longest so far
NEAR_PIVOTS = 150  # the ascent ends with a step of so few pivots
NEAR_SHARE = 0.1  # and this share of the arcs in use besides
MOST_STEPS = 25
FAR = 30.0  # in the prices' units. Rows that need such prices may well conflict
FLATTENED = 0.3  # the share of its slope that a step must have lost, for the top to be near
LEAST_CURVATURE = 0.2  # of what was expected: an update with less is damped, and so stays positive definite


class Probe(NamedTuple):
    """The subproblem's optimum at some prices."""

    prices: Array
    outcome: Outcome
    value: float  # of the dual function: a lower bound on the constrained optimum, which is concave in the prices
    slope: Array  # its subgradient: each row's bound less its use
    pivots: int  # from the probe before


def probe_at(relaxation: Relaxation, prices: Array, with_costs: bool = True) -> Steps[Probe]:
    prices, before = np.clip(prices, relaxation.least, relaxation.most), relaxation.run.phases.total()
    outcome = yield from relaxation.minimize(prices, with_costs)
    pivots = relaxation.run.phases.total() - before
    if outcome.status != Status.OPTIMAL:
        return Probe(prices, outcome, -np.inf, np.zeros_like(prices), pivots)
    used, slope = np.flatnonzero(outcome.flow), relaxation.rows.bound - relaxation.use(outcome.flow)
    cost = (relaxation.cost[used] * outcome.flow[used]).sum() * with_costs
    return Probe(prices, outcome, float(cost + prices @ slope), slope, pivots)


def price_units(relaxation: Relaxation, flow: Array) -> tuple[Array, float]:
    """For each row, the price at which it would weigh as much as the costs do in this flow. Also that amount."""
    rows, costs, amount = relaxation.rows, np.abs(relaxation.cost[flow != 0]), np.abs(flow).sum() or 1.0
    total = (np.minimum(costs, 100 * typical(costs)) * np.abs(flow[flow != 0])).sum()
    total = float(total or (typical(relaxation.cost) or 1.0) * amount)
    uses = np.maximum(rows.totals(np.abs(rows.weight * flow[rows.arc])), np.abs(rows.bound))
    return total / np.maximum(uses, 0.1 * rows.totals(np.abs(rows.weight)) * amount / rows.arcs), total


@dataclass
class Ascent:
    best: Probe
    other: Probe  # one that is near it
    unit: Array
    total: float
    curvature: Array
    reach: float = FIRST_STEP / GROWTH
    steps_left: int = MOST_STEPS

    @property
    def has_run_away(self) -> bool:
        return bool(np.abs(self.best.prices / self.unit).sum() > FAR)

    def climb(self, relaxation: Relaxation) -> Steps[None]:
        while self.steps_left and not self.has_run_away:
            is_last = yield from self._take_step(relaxation, self.best, self.steps_left == MOST_STEPS)
            self.steps_left = 0 if is_last else self.steps_left - 1
            yield None

    def _take_step(self, relaxation: Relaxation, best: Probe, is_first: bool) -> Steps[bool]:
        """Returns whether it should be the last."""
        unit, slope = self.unit, best.slope * self.unit / self.total
        least, most = (relaxation.least - best.prices) / unit, (relaxation.most - best.prices) / unit
        if not (moves := np.where(slope > 0, most > 0, least < 0) & (slope != 0)).any():
            return True
        if is_first:
            length = FIRST_STEP if not best.prices.any() else WARM_STEP * np.abs(best.prices / unit).sum()
            self.curvature = np.eye(len(unit)) * np.abs(slope[moves]).sum() / length
        try:
            step = _step(self.curvature, slope, moves, least, most)
        except SolverError:  # singular
            return True
        step *= GROWTH * self.reach / max(np.abs(step).sum(), GROWTH * self.reach)
        self.other = probe = yield from probe_at(relaxation, best.prices + step * unit)
        if probe.outcome.status != Status.OPTIMAL:
            return True
        fall = slope - probe.slope * unit / self.total
        self.reach = max(self.reach, float(np.abs(step).sum()))
        if is_first and step @ fall > step @ self.curvature @ step:
            self.curvature = np.eye(len(unit)) * (step @ fall) / (step @ step)
        self.curvature = _updated(self.curvature, step, fall)
        self.best, self.other = (probe, best) if probe.value > best.value else (best, probe)
        is_near = probe.pivots <= NEAR_PIVOTS + NEAR_SHARE * np.count_nonzero(self.best.outcome.flow)
        return bool(is_near and step @ fall > FLATTENED * step @ slope)


def _step(curvature: Array, slope: Array, moves: Array, least: Array, most: Array) -> Array:
    """Newton's. A price that would change its sign is held at zero, and the others are found again."""
    step = np.zeros(len(slope))
    while moves.any():
        held = curvature[np.ix_(moves, ~moves)] @ step[~moves]
        step[moves] = (inverse(curvature[np.ix_(moves, moves)]) * (slope[moves] - held)).sum(1)
        within = (least <= step) & (step <= most)
        if within.all():
            break
        step, moves = np.clip(step, least, most), moves & within
    return step


def _updated(curvature: Array, step: Array, fall: Array) -> Array:
    """By the formula of BFGS, damped as Powell does where the slope has hardly changed."""
    expected = curvature @ step
    if not step @ expected > 0:
        return curvature
    if step @ fall < LEAST_CURVATURE * step @ expected:
        share = (1 - LEAST_CURVATURE) * (step @ expected) / (step @ expected - step @ fall)
        fall = share * fall + (1 - share) * expected
    return curvature + np.outer(fall, fall) / (step @ fall) - np.outer(expected, expected) / (step @ expected)
