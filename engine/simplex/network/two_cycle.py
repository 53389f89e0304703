"""The driver of Çalışkan's two-cycle simplex, for a pure network with one side constraint."""

from dataclasses import replace

import numpy as np

from netpivot.engine.core.outcome import OPTIMAL, PAUSED, WORK_BETWEEN_CHECKS, Outcome, Steps, Stop
from netpivot.engine.core.tolerances import PRICE_RELATIVE, price_floor
from netpivot.engine.method import Method
from netpivot.engine.model.shape import segment_length
from netpivot.engine.model.standard_form import StandardForm
from netpivot.engine.simplex.network.cycles import make_cycles
from netpivot.engine.simplex.network.tree_arcs import ARTIFICIAL
from netpivot.engine.simplex.network.two_cycle_pivots import PIVOTS, VISITED, Extra, run_two_cycle_pivots
from netpivot.engine.simplex.network.working_set import WorkingSet
from netpivot.engine.solution import Status
from netpivot.instances.arrays import frozen
from netpivot.kernels.arcs import WeightedArcs
from netpivot.kernels.rules import PRICED, make_rule
from netpivot.kernels.scanner import Scanner

PIVOT_ALLOWANCE = 2000  # beyond one for each node
SETUP_PASSES = 20


class TwoCycleSimplex(Method):
    """It needs a feasible tree, and a multiplier that lies beyond the constraint's true one.

    These pivots have no proven rule against cycling, so it gives up after a bounded number. Its state keeps the tree
    that it was given, which is near enough for a warm start.
    """

    def _solve(self) -> Steps[Outcome]:
        model, state, run = self.problem.model, self.state, self.run
        if model.rows is None or not state.is_pure or state.basis is None or state.multipliers is None:
            return Outcome(Stop.GAVE_UP)
        form, multiplier = StandardForm(model.network, exact=False), state.multipliers.copy()
        cost = frozen(form.column_costs(self.problem.cost))
        weight = frozen(form.column_costs(model.rows.charges(np.ones(1))))
        no_cost = np.broadcast_to(0, len(cost))
        (subset := WorkingSet(form)).restore(state, no_cost)
        if state.basis.outside is not None:
            subset.add_nodes(state.basis.outside[0], form.columns(state.basis.outside[1]), no_cost)
        subset.route_flows(elastic=False)
        self._spend_passes(SETUP_PASSES)
        if len(subset.nodes) <= form.hub or subset.largest_artificial_flow(elastic=False):
            return Outcome(Stop.GAVE_UP)
        lacking = (model.rows.bound - model.rows.use(form.split.gather(subset.column_flows()))).item()
        prices = multiplier, price_floor(cost, multiplier * weight), PRICE_RELATIVE
        everything = WeightedArcs(frozen(form.tail), frozen(form.head), cost, subset.outside, weight, *prices)
        scanner = Scanner(run.device, everything, segment_length(form.hub, len(cost)))
        extra = Extra(np.array([ARTIFICIAL]), np.array([abs(lacking)]), float(np.sign(lacking)))
        basics = subset.basics._replace(potential=np.zeros(len(subset.node_id)))
        potential = np.zeros(form.hub + 1)
        tree, counts = (subset.tree, basics, make_cycles(len(subset.node_id))), np.zeros(2, np.int64)
        allowance = (form.hub + PIVOT_ALLOWANCE) * bool(lacking)
        while True:
            own = subset.arc_id
            arcs = WeightedArcs._make([*subset.arcs[:2], cost[own], subset.arcs.state, weight[own], *prices])
            rule = make_rule(run.options.pricing, len(own), run.options.block_size, 4.0)
            entering = PAUSED
            while entering == PAUSED and allowance > 0:
                counts[PIVOTS] = counts[VISITED] = rule.cursor[PRICED] = 0
                budget = min(WORK_BETWEEN_CHECKS, 200 * allowance)
                entering = run_two_cycle_pivots(arcs, subset.limits, *tree, extra, rule, counts, budget)
                run.record("two_cycle", counts[PIVOTS], counts[VISITED] + rule.cursor[PRICED])
                run.tally(("two_cycle",), counts[:1].copy())
                allowance -= max(1, counts[PIVOTS])
                yield None
            if entering != OPTIMAL or extra.arc[0] == ARTIFICIAL:
                return Outcome(Stop.GAVE_UP)
            potential[subset.nodes] = basics.potential[1:]
            if not subset.outside.any() or not len(violated := scanner.scan(potential)):
                break
            subset.add_arcs(violated, no_cost)
            self._spend_passes(1)
        flow, self.state = subset.column_flows(), replace(state, multipliers=multiplier)
        flow[subset.arc_id[extra.arc[0]]] = np.clip(extra.flow[0], 0, subset.limits.capacity[extra.arc[0]])
        return form.restate(Outcome(Status.OPTIMAL, flow, form.anchored(potential), side_dual=multiplier.copy()))
