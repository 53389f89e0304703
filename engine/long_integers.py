"""Pure networks whose numbers are whole, but too long for 64 bits. They are solved some bits at a time.

Each round solves the problem on a coarse grid. By the proximity theorems of minimum-cost flow, that settles every arc
whose reduced cost is many steps from zero, and every flow to within some steps. So what is left to decide is small
enough for a finer grid.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from netpivot.engine.solution import Status
from netpivot.engine.solve import solve
from netpivot.instances.arrays import Array
from netpivot.instances.errors import InputError
from netpivot.instances.network import Network

_BITS = 58  # that all costs along a path, or all amounts together, may take up


def solve_long(
    tail: Sequence[int], head: Sequence[int], cost: Sequence[int], supply: Sequence[int], capacity: Sequence[Any]
) -> tuple[Status, list[int]]:
    """The status and the flows. Numbers are Python's integers, the supplies add up to 0, and a capacity may be inf."""
    ends, nodes = np.array([tail, head], np.int64).reshape(2, -1), len(supply)
    costs, capacities = np.array(cost, object), np.array(capacity, object)
    endless = np.array([amount == math.inf for amount in capacity], np.bool_)
    capacities[endless] = sum(map(abs, supply)) + sum(capacities[~endless])  # more than any arc needs
    # Dear arcs to and from an added node make every round feasible.
    own, hub, dear = np.arange(nodes), np.full(nodes, nodes), sum(map(abs, cost)) + 1
    flow = _long_amounts(
        np.hstack([ends, [own, hub], [hub, own]]),
        np.append(costs, np.full(2 * nodes, dear, object)),
        np.array([*supply, 0], object),
        np.append(capacities, np.full(2 * nodes, sum(map(abs, supply)), object)),
    )
    if flow[len(costs) :].any():
        return Status.INFEASIBLE, []
    circuit = _long_costs(ends[:, endless], costs[endless], np.zeros(nodes, np.int64), 0, 1)
    if sum(costs[endless] * circuit) < 0:
        return Status.UNBOUNDED, []
    return Status.OPTIMAL, flow[: len(costs)].tolist()


def _grid(largest: int, count: int, before: int | None) -> int:
    """The bits to drop so that `count` numbers of this size fit."""
    shift = max(0, int(largest).bit_length() + count.bit_length() - _BITS)
    if before is not None and shift >= before:
        raise InputError("the numbers are too long for a network of this size; rescale them to larger units")
    return shift


def _long_amounts(ends: Array, cost: Array, supply: Array, capacity: Array) -> Array:
    """The last node is the hub, which takes up what rounding the others' supplies leaves over."""
    nodes, arcs = len(supply), len(cost)
    flow, shift = np.zeros(arcs, object), None
    reach = max(1, *capacity, *map(abs, supply))
    while shift != 0:
        shift = _grid(reach, 2 * arcs + nodes, shift)
        left = supply.copy()
        np.subtract.at(left, ends[0], flow)
        np.add.at(left, ends[1], flow)
        rough = np.array([amount >> shift if amount > 0 else -(-amount >> shift) for amount in left], np.int64)
        rough[-1] -= rough.sum()
        down, up = (
            (np.minimum(room, np.array(reach, object)) >> shift).astype(np.int64) for room in (flow, capacity - flow)
        )
        flow = flow + (_long_costs(ends, cost, rough, -down, up) << shift)
        reach = 2 * (arcs + nodes) << shift
    return flow


def _long_costs(ends: Array, cost: Array, supply: Array, lower: Any, capacity: Any) -> Array:
    """A cheapest flow, for amounts that fit and are feasible."""
    nodes, shift = len(supply), None
    while True:
        shift = _grid(max(map(abs, cost), default=0), nodes + 1, shift)
        solution = solve(Network(ends[0], ends[1], (cost >> shift).astype(np.int64), supply, capacity, lower))
        if shift == 0:
            return solution.flow.astype(object)
        potential, reach = solution.potential.astype(object) << shift, 2 * nodes << shift
        cost = np.maximum(
            np.minimum(cost - potential[ends[0]] + potential[ends[1]], np.array(reach, object)),
            np.array(-reach, object),
        )
