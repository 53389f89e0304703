"""The presolve is only a start, so these tests also check that it leaves nothing, or little, to mend."""

import numpy as np
import pytest

import netpivot
from benchmarks.shapes import gains
from netpivot.engine.attempts import candidates
from netpivot.engine.presolve import method
from netpivot.engine.route import rules
from tests.campaign import first_answer
from tests.oracle import chained_network, mixed_network, solve_and_check, wide_network
from tests.restarts import solve_in_thirds


@pytest.fixture
def reductions(monkeypatch):
    """Presolves however little it takes out, and lists the nodes before and after."""
    seen, real = [], method.Presolved

    def watched(whole, *rest):
        smaller = real(whole, *rest)
        seen.append((whole.nodes, smaller.nodes))
        return smaller

    monkeypatch.setattr(rules, "PRESOLVE_NODES", 0)
    monkeypatch.setattr(method, "LEAST_GAIN", 0)
    monkeypatch.setattr(method, "Presolved", watched)
    monkeypatch.setattr(candidates, "_answers", first_answer)
    return seen


def test_small_degenerate_networks_of_every_kind(reductions):
    statuses = {str(solve_and_check(mixed_network(seed), method="dual").status) for seed in range(800)}
    assert statuses == {"optimal", "infeasible", "unbounded"}
    assert sum(before - after for before, after in reductions) > 500


def test_numbers_of_many_sizes(reductions):
    for seed in range(20):
        solve_and_check(wide_network(seed), method="dual")
    assert sum(before - after for before, after in reductions) > 100


def test_chains_go_and_leave_nothing_to_mend(reductions):
    solutions = [solve_and_check(chained_network(seed), method="dual") for seed in range(150)]
    before, after = np.sum(reductions, 0)
    assert after < 0.5 * before
    solved = [solution for solution in solutions if solution.status == "optimal"]
    well_guessed = [solution for solution in solved if np.abs(solution.potential).max() < 1e4]  # no dear arc matters
    assert len(solved) > 100 and len(well_guessed) > 15
    assert sum(solution.stats.phases["optimality"] for solution in well_guessed) == 0


def pipeline(nodes, capacity, dear=()):
    """From a well, through leaky pipes, to a town at the end. `dear` nodes can also buy water."""
    ground, supply = nodes, np.zeros(nodes + 1)
    supply[nodes - 1], supply[ground] = -10, -np.inf
    tail, head = [ground, *range(nodes - 1), *[ground] * len(dear)], [*range(nodes), *dear]
    cost, gain = [1] * nodes + [1e6] * len(dear), [0.99] * nodes + [1] * len(dear)
    limits = [capacity] + [np.inf] * (len(tail) - 1)
    return netpivot.Network(tail, head, cost, supply, limits, gain=gain, supply_max=np.append(supply[:-1], np.inf))


def test_a_pipeline_needs_no_pivot(reductions):
    assert solve_and_check(pipeline(50, 100), method="dual").stats.iterations == 0
    assert reductions == [(52, 1)]


def test_a_dear_arc_that_was_dropped_comes_back(reductions):
    solution = solve_and_check(pipeline(50, 5, dear=[10, 30]), method="dual")
    assert solution.flow[-1] > 0 == solution.flow[-2]


def test_a_wide_arc_that_was_taken_for_endless_is_kept_within_its_bound(reductions):
    sources = 600
    supply = np.array([1.0] * sources + [0, -np.inf])
    tail, head = [*range(sources), *range(sources), sources], [sources] * sources + [sources + 1] * (sources + 1)
    network = netpivot.Network(
        tail, head, [0] * sources + [5] * sources + [1], supply, [1] * 2 * sources + [400], gain=0.9,
        supply_max=np.append(supply[:-1], np.inf),
    )  # fmt: skip
    assert solve_and_check(network, method="dual").flow[-1] == pytest.approx(400)


def test_its_basis_starts_the_next_solve(reductions):
    network = chained_network(1)
    first = solve_and_check(network, method="dual")
    again = solve_and_check(network, method="dual", warm_start=first)
    assert again.stats.warm and again.stats.iterations == 0
    assert solve_and_check(network.replace(capacity=network.capacity * 1.1), warm_start=first).stats.warm


def test_a_long_store_costs_few_scans():
    """Each period has an inflow, and only the last has a way out. Their rows are merged, not scanned one by one."""
    periods = 1500
    supply = np.append(np.linspace(2, 1, periods) + 1e4 * (np.arange(periods) == 0), -np.inf)
    gain, most = np.full(periods, 0.9999), np.append(supply[:-1], np.inf)
    network = netpivot.Network(range(periods), range(1, periods + 1), 1, supply, gain=gain, supply_max=most)
    assert solve_and_check(network, method="dual").stats.pivots["merged"] > 0.9 * periods


def test_a_solve_that_ran_out_of_time_in_the_smaller_program_carries_on(reductions):
    results = solve_in_thirds(gains.reservoirs(1500, 6, 7), method="dual")
    assert any(result._state.presolved for result in results)
    at_once = netpivot.solve(results[0].network, method="dual")
    assert sum(result.stats.iterations for result in results) < 1.5 * at_once.stats.iterations
