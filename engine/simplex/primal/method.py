"""The driver of GenNetEq: its phases, its sifting rounds, and the certificate of each outcome.

Morrison, Sauppe and Jacobson, "A network simplex algorithm for the equal flow problem on a generalized network" (2013).
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.basis.basis import Basis
from netpivot.engine.core.outcome import OPTIMAL, Outcome, Steps
from netpivot.engine.core.rounds import Rounds
from netpivot.engine.core.run import Run
from netpivot.engine.core.tolerances import LEAST_PIVOTS, ROUNDING, price_floor, typical
from netpivot.engine.method import Method
from netpivot.engine.model.farkas import without_noise
from netpivot.engine.model.model import Problem
from netpivot.engine.model.shape import SEED_DEGREE, cheapest, interleave, is_dense, segment_length
from netpivot.engine.model.state import State
from netpivot.engine.simplex.primal.batch import PivotBatch
from netpivot.engine.simplex.primal.perturbation import Perturbation
from netpivot.engine.simplex.primal.pricing import PIVOTS
from netpivot.engine.solution import SolverError, Status
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import GainArcs, Sets

# Big-M, the penalty on violated bounds, as multiples of a typical cost. A high one throws the potentials far out, and
# nodes without flow then stall the simplex. So from PDHG's prices it rises gently, and those nodes stay where they are.
PENALTIES: tuple[float, ...] = (3.0,)
GENTLE_PENALTIES = (0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0)
PENALTY_GROWTH = 30.0  # after the last of those
# Times that recomputing may undo an optimum before what it finds is taken for noise, beyond one for each node: along a
# gainy chain, a flow too small for the ratio test is repaired a basic variable at a time.
RELAPSES = 10
COLD_PIVOTS = 50.0  # for each node and arc, after which the careful primal gives up. A solve seldom takes more than 3
WARM_PIVOTS = 0.5  # likewise from a basis: a repair that needs more has lost what its start was worth
ABSORPTIONS = 12  # times that the careful primal may change the supplies by traces, in one feasibility phase
CAREFUL_REPAIRS = 20  # of a working basis that has become singular
CLEANUP_REPAIRS = 3  # likewise when it finishes another method's work, which would otherwise all be lost
RISKY_PIVOTS = 10  # between recomputations, while only small pivots are left
REFRESH_WORK = 25  # work units for each node and column of the working set, in a recomputation
SETUP_PASSES = 15


class _Progress(NamedTuple):
    penalties: list[float]
    side: Array


class PrimalSimplex(Method):
    """Minimum-cost flow with gains, equal-flow sets and side rows, in floating point.

    Without `penalties`, it starts at a prohibitive big-M, which suits a basis that is all but feasible.

    Given a `tolerance`, it is the careful primal, which follows an answer that has failed its proof. That holds the
    flows to this tolerance, ignores traces in the balances, puts off small pivots, recomputes often, and repairs a
    singular working basis. It gives up if its pivots go on and on.
    """

    def __init__(
        self, problem: Problem, run: Run, penalties: tuple[float, ...] = PENALTIES, tolerance: float = 0.0
    ) -> None:
        super().__init__(problem, run)
        self._penalties, self._tolerance, self._is_careful = penalties, tolerance, tolerance > 0
        self._counts = np.zeros(PIVOTS + 1, np.int64)
        self.load(self.state)

    def load(self, state: State) -> None:
        super().load(state)
        self._has_basis, self._unfinished = False, state.progress_of(_Progress)

    def set_costs(self, cost: Array, size: Array | None = None) -> None:
        """The basis stays as it is."""
        self.interrupt()
        self.problem, self.state = Problem(self.problem.model, cost, size), self.state.without_progress()
        self._unfinished = None

    def flow(self) -> Array | None:
        return self.problem.model.program.arc_flows(*self.basis.flows()) if self._has_basis else None

    def save(self) -> State:
        self.interrupt()
        if not self._has_basis:
            return self.state
        progress = self._unfinished and _Progress(self._unfinished.penalties.copy(), self.basis.forest.side.copy())
        return self._stamped(self.basis.save(), progress)

    def _solve(self) -> Steps[Outcome]:
        program, (arc_cost, set_cost), size = self.problem.model.program, self.problem.program_costs, self.problem.size
        if program.contradictory:  # the bounds of one set's arcs have nothing in common, which is proof enough
            return program.restate(Outcome(Status.INFEASIBLE, potential=np.zeros(program.nodes)))
        if not self._has_basis:
            self._start(arc_cost)
        self._spend_passes(SETUP_PASSES)
        basis, self.run.pricing = self.basis, self._pricing
        self._cost_noise = 0.0 if size is None else ROUNDING * typical(size)
        self._pivots_left = (WARM_PIVOTS if self._is_warm else COLD_PIVOTS) * (program.size + 100)
        prohibitive = 100 * max(np.abs(arc_cost).max(initial=0), np.abs(set_cost).max(initial=0)) or 1.0
        for _ in range(8):
            is_feasible, self._unfinished = (yield from self._reach_feasibility(arc_cost, set_cost, prohibitive)), None
            if not is_feasible:
                weight = basis.forest.potential
                # So small a weight is nearly always a rounded zero.
                if not self._is_careful or program.unit is not None:
                    weight = without_noise(weight)
                return program.restate(Outcome(Status.INFEASIBLE, potential=weight))
            self._set_costs(arc_cost, set_cost, prohibitive)
            ray, beyond = yield from self._optimize("optimality", lenient=True)
            if beyond:  # rounding has pushed something over a bound
                continue
            if ray is not None:
                return program.restate(Outcome(Status.UNBOUNDED, basis.flows(), ray=ray))
            return program.restate(Outcome(Status.OPTIMAL, basis.flows(), basis.forest.potential))
        raise SolverError("rounding keeps the flows from settling within their bounds")

    def _start(self, arc_cost: Array) -> None:
        """From the loaded basis, or else from artificial variables, which hold the loaded prices if there are any."""
        state, self.columns = self.state, (program := self.problem.model.program)
        repairs = CAREFUL_REPAIRS if self._is_careful else 0 if self._penalties else CLEANUP_REPAIRS
        self.basis = basis = Basis(program, self._tolerance, repairs)
        self._slack = self._tolerance or program.flow_tolerance
        self._is_warm = state.has_forest_for(program)
        prices = state.prices_for(program) if state.basis is None else None
        if self._is_warm:
            basis.restore(state, arc_cost)
            basis.forest.side[:] = 0 if self._unfinished is None else self._unfinished.side
        elif prices is None:
            basis.rest_sets_at(np.zeros(program.sets))
            basis.forest.side[1 : program.nodes] = 1  # an artificial without flow then gives way without a step
        else:
            basis.rest_sets_at(np.zeros(program.sets) if state.set_flow is None else state.set_flow)
            basis.forest.rest[1:], self._penalties = prices[1:], GENTLE_PENALTIES
        is_sifted = self._is_warm and bool(basis.outside.any() or basis.sets_outside.any())
        is_sifted = is_sifted or prices is not None or is_dense(program.nodes, len(arc_cost))
        self._pricing = self.run.options.pricing_rule.replace("auto", "sifting" if is_sifted else "block")
        if self._pricing != "sifting":
            basis.add_arcs(interleave(np.flatnonzero(basis.outside)), arc_cost)
            basis.add_sets(np.flatnonzero(basis.sets_outside))
        elif prices is not None and state.set_flow is not None:
            columns = program.columns_of(state.columns)
            basis.add_arcs(interleave(columns[columns >= 0]), arc_cost)
        elif not self._is_warm:
            seeds = max(1, min(SEED_DEGREE * program.nodes, int(np.count_nonzero(basis.outside)) // 2))
            basis.add_arcs(interleave(cheapest(arc_cost, basis.outside, seeds)), arc_cost)
        basis.compute_potentials()
        self._refresh_period = (200 if self._is_careful else 2000) + (0 if program.sets else 2 * program.nodes)
        self._has_basis = True

    def _reach_feasibility(self, arc_cost: Array, set_cost: Array, prohibitive: float) -> Steps[bool]:
        """Pivot on the real costs plus a rising big-M. If that is not enough, minimize the violations alone.

        So big-M only guides the search. What proves infeasibility is the potentials of that last phase.
        """
        if not self._refresh():
            return True
        if self._unfinished is None:
            scale = typical(arc_cost)
            penalties = [min(share * scale, prohibitive) or prohibitive for share in self._penalties] or [prohibitive]
            self._unfinished = _Progress(penalties, self.basis.forest.side)
        waiting, self._penalties = self._unfinished.penalties, self._penalties and PENALTIES
        is_repair = self._is_careful and self._is_warm  # any big-M could be too low, and lead far from the optimum
        while not is_repair and waiting[0] < PENALTY_GROWTH * prohibitive:
            self._set_costs(arc_cost, set_cost, waiting[0])
            if not (yield from self._optimize("penalty"))[1]:
                return True
            waiting[:] = waiting[1:] or [PENALTY_GROWTH * waiting[0]]
        self.basis.forest.rest.fill(0.0)
        self._set_costs(np.zeros_like(arc_cost), np.zeros_like(set_cost), penalty=1.0)
        for _ in range(ABSORPTIONS):
            if not (yield from self._optimize("feasibility"))[1]:
                return True
            if not (self._is_careful and self.basis.absorb_violations()):
                break
        return False

    def _set_costs(self, arc_cost: Array, set_cost: Array, penalty: float) -> None:
        self._arc_cost = arc_cost
        self._rounds: Rounds | None = None
        floor = price_floor(arc_cost, set_cost)
        # Without costs, the penalty sets the scale of the noise that the working basis spreads to every potential.
        noise = self._cost_noise if arc_cost.any() or set_cost.any() else ROUNDING * penalty * bool(self.columns.sets)
        self.basis.set_costs(arc_cost, set_cost, max(floor, noise), float(penalty))

    def _refresh(self, lenient: bool = False) -> int:
        self.run.spend(REFRESH_WORK * (self.columns.nodes + len(self.basis.arc_id) + len(self.columns.by_set.value)))
        with self.run.timing("recompute"):
            return self.basis.refresh(self._slack, lenient)

    def _optimize(self, phase: str, lenient: bool = False) -> Steps[tuple[tuple[Array, Array] | None, int]]:
        """Pivot until freshly computed potentials price everything out, or nothing blocks a direction.

        Returns that direction if there is one, and how many basic variables end beyond a bound.
        """
        perturbation = Perturbation(self.basis, self._slack)
        try:
            while True:
                ending = yield from self._pivot_to_the_end(phase, lenient, perturbation)
                if not perturbation.remove():
                    return ending
        finally:
            perturbation.remove()

    def _pivot_to_the_end(
        self, phase: str, lenient: bool, perturbation: Perturbation
    ) -> Steps[tuple[tuple[Array, Array] | None, int]]:
        basis = self.basis
        beyond, relapses, level = self._refresh(lenient), 0, 0
        while True:
            least_pivot = LEAST_PIVOTS[level] if self._is_careful else 0.0
            batch = PivotBatch(
                basis, self.run, self._pricing, self._counts, self._slack, not perturbation.left, least_pivot
            )
            entering, pivots = yield from batch.pivot(phase, self._refresh_period if level == 0 else RISKY_PIVOTS)
            self._pivots_left -= pivots
            if self._is_careful and self._pivots_left < 0:
                raise SolverError("rounding keeps the pivots from ending")
            if entering == OPTIMAL and not pivots and batch.has_put_off:
                level += 1
                continue
            level = 0
            ray = basis.ray(entering) if entering >= 0 else None
            if pivots and ray is None and perturbation.left and batch.take_stall():
                perturbation.apply()
            if pivots or ray is not None:
                beyond = self._refresh(lenient)
            if ray is not None and not pivots:
                return ray, beyond
            if entering == OPTIMAL and not self._next_round():
                if not pivots:
                    return None, beyond
                if (relapses := relapses + 1) > RELAPSES + self.columns.nodes:
                    basis.raise_floor()
            yield None

    def _next_round(self) -> int:
        """Price the arcs and sets outside the working set, and bring in the best. Returns how many."""
        basis, columns = self.basis, self.columns
        if not (basis.outside.any() or basis.sets_outside.any()):
            return 0
        if self._rounds is None:
            noise = basis.problem.arcs.floor, basis.price_noise
            arcs = GainArcs(columns.tail, columns.head, self._arc_cost, basis.outside, columns.gain, *noise)
            sets = Sets(*columns.by_set[:3], basis.problem.set_cost, basis.sets_outside) if columns.sets else None
            self._rounds = Rounds(self.run, arcs, segment_length(columns.nodes, len(arcs.state)), sets)
        violated = self._rounds.next(basis.forest.potential, len(basis.arc_id))
        is_set = violated >= len(basis.outside)
        basis.add_arcs(violated[~is_set], self._arc_cost)
        basis.add_sets(violated[is_set] - len(basis.outside))
        return len(violated)
