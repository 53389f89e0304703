"""The plan of cost scaling: where it starts, which arcs each phase works on, and when it stops.

A phase leaves out the arcs whose reduced costs are too large to change sign. The last flow fits the others, so a phase
always ends. An arc that was wrongly left out joins the next.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netpivot.engine.core.residual import Residual, make_residual
from netpivot.engine.core.tolerances import typical
from netpivot.engine.flows.edge_bits import FAR
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry, leading_zeros

PHASE_BITS = 3  # epsilon falls by so many bits in a phase
FIRST_SHARE = 1 / 16  # of the upper quartile of the costs: about the first epsilon
LEAST_FIRST_SHARE = 1 / 512  # of the dearest cost, so that a penalty is not reached in tiny steps
DOUBTFUL_BITS = 2  # an arc is in doubt if its reduced cost is within so many bits of epsilon
LEAST_DEGREE = 3  # arcs a node in any phase. With fewer, the graph falls into pieces whose prices drift apart
SHRUNK_SHARE = 0.5  # of the arcs: to leave out fewer is not worth a new graph
NEAR_SHARE = 1 / 64  # of a typical cost in use: from this epsilon on, the simplex finishes faster
FALLING_SHARE = 0.4  # unless the arcs in doubt have fallen to this share of those a phase ago, so that few are left


class ScaledArcs(NamedTuple):
    tail: Array
    head: Array
    capacity: Array
    cost: Array

    def residual(self, nodes: int, flow: Array, chosen: Array | None) -> Residual:
        return make_residual(nodes, *(own if chosen is None else own.take(chosen) for own in (*self, flow)))


@dataclass
class ExactRounds:
    """Of the primal-dual method after the last phase, in units of cost. They work on the `chosen` arcs."""

    flow: Array
    potential: Array
    excess: Array
    chosen: Array | None = None
    tries: int = 0


@dataclass
class Phase:
    """Epsilon is `2**bits`. It works on the `chosen` arcs, or on all. Those lie within `margin` bits of the last."""

    flow: Array
    potential: Array
    excess: Array
    bits: int
    chosen: Array | None = None
    margin: int = DOUBTFUL_BITS
    doubtful: float = math.inf
    number: int = 0
    is_begun: bool = False
    is_last: bool = False  # whether it has ended, and none follows
    rounds: ExactRounds | None = None


class Levels(NamedTuple):
    """An arc's level is the number of bits in the reduced cost that holds it at a bound, and 1 if none does."""

    of_arc: Array
    up_to: Array  # by level: the arcs with no higher one
    violation: int  # the worst


def first_phase(arcs: ScaledArcs, potential: Array, excess: Array) -> Phase:
    tail, head, _, cost = arcs
    if cost.min(initial=0) < 0:
        _offset_rewards(*arcs, excess, potential, np.zeros((len(excess), 3), np.int64))
    sample = slice(None, None, len(cost) // 4001 | 1)
    sizes = np.abs(cost[sample] - potential[tail[sample]] + potential[head[sample]])
    epsilon = max(FIRST_SHARE * np.quantile(sizes, 0.75), LEAST_FIRST_SHARE * sizes.max()) if len(sizes) else 0
    return Phase(np.zeros(len(cost), np.int64), potential, excess, int(epsilon).bit_length())


def plan_next(arcs: ScaledArcs, phase: Phase) -> None:
    nodes, bits, levels = len(phase.excess), phase.bits, measure(arcs, phase.flow, phase.potential)
    few = FALLING_SHARE * phase.doubtful
    phase.doubtful = levels.up_to[bits + DOUBTFUL_BITS]
    is_near = phase.doubtful > few and 1 << bits <= NEAR_SHARE * typical(arcs.cost[phase.flow > 0])
    phase.is_last, phase.is_begun, phase.number = bool(is_near or not bits), False, phase.number + 1
    if not phase.is_last:
        phase.margin += PHASE_BITS * (levels.violation > 1 << bits + DOUBTFUL_BITS)
        highest = min(max(bits + phase.margin, int(np.searchsorted(levels.up_to, LEAST_DEGREE * nodes))), 64)
        is_shrunk = levels.up_to[highest] < SHRUNK_SHARE * len(arcs.cost)
        phase.chosen = np.flatnonzero(levels.of_arc <= highest) if is_shrunk else None
        phase.bits = max(0, bits - PHASE_BITS)


def measure(arcs: ScaledArcs, flow: Array, potential: Array) -> Levels:
    level, counts = np.empty(len(flow), np.uint8), np.zeros(65, np.int64)
    violation = _measure(*arcs, flow, potential, level, counts)
    return Levels(level, counts.cumsum(), violation)


@entry
def _measure(
    tail: Array, head: Array, capacity: Array, cost: Array, flow: Array, potential: Array, level: Array, counts: Array
) -> int:
    worst = 0
    for arc in range(len(tail)):
        reduced = cost[arc] - potential[tail[arc]] + potential[head[arc]]
        hold = min(reduced if flow[arc] < capacity[arc] else FAR, -reduced if flow[arc] > 0 else FAR)
        hold = hold if tail[arc] != head[arc] else FAR
        level[arc], worst = 64 - leading_zeros(max(hold, 1)), max(worst, -hold)
        counts[level[arc]] += 1
    return worst


@entry
def _offset_rewards(
    tail: Array, head: Array, capacity: Array, cost: Array, excess: Array, potential: Array, sums: Array
) -> None:
    """Where a node cannot fill half of its arcs that pay, lower its potential until none does."""
    for arc in range(len(tail)):
        reduced = cost[arc] - potential[tail[arc]] + potential[head[arc]]
        sums[head[arc], 0] += capacity[arc]
        sums[tail[arc], 1] += capacity[arc] * (reduced < 0)
        sums[tail[arc], 2] = min(sums[tail[arc], 2], reduced)
    for node in range(len(excess)):
        if sums[node, 1] // 2 > sums[node, 0] + excess[node]:
            potential[node] += sums[node, 2]
