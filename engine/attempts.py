"""One solve: run a method, and hand back nothing that has not been proved."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from netpivot.engine.core.control import Method, Outcome, Run, TimeUp
from netpivot.engine.methods import first_method, repair_methods
from netpivot.engine.prepare.rounding import absorption_message, change_of_supply, loosened, rebalanced
from netpivot.engine.prepare.standard_form import Overflow
from netpivot.engine.prepare.tiers import minimize_exactly, minimize_in_tiers
from netpivot.engine.proof.diagnosis import why_infeasible, why_unbounded
from netpivot.engine.proof.verify import verify
from netpivot.engine.solution import Certificate, Solution, SolverError, Stats, Status
from netpivot.instances.arrays import EXACT_IN_FLOAT, Array, extremes
from netpivot.instances.facts import closed, is_exact
from netpivot.instances.network import Network
from netpivot.instances.side import SideConstraint, SideConstraints


def solve_in(run: Run, network: Network, earlier: Solution | None = None) -> Solution:
    """One solve, on a clock and counters that may be shared with others."""
    solution = _solve_within_rounding(run, closed(network), earlier)
    vars(solution)["network"] = network
    return solution


def _solve_within_rounding(run: Run, network: Network, earlier: Solution | None) -> Solution:
    balanced = rebalanced(network)
    solution = _solve(run, balanced, earlier)
    change = None if balanced is network else balanced.supply - network.supply
    if solution.status == Status.INFEASIBLE and (loose := loosened(network)) is not None:
        message, solution, change = solution.message, _solve(run, loose, solution), None
        if solution.status == Status.INFEASIBLE:  # its certificate holds for the narrower ranges too
            vars(solution)["message"] = message
        elif solution.status != Status.LIMIT:
            change = change_of_supply(
                network, solution.flow if solution.certificate is None else solution.certificate.flow
            )
    if change is not None and solution.status in (Status.OPTIMAL, Status.UNBOUNDED):
        message = "; ".join(filter(None, [solution.message, absorption_message(network, change)]))
        vars(solution).update(shortfall=change, message=message)
    return solution


def _solve(run: Run, network: Network, earlier: Solution | None) -> Solution:
    if is_exact(network):
        try:
            return _solve_exactly(run, network, earlier)
        except Overflow:
            if not _has_inexact_capacity(network):
                raise
    failure = ""
    for attempt, method in enumerate(_float_methods(run, network, earlier)):
        try:
            solution = _attempt(run, network, method, earlier, exact=False, two_cycles=attempt == 0)
        except SolverError as error:
            failure = failure or str(error)
            continue
        if solution.status == Status.LIMIT or (report := verify(network, solution)):
            return solution
        failure = failure or f"{solution.status}, but {report}"
    raise SolverError(f"no answer passed verification; the numbers may span too many digits ({failure})")


def _solve_exactly(run: Run, network: Network, earlier: Solution | None) -> Solution:
    method = first_method(network, run, earlier, exact=True)
    solution = _attempt(run, network, method, earlier, exact=True, two_cycles=False)
    if solution.status == Status.UNBOUNDED and not verify(network, solution):
        raise Overflow("a negative cycle is limited only by bounds that add up to more than 2**61")
    return solution


def _has_inexact_capacity(network: Network) -> bool:
    """Whether a capacity is a float such as 1e30. It passes for whole until it binds; then the data is decimal."""
    capacity = network.capacity
    return capacity.dtype.kind == "f" and bool(((capacity > EXACT_IN_FLOAT) & (capacity < np.inf)).any())


def _float_methods(run: Run, network: Network, earlier: Solution | None) -> Iterator[Method]:
    if isinstance(network.side, SideConstraints):
        from netpivot.engine.rows.choice import methods_for_rows

        yield from methods_for_rows(network, run, earlier)
        return
    yield first_method(network, run, earlier)
    yield from repair_methods(network, run)


def _attempt(
    run: Run, network: Network, method: Method, earlier: Solution | None, exact: bool, two_cycles: bool
) -> Solution:
    sense = 1 if network.sense == "min" else -1
    cost = network.cost if exact else network.cost.astype(np.float64, copy=False)
    cost = cost if sense > 0 else -cost
    try:
        if isinstance(network.side, SideConstraint):
            from netpivot.engine.side.relaxation import Relaxation
            from netpivot.engine.side.search import PriceSearch

            guess = earlier.side_dual if earlier is not None and earlier.status == Status.OPTIMAL else 0.0
            guess = 0.0 if np.ndim(guess) else guess
            outcome = PriceSearch(Relaxation(method, network, cost), run).solve(sense * guess, two_cycles)
        else:
            outcome = (minimize_exactly if exact else minimize_in_tiers)(method, network, cost)
    except TimeUp:
        outcome = Outcome(Status.LIMIT)
    fields = _results(network, outcome, sense, run)
    return Solution(network, outcome.status, **fields, _basis=method.save(), stats=_stats(run, method))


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
    if flow.dtype.kind == cost.dtype.kind == "i":
        reach = max(map(abs, map(int, extremes(cost)))) * max(map(abs, map(int, extremes(flow))))
        if reach * len(flow) < 2**63:
            return int(np.einsum("i,i", cost, flow))
    used = np.flatnonzero(flow != 0)
    cost, flow = cost[used], flow[used]
    terms = cost.astype(np.float64) * flow
    if flow.dtype.kind == "f":
        return float(terms.sum())
    kind = np.int64 if np.abs(terms).sum() < 2**62 else object
    return int((cost.astype(np.int64).astype(kind) * flow.astype(kind)).sum())


def _stats(run: Run, method: Method) -> Stats:
    device = run.device
    return Stats(
        iterations=run.phases.total(),
        seconds=run.seconds,
        device=device.name,
        device_reason=device.reason,
        method=method.name,
        pivot="double" if run.options.pivot == "double" else "single",
        pricing=run.pricing,
        warm=method.warm,
        start=getattr(method, "start", ""),
        rounds=device.rounds,
        scan_seconds=device.seconds,
        pivots=dict(run.pivots),
        phases=dict(run.phases),
        step_seconds=dict(run.step_seconds),
    )
