"""The proof of a whole optimum, as one compiled pass. Whatever it does not accept is left to `verify`.

It only takes numbers so small that none of its sums can overflow.
"""

import numpy as np

from netpivot.engine.solution import Solution, Status
from netpivot.instances.arrays import Array, compact, frozen
from netpivot.kernels.jit import entry, step
from netpivot.kernels.threads import at_once

DISAGREES = -(2**63)  # in place of an objective
_LARGEST = 2**61
_CHUNK = 1 << 16  # arcs at a time, so that converted bounds stay in the cache
_LEAST_CHUNKS = 2  # for each of two threads
_DEFAULT = frozen(np.empty(0, np.int64))


def is_proved_quickly(solution: Solution, threads: int = 1) -> bool:
    """For a network of whole numbers."""
    network = solution.network
    if solution.status != Status.OPTIMAL or not solution.flow.dtype == solution.potential.dtype == np.int64:
        return False
    sign, flow, potential = 1 if network.sense == "min" else -1, frozen(solution.flow), frozen(solution.potential)
    starts = range(0, network.num_arcs, _CHUNK)

    def check(own_starts: range) -> tuple[list[int], Array]:
        costs, net = [], np.zeros(network.num_nodes, np.int64)
        for part in (slice(start, start + _CHUNK) for start in own_starts):
            bounds = _whole(network.lower[part], 0), _whole(network.capacity[part], np.inf)
            arcs = frozen(network.tail[part]), frozen(network.head[part]), _whole(network.cost[part]), *bounds
            costs.append(_arcs_agree(*arcs, flow[part], potential, sign, net, len(starts)))
        return costs, net

    middle = len(starts) // 2
    halves = [starts[:middle], starts[middle:]] if threads > 1 and middle >= _LEAST_CHUNKS else [starts]
    (costs, net), *others = at_once(check, halves, threads)
    for more_costs, more_net in others:
        costs += more_costs
        net += more_net
    if DISAGREES in costs or sum(costs) != solution.objective:
        return False
    return _nodes_agree(_whole(network.supply), _whole(network.supply_max), potential, sign, net)


def _whole(values: Array, default: float | None = None) -> Array:
    """Empty for the default throughout. A huge float is cut down, to still more than the proof takes."""
    if len(compact(values)) == 1 and values[0] == default:
        return _DEFAULT
    return frozen(values if values.dtype.kind == "i" else np.clip(values, -(2.0**62), 2.0**62).astype(np.int64))


@step
def arcs_agree(
    tail: Array, head: Array, cost: Array, lower: Array, capacity: Array,
    flow: Array, potential: Array, sign: int, net: Array, parts: int,
) -> int:  # fmt: skip
    """The flow's cost if each arc is within its bounds, and at the one that its reduced cost points to. Else DISAGREES.

    Adds the flow to the nodes' `net` outflows. Empty bounds are 0 and no limit. The sums leave room for those of so
    many `parts` of the arcs.
    """
    objective, size, agree = 0, 0.0, True
    for arc in range(len(flow)):
        least = lower[arc] if len(lower) else 0
        most = capacity[arc] if len(capacity) else _LARGEST
        sent = flow[arc]
        source, target = np.uint32(tail[arc]), np.uint32(head[arc])
        reduced = sign * (cost[arc] - potential[source] + potential[target])
        agree &= (least <= sent) & (sent <= most) & (cost[arc] > -_LARGEST) & (cost[arc] < _LARGEST)
        agree &= ((reduced <= 0) | (sent == least)) & ((reduced >= 0) | (sent == most))
        net[source] += sent
        net[target] -= sent
        objective += cost[arc] * sent
        size += abs(float(sent)) * (1.0 + abs(float(cost[arc])))
    return objective if agree and size * parts < _LARGEST else DISAGREES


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
    flow: Array, potential: Array, sign: int, net: Array, parts: int,
) -> int:  # fmt: skip
    return arcs_agree(tail, head, cost, lower, capacity, flow, potential, sign, net, parts)


@entry
def _nodes_agree(supply: Array, supply_max: Array, potential: Array, sign: int, net: Array) -> bool:
    return nodes_agree(supply, supply_max, potential, sign, net)
