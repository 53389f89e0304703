"""Why several commodities cannot all be served: who goes short, and which limits are in the way."""

import math

import numpy as np

from netpivot.engine.analysis.explain import Bottleneck, Explanation
from netpivot.engine.commodities.by_copies import limit_weights
from netpivot.engine.commodities.route import solve_commodities
from netpivot.engine.core.options import Options
from netpivot.engine.core.run import Run
from netpivot.engine.solution import Solution, Status
from netpivot.instances.commodities.expansion import expand
from netpivot.instances.commodities.limits import limits_of
from netpivot.instances.commodities.network import MultiCommodity, place_label
from netpivot.instances.facts import FORBIDDING_COST, node_label

_NOISE = 1e-9  # of the total imbalance


def explain_commodities(network: MultiCommodity, solution: Solution, time_limit: float | None = None) -> Explanation:
    if solution.status != Status.INFEASIBLE:
        return Explanation(solution.status, message=solution.message)
    least = solve_commodities(
        Run(Options(time_limit=time_limit)), network.replace(cost=_sizes(network), sense="min"), None, True
    )
    if least.shortfall is None or (proof := least._shortfall_proof) is None:
        total = math.inf if least.status == Status.INFEASIBLE else math.nan
        return Explanation(solution.status, total, message=solution.message)
    change, limits = least.shortfall.ravel(), limits_of(network)
    places = np.flatnonzero(np.abs(change) > _NOISE * (total := np.abs(change).sum().item()))
    places = places[np.lexsort([-np.abs(change[places]), change[places] < 0])]
    imbalances = {place_label(network, *divmod(own, network.num_nodes)): change[own].item() for own in places.tolist()}
    is_of_trips = proof.node_weight is None  # whose tolls count an unserved unit once, and not at both its ends
    relief = np.abs(2 * proof.side_weight if is_of_trips else limit_weights(network, expand(network), proof))
    rows = np.argsort(-relief, kind="stable")[: np.count_nonzero(relief)].tolist()
    arcs, bounds = np.append(limits.capped, limits.floored), limits.rows.bound
    bottlenecks = tuple(
        Bottleneck(
            int(arcs[row]),
            node_label(network, network.tail[arcs[row]]),
            node_label(network, network.head[arcs[row]]),
            "capacity" if row < len(limits.capped) else "lower bound",
            float(bounds[row]),
            float(relief[row]),
        )
        for row in rows
        if row < limits.lanes
    )
    conflicts = tuple(limits.constraint_names[row - limits.lanes] for row in rows if row >= limits.lanes)
    return Explanation(solution.status, total, imbalances, bottlenecks, solution.message, conflicts)  # type: ignore[arg-type]


def _sizes(network: MultiCommodity) -> np.ndarray:
    """Costs under which nothing is sent for its own sake, so that the shortfall is where the demands are."""
    return np.where(np.abs(network.cost) < FORBIDDING_COST, 1.0, np.inf)
