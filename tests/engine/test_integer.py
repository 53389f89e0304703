"""Whole flows and fixed costs: the answers, the bounds, and how a search stops."""

import logging
import math
import pickle
import re
from dataclasses import replace

import numpy as np
import pytest

import netpivot
from benchmarks.shapes import integer as models
from netpivot import Network, SideConstraint, solve, verify
from netpivot.engine.core.control import as_batch_worker
from netpivot.engine.integer import search, tree
from tests import integer_oracle as oracle

TWO_WAYS = Network([0, 0], [1, 1], [1, 3], [4, -4], fixed_cost=[10, 1])
HALVES = Network([0, 0, 0], [1, 1, 1], [1, 1, 5], [3, -3], equal_set=[0, 0, -1])
HARD = models.pipelines(120, 40)


@pytest.mark.parametrize("first", range(0, 600, 200))
def test_small_models_agree_with_highs(first):
    statuses = {oracle.check_small(seed)[0].status for seed in range(first, first + 200)}
    assert statuses == {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize("head_start", [0, search.HEAD_START])
def test_models_that_need_cuts_and_heuristics_agree_with_highs(head_start, monkeypatch):
    monkeypatch.setattr(search, "SMALL_PROGRAM", head_start and search.SMALL_PROGRAM)
    solutions = [oracle.check_middling(seed)[0] for seed in range(8, 40)]
    assert sum(solution.stats.search_nodes > 1 for solution in solutions) > 8


@pytest.mark.parametrize("seed", [*range(40), 423, 1050])
def test_units_and_idle_huge_numbers_change_nothing(seed):
    oracle.check_rescaled(seed)


def test_a_fixed_cost_is_paid_only_with_flow():
    solution = solve(TWO_WAYS)
    assert (solution.status, solution.objective, solution.bound, solution.gap) == ("optimal", 13, 13, 0)
    assert solution.flow.tolist() == [0, 4] and type(solution.objective) is int
    assert solve(TWO_WAYS.replace(supply=[5, -5])).flow.tolist() == [5, 0]
    assert solve(TWO_WAYS.replace(cost=[-1, -3], sense="max")).objective == -13
    assert solution.arc_table()["fixed_cost_paid"].tolist() == [0, 1] and solution.arc_table()["total_cost"].sum() == 13


def test_a_node_is_opened_once_for_all_its_arcs_and_products():
    arcs = [0, 0, 1, 1, 2, 2], [1, 2, 3, 4, 3, 4], [0, 0, 1, 3, 3, 1]
    network = Network(*arcs, [4, 0, 0, -2, -2], node_fixed_cost={1: 5, 2: 6})
    assert solve(network).objective == 13 and solve(network).node_table()["fixed_cost_paid"].tolist() == [0, 5, 0, 0, 0]
    assert solve(network.replace(node_fixed_cost=[0, 1, 1, 0, 0])).objective == 6
    supply = [[2, 0, 0, -2, 0], [2, 0, 0, 0, -2]]
    products = solve(netpivot.MultiCommodity(*arcs, supply, weight=[0, 2], node_fixed_cost=[0, 5, 6, 0, 0]))
    assert products.objective == 13 and products.node_table()["fixed_cost_paid"].sum() == 5
    narrow = products.network.replace(node_capacity={1: 3}, fixed_cost=[1, 1, 0, 0, 0, 0])
    assert solve(narrow).objective == 15 and verify(narrow, solve(narrow))


@pytest.mark.parametrize("seed", [33, 253, 682, 1895])
def test_a_trace_of_rounding_opens_nothing(seed):
    oracle.solve_and_check(oracle.bounded(oracle.random_model(seed), True))


@pytest.mark.parametrize("seed", [6725, 9870])
def test_an_optimum_of_zero_and_a_program_without_rows(seed):
    assert oracle.check_small(seed)[0].status == "optimal"


def test_sets_are_whole_in_every_ratio():
    assert solve(HALVES.replace(integer=True)).flow.tolist() == [1, 1, 1]
    network = HALVES.replace(supply=[12, -12], set_ratio=[1, 1.5, 1], integer=True)
    assert solve(network).flow.tolist() == [4, 6, 2]
    assert solve(network.replace(set_ratio=[0.1, 0.3, 1])).flow.tolist() == [3, 9, 0]


def test_whole_data_that_ends_fractional_says_so_once(caplog):
    with caplog.at_level(logging.WARNING, "netpivot"):
        solve(HALVES.replace(supply=[3.5, -3.5]))
        solve(HALVES.replace(integer=True))
        assert not caplog.text
        for halves in (HALVES.replace(), HALVES.replace()):
            solve(halves)
        solve(halves)
    assert caplog.text.count("integer=True") == 1 and "2 arcs carry a fraction" in caplog.text


def test_prices_are_those_with_the_integers_fixed():
    network = Network([0, 0, 0], [1, 1, 1], [1, 2, 9], [10, -10], [4, 9, 99], fixed_cost=[3, 3, 0])
    solution = solve(network)
    assert solution.flow.tolist() == [4, 6, 0] and solution.reduced_cost.tolist() == [-1, 0, 7]
    for analysis in (lambda: netpivot.sensitivity(solution), lambda: netpivot.frontier(network, arc=0)):
        with pytest.raises(netpivot.InputError, match="needs continuous flows"):
            analysis()


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"fixed_cost": [1, -1]}, r"arc 1 \(0 -> 1\): fixed_cost is -1"),
        ({"fixed_cost": [math.nan, 1]}, "arc 0 .* fixed_cost is nan"),
        ({"fixed_cost": [1, 2, 3]}, "3 entries, but there are 2 arcs"),
        ({"lower": [0, -1]}, r"arc 1 \(0 -> 1\): lower is -1, but a fixed cost needs"),
        ({"lower": [-1, 0], "fixed_cost": None, "node_fixed_cost": [0, 2]}, "arc 0 .* the fixed cost of its node"),
        ({"node_fixed_cost": [0, -2]}, "node 1: the fixed cost is -2"),
        ({"integer": [0, 2]}, "give a mask"),
        ({"integer": "yes"}, "integer"),
    ],
)
def test_bad_fields_are_refused(fields, message):
    with pytest.raises(netpivot.InputError, match=message):
        TWO_WAYS.replace(**fields)


@pytest.mark.parametrize("gap", [-0.1, 5, math.nan, "1%"])
def test_a_bad_gap_is_refused(gap):
    with pytest.raises(netpivot.InputError, match="gap must be a share"):
        solve(TWO_WAYS.replace(fixed_cost=None), gap=gap)


def test_a_limit_is_derived_or_the_arc_is_named():
    both_ways = Network([0, 1], [1, 0], [1, 1], [3, -3], fixed_cost=5)
    assert solve(both_ways).objective == 8
    assert solve(both_ways.replace(cost=[2, -1])).objective == 11  # only the objective limits this cycle
    assert solve(both_ways.replace(gain=[0.5, 2], supply=[4, -2], integer=True)).objective == 9
    with pytest.raises(netpivot.InputError, match=r"arc 0 \(0 -> 1\): a fixed cost needs a limit"):
        solve(both_ways.replace(cost=[1, -2]))
    assert solve(both_ways.replace(cost=[1, -2], capacity=100)).objective == 100 - 2 * 97 + 10


def test_a_model_that_only_fractions_could_serve():
    network = Network([0, 0], [1, 1], [1, 1], [3, -3], equal_set=0, integer=True, node_names=["plant", "shop"])
    solution = solve(network)
    assert solution.status == "infeasible" and "whole ones cannot" in solution.message and solution.certificate is None
    assert "second search" in str(report := verify(network, solution)) and report.ok
    assert not verify(network.replace(supply=[4, -4]), solution)
    assert netpivot.explain(network).total_imbalance == 2 and "whole ones cannot" in str(netpivot.explain(network))
    short = solve(network, allow_shortfall=True)
    assert (short.flow.tolist(), short.shortfall.tolist()) == ([1, 1], [-1, 1]) and verify(
        network, short
    ).shortfall == 2
    assert (
        solve(Network([0], [1], [1], [0, -6], gain=0.8, supply_max=[math.inf, -6], integer=True)).status == "infeasible"
    )


def test_an_infeasible_relaxation_keeps_its_certificate_and_its_explanation():
    network = TWO_WAYS.replace(capacity=[1, 2])
    assert str(verify(network, solve(network))) == "verified" and len(netpivot.explain(network).bottlenecks) == 2
    assert solve(network, allow_shortfall=True).objective == 18
    products = netpivot.MultiCommodity([0], [1], [1], [[2, -2], [2, -2]], 3.5, integer=True, fixed_cost=7)
    assert netpivot.explain(products).total_imbalance > 0
    short = solve(products, allow_shortfall=True)
    assert short.objective == 10 and verify(products, short).shortfall == 2


def test_verify_checks_the_plan_and_says_that_it_does_not_check_the_bound():
    network = HALVES.replace(integer=True, fixed_cost=[0, 0, 2])
    solution = solve(network)
    assert verify(network, solution).ok and "rests on the search" in str(verify(network, solution))
    for changes, problem in (
        ({"flow": np.array([1.5, 1.5, 0]), "objective": 3, "_bound": 3}, "is not whole"),
        ({"objective": 7, "_bound": 7}, "with fixed costs of 2, not 7"),
        ({"flow": np.array([2.0, 1, 0]), "objective": 3, "_bound": 3}, "equal-flow set"),
        ({"flow": np.array([1.0, 1, 0]), "objective": 2, "_bound": 2}, "net outflow"),
        ({"_bound": 10}, "worse than the plan"),
    ):
        assert problem in str(report := verify(network, replace(solution, **changes))) and not report


def stop_after(seconds):
    """Ctrl-C, once the search has a plan and has been at it for a while."""
    seen = []

    def progress(standing):
        seen.append(standing)
        if standing.objective is not None and standing.seconds > seconds:
            raise KeyboardInterrupt

    return seen, progress


def test_ctrl_c_returns_the_best_plan_with_its_bound():
    seen, progress = stop_after(0.1)
    solution = solve(HARD, progress=progress)
    assert solution.status == "feasible" and "Ctrl-C" in solution.message and verify(HARD, solution)
    assert seen[-1].bound <= solution.bound < solution.objective <= seen[-1].objective + 1e-6
    assert solution.gap == (solution.objective - solution.bound) / solution.objective and seen[-1].gap > 0
    assert pickle.loads(pickle.dumps(solution)).bound == solution.bound and "gap" in repr(solution)


def test_a_time_limit_returns_the_best_plan_and_the_log_shows_the_gap(capsys):
    solution = solve(HARD, time_limit=1.0, log=True)
    assert solution.status == "feasible" and "time limit" in solution.message and 0 < solution.gap < 1
    assert solution.stats.route[-1].name == solution.stats.method == "branch and cut"
    assert re.search(r"objective \d+.* bound \d+.* gap [\d.]+% +limit\n$", capsys.readouterr().err)
    stopped = solve(HARD, time_limit=0)
    with pytest.raises(netpivot.NoSolutionError):
        _ = stopped.flow
    assert solve(HARD, time_limit=0.2, warm_start=stopped).status in ("limit", "feasible")
    again = solve(HARD, gap=0.9, warm_start=solution)
    assert again.objective <= solution.objective and again.stats.warm


def test_a_search_that_is_stopped_at_once_still_has_the_relaxations_flow(monkeypatch):
    monkeypatch.setattr(search.Lane, "advance", lambda *_: None)
    solution = solve(HARD, time_limit=0.3)
    assert solution.status == "feasible" and solution.stats.search_nodes == 0 and verify(HARD, solution)


def test_the_answer_is_the_same_on_one_core_and_on_two():
    network = models.pipelines(40, 15, seed=2)
    first = solve(network, gap=0.02)
    with as_batch_worker(None):
        second = solve(network, gap=0.02)
    assert first.status == "optimal" and 0 < first.gap <= 0.02 and np.array_equal(first.flow, second.flow)
    assert (first.bound, first.stats.iterations) == (second.bound, second.stats.iterations)


def test_a_full_pool_of_nodes_loses_no_optimum(monkeypatch):
    network = models.truckloads(2, 4, 5, seed=1)
    roomy = solve(network, gap=0)
    monkeypatch.setattr(tree, "MOST_NODES", 1)
    crowded = solve(network, gap=0)
    assert crowded.objective == pytest.approx(roomy.objective) and crowded.status == "optimal"
    assert crowded.stats.search_nodes != roomy.stats.search_nodes > 50


def test_a_kept_solver_searches_each_step():
    solver = netpivot.Solver(TWO_WAYS, gap=0)
    assert solver.solve().objective == 13
    solver.update(supply=[9, -9])
    assert solver.solve().objective == 19
    with pytest.raises(netpivot.InputError, match="cannot be negative"):
        solver.update(arcs=[0], lower=[-1])
    assert solver.solve().objective == 19


@pytest.mark.parametrize(
    ("make", "finder"),
    [
        (lambda: models.whole_budgets(netpivot.generate("netgen-8:10a"), 8), "rounding with a margin"),
        (lambda: models.depots(3, 30, 120), "strong dive"),
        (lambda: models.pipelines(80, 30), "pivot search"),
        (lambda: models.placed_whole(300, 20).replace(integer=True), "fixing in turn"),
    ],
)
def test_each_heuristic_finds_plans_for_the_models_that_it_is_for(make, finder, capsys):
    network = make()
    solution = solve(network, gap={"pivot search": 0.12, "fixing in turn": 1}.get(finder, 0.01), log=True)
    assert solution.status == "optimal" and verify(network, solution) and finder in capsys.readouterr().err


def test_one_side_constraint_keeps_its_single_price():
    network = Network([0, 0, 0], [1, 1, 1], [1, 2, 3], [5, -5], side=SideConstraint([2, 1, 0], "<=", 4.5))
    solution = solve(network.replace(integer=[True, False, False], fixed_cost=[0, 0, 1]))
    assert solution.objective == 11.5 and type(solution.side_dual) is float
