import math

import numpy as np
import pytest
import scipy.sparse as sparse

import netpivot
from tests.oracle import linear_program, make_program, random_network, run_highs


def lexicographic_optimum(network):
    """The least total imbalance, and the least cost at that imbalance, by an LP of our own."""
    plain, nodes = linear_program(network), network.num_nodes
    matrix = sparse.csc_matrix(
        (plain.a_matrix_.value_, plain.a_matrix_.index_, plain.a_matrix_.start_), (nodes, plain.num_col_)
    )
    matrix = sparse.hstack([matrix, sparse.eye(nodes), -sparse.eye(nodes)])
    bounds = np.append(plain.col_lower_, np.zeros(2 * nodes)), np.append(plain.col_upper_, np.full(2 * nodes, np.inf))
    missed = np.repeat([0.0, 1.0], [plain.num_col_, 2 * nodes])
    least = run_highs(make_program(missed, *bounds, matrix, plain.row_lower_, plain.row_upper_))[1]
    rows = sparse.vstack([matrix, missed]), np.append(plain.row_lower_, 0), np.append(plain.row_upper_, least)
    status, cost = run_highs(
        make_program(np.append(plain.col_cost_, np.zeros(2 * nodes)), *bounds, *rows), presolve="off"
    )
    return least, (cost if network.sense == "min" else -cost) if status == "kOptimal" else None


@pytest.mark.parametrize("kinds", [{}, {"decimal": True}, {"gains": True, "sets": True}], ids=str)
def test_least_repair_and_cheapest_shortfall(kinds):
    infeasible = 0
    for seed in range(900):
        network = random_network(seed, **kinds)
        explanation = netpivot.explain(network)
        if explanation.status != "infeasible":
            assert explanation.total_imbalance == 0
            continue
        infeasible += 1
        least, cost = lexicographic_optimum(network)
        assert explanation.total_imbalance == pytest.approx(least)
        assert sum(map(abs, explanation.imbalances.values())) == pytest.approx(least)
        solution = netpivot.solve(network, allow_shortfall=True)
        assert netpivot.verify(network, solution).ok
        assert np.abs(solution.shortfall).sum() == pytest.approx(least)
        assert solution.status == "unbounded" if cost is None else solution.objective == pytest.approx(cost, abs=1e-6)
    assert infeasible > 60


def test_the_bottleneck_is_named():
    network = netpivot.Network([0, 1], [1, 2], [1, 1], [5, 0, -5], [9, 3], node_names=["well", "pump", "town"])
    explanation = netpivot.explain(network)
    assert explanation.total_imbalance == 4 and explanation.imbalances == {"well": -2, "town": 2}
    assert [(arc.tail, arc.head, arc.limit, arc.bound) for arc in explanation.bottlenecks] == [
        ("pump", "town", "capacity", 3)
    ]
    assert "town is short by 2" in str(explanation) and "pump -> town is at its capacity of 3" in str(explanation)


def test_an_unbounded_cycle_is_named():
    network = netpivot.Network([0, 1, 2, 2], [1, 2, 0, 3], [1, -3, 1, 1], [0] * 4, node_names="abcd")
    assert "a -> b -> c -> a" in str(netpivot.explain(network))


def test_a_set_that_contradicts_itself():
    network = netpivot.Network([0, 1], [1, 0], 1, [0, 0], capacity=[9, 1], lower=[2, 0], equal_set=[7, 7])
    explanation = netpivot.explain(network)
    assert explanation.total_imbalance == math.inf and "set 7" in str(explanation)
    assert netpivot.solve(network, allow_shortfall=True).status == "infeasible"
