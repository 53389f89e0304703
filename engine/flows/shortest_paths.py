"""Shortest paths: first from one node at a time while those are short, and then from all at once, in rounds.

It is the fastest where supplies are mostly met nearby, where costs tie, and for small changes to an optimum.
"""

import math

import numpy as np

from netpivot.engine.core.outcome import Outcome, Steps, Stop
from netpivot.engine.core.residual import saturate_negative_edges
from netpivot.engine.core.run import Run
from netpivot.engine.flows.dijkstra import DONE, UNFINISHED, augment
from netpivot.engine.flows.primal_dual import Credit, serve_in_rounds, unsent
from netpivot.engine.flows.residual_method import SETUP_PASSES, FeasibilityTest, ResidualMethod
from netpivot.engine.model.integer_form import PRICE_LIMIT
from netpivot.engine.model.model import Problem

COLD_CREDIT = 0.2  # passes that the single searches may spend before they must keep up their pace
WARM_CREDIT = 4  # likewise from an earlier optimum


class ShortestPaths(ResidualMethod):
    """It gives up when the rounds have spent a `credit` of so many passes over the network, and their earnings."""

    def __init__(self, problem: Problem, run: Run, credit: float = math.inf, for_all: float = 0.0) -> None:
        super().__init__(problem, run)
        self._credit = Credit(credit, for_all)

    def _solve(self) -> Steps[Outcome]:
        grid = self.problem.integer_form
        self._spend_passes(SETUP_PASSES)
        if FeasibilityTest not in self.state.progress:
            flow, start = grid.flow_in(self.state), grid.potential_in(self.state)
            if (
                max(0 if flow is None else flow.sum(dtype=float), 0 if start is None else 2 * np.ptp(start))
                >= PRICE_LIMIT
            ):
                return Outcome(Stop.GAVE_UP)
            if (potential := grid.bounded_potential(start)) is None:
                return Outcome(Stop.GAVE_UP)
            graph, excess = grid.residual(flow), grid.excess(flow)
            saturate_negative_edges(graph, potential, excess)
            self._reached = lambda: self._stamped(grid.state(grid.with_loops(graph.flows()), potential))
            at_first = unsent(excess)
            ending = yield from augment(
                graph, excess, potential, self.run, COLD_CREDIT if flow is None else WARM_CREDIT
            )
            if ending == UNFINISHED:
                ending = yield from serve_in_rounds(graph, excess, potential, self.run, self._credit, at_first)
            if ending == UNFINISHED:
                return Outcome(Stop.GAVE_UP)
            if ending == DONE:
                flow = grid.with_loops(graph.flows())
                self._reached = lambda: self._stamped(grid.state(flow, potential))
                return grid.outcome(flow, potential, is_optimal=True)
        return (yield from self._test_feasibility(grid))[0] or Outcome(Stop.GAVE_UP)
