"""Whether prices prove a feasible flow optimal.

Arcs, sets, nodes and side constraints are all treated as variables with a range and a reduced cost. Two things must
hold. No variable with room to move may gain by moving, beyond the rounding of its own prices. And since larger prices
round more coarsely, all such gains together, the duality gap, must be negligible beside the objective.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from netpivot.engine.proof.claims import Flow, Prices, as_integers, chunks, first, side_rows
from netpivot.engine.proof.leeway import HEADROOM, RELATIVE, ROUNDING, Leeway, plausible_price, price_floor
from netpivot.engine.proof.sums import dot
from netpivot.instances.arrays import Array, inner
from netpivot.instances.facts import arc_label, has_ranges, is_default, is_pure, node_label
from netpivot.instances.side import SideConstraint, constraint_label

PRICE_NOISE = 1e-11  # of the prices in a reduced cost, which may far exceed it
GAP = 5.0  # times the leeway of the objective, and of a cost
UNSEEN = 1e-3  # of that leeway: a smaller gain is lost in the digits of the objective, and counts only in the gap
TRACE = 1e-2  # of the leeway of a constraint: a miss that is near the last digit
_EPSILON = float(np.finfo(float).eps)
# Rounding down keeps valid prices of a whole problem valid, after any common shift. This one is far from simple
# fractions, so that noise does not decide the rounding.
_SHIFT = 0.3679


class Variables(NamedTuple):
    value: Array
    low: Array
    high: Array
    reduced: Array
    forgiven: Any  # of the reduced cost, as if the cost had been that little different
    noise: Any  # of the reduced cost beyond that, which still counts towards the gap
    slack: Any  # so near a bound, a variable is at it
    unit: Any  # its change for one unit of flow
    describe: Callable[[int], str]


class Optimality:
    """The claim that `flow` is optimal, by these duals.

    `problems` sets `is_ill_conditioned` if gains or ratios magnify the flow's traces of error until they show in the
    objective. The flow is then optimal for supplies within their tolerance, and no more can be asked of it.
    """

    is_ill_conditioned = False

    def __init__(self, flow: Flow, potential: Array, side_dual: Any) -> None:
        network = flow.network
        if not flow.exact:
            potential = potential.astype(float)
        elif potential.dtype.kind == "f":
            whole = np.floor(potential)
            potential = as_integers(whole + (potential - whole + _SHIFT >= 1))
        else:
            potential = as_integers(potential)
        self.flow, self.network = flow, network
        self.prices = Prices(network, potential, side_dual, "side dual", 1 if network.sense == "min" else -1)
        self._floor, self._most = (0.0, 0.0) if flow.exact else (price_floor(flow), plausible_price(flow))

    @cached_property
    def leeway(self) -> Leeway:
        """A bound plays a part in the answer if a price holds a variable at it."""
        flow, network, price = self.flow, self.network, self.prices.of_nodes
        lower, capacity = network.lower[flow.used], network.capacity[flow.used]
        at_bounds = np.flatnonzero((flow.sent == lower) | (flow.sent == capacity))
        held, arcs = np.zeros(len(flow.used), bool), flow.used[at_bounds]
        reduced, forgiven, noise = self._reduced(arcs)
        if len(flow.sets.members):
            in_sets = np.flatnonzero(network.equal_set[arcs] >= 0)
            own = flow.sets.group[np.searchsorted(flow.sets.members, arcs[in_sets])]
            reduced[in_sets], forgiven[in_sets], noise[in_sets] = (values[own] for values in self._of_sets)
        held[at_bounds] = (np.abs(reduced) > forgiven + noise) & (
            flow.sent[at_bounds] == np.where(reduced > 0, lower[at_bounds], capacity[at_bounds])
        )
        if not has_ranges(network):
            return Leeway(flow, held)
        bound = np.where(price > 0, network.supply, network.supply_max)
        is_priced = (network.supply < network.supply_max) & (np.abs(price) > self._floor)
        return Leeway(flow, held, is_priced & np.isclose(flow.net, bound, 1e-6, 0))

    def _reduced(self, arcs: Array) -> tuple[Array, Array, Array]:
        """With what is forgiven of each, and its noise."""
        network, terms = self.network, self.prices.terms(arcs)
        cost, plausible = network.cost[arcs], np.minimum(terms, self._most)
        forgiven = self._floor + GAP * RELATIVE * np.abs(cost, dtype=float) + ROUNDING * plausible
        noise = PRICE_NOISE * (plausible if is_pure(network) and network.side is None else terms)
        return self.prices.reduced(arcs, cost), forgiven, noise

    @cached_property
    def _of_members(self) -> tuple[Array, Array, Array]:
        return self._reduced(self.flow.sets.members)

    @cached_property
    def _of_sets(self) -> tuple[Array, ...]:
        return tuple(map(self.flow.sets.totals, self._of_members))

    def problems(self) -> Iterator[str]:
        if self.flow.exact:
            yield from self._exact_problems()
            return
        gap, worst, is_proved = 0.0, (0.0, ""), True
        for kind in self._kinds():
            room = np.where(kind.reduced > 0, kind.value - kind.low, kind.high - kind.value)
            excess = np.abs(kind.reduced) - kind.forgiven
            reach = np.maximum(np.abs(kind.value), self.leeway.typical * kind.unit)
            gains = np.maximum(excess, 0.0) * np.clip(room, 0.0, reach)
            is_lost = gains <= UNSEEN * self.leeway.of_objective
            for index in first((room > kind.slack) & ~(excess <= kind.noise) & ~is_lost):
                is_proved = False
                yield kind.describe(index)
            gap += float(gains.sum())
            if len(gains) and gains.max() > worst[0]:
                worst = gains.max(), kind.describe(int(gains.argmax()))
        if not is_proved:
            return
        if not gap <= GAP * self.leeway.of_objective:
            yield f"the prices leave a duality gap of {gap:.3g}; {worst[1]}"
        elif not (worth := self._worth_of_misses(math.inf)) <= GAP * self.leeway.of_objective:
            dearest = HEADROOM * float(np.abs(self.network.cost, dtype=float).max(initial=0))
            self.is_ill_conditioned = (
                not is_pure(self.network) and self._worth_of_misses(dearest) <= GAP * self.leeway.of_objective
            )
            if not self.is_ill_conditioned:
                yield f"the flow misses its constraints by a trace, but at these prices that is worth {worth:.3g}"

    def _exact_problems(self) -> Iterator[str]:
        network, flow, price = self.network, self.flow, self.prices.of_nodes
        for arcs, reduced in self._arcs_with_room():
            yield from (self._arc_problem(arcs[index], reduced[index]) for index in range(len(arcs))[:1])
        gains = ((flow.net > network.supply) & (price > 0)) | ((flow.net < network.supply_max) & (price < 0))
        yield from map(self._node_problem, first(gains))

    def _arcs_with_room(self) -> Iterator[tuple[Array, Array]]:
        """Those outside sets whose reduced costs point away from where they are, with those reduced costs."""
        network = self.network
        for part in chunks(network):
            reduced, values = self.prices.reduced(part, network.cost[part]), self.flow.values[part]
            is_settled = (reduced >= -self._floor) | (values >= network.capacity[part])
            is_settled &= (reduced <= self._floor) | (values <= network.lower[part])
            arcs = np.flatnonzero(~is_settled if is_pure(network) else ~is_settled & (network.equal_set[part] < 0))
            yield part.start + arcs, reduced[arcs]

    def _kinds(self) -> Iterator[Variables]:
        yield from (self._of_arcs(arcs) for arcs, _ in self._arcs_with_room() if len(arcs))
        if len(self.flow.sets.members):
            yield self._sets()
        if has_ranges(self.network):
            yield self._nodes()
        if self.network.side is not None:
            yield self._rows()

    def _of_arcs(self, arcs: Array) -> Variables:
        lower, capacity = self.network.lower[arcs], self.network.capacity[arcs]
        reduced, forgiven, noise = self._reduced(arcs)
        slack = self.leeway.at_bound(np.where(reduced > 0, lower, capacity))
        return Variables(
            self.flow.values[arcs], lower, capacity, reduced, forgiven, noise, slack, 1.0,
            lambda index: self._arc_problem(arcs[index], reduced[index]),
        )  # fmt: skip

    def _sets(self) -> Variables:
        sets, (reduced, forgiven, noise) = self.flow.sets, self._of_sets
        leaders, largest = sets.members[sets.leader], np.zeros(len(sets.leader))
        np.maximum.at(largest, sets.group, sets.ratio)
        slack = self.leeway.at_bound(np.where(reduced > 0, sets.low, sets.high) * largest) / largest

        def describe(index: int) -> str:
            label, shown = self.network.equal_set[leaders[index]], self.prices.sign * reduced[index]
            return f"equal-flow set {label}: reduced cost {shown} shows a better flow"

        return Variables(self._levels(), sets.low, sets.high, reduced, forgiven, noise, slack, 1 / largest, describe)

    def _levels(self) -> Array:
        sets = self.flow.sets
        return self.flow.values[sets.members[sets.leader]] / sets.ratio[sets.leader]

    def _nodes(self) -> Variables:
        network = self.network
        nodes = np.flatnonzero(network.supply < network.supply_max)
        low, high, price = network.supply[nodes], network.supply_max[nodes], self.prices.of_nodes[nodes]
        slack = self.leeway.at_bound(np.where(price > 0, low, high)) + self.leeway.of_balances[nodes]
        return Variables(
            self.flow.net[nodes], low, high, price, self._floor, 0.0, slack, 1.0,
            lambda index: self._node_problem(nodes[index]),
        )  # fmt: skip

    @cached_property
    def _heaviest_weights(self) -> Array:
        rows = side_rows(self.network)
        heaviest, filled = np.zeros(len(rows.low)), np.flatnonzero(np.diff(rows.row, prepend=-1))
        heaviest[rows.row[filled]] = np.maximum.reduceat(np.abs(rows.weight), filled)
        return heaviest

    def _rows(self) -> Variables:
        rows, side, dual = side_rows(self.network), self.network.side, self.prices.of_rows
        heaviest = self._heaviest_weights

        def describe(index: int) -> str:
            assert side is not None
            place = "" if isinstance(side, SideConstraint) else f"{constraint_label(side, index)}: "
            shown = self.prices.sign * dual[index]
            return f"{place}the side dual {shown} has the wrong sign, or prices a constraint that does not bind"

        forgiven = np.divide(self._floor, heaviest, out=np.full(len(dual), np.inf), where=heaviest > 0)
        return Variables(
            self.flow.use, rows.low, rows.high, dual, forgiven, 0.0, self.leeway.of_rows, heaviest, describe
        )

    def _worth_of_misses(self, most: float) -> float:
        """What the flow's small misses add to the objective, or take from it, at prices up to `most`.

        Misses near the last digit may make it cheaper by any amount, since no flow in floating point is without them.
        Charges of side constraints that cancel are known only up to their rounding, which is added.
        """
        network, flow, prices = self.network, self.flow, self.prices
        price = prices.of_nodes
        if len(price) and is_default(network, "gain") and not has_ranges(network):  # only differences mean anything
            sample = np.sort(price[:: len(price) // 1000 + 1])
            price = price - sample[len(sample) // 2]
        price = price.clip(-most, most)
        at_nodes = flow.net - flow.net.clip(network.supply, network.supply_max)
        worth, doubt = dot(price, at_nodes) + self._worth_at_arcs(most), 0.0
        if network.side is not None:
            rows, heaviest = side_rows(network), np.maximum(self._heaviest_weights, 1e-300)
            dual = prices.of_rows.clip(-most / heaviest, most / heaviest)
            in_rows = flow.use - flow.use.clip(rows.low, rows.high)
            worth += dot(dual, in_rows)
            doubt = _EPSILON * inner(prices.charge_size[flow.used], np.abs(flow.sent)) if len(dual) > 1 else 0.0
        if worth < -GAP * self.leeway.of_objective:
            worth += inner(
                np.abs(price), np.minimum(np.abs(at_nodes), TRACE * self.leeway.floor + self.leeway.of_balances)
            )
            if network.side is not None:
                worth += inner(np.abs(dual), np.minimum(np.abs(in_rows), TRACE * self.leeway.of_rows))
            worth = min(0.0, worth)
        return abs(worth) + doubt

    def _worth_at_arcs(self, most: float) -> float:
        """Of the misses of bounds and of equal flows."""
        network, flow, sets, worth = self.network, self.flow, self.flow.sets, 0.0
        for part in chunks(network):
            values, lower, capacity = flow.values[part], network.lower[part], network.capacity[part]
            own = np.flatnonzero((values < lower) | (values > capacity))
            if len(own := own[network.equal_set[part][own] < 0]):
                beyond = values[own] - values[own].clip(lower[own], capacity[own])
                worth += dot(self._reduced(part.start + own)[0].clip(-most, most), beyond)
        if len(sets.members):
            due = sets.ratio * self._levels().clip(sets.low, sets.high)[sets.group]
            worth += dot(self._of_members[0].clip(-most, most), flow.values[sets.members] - due)
        return worth

    def _arc_problem(self, arc: int, reduced: Any) -> str:
        return f"{arc_label(self.network, arc)}: reduced cost {self.prices.sign * reduced} shows a better flow"

    def _node_problem(self, node: int) -> str:
        price = self.prices.sign * self.prices.of_nodes[node]
        return f"node {node_label(self.network, node)}: its price {price} shows a better use of its supply range"
