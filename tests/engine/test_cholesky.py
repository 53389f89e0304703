"""The sparse factorization against dense algebra, on patterns that take each of its ways."""

import numpy as np
import pytest
import scipy.sparse as sparse

from netpivot.engine.cholesky import factorization, fringe, numeric, ordering, schedule
from netpivot.engine.cholesky.analysis import analyze
from netpivot.engine.cholesky.factorization import Cholesky
from netpivot.engine.core.matrix import from_lengths
from netpivot.engine.core.options import Options
from netpivot.engine.core.run import Run


def arcs(tail, head, rng):
    each = np.tile(np.arange(len(tail)), 2)
    return sparse.csc_array((rng.uniform(0.5, 2, len(each)), (np.append(tail, head), each)))


def grid(rng, side=30):
    node = np.arange(side * side).reshape(side, side)
    return arcs(np.append(node[:-1], node[:, :-1]), np.append(node[1:], node[:, 1:]), rng)


def scattered(rng, rows, columns, share):
    return sparse.csc_array(rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < share))


PATTERNS = {
    "grid": grid,
    "path": lambda rng: arcs(np.arange(999), np.arange(1, 1000), rng),
    "random": lambda rng: arcs(*rng.integers(0, 900, (2, 5000)), rng),
    "hubs": lambda rng: arcs(rng.integers(0, 30, 3600), 30 + np.arange(3600) // 3, rng),
    "dense rows": lambda rng: sparse.vstack([own := grid(rng), scattered(rng, 5, own.shape[1], 0.9)]),
    "long columns": lambda rng: sparse.hstack([grid(rng), scattered(rng, 900, 40, 0.05), scattered(rng, 900, 2, 1)]),
    "many dense rows": lambda rng: sparse.vstack([own := grid(rng, 20), scattered(rng, 40, own.shape[1], 0.6)]),
    "band": lambda rng: arcs(own := rng.integers(0, 1000, 4000), own + rng.integers(1, 12, 4000), rng),
    "empty rows and columns": lambda rng: scattered(rng, 300, 300, 0.003),
    "one entry": lambda rng: sparse.csc_array([[2.0]]),
    "no columns": lambda rng: sparse.csc_array((3, 0)),
}


def analysis_of(matrix, run, most_work=np.inf):
    matrix = sparse.csc_array(matrix)
    own = from_lengths(np.diff(matrix.indptr), matrix.indices, matrix.data, matrix.shape[0])
    return run.finish(analyze(own, run, most_work))


def solved(matrix, weight, rhs, threads=1):
    run = Run(Options())
    run.device.threads, cholesky = threads, Cholesky(analysis_of(matrix, run), run)
    run.finish(cholesky.factor(weight, np.full(len(rhs), 0.01)))
    return cholesky.solve(rhs)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", PATTERNS)
def test_it_solves_the_normal_equations(name, seed, monkeypatch):
    monkeypatch.setattr(fringe, "WINDOW", (fringe.WINDOW, 100, 17)[seed])
    matrix = PATTERNS[name](rng := np.random.default_rng(seed))
    weight, rhs = 10 ** rng.uniform(-2, 2, matrix.shape[1]), rng.normal(size=matrix.shape[0])
    whole = (matrix * weight @ matrix.T).toarray() + 0.01 * np.eye(len(rhs))
    assert solved(matrix, weight, rhs) == pytest.approx(np.linalg.solve(whole, rhs), rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("name", ["random", "long columns"])
def test_the_digits_do_not_depend_on_the_threads(name, monkeypatch):
    monkeypatch.setattr(factorization, "THREAD_WORK", 1)
    monkeypatch.setattr(schedule, "LEAST_TASK", 3000)
    monkeypatch.setattr(factorization, "WORK_BETWEEN_PAUSES", 50_000)
    cursors, real = set(), numeric.factor_panels
    monkeypatch.setattr(factorization, "factor_panels", lambda *own: (cursors.add(id(own[-2])), real(*own))[1])
    matrix = PATTERNS[name](rng := np.random.default_rng(0))
    weight, rhs = rng.uniform(0.1, 10, matrix.shape[1]), rng.normal(size=matrix.shape[0])
    alone = solved(matrix, weight, rhs)
    assert all(np.array_equal(solved(matrix, weight, rhs, threads), alone) for threads in (2, 3, 7))
    assert len(cursors) >= 3


def test_the_ordering_makes_little_fill(monkeypatch):
    """In its own order, this grid has a million entries. Nested dissection needs some 200,000."""
    matrix, grown, real = grid(np.random.default_rng(0), 100), [], ordering.with_more_room
    entries = analysis_of(matrix, Run(Options())).panels.value_start[-1]
    assert entries < 300_000

    def cramped(*arguments, make=ordering.quotient_graph):
        return (graph := make(*arguments))._replace(pool=graph.pool[: graph.counts[ordering.USED]].copy())

    monkeypatch.setattr(ordering, "quotient_graph", cramped)
    monkeypatch.setattr(ordering, "with_more_room", lambda graph: (grown.append(1), real(graph))[1])
    assert analysis_of(matrix, Run(Options())).panels.value_start[-1] == entries and grown


def test_a_network_is_mostly_fringe():
    panels = analysis_of(grid(np.random.default_rng(0), 100), Run(Options())).panels
    assert panels.fringe > 7000 and len(panels.first) - panels.fringe < 500


@pytest.mark.parametrize("name", ["grid", "path", "hubs"])
def test_dependent_balances_are_solved_where_they_can_be(name):
    matrix, run = sparse.csc_array(PATTERNS[name](rng := np.random.default_rng(0))), Run(Options())
    matrix.data[:] = np.tile([1.0, -1.0], matrix.shape[1])
    weight = 10 ** rng.uniform(-2, 2, matrix.shape[1])
    rhs, cholesky = matrix @ rng.normal(size=len(weight)), Cholesky(analysis_of(matrix, run), run)
    run.finish(cholesky.factor(weight, np.zeros(len(rhs))))
    assert matrix @ (weight * (cholesky.solve(rhs) @ matrix)) == pytest.approx(rhs, abs=1e-7)


def test_hubs_do_not_slow_the_ordering_down():
    rng, run = np.random.default_rng(0), Run(Options())
    matrix = arcs(rng.integers(0, 200, 160_000), 200 + np.arange(160_000) // 8, rng)
    assert analysis_of(matrix, run).panels.value_start[-1] < 250_000 and run.work < 60 * matrix.nnz


def test_it_gives_up_early_on_a_factor_that_fills():
    rng, run = np.random.default_rng(0), Run(Options())
    assert analysis_of(arcs(*rng.integers(0, 30_000, (2, 200_000)), rng), run, 1e7) is None and run.work < 1e8
