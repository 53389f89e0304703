"""A transport problem whose allowed pairs are listed is a network, and is solved as one."""

from typing import Any

import numpy as np

from netpivot.engine.attempts.proved import solve_in
from netpivot.engine.core.run import Run
from netpivot.engine.solution import Solution, Status
from netpivot.engine.transport.plan import Plan, why_infeasible
from netpivot.instances.arrays import Array
from netpivot.instances.facts import has_same_arcs
from netpivot.instances.network import Network
from netpivot.instances.transport_problem import Listed, TransportProblem, is_forbidden, totals


def solve_listed(problem: TransportProblem, pairs: Listed, run: Run, earlier: Any = None) -> Plan:
    """The nodes are the rows, the columns, and for a partial plan a spare row and a spare column."""
    (n, m), allowed = pairs.shape, ~is_forbidden(pairs.values, problem.sign)
    rows, columns, values = (array[allowed] for array in pairs[:3])
    if values.dtype.kind == "f":  # to a network, this one number stands for the largest integer, and forbids its arc
        values = np.where(np.abs(values) == np.float64(2**63), values * np.float64(1 - 2**-53), values)
    tail, head, cost, supply = rows, n + columns, values, _supplies(problem)
    if problem.partial is not None:
        tail = np.concatenate([tail, np.full(m, n + m), np.arange(n)])
        head = np.concatenate([head, n + np.arange(m), np.full(n, n + m + 1)])
        left = np.array(problem.unmatched or 0).astype(cost.dtype if problem.has_whole_costs else float)
        cost = np.append(cost, np.full(n + m, left, cost.dtype if problem.unmatched is None else None))
    if problem.unmatched is not None:  # the bypass, which one more unit keeps in use, so that it binds the prices
        tail, head, cost = np.append(tail, n + m), np.append(head, n + m + 1), np.append(cost, 0)
        supply[-2:] += 1, -1
    network = Network(tail, head, cost, supply, sense="min" if problem.sign > 0 else "max")
    fits = isinstance(earlier, Solution) and has_same_arcs(earlier.network, network)
    solution = solve_in(run, network, earlier if fits else None)
    if solution.status != Status.OPTIMAL:
        message = solution.message
        if solution.certificate is not None and (weight := solution.certificate.node_weight) is not None:
            message = why_infeasible(problem, _short_side(weight, supply)[: n + m])
        return Plan(solution.status, (n, m), stats=solution.stats, message=message, _basis=solution)
    used, potential = np.flatnonzero(solution.flow[: len(rows)]), solution.potential
    if problem.partial is not None:
        potential = potential - potential[n + m + (supply[n + m] == 0)]
    is_whole = problem.has_whole_amounts and problem.has_whole_costs
    potential = potential if is_whole else potential.astype(float)
    return Plan(
        Status.OPTIMAL, (n, m), solution.objective if is_whole else float(solution.objective), rows[used],
        columns[used], solution.flow[used].astype(np.int64 if problem.has_whole_amounts else float), potential[:n],
        0 - potential[n : n + m], solution.stats, _sign=problem.sign, _basis=solution,
    )  # fmt: skip


def _supplies(problem: TransportProblem) -> Array:
    """In the weights' own type, so that the network knows how far they were rounded."""
    (a, b), (sent, wanted) = problem[:2], totals(problem)
    kind = np.int64 if problem.has_whole_amounts else np.dtype(f"f{min(a.itemsize, b.itemsize)}")
    if problem.partial is None:
        return np.concatenate([a, -b if sent == wanted else -b * (sent / wanted)]).astype(kind)
    moved = min(int(problem.partial) if problem.has_whole_amounts else problem.partial, sent, wanted)
    return np.concatenate([a, -b, [wanted - moved, moved - sent]]).astype(kind)


def _short_side(weight: Array, supply: Array) -> Array:
    """No arc leads to a lower weight, so each level of the proof bounds a set that nothing can enter."""
    return max((weight <= level for level in np.unique(weight)), key=lambda side: -supply[side].sum(dtype=float))
