"""Whether a certificate proves a network infeasible or unbounded."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from netpivot.engine.proof.claims import Flow, Malformed, Prices, as_integers, first, sets_of, side_rows, vector
from netpivot.engine.proof.feasibility import violations
from netpivot.engine.proof.leeway import HEADROOM, RELATIVE, ROUNDING, Leeway
from netpivot.instances.arrays import Array, is_whole
from netpivot.instances.facts import arc_label, is_exact, node_label
from netpivot.instances.network import Network
from netpivot.instances.side import constraint_label

PROOF_NOISE = 2e-15  # a certificate must win by more than this share of its terms
WEIGHT_NOISE = 1e-11  # weights that cancel on an arc to within this share may have been meant to cancel
RAY_DUST = (0.0, 1e-14, 1e-11)  # shares of its largest entry, below which a ray's entries may be rounded zeros


def shortage(network: Network, node_weight: Any, side_weight: Any) -> Any:
    """Farkas's lemma: how far the least that the weighted constraints ask for exceeds the most that the arcs can give.

    An arc on which the weights nearly cancel may have no bound, or a huge one. The other terms limit its flow all the
    same, and it is charged for that share of them which is left uncancelled. So raising every weight gains nothing.
    """
    weight = vector(node_weight, "certificate of infeasibility", network.num_nodes)
    exact = is_exact(network) and (weight.dtype.kind != "f" or is_whole(weight, bound=True))
    prices = Prices(network, as_integers(weight) if exact else weight.astype(float), side_weight, "side weight")
    sets, rows = sets_of(network), side_rows(network)
    if (sets.low - sets.high > PROOF_NOISE * np.minimum(np.abs(sets.low), np.abs(sets.high))).any():
        return np.inf
    rate = prices.reduced(slice(None), 0)
    arcs = np.flatnonzero((rate != 0) & (network.equal_set < 0))
    nodes, weighed = np.flatnonzero(weight), np.flatnonzero(prices.of_rows)
    factors = [
        rate[arcs],
        sets.totals(rate[sets.members].astype(float)),
        prices.of_nodes[nodes],
        prices.of_rows[weighed],
    ]
    lows = [network.lower[arcs], sets.low, network.supply[nodes], rows.low[weighed]]
    highs = [network.capacity[arcs], sets.high, network.supply_max[nodes], rows.high[weighed]]
    if exact:  # as Python's numbers, which neither wrap nor round
        factor, low, high = (np.concatenate([own.astype(object) for own in kind]) for kind in (factors, lows, highs))
        return sum(
            own * int(bound) for own, bound in zip(factor, _finite(np.where(factor > 0, low, high)), strict=True)
        )
    factor, low, high = (np.concatenate(kind, dtype=float) for kind in (factors, lows, highs))
    size = np.concatenate([prices.terms(arcs), sets.totals(prices.terms(sets.members))])
    share = np.append(np.abs(factor[: len(size)]) / np.maximum(size, 1e-300), np.ones(len(factor) - len(size)))
    bound, is_clear = np.where(factor > 0, low, high), share > WEIGHT_NOISE
    terms = factor[is_clear] * _finite(bound[is_clear])
    # A rate is only known up to the rounding of its weights, unless it is the plain difference of two.
    is_rounded = np.append(network.gain[arcs] != 1, np.ones(len(sets.low), bool)) | (network.side is not None)
    own = np.flatnonzero(is_rounded & is_clear[: len(size)])
    doubt = np.finfo(float).eps * size[own] @ np.abs(bound[own])
    total = np.abs(terms).sum()
    reach = HEADROOM * (total + size @ np.abs(np.clip(0.0, low, high)[: len(size)]))
    faint = np.minimum(share[~is_clear] * reach, np.abs(factor * np.where(factor == 0, 0.0, bound))[~is_clear])
    return float(terms.sum() - PROOF_NOISE * total - doubt - faint.sum())


def _finite(bounds: Array) -> Array:
    if not (np.abs(bounds) < np.inf).all():
        raise Malformed("the certificate of infeasibility leans on a bound that does not exist")
    return bounds


def check_infeasibility(network: Network, certificate: Any) -> Iterator[str]:
    if not shortage(network, getattr(certificate, "node_weight", None), getattr(certificate, "side_weight", 0.0)) > 0:
        yield "the certificate of infeasibility shows no shortage"


def check_unboundedness(network: Network, certificate: Any) -> Iterator[str]:
    """The ray may be cleaned of traces, since whichever ray passes is a proof."""
    flow = Flow(network, getattr(certificate, "flow", None), "flow")
    yield from violations(flow, None if flow.exact else Leeway(flow))
    ray, problems = vector(getattr(certificate, "ray", None), "ray", network.num_arcs), []
    for dust in RAY_DUST:
        cleaned = np.where(np.abs(ray) > dust * np.abs(ray).max(initial=0), ray, 0) if dust else ray
        problems.append(list(_ray_problems(Flow(network, cleaned, "ray"))))
        if not problems[-1]:
            return
    yield from problems[0]


def _ray_problems(ray: Flow) -> Iterator[str]:
    """A ray has no scale, so each constraint is held to its own terms. A large cycle that costs nothing could hide a
    miss from that. So the ray must also gain more than its misses could be worth, were they sent over all its arcs.
    """
    network, used, sent, sets, rows = ray.network, ray.used, ray.sent, ray.sets, side_rows(ray.network)
    for index in first(_misses(sent, network.lower[used], network.capacity[used]) > 0):
        yield f"{arc_label(network, used[index])}: the ray's {sent[index]} runs into a bound"
    share, amounts = 0.0 if ray.exact else RELATIVE, np.abs(sent).astype(float)
    at_nodes = _misses(ray.net, network.supply, network.supply_max)
    for node in first(~(at_nodes <= share * ray.node_terms(amounts))):
        yield f"node {node_label(network, node)}: the ray's net outflow {ray.net[node]} does not match its supply"
    values = ray.values[sets.members].astype(float)
    in_sets = np.abs(values - sets.ratio * (values / sets.ratio)[sets.leader[sets.group]])
    for index in first(~(in_sets <= share * np.abs(values))):
        yield f"{arc_label(network, sets.members[index])}: the ray differs from the rest of its equal-flow set"
    in_rows, is_moved = _misses(ray.use, rows.low, rows.high), ray.values[rows.arc] != 0
    for index in first(~(in_rows <= share * rows.totals(np.abs(rows.weight * ray.values[rows.arc].astype(float))))):
        assert network.side is not None
        yield f"the ray moves {constraint_label(network.side, index)} by {ray.use[index]}, towards its bound"
    lightest = np.full(len(rows.low), np.inf)
    np.minimum.at(lightest, rows.row[is_moved], np.abs(rows.weight[is_moved]))
    costs = np.abs(network.cost[used], dtype=float)
    missed = at_nodes.sum() + in_sets.sum() + (in_rows / lightest).sum()
    doubt = 0 if ray.exact else ROUNDING * (costs @ amounts) + missed * costs.sum()
    if not (-ray.cost if network.sense == "min" else ray.cost) > doubt:
        yield "the ray does not improve the objective"


def _misses(change: Array, low: Array, high: Array) -> Array:
    """The size of each change that heads for a finite bound."""
    return np.where(np.isfinite(np.where(change > 0, high, low)), np.abs(change), 0).astype(float)
