"""SciPy's own tests with our functions in the place of its, and POT's answers beside ours."""

import inspect
import subprocess
import sys
import warnings

import numpy as np
import ot
import pytest
import scipy.optimize
import scipy.sparse as sparse

from netpivot import pot
from netpivot import scipy as ours

RUN_THEIR_TESTS = """
import sys, pytest, scipy.optimize, scipy.sparse.csgraph as csgraph
from netpivot import scipy as ours
calls = []
for name in ours.__all__:
    home = csgraph if hasattr(csgraph, name) else scipy.optimize
    setattr(home, name, lambda *a, name=name, **k: (calls.append(name), getattr(ours, name)(*a, **k))[1])
package = "scipy.sparse.csgraph.tests."
modules = ["scipy.optimize.tests.test_linear_assignment", package + "test_matching", package + "test_flow"]
code = pytest.main(["-q", "-p", "no:cacheprovider", "--noconftest", "--tb=short", "--pyargs", *modules])
sys.exit(code or set(calls) != set(ours.__all__))
"""


def test_the_suites_that_ship_with_scipy(tmp_path):
    run = subprocess.run([sys.executable, "-c", RUN_THEIR_TESTS], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


@pytest.mark.parametrize("maximize", [False, True])
def test_matchings_agree_with_scipy(maximize):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        cost = rng.normal(size=rng.integers(1, 30, 2))
        theirs = scipy.optimize.linear_sum_assignment(cost, maximize)
        assert np.array_equal(ours.linear_sum_assignment(cost, maximize), theirs)
        assert np.array_equal(ours.min_weight_full_bipartite_matching(sparse.csc_array(cost), maximize), theirs)
    largest = np.finfo(float).max
    assert ours.linear_sum_assignment([[largest, largest], [1, 2]])[1].tolist() == [1, 0]
    assert ours.linear_sum_assignment(np.array([[2**63 - 1] * 2, [1, 2]]))[1].tolist() == [1, 0]
    with pytest.raises(ValueError, match="invalid numeric entries"):
        ours.linear_sum_assignment([[np.inf, 1], [1, 1]], maximize=True)


def test_maximum_flows_agree_with_scipy():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        graph = sparse.csr_array(rng.integers(1, 9, (12, 12)) * (rng.random((12, 12)) < 0.3))
        found, theirs = ours.maximum_flow(graph, 0, 11), sparse.csgraph.maximum_flow(graph, 0, 11)
        flow, value = found.flow.toarray(), theirs.flow_value
        assert found.flow_value == value and flow.sum(axis=1).tolist() == [value, *[0] * 10, -value]
        assert (flow == -flow.T).all() and (flow <= graph.toarray()).all() and flow.dtype == theirs.flow.dtype


@pytest.mark.parametrize("name", pot.__all__)
def test_the_signatures_are_pots(name):
    def parameters(function):
        return [(p.name, p.default, p.kind) for p in inspect.signature(function).parameters.values()]

    assert parameters(getattr(pot, name)) == parameters(getattr(ot, name))


def histograms(seed, dtype=float):
    rng = np.random.default_rng(seed)
    a, b = (rng.random(size).astype(dtype) for size in rng.integers(2, 40, 2))
    return a / a.sum(), b / b.sum(), rng.random((len(a), len(b))).astype(dtype)


@pytest.mark.parametrize("dtype", [float, np.float32])
def test_results_agree_with_pot(dtype):
    close = {"abs": 1e-12 if dtype is float else 1e-6}
    for seed in range(40):
        a, b, cost = histograms(seed, dtype)
        (plan, log), (their_plan, theirs) = (own.emd(a, b, cost, log=True) for own in (pot, ot))
        assert plan.dtype == their_plan.dtype and plan == pytest.approx(their_plan, **close)
        assert log.keys() == theirs.keys() and (log["warning"], log["result_code"]) == (None, 1)
        assert all(log[name] == pytest.approx(theirs[name], **close) for name in ("cost", "u", "v"))
        assert pot.emd2([], [], cost) == pytest.approx(ot.emd2([], [], cost), **close)
        assert pot.emd2(a, b, cost, potentials_init=(log["u"], log["v"])) == pytest.approx(log["cost"], **close)


def test_the_other_forms_of_a_call():
    a, b, cost = histograms(0)
    several = np.column_stack([b, b[::-1]])
    assert pot.emd2(a, several, cost) == pytest.approx(ot.emd2(a, several, cost))
    (value, log), (_, theirs) = (own.emd2(a, b, cost, return_matrix=True) for own in (pot, ot))
    assert log.keys() == theirs.keys() and value == pytest.approx((log["G"] * cost).sum())
    assert pot.emd(a, b, sparse.coo_matrix(cost)).toarray() == pytest.approx(log["G"])
    assert pot.emd2(a, 2 * b, cost, check_marginals=False) == pytest.approx(value)
    assert pot.emd([0.5, 0.5, 0], [0.5, 0.5], [[0, 1], [1, 0], [0, 0]]).tolist() == [[0.5, 0], [0, 0.5], [0, 0]]
    with pytest.warns(UserWarning, match="integer"):
        assert pot.emd(np.array([1, 2]), np.array([2, 1]), np.eye(2)).tolist() == [[0, 1], [2, 0]]


@pytest.mark.parametrize("module", [pot, ot])
def test_failures_are_pots(module):
    a, b, cost = histograms(0)
    for arguments in ((a[1:], b, cost), (a, 2 * b, cost)):
        with pytest.raises(AssertionError):
            module.emd(*arguments)
    for code, weights, options in ((3, a, {"numItermax": 2}), (0, np.append([-1, 1 + a[0] + a[1]], a[2:]), {})):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            log = module.emd(weights, b, cost, log=True, **options)[1]
        assert log["result_code"] == code and log["warning"] == str(caught[0].message)
        assert module is ot or np.isnan(log["cost"])
