import numpy as np
import pytest

from netpivot.engine.basis import elimination, factors
from netpivot.engine.core.sparse import add, make_sparse
from netpivot.kernels.jit import entry


@entry
def fill(matrix, dense):
    for row in range(len(dense)):
        for column in range(len(dense)):
            if dense[row, column]:
                elimination.insert(matrix, row, column, dense[row, column])


@entry
def fill_entries(matrix, row, column, value):
    for own in range(len(value)):
        elimination.insert(matrix, row[own], column[own], value[own])


@entry
def solve(factored, vector, given, transposed):
    for place in range(len(given)):
        if given[place]:
            add(vector, place, given[place])
    factors.solve(factored, vector, transposed)


def eliminated(dense, room):
    fill(matrix := elimination.make_matrix(len(dense), room), dense)
    return matrix, elimination.eliminate(matrix)


@pytest.mark.parametrize(("order", "density"), [(1, 1), (5, 0.5), (64, 0.02), (130, 0.02), (130, 0.06), (40, 1)])
def test_solves_both_ways_match_numpys(order, density):
    rng = np.random.default_rng(order)
    for _ in range(10):
        dense = rng.normal(size=(order, order)) * (rng.random((order, order)) < density) + 2 * np.eye(order)
        dense, given = dense[rng.permutation(order)], rng.normal(size=order) * (rng.random(order) < 0.3)
        matrix, outcome = eliminated(dense, 2 * order * order)
        factored = factors.factors_of(matrix)
        assert outcome == elimination.DONE and (len(factored.scratch) == order) == (order == 40)
        for transposed in (False, True):
            vector, ordered = make_sparse(order), np.empty(order)
            ordered[matrix.turn[int(transposed)]] = given
            solve(factored, vector, ordered, transposed)
            right = np.linalg.solve(dense.T if transposed else dense, given)
            assert vector.value[matrix.turn[1 - transposed]] == pytest.approx(right, abs=1e-9 * np.abs(right).max())


def test_singular_and_crowded_matrices_are_reported():
    assert eliminated(np.array([[1.0, 2], [2, 4]]), 8)[1] == elimination.SINGULAR
    ring = np.eye(6) + 2 * np.roll(np.eye(6), 1, 0)
    assert [eliminated(ring, room)[1] for room in (12, 20)] == [elimination.NO_ROOM, elimination.DONE]


def test_weak_links_on_a_grid_leave_the_factors_sparse_and_the_solves_exact():
    side = 100
    cell = np.arange(side * side).reshape(side, side)
    row = np.concatenate([cell, np.roll(cell, 1, 0), np.roll(cell, 1, 1)]).ravel()
    column, value = np.tile(cell.ravel(), 3), np.repeat([1, 0.05, 0.05], cell.size)
    fill_entries(matrix := elimination.make_matrix(cell.size, 100 * cell.size), row, column, value)
    assert elimination.eliminate(matrix) == elimination.DONE and elimination.entries_in(matrix) < 20 * cell.size
    factored, right = factors.factors_of(matrix), np.random.default_rng(0).normal(size=cell.size)
    vector, ordered = make_sparse(cell.size), np.empty(cell.size)
    ordered[matrix.turn[elimination.ROW]] = np.bincount(row, value * right[column])
    solve(factored, vector, ordered, False)
    assert vector.value[matrix.turn[elimination.COLUMN]] == pytest.approx(right, abs=1e-12)
