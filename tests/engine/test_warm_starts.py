import numpy as np
import pytest

import netpivot
from tests.engine.test_against_highs import sparse_flow_network
from tests.oracle import changed, random_network, solve_and_check


@pytest.mark.parametrize(
    "kinds",
    [
        {},
        {"decimal": True},
        {"gains": True},
        {"gains": True, "sets": True},
        {"side": True},
        {"side": True, "sets": True},
    ],
    ids=str,
)
def test_warm_answers_are_right_and_the_warm_path_runs(kinds):
    warm = 0
    for seed in range(300):
        network = random_network(seed, largest=12, **kinds)
        solution = netpivot.solve(network)
        for turn in range(2):
            network = changed(network, 1000 * turn + seed)
            solution = solve_and_check(network, warm_start=solution)
            warm += solution.stats.warm
    assert warm > 450


def test_warm_start_with_nodes_outside_the_working_set():
    for seed in range(100):
        network = sparse_flow_network(seed)
        earlier = netpivot.solve(network, pricing="sifting")
        later = changed(network, seed).replace(lower=None, capacity=np.maximum(0, network.capacity - seed % 2))
        assert solve_and_check(later, pricing="sifting", warm_start=earlier).stats.warm


@pytest.mark.parametrize("name", ["netgen-8:11a", "netgen-8:14a", "netgen-gain:10a", "planted-10:9000a"])
@pytest.mark.parametrize("field", ["cost", "capacity"])
def test_a_small_change_takes_few_pivots(name, field):
    network, rng = netpivot.generate(name), np.random.default_rng(5)
    values = getattr(network, field)
    factor = np.where(rng.random(len(values)) < 0.01, rng.uniform(0.9, 1.1, len(values)), 1)
    later = network.replace(**{field: np.rint(values * factor)})
    cold, warm = netpivot.solve(later), netpivot.solve(later, warm_start=netpivot.solve(network))
    assert warm.stats.warm and not cold.stats.warm
    assert warm.objective == pytest.approx(cold.objective, rel=1e-10)
    assert warm.stats.iterations < cold.stats.iterations / 4


@pytest.mark.parametrize("name", ["netgen-8:10a", "netgen-gain:9a"])
def test_the_earlier_solution_is_left_as_it_was(name):
    network = netpivot.generate(name)
    earlier = netpivot.solve(network)
    netpivot.solve(network.replace(cost=network.cost[::-1]), warm_start=earlier)
    again = netpivot.solve(network, warm_start=earlier)
    assert again.stats.iterations < 20 and again.objective == pytest.approx(earlier.objective)


def test_other_gains_fall_back_to_a_cold_start():
    network = netpivot.generate("netgen-gain:6a")
    later = network.replace(gain=np.where(network.gain == 1, 1, 0.9))
    assert not solve_and_check(later, warm_start=netpivot.solve(network)).stats.warm


def test_other_arcs_are_refused():
    with pytest.raises(netpivot.InputError, match="same nodes and arcs"):
        netpivot.solve(netpivot.generate("netgen-8:6a"), warm_start=netpivot.solve(netpivot.generate("netgen-8:6b")))
