"""SciPy's own tests with our functions in the place of its, and POT's answers beside ours."""

import inspect
import itertools
import subprocess
import sys
import warnings
from pathlib import Path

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
sys.exit(code or set(calls) != set(ours.__all__) - {"linprog"})  # which test_programs.py compares with HiGHS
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


def test_the_suite_that_ships_with_pot(tmp_path):
    """Its tests are only in its source archive, which `make test` fetches."""
    if not (archives := list(Path(sys.prefix).glob(f"pot-source/*-{ot.__version__}.tar.gz"))):
        pytest.skip("POT's source archive has not been fetched")
    command = [sys.executable, Path(__file__).with_name("pot_suite.py"), archives[0]]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


@pytest.mark.parametrize("form", [sparse.coo_array, sparse.csr_matrix])
def test_a_sparse_plan_is_an_array_whose_product_is_by_entry(form):
    cost = np.array([[1.0, 5], [7, 2]])
    plan = pot.emd([0.5, 0.5], [0.5, 0.5], form(cost))
    assert type(plan) is sparse.coo_array and (plan * cost).sum() == 1.5


def test_a_cap_that_pot_finishes_within_does_not_stop_us():
    finished = 0
    for size, cap in itertools.product((5, 40, 200), (1, 5, 20, 100, 400, 2000)):
        for cost in (np.random.default_rng(0).random((size, size)), 1 - np.eye(size)):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                (value, log), (best, theirs) = (own.emd2([], [], cost, numItermax=cap, log=True) for own in (pot, ot))
            if theirs["result_code"] == 1:
                finished += 1
                assert log["result_code"] == 1 and value == pytest.approx(best)
    assert finished > 15


def test_the_prices_of_an_early_stop_can_be_resumed_from():
    a, b, cost = histograms(0)
    with pytest.warns(UserWarning, match="numItermax"):
        log = pot.emd(a, b, cost, numItermax=2, log=True)[1]
    assert pot.emd2(a, b, cost, potentials_init=(log["u"], log["v"])) == pytest.approx(ot.emd2(a, b, cost))


@pytest.mark.parametrize("form", [np.asarray, sparse.coo_array])
def test_the_tails_of_a_gaussian_are_moved_too(form):
    x = np.arange(100.0)
    a, b = (own / own.sum() for own in (np.exp(-((x - 20) ** 2) / 50), np.exp(-((x - 60) ** 2) / 20)))
    plan, log = pot.emd(a, b, form(cost := 1 + (x[:, None] - x) ** 2), log=True)
    plan, reduced = sparse.coo_array(plan).toarray(), cost - log["u"][:, None] - log["v"]
    assert plan.sum(1) == pytest.approx(a, rel=1e-6, abs=0) and plan.sum(0) == pytest.approx(b, abs=1e-14)
    assert plan.sum(0).all() and reduced.min() > -1e-8 and abs(reduced[plan > 0]).max() < 1e-8


@pytest.mark.parametrize("dtype", [np.float16, np.float32])
def test_coarse_weights_leave_the_cost_its_digits(dtype):
    a, b, cost = np.array([0.25, 0.75], dtype), np.array([0.5, 0.5], dtype), np.array([[1e6 + 1, 3e6], [2e6, 1e6]])
    assert pot.emd2(a, b, cost) == ot.emd2(a, b, cost) == 1_250_000.25 and pot.emd(a, b, cost).dtype == dtype


def test_tensors_come_back_for_a_tensor_cost():
    torch = pytest.importorskip("torch")
    dense = torch.tensor([[1.0, 5], [7, 2]])
    for cost in (dense, dense.to_sparse()):
        plan = pot.emd([0.5, 0.5], [0.5, 0.5], cost)
        assert plan.layout == cost.layout and plan.to_dense().tolist() == [[0.5, 0], [0, 0.5]]
        (value := pot.emd2([0.5, 0.5], [0.5, 0.5], cost := cost.clone().requires_grad_())).backward()
        assert value.item() == 1.5 and cost.grad.to_dense().tolist() == [[0.5, 0], [0, 0.5]]


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("scale", [1e-300, 1e150, -1e150, 1e300])
def test_matchings_at_the_ends_of_floating_point(scale, maximize):
    cost = np.random.default_rng(0).random((12, 15)) * scale
    theirs = scipy.optimize.linear_sum_assignment(cost, maximize)
    assert np.array_equal(ours.linear_sum_assignment(cost, maximize), theirs)
    assert np.array_equal(ours.min_weight_full_bipartite_matching(sparse.csr_array(cost), maximize), theirs)


def test_a_huge_reward_is_taken_and_leaves_the_others_their_order():
    assert ours.linear_sum_assignment([[1e300, 1, 1], [1, 2, 4], [1, 4, 2]], maximize=True)[1].tolist() == [0, 2, 1]
    assert ours.linear_sum_assignment([[-1e300, -2e300], [1, 1]])[1].tolist() == [1, 0]


METRICS = ["sqeuclidean", "euclidean", "cityblock", "minkowski", "cosine", "correlation", "chebyshev", "canberra"]


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("dtype", [float, np.float32, int])
def test_distances_agree_with_pot(metric, dtype):
    x, y = (20 * np.random.default_rng(0).normal(size=(2, 30, 4))).astype(dtype)
    for points, options in itertools.product([(x, y[:7]), (x,)], [{}, {"p": 3, "w": np.arange(4.0)}]):
        own, theirs = (module.dist(*points, metric=metric, **options) for module in (pot, ot))
        assert own == pytest.approx(theirs, rel=1e-5, abs=1e-5)
        assert own.dtype == theirs.dtype or (dtype is int and metric == "sqeuclidean")
    assert pot.dist(x, y, metric, backend="scipy") == pytest.approx(ot.dist(x, y, metric, backend="scipy"))


def test_distances_keep_their_digits():
    x = 1e9 + np.arange(6.0).reshape(3, 2)
    assert pot.dist(x).tolist() == [[0, 8, 32], [8, 0, 8], [32, 8, 0]]
    assert pot.dist(np.uint8([[0, 0]]), np.uint8([[200, 100]])).tolist() == [[50_000]]
    for points, cause in (((x[0],), "a point in each row"), ((x, x.T), "2 coordinates, but those of x2 3")):
        with pytest.raises(ValueError, match=cause):
            pot.dist(*points)


def test_an_ordinary_script_runs_on_either_module():
    def script(module):
        x, y = np.random.default_rng(0).normal(size=(2, 40, 2))
        cost = module.dist(x, y[:25])
        cost /= cost.max()
        return module.solve(cost), module.solve(cost, module.unif(40), np.arange(1, 26) / 325, reg=0)

    for own, theirs in zip(script(pot), script(ot), strict=True):
        for name in ("value", "value_linear", "plan", "marginal_a", "marginal_b", "status", "lazy_plan", "log"):
            assert getattr(own, name) == pytest.approx(getattr(theirs, name), abs=1e-12), name
        assert own.marginal_a @ own.potential_a + own.marginals[1] @ own.potentials[1] == pytest.approx(own.value)
        assert own.sparse_plan.toarray() == pytest.approx(theirs.plan) and "value=" in repr(own)
    assert pot.unif(4, np.float32([1])).dtype == ot.unif(4, np.float32([1])).dtype == np.float32


@pytest.mark.parametrize("option", [{"reg": 0.1}, {"unbalanced": 1.0}, {"unbalanced": 0}, {"method": "sinkhorn"}])
def test_another_problem_is_refused(option):
    with pytest.raises(NotImplementedError, match=f"{next(iter(option))}="):
        pot.solve(np.eye(2), **option)


def test_a_script_in_pytorch_has_pots_gradients():
    torch, slopes = pytest.importorskip("torch"), []
    for module in (pot, ot):
        x, y = torch.tensor(np.random.default_rng(0).normal(size=(2, 9, 3)))
        cost = module.dist(x.requires_grad_(), y) + module.dist(x, y, "cityblock") + module.dist(x) / 9
        module.solve(cost, module.unif(9, cost)).value.backward()
        slopes.append(x.grad.numpy())
    assert slopes[0] == pytest.approx(slopes[1])
