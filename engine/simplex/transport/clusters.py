"""Potentials in two parts, so that a pivot in a large tree need not visit every node that it reprices.

The tree is cut into connected clusters, which form a small tree of their own, as in Frederickson's topology trees
(1985). A node's potential is its own part plus its cluster's offset. A pivot splits one cluster, at the leaving arc,
and changes the offsets below it. When the clusters have grown too many, the tree is cut afresh. All three steps take
about the square root of the nodes for each pivot. The root is in cluster 0, which is the root of the small tree.
"""

import math
from typing import NamedTuple

from netpivot.engine.core.tree import ROOT, Tree, add_leaf, move_subtree, shift_smaller_side
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import signed, step, unsigned

LEAST_NODES = 5000  # in a smaller tree, the second part costs the pricing more than it saves the pivots
ROOM_SCALE = 4.0  # the most clusters, in units of sqrt(nodes). A fresh cut makes at most half so many
SMALL_SHARE = 0.5  # of a cluster's size: a subtree up to this is repriced node by node


class Clusters(NamedTuple):
    tree: Tree  # of the clusters. Its root's size is the number in use
    offset: Array
    of_node: Array  # uint32


@step
def is_clustered(clusters: Clusters) -> bool:
    """If not, the potentials are whole, and the clusters are not used."""
    return len(clusters.of_node) >= LEAST_NODES


@step
def cut_into_clusters(tree: Tree, clusters: Clusters) -> None:
    """Of about sqrt(nodes) each. A node starts one if its subtree would fill some, but fewer than its parent's."""
    if not is_clustered(clusters):
        return
    small, of_node, node = clusters.tree, clusters.of_node, tree.next[ROOT]
    share = 1 / math.sqrt(len(of_node))
    small.parent[ROOT] = small.last[ROOT] = small.next[ROOT] = small.previous[ROOT] = of_node[ROOT] = ROOT
    small.size[ROOT], clusters.offset[ROOT] = 1, 0.0
    while node != ROOT:
        above = tree.parent[node]
        of_node[node] = of_node[above]
        if 0 < int(tree.size[node] * share) < int(tree.size[above] * share):
            of_node[node] = _add_cluster(clusters, of_node[above])
        node = tree.next[node]


@step
def has_room(clusters: Clusters, potential: Array, drift: float) -> bool:
    """For another pivot: there is a cluster to spare, and the root's potential is within `drift` of zero."""
    if is_clustered(clusters):
        return clusters.tree.size[ROOT] < len(clusters.offset) and abs(clusters.offset[ROOT]) <= drift
    return abs(potential[ROOT]) <= drift


@step
def fold_offsets(clusters: Clusters, potential: Array, drift: float) -> None:
    """Make the potentials whole again, with the root's within `drift` of zero."""
    if is_clustered(clusters):
        for node in range(len(potential)):
            potential[node] += clusters.offset[clusters.of_node[node]] - clusters.offset[ROOT]
    elif abs(potential[ROOT]) > drift:
        for node in range(len(potential) - 1, -1, -1):  # the root last
            potential[node] -= potential[ROOT]


@step
def move_and_reprice(
    tree: Tree, clusters: Clusters, potential: Array, top: int, inner: int, outer: int, apex: int, amount: float
) -> int:
    """`move_subtree`, and the subtree's potentials rise by the amount against the rest. Returns the work."""
    of_node, small, work = clusters.of_node, clusters.tree, 0
    if is_clustered(clusters) and tree.size[top] <= SMALL_SHARE * math.sqrt(len(of_node)):
        work = _join_cluster(tree, clusters, potential, top, of_node[outer], amount)
    elif is_clustered(clusters):
        work = _split_cluster(tree, clusters, top) if of_node[top] == of_node[tree.parent[top]] else 0
        move_subtree(small, of_node[top], of_node[inner], of_node[outer], of_node[apex])
        work += shift_smaller_side(small, clusters.offset[: small.size[ROOT]], of_node[inner], amount)
    move_subtree(tree, top, inner, outer, apex)
    return work if is_clustered(clusters) else shift_smaller_side(tree, potential, inner, amount)


@step
def _add_cluster(clusters: Clusters, above: int) -> int:
    new = clusters.tree.size[ROOT]
    add_leaf(clusters.tree, new, above)
    clusters.offset[new] = clusters.offset[above]
    return new


@step
def _join_cluster(tree: Tree, clusters: Clusters, potential: Array, top: int, cluster: int, amount: float) -> int:
    """For a small subtree. The clusters that this empties do no harm."""
    node, amount = top, amount - clusters.offset[cluster]
    for _ in range(tree.size[top]):
        potential[node] += clusters.offset[clusters.of_node[node]] + amount
        clusters.of_node[node], node = cluster, tree.next[node]
    return signed(tree.size[top])


@step
def _split_cluster(tree: Tree, clusters: Clusters, top: int) -> int:
    """The part of its cluster from `top` down becomes a new one, and takes along the clusters that hang from it."""
    of_node, node, end, work = clusters.of_node, top, tree.next[tree.last[top]], 0
    old = of_node[top]
    new = unsigned(_add_cluster(clusters, old))
    while node != end:
        if of_node[node] == old:
            of_node[node] = new
        else:
            move_subtree(clusters.tree, of_node[node], of_node[node], new, old)
            node = tree.last[node]
        node, work = tree.next[node], work + 1
    return work
