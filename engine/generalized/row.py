"""A row of the basis's inverse: how much the leaving link must take up of a need at each node.

For an arc it is the subtree that the arc cuts off, or the whole tree if the arc is on its cycle. To that come the type
II trees whose potentials must shift to keep the basic sets priced.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.lines import add_line_cleanly
from netpivot.engine.core.sparse import add, clean_sum
from netpivot.engine.generalized.forest import OPEN, Forest, Problem, find_root
from netpivot.engine.generalized.system import ORDER, SHIFTED, System, begin_update, note_outflow, price_trees
from netpivot.engine.prepare.program import GROUND
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import step, unsigned

NODES, SETS = range(2)  # slots of the lengths


class Row(NamedTuple):
    """Scaled to 1 at the top of what is cut off, or for a leaving set, on the set. All is zero between pivots."""

    share: Array  # by node
    nodes: Array  # uint32
    sets: Array  # uint32: those with an entry at these nodes
    outflow: Array  # for each of them, the row times its column
    lengths: Array
    total: Array  # by set: scratch


def make_row(nodes: int, sets: int) -> Row:
    lists = np.empty(nodes, np.uint32), np.empty(sets + 1, np.uint32)
    return Row(np.zeros(nodes), *lists, np.empty(sets + 1), np.zeros(2, np.int64), np.zeros(sets))


@step
def open_row(problem: Problem, forest: Forest, system: System, row: Row, link: int) -> float:
    """List what the link cuts off, and find the shifts of the type II roots.

    Returns the scale: a need of 1 at a node makes the link send `scale * share` more.
    """
    nodes, scale, top, own = len(forest.potential), 1.0, unsigned(link), 1.0
    begin_update(system)
    system.counts[SHIFTED], needs_pricing = 0, link >= nodes
    if needs_pricing:
        add(system.vector, system.slot_of[link], 1.0)
    else:
        if forest.on_cycle[link]:
            top = find_root(forest, top)[0]
            node, gain = forest.mate[top], forest.ratio[top]
            while node != link:
                node, gain = forest.tree.parent[node], gain * forest.ratio[node]
            own = 1.0 if top == link else 1 / gain
            scale = 1 / (own * forest.loss[top])
        _list_tree(forest, row, top, 1.0, link, own, 0.0)
        if system.counts[ORDER]:
            gather_sets(problem, row)
            for position in range(row.lengths[SETS]):
                slot = system.slot_of[nodes + row.sets[position]]
                if slot != NONE:
                    note_outflow(system, slot, row.outflow[position])
                    add(system.vector, slot, -row.outflow[position])
                    needs_pricing = True
    if needs_pricing:
        price_trees(system)
    return scale


@step
def complete_row(forest: Forest, system: System, row: Row, link: int) -> None:
    """Add the type II trees that shift. The subtree may lie in one of them, and is then listed again with it."""
    root = find_root(forest, unsigned(link))[0] if link < len(forest.potential) else unsigned(GROUND)
    for position in range(system.counts[SHIFTED] if forest.arc[root] == OPEN else 0):
        if system.root_at[system.shifted[position]] == root:
            row.lengths[NODES] = 0
    for position in range(system.counts[SHIFTED]):
        _list_tree(
            forest, row, unsigned(system.root_at[system.shifted[position]]), system.shift[position], link, 1.0, 1.0
        )


@step
def _list_tree(forest: Forest, row: Row, top: int, share: float, link: int, own: float, inherited: float) -> None:
    """Each node's share follows from its parent's. The link's node has its `own`, plus so much of that."""
    tree, count, node = forest.tree, np.uint64(row.lengths[NODES]), top
    row.share[top], row.nodes[count] = share, top
    for position in range(count + np.uint64(1), count + np.uint64(tree.size[top])):
        node = row.nodes[position] = tree.next[node]
        share = forest.ratio[node] * row.share[tree.parent[node]]
        row.share[node] = share if node != link else clean_sum(inherited * share, own)
    row.lengths[NODES] += tree.size[top]


@step
def gather_sets(problem: Problem, row: Row) -> None:
    """List the sets that the row's nodes give an outflow."""
    lines, entries, count = problem.by_node, 0, 0
    for position in range(row.lengths[NODES]):
        node = row.nodes[position]
        if lines.start[node + 1] > lines.start[node]:
            add_line_cleanly(lines, node, row.share[node], row.total)
            entries += lines.start[node + 1] - lines.start[node]
    if entries >= len(row.total):
        for index in range(len(row.total)):
            count = _take(row, unsigned(index), count)
    else:
        for position in range(row.lengths[NODES] if entries else 0):
            for own in range(lines.start[row.nodes[position]], lines.start[row.nodes[position] + 1]):
                count = _take(row, lines.place[own], count)
    row.lengths[SETS] = count


@step
def _take(row: Row, index: int, count: int) -> int:
    row.sets[count], row.outflow[count], row.total[index] = index, row.total[index], 0.0
    return count + (row.outflow[count] != 0)


@step
def clear_row(row: Row) -> None:
    for position in range(row.lengths[NODES]):
        row.share[row.nodes[position]] = 0.0
    row.lengths[NODES] = row.lengths[SETS] = 0
