"""The crossover: from flows and prices near an optimum to a basis near it, for a simplex to finish.

It is the primal push of Megiddo (1991), from a crash basis as in Bixby and Saltzman (1994). There is no dual push: an
artificial variable that is fixed at zero may stay in the basis at any price.
"""

from dataclasses import replace

import numpy as np

from netpivot.engine.basis.basis import Basis
from netpivot.engine.basis.forest import BETWEEN
from netpivot.engine.basis.vertex import state_of
from netpivot.engine.core.outcome import WORK_BETWEEN_CHECKS, Outcome, Steps, Stop
from netpivot.engine.core.run import Run
from netpivot.engine.core.tolerances import HARRIS, typical
from netpivot.engine.crossover.crash import crash
from netpivot.engine.crossover.push import PUSHED, VISITED, Superbasics, push
from netpivot.engine.method import Method
from netpivot.engine.model.farkas import proves_infeasibility, without_noise
from netpivot.engine.model.model import Problem
from netpivot.engine.model.program import starting_state
from netpivot.engine.solution import SolverError, Status
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import AT_LOWER, AT_UPPER

NEAR = 1e-3  # of a typical cost: an arc so near to entering joins the working set
SETUP_PASSES = 40
VISIT_WORK = 3


class Crossover(Method):
    """It gives up if rounding makes its basis singular, and its state then still has the prices.

    If it `seeks_certificate`, the prices are for the least misses of the balances. It then gives up unless they
    show that there must be some.
    """

    def __init__(self, problem: Problem, run: Run, seeks_certificate: bool = False) -> None:
        super().__init__(problem, run)
        self._seeks_certificate = seeks_certificate

    def _solve(self) -> Steps[Outcome]:
        arc_cost, set_cost = self.problem.program_costs
        try:
            with self.run.timing("crossover"):
                basis, flow = self._crash()
            if self._seeks_certificate:
                return self._certificate(basis)
            yield from self._push(basis, _superbasics(basis, flow[basis.arc_id]))
            basis.set_costs(arc_cost, set_cost, 0.0, 0.0)
        except SolverError:
            return Outcome(Stop.GAVE_UP)
        self._reached = lambda: replace(self._stamped(basis.save()), progress={})  # which was for other bases
        return Outcome(Stop.HANDED_OVER)

    def _certificate(self, basis: Basis) -> Outcome:
        """Without costs, the basis turns the prices into weights for which each column in use sends exactly nothing."""
        program = self.problem.model.program
        basis.set_costs(np.zeros(len(program.tail)), np.zeros(program.sets), 0.0, 0.0)
        if not proves_infeasibility(program, weight := without_noise(basis.forest.potential)):
            return Outcome(Stop.GAVE_UP)
        return program.restate(Outcome(Status.INFEASIBLE, potential=weight))

    def _crash(self) -> tuple[Basis, Array]:
        program, state, cost = self.problem.program, self.state, self.problem.program_costs[0]
        flow, potential = np.zeros(len(program.tail)), state.prices_for(program)
        assert potential is not None and state.set_flow is not None
        flow[program.columns_of(state.columns)] = state.flow
        # A first-order method rounds its bounds to single precision.
        flow = _on_bounds(flow, program.lower, program.upper)
        set_flow = _on_bounds(state.set_flow, program.set_lower, program.set_upper)
        vertex, work = crash(program, flow, set_flow, potential)
        way = starting_state(program.lower, program.upper)
        is_near = (flow != 0) | ((cost - program.times_arcs(potential)) * way <= NEAR * typical(cost))
        (basis := Basis(program)).restore(replace(state_of(program, vertex, is_near), network=program.network), cost)
        basis.compute_potentials()
        self.run.spend(work + SETUP_PASSES * program.size)
        return basis, flow

    def _push(self, basis: Basis, waiting: Superbasics) -> Steps[None]:
        counts, potential, slack = waiting.counts, self.state.potential, basis.columns.flow_tolerance
        self._reached = lambda: self._stamped(replace(basis.save(), basis=None, potential=potential))
        while counts[PUSHED] < len(waiting.column):
            before, counts[VISITED] = counts[PUSHED], 0
            with self.run.timing("crossover"):
                basis.compute_flows() if before == 0 else basis.factor()
                state = basis.problem, basis.forest, basis.working, basis.direction, basis.row
                push(*state, waiting, HARRIS * slack, WORK_BETWEEN_CHECKS // VISIT_WORK)
            self.run.record("crossover", counts[PUSHED] - before, VISIT_WORK * counts[VISITED])
            yield None
        basis.factor()


def _on_bounds(flow: Array, lower: Array, upper: Array) -> Array:
    return np.where(flow == upper.astype(np.float32), upper, np.where(flow == lower.astype(np.float32), lower, flow))


def _superbasics(basis: Basis, flow: Array) -> Superbasics:
    """Given the flows on the working set. Each superbasic arc has its nearer bound brought in."""
    problem, state, set_flow = basis.problem, basis.problem.arcs.state, basis.forest.value[basis.columns.nodes :]
    bound = np.where(state == AT_LOWER, problem.lower, np.where(state == AT_UPPER, problem.upper, flow))
    arcs, sets = np.flatnonzero(bound != flow), np.flatnonzero(problem.set_state == BETWEEN)
    for side, bounds in ((AT_LOWER, problem.lower), (AT_UPPER, problem.upper)):
        bounds[state == side] = flow[state == side]
    start, lower, upper = set_flow[sets], problem.set_lower[sets], problem.set_upper[sets]
    target = np.nan_to_num(np.where(start - lower <= upper - start, lower, upper), neginf=0.0, posinf=0.0)
    columns = np.append(arcs, len(state) + sets)
    start = np.append(flow[arcs], start)
    target = np.append(bound[arcs], target)
    return Superbasics(columns, start, target, np.zeros(VISITED + 1, np.int64))
