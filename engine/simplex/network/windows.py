"""The simplex on a long network, one window of it at a time.

Where each period mostly serves itself, a pivot's consequences are near at hand. Pricing only a window keeps the blocks
short and the data in cache. A second pass lays its windows across the seams of the first, and the whole comes last.
The two halves of the network each have a tree of their own, so two cores can work at once, to the same result as one.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from netpivot.engine.core.outcome import OPTIMAL, PAUSED, WORK_BETWEEN_CHECKS, Outcome, Steps, Stop
from netpivot.engine.core.run import Run
from netpivot.engine.method import Method
from netpivot.engine.model.integer_costs import longest_path
from netpivot.engine.model.model import Problem
from netpivot.engine.model.shape import interleave
from netpivot.engine.model.state import State
from netpivot.engine.model.stretches import HUB, find_stretches
from netpivot.engine.simplex.network.long_pivots import run_long_pivots
from netpivot.engine.simplex.network.single_pivots import DEGENERATE, PIVOT_TYPES, VISITED, run_single_pivots
from netpivot.engine.simplex.network.tree_arcs import ARTIFICIAL, compute_potentials
from netpivot.engine.simplex.network.working_set import WorkingSet, basis_of
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import AT_UPPER, NONE, ranking_shift
from netpivot.kernels.rules import PRICED, make_rule

PASSES = ((2, 0), (2, 1), (4, 0), (4, 2), (8, 0))  # the stretches in a window, and how many the first window lacks
SETUP_PASSES = 40
SURE_PASSES = 1500  # for which the other lanes of a race wait, since the halves have a use for their core
FINISHING_PASSES = 100  # for which they still wait after the last window


class _Halves(NamedTuple):
    trees: list[State]
    windows_done: list[int]


class Windows(Method):
    """It hands over a tree that is nearly optimal. If `is_forced`, the stretches may be short."""

    def __init__(self, problem: Problem, run: Run, is_forced: bool = False) -> None:
        super().__init__(problem, run)
        self._is_forced = is_forced

    def _solve(self) -> Steps[Outcome]:
        problem, form, saved = self.problem, self.problem.model.form, self.state.progress_of(_Halves)
        stretch, order = find_stretches(problem.integer_form, True) if self._is_forced else problem.stretches
        problem.free_memory()
        at_tail, at_head = stretch.take(form.tail), stretch.take(form.head)
        is_seam = (at_tail != at_head) & (np.minimum(at_tail, at_head) != HUB)
        slot = np.where(form.capacity > 0, 2 * np.maximum(at_tail, at_head) - is_seam, 2 * HUB)
        count, hubs, place = int(stretch.max()) + 1, np.flatnonzero(stretch == HUB), stretch[order]
        halves = [
            _Half(problem, np.append(hubs, order[(place >= first) & (place < last)]), slot, first, last)
            for first, last in ((0, count // 2), (count // 2, count))
            if first < last
        ]
        for half, tree, done in zip(halves, *saved, strict=True) if saved else ():
            half.saved, half.done = tree, done
        self.run.sure_until = self.run.work + SURE_PASSES * problem.model.size
        self._spend_passes(SETUP_PASSES)
        with ThreadPoolExecutor(1) as pool:
            while True:
                is_shared = self.run.device.threads > 1 and len(halves) > 1
                later = pool.submit(halves[1].advance) if is_shared else None
                for half in halves[: 1 if later else None]:
                    half.advance()
                if later:
                    later.result()
                for half in halves:
                    self.run.record("start", half.counts[:DEGENERATE].sum(), half.work)
                    self.run.tally(PIVOT_TYPES, half.counts)
                self._reached = lambda: self._joined(halves)
                if all(half.is_done for half in halves):
                    finished = self.run.work + FINISHING_PASSES * problem.model.size
                    self.run.sure_until = min(self.run.sure_until, finished)
                    return Outcome(Stop.HANDED_OVER)
                yield None

    def _joined(self, halves: list["_Half"]) -> State:
        form = self.problem.model.form
        is_full, basic = np.zeros(len(form.tail), np.bool_), np.full(form.hub + 1, ARTIFICIAL, np.int32)
        for subset in (half.subset for half in reversed(halves)):  # the hubs hang as they do in the first
            is_full[subset.arc_id[subset.arcs.state == AT_UPPER]] = True
            basic[subset.nodes] = np.append(subset.arc_id, ARTIFICIAL)[subset.basics.arc[1:]]
        trees = [] if all(half.is_done for half in halves) else [half.subset.save() for half in halves]
        progress = _Halves(trees, [half.done for half in halves]) if trees else None
        return self._stamped(basis_of(form, is_full, basic), progress)


class _Half:
    """The stretches from `first` up to `last`, with all the hubs and their whole supplies.

    An arc's `slot` is twice its stretch, or one less if it comes from the stretch before.
    """

    def __init__(self, problem: Problem, nodes: Array, slot: Array, first: int, last: int) -> None:
        self.subset, self.counts = WorkingSet(problem.model.form), np.zeros(VISITED + 1, np.int64)
        self.saved: State | None = None
        self.done, self.work, self.is_done = 0, 0, False
        self._steps = self._solve(problem.integer_costs.whole, nodes, slot - 2 * first, last - first)

    def advance(self) -> None:
        """For one turn, whose `work` is about the same in both halves."""
        self.work = 0
        self.is_done = next(self._steps, True) is True

    def _solve(self, cost: Array, nodes: Array, slot: Array, stretches: int) -> Steps[None]:
        subset, bounds = self.subset, self._load(cost, nodes, slot, 2 * stretches - 1)
        windows = [(first, first + width) for width, missing in PASSES for first in range(-missing, stretches, width)]
        pieces = subset.pieces()
        run_pivots = run_long_pivots if len(pieces) else run_single_pivots
        for first, last in windows[self.done :]:
            low, high = bounds[2 * max(first, 0)], bounds[2 * min(last, stretches) - 1]
            rule, entering = make_rule("block", high - low, None, pieces=pieces), PAUSED
            while entering == PAUSED:
                if self.work >= WORK_BETWEEN_CHECKS:
                    yield None
                self.counts[VISITED] = rule.cursor[PRICED] = 0
                basis = (subset.arcs, subset.limits, subset.tree, subset.basics)
                budget = WORK_BETWEEN_CHECKS - self.work
                entering = run_pivots(*basis, rule, self.counts, low, high, budget)
                self.work += int(self.counts[VISITED] + rule.cursor[PRICED])
            if entering != OPTIMAL:
                return
            self.done += 1

    def _load(self, cost: Array, nodes: Array, slot: Array, slots: int) -> Array:
        """Bring in the arcs by slot. Returns where each slot starts."""
        subset, big_m = self.subset, int(longest_path(cost, self.subset.form.hub + 1)) + 1
        columns = np.flatnonzero((slot >= 0) & (slot < slots))
        own = slot[columns].astype(np.min_scalar_type(slots))
        bounds = np.append(0, np.cumsum(np.bincount(own, minlength=slots)))
        if self.saved is None:
            subset.add_nodes(nodes, np.full(len(nodes), NONE), cost)
            subset.route_flows(elastic=False)
            parts = np.split(columns[np.argsort(own, kind="stable")], bounds[1:-1])
            subset.add_arcs(np.concatenate([interleave(part) for part in parts]), cost)
        else:
            subset.restore(self.saved, cost)
            subset.route_flows(elastic=False)
        subset.arcs = subset.arcs._replace(shift=ranking_shift(7 * big_m))
        compute_potentials(subset.arcs, subset.limits, subset.tree, subset.basics, big_m, 0)
        return bounds
