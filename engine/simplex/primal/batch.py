"""The pivots between two recomputations of the basis, and the upkeep between calls to their compiled loop."""

import numpy as np

from netpivot.engine.basis.basis import Basis
from netpivot.engine.core.outcome import PAUSED, WORK_BETWEEN_CHECKS, Steps
from netpivot.engine.core.run import Run
from netpivot.engine.core.tolerances import HARRIS
from netpivot.engine.simplex.primal.genneteq import run_pivots
from netpivot.engine.simplex.primal.pricing import (
    CASE_4,
    LAST_LAP,
    PIVOT_TYPES,
    PIVOTS,
    PUT_OFF,
    REJECTED,
    STALLED,
    STEPS,
    VISITED,
    Pricing,
)
from netpivot.instances.arrays import Array
from netpivot.kernels.pieces import LINK_WORK, NO_PIECES, link_pieces
from netpivot.kernels.rules import PRICED, make_rule

MOST_REJECTED = 256
STALL_ALLOWANCE = 1000  # degenerate pivots in a row, beyond two for each node
VISIT_WORK = 3  # work units for a visit to a node


class PivotBatch:
    """`counts` outlives it, so that a stall is still seen across recomputations."""

    def __init__(
        self, basis: Basis, run: Run, rule: str, counts: Array, slack: float, may_use_bland: bool, least_pivot: float
    ) -> None:
        self.basis, self.run, self.counts = basis, run, counts
        own = make_rule(rule, len(basis.arc_id), run.options.block_size, pieces=self._pieces())
        laps, rejected = np.zeros(LAST_LAP + 1, np.int64), np.empty((MOST_REJECTED, 2), np.int64)
        self._stall = 2 * basis.columns.nodes + STALL_ALLOWANCE
        stall_limit = self._stall if may_use_bland else 2**62
        self.pricing = Pricing(own, counts, laps, rejected, HARRIS * slack, stall_limit, least_pivot)
        counts[PIVOTS] = counts[REJECTED] = counts[PUT_OFF] = 0

    def _pieces(self) -> Array:
        """Where their gains differ, the order of parallel arcs depends on the price at their head."""
        if not self.run.options.may_sift or self.basis.columns.mean_pieces == 1:
            return NO_PIECES
        arcs, potential = self.basis.problem.arcs, self.basis.forest.potential
        self.run.spend(2 * LINK_WORK * len(arcs.cost))
        return link_pieces(arcs.tail, arcs.head, arcs.cost + arcs.gain * potential[arcs.head], len(potential))

    @property
    def has_put_off(self) -> bool:
        """Whether a column was left out because its pivot was too small."""
        return bool(self.counts[PUT_OFF])

    def pivot(self, phase: str, most: int) -> Steps[tuple[int, int]]:
        """Returns how the pivot loop ended, and the number of pivots."""
        entering = PAUSED
        try:
            while entering == PAUSED and self.counts[PIVOTS] < most and self._may_reject_more():
                self.basis.factor()
                entering = self._timed_pivots(most)
                work = VISIT_WORK * self.counts[VISITED] + self.pricing.rule.cursor[PRICED]
                self.run.record(phase, self.counts[: CASE_4 + 1].sum(), work)
                self.run.tally(PIVOT_TYPES, self.counts)
                if entering == PAUSED:
                    yield None
        finally:
            self.basis.restore_states(*self.pricing.rejected[: self.counts[REJECTED]].T)
        return entering, int(self.counts[PIVOTS])

    def take_stall(self) -> bool:
        """Whether the pivots have stalled. If so, the count starts again."""
        if has_stalled := bool(self.counts[STALLED] >= self._stall):
            self.counts[STALLED] = 0
        return has_stalled

    def _may_reject_more(self) -> bool:
        """A full list calls for recomputing. Before any pivot that would change nothing, so the list grows."""
        rejected = self.pricing.rejected
        if self.counts[REJECTED] == len(rejected) and not self.counts[PIVOTS]:
            self.pricing = self.pricing._replace(rejected=np.concatenate([rejected, rejected]))
        return bool(self.counts[REJECTED] < len(self.pricing.rejected))

    def _timed_pivots(self, most: int) -> int:
        basis, pricing = self.basis, self.pricing
        self.counts[VISITED] = pricing.rule.cursor[PRICED] = 0
        pricing.laps.fill(0)
        state = basis.problem, basis.forest, basis.working, basis.direction, basis.row
        with self.run.timing(*STEPS, shares=pricing.laps[:LAST_LAP]):
            return run_pivots(*state, pricing, WORK_BETWEEN_CHECKS // 8, most)
