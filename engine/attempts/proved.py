"""One solve, which hands back nothing that has not been proved."""

import math
from collections.abc import Iterator

import numpy as np

from netpivot.engine.attempts.answers import Attempt, Candidate
from netpivot.engine.attempts.candidates import candidates
from netpivot.engine.attempts.rounding import absorption_message, change_of_supply, loosened, rebalanced
from netpivot.engine.core.run import Run
from netpivot.engine.model.model import Model
from netpivot.engine.model.standard_form import Overflow
from netpivot.engine.proof.quick import is_proved_quickly
from netpivot.engine.proof.verify import verify
from netpivot.engine.solution import Solution, SolverError, Status
from netpivot.instances.arrays import EXACT_IN_FLOAT
from netpivot.instances.facts import closed, dearest, is_exact, origin
from netpivot.instances.limits import LARGEST
from netpivot.instances.network import Network

MOST_RESERVES = 4  # ill-conditioned answers, after which a sharper one is no longer looked for


def solve_in(run: Run, network: Network, earlier: Solution | None = None) -> Solution:
    """One solve, on a clock and counters that may be shared with others."""
    run.method = run.start = run.pricing = ""
    solution = _solve_within_rounding(run, closed(network), earlier)
    vars(solution)["network"] = network
    return in_the_files_terms(solution)


def in_the_files_terms(solution: Solution) -> Solution:
    """For an MPS file, the reason that there is no optimum names its rows and columns."""
    if (model := origin(network := solution.network).model) is not None and (proof := solution.certificate) is not None:
        from netpivot.engine.proof.in_model import InModel

        vars(solution)["message"] = InModel(closed(network), model).reason(proof)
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
            if not _has_large_floats(network):
                raise
    if 0 < dearest(network) < 1 / LARGEST:
        return _solve_scaled_up(run, network, -math.frexp(dearest(network))[1])
    return _first_proved(network, candidates(run, network, earlier))


def _first_proved(network: Network, answers: Iterator[Candidate]) -> Solution:
    """One whose objective turns on the last digits of the supplies is kept in reserve, in case a later is sharper."""
    failure, sign, reserves = "", 1 if network.sense == "min" else -1, list[Solution]()
    for answer in answers:
        if isinstance(answer, SolverError):
            failure = failure or str(answer)
        elif answer.status == Status.LIMIT:
            if not reserves:
                return answer
            break
        elif not (report := verify(network, answer)):
            failure = failure or f"{answer.status}, but {report}"
        elif not report._is_ill_conditioned:
            return answer
        elif len(reserves := [*reserves, answer]) == MOST_RESERVES:
            break
    if not reserves:
        raise SolverError(f"no answer passed verification; the numbers may span too many digits ({failure})")
    reserve = min(reserves, key=lambda own: sign * own.objective)
    vars(reserve)["message"] = "the model is ill-conditioned: the last digits of its supplies change the objective"
    return reserve


def _solve_scaled_up(run: Run, network: Network, bits: int) -> Solution:
    """For costs so tiny that their tolerances would underflow. A power of two changes none of their digits."""
    found = _solve(run, network.replace(cost=np.ldexp(network.cost, bits)), None)
    if found.status == Status.OPTIMAL:
        prices = {name: np.ldexp(getattr(found, name), -bits) for name in ("potential", "side_dual")}
        vars(found).update(prices, objective=math.ldexp(found.objective, -bits))
    return found


def _solve_exactly(run: Run, network: Network, earlier: Solution | None) -> Solution:
    solution = Attempt(run, network, earlier, Model(network, exact=True)).solve()
    if solution.status == Status.LIMIT or is_proved_quickly(solution, run.device.threads):
        return solution
    if report := verify(network, solution):
        return solution
    if solution.status == Status.UNBOUNDED:
        raise Overflow("a negative cycle is limited only by bounds that add up to more than 2**61")
    raise SolverError(f"the answer is {report}")


def _has_large_floats(network: Network) -> bool:
    """Floats such as a capacity of 1e30 pass for whole until they overflow. Then the data is decimal."""
    capacity = network.capacity
    is_wide = capacity.dtype.kind == "f" and bool(((capacity > EXACT_IN_FLOAT) & (capacity < np.inf)).any())
    return is_wide or network.cost.dtype.kind == "f"
