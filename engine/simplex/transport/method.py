"""A network that is a cost matrix, solved as one."""

import numpy as np

from netpivot.engine.core.outcome import Outcome, Steps, Stop
from netpivot.engine.method import Method
from netpivot.engine.model.state import State
from netpivot.engine.model.structure import as_matrix
from netpivot.engine.simplex.transport.sifting import TransportSifting
from netpivot.engine.simplex.transport.workspace import INFEASIBLE, OPTIMAL, SLIVER, TOLERATED, TransportBasis, allocate
from netpivot.kernels.pairs import Matrix

SETUP_PASSES = 20


class TransportSimplex(Method):
    """It gives up on any other network, and on one that is infeasible, since it has no certificate in those terms."""

    def _solve(self) -> Steps[Outcome]:
        grid, run = self.problem.integer_form, self.run
        matrix = self.problem.matrix or as_matrix(grid.form, grid.cost, is_forced=True)
        supply = grid.supply
        self._spend_passes(SETUP_PASSES)
        if matrix is None or supply.sum():
            return Outcome(Stop.GAVE_UP)
        (rows, columns), run.pricing = matrix.values.shape, "sifting"
        sifting = TransportSifting(allocate(rows, columns), Matrix(matrix.values, 1.0), run, "start")
        sifting.state.supply[:] = np.concatenate([[0], supply[matrix.sources], [0], supply[matrix.sinks], [0]])
        sifting.state.counts[SLIVER] = sifting.state.counts[TOLERATED] = grid.dust
        self._reached = lambda: self._stamped(State(), sifting.reached())
        if (stage := (yield from sifting.solve(True, self.state.progress_of(TransportBasis)))) == INFEASIBLE:
            return Outcome(Stop.GAVE_UP)
        amounts, prices = np.zeros(rows * columns, np.int64), np.empty(rows + columns)
        used_rows, used_columns, units, _ = sifting.read(prices)
        amounts[used_rows * columns + used_columns] = units
        flow, potential = amounts[matrix.place], np.zeros(grid.nodes, np.int64)
        potential[matrix.sources], potential[matrix.sinks] = prices[:rows], -prices[rows:]
        self._reached = lambda: self._stamped(grid.state(flow, potential))
        return grid.outcome(flow, potential, stage == OPTIMAL and np.abs(prices).max() < 2**52)
