"""The dual simplex on an LU factorization."""

from collections import Counter

import highspy
import pytest

import netpivot
from benchmarks.shapes import markets, operations
from benchmarks.shapes.rows import without_costs
from netpivot.engine.attempts import candidates
from netpivot.engine.route import route
from tests import campaign, oracle
from tests.engine.test_route import names
from tests.oracle import solve_and_check

LU_DUAL = "LU dual simplex"


@pytest.fixture
def from_scratch(monkeypatch):
    """It runs first, and no second attempt covers for it."""
    monkeypatch.setattr(route, "RULES", campaign.LU_DUAL_FIRST)
    monkeypatch.setattr(candidates, "_answers", campaign.first_answer)


@pytest.mark.parametrize("make", [oracle.mixed_network, oracle.constrained_network])
def test_small_networks(make, from_scratch):
    solutions = [solve_and_check(make(seed), method="dual") for seed in range(300)]
    assert len(Counter(solution.status for solution in solutions if LU_DUAL in names(solution))) == 3


@pytest.mark.parametrize(
    "make",
    [
        lambda: without_costs(1200, 100),
        lambda: operations.containers(20, 20, 4),
        lambda: markets.blending(600, 80),
        lambda: oracle.wide_constrained_network(4),
    ],
)
def test_it_takes_about_as_many_pivots_as_highs(make, from_scratch):
    solution, highs = solve_and_check(network := make(), method="dual"), highspy.Highs()
    for option in (("output_flag", False), ("presolve", "off"), ("solver", "simplex")):
        highs.setOptionValue(*option)
    highs.passModel(oracle.linear_program(network))
    highs.run()
    assert LU_DUAL in names(solution) and solution.stats.iterations < 2 * highs.getInfo().simplex_iteration_count


def test_it_takes_over_where_the_forests_dual_would_stall():
    """HiGHS's dual takes about 10,000 pivots."""
    solution = solve_and_check(without_costs(), method="dual")
    assert LU_DUAL in names(solution) and solution.stats.phases["dual"] < 15_000


def test_it_proves_infeasibility_by_itself(from_scratch):
    side = (network := without_costs(600, 60)).side
    network = network.replace(side=netpivot.SideConstraints(side.matrix, "==", 3 * side.bounds))
    solution = solve_and_check(network, method="dual")
    assert (solution.status, names(solution)) == ("infeasible", [LU_DUAL])
