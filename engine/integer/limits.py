"""Limits on the loads behind fixed costs, from linear programs where the bounds alone give none."""

import numpy as np

from netpivot.engine.attempts.proved import solve_in
from netpivot.engine.core.run import Run
from netpivot.engine.solution import Solution, Status
from netpivot.instances.arrays import Array
from netpivot.instances.load_limits import load_limits, require_limits
from netpivot.instances.side import with_row
from netpivot.instances.switches import MixedNetwork

_MARGIN = 1e-7  # of an optimum, for its tolerances


def find_limits(run: Run, mixed: MixedNetwork) -> Array | Solution:
    """By group. Or else how one of those programs has ended: infeasible, or at the time limit.

    No load exceeds the most that all of them can come to. If that is endless, only flows count that cost no more than
    some plan does. Without whole flows, the optimum without fixed costs is such a plan.
    """
    limits, network, switches = load_limits(mixed), mixed.network, mixed.switches
    if not (is_missing := np.isinf(limits)).any():
        return limits
    loads = np.bincount(switches.arc, switches.weight * is_missing[switches.group], network.num_arcs)
    found = solve_in(run, widest := network.replace(cost=loads, sense="max"))
    if found.status == Status.UNBOUNDED and not mixed.integer.any():
        found = solve_in(run, network)
        if found.status == Status.OPTIMAL:
            cost = network.cost * (1.0 if network.sense == "min" else -1.0)
            terms = np.append(cost * found.flow, switches.cost[switches.are_on(found.flow)])
            side = with_row(network.side, cost, terms.sum() + _MARGIN * np.abs(terms).sum())
            found = solve_in(run, widest.replace(side=side))
    if found.status in (Status.INFEASIBLE, Status.LIMIT):
        return found
    if found.status == Status.OPTIMAL:
        limits[is_missing] = found.objective * (1 + _MARGIN)
    require_limits(mixed, limits)
    return limits
