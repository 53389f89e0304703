"""Seeded transport problems of every kind, and their check against HiGHS."""

import numpy as np
import pytest
import scipy.sparse as sparse
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

import netpivot

METRICS = ["sqeuclidean", "euclidean", "cityblock", "chebyshev", "cosine"]


def problem(seed, most=14):
    """The arguments of `transport`, and the costs as a float matrix in which a forbidden pair is NaN."""
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(1, most, 2)
    sense, kind = rng.choice(["min", "min", "max"]), rng.integers(7)
    a, b = (rng.integers(0 if seed % 3 else 1, rng.choice([2, 4, 50]), size) for size in (rows, columns))
    a[rng.integers(rows)] += 1
    b[rng.integers(columns)] += 1
    partial = None
    if rng.random() < 0.3:
        partial = int(rng.choice([min(a.sum(), b.sum()), rng.integers(min(a.sum(), b.sum()) + 1)]))
        if rng.random() < 0.5:
            a, b, partial = a * 0.1, b * 0.1, partial * 0.1
    elif rng.random() < 0.5:
        a, b = a * b.sum(), b * a.sum()
    else:
        a, b = a / a.sum(), b / b.sum()
    if kind < 2:
        dimensions, metric = rng.choice([1, 2, 3, 17]), rng.choice(METRICS)
        x, y = (
            rng.integers(1, 5, (n, dimensions)) if kind else rng.normal(size=(n, dimensions)) for n in (rows, columns)
        )
        return {"a": a, "b": b, "cost": netpivot.Distances(x, y, metric), "sense": sense, "partial": partial}, cdist(
            x, y, metric
        )
    cost = rng.integers(-3, rng.choice([1, 5, 1000]), (rows, columns))
    cost = [cost, cost * 0.1, rng.normal(size=cost.shape) * 10.0 ** rng.integers(-3, 4), cost.astype(np.float32) / 7][
        rng.integers(4)
    ]
    matrix, is_missing = cost.astype(float), rng.random(cost.shape) < rng.choice([0.1, 0.5, 0.8]) * (kind > 3)
    matrix[is_missing] = np.nan
    if kind == 6:
        cost = sparse.coo_array((cost[~is_missing], np.nonzero(~is_missing)), cost.shape)
    elif kind > 3:
        cost = np.where(is_missing, np.inf if sense == "min" else -np.inf, cost)
    return {"a": a, "b": b, "cost": cost, "sense": sense, "partial": partial}, matrix


def by_highs(a, b, matrix, sense="min", partial=None, **_):
    """The optimum, or None."""
    (rows, columns), sign = np.nonzero(~np.isnan(matrix)), 1 if sense == "min" else -1
    if not len(rows):
        return 0 if partial == 0 else None
    pair, ends = np.tile(np.arange(len(rows)), 2), np.append(rows, len(a) + columns)
    sums = sparse.coo_array((np.ones(len(pair)), (ends, pair)), (len(a) + len(b), len(rows)))
    total = a.sum() if partial is None else partial
    found = linprog(sign * matrix[rows, columns], sums, np.append(a, b), np.ones((1, len(rows))), [total])
    return sign * found.fun if found.status == 0 else None


def prove(plan, a, b, matrix, sense="min", partial=None, tolerance=1e-11, **_):
    """Optimality from the prices alone."""
    sign, amounts, u, v = 1 if sense == "min" else -1, plan.toarray(), plan.row_price, plan.column_price
    total, noise = max(a.sum(), b.sum()), tolerance * max(np.nanmax(np.abs(matrix), initial=0), 1e-3)
    left, unmet = a - amounts.sum(axis=1), b - amounts.sum(axis=0)
    assert (plan.amounts > 0).all() and (np.diff(plan.rows * len(b) + plan.columns) > 0).all()
    assert min(left.min(), unmet.min()) >= -tolerance * total
    assert amounts.sum() == pytest.approx(a.sum() if partial is None else partial, abs=tolerance * total)
    reduced = sign * (matrix - u[:, None] - v)
    assert np.isfinite(u).all() and np.isfinite(v).all() and not (reduced < -noise).any()
    assert (np.abs(reduced[plan.rows, plan.columns]) <= noise).all()
    assert plan.objective == pytest.approx(matrix[plan.rows, plan.columns] @ plan.amounts, abs=noise * total)
    for prices, rest in ((sign * u, left), (sign * v, unmet)):
        assert (prices[rest > 1e3 * tolerance * total] >= prices.max() - noise).all()


def solve_and_check(seed, most=14, **options):
    given, matrix = problem(seed, most)
    plan, best = netpivot.transport(**given, **options), by_highs(matrix=matrix, **given)
    assert plan.status == ("infeasible" if best is None else "optimal"), seed
    if best is not None:
        assert plan.objective == pytest.approx(best, rel=1e-6, abs=1e-6 * given["a"].sum()), seed
        prove(plan, matrix=matrix, **given)
    return plan


def prove_unmatched(plan, matrix, unmatched, sense="min"):
    """No price is above that of going without a partner, and whoever does so has just that."""
    sign, (rows, columns), prices = (
        1 if sense == "min" else -1,
        matrix.shape,
        np.append(plan.row_price, plan.column_price),
    )
    noise = 1e-11 * max(np.nanmax(np.abs(matrix), initial=1e-3), abs(unmatched))
    is_alone = np.ones(rows + columns, bool)
    is_alone[plan.rows] = is_alone[rows + plan.columns] = False
    assert is_alone.sum() == rows + columns - 2 * len(plan.rows) and (np.diff(plan.rows) > 0).all()
    assert plan.amounts.tolist() == [1] * len(plan.rows)
    reduced = sign * (matrix - plan.row_price[:, None] - plan.column_price)
    assert not (reduced < -noise).any() and (np.abs(reduced[plan.rows, plan.columns]) <= noise).all()
    assert (sign * (prices - unmatched) <= noise).all() and (np.abs(prices[is_alone] - unmatched) <= noise).all()
    assert plan.objective == pytest.approx(
        matrix[plan.rows, plan.columns].sum() + unmatched * is_alone.sum(), abs=noise
    )


def match_and_check(seed, most=14):
    """A seeded problem's costs as an assignment, with and without `unmatched`, by the shortest way and the simplex."""
    (given, matrix), rng, plans = problem(seed, most), np.random.default_rng(seed), []
    cost, sense, (a, b) = given["cost"], given["sense"], (np.ones(count, int) for count in matrix.shape)
    usual = rng.choice(np.append(matrix[~np.isnan(matrix)], 1)).item()
    unmatched, best = [usual / 2, round(usual), 30 * usual][seed % 3], by_highs(a, b, matrix, sense, min(matrix.shape))
    for limit in (None, 1e9):
        plans.append(plan := netpivot.assignment(cost, sense=sense, time_limit=limit))
        assert plan.status == ("infeasible" if best is None else "optimal"), seed
        if best is not None:
            assert plan.objective == pytest.approx(best, rel=1e-6, abs=1e-6), seed
            prove(plan, a, b, matrix, sense, min(matrix.shape))
        plans.append(plan := netpivot.assignment(cost, unmatched, sense=sense, time_limit=limit))
        prove_unmatched(plan, matrix, unmatched, sense)
    return plans
