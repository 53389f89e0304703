"""Prove a solution from the network's bounds and balances and the solution's duals.

Nothing here is shared with the solvers, tolerances included. Whole-number answers are checked exactly.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.instances.facts import arc_label, closed, forbidden_arcs, is_exact, is_pure, node_label
from netpivot.instances.network import Network, require_network
from netpivot.instances.side import SideConstraint, constraint_label, rows_of, senses_of

RELATIVE = 1e-9  # of the terms of a balance or a reduced cost, and of a typical flow or cost
POTENTIAL_NOISE = 1e-11  # of the potentials in a reduced cost, which may far exceed it
SUM_NOISE = 1e-13  # of all the supplies and the largest flow, since each flow is a sum of such terms
PROOF_NOISE = 2e-15  # a certificate must win by more than this share of its terms
_CHUNK = 1 << 20  # arcs at a time, which keeps temporary arrays small


@dataclass(frozen=True)
class Report:
    """`ok` says that the status and the numbers are proved. Otherwise `problems` says what fails, and where.

    `gap` is how far a stored plan that is feasible falls short of the optimum.
    """

    ok: bool
    problems: tuple[str, ...] = ()
    gap: float | None = None

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        return "verified" if self.ok else "not verified: " + "; ".join(self.problems)


def verify(network: Network, solution: Any) -> Report:
    """Check an optimum against its duals, or an infeasible or unbounded outcome against its certificate."""
    require_network(network)
    forbidden, network = forbidden_arcs(network), closed(network)
    if (shortfall := getattr(solution, "shortfall", None)) is not None:
        if np.shape(shortfall) != (network.num_nodes,) or not np.isfinite(shortfall).all():
            return Report(False, ("the shortfall is not one finite number for each node",))
        network = network.replace(supply=network.supply + shortfall, supply_max=network.supply_max + shortfall)
    checks = {"infeasible": _check_infeasibility, "unbounded": _check_ray}
    if (status := str(solution.status)) not in ("optimal", *checks):
        return Report(False, (f"the status {solution.status} claims nothing that could be proved",))
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            if status == "optimal":
                return _check_optimum(network, solution, forbidden)
            problems = tuple(checks[status](network, solution))
    except _Malformed as fault:
        problems = (str(fault),)
    return Report(not problems, problems)


class _Malformed(Exception):
    pass


def _vector(values: Any, name: str, length: int) -> Array:
    array = np.asarray(values)
    if array.shape != (length,) or array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise _Malformed(f"the {name} is not a list of {length:,} finite numbers")
    return array


def _largest(values: Array) -> float:
    return max(float(values.max(initial=0)), -float(values.min(initial=0)))


def _median_size(values: Array) -> float:
    sizes = np.abs(values[values != 0], dtype=float)
    sizes = sizes[np.isfinite(sizes)]
    return float(np.median(sizes[:: len(sizes) // 2000 + 1])) if len(sizes) else 0.0


def _chunks(network: Network) -> Iterator[slice]:
    return (slice(start, start + _CHUNK) for start in range(0, network.num_arcs, _CHUNK))


def _first(mask: Array) -> Iterator[int]:
    if mask.any():
        yield int(mask.argmax())


class _Flow:
    """A flow or a ray, with each node's net outflow and the slack that rounding may claim."""

    def __init__(self, network: Network, values: Any, name: str) -> None:
        self.network, self.name = network, name
        self.values = values = _vector(values, name, network.num_arcs)
        self.exact = is_exact(network) and values.dtype.kind == "i"
        self.used = used = np.flatnonzero(values)
        sent = values[used]
        self.floor = self.relative = 0.0
        if self.exact and np.abs(sent, dtype=float).sum() >= 2**53:  # Python's integers neither wrap nor round
            self.values = values.astype(object)
            sent = self.values[used]
        if not self.exact:
            sent, supplies = sent.astype(float), network.supply[np.isfinite(network.supply)] * (name == "flow")
            self.relative = RELATIVE
            self.floor = RELATIVE * max(_median_size(sent), _median_size(supplies))
            self.floor += SUM_NOISE * (np.abs(supplies).sum() + _largest(sent))
        received = sent if self.exact else sent * network.gain[used]
        self.net, size = np.zeros(network.num_nodes, sent.dtype), np.zeros(network.num_nodes)
        for ends, amounts in ((network.tail[used], sent), (network.head[used], -received)):
            if self.exact:
                np.add.at(self.net, ends, amounts)
            else:
                self.net += np.bincount(ends, amounts, len(size))
                size += np.bincount(ends, np.abs(amounts), len(size))
        self.node_slack: Any = 0 if self.exact else self.floor + RELATIVE * size

    def arc_slack(self, arcs: Any) -> Any:
        return 0 if self.exact else self.floor + RELATIVE * np.abs(self.values[arcs])

    def total(self, weights: Array) -> tuple[Any, float]:
        """The weighted sum, and the size of its terms."""
        weights, values = weights[self.used], self.values[self.used]
        size = float((np.abs(weights, dtype=float) * np.abs(values).astype(float)).sum())
        if not self.exact:
            return float((weights * values.astype(float)).sum()), size
        kind = np.int64 if size < 2**62 else object
        return int((weights.astype(np.int64).astype(kind) * values.astype(kind)).sum()), size

    def side_use(self) -> tuple[Array, Array]:
        """By side constraint, with the slack that rounding may claim."""
        assert self.network.side is not None
        rows = rows_of(self.network.side)
        terms, typical = rows.weight * self.values[rows.arc].astype(float), np.array([_median_size(rows.weight)])
        if len(rows.low) != 1:  # geometric means
            typical = np.exp(rows.totals(np.log(np.abs(rows.weight))) / np.maximum(rows.totals(rows.weight != 0), 1))
        return rows.totals(terms), RELATIVE * rows.totals(np.abs(terms)) + self.floor * typical

    def violations(self) -> Iterator[str]:
        """Of the constraints. For a ray, every finite bound counts as zero."""
        network, name = self.network, self.name

        def bound(values: Any) -> Any:
            return np.where(np.isfinite(values), 0, values) if name == "ray" else values

        for part in _chunks(network):
            values, slack = self.values[part], self.arc_slack(part)
            outside = (values + slack < bound(network.lower[part])) | (values - slack > bound(network.capacity[part]))
            for arc in _first(outside):
                low, high = bound(network.lower[part])[arc], bound(network.capacity[part])[arc]
                yield f"{arc_label(network, part.start + arc)}: {name} {values[arc]} breaks its bounds, {low} to {high}"
        net, slack = self.net, self.node_slack
        for node in _first((net + slack < bound(network.supply)) | (net - slack > bound(network.supply_max))):
            low, high = bound(network.supply)[node], bound(network.supply_max)[node]
            supply = f"{low}" if low == high else f"{low} to {high}"
            cause = f"the {name}'s net outflow {net[node]} does not match its supply of {supply}"
            yield f"node {node_label(network, node)}: {cause}"
        members, group, leader = _sets(network)
        level = self.values[members] / network.set_ratio[members]
        allowed = self.arc_slack(members) / network.set_ratio[members]
        for index in _first(np.abs(level - level[leader][group]) > allowed + np.take(allowed, leader[group])):
            yield f"{arc_label(network, members[index])}: the {name} differs from the rest of its equal-flow set"
        if (side := network.side) is not None:
            rows, (used, slack) = rows_of(side), self.side_use()
            for index in _first((used - slack > bound(rows.high)) | (used + slack < bound(rows.low))):
                wanted = f"{senses_of(side)[index]} {bound(rows.bound)[index]}"
                yield f"the {name} gives {constraint_label(side, index)} {used[index]}, which is not {wanted}"


class _Multipliers:
    """The duals or the certificate's weights of the side constraints, and what they charge each arc."""

    def __init__(self, network: Network, values: Any, name: str) -> None:
        self.charge = self.size = np.broadcast_to(0.0, network.num_arcs)
        self.values = np.zeros(0)
        if (side := network.side) is not None:
            rows = rows_of(side)
            self.values = _vector([values] if isinstance(side, SideConstraint) else values, name, len(rows.low))
            terms = rows.weight * self.values[rows.row]
            self.charge, self.size = (np.bincount(rows.arc, own, rows.arcs) for own in (terms, np.abs(terms)))


def _sets(network: Network) -> tuple[Array, Array, Array]:
    """The arcs in sets, the set of each counted from 0, and for each set one position among those arcs."""
    members = np.empty(0, np.intp) if is_pure(network) else np.flatnonzero(network.equal_set >= 0)
    labels = network.equal_set[members]
    if labels.max(initial=0) > network.num_arcs:
        labels = np.unique(labels, return_inverse=True)[1]
    group = (np.cumsum(np.bincount(labels) > 0) - 1)[labels]
    leader = np.zeros(group.max(initial=-1) + 1, np.intp)
    leader[group] = np.arange(len(group))
    return members, group, leader


def _reduced_costs(network: Network, part: Any, cost: Any, potential: Array, side: _Multipliers) -> tuple[Array, Any]:
    """Also how far from zero rounding could have put each."""
    at_tail, at_head = potential[network.tail[part]], potential[network.head[part]]
    if potential.dtype.kind != "f":
        return np.asarray(cost).astype(np.int64).astype(potential.dtype, copy=False) - (at_tail - at_head), 0
    at_head *= network.gain[part]
    noise = RELATIVE * (np.abs(cost, dtype=float) + side.size[part]) + POTENTIAL_NOISE * (
        np.abs(at_tail) + np.abs(at_head)
    )
    return cost - side.charge[part] - (at_tail - at_head), noise


def _check_optimum(network: Network, solution: Any, forbidden: Array) -> Report:
    flow = _Flow(network, solution.flow, "flow")
    used = forbidden[np.abs(flow.values[forbidden]) > flow.floor]
    broken = [f"{arc_label(network, arc)} is forbidden, but carries {flow.values[arc]}" for arc in used[:1]]
    broken = broken or list(flow.violations())
    objective, size = flow.total(network.cost)
    claim = []
    if not abs(objective - solution.objective) <= (flow.relative * size if flow.relative else 0):
        claim = [f"the flow costs {objective}, not {solution.objective}"]
    if broken:  # then its prices say nothing of interest
        return Report(False, (*broken, *claim))
    if not (unproved := list(_check_prices(flow, solution))):
        return Report(not claim, tuple(claim))
    verdict, gap = _against_afresh(network, objective, size, getattr(solution, "_afresh", None))
    return Report(False, (verdict, *claim, *unproved), gap)


def _against_afresh(network: Network, objective: float, size: float, afresh: Any) -> tuple[str, float | None]:
    """What to say of a feasible flow that its prices do not prove optimal, and how much worse than the best it is."""
    if afresh is not None and verify(network, afresh):
        if afresh.status == "unbounded":
            return "the plan is feasible, but not optimal: the network is unbounded", np.inf
        if afresh.status == "optimal" and (gap := abs(objective - afresh.objective)) > (
            0 if isinstance(objective, int) else SUM_NOISE * size
        ):
            mine, best, by = (
                f"{value:.13g}" if isinstance(value, float) else value for value in (objective, afresh.objective, gap)
            )
            worse = f"{by} {'more' if network.sense == 'min' else 'less'} than the optimum of {best}"
            return f"the plan is feasible, but not optimal: its objective is {mine}, which is {worse}", gap
    return "the flow is feasible, but its prices do not prove it optimal", None


def _check_prices(flow: _Flow, solution: Any) -> Iterator[str]:
    network = flow.network
    sign = 1 if network.sense == "min" else -1
    potential = _vector(solution.potential, "potential", network.num_nodes)
    multiplier = _Multipliers(network, network.side is None or solution.side_dual, "side dual")
    floor = 0.0
    if not (flow.exact and potential.dtype.kind == "i"):
        potential, floor = potential.astype(float), RELATIVE * _median_size(network.cost)
    elif max(_largest(potential), _largest(network.cost)) >= 2**61:
        potential = potential.astype(object)
    yield from _check_arc_prices(flow, potential, multiplier, sign, floor)
    above_least = flow.net - flow.node_slack > network.supply
    below_most = flow.net + flow.node_slack < network.supply_max
    for node in _first((above_least & (sign * potential > floor)) | (below_most & (sign * potential < -floor))):
        yield f"node {node_label(network, node)}: its price {potential[node]} shows a better use of its supply range"
    if (side := network.side) is not None:
        rows, (used, slack), dual = rows_of(side), flow.side_use(), multiplier.values
        matters = rows.totals(np.abs(dual[rows.row] * rows.weight) > floor) > 0
        for index in _first(matters & ~(np.abs(used - np.where(sign * dual > 0, rows.low, rows.high)) <= slack)):
            place = "" if isinstance(side, SideConstraint) else f"{constraint_label(side, index)}: "
            yield f"{place}the side dual {dual[index]} has the wrong sign, or prices a constraint that does not bind"


def _check_arc_prices(
    flow: _Flow, potential: Array, multiplier: _Multipliers, sign: int, floor: float
) -> Iterator[str]:
    """Complementary slackness: no arc or set that has room to move may gain by moving."""
    network = flow.network

    def look_at(arcs: Any) -> tuple[Array, Any, Array, Array]:
        reduced, noise = _reduced_costs(network, arcs, network.cost[arcs], potential, multiplier)
        values, slack = flow.values[arcs], flow.arc_slack(arcs)
        can_rise, can_fall = values + slack < network.capacity[arcs], values - slack > network.lower[arcs]
        return reduced if sign > 0 else -reduced, noise + floor, can_rise, can_fall

    for part in _chunks(network):
        reduced, noise, can_rise, can_fall = look_at(part)
        improves = (can_rise & (reduced < -noise)) | (can_fall & (reduced > noise))
        for arc in _first(improves if is_pure(network) else improves & (network.equal_set[part] < 0)):
            yield f"{arc_label(network, part.start + arc)}: reduced cost {sign * reduced[arc]} shows a better flow"
    members, group, leader = _sets(network)
    if len(members):
        reduced, noise, can_rise, can_fall = look_at(members)
        reduced, noise = (np.bincount(group, network.set_ratio[members] * terms) for terms in (reduced, noise))
        can_rise, can_fall = np.bincount(group, ~can_rise) == 0, np.bincount(group, ~can_fall) == 0
        for index in _first((can_rise & (reduced < -noise)) | (can_fall & (reduced > noise))):
            label = network.equal_set[members[leader[index]]]
            yield f"equal-flow set {label}: reduced cost {sign * reduced[index]} shows a better flow"


def _check_infeasibility(network: Network, solution: Any) -> Iterator[str]:
    """Farkas's lemma: the least that the weighted constraints ask for exceeds the most that the arcs can give."""
    certificate = getattr(solution, "certificate", None)
    weight = _vector(getattr(certificate, "node_weight", None), "certificate of infeasibility", network.num_nodes)
    multiplier = _Multipliers(network, getattr(certificate, "side_weight", 0.0), "side weight")
    exact = is_exact(network) and weight.dtype.kind == "i" and _largest(weight) < 2**61
    weight = weight if exact else weight.astype(float)
    reduced, noise = _reduced_costs(network, slice(None), 0, weight, multiplier)
    lower, upper = network.lower, network.capacity
    members, group, leader = _sets(network)
    if len(members):  # one arc of each set stands for all of it
        ratio, low, high = network.set_ratio[members], np.full(len(leader), -np.inf), np.full(len(leader), np.inf)
        np.maximum.at(low, group, lower[members] / ratio)
        np.minimum.at(high, group, upper[members] / ratio)
        if (low - high > PROOF_NOISE * np.minimum(np.abs(low), np.abs(high))).any():
            return
        lower, upper, sums = lower.astype(float), upper.astype(float), np.bincount(group, ratio * reduced[members])
        noise[members[leader]] = np.bincount(group, ratio * noise[members])
        reduced[members] = 0
        reduced[members[leader]], lower[members[leader]], upper[members[leader]] = sums, low, high
    arcs, nodes = np.flatnonzero(np.abs(reduced) > noise), np.flatnonzero(weight)
    factors = [reduced[arcs], weight[nodes]]
    bounds = [_least_side(reduced, lower, upper, arcs), _least_side(weight, network.supply, network.supply_max, nodes)]
    if network.side is not None:
        rows, weighed = rows_of(network.side), np.flatnonzero(multiplier.values)
        factors.append(multiplier.values[weighed])
        bounds.append(_least_side(multiplier.values, rows.low, rows.high, weighed))
    factor, bound = np.concatenate(factors).tolist(), [value for part in bounds for value in part]
    if not all(abs(value) < np.inf for value in bound):
        yield "the certificate of infeasibility leans on a bound that does not exist"
        return
    terms = [f * (int(b) if exact else b) for f, b in zip(factor, bound, strict=True)]
    margin = sum(terms) if exact else np.sum(terms) - PROOF_NOISE * np.abs(terms).sum()
    if not margin > 0:
        yield "the certificate of infeasibility shows no shortage"


def _least_side(factor: Array, low: Array, high: Array, chosen: Array) -> list[Any]:
    """The bound at which each chosen `factor * value` is least, as Python numbers, so that integers stay exact."""
    picks = zip(factor[chosen].tolist(), low[chosen].tolist(), high[chosen].tolist(), strict=True)
    return [least if sign > 0 else most for sign, least, most in picks]


def _check_ray(network: Network, solution: Any) -> Iterator[str]:
    certificate = getattr(solution, "certificate", None)
    yield from _Flow(network, getattr(certificate, "flow", None), "flow").violations()
    ray = _Flow(network, getattr(certificate, "ray", None), "ray")
    yield from ray.violations()
    change, size = ray.total(network.cost)
    if not (-change if network.sense == "min" else change) > (0 if ray.exact else PROOF_NOISE * size):
        yield "the ray does not improve the objective"
