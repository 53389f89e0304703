"""A matrix or two sets of points, from the checked problem to the plan."""

import math
from typing import Any

import numpy as np

from netpivot.engine.attempts.answers import total_cost
from netpivot.engine.core.outcome import Stop
from netpivot.engine.core.run import Run, TimeUp
from netpivot.engine.core.tree import ROOT
from netpivot.engine.simplex.transport.amounts import set_supplies
from netpivot.engine.simplex.transport.costs import for_kernels
from netpivot.engine.simplex.transport.sifting import TransportSifting
from netpivot.engine.simplex.transport.workspace import (
    BLURRED,
    BYPASS,
    INFEASIBLE,
    POOLED,
    UNIT,
    Buffers,
    TransportBasis,
    allocate,
    view,
)
from netpivot.engine.solution import Status
from netpivot.engine.transport.careful import finish_carefully
from netpivot.engine.transport.plan import Plan, why_infeasible
from netpivot.instances.arrays import EXACT_IN_FLOAT, Array, frozen
from netpivot.instances.errors import InputError
from netpivot.instances.limits import LARGEST
from netpivot.instances.transport_problem import TransportProblem, check_weights, is_forbidden, plain_costs, totals
from netpivot.kernels.pair_scanner import PairScanner
from netpivot.kernels.pairs import Costs, Points

METHOD = "transport simplex"
REASON = "the costs are a matrix or distances, which are priced without being listed as arcs"


def solve_dense(
    problem: TransportProblem, run: Run, earlier: TransportBasis | None, most_pivots: float, resident: Any = None
) -> Plan:
    """`resident` is the matrix as an array that is on a GPU already."""
    shape, sifting = problem.cost.shape, None
    buffers, report = with_supplies(problem), run.begin(METHOD, REASON)
    try:
        with run.charging(report):
            costs, lowest = _checked_costs(problem, run)
            sifting = TransportSifting(
                buffers, costs, run, lowest=lowest, resident=None if lowest is None else resident
            )
            stage = run.finish(sifting.solve(problem.has_whole_costs, earlier, most_pivots))
        if stage == INFEASIBLE:
            is_in, rows, report.outcome = sifting.state.is_in != 0, shape[0], "infeasible"
            message = why_infeasible(problem, np.append(~is_in[1 : rows + 1], is_in[rows + 2 : -1]))
            plan = Plan(Status.INFEASIBLE, shape, message=message)
        elif stage == BLURRED or (problem.has_whole_amounts and max(totals(problem)) > EXACT_IN_FLOAT):
            report.outcome = str(Stop.HANDED_OVER)
            plan = finish_carefully(problem, sifting.scanner.lookups, _pairs_found(buffers), run)
        else:
            plan, report.outcome = _read_plan(problem, sifting), "optimal"
    except TimeUp:
        is_late = run.phases.total() <= most_pivots
        limit = f"the time limit of {run.options.time_limit:g} s" if is_late else f"the limit of {most_pivots} pivots"
        reached = (sifting and sifting.reached()) or earlier
        reached = reached if is_late else TransportBasis(view(buffers).potential.copy())
        plan = Plan(Status.LIMIT, shape, message=f"stopped at {limit}", _basis=reached)
    run.method, run.pricing, run.start = METHOD, "sifting", "" if sifting is None else sifting.start
    run.warm = run.start == "warm"
    vars(plan)["stats"] = run.stats()
    return plan


def with_supplies(problem: TransportProblem) -> Buffers:
    check_weights(problem)
    buffers = allocate(*problem.cost.shape)
    moved = math.nan if problem.partial is None else float(problem.partial)
    a, b = (frozen(weights.astype(np.float64, copy=False)) for weights in problem[:2])
    if not set_supplies(buffers, a, b, moved, 2 * problem.tolerance):
        raise InputError("the weights' totals are at the edge of what floating point can hold; rescale them")
    if problem.unmatched is not None:  # one more unit keeps the bypass in use, so that it binds the prices
        state = view(buffers)
        state.levels[BYPASS] = -2.0 * problem.sign * problem.unmatched
        state.supply[[buffers.rows + 1, -1]] += 1, -1
    return buffers


def _checked_costs(problem: TransportProblem, run: Run) -> tuple[Costs, Array | None]:
    """Also each row's lowest cost, if checking has shown it."""
    cost, sign, shape = problem.cost, problem.sign, problem.cost.shape
    if problem.has_whole_costs and is_forbidden(np.array([cost.min(), cost.max()]), sign).any():
        cost = plain_costs(cost, sign)
    scanner = PairScanner(run.device, costs := for_kernels(cost, float(sign)), shape, lambda: None)
    if isinstance(costs, Points):
        return costs, None
    lowest = scanner.survey(LARGEST)
    return for_kernels(plain_costs(cost, sign), float(sign)) if lowest is None else costs, lowest


def basis_of(plan: Plan | None) -> TransportBasis | None:
    if plan is not None and isinstance(plan._basis, TransportBasis):
        return plan._basis
    if plan is None or plan.status != Status.OPTIMAL:
        return None
    potential = np.concatenate([[0], plan.row_price, [0], -plan.column_price, [0]]).astype(float)
    return TransportBasis(plan._sign * potential)


def _pairs_found(buffers: Buffers) -> Array:
    """Those of the tree and the pool, as `row * columns + column`."""
    state, rows, columns = view(buffers), buffers.rows, buffers.columns
    linked = np.flatnonzero(state.tree.parent != ROOT)
    one = np.append(linked, state.pool.tail[: state.counts[POOLED]])
    other = np.append(state.tree.parent[linked], state.pool.head[: state.counts[POOLED]]).astype(np.int64)
    row, column = np.minimum(one, other) - 1, np.maximum(one, other) - rows - 2
    return (row * columns + column)[(row < rows) & (column < columns)]


def _read_plan(problem: TransportProblem, sifting: TransportSifting) -> Plan:
    state, buffers, prices = sifting.state, sifting.buffers, np.empty(sum(problem.cost.shape))
    *pairs, total = sifting.read(prices)
    plan = make_plan(problem, pairs, prices, total, state.levels.item(UNIT))
    potential = np.concatenate([[0], prices[: buffers.rows], [0], -prices[buffers.rows :], [0]])
    if state.supply[spare := buffers.rows + 1]:
        potential[spare] = -problem.sign * (problem.unmatched or 0)
        potential[-1] = potential[spare] + state.potential[-1] - state.potential[spare]
    vars(plan)["_basis"] = TransportBasis(potential, state.tree.parent.copy())
    return plan


def make_plan(problem: TransportProblem, pairs: Any, prices: Array, total: float, unit: float) -> Plan:
    """From what `read_pairs` and `read_prices` give."""
    (rows, columns, units), height, sign = pairs, len(problem.a), problem.sign
    objective: Any = sign * total * unit + 0.0
    prices = prices if sign > 0 else 0 - prices
    is_whole = problem.has_whole_amounts and problem.has_whole_costs
    if is_whole:
        objective, prices = total_cost(problem.cost[rows, columns], units), prices.astype(np.int64)
    if problem.unmatched is not None:
        objective += (int if is_whole else float)(problem.unmatched) * (len(prices) - 2 * len(rows))
    plan = object.__new__(Plan)  # its constructor would take as long as a small solve
    vars(plan).update(
        status=Status.OPTIMAL, shape=(height, len(problem.b)), objective=objective, rows=rows, columns=columns,
        amounts=units if problem.has_whole_amounts else units * unit, row_price=prices[:height],
        column_price=prices[height:], _sign=sign,
    )  # fmt: skip
    return plan
