"""The methods for pure networks, alone and in their race, at sizes at which they leave arcs out and give up."""

import gc

import numpy as np
import pytest

import netpivot
from benchmarks.shapes import graphs, matchings, timelines
from netpivot.engine.attempts import candidates
from netpivot.engine.flows.shortest_paths import ShortestPaths
from netpivot.engine.route import lanes, rules
from tests import oracle
from tests.campaign import first_answer
from tests.engine.test_pieces import roads
from tests.engine.test_race import on_threads, record
from tests.engine.test_route import names
from tests.engine.test_starts import check_against_simplex, clusters, dispatch
from tests.restarts import solve_in_thirds

SHAPES = {
    "fleet": lambda: timelines.fleet(15, 300, 8000, 60),
    "reviewers": lambda: matchings.reviewers_with_bids(2000, 900, 20),
    "shifts": lambda: timelines.shifts(5000),
    "rounding": lambda: matchings.rounding(150),
    "netting": lambda: graphs.netting(200),
    "far partners": lambda: matchings.far_partners(200, 20),
    "clusters": clusters,
    "roads": lambda: roads(50),
}


@pytest.fixture(autouse=True)
def no_second_attempts(monkeypatch):
    monkeypatch.setattr(candidates, "_answers", first_answer)


@pytest.mark.parametrize("shape", SHAPES)
def test_each_method_agrees_with_the_simplex(shape):
    network = SHAPES[shape]()
    decimal = network.replace(cost=network.cost * np.pi, supply=network.supply / 7, capacity=network.capacity / 7)
    dear = network.replace(cost=network.cost * 10**8 + np.arange(network.num_arcs) % 5)
    for own in (network, decimal, dear):
        for start in ("auto", "cost-scaling", "shortest-paths"):
            assert check_against_simplex(own, start=start).status == "optimal"


@pytest.mark.parametrize("shape", ["reviewers", "clusters", "roads"])
def test_each_proves_that_a_few_units_have_no_way(shape):
    network = SHAPES[shape]()
    is_cut = network.tail == np.flatnonzero(network.supply > 0)[-1]
    for start in ("auto", "cost-scaling", "shortest-paths"):
        solution = netpivot.solve(cut := network.replace(capacity=network.capacity * ~is_cut), start=start)
        assert solution.status == "infeasible" and netpivot.verify(cut, solution).ok


@pytest.mark.parametrize("shape", SHAPES)
def test_the_result_is_the_same_on_any_number_of_threads(shape):
    first = on_threads(1, network := SHAPES[shape]())
    for count in (2, 2, 3):
        again = on_threads(count, network)
        assert record(again) == record(first) and np.array_equal(again.flow, first.flow)
        assert np.array_equal(again.potential, first.potential)


def test_small_networks_of_every_status_in_a_close_race(monkeypatch):
    monkeypatch.setattr(rules, "SMALL_ARCS", 0)
    for name in ("LEAST_HEAD_START", "CLEAR_HEAD_START", "OUTSIDER_HEAD_START"):
        monkeypatch.setattr(lanes, name, 0)
    statuses = set()
    for network in map(oracle.pure_network, range(250)):
        solution, alone = (
            oracle.solve_and_check(network, method="auto", time_limit=60),
            on_threads(1, network, time_limit=60),
        )
        assert record(solution) == record(alone)
        statuses.add(solution.status)
    assert len(statuses) == 3


@pytest.mark.parametrize("name", ["netgen-8:14a", "netgen-sr:11a", "netgen-lo-8:15a"])
def test_nothing_is_spent_on_a_race_where_the_choice_is_clear(name):
    assert names(netpivot.solve(netpivot.generate(name))) == ["network simplex"]


def test_ties_are_served_in_a_few_rounds():
    rng, size = np.random.default_rng(0), 10_000
    owner = np.repeat(np.arange(size), 8)
    tail, head = np.append(owner, np.arange(size)), np.append(size * rng.random(8 * size) ** 2.5, np.arange(size))
    cost = np.repeat([1, 10**6], [8 * size, size])
    solution = check_against_simplex(netpivot.Network(tail, size + head.astype(int), cost, np.repeat([1, -1], size), 1))
    assert solution.stats.method == "shortest paths"


@pytest.mark.parametrize("start", ["auto", "cost-scaling", "shortest-paths"])
def test_restarts(start):
    assert solve_in_thirds(SHAPES["fleet"](), start=start)[-1].stats.warm


def test_a_method_that_gives_up_frees_its_memory_at_once():
    gc.collect()
    gc.disable()
    try:
        route = netpivot.solve(SHAPES["shifts"]()).stats.route
        assert ("shortest paths", "gave up") in [(stage.name, stage.outcome) for stage in route]
        assert not any(type(own) is ShortestPaths for own in gc.get_objects())
    finally:
        gc.enable()


def test_no_lane_has_to_catch_up_with_the_windows(monkeypatch):
    monkeypatch.setattr("netpivot.engine.simplex.network.windows.FINISHING_PASSES", 0)
    work = {stage.name: stage.work for stage in check_against_simplex(dispatch(8000)).stats.route}
    assert 0 < work["cost scaling"] < work["windows"] / 2
