"""Seeded linear and mixed-integer programs, and HiGHS as the judge of `linprog`, of our PuLP solver and of LP files."""

import tempfile
from pathlib import Path
from typing import NamedTuple

import highspy
import numpy as np
import pulp
import pytest
import scipy.optimize
import scipy.sparse as sparse

import netpivot

TOLERANCE = 1e-6
UNDECIDED = "too hard for HiGHS"  # as a few systems of equations in integers are


class Program(NamedTuple):
    """It is minimized. Each row has a sense of -1 for <=, 0 for =, or 1 for >=."""

    cost: np.ndarray
    matrix: np.ndarray
    sense: np.ndarray
    limit: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    kind: np.ndarray

    def arguments(self, as_matrix=np.array):
        turn, is_equal = np.where(self.sense > 0, -1, 1), self.sense == 0
        matrix, limit = self.matrix * turn[:, None], self.limit * turn
        return {
            "c": self.cost, "A_ub": as_matrix(matrix[~is_equal]), "b_ub": limit[~is_equal],
            "A_eq": as_matrix(matrix[is_equal]), "b_eq": limit[is_equal],
            "bounds": np.column_stack([self.lower, self.upper]), "integrality": self.kind,
        }  # fmt: skip


class Truth(NamedTuple):
    status: str
    objective: float | None = None
    price: np.ndarray | None = None  # only where no other prices are optimal


def random_program(seed):
    """A network, with or without gains, or a matrix without any. Then rows of any kind, and any bounds."""
    rng = np.random.default_rng([seed, 30])
    is_discrete, is_decimal = seed % 4 == 3, rng.random() < 0.5
    rows = int(rng.integers(0, 8 if is_discrete or seed % 5 else 120))
    columns = int(rng.integers(1, 4 * rows + 4))

    def numbers(low, high, size):
        return rng.uniform(low, high, size).round(3) if is_decimal else rng.integers(low, high + 1, size) * 1.0

    matrix, each = np.zeros((rows, columns)), np.arange(columns)
    if rows and rng.random() < 0.8:
        gain = rng.choice([0.5, 1, 1, 1.25, -1], columns) if rng.random() < 0.4 else 1
        matrix[rng.integers(0, rows, columns), each] += 1
        matrix[rng.integers(0, rows, columns), each] -= gain
        matrix *= rng.choice([1, 1, -1, 2], (rows, 1))
    else:
        matrix = numbers(-4, 4, (rows, columns)) * (rng.random((rows, columns)) < min(0.6, 6 / (rows + 1)))
    more = int(rng.choice([0, 0, 1, 3]))
    matrix = np.vstack([matrix, numbers(-3, 5, (more, columns)) * (rng.random((more, columns)) < rng.random())])
    kind = rng.choice([[0, 1], [1, 1], [0, 0, 1, 2, 3]][seed // 4 % 3], columns) if is_discrete else 0 * each
    lower = np.where(kind > 1, rng.integers(1, 4, columns), rng.choice([0, 0, 0, -3, 2], columns)) * 1.0
    upper = lower + rng.integers(0, 9, columns)
    inside = np.where(kind % 2, np.rint(point := lower + (upper - lower) * rng.random(columns)), point.round(2))
    sense = rng.choice([[0], [0, 0, -1, 1], [-1, 1]][rng.integers(3)], len(matrix))
    limit = (matrix @ inside - sense * numbers(0, 3, len(matrix))).round(8)
    limit += numbers(-9, 9, len(matrix)) * (rng.random() < 0.2)
    endless = rng.choice([0, 0.1, 0.6]) * (kind == 0)
    upper[rng.random(columns) < endless], lower[rng.random(columns) < endless / 4] = np.inf, -np.inf
    return Program(numbers(-4, 12, columns), matrix, sense, limit, lower, upper, kind)


def judged(program):
    """HiGHS may not tell infeasible from unbounded, so it is asked for any plan first."""
    options = {"presolve": False, "mip_rel_gap": 0, "time_limit": 10}
    if status := scipy.optimize.linprog(**program._replace(cost=0 * program.cost).arguments(), options=options).status:
        return Truth({1: UNDECIDED, 2: "infeasible"}[status])
    if (best := scipy.optimize.linprog(**program.arguments(), options=options)).status != 0:
        assert best.status == 3 or "unbounded" in best.message, best.message
        return Truth("unbounded")
    is_basic = np.append(np.minimum(best.lower.residual, best.upper.residual), best.slack) > TOLERANCE
    is_unique = not (program.kind.any() or np.isinf(program.upper[program.lower == -np.inf]).any())
    return Truth(
        "optimal", best.fun, _prices(program, best) if is_unique and is_basic.sum() == len(program.sense) else None
    )


def _prices(program, result):
    price = np.zeros(len(program.sense))
    price[program.sense == 0] = result.eqlin.marginals
    price[program.sense != 0] = result.ineqlin.marginals * -program.sense[program.sense != 0]
    return price


def _check_optimum(program, truth, x, price, reduced):
    """The duals must prove the optimum, which for integer columns is that with those fixed."""
    excess, is_off = program.matrix @ x - program.limit, (program.kind > 1) & (np.abs(x) < TOLERANCE)
    assert program.cost @ x == pytest.approx(truth.objective, rel=TOLERANCE, abs=10 * TOLERANCE)
    assert (np.where(program.sense, -program.sense * excess, np.abs(excess)) < TOLERANCE).all()
    assert (is_off | ((x > program.lower - TOLERANCE) & (x < program.upper + TOLERANCE))).all()
    assert (x == np.rint(x))[program.kind % 2 == 1].all()
    is_plain = program.kind == 0
    assert reduced[is_plain] == pytest.approx((program.cost - price @ program.matrix)[is_plain], abs=TOLERANCE)
    assert (price * program.sense > -TOLERANCE).all() and (np.abs(price * excess) < 10 * TOLERANCE).all()
    assert (reduced[is_plain & (x > program.lower + TOLERANCE)] < TOLERANCE).all()
    assert (reduced[is_plain & (x < program.upper - TOLERANCE)] > -TOLERANCE).all()
    assert truth.price is None or price == pytest.approx(truth.price, rel=TOLERANCE, abs=TOLERANCE)


def check_linprog(program, truth, as_matrix=np.array):
    given = program.arguments(as_matrix)
    found = netpivot.scipy.linprog(**given, options={"mip_rel_gap": 0, "time_limit": 60})
    assert found.status == {"optimal": 0, "infeasible": 2, "unbounded": 3}[truth.status]
    assert found.success == (truth.status == "optimal") == (found.x is not None)
    if found.success:
        _check_optimum(program, truth, found.x, _prices(program, found), found.lower.marginals + found.upper.marginals)
        assert found.fun == pytest.approx(program.cost @ found.x)
        assert found.slack == pytest.approx(given["b_ub"] - given["A_ub"] @ found.x, abs=TOLERANCE)
        assert found.con == pytest.approx(0 * given["b_eq"], abs=TOLERANCE)


def _finite(bound):
    return float(bound) if np.isfinite(bound) else None


def as_pulp(program, sign=1, constant=0):
    """With a sign of -1, the negated costs are maximized."""
    problem = pulp.LpProblem("seeded", pulp.LpMinimize if sign > 0 else pulp.LpMaximize)
    variables = [
        problem.add_variable(
            f"x_{index}", _finite(lower), _finite(upper), pulp.LpInteger if kind else pulp.LpContinuous
        )
        for index, (lower, upper, kind) in enumerate(zip(program.lower, program.upper, program.kind, strict=True))
    ]

    def total(factors):
        return pulp.lpSum(own * variable for variable, own in zip(variables, factors.tolist(), strict=True) if own)

    problem += total(sign * program.cost) + constant
    for row, sense, limit in zip(program.matrix, program.sense, program.limit.tolist(), strict=True):
        problem += total(row) <= limit if sense < 0 else total(row) >= limit if sense > 0 else total(row) == limit
    return problem, variables


def pulp_status(problem, **options):
    """Ours, from what PuLP 3 or PuLP 4 reports of a solve."""
    found = problem.solve(netpivot.pulp.NETPIVOT(msg=False, **options).copy())
    if isinstance(found, int):
        return {(1, 1): "optimal", (1, 2): "feasible", (0, 0): "limit", (-1, -1): "infeasible", (-2, -2): "unbounded"}[
            found, problem.sol_status
        ]
    return {
        ("TimeLimit", True): "feasible",
        ("TimeLimit", False): "limit",
        ("Optimal", True): "optimal",
        ("Infeasible", False): "infeasible",
        ("Unbounded", False): "unbounded",
    }[found.status.name, found.has_solution]


def check_pulp(program, truth, sign):
    problem, variables = as_pulp(program, sign, 7)
    assert pulp_status(problem, timeLimit=60, gapRel=0) == truth.status
    if truth.status == "optimal":
        unused = np.clip(0, program.lower, program.upper)  # PuLP 3 forgets a variable that nothing mentions
        found = [(own.varValue, own.dj) for own in variables]
        x, reduced = np.array([own if None not in own else (unused[index], 0) for index, own in enumerate(found)]).T
        assert all(None not in found[index] for index in np.flatnonzero(program.matrix.any(0) | (program.cost != 0)))
        price, slack = np.array([(own.pi, own.slack) for own in problem.constraints()]).reshape(-1, 2).T
        _check_optimum(program, truth, x, sign * price, sign * reduced)
        assert slack == pytest.approx(program.limit - program.matrix @ x, abs=TOLERANCE)
        assert pulp.value(problem.objective) == pytest.approx(sign * program.cost @ x + 7)


def write_with_pulp(program, sign, path):
    as_pulp(program, sign)[0].writeLP(str(path))


def write_with_pyomo(program, sign, path):
    import pyomo.environ as pyomo

    model, each = pyomo.ConcreteModel(), range(len(program.cost))
    model.x = pyomo.Var(
        each,
        bounds=lambda _, column: (_finite(program.lower[column]), _finite(program.upper[column])),
        domain=lambda _, column: pyomo.Integers if program.kind[column] else pyomo.Reals,
    )

    def total(factors):
        return pyomo.quicksum(own * model.x[column] for column, own in enumerate(factors.tolist()))

    model.cost = pyomo.Objective(expr=total(sign * program.cost), sense=pyomo.minimize if sign > 0 else pyomo.maximize)
    model.rows = pyomo.ConstraintList()
    for row, sense, limit in zip(program.matrix, program.sense, program.limit.tolist(), strict=True):
        left = total(row) if row.any() else pyomo.Expression(expr=0 * model.x[0])
        if not row.any():
            model.add_component(f"empty_{len(model.rows)}", left)
        model.rows.add(left <= limit if sense < 0 else left >= limit if sense > 0 else left == limit)
    model.write(str(path), io_options={"symbolic_solver_labels": sign > 0})


def write_with_highs(program, sign, path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    for column, (cost, lower, upper, kind) in enumerate(zip(program.cost, *program[4:], strict=True)):
        highs.addCol(sign * cost, lower, upper, 0, [], [])
        highs.changeColIntegrality(column, highspy.HighsVarType(kind))
    for row, sense, limit in zip(*program[1:4], strict=True):
        own = np.flatnonzero(row)
        highs.addRow(-np.inf if sense < 0 else limit, np.inf if sense > 0 else limit, len(own), own, row[own])
    highs.changeObjectiveSense(highspy.ObjSense(sign))
    highs.writeModel(str(path))


WRITERS = write_with_pulp, write_with_pyomo, write_with_highs


def check_file(program, truth, sign, write):
    with tempfile.TemporaryDirectory() as folder:
        write(program, sign, path := Path(folder, "model.lp"))
        found = netpivot.solve(netpivot.read(path), gap=0, time_limit=60)
    assert found.status == truth.status, write.__name__
    if truth.status == "optimal":
        assert found.objective == pytest.approx(sign * truth.objective, rel=TOLERANCE, abs=10 * TOLERANCE)


def check_all(seed):
    """PuLP and Pyomo have no semi-continuous columns, so for them those become integer."""
    program, sign = random_program(seed), 1 if seed % 3 else -1
    if (truth := judged(program)).status == UNDECIDED:
        return [truth]
    check_linprog(program, truth, sparse.csr_array if seed % 2 else np.array)
    check_file(program, truth, sign, write_with_highs)
    if (program.kind > 1).any():
        truth = judged(program := program._replace(kind=np.minimum(program.kind, 1)))
    if truth.status == UNDECIDED:
        return [truth]
    check_pulp(program, truth, sign)
    for write in (write_with_pulp, write_with_pyomo):
        check_file(program, truth, sign, write)
    return [truth]
