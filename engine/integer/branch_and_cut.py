"""Branch and cut on one program: presolve, cuts at the root, a dive, the tree, and a restart once much is fixed."""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from netpivot.engine.core.matrix import only_columns
from netpivot.engine.core.outcome import OPTIMAL
from netpivot.engine.integer.cuts.rounds import find_cuts
from netpivot.engine.integer.diving import UPWARDS
from netpivot.engine.integer.effort import CALL_WORK, Effort, Incumbent
from netpivot.engine.integer.guards import find_guards
from netpivot.engine.integer.presolve import presolve
from netpivot.engine.integer.program import (
    CONTINUOUS,
    CUT,
    INTEGER,
    INTEGRALITY,
    IntegerProgram,
    Restriction,
    Root,
    StartingPoint,
    is_fractional,
)
from netpivot.engine.integer.relaxation import LinearRelaxation, first_basis
from netpivot.engine.integer.simplex import CUT_OFF, INFEASIBLE
from netpivot.engine.integer.tree import TreeSearch
from netpivot.instances.arrays import Array

RESTART_SHARE = 0.3  # of the whole columns, which reduced costs must fix for a restart
RESTART_COLUMNS = 30  # with fewer, a node costs no less after one
RESTART_LEAVES = 5000  # a larger tree is not given up for one
DIVE_LEAVES = 4
DIVE_PASSES = 20_000  # over the matrix
STALL_ROUNDS = 3  # of cuts, whose progress is judged together


class Settings(NamedTuple):
    most_rounds: int  # of cuts
    least_progress: float  # of the last rounds of cuts, as a share of what is left of the gap
    most_nodes: int | None


THOROUGH = Settings(most_rounds=200, least_progress=0.005, most_nodes=None)
QUICK = Settings(most_rounds=3, least_progress=0.0, most_nodes=20_000)  # for subproblems, which inherit the root's cuts


class BranchAndCut:
    """`bound` holds for the part's plans that are better than the incumbent, and is infinite if there is none.

    `root` is its own relaxation's. `outside` is one from elsewhere, whose reduced costs may fix columns too.
    """

    def __init__(
        self, best: Incumbent, effort: Effort, finder: str, settings: Settings, until: float = math.inf
    ) -> None:
        self._best, self._effort, self._finder, self._settings, self._until = best, effort, finder, settings, until
        self.bound, self.phase = -math.inf, "relaxation"
        self.root: Root | None = None
        self.outside: Root | None = None

    def solve(self, part: Restriction, lower: Array, upper: Array, near: StartingPoint) -> Iterator[None]:
        """Within these bounds. It ends with a proof, or when the work is used up."""
        while self._effort.work < self._until:
            rest, rows, work = presolve(part.program, lower, upper)
            self._effort.work += work + CALL_WORK
            if rest is None or not len(rest.columns):
                if rest is not None:
                    self._best.offer(rest.within(part), np.empty(0), self._finder)
                self.bound = math.inf
                return
            part, near = rest.within(part), StartingPoint(near.x[rest.columns], near.price[rows])
            lp = LinearRelaxation(part.program, first_basis(part.program, near), self._effort)
            if (strengthened := (yield from self._with_cuts(part, lp))) is None:
                return
            part, near = part._replace(program=strengthened.program), strengthened.point()
            if (bounds := (yield from self._branch(part, strengthened))) is None:
                return
            lower, upper = bounds

    @property
    def is_done(self) -> bool:
        return self.bound >= self._best.enough

    def _with_cuts(self, part: Restriction, lp: LinearRelaxation) -> Generator[None, None, LinearRelaxation | None]:
        """At its optimum, with the cuts that bind. None if there is nothing more to do."""
        ending, guards, objectives = (yield from lp.optimize(self._best.cutoff, self._until)), None, list[float]()
        while ending == OPTIMAL:
            objectives.append(lp.objective)
            is_final = self._has_stalled(objectives) or not is_fractional(lp.program, lp.x).any()
            self._note_root(part, lp, is_final)
            if self.is_done or self._effort.work >= self._until:
                return None
            bounds = self._bounds_by_costs(part, lp.reduced_costs(), lp.objective)
            if is_final or _fixed_share(lp.program, *bounds) > 2 * RESTART_SHARE:
                break
            yield
            self.phase, guards = "cuts", guards or find_guards(lp.program, self._effort)
            cuts, low = find_cuts(lp, guards, len(objectives))
            if not len(low):
                self._note_root(part, lp, True)
                break
            lp = lp.with_rows(~lp.idle_cuts(), cuts, low)
            ending = yield from lp.optimize(self._best.cutoff, self._until)
        if ending == OPTIMAL and (is_idle := lp.idle_cuts()).any():
            lp = lp.with_rows(~is_idle)
            ending = yield from lp.optimize(self._best.cutoff)
        if ending in (INFEASIBLE, CUT_OFF):
            self.bound = math.inf
        return lp if ending == OPTIMAL else None

    def _has_stalled(self, objectives: list[float]) -> bool:
        """Without a plan, what the cuts have gained so far stands in for the gap."""
        if len(objectives) > self._settings.most_rounds or len(objectives) <= STALL_ROUNDS:
            return len(objectives) > self._settings.most_rounds
        left = self._best.cutoff - objectives[-1] if self._best.plans else objectives[-1] - objectives[0]
        return objectives[-1] - objectives[-1 - STALL_ROUNDS] <= self._settings.least_progress * left

    def _note_root(self, part: Restriction, lp: LinearRelaxation, is_final: bool) -> None:
        """Columns that a restart has fixed keep their last reduced costs."""
        self.bound = max(self.bound, lp.objective)
        if self._settings is THOROUGH:
            reduced = np.zeros(len(part.fixed)) if self.root is None else self.root.reduced.copy()
            reduced[part.columns], rows = lp.reduced_costs(), np.flatnonzero((lp.program.role == CUT) & ~lp.idle_cuts())
            cuts = only_columns(lp.program.by_row, rows)
            cuts = cuts._replace(row=part.columns[cuts.row].astype(np.uint32), rows=len(reduced))
            self.root = Root(part.lifted(lp.x), reduced, lp.objective, is_final, (cuts, lp.program.low[rows]))

    def _bounds_by_costs(self, part: Restriction, reduced: Array, objective: float) -> tuple[Array, Array]:
        lower, upper = _within_cutoff(part.program, reduced, self._best.cutoff - objective)
        if (other := self.outside) is not None:
            least, most = _within_cutoff(self._best.program, other.reduced, self._best.cutoff - other.objective)
            lower, upper = np.maximum(lower, least[part.columns]), np.minimum(upper, most[part.columns])
        self._effort.work += 10 * len(lower) + CALL_WORK // 2
        return lower, upper

    def _branch(self, part: Restriction, lp: LinearRelaxation) -> Generator[None, None, tuple[Array, Array] | None]:
        """Returns narrower bounds if a restart is due."""
        best = self._best
        reduced = lp.reduced_costs()
        objective = lp.objective
        known = (math.inf, False)
        self.phase, tree, has_dived = "branching", None, False
        while not self.is_done and self._effort.work < self._until:
            if known != (known := (best.cutoff, self.outside is not None)):
                lower, upper = self._bounds_by_costs(part, reduced, objective)
                is_young = len(lower) > RESTART_COLUMNS and (tree is None or tree.leaves < RESTART_LEAVES)
                if (lower > upper).any() or (is_young and _fixed_share(lp.program, lower, upper) > RESTART_SHARE):
                    return lower, upper
                (tree or lp).lower[:], (tree or lp).upper[:] = lower, upper
            if not has_dived:
                has_dived = True
                work = min((self._until - self._effort.work) / 3, DIVE_PASSES * lp.program.size())
                finder = "dive" if self._settings is THOROUGH else self._finder
                yield from TreeSearch(part, lp, UPWARDS, 0).run(best, finder, self._effort.work + work, DIVE_LEAVES)
                continue
            tree = tree or TreeSearch(part, lp, most_nodes=self._settings.most_nodes)
            tree.advance(best, self._finder)
            self.bound = max(self.bound, tree.bound)
            if tree.is_exhausted:
                break
            yield
        return None


def _within_cutoff(program: IntegerProgram, reduced: Array, room: float) -> tuple[Array, Array]:
    """A whole column can move no further from the bound that its reduced cost points to than the room pays for."""
    lower, upper = program.lower.copy(), program.upper.copy()
    own = np.flatnonzero((np.abs(reduced) > INTEGRALITY) & (program.kind != CONTINUOUS) & (room < math.inf))
    steps, is_low = np.floor(max(room, 0.0) / np.abs(reduced[own]) + INTEGRALITY), reduced[own] > 0
    upper[own[is_low]] = np.minimum(upper[own[is_low]], lower[own[is_low]] + steps[is_low])
    lower[own[~is_low]] = np.maximum(lower[own[~is_low]], upper[own[~is_low]] - steps[~is_low])
    return lower, upper


def _fixed_share(program: IntegerProgram, lower: Array, upper: Array) -> float:
    is_fixed = (lower >= upper)[program.kind >= INTEGER]
    return float(is_fixed.mean()) if len(is_fixed) else 0.0
