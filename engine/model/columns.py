"""A model's arcs, sets and side rows as a program, and the way back.

The ground stands for the hub and for every node that is free in both directions. The network's node v is node v + 1. A
self-loop or an arc of gain 0 has one entry, and so becomes an arc to or from the ground. A set's column is the sum of
its arcs', each times its ratio, with their weights as its entries in the side rows.
"""

import numpy as np

from netpivot.engine.core.lines import clean_sums, make_lines, stable_order
from netpivot.engine.core.outcome import Outcome
from netpivot.engine.core.tolerances import CANCELLATION, ROUNDING
from netpivot.engine.model.program import GROUND, Program, free_nodes
from netpivot.engine.model.standard_form import StandardForm
from netpivot.instances.arrays import Array
from netpivot.instances.network import Network
from netpivot.instances.side import Rows
from netpivot.kernels.jit import entry

_WILD_GAIN = 4096.0  # short of this, up or down, scaling costs more time than it saves
_SCALING_SWEEPS = 30


class Columns(Program):
    """The arcs and sets, scaled, with what is needed to state an answer in the network's own terms again."""

    def __init__(self, form: StandardForm, scaled: bool) -> None:
        self.network, self.rows, self.form, self.is_presolved = form.network, form.rows, form, False
        self.nodes = form.hub + 1
        self.is_side_row = np.arange(self.nodes) > self.network.num_nodes
        self.node_of = np.append(np.arange(1, self.nodes), GROUND).astype(np.uint32)
        self.node_of[np.flatnonzero(free_nodes(self.network))] = GROUND
        self.unit = node_units(self.network, self.rows) if scaled else None
        self.supply = np.append(0.0, self.form.fixed_supply[:-1])
        self.supply_size = np.abs(self.supply)
        if self.unit is not None:
            self.supply, self.supply_size = self.supply * self.unit, self.supply_size * self.unit
        self._make_arcs()
        self._make_sets()

    def _make_arcs(self) -> None:
        form, split = self.form, self.form.split
        tail, head = self.node_of[form.variable_tail], self.node_of[form.variable_head]
        gain = np.array(form.variable_values(self.network.gain.astype(np.float64, copy=False), 1.0))
        loops = np.flatnonzero(tail == head)
        tail[loops], gain[loops] = GROUND, gain[loops] - 1
        head[gain == 0] = GROUND
        self.arc_unit = None
        if self.unit is not None:  # a flow is counted in its tail's unit, or in its head's if it has no tail
            self.arc_unit = self.unit[np.where(tail == GROUND, head, tail)]
            gain *= self.unit[head] / self.arc_unit
        if split.anchor is not None:
            held = np.flatnonzero(split.anchor)
            anchor = self._scale(split.anchor)[held]
            self._take_from_supply(tail[held], anchor)
            self._take_from_supply(head[held], -gain[held] * anchor)
        self.tail, self.head, self.gain = (split.spread(column, column) for column in (tail, head, gain))
        # A backward column keeps its arc's entries, and runs from minus its capacity up to zero.
        self.lower, self.upper = np.zeros(len(split.capacity)), np.array(split.capacity)
        self.lower[split.count :], self.upper[split.count :] = -split.capacity[split.count :], 0.0
        if self.arc_unit is not None:
            self.lower, self.upper = (split.spread(self.arc_unit, self.arc_unit) * b for b in (self.lower, self.upper))

    def _scale(self, flows: Array) -> Array:
        return flows if self.arc_unit is None else flows * self.arc_unit

    def _take_from_supply(self, nodes: Array, amounts: Array) -> None:
        self.supply -= np.bincount(nodes, amounts, self.nodes)
        self.supply_size += np.bincount(nodes, np.abs(amounts), self.nodes)

    def _make_sets(self) -> None:
        network = self.network
        members, label = self.form.closed, network.equal_set[self.form.closed].astype(np.int64)
        label[label < 0] = label.max(initial=0) + 1 + np.arange(np.count_nonzero(label < 0))  # each a set of its own
        self.members = members = members[order := stable_order(label)]
        starts = np.flatnonzero(np.diff(label[order], prepend=-1))
        size = np.diff(starts, append=len(members))
        self.sets, self.set_size = len(size), size.astype(float)
        self.set_of = np.repeat(np.arange(self.sets), size)
        self.ratio = np.where(network.equal_set[members] >= 0, network.set_ratio[members], 1.0)
        lower = np.maximum.reduceat(network.lower[members] / self.ratio, starts)
        upper = np.minimum.reduceat(network.capacity[members] / self.ratio, starts)
        self.contradictory = bool((lower - upper > ROUNDING * np.minimum(np.abs(lower), np.abs(upper))).any())
        self.set_lower, self.set_upper = np.minimum(lower, upper), upper
        self.member_unit = self.ratio if self.arc_unit is None else self.ratio * self.arc_unit[members]
        arcs = self.tail[members], self.head[members], self.gain[members], self.member_unit
        entries = (*np.empty((2, 2 * len(members)), np.int64), np.empty(2 * len(members)))
        bounds, sums = np.append(starts, len(members)), np.zeros((2, self.nodes))
        count = _sum_members(bounds, *arcs, sums, *entries) if self.sets else 0
        column, node, value = (array[:count] for array in entries)
        if self.rows is not None:
            column, node, value = map(np.append, (column, node, value), self._row_entries(self.rows))
        self.by_set = make_lines(column, node, value, self.sets, self.nodes)
        self.by_node = make_lines(node, column, value, self.nodes, self.sets)

    def _row_entries(self, rows: Rows) -> tuple[Array, Array, Array]:
        member = np.empty(rows.arcs, np.intp)
        member[self.members] = np.arange(len(self.members))
        member, node = member[rows.arc], 1 + self.network.num_nodes + rows.row
        self.set_size += np.bincount(self.set_of[member], minlength=self.sets)
        value = rows.weight * self.ratio[member] * (1.0 if self.unit is None else self.unit[node])
        return clean_sums(self.set_of[member], node, value, self.nodes)

    def keys(self, columns: Array) -> Array:
        return self.form.keys(columns)

    def columns_of(self, keys: Array) -> Array:
        return self.form.columns(keys)

    def costs(self, cost: Array) -> tuple[Array, Array]:
        """The costs of the arc columns and of the sets. A set's arcs are closed, but keep their own."""
        terms = self.ratio * cost[self.members]
        of_sets = np.bincount(self.set_of, terms, self.sets).astype(float)
        of_sets[np.abs(of_sets) <= ROUNDING * np.bincount(self.set_of, np.abs(terms), self.sets)] = 0.0
        of_arcs = self.form.variable_values(cost.astype(np.float64), 0.0)
        of_arcs = of_arcs if self.arc_unit is None else of_arcs / self.arc_unit
        return self.form.split.spread(of_arcs, of_arcs), of_sets

    def restate(self, outcome: Outcome) -> Outcome:
        """An outcome whose flow and ray are pairs (by arc column, by set), in the network's terms."""
        if (duals := outcome.potential) is not None:
            duals = (duals if self.unit is None else duals * self.unit)[self.node_of[:-1]] + 0.0
            potential, side_dual = np.split(duals, [self.network.num_nodes])
            outcome = outcome._replace(potential=potential, side_dual=side_dual)
        flow = None if outcome.flow is None else self.arc_flows(*outcome.flow)
        if flow is not None:
            np.clip(flow, self.network.lower, self.network.capacity, out=flow)
        return outcome._replace(flow=flow, ray=outcome.ray and self.arc_flows(outcome.ray[0], outcome.ray[1], False))

    def arc_flows(self, of_arcs: Array, of_sets: Array, anchored: bool = True) -> Array:
        split = self.form.split
        if self.arc_unit is not None:
            of_arcs /= split.spread(self.arc_unit, self.arc_unit)
        of_arcs[split.count :] *= -1
        flow = split.gather(of_arcs, anchored)[: self.network.num_arcs]
        flow[self.members] = self.ratio * of_sets[self.set_of]
        return flow + 0.0


def node_units(network: Network, rows: Rows | None) -> Array | None:
    """Powers of two to scale the balances by, so that gains that convert units come near 1. None if all are tame."""
    arcs = np.flatnonzero((network.gain != 0) & (network.tail != network.head))
    nodes = network.num_nodes + 1
    exponent = np.log2(np.abs(network.gain[arcs] if rows is None else np.append(network.gain[arcs], rows.weight)))
    if np.abs(exponent).max(initial=0) <= np.log2(_WILD_GAIN):
        return None
    tail, head, times = network.tail[arcs], network.head[arcs], np.ones(len(arcs))
    if rows is not None:  # a weight is the gain from its column's own unit, which is the last node here, to its row
        count, nodes = rows.totals(rows.weight != 0), nodes + len(rows.low)
        exponent = np.append(exponent[: len(arcs)], rows.totals(exponent[len(arcs) :]) / np.maximum(count, 1))
        head = np.append(head, network.num_nodes + np.arange(len(count)))
        times = np.append(times, count)
        tail = np.append(tail, np.full(len(count), nodes - 1))
    degree = np.maximum(1, np.bincount(tail, times, nodes) + np.bincount(head, times, nodes))
    level = np.zeros(nodes)
    for _ in range(_SCALING_SWEEPS):  # damped Jacobi steps towards the least squares of the scaled gains' logarithms
        left = times * (exponent + level[head] - level[tail])
        level += 0.6 * (np.bincount(tail, left, nodes) - np.bincount(head, left, nodes)) / degree
    return np.exp2(np.append(0, np.clip(np.rint(level[:-1]), -100, 100)))


@entry
def _sum_members(
    bounds: Array,
    tail: Array,
    head: Array,
    gain: Array,
    amount: Array,
    sums: Array,
    column: Array,
    node: Array,
    value: Array,
) -> int:
    """Write the nonzero entries of each set's column, and return how many there are."""
    count = 0
    for index in range(len(bounds) - 1):
        first, last = bounds[index], bounds[index + 1]
        for arc in range(first, last):
            sums[0, tail[arc]] += amount[arc]
            sums[0, head[arc]] -= gain[arc] * amount[arc]
            sums[1, tail[arc]] += amount[arc]
            sums[1, head[arc]] += abs(gain[arc]) * amount[arc] * (gain[arc] < 0)
        for arc in range(first, last):
            for end in (tail[arc], head[arc]):
                if end != GROUND and abs(sums[0, end]) > CANCELLATION * sums[1, end]:
                    column[count], node[count], value[count] = index, end, sums[0, end]
                    count += 1
                sums[0, end] = sums[1, end] = 0.0
    return count
