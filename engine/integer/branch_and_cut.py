"""Branch and cut on one program: presolve, cuts at the root, a dive, the tree, and a restart once much is fixed."""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from netpivot.engine.core.outcome import OPTIMAL
from netpivot.engine.integer.branching import UPWARDS
from netpivot.engine.integer.cuts.rounds import with_cuts
from netpivot.engine.integer.effort import CALL_WORK, Effort, Incumbent
from netpivot.engine.integer.guards import find_guards
from netpivot.engine.integer.presolve import presolve
from netpivot.engine.integer.program import CONTINUOUS, INTEGER, INTEGRALITY, Part, Point, is_fractional
from netpivot.engine.integer.relaxation import Relaxation, first_basis
from netpivot.engine.integer.simplex import CUT_OFF, INFEASIBLE
from netpivot.engine.integer.tree import TreeSearch
from netpivot.instances.arrays import Array

RESTART_SHARE = 0.3  # of the whole columns, which reduced costs must fix for a restart
DIVE_LEAVES = 4
STALL_ROUNDS = 3


class Settings(NamedTuple):
    most_rounds: int  # of cuts
    least_progress: float  # of the last rounds of cuts, as a share of what is left of the gap
    most_nodes: int | None


THOROUGH, QUICK = Settings(200, 0.01, None), Settings(30, 0.1, 20_000)


class Root(NamedTuple):
    """An optimum of the relaxation at the root, by the columns of the incumbent's program."""

    x: Array
    reduced: Array
    objective: float
    is_final: bool  # whether the cuts have ended


class BranchAndCut:
    """`bound` holds for the part's plans that are better than the incumbent, and is infinite if there is none."""

    def __init__(
        self, best: Incumbent, effort: Effort, finder: str, settings: Settings, until: float = math.inf
    ) -> None:
        self._best, self._effort, self._finder, self._settings, self._until = best, effort, finder, settings, until
        self.bound, self.phase = -math.inf, "relaxation"
        self.root: Root | None = None

    def solve(self, part: Part, lower: Array, upper: Array, near: Point) -> Iterator[None]:
        """Within these bounds. It ends with a proof, or when the work is used up."""
        while self._effort.work < self._until:
            rest, rows, work = presolve(part.program, lower, upper)
            self._effort.work += work + CALL_WORK
            if rest is None or not len(rest.columns):
                if rest is not None:
                    self._best.offer(rest.within(part), np.empty(0), self._finder)
                self.bound = math.inf
                return
            part, near = rest.within(part), Point(near.x[rest.columns], near.price[rows])
            lp = yield from self._strengthened(
                part, Relaxation(part.program, first_basis(part.program, near), self._effort)
            )
            if lp is None:
                return
            part, near = part._replace(program=lp.program), lp.point()
            if (bounds := (yield from self._branch(part, lp))) is None:
                return
            lower, upper = bounds

    @property
    def is_done(self) -> bool:
        return self.bound >= self._best.enough

    def _strengthened(self, part: Part, lp: Relaxation) -> Generator[None, None, Relaxation | None]:
        """At its optimum, with the cuts that bind. None if there is nothing more to do."""
        ending, guards, bounds = (yield from lp.optimize(self._best.cutoff, self._until)), None, list[float]()
        while ending == OPTIMAL:
            bounds.append(lp.objective)
            is_final = self._has_stalled(bounds) or not is_fractional(lp.program, lp.x).any()
            self._note_root(part, lp, is_final)
            if self.is_done or self._effort.work >= self._until:
                return None
            if (
                is_final
                or self._fixed_share(lp, *self._bounds_by_costs(lp, lp.reduced_costs(), lp.objective))
                > 2 * RESTART_SHARE
            ):
                break
            yield
            self.phase, guards = "cuts", guards or find_guards(lp.program, self._effort)
            if (found := (yield from with_cuts(lp, guards, len(bounds), self._best.cutoff))) is None:
                self._note_root(part, lp, True)
                break
            lp, ending = found
        if ending == OPTIMAL and (is_idle := lp.idle_cuts()).any():
            lp = lp.with_rows(~is_idle)
            ending = yield from lp.optimize(self._best.cutoff)
        if ending in (INFEASIBLE, CUT_OFF):
            self.bound = math.inf
        return lp if ending == OPTIMAL else None

    def _has_stalled(self, bounds: list[float]) -> bool:
        """Without a plan, what the cuts have gained so far stands in for the gap."""
        if len(bounds) <= STALL_ROUNDS:
            return len(bounds) > self._settings.most_rounds
        left = self._best.cutoff - bounds[-1] if self._best.plans else bounds[-1] - bounds[0]
        gained = bounds[-1] - bounds[-1 - STALL_ROUNDS]
        return len(bounds) > self._settings.most_rounds or gained <= self._settings.least_progress * left

    def _note_root(self, part: Part, lp: Relaxation, is_final: bool) -> None:
        self.bound = max(self.bound, lp.objective)
        if self._settings is THOROUGH:
            reduced = np.full(len(part.fixed), np.nan) if self.root is None else self.root.reduced.copy()
            reduced[part.columns] = lp.reduced_costs()
            self.root = Root(part.lifted(lp.x), np.nan_to_num(reduced), lp.objective, is_final)

    def _bounds_by_costs(self, lp: Relaxation, reduced: Array, objective: float) -> tuple[Array, Array]:
        """A whole column can move no further from its bound at the root than the cutoff pays for."""
        program, room = lp.program, max(self._best.cutoff - objective, 0.0)
        lower, upper = program.lower.copy(), program.upper.copy()
        own = np.flatnonzero((np.abs(reduced) > INTEGRALITY) & (program.kind != CONTINUOUS) & (room < math.inf))
        steps, is_low = np.floor(room / np.abs(reduced[own]) + INTEGRALITY), reduced[own] > 0
        upper[own[is_low]] = np.minimum(upper[own[is_low]], lower[own[is_low]] + steps[is_low])
        lower[own[~is_low]] = np.maximum(lower[own[~is_low]], upper[own[~is_low]] - steps[~is_low])
        self._effort.work += 10 * len(lower) + CALL_WORK // 2
        return lower, upper

    def _fixed_share(self, lp: Relaxation, lower: Array, upper: Array) -> float:
        is_whole = lp.program.kind >= INTEGER
        return np.count_nonzero(is_whole & (lower == upper)) / max(np.count_nonzero(is_whole), 1)

    def _branch(self, part: Part, lp: Relaxation) -> Generator[None, None, tuple[Array, Array] | None]:
        """Returns narrower bounds if a restart is due."""
        best, reduced, objective, cutoff = self._best, lp.reduced_costs(), lp.objective, math.inf
        self.phase, tree, has_dived = "branching", None, False
        while not self.is_done and self._effort.work < self._until:
            if best.cutoff < cutoff:
                cutoff, (lower, upper) = best.cutoff, self._bounds_by_costs(lp, reduced, objective)
                is_young = tree is None or tree.leaves < 5000
                if is_young and len(lower) > 30 and self._fixed_share(lp, lower, upper) > RESTART_SHARE:
                    return lower, upper
                if tree is not None:
                    tree.lower[:], tree.upper[:] = lower, upper
                else:
                    lp.lower[:], lp.upper[:] = lower, upper
            if not has_dived:
                has_dived = True
                yield from self._dive(part, lp)
                continue
            tree = tree or TreeSearch(part, lp, most_nodes=self._settings.most_nodes)
            tree.advance(best, self._finder)
            self.bound = max(self.bound, tree.bound)
            if tree.is_exhausted:
                break
            yield
        return None

    def _dive(self, part: Part, lp: Relaxation) -> Iterator[None]:
        dive = TreeSearch(part, lp, UPWARDS, 0)
        left = self._until - self._effort.work
        yield from dive.run(
            self._best,
            "dive" if self._settings is THOROUGH else self._finder,
            self._effort.work + left / 3,
            DIVE_LEAVES,
        )
