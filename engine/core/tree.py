"""The XTI spanning tree of Barr, Glover and Klingman, which every method keeps its basis in.

Node 0 is the root and its own parent. The thread visits the nodes in preorder, and returns to the root. So the
subtree of `v` is the `size[v]` nodes on the thread from `v` to `last[v]`.
"""

from typing import NamedTuple

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry, signed, step, unsigned

ROOT = 0


class Tree(NamedTuple):
    """All uint32, which spares compiled code its test for negative indices."""

    parent: Array
    size: Array
    last: Array
    next: Array
    previous: Array


def grow_in_preorder(parent: Array) -> tuple[Tree, Array, Array]:
    """The tree with these parents, renumbered in preorder so that walks along the thread run through memory.

    Also returns each new node's old number, and each old node's new number.
    """
    tree = Tree(*np.empty((5, len(parent)), np.uint32))
    old_number, new_number = np.empty((2, len(parent)), np.uint32)
    _number_in_preorder(parent, tree, old_number, new_number)
    return tree, old_number, new_number


def grow(parent: Array) -> Tree:
    """The tree with these parents, in their own numbering."""
    tree, old_number, new_number = grow_in_preorder(parent)
    last, following, previous = (old_number[column[new_number]] for column in tree[2:])
    return Tree(parent, tree.size[new_number], last, following, previous)


@entry
def _number_in_preorder(parent: Array, tree: Tree, old_number: Array, new_number: Array) -> None:
    nodes = len(parent)
    children_left, old_size, peeled = tree.last, tree.next, tree.previous  # scratch, until the last loop fills them
    for node in range(nodes):
        children_left[node], old_size[node] = 0, 1
    for node in range(1, nodes):
        children_left[parent[node]] += 1
    count = 0
    for leaf in range(nodes - 1, 0, -1):
        node = unsigned(leaf)
        while node >= leaf and children_left[node] == 0:
            peeled[count] = node
            count += 1
            old_size[parent[node]] += old_size[node]
            node = parent[node]
            children_left[node] -= 1
    next_free = children_left
    new_number[ROOT], old_number[ROOT], next_free[ROOT] = ROOT, ROOT, 1
    tree.parent[ROOT], tree.size[ROOT] = ROOT, nodes
    for position in range(count - 1, -1, -1):  # parents before their children
        node = peeled[position]
        number = next_free[parent[node]]
        next_free[parent[node]] += old_size[node]
        new_number[node], old_number[number], next_free[node] = number, node, number + 1
        tree.parent[number], tree.size[number] = new_number[parent[node]], old_size[node]
    for node in range(nodes):
        tree.last[node], tree.next[node], tree.previous[node] = node + tree.size[node] - 1, node + 1, node - 1
    tree.next[nodes - 1], tree.previous[ROOT] = ROOT, nodes - 1


@step
def find_apex(tree: Tree, one: int, other: int) -> int:
    """The nearest common ancestor. An ancestor is larger than its descendants, so the smaller side can climb."""
    while one != other:
        if tree.size[one] < tree.size[other]:
            one = tree.parent[one]
        else:
            other = tree.parent[other]
    return one


@step
def is_below(tree: Tree, node: int, ancestor: int) -> bool:
    """Whether `node` is in the subtree of `ancestor`."""
    while tree.size[node] < tree.size[ancestor]:
        node = tree.parent[node]
    return node == ancestor


@step
def move_subtree(tree: Tree, top: int, inner: int, outer: int, apex: int) -> None:
    """Take the subtree of `top` off its parent and hang it from `outer` by its node `inner`.

    `apex` is a common ancestor of `top`'s parent and `outer`. Sizes stay as they are from there up.
    """
    _cut(tree, top, apex)
    _reroot(tree, top, inner)
    _attach(tree, inner, outer, apex)


@step
def add_leaf(tree: Tree, node: int, above: int) -> None:
    tree.size[node], tree.last[node] = 1, node
    _attach(tree, node, above, unsigned(ROOT))
    tree.size[ROOT] += 1


@step
def _link(tree: Tree, before: int, after: int) -> None:
    tree.next[before], tree.previous[after] = after, before


@step
def _replace_last(tree: Tree, node: int, old: int, new: int) -> None:
    while tree.last[node] == old:
        tree.last[node] = new
        node = tree.parent[node]


@step
def _cut(tree: Tree, top: int, apex: int) -> None:
    before, end, node = tree.previous[top], tree.last[top], tree.parent[top]
    _link(tree, before, tree.next[end])
    _replace_last(tree, node, end, before)
    while node != apex:
        tree.size[node] -= tree.size[top]
        node = tree.parent[node]


@step
def _reroot(tree: Tree, top: int, inner: int) -> None:
    """Reverse the path from `inner` up to `top`. Each node on it follows its former child's subtree on the thread."""
    total, end = tree.size[top], tree.last[inner]
    child, node = inner, tree.parent[inner]
    child_size, child_last, before_child, after_child = tree.size[inner], end, tree.previous[inner], tree.next[end]
    while child != top:
        above, size, last, before = tree.parent[node], tree.size[node], tree.last[node], tree.previous[node]
        _link(tree, end, node)
        if last == child_last:
            end = before_child
        else:
            _link(tree, before_child, after_child)
            end, after_child = last, tree.next[last]
        tree.parent[node], tree.size[node] = child, total - child_size
        child, node, child_size, child_last, before_child = node, above, size, last, before
    while child != inner:
        tree.last[child] = end
        child = tree.parent[child]
    tree.size[inner], tree.last[inner] = total, end


@step
def _attach(tree: Tree, top: int, outer: int, apex: int) -> None:
    end = tree.last[top]
    tree.parent[top] = outer
    _link(tree, end, tree.next[outer])
    _link(tree, outer, top)
    _replace_last(tree, outer, outer, end)
    while outer != apex:
        tree.size[outer] += tree.size[top]
        outer = tree.parent[outer]


@step
def shift_smaller_side(tree: Tree, values: Array, top: int, amount: float) -> int:
    """Raise the values in `top`'s subtree against all the others, and return how many nodes that touched.

    The walk goes in from both ends, since two chains of dependent loads overlap in time.
    """
    count, front, back = signed(tree.size[top]), top, tree.last[top]
    if 2 * count > len(values):
        count, front, back, amount = len(values) - count, tree.next[back], tree.previous[top], -amount
    for _ in range(count >> 1):
        values[front] += amount
        values[back] += amount
        front, back = tree.next[front], tree.previous[back]
    if count & 1:
        values[front] += amount
    return count
