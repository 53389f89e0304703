"""A kept solver: its steps, its updates, and what it refuses."""

import copy
import gc
import pickle
import sys
import threading
import tracemalloc
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import netpivot
from benchmarks.shapes import gains
from netpivot.engine.kept import budget
from netpivot.engine.kept import solver as kept
from netpivot.engine.kept.tableau import KeptTableau
from tests import changes_oracle, oracle

NAMES = ["well", "pump", "town"]


def town(**changes):
    arguments = {"tail": [0, 0, 1], "head": [1, 2, 2], "cost": [1, 5, 1], "supply": [4, 0, -4], "capacity": [3, 9, 9]}
    return netpivot.Network(**arguments | {"node_names": NAMES} | changes)


def started(network, **options):
    (solver := netpivot.Solver(network, **options)).solve()
    return solver


def is_kept(solution):
    return [stage.reason for stage in solution.stats.route] == [kept.REASON]


def never_give_up(monkeypatch):
    monkeypatch.setattr(budget.Budget, "allowance", lambda self: np.inf)


def checked(solver):
    solution, afresh = solver.solve(), netpivot.solve(solver.network)
    assert solution.status == afresh.status and netpivot.verify(solver.network, solution)
    assert afresh.status != "optimal" or solution.objective == pytest.approx(afresh.objective, rel=1e-9)
    return solution


def test_steps_agree_with_highs():
    later = [own for seed in range(120) for own in changes_oracle.steps_agree(seed)[1:]]
    seen = Counter((str(own.status), is_kept(own)) for own in later)
    assert seen["optimal", True] > 500 > 50 * seen["optimal", False] and seen["infeasible", True] > 100


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_steps_agree_on_wide_numbers_under_side_constraints(seed):
    assert any(map(is_kept, changes_oracle.steps_agree(seed, 6, oracle.wide_constrained_network)))


@pytest.mark.parametrize("field", ["cost", "capacity"])
@pytest.mark.parametrize("name", ["netgen-8:10a", "netgen-gain:9a", "planted-10:3001a", "reservoirs"])
def test_long_runs_on_larger_networks_outlast_their_factors(name, field, monkeypatch):
    network = gains.reservoirs(70, 6, 7) if name == "reservoirs" else netpivot.generate(name)
    never_give_up(monkeypatch)
    solver, rng, base, factorings = started(network), np.random.default_rng(0), getattr(network, field), []
    refactor = KeptTableau.refactor
    monkeypatch.setattr(KeptTableau, "refactor", lambda self: factorings.append(1) or refactor(self))
    for step in range(60):
        arcs = rng.permutation(network.num_arcs)[: network.num_arcs // 10]
        solver.update(arcs=arcs, **{field: base[arcs] * rng.integers(1, 3, len(arcs))})
        solution = checked(solver) if step % 20 == 19 else solver.solve()
    assert is_kept(solution) and solution.stats.warm and factorings


def test_pivots_that_stall_are_perturbed(monkeypatch):
    network, calls, perturb = netpivot.generate("netgen-8:11a").replace(cost=0), [], KeptTableau.perturb
    monkeypatch.setattr(KeptTableau, "perturb", lambda self: calls.append(1) or perturb(self))
    never_give_up(monkeypatch)
    solver = started(network.replace(supply=0 * network.supply))
    solver.update(supply=network.supply)
    assert is_kept(solution := checked(solver)) and calls and solution.objective == 0


def test_a_change_that_is_too_large_goes_by_the_route_and_the_basis_is_loaded_again():
    solver = started(network := netpivot.generate("netgen-8:11a"))
    solver.update(cost=network.cost[::-1])
    first, *others = checked(solver).stats.route
    assert (first.reason, first.outcome, others[-1].outcome) == (kept.REASON, "gave up", "optimal")
    solver.update(arcs=[5], cost=1)
    assert is_kept(checked(solver))


def test_after_repeated_large_changes_the_kept_pivots_rest_and_then_return():
    solver, rng = started(network := netpivot.generate("netgen-8:10a")), np.random.default_rng(0)
    tried = []
    for _ in range(12):
        solver.update(cost=rng.permutation(network.cost))
        tried.append(solver.solve().stats.route[0].reason == kept.REASON)
    assert np.flatnonzero(tried).tolist() == [0, 1, 3, 7]
    assert [is_kept(solver.solve()) for _ in range(5)] == [False] * 3 + [True] * 2


def test_a_large_pure_network_keeps_its_spanning_tree():
    solver = netpivot.Solver(netpivot.generate("netgen-8:12a"))
    cold = solver.solve().stats
    solver.update(arcs=[5], cost=1)
    stats = checked(solver).stats
    assert (stats.method, stats.start) == ("network simplex", "warm") and stats.iterations < cold.iterations / 4


def test_whole_data_has_whole_answers_and_decimal_data_has_not():
    solver = started(town())
    solver.update(arcs=[0], capacity=2.0)
    solution = solver.solve()
    assert is_kept(solution) and type(solution.objective) is int and solution.objective == 14
    assert solution.flow.dtype == solution.potential.dtype == solution.network.capacity.dtype == np.int64
    assert solution.potential.tolist() == netpivot.solve(solution.network).potential.tolist() == [5, 1, 0]
    solver.update(arcs=0, capacity=2.5)
    assert is_kept(solution := solver.solve()) and solution.flow.tolist() == [2.5, 1.5, 2.5]


def test_integers_beyond_a_float_stay_exact():
    solver = started(town(capacity=[3, sys.maxsize, sys.maxsize - 1]))
    solver.update(arcs=[0], capacity=[2])
    assert is_kept(solver.solve()) and solver.network.capacity.tolist() == [2, sys.maxsize, sys.maxsize - 1]
    solver.update(supply=[2**55 + 1, 0, -(2**55) - 1])
    assert solver.solve().objective == 4 + 5 * (2**55 - 1)
    solver.update(supply=[4, 0, -4], arcs=[1], cost=[2**54 + 1])
    assert solver.solve().objective == 4 + 2 * (2**54 + 1)


def test_a_solution_is_not_changed_by_what_follows():
    solver, capacity = started(town()), np.array([2.0, 9, 9])
    solver.update(capacity=capacity)
    early, capacity[:] = solver.solve(), 0
    solver.update(cost=[9, 1, 9], supply=[7, 0, -7])
    assert solver.solve().flow.tolist() == [0, 7, 0]
    assert (early.flow.tolist(), early.network.capacity.tolist(), early.network.cost[0]) == ([2, 2, 2], [2, 9, 9], 1)
    assert netpivot.verify(early.network, early) and early.arc_table()["from"].tolist() == ["well", "well", "pump"]
    assert pickle.loads(pickle.dumps(solver.solve())).network.supply.tolist() == [7, 0, -7]
    assert netpivot.solve(town(), warm_start=early).stats.warm


def test_scribbling_on_an_answer_does_not_spoil_the_next():
    solver = netpivot.Solver(town(cost=[1.5, 5, 1]))
    solver.solve().flow[:] = np.nan
    assert is_kept(solution := solver.solve()) and solution.objective == 12.5


def test_a_node_without_a_range_keeps_having_none():
    solver = started(town(supply=[0, 0, -4], supply_max=[9, 0, -4]))
    for supply in (np.array([1.0, -6]), pd.Series({"town": -5, "well": 2})):  # the quick way, and the careful one
        solver.update(nodes=[0, 2], supply=supply)
        network = solver.solve().network
        assert network.supply_max.tolist() == [9, 0, network.supply[2]] and network.supply[0] == 7 + network.supply[2]
    solver.update(nodes="town", supply_max=-1)
    assert solver.solve().flow.sum() == 4


def test_arcs_by_mask_and_constraints_by_name():
    side = netpivot.SideConstraints([[1, 0, 0], [0, 1, 0]], "<=", [3, 9], names=["pipe", "road"])
    solver = started(town(side=side))
    solver.update(arcs=np.array([False, True, False]), cost=6, side_bound={"pipe": 1})
    solution = solver.solve()
    assert is_kept(solution) and solution.objective == 20 and solution.side_dual.tolist() == [-4, 0]
    assert solution.side_table()["bound"].tolist() == [1, 9]


def test_an_infinite_cost_forbids_an_arc_until_it_gets_another():
    solver = started(town())
    solver.update(arcs=[0], cost=np.inf)
    assert solver.solve().flow.tolist() == [0, 4, 0]
    solver.update(arcs=[0], capacity=4)
    assert solver.solve().flow.tolist() == [0, 4, 0] and solver.network.cost[0] == np.inf
    solver.update(arcs=[0], cost=1)
    assert is_kept(solution := solver.solve()) and solution.flow.tolist() == [4, 0, 4]


def test_float32_supplies_balance_within_their_rounding():
    solver = started(netpivot.Network([0, 0, 0], [1, 2, 3], 1, [3, -1, -1, -1]))
    solver.update(supply=np.array([1, -1 / 3, -1 / 3, -1 / 3], np.float32))
    assert "absorbed" in (solution := solver.solve()).message and solution.objective == pytest.approx(1)


@pytest.mark.parametrize(
    ("update", "message"),
    [
        ({"arcs": [3], "cost": [1]}, "there is no arc 3"),
        ({"arcs": [-1], "cost": [1]}, "there is no arc -1"),
        ({"arcs": [2**32], "cost": [1]}, "there is no arc 4294967296"),
        ({"arcs": [0.5], "cost": [1]}, "there is no arc 0.5"),
        ({"arcs": [[0]], "cost": [1]}, r"there is no arc \[0\]"),
        ({"arcs": {0, 1}, "cost": [1, 2]}, "order counts"),
        ({"arcs": [True], "cost": [1]}, "mask of 1 entries"),
        ({"arcs": [1, 1], "cost": [1, 2]}, r"arc 1 \(well -> town\) is listed twice"),
        ({"arcs": [0, 1], "cost": [1]}, "cost has 1 entries, but there are 2 listed arcs"),
        ({"cost": np.ones((3, 1))}, "flat list"),
        ({"arcs": [0, 2], "cost": [7, np.nan]}, r"arc 2 \(pump -> town\): cost is nan"),
        ({"arcs": [2], "cost": ["7"]}, r"arc 2 \(pump -> town\): cost is '7', not a number"),
        ({"arcs": [2], "capacity": np.ma.masked_all(1)}, r"arc 2 \(pump -> town\): capacity is nan"),
        ({"cost": 7, "lower": [0, 0, 10]}, r"arc 2 \(pump -> town\): capacity 9 is below"),
        ({"cost": 7, "nodes": [1], "supply": np.inf}, "node pump"),
        ({"nodes": [0], "supply_max": 3}, "node well: supply 4 and supply_max 3"),
        ({"nodes": ["twon"], "supply": 3}, "did you mean 'town'"),
        ({"arcs": [0], "supply": 3}, "arcs are listed, but there is nothing to change"),
        ({"cost": 7, "side_bound": 3}, "no side constraint"),
        ({"cost": 7, "side_bound": []}, "no side constraint"),
    ],
)
def test_a_bad_update_is_refused_by_name_and_changes_nothing(update, message):
    solver = started(network := town())
    with pytest.raises(netpivot.InputError, match=message):
        solver.update(**update)
    solution = solver.solve()
    assert solution.network is network and solution.objective == 11 and solution.stats.iterations == 0


def test_steps_without_an_optimum_do_not_spoil_the_next():
    solver = started(town(tail=[0, 0, 1, 2], head=[1, 2, 2, 0], cost=[1, 5, 1, 0], capacity=[3, np.inf, 9, np.inf]))
    solver.update(arcs=[1], capacity=0)
    assert (solution := checked(solver)).status == "infeasible" and "well" in solution.message
    solver.update(arcs=[1], capacity=np.inf, cost=-1)
    assert checked(solver).status == "unbounded"
    solver.update(arcs=[1], cost=5)
    assert is_kept(solution := solver.solve()) and solution.objective == 11


def test_the_options_are_those_of_solve(capsys):
    with pytest.raises(netpivot.InputError, match="did you mean 'method'"):
        netpivot.Solver(town(), metod="dual")
    with pytest.raises(netpivot.InputError, match="double pivots"):
        netpivot.Solver(town(gain=0.5), pivot="double")
    with pytest.raises(netpivot.InputError, match="progress must be a function"):
        netpivot.Solver(town(), progress=3)
    assert netpivot.Solver(town(), warm_start=netpivot.solve(town())).solve().stats.warm
    stats = started(town(), pivot="double").solve().stats
    assert stats.pivot == "double" and stats.warm
    (solver := started(town(), allow_shortfall=True)).update(capacity=1)
    assert solver.solve().shortfall.tolist() == [-2, 0, 2]
    started(town(), log=True).solve()
    assert kept.REASON in capsys.readouterr().err


def test_a_step_that_is_stopped_goes_on_in_the_next_call(monkeypatch):
    never_give_up(monkeypatch)
    network, seen = netpivot.generate("netgen-8:10a"), []
    solver = started(network, progress=seen.append)
    solver._kept._time_limit = 0
    solver.update(cost=network.cost[::-1])
    statuses = [str(solver.solve().status) for _ in range(60)]
    assert statuses[0] == "limit" and statuses[-1] == "optimal" and seen[-1].phase == "dual"
    checked(solver)


def test_copies_go_their_own_ways():
    solver = started(town())
    solver.update(arcs=[0], capacity=2)
    for other in (copy.copy(solver), copy.deepcopy(solver), pickle.loads(pickle.dumps(solver))):
        other.update(arcs=[1], cost=1)
        assert (other.solve().objective, solver.solve().objective) == (4, 14)
    twin, solver = copy.copy(solver), None
    gc.collect()
    assert is_kept(solution := twin.solve()) and solution.objective == 14


def objectives(seed, steps=300):
    network, rng = gains.reservoirs(14, 3, 0), np.random.default_rng(seed)
    solver, found = netpivot.Solver(network), []
    for _ in range(steps):
        solver.update(cost=network.cost * rng.uniform(0.5, 2, network.num_arcs))
        found.append(solver.solve().objective)
    return found


def test_memory_stays_flat():
    network, rng, sizes = town(cost=[1.5, 5, 1]), np.random.default_rng(0), []
    solver = started(network)
    tracemalloc.start()
    for _ in range(3):
        for step in range(3000):
            solver.update(arcs=[0] if step % 100 else np.array([0.0]), capacity=[rng.uniform(0, 8)])
            solver.solve()
        gc.collect()
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[2] - sizes[1] < 3000 * 8  # less than a pointer a step


def test_solvers_in_threads_neither_disturb_nor_wait_for_each_other():
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(objectives, range(3))) == list(map(objectives, range(3)))
    is_inside, may_leave = threading.Event(), threading.Event()
    slow = netpivot.Solver(netpivot.generate("netgen-8:10a"), progress=lambda _: (is_inside.set(), may_leave.wait(60)))
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(slow.solve)
        assert is_inside.wait(60) and started(town()).solve().objective == 11 and not waiting.done()
        may_leave.set()


@pytest.mark.parametrize("supply", [[], [0], [0.5, -0.5]])
def test_a_network_without_arcs(supply):
    network = netpivot.Network([], [], [], supply)
    assert started(network).solve().status == netpivot.solve(network).status


@pytest.mark.parametrize("scale", [1e-300, 1e-12, 1e12, 1e90])
@pytest.mark.parametrize("field", ["cost", "supply"])
def test_numbers_that_change_their_scale(field, scale):
    network = town(cost=[1.5, 5, 1], supply=[4.5, 0, -4.5], capacity=[3, np.inf, 9])
    solver = started(network)
    for factor in (scale, scale * 2, 1, 1.5):
        solver.update(**{field: getattr(network, field) * factor})
        checked(solver)
