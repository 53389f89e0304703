"""The dual simplex, and the sparse working basis under both methods."""

from functools import partial

import numpy as np
import pytest

import netpivot
from benchmarks.shapes import gains, markets, ties
from netpivot.engine.attempts import candidates
from netpivot.engine.core.outcome import Stop
from netpivot.engine.simplex.dual import batches as simplex
from netpivot.engine.simplex.primal import method as primal
from tests.campaign import campaign, first_answer, networks
from tests.oracle import changed, mixed_network, random_network, solve_and_check, wide_network
from tests.restarts import solve_in_thirds


@pytest.fixture(autouse=True)
def no_repairs(monkeypatch):
    """A second method must not cover for a fault in the first."""
    monkeypatch.setattr(candidates, "_answers", first_answer)


@pytest.mark.parametrize(("make", "count"), [(mixed_network, 1200), (wide_network, 30)])
def test_both_methods_agree_with_highs(make, count):
    seen, failures = campaign(partial(networks, make), range(count))
    assert not failures
    assert all(seen[kind] for kind in ("optimal", "infeasible", "unbounded", "dual", "flips", "merged", "case_2"))


MODELS = {
    "reservoirs": lambda: gains.reservoirs(200, 4, 0),
    "level canals": lambda: gains.reservoirs(200, 4, 7),
    "contracts": lambda: gains.supply_chain(24, 3, 25, 4),
    "pipes": lambda: gains.pipe_grid(25),
    "sprinklers": lambda: gains.sprinklers(25),
    "pairs": lambda: ties.with_tied_pairs(netpivot.generate("netgen-8:10a"), 60),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_dual_is_chosen_for_models_and_leaves_the_primal_little(name):
    stats = solve_and_check(network := MODELS[name]()).stats
    assert stats.method == "dual simplex" and stats.pivots["dual"] > 0.98 * stats.iterations
    assert solve_and_check(network, method="primal").stats.pivots.get("dual", 0) == 0


def test_the_primal_keeps_what_suits_it():
    assert netpivot.solve(netpivot.generate("planted-10:9000a")).stats.method == "generalized simplex"
    assert netpivot.solve(MODELS["pipes"](), pricing="block").stats.method == "generalized simplex"
    with pytest.raises(netpivot.InputError, match="unknown method 'duel'; did you mean 'dual'"):
        netpivot.solve(MODELS["pipes"](), method="duel")


def test_the_dual_proves_infeasibility_by_itself():
    network = MODELS["level canals"]()
    solution = solve_and_check(network.replace(capacity=np.minimum(network.capacity, 3)))
    assert solution.status == "infeasible" and set(solution.stats.phases) <= {"relaxed", "dual"}


def test_whole_data_stays_exact_under_the_dual():
    solution = solve_and_check(netpivot.generate("netgen-8:8a"), method="dual")
    assert (solution.objective, solution.flow.dtype.kind) == (176454686, "i") and solution.stats.pivots["dual"] > 100


@pytest.mark.parametrize("kinds", [{}, {"gains": True}, {"gains": True, "sets": True}], ids=str)
def test_either_method_starts_warm_from_the_other(kinds):
    warm = 0
    for seed in range(150):
        network = random_network(seed, largest=14, **kinds)
        solution = netpivot.solve(network, method="dual")
        for turn, method in enumerate(("dual", "primal", "dual")):
            network = changed(network, 1000 * turn + seed)
            solution = solve_and_check(network, warm_start=solution, method=method)
            warm += solution.stats.warm
    assert warm > 250


@pytest.mark.parametrize("name", ["level canals", "pairs"])
def test_new_bounds_take_a_few_dual_pivots(name):
    network = MODELS[name]()
    later = network.replace(capacity=network.capacity * np.where(np.arange(network.num_arcs) % 50, 1, 1.1))
    cold, warm = netpivot.solve(later), solve_and_check(later, warm_start=netpivot.solve(network))
    assert warm.stats.warm and 0 < warm.stats.pivots["dual"] <= warm.stats.iterations < cold.stats.iterations / 4


@pytest.mark.parametrize("name", ["level canals", "pairs"])
def test_a_solve_that_ran_out_of_time_carries_on(name):
    assert solve_in_thirds(MODELS[name](), pause=20_000)[-1].status == "optimal"


def test_the_primal_finishes_where_the_dual_gives_up_or_with_sets_the_lu_dual(monkeypatch):
    monkeypatch.setattr(simplex, "MOST_FAILURES", 0)
    assert solve_and_check(MODELS["reservoirs"](), method="dual").stats.pivots.get("dual", 0) == 0
    route = solve_and_check(MODELS["level canals"](), method="dual").stats.route
    assert [(stage.name, stage.outcome) for stage in route[:2]] == [
        ("dual simplex", "gave up"),
        ("LU dual simplex", "handed over"),
    ]


def test_more_basic_sets_than_a_dense_inverse_could_hold():
    network = gains.sprinklers(70)
    solution = netpivot.solve(network)
    levels = solution.flow[: 70 * 70]
    assert np.count_nonzero((levels > 0) & (levels < 100)) > 4500 and netpivot.verify(network, solution).ok


def test_the_primal_does_not_stall_from_the_prices_of_pdhg(monkeypatch):
    network = ties.with_tied_pairs(netpivot.generate("netgen-8:12a"), 20)
    gentle = solve_and_check(network, method="primal").stats.pivots["degenerate"]
    monkeypatch.setattr(primal, "GENTLE_PENALTIES", primal.PENALTIES)
    assert gentle < netpivot.solve(network, method="primal").stats.pivots["degenerate"] / 2


def test_a_negative_gain_takes_from_both_ends():
    network = netpivot.Network([0, 2], [1, 1], [1, 5], [3, 4, 0], gain=[-2, 1], supply_max=[3, 4, 9])
    for method in ("primal", "dual"):
        assert solve_and_check(network, method=method).flow.tolist() == [3, 2]


def test_the_primal_does_not_stall_among_nodes_without_flow():
    network = netpivot.generate("netgen-gain:12a")
    plain, tuned = (solve_and_check(network, method="primal", pricing=rule) for rule in ("block", "auto"))
    assert tuned.stats.pivots["degenerate"] < plain.stats.pivots["degenerate"] / 5


def shallow(seed, nodes, demand=1.0):
    """Random arcs with gains, and a supply at every node. More `demand` makes it infeasible."""
    rng = np.random.default_rng(seed)
    (tail, head), (capacity, cost) = rng.integers(0, nodes, (2, 6 * nodes)), rng.uniform(10, 100, (2, 6 * nodes))
    gain, flow = rng.uniform(0.7, 1.2, len(tail)), capacity * rng.random(len(tail)) * (rng.random(len(tail)) < 0.3)
    supply = np.bincount(tail, flow, nodes) - demand * np.bincount(head, flow * gain, nodes)
    return netpivot.Network(tail, head, cost, supply, capacity, gain=gain)


def test_a_slow_dual_gives_way_to_the_primal():
    stats = netpivot.solve(shallow(0, 15_000)).stats
    assert stats.method == "generalized simplex" and stats.phases["dual"] and "estimate" in stats.step_seconds
    assert netpivot.solve(netpivot.generate("netgen-gain:12a")).stats.method == "dual simplex"


@pytest.mark.parametrize("demand", [1.0, 3.0])
@pytest.mark.parametrize("nodes", [600, 2500])
def test_the_primal_takes_over_cleanly(nodes, demand, monkeypatch):
    def give_up(self, phase):
        yield from optimize(self, phase)
        yield Stop.GAVE_UP

    optimize = simplex.DualBatches.optimize
    monkeypatch.setattr(simplex.DualBatches, "optimize", give_up)
    solution = solve_and_check(shallow(1, nodes, demand))
    assert solution.stats.method == "generalized simplex"
    assert solution.status == ("optimal" if demand == 1 else "infeasible")


def test_pdhg_is_used_where_all_supplies_are_ranges(simplex_alone):
    """Without it, it takes over 10,000 pivots."""
    assert solve_and_check(markets.blending(1000, 100)).stats.iterations < 4000


def test_where_most_arcs_fill_the_dual_starts_again_from_pdhg(simplex_alone):
    network = markets.barter(8000)
    solution = netpivot.solve(network)
    assert netpivot.verify(network, solution).ok
    assert solution.stats.method == "dual simplex" and solution.stats.iterations < 60_000


def test_pivots_stop_merging_where_thousands_of_columns_tie():
    """Otherwise each takes them all off the heap again, and the dual does some 700 million work units."""
    network = markets.advertising(1000, 20_000, 8)
    solution = netpivot.solve(network, method="dual")
    assert netpivot.verify(network, solution).ok
    assert sum(stage.work for stage in solution.stats.route if stage.name == "dual simplex") < 550e6
