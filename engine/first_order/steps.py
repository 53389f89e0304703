"""The steps of PDHG, in single precision."""

from typing import Any, NamedTuple

import numpy as np

from netpivot.engine.core.lines import Lines, add_line, dot_line
from netpivot.instances.arrays import Array, inner
from netpivot.kernels.jit import entry, step

_SET_STEP = 4.0  # large sets are mostly between their bounds, so they get longer steps than arcs


class StepVectors(NamedTuple):
    """For potentials, `cost` is the supply, and the bounds are not used."""

    cost: Array
    lower: Array
    upper: Array
    step_size: Array
    start: Array  # where this epoch began
    point: Array
    trial: Array  # the last plain step, which respects the bounds
    slope: Array  # scratch


class Epoch(NamedTuple):
    """What `take_steps` works on, between two restarts."""

    tail: Array
    head: Array
    gain: Array
    by_set: Lines
    arcs: StepVectors
    sets: StepVectors
    nodes: StepVectors


def variables(cost: Array, lower: Array, upper: Array, step_size: Array, start: Array) -> StepVectors:
    return StepVectors(*(array.astype(np.float32) for array in (cost, lower, upper, step_size, *[start] * 4)))


def set_step_sizes(by_set: Lines) -> tuple[Array, Array | float]:
    """Also what the sets then add to each node's load.

    For small sets that is a sum over the node's own entries. For large ones the largest eigenvalue of their block is
    less, and power iteration finds it.
    """
    sets = len(by_set.start) - 1
    column, entry_size = np.repeat(np.arange(sets), np.diff(by_set.start)), np.abs(by_set.value)
    step_size = _SET_STEP / np.maximum(np.bincount(column, by_set.value**2, sets), 1e-9)
    reach = step_size / _SET_STEP * np.bincount(column, entry_size, sets)
    if (local := np.bincount(by_set.place, reach[column] * entry_size, by_set.width)).mean() < _SET_STEP:
        return step_size / _SET_STEP, local + 0.5
    vector, size = np.cos(np.arange(sets)), 0.0
    for _ in range(5):
        sent = np.bincount(by_set.place, by_set.value * vector[column], by_set.width)
        vector = step_size * np.bincount(column, by_set.value * sent[by_set.place], sets)
        size = inner(vector, vector) ** 0.5
        vector /= size or 1.0
    return step_size, 1.2 * max(size, _SET_STEP)


@entry
def take_steps(
    tail: Array, head: Array, gain: Array, by_set: Lines, arcs: StepVectors, sets: StepVectors, nodes: StepVectors,
    first: int, last: int,
) -> None:  # fmt: skip
    """The arithmetic has loops of its own, apart from scattered reads and writes, so that it becomes vector code."""
    potential, sent = nodes.point, nodes.slope
    for count in range(first, last):
        pull, keep = np.float32(1 / (count + 2)), np.float32(1 - 1 / (count + 2))
        for arc in range(len(tail)):
            arcs.slope[arc] = potential[tail[arc]] - gain[arc] * potential[head[arc]]
        for index in range(len(sets.cost)):
            sets.slope[index] = dot_line(by_set, index, potential)
        for columns in (arcs, sets):
            _descend(columns, pull, keep)
        for node in range(len(sent)):
            sent[node] = 0.0
        for arc in range(len(tail)):
            sent[tail[arc]] += arcs.slope[arc]
            sent[head[arc]] -= gain[arc] * arcs.slope[arc]
        for index in range(len(sets.cost)):
            if sets.slope[index]:
                add_line(by_set, index, sets.slope[index], sent)
        for node in range(len(sent)):
            nodes.trial[node] = potential[node] + nodes.step_size[node] * (nodes.cost[node] - sent[node])
        for node in range(len(sent)):
            potential[node] = (
                keep * (nodes.trial[node] + nodes.trial[node] - potential[node]) + pull * nodes.start[node]
            )


@step
def _descend(columns: StepVectors, pull: Any, keep: Any) -> None:
    """Step against the reduced cost. `slope` comes in as each column's worth, and goes out as its step's reflection."""
    cost, lower, upper, step_size, start, point, trial, slope = columns
    for index in range(len(cost)):
        trial[index] = min(
            max(point[index] - step_size[index] * (cost[index] - slope[index]), lower[index]), upper[index]
        )
    for index in range(len(cost)):
        slope[index] = trial[index] + trial[index] - point[index]
        point[index] = keep * slope[index] + pull * start[index]
