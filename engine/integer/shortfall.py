"""The cheapest plan among those that miss the supplies least, where whole flows or fixed costs are in play."""

from dataclasses import replace

import numpy as np

from netpivot.engine.attempts.answers import amended
from netpivot.engine.core.run import Run
from netpivot.engine.integer.method import solve_mixed
from netpivot.engine.solution import WITH_PLAN, Certificate, Solution, Status
from netpivot.instances.arrays import Array, is_whole
from netpivot.instances.elastic import elastic_network
from netpivot.instances.side import SideConstraint, with_row
from netpivot.instances.switches import MixedNetwork

_NOISE = 1e-9  # of the least total


def least_imbalance(run: Run, mixed: MixedNetwork) -> Solution:
    """Of the elastic network. No gap is allowed, since the total comes before any cost."""
    options, run.options = run.options, replace(run.options, gap=0.0)
    try:
        return solve_mixed(run, _elastic(mixed.without_costs()))
    finally:
        run.options = options


def supply_change(mixed: MixedNetwork, elastic_flow: Array) -> Array:
    given, taken = elastic_flow[mixed.network.num_arcs :].reshape(2, -1)
    return np.where(np.abs(given - taken) > _NOISE * (given + taken).sum(), given - taken, 0)


def _elastic(mixed: MixedNetwork) -> MixedNetwork:
    more = np.zeros(2 * mixed.network.num_nodes, np.bool_)
    return mixed._replace(
        network=elastic_network(mixed.network, keeps_side=True), integer=np.append(mixed.integer, more)
    )


def with_least_shortfall(run: Run, mixed: MixedNetwork, infeasible: Solution, at_terminals: bool) -> Solution:
    """`at_terminals`, it only lowers supplies and demands, if that is enough."""
    network, arcs, least = mixed.network, mixed.network.num_arcs, least_imbalance(run, mixed)
    if least.status == Status.INFEASIBLE:
        return infeasible
    if least.status != Status.OPTIMAL:
        message = least.message.partition(",")[0] + ", before the least shortfall was known"
        return Solution(network, Status.LIMIT, stats=least.stats, message=message)
    elastic, asked = _elastic(mixed), np.maximum(np.append(-network.supply_max, network.supply), 0)
    side = with_row(elastic.network.side, elastic.network.cost, least.objective)
    costed = elastic.network.replace(
        cost=np.append(network.cost, np.zeros(len(asked), int)), side=side, sense=network.sense
    )
    for most in [asked] * at_terminals + [np.full(len(asked), least.objective)]:
        found = solve_mixed(run, elastic._replace(network=costed.replace(capacity=np.append(network.capacity, most))))
        if found.status != Status.INFEASIBLE:
            break
    if (
        found.status == Status.UNBOUNDED
        and (proof := found.certificate)
        and proof.flow is not None
        and proof.ray is not None
    ):
        own = Certificate(flow=proof.flow[:arcs], ray=proof.ray[:arcs])
        change = supply_change(mixed, proof.flow)
        return Solution(
            network, found.status, stats=found.stats, message=found.message, certificate=own, shortfall=change
        )
    if found.status not in WITH_PLAN:
        return infeasible if found.status == Status.INFEASIBLE else amended(found, network=network)
    duals, change = np.asarray(found.side_dual)[:-1], supply_change(mixed, found.flow)
    return replace(
        found, network=network, flow=found.flow[:arcs], potential=found.potential[:-1],
        side_dual=float(duals.sum()) if network.side is None or isinstance(network.side, SideConstraint) else duals,
        shortfall=change.astype(np.int64) if is_whole(change) else change,
    )  # fmt: skip
