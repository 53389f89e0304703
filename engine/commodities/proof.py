"""Prove an answer for several commodities.

Where they are trips, the prices of the limits are the whole proof: under those tolls, no flows can cost less than the
trips' shortest paths do, less the tolls on full limits. The distances come from the solver's search, but are not
trusted, since each is checked on every arc. Any other answer is proved on the expanded network.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from netpivot.engine.commodities.by_copies import by_limit
from netpivot.engine.commodities.solution import flows_of
from netpivot.engine.commodities.trees import Lengths, distances, make_graph
from netpivot.engine.core.control import core_count, scan_threads
from netpivot.engine.proof.claims import Malformed, first, vector
from netpivot.engine.proof.leeway import CARRIED, RELATIVE, median
from netpivot.engine.proof.verify import Report, verify
from netpivot.engine.solution import Solution, Status
from netpivot.instances.arrays import Array
from netpivot.instances.commodities.expansion import Expansion, expand
from netpivot.instances.commodities.limits import limit_label, limits_of
from netpivot.instances.commodities.network import MultiCommodity, costs_to_minimize, place_label, supplies_of
from netpivot.instances.commodities.trips import Trips, trips_of
from netpivot.instances.errors import InputError
from netpivot.instances.facts import arc_label
from netpivot.instances.side import Entries

_CHUNK = 1 << 17  # arcs times trees that are checked at a time
_TOLL_ROUNDING = 2e-12  # of all that the trips pay in tolls
_DISTANCE_ROUNDING = 1e-15  # of a distance, in adding one arc's length
_LEAST_LIMIT = 0.1  # of what a typical trip takes up: a smaller limit has the leeway of this one


def verify_commodities(network: MultiCommodity, solution: Any) -> Report:
    if (status := str(solution.status)) not in ("optimal", "infeasible", "unbounded"):
        return Report(False, (f"the status {solution.status} claims nothing that could be proved",))
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            return _check_optimum(network, solution) if status == "optimal" else _check_certificate(network, solution)
    except Malformed as fault:
        return Report(False, (str(fault),))


def _check_certificate(network: MultiCommodity, solution: Any) -> Report:
    proof, trips = getattr(solution, "certificate", None), trips_of(network)
    if solution.status == "infeasible" and proof is not None and proof.node_weight is None and trips is not None:
        toll, high = _tolls(network, proof), limits_of(network).rows.high
        is_short = math.fsum(trips.amount * _distances(network, trips, toll, 0)) > (1 + CARRIED) * math.fsum(
            toll * high
        )
        return Report(is_short, ("the certificate of infeasibility shows no shortage",) * (not is_short))
    copies = expand(network, with_names=True).network
    return verify(copies, Solution(copies, solution.status, certificate=proof, **_shortfall_fields(solution)))


def _shortfall_fields(solution: Any) -> dict[str, Any]:
    change, proof = getattr(solution, "shortfall", None), getattr(solution, "_shortfall_proof", None)
    return {} if change is None else {"shortfall": np.ravel(change), "_shortfall_proof": proof}


def _tolls(network: MultiCommodity, proof: Any) -> Array:
    return np.maximum(
        -vector(proof.side_weight, "certificate's list of weights", len(limits_of(network).rows.high)), 0.0
    )


def _check_optimum(network: MultiCommodity, solution: Any) -> Report:
    flows, prices = _claims(network, solution)
    report, proof = None, getattr(solution, "_shortfall_proof", None)
    if (trips := trips_of(network)) is not None and (proof is None or proof.node_weight is None):
        problems = tuple(_problems_as_trips(network, trips, solution, flows, prices))
        change = getattr(solution, "shortfall", None)
        report = Report(not problems, problems, shortfall=0.0 if change is None else float(np.abs(change).sum()))
        if report.ok or isinstance(vars(solution).get("potential"), partial):
            return report
    on_copies = _check_on_copies(network, solution, prices)
    return on_copies if on_copies.ok or report is None else report


def _claimed_flows(network: MultiCommodity, solution: Any) -> Entries:
    try:
        flows, arcs = flows_of(solution), network.num_arcs
    except (InputError, AttributeError):
        raise Malformed("the commodity_flow is not a matrix of numbers") from None
    if flows.shape != (network.num_commodities, arcs) or not np.isfinite(flows.value).all():
        raise Malformed(f"the commodity_flow needs {network.num_commodities:,} rows of {arcs:,} finite numbers")
    total, size = (np.bincount(flows.column, own, arcs) for own in (flows.value, np.abs(flows.value)))
    for arc in first(~(np.abs(vector(solution.flow, "flow", arcs) - total) <= CARRIED * size)):
        raise Malformed(f"{arc_label(network, arc)}: the flow is not the sum of the commodities' flows")
    return flows


def _claims(network: MultiCommodity, solution: Any) -> tuple[Entries, Array]:
    """The flows, and the prices by limit."""
    flows, arcs = _claimed_flows(network, solution), network.num_arcs
    limits, sign = limits_of(network), 1 if network.sense == "min" else -1
    arc_price = vector(solution.arc_price, "arc_price", arcs)
    prices = limits.prices(arc_price, vector(solution.side_dual, "side_dual", len(limits.constraint_names)), sign)
    for arc in first(np.abs(limits.arc_prices(prices) - arc_price) > RELATIVE * np.abs(arc_price).max(initial=0)):
        raise Malformed(f"{arc_label(network, arc)}: its price of {arc_price[arc]} is for a bound that it lacks")
    return flows, prices


def flow_on_copies(network: MultiCommodity, solution: Any, copies: Expansion) -> Array:
    flows = _claimed_flows(network, solution)
    places = np.append(copies.commodity * network.num_arcs + copies.arc, -1)
    wanted = flows.row * network.num_arcs + flows.column
    found, flow = np.searchsorted(places[:-1], wanted), np.zeros(len(copies.arc), flows.value.dtype)
    for index in first(places[found] != wanted):
        raise Malformed(_misuse(network, flows, index))
    flow[found] = flows.value
    return flow


def _check_on_copies(network: MultiCommodity, solution: Any, prices: Array) -> Report:
    copies, sign = expand(network, with_names=True), 1 if network.sense == "min" else -1
    flow, potential = flow_on_copies(network, solution, copies), np.asarray(solution.potential)
    if potential.shape != (network.num_commodities, network.num_nodes):
        raise Malformed("the potential needs a row for each commodity and a column for each node")
    duals = prices[copies.kept] if len(copies.kept) else 0.0
    claim = Solution(copies.network, Status.OPTIMAL, solution.objective, flow, potential.ravel(), duals)
    if not (report := verify(copies.network, replace(claim, **_shortfall_fields(solution)))):
        return report
    implied = by_limit(network, copies, claim.reduced_cost, duals, sign)
    for row in first(np.abs(implied - prices) > RELATIVE * (np.abs(implied) + np.abs(potential).max(initial=0))):
        raise Malformed(
            f"the price of {limit_label(network, row)} is {prices[row]}, but the nodes' make it {implied[row]}"
        )
    return report


def _misuse(network: MultiCommodity, flows: Entries, index: int) -> str:
    whose = place_label(network, flows.row[index], 0).commodity
    return f"{arc_label(network, flows.column[index])} cannot carry {flows.value[index]} of commodity {whose}"


def _problems_as_trips(
    network: MultiCommodity, trips: Trips, solution: Any, flows: Entries, prices: Array
) -> Iterator[str]:
    supplies = supplies_of(network)
    limits = limits_of(network)
    sign = 1 if network.sense == "min" else -1
    unserved = _unserved(network, trips, solution)
    amount, unit = trips.amount - unserved, min(median(trips.amount), trips.amount.sum())
    cost = costs_to_minimize(network)[flows.row * (network.cost.ndim == 2), flows.column]
    is_closed = (cost == np.inf) | (flows.value < 0)
    if not network.transit.all():
        for end, is_own in ((network.tail, supplies.low > 0), (network.head, supplies.low < 0)):
            node = end[flows.column]
            is_closed |= ~network.transit[node] & ~np.isin(
                flows.row * network.num_nodes + node, supplies.places[is_own]
            )
    for index in first(is_closed):
        yield _misuse(network, flows, index)
        return
    ends = [(flows.row, network.tail[flows.column]), (flows.row, network.head[flows.column])]
    ends += [(trips.commodity, trips.origin), (trips.commodity, trips.destination)]
    places, own = np.unique(np.concatenate([row * network.num_nodes + node for row, node in ends]), return_inverse=True)
    miss = np.bincount(own, np.concatenate([flows.value, -flows.value, -amount, amount]))
    size = np.bincount(own, np.concatenate([flows.value, flows.value, trips.amount, trips.amount]))
    asked = np.bincount(trips.commodity, trips.amount, network.num_commodities)[places // network.num_nodes]
    for index in first(~(np.abs(miss) <= RELATIVE * np.minimum(size, asked))):
        yield f"{place_label(network, *divmod(places[index], network.num_nodes))}: the balance is off by {miss[index]}"
    use, high = limits.use(flows, network.weight, network.num_arcs), limits.rows.high
    largest = np.zeros(len(high))
    np.maximum.at(largest, limits.rows.row, limits.rows.weight)
    largest *= np.where(limits.is_of_load, network.weight.max(), 1)
    for row in first(~(use - high <= RELATIVE * np.maximum(high, _LEAST_LIMIT * unit * largest))):
        yield f"{limit_label(network, row)} is {high[row]}, but the flows take {use[row]}"
    total = math.fsum(cost * flows.value) if len(cost) < 1000 else float((cost * flows.value).sum())
    toll = -sign * prices
    if not abs(sign * total - solution.objective) <= RELATIVE * total:
        yield f"the flows cost {sign * total}, not {solution.objective}"
    for row in first(toll < 0):
        yield f"the price of {limit_label(network, row)} has the wrong sign"
        return
    paid = math.fsum(np.where(amount > 0, amount * _distances(network, trips, toll, 1), 0))
    if not abs(total - (bound := paid - math.fsum(toll * high))) <= RELATIVE * total + _TOLL_ROUNDING * paid < np.inf:
        yield f"the prices do not prove the flows optimal: they only bound the objective by {sign * bound:.13g}"


def _unserved(network: MultiCommodity, trips: Trips, solution: Any) -> Array:
    """By trip, if the shortfall is no more than that, and as small as can be."""
    if (change := getattr(solution, "shortfall", None)) is None:
        return np.zeros(len(trips.amount))
    if np.shape(change) != (network.num_commodities, network.num_nodes):
        raise Malformed("the shortfall needs a row for each commodity and a column for each node")
    supplies, total = supplies_of(network), trips.amount.sum()
    has_one_source = np.bincount(supplies.commodity, supplies.low > 0)[trips.commodity] == 1
    at_origin, at_destination = (np.asarray(change)[trips.commodity, end] for end in (trips.origin, trips.destination))
    unserved = np.where(has_one_source, at_destination, -at_origin).astype(float)
    rest = np.array(change, float)
    np.subtract.at(rest, (trips.commodity, trips.destination), unserved)
    np.add.at(rest, (trips.commodity, trips.origin), unserved)
    if not ((unserved >= 0) & (unserved <= trips.amount)).all() or not np.abs(rest).sum() <= CARRIED * total:
        raise Malformed("the shortfall is not a part of the trips")
    least = 0.0
    if (proof := getattr(solution, "_shortfall_proof", None)) is not None:
        toll = _tolls(network, proof)
        least = math.fsum(trips.amount * np.minimum(_distances(network, trips, toll, 0), 1))
        least -= math.fsum(toll * limits_of(network).rows.high)
    if not unserved.sum() <= least + RELATIVE * total:
        raise Malformed(f"the answer leaves {unserved.sum():.8g} unserved, and does not prove that so much must be")
    return unserved


def _distances(network: MultiCommodity, trips: Trips, toll: Array, cost_factor: int) -> Array:
    """By trip: no path of it is shorter."""
    cost = costs_to_minimize(network)
    groups = trips.groups
    graph = make_graph(network)
    bounds = [np.empty(0)]
    lengths = Lengths(np.where(cost < np.inf, cost_factor * cost, np.inf), *limits_of(network).charges(toll))
    tail, head, each = network.tail, network.head, 2 + _CHUNK // (network.num_arcs + network.num_nodes)
    for start in range(0, len(groups.root), each):
        chosen = range(start, min(start + each, len(groups.root)))
        table = distances(graph, lengths, groups, chosen, scan_threads.get() or core_count())
        own = slice(start, chosen.stop)
        root, rows, weight = groups.root[own], groups.cost_row[own], groups.weight[own, None]
        if (rows == rows[0]).all() and (weight == weight[0]).all():
            rows, weight = rows[:1], weight[:1]
        offer = table.take(tail, axis=1) + (lengths.cost[rows] + weight * lengths.of_load + lengths.of_flow)
        if not network.transit.all():
            offer[~network.transit[tail] & (tail != root[:, None])] = np.inf
        is_shortest = (table.take(head, axis=1) <= offer * (1 + _DISTANCE_ROUNDING)).all()
        if table[np.arange(len(root)), root].any() or not is_shortest:
            raise Malformed("the distances under these prices could not be confirmed")
        sizes = np.diff(groups.start[start : chosen.stop + 1])
        bounds.append(
            table[
                np.repeat(np.arange(len(root)), sizes),
                trips.destination[groups.start[start] : groups.start[chosen.stop]],
            ]
        )
    return np.concatenate(bounds)
