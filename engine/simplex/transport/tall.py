"""A first tree for many rows and few columns, or the reverse, where every pivot would move thousands of leaves.

At good prices, most rows have a clear favourite. Those with the same one are merged into a single row, which may go
to another column for the least that any of them would pay extra. That small problem is a relaxation, so if no merged
row takes the offer, its tree is optimal for the whole. Otherwise its prices are better ones, to choose the rows anew.
The first prices come from a sample of the rows. Costs are perturbed, since a row with a tie has no favourite.

Below, the many are called rows. Where they are the columns, potentials and supplies change their signs.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from netpivot.engine.core.tree import ROOT
from netpivot.engine.simplex.transport.costs import written_out
from netpivot.engine.simplex.transport.workspace import SLIVER, Buffers, TransportBasis, view
from netpivot.instances.arrays import Array, frozen
from netpivot.kernels.pairs import Costs, Matrix

LEAST_ROWS = 4000  # from here on, the leaves that each pivot moves take most of the time
ROWS_FOR_A_COLUMN = 250  # likewise
FIRST_CORE = 2.5  # the rows that stay apart, in units of sqrt(pairs)
CORE_GROWTH = 1.4  # of their number, after a miss
THINNING = 4  # from one sample to the next smaller
PERTURBATION = 2.0**-16  # of a small difference between a row's costs
DEAR = 2.0**16  # times an ordinary cost. Dearer pairs are left out, or a sample that needs one would spoil the prices
PAIRS_IN_A_BLOCK = 1 << 16

# Takes costs, supplies and potentials. Gives the basis, and the rows, the columns and the units of the pairs in use.
Solver = Callable[[Matrix, Array, Array], tuple[TransportBasis, Array, Array, Array] | None]


def is_tall(buffers: Buffers) -> bool:
    few, many = sorted((buffers.rows, buffers.columns))
    return many >= max(LEAST_ROWS, ROWS_FOR_A_COLUMN * few)


class Merger:
    """Starts from the potentials of a planted tree. Rows and columns are nodes, and the spare column is the last."""

    def __init__(self, buffers: Buffers, costs: Costs, solve: Solver) -> None:
        self._state = view(buffers)
        self._costs = costs
        self._solve = solve
        self._first_column = buffers.rows + 2
        sides = np.split(np.arange(1, len(self._state.supply)), [buffers.rows + 1])
        self._sign = 1 if buffers.rows > buffers.columns else -1
        many, self._columns = sides[:: self._sign]
        self._supply, self._potential = self._sign * self._state.supply, self._sign * self._state.potential
        self._rows, self._spare_row = many[:-1][self._supply[many[:-1]] != 0], many[-1]
        self._scrambles = np.random.default_rng(0).integers(2**32, size=len(self._columns) - 1, dtype=np.uint32)
        self._perturbation, self._dearest = 0.0, math.inf

    def basis(self) -> TransportBasis | None:
        """Where too many rows stay in doubt, it has only potentials."""
        rows, stride, parent = self._rows, 1, None
        if not len(rows):
            return None
        self._measure(np.sort(next(self._blocks(rows[:: 1 + len(rows) // 256]))[:, :-1]))
        while self._core_size(len(rows) // stride) < len(rows) // stride:
            stride *= THINNING
        while stride:
            weights = np.add.reduceat(self._supply[rows], np.arange(0, len(rows), stride))
            try:
                parent = self._tree(rows[::stride], weights)
            except _NoPlan:
                return None
            stride //= THINNING
        return TransportBasis(self._sign * self._potential, parent)

    def _measure(self, sample: Array) -> None:
        """From some rows' costs, each ascending."""
        with np.errstate(invalid="ignore"):
            gaps = np.abs(np.diff(sample, prepend=0))
        gaps = gaps[np.isfinite(gaps) & (gaps > 0)]
        small = float(np.quantile(gaps, 0.25)) if len(gaps) else 1.0
        self._perturbation = PERTURBATION * small
        self._dearest = DEAR * max(small, np.sort(np.abs(sample[:, 0]))[len(sample) // 2])

    def _core_size(self, rows: int) -> int:
        return math.ceil(FIRST_CORE * math.sqrt(rows * len(self._columns)))

    def _tree(self, rows: Array, weights: Array) -> Array | None:
        """Each node's parent in an optimal tree, if these rows had these weights and there were no others."""
        columns, potential, size = self._columns, self._potential, self._core_size(len(rows))
        while True:
            price = np.where(self._supply[columns] != 0, potential[columns], np.inf)
            favourite, potential[rows], margin = _favourites(self._blocks(rows), price)
            core, rest = np.split(np.argpartition(margin, min(size, len(rows) - 1)), [size])
            rest = rest[np.argsort(favourite[rest], kind="stable")]
            merged, favourite, totals = rows[rest], favourite[rest], np.zeros(len(columns), np.int64)
            np.add.at(totals, favourite, weights[rest])
            matrix = np.vstack([*self._blocks(rows[core]), _offers(self._blocks(merged), favourite, len(columns))])
            potential[merged] -= potential[columns[favourite]]
            nodes, parent = self._solve_core(rows[core], matrix[:, :-1], np.append(weights[core], totals))
            potential[merged] += potential[columns[favourite]]
            if parent is not None:
                whole = self._state.tree.parent.copy()
                whole[nodes], whole[merged] = nodes[parent], columns[favourite]
                return whole
            if (size := math.ceil(size * CORE_GROWTH)) > max(len(rows), len(self._rows) / 2):
                return None

    def _solve_core(self, core: Array, matrix: Array, weights: Array) -> tuple[Array, Array | None]:
        """Its nodes, with the root for each merged row, and their parents. None for those if a merged row strays."""
        nodes = np.concatenate([[ROOT], core, [ROOT] * len(self._columns), [self._spare_row], self._columns])
        supply = self._supply[nodes]
        supply[1 : 1 + len(weights)] = weights
        if (solved := self._solve(Matrix(frozen(matrix), 1.0), supply, self._potential[nodes])) is None:
            raise _NoPlan
        basis, rows, columns, units = solved
        self._potential[nodes] = basis.potential
        is_loyal = rows - len(core) == columns
        unsent = weights[len(core) : -1].sum() - units[is_loyal].sum()
        strayed = max(unsent, units[(rows >= len(core)) & ~is_loyal].sum())
        return nodes, basis.parent if strayed <= self._state.counts[SLIVER] else None

    def _blocks(self, rows: Array) -> Iterator[Array]:
        """Their perturbed costs, some rows at a time. The spare column's are zero."""
        few = np.arange(len(self._columns) - 1)
        for top in range(0, len(rows), height := max(1, PAIRS_IN_A_BLOCK // len(few))):
            own = rows[top : top + height]
            if self._sign > 0:
                cost = written_out(self._costs, own - 1, few)
            else:
                cost = written_out(self._costs, few, own - self._first_column).T
            block = np.zeros((len(own), len(self._columns)))
            block[:, :-1] = cost + self._perturbation / 2**32 * np.outer(own.astype(np.uint32), self._scrambles)
            block[block > self._dearest] = np.inf
            yield block


class _NoPlan(Exception):
    """For the sample, at least."""


def _favourites(blocks: Iterator[Array], price: Array) -> tuple[Array, Array, Array]:
    """Each row's best column, what it pays there, and how much more at the next."""
    found = []
    for block in blocks:
        block += price
        best = np.arange(len(block)), block.argmin(axis=1)
        least, block[best] = block[best], np.inf
        if not np.isfinite(least).all():
            raise _NoPlan
        found.append((best[1], least, block.min(axis=1) - least))
    favourite, least, margin = map(np.concatenate, zip(*found, strict=True))
    return favourite, least, margin


def _offers(blocks: Iterator[Array], favourite: Array, count: int) -> Array:
    """The costs of the merged rows, whose members come in order. Like any row's, they are zero at the spare column."""
    offers, top = np.full((count, count), np.inf), 0
    for block in blocks:
        own, top = favourite[top : top + len(block)], top + len(block)
        block -= block[np.arange(len(own)), own][:, None]
        firsts = np.flatnonzero(np.diff(own, prepend=-1))
        offers[own[firsts]] = np.minimum(offers[own[firsts]], np.minimum.reduceat(block, firsts))
    offers[np.isinf(offers[:, -1])] = 0.0
    return offers - offers[:, -1:]
