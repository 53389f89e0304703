"""The network simplex with one entering arc at a time."""

from typing import Any

from netpivot.engine.core.outcome import OPTIMAL, PAUSED
from netpivot.engine.core.tree import ROOT, Tree, move_subtree, shift_smaller_side
from netpivot.engine.simplex.network.tree_arcs import BasicArcs, Limits
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import AT_LOWER, AT_UPPER, IDLE, NONE, Arcs, WholeArcs
from netpivot.kernels.jit import entry, step
from netpivot.kernels.rules import PRICED, Rule, select_entering

# Slots of a pivot loop's counts.
PIVOT_TYPES = ("single", "double_single", "double", "false_double", "degenerate")
SINGLE, DOUBLE_SINGLE, DOUBLE, FALSE_DOUBLE, DEGENERATE, VISITED = range(6)
PIVOT_WORK = 30  # work units for a pivot, beside the nodes that it visits
CYCLE_WORK = 3  # for each arc of its cycle


@entry
def run_single_pivots(
    arcs: WholeArcs,
    limits: Limits,
    tree: Tree,
    basics: BasicArcs,
    rule: Rule,
    counts: Array,
    low: int,
    high: int,
    budget: int,
) -> int:
    """Only the arcs from `low` up to `high` are priced."""
    priced = WholeArcs(arcs.tail[low:high], arcs.head[low:high], arcs.cost[low:high], arcs.state[low:high], arcs.shift)
    while counts[VISITED] + rule.cursor[PRICED] < budget:
        entering = select_entering(priced, basics.potential, rule)
        if entering == NONE:
            return OPTIMAL
        if not single_pivot(arcs, limits, tree, basics, low + entering, counts):
            return low + entering
    return PAUSED


@step
def single_pivot(arcs: WholeArcs, limits: Limits, tree: Tree, basics: BasicArcs, entering: int, counts: Array) -> bool:
    """Push flow round the entering arc's cycle until an arc blocks. False if none ever does."""
    source, sink = direction(arcs, entering)
    apex, blocked, rising, amount, length = find_blocking_arc(tree, basics, source, sink, limits.capacity[entering])
    counts[VISITED] += CYCLE_WORK * length + PIVOT_WORK
    if amount >= limits.unblocked:
        return False
    counts[SINGLE] += 1
    if amount > limits.sliver:
        push_up(tree, basics, sink, apex, amount)
        push_up(tree, basics, source, apex, -amount)
    else:
        counts[DEGENERATE] += 1
    if blocked == ROOT:
        arcs.state[entering] = -arcs.state[entering]
        return True
    inner, outer = (sink, source) if rising else (source, sink)
    retire(arcs, basics, blocked, rising)
    exchange(arcs, limits, tree, basics, entering, amount, blocked, inner, outer, apex)
    counts[VISITED] += reprice(arcs, tree, basics.potential, entering, inner)
    return True


@step
def direction(arcs: Arcs, entering: int) -> tuple[int, int]:
    """The ends of an entering arc, in the order that new flow passes them."""
    tail, head = arcs.tail[entering], arcs.head[entering]
    return (tail, head) if arcs.state[entering] == AT_LOWER else (head, tail)


@step
def find_blocking_arc(
    tree: Tree, basics: BasicArcs, source: int, sink: int, capacity: Any
) -> tuple[int, int, bool, Any, int]:
    """The cycle's apex, the node whose tree arc blocks (ROOT for the entering arc), whether flow rises there, the step.

    Last comes the cycle's length. Flow runs from the apex down to `source`, across, and from `sink` back up. Of
    several arcs that block together, the last on that way must leave: that is what keeps the tree strongly feasible,
    and so prevents cycling.
    """
    least_down = least_up = capacity
    down_node = up_node = tree.parent[ROOT]
    length = 0
    while source != sink:
        length += 1
        if tree.size[source] < tree.size[sink]:
            if basics.down[source] < least_down:
                least_down, down_node = basics.down[source], source
            source = tree.parent[source]
        else:
            if basics.up[sink] <= least_up:
                least_up, up_node = basics.up[sink], sink
            sink = tree.parent[sink]
    if least_up <= least_down:
        return source, up_node, True, least_up, length
    return source, down_node, False, least_down, length


@step
def push_up(tree: Tree, basics: BasicArcs, node: int, apex: int, amount: Any) -> None:
    while node != apex:
        basics.up[node] -= amount
        basics.down[node] += amount
        node = tree.parent[node]


@step
def retire(arcs: Arcs, basics: BasicArcs, node: int, rising: bool) -> None:
    """Put the arc of a tree arc that has no more room, upwards if `rising`, at the bound that it has reached."""
    arc = basics.arc[node]
    if arc >= 0:
        arcs.state[arc] = AT_UPPER if (arcs.tail[arc] == node) == rising else AT_LOWER


@step
def exchange(
    arcs: Arcs,
    limits: Limits,
    tree: Tree,
    basics: BasicArcs,
    entering: int,
    amount: Any,
    top: int,
    inner: int,
    outer: int,
    apex: int,
) -> None:
    """Replace `top`'s tree arc by the entering arc, which has moved by `amount` and joins `inner` to `outer`."""
    source, _ = direction(arcs, entering)
    ahead = limits.capacity[entering] - amount
    arc, up, down = entering, ahead if inner == source else amount, amount if inner == source else ahead
    node = inner
    while True:  # along the reversed path, each tree arc passes to its other end
        old_arc, old_up, old_down = basics.arc[node], basics.up[node], basics.down[node]
        basics.arc[node], basics.up[node], basics.down[node] = arc, up, down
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
