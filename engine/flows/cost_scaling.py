"""Cost scaling: flows that are optimal up to an epsilon, which falls in each phase.

The phases push and pull in turn, so that the prices do not drift one way. Once epsilon is below a unit of cost, rounds
of the primal-dual method make the prices exact. Where the last phases would be long, the network simplex finishes.

Goldberg and Tarjan, "Finding minimum-cost circulations by successive approximation" (1990), with the price updates of
Goldberg, "An efficient implementation of a scaling minimum-cost flow algorithm" (1997).
"""

import numpy as np

from netpivot.engine.core.outcome import Outcome, Steps, Stop
from netpivot.engine.flows.dijkstra import DONE
from netpivot.engine.flows.edge_bits import SCAN_WORK, PricedFlow, fill_negative_edges, priced_flow
from netpivot.engine.flows.phases import ExactRounds, Phase, ScaledArcs, first_phase, measure, plan_next
from netpivot.engine.flows.price_update import make_search, update_prices
from netpivot.engine.flows.primal_dual import Credit, serve_in_rounds
from netpivot.engine.flows.push_relabel import discharge, make_scratch
from netpivot.engine.flows.residual_method import SETUP_PASSES, FeasibilityTest, ResidualMethod
from netpivot.engine.model.integer_form import PRICE_LIMIT, IntegerForm
from netpivot.engine.model.standard_form import WHOLE_INFINITY
from netpivot.instances.arrays import Array, frozen

FRACTION_BITS = 4  # epsilon may end this far below a unit of cost
PATH_BITS = 52  # of the longest path, in the scaled costs
PASSES_BETWEEN_UPDATES = 6  # of pushes and relabels over the graph, between global price updates
LAYOUT_PASSES = 6  # over a phase's graph, to lay it out
PLANNING_PASSES = 5
EXACT_LEVELS = (3, 6, 64)  # of the arcs on which the rounds run. The next is for when an arc beyond it is violated
EXACT_PASSES = 40  # over the whole network: their credit


class CostScaling(ResidualMethod):
    def _solve(self) -> Steps[Outcome]:
        costs, phase = self.problem.integer_costs, self.state.progress_of(Phase)
        grid, count = IntegerForm(self.problem.model.form, costs, len(costs.whole).bit_length() - 3), len(costs.whole)
        self._spend_passes(SETUP_PASSES / 2)
        # In whole numbers, the first phase shows whether the supplies can be sent. Decimals must first lose their dust.
        is_tested = phase is None and (grid.dust or FeasibilityTest in self.state.progress)
        proof, excess = (yield from self._test_feasibility(grid)) if is_tested else (None, grid.excess())
        if proof or (potential := grid.bounded_potential()) is None:
            return proof or Outcome(Stop.GAVE_UP)
        dearest = max(int(grid.cost.max(initial=1)), -int(grid.cost.min(initial=0)))
        lift = min(FRACTION_BITS, PATH_BITS - (dearest * max(grid.nodes, count >> 8)).bit_length())
        cost, potential = _shifted(grid.cost, lift), _shifted(potential, lift)
        if (capacity := _useful_capacity(grid, cost, potential)).sum(dtype=float) >= WHOLE_INFINITY:
            return Outcome(Stop.GAVE_UP)
        arcs = ScaledArcs(grid.tail, grid.head, capacity, frozen(cost))
        phase = phase or first_phase(arcs, potential, excess)
        self._reached = lambda: self._stamped(grid.state(phase.flow.copy(), _shifted(phase.potential, -lift)), phase)
        if not (yield from self._scale(arcs, phase)):
            self.state = self.state.without_progress()
            return (yield from self._test_feasibility(grid))[0] or Outcome(Stop.GAVE_UP)
        flow, potential, is_optimal = phase.flow, _shifted(phase.potential, -lift), False
        if phase.bits < lift:
            phase.rounds = rounds = phase.rounds or ExactRounds(flow.copy(), potential.copy(), np.zeros_like(potential))
            if is_optimal := (yield from self._make_exact(arcs._replace(cost=grid.cost), rounds)):
                flow, potential = rounds.flow, rounds.potential
        flow = grid.with_loops(flow)
        self._reached = lambda: self._stamped(grid.state(flow, potential))
        return grid.outcome(flow, potential, is_optimal)

    def _scale(self, arcs: ScaledArcs, phase: Phase) -> Steps[bool]:
        """False if the supplies cannot be sent. The graph of all the arcs is kept for as long as it is needed."""
        flow: PricedFlow | None = None
        while not phase.is_last:
            if flow is None:
                flow = priced_flow(
                    arcs.residual(len(phase.excess), phase.flow, phase.chosen), phase.potential, phase.excess
                )
                self.run.spend(LAYOUT_PASSES * flow.graph.size, "start")
                yield None
            if not (yield from self._refine(flow, phase)):
                return False
            was_whole = phase.chosen is None
            plan_next(arcs, phase)
            flow = flow if was_whole and phase.chosen is None else None
            self._spend_passes(PLANNING_PASSES)
        return True

    def _refine(self, flow: PricedFlow, phase: Phase) -> Steps[bool]:
        """One phase, or the rest of one that was interrupted. False if some excess reaches no deficit."""
        graph = flow.graph
        search = make_search(flow)
        scratch = make_scratch(flow.graph.nodes)
        epsilon = 1 << phase.bits
        if not phase.is_begun:
            fill_negative_edges(flow)
            self.run.spend(graph.size)
        phase.is_begun, flow = True, flow.mirrored() if phase.number % 2 else flow
        try:
            while True:
                unreached, work = 0, discharge(flow, scratch, epsilon, PASSES_BETWEEN_UPDATES * graph.size)
                if is_left := phase.excess.any():
                    unreached, searched = update_prices(flow, search, epsilon)
                    work += searched
                self.run.spend(SCAN_WORK * work, "start")
                if unreached or not is_left or phase.excess.sum():
                    return not is_left
                yield None
        finally:
            flow.upright()
            phase.potential -= phase.potential.min()
            phase.flow[slice(None) if phase.chosen is None else phase.chosen] = graph.flows()

    def _make_exact(self, arcs: ScaledArcs, rounds: ExactRounds) -> Steps[bool]:
        """Whether the rounds have ended with an optimal flow and its prices."""
        flow, potential = rounds.flow, rounds.potential
        while rounds.tries < len(EXACT_LEVELS) and np.ptp(potential) <= PRICE_LIMIT // 2:
            if rounds.chosen is None:
                rounds.chosen = np.flatnonzero(measure(arcs, flow, potential).of_arc <= EXACT_LEVELS[rounds.tries])
            graph = arcs.residual(len(potential), flow, rounds.chosen)
            self.run.spend(LAYOUT_PASSES * graph.size + 2 * PLANNING_PASSES * len(flow), "start")
            credit = Credit(EXACT_PASSES * (1 + len(flow) / graph.size))
            try:
                ending = yield from serve_in_rounds(graph, rounds.excess, potential, self.run, credit)
            finally:
                flow[rounds.chosen] = graph.flows()
            if ending != DONE or not measure(arcs, flow, potential).violation:
                return ending == DONE
            rounds.chosen, rounds.tries = None, rounds.tries + 1
        return False


def _shifted(values: Array, bits: int) -> Array:
    return values << bits if bits >= 0 else values >> -bits


def _useful_capacity(grid: IntegerForm, cost: Array, potential: Array) -> Array:
    """Some optimal flow has no more on any arc than the supplies and the arcs that pay can bring.

    An arc that is cut down to one more than that is not full there, so optimal prices are the true problem's too.
    """
    paying = cost < potential[grid.tail] - potential[grid.head] if potential.any() else cost < 0
    paying[grid.wide] = False
    most = grid.supply[grid.supply > 0].sum() + grid.capacity.sum(where=paying) + 1
    return grid.capacity if grid.capacity.max(initial=0) <= most else frozen(np.minimum(grid.capacity, most))
