from itertools import pairwise

import numpy as np
import pytest

import netpivot
from tests.oracle import highs_answer, random_network, solve_and_check


def two_routes(sense, bound):
    """Ten units go by a route of cost 1 and weight 5, or one of cost 3 and weight 1."""
    return netpivot.Network([0, 0], [1, 1], [1, 3], [10, -10], side=netpivot.SideConstraint([5, 1], sense, bound))


@pytest.mark.parametrize(
    ("sense", "bound", "objective", "dual"),
    [("<=", 30, 20, -0.5), ("==", 30, 20, -0.5), (">=", 30, 10, 0), ("<=", 60, 10, 0)],
)
def test_the_dual_is_the_price_of_the_bound(sense, bound, objective, dual):
    solution = netpivot.solve(two_routes(sense, bound))
    assert (solution.objective, solution.side_dual) == pytest.approx((objective, dual))
    assert solution.reduced_cost[solution.flow > 0] == pytest.approx(0)


@pytest.mark.parametrize(("sense", "bound", "best"), [("<=", 4, 10), (">=", 70, 50), ("==", 70, 50), ("==", 4, 10)])
def test_an_unreachable_bound_reports_the_best_value(sense, bound, best):
    network = two_routes(sense, bound)
    solution = netpivot.solve(network)
    assert solution.status == "infeasible" and solution.best_side_value == best and str(best) in solution.message
    assert netpivot.verify(network, solution).ok


def test_a_binding_budget_is_finished_by_two_cycle_pivots():
    network = netpivot.generate("netgen-8:10a")
    weights = np.random.default_rng(1).integers(1, 101, network.num_arcs)
    bound = 0.8 * (weights @ netpivot.solve(network).flow)
    solution = solve_and_check(network.replace(side=netpivot.SideConstraint(weights, "<=", bound)))
    assert solution.stats.pivots["two_cycle"] > 0 and solution.side_dual < 0


def test_the_frontier_of_two_routes():
    curve = netpivot.frontier(two_routes("<=", 0))
    assert list(curve) == [(10, 30), (50, 10)] and (curve.slope_before, curve.slope_after) == (None, 0)


@pytest.mark.parametrize("kinds", [{}, {"gains": True, "sets": True}], ids=str)
def test_frontiers_agree_with_highs_everywhere(kinds):
    bends = 0
    for seed in range(250):
        network = random_network(seed, side=True, **kinds)

        def answer(bound, network=network):
            return highs_answer(
                network.replace(side=netpivot.SideConstraint(network.side.weights, network.side.sense, bound))
            )

        try:
            curve = netpivot.frontier(network)
        except netpivot.NoSolutionError:
            assert answer(network.side.bound)[0] != "optimal"
            continue
        for bound, objective in [*curve, *(np.mean(pair, axis=0) for pair in pairwise(curve))]:
            assert answer(bound) == ("optimal", pytest.approx(objective, abs=1e-6)), seed
        for (bound, objective), slope, step in ((curve[0], curve.slope_before, -3), (curve[-1], curve.slope_after, 3)):
            beyond = (
                ("infeasible", None)
                if slope is None
                else ("optimal", pytest.approx(objective + step * slope, abs=1e-6))
            )
            assert answer(bound + step) == beyond, seed
        slopes = [curve.slope_before, *((b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(curve)), curve.slope_after]
        assert len(curve) == 1 or all(a is None or b is None or abs(a - b) > 1e-9 for a, b in pairwise(slopes)), seed
        bends += len(curve) > 2
    assert bends > 25


def test_a_frontier_needs_weights():
    with pytest.raises(netpivot.InputError, match="side constraint"):
        netpivot.frontier(netpivot.generate("netgen-8:5a"))
