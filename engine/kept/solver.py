"""Solving one network again and again: from the kept basis while that pays, and otherwise by the route."""

import copy
from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Self

import numpy as np

from netpivot.engine.attempts.answers import total_cost
from netpivot.engine.attempts.proved import in_the_files_terms
from netpivot.engine.core.log import Log
from netpivot.engine.core.outcome import PAUSED
from netpivot.engine.core.run import SECONDS_BETWEEN_REPORTS, Progress
from netpivot.engine.kept.budget import Budget, suits_kept_pivots
from netpivot.engine.kept.numbers import Numbers, network_with
from netpivot.engine.kept.optimum import optimum_of
from netpivot.engine.kept.step import OBJECTIVE, TAIL, WORK, advance
from netpivot.engine.kept.tableau import KeptTableau
from netpivot.engine.proof.diagnosis import why_infeasible
from netpivot.engine.proof.quick_decimal import PROVED, PROVED_WHOLE, UNPROVED
from netpivot.engine.proof.verify import verify
from netpivot.engine.simplex.lu_dual.pivot import BLOCKED, DEGENERATE, INACCURATE, PIVOT_TYPES, PIVOTS, STALE
from netpivot.engine.solution import Certificate, Solution, SolverError, StageReport, Stats, Status, in_turn
from netpivot.instances.arrays import Array
from netpivot.instances.facts import closed, coarse_types, is_exact
from netpivot.instances.network import Network
from netpivot.instances.side import SideConstraint, SideConstraints
from netpivot.kernels.device import NO_WORK
from netpivot.kernels.jit import seconds_compiling

STAGE, REASON = "dual simplex", "the kept basis is optimal for the last step's numbers"
_OPTIMAL = Status.OPTIMAL  # which is slow to look up

Router = Callable[[Network, Solution | None, float | None], Solution]  # with a warm start and a time limit


class KeptSolver:
    """`may_pivot` is false if every solve is to go by the route."""

    def __init__(
        self, network: Network, route: Router, earlier: Solution | None = None, may_pivot: bool = True,
        time_limit: float | None = None, progress: Callable[[Progress], object] | None = None, log: bool = False,
        allow_shortfall: bool = False,
    ) -> None:  # fmt: skip
        self.numbers, self._route = Numbers(network), route
        self._may_pivot = may_pivot and suits_kept_pivots(network)
        self._time_limit, self._progress, self._log = time_limit, progress, Log(log)
        self._certifies = not allow_shortfall and not isinstance(network.side, SideConstraint)
        self._arcs, self._nodes, self._side = network.num_arcs, network.num_nodes, network.side
        self._routed, self._is_loadable = earlier, False  # the route's last basis, and whether it is yet to be loaded
        self._tableau: KeptTableau | None = None
        self._state = None  # of the solution that it was loaded from, for whoever takes a step as a warm start
        self._budget = Budget(network)

    def start_from(self, other: "KeptSolver") -> Self:
        """Take a copy of the basis that another solver has for the same arcs, gains, sets and side weights."""
        with other.numbers.lock:
            if other._is_loadable and self._may_pivot:
                other._load()
            self._routed = other._routed
            self._budget = copy.copy(other._budget)
            self._state = other._state
            self._tableau = other._tableau.following(self.numbers) if other._tableau and self._may_pivot else None
        return self

    def solve(self) -> Solution:
        with self.numbers.lock:
            started = perf_counter() - seconds_compiling()
            if self._is_loadable and not self._budget.rest:
                self._load()
            if (tableau := self._tableau) is None:
                self._budget.rest = max(self._budget.rest - 1, 0)
                return self._by_route()
            ending = advance(tableau.kept.words, tableau.lu.words, answer := np.empty(tableau.answer_length), False)
            if ending >= PROVED and not self._log.is_on:
                self._budget.quick_steps += 1
                return self._optimum(answer, ending, started)
            return self._go_on(tableau, answer, ending, started)

    def _load(self) -> None:
        assert self._routed is not None
        self._is_loadable, self._state = False, self._routed._state
        try:
            with np.errstate(all="ignore"):
                self._tableau = KeptTableau(optimum_of(self._routed.network, self._routed), self.numbers)
        except SolverError:
            self._fail()

    def _fail(self) -> None:
        self._tableau = None
        self._budget.note_failure()

    def _by_route(self, seconds: float = 0.0) -> Solution:
        time_left = self._time_limit and max(self._time_limit - seconds, 0.0)
        solution = self._route(self.numbers.network(), self._routed, time_left)
        if solution.status == Status.OPTIMAL and solution.shortfall is None:
            if self._tableau is not None:
                self._fail()
            self._budget.note_route(solution)
            self._routed, self._is_loadable = copy.copy(solution), self._may_pivot
            vars(self._routed).update(flow=solution.flow.copy(), potential=solution.potential.copy())
        elif self._routed is None or self._routed.status != Status.OPTIMAL or solution.status == Status.LIMIT:
            self._routed, self._is_loadable = solution, False
        return solution

    def _go_on(self, tableau: KeptTableau, answer: Array, ending: int, started: float) -> Solution:
        """After a first call that has not ended with a proof."""
        tail = answer[-TAIL:]
        allowance = self._budget.allowance()
        is_perturbed = False
        next_report = 0.0
        self._log.begin(StageReport(STAGE, REASON), is_nested=False)
        while tail[WORK] < allowance and (
            ending in (PAUSED, STALE) or (ending in (INACCURATE, UNPROVED) and not tableau.is_fresh)
        ):
            if ending == UNPROVED and (solution := self._verified(answer, started)) is not None:
                return self._logged(solution)
            seconds = perf_counter() - seconds_compiling() - started
            if self._progress is not None and seconds >= next_report:
                next_report = seconds + SECONDS_BETWEEN_REPORTS
                self._progress(Progress(int(tail[PIVOTS]), seconds, "dual"))
            if not is_perturbed and ending == PAUSED and 2 * tail[DEGENERATE] > tail[PIVOTS]:
                is_perturbed = True
                tableau.perturb()
            try:
                tail[WORK] += 0 if ending == PAUSED else tableau.refactor()
            except SolverError:
                self._fail()
                break
            if self._time_limit is not None and seconds >= self._time_limit:
                message = f"stopped at the time limit of {self._time_limit:g} s"
                return self._logged(self._without_optimum(Status.LIMIT, answer, started, message))
            ending = advance(tableau.kept.words, tableau.lu.words, answer, True)
        self._budget.spend(tail[WORK])
        if ending >= PROVED:
            return self._logged(self._optimum(answer, ending, started))
        found = self._verified(answer, started) if ending == UNPROVED else None
        if ending == BLOCKED and self._certifies:
            found = self._infeasible(tableau.blocking_row(), answer, started)
        return self._logged(found) if found is not None else self._after_giving_up(answer, ending, started)

    def _after_giving_up(self, answer: Array, ending: int, started: float) -> Solution:
        own = _stats(answer[-TAIL:], perf_counter() - seconds_compiling() - started, "gave up")
        self._log.progress(own.seconds, own.iterations, own.route[0].work, None, "gave up")
        if self._tableau is not None and ending == INACCURATE:  # which has left its work vectors in use
            self._fail()
        solution = self._by_route(own.seconds)
        vars(solution)["stats"] = in_turn(own, solution.stats)
        return solution

    def _logged(self, solution: Solution) -> Solution:
        if self._log.is_on:
            stats = solution.stats
            point = (solution.objective, 0.0) if solution.status == Status.OPTIMAL else None
            self._log.progress(stats.seconds, stats.iterations, stats.route[0].work, point, solution.status)
        return solution

    def _optimum(self, answer: Array, verdict: int, started: float) -> Solution:
        """Its constructor, its network and its statistics would take longer than the step."""
        arcs, end, numbers = self._arcs, self._arcs + self._nodes, self.numbers
        flow, potential, objective = answer[:arcs], answer[arcs:end], answer.item(OBJECTIVE - TAIL)
        if verdict == PROVED_WHOLE:
            flow = flow.astype(np.int64)
            potential = potential.astype(np.int64)
            objective = int(objective)
        side_dual = 0.0 if self._side is None else answer.item(end) if type(self._side) is SideConstraint else None
        solution = object.__new__(Solution)
        fields = solution.__dict__
        fields["network"], fields["status"] = partial(network_with, numbers.base, numbers.buffer.copy()), _OPTIMAL
        fields["objective"], fields["flow"], fields["potential"] = objective, flow, potential
        fields["side_dual"], fields["_state"] = answer[end:-TAIL] if side_dual is None else side_dual, self._state
        fields["stats"] = partial(_stats, answer, perf_counter() - seconds_compiling() - started, "optimal")
        return solution

    def _verified(self, answer: Array, started: float) -> Solution | None:
        """The full proof forgives more than the compiled one."""
        solution = self._optimum(answer, PROVED, started)
        if not is_exact(network := solution.network):
            vars(solution)["objective"] = total_cost(closed(network).cost, solution.flow)
            if (report := verify(network, solution)) and not report._is_ill_conditioned:
                return solution
        return None

    def _infeasible(self, weight: Array, answer: Array, started: float) -> Solution | None:
        """Not for data in a coarse type, which may be feasible within its own rounding."""
        network, (of_nodes, of_rows) = self.numbers.network(), np.split(weight, [self._nodes])
        of_nodes = np.rint(of_nodes).astype(np.int64) if is_exact(network) else of_nodes
        proof = Certificate(of_nodes, of_rows if isinstance(self._side, SideConstraints) else 0.0)
        message = why_infeasible(closed(network), of_nodes, of_rows, None)
        solution = self._without_optimum(Status.INFEASIBLE, answer, started, message, proof)
        return in_the_files_terms(solution) if not coarse_types(network) and verify(network, solution) else None

    def _without_optimum(
        self, status: Status, answer: Array, started: float, message: str, proof: Certificate | None = None
    ) -> Solution:
        stats = _stats(answer, perf_counter() - seconds_compiling() - started, str(status))
        return Solution(
            self.numbers.network(), status, stats=stats, message=message, certificate=proof, _state=self._state
        )


def _stats(answer: Array, seconds: float, outcome: str) -> Stats:
    counts = list(map(int, answer[-TAIL:][: WORK + 1]))
    return Stats(
        counts[PIVOTS], seconds, "cpu", NO_WORK, STAGE, warm=True, pivots=dict(zip(PIVOT_TYPES, counts, strict=False)),
        phases={"dual": counts[PIVOTS]}, route=(StageReport(STAGE, REASON, counts[WORK], seconds, outcome),),
    )  # fmt: skip
