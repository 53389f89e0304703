"""The exact search for the Lagrange multipliers of a few dense side rows.

The core holds the arcs on which the flows seen so far differ. Its own optimum gives prices, and the network's optimum
at those prices adds to it. Once that optimum is no better than the core's, both are optimal. The core only grows, so
this ends. To keep it small, the prices are held in a box round the best so far, which widens when they hit its side.
That is the boxstep method of Marsten, Hogan and Blankenship (1975), with arcs in place of whole flows as its columns.
"""

from dataclasses import dataclass, field

import numpy as np

from netpivot.engine.core.options import Options
from netpivot.engine.core.outcome import Outcome, Steps
from netpivot.engine.core.run import Run
from netpivot.engine.core.tolerances import CANCELLATION, SIDE_FEASIBILITY, typical
from netpivot.engine.lagrangian.core import Core
from netpivot.engine.lagrangian.quasi_newton import Ascent, Probe, price_units, probe_at
from netpivot.engine.lagrangian.relaxation import LagrangianMethod, Solver
from netpivot.engine.model.model import Problem
from netpivot.engine.model.state import State
from netpivot.engine.solution import SolverError, Status
from netpivot.instances.arrays import Array

RADIUS = 0.5  # of the first box, as a share of the ascent's last step
LEAST_RADIUS = 1e-3  # in the prices' units
WIDEST_RADIUS = 1e3  # beyond which there is no box
WIDENING = 1.5  # when the prices hit its side
WIDENING_IN_VAIN = 3.0  # when they do, and the core has not grown
CORE_PASSES = 10  # over the model, to build the core's program
CLEAR_MISS = 1e3 * SIDE_FEASIBILITY  # of the rows' terms, which no rounding explains


@dataclass
class _Search:
    ascent: Ascent | None = None
    radius: float = 0.0  # once the ascent is over
    in_core: Array = field(default_factory=lambda: np.empty(0, bool))
    core_state: State | None = None  # while the core is being solved
    found: tuple[Outcome, bool] | None = None  # the core's answer, until its prices have been tried


class ManyRowSearch(LagrangianMethod):
    def __init__(self, problem: Problem, run: Run, solver: Solver, core_solver: Solver) -> None:
        super().__init__(problem, run, solver)
        self._core_solver = core_solver

    def _solve(self) -> Steps[Outcome]:
        self._at = at = self.state.progress_of(_Search) or _Search()
        relaxation = self._relax(self.problem, at)
        if at.ascent is None:
            first = yield from probe_at(relaxation, relaxation.prices)
            if first.outcome.status == Status.INFEASIBLE:
                return relaxation.with_prices(first.outcome, np.zeros_like(first.prices))
            at.ascent = Ascent(first, first, *price_units(relaxation, first.outcome.flow), curvature=np.empty(0))
        ascent = at.ascent
        if not at.radius:
            if is_bounded := ascent.best.outcome.status == Status.OPTIMAL:
                yield from ascent.climb(relaxation)
            if is_bounded and ascent.has_run_away:
                proof = yield from probe_at(relaxation, ascent.best.prices, with_costs=False)
                if self._proves_conflict(proof):
                    return self._infeasible(proof)
            at.in_core = np.zeros(len(relaxation.cost), bool)
            ascent.unit = price_units(relaxation, ascent.best.outcome.flow)[0]
            self._take_in(ascent.best, ascent.best)
            self._take_in(ascent.other, ascent.best)
            step = float(np.abs((ascent.best.prices - ascent.other.prices) / ascent.unit).max())
            at.radius = max(LEAST_RADIUS, RADIUS * step) if is_bounded else np.inf
        while (outcome := (yield from self._improve(ascent))) is None:
            yield None
        return outcome

    def _improve(self, ascent: Ascent) -> Steps[Outcome | None]:
        """Solve the core, and then the subproblem at the core's prices."""
        at, relaxation, best, reach = self._at, self.relaxation, ascent.best, self._at.radius * ascent.unit
        box = (best.prices - reach, best.prices + reach) if at.radius < WIDEST_RADIUS else None
        found, has_missed = at.found = at.found or (yield from self._solve_core(best, box))
        if found.status == Status.UNBOUNDED:
            at.radius, at.found = np.inf, None
            return found if box is None else None
        if found.status == Status.INFEASIBLE and not found.side_dual.any():
            raise SolverError("rounding has made a feasible network seem infeasible")
        probe = yield from probe_at(relaxation, found.side_dual, with_costs=found.status == Status.OPTIMAL)
        has_grown = self._take_in(probe, best)
        is_solved = probe.outcome.status == Status.OPTIMAL
        at.found = None
        if found.status == Status.INFEASIBLE:
            if is_solved and (not has_grown or self._proves_conflict(probe)):
                return self._infeasible(probe)
        elif is_solved:
            if not has_missed and not (has_grown and relaxation.improves(probe.outcome.flow, found.flow, probe.prices)):
                return relaxation.with_prices(probe.outcome, probe.prices)._replace(flow=found.flow)
            if probe.value > best.value or not has_grown:
                ascent.best = probe
                at.radius *= (WIDENING if has_grown else WIDENING_IN_VAIN) if has_missed else 1.0
        if not (has_grown or is_solved):
            raise SolverError("the search for the side constraints' prices does not settle")
        return None

    def _solve_core(self, best: Probe, box: tuple[Array, Array] | None) -> Steps[tuple[Outcome, bool]]:
        core = Core(self.relaxation, np.flatnonzero(self._at.in_core), best, box)
        self._spend_passes(CORE_PASSES)
        with self.run.aside("core", Options(device="cpu", method="dual")) as run:
            (solver := self._core_solver(core.problem, run)).load(self._at.core_state or core.start)
            try:
                found, self._at.core_state = (yield from solver.minimize(core.problem.cost)), None
            except GeneratorExit:
                self._at.core_state = solver.save()
                raise
        return core.restate(found)

    def _take_in(self, probe: Probe, best: Probe) -> bool:
        """Add the arcs on which the probes differ to the core, each with all of its set. False if all were there."""
        outcome, flow, in_core = probe.outcome, best.outcome.flow, self._at.in_core
        sets = self.problem.model.network.equal_set
        if outcome.flow is None:
            raise SolverError("rounding has made a feasible network seem infeasible")
        arcs = np.flatnonzero((outcome.flow != flow) & ~in_core)
        one, other = outcome.flow[arcs], flow[arcs]
        arcs = arcs[np.abs(one - other) > CANCELLATION * (np.abs(one) + typical(flow))]
        if outcome.ray is not None:
            arcs = np.append(arcs, np.flatnonzero((outcome.ray != 0) & ~in_core))
        in_core[arcs] = True
        if (sets[arcs] >= 0).any():
            in_core |= np.isin(sets, sets[arcs]) & (sets >= 0)
        return len(arcs) > 0

    def _proves_conflict(self, probe: Probe) -> bool:
        """For a probe without costs: whether even its flow, the best at these prices, clearly misses the rows."""
        size = np.abs(probe.prices) @ (np.abs(self.relaxation.rows.bound) + np.abs(probe.slope))
        return bool(probe.value > CLEAR_MISS * size)

    def _infeasible(self, probe: Probe) -> Outcome:
        return self.relaxation.with_prices(probe.outcome, probe.prices)._replace(status=Status.INFEASIBLE, flow=None)
