"""Passes by tiles find what full passes do, to the last bit, and with far less work."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import netpivot
from netpivot.engine.simplex.transport.costs import for_kernels
from netpivot.engine.simplex.transport.groups import tree_order
from netpivot.kernels import pair_cpu
from netpivot.kernels.pairs import COLUMN_PRICES, KEYS, ROW_PRICES, Keys, padded
from tests.transport_oracle import METRICS

SHAPES = {
    "clouds": lambda x: x,
    "a grid with ties": lambda x: np.rint(3 * x) + 0.5,
    "far from the origin": lambda x: x + 1e12,
    "huge": lambda x: 1e40 * x,
    "tiny": lambda x: 1e-158 * x,
    "nearly on a line": lambda x: x[:, :1] + 1e-9 * x,
    "heavy tails": lambda x: x**15,
    "all in one place": np.ones_like,
}


def ordered(x, y, metric):
    return netpivot.Distances(x[tree_order(x)], y[tree_order(y)], metric)


def found_by(passes, goal, u, v):
    u, v, keys = u.copy(), v.copy(), Keys(np.full(8 * len(u), np.inf), np.full(4 * len(v), np.inf))
    pairs, make = passes.prepare(goal, u, v, keys)
    make()
    return np.concatenate([u, v, *keys]), pairs


def prices_to_try(cost, sense, rng):
    """Optimal ones, at which ties abound; disturbed ones, with some points out; and nonsense."""
    (rows, columns), sign = cost.shape, 1 if sense == "min" else -1
    matrix = sign * cdist(cost.x, cost.y, cost.metric)
    plan = netpivot.transport(np.full(rows, columns), np.full(columns, rows), matrix)
    best = np.append(plan.row_price, plan.column_price)
    disturbed = np.where(rng.random(len(best)) < 0.4, -np.inf, best * rng.normal(1, 0.01, len(best)))
    for prices in (best, disturbed, rng.permutation(best), np.where(np.arange(len(best)) % 300, -np.inf, best)):
        yield prices[:rows], np.append(prices[rows:], np.full(padded(columns) - columns, -np.inf))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("metric", "sense"), [*((metric, "min") for metric in METRICS), ("sqeuclidean", "max")])
def test_tiles_change_no_bit(monkeypatch, shape, metric, sense):
    rng = np.random.default_rng(len(shape))
    x, y = (SHAPES[shape](rng.normal(mean, size=(n, 2 + len(metric) % 2))) for n, mean in ((301, 0), (523, 1)))
    cost, metric = ordered(x, y, metric), "sqeuclidean" if shape == "tiny" else metric
    costs = for_kernels(cost, 1.0 if sense == "min" else -1.0)
    full, tiled = (pair_cpu.CpuPairs(costs, cost.shape, 1, lambda: None) for _ in range(2))
    tiled._pairs, tiled.make_in_full = 10**12, None  # so that no sample turns the tiles down
    for u, v in prices_to_try(netpivot.Distances(cost.x, cost.y, metric), sense, rng):
        for goal in (KEYS, ROW_PRICES, COLUMN_PRICES):
            expected = found_by(full, goal, u, v)[0]
            with monkeypatch.context() as patch:
                patch.setattr(pair_cpu, "LEAST_TILED", 1)
                assert np.array_equal(found_by(tiled, goal, u, v)[0], expected), goal


@pytest.mark.parametrize(("dimensions", "metric"), [(2, "sqeuclidean"), (3, "sqeuclidean"), (3, "cosine")])
def test_the_work_for_a_point_grows_slowly_however_far_the_weight_moves(dimensions, metric):
    def work(count):
        x, y = np.random.default_rng(0).normal(size=(2, count, dimensions))
        x, y = (
            own / np.linalg.norm(own, axis=1, keepdims=True) if metric == "cosine" else own for own in (x, 2 * y + 1)
        )
        plan = netpivot.assignment(cost := ordered(x, y, metric))
        passes = pair_cpu.CpuPairs(for_kernels(cost, 1.0), cost.shape, 1, lambda: None)
        return found_by(passes, KEYS, plan.row_price, plan.column_price)[1] / count

    assert work(24_000) < 2 * work(6000)


def test_every_aligned_run_of_the_order_is_a_cell():
    points = np.random.default_rng(0).permutation(np.argwhere(np.ones((16, 16))))
    assert (np.ptp(points[tree_order(points)].reshape(16, 16, 2), axis=1) == 3).all()
