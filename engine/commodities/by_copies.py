"""Solving on the expanded network, and moving answers between it and the commodities."""

import math
from typing import Any

import numpy as np

from netpivot.engine.analysis.explain import with_least_shortfall
from netpivot.engine.attempts.proved import solve_in
from netpivot.engine.commodities.solution import CommoditySolution, flow_fields
from netpivot.engine.core.run import Run
from netpivot.engine.proof.diagnosis import listing, why_infeasible, why_unbounded
from netpivot.engine.solution import WITH_PLAN, Certificate, Solution, format_number
from netpivot.instances.arrays import Array
from netpivot.instances.commodities.expansion import Expansion, expand
from netpivot.instances.commodities.limits import limit_label, limits_of
from netpivot.instances.commodities.network import MultiCommodity, commodity_label, supplies_of
from netpivot.instances.discrete import is_discrete
from netpivot.instances.facts import has_same_arcs
from netpivot.instances.side import Entries, rows_of

_SHOWN = 8
_FAINT = 1e-9  # of a certificate's largest weight


def solve_by_copies(
    run: Run, network: MultiCommodity, copies: Expansion, earlier: Any, allow_shortfall: bool
) -> CommoditySolution:
    inner = earlier and earlier._state
    found = solve_in(
        run,
        copies.network,
        inner if isinstance(inner, Solution) and has_same_arcs(inner.network, copies.network) else None,
    )
    return from_copies(
        network, copies, with_least_shortfall(run, found, at_terminals=True) if allow_shortfall else found
    )


def from_copies(network: MultiCommodity, copies: Expansion, found: Solution) -> CommoditySolution:
    shape = network.num_commodities, network.num_nodes
    fields: dict[str, Any] = {
        "message": _reason(network, copies, found),
        "certificate": found.certificate,
        "shortfall": None if found.shortfall is None else found.shortfall.reshape(shape),
        "_shortfall_proof": found._shortfall_proof,
        "_bound": found._bound,
    }
    if found.status in WITH_PLAN:
        used = np.flatnonzero(found.flow)
        limits = limits_of(network)
        sign = 1 if network.sense == "min" else -1
        flows = Entries(copies.commodity[used], copies.arc[used], found.flow[used], (shape[0], network.num_arcs))
        reduced = found.reduced_cost
        if is_discrete(network):  # an arc that is held by the plan, and not by its capacity, gives that no price
            reduced = np.where(found.flow >= (1 - _FAINT) * copies.network.capacity, reduced, 0.0)
        prices = by_limit(network, copies, reduced, found.side_dual, sign)
        fields |= flow_fields(flows) | {"objective": found.objective, "potential": found.potential.reshape(shape)}
        fields |= {"arc_price": limits.arc_prices(prices), "side_dual": prices[limits.lanes :]}
    return CommoditySolution(network, found.status, **fields, stats=found.stats, _state=found)  # type: ignore[arg-type]


def by_limit(network: MultiCommodity, copies: Expansion, reduced_cost: Array, side_dual: Any, sign: int) -> Array:
    """The prices of the copies' side constraints, and of the bounds that stand for capacities."""
    prices = np.zeros(len((rows := limits_of(network).rows).low))
    prices[copies.kept] = side_dual
    prices[np.isinf(np.where(sign * prices > 0, rows.low, rows.high))] = 0  # a trace with the wrong sign
    weight = network.weight[copies.commodity[copies.bounded]]
    prices[copies.folded] = sign * np.minimum(sign * reduced_cost[copies.bounded], 0) / weight
    return prices + 0.0


def limit_weights(network: MultiCommodity, copies: Expansion, proof: Certificate) -> Array:
    """Each limit's part in a certificate for the copies, without traces."""
    own, weight = copies.network, np.asarray(proof.node_weight, float)
    rate = own.gain * weight[own.head] - weight[own.tail]
    if own.side is not None:
        rate -= rows_of(own.side).charges(np.zeros(len(copies.kept)) + proof.side_weight)
    weights = by_limit(network, copies, rate, proof.side_weight, 1)
    return np.where(np.abs(weights) > _FAINT * np.abs(weight).max(initial=0), weights, 0.0)


def _reason(network: MultiCommodity, copies: Expansion, found: Solution) -> str:
    if (proof := found.certificate) is None:
        return found.message
    if proof.ray is not None:
        return why_unbounded(expand(network, with_names=True).network, proof.ray)
    if unequal := _unequal_totals(network):
        return unequal
    if (weights := limit_weights(network, copies, proof)).any():
        return too_tight(network, weights)
    of_nodes, of_rows = np.asarray(proof.node_weight), np.asarray(proof.side_weight)
    return why_infeasible(expand(network, with_names=True).network, of_nodes, of_rows, None)


def too_tight(network: MultiCommodity, weights: Array) -> str:
    """Names the limits that a certificate weighs, the heaviest first."""
    rows = np.argsort(-np.abs(weights), kind="stable")[: np.count_nonzero(weights)]
    bounds = limits_of(network).rows.bound
    shown = [f"{limit_label(network, row)} ({format_number(bounds[row])})" for row in rows[:_SHOWN].tolist()]
    return f"no flows meet the supplies and demands within {listing(shown, len(rows))}"


def _unequal_totals(network: MultiCommodity) -> str:
    """Without gains, what is sent of each commodity must arrive."""
    supplies, count = supplies_of(network), network.num_commodities
    for limit, sign in ((supplies.low, 1), (supplies.high, -1)) if (network.gain == 1).all() else ():
        sent, wanted = (np.bincount(supplies.commodity, np.maximum(own, 0), count) for own in (limit, -limit))
        for index in np.flatnonzero(np.isfinite(sent + wanted)).tolist():
            if sign * (sent[index] - wanted[index]) > 0 and not math.isclose(sent[index], wanted[index]):
                totals = f"{format_number(sent[index])}, and its demands {format_number(wanted[index])}"
                advice = "; give a supply that need not all be sent as supply_max" * (sign > 0)
                return f"the supplies of commodity {commodity_label(network, index)} come to {totals}{advice}"
    return ""
