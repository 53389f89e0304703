"""The presolve of the whole matrix. What HiGHS finds for the smaller program must come back as a proof."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sparse
from scipy.optimize import linprog

from netpivot.engine.core.matrix import from_lengths
from netpivot.engine.core.options import Options
from netpivot.engine.core.run import Run
from netpivot.engine.reduction import ledger
from netpivot.engine.reduction.reduced import Reduced


def program(seed):
    """Feasible and bounded, with short rows and many supplies of zero."""
    rng = np.random.default_rng(seed)
    rows = int(rng.integers(3, 40))
    columns = rows + int(rng.integers(1, 2 * rows))
    dense = rng.choice([-1, 1, 1, -0.5, 2], (rows, columns)) * (rng.random((rows, columns)) < 2.5 / columns)
    for twin in range(1, rows if seed % 2 else 0, 4):  # with a slack of its own, or without
        dense[twin] = rng.choice([-1, 2]) * dense[twin - 1] * (np.count_nonzero(dense, axis=0) > 1)
        dense[:, twin] *= rng.random() < 0.3
        dense[twin, twin] = dense[twin, twin] or rng.choice([0, 1])
    flow, is_open = rng.integers(0, 4, columns) * (rng.random(columns) < 0.5), rng.random(columns) < 0.6
    upper = np.where(is_open, np.inf, np.maximum(flow + rng.integers(0, 3, columns), 1))
    cost, own = rng.uniform(np.where(is_open, 0, -3), 3), sparse.csc_array(dense)
    matrix = from_lengths(np.diff(own.indptr), own.indices, own.data, rows)
    return dense, SimpleNamespace(matrix=matrix, cost=cost, upper=upper, supply=dense @ flow)


def test_an_optimum_of_the_smaller_program_comes_back_as_one_of_the_whole():
    kinds, left = Counter(), []
    for seed in range(400):
        dense, form = program(seed)
        lp = Reduced(form, Run(Options()))
        small = sparse.csc_array((lp.matrix.value, lp.matrix.row, lp.matrix.start), (len(lp.supply), len(lp.cost)))
        x, y = np.zeros(0), np.zeros(0)
        if len(lp.cost):
            found = linprog(lp.cost, A_eq=small, b_eq=lp.supply, bounds=np.column_stack([0 * lp.cost, lp.upper]))
            x, y = found.x, found.eqlin.marginals
        x, y = lp.restored(np.where(np.isclose(x, lp.upper, 1e-12, 0), lp.upper, x * (x > 1e-12)), y)
        reduced = form.cost - y @ dense
        assert dense @ x == pytest.approx(form.supply, abs=1e-8) and (x >= 0).all() and (x <= form.upper + 1e-9).all()
        assert (reduced[x > 1e-9] < 1e-8).all() and (reduced[x < form.upper - 1e-9] > -1e-8).all(), seed
        kinds.update(lp._lp.steps[: lp._lp.counts[ledger.STEPS], ledger.KIND].tolist() if lp._lp else [])
        left.append(len(lp.supply) / len(dense))
    assert len(kinds) == 5 and min(kinds.values()) > 100 and np.mean(left) < 0.5


def test_a_row_that_cannot_be_met_stays():
    matrix = from_lengths(np.array([2, 1]), np.array([0, 1, 2]), np.ones(3), 3)
    form = SimpleNamespace(matrix=matrix, cost=np.ones(2), upper=np.full(2, 9.0), supply=np.array([1.0, 2.0, 3.0]))
    lp = Reduced(form, Run(Options()))
    assert not len(lp.cost) and np.abs(lp.supply).tolist() == [1.0]
    weights = lp.restored(np.zeros(0), np.sign(lp.supply), with_costs=False)[1]
    assert weights.tolist() == [-1, 1, 0]


def reduced(rows, cost, upper, supply):
    own = sparse.csc_array(np.array(rows, float))
    matrix = from_lengths(np.diff(own.indptr), own.indices, own.data, len(rows))
    arrays = {"cost": cost, "upper": upper, "supply": supply}
    form = SimpleNamespace(matrix=matrix, **{name: np.array(own, float) for name, own in arrays.items()})
    return Reduced(form, Run(Options()))


@pytest.mark.parametrize(("shared", "rows_left"), [(5, 1), (5.5, 2)])
def test_a_node_goes_if_a_shared_capacity_implies_the_bound_of_its_one_way_in(shared, rows_left):
    lp = reduced([[1, -1, -1, 0, 0], [1, 0, 0, 1, 1]], [0, -1, -2, -1, -1], [5, 4, 4, 4, 4], [0, shared])
    assert len(lp.supply) == rows_left


def test_the_two_sides_of_a_range_become_one_row():
    rows = [[1, -1, 2, 1, 0], [-2, 2, -4, 0, 1], [1, 1, 1, 0, 0]]
    lp = reduced(rows, [1, 2, 3, 0, 0], [4, 4, 4, np.inf, np.inf], [3, 2, 6])
    assert len(lp.supply) == 2 and np.isfinite(lp.upper).all()


def test_a_slack_settles_the_other_columns_that_have_only_its_row():
    """The price is at most 1. So the second column is never worth its cost, and the third always is."""
    lp = reduced([[1, 1, -1, 1, -1]], [1, 2, -3, -1, 5], [np.inf, 9, 2, 9, 9], [4])
    assert lp.supply.tolist() == [6] and lp.cost.tolist() == [1, -1, 5]
    assert lp.restored(np.array([0.0, 6, 0]), np.array([-1.0]))[0].tolist() == [0, 0, 2, 6, 0]
