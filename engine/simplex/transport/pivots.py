"""The network simplex on a pool of pairs. With no capacities, an arc needs no state, and the tree no arcs.

`flow[v]` is the net supply of v's subtree, in whole units. The arc to the parent points up just when that is not
negative, so the tree is strongly feasible. A child of the root is an anchor: its arc is artificial, and once that has
left it never returns. An arc's reduced cost is `cost - potential[tail] + potential[head]`. Costs and potentials are
multiples of one power of two, so that sums of them are exact.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.tree import ROOT, Tree
from netpivot.engine.simplex.transport.clusters import (
    Clusters,
    cut_into_clusters,
    fold_offsets,
    has_room,
    is_clustered,
    move_and_reprice,
)
from netpivot.instances.arrays import INT64_MAX, Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import entry, signed, step, unsigned

WORK_PER_PIVOT = 50  # stands for the walks round the cycle


class Pool(NamedTuple):
    tail: Array  # uint32, like head
    head: Array
    cost: Array


@entry
def pivot_on(
    pool: Pool, tree: Tree, clusters: Clusters, flow: Array, potential: Array, block: int, noise: float, drift: float,
    budget: int,
) -> tuple[int, bool]:  # fmt: skip
    """Returns the pivots made, and whether they are over: the pool is optimal, or sums are too large to be exact.

    A violation counts beyond `noise`. The potentials are kept within about `drift` of zero.
    """
    pivots = work = cursor = 0
    is_over = False
    while work < budget and not is_over:
        cut_into_clusters(tree, clusters)
        while work < budget and has_room(clusters, potential, drift):
            entering, reduced, cursor = _select_entering(pool, clusters, potential, cursor, block, noise)
            is_over = entering == NONE or reduced < -8 * drift
            if is_over:
                break
            work += block + _pivot(tree, clusters, flow, potential, pool.tail[entering], pool.head[entering], reduced)
            pivots += 1
        fold_offsets(clusters, potential, drift)
    return pivots, is_over


@step
def _pivot(
    tree: Tree, clusters: Clusters, flow: Array, potential: Array, source: int, sink: int, reduced: float
) -> int:
    """Returns the work."""
    apex, top, is_rising, amount = _find_blocking_arc(tree, flow, source, sink)
    if amount:
        _push_up(tree, flow, sink, apex, amount)
        _push_up(tree, flow, source, apex, -amount)
    inner, outer, rise = (sink, source, -reduced) if is_rising else (source, sink, reduced)
    _reverse_arcs(tree, flow, inner, top, -amount if is_rising else amount)
    return WORK_PER_PIVOT + move_and_reprice(tree, clusters, potential, top, inner, outer, apex, rise)


@step
def _select_entering(
    pool: Pool, clusters: Clusters, potential: Array, cursor: int, block: int, noise: float
) -> tuple[int, float, int]:
    """The most violated arc of the first block that has any, its reduced cost, and where the next search starts."""
    left = len(pool.cost)
    best = -noise
    entering = NONE
    offset = clusters.offset
    of_node = clusters.of_node
    while left > 0 and entering == NONE:
        stop = min(cursor + block, len(pool.cost))
        for arc in range(unsigned(cursor), unsigned(stop)):
            tail, head = pool.tail[arc], pool.head[arc]
            reduced = pool.cost[arc] - potential[tail] + potential[head]
            if is_clustered(clusters):
                reduced += offset[of_node[head]] - offset[of_node[tail]]
            entering = signed(arc) if reduced < best else entering
            best = min(best, reduced)
        left -= stop - cursor
        cursor = stop if stop < len(pool.cost) else 0
    return entering, best, cursor


@step
def _find_blocking_arc(tree: Tree, flow: Array, source: int, sink: int) -> tuple[int, int, bool, int]:
    """The cycle's apex, the node whose tree arc leaves, whether that is on the sink's side, and the step.

    Flow runs from the apex down to `source`, across, and from `sink` back up. Of the arcs that block together, the
    last on that way leaves. As unsigned numbers, the flows of the arcs that cannot block are huge.
    """
    least_down = least_up = np.uint64(INT64_MAX - 1)
    down_node = up_node = tree.parent[ROOT]
    while source != sink:
        if tree.size[source] < tree.size[sink]:
            if np.uint64(flow[source]) < least_down:
                least_down, down_node = np.uint64(flow[source]), source
            source = tree.parent[source]
        else:
            if np.uint64(~flow[sink]) <= least_up:
                least_up, up_node = np.uint64(~flow[sink]), sink
            sink = tree.parent[sink]
    if least_up < least_down:
        return source, up_node, True, -flow[up_node]
    return source, down_node, False, flow[down_node]


@step
def _push_up(tree: Tree, flow: Array, node: int, apex: int, amount: int) -> None:
    while node != apex:
        flow[node] += amount
        node = tree.parent[node]


@step
def _reverse_arcs(tree: Tree, flow: Array, node: int, top: int, carried: int) -> None:
    """On the path from `node` up to `top`, each arc passes to its other end. The entering one brings `carried`."""
    while node != top:
        flow[node], carried = carried, -flow[node]
        node = tree.parent[node]
    flow[top] = carried
