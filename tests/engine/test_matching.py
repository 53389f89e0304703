"""Small assignments, and rows and columns that may go without a partner."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sparse
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from netpivot import Distances, InputError, assignment
from netpivot.engine.transport.matching import METHOD
from tests import transport_oracle as oracle


def test_seeded_matchings():
    plans = [plan for seed in range(600) for plan in oracle.match_and_check(seed)]
    assert {plan.status for plan in plans} == {"optimal", "infeasible"}
    assert {METHOD, "transport simplex", "network simplex"} <= {plan.stats.method for plan in plans}


@pytest.mark.parametrize("seed", range(12))
def test_larger_matchings(seed):
    oracle.match_and_check(seed, most=400)


@pytest.mark.parametrize("unmatched", [-1, 0.002, 0.05, 3.0, 30.0, 1e9])
def test_many_points_may_go_unmatched(unmatched):
    x, y = np.random.default_rng(0).normal(size=(2, 1300, 2))
    plan = assignment(Distances(x, y[:1100] + 0.5), unmatched)
    oracle.prove_unmatched(plan, cdist(x, y[:1100] + 0.5, "sqeuclidean"), unmatched)
    assert assignment(Distances(x, y[:1100] + 0.5), unmatched, warm_start=plan).objective == pytest.approx(
        plan.objective
    )


def test_few_tracks_among_many_detections():
    matrix = np.random.default_rng(0).random((5000, 6))
    oracle.prove_unmatched(assignment(matrix, 2e-4, time_limit=99), matrix, 2e-4)


def test_ordinary_matrices_take_the_short_way():
    rng = np.random.default_rng(0)
    for shape in rng.integers(1, 100, (200, 2)):
        matrix = [rng.random(shape), rng.integers(0, 5, shape), np.where(rng.random(shape) < 0.1, np.inf, 0.1)][
            sum(shape) % 3
        ]
        matrix[np.diag_indices(min(shape))] = 1
        assert assignment(matrix).stats.method == assignment(matrix, 0.25).stats.method == METHOD


def test_a_pair_is_made_only_if_it_saves_something():
    cost = [[1, 9, 9], [9, 7, np.inf]]
    assert (assignment(cost, unmatched=3).objective, assignment(cost, 4).objective) == (1 + 3 * 3, 8 + 4)
    assert assignment(cost, 3).rows.tolist() == [0] and assignment(np.full((2, 2), np.inf), 5).objective == 20
    assert assignment([[5, 1], [1, 1]], 2, sense="max").objective == 9
    assert assignment(np.empty((0, 3)), 2).objective == assignment(sparse.csr_array((1, 2)), 2).objective == 6
    assert [plan.objective for plan in assignment([[[1, 9]], [[9, 9]]], 2)] == [3, 6]
    assert type(assignment([[1, 9]], 2).objective) is int and assignment([[1, 9]], 0.25).objective == 0.75
    assert assignment([[2**55 + 1, 2**56]], 2**55).objective == 2**56 + 1


@pytest.mark.parametrize("unmatched", [np.nan, np.inf, 1e200, [1, 2], "far", True])
def test_a_bad_price_is_named(unmatched):
    for cost in (np.ones((2, 2)), Distances([0], [1])):
        with pytest.raises(InputError, match="unmatched"):
            assignment(cost, unmatched)


@pytest.mark.parametrize("unmatched", [None, 1.0])
def test_bad_costs_are_named(unmatched):
    for bad in (np.nan, -np.inf):
        with pytest.raises(InputError, match=rf"cost\[2, 1\] is {bad}"):
            assignment(np.array([[1, 2], [3, 4], [5, bad]]), unmatched)
    with pytest.raises(InputError, match="did you mean 'max'"):
        assignment(np.ones((2, 2)), unmatched, sense="maximum")


def test_long_searches_are_left_to_the_simplex():
    hard = np.outer(np.arange(400.0), np.arange(400))
    assert assignment(hard).stats.method == "transport simplex" and assignment(hard[:30, :30]).stats.method == METHOD
    assert assignment(hard).objective == hard[linear_sum_assignment(hard)].sum()


def test_a_small_plan_is_like_any_other():
    matrix = np.random.default_rng(0).random((30, 40))
    plan = pickle.loads(pickle.dumps(assignment(matrix[::-1].T)))
    assert plan.stats.seconds > 0 and plan.stats.route[0].name == METHOD and plan.toarray().sum() == 30
    assert assignment(matrix[::-1].T, warm_start=plan).objective == pytest.approx(plan.objective)


def test_a_stack_is_its_matchings():
    stack = np.random.default_rng(0).random((150, 70, 70))
    stack[5, 2] = np.inf
    plans = assignment(stack)
    assert plans[5].status == "infeasible" and "row 2" in plans[5].message
    assert all(plans[k].objective == assignment(stack[k]).objective for k in (0, 77, 149))
    assert {plan.status for plan in assignment(stack, time_limit=0)} == {"limit"} and assignment(stack[:0]) == []


@pytest.mark.parametrize("unmatched", [1e6, 1e18, 1e30, 2**60])
@pytest.mark.parametrize("limit", [None, 99])
def test_a_huge_price_gives_the_cheapest_of_the_largest_matchings(unmatched, limit):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        matrix = np.where(rng.random((7, 9)) < rng.choice([0, 0.8]), np.inf, 1e-3 * rng.random((7, 9)))
        plan, modest = assignment(matrix, unmatched, time_limit=limit), assignment(matrix, 1)
        assert (plan.rows.tolist(), plan.columns.tolist()) == (modest.rows.tolist(), modest.columns.tolist()), seed
