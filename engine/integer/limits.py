"""Limits on the loads behind fixed costs, from linear programs where the bounds alone give none or only huge ones."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from netpivot.engine.attempts.answers import amended
from netpivot.engine.attempts.proved import solve_in
from netpivot.engine.core.run import Run
from netpivot.engine.integer.formulation import typical_flow
from netpivot.engine.solution import WITH_PLAN, Solution, SolverError, Status
from netpivot.instances.load_limits import Limits, load_limits, plain_arcs, require_limits
from netpivot.instances.network import Network
from netpivot.instances.side import with_row
from netpivot.instances.switches import MixedNetwork

HUGE = 1e5  # typical flows. Under such a limit a switch pays next to nothing, and pivots lose their digits
_MARGIN = 1e-7  # of an optimum, for its tolerances


def find_limits(run: Run, mixed: MixedNetwork, any_plan: Callable[[], Solution]) -> Limits | Solution:
    """Or else how the search for some plan has ended: infeasible, or at the time limit.

    Among the flows that cost no more than that plan, no arc can carry more than a group of arcs can at most. The arcs
    that could make a cycle worth its while are tried first, since a limit on those limits all others.
    """
    limits, network, switches = load_limits(mixed), mixed.network, mixed.switches
    if not (limits.load > (huge := HUGE * typical_flow(network))).any():
        return limits
    plan = any_plan() if mixed.integer.any() else solve_in(run, network)
    if plan.status in (Status.INFEASIBLE, Status.LIMIT):
        return amended(plan, _bound=None)
    rivals = _no_dearer_than(mixed, plan) if plan.status in WITH_PLAN else network
    is_guarded = np.bincount(switches.arc, minlength=network.num_arcs) > 0
    for is_among in (~plain_arcs(network), is_guarded):
        is_wide = is_among & (limits.flow > huge) & (network.lower >= 0)
        if is_wide.any() and (limits.load > huge).any():
            with suppress(SolverError):
                if (widest := solve_in(run, rivals.replace(cost=is_wide * 1.0, sense="max"))).status == Status.LIMIT:
                    return widest
                if widest.status == Status.OPTIMAL:
                    most = np.where(is_wide, np.maximum(widest.objective * (1 + _MARGIN), network.lower), np.inf)
                    network = network.replace(capacity=np.minimum(network.capacity, most))
                    limits = load_limits(mixed._replace(network=network))
    require_limits(mixed, limits.load)
    return limits


def _no_dearer_than(mixed: MixedNetwork, plan: Solution) -> Network:
    network, switches = mixed.network, mixed.switches
    cost = network.cost * (1.0 if network.sense == "min" else -1.0)
    terms = np.append(cost * plan.flow, switches.cost[switches.are_on(plan.flow)])
    return network.replace(side=with_row(network.side, cost, terms.sum() + _MARGIN * np.abs(terms).sum()))
