"""The races: between the simplex and the barrier, and among the methods for pure networks."""

import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest

import netpivot
from benchmarks.shapes import gains, markets
from netpivot.engine.barrier.method import Barrier
from netpivot.engine.core.control import scan_threads
from netpivot.engine.first_order.pdhg import Pdhg
from netpivot.engine.route import lanes, race
from netpivot.engine.simplex.primal.method import PrimalSimplex
from tests import oracle
from tests.engine.test_route import names
from tests.oracle import solve_and_check

WINNERS = {
    "barrier": lambda: markets.blending(1500, 150),
    "dual simplex": lambda: gains.supply_chain(52, 10, 200, 4),
}


@pytest.fixture
def no_head_start(monkeypatch):
    monkeypatch.setattr(lanes, "LEAST_HEAD_START", 0)
    monkeypatch.setattr(lanes, "HEAD_START", 0)


def on_threads(count, network, **options):
    token = scan_threads.set(count)
    try:
        return netpivot.solve(network, **options)
    finally:
        scan_threads.reset(token)


def record(solution):
    stats = solution.stats
    return solution.status, stats.method, stats.phases, stats.pivots, [replace(own, seconds=0) for own in stats.route]


@pytest.mark.parametrize("winner", WINNERS)
def test_the_result_is_the_same_on_any_number_of_threads(winner):
    first = solve_and_check(network := WINNERS[winner]())
    outcomes = [stage.outcome for stage in first.stats.route]
    assert first.stats.method == winner and "lost the race" in outcomes and outcomes[-1] == "optimal"
    for count in (1, 2, 2, 4):
        again = on_threads(count, network)
        assert record(again) == record(first) and np.array_equal(again.flow, first.flow)


def test_the_simplex_waits_while_the_barrier_is_sure_of_itself(monkeypatch):
    def work_of_both(solution):
        first = names(solution).index("barrier")
        return [sum(own.work for own in lane) for lane in (solution.stats.route[:first], solution.stats.route[first:])]

    network = markets.blending(3000, 300)
    simplex, barrier = work_of_both(netpivot.solve(network))
    assert simplex < barrier / 2
    monkeypatch.setattr("netpivot.engine.barrier.method.SURE_ITERATIONS", 2)
    simplex, barrier = work_of_both(first := solve_and_check(network))
    assert simplex > 0.9 * barrier  # the work of the two sure iterations is in no score
    assert record(on_threads(1, network)) == record(first)


def test_small_networks_of_every_status_in_a_close_race(no_head_start):
    for seed in range(200):
        network = (oracle.mixed_network, oracle.constrained_network)[seed % 2](seed // 2)
        assert record(solve_and_check(network)) == record(on_threads(1, network))


def test_an_easy_model_never_loads_the_barrier():
    program = (
        "import sys, netpivot; netpivot.solve(netpivot.generate('netgen-gain:11a'));"
        "print([name for name in sys.modules if 'barrier' in name or 'cholesky' in name or 'lu_dual' in name])"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "[]\n"


def test_a_named_method_or_a_warm_start_is_not_raced():
    first = netpivot.solve(network := WINNERS["barrier"]())
    for options in ({"method": "dual"}, {"pricing": "block"}, {"warm_start": first}):
        assert "barrier" not in names(netpivot.solve(network, **options))


@pytest.mark.parametrize("threads", [1, 2])
def test_a_lane_that_fails_leaves_the_race_to_the_other(threads, monkeypatch):
    def fail(self):
        raise netpivot.SolverError("rounding")

    network = WINNERS["barrier"]()
    expected = netpivot.solve(network).objective
    monkeypatch.setattr(Barrier, "_solve", fail)
    solution = on_threads(threads, network)
    assert solution.stats.method == "dual simplex" and solution.objective == pytest.approx(expected)
    monkeypatch.setattr(PrimalSimplex, "_solve", fail)
    with pytest.raises(netpivot.SolverError, match="rounding"):
        on_threads(threads, network)


def test_a_fault_on_the_other_thread_is_not_hidden(monkeypatch):
    monkeypatch.setattr(Barrier, "_solve", lambda self: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        on_threads(2, WINNERS["barrier"]())


def test_an_interrupt_leaves_no_thread_behind(monkeypatch):
    def interrupt(progress):
        if any(thread.name == race.THREAD_NAME for thread in threading.enumerate()):
            raise KeyboardInterrupt

    monkeypatch.setattr("netpivot.engine.core.run.SECONDS_BETWEEN_REPORTS", 0)
    before = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        on_threads(2, markets.blending(3000, 300), progress=interrupt)
    assert threading.active_count() == before


@pytest.mark.parametrize("threads", [1, 2])
def test_progress_goes_on_while_only_the_barrier_runs(threads, monkeypatch):
    def fail(self):
        raise netpivot.SolverError("rounding")

    monkeypatch.setattr("netpivot.engine.core.run.SECONDS_BETWEEN_REPORTS", 0)
    monkeypatch.setattr(Pdhg, "_solve", fail)
    calls = []
    on_threads(threads, WINNERS["barrier"](), progress=lambda own: calls.append((own.phase, threading.get_ident())))
    assert set(calls) == {("barrier", threading.get_ident())}


def test_the_log_marks_the_barriers_lane(capsys):
    netpivot.solve(WINNERS["barrier"](), log=True)
    lines = capsys.readouterr().err.splitlines()
    assert any(line.startswith("| barrier: ") for line in lines) and any(line.startswith("PDHG: ") for line in lines)
