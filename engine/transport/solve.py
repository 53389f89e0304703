"""`transport` and `assignment`, the ways in."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any, TypedDict, Unpack, overload

import numpy as np

from netpivot.engine.core.control import without_waiting
from netpivot.engine.core.options import DeviceName, Options
from netpivot.engine.core.run import Progress, Run
from netpivot.engine.solution import SolverError, Status
from netpivot.engine.transport.dense import basis_of, solve_dense
from netpivot.engine.transport.listed import solve_listed
from netpivot.engine.transport.matching import MOST_PAIRS, small_matching
from netpivot.engine.transport.plan import Plan
from netpivot.engine.transport.points import solve_points
from netpivot.engine.transport.stack import match_each, solve_small
from netpivot.engine.transport.unmatched import as_full_assignment, with_unmatched
from netpivot.instances.arrays import EXACT_IN_FLOAT
from netpivot.instances.distances import Distances
from netpivot.instances.errors import InputError, located
from netpivot.instances.foreign import on_device
from netpivot.instances.network import Sense
from netpivot.instances.transport_problem import (
    Listed,
    TransportProblem,
    assignment_problem,
    check_costs,
    check_weights,
    transport_problem,
)
from netpivot.kernels.device import DeviceError
from netpivot.kernels.jit import seconds_compiling

SMALL_NODES = 256  # rows and columns together, up to which one compiled call is faster
STACKED_NODES = 400  # likewise for each matrix of a stack
INTERPRETED_NODES = 200  # up to which the interpreter ends a solve sooner than the compiler could begin it
Matrix = np.ndarray[tuple[int, int], Any]  # which type checkers also take an array of unknown shape for
Stack = np.ndarray[tuple[int, int, int], Any] | Sequence[Sequence[Sequence[float]]]


class _Keywords(TypedDict, total=False):
    sense: Sense
    device: DeviceName
    warm_start: Plan | None
    time_limit: float | None


class _PartialKeywords(_Keywords, total=False):
    partial: float | None


@overload
def transport(a: object, b: object, cost: Matrix, **options: Unpack[_PartialKeywords]) -> Plan: ...
@overload
def transport(a: object, b: object, cost: Stack, **options: Unpack[_PartialKeywords]) -> list[Plan]: ...  # type: ignore[overload-overlap]
@overload
def transport(a: object, b: object, cost: object, **options: Unpack[_PartialKeywords]) -> Plan: ...
def transport(
    a: object, b: object, cost: object, *, sense: Sense = "min", partial: float | None = None,
    device: DeviceName = "auto", warm_start: Plan | None = None, time_limit: float | None = None,
) -> Plan | list[Plan]:  # fmt: skip
    """The cheapest Plan for moving the weights `a`, of the rows, onto the weights `b`, of the columns.

    cost: a dense or sparse matrix, or Distances. A missing entry or an infinite cost forbids the pair. A stack of
    dense matrices gives a list of plans, and `a` and `b` may then have a row for each.
    sense: "max" for the dearest.
    partial: the amount to move, where that is not all. The totals of `a` and `b` may then differ.
    device: "cpu", or "gpu" to insist on one.
    warm_start: an earlier plan of the same shape, with other weights or costs.
    time_limit: seconds, after which the status is "limit".
    """
    problem = transport_problem(a, b, cost, sense, partial)
    return solve_transport(problem, device, warm_start, time_limit, resident=on_device(cost))


@overload
def assignment(cost: Matrix, unmatched: float | None = None, **options: Unpack[_Keywords]) -> Plan: ...
@overload
def assignment(cost: Stack, unmatched: float | None = None, **options: Unpack[_Keywords]) -> list[Plan]: ...  # type: ignore[overload-overlap]
@overload
def assignment(cost: object, unmatched: float | None = None, **options: Unpack[_Keywords]) -> Plan: ...
def assignment(
    cost: Any, unmatched: float | None = None, *, sense: Sense = "min", device: DeviceName = "auto",
    warm_start: Plan | None = None, time_limit: float | None = None,
) -> Plan | list[Plan]:  # fmt: skip
    """The cheapest Plan that gives every row a column of its own, or every column a row if they are fewer.

    unmatched: lets any row or column go without a partner. Each one that does adds this to the objective, so a pair
    is made only if it costs at most twice as much.

    The other arguments are those of `transport`.
    """
    is_plain = warm_start is time_limit is None and device in ("auto", "cpu")
    is_checked = unmatched is None or (type(unmatched) in (float, int) and abs(unmatched) < EXACT_IN_FLOAT)
    is_ready = is_plain and is_checked and type(cost) is np.ndarray and cost.ndim == 2 and sense in ("min", "max")
    if is_ready:
        plan = small_matching(cost, 1 if sense == "min" else -1, math.inf if unmatched is None else float(unmatched))
        if plan is not None:
            return plan
    problem = assignment_problem(cost, sense, unmatched)
    if not is_ready and isinstance(problem.cost, np.ndarray) and 0 < math.prod(problem.cost.shape[-2:]) <= MOST_PAIRS:
        if problem.cost.ndim == 3 and device != "gpu":
            return _solve_each(problem, Options(device=device, time_limit=time_limit), warm_start, match_each)
        if is_plain and (plan := match_each(problem)[0]):
            return plan
    return solve_transport(problem, device, warm_start, time_limit, resident=on_device(cost))


def solve_transport(
    problem: TransportProblem, device: str = "auto", warm_start: Plan | None = None, time_limit: float | None = None,
    progress: Callable[[Progress], object] | None = None, most_pivots: float = math.inf, resident: Any = None,
) -> Any:  # fmt: skip
    """`resident` is the matrix as an array that is on a GPU already."""
    if len(shape := problem.cost.shape) == 3:
        at_once = solve_small if _suits_one_call(problem, STACKED_NODES) and device != "gpu" else None
        return _solve_each(problem, Options(device=device, time_limit=time_limit), warm_start, at_once)
    if (full := as_full_assignment(problem)) is not None:
        plan = solve_transport(full, device, warm_start, time_limit, progress, most_pivots, resident)
        return with_unmatched(plan, problem)
    with without_waiting("transport", sum(shape) <= INTERPRETED_NODES and time_limit is None):
        return _solve_one(problem, device, warm_start, time_limit, progress, most_pivots, resident)


def _solve_one(
    problem: TransportProblem, device: str, warm_start: Plan | None, time_limit: float | None,
    progress: Callable[[Progress], object] | None, most_pivots: float, resident: Any,
) -> Plan:  # fmt: skip
    shape, is_matrix = problem.cost.shape, isinstance(problem.cost, np.ndarray)
    is_plain = warm_start is time_limit is None and device in ("auto", "cpu") and most_pivots == math.inf
    if is_plain and is_matrix and _suits_one_call(problem, SMALL_NODES) and (plan := solve_small(problem)[0]):
        return plan
    if warm_start is not None and not isinstance(warm_start, Plan):
        raise InputError(f"warm_start must be a Plan, not {type(warm_start).__name__}")
    if warm_start is not None and warm_start.shape != shape:
        raise InputError(f"warm_start needs the shape {shape}, but it solved {warm_start.shape}")
    resumes = warm_start is not None and warm_start.status == Status.LIMIT
    try:
        run = Run(Options(device=device, time_limit=time_limit), progress, resumes=resumes)
    except DeviceError as error:
        raise InputError(str(error)) from None
    try:
        if min(shape) and is_matrix:
            return solve_dense(problem, run, basis_of(warm_start), most_pivots, resident)
        if min(shape) and isinstance(problem.cost, Distances):
            return solve_points(problem, run, warm_start, most_pivots)
        check_weights(problem)
        none = np.empty(0, np.int64)
        check_costs(pairs := problem.cost if min(shape) else Listed(none, none, none, shape), problem.sign)
        return solve_listed(problem, pairs, run, warm_start and warm_start._basis)
    except DeviceError as error:
        raise SolverError(str(error)) from error
    finally:
        run.device.release()


def _suits_one_call(problem: TransportProblem, most_nodes: int) -> bool:
    rows, columns = problem.cost.shape[-2:]
    return rows * columns > 0 and rows + columns <= most_nodes and problem.unmatched is None


def _solve_each(
    problem: TransportProblem,
    options: Options,
    warm_start: Plan | None,
    at_once: Callable[..., list[Plan | None]] | None,
) -> list[Plan]:
    """Those that `at_once` leaves are solved one by one. The time limit is for the whole stack."""
    if warm_start is not None:
        raise InputError("a stack of matrices takes no warm_start")
    started = time.perf_counter() - seconds_compiling()
    plans: list[Any] = at_once(problem, options.time_limit) if at_once else [None] * len(problem.cost)
    for index in (index for index, plan in enumerate(plans) if plan is None):
        left = options.time_limit and max(0, options.time_limit - (time.perf_counter() - seconds_compiling() - started))
        with located(f"problem {index}"):
            plans[index] = solve_transport(problem.member(index), options.device, time_limit=left)
    return plans
