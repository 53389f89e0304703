"""A price for going without a partner that is so high that every pair is worth making.

That is an ordinary assignment, and is solved as one. The price would otherwise dwarf the costs, and blur them.
"""

import dataclasses

import numpy as np

from netpivot.engine.solution import Status
from netpivot.engine.transport.plan import Plan
from netpivot.instances.distances import Distances
from netpivot.instances.limits import LARGEST
from netpivot.instances.transport_problem import Listed, TransportProblem, is_forbidden

_ROUNDING = 1 + 1e-9  # the most that a computed cost can exceed its bound by


def as_full_assignment(problem: TransportProblem) -> TransportProblem | None:
    (rows, columns), cost, sign = problem.cost.shape, problem.cost, problem.sign
    if problem.unmatched is None or isinstance(cost, Listed) or not rows * columns:
        return None
    if isinstance(cost, Distances):
        dearest = _farthest(cost) if sign > 0 else 0.0
    elif is_forbidden(worst := np.array([cost.max() if sign > 0 else cost.min()]), sign)[0]:
        return None
    else:
        dearest = sign * worst.item()
    if not max(dearest * _ROUNDING, dearest / _ROUNDING) < min(2 * sign * problem.unmatched, LARGEST):
        return None
    return problem._replace(partial=None if rows == columns else min(rows, columns), unmatched=None)


def _farthest(cost: Distances) -> float:
    """No distance is greater."""
    sides = np.ptp(np.concatenate([cost.x, cost.y]), axis=0)
    return 2.0 if cost.metric == "cosine" else float(sides @ sides if cost.metric == "sqeuclidean" else sides.sum())


def with_unmatched(plan: Plan, problem: TransportProblem) -> Plan:
    """That assignment's plan, with the prices and the objective that the problem itself has."""
    if plan.status != Status.OPTIMAL:
        return plan
    (rows, columns), sign, kind = plan.shape, problem.sign, int if problem.has_whole_costs else float
    price = kind(problem.unmatched or 0)
    u, v = (own.astype(kind) for own in (plan.row_price, plan.column_price))
    least_rise = (sign * u).max().item() - sign * price
    most_rise = sign * price - (sign * v).max().item()
    rise = least_rise if rows > columns else most_rise if rows < columns else min(max(least_rise, 0), most_rise)
    objective = plan.objective + price * abs(rows - columns)
    return dataclasses.replace(plan, objective=objective, row_price=u - sign * rise, column_price=v + sign * rise)
