"""Two sets of points. On a line they are sorted, and in few dimensions they are put in the order that tiles need."""

import dataclasses

import numpy as np

from netpivot.engine.core.run import Run
from netpivot.engine.simplex.transport.costs import as_points
from netpivot.engine.simplex.transport.groups import tree_order
from netpivot.engine.simplex.transport.workspace import TransportBasis
from netpivot.engine.solution import Status
from netpivot.engine.transport.dense import basis_of, solve_dense
from netpivot.engine.transport.line import is_on_a_line, solve_on_line
from netpivot.engine.transport.plan import Plan
from netpivot.instances.arrays import Array
from netpivot.instances.distances import Distances
from netpivot.instances.transport_problem import TransportProblem, check_weights
from netpivot.kernels.pair_cpu import suits_tiles
from netpivot.kernels.pairs import column_points


def solve_points(problem: TransportProblem, run: Run, earlier: Plan | None, most_pivots: float) -> Plan:
    cost, shape = problem.cost, problem.cost.shape
    check_weights(problem)  # while they still have the user's numbers
    if is_on_a_line(problem) and run.options.device != "gpu":
        plan = solve_on_line(problem, run)
    elif suits_tiles(points := as_points(cost, problem.sign), shape):
        rows, columns = tree_order(points.x), tree_order(column_points(points, shape[1]))
        ordered = Distances(cost.x[rows], cost.y[columns], cost.metric)
        problem = problem._replace(a=problem.a[rows], b=problem.b[columns], cost=ordered)
        nodes = np.concatenate([[0], 1 + rows, [shape[0] + 1], shape[0] + 2 + columns, [sum(shape) + 2]])
        plan = solve_dense(problem, run, _renumbered(basis_of(earlier), _inverse(nodes)), most_pivots)
        plan = _in_given_order(plan, rows, columns, nodes)
    else:
        plan = solve_dense(problem, run, basis_of(earlier), most_pivots)
    vars(plan)["_points"] = cost
    return plan


def _inverse(numbers: Array) -> Array:
    inverse = np.empty_like(numbers)
    inverse[numbers] = np.arange(len(numbers))
    return inverse


def _renumbered(basis: TransportBasis | None, new_number: Array) -> TransportBasis | None:
    """That of a coarser problem stays as it is, since the same points make the same groups again."""
    if basis is None or basis.coarser is not None:
        return basis
    old_number = _inverse(new_number)
    parent = None if basis.parent is None else new_number[basis.parent[old_number]].astype(np.uint32)
    return TransportBasis(basis.potential[old_number], parent)


def _in_given_order(plan: Plan, rows: Array, columns: Array, nodes: Array) -> Plan:
    """The arrays hold the given number of each row, column and node of the plan."""
    vars(plan)["_basis"] = _renumbered(plan._basis if isinstance(plan._basis, TransportBasis) else None, nodes)
    if plan.status != Status.OPTIMAL:
        return plan
    order = np.argsort(rows[plan.rows] * len(columns) + columns[plan.columns])
    return dataclasses.replace(
        plan, rows=rows[plan.rows[order]], columns=columns[plan.columns[order]], amounts=plan.amounts[order],
        row_price=plan.row_price[_inverse(rows)], column_price=plan.column_price[_inverse(columns)],
    )  # fmt: skip
