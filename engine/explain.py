"""`explain`, for one commodity or several."""

from netpivot.engine.analysis.explain import Explanation, explain_solution
from netpivot.engine.attempts.proved import solve_in
from netpivot.engine.commodities.explain import explain_commodities
from netpivot.engine.commodities.route import solve_commodities
from netpivot.engine.core.options import Options
from netpivot.engine.core.run import Run
from netpivot.engine.solution import Solution
from netpivot.instances.commodities.network import MultiCommodity
from netpivot.instances.network import Network, require_network


def explain(network: Network | MultiCommodity) -> Explanation:
    """The nodes that are short and by how much, the arcs in the way, and the least total imbalance.

    A Network that is feasible, unbounded, or only misses its side constraints has a total imbalance of 0.
    """
    if isinstance(network, MultiCommodity):
        return explanation_of(solve_commodities(Run(Options()), network))
    require_network(network)
    return explanation_of(solve_in(Run(Options()), network))


def explanation_of(solution: Solution, time_limit: float | None = None) -> Explanation:
    if isinstance(solution.network, MultiCommodity):
        return explain_commodities(solution.network, solution, time_limit)
    return explain_solution(solution, time_limit)
