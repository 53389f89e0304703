"""Every start gives the oracle's answers, and `auto` takes the one that suits a problem."""

import pickle

import numpy as np
import pytest

import netpivot
from benchmarks.shapes import timelines
from netpivot.engine.attempts import candidates
from netpivot.engine.core.control import scan_threads
from netpivot.engine.core.options import STARTS
from netpivot.engine.flows import max_flow
from netpivot.engine.model import stretches
from netpivot.engine.route import rules
from netpivot.engine.simplex.network.small import solve_small
from tests import oracle
from tests.campaign import first_answer

FORCED = [start for start in STARTS if start != "auto"]


@pytest.fixture(autouse=True)
def no_second_attempts(monkeypatch):
    monkeypatch.setattr(candidates, "_answers", first_answer)


def joined(parts, supply, **more):
    groups = [np.broadcast_arrays(*part) for part in parts]
    tail, head, cost, capacity = (np.concatenate([group[field].ravel() for group in groups]) for field in range(4))
    return netpivot.Network(tail, head, cost, supply, capacity, **more)


def tracks(frames=150, objects=12):
    rng, seen = np.random.default_rng(0), np.arange(frames * objects).reshape(frames, objects)
    left, hub = seen + seen.size, 2 * seen.size
    parts = [(left[:-1], np.roll(seen[1:], k, 1), rng.integers(0, 90, left[1:].shape) + 200 * k, 1) for k in range(3)]
    parts += [(seen, left, -rng.integers(0, 400, seen.shape), 1), (hub, seen, 500, 1), (left, hub, 500, 1)]
    return joined(parts, np.zeros(hub + 1, int))


def image(side=50):
    rng, pixel = np.random.default_rng(0), np.arange(side * side).reshape(side, side)
    pairs = (pixel[1:], pixel[:-1]), (pixel[:, 1:], pixel[:, :-1])
    parts = [(*ends, 0, rng.integers(1, 20, a.shape)) for a, b in pairs for ends in ((a, b), (b, a))]
    pull, source = rng.integers(-30, 31, pixel.shape), pixel.size
    parts += [(source, pixel, 0, np.maximum(pull, 0)), (pixel, source + 1, 0, np.maximum(-pull, 0))]
    return joined([*parts, (source + 1, source, -1, 10**9)], np.zeros(source + 2, int))


def dispatch(hours=1200):
    rng, bus = np.random.default_rng(0), np.arange(3 * hours).reshape(hours, 3)
    store, fuel, load = bus + bus.size, 2 * bus.size, rng.integers(50, 150, bus.shape)
    wind = (80 + 80 * np.sin(np.arange(hours) / 37)).astype(int)[:, None]
    parts = [
        (fuel, bus, 0, wind),
        (fuel, bus, [30, 35, 40], 50),
        (fuel, bus, 900, 999),
        (bus, np.roll(bus, 1, 1), 1, 30),
    ]
    parts += [(bus, store, 1, 40), (store, bus, 1, 40), (store[:-1], store[1:], 0, 3000)]
    return joined(parts, np.concatenate([-load.ravel(), np.zeros(bus.size, int), [load.sum()]]))


def clusters(points=12_000, count=3):
    cost = np.random.default_rng(0).integers(0, 3000, (points, count)) + 400 * np.arange(count)
    supply = np.append(np.ones(points, int), np.full(count, -points // count))
    return joined([(np.arange(points)[:, None], points + np.arange(count), cost, 1)], supply)


def torus():
    network = netpivot.generate("goto-8:11a")
    return network.replace(supply=network.supply // 2, capacity=np.minimum(network.capacity, 10_000))


def check_against_simplex(network, **options):
    solution, plain = netpivot.solve(network, **options), netpivot.solve(network, start="simplex")
    assert solution.status == plain.status and netpivot.verify(network, solution).ok
    if plain.status == "optimal":
        assert solution.objective == pytest.approx(plain.objective, rel=1e-10)
    return solution


@pytest.mark.parametrize("start", STARTS)
def test_awkward_instances(start):
    solutions = [oracle.solve_and_check(oracle.pure_network(seed), start=start) for seed in range(250)]
    assert {solution.status for solution in solutions} == {"optimal", "infeasible", "unbounded"}
    assert start in ("auto", "transport") or sum(solution.stats.start == start for solution in solutions) > 150


def test_pseudoflow_takes_over_from_the_forests(monkeypatch):
    for passes in (0, 0.3):
        monkeypatch.setattr(max_flow, "FOREST_PASSES", passes)
        assert check_against_simplex(image()).stats.start == "max-flow"
        for seed in range(0, 300, 5):
            oracle.solve_and_check(oracle.pure_network(seed), start="max-flow")


@pytest.mark.parametrize("start", FORCED)
def test_numbers_near_overflow(start):
    def solved(cost, supply, capacity):
        network = netpivot.Network([0, 1, 0, 2], [1, 2, 2, 0], cost, supply, capacity)
        solution = netpivot.solve(network, start=start)
        assert netpivot.verify(network, solution).ok
        return solution.objective

    assert solved([2**57, 1, 2**57 + 2, 0], [3, 0, -3], [2, 9, 9, 9]) == 3 * 2**57 + 4
    assert solved([1, 1, 3, 0], [2**59, 0, -(2**59)], [2**58 + 1, 2**63 - 1, 2**62, 2**63 - 1]) == 5 * 2**58 - 1
    assert solved([0, 0, 0, -1], [0, 0, 0], [2**59 + 1, 2**63 - 1, 7, 2**63 - 1]) == -(2**59) - 8
    assert solved([1, 1, 10**18, 0], [3, 0, -3], [9, 9, 9, 9]) == 6
    with pytest.raises(netpivot.InputError, match="overflow"):
        solved([0, 0, 0, -1], [0, 0, 0], [2**62, 2**62, 2**62, 2**63 - 1])
    with pytest.raises(netpivot.InputError, match="overflow"):
        solved([1, 1, 1, 1], [2**61, 0, -(2**61)], None)


@pytest.mark.parametrize("start", [start for start in FORCED if start != "transport"])  # which needs a matrix
@pytest.mark.parametrize("make", [tracks, image, torus])
def test_larger_instances_in_whole_and_decimal_numbers(make, start):
    network = make() if make is not torus else netpivot.generate("goto-8:8a")
    assert check_against_simplex(network, start=start).stats.start == start
    rough = network.replace(cost=network.cost * np.pi, capacity=network.capacity / 7, supply=network.supply / 7)
    assert check_against_simplex(rough, start=start).stats.start == start


@pytest.mark.parametrize(
    ("make", "start"),
    [(image, "max-flow"), (tracks, "shortest-paths"), (dispatch, "windows"), (clusters, "cost-scaling")],
)
def test_the_choice_follows_the_shape_in_any_order_of_arcs_and_nodes(make, start, monkeypatch):
    monkeypatch.setattr(stretches, "STRETCH_NODES", 256)
    network, rng = make(), np.random.default_rng(0)
    assert check_against_simplex(network).stats.start == start
    arcs, name = rng.permutation(network.num_arcs), rng.permutation(network.num_nodes)
    tail, head, supply = name[network.tail[arcs]], name[network.head[arcs]], network.supply[np.argsort(name)]
    shuffled = netpivot.Network(tail, head, network.cost[arcs], supply, network.capacity[arcs])
    assert check_against_simplex(shuffled).stats.start == start


def test_a_simplex_that_has_placed_the_supplies_and_then_crawls_loses_the_race():
    network = timelines.shifts(20_000)
    solution = netpivot.solve(network)
    assert netpivot.verify(network, solution).ok
    assert solution.stats.start == "cost-scaling" and solution.stats.iterations < 70_000


@pytest.mark.parametrize(
    "options", [{"pivot": "single"}, {"pricing": "block"}, {"method": "primal"}, {"block_size": 9}]
)
def test_naming_a_part_of_the_simplex_gets_the_simplex(options):
    assert netpivot.solve(tracks(), **options).stats.start == "simplex"
    assert netpivot.solve(tracks(), start="cost-scaling", **options).stats.start == "cost-scaling"


def test_two_threads_give_the_answer_of_one():
    solutions = []
    for threads in (1, 2):
        token = scan_threads.set(threads)
        solutions.append(netpivot.solve(dispatch(), start="windows"))
        scan_threads.reset(token)
    one, two = solutions
    assert (one.flow == two.flow).all() and (one.potential == two.potential).all()
    assert one.stats.phases == two.stats.phases and one.stats.phases["optimality"] < one.stats.phases["start"]


@pytest.mark.parametrize("make", [tracks, image])
def test_an_exact_start_crosses_over_to_an_optimal_tree(make):
    first = netpivot.solve(network := make())
    again = netpivot.solve(network, warm_start=pickle.loads(pickle.dumps(first)), pricing="block")
    assert first.stats.iterations == again.stats.iterations == 0
    assert again.stats.warm and again.objective == first.objective and netpivot.verify(network, again).ok


@pytest.mark.parametrize("make", [tracks, image])
def test_warm_starts_from_an_answer_without_a_tree(make):
    network, rng = make(), np.random.default_rng(0)
    first = netpivot.solve(network)
    few = rng.random(network.num_arcs) < 0.01
    for change in (
        {"capacity": network.capacity * ~few},
        {"capacity": network.capacity + few / 3},
        {"cost": network.cost * (1 + few)},
        {"lower": -1 * few},
        {"supply_max": network.supply + (np.arange(network.num_nodes) < 3)},
    ):
        assert check_against_simplex(network.replace(**change), warm_start=first).stats.warm
    check_against_simplex(network.replace(cost=rng.integers(-9, 99, network.num_arcs)), warm_start=first)
    check_against_simplex(network.replace(gain=1 - few / 10), warm_start=first)


@pytest.mark.parametrize("start", ["max-flow", "shortest-paths"])
def test_warm_starts_from_awkward_instances(start, monkeypatch):
    monkeypatch.setattr(rules, "SMALL_ARCS", 0)
    for seed in range(100):
        network, rng = oracle.pure_network(seed), np.random.default_rng(seed)
        first, cost = netpivot.solve(network, start=start), network.cost + rng.integers(0, 2, network.num_arcs)
        for options in ({}, {"pricing": "block"}):
            oracle.solve_and_check(
                network.replace(cost=cost, capacity=network.capacity + 1), warm_start=first, **options
            )


def test_side_constraints_go_on_from_a_start():
    network = tracks()
    use = netpivot.solve(network).flow.sum()
    solution = check_against_simplex(
        network.replace(side=netpivot.SideConstraint(np.ones(network.num_arcs), "<=", use / 2))
    )
    assert solution.stats.start == "shortest-paths" and solution.flow.sum() == pytest.approx(use / 2)


@pytest.mark.parametrize("start", FORCED)
def test_the_time_limit_and_progress(start):
    assert netpivot.solve(tracks(), start=start, time_limit=0).status == "limit"

    def stop(progress):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        netpivot.solve(tracks(), start=start, progress=stop)


def test_a_start_that_cannot_apply_is_refused():
    with pytest.raises(netpivot.InputError, match="unknown start 'scaling'"):
        netpivot.solve(tracks(), start="scaling")
    with pytest.raises(netpivot.InputError, match="cannot go with method 'dual'"):
        netpivot.solve(tracks(), start="windows", method="dual")
    with pytest.raises(netpivot.InputError, match="needs a pure network"):
        netpivot.solve(tracks().replace(gain=0.5), start="windows")


def test_a_small_network_gets_the_answer_of_the_general_route():
    quick = 0
    for seed in range(400):
        network = oracle.random_network(seed)
        network = network.replace(
            supply_max=None,
            supply=np.nan_to_num(network.supply, neginf=0),
            lower=np.maximum(network.lower, 0),
            capacity=np.maximum(network.capacity, 0),
            cost=network.cost / (1 + 9 * (seed % 2)),
        )
        solution, general = oracle.solve_and_check(network), netpivot.solve(network, start="simplex")
        if solve_small(network, "") is not None:
            quick += 1
            assert type(solution.objective) is type(general.objective) and solution.flow.dtype == general.flow.dtype
            copy = pickle.loads(pickle.dumps(solution))
            assert copy.stats.start == "simplex" and copy.stats.iterations == copy.stats.pivots["single"]
            assert netpivot.solve(network, warm_start=copy).stats.iterations == 0
    assert quick > 80


@pytest.mark.parametrize("places", [1, 3, 6])
def test_small_networks_with_decimal_amounts_take_the_one_call(places):
    network = netpivot.generate("netgen-8:5a")
    whole, unit = netpivot.solve(network), 10**places
    capacity = np.where(whole.flow < network.capacity, np.resize([np.inf, 1e30, 1e12], 256), network.capacity / unit)
    decimal = network.replace(cost=network.cost / 100, supply=network.supply / unit, capacity=capacity)
    solution = solve_small(decimal, "")
    assert solution.objective == whole.objective / (100 * unit) and netpivot.verify(decimal, solution)
    assert netpivot.solve(decimal, warm_start=solution).stats.iterations == 0
    assert solve_small(decimal.replace(supply=network.supply / 7), "") is None


def test_nodes_that_only_meet_hubs_are_no_long_network(monkeypatch):
    monkeypatch.setattr(stretches, "STRETCH_NODES", 256)
    for count in (5, 12):
        assert "windows" not in [stage.name for stage in check_against_simplex(clusters(6000, count)).stats.route]
