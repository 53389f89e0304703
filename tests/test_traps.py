"""Inputs on which flow solvers are known to fail."""

import math
import subprocess
import sys

import pytest

import netpivot
from netpivot import Network

INF = math.inf


def solved(arcs, supply, **more):
    """Arcs are (tail, head, cost, capacity)."""
    tail, head, cost, capacity = zip(*arcs, strict=True)
    network = Network(tail, head, cost, supply, capacity, **more)
    solution = netpivot.solve(network)
    assert netpivot.verify(network, solution).ok
    return solution


def test_decimal_costs_terminate():
    arcs = [(0, 1, 0.1, INF), (1, 0, 0.1, INF), (1, 2, 0.1, INF), (2, 1, 0.1, INF)]
    assert solved(arcs, [2, -1, -1]).objective == pytest.approx(0.3)


@pytest.mark.parametrize("parts", [3, 7, 10, 1000])
def test_rounding_is_not_infeasibility(parts):
    assert solved(
        [(0, sink + 1, 1, INF) for sink in range(parts)], [1] + [-1 / parts] * parts
    ).objective == pytest.approx(1)


def test_no_fake_infinity():
    arcs = [(node, 4, 1, INF) for node in range(4)] + [(4, 5, 1, INF)] + [(5, node, 1, INF) for node in range(6, 10)]
    assert solved(arcs, [5] * 4 + [0, 0] + [-5] * 4).objective == 60


def test_an_objective_beyond_64_bits_is_exact():
    objective = solved([(0, 1, 2**40, INF), (1, 2, 2**40, INF)], [2**30, 0, -(2**30)]).objective
    assert objective == 2**71 and type(objective) is int


def test_forbidden_arcs_priced_hugely():
    arcs = [(0, 2, 0.001, INF), (0, 3, 0.002, INF), (1, 2, 0.002, INF), (1, 3, 0.004, INF), (0, 2, 1e30, INF)]
    assert solved(arcs, [1, 1, -1, -1]).objective == pytest.approx(0.004)


def test_parallel_arcs_stay_apart():
    assert solved([(0, 1, 1, 2), (0, 1, 5, 9)], [3, -3]).objective == 7


def test_stranded_supply_is_named():
    solution = solved([(0, 1, 1, INF)], [1, -3, 2], node_names=["a", "b", "island"])
    assert solution.status == "infeasible" and "island" in solution.message


@pytest.mark.parametrize("gain", [None, [1, 1, 0.5]])
def test_infeasible_comes_before_unbounded(gain):
    assert solved([(0, 1, -1, INF), (1, 0, -1, INF), (2, 3, 1, 1)], [0, 0, 2, -2], gain=gain).status == "infeasible"


@pytest.mark.parametrize("result", ["flow", "objective", "potential", "reduced_cost", "side_dual"])
def test_a_failure_never_looks_like_an_answer(result):
    with pytest.raises(netpivot.NoSolutionError, match="infeasible"):
        getattr(solved([(0, 1, 1, 1)], [2, -2]), result)


def test_a_nan_names_its_arc():
    with pytest.raises(netpivot.InputError, match=r"arc 1 .*cost is nan"):
        Network([0, 0], [1, 1], [1, math.nan], [0, 0])


def test_a_misspelt_column_is_named():
    with pytest.raises(netpivot.InputError, match="capacty"):
        netpivot.from_tables({"from": ["a"], "to": ["b"], "cost": [1], "capacty": [2]})


def test_a_gain_is_what_arrives():
    table = solved([(0, 1, 1, INF)], [1, -INF], supply_max=[1, 0], gain=0.8).arc_table()
    assert (table["flow"][0], table["received"][0]) == (1, 0.8)


def test_set_members_in_series():
    assert solved([(0, 1, 1, INF), (1, 2, 1, INF)], [4, 0, -4], equal_set=[0, 0]).objective == 8


def test_the_cut_tree_of_a_complete_graph_is_a_star():
    tree = netpivot.cut_tree([(a, b, 1) for a in range(4) for b in range(a)])
    assert all(value == 3 and len(tree.min_cut(a, b)) in (1, 3) for a, b, value in tree.edges)
    assert len(set.intersection(*({a, b} for a, b, _ in tree.edges))) == 1


def test_tied_optima_come_out_the_same_in_another_process():
    code = "n = netpivot.generate('netgen-8:8a'); flow = netpivot.solve(n.replace(cost=n.cost % 2)).flow.tolist()"
    here = {"netpivot": netpivot}
    exec(code, here)
    there = subprocess.run(
        [sys.executable, "-c", f"import netpivot; {code}; print(flow)"], capture_output=True, text=True, check=True
    )
    assert there.stdout.strip() == str(here["flow"])
