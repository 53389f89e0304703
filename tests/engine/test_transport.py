"""Transport and assignment: every route gives HiGHS's optimum, and prices that prove it."""

import itertools
import pickle
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sparse
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import netpivot
from netpivot import Distances, InputError, assignment, transport
from netpivot.engine.core.control import scan_threads
from netpivot.engine.simplex.transport import sifting, tall
from netpivot.engine.simplex.transport.clusters import LEAST_NODES
from netpivot.engine.transport import dense, matching, solve
from netpivot.kernels import pair_cpu
from tests import transport_oracle as oracle


@pytest.fixture(params=["one call", "rounds", "coarse", "tiles", "merged"])
def route(request, monkeypatch):
    if request.param != "one call":
        monkeypatch.setattr(solve, "SMALL_NODES", 0)
        monkeypatch.setattr(matching, "MOST_PAIRS", 0)
    if request.param in ("coarse", "tiles"):
        monkeypatch.setattr(sifting, "COARSEST", 4)
    if request.param == "tiles":
        monkeypatch.setattr(pair_cpu, "LEAST_TILED", 1)
    if request.param == "merged":
        for name, value in {"LEAST_ROWS": 0, "ROWS_FOR_A_COLUMN": 1, "FIRST_CORE": 0.3}.items():
            monkeypatch.setattr(tall, name, value)


def clouds(rows, columns, seed=0):
    rng = np.random.default_rng(seed)
    a, b = rng.random(rows) + 0.1, rng.random(columns) + 0.1
    return a / a.sum(), b / b.sum(), rng.normal(size=(rows, 2)), 1.5 * rng.normal(size=(columns, 2)) + 1


def test_seeded_problems(route, monkeypatch):
    monkeypatch.setattr(dense, "finish_carefully", None)  # ordinary costs must not need it
    plans = [oracle.solve_and_check(seed) for seed in range(400)]
    plans += [oracle.solve_and_check(seed, most=70) for seed in range(30)]
    assert {plan.status for plan in plans} == {"optimal", "infeasible"}


def test_the_careful_finish_alone_is_right(monkeypatch):
    real = sifting.TransportSifting.solve
    monkeypatch.setattr(solve, "SMALL_NODES", 0)
    monkeypatch.setattr(sifting.TransportSifting, "solve", lambda *given: (yield from real(*given)) and dense.BLURRED)
    monkeypatch.setattr(dense, "_pairs_found", lambda buffers, found=dense._pairs_found: found(buffers)[::2])
    assert {oracle.solve_and_check(seed).status for seed in range(150)} == {"optimal", "infeasible"}


@pytest.mark.parametrize("metric", oracle.METRICS)
def test_points_and_their_matrix_agree(metric):
    a, b, x, y = clouds(700, 500)
    matrix = cdist(x, y, metric)
    plans = transport(a, b, Distances(x, y, metric)), transport(a, b, matrix)
    for plan in plans:
        oracle.prove(plan, a, b, matrix)
        assert plan.stats.start == "coarse" and 0 < plan.stats.scan_seconds < plan.stats.seconds
    assert plans[0].objective == pytest.approx(plans[1].objective, rel=1e-12)


def test_threads_change_nothing(monkeypatch):
    monkeypatch.setattr(pair_cpu, "PAIRS_PER_THREAD", 100)
    monkeypatch.setattr(pair_cpu, "PAIRS_BETWEEN_PAUSES", 9000)
    rng, plans = np.random.default_rng(0), []
    cost = Distances(rng.integers(0, 9, (301, 2)), rng.integers(0, 9, (450, 2)), "cityblock")
    for threads in (1, 2, 5):
        token = scan_threads.set(threads)
        plans.append(assignment(cost))
        scan_threads.reset(token)
    assert all(np.array_equal(plan.columns, plans[0].columns) for plan in plans)
    assert len({plan.stats.iterations for plan in plans}) == 1


def test_points_take_memory_in_step_with_their_number():
    a, b, x, y = clouds(4000, 4000)
    transport(a[:500], a[:500], Distances(x[:500], y[:500]))  # so that no compiling is counted
    tracemalloc.start()
    transport(a, b, Distances(x, y), device="cpu")  # nor the import of CuPy
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * 8000


@pytest.mark.parametrize("shape", [(300, 300), (60, 900), (900, 60), (5, 9)])
@pytest.mark.parametrize("sense", ["min", "max"])
def test_assignments_are_whole_and_priced(shape, sense):
    for high in (2, 10**6):
        cost = np.random.default_rng(0).integers(0, high, shape)
        plan = assignment(cost, sense=sense)
        assert type(plan.objective) is int and plan.amounts.tolist() == [1] * min(shape)
        assert plan.objective == cost[linear_sum_assignment(cost, sense == "max")].sum()
        assert plan.objective == plan.row_price.sum() + plan.column_price.sum() and plan.row_price.dtype == np.int64
        reduced = cost - plan.row_price[:, None] - plan.column_price
        assert (reduced if sense == "min" else -reduced).min() == 0


def test_ties_do_not_multiply_the_rounds():
    for cost in (np.ones((1500, 1500)), np.add.outer(np.arange(1500.0), np.arange(1500)), 1 - np.eye(1500)[::-1]):
        assert 0 < assignment(cost).stats.rounds < 12


def exact_best(cost):
    totals = (
        sum(Fraction(row[k]) for row, k in zip(cost, own, strict=True)) for own in itertools.permutations(range(5))
    )
    return min(totals)


@pytest.mark.parametrize("huge", [1e9, 1e16, 1e30, 1e90])
def test_huge_costs_hide_no_small_ones(route, huge):
    """Whether or not the plan can do without them."""
    for seed in range(40):
        rng = np.random.default_rng(seed)
        cost = np.where(rng.random((5, 5)) < 0.6, huge, rng.random((5, 5)) * 1e-3)
        plan = assignment(cost)
        error = sum(map(Fraction, cost[plan.rows, plan.columns])) - exact_best(cost.tolist())
        assert error < 1e-12 and plan.amounts.tolist() == [1] * 5, seed


def test_rounding_in_the_weights_takes_no_huge_cost(route):
    cost = np.array([[1, 1e30], [2, 1e30], [1e30, 3]])
    for dtype in (float, np.float32):
        a, b = np.array([0.1, 0.2, 0.7], dtype), np.array([0.3, 0.7], dtype)
        for matrix in (cost, np.where(cost > 9, np.inf, cost), sparse.csr_array(np.where(cost > 9, 0, cost))):
            assert transport(a, b, matrix).objective == pytest.approx(2.6, rel=1e-6)


def test_integers_beyond_floats_are_exact(route):
    for seed in range(10):
        cost = 2**55 + np.random.default_rng(seed).integers(0, 4, (5, 5))
        assert assignment(cost).objective == exact_best(cost.tolist())
    plan = transport([2**58 + 1, 1], [2**58, 2], [[2**40, 1], [3, 5]])
    assert plan.objective == (2**58 - 1) * 2**40 + 5 and plan.amounts.tolist() == [2**58 - 1, 2, 1]
    assert assignment([[2**63 - 1, 4], [2, 1]]).objective == 6


@pytest.mark.parametrize("scale", [1e-60, 1e-9, 1e9, 1e60])
def test_units_do_not_matter(route, scale):
    a, b, x, y = clouds(40, 30)
    best = transport(a, b, cdist(x, y)).objective
    assert transport(a * scale, b * scale, cdist(x, y)).objective == pytest.approx(best * scale, rel=1e-12, abs=0)
    assert transport(a, b, cdist(x, y) * scale).objective == pytest.approx(best * scale, rel=1e-12, abs=0)


def test_weights_that_fade_away(route):
    x = np.linspace(0, 1, 120)
    a, b = (np.exp(-(((x - centre) / 0.03) ** 2)) for centre in (0.2, 0.7))
    a, b = a / a.sum(), b / b.sum()
    oracle.prove(transport(a, b, Distances(x, x)), a, b, np.subtract.outer(x, x) ** 2, tolerance=1e-13)


def test_a_long_chain_of_allowed_pairs():
    cost = np.full((400, 400), np.inf)
    np.fill_diagonal(cost, 1)
    np.fill_diagonal(cost[:, 1:], 0)
    assert assignment(cost).objective == 400


@pytest.mark.parametrize("partial", [None, 0.6])
def test_warm_starts(partial):
    (a, b, x, y), rng = clouds(600, 500), np.random.default_rng(1)
    matrix = cdist(x, y, "sqeuclidean")
    first = transport(a, b, matrix, partial=partial)
    assert transport(a, b, matrix, partial=partial, warm_start=first).stats.iterations < 5
    moved, heavier = cdist(x + 0.002 * rng.normal(size=x.shape), y, "sqeuclidean"), a * rng.uniform(0.99, 1.01, len(a))
    for weights, cost in ((a, moved), (heavier / heavier.sum(), matrix)):
        warm = transport(weights, b, cost, partial=partial, warm_start=pickle.loads(pickle.dumps(first)))
        oracle.prove(warm, weights, b, cost, partial=partial)
        assert warm.stats.warm and warm.stats.iterations < first.stats.iterations / 2


def test_any_plan_of_the_shape_is_a_safe_start(route):
    by_shape = {}
    for seed in range(500):
        shape = oracle.problem(seed, most=6)[1].shape
        by_shape[shape] = oracle.solve_and_check(seed, most=6, warm_start=by_shape.get(shape))


def test_a_stack_is_its_problems():
    rng = np.random.default_rng(0)
    costs, a, b = rng.random((900, 6, 9)), rng.dirichlet(np.ones(6), 900), np.full(9, 1 / 9)
    costs[5, 2], costs[7, 0] = np.inf, 1e30
    plans = transport(a, b, costs)
    assert plans[5].status == "infeasible" and "row 2" in plans[5].message
    for index in (0, 7, 600, 899):
        assert plans[index].objective == transport(a[index], b, costs[index]).objective
    assert [plan.objective for plan in assignment([[[1, 2], [2, 9]], [[1, 2], [2, 1]]])] == [4, 2]
    assert {plan.status for plan in transport(a, b, costs, time_limit=0)} == {"limit"}
    assert transport(a[:0], b, costs[:0]) == []
    costs[3, 1, 2] = np.nan
    with pytest.raises(InputError, match=r"problem 3: cost\[1, 2\] is nan"):
        transport(a, b, costs)


def test_a_limit_is_no_optimum():
    a, b, x, y = clouds(300, 300)
    for cost in (Distances(x, y), cdist(x, y), sparse.csr_array(cdist(x, y))):
        plan = transport(a, b, cost, time_limit=0)
        assert plan.status == "limit" and "time limit" in plan.message
        with pytest.raises(netpivot.NoSolutionError):
            plan.toarray()


def test_nothing_to_move(route):
    assert transport([0, 0], [0], [[1], [2]]).objective == 0 and len(assignment(np.empty((0, 3))).rows) == 0
    assert transport([], [], np.empty((0, 0))).objective == 0
    assert transport([1, 2], [4], Distances([0, 1], [5]), partial=0).objective == 0


def test_the_infeasible_are_named(route):
    cost = np.array([[1, np.inf, np.inf], [1, np.inf, np.inf], [1, 1, 1], [1, 1, 1]])
    for given in (cost, sparse.csr_array(np.where(cost > 1, 0, cost))):
        message = transport([2, 2, 1, 1], [3, 1, 2], given).message
        assert "rows 0, 1 weigh 4" in message or "columns 1, 2 weigh 3" in message
        assert "cannot carry 5.5" in transport([2, 2, 1, 1], [3, 1, 2], given, partial=5.5).message


def test_arrays_of_every_kind():
    class Tensor:
        """As PyTorch's on a GPU."""

        def __init__(self, array, device=2):
            self.array, self.device = array, device

        def detach(self):
            return self

        def cpu(self):
            return Tensor(self.array, 1)

        def __dlpack_device__(self):
            return self.device, 0

        def __dlpack__(self, **options):
            assert self.device == 1
            return self.array.__dlpack__(**options)

    class OnDevice:
        """As CuPy's, which refuse to be converted."""

        def __init__(self, array):
            self.get, self.__dlpack_device__ = array.copy, lambda: (2, 0)

    cost, a, b = np.array([[4.0, 9, 6], [7, 3, 8]]), np.array([30.0, 45]), np.array([20.0, 25, 30])
    for kind in (
        Tensor,
        OnDevice,
        np.ndarray.tolist,
        np.asfortranarray,
        np.float16,
        np.uint8,
        lambda x: x.astype(">f8"),
    ):
        assert transport(kind(a), kind(b), kind(cost)).objective == 375
    assert assignment(Distances(Tensor(cost), OnDevice(cost[::-1]))).columns.tolist() == [1, 0]
    assert assignment(np.ma.masked_equal([[0, 4], [2, 1]], 0)).objective == 6
    assert assignment(sparse.coo_array(([0, 4, 2, 1], ([0, 0, 1, 1], [0, 1, 0, 1])))).objective == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"a": [1, 1, 1]}, "a has 3 weights, but the cost has 2 rows"),
        ({"b": [[1, 1]]}, r"b must have a weight for each column, in the shape \(2,\)"),
        ({"a": [3, -1]}, r"a\[1\] is -1"),
        ({"b": [np.nan, 1]}, r"b\[0\] is nan"),
        ({"b": [np.inf, 1]}, r"b\[0\] is inf"),
        ({"a": [1, 1.001]}, "totals differ: a adds up to 2.001, and b to 2"),
        ({"a": [10**12, 1], "b": [10**12, 2]}, "totals differ"),
        ({"a": [1e200, 0], "b": [1e200, 0]}, "rescale"),
        ({"partial": 3}, "partial is 3, but b adds up to only 2"),
        ({"partial": -1}, "partial must be"),
        ({"partial": True}, "partial must be"),
        ({"cost": [[1, np.nan], [1, 1]]}, r"cost\[0, 1\] is nan"),
        ({"cost": [[1, np.nan], [1, 1]], "a": [0, 2], "sense": "max"}, r"cost\[0, 1\] is nan"),
        ({"cost": [[1, 1], [-np.inf, 1]]}, r"cost\[1, 0\] is -inf"),
        ({"cost": sparse.csr_array([[0, 1], [np.nan, 1]])}, r"cost\[1, 0\] is nan"),
        ({"cost": [[1, 1], [1]]}, "rows of equal length"),
        ({"cost": [[1, None], [1, 1]]}, r"cost\[0, 1\] is None"),
        ({"cost": [[1, 2**70], [1, 1]]}, "overflow"),
        ({"cost": [1, 1]}, "cost must be a matrix"),
        ({"sense": "maximum"}, "did you mean 'max'"),
        ({"device": "tpu"}, "unknown device"),
        ({"time_limit": -1}, "time_limit"),
        ({"warm_start": 3}, "must be a Plan"),
        ({"warm_start": netpivot.Plan("limit", (2, 3))}, "needs the shape"),
    ],
)
def test_bad_input_is_named(route, changes, message):
    with pytest.raises(InputError, match=message):
        transport(**{"a": [1, 1], "b": [1, 1], "cost": [[1, 2], [3, 4]]} | changes)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1, 2]], [[1, 2, 3]]), "x have 2 coordinates, but those of y 3"),
        (([[1, 2]], [[1, np.inf]]), r"y\[0, 1\] is inf"),
        (([[0, 0]], [[1, 2]], "cosine"), r"x\[0\] is all zeros"),
        (([1], [2], "manhattan"), "unknown metric"),
        ((np.ones((2, 2, 2)), [1]), "a point in each row"),
    ],
)
def test_bad_points_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        Distances(*arguments)


def as_network(a, b, matrix, sense="min", **_):
    rows, columns = np.nonzero(~np.isnan(matrix))
    return netpivot.Network(rows, len(a) + columns, matrix[rows, columns], np.append(a, -b), sense=sense)


def test_a_network_that_is_a_matrix_takes_this_start():
    a, b, x, y = clouds(250, 200)
    for matrix in (cdist(x, y), np.rint(1000 * cdist(x, y))):
        solution = netpivot.solve(network := as_network(a, b, matrix))
        assert solution.stats.start == "transport" and netpivot.verify(network, solution).ok
        assert netpivot.solve(network.replace(capacity=0.001)).stats.start != "transport"
        dearer = network.replace(cost=network.cost + (solution.flow > 0.003))
        assert netpivot.verify(dearer, netpivot.solve(dearer, warm_start=solution)).ok
    starts = []
    for given, matrix in (own for own in map(oracle.problem, range(200)) if own[0]["partial"] is None):
        solution, best = (
            netpivot.solve(as_network(matrix=matrix, **given), start="transport"),
            oracle.by_highs(matrix=matrix, **given),
        )
        assert netpivot.verify(solution.network, solution).ok and (solution.status == "optimal") == (best is not None)
        starts.append(solution.stats.start)
    assert starts.count("transport") > 80


def test_rounding_among_ties_is_not_optimized(monkeypatch):
    monkeypatch.setattr(dense, "finish_carefully", None)
    a, b, x, y = clouds(1500, 1500)
    for cost in (
        Distances(x, y, "cityblock"),
        Distances(x * [1, 0], y * [1, 0], "euclidean"),
        np.round(cdist(x, y), 1),
    ):
        assert transport(a, b, cost).stats.rounds < 40


def test_costs_of_every_size_at_once(route):
    for seed in range(150):
        cost = 10.0 ** np.random.default_rng(seed).uniform(-25, 25, (5, 5))
        assert assignment(cost).objective == pytest.approx(float(exact_best(cost.tolist())), rel=1e-7, abs=0)


@pytest.mark.parametrize("kind", ["distances", "ranks", "forbidden", "room to spare"])
@pytest.mark.parametrize("is_wide", [False, True])
def test_many_rows_and_few_columns_leave_the_simplex_little_to_do(kind, is_wide):
    a, b, x, y = clouds(12_000, 6)
    rng, matrix, partial = np.random.default_rng(0), cdist(x, y), None
    if kind == "ranks":
        a, b, matrix = np.ones(12_000, int), np.full(6, 2000), matrix.argsort(axis=1).argsort(axis=1)
    elif kind == "forbidden":
        matrix[np.arange(12_000), rng.integers(0, 6, 12_000)] = np.inf
    elif kind == "room to spare":
        b, partial = 1.2 * b, 0.9
    a, b, matrix = (b, a, matrix.T) if is_wide else (a, b, matrix)
    plan = transport(a, b, matrix, partial=partial)
    oracle.prove(plan, a, b, np.where(np.isinf(matrix), np.nan, matrix), partial=partial)
    assert plan.stats.phases["optimality"] < 200 and plan.stats.iterations < 24_000


@pytest.mark.parametrize("kind", ["whole", "mostly forbidden", "huge but unused", "no plan"])
def test_a_matrix_with_enough_nodes_for_clusters(kind):
    rng, (rows, columns) = np.random.default_rng(0), (LEAST_NODES - 700, 800)
    a, b, matrix = np.full(rows, columns), np.full(columns, rows), rng.integers(0, 10**9, (rows, columns))
    if kind != "whole":
        matrix = np.where(rng.random(matrix.shape) < 0.9, 1e30 if "huge" in kind else np.inf, matrix / 1e12)
    if kind == "no plan":
        matrix[: rows // 2, columns // 3 :] = np.inf
        assert transport(a, b, matrix).status == "infeasible"
    else:
        oracle.prove(transport(a, b, matrix), a, b, np.where(matrix < 1e30, matrix, np.nan))
