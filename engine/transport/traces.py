"""Weights too small for the grid of amounts, such as the tails of a Gaussian, put back into a plan."""

import dataclasses

import numpy as np

from netpivot.engine.transport.plan import Plan
from netpivot.instances.arrays import Array
from netpivot.instances.transport_problem import Listed, TransportProblem

_TRACE = 1e-9  # of the total: the grid holds a larger weight to nine digits or more
_BLOCK = 1 << 20  # pairs at a time


def with_traces(plan: Plan, problem: TransportProblem) -> Plan:
    """For a minimum that moves everything, on a matrix or on listed pairs.

    A row or column that has no pair gets its best one by the prices. Each tiny row then adds up to its own weight.
    """
    a, b, cost = problem[:3]
    is_trace = (a > 0) & (a < _TRACE * a.sum())
    if not (is_trace.any() or ((b > 0) & (b < _TRACE * b.sum())).any()):
        return plan
    u, v = plan.row_price.astype(float), plan.column_price.astype(float)
    flipped = Listed(cost.columns, cost.rows, cost.values, cost.shape[::-1]) if isinstance(cost, Listed) else cost.T
    unmet, senders = _attach(flipped, np.setdiff1d(np.flatnonzero(b), plan.columns), v, np.where(a > 0, u, -np.inf))
    rows, columns = np.append(plan.rows, senders), np.append(plan.columns, unmet)
    unsent, takers = _attach(cost, np.setdiff1d(np.flatnonzero(a), rows), u, np.where(b > 0, v, -np.inf))
    rows, columns = np.append(rows, unsent), np.append(columns, takers)
    _attach(flipped, np.flatnonzero(b == 0), v, u)  # those without weight must stay below the new prices
    _attach(cost, np.flatnonzero(a == 0), u, v)
    amounts, own = np.concatenate([plan.amounts, b[unmet], a[unsent]]), is_trace[rows]
    amounts[own] = a[rows[own]] * (amounts[own] / np.bincount(rows, amounts, len(a))[rows[own]])
    order = np.lexsort((columns, rows))
    return dataclasses.replace(
        plan, rows=rows[order], columns=columns[order], amounts=amounts[order], row_price=u, column_price=v
    )


def _attach(cost: Array | Listed, rows: Array, row_price: Array, column_price: Array) -> tuple[Array, Array]:
    """Give these rows the highest prices that they can have. Returns those that may pair at all, and with whom."""
    if isinstance(cost, Listed):
        own = np.flatnonzero(np.isin(cost.rows, rows))
        own = own[np.argsort(cost.values[own] - column_price[cost.columns[own]], kind="stable")]
        rows, first = np.unique(cost.rows[own], return_index=True)
        best, values = cost.columns[own[first]], cost.values[own[first]]
    else:
        blocks = np.array_split(rows, len(rows) * len(column_price) // _BLOCK + 1)
        best = np.concatenate([(cost[block] - column_price).argmin(axis=1) for block in blocks])
        values = cost[rows, best]
    is_allowed = (highest := values - column_price[best]) < np.inf
    row_price[rows[is_allowed]] = highest[is_allowed]
    return rows[is_allowed], best[is_allowed]
