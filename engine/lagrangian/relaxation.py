"""The one relaxation that both searches and the frontier share: side rows moved into the objective, each at a price.

Those prices are the Lagrange multipliers. Each set of them is a warm solve of the model without those rows.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from netpivot.engine.core.lines import Lines, add_line
from netpivot.engine.core.outcome import Outcome, Steps, Stop
from netpivot.engine.core.run import Run
from netpivot.engine.core.tolerances import CANCELLATION
from netpivot.engine.method import Method
from netpivot.engine.model.model import Model, Problem
from netpivot.engine.model.state import State
from netpivot.engine.model.tiers import minimize_in_tiers
from netpivot.engine.solution import Status
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry

Solver = Callable[[Problem, Run], Method]  # whatever solves a subproblem
PRICE_ROUNDINGS = 64  # a multiplier is a ratio of sums, and so is itself this many roundings off
_CHARGING_PASSES = 10


class Relaxation:
    """Minimizes `cost - prices @ weights`. `prices` are the latest, or at first those of the state."""

    def __init__(self, problem: Problem, run: Run, solver: Solver, state: State) -> None:
        assert problem.model.rows is not None
        self.run, self.cost, self._is_relaxed = run, problem.cost, problem.model.relaxed
        self.rows = rows = problem.model.rows.only(self._is_relaxed)
        self.model = problem.model.without_rows(self._is_relaxed)
        self.solver = solver(Problem(self.model, self.cost), run)
        self.solver.load(state)
        order = np.argsort(rows.arc, kind="stable")
        start = np.cumsum(np.bincount(rows.arc, minlength=rows.arcs))
        self._by_arc = Lines(np.append(0, start), rows.row[order].astype(np.uint32), rows.weight[order], len(rows.low))
        self.least = np.where(rows.high < np.inf, -np.inf, 0.0)
        self.most = np.where(rows.low > -np.inf, np.inf, 0.0)
        if (prices := state.multipliers) is None or len(prices) != len(rows.low):
            prices = np.zeros(len(rows.low))
        self.prices = np.clip(prices, self.least, self.most)

    def minimize(self, prices: Array, with_costs: bool = True) -> Steps[Outcome]:
        (cost, size), self.prices = self._charges(prices), prices if with_costs else self.prices
        self.run.spend(_CHARGING_PASSES * self.model.size + len(self.rows.arc))
        if with_costs:
            cost, size = cost + self.cost, size + np.abs(self.cost)
        cost[np.abs(cost) <= CANCELLATION * size] = 0.0
        is_sum = np.count_nonzero(prices) + with_costs > 1
        noise = PRICE_ROUNDINGS * size if is_sum else None
        return (yield from minimize_in_tiers(self.solver.minimize, self.model.network, cost, noise))

    def with_prices(self, outcome: Outcome, prices: Array) -> Outcome:
        """An outcome of the subproblem, with the duals of all the rows."""
        side_dual = np.empty(len(self._is_relaxed))
        side_dual[self._is_relaxed], side_dual[~self._is_relaxed] = prices, outcome.side_dual
        return outcome._replace(side_dual=side_dual)

    def save(self, progress: object) -> State:
        state = self.solver.save()
        return replace(state, multipliers=self.prices, progress={**state.progress, type(progress): progress})

    def _charges(self, prices: Array) -> tuple[Array, Array]:
        """By arc, with the size of their terms."""
        charge, size = np.empty((2, len(self.cost)))
        _charge(self._by_arc, -prices, charge, size)
        return charge, size

    def weights_of(self, arcs: Array) -> tuple[Array, Array, Array]:
        """Each one's row, position among these arcs, and value."""
        start, row, weight, _ = self._by_arc
        counts = start[arcs + 1] - start[arcs]
        own = np.repeat(np.arange(len(arcs)), counts)
        places = np.arange(len(own)) + (start[arcs] - np.cumsum(counts) + counts)[own]
        return row[places].astype(np.int64), own, weight[places]

    def use(self, flow: Array) -> Array:
        use = np.zeros(self._by_arc.width)
        _add_use(self._by_arc, flow, use)
        return use

    def improves(self, flow: Array, other: Array, prices: Array) -> bool:
        """Whether this flow beats the other at these prices. Totals would round a small gain away."""
        change, (charge, size) = flow - other, self._charges(prices)
        noise = CANCELLATION * ((np.abs(self.cost) + size) * np.abs(change)).sum()
        return bool(((self.cost + charge) * change).sum() < -noise)


class LagrangianMethod(Method):
    """A method that has `solver` solve its subproblems."""

    def __init__(self, problem: Problem, run: Run, solver: Solver) -> None:
        super().__init__(problem, run)
        self._solver = solver

    def flow(self) -> Array | None:
        return None if self._reached is None else self.relaxation.solver.flow()

    def _relax(self, problem: Problem, progress: object = None) -> Relaxation:
        self.relaxation = relaxation = Relaxation(problem, self.run, self._solver, self.state)
        self._reached = lambda: relaxation.save(progress)
        return relaxation


class RelaxedStart(LagrangianMethod):
    """Solves the network without any of its side rows, and hands over the prices."""

    def _solve(self) -> Steps[Outcome]:
        model, zeros = self.problem.model, np.zeros(self.problem.model.row_count)
        relaxation = self._relax(Problem(Model(model.network, model.rows, zeros == 0), self.problem.cost))
        if (outcome := (yield from relaxation.minimize(zeros))).status == Status.INFEASIBLE:
            return relaxation.with_prices(outcome, zeros)
        potential = None if outcome.potential is None else np.append(outcome.potential, zeros)
        self._reached = lambda: State(model.network, model.rows, potential=potential)
        return Outcome(Stop.HANDED_OVER)


@entry
def _charge(by_arc: Lines, prices: Array, charge: Array, size: Array) -> None:
    for arc in range(len(charge)):
        total = terms = 0.0
        for position in range(np.uint64(by_arc.start[arc]), np.uint64(by_arc.start[arc + 1])):
            term = by_arc.value[position] * prices[by_arc.place[position]]
            total, terms = total + term, terms + abs(term)
        charge[arc], size[arc] = total, terms


@entry
def _add_use(by_arc: Lines, flow: Array, use: Array) -> None:
    for arc in range(len(flow)):
        if flow[arc]:
            add_line(by_arc, arc, flow[arc], use)
