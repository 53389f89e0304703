"""The proof of a whole optimum, as one compiled pass. Whatever it does not accept is left to `verify`.

It only takes numbers so small that none of its sums can overflow.
"""

import numpy as np

from netpivot.engine.solution import Solution, Status
from netpivot.instances.arrays import Array, compact, frozen
from netpivot.kernels.jit import entry, step

DISAGREES = -(2**63)  # in place of an objective
_LARGEST = 2**61
_CHUNK = 1 << 16  # arcs at a time, so that converted bounds stay in the cache
_DEFAULT = frozen(np.empty(0, np.int64))


def is_proved_quickly(solution: Solution) -> bool:
    """For a network of whole numbers."""
    network = solution.network
    if solution.status != Status.OPTIMAL or not solution.flow.dtype == solution.potential.dtype == np.int64:
        return False
    sign, net, objective = 1 if network.sense == "min" else -1, np.zeros(network.num_nodes, np.int64), 0
    flow, potential = frozen(solution.flow), frozen(solution.potential)
    for start in range(0, network.num_arcs, _CHUNK):
        part = slice(start, start + _CHUNK)
        numbers = _whole(network.cost[part]), _whole(network.lower[part], 0), _whole(network.capacity[part], np.inf)
        ends = frozen(network.tail[part]), frozen(network.head[part])
        if (cost := _arcs_agree(*ends, *numbers, flow[part], potential, sign, net)) == DISAGREES:
            return False
        objective += cost
    supplies = _whole(network.supply), _whole(network.supply_max)
    return objective == solution.objective and _nodes_agree(*supplies, potential, sign, net)


def _whole(values: Array, default: float | None = None) -> Array:
    """Empty for the default throughout. A huge float is cut down, to still more than the proof takes."""
    if len(compact(values)) == 1 and values[0] == default:
        return _DEFAULT
    return frozen(values if values.dtype.kind == "i" else np.clip(values, -(2.0**62), 2.0**62).astype(np.int64))


@step
def arcs_agree(
    tail: Array, head: Array, cost: Array, lower: Array, capacity: Array,
    flow: Array, potential: Array, sign: int, net: Array,
) -> int:  # fmt: skip
    """The flow's cost if each arc is within its bounds, and at the one that its reduced cost points to. Else DISAGREES.

    Adds the flow to the nodes' `net` outflows. Empty bounds are 0 and no limit.
    """
    objective, size, agree = 0, 0.0, True
    for arc in range(len(flow)):
        least, most, sent = lower[arc] if len(lower) else 0, capacity[arc] if len(capacity) else _LARGEST, flow[arc]
        reduced = sign * (cost[arc] - potential[np.uint32(tail[arc])] + potential[np.uint32(head[arc])])
        agree &= (least <= sent) & (sent <= most) & (cost[arc] > -_LARGEST) & (cost[arc] < _LARGEST)
        agree &= ((reduced <= 0) | (sent == least)) & ((reduced >= 0) | (sent == most))
        if sent:
            net[tail[arc]] += sent
            net[head[arc]] -= sent
            objective += cost[arc] * sent
            size += abs(float(sent)) * (1.0 + abs(float(cost[arc])))
            agree &= (abs(net[tail[arc]]) < _LARGEST) & (abs(net[head[arc]]) < _LARGEST)
    return objective if agree and size < _LARGEST else DISAGREES


@step
def nodes_agree(supply: Array, supply_max: Array, potential: Array, sign: int, net: Array) -> bool:
    """Whether each net outflow is within its range, and at the end that the node's price points to."""
    for node in range(len(net)):
        price = sign * potential[node]
        if not (supply[node] <= net[node] <= supply_max[node] and -_LARGEST < price < _LARGEST):
            return False
        if (price > 0 and net[node] != supply[node]) or (price < 0 and net[node] != supply_max[node]):
            return False
    return True


@entry
def _arcs_agree(
    tail: Array, head: Array, cost: Array, lower: Array, capacity: Array,
    flow: Array, potential: Array, sign: int, net: Array,
) -> int:  # fmt: skip
    return arcs_agree(tail, head, cost, lower, capacity, flow, potential, sign, net)


@entry
def _nodes_agree(supply: Array, supply_max: Array, potential: Array, sign: int, net: Array) -> bool:
    return nodes_agree(supply, supply_max, potential, sign, net)
