"""The rounds of a large solve, from the prices of a coarser problem or of an earlier plan."""

import math
from functools import partial
from typing import Any

import numpy as np

from netpivot.engine.core.outcome import WORK_BETWEEN_CHECKS, Steps
from netpivot.engine.core.run import Run, TimeUp
from netpivot.engine.simplex.transport.costs import Coarse, coarsened
from netpivot.engine.simplex.transport.opening import plant, regrow, reset_prices
from netpivot.engine.simplex.transport.reading import Pairs, read_pairs, read_prices
from netpivot.engine.simplex.transport.rounds import advance
from netpivot.engine.simplex.transport.tall import Merger, is_tall
from netpivot.engine.simplex.transport.workspace import (
    BYPASS,
    INFEASIBLE,
    OPTIMAL,
    PIVOTING,
    PIVOTS,
    PRICING,
    SLIVER,
    TOLERATED,
    Buffers,
    TransportBasis,
    allocate,
    view,
)
from netpivot.instances.arrays import Array
from netpivot.kernels.pair_scanner import PairScanner
from netpivot.kernels.pairs import Costs, Matrix, Points

COARSENING = 4  # rows or columns to a group
COARSEST = 100  # rows or columns, up to which a coarser problem saves less than it costs
SPARE_SHARE = 0.75  # of the weight: with so much left over, few compete, and prices hardly spread
MANY_PASSES = 10  # over the pairs, as a cold solve makes
FEW_PASSES = 3  # as one makes from an earlier plan, from merged rows, or with much weight to spare
PIVOT_WORK = 400  # work units for a pivot, on average, beside half a unit for each pair in a scan


class TransportSifting:
    """Solves one problem, whose supplies are in the buffers.

    Each row's `lowest` cost, if known, spares a pass. `resident` is the matrix as an array that is on a GPU already.
    """

    def __init__(
        self, buffers: Buffers, costs: Costs, run: Run, phase: str = "optimality", lowest: Array | None = None,
        resident: Any = None,
    ) -> None:  # fmt: skip
        self.buffers, self.state, self.run, self.phase = buffers, view(buffers), run, phase
        self._pause, self._lowest, self.start = partial(run.pause, phase), lowest, "cold"
        self.scanner = PairScanner(run.device, costs, (buffers.rows, buffers.columns), self._pause, resident)
        self._coarser: TransportSifting | None = None
        self._is_planted = False

    def solve(
        self, has_whole_costs: bool = False, earlier: TransportBasis | None = None, most_pivots: float = math.inf
    ) -> Steps[int]:
        """Returns the last stage."""
        buffers, state, scanner, coarser = self.buffers, self.state, self.scanner, earlier and earlier.coarser
        self.start, earlier = "cold" if earlier is None else "warm", None if coarser else earlier
        is_crowded, is_coarse = self._is_crowded(), self.phase == "coarse"
        merges = not is_coarse and is_tall(buffers) and is_crowded and state.levels[BYPASS] == math.inf
        scanner.expect(MANY_PASSES if is_crowded and not (merges or earlier) else FEW_PASSES, not is_coarse)
        spares = self._resume(earlier.potential) if earlier else (yield from self._estimate(not merges, coarser))
        plant(buffers, *spares, has_whole_costs)
        if merges and (merged := Merger(buffers, scanner.lookups, self._solve_merged).basis()):
            self.start, earlier = "coarse" if earlier is None else "warm", merged
            plant(buffers, *self._resume(merged.potential), has_whole_costs)
        if earlier is not None and earlier.parent is not None:
            regrow(buffers, scanner.lookups, earlier.parent)
        stage, self._is_planted, self._coarser = PRICING, True, None
        while self.run.phases.total() <= most_pivots:
            if is_scanned := stage != PIVOTING:
                scanner.scan(state.row_price, state.column_price, state.keys)
                self.run.device.rounds += not is_coarse
            stage = advance(buffers, scanner.lookups, WORK_BETWEEN_CHECKS)
            pivots = int(state.counts[PIVOTS])
            self.run.record(self.phase, pivots, PIVOT_WORK * pivots + is_scanned * scanner.pairs_scanned / 2)
            state.counts[PIVOTS] = 0
            if stage >= OPTIMAL:
                return stage
            yield None
        raise TimeUp

    def reached(self) -> TransportBasis | None:
        """What an interrupted solve can go on from."""
        if self._is_planted:
            return TransportBasis(self.state.potential.copy(), self.state.tree.parent.copy())
        coarser = None if self._coarser is None else self._coarser.reached()
        return coarser and TransportBasis(np.empty(0), None, coarser)

    def read(self, prices: Array) -> tuple[Array, Array, Array, float]:
        """Fills in the prices. Returns the rows, the columns and the units of the pairs in use, and their cost."""
        rows, columns, units = np.empty((3, len(prices)), np.int64)
        count, total = read_pairs(self.buffers, self.scanner.lookups, Pairs(rows, columns, units))
        read_prices(self.buffers, self.scanner.lookups, prices)
        return rows[:count], columns[:count], units[:count], total

    def _resume(self, potential: Array) -> tuple[float, float]:
        state, rows = self.state, self.buffers.rows
        reset_prices(self.buffers, math.inf, math.inf)
        columns = state.column_price[: self.buffers.columns]
        np.minimum(columns, -potential[rows + 2 : -1], out=columns)
        self.scanner.lower_rows(state.row_price, state.column_price)
        return potential[rows + 1], -potential[-1]

    def _estimate(self, coarsens: bool, coarser: TransportBasis | None) -> Steps[tuple[float, float]]:
        """Prices that no pair violates. Returns the spare row's and the spare column's."""
        buffers, state, scanner = self.buffers, self.state, self.scanner
        if coarsens and (coarse := (yield from self._solve_coarser(coarser))):
            self.start = "warm" if coarser else "coarse"
            return self._refine(*coarse)
        if state.supply[-1]:
            reset_prices(buffers, 0.0, math.nan)
        else:
            reset_prices(buffers, math.inf, 0.0)
            if self._lowest is None:
                scanner.lower_rows(state.row_price, state.column_price)
            else:
                np.minimum(state.row_price, self._lowest, out=state.row_price)
            if state.supply[buffers.rows + 1]:
                return 0.0, 0.0
        reset_prices(buffers, math.nan, math.inf)
        scanner.lower_columns(state.row_price, state.column_price)
        return 0.0, 0.0

    def _refine(self, coarse: Coarse, potential: Array) -> tuple[float, float]:
        """The columns are priced against the coarse rows, and then the rows against the columns."""
        buffers, state, costs, groups = self.buffers, self.state, self.scanner.costs, len(coarse.sent)
        price, spare_row, spare_column = potential[1 : groups + 1], potential[groups + 1], -potential[-1]
        reset_prices(buffers, math.nan, -spare_row if state.supply[buffers.rows + 1] else math.inf)
        if coarse.leaders is None:
            assert isinstance(costs, Points) and isinstance(coarse.costs, Points)
            between = costs._replace(x=coarse.costs.x), (groups, buffers.columns)
            PairScanner(self.run.device, *between, self._pause).lower_columns(price, state.column_price)
        else:
            state.row_price[:] = -math.inf
            state.row_price[coarse.leaders] = price
            self.scanner.lower_columns(state.row_price, state.column_price)
        state.column_price[state.column_price == math.inf] = 0.0
        reset_prices(buffers, -spare_column if state.supply[-1] else math.inf, math.nan)
        self.scanner.lower_rows(state.row_price, state.column_price)
        return spare_row, spare_column

    def _is_crowded(self) -> bool:
        rows, supply = self.buffers.rows, self.state.supply
        return bool(max(supply[rows + 1], -supply[-1]) <= SPARE_SHARE * supply[: rows + 2].sum())

    def _solve_coarser(self, earlier: TransportBasis | None) -> Steps[tuple[Coarse, Array] | None]:
        """Its groups and its potentials."""
        rows, supply = self.buffers.rows, self.state.supply
        sides = supply[1 : rows + 1], supply[rows + 2 : -1]
        most = int(max(map(np.count_nonzero, sides)))
        if most <= COARSEST or not self._is_crowded():
            return None
        if (groups := coarsened(self.scanner.costs, *sides, most // COARSENING)) is None:
            return None
        costs, sent, wanted, _ = groups
        supply = np.concatenate([[0], sent, supply[rows + 1 : rows + 2], wanted, supply[-1:]])
        self._coarser = coarse = self._smaller((len(sent), len(wanted)), costs, supply)
        stage = yield from coarse.solve(earlier=earlier if earlier and _fits(earlier, len(supply)) else None)
        return None if stage == INFEASIBLE else (groups, coarse.state.potential)

    def _solve_merged(
        self, costs: Matrix, supply: Array, potential: Array
    ) -> tuple[TransportBasis, Array, Array, Array] | None:
        small = self._smaller(costs.values.shape, costs, supply)
        stage = self.run.finish(small.solve(earlier=TransportBasis(potential)), is_kept=False)
        if stage == INFEASIBLE:
            return None
        basis = TransportBasis(small.state.potential.copy(), small.state.tree.parent)
        return basis, *small.read(np.empty(sum(costs.values.shape)))[:3]

    def _smaller(self, shape: tuple[int, ...], costs: Costs, supply: Array) -> "TransportSifting":
        small = TransportSifting(allocate(*shape), costs, self.run, "coarse")
        small.state.supply[:], small.state.levels[BYPASS] = supply, self.state.levels[BYPASS]
        small.state.counts[SLIVER], small.state.counts[TOLERATED] = self.state.counts[SLIVER], 2**62
        return small


def _fits(basis: TransportBasis, nodes: int) -> bool:
    """Other weights make other groups."""
    return basis.coarser is not None or len(basis.potential) == nodes
