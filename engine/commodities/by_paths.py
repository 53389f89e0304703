"""From a column generation to a solution, with the nodes' prices that the arcs' prices imply."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from netpivot.engine.commodities.by_copies import too_tight
from netpivot.engine.commodities.generation import Generation
from netpivot.engine.commodities.solution import CommoditySolution, flow_fields, limit_prices
from netpivot.engine.commodities.trees import Lengths, distances, make_graph
from netpivot.engine.core.outcome import Steps
from netpivot.engine.core.run import Run, TimeUp
from netpivot.engine.core.tolerances import ROUNDING
from netpivot.engine.solution import Certificate, Stats, Status
from netpivot.instances.arrays import Array, inner
from netpivot.instances.commodities.limits import limits_of
from netpivot.instances.commodities.network import MultiCommodity, commodity_label, costs_to_minimize, supplies_of
from netpivot.instances.commodities.trips import Groups, Trips
from netpivot.instances.facts import node_label
from netpivot.instances.side import Entries, summed

METHOD = "column generation"
_NEARLY_ALL = 1 - 1e-11  # of a trip: if so much goes unserved, the rest is rounding


class Unfinished(NamedTuple):
    """For a warm start on the very same problem."""

    generation: Generation
    is_falling_short: bool


def solve_by_paths(
    run: Run, network: MultiCommodity, trips: Trips, earlier: Any, allow_shortfall: bool, reason: str
) -> CommoditySolution:
    generation, is_falling_short = _start(network, trips, earlier, allow_shortfall)
    stage, run.method, run.warm = run.begin(METHOD, reason), METHOD, earlier is not None
    try:
        with run.charging(stage):
            proof = None if is_falling_short else run.finish(_logged(run, generation, generation.solve(run)))
            is_falling_short |= proof is not None and allow_shortfall
            least = run.finish(_logged(run, generation, generation.fall_short(run))) if is_falling_short else None
    except TimeUp:
        fields: dict[str, Any] = {"status": Status.LIMIT, "_state": Unfinished(generation, is_falling_short)}
        fields["message"] = f"stopped at the time limit of {run.options.time_limit:g} s"
    else:
        if proof is not None and least is None:
            certificate = Certificate(side_weight=-proof.toll)
            fields = {
                "status": Status.INFEASIBLE,
                "certificate": certificate,
                "message": _why_infeasible(generation, proof.toll),
            }
        else:
            fields = _optimum(generation) | ({} if least is None else _shortfall(generation, least))
    stage.outcome = str(fields["status"])
    run.log.progress(run.seconds, run.phases.total(), run.work, None, stage.outcome)
    return CommoditySolution(network, **fields, stats=run.stats())  # type: ignore[arg-type]


def _start(network: MultiCommodity, trips: Trips, earlier: Any, allow_shortfall: bool) -> Unfinished:
    state = earlier and earlier._state
    if isinstance(state, Unfinished) and earlier.network is network and (allow_shortfall or not state.is_falling_short):
        return state._replace(generation=state.generation.copy())
    if earlier is None or earlier.status != Status.OPTIMAL or earlier.shortfall is not None:
        return Unfinished(Generation(network, trips), False)
    limits, duals = limits_of(network), np.abs(earlier.side_dual)
    duals = duals if len(duals) == len(limits.constraint_names) else np.zeros(len(limits.constraint_names))
    return Unfinished(Generation(network, trips, np.append(np.abs(earlier.arc_price)[limits.capped], duals)), False)


def _logged(run: Run, generation: Generation, steps: Steps[Any]) -> Steps[Any]:
    while True:
        try:
            yield next(steps)
        except StopIteration as ending:
            return ending.value
        if run.log.is_due(run.seconds) and generation.has_begun:
            master, sign = generation.master, 1 if generation.network.sense == "min" else -1
            point = sign * inner(master.cost, master.flows()), float((master.excess / master.scale).sum())
            run.log.progress(run.seconds, run.phases.total(), run.work, point, "")


def _tidy(amounts: Array) -> Array:
    return np.where(np.abs(amounts - np.rint(amounts)) <= ROUNDING * np.abs(amounts), np.rint(amounts), amounts)


def _optimum(generation: Generation) -> dict[str, Any]:
    network, master, limits = generation.network, generation.master, limits_of(generation.network)
    (trip, length, arcs), flow, sign = master.paths, _tidy(master.flows()), 1 if network.sense == "min" else -1
    used = np.flatnonzero(flow)
    commodity, amount = (np.repeat(own, length[used]) for own in (generation.trips.commodity[trip[used]], flow[used]))
    flows = summed(commodity, arcs[np.repeat(flow > 0, length)], amount, network.num_arcs)
    prices = -sign * generation.toll + 0.0
    return flow_fields(Entries(*flows, (network.num_commodities, network.num_arcs))) | {
        "status": Status.OPTIMAL,
        "objective": sign * float((master.cost * flow).sum()) + 0.0,
        "arc_price": limits.arc_prices(prices),
        "side_dual": prices[limits.lanes :],
        "potential": partial(node_prices, network, prices),
    }


def _shortfall(generation: Generation, toll: Array) -> dict[str, Any]:
    network, trips, unserved = generation.network, generation.trips, _tidy(generation.master.unserved)
    unserved = np.where(unserved >= _NEARLY_ALL * trips.amount, trips.amount, unserved)
    change = np.zeros((network.num_commodities, network.num_nodes))
    np.add.at(change, (trips.commodity, trips.destination), unserved)
    np.subtract.at(change, (trips.commodity, trips.origin), unserved)
    return {"shortfall": change, "_shortfall_proof": Certificate(side_weight=-toll)}


def _why_infeasible(generation: Generation, toll: Array) -> str:
    network, trips, master = generation.network, generation.trips, generation.master
    if len(stuck := master.paths.trip[master.paths.length == 0]):
        ends = (node_label(network, end[stuck[0]]) for end in (trips.origin, trips.destination))
        others = f", and {len(stuck) - 1:,} more trips have none" * (len(stuck) > 1)
        name = commodity_label(network, trips.commodity[stuck[0]])
        return f"commodity {name} has no way from {' to '.join(map(str, ends))}{others}"
    return too_tight(network, toll / master.scale)


def node_prices(network: MultiCommodity, prices: Array) -> Array:
    """Each commodity's are the distances from its one source or to its one sink. Unreached nodes are the farthest."""
    supplies = supplies_of(network)
    sign = 1 if network.sense == "min" else -1
    table = np.zeros(supplies_of(network).shape)
    lengths = Lengths(costs_to_minimize(network), *limits_of(network).charges(np.abs(prices)))
    sources = np.bincount(supplies.commodity, supplies.low > 0, network.num_commodities)[supplies.commodity]
    for is_backwards, is_root in (
        (False, (supplies.low > 0) & (sources == 1)),
        (True, (supplies.low < 0) & (sources > 1)),
    ):
        own = supplies.commodity[is_root]
        groups = Groups(supplies.node[is_root], own * (network.cost.ndim == 2), network.weight[own] * 1.0, own)
        found = distances(make_graph(network, is_backwards), lengths, groups, range(len(own)), 1)
        found = np.minimum(found, found.max(axis=1, where=found < np.inf, initial=0, keepdims=True))
        table[own] = (sign if is_backwards else -sign) * found + 0.0
    return table


def with_node_prices(solution: Any) -> CommoditySolution:
    """For a stored solution that has only the prices of the limits."""
    vars(solution)["stats"] = Stats(method=METHOD)
    vars(solution)["potential"] = partial(node_prices, solution.network, limit_prices(solution))
    return solution
