"""Whether huge flows are needed, or could as well be taken away.

Flow idles if it can move along its arcs without changing any balance that counts: round a cycle that neither gains nor
loses, or from one free node to another. That is so exactly if the columns of those arcs are linearly dependent.
"""

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.instances.network import Network

_BREAKEVEN = 1e-14  # of the terms of a sum, below which it has cancelled
_MOST_SETS = 2000  # beyond so many, their rank is not worked out, and they are taken to idle


class _Trees:
    """Arcs joined into trees. A tree is closed once it reaches a free node, or has a cycle that gains or loses."""

    def __init__(self, is_free: Array) -> None:
        self._is_free = is_free
        self._parent: dict[int, tuple[int, float]] = {}  # with what a unit at the node is worth there
        self._closed: set[int] = set()

    def entries(self, tail: int, head: int, gain: float) -> list[tuple[int, float]]:
        """An arc's column, as seen at the roots of the open trees."""
        ends = [self._at_root(node, entry) for node, entry in ((tail, 1.0), (head, -gain)) if not self._is_free[node]]
        return [(root, entry) for root, entry in ends if entry and root not in self._closed]

    def _at_root(self, node: int, entry: float) -> tuple[int, float]:
        root, worth = node, 1.0
        while root in self._parent:
            root, worth = self._parent[root][0], worth * self._parent[root][1]
        if root != node:
            self._parent[node] = root, worth
        return root, worth * entry

    def add(self, tail: int, head: int, gain: float) -> bool:
        """False if the arc depends on those before it."""
        if not (ends := self.entries(tail, head, gain)):
            return False
        (one, at_one), (other, at_other) = ends[0], ends[-1]
        if one != other:
            self._parent[one] = other, -at_other / at_one
            return True
        self._closed.add(one)
        return len(ends) == 1 or abs(at_one + at_other) > _BREAKEVEN * abs(at_one)


def could_idle(network: Network, arcs: Array, is_free: Array) -> bool:
    """For flow on these arcs alone. The balances of the nodes that are marked free do not count."""
    trees, in_set = _Trees(is_free), network.equal_set[arcs] >= 0

    def listed(own: Array) -> list[tuple[int, int, float]]:
        return list(
            zip(network.tail[own].tolist(), network.head[own].tolist(), network.gain[own].tolist(), strict=True)
        )

    if not all(trees.add(*arc) for arc in listed(arcs[~in_set])):
        return True
    labels = np.unique(network.equal_set[arcs[in_set]])
    if not 0 < len(labels) <= _MOST_SETS:
        return len(labels) > 0
    members = np.flatnonzero(np.isin(network.equal_set, labels))
    columns = np.searchsorted(labels, network.equal_set[members]).tolist()
    rows: dict[int, Array] = {}  # by open tree: each set's entry, and the size of its terms
    for column, ratio, arc in zip(columns, network.set_ratio[members].tolist(), listed(members), strict=True):
        for root, entry in trees.entries(*arc):
            if root not in rows:
                rows[root] = np.zeros((2, len(labels)))
            rows[root][:, column] += ratio * entry, abs(ratio * entry)
    if len(rows) < len(labels):
        return True
    matrix, size = np.stack(list(rows.values()), axis=1)
    if not np.isfinite(size).all():
        return True
    matrix, size = (own / size.max(axis=1, keepdims=True) for own in (matrix, size))
    return bool(np.linalg.matrix_rank(matrix / np.maximum(size.max(axis=0), 1e-300), _BREAKEVEN) < len(labels))
