"""Several commodities, on the expanded network and by column generation."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sparse

import netpivot
from netpivot.engine.commodities import master, route, trees
from tests.commodity_oracle import (
    backbone,
    check_model,
    check_shortfall,
    random_trips,
    solve_and_check,
    supply_chain,
    town,
)
from tests.engine.test_race import on_threads


@pytest.fixture
def by_paths(monkeypatch):
    """Whatever the size, and with nothing to fall back on."""
    monkeypatch.setattr(route, "FEW_COMMODITIES", 0)
    monkeypatch.setattr(route, "SMALL_COPIES", 0)
    monkeypatch.setattr(route, "BARRIER_BYTES", np.inf)


def two_goods(**more):
    """Both want the cheap lane, which holds 10. Steel saves 4 a unit on it, and wood 1."""
    names = {"node_names": ["A", "B"], "commodity_names": ["steel", "wood"]}
    return netpivot.MultiCommodity(
        ["A", "A"], ["B", "B"], [[1, 5], [1, 2]], [[6, -6], [7, -7]], [10, np.inf], **names | more
    )


def test_a_shared_lane_goes_to_the_commodity_that_saves_most():
    solution = netpivot.solve(two_goods())
    assert solution.objective == 16 and solution.flow.tolist() == [10, 3] and solution.arc_price.tolist() == [-1, 0]
    assert solution.commodity_flow.toarray().tolist() == [[6, 0], [4, 3]]
    assert solution.reduced_cost.tolist() == [[0, 3], [0, 0]]
    assert solution.commodity_table()["total_cost"].tolist() == [6, 10]
    heavy = netpivot.solve(two_goods(weight={"steel": 5}))
    assert heavy.commodity_flow.toarray() == pytest.approx(np.array([[0.6, 5.4], [7, 0]]))
    assert heavy.arc_table()["use"][0] == pytest.approx(1) and heavy.arc_price[0] == pytest.approx(-0.8)


def test_small_models_agree_with_highs():
    assert {str(own.status) for seed in range(200) for own in check_model(seed)} >= {"optimal", "infeasible"}


@pytest.mark.parametrize("seed", [1086, 2506, 2812, 3888, 101399, 101989, 103477])
def test_traces_in_the_duals_spoil_no_proof(seed, monkeypatch):
    monkeypatch.setattr(route, "SMALL_COPIES", np.inf)
    assert check_model(seed)[-1].status == "optimal"


def test_small_trips_agree_with_highs_by_column_generation(by_paths):
    methods = {(own.stats.method, str(own.status)) for seed in range(0, 500, 2) for own in check_model(seed)}
    assert methods >= {("column generation", "optimal"), ("column generation", "infeasible")}


@pytest.mark.parametrize("network", [town(9, 30, 400), town(9, 30, 400, 1, crowding=3), backbone(40, 300)], ids=repr)
def test_many_origins_go_to_column_generation(network, monkeypatch):
    monkeypatch.setattr(trees, "PATH_ROOM", 50)
    monkeypatch.setattr(trees, "THREAD_WORK", 1)
    monkeypatch.setattr(master, "INVERSE_LIFE", 1)
    solution = solve_and_check(network)
    assert [stage.name for stage in solution.stats.route] == ["column generation"]
    for count in (1, 3):
        again = on_threads(count, network)
        assert np.array_equal(again.flow, solution.flow) and again.stats.phases == solution.stats.phases
    reduced, flows = solution.reduced_cost, solution.commodity_flow.toarray()
    assert reduced.min() > -1e-6 and np.abs(reduced[flows > 0]).max() < 1e-6
    tight = network.replace(capacity=0.6 * network.capacity)
    assert solve_and_check(tight).status == "infeasible"
    assert check_shortfall(tight).stats.method == "column generation"


def test_few_products_and_named_methods_go_to_the_expanded_network():
    assert solve_and_check(supply_chain(3, 5, 8, 150)).stats.method != "column generation"
    assert solve_and_check(town(6, 20, 100), method="dual").stats.method == "dual simplex"


def test_a_commodity_for_each_trip_shares_its_origins_tree():
    supply = (network := town(9, 30, 400)).supply
    row, node = np.nonzero(supply < 0)
    ends, amount = np.append(supply.argmax(axis=1)[row], node), -supply[row, node]
    each = sparse.coo_array((np.append(amount, -amount), (np.tile(np.arange(len(row)), 2), ends)))
    each.resize(len(row), network.num_nodes)
    one, other = netpivot.solve(network), netpivot.solve(network.replace(supply=each, weight=1))
    assert other.objective == pytest.approx(one.objective) and other.stats.route[0].work < 2 * one.stats.route[0].work


@pytest.mark.parametrize("network", [town(9, 30, 400), supply_chain(3, 4, 6, 30)], ids=repr)
def test_forgeries_are_caught(network):
    solution = netpivot.solve(network)
    dearer = netpivot.solve(network.replace(capacity=None, node_capacity=None))
    moved = solution.commodity_flow.toarray()[::-1]
    for changes in (
        {"objective": solution.objective * (1 - 1e-6)},
        {"arc_price": 0 * solution.arc_price},
        {"arc_price": -solution.arc_price},
        {"arc_price": 1.5 * solution.arc_price},
        {"arc_price": solution.arc_price[1:]},
        {"flow": solution.flow + 1e-3},
        {"commodity_flow": sparse.csr_array(moved)},
        {"commodity_flow": None},
        {"status": netpivot.Status.INFEASIBLE},
        {"shortfall": -1.0 * network.supply, "flow": 0 * solution.flow, "commodity_flow": 0 * moved, "objective": 0},
    ):
        assert not netpivot.verify(network, replace(solution, **changes)), list(changes)
    assert netpivot.verify(network, replace(solution)) and not netpivot.verify(network, dearer)


def test_an_infeasible_model_names_its_lanes_and_who_goes_short(by_paths):
    network = two_goods().replace(capacity=[10, 1], weight=[1, 1])
    for options in ({}, {"method": "dual"}):
        assert "the capacity of A -> B" in netpivot.solve(network, **options).message
        short = netpivot.solve(network, allow_shortfall=True, **options)
        assert short.objective == 12 and short.shortfall[:, 1].sum() == 2
    explanation = netpivot.explain(network)
    assert explanation.total_imbalance == 4 and {arc.arc for arc in explanation.bottlenecks} == {0, 1}
    assert " at B is short by " in str(explanation)
    closed = network.replace(cost=[[1, 1], [np.inf, np.inf]])
    assert netpivot.solve(closed).message == "commodity wood has no way from A to B"
    assert netpivot.solve(closed, allow_shortfall=True).shortfall.tolist() == [[0, 0], [-7, 7]]
    assert (
        "commodity wood come to 9, and its demands 7"
        in netpivot.solve(network.replace(supply=[[6, -6], [9, -7]])).message
    )


def test_the_shortfall_of_one_commodity_keeps_to_the_side_constraints():
    side = netpivot.SideConstraints([[1, 1]], "<=", 8, ["depot"])
    network = netpivot.Network([0, 0], [1, 2], [1, 3], [0, -5, -6], supply_max=[20, -5, -6], side=side)
    solution = netpivot.solve(network, allow_shortfall=True)
    assert solution.flow.tolist() == [5, 3] and solution.shortfall.tolist() == [0, 0, 3]
    assert netpivot.verify(network, solution).shortfall == 3


def test_customers_go_short_and_not_a_depot_from_which_deliveries_pay():
    supply, most = [[0, 0, -6], [0, 0, -7]], [[9, 0, -6], [9, 0, -7]]
    network = netpivot.MultiCommodity([0, 1], [1, 2], [[1, -9], [1, -5]], supply, [10, 99], supply_max=most)
    assert check_shortfall(network).shortfall.tolist() == [[0, 0, 0], [0, 0, 3]]


def test_time_limits_and_warm_starts():
    first = netpivot.solve(network := town(14, 60, 1200, crowding=2))
    stopped = netpivot.solve(network, time_limit=0)
    assert stopped.status == "limit"
    with pytest.raises(netpivot.NoSolutionError):
        _ = stopped.commodity_flow
    for _ in range(500):
        if (stopped := netpivot.solve(network, time_limit=0.01, warm_start=stopped)).status != "limit":
            break
    assert stopped.objective == pytest.approx(first.objective)
    wider = network.replace(capacity=1.02 * network.capacity)
    warm = netpivot.solve(wider, warm_start=pickle.loads(pickle.dumps(first)))
    assert warm.stats.warm and warm.objective == pytest.approx(netpivot.solve(wider).objective)


@pytest.mark.parametrize("scale", [1e-6, 1e7])
def test_units_do_not_matter(scale, by_paths):
    for seed in range(40):
        network = random_trips(seed).replace(side=None, node_capacity=None)
        plain = netpivot.solve(network)
        scaled = netpivot.solve(
            network.replace(supply=scale * network.supply, capacity=scale * network.capacity, cost=scale * network.cost)
        )
        assert scaled.status == plain.status
        assert plain.status != "optimal" or scaled.objective == pytest.approx(
            scale**2 * plain.objective, rel=1e-8, abs=0
        )


def test_frames_are_matched_by_their_labels():
    supply = pd.DataFrame({"B": [-7, -6], "A": [7, 6]}, ["wood", "steel"])
    cost = pd.DataFrame([[1, 5], [1, 2]], ["steel", "wood"])
    network = netpivot.MultiCommodity(["A", "A"], ["B", "B"], cost, supply, [10, np.inf])
    assert network.commodity_names == ("wood", "steel") and netpivot.solve(network).objective == 16


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"supply": [1, -1]}, "a row for each commodity and a column for each node"),
        ({"supply": [[1, np.nan], [0, 0]]}, "steel at B: supply is nan"),
        ({"supply_max": [[5, -6], [7, -7]]}, "steel at A: supply 6 and supply_max 5 do not form a range"),
        ({"cost": [[1, 2]]}, r"cost has the shape \(1, 2\), but there are 2 commodities"),
        ({"cost": [[1, 2], [np.nan, 1]]}, r"arc 0 \(A -> B\): the cost of wood is nan"),
        ({"weight": [1, -1]}, "commodity wood: weight is -1"),
        ({"weight": {"iron": 2}}, "weight names 'iron'"),
        ({"lower": -1}, "lower is -1, but must be 0 or more"),
        ({"capacity": [-1, 2]}, "capacity -1 is below the lower bound"),
        ({"node_capacity": {"B": -1}}, "node B: node_capacity is -1"),
        ({"head": [0, 2]}, "arc 1: head is 2"),
        ({"commodity_names": "aa"}, "are both named 'a'"),
        ({"side": netpivot.SideConstraint([1, 1, 1], "<=", 1)}, "needs 2, one for each arc, or 4"),
    ],
)
def test_bad_input_names_its_place(changes, message):
    with pytest.raises(netpivot.InputError, match=message):
        two_goods().replace(**changes)


def test_what_is_for_one_commodity_says_so():
    solution = netpivot.solve(network := two_goods())
    for call in (
        lambda: netpivot.Solver(network),
        lambda: netpivot.sensitivity(solution),
        lambda: netpivot.frontier(network),
    ):
        with pytest.raises(netpivot.InputError, match="one commodity"):
            call()


@pytest.mark.parametrize(
    ("name", "optimum"), [("grid5", 5049688.5), ("grid7", 25864036.571), ("planar100", 231339581.854)]
)
def test_published_optima(name, optimum, shared):
    assert netpivot.solve(netpivot.read(shared / f"commodities/{name}.csv.xz")).objective == pytest.approx(
        optimum, rel=1e-7
    )
