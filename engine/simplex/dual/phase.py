"""From some prices to a basis that is optimal for nearly the true costs, by dual pivots on a growing working set."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.basis.basis import Basis
from netpivot.engine.basis.forest import BETWEEN
from netpivot.engine.core.outcome import Steps
from netpivot.engine.core.run import Run
from netpivot.engine.core.tolerances import typical
from netpivot.engine.model.farkas import proves_infeasibility, without_noise
from netpivot.engine.model.shape import cheapest
from netpivot.engine.simplex.dual.batches import DualBatches
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import AT_LOWER, AT_UPPER, IDLE

_WIDEST = 10.0  # a stand-in for a missing bound, as a multiple of all the supplies
PRICING_WORK = 15  # work units for each arc, in choosing those that join the working set


class DualProgress(NamedTuple):
    arc_cost: Array  # of the working set, perturbed and shifted
    set_cost: Array
    weights: Array
    power: float
    widest: float
    is_relaxed: bool


class DualPhase:
    def __init__(self, basis: Basis, run: Run, arc_cost: Array, set_cost: Array, saved: DualProgress | None) -> None:
        self.basis, self.columns, self._arc_cost = basis, basis.columns, arc_cost
        self._is_relaxed = saved is not None and saved.is_relaxed
        columns = basis.columns
        costs = np.append(arc_cost[:: len(arc_cost) // 5000 | 1], set_cost[:500])
        small = float(np.quantile(np.abs(costs[costs != 0]), 0.05)) if costs.any() else typical(arc_cost) or 1.0
        width = typical(columns.upper) or typical(columns.set_upper)
        amounts = float(columns.supply_size[1:].sum() or columns.nodes * width or 1.0)
        self._batches = batches = DualBatches(basis, run, columns.flow_tolerance, _WIDEST * amounts, small)
        basis.set_costs(arc_cost, set_cost.copy(), 0.0, 0.0)
        basis.problem = basis.problem._replace(set_lower=columns.set_lower.copy(), set_upper=columns.set_upper.copy())
        if saved is not None:
            basis.problem.arcs.cost[:], basis.problem.set_cost[:] = saved.arc_cost, saved.set_cost
            batches.extra, batches.power, batches.widest = saved.weights, saved.power, saved.widest
            batches.perturbed_arcs = len(basis.arc_id)

    def progress(self) -> DualProgress:
        problem, batches = self.basis.problem, self._batches
        arrays = problem.arcs.cost, problem.set_cost, batches.extra
        return DualProgress(*arrays, batches.power, batches.widest, self._is_relaxed)

    def add_nearest(self, count: int) -> None:
        """Bring in so many of the arcs outside, by their reduced costs."""
        self.basis.add_arcs(cheapest(self._reduced_costs(), self.basis.outside, count), self._arc_cost)

    def count_violated(self) -> int:
        """The arcs outside that would enter."""
        return int(np.count_nonzero(self._reduced_costs() < 0))

    def _reduced_costs(self) -> Array:
        """By arc, as it leaves zero. 0 for those inside."""
        return (self._arc_cost - self.columns.times_arcs(self.basis.forest.potential)) * self.basis.outside

    def solve_without_sets(self) -> Steps[None]:
        """Let each arc of a set go its own way, without the side rows. Then rest each set at the mean of its arcs."""
        basis, columns = self.basis, self.columns
        members, unit, set_of = columns.members, columns.member_unit, columns.set_of
        upper = np.maximum(columns.set_upper[set_of], 0.0) * unit
        lower = np.where(upper > 0, 0.0, columns.set_lower[set_of] * unit)
        if not self._is_relaxed:
            basis.add_arcs(members, self._arc_cost)
        own = np.arange(len(basis.arc_id) - len(members), len(basis.arc_id))
        problem, self._is_relaxed = basis.problem, True
        problem.lower[own], problem.upper[own], problem.arcs.state[own] = lower, upper, np.sign(upper + lower)
        problem.arcs.state[basis.forest.arc[basis.forest.arc >= 0]] = IDLE
        supply, columns.supply = columns.supply, np.where(columns.is_side_row, 0.0, columns.supply)
        yield from self._batches.optimize("relaxed")
        columns.supply, self._is_relaxed = supply, False
        level = np.bincount(set_of, basis.flows()[0][members] / unit, columns.sets)
        problem.lower[own], problem.upper[own], problem.arcs.state[own] = 0.0, 0.0, IDLE
        basis.rest_sets_at(level / np.maximum(np.bincount(set_of, minlength=columns.sets), 1))

    def solve(self, patience: float) -> Steps[Array | None]:
        """Returns Farkas's weights of the nodes, if it finds the program infeasible."""
        basis, self._batches.patience = self.basis, patience
        basis.add_sets(np.flatnonzero(basis.sets_outside))
        try:
            while True:
                row = yield from self._batches.optimize("dual")
                if row is not None and proves_infeasibility(self.columns, row := without_noise(row)):
                    return row
                yield None
                if self._add_arcs(row):
                    continue
                if not self._restore_bounds() and (row is None or self._batches.widest < 0):
                    return None
                self._batches.widest = -abs(self._batches.widest)
        finally:
            self._restore_bounds()

    def _add_arcs(self, row: Array | None) -> bool:
        """Those outside that would enter; or that would help a row that is blocked, and then plenty besides."""
        basis = self.basis
        if not basis.outside.any():
            return False
        reduced = self._reduced_costs()
        self._batches.run.spend(PRICING_WORK * len(reduced))
        wanted = reduced < 0 if row is None else self.columns.times_arcs(row) * basis.outside > 0
        basis.add_arcs(cheapest(reduced, wanted, self.columns.nodes), self._arc_cost)
        if wanted.any():
            self.add_nearest(len(basis.arc_id) // (8 if row is None else 1) + 1)
        return bool(wanted.any())

    def _restore_bounds(self) -> bool:
        """True if some column was resting on a stand-in for its bound. An arc then goes back to zero."""
        problem, columns, own = self.basis.problem, self.columns, self.basis.arc_id
        state, resting = problem.arcs.state, False
        for side, bounds, true, of_sets, true_of_sets in (
            (AT_UPPER, problem.upper, columns.upper[own], problem.set_upper, columns.set_upper),
            (AT_LOWER, problem.lower, columns.lower[own], problem.set_lower, columns.set_lower),
        ):
            arcs, sets = (bounds != true) & (state == side), (of_sets != true_of_sets) & (problem.set_state == side)
            state[arcs], problem.set_state[sets], bounds[:], of_sets[:] = -side, BETWEEN, true, true_of_sets
            resting |= bool(arcs.any() or sets.any())
        return resting
