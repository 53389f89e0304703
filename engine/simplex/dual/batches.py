"""Dual pivots on the columns of the working set, with the recomputations between them."""

import math

import numpy as np

from netpivot.engine.basis.basis import Basis
from netpivot.engine.basis.btran import make_row
from netpivot.engine.basis.working_basis import basic_sets
from netpivot.engine.core.outcome import OPTIMAL, PAUSED, WORK_BETWEEN_CHECKS, Steps, Stop
from netpivot.engine.core.run import Run
from netpivot.engine.core.tolerances import DUAL_FEASIBILITY, PERTURBATION
from netpivot.engine.simplex.dual.adjacency import make_adjacency
from netpivot.engine.simplex.dual.candidates import make_candidates
from netpivot.engine.simplex.dual.feasibility import make_dual_feasible
from netpivot.engine.simplex.dual.pivot import BLOCKED, queue_all, run_dual_pivots
from netpivot.engine.simplex.dual.queue import make_queue
from netpivot.engine.simplex.dual.workspace import CARRIED, LAST_LAP, PIVOT_TYPES, PIVOTS, SCANNED, STEPS, DualWorkspace
from netpivot.instances.arrays import Array

LEAST_POWER = 1.0  # of a row's weight in its merit, as in the steepest edge
MOST_POWER = 1.6  # which favours short rows further
BALANCE_VISITS = 4_900_000  # between changes of that power, or fewer if the loop has stopped of itself
REFRESH_VISITS = 500  # for each column and node, between recomputations
MOST_FAILURES = 20  # of pivots on account of rounding, after which the primal takes over
PIVOTS_PER_COLUMN = 20  # likewise: perturbation makes cycling unlikely, and this makes it harmless
FORECASTS = 16  # of the work that is left, in each stretch of work as long as the patience
PIVOTS_PER_VIOLATION = 12  # that are still to come, where pivots are dear
VISIT_WORK = 3  # work units for each visit that the loop counts
REFRESH_WORK = 40  # for each node and column of the working set, in a recomputation


class DualBatches:
    """Changes the working set's costs, and some of its bounds. The caller puts them right afterwards.

    `widest` is how far a column without a bound may be sent to make its reduced cost right.
    `patience` is in work units.
    """

    def __init__(self, basis: Basis, run: Run, slack: float, widest: float, small_cost: float) -> None:
        self.basis, self.run, self.widest = basis, run, widest
        self._slack, self._small_cost = slack, small_cost
        self._tolerance = DUAL_FEASIBILITY * small_cost
        self.power, self.patience, self._recent = LEAST_POWER, np.inf, np.zeros(2)  # work and pivots
        self._visits = np.zeros(2, np.int64)  # scanned and carried, since the power was last balanced
        self.perturbed_arcs, self.extra = 0, np.zeros(len(basis.forest.value))

    def optimize(self, phase: str) -> Steps[Array | None]:
        """Pivot until every basic variable is within its bounds, or rounding stands in the way.

        If instead some basic variable cannot be mended by the columns at hand, returns the row that shows it, by node.
        """
        basis = self.basis
        size = len(basis.arc_id) + basis.columns.sets + basis.columns.nodes
        period, left, failures = REFRESH_VISITS * size + 10**6, PIVOTS_PER_COLUMN * size + 1000, 0
        while left > 0 and failures < MOST_FAILURES:
            dual, pivots = self._refresh(), 0
            while not pivots and failures < MOST_FAILURES:  # recomputing would change nothing
                outcome, pivots = yield from self._pivot(dual, phase, period)
                if outcome == OPTIMAL:
                    return None
                if outcome == BLOCKED:
                    proof, basis.row = basis.row.rho, make_row(basis.columns.nodes, basis.columns.sets)
                    if not pivots:
                        return proof
                failures += outcome != PAUSED
            del dual  # before the next one takes as much memory
            left -= pivots
        if self.patience < np.inf:
            yield Stop.GAVE_UP
        return None

    def _refresh(self) -> DualWorkspace:
        basis, nodes, sets = self.basis, self.basis.columns.nodes, self.basis.columns.sets
        self.run.spend(REFRESH_WORK * (nodes + len(basis.arc_id) + len(basis.columns.by_set.value)))
        with self.run.timing("recompute"):
            basis.forest.side.fill(0)
            basis.factor()
            basis.compute_potentials()
            perturbation = PERTURBATION, self._small_cost, self.perturbed_arcs
            make_dual_feasible(basis.problem, basis.forest, self._tolerance, self.widest, *perturbation)
            self.perturbed_arcs = len(basis.arc_id)
            basis.compute_flows()
            resting = nodes + np.delete(np.arange(sets), basic_sets(basis.working))
            basis.forest.low[resting], basis.forest.high[resting] = -np.inf, np.inf
            queue_all(basis.forest, queue := make_queue(self.extra, self._slack, self.power))
            found = make_candidates(len(basis.arc_id) + sets, nodes + sets, self._tolerance)
            counts, laps = np.zeros(CARRIED + 1, np.int64), np.zeros(LAST_LAP + 1, np.int64)
            return DualWorkspace(
                make_adjacency(basis.problem, nodes), queue, found, make_row(nodes, sets), counts, laps
            )

    def _pivot(self, dual: DualWorkspace, phase: str, work: int) -> Steps[tuple[int, int]]:
        """Returns how the loop ended, and the number of pivots."""
        basis, run, counts, outcome, pivots = self.basis, self.run, dual.counts, PAUSED, 0
        while outcome == PAUSED and work > 0:
            with run.timing("factor"):
                basis.factor()
            dual.laps.fill(0)
            state = basis.problem, basis.forest, basis.working, basis.direction, basis.row
            with run.timing(*STEPS, shares=dual.laps[:LAST_LAP]):
                outcome = run_dual_pivots(*state, dual, min(work, budget := WORK_BETWEEN_CHECKS // 12))
            pivots, work = pivots + int(counts[PIVOTS]), work - int(counts[SCANNED:].sum())
            self._visits += counts[SCANNED:]
            if self._visits.sum() >= BALANCE_VISITS or outcome != PAUSED or counts[SCANNED:].sum() < budget:
                dual = dual._replace(queue=dual.queue._replace(power=self._balance(*self._visits.tolist())))
                self._visits[:] = 0
            self._recent += VISIT_WORK * counts[SCANNED:].sum(), counts[PIVOTS]
            run.record(phase, counts[PIVOTS], VISIT_WORK * counts[SCANNED:].sum())
            run.tally(PIVOT_TYPES, counts)
            counts[SCANNED:] = 0
            if outcome == PAUSED:
                yield Stop.GAVE_UP if self._recent[0] > self.patience / FORECASTS and self._is_too_slow() else None
        return outcome, pivots

    def _is_too_slow(self) -> bool:
        """At the recent work for a pivot."""
        (work, pivots), self._recent, forest = self._recent, np.zeros(2), self.basis.forest
        beyond = (forest.value > forest.high + self._slack) | (forest.value < forest.low - self._slack)
        return bool(PIVOTS_PER_VIOLATION * np.count_nonzero(beyond) * work > self.patience * pivots)

    def _balance(self, scanned: int, carried: int) -> float:
        """Putting long rows off makes the trees deeper. So favour short ones only while rows are the larger cost."""
        wanted = LEAST_POWER + 0.2 * math.log2((scanned + 1) / (2 * carried + 1))
        self.power = min(max((self.power + wanted) / 2, LEAST_POWER), MOST_POWER)
        return self.power
