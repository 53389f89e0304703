"""The presolve and the postsolve as stages of a route. Those between them work on the smaller program."""

from dataclasses import dataclass, replace

import numpy as np

from netpivot.engine.basis.vertex import state_of
from netpivot.engine.core.outcome import Outcome, Steps, Stop
from netpivot.engine.core.tolerances import typical
from netpivot.engine.method import Method
from netpivot.engine.model.program import starting_state
from netpivot.engine.model.state import State, vertex_of
from netpivot.engine.presolve.contraction import make_bundles, sweep
from netpivot.engine.presolve.ledger import TAKEN, Ledger
from netpivot.engine.presolve.reduction import Presolved, open_ledger

LEAST_GAIN = 0.2  # the share of the nodes that must go, to pay for the way back
SPENT = 0.05  # the sweeps end with one that changes less than this share of the columns
TIE = 1e-4  # of a typical cost: an arc so near to entering may do so once the costs are no longer perturbed
MOST_ARCS = 2**30 // 3  # the ledger numbers its ends in 31 bits
SWEEP_PASSES = 20
POSTSOLVE_PASSES = 50


@dataclass
class _Sweeps:
    ledger: Ledger
    wide: float


class Presolve(Method):
    """It gives up if too little would go."""

    def _solve(self) -> Steps[Outcome]:
        whole, arc_cost = self.problem.program, self.problem.program_costs[0]
        if (arcs := np.count_nonzero(whole.lower < whole.upper)) >= MOST_ARCS:
            return Outcome(Stop.GAVE_UP)
        with self.run.timing("presolve"):
            sweeps = self.state.progress_of(_Sweeps) or _Sweeps(*open_ledger(whole, arc_cost))
        self._reached, counts = lambda: self._stamped(State(), sweeps), sweeps.ledger.counts
        while True:
            before = counts.sum()
            with self.run.timing("presolve"):
                sweep(sweeps.ledger, make_bundles(), sweeps.wide)
            self._spend_passes(SWEEP_PASSES)
            if counts.sum() - before <= SPENT * arcs:
                break
            yield None
        with self.run.timing("presolve"):
            smaller = Presolved(whole, arc_cost, sweeps.ledger) if counts[TAKEN] >= LEAST_GAIN * whole.nodes else None
        self.load(State(whole.network, whole.rows, presolved=smaller))
        return Outcome(Stop.GAVE_UP if smaller is None else Stop.HANDED_OVER)


class Postsolve(Method):
    """From a basis of the smaller program to one of the whole."""

    def _solve(self) -> Steps[Outcome]:
        whole, smaller = self.problem.model.program, self.state.presolved
        if smaller is None or not self.state.has_forest_for(smaller):
            return Outcome(Stop.GAVE_UP)
        with self.run.timing("presolve"):
            vertex = smaller.expanded(vertex_of(smaller, self.state))
            cost = whole.costs(self.problem.cost)[0]
            reduced = cost - whole.times_arcs(vertex.potential)
            state = state_of(whole, vertex, reduced * starting_state(whole.lower, whole.upper) <= TIE * typical(cost))
        self.state = replace(state, network=whole.network, rows=whole.rows)
        self._spend_passes(POSTSOLVE_PASSES)
        yield from ()
        return Outcome(Stop.HANDED_OVER)
