"""The network simplex with one entering arc at a time."""

from typing import Any

from netpivot.engine.core.control import OPTIMAL, PAUSED
from netpivot.engine.core.tree import ROOT, Tree, move_subtree, shift_smaller_side
from netpivot.engine.pure.links import Limits, Links
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import AT_LOWER, AT_UPPER, IDLE, NONE, Arcs, WholeArcs
from netpivot.kernels.jit import entry, step
from netpivot.kernels.rules import PRICED, Rule, select_entering

# Slots of a pivot loop's counts.
PIVOT_TYPES = ("single", "double_single", "double", "false_double", "degenerate")
SINGLE, DOUBLE_SINGLE, DOUBLE, FALSE_DOUBLE, DEGENERATE, VISITED = range(6)
VISITS_PER_PIVOT = 50  # stands for the walks round the cycle, which are not counted


@entry
def run_single_pivots(
    arcs: WholeArcs,
    limits: Limits,
    tree: Tree,
    links: Links,
    rule: Rule,
    counts: Array,
    low: int,
    high: int,
    budget: int,
) -> int:
    """Only the arcs from `low` up to `high` are priced."""
    priced = WholeArcs(arcs.tail[low:high], arcs.head[low:high], arcs.cost[low:high], arcs.state[low:high], arcs.shift)
    while counts[VISITED] + rule.cursor[PRICED] < budget:
        entering = select_entering(priced, links.potential, rule)
        if entering == NONE:
            return OPTIMAL
        if not single_pivot(arcs, limits, tree, links, low + entering, counts):
            return low + entering
    return PAUSED


@step
def single_pivot(arcs: WholeArcs, limits: Limits, tree: Tree, links: Links, entering: int, counts: Array) -> bool:
    """Push flow round the entering arc's cycle until an arc blocks. False if none ever does."""
    source, sink = direction(arcs, entering)
    apex, blocked, rising, amount = _find_blocking_link(tree, links, source, sink, limits.capacity[entering])
    if amount >= limits.unblocked:
        return False
    counts[SINGLE] += 1
    if amount > limits.sliver:
        _push_up(tree, links, sink, apex, amount)
        _push_up(tree, links, source, apex, -amount)
    else:
        counts[DEGENERATE] += 1
    if blocked == ROOT:
        arcs.state[entering] = -arcs.state[entering]
        return True
    inner, outer = (sink, source) if rising else (source, sink)
    retire(arcs, links, blocked, rising)
    exchange(arcs, limits, tree, links, entering, amount, blocked, inner, outer, apex)
    counts[VISITED] += reprice(arcs, tree, links.potential, entering, inner) + VISITS_PER_PIVOT
    return True


@step
def direction(arcs: Arcs, entering: int) -> tuple[int, int]:
    """The ends of an entering arc, in the order that new flow passes them."""
    tail, head = arcs.tail[entering], arcs.head[entering]
    return (tail, head) if arcs.state[entering] == AT_LOWER else (head, tail)


@step
def _find_blocking_link(tree: Tree, links: Links, source: int, sink: int, capacity: Any) -> tuple[int, int, bool, Any]:
    """The cycle's apex, the node whose link blocks (ROOT for the entering arc), whether flow rises there, the step.

    Flow runs from the apex down to `source`, across, and from `sink` back up. Of several arcs that block together,
    the last on that way must leave: that is what keeps the tree strongly feasible, and so prevents cycling.
    """
    least_down = least_up = capacity
    down_node = up_node = tree.parent[ROOT]
    while source != sink:
        if tree.size[source] < tree.size[sink]:
            if links.down[source] < least_down:
                least_down, down_node = links.down[source], source
            source = tree.parent[source]
        else:
            if links.up[sink] <= least_up:
                least_up, up_node = links.up[sink], sink
            sink = tree.parent[sink]
    if least_up <= least_down:
        return source, up_node, True, least_up
    return source, down_node, False, least_down


@step
def _push_up(tree: Tree, links: Links, node: int, apex: int, amount: Any) -> None:
    while node != apex:
        links.up[node] -= amount
        links.down[node] += amount
        node = tree.parent[node]


@step
def retire(arcs: Arcs, links: Links, node: int, rising: bool) -> None:
    """Put the arc of a link that has no more room, upwards if `rising`, at the bound that it has reached."""
    arc = links.arc[node]
    if arc >= 0:
        arcs.state[arc] = AT_UPPER if (arcs.tail[arc] == node) == rising else AT_LOWER


@step
def exchange(
    arcs: Arcs,
    limits: Limits,
    tree: Tree,
    links: Links,
    entering: int,
    amount: Any,
    top: int,
    inner: int,
    outer: int,
    apex: int,
) -> None:
    """Replace `top`'s link by the entering arc, which has moved by `amount` and joins `inner` to `outer`."""
    source, _ = direction(arcs, entering)
    ahead = limits.capacity[entering] - amount
    arc, up, down = entering, ahead if inner == source else amount, amount if inner == source else ahead
    node = inner
    while True:  # along the reversed path, each link passes to its other end
        old_arc, old_up, old_down = links.arc[node], links.up[node], links.down[node]
        links.arc[node], links.up[node], links.down[node] = arc, up, down
        if node == top:
            break
        node, arc, up, down = tree.parent[node], old_arc, old_down, old_up
    arcs.state[entering] = IDLE
    move_subtree(tree, top, inner, outer, apex)


@step
def reprice(arcs: Arcs, tree: Tree, potential: Array, entered: int, inner: int) -> int:
    """Bring the reduced cost of the arc that `inner` now hangs by to zero. Returns the nodes touched."""
    reduced = arcs.cost[entered] - (potential[arcs.tail[entered]] - potential[arcs.head[entered]])
    return shift_smaller_side(tree, potential, inner, reduced if arcs.tail[entered] == inner else -reduced)
