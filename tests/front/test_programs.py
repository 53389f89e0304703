"""`linprog` and the solver for PuLP."""

import inspect
import subprocess
import sys

import numpy as np
import pulp
import pytest
import scipy.optimize

from netpivot.scipy import linprog
from tests import program_oracle
from tests.program_oracle import pulp_status


@pytest.mark.parametrize("first", range(0, 120, 30))
def test_seeded_programs_agree_with_highs(first):
    statuses = {program_oracle.check_all(seed)[0].status for seed in range(first, first + 30)}
    assert statuses == {"optimal", "infeasible", "unbounded"}


def test_the_signature_and_the_result_are_scipys():
    def parameters(function):
        return [(own.name, own.default, own.kind) for own in inspect.signature(function).parameters.values()]

    assert parameters(linprog) == parameters(scipy.optimize.linprog)
    given = [-1, 4], [[-3, 1], [1, 2]], [6, 4], None, None, [(None, None), (-3, None)]
    ours, theirs = linprog(*given), scipy.optimize.linprog(*given)
    assert type(ours) is type(theirs) and set(ours) == set(theirs) and ours.x.tolist() == theirs.x.tolist()
    for part in ("ineqlin", "eqlin", "lower", "upper"):
        assert ours[part].marginals == pytest.approx(theirs[part].marginals)
        assert ours[part].residual == pytest.approx(theirs[part].residual)


@pytest.mark.parametrize(
    "given",
    [{"c": [1, np.nan]}, {"c": [[1, 2], [3, 4]]}, {"c": []}, {"c": "ab"}, {"A_ub": [[1]], "b_ub": [1]},
     {"A_ub": [[1, 1]], "b_ub": [1, 2]}, {"A_eq": [[1, np.inf]], "b_eq": [1]}, {"A_eq": [[1, 1]]}, {"b_ub": [1]},
     {"A_ub": [[1, 1]], "b_ub": [None]}, {"bounds": [(0, 1)] * 3}, {"bounds": [("a", 1)]}, {"method": "guess"},
     {"callback": print}, {"integrality": [1, 1, 1]}],
)  # fmt: skip
def test_bad_arguments_raise_what_scipy_raises(given):
    with pytest.raises(Exception) as theirs:
        scipy.optimize.linprog(**{"c": [1, 2]} | given)
    with pytest.raises(theirs.type):
        linprog(**{"c": [1, 2]} | given)


@pytest.mark.parametrize(
    ("given", "status"),
    [({}, 0), ({"bounds": (None, 4)}, 3), ({"bounds": (3, 2)}, 2), ({"bounds": (np.inf, None)}, 2),
     ({"bounds": (0.2, 0.8), "integrality": 1}, 2), ({"A_eq": [[0, 0]], "b_eq": [1]}, 2),
     ({"A_ub": [[0, 0]], "b_ub": [1]}, 0), ({"A_ub": [[1, 1]], "b_ub": [1e30]}, 0), ({"bounds": None}, 0)],
)  # fmt: skip
def test_programs_that_their_bounds_settle(given, status):
    assert linprog([1, 2], **given).status == scipy.optimize.linprog([1, 2], **given).status == status


def test_an_unknown_option_is_warned_of():
    with pytest.warns(scipy.optimize.OptimizeWarning, match="time_limt"):
        assert linprog([1], options={"time_limt": 1, "presolve": False}).success


def knapsacks():
    rng = np.random.default_rng(0)
    matrix, ones = rng.integers(20, 99, (4, 25)) * 1.0, np.ones(25)
    return program_oracle.Program(
        -matrix.sum(0) - 9, matrix, -np.ones(4, int), matrix.sum(1) // 2, 0 * ones, ones, ones
    )


def test_a_time_limit_and_a_gap_stop_the_search():
    loose = linprog(**knapsacks().arguments(), options={"mip_rel_gap": 0.2})
    assert loose.status == 0 and 0 < loose.mip_gap <= 0.2 and loose.mip_dual_bound < loose.fun
    stopped = linprog(**knapsacks().arguments(), options={"time_limit": 1e-9})
    assert (stopped.status, stopped.success) == (1, False)
    problem = program_oracle.as_pulp(knapsacks())[0]
    assert (pulp_status(problem, gapRel=0.2), problem.objective.value()) == ("optimal", loose.fun)
    assert pulp_status(problem, timeLimit=1e-9) in ("limit", "feasible")


def test_pulp_relaxes_forgets_an_old_plan_and_refuses_ordered_sets():
    problem = pulp.LpProblem("trucks", pulp.LpMaximize)
    x = problem.add_variable("x", 0, cat=pulp.LpInteger)
    problem += 3 * x
    problem += 2 * x <= 5
    assert (pulp_status(problem), x.value(), problem.constraints()[0].slack) == ("optimal", 2, 1)
    assert (pulp_status(problem, mip=False), x.value(), problem.constraints()[0].pi) == ("optimal", 2.5, 1.5)
    problem += x >= 3
    assert (pulp_status(problem), x.value()) == ("infeasible", None)
    if hasattr(problem, "add_sos_group"):
        problem.add_sos_group(pulp._rustcore.SosKind.Sos1, "one", {x: 1})
    else:
        problem.sos1[0] = {x: 1}
    with pytest.raises(pulp.PulpSolverError, match="special ordered sets"):
        pulp_status(problem)


def test_pulp_without_an_objective_or_without_variables():
    problem = pulp.LpProblem("empty")
    assert pulp_status(problem) == "optimal"
    problem += 2 * (x := problem.add_variable("x")) == -3
    assert (pulp_status(problem), x.value()) == ("optimal", -1.5)


def test_little_network_is_said_once_by_each(caplog, monkeypatch):
    monkeypatch.setattr("netpivot._programs._doubts", set())
    monkeypatch.setattr("netpivot.instances.call_sites._advised", set())
    rng, ones = np.random.default_rng(0), np.ones(9)

    def dense(rows):
        return program_oracle.Program(
            -ones, rng.random((rows, 9)), -np.ones(rows, int), np.ones(rows), 0 * ones, ones, 0 * ones
        )

    for rows in (12, 13):
        assert linprog(**dense(rows).arguments()).success
    for rows in (14, 15):
        assert pulp_status(program_oracle.as_pulp(dense(rows))[0]) == "optimal"
    assert linprog([1, 2], A_eq=[[1, 1]], b_eq=[3]).fun == 3
    assert caplog.text.count("little network") == 2


def test_the_adapters_need_no_import_of_their_own():
    code = "import sys, netpivot; netpivot.scipy.linprog; assert 'pulp' not in sys.modules; netpivot.pulp.NETPIVOT()"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
