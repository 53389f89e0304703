"""Where the factor has its entries: the elimination tree, the supernodes, and which of them update which.

Vertices are numbered in the order of elimination. A column of the matrix joins all its rows, which makes the same fill
as joining its first row to each of the others. Those `edges` are listed by their later end.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.matrix import SparseMatrix
from netpivot.engine.core.slices import slice_starts
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.indexed import whole_vectors
from netpivot.kernels.jit import entry, signed
from netpivot.kernels.lanes import LANES

WIDEST = 64  # columns in a panel. A larger supernode is cut, so that a panel's part of an update stays in the cache
ALLOWED_ZEROS = 12  # that a panel may store to gain a column, which saves about as much time in bookkeeping
ZERO_SHARE = 0.12  # of its entries, beyond those
SOURCE, FIRST, COUNT = range(3)  # of an update


class Panels(NamedTuple):
    """Runs of columns with the same rows, which begin with the columns' own.

    Each is dense, and stored by columns that are padded to whole vectors. The first panels are the single columns of
    the fringe, which are stored in slices and without their own rows, and which no list of updates has.
    """

    first: Array  # by panel, and one more, like the next three: its first column
    row_start: Array
    value_start: Array
    update_start: Array
    row: Array  # uint32, and a vector more
    updates: Array  # uint32 rows: an earlier panel, and the run of its rows that are columns of this one
    fringe: int  # how many of them


def elimination_tree(edges: SparseMatrix) -> tuple[Array, Array]:
    """Each vertex's parent, and the number of entries in its column of the factor."""
    parent, count, scratch = np.full((3, edges.rows), NONE, np.int32)
    _grow_tree(edges, parent, count, scratch)
    return parent, count


@entry
def _grow_tree(edges: SparseMatrix, parent: Array, count: Array, reached: Array) -> None:
    """A row of the factor is the union of the paths up from its edges."""
    for row in range(edges.rows):
        reached[row], count[row] = row, 1
        for position in range(edges.start[row], edges.start[row + 1]):
            vertex = edges.row[position]
            while reached[vertex] != row:
                reached[vertex] = row
                count[vertex] += 1
                if parent[vertex] == NONE:
                    parent[vertex] = row
                vertex = np.uint32(parent[vertex])


def postorder(parent: Array, count: Array) -> Array:
    """Each vertex's place, if every subtree is a run that ends with the longest child and then its root."""
    place, size, end, longest = np.full((4, len(parent) + 1), NONE, np.int32)
    _number_subtrees(parent, count, place, size, end, longest)
    return place[:-1]


@entry
def _number_subtrees(parent: Array, count: Array, place: Array, size: Array, end: Array, longest: Array) -> None:
    """The arrays' last entries are for the parent of all the roots."""
    for vertex in range(len(size)):
        size[vertex] = 1
    for vertex in range(len(parent)):
        above = parent[vertex]
        size[above] += size[vertex]
        if above != NONE and (longest[above] == NONE or count[vertex] >= count[longest[above]]):
            longest[above] = vertex
    end[NONE] = len(parent)
    for vertex in range(len(parent) - 1, -1, -1):
        above = parent[vertex]
        if longest[above] == vertex:
            place[vertex] = place[above] - 1
        else:
            place[vertex] = end[above] - 1
            end[above] -= size[vertex]
        end[vertex] = place[vertex] - (0 if longest[vertex] == NONE else size[longest[vertex]])


def find_panels(edges: SparseMatrix, parent: Array, count: Array, fringe: int) -> tuple[Panels, Array]:
    """The vertices after the fringe are in postorder. Also returns each panel's parent."""
    first = np.empty(len(parent) + 1, np.int64)
    first = first[: _cut_into_panels(parent, count, fringe, first) + 1]
    width, last = np.diff(first), first[1:] - 1
    height, panel_of = width - 1 + count[last], np.repeat(np.arange(len(width), dtype=np.int32), width)
    above = np.append(panel_of, np.int32(NONE))[parent[last]]
    row_start = np.append(0, np.cumsum(height))
    slices, sizes = slice_starts(height[:fringe] - 1), whole_vectors(height[fringe:]) * width[fringe:]
    value_start = np.append(slices[:-1, None] + np.arange(LANES), np.cumsum(np.append(slices[-1], sizes)))
    rows, update_start = np.zeros(row_start[-1] + LANES, np.uint32), np.zeros(len(first) + 1, np.int64)
    panels = Panels(first, row_start, value_start, update_start, rows, np.empty((0, 3), np.uint32), fringe)
    _list_rows(edges, panel_of, above, panels, *np.full((2, len(width)), NONE, np.int64))
    panels = panels._replace(updates=np.empty((np.cumsum(update_start, out=update_start)[-1], 3), np.uint32))
    _list_updates(panel_of, panels)
    return panels, above


@entry
def _cut_into_panels(parent: Array, count: Array, fringe: int, first: Array) -> int:
    panels = width = zeros = 0
    for column in range(len(parent)):
        joins = column > fringe and width < WIDEST and parent[column - 1] == column
        if joins:
            zeros += width * (signed(count[column]) + 1 - count[column - 1])
            joins = zeros <= ALLOWED_ZEROS + ZERO_SHARE * (width + 1) * (count[column] + width / 2)
        if not joins:
            first[panels], panels, width, zeros = column, panels + 1, 0, 0
        width += 1
    first[panels] = len(parent)
    return panels


@entry
def _list_rows(
    edges: SparseMatrix, panel_of: Array, above: Array, panels: Panels, reached: Array, height: Array
) -> None:
    """Also counts each panel's updates, two places further on in `update_start`."""
    for target in range(len(above)):
        first = panels.first[target]
        height[target] = panels.first[target + 1] - first
        for row in range(first, panels.first[target + 1]):
            panels.row[panels.row_start[target] + row - first] = reached[target] = row
            for position in range(edges.start[row], edges.start[row + 1]):
                source = np.uint32(panel_of[edges.row[position]])
                while reached[source] != row:
                    panels.update_start[target + 2] += (reached[source] < first) & (source >= panels.fringe)
                    panels.row[panels.row_start[source] + height[source]] = reached[source] = row
                    height[source] += 1
                    source = np.uint32(above[source])


@entry
def _list_updates(panel_of: Array, panels: Panels) -> None:
    """The earliest panels first, so that a thread has most of its work done before it needs the latest."""
    for source in range(panels.fringe, len(panels.first) - 1):
        start, target, update = panels.row_start[source], source, 0
        for position in range(start + panels.first[source + 1] - panels.first[source], panels.row_start[source + 1]):
            if panel_of[panels.row[position]] != target:
                target = signed(panel_of[panels.row[position]])
                update = panels.update_start[target + 1]
                panels.update_start[target + 1] += 1
                panels.updates[update, SOURCE], panels.updates[update, FIRST] = source, position - start
                panels.updates[update, COUNT] = 0
            panels.updates[update, COUNT] += 1
