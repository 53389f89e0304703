"""Random sifting rounds, and their right answers in plain numpy."""

import numpy as np

from netpivot.kernels.arcs import GainArcs, Sets, WeightedArcs, WholeArcs

NODES = 37


def random_round(kind, count, rng):
    """Values are few, so that ties abound, and tenths, so that a different rounding would break those ties."""
    tail, head = rng.integers(0, NODES, (2, count)).astype(np.uint32)
    state, cost = rng.integers(-1, 2, count).astype(np.int8), rng.integers(-3, 4, count)
    if kind is WholeArcs:
        return WholeArcs(tail, head, cost, state, int(rng.integers(0, 2))), None
    factor = rng.integers(1, 4, count) * 0.1
    if kind is WeightedArcs:
        return WeightedArcs(tail, head, cost * 0.1, state, factor, np.array([0.3]), 1e-300, 0.0), None
    lengths = rng.integers(0, 100, 9)
    start, node = np.append(0, np.cumsum(lengths)), rng.integers(0, NODES, lengths.sum()).astype(np.uint32)
    sets = Sets(start, node, rng.normal(size=len(node)), rng.normal(size=9), rng.integers(-1, 2, 9).astype(np.int8))
    return GainArcs(tail, head, cost * 0.1, state, factor, 1e-300, 0.0), sets


def random_potential(kind, rng):
    return rng.integers(-3, 4, NODES) * (1 if kind is WholeArcs else 0.1)


def expected_winners(arcs, sets, potential, segment):
    at_tail, at_head, cost = potential[arcs.tail], potential[arcs.head], arcs.cost
    if isinstance(arcs, WholeArcs):
        rank = (arcs.state * (at_tail - at_head - cost) - 1) >> arcs.shift
    else:
        at_head = arcs.gain * at_head if isinstance(arcs, GainArcs) else at_head
        cost = cost - arcs.multiplier[0] * arcs.weight if isinstance(arcs, WeightedArcs) else cost
        rank = (arcs.state * (at_tail - at_head - cost) - arcs.floor).view(np.int64) >> 16
    best = [start + int(rank[start : start + segment].argmax()) for start in range(0, len(rank), segment)]
    winners = [arc if rank[arc] >= 0 else -1 for arc in best]
    for index in range(0 if sets is None else len(sets.state)):
        entries = slice(sets.start[index], sets.start[index + 1])
        worth = sets.coefficient[entries] @ potential[sets.node[entries]]
        winners.append(len(rank) + index if sets.state[index] * (worth - sets.cost[index]) > 0 else -1)
    return winners
