"""The driver of the network simplex: its phases, its sifting rounds, and the certificate of each outcome.

It follows Sahs, "The Double-Pivot Network Simplex Method" (2024), with Cunningham's strongly feasible trees.
"""

import copy
import math
from dataclasses import dataclass, replace

import numpy as np

from netpivot.engine.core.outcome import OPTIMAL, PAUSED, WORK_BETWEEN_CHECKS, Outcome, Steps
from netpivot.engine.core.run import Run
from netpivot.engine.core.tolerances import price_floor
from netpivot.engine.method import Method
from netpivot.engine.model.integer_costs import FLOAT_NOISE, longest_path, remaining_costs, rounded_costs
from netpivot.engine.model.model import Problem
from netpivot.engine.model.state import State
from netpivot.engine.simplex.network.cycles import make_cycles
from netpivot.engine.simplex.network.double_pivots import run_double_pivots
from netpivot.engine.simplex.network.long_pivots import run_long_pivots
from netpivot.engine.simplex.network.sifting import Sifting
from netpivot.engine.simplex.network.single_pivots import DEGENERATE, PIVOT_TYPES, VISITED, run_single_pivots
from netpivot.engine.simplex.network.tree_arcs import ARTIFICIAL, compute_potentials
from netpivot.engine.simplex.network.working_set import WorkingSet, basis_of
from netpivot.engine.solution import SolverError, Status
from netpivot.instances.arrays import Array, frozen
from netpivot.kernels.arcs import ranking_shift
from netpivot.kernels.pieces import LINK_WORK, NO_PIECES
from netpivot.kernels.rules import PRICED, make_rule

REFINEMENTS = 3  # solves on ever finer grids of costs, after the first
BLOCK_SCALE_ON_PATHS = 4.0  # working sets of paths have few arcs for their dear pivots
FIRST_BIG_M = 0.45  # with nodes left outside, big-M starts at this share of the distance from a source to a sink
BIG_M_RISE = 0.15  # in each round, and ever faster while rounds find no violation
RENUMBER_VISITS = 90  # for each node, and for every fourth arc, after which renumbering pays
SETUP_PASSES = 10
CROSSOVER_PASSES = 60
FIRST_PASSES = 50  # of pivots, before which the share of the supplies that is placed says little
MOST_FORECAST = 4  # times the work so far


@dataclass
class _Progress:
    phase: str = "optimality"
    big_m: int = 0
    surcharge: int = 0
    work: int = 0  # of the pivots


class NetworkSimplex(Method):
    """Minimum-cost flow without gains or sets. Costs are always integers inside, and flows are in an exact model.

    `tolerance` is how far a decimal flow may miss, where that is not to follow from the supplies.
    """

    def __init__(self, problem: Problem, run: Run, tolerance: float = 0.0) -> None:
        super().__init__(problem, run)
        self._tolerance = tolerance
        self.load(self.state)

    def load(self, state: State) -> None:
        super().load(state)
        self._has_tree = self._flows_are_routed = False
        self._potential: Array | None = None  # of an optimum
        self._unfinished = state.progress_of(_Progress)

    def set_costs(self, cost: Array, size: Array | None = None) -> None:
        """The tree stays as it is."""
        self.interrupt()
        self.problem, self.state = Problem(self.problem.model, cost, size), self.state.without_progress()
        self._unfinished = None

    def flow(self) -> Array | None:
        return self._form.restate(Outcome(Status.LIMIT, self._subset.column_flows())).flow if self._has_tree else None

    def save(self) -> State:
        self.interrupt()
        if not self._has_tree:
            return self.state
        state = replace(self._subset.save(), potential=self._potential)
        if self._potential is not None and self._sifting.paths is not None and state.basis is not None:
            nodes, via = self._sifting.paths_from_outside()
            state = replace(state, basis=state.basis._replace(outside=(nodes, self._form.keys(via))))
        return self._stamped(state, copy.deepcopy(self._unfinished))

    def _solve(self) -> Steps[Outcome]:
        self._form, self._nodes, self._potential = self.problem.model.form, self.problem.model.form.hub + 1, None
        self._resumed, costs = self._unfinished, self.problem.integer_costs
        self._progress = self._unfinished = replace(self._resumed) if self._resumed else _Progress()
        outcome = yield from self._minimize(costs.whole)
        if outcome.status == Status.OPTIMAL and not self._form.exact:
            outcome = yield from self._refine_decimal(outcome._replace(potential=outcome.potential / costs.scale))
        elif outcome.status == Status.OPTIMAL and not costs.is_final:  # those were the costs' leading bits
            shift, form = -int(math.log2(costs.scale)), self._form
            base, rest = remaining_costs(costs.true, outcome.potential, shift, form.tail, form.head)
            if (outcome := (yield from self._minimize(rest))).status == Status.OPTIMAL:
                outcome = outcome._replace(potential=base + outcome.potential)
        outcome, self._unfinished = self._form.restate(outcome), None
        self._potential = outcome.potential if outcome.status == Status.OPTIMAL else None
        return outcome

    def _refine_decimal(self, outcome: Outcome) -> Steps[Outcome]:
        """Where the grid of costs was too coarse, solve again for the reduced costs, on a finer one."""
        form, nodes, (_, scale, is_final, cost, size, _) = self._form, self._nodes, self.problem.integer_costs
        for _ in range(0 if is_final else REFINEMENTS):
            # Every violation is now below one step and the rounding, so no improving cycle has an arc beyond `reach`.
            potential, at_tail, at_head = outcome.potential, outcome.potential[form.tail], outcome.potential[form.head]
            reach = 4 * nodes * (1 / scale + 4 * FLOAT_NOISE * np.abs(potential).max())
            reduced, terms = cost - (at_tail - at_head), size + np.abs(at_tail) + np.abs(at_head)
            whole, scale = rounded_costs(reduced, terms, nodes, reach)
            if (outcome := (yield from self._minimize(whole))).status != Status.OPTIMAL:
                break
            outcome = outcome._replace(potential=potential + outcome.potential / scale)
            if 1 / scale <= price_floor(cost):
                break
        return outcome

    def _minimize(self, cost: Array) -> Steps[Outcome]:
        """Big-M prices infeasibility from the first pivot. Whatever is not an optimum is then proved apart."""
        was_short = self._resumed is not None and self._resumed.phase == "feasibility"
        ray = None if was_short else (yield from self._optimize(cost, "optimality"))
        if was_short or ray is not None or self._subset.largest_artificial_flow(elastic=False):
            yield from self._optimize(frozen(np.zeros_like(cost)), "feasibility")
            if self._subset.largest_artificial_flow(elastic=False):
                return self._form.infeasible(self._sifting.potential)
            if ray is None:  # rounding had left a trace on an artificial arc, or an interruption lost the ray
                ray = yield from self._optimize(cost, "optimality")
        if ray is not None:
            return Outcome(Status.UNBOUNDED, self._subset.column_flows(), ray=ray)
        return Outcome(Status.OPTIMAL, self._subset.column_flows(), self._form.anchored(self._sifting.potential))

    def _optimize(self, cost: Array, phase: str) -> Steps[Array | None]:
        """Reach an optimal tree without flow on elastic copies, or return a negative cycle that nothing blocks."""
        progress, longest = self._progress, int(longest_path(cost, self._nodes)) + 1
        progress.phase, progress.big_m, progress.surcharge = phase, longest, 0
        surcharges, subset = self._prepare(cost, longest), self._subset
        for progress.surcharge in [*surcharges, *[0] * 8]:  # at none, artificial arcs take over from elastic copies
            if surcharges or not self._flows_are_routed:
                subset.route_flows(elastic=progress.surcharge > 0)
            self._flows_are_routed = False
            if (entering := (yield from self._sift(longest))) != OPTIMAL:
                if (ray := subset.cycle_of(entering)) is not None:
                    return ray
                progress.big_m = longest
            elif not subset.largest_artificial_flow(elastic=True) and (
                self._form.exact or self._rounding_is_harmless()
            ):
                self._flows_are_routed = not (subset.basics.arc < ARTIFICIAL).any()
                return None
        raise SolverError("rounding keeps the flows from settling; the bounds and supplies may span too many digits")

    def _prepare(self, cost: Array, longest: int) -> list[int]:
        """Take on new costs, and make the first tree if there is none. Returns the surcharges to try."""
        resumed, self._resumed, saved = self._resumed, None, None
        if is_first := not self._has_tree:
            saved, self._subset = self._loaded_basis(), WorkingSet(self._form, self._tolerance)
            self._sifting = Sifting(self._subset, self.run)
        subset, dearest = self._subset, longest // self._nodes + 1
        subset.arcs = subset.arcs._replace(cost=cost[subset.arc_id], shift=ranking_shift(7 * longest))
        self._sifting.set_costs(cost)
        if saved is not None:
            subset.restore(saved, cost)
        if is_first and (distance := self._sifting.start(longest)) is not None:
            self._progress.big_m = min(longest, int(FIRST_BIG_M * distance) + 1)
        self._has_tree, self.run.pricing = True, self._sifting.pricing
        self._spend_passes(SETUP_PASSES * (1 + is_first))
        surcharges = [dearest // 64 + 1, dearest // 8 + 1, dearest]
        if resumed is None:
            return [] if saved is None else surcharges
        self._progress.big_m = min(longest, resumed.big_m)
        return [surcharge for surcharge in surcharges if 0 < resumed.surcharge <= surcharge]

    def _loaded_basis(self) -> State | None:
        """The loaded one, or else a crossover from the loaded flow."""
        state = self.state if self.state.is_pure else State()
        if state.basis is None and state.flow is not None:
            from netpivot.engine.simplex.network.crossover import cross_over

            grid = self.problem.integer_form
            if (flow := grid.flow_in(state)) is not None and (potential := grid.potential_in(state)) is not None:
                state = basis_of(self._form, *cross_over(grid, flow, potential))
            self._spend_passes(CROSSOVER_PASSES)
        self.problem.free_memory()
        return None if state.basis is None else state

    def _rounding_is_harmless(self) -> bool:
        """Recompute float flows from the supplies. True if that leaves the tree as it stands."""
        largest = self._subset.largest_artificial_flow
        was_short = largest(elastic=False) > 0
        self._subset.route_flows(elastic=True)
        return not largest(elastic=True) and was_short == (largest(elastic=False) > 0)

    def _sift(self, full_big_m: int) -> Steps[int]:
        """Pivot and price in rounds. Returns OPTIMAL, or the arc that closes a cycle that nothing blocks.

        When nodes are left outside, big-M starts low and rises. The cheap routes then fill first, and far fewer nodes
        are drawn in than by a rush to be feasible at any price.
        """
        subset, progress, rise = self._subset, self._progress, BIG_M_RISE
        while True:
            compute_potentials(
                subset.arcs, subset.limits, subset.tree, subset.basics, progress.big_m, progress.surcharge
            )
            if (entering := (yield from self._pivot())) != OPTIMAL:
                return entering
            violated = self._sifting.next_round()
            short = progress.big_m < full_big_m and subset.largest_artificial_flow(elastic=False) > subset.slack
            if not violated and not short:
                return OPTIMAL
            if short:
                rise = BIG_M_RISE if violated else 2 * rise
                progress.big_m = min(full_big_m, int(progress.big_m * (1 + rise)) + 1)
            yield None

    def _pivot(self) -> Steps[int]:
        """Until no arc of the working set is eligible."""
        subset, run, progress, is_double = self._subset, self.run, self._progress, self.run.options.pivot == "double"
        pieces = subset.pieces() if run.options.may_sift else NO_PIECES
        scale = BLOCK_SCALE_ON_PATHS if self._sifting.paths else 1.0
        run.spend(LINK_WORK * len(pieces))
        rule = make_rule(
            self._sifting.pricing, len(subset.arc_id), run.options.block_size, scale * (1 + is_double), pieces
        )
        counts = np.zeros(VISITED + 1, np.int64)
        cycles = make_cycles(len(subset.node_id)) if is_double else None
        visited, period = 0, RENUMBER_VISITS * (len(subset.node_id) + len(subset.arc_id) // 4) + 500_000
        while True:
            basis = (subset.arcs, subset.limits, subset.tree, subset.basics)
            budget = min(WORK_BETWEEN_CHECKS, period // 4)
            if cycles is None:
                run_pivots = run_long_pivots if len(pieces) else run_single_pivots
                entering = run_pivots(*basis, rule, counts, 0, len(subset.arc_id), budget)
            else:
                entering = run_double_pivots(*basis, cycles, rule, counts, budget)
            pivots, work = int(counts[:DEGENERATE].sum()), int(counts[VISITED] + rule.cursor[PRICED])
            run.record(progress.phase, pivots, work)
            progress.work += work
            run.tally(PIVOT_TYPES, counts)
            if entering != PAUSED:
                return entering
            if progress.work > FIRST_PASSES * self.problem.model.size:
                run.forecast = self._forecast()
            yield None
            visited, counts[VISITED], rule.cursor[PRICED] = visited + counts[VISITED], 0, 0
            if visited >= period:
                visited = 0
                subset.renumber()

    def _forecast(self) -> int:
        """From the pace at which the supplies are placed. With nodes left outside, a low big-M holds them back."""
        supply = np.abs(self._subset.supply).sum(dtype=float)
        if self._sifting.paths is not None or not supply:
            return 0
        left = min(self._subset.artificial_flows().sum(dtype=float) / supply, MOST_FORECAST / (MOST_FORECAST + 1))
        return int(self._progress.work * left / (1 - left))
