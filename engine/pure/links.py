"""How each node of a pure basis hangs from its parent, and the flows and potentials that follow from that.

A link is one of three things:

- an arc;
- a root link: an artificial, unlimited arc between the node and the root, at a prohibitive cost;
- a twin: an artificial, unlimited copy of an arc, at a surcharge. After bounds or supplies change, it carries what
  the arc cannot, while the arc waits at its bound. So a warm start barely disturbs the potentials.

Artificial links are never priced: once one leaves the tree, it is gone.

The tree is kept strongly feasible: every link has room towards the root. That is the same as giving each node an
extra supply of epsilon, under which no pivot is degenerate, and so no basis comes back.
"""

from typing import Any, NamedTuple

from netpivot.engine.core.tolerances import ROUNDING, SNAP
from netpivot.engine.core.tree import ROOT, Tree
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import AT_LOWER, AT_UPPER, IDLE, WholeArcs
from netpivot.kernels.jit import entry, signed, step

ROOT_LINK = -1


class Links(NamedTuple):
    """By node. Flows live here, since an arc outside the tree sits at the bound that its state names."""

    arc: Array  # int32: an arc, ROOT_LINK, or `twin(arc)`
    up: Array  # how much more can go from the node to its parent
    down: Array  # and back
    potential: Array  # int64, up to a common offset


class Limits(NamedTuple):
    """In the type of the flows: int64 for exact solves, else float64."""

    capacity: Array  # by arc
    unlimited: Any  # the capacity of an arc that has none
    unblocked: Any  # room or a step at least this large is unlimited
    sliver: Any  # room that is zero but for strong feasibility; 0 for integers, which have no such number


@step
def twin(arc: int) -> int:
    """The link that stands for this arc's twin, and the other way round."""
    return -2 - arc


@entry
def compute_potentials(arcs: WholeArcs, limits: Limits, tree: Tree, links: Links, penalty: int, surcharge: int) -> None:
    """Give every link a reduced cost of zero."""
    links.potential[ROOT], node = 0, tree.next[ROOT]
    while node != ROOT:
        arc, rise = signed(links.arc[node]), 0
        if arc < 0:
            rise = penalty if arc == ROOT_LINK else surcharge
            rise = rise if links.up[node] >= limits.unblocked else -rise
            arc = twin(arc)
        if arc >= 0:
            rise += arcs.cost[arc] if arcs.tail[arc] == node else -arcs.cost[arc]
        links.potential[node] = links.potential[tree.parent[node]] + rise
        node = tree.next[node]


@entry
def compute_flows(
    arcs: WholeArcs, limits: Limits, tree: Tree, links: Links, excess: Array, size: Array, slack: Any, twins: bool
) -> None:
    """Route the supplies in `excess` through the tree, and make it strongly feasible. Nodes must be in preorder.

    An arc that cannot carry its share gets a twin or, without `twins`, gives way to a root link, after which the
    tree must be regrown. For floats, `size` is the size of the terms in each excess, and `slack` an overstep that
    is forgiven. `excess` and `size` are overwritten.
    """
    for node in range(1, len(tree.parent)):
        if links.arc[node] < ROOT_LINK:
            links.arc[node] = twin(signed(links.arc[node]))
            arcs.state[links.arc[node]] = IDLE
    for arc in range(len(arcs.state)):
        if arcs.state[arc] == AT_UPPER:
            excess[arcs.tail[arc]] -= limits.capacity[arc]
            excess[arcs.head[arc]] += limits.capacity[arc]
            size[arcs.tail[arc]] += limits.capacity[arc]
            size[arcs.head[arc]] += limits.capacity[arc]
    for node in range(len(tree.parent) - 1, 0, -1):
        parent, arc, rising = tree.parent[node], links.arc[node], excess[node]
        forgiven = slack + ROUNDING * size[node] if limits.sliver else 0.0
        size[parent] += size[node]
        if arc == ROOT_LINK:
            _carry_artificially(limits, links, node, rising if abs(rising) > forgiven else 0)
            continue
        points_up, capacity = arcs.tail[arc] == node, limits.capacity[arc]
        least, most = (0, capacity) if points_up else (-capacity, 0)
        carried = min(max(rising, least), most)
        if limits.sliver and abs(carried) <= SNAP * ROUNDING * size[node]:
            carried = 0
        if abs(rising - carried) <= forgiven and (carried < most or (limits.sliver and capacity)):
            links.up[node], links.down[node] = max(most - carried, limits.sliver), carried - least
            excess[parent] += rising
            continue
        arcs.state[arc] = IDLE if capacity == 0 else AT_UPPER if carried else AT_LOWER
        overstep = rising - carried
        _carry_artificially(limits, links, node, overstep if abs(overstep) > forgiven else 0)
        links.arc[node] = twin(signed(arc)) if twins else ROOT_LINK
        tree.parent[node] = parent if twins else ROOT
        excess[parent] += rising if twins else carried


@step
def _carry_artificially(limits: Limits, links: Links, node: int, rising: Any) -> None:
    if rising >= 0:
        links.up[node], links.down[node] = limits.unlimited, rising
    else:
        links.up[node], links.down[node] = -rising, limits.unlimited
