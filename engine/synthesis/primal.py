"""Gomory and Hu's Algorithm II: the primal simplex, whose every iterate is a feasible design.

The step length is where the first requirement would fail. The maximum flow is a concave, piecewise-linear function
of the step, and Newton's method finds that point exactly: take a step that is too long, find a cut that it leaves
short, shorten the step until that cut holds, and repeat. This stands in for the paper's out-of-kilter routine.
"""

import numpy as np

from netpivot.engine.core.run import Run
from netpivot.engine.solution import SolverError
from netpivot.engine.synthesis.basis import PINNED, PIVOT_NOISE, ZERO, CutBasis
from netpivot.engine.synthesis.cuts import NOISE
from netpivot.engine.synthesis.reduction import spanning_forest
from netpivot.instances.arrays import Array

STALL_LIMIT = 1000  # pivots without a step, after which Bland's rule takes over until there is one
_PRICE_NOISE = 1e-11
_CANDIDATES = 12


class PrimalSynthesis:
    def __init__(self, basis: CutBasis, run: Run) -> None:
        self.basis, self.cuts, self.run = basis, basis.cuts, run
        self._stalled = 0
        self._floor = _PRICE_NOISE * basis.cost.min(initial=1.0, where=basis.cost > 0)
        self._start()

    def _start(self) -> None:
        """The cheapest spanning tree, with each link as wide as the largest requirement routed over it."""
        cuts, links = self.cuts, self.cuts.links
        tree, group = spanning_forest(cuts.nodes, links, np.argsort(links.value, kind="stable"))
        sides = np.empty((len(tree), cuts.nodes), np.bool_)
        for position, link in enumerate(tree):
            label = spanning_forest(cuts.nodes, links, np.delete(tree, position))[1]
            sides[position] = label == label[links.one[link]]
        separated = sides[:, cuts.requirements.one] != sides[:, cuts.requirements.other]
        if (group[cuts.requirements.one] != group[cuts.requirements.other]).any():
            separated[:] = True  # some flows must cross links that cannot grow, and may take any way to them
        self.basis.pin(tree, (separated * cuts.requirements.value).max(axis=1, initial=0))
        cuts.remember(np.concatenate([sides, np.eye(cuts.nodes, dtype=np.bool_)]))

    def solve(self) -> None:
        basis = self.basis
        while True:
            self.run.check_time()
            by_index = self._stalled >= STALL_LIMIT
            if (entering := self._select_entering(by_index)) is None:
                if basis.refresh():
                    continue
                return
            link, row, direction = entering
            step, leaving, cut = self._find_step(direction, by_index)
            self._stalled = 0 if step > NOISE else self._stalled + 1
            basis.exchange(link, row, leaving, cut)
            self.run.record("primal", 1, basis.crossing.size)

    def _select_entering(self, by_index: bool) -> tuple[int | None, int | None, Array] | None:
        """A link to open or a row to let go, and how every link moves with it. Pinned rows go first."""
        basis = self.basis
        prices = basis.prices()
        for row in np.flatnonzero(basis.rows == PINNED)[:1]:
            direction = basis.spread(basis.inverse[:, row])
            falls = prices[row] > self._floor or (prices[row] >= -self._floor and direction.min() > -PIVOT_NOISE)
            return None, int(row), -direction if falls else direction
        load = basis.across(prices)
        noise = self._floor + _PRICE_NOISE * np.abs(prices).max(initial=0)
        gain = np.append(load - basis.cost, -prices)
        gain[basis.links] = 0.0
        able, links = np.flatnonzero(gain > noise), len(basis.cost)
        if len(able) == 0:
            return None
        if by_index:
            able = able[[np.argmin(np.append(np.arange(links), links + basis.rows)[able])]]
        moves = {
            int(index): -basis.response(index) if index < links else basis.inverse[:, index - links]
            for index in able[np.argsort(-gain[able], kind="stable")[:_CANDIDATES]]
        }
        best = max(moves, key=lambda index: gain[index] ** 2 / (1 + np.square(moves[index]).sum()))
        direction = basis.spread(moves[best])
        if best >= links:
            return None, best - links, direction
        direction[best] = 1.0
        return best, None, direction

    def _find_step(self, direction: Array, by_index: bool) -> tuple[float, int | None, int | None]:
        """The step, and either the position of a link that it empties or a cut that it makes binding."""
        basis, cuts = self.basis, self.cuts
        values = basis.values()
        added, moving = basis.spread(values), np.flatnonzero(np.abs(direction) > ZERO)
        doubtful: Array = np.arange(len(cuts.requirements.value))
        while True:
            loss = -np.einsum("ij,j->i", cuts.crossing(slice(None), moving), direction[moving])
            losing = np.flatnonzero(loss > PIVOT_NOISE)
            spare = np.einsum("ij,j->i", cuts.crossing(losing, basis.links), values) - cuts.need[losing]
            room, rate = np.append(values, spare), np.append(-direction[basis.links], loss[losing])
            able = np.flatnonzero(rate > PIVOT_NOISE)
            if len(able) == 0:
                raise SolverError("rounding left a direction that nothing blocks")
            ratio = np.where(room[able] > NOISE, room[able], 0.0) / rate[able]
            step, known = ratio.min(), len(cuts.need)
            if step > 0:  # a requirement that holds at a longer step holds at this one, by concavity
                _, doubtful = cuts.find_violated(added + step * direction, doubtful)
            if len(cuts.need) == known:
                break
        tied = able[ratio <= step + NOISE / rate[able].max()]
        numbers = np.append(basis.links, len(basis.cost) + losing)
        blocking = int(tied[np.argmin(numbers[tied]) if by_index else np.argmax(rate[tied])])
        return (step, blocking, None) if blocking < len(values) else (step, None, int(losing[blocking - len(values)]))
