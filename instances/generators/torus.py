"""Grids on a torus, in the manner of Goldberg's GOTO: long and thin, and saturated from end to end."""

import numpy as np

from netpivot.instances.generators.random import Stream
from netpivot.instances.network import Network

_MAX_CAPACITY = 10_000


def grid_on_torus(nodes: int, stream: Stream) -> Network:
    """About eight arcs a node: five along its ring, narrower the further they reach, and two cheap ones across.

    The rings are cut open, and the arcs over the cut lead into the sink or out of the source instead. The supply is
    all that the cut can carry. One wide, dear path through every node keeps the network feasible.
    """
    rings = round(nodes ** (1 / 3))
    length = nodes // rings
    grid = np.arange(rings * length)
    ring, place, source, sink = grid // length, grid % length, 0, nodes - 1
    parts, supply = [], 0
    for reach in range(1, 6):
        head, over = ring * length + (place + reach) % length, place + reach >= length
        capacity = 1 + stream.integers(0, _MAX_CAPACITY, len(grid)) // 4 ** (reach - 1)
        cost = stream.integers(0, 1000, len(grid))
        parts.append((grid, np.where(over, sink, head), cost, capacity))
        parts.append((np.full(over.sum(), source), head[over], cost[over], capacity[over]))
        supply += int(capacity[over].sum())
    for reach in (1, 2):
        head = (ring + reach) % rings * length + place
        parts.append((grid, head, stream.integers(0, 8, len(grid)), stream.integers(1, _MAX_CAPACITY, len(grid))))
    path = np.append(np.lexsort((ring, place)), np.arange(len(grid), nodes))
    parts.append((path[:-1], path[1:], np.full(nodes - 1, 1000 // rings), np.full(nodes - 1, supply)))
    tail, head, cost, capacity = (np.concatenate(column) for column in zip(*parts, strict=True))
    keep = np.flatnonzero(tail != head)
    keep = keep[np.argsort(tail[keep], kind="stable")]
    supplies = np.zeros(nodes, np.int64)
    supplies[[source, sink]] = supply, -supply
    return Network(tail[keep], head[keep], cost[keep], supplies, capacity[keep])
