"""Running the stages that the rules choose. A route is itself a method, so a search can have one for its subproblem."""

from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from netpivot.engine.core.outcome import Outcome, Steps, Stop
from netpivot.engine.core.run import Run
from netpivot.engine.method import Method
from netpivot.engine.model.model import Problem
from netpivot.engine.model.state import State
from netpivot.engine.route.features import Care, Case, Role
from netpivot.engine.route.rules import FORCED_STARTS, RULES
from netpivot.engine.route.stages import BARRIER, DUAL, Stage
from netpivot.engine.solution import SolverError, StageReport, Status
from netpivot.instances.arrays import Array, inner


@dataclass
class _Position:
    """How far a route has got. It is in the state of an unfinished one, so that a later solve can go on from there."""

    problem: tuple[object, ...]  # all that makes it the same problem
    rules: tuple[int, ...] = ()  # those that were chosen, of which the last is running
    stage: int | None = None  # of that rule, or None once it has ended
    is_running: bool = False  # whether that stage has begun
    ends: tuple[tuple[str, Stop], ...] = ()


class Route(Method):
    def __init__(self, problem: Problem, run: Run, care: Care | None = None, role: Role = "solve") -> None:
        super().__init__(problem, run)
        self._care, self._key = care, ("route", problem.model.row_count)  # a subproblem has fewer rows
        self._role = role
        self.load(self.state)

    def load(self, state: State) -> None:
        super().load(state)
        self._method: Method | None = None
        self._at: _Position | None = None
        self._answered_by: str | None = None

    def set_costs(self, cost: Array, size: Array | None = None) -> None:
        """The method that gave the last answer is kept, for the rules may well choose it again."""
        self.interrupt()
        self.problem = Problem(self.problem.model, cost, size)

    def save(self) -> State:
        self.interrupt()
        state = self.state if self._method is None else self._method.save()
        if self._at is not None:
            return replace(state, progress={**state.progress, self._key: replace(self._at)})
        return state if self._answered_by is None else state.without_progress()

    def flow(self) -> Array | None:
        return None if self._method is None else self._method.flow()

    def case(self) -> Case:
        solver = partial(Route, care=self._care, role="subproblem")
        is_repeat = self._answered_by is not None
        return Case(self.problem, self.run, self.state, solver, self._care, is_repeat, self._role)

    def _solve(self) -> Steps[Outcome]:
        self._at = at = self._take_up()
        case = replace(self.case(), ends=at.ends)
        is_left_to_subproblem = not at.rules and case.kind == "relaxed" and not case.has_whole_basis
        if self.run.warm is None and not is_left_to_subproblem:
            self.run.warm = bool(at.rules) or case.is_warm
        while True:
            if at.stage is None:
                fitting = (index for index, rule in enumerate(RULES) if index not in at.rules and rule.fits(case))
                at.rules, at.stage = (*at.rules, next(fitting)), 0
            stage, is_dropped = (rule := RULES[at.rules[-1]]).stages[at.stage], False
            if at.is_running or stage.when(case):
                if self.run.is_late():
                    yield None
                at.is_running = True
                run_stage = self._run if stage.is_listed else self._run_unlisted
                outcome = yield from run_stage(stage, stage.reason or rule.reason, case)
                if isinstance(outcome.status, Status):
                    self._at, self._answered_by = None, stage.name
                    return outcome
                if is_dropped := outcome.status == Stop.GAVE_UP and not stage.is_optional:
                    assert self._method is not None
                    self._method.load(State())  # its progress refers back to it, and would outlive it
                    self._method, self.state, self.run.warm, self.run.start = None, State(), False, ""
                case.state = self._put_down()
                at.ends = case.ends = (*at.ends, (stage.name, outcome.status))
            at.stage = None if is_dropped or at.stage + 1 == len(rule.stages) else at.stage + 1
            at.is_running = False

    def _take_up(self) -> _Position:
        """Where an unfinished route has stopped, if that was on this very problem."""
        if self._at is not None:
            self.load(self.save())
        own, at = _identity(self.problem, self.run, self._care), self.state.progress.get(self._key)
        if self._answered_by is None and at is not None and all(map(_is_same, own, at.problem)):
            return replace(at)
        is_forced = self.case().request in (*FORCED_STARTS, "barrier")
        is_set_aside = is_forced and not (self._care or self._answered_by)
        self.state = State() if is_set_aside else self.state.without_progress()
        return _Position(own)

    def _put_down(self) -> State:
        """Keep only the method's state, so that the next stage has its memory."""
        if self._method is not None:
            self.state, self._method = self._method.save(), None
        return self.state

    def _run(self, stage: Stage, reason: str, case: Case) -> Steps[Outcome]:
        run, report, is_outermost = self.run, self.run.begin(stage.name, reason), self.run.stage is None
        if not (case.is_repeat and run.method in (DUAL.method, BARRIER.method)):  # new costs are part of their work
            run.method, run.start = stage.method or run.method or stage.name, run.start or stage.start
        with run.charging(report):
            method = self._take_on(stage, case)
        try:
            while True:
                with run.charging(report), run.timing("start") if stage.start in FORCED_STARTS else nullcontext():
                    outcome = method.advance()
                if outcome.status != Stop.OUT_OF_WORK:
                    report.outcome = str(outcome.status)
                    return outcome
                if is_outermost and run.log.is_due(run.seconds):
                    self._log(method.flow(), None)
                yield None
        except SolverError:
            report.outcome = "failed"
            raise
        finally:
            method.interrupt()
            if is_outermost and run.log.is_on:
                self._log(outcome.flow if report.outcome == Status.OPTIMAL else method.flow(), report)

    def _run_unlisted(self, stage: Stage, reason: str, case: Case) -> Steps[Outcome]:
        method = self._take_on(stage, case)
        try:
            while (outcome := method.advance()).status == Stop.OUT_OF_WORK:
                yield None
            return outcome
        finally:
            method.interrupt()

    def _take_on(self, stage: Stage, case: Case) -> Method:
        if self._method is not None and stage.name == self._answered_by and case.kind != "relaxed":
            self._method.set_costs(self.problem.cost, self.problem.size)
        else:
            case.state = self._put_down() if self._method is None else self._put_down().without_progress()
            self._method = stage.build(case)
            self._method.load(case.state)
        return self._method

    def _log(self, flow: Array | None, ended: StageReport | None) -> None:
        run, model, point = self.run, self.problem.model, None
        if flow is not None:
            with np.errstate(all="ignore"):
                cost = inner(self.problem.cost.astype(float), flow)
                point = (cost if model.network.sense == "min" else -cost) + 0.0, model.infeasibility(flow)
        run.log.progress(run.seconds, run.phases.total(), run.work, point, "" if ended is None else ended.outcome)


def _identity(problem: Problem, run: Run, care: Care | None) -> tuple[object, ...]:
    model, network = problem.model, problem.model.network
    by_arc = network.tail, network.head, network.lower, network.capacity, network.gain, network.equal_set
    options = run.options.request, run.options.pricing_rule, str(care), model.exact, model.is_scaled
    arrays = problem.cost, *by_arc, network.set_ratio, network.supply, network.supply_max, model.relaxed
    return *options, *arrays, *(model.rows or ())


def _is_same(one: object, other: object) -> bool:
    return one is other or np.array_equal(np.asarray(one), np.asarray(other))
