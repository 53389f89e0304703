"""A search tree over a relaxation, advanced in slices of work."""

import math
from collections.abc import Iterator

import numpy as np

from netpivot.engine.integer.branch_and_bound import (
    CURRENT,
    CUTOFF,
    ENOUGH,
    EXHAUSTED,
    FLOOR,
    HAS_PLAN,
    LEAST,
    LEAVES,
    NODES,
    RETRIED,
    RULE,
    SEED,
    SearchTree,
    explore,
    plant,
)
from netpivot.engine.integer.branching import make_branching
from netpivot.engine.integer.diving import BY_PSEUDOCOSTS
from netpivot.engine.integer.effort import CALL_WORK, SLICE, Incumbent
from netpivot.engine.integer.nodes import MOST_NODES, make_nodes
from netpivot.engine.integer.program import Restriction
from netpivot.engine.integer.propagation import make_domain, most_depth
from netpivot.engine.integer.relaxation import LinearRelaxation
from netpivot.kernels.arcs import NONE


class TreeSearch:
    """It changes the relaxation's bounds as it goes. `lower` and `upper` are the root's, and may be narrowed."""

    def __init__(
        self,
        part: Restriction,
        lp: LinearRelaxation,
        rule: int = BY_PSEUDOCOSTS,
        most_nodes: int | None = None,
        seed: int = 0,
    ) -> None:
        self._part, self._lp, columns, status = part, lp, len(lp.x), np.zeros(RETRIED + 1)
        self.lower, self.upper, self.is_exhausted = lp.lower.copy(), lp.upper.copy(), False
        status[CURRENT], status[RULE], status[FLOOR], status[LEAST] = NONE, rule, math.inf, -math.inf
        status[SEED] = seed
        self._tree = SearchTree(
            nodes=make_nodes(MOST_NODES if most_nodes is None else most_nodes, most_depth(columns)),
            domain=make_domain(lp.lower, lp.upper, len(lp.program.low)), branching=make_branching(lp.simplex, columns),
            lower=self.lower, upper=self.upper, plan=np.empty(columns), status=status,
        )  # fmt: skip
        plant(self._tree)
        lp.effort.work += CALL_WORK

    @property
    def bound(self) -> float:
        """On the plans below the cutoff."""
        return float(self._tree.status[LEAST])

    @property
    def leaves(self) -> int:
        return int(self._tree.status[LEAVES])

    def advance(self, best: Incumbent, finder: str, most_leaves: float = math.inf) -> None:
        """By one slice, or to the next plan."""
        lp, status = self._lp, self._tree.status
        status[CUTOFF], status[ENOUGH], status[NODES] = best.cutoff, best.enough, 0
        ending = explore(lp.handle.words, lp.program, self._tree, lp.work + SLICE, float(most_leaves))
        lp.count_work()
        lp.effort.nodes, self.is_exhausted = lp.effort.nodes + int(status[NODES]), ending == EXHAUSTED
        lp.effort.work += CALL_WORK // 2
        if ending == HAS_PLAN:
            best.offer(self._part, self._tree.plan, finder)

    def run(self, best: Incumbent, finder: str, until: float, most_leaves: float = math.inf) -> Iterator[None]:
        """Until the effort's work or the leaves reach their limit. The relaxation then gets the root's bounds back."""
        while not self.is_exhausted and self._lp.effort.work < until and self.leaves < most_leaves:
            self.advance(best, finder, most_leaves)
            yield
        self._lp.lower[:], self._lp.upper[:] = self.lower, self.upper
