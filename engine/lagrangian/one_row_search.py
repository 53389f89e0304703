"""The search for the Lagrange multiplier of one side constraint, by cutting planes (Kelley, 1960).

The least cost is a convex, piecewise-linear function of the use. The search holds one flow on either side of the
bound, prices the constraint at the slope between them, and replaces one of them by the optimum at that price. When
nothing better turns up, their blend is optimal. Rays, where there are any, limit the price from below or above.
"""

import math
from dataclasses import dataclass

import numpy as np

from netpivot.engine.core.outcome import Outcome, Steps, Stop
from netpivot.engine.core.run import Run
from netpivot.engine.core.tolerances import CANCELLATION, SIDE_FEASIBILITY, typical
from netpivot.engine.lagrangian.one_row import OneRow, Piece
from netpivot.engine.lagrangian.relaxation import LagrangianMethod, Solver
from netpivot.engine.model.model import Problem
from netpivot.engine.solution import SolverError, Status
from netpivot.instances.arrays import Array

PROBES = 6  # widening steps in search of the other side of the bound, before going to the extreme
PROBE_GROWTH = 4.0
NEAR_PIVOTS = 100  # from one optimum to the next: from here on, pivots that keep to the constraint are faster
MAX_STEPS = 500


@dataclass
class _Bracket:
    """What is known on either side of the bound, and the `price` to try next."""

    price: float = math.nan
    over: Piece | None = None
    under: Piece | None = None
    rising: Piece | None = None  # a ray that raises the use
    falling: Piece | None = None
    neutral: Piece | None = None  # an improving ray that leaves the use alone
    blend: Array | None = None  # the best that meets the bound, if `price` is its own
    probes: int = 0
    stride: float = 0.0
    is_blending: bool = False  # whether the next price is to come from a blend, for which both sides must be reached

    @property
    def lowest_price(self) -> float:
        return -math.inf if self.rising is None else self.rising.breakeven

    @property
    def highest_price(self) -> float:
        return math.inf if self.falling is None else self.falling.breakeven

    def has_ray(self) -> bool:
        """Whether the rays in hand improve the objective without changing the use."""
        low, high = self.lowest_price, self.highest_price
        return self.neutral is not None or low - high > CANCELLATION * max(abs(low), abs(high))

    def ray(self) -> Array:
        if self.neutral is not None:
            return self.neutral.values
        assert self.rising is not None and self.falling is not None
        return self.rising.values / self.rising.use - self.falling.values / self.falling.use


class OneRowSearch(LagrangianMethod):
    """If it `hands_over`, it stops once its two flows are few pivots apart, with a multiplier beyond the true one."""

    def __init__(self, problem: Problem, run: Run, solver: Solver, hands_over: bool = False) -> None:
        super().__init__(problem, run, solver)
        self._hands_over = hands_over

    def _solve(self) -> Steps[Outcome]:
        self._at = at = self.state.progress_of(_Bracket) or _Bracket()
        self._row = row = OneRow(self._relax(self.problem, at))
        if math.isnan(at.price):
            at.price, at.rising = -row.sign * self.relaxation.prices.item(), row.slack
            at.stride = 0.02 * abs(at.price)
        for _ in range(MAX_STEPS):
            if not at.is_blending and (outcome := (yield from self._try_price())):
                return outcome
            if at.is_blending:
                if proof := (yield from self._reach_both_sides()):
                    return proof
                at.is_blending, (at.price, at.blend) = False, self._best_blend()
                if at.has_ray():
                    return Outcome(Status.UNBOUNDED, at.blend, ray=at.ray())
            yield None
        raise SolverError("the search for the side constraint's price does not settle")

    def _try_price(self) -> Steps[Outcome | None]:
        """If that does not end the search, choose a price further out, or else ask for both sides of the bound."""
        at, row, pivots_before = self._at, self._row, self.run.phases.total()
        outcome, blend, at.blend = (yield from row.at(price := at.price)), at.blend, None
        if outcome.status == Status.INFEASIBLE:  # whatever the constraint says
            return self.relaxation.with_prices(outcome, np.zeros(1))
        if outcome.status == Status.UNBOUNDED:
            self._keep_ray(outcome)
        else:
            found = row.measure(outcome.flow, price)
            if self._meets_bound(found) or (price == 0 and row.slack and found.use < row.bound):
                return outcome._replace(side_dual=row.multiplier(price))
            if blend is not None and not self._improves(found, blend):
                return outcome._replace(flow=blend, side_dual=row.multiplier(price))
            other = self._keep_flow(found)
            is_near = self._hands_over and self.run.phases.total() - pivots_before <= NEAR_PIVOTS
            if is_near and other is not None and other.price is not None:
                self.relaxation.prices = row.multiplier(other.price + 0.01 * (other.price - price))
                return Outcome(Stop.HANDED_OVER)
        direction = 1.0 if at.under is None else -1.0 if at.over is None else 0.0
        at.stride = at.stride or self._typical_price()
        probe = price + direction * at.stride * PROBE_GROWTH**at.probes
        if at.probes < PROBES and direction and not at.has_ray() and at.lowest_price < probe < at.highest_price:
            at.price, at.probes = probe, at.probes + 1
        else:
            at.is_blending = True
        return None

    def _meets_bound(self, flow: Piece) -> bool:
        return abs(flow.use - self._row.bound) <= SIDE_FEASIBILITY * flow.use_size

    def _typical_price(self) -> float:
        row, flow = self._row, self._at.over or self._at.under
        assert flow is not None
        in_use = float(np.abs(row.cost * flow.values).sum()) / (flow.use_size or math.inf)
        return 0.5 * (in_use or typical(row.cost) / (typical(row.weight) or 1.0) or 1.0)

    def _improves(self, found: Piece, blend: Array) -> bool:
        at = self._at
        if any(held is not None and np.array_equal(held.values, found.values) for held in (at.over, at.under)):
            return False
        return self.relaxation.improves(found.values, blend, self._row.multiplier(at.price))

    def _keep_flow(self, flow: Piece) -> Piece | None:
        """Returns the one on the other side of the bound."""
        at, is_over = self._at, flow.use > self._row.bound
        at.over, at.under = (flow, at.under) if is_over else (at.over, flow)
        return at.under if is_over else at.over

    def _keep_ray(self, outcome: Outcome) -> None:
        at, ray = self._at, self._row.measure(outcome.ray)
        setattr(at, "rising" if ray.use > 0 else "falling" if ray.use < 0 else "neutral", ray)
        if at.over is None and at.under is None:
            self._keep_flow(self._row.measure(outcome.flow))

    def _reach_both_sides(self) -> Steps[Outcome | None]:
        """Find a way to each side of the bound, or return the proof that there is none."""
        at, row = self._at, self._row
        for direction in (1.0, -1.0):
            if (at.under or at.falling) if direction > 0 else (at.over or at.rising):
                continue
            if (outcome := (yield from row.extreme(direction))).status == Status.UNBOUNDED:
                self._keep_ray(outcome)
                continue
            flow = row.measure(outcome.flow)
            if direction * (flow.use - row.bound) > 0 and not self._meets_bound(flow):
                best = row.sign * flow.use + 0.0
                return Outcome(Status.INFEASIBLE, None, outcome.potential, None, row.multiplier(direction), best)
            at.under, at.over = (flow, at.over) if direction > 0 else (at.under, flow)
        return None

    def _best_blend(self) -> tuple[float, Array]:
        """The cheapest blend of the pieces in hand that meets the bound, and its price."""
        at, bound = self._at, self._row.bound
        over, under, low, high = at.over, at.under, at.lowest_price, at.highest_price
        price = math.inf if under is None else -math.inf
        if over is not None and under is not None:
            across = self._row.measure(over.values - under.values)
            price = across.breakeven if across.use > 0 else min(max(0.0, low), high)
            if low <= price <= high or across.use <= 0:
                share = min(max((bound - under.use) / across.use, 0.0), 1.0) if across.use > 0 else 0.0
                return price, under.values + share * across.values
        flow, ray = (over, at.falling) if price > high else (under, at.rising)
        assert flow is not None and ray is not None
        return ray.breakeven, flow.values + max((bound - flow.use) / ray.use, 0.0) * ray.values
