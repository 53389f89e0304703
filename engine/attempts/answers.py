"""One run of a route, as a `Solution` that has yet to be proved."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from netpivot.engine.core.outcome import Outcome, Steps
from netpivot.engine.core.run import Run, TimeUp
from netpivot.engine.model.folding import Folding
from netpivot.engine.model.model import Model, Problem
from netpivot.engine.model.state import State
from netpivot.engine.model.tiers import minimize_exactly, minimize_in_tiers
from netpivot.engine.proof.diagnosis import why_infeasible, why_unbounded
from netpivot.engine.route.features import Care
from netpivot.engine.route.route import Route
from netpivot.engine.route.rules import FORCED_STARTS, relaxed_rows
from netpivot.engine.solution import Certificate, Solution, SolverError, Status
from netpivot.instances.arrays import Array, largest_size
from netpivot.instances.facts import has_same_arcs
from netpivot.instances.network import Network
from netpivot.instances.side import SideConstraint, SideConstraints, rows_of

Candidate = Solution | SolverError


class Attempt:
    """The network as a `model`, to which a `folding` may have led, with what can be used of an earlier solution."""

    def __init__(
        self, run: Run, network: Network, earlier: Solution | None, model: Model, folding: Folding | None = None,
        care: Care | None = None,
    ) -> None:  # fmt: skip
        self._network, self._folding, self._care = network, folding, care
        self._sense = 1 if network.sense == "min" else -1
        state = (earlier and earlier._state) or State()
        self._state = state if state.network is None or has_same_arcs(state.network, model.network) else State()
        if earlier is not None and earlier.status == Status.OPTIMAL and model.relaxed.any():
            duals = np.atleast_1d(earlier.side_dual)
            relaxed = model.relaxed if folding is None else folding.relaxed
            self._state = replace(
                self._state, multipliers=self._sense * duals[relaxed] if len(duals) == len(relaxed) else None
            )
        self._route = Route(Problem(model, network.cost), run, care)
        self._route.load(self._state)

    def has_basis(self) -> bool:
        """Whether a careful method can take up the earlier solution's, which then is of its own kind."""
        state, model = self._state, self._route.problem.model
        if self._care is not None and self._care.keeps_tree:
            return state.is_pure and state.flow is not None and (state.basis is None or state.basis.forest is None)
        return self._route.case().has_whole_basis or state.has_forest_for(model.without_rows(model.relaxed).program)

    def candidate(self) -> Candidate:
        try:
            return self.solve()
        except SolverError as error:
            return error

    def solve(self) -> Solution:
        network, run, is_exact = self._network, self._route.run, self._route.problem.model.exact
        cost = network.cost if is_exact else network.cost.astype(np.float64, copy=False)
        cost = cost if self._sense > 0 else -cost
        try:
            if isinstance(network.side, SideConstraint):  # the search takes each of its subproblems in tiers
                outcome = run.finish(self._minimize(cost, None))
            else:
                outcome = run.finish(
                    (minimize_exactly if is_exact else minimize_in_tiers)(self._minimize, network, cost)
                )
        except TimeUp:
            outcome = Outcome(Status.LIMIT)
        fields = _results(network, outcome, self._sense, run)
        return Solution(network, Status(outcome.status), **fields, _state=self._route.save(), stats=run.stats())

    def _minimize(self, cost: Array, size: Array | None) -> Steps[Outcome]:
        if (folding := self._folding) is None:
            outcome = yield from self._route.minimize(cost, size)
        else:
            size = None if size is None else size / folding.scale
            outcome = folding.restate((yield from self._route.minimize(cost / folding.scale, size)))
        if self._lacks_best_side_value(outcome):
            self._route = Route(self._route.problem, self._route.run, self._care, role="subproblem")
            outcome = yield from self._route.minimize(cost, size)
        if isinstance(side := self._network.side, SideConstraints):
            return outcome._replace(side_dual=outcome.side_dual + np.zeros(len(side)), best_side_value=None)
        return outcome._replace(side_dual=float(np.sum(outcome.side_dual)))

    def _lacks_best_side_value(self, outcome: Outcome) -> bool:
        """Only the Lagrangian search finds how near a flow can come to meeting a single side constraint."""
        is_single = isinstance(self._network.side, SideConstraint) and outcome.status == Status.INFEASIBLE
        return is_single and outcome.best_side_value is None and bool(np.any(outcome.side_dual))


def _models(network: Network, run: Run, may_relax: bool) -> Iterator[tuple[Model, Folding | None]]:
    """The first to try. If that leaves some of several side constraints to a search, then also one that does not."""
    if network.side is None:
        yield Model(network), None
        return
    rows, is_single = rows_of(network.side), isinstance(network.side, SideConstraint)
    relaxed = relaxed_rows(network, rows) & (may_relax or is_single)
    may_fold = run.options.request not in FORCED_STARTS
    if relaxed.all():
        yield Model(network, rows, relaxed), None
    elif relaxed.any():
        yield (folding := Folding(network, rows, relaxed, may_fold)).model, folding
    if len(relaxed) and not is_single:
        yield (folding := Folding(network, rows, np.zeros_like(relaxed), may_fold)).model, folding


def first_answers(run: Run, network: Network, earlier: Solution | None) -> Iterator[Candidate]:
    return (Attempt(run, network, earlier, *own).candidate() for own in _models(network, run, may_relax=True))


def careful_attempts(run: Run, network: Network, earlier: Solution | None, tolerance: float) -> Iterator[Attempt]:
    """What to try, in turn, when an answer has failed its proof. A search among several rows is only resumed."""
    for model, folding in _models(network, run, may_relax=earlier is not None):
        if (inner := model.without_rows(model.relaxed)).is_pure:
            yield Attempt(run, network, earlier, model, folding, Care(tolerance, keeps_tree=True))
        yield Attempt(run, network, earlier, model, folding, Care(tolerance))
        if (unit := inner.program.unit) is not None:  # scaling has loosened the tolerance at some nodes
            yield Attempt(run, network, earlier, model, folding, Care(tolerance * float(unit.min())))
            unscaled = Model(model.network, model.rows, model.relaxed, scaled=False)
            yield Attempt(run, network, earlier, unscaled, folding, Care(tolerance))


def amended(solution: Solution, **changes: Any) -> Solution:
    """Unlike `dataclasses.replace`, it reads no field, and so takes a solution of any status."""
    return type(solution)(**vars(solution) | changes)


def restated(network: Network, found: Solution, **changes: Any) -> Solution:
    """An answer for a nearby problem, as one for this network."""
    if found.network is network and not changes:
        return found
    fields: dict[str, Any] = {**vars(found), "network": network, **changes}
    if found.status == Status.OPTIMAL:
        fields["flow"] = np.clip(fields["flow"], network.lower, network.capacity) + 0.0
        fields["objective"] = total_cost(network.cost, fields["flow"])
    return Solution(**fields)


def _results(network: Network, outcome: Outcome, sense: int, run: Run) -> dict[str, Any]:
    if outcome.status == Status.LIMIT:
        return {"message": f"stopped at the time limit of {run.options.time_limit:g} s"}
    if outcome.status == Status.INFEASIBLE:
        return {
            "message": why_infeasible(network, outcome.potential, outcome.side_dual, outcome.best_side_value),
            "certificate": Certificate(outcome.potential, outcome.side_dual),
            "best_side_value": outcome.best_side_value,
        }
    flow = outcome.flow
    if flow.dtype.kind == "f":
        flow = np.clip(flow, network.lower, network.capacity) + 0.0
    if outcome.status == Status.UNBOUNDED:
        return {"message": why_unbounded(network, outcome.ray), "certificate": Certificate(flow=flow, ray=outcome.ray)}
    return {
        "objective": total_cost(network.cost, flow),
        "flow": flow,
        "potential": sense * outcome.potential + 0,
        "side_dual": sense * outcome.side_dual + 0.0,
    }


def total_cost(cost: Array, flow: Array) -> int | float:
    """Exact for a flow in integers, however large."""
    if flow.dtype.kind == cost.dtype.kind == "i" and largest_size(cost) * largest_size(flow) * len(flow) < 2**63:
        return int(np.einsum("i,i", cost, flow))
    used = np.flatnonzero(flow != 0)
    cost, flow = cost[used], flow[used]
    terms = cost.astype(np.float64) * flow
    if flow.dtype.kind == "f":
        return float(terms.sum())
    kind = np.int64 if np.abs(terms).sum() < 2**62 else object
    return int((cost.astype(np.int64).astype(kind) * flow.astype(kind)).sum())
