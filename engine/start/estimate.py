"""A rough solution by a first-order method, to start the simplex near the end.

A pivot that moves sets touches every node, and a set that starts far from its optimum takes a thousand such pivots
to get there. A few hundred steps of the primal-dual hybrid gradient method (reflected, with Halpern's anchoring and
restarts) cost about as much as one such journey, and place every set within a few pivots of its optimum. Nothing
rests on the estimate being right: it only chooses where the simplex begins.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.control import Run
from netpivot.engine.core.lines import Lines, add_line, dot_line
from netpivot.engine.core.tolerances import typical, typical_supply
from netpivot.engine.prepare.columns import GROUND, Columns, starting_state
from netpivot.engine.prepare.shape import cheapest, segment_length
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import IDLE, GainArcs
from netpivot.kernels.jit import entry, step
from netpivot.kernels.scanner import Scanner

EPOCHS, STEPS = 14, 40
LEAST_NODES = 150  # on fewer, pivots are cheap enough
_SET_STRIDE = 4.0  # sets are few and mostly between their bounds, so they get longer steps than arcs
_MARGIN = 0.1  # an arc this near to entering, as a share of a typical cost, is worth keeping at hand


class Estimate(NamedTuple):
    arcs: Array  # the columns in use, or nearly worth using
    set_flow: Array


class _Variables(NamedTuple):
    """For potentials, `cost` is the supply, and the bounds are not used."""

    cost: Array
    lower: Array
    upper: Array
    stride: Array
    start: Array  # where this epoch began
    point: Array
    trial: Array  # the last plain step, which respects the bounds


def _variables(cost: Array, lower: Array, upper: Array, stride: Array, start: Array) -> _Variables:
    return _Variables(cost, lower, upper, stride, start, start.copy(), start.copy())


def estimate(columns: Columns, arc_cost: Array, set_cost: Array, run: Run) -> Estimate | None:
    """Each epoch works on the arcs in use and the best of the rest. None if the end is far from feasible."""
    nodes, by_set, supply = columns.nodes, columns.by_set, columns.supply
    waiting = starting_state(columns.lower, columns.upper)
    cost_scale, flow_scale = typical(arc_cost), typical_supply(columns.supply_size[1:]) or typical(columns.upper)
    if not (cost_scale and flow_scale):
        return None
    state = waiting.copy()
    nearly = GainArcs(
        columns.tail, columns.head, arc_cost - _MARGIN * cost_scale * waiting, state, columns.gain, 1e-200, 0.0
    )
    scanner = Scanner(run.device, nearly, 2 * segment_length(nodes, len(state)))
    chosen = cheapest(arc_cost, waiting, 4 * nodes)
    flow, set_flow, potential = np.zeros(len(chosen)), np.zeros(columns.sets), np.zeros(nodes)
    set_stride, set_load = _set_strides(by_set)
    weight, sent = (typical(arc_cost[chosen]) or cost_scale) / flow_scale, np.empty(nodes)
    for _ in range(EPOCHS):
        run.check_time()
        tail, head, gain = columns.tail[chosen], columns.head[chosen], columns.gain[chosen]
        stride = 1 / (1 + gain**2)
        reach = stride * (1 + np.abs(gain))  # with these loads, the strides are short enough to converge
        load = np.bincount(tail, reach, nodes) + np.bincount(head, reach * np.abs(gain), nodes) + set_load
        load[GROUND] = 1e300
        arcs = _variables(arc_cost[chosen], columns.lower[chosen], columns.upper[chosen], stride / weight, flow)
        sets = _variables(set_cost, columns.set_lower, columns.set_upper, set_stride / weight, set_flow)
        prices = _variables(supply, potential, potential, weight / load, potential)
        _run_epoch(tail, head, gain, by_set, arcs, sets, prices, sent, STEPS)
        moved = ((arcs.trial - flow) ** 2 / stride).sum() + ((sets.trial - set_flow) ** 2 / set_stride).sum()
        repriced = ((prices.trial - potential) ** 2 * load)[1:].sum()
        if 0 < moved < np.inf and 0 < repriced < np.inf:  # balance the progress of flows and potentials
            weight = np.sqrt(weight * np.sqrt(repriced / moved))
        used, set_flow, potential = arcs.trial != 0, sets.trial, prices.trial
        state[chosen] = np.where(used, IDLE, waiting[chosen])
        fresh = scanner.scan(potential)
        chosen, flow = np.append(chosen[used], fresh), np.append(arcs.trial[used], np.zeros(len(fresh)))
    imbalance = np.abs(sent - supply)[1:].sum()
    return Estimate(chosen, set_flow) if imbalance <= 0.05 * np.abs(supply[1:]).sum() else None


def _set_strides(by_set: Lines) -> tuple[Array, float]:
    """Also what the sets then add to each node's load: the largest eigenvalue of their block, by power iteration."""
    sets = len(by_set.start) - 1
    column = np.repeat(np.arange(sets), np.diff(by_set.start))
    stride = _SET_STRIDE / np.maximum(np.bincount(column, by_set.value**2, sets), 1e-9)
    vector, size = np.cos(np.arange(sets)), 0.0
    for _ in range(5):
        sent = np.bincount(by_set.place, by_set.value * vector[column], by_set.width)
        vector = stride * np.bincount(column, by_set.value * sent[by_set.place], sets)
        size = float(np.linalg.norm(vector))
        vector /= size or 1.0
    return stride, 1.2 * max(size, _SET_STRIDE)


@entry
def _run_epoch(
    tail: Array,
    head: Array,
    gain: Array,
    by_set: Lines,
    arcs: _Variables,
    sets: _Variables,
    nodes: _Variables,
    sent: Array,
    steps: int,
) -> None:
    potential = nodes.point
    for count in range(steps):
        pull = 1 / (count + 2)
        for node in range(len(sent)):
            sent[node] = 0.0
        for arc in range(len(tail)):
            ahead = _descend(arcs, arc, potential[tail[arc]] - gain[arc] * potential[head[arc]], pull)
            sent[tail[arc]] += ahead
            sent[head[arc]] -= gain[arc] * ahead
        for index in range(len(sets.cost)):
            ahead = _descend(sets, index, dot_line(by_set, index, potential), pull)
            if ahead:
                add_line(by_set, index, ahead, sent)
        for node in range(len(sent)):
            nodes.trial[node] = potential[node] + nodes.stride[node] * (nodes.cost[node] - sent[node])
            potential[node] = (1 - pull) * (2 * nodes.trial[node] - potential[node]) + pull * nodes.start[node]


@step
def _descend(variables: _Variables, index: int, worth: float, pull: float) -> float:
    """Step against the reduced cost, and return the step's reflection."""
    here = variables.point[index]
    trial = here - variables.stride[index] * (variables.cost[index] - worth)
    variables.trial[index] = trial = min(max(trial, variables.lower[index]), variables.upper[index])
    variables.point[index] = (1 - pull) * (2 * trial - here) + pull * variables.start[index]
    return 2 * trial - here
