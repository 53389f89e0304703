"""Çalışkan's simplex for a pure network with one side constraint, held as an equality.

A basis is a spanning tree plus one extra arc, whose cycle has a nonzero weight. The constraint's multiplier is that
cycle's cost over its weight. An entering arc makes a second cycle, and flow goes round both, in the proportion that
leaves the constraint as it is.

The first extra arc is an artificial loop that makes up what the constraint lacks, and whose cost sets the multiplier.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.outcome import OPTIMAL, PAUSED
from netpivot.engine.core.tolerances import CANCELLATION
from netpivot.engine.core.tree import ROOT, Tree, shift_smaller_side
from netpivot.engine.simplex.network.cycles import Cycles, exchange_anywhere, label_cycle, push_round_both
from netpivot.engine.simplex.network.single_pivots import direction, retire
from netpivot.engine.simplex.network.tree_arcs import ARTIFICIAL, BasicArcs, Limits
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import AT_LOWER, AT_UPPER, IDLE, NONE, WeightedArcs
from netpivot.kernels.jit import entry, signed, step, unsigned
from netpivot.kernels.rules import PRICED, Rule, select_entering

PIVOTS, VISITED = range(2)
_ENTERING, _EXTRA = 0, -1  # what can block, besides a node's tree arc


class Extra(NamedTuple):
    arc: Array  # one int64: an arc, or ARTIFICIAL
    flow: Array  # one float64
    artificial_weight: float  # 1 or -1


@entry
def run_two_cycle_pivots(
    arcs: WeightedArcs,
    limits: Limits,
    tree: Tree,
    basics: BasicArcs,
    cycles: Cycles,
    extra: Extra,
    rule: Rule,
    counts: Array,
    budget: int,
) -> int:
    fresh = False
    while counts[VISITED] + rule.cursor[PRICED] < budget:
        count, extra_weight, multiplier = _trace_extra(arcs, tree, basics, cycles, extra)
        if not fresh or multiplier != arcs.multiplier[0]:
            arcs.multiplier[0], fresh = multiplier, True
            _compute_potentials(arcs, tree, basics)
            counts[VISITED] += len(basics.potential)
        entering = select_entering(arcs, basics.potential, rule)
        if entering == NONE:
            push_round_both(limits, basics, cycles, count, 0.0, 0.0)
            return OPTIMAL
        source, sink = direction(arcs, entering)
        count = label_cycle(tree, source, sink, cycles.first, cycles.second, cycles.nodes, count)
        own_weight = arcs.state[entering] * arcs.weight[entering]
        ratio = -_sum_round(arcs, basics, cycles.first, cycles.nodes, count, arcs.weight, own_weight) / extra_weight
        blocked, amount = _find_blocking(limits, tree, basics, cycles, count, extra, entering, ratio)
        if amount == np.inf:
            return entering
        counts[PIVOTS] += 1
        counts[VISITED] += 50 + _pivot(
            arcs, limits, tree, basics, cycles, count, extra, entering, ratio, blocked, amount
        )
    return PAUSED


@step
def _trace_extra(
    arcs: WeightedArcs, tree: Tree, basics: BasicArcs, cycles: Cycles, extra: Extra
) -> tuple[int, float, float]:
    """Label the extra arc's cycle as the second one. Returns its length, its weight and the multiplier."""
    arc = extra.arc[0]
    if arc == ARTIFICIAL:
        return 0, extra.artificial_weight, arcs.multiplier[0]
    count = label_cycle(tree, arcs.tail[arc], arcs.head[arc], cycles.second, cycles.first, cycles.nodes, 0)
    weight = _sum_round(arcs, basics, cycles.second, cycles.nodes, count, arcs.weight, arcs.weight[arc])
    return (
        count,
        weight,
        _sum_round(arcs, basics, cycles.second, cycles.nodes, count, arcs.cost, arcs.cost[arc]) / weight,
    )


@step
def _sum_round(
    arcs: WeightedArcs, basics: BasicArcs, label: Array, nodes: Array, count: int, values: Array, total: float
) -> float:
    size = abs(total)
    for position in range(count):
        node = nodes[position]
        if basics.arc[node] >= 0:
            term = label[node] * values[basics.arc[node]]
            total += term if arcs.tail[basics.arc[node]] == node else -term
            size += abs(term)
    return total if abs(total) > CANCELLATION * size else 0.0


@step
def _rise(arcs: WeightedArcs, arc: int, node: int) -> float:
    """By how much the potential of a node that hangs by this arc exceeds its parent's."""
    cost = arcs.cost[arc] - arcs.multiplier[0] * arcs.weight[arc]
    return cost if arcs.tail[arc] == node else -cost


@step
def _compute_potentials(arcs: WeightedArcs, tree: Tree, basics: BasicArcs) -> None:
    """Artificial arcs all point up and carry nothing, and so can never carry anything: they need no penalty."""
    basics.potential[ROOT], node = 0.0, tree.next[ROOT]
    while node != ROOT:
        rise = _rise(arcs, basics.arc[node], node) if basics.arc[node] >= 0 else 0.0
        basics.potential[node] = basics.potential[tree.parent[node]] + rise
        node = tree.next[node]


@step
def _find_blocking(
    limits: Limits, tree: Tree, basics: BasicArcs, cycles: Cycles, count: int, extra: Extra, entering: int, ratio: float
) -> tuple[int, float]:
    """What blocks first, and the step. Ties go as they would in a strongly feasible tree."""
    blocked, amount, tie = _ENTERING, limits.capacity[entering], 0.0
    if ratio:
        capacity = np.inf if extra.arc[0] == ARTIFICIAL else limits.capacity[extra.arc[0]]
        room = max(capacity - extra.flow[0] if ratio > 0 else extra.flow[0], 0.0) / abs(ratio)
        if room <= amount:
            blocked, amount = _EXTRA, room
    for position in range(count):
        node = cycles.nodes[position]
        rate = cycles.first[node] + ratio * cycles.second[node]
        if abs(rate) > CANCELLATION:
            room = basics.up[node] if rate > 0 else basics.down[node]
            room = room / abs(rate) if room > limits.sliver else 0.0
            epsilons = -float(tree.size[node]) / rate
            if room < amount or (room == amount and epsilons < tie):
                blocked, amount, tie = signed(node), room, epsilons
    return blocked, amount


@step
def _pivot(
    arcs: WeightedArcs,
    limits: Limits,
    tree: Tree,
    basics: BasicArcs,
    cycles: Cycles,
    count: int,
    extra: Extra,
    entering: int,
    ratio: float,
    blocked: int,
    amount: float,
) -> int:
    """Move the flows and change the basis. Returns the nodes touched."""
    top, old_extra = unsigned(max(blocked, 0)), extra.arc[0]
    on_first, rising = cycles.first[top] != 0, cycles.first[top] + ratio * cycles.second[top] > 0
    push_round_both(limits, basics, cycles, count, amount, ratio * amount)
    extra.flow[0] += ratio * amount
    if blocked == _ENTERING:
        arcs.state[entering] = -arcs.state[entering]
        return 0
    joining = entering
    if blocked == _EXTRA or not on_first:  # the entering arc becomes the extra one, and the old one leaves or joins
        flow = amount if arcs.state[entering] == AT_LOWER else limits.capacity[entering] - amount
        joining, amount = old_extra, extra.flow[0]
        extra.arc[0], extra.flow[0], arcs.state[entering] = entering, flow, IDLE
        if old_extra != ARTIFICIAL:
            arcs.state[old_extra] = AT_UPPER if blocked == _EXTRA and ratio > 0 else AT_LOWER
        if blocked == _EXTRA:
            return 0
    retire(arcs, basics, top, rising)
    inner = exchange_anywhere(arcs, limits, tree, basics, joining, amount, top)
    gap = basics.potential[tree.parent[inner]] + _rise(arcs, joining, inner) - basics.potential[inner]
    return shift_smaller_side(tree, basics.potential, inner, gap)
