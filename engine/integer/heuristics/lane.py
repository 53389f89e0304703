"""The order in which the heuristics run: first for any plan at all, and then for ever to improve the best one."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from netpivot.engine.core.outcome import OPTIMAL
from netpivot.engine.integer.diving import NEAREST, UPWARDS
from netpivot.engine.integer.effort import Effort, Incumbent
from netpivot.engine.integer.guards import are_switches, find_guards
from netpivot.engine.integer.heuristics.charged_graph import ChargedGraph, charged_graph
from netpivot.engine.integer.heuristics.fixing import fixed_in_turn
from netpivot.engine.integer.heuristics.margins import with_margins
from netpivot.engine.integer.heuristics.neighbourhoods import Improver, Neighbourhood, neighbourhoods
from netpivot.engine.integer.heuristics.pivot_search import anneal
from netpivot.engine.integer.heuristics.repair import repair
from netpivot.engine.integer.heuristics.slopes import scale_slopes
from netpivot.engine.integer.heuristics.strong_dive import FIRST_STEPS, dive_on_switches
from netpivot.engine.integer.heuristics.strong_relaxation import StrongRelaxation
from netpivot.engine.integer.heuristics.subproblems import Subproblems
from netpivot.engine.integer.program import Root, StartingPoint
from netpivot.engine.integer.relaxation import LinearRelaxation, first_basis
from netpivot.engine.integer.tree import TreeSearch
from netpivot.instances.arrays import Array

FIRST_BUDGETS = 10  # for each of the first heuristics that work on the whole program
FIXING = "fixing in turn"
MARGINS = (0.05, 0.2, 0.5)
DIVE_LEAVES = 10
FAILURES_FOR_A_BUDGET = 16  # tries without a gain, after which each gets one budget more
FLOWS_FOR_A_SWITCH = 4  # from which the strong relaxation is worth its work
LONGEST_WALK = 64  # budgets, for a pivot search


class Heuristics:
    """`root` is the latest that the proof has reached, and `strong` the strong relaxation's."""

    def __init__(self, best: Incumbent, effort: Effort, near: StartingPoint, hint: Array | None) -> None:
        self._best, self._effort, self._near, self._hint, self._program = best, effort, near, hint, best.program
        self._subproblems = Subproblems(best, effort, near.price)
        self.root: Root | None = None
        self.strong: Root | None = None
        self._first: Root | None = None

    def run(self) -> Iterator[None]:
        own = self._subproblems
        if not own.is_whole.any():
            return
        if self._hint is not None:
            yield from own.around(self._hint, "warm start")
        lp = LinearRelaxation(self._program, first_basis(self._program, self._near), self._effort)
        if (yield from lp.optimize()) == OPTIMAL:
            self._near = lp.point()
            self._first = Root(lp.x.copy(), lp.reduced_costs(), lp.objective, False, None)
            own.price = self._near.price
            yield from self._by_switches(lp)
            yield from self._until_a_plan(lp)
            del lp
            yield from self._improve()

    def _guide(self) -> Root:
        return max(filter(None, (self.root, self.strong, self._first)), key=lambda root: root.objective)

    def _until(self, times: int = 1) -> float:
        return self._effort.work + times * FIRST_BUDGETS * self._subproblems.budget

    def _by_switches(self, lp: LinearRelaxation) -> Iterator[None]:
        program, effort, own, x = self._program, self._effort, self._subproblems, lp.x.copy()
        if not len(switches := np.flatnonzero(are_switches(program) & (program.cost > 0))):
            return
        x[switches] = x[switches] > 0
        own.offer(x, "rounding")
        if len((guards := find_guards(program, effort)).column) >= FLOWS_FOR_A_SWITCH * len(switches):
            yield from (strong := StrongRelaxation(program, guards, self._near, effort)).advance(FIRST_STEPS)
            self.strong, own.price = strong.root(), strong.point().price
            if (point := (yield from dive_on_switches(strong, effort))) is not None:
                yield from own.around(point.x, "strong dive")
        elif (found := (yield from scale_slopes(lp, switches, self._until()))) is not None:
            yield from own.around(found, "slope scaling")

    def _until_a_plan(self, lp: LinearRelaxation) -> Iterator[None]:
        """A plan by fixing alone is quick and mostly poor, so the others that suit whole flows are still tried once."""
        own, x = self._subproblems, self._near.x
        for target in (x, np.zeros(len(x))):
            if not self._best.plans and (values := fixed_in_turn(self._program, target, self._effort)) is not None:
                yield from own.around(values, FIXING)
        for turn in count():
            if self._has_plan(turn):
                return
            yield from own.around(self._guide().x, "rounding")
            for share in MARGINS if turn == 0 else ():
                if (
                    not self._has_plan(turn)
                    and (inner := (yield from with_margins(lp, x, share, self._until()))) is not None
                ):
                    yield from own.around(inner, "rounding with a margin")
            if not self._has_plan(turn):
                dive = TreeSearch(own.whole, lp, (NEAREST, UPWARDS)[turn % 2], 0, seed=turn)
                yield from dive.run(self._best, "dive", self._until(3 * (turn + 1)), DIVE_LEAVES * (turn + 1))
            if not self._best.plans:
                yield from repair(own, self._guide(), x)

    def _has_plan(self, turn: int) -> bool:
        return any(turn > 0 or plan.finder != FIXING for plan in self._best.plans)

    def _improve(self) -> Iterator[None]:
        """Whatever has taken the least work for its gains comes next."""
        own, graph, failures, has_rounded = self._subproblems, charged_graph(self._program), 0, False
        improvers = [*[Improver("pivot search")] * (graph is not None), *neighbourhoods()]
        while True:
            if (guide := self._guide()).is_final and not has_rounded:
                has_rounded = True
                yield from own.around(guide.x, "rounding")
            own.take_cuts(self.root)
            chosen, objective = min(improvers, key=Improver.price), self._best.objective
            if isinstance(chosen, Neighbourhood):
                yield from own.near_plan(chosen, guide, 1 + failures / FAILURES_FOR_A_BUDGET)
            elif graph is not None:
                yield from self._search_pivots(chosen, graph, guide)
            failures = max(failures - 4, 0) if self._best.objective < objective else failures + 1
            yield

    def _search_pivots(self, record: Improver, graph: ChargedGraph, guide: Root) -> Iterator[None]:
        """Each walk is longer than the last, and they are hot and cool in turn."""
        own, plan, work = self._subproblems, self._best.plans[-1], self._effort.work
        dearness = np.where(plan.x > 0, 0.0, np.abs(guide.reduced))
        dearness[graph.switched] = (
            dearness[graph.switched] * self._program.upper[graph.switched] + dearness[graph.switches]
        )
        dearness = np.append(dearness[graph.columns], np.zeros(len(graph.ranged)))
        length, heat = own.budget * min(1.4**record.tries, LONGEST_WALK), (1.0, 0.6)[record.tries % 2]
        flow = yield from anneal(graph, graph.flows(self._program, plan.x), dearness, heat, length, self._effort)
        own.offer(graph.values(flow), record.name)
        record.note(self._best, plan, self._effort.work - work)
