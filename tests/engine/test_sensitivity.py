"""One-sided values and cost ranges, and frontiers against a capacity or one of several side constraints."""

import pickle
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

import netpivot
from netpivot.engine.analysis import frontier, series
from netpivot.engine.analysis.sensitivity import largest_gains
from netpivot.engine.kept import ranging
from netpivot.instances.side import with_bounds
from tests import campaign, changes_oracle, oracle

INF = np.inf


def two_pipes(**changes):
    """Two pipes in series that are both full, beside a dear road."""
    arguments = {"tail": [0, 1, 0], "head": [1, 2, 2], "cost": [1, 1, 5], "supply": [4, 0, -4], "capacity": [3, 3, 9]}
    return netpivot.Network(**arguments | {"node_names": ["well", "pump", "town"]} | changes)


def report_on(network, *where):
    return netpivot.sensitivity(netpivot.solve(network), *where)


def test_a_wider_pipe_gains_nothing_behind_another():
    report = report_on(two_pipes())
    assert (report.capacity_up.tolist(), report.capacity_down.tolist()) == ([0, 0, 0], [3, 3, 0])
    assert (report.cost_low.tolist(), report.cost_high.tolist()) == ([-INF, -INF, 2], [4, 4, INF])
    assert report.supply_up.tolist() == report.supply_down.tolist() == [INF] * 3  # the totals would no longer agree
    table = report.arc_table()
    assert (table["capacity_up_holds"].tolist(), table["capacity_down_holds"].tolist()) == ([INF] * 3, [3, 3, 8])
    assert table["from"].tolist() == ["well", "pump", "well"] and "capacity_down_holds" in report._repr_html_()


def test_a_maximization_has_its_own_worst_infinity():
    report = report_on(two_pipes(cost=[-1, -1, -5], capacity=[3, 4, 1], sense="max"), [2, 0], ["town"])
    assert (report.capacity_up.tolist(), report.capacity_down.tolist()) == ([0, 3], [-INF, -INF])
    assert report.arc_table()["capacity_up_holds"].tolist() == [INF, 1] and report.supply_up.tolist() == [-INF]


def test_supplies_and_side_bounds_at_a_kink():
    side = netpivot.SideConstraints([[2, 0, 0]], "<=", 6, names=["power"])
    report = report_on(two_pipes(supply=[0, 0, -3], supply_max=[9, 0, -3], side=side), [], ["town", "well"])
    assert (report.supply_up.tolist(), report.supply_down.tolist()) == ([-2, 0], [5, 0])
    assert [report.node_table()[f"supply_{way}_holds"].tolist() for way in ("up", "down")] == [[3, 3], [6, 6]]
    assert (report.side_up.tolist(), report.side_down.tolist()) == ([0], [1.5])
    assert report.side_table()["side_down_holds"].tolist() == [6] and len(report.cost_low) == 0


def test_in_a_set_only_the_tightest_arc_counts():
    report = report_on(two_pipes(capacity=[3, 3.5, 9], equal_set=[0, 0, -1]))
    table = report.arc_table()
    assert (report.capacity_up.tolist(), table["capacity_up_holds"].tolist()) == ([-3, 0, 0], [0.5, INF, INF])
    assert (report.capacity_down.tolist(), table["capacity_down_holds"].tolist()) == ([3, 0, 0], [3, 0.5, 8])


def test_a_forbidden_arc_has_the_cost_at_which_it_would_be_used():
    report = report_on(two_pipes(cost=[INF, 1, 5]), 0)
    assert (report.cost_low[0], report.cost_high[0], report.capacity_up[0], report.capacity_down[0]) == (4, INF, 0, 0)


def test_a_shortfall_is_taken_as_given():
    solution = netpivot.solve(two_pipes(capacity=[3, 3, 0]), allow_shortfall=True)
    assert netpivot.sensitivity(solution).capacity_down.tolist() == [INF] * 3


@pytest.mark.parametrize("kind", range(4))
def test_values_agree_with_steps_in_highs(kind):
    statuses = Counter(changes_oracle.values_agree(seed)[0].status for seed in range(kind, 320, 4))
    assert statuses["optimal"] > 40


def test_values_agree_on_networks_of_hundreds_of_nodes():
    found = [changes_oracle.values_agree(seed, 8, campaign.middling_network)[0].status for seed in range(16)]
    assert found.count("optimal") > 5


def tied_grid(side):
    """Costs of 0 and 1, and capacities of 1 and 2, so that most of the basis is degenerate."""
    rng, node = np.random.default_rng(0), np.arange(side * side).reshape(side, side)
    one, other = np.append(node[:-1], node[:, :-1]), np.append(node[1:], node[:, 1:])
    supply = np.zeros((side, side), int)
    supply[0], supply[-1] = 1, -1
    cost, capacity = rng.integers(0, 2, 2 * len(one)), rng.integers(1, 3, 2 * len(one))
    return netpivot.Network(np.append(one, other), np.append(other, one), cost, supply.ravel(), capacity)


def test_long_queries_get_factors_of_their_own_and_leave_no_trace(monkeypatch):
    solution, calls, refactored = netpivot.solve(tied_grid(12)), [], ranging._factored
    plain = netpivot.sensitivity(solution).arc_table()
    monkeypatch.setattr(ranging, "_factored", lambda *own, is_kept: calls.append(is_kept) or refactored(*own, is_kept))
    monkeypatch.setattr(ranging, "run_queries", lambda *own, run=ranging.run_queries: run(*own[:-1], 30))
    order = np.random.default_rng(0).permutation(solution.network.num_arcs)
    table = netpivot.sensitivity(solution, order).arc_table()
    assert min(Counter(calls).values()) > 100 and len(set(calls)) == 2
    assert all(np.array_equal(table[name], own[order]) for name, own in plain.items())


def test_a_large_degenerate_network_against_whole_steps():
    network = tied_grid(40)
    solution = netpivot.solve(network, start="cost-scaling")
    arcs = np.flatnonzero(solution.flow == network.capacity)[::40]
    report = netpivot.sensitivity(solution, arcs)
    for values, way in ((report.capacity_up, 1), (report.capacity_down, -1)):
        for arc, value in zip(arcs, values, strict=True):
            other = netpivot.solve(network.replace(capacity=network.capacity + way * np.isin(np.arange(6240), arc)))
            assert value == (other.objective - solution.objective if other.status == "optimal" else INF)
    assert (report.capacity_up > solution.reduced_cost[arcs]).any()


def test_the_largest_gains_are_found_without_trying_every_arc():
    solution = netpivot.solve(netpivot.generate("netgen-8:10a"))  # whole, so that each slope holds for a unit
    gains, every = largest_gains(solution, 5), -netpivot.sensitivity(solution).capacity_up
    assert np.sort(gains)[-5:] == pytest.approx(np.sort(every)[-5:], rel=1e-9)
    assert np.count_nonzero(gains) < np.count_nonzero(every)


def test_the_gain_from_a_whole_unit_is_that_of_solving_again():
    bent = 0
    for seed in range(120):
        if (solution := netpivot.solve(network := changes_oracle.some_network(seed))).status == "optimal":
            gains, judge = largest_gains(solution, network.num_arcs), changes_oracle.Judge(network)
            assert gains == pytest.approx([-judge.with_capacity(arc, 1) for arc in range(len(gains))], 1e-7, 1e-6)
            bent += np.count_nonzero(gains < np.abs(netpivot.sensitivity(solution).capacity_up) - 1e-3)
    assert bent > 20


def test_an_optimum_that_is_no_vertex():
    network = netpivot.Network([0, 0, 0], [1, 1, 1], [1, 1, 2], [3, -3], 2)
    report = netpivot.sensitivity(
        netpivot.Solution(network, "optimal", 3, np.array([1.5, 1.5, 0]), np.array([1, 0]), 0)
    )
    assert (report.cost_low.tolist(), report.cost_high.tolist()) == ([1, 1, 1], [1, 1, INF])
    assert pickle.loads(pickle.dumps(report)).arc_table()["capacity_down_holds"].tolist() == [1, 1, 2]


@pytest.mark.parametrize("supply", [[], [0, 0]])
def test_a_network_without_arcs(supply):
    report = report_on(netpivot.Network([], [], [], supply))
    assert report.supply_up.tolist() == [INF] * len(supply) and len(report.arc_table()["cost_low"]) == 0


def test_only_a_proved_optimum_has_a_sensitivity():
    network = two_pipes()
    with pytest.raises(netpivot.NoSolutionError, match="infeasible"):
        report_on(two_pipes(capacity=1))
    with pytest.raises(netpivot.InputError, match="solve the network first"):
        netpivot.sensitivity(network)
    with pytest.raises(netpivot.InputError, match="there is no arc 3"):
        report_on(network, [3])
    with pytest.raises(netpivot.InputError, match="not verified"):
        netpivot.sensitivity(netpivot.Solution(network, "optimal", 20, np.array([0, 0, 4]), np.zeros(3), 0))


def check_curve(trace, with_bound, own_bound):
    try:
        curve = trace()
    except netpivot.NoSolutionError:
        assert with_bound(own_bound)[0] != "optimal"
        return 0
    for bound, objective in [*curve, *(np.mean(pair, axis=0) for pair in pairwise(curve))]:
        assert with_bound(bound) == ("optimal", pytest.approx(objective, rel=1e-7, abs=1e-6))
    for (bound, objective), slope, step in ((curve[0], curve.slope_before, -3), (curve[-1], curve.slope_after, 3)):
        beyond = None if slope is None else pytest.approx(objective + step * slope, rel=1e-7, abs=1e-6)
        assert with_bound(bound + step) == ("infeasible" if slope is None else "optimal", beyond)
    return len(curve)


@pytest.fixture(params=[(series, "KEPT_ARCS"), (frontier, "TREE_ARCS")], ids=["kept basis", "kept tree or route"])
def _either_way(request, monkeypatch):
    monkeypatch.setattr(*request.param, 0)


def capacity_curve(seed):
    network = changes_oracle.some_network(seed)
    arc = seed % network.num_arcs

    def with_capacity(bound):
        if bound < network.lower[arc] - 1e-9:
            return "infeasible", None
        capacity = np.where(np.arange(network.num_arcs) == arc, max(bound, network.lower[arc]), network.capacity)
        return oracle.highs_answer(network.replace(capacity=capacity))

    return check_curve(lambda: netpivot.frontier(network, arc=arc), with_capacity, network.capacity[arc])


def constraint_curve(seed):
    network = oracle.constrained_network(seed)
    side, row = network.side, seed % len(network.side)

    def with_bound(bound):
        bounds = np.where(np.arange(len(side)) == row, bound, side.bounds)
        return oracle.highs_answer(network.replace(side=with_bounds(side, bounds)))

    return check_curve(lambda: netpivot.frontier(network, constraint=row), with_bound, side.bounds[row])


@pytest.mark.usefixtures("_either_way")
@pytest.mark.parametrize("curve", [capacity_curve, constraint_curve])
def test_frontiers_agree_with_highs(curve):
    assert sum(curve(seed) > 1 for seed in range(60)) > 7


def test_a_long_frontier_agrees_with_single_solves():
    network = netpivot.generate("netgen-8:8a")
    side = netpivot.SideConstraint(np.random.default_rng(0).integers(1, 101, network.num_arcs), "<=", 0)
    curve = netpivot.frontier(network.replace(side=side))
    assert len(curve) > 100
    for bound, objective in curve[5::40]:
        assert netpivot.solve(network.replace(side=with_bounds(side, [bound]))).objective == pytest.approx(objective)


def test_a_frontier_is_against_one_thing():
    side = netpivot.SideConstraints(np.eye(3)[:2], "<=", 3, names=["pipe", "main"])
    assert list(netpivot.frontier(two_pipes(side=side), constraint="main")) == [(0, 20), (3, 11)]
    for arguments, message in (
        ({"arc": 0, "constraint": "pipe"}, "not both"),
        ({"arc": [0, 1]}, "one arc"),
        ({"arc": 7}, "no arc 7"),
        ({"constraint": "pip"}, "did you mean 'pipe'"),
    ):
        with pytest.raises(netpivot.InputError, match=message):
            netpivot.frontier(two_pipes(side=side), **arguments)
