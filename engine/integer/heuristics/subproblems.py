"""Small searches within a program: round some values both ways, or set a neighbourhood of the best plan free."""

from collections.abc import Generator, Iterator

import numpy as np

from netpivot.engine.integer.branch_and_bound import meets_rows
from netpivot.engine.integer.branch_and_cut import QUICK, BranchAndCut
from netpivot.engine.integer.effort import CALL_WORK, Effort, Incumbent
from netpivot.engine.integer.heuristics.neighbourhoods import Neighbourhood
from netpivot.engine.integer.program import (
    INTEGER,
    INTEGRALITY,
    IntegerProgram,
    Restriction,
    Root,
    StartingPoint,
    is_fractional,
)
from netpivot.instances.arrays import Array

LEAST_BUDGET = 6_000_000  # work units for one subproblem, beside the next
BUDGET_PASSES = 150  # over the whole program
ROUNDING_BUDGETS = 3


class Subproblems:
    """Of the incumbent's program. Their relaxations start from `price`, and from the cuts that they are given."""

    def __init__(self, best: Incumbent, effort: Effort, price: Array) -> None:
        self.best, self.effort, self.price, self.program = best, effort, price, best.program
        self.whole, self.rng = Restriction.whole(best.program), np.random.default_rng(0)
        self.is_whole = best.program.kind >= INTEGER
        self.budget = LEAST_BUDGET + BUDGET_PASSES * best.program.size()
        self._with_cuts = best.program
        self._cuts_root: Root | None = None

    def take_cuts(self, root: Root | None) -> None:
        if root is not None and root is not self._cuts_root and root.cuts is not None:
            self._with_cuts, self._cuts_root = self.program.with_cuts(*root.cuts), root

    def offer(self, x: Array, finder: str) -> None:
        rounded = np.where(self.is_whole, np.rint(x), x)
        if not is_fractional(self.program, x).any() and meets_rows(self.program, rounded):
            self.best.offer(self.whole, rounded, finder)

    def around(self, x: Array, finder: str) -> Iterator[None]:
        """The best plan in which each whole column is rounded down or up (Berthold's RENS)."""
        program, x = self.program, np.clip(x, self.program.lower, self.program.upper)
        self.offer(x, finder)
        lower = np.where(self.is_whole, np.floor(x + INTEGRALITY), program.lower)
        upper = np.where(self.is_whole, np.ceil(x - INTEGRALITY), program.upper)
        yield from self._within(program, lower, upper, x, finder, ROUNDING_BUDGETS)

    def near_plan(
        self, kind: Neighbourhood, guide: Root, budgets: float, starts: Array | None = None
    ) -> Iterator[None]:
        """`starts` are the columns that a region may grow from."""
        program, plan, work, is_held = self._with_cuts, self.best.plans[-1], self.effort.work, self.is_whole.copy()
        is_held[kind.free_columns(self.program, plan.x, guide, self.rng, starts)] = False
        self.effort.work += 12 * program.size() + 2 * CALL_WORK
        lower, upper = (np.where(is_held, plan.x, own) for own in (program.lower, program.upper))
        was_solved = yield from self._within(program, lower, upper, plan.x, kind.name, budgets)
        kind.resize(was_solved, int(self.is_whole.sum()))
        kind.note(self.best, plan, self.effort.work - work)

    def _within(
        self, program: IntegerProgram, lower: Array, upper: Array, x: Array, finder: str, budgets: float
    ) -> Generator[None, None, bool]:
        """Returns whether that has ended with a proof."""
        search = BranchAndCut(self.best, self.effort, finder, QUICK, self.effort.work + budgets * self.budget)
        price = np.append(self.price, np.zeros(len(program.low) - len(self.price)))
        yield from search.solve(self.whole._replace(program=program), lower, upper, StartingPoint(x, price))
        return search.is_done
