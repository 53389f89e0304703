"""All that a transport solve keeps between its rounds, carved from three buffers.

After the root come the nodes of the rows, a spare row, the columns, and a spare column. The spare row supplies what
the columns go without, and the spare column takes what the rows keep, at no cost. They meet each other only where any
amount may move: the bypass then carries as much as the pairs do, and its cost is minus what a pair saves by moving.
A row's potential is its price, and a column's is minus its price. A node without supply is idle, and hangs from the
root untouched.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from netpivot.engine.core.tree import Tree
from netpivot.engine.simplex.transport.clusters import ROOM_SCALE, Clusters
from netpivot.engine.simplex.transport.pivots import Pool
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import step
from netpivot.kernels.lanes import LANES
from netpivot.kernels.pairs import CLASSES, Keys

# Slots of the counts, and of the levels.
STAGE, PIVOTS, ROUNDS, POOLED, SLIVER, TOLERATED, WHOLE_COSTS, _COUNTS = range(8)
GRID, PENALTY, HEAVIEST, UNIT, BYPASS, _LEVELS = range(6)
# The stages. The first two wait for a scan: of everything, or from the parts with too much to those with too little.
PRICING, CROSSING, PIVOTING, OPTIMAL, INFEASIBLE, BLURRED = range(6)
BINS = 2048  # one for each exponent of a float


class Workspace(NamedTuple):
    tree: Tree
    clusters: Clusters
    pool: Pool  # with room to spare
    supply: Array  # by node, in whole units
    flow: Array
    potential: Array
    row_price: Array  # these two are what the next scan takes
    column_price: Array
    tags: Array
    keys: Keys
    counts: Array
    levels: Array
    is_in: Array  # by node: whether the scan takes it in
    histogram: Array


class TransportBasis(NamedTuple):
    """By node, for a minimization. Without a tree, the potentials are only estimates."""

    potential: Array
    parent: Array | None = None
    coarser: Any = None  # in their place, that of a coarser problem whose solve was interrupted


class Buffers(NamedTuple):
    reals: Array
    wholes: Array
    words: Array
    rows: int
    columns: int


def _extents(rows: int, columns: int) -> tuple[int, int, int, int]:
    """The nodes, the padded columns, the most arcs in the pool, and the most clusters."""
    nodes, arcs = rows + columns + 3, (LANES + 1) * rows + (CLASSES + 1) * columns + 1
    return nodes, (columns + LANES - 1) & -LANES, arcs, int(ROOM_SCALE * math.sqrt(nodes)) + 4


_extents_step = step(_extents)


def allocate(rows: int, columns: int) -> Buffers:
    nodes, width, arcs, room = _extents(rows, columns)
    reals = np.empty(room + arcs + nodes + (LANES + 1) * rows + (CLASSES + 2) * width + _LEVELS)
    reals[BYPASS - _LEVELS] = math.inf
    words = np.empty(5 * room + 7 * nodes + 2 * arcs + BINS, np.uint32)
    return Buffers(reals, np.empty(2 * nodes + _COUNTS, np.int64), words, rows, columns)


def _carve(buffers: Buffers, nodes: int, width: int, arcs: int, room: int) -> Workspace:
    reals, wholes, words, rows, _ = buffers
    tree = Tree(
        words[:nodes], words[nodes : 2 * nodes], words[2 * nodes : 3 * nodes], words[3 * nodes : 4 * nodes],
        words[4 * nodes : 5 * nodes],
    )  # fmt: skip
    of_node, words = words[5 * nodes : 6 * nodes], words[6 * nodes :]
    of_clusters = Tree(
        words[:room], words[room : 2 * room], words[2 * room : 3 * room], words[3 * room : 4 * room],
        words[4 * room : 5 * room],
    )  # fmt: skip
    clusters = Clusters(of_clusters, reals[:room], of_node)
    words = words[5 * room :]
    reals = reals[room:]
    by_column, reals = reals[: (CLASSES + 2) * width], reals[(CLASSES + 2) * width :]
    by_row, reals = reals[: (LANES + 1) * rows], reals[(LANES + 1) * rows :]
    return Workspace(
        tree, clusters, Pool(words[:arcs], words[arcs : 2 * arcs], reals[:arcs]), wholes[:nodes],
        wholes[nodes : 2 * nodes], reals[arcs : arcs + nodes], by_row[LANES * rows :], by_column[:width],
        by_column[width : 2 * width], Keys(by_row[: LANES * rows], by_column[2 * width :]), wholes[2 * nodes :],
        reals[arcs + nodes :], words[2 * arcs : 2 * arcs + nodes], words[2 * arcs + nodes :],
    )  # fmt: skip


_carve_step = step(_carve)


def view(buffers: Buffers) -> Workspace:
    return _carve(buffers, *_extents(buffers.rows, buffers.columns))


@step
def carve(buffers: Buffers) -> Workspace:
    """`view`, for compiled code. Python hands over the buffers, since numba is slow to take in many arrays."""
    nodes, width, arcs, room = _extents_step(buffers.rows, buffers.columns)
    return _carve_step(buffers, nodes, width, arcs, room)
