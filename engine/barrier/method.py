"""The driver of the barrier: how it solves its equations, and when it stops. A crossover comes after it."""

import math
from dataclasses import dataclass, field

import numpy as np

from netpivot.engine.barrier.columns import Layout, lay_out
from netpivot.engine.barrier.newton import Point
from netpivot.engine.barrier.normal import Direct, Iterative, NormalEquations
from netpivot.engine.barrier.path import Errors, Path
from netpivot.engine.barrier.start import first_point
from netpivot.engine.cholesky.analysis import analyze
from netpivot.engine.core.outcome import Outcome, Steps, Stop
from netpivot.engine.core.run import Run
from netpivot.engine.method import Method
from netpivot.engine.model.matrix_form import MatrixForm
from netpivot.engine.model.model import Problem
from netpivot.engine.model.state import State
from netpivot.engine.reduction.reduced import Reduced
from netpivot.instances.arrays import Array

FILL = 70  # work units for each entry that the whole factor may take. Beyond that, conjugate gradients come first
SMALL_FACTOR = 2e6  # work units, which it may always take
DEARER = 1.5  # times what it was allowed: an iteration of conjugate gradients that takes more has it tried again
USABLE = 1e-3  # the error from which on a crossover is better than a simplex from scratch
CLOSE = 1e-5  # from which on it stops, once few columns are in doubt
# So many cost a simplex less to settle than more iterations would, unless its pivots move sets and the factor is whole.
FEW_DOUBTS = 30
EXACT = 1e-12  # at which it stops whatever is in doubt
DIVERGENCE = 1e4  # by which mu has grown, if there is no optimum
STALL = 10  # iterations, in which some error that matters must fall
STALL_PROGRESS = 0.9  # to this share
SETTLED = 1e-9  # a residual that no longer matters
MOST_ITERATIONS = 300
ITERATIONS_PER_DIGIT = 2.5  # of the error, at the least, for the forecast
CHEAP_PASSES = 40  # over the model: with the whole factor and no dearer iterations, a simplex seldom keeps up
SURE_ITERATIONS = 80  # for the work of so many of those
LEAST_PASSES = 150  # over the program, that all the iterations take
SETUP_PASSES = 25


@dataclass
class _Progress:
    point: Point | None = None
    allowance: float = 0.0  # the work that the whole factor may take
    is_iterative: bool = False  # since it would take more
    extra: float | None = None  # of the preconditioner
    history: list[Errors] = field(default_factory=list)
    best: tuple[float, Array, Array] | None = None  # the least error so far, with its x, put on its bounds, and its y

    @property
    def standing(self) -> tuple[int, bool]:
        return len(self.history), self.point is None


class Barrier(Method):
    """It gives up if it comes nowhere near an optimum, which mostly means that there is none. It proves nothing.

    One that `is_elastic` ignores the costs, and minimizes by how much the balances and the side rows are missed.
    """

    def __init__(self, problem: Problem, run: Run, is_elastic: bool = False) -> None:
        super().__init__(problem, run)
        self._is_elastic = is_elastic

    def _solve(self) -> Steps[Outcome]:
        if (saved := self.state.progress_of(_Progress)) is None:
            self.run.forecast = LEAST_PASSES * self.problem.program.size
            self._spend_passes(1)
            yield None
        form = MatrixForm(self.problem.program, *self.problem.program_costs)
        if self._is_elastic:
            form.make_elastic()
        lp, at = Reduced(form, self.run, is_wanted=not self._is_elastic), saved or _Progress()
        layout = lay_out(lp.matrix, lp.cost, lp.upper)
        self._spend_passes(SETUP_PASSES)

        def state_at(x: Array, y: Array) -> State:
            return form.state(*lp.restored(x[layout.place], y))

        self._reached = lambda: self._stamped(State() if at.point is None else state_at(at.point.x, at.point.y), at)
        is_resumed, known = saved is not None, at.standing
        for _ in self._iterate(lp, layout, at):
            if not is_resumed or at.standing != known:  # a solve that goes on only pauses once it has something to keep
                yield None
        self.run.forecast, state = 0, State() if at.best is None else state_at(*at.best[1:])
        self._reached, self.run.sure_until = lambda: self._stamped(state), self.run.sure_until * (at.best is not None)
        return Outcome(Stop.GAVE_UP if at.best is None else Stop.HANDED_OVER)

    def _equations(
        self, lp: Reduced, layout: Layout, at: _Progress, in_hand: NormalEquations | None = None
    ) -> Steps[NormalEquations]:
        matrix = layout.matrix
        nodes = int(np.count_nonzero(~self.problem.program.is_side_row[1:][lp.rows]))
        at.allowance = at.allowance or SMALL_FACTOR + FILL * (len(matrix.row) + matrix.rows)
        if not at.is_iterative and (analysis := (yield from analyze(matrix, self.run, at.allowance))) is not None:
            return Direct(layout, self.run, analysis)
        at.is_iterative = True
        return in_hand or Iterative(layout, self.run, nodes, at.extra)

    def _iterate(self, lp: Reduced, layout: Layout, at: _Progress) -> Steps[None]:
        yield None
        path = Path((yield from self._equations(lp, layout, at)), lp.supply)
        if not (at.is_iterative or self._is_elastic) and path.iteration_work <= CHEAP_PASSES * self.problem.model.size:
            self.run.sure_until = self.run.work + int(SURE_ITERATIONS * path.iteration_work)
        if at.point is None:
            yield None
            at.point = yield from first_point(path.equations, lp.supply)
            self._forecast(1.0, path.iteration_work)
            yield None
        while np.isfinite(errors := path.measure(at.point)).all():
            started = self.run.work
            affine = yield from path.predict(at.point)
            yield None
            if errors.worst < USABLE:
                x, doubts = path.on_bounds(at.point)
                is_done = errors.worst < self._close_enough(doubts, at.is_iterative)
                if is_done or at.best is None or errors.worst < at.best[0]:
                    at.best = errors.worst, x, at.point.y.copy()
                if is_done:
                    return
            if _is_stuck([*at.history, errors]):
                return
            yield from path.correct(at.point, errors, affine)
            at.history.append(errors)
            at.extra = path.equations.extra if isinstance(path.equations, Iterative) else None
            self._forecast(errors.worst, path.iteration_work)
            self.run.record("barrier", 1, 0)
            spent = self.run.work - started
            yield None
            if at.is_iterative and spent > DEARER * at.allowance > 0:
                at.allowance, at.is_iterative = spent, False
                path.equations = yield from self._equations(lp, layout, at, path.equations)

    def _forecast(self, error: float, iteration_work: float) -> None:
        digits = math.log10(max(min(error, 1.0), CLOSE) / CLOSE)
        self.run.forecast = int(ITERATIONS_PER_DIGIT * digits * iteration_work)

    def _close_enough(self, doubts: int, is_iterative: bool) -> float:
        few = 0 if self.problem.program.sets and not is_iterative else FEW_DOUBTS
        return CLOSE if doubts <= few else EXACT


def _is_stuck(history: list[Errors]) -> bool:
    now, errors = history[-1], np.array(history)
    if len(history) > MOST_ITERATIONS or now.mu > DIVERGENCE * min(own.mu for own in history):
        return True
    if now.gap < EXACT and (len(history) == 1 or now.worst > history[-2].worst / 2):  # no longer interior
        return True
    if len(history) <= STALL:
        return False
    best, earlier = errors[-STALL:].min(axis=0), errors[:-STALL].min(axis=0)
    return not ((best < STALL_PROGRESS * earlier) & (earlier > Errors(SETTLED, SETTLED, math.inf, 0))).any()
