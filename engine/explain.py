"""`explain`, for one commodity or several."""

import numpy as np

from netpivot.engine.analysis.explain import Explanation, explain_solution
from netpivot.engine.attempts.answers import amended
from netpivot.engine.attempts.proved import solve_in
from netpivot.engine.commodities.explain import explain_commodities
from netpivot.engine.commodities.route import solve_commodities
from netpivot.engine.core.options import Options
from netpivot.engine.core.run import Run
from netpivot.engine.solution import Solution, Status
from netpivot.instances.commodities.network import MultiCommodity
from netpivot.instances.discrete import continuous, is_discrete
from netpivot.instances.facts import FORBIDDING_COST
from netpivot.instances.network import Network, require_network


def explain(network: Network | MultiCommodity) -> Explanation:
    """The nodes that are short and by how much, the arcs in the way, and the least total imbalance.

    A Network that is feasible, unbounded, or only misses its side constraints has a total imbalance of 0.
    """
    if not isinstance(network, MultiCommodity):
        require_network(network)
    if is_discrete(network):
        from netpivot.engine.integer.discrete import solve_discrete

        free = network.replace(
            cost=np.where(np.abs(network.cost) < FORBIDDING_COST, 0, network.cost),
            fixed_cost=None,
            node_fixed_cost=None,
        )
        return explanation_of(solve_discrete(Run(Options()), free, None, False))
    if isinstance(network, MultiCommodity):
        return explanation_of(solve_commodities(Run(Options()), network))
    return explanation_of(solve_in(Run(Options()), network))


def explanation_of(solution: Solution, time_limit: float | None = None) -> Explanation:
    if solution.status == Status.INFEASIBLE and solution.certificate is None and is_discrete(solution.network):
        from netpivot.engine.integer.discrete import explain_whole_flows

        return explain_whole_flows(solution, time_limit)
    if is_discrete(solution.network):
        solution = amended(solution, network=continuous(solution.network))
    if isinstance(solution.network, MultiCommodity):
        return explain_commodities(solution.network, solution, time_limit)
    return explain_solution(solution, time_limit)
