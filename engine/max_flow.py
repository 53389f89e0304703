"""`max_flow`: a maximum flow and a minimum cut, posed as a circulation and proved like any other solve."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from netpivot.engine.solution import Status, answer, format_number
from netpivot.engine.solve import solve
from netpivot.instances.arrays import INT64_MAX, Array, Owned, first, indices, numeric
from netpivot.instances.errors import EntryError, InputError
from netpivot.instances.labels import aligned_together
from netpivot.instances.limits import MAX_COUNT
from netpivot.instances.network import Network


@dataclass(frozen=True, eq=False, repr=False)
class MaxFlow:
    """Unless the status is optimal, reading a result raises NoSolutionError."""

    status: Status
    value: int | float = answer()
    flow: Array = answer()
    source_side: Array = answer()  # by node: whether it is on the source's side of a minimum cut
    message: str = ""

    def __repr__(self) -> str:
        outcome = f"value {format_number(self.value)}" if self.status == Status.OPTIMAL else self.message
        return f"MaxFlow({self.status}, {outcome})"


def max_flow(tail: Any, head: Any, capacity: Any, source: int, sink: int) -> MaxFlow:
    """The most that can go from `source` to `sink` along directed arcs, and a cut that holds no more.

    Nodes count from 0, up to the highest that is named. Whole capacities give an exact, whole answer. The status is
    "unbounded" if a path has only infinite capacities.
    """
    for name, node in (("source", source), ("sink", sink)):
        if isinstance(node, bool) or not isinstance(node, numbers.Integral) or not 0 <= node < MAX_COUNT:
            raise InputError(f"{name} is {node!r}, but must be a node: a whole number from 0 to {MAX_COUNT - 1}")
    if source == sink:
        raise InputError(f"the source and the sink must differ, but both are {source}")
    tail, head, capacity = aligned_together({"tail": tail, "head": head, "capacity": capacity})
    tail = indices(tail, "tail", 0, MAX_COUNT - 1)
    head = indices(head, "head", 0, MAX_COUNT - 1, len(tail))
    capacity = numeric(math.inf if capacity is None else capacity, "capacity", "arc", len(tail), bound=True)
    if (arc := first(~(capacity >= 0))) is not None:
        cause = f"capacity is {capacity[arc]}, but must be 0 or more"
        raise EntryError(f"arc {arc} ({tail[arc]} -> {head[arc]}): {cause}", "arc", arc)
    capacity = np.append(capacity, INT64_MAX if capacity.dtype.kind == "i" else math.inf)
    capacity[:-1][(head == source) | (tail == sink)] = 0
    tail = np.append(tail, np.int32(sink))
    head = np.append(head, np.int32(source))
    cost = np.zeros(len(capacity), int)
    cost[-1], supply = -1, np.zeros(1 + int(max(tail.max(), head.max())), np.int64)
    network = Network(Owned(tail), Owned(head), Owned(cost), Owned(supply), Owned(capacity))
    solution = solve(network, start="max-flow")
    if solution.status != Status.OPTIMAL:
        return MaxFlow(solution.status, message="a path from the source to the sink has only infinite capacities")
    flow, potential = solution.flow, solution.potential
    return MaxFlow(solution.status, flow[-1].item(), flow[:-1], potential > potential[sink] + 0.5)
