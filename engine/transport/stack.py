"""Small matrices, one or a stack of them, go through one compiled loop. Large stacks are shared among threads."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from netpivot.engine.core.control import core_count, scan_threads
from netpivot.engine.simplex.transport.sifting import PIVOT_WORK
from netpivot.engine.simplex.transport.small import make_results, solve_stack
from netpivot.engine.solution import StageReport, Stats
from netpivot.engine.transport.dense import METHOD, REASON, make_plan
from netpivot.engine.transport.matching import small_matching
from netpivot.engine.transport.plan import Plan
from netpivot.instances.arrays import frozen
from netpivot.instances.transport_problem import TransportProblem
from netpivot.kernels.jit import seconds_compiling

NODES_IN_A_CALL = 1 << 13  # some tens of milliseconds, between which Ctrl-C and the time limit are heard
THREADED_PAIRS = 4096  # a smaller matching spends so much of its time in Python that threads would only queue


def solve_small(problem: TransportProblem, time_limit: float | None = None) -> list[Plan | None]:
    """None for each problem that has no plain optimum, or that the time did not allow."""
    started, cost = time.perf_counter() - seconds_compiling(), problem.cost
    stack = frozen(cost.astype(np.float64, copy=False) if cost.ndim == 3 else cost.astype(np.float64, copy=False)[None])
    count, rows, columns = stack.shape
    a, b = (frozen(own.astype(np.float64, copy=False)).reshape(-1, own.shape[-1]) for own in problem[:2])
    results = make_results(count, rows, columns)
    moved = math.nan if problem.partial is None else float(problem.partial)
    solve = partial(
        solve_stack, a, b, stack, float(problem.sign), moved, problem.tolerance, problem.has_whole_costs, results
    )
    results.facts[:] = -1
    _in_parts(solve, stack.shape, time_limit, True)
    seconds, plans = (time.perf_counter() - seconds_compiling() - started) / max(count, 1), []
    for index, (used, pivots, rounds, total, unit) in enumerate(results.facts.tolist()):
        plan = None
        if used >= 0 and (unit == 1 or not problem.has_whole_amounts):
            member = problem.member(index) if cost.ndim == 3 else problem
            plan = make_plan(member, results.pairs[index, :, : int(used)], results.prices[index], total, unit)
            vars(plan)["stats"] = partial(_stats, int(pivots), int(rounds), rows * columns, seconds)
        plans.append(plan)
    return plans


def match_each(problem: TransportProblem, time_limit: float | None = None) -> list[Plan | None]:
    """The same for small assignments."""
    stack, left = problem.cost.reshape(-1, *problem.cost.shape[-2:]), problem.unmatched
    plans: list[Plan | None] = [None] * len(stack)

    def solve(first: int, last: int) -> None:
        for index in range(first, last):
            plans[index] = small_matching(stack[index], problem.sign, math.inf if left is None else float(left))

    if len(stack) > 1:
        small_matching(np.ones((1, 1)), 1)  # any compiling is done here, where the clock knows of it
    _in_parts(solve, stack.shape, time_limit, stack[:1].size >= THREADED_PAIRS)
    return plans


def _in_parts(
    solve: Callable[[int, int], None], shape: tuple[int, ...], time_limit: float | None, is_threaded: bool
) -> None:
    """Call it for ranges of the stack, until the time is up."""
    count, step = shape[0], max(1, NODES_IN_A_CALL // (shape[1] + shape[2]))
    if count <= step and time_limit is None:
        solve(0, count)
        return
    solve(0, 0)  # any compiling is done here, where the clock knows of it
    deadline = time.perf_counter() + (math.inf if time_limit is None else time_limit)
    with ThreadPoolExecutor((scan_threads.get() or core_count()) if is_threaded else 1) as pool:
        firsts = range(0, count, step)
        list(pool.map(lambda at: solve(at, min(at + step, count) if time.perf_counter() < deadline else at), firsts))


def _stats(pivots: int, rounds: int, pairs: int, seconds: float) -> Stats:
    stage = StageReport(METHOD, REASON, PIVOT_WORK * pivots + rounds * pairs // 2, seconds, "optimal")
    return Stats(
        pivots, seconds, "cpu", "the matrix is too small to repay a GPU", METHOD, pricing="sifting", rounds=rounds,
        phases={"optimality": pivots}, start="cold", route=(stage,),
    )  # fmt: skip
