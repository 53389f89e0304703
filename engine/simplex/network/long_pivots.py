"""The network simplex where parallel arcs are the pieces of one convex cost.

A tree arc that blocks gives its place to its next piece, for as long as the cycle still pays. So one pivot passes many
breakpoints, and changes the tree once. It ends where single pivots round the same cycle would, with a strongly feasible
tree. This is the ratio test of Fourer, "A simplex algorithm for piecewise-linear programming" (1985).
"""

from netpivot.engine.core.outcome import OPTIMAL, PAUSED
from netpivot.engine.core.tree import ROOT, Tree
from netpivot.engine.simplex.network.single_pivots import (
    CYCLE_WORK,
    DEGENERATE,
    PIVOT_WORK,
    SINGLE,
    VISITED,
    direction,
    exchange,
    find_blocking_arc,
    push_up,
    reprice,
    retire,
)
from netpivot.engine.simplex.network.tree_arcs import BasicArcs, Limits
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import AT_LOWER, IDLE, NONE, WholeArcs
from netpivot.kernels.jit import entry, signed, step
from netpivot.kernels.pieces import piece_beyond
from netpivot.kernels.rules import PRICED, Rule, select_entering

_IMPASSABLE = 2**63 - 1  # in place of a rise in cost


@entry
def run_long_pivots(
    arcs: WholeArcs, limits: Limits, tree: Tree, basics: BasicArcs, rule: Rule, counts: Array, low: int, high: int,
    budget: int,
) -> int:  # fmt: skip
    """Like `run_single_pivots`, and the rule's pieces are those of all the arcs.

    If it returns an arc whose cycle nothing blocks, the flows and the potentials must be computed anew.
    """
    priced = WholeArcs(arcs.tail[low:high], arcs.head[low:high], arcs.cost[low:high], arcs.state[low:high], arcs.shift)
    own_rule = Rule(rule.block, rule.candidates, rule.cursor, rule.pieces[2 * low : 2 * high])
    while counts[VISITED] + rule.cursor[PRICED] < budget:
        entering = select_entering(priced, basics.potential, own_rule)
        if entering == NONE:
            return OPTIMAL
        unblocked = _long_pivot(arcs, limits, tree, basics, rule.pieces, low + entering, counts)
        if unblocked != NONE:
            return unblocked
    return PAUSED


@step
def _long_pivot(
    arcs: WholeArcs, limits: Limits, tree: Tree, basics: BasicArcs, links: Array, entering: int, counts: Array
) -> int:
    """Returns NONE, or the entering piece if nothing ever blocks.

    Arcs that block together are passed in the order in which they would leave: from the apex down to `sink`, then the
    entering arc, and then from `source` up.
    """
    source, sink = direction(arcs, entering)
    fills, potential = arcs.state[entering] == AT_LOWER, basics.potential
    gain = abs(arcs.cost[entering] - potential[arcs.tail[entering]] + potential[arcs.head[entering]])
    moved = limits.sliver * 0
    has_moved = False
    risen_up = 0
    risen_down = 0
    blocked = signed(ROOT)
    rising = False
    while True:
        capacity = limits.capacity[entering]
        apex, _, _, amount, length = find_blocking_arc(tree, basics, source, sink, capacity - moved)
        counts[VISITED] += 2 * CYCLE_WORK * length
        if amount >= limits.unblocked:
            return entering
        if amount > 0:
            push_up(tree, basics, sink, apex, amount)
            push_up(tree, basics, source, apex, -amount)
            moved = capacity if amount == capacity - moved else min(moved + amount, capacity)
            has_moved |= amount > limits.sliver
            blocked, risen = _pass_from_above(arcs, limits, tree, basics, links, sink, apex, gain)
            gain, risen_up, rising = gain - risen, risen_up + risen, blocked != ROOT
        if rising:
            break
        if moved == capacity:
            arcs.state[entering] = -arcs.state[entering]
            beyond, rise = _beyond(arcs, links, entering, fills)
            if rise >= gain:
                break
            entering, gain, moved = beyond, gain - rise, moved * 0
        blocked, risen = _pass_from_below(arcs, limits, tree, basics, links, source, apex, gain)
        gain, risen_down = gain - risen, risen_down + risen
        if blocked != ROOT:
            break
    counts[SINGLE] += 1
    counts[DEGENERATE] += not has_moved
    counts[VISITED] += PIVOT_WORK + _shift_below(arcs, tree, basics, sink, risen_up)
    counts[VISITED] += _shift_below(arcs, tree, basics, source, -risen_down)
    if blocked != ROOT:
        inner, outer = (sink, source) if rising else (source, sink)
        retire(arcs, basics, blocked, rising)
        exchange(arcs, limits, tree, basics, entering, moved, blocked, inner, outer, apex)
        counts[VISITED] += reprice(arcs, tree, potential, entering, inner)
    return NONE


@step
def _beyond(arcs: WholeArcs, links: Array, arc: int, fills: bool) -> tuple[int, int]:
    """The piece that takes the flow on from this one, and by how much it makes a unit dearer."""
    other = piece_beyond(arcs, links, arc, fills)
    rise = -1 if other == NONE else arcs.cost[other] - arcs.cost[arc] if fills else arcs.cost[arc] - arcs.cost[other]
    return other, rise if rise >= 0 else _IMPASSABLE


@step
def _beyond_tree_arc(arcs: WholeArcs, basics: BasicArcs, links: Array, node: int, rising: bool) -> tuple[int, int]:
    arc = signed(basics.arc[node])
    return _beyond(arcs, links, arc, arc >= 0 and (arcs.tail[arc] == node) == rising)


@step
def _take_over(arcs: WholeArcs, limits: Limits, basics: BasicArcs, node: int, piece: int, rising: bool) -> None:
    retire(arcs, basics, node, rising)
    basics.arc[node], arcs.state[piece] = piece, IDLE
    basics.up[node] = limits.capacity[piece] if rising else 0
    basics.down[node] = 0 if rising else limits.capacity[piece]


@step
def _pass_from_below(
    arcs: WholeArcs, limits: Limits, tree: Tree, basics: BasicArcs, links: Array, node: int, apex: int, gain: int
) -> tuple[int, int]:
    """Of the arcs without room downwards. Returns the node of the first that is not passed, or ROOT, and the rise."""
    risen = 0
    while node != apex:
        if basics.down[node] <= 0:
            piece, rise = _beyond_tree_arc(arcs, basics, links, node, False)
            if rise >= gain - risen:
                return signed(node), risen
            _take_over(arcs, limits, basics, node, piece, False)
            risen += rise
        node = tree.parent[node]
    return signed(ROOT), risen


@step
def _pass_from_above(
    arcs: WholeArcs, limits: Limits, tree: Tree, basics: BasicArcs, links: Array, node: int, apex: int, gain: int
) -> tuple[int, int]:
    """Likewise upwards. The path can only be walked from below, so a first walk adds up the rises."""
    blocked, start, above, risen = signed(ROOT), node, 0, 0
    while node != apex:
        if basics.up[node] <= 0:
            rise = _beyond_tree_arc(arcs, basics, links, node, True)[1]
            if rise >= gain:
                blocked, start, above = signed(node), tree.parent[node], 0
            else:
                above += rise
        node = tree.parent[node]
    while start != apex:
        if basics.up[start] <= 0:
            piece, rise = _beyond_tree_arc(arcs, basics, links, start, True)
            if above < gain:
                _take_over(arcs, limits, basics, start, piece, True)
                risen += rise
            else:
                blocked, above = signed(start), above - rise
        start = tree.parent[start]
    return blocked, risen


@step
def _shift_below(arcs: WholeArcs, tree: Tree, basics: BasicArcs, node: int, shift: int) -> int:
    """Bring the new pieces above `node` to reduced costs of zero, which shifts its own potential by `shift`.

    Each node on the way up shifts what hangs from it, but for the subtree that is done. Returns the nodes touched.
    """
    potential, child, touched = basics.potential, node, 0
    while shift:
        arc, own, other = basics.arc[node], 0, node
        if arc >= 0:
            own = arcs.cost[arc] if arcs.tail[arc] == node else -arcs.cost[arc]
            own += potential[tree.parent[node]] - potential[node]
        for _ in range(signed(tree.size[node]) - touched):
            potential[other] += shift
            other = tree.next[other]
            other = tree.next[tree.last[child]] if other == child else other
        child, node, touched, shift = node, tree.parent[node], signed(tree.size[node]), shift - own
    return touched
