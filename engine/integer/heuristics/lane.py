"""The order in which the heuristics run."""

import os
from collections.abc import Generator, Iterator

import numpy as np

from netpivot.engine.core.outcome import OPTIMAL
from netpivot.engine.integer.branch_and_bound import meets_rows
from netpivot.engine.integer.branch_and_cut import QUICK, BranchAndCut, Root
from netpivot.engine.integer.branching import NEAREST, UPWARDS
from netpivot.engine.integer.effort import CALL_WORK, Effort, Incumbent
from netpivot.engine.integer.guards import are_switches
from netpivot.engine.integer.heuristics.neighbourhoods import neighbourhoods
from netpivot.engine.integer.heuristics.slopes import scale_slopes
from netpivot.engine.integer.program import INTEGER, INTEGRALITY, Part, Point, is_fractional
from netpivot.engine.integer.relaxation import Relaxation, first_basis
from netpivot.engine.integer.tree import TreeSearch
from netpivot.instances.arrays import Array

LEAST_BUDGET = int(os.environ.get("B", 8)) * 1_000_000
BUDGET_PASSES = 150
V = os.environ.get("V") == "2"


class Heuristics:
    """`root` is the latest that the proof has reached."""

    def __init__(self, best: Incumbent, effort: Effort, near: Point, hint: Array | None) -> None:
        self._best, self._effort, self._near, self._hint = best, effort, near, hint
        self._program, self._whole, self._rng = best.program, Part.whole(best.program), np.random.default_rng(0)
        self._is_whole = best.program.kind >= INTEGER
        self.root: Root | None = None
        self.arms = neighbourhoods()

    def run(self) -> Iterator[None]:
        program = self._program
        if not self._is_whole.any():
            return
        if self._hint is not None:
            yield from self._around(self._hint, "warm start")
        lp = Relaxation(program, first_basis(program, self._near), self._effort)
        if (yield from lp.optimize()) != OPTIMAL:
            return
        self._near, own = lp.point(), Root(lp.x.copy(), lp.reduced_costs(), lp.objective, False)
        if len(switches := np.flatnonzero(are_switches(program) & (program.cost > 0))):
            if (
                x := (
                    yield from scale_slopes(
                        lp, switches, np.ones(len(switches)), self._effort.work + 10 * self._budget()
                    )
                )
            ) is not None:
                yield from self._around(x, "slope scaling")
        turn = 0
        while not self._best.plans:
            yield from self._around((self.root or own).x, "rounding")
            if not self._best.plans:
                dive = TreeSearch(self._whole, lp, (UPWARDS, NEAREST)[turn % 2], 0)
                dive.steer(None, turn)
                yield from dive.run(self._best, "dive", self._effort.work + 10 * self._budget(), 10)
            turn += 1
        rounded, failures = False, 0
        while True:
            root = self.root or own
            if root.is_final and not rounded:
                rounded = True
                yield from self._around(root.x, "rounding")
            arm = min(self.arms, key=lambda arm: arm.work / (1 + arm.gains))
            plan, work, objective = self._best.plans[-1].x, self._effort.work, self._best.objective
            is_held = self._is_whole.copy()
            is_held[arm.free_columns(program, plan, root, self._rng)] = False
            self._effort.work += 12 * program.size() + 2 * CALL_WORK
            bounds = (np.where(is_held, plan, own) for own in (program.lower, program.upper))
            solved = yield from self._solve_within(*bounds, Point(plan, self._near.price), arm.name, 1 + failures / 16)
            has_gained = self._best.objective < objective
            if V:
                print("     ", arm.name, int(arm.size), solved, has_gained, (self._effort.work - work) // 10**5 / 10)
            failures = max(failures - 4, 0) if has_gained else failures + 1
            arm.adapt(solved, len(plan))
            arm.tries, arm.work, arm.gains = arm.tries + 1, arm.work + self._effort.work - work, arm.gains + has_gained
            yield

    def _budget(self) -> float:
        return LEAST_BUDGET + BUDGET_PASSES * self._program.size()

    def _around(self, x: Array, finder: str) -> Iterator[None]:
        """Each whole column is rounded down or up."""
        program, x = self._program, np.clip(x, self._program.lower, self._program.upper)
        rounded = np.where(self._is_whole, np.rint(x), x)
        if not is_fractional(program, x).any() and meets_rows(program, rounded):
            self._best.offer(self._whole, rounded, finder)
        lower = np.where(self._is_whole, np.floor(x + INTEGRALITY), program.lower)
        upper = np.where(self._is_whole, np.ceil(x - INTEGRALITY), program.upper)
        yield from self._solve_within(lower, upper, Point(x, self._near.price), finder, 3)

    def _solve_within(
        self, lower: Array, upper: Array, near: Point, finder: str, budgets: float
    ) -> Generator[None, None, bool]:
        """Returns whether that has ended with a proof."""
        search = BranchAndCut(self._best, self._effort, finder, QUICK, self._effort.work + budgets * self._budget())
        yield from search.solve(self._whole, lower, upper, near)
        return search.is_done
