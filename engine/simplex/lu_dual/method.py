"""The driver of the dual simplex on an LU factorization. It hands its flows and prices to the crossover.

The forest's dual only estimates its steepest-edge weights, which is nearly free and nearly right on a network. Where
most of the basis is sets and side rows, those estimates cost it up to a hundred times the pivots. This one is the
textbook's method, as in Koberstein's thesis (2005), with the exact weights of Forrest and Goldfarb (1992).
"""

from dataclasses import replace

from netpivot.engine.core.outcome import OPTIMAL, PAUSED, WORK_BETWEEN_CHECKS, Outcome, Steps, Stop
from netpivot.engine.core.run import Run
from netpivot.engine.method import Method
from netpivot.engine.model.farkas import proves_infeasibility, without_noise
from netpivot.engine.model.matrix_form import MatrixForm
from netpivot.engine.model.model import Problem
from netpivot.engine.model.state import State
from netpivot.engine.reduction.reduced import Reduced
from netpivot.engine.simplex.lu_dual.lu import UPDATE_VISITS, UPDATES
from netpivot.engine.simplex.lu_dual.pivot import (
    BLOCKED,
    INACCURATE,
    LAST_LAP,
    PIVOT_TYPES,
    PIVOTS,
    STALE,
    STEPS,
    listed_row,
    run_pivots,
)
from netpivot.engine.simplex.lu_dual.tableau import LuProgress, Tableau, first_position
from netpivot.engine.solution import SolverError, Status
from netpivot.instances.arrays import Array

SETUP_PASSES = 30
PIVOTS_PER_COLUMN = 20  # after which it gives up: perturbation makes cycling unlikely, and this makes it harmless
RELAPSES_PER_DIGIT = 10  # endings that fresh factors do not confirm, after which the tolerances grow tenfold
MOST_RELAPSES = 50
VISIT_WORK = 0.9


class LuDualSimplex(Method):
    """It gives up if rounding stands in its way, and its state is then the one that it was given.

    One that starts `afresh` ignores that state, and can then take many rows out first. One whose start `is_near`
    the optimum gives up after a pivot for each row, since that start must then be worse than none.
    """

    def __init__(self, problem: Problem, run: Run, afresh: bool = False, is_near: bool = False) -> None:
        super().__init__(problem, run)
        self._afresh, self._is_near = afresh, is_near and not afresh

    def _solve(self) -> Steps[Outcome]:
        self._form, given = (form := MatrixForm(self.problem.program, *self.problem.program_costs)), self.state
        lp = Reduced(form, self.run, is_wanted=self._afresh)
        self._spend_passes(SETUP_PASSES)

        def state_at(y: Array) -> State:
            return form.state(*lp.restored(tableau.flows(), y))

        try:
            tableau = Tableau(lp, given.progress_of(LuProgress) or self._start(lp))
            self._reached = lambda: self._stamped(state_at(0 * lp.supply), tableau.position())
            if (outcome := (yield from self._optimize(tableau))).status == Stop.HANDED_OVER:
                state = state_at(tableau.true_prices())
                self._reached = lambda: self._stamped(state)
                return outcome
        except SolverError:
            outcome = Outcome(Stop.GAVE_UP)
        self._reached = lambda: replace(given, progress={})
        return outcome

    def _start(self, lp: Reduced) -> LuProgress:
        program, state = self.problem.program, State() if self._afresh else self.state
        x, basic = self._form.position(state) if state.has_forest_for(program) else (None, None)
        potential = state.prices_for(program)
        return first_position(lp, 0 * lp.supply if potential is None else self._form.prices(potential), x, basic)

    def _optimize(self, tableau: Tableau) -> Steps[Outcome]:
        """An ending only counts on freshly made factors. Where those keep undoing it, more is put down to rounding."""
        most = len(tableau.lp.supply) if self._is_near else PIVOTS_PER_COLUMN * len(tableau.columns.cost)
        most, relapses = self.run.phases["dual"] + most + 1, 0
        while self.run.phases["dual"] < most and relapses < MOST_RELAPSES:
            ending = self._pivot(tableau)
            if ending == BLOCKED and (proof := self._certificate(tableau)) is not None:
                return proof
            if ending != PAUSED:
                if not (tableau.lu.counts[UPDATES] or ending == STALE):
                    if ending == INACCURATE or not (
                        tableau.restore_bounds() or (ending == OPTIMAL and tableau.perturb_less())
                    ):
                        return Outcome(Stop.HANDED_OVER if ending == OPTIMAL else Stop.GAVE_UP)
                elif ending != STALE and (relapses := relapses + 1) % RELAPSES_PER_DIGIT == 0:
                    tableau.forgive_more(10.0)
                with self.run.timing("factor"):
                    tableau.refresh()
                self.run.spend(tableau.factor_work)
            yield None
        return Outcome(Stop.GAVE_UP)

    def _pivot(self, tableau: Tableau) -> int:
        space, counts = tableau.space, tableau.lu.counts
        space.laps.fill(0)
        before = counts[UPDATE_VISITS:].sum()
        budgets = WORK_BETWEEN_CHECKS // 4, int(tableau.factor_work / VISIT_WORK)
        with self.run.timing(*STEPS, shares=space.laps[:LAST_LAP]):
            ending = run_pivots(tableau.columns, tableau.lu, tableau.basics, space, *budgets)
        self.run.record("dual", space.counts[PIVOTS], VISIT_WORK * (counts[UPDATE_VISITS:].sum() - before))
        self.run.tally(PIVOT_TYPES, space.counts)
        return ending

    def _certificate(self, tableau: Tableau) -> Outcome | None:
        """Not for a presolved program, since the presolve may have guessed."""
        y = tableau.lp.restored(tableau.flows(), listed_row(tableau.lu, tableau.space), with_costs=False)[1]
        program, weight = self.problem.program, without_noise(self._form.potentials(y))
        if program.is_presolved or not proves_infeasibility(program, weight):
            return None
        return self.problem.model.program.restate(Outcome(Status.INFEASIBLE, potential=weight))
