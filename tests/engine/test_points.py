"""Transport between points: on a line, and in few dimensions at sizes where tiles and clusters take over."""

import numpy as np
import ot
import pytest
from scipy.spatial.distance import cdist

import netpivot
from netpivot import Distances, InputError, assignment, transport
from netpivot.engine.simplex.transport.clusters import LEAST_NODES
from tests import transport_oracle as oracle


def weights(rng, rows, columns, kind):
    a, b = (rng.integers(kind != "some empty", 4, count) for count in (rows, columns))
    a, b = (own * (rng.random(len(own)) < rng.choice([0.2, 1])) if kind == "some empty" else own for own in (a, b))
    a[0], b[0] = a[0] + 1, b[0] + 1
    if kind == "equal":
        return np.full(rows, 1 / rows), np.full(columns, 1 / columns)
    return (a / a.sum(), b / b.sum()) if rng.random() < 0.5 else (a * b.sum(), b * a.sum())


@pytest.mark.parametrize("kind", ["equal", "unequal", "some empty"])
def test_a_line_is_sorted(kind):
    for seed in range(150):
        rng = np.random.default_rng(seed)
        shape, metric, sense = rng.integers(1, 60, 2), rng.choice(oracle.METRICS[:4]), rng.choice(["min", "max"])
        x, y = (rng.integers(0, 9, (n, 1)) if seed % 2 else rng.normal(size=(n, 1)) for n in shape)
        (a, b), matrix = weights(rng, *shape, kind), cdist(x, y, metric)
        plan = transport(a, b, Distances(x, y, metric), sense=sense)
        assert plan.stats.method == "north-west corner" and plan.amounts.dtype == a.dtype
        oracle.prove(plan, a, b, matrix, sense, tolerance=1e-14)
        slack = np.abs(matrix - plan.row_price[:, None] - plan.column_price)
        assert (
            max(slack.min(axis=0).max(), slack.min(axis=1).max()) < 1e-12
        )  # those without weight are priced tightly too
        assert transport(a, b, matrix, sense=sense, warm_start=plan).objective == pytest.approx(plan.objective)


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean"])
def test_a_long_line_agrees_with_pot(metric):
    rng = np.random.default_rng(0)
    (x, y), (a, b) = rng.normal(size=(2, 50_000)), weights(rng, 50_000, 50_000, "some empty")
    plan = transport(a := a / a.sum(), b := b / b.sum(), Distances(x, y + 1, metric))
    assert plan.objective == pytest.approx(ot.emd2_1d(x, y + 1, a, b, metric), rel=1e-11)
    assert plan.objective == pytest.approx(a @ plan.row_price + b @ plan.column_price, rel=1e-12)
    some = cdist(x[:200, None], y[:, None] + 1, metric)
    assert np.abs((some - plan.row_price[:200, None] - plan.column_price).min(axis=1)).max() < 1e-12


def test_a_gap_that_no_weight_crosses_leaves_no_mark():
    x, y = np.array([-1e20, 0, 1, 1e12]), np.array([0.5, 1e12 + 2, 1e20])
    plan = transport([0, 0.1, 0.2, 0.7], [0.3, 0.7, 0], Distances(x, y))
    assert plan.objective == pytest.approx(2.875) and np.abs(plan.row_price[1:]).max() < 9


def test_what_sorting_cannot_solve_is_not_sorted():
    x, y = np.random.default_rng(0).normal(size=(2, 700, 1))
    for cost in (Distances(x, y[:650]), Distances(x, y, "cosine")):
        plan, shape = assignment(cost), cost.shape
        assert plan.stats.method == "transport simplex"
        oracle.prove(plan, *map(np.ones, shape), cdist(cost.x, cost.y, cost.metric), partial=min(shape))
    assert transport([2**58 + 1, 1], [2**58, 2], Distances([0, 1], [0, 1])).amounts.tolist() == [2**58, 1, 1]
    assert assignment(Distances(x, y), time_limit=0).status == "limit"
    assert transport([0, 0], [0], Distances([0, 1], [5])).objective == 0


@pytest.mark.parametrize("seed", range(15))
def test_large_sets_are_proved_against_every_pair(seed):
    rng = np.random.default_rng(seed)
    shape, dimensions, metric = LEAST_NODES // 2 + rng.integers(0, 300, 2), rng.integers(2, 5), oracle.METRICS[seed % 5]
    x, y = (rng.normal(size=(n, dimensions)) + rng.integers(0, 3, (n, 1)) * rng.choice([0, 30]) for n in shape)
    x, y = (np.rint(4 * x) + 0.5, np.rint(4 * y) + 0.5) if seed % 3 == 0 else (x, y)
    a, b = weights(rng, *shape, rng.choice(["equal", "unequal", "some empty"]))
    options = {"sense": "max" if seed % 4 == 1 else "min", "partial": 0.8 * a.sum() if seed % 7 == 3 else None}
    plan = transport(a, b, Distances(x, y, metric), **options)
    oracle.prove(plan, a, b, cdist(x, y, metric), **options)


def test_the_order_of_the_points_stays_the_users():
    rng = np.random.default_rng(0)
    (x, y), (a, b) = rng.normal(size=(2, 1500, 2)), rng.dirichlet(np.full(1500, 9), 2)
    first, moved = transport(a, b, Distances(x, y)), x + 1e-3 * rng.normal(size=x.shape)
    for cost in (Distances(x, y), cdist(x, y, "sqeuclidean")):
        assert transport(a, b, cost, warm_start=first).stats.iterations < 5
    warm = transport(a, b, Distances(moved, y), warm_start=first)
    oracle.prove(warm, a, b, cdist(moved, y, "sqeuclidean"))
    assert warm.stats.iterations < first.stats.iterations / 2 and np.array_equal(warm._points.x, moved)
    with pytest.raises(InputError, match=r"a\[777\] is -1"):
        transport(np.where(np.arange(1500) == 777, -1, a), b, Distances(x, y))


def test_a_stopped_solve_goes_on():
    x, y = np.random.default_rng(0).normal(size=(2, 3000, 2))
    plans = [netpivot.assignment(cost := Distances(x, y), time_limit=1e-3)]
    while plans[-1].status == "limit" and len(plans) < 300:
        plans.append(netpivot.assignment(cost, time_limit=1e-3, warm_start=plans[-1]))
    assert len(plans) > 1 and plans[-1].objective == pytest.approx(netpivot.assignment(cost).objective, rel=1e-12)
