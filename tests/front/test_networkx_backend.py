"""NetworkX's backend "netpivot", and a solution written back onto its graph."""

import os
import subprocess
import sys
import warnings
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import netpivot
from netpivot import networkx as ours

COUNT_OUR_CALLS = """
import sys, networkx as nx
from netpivot import _networkx_backend as backend
calls, call = set(), backend._call
backend._call = lambda function, *a, **k: (calls.add(function.__name__), call(function, *a, **k))[1]
"""


def run(code, folder, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.long
def test_networkxs_flow_tests_pass_through_the_backend(tmp_path):
    code = """
import pytest
code = pytest.main(["-q", "-p", "no:cacheprovider", "--tb=short", "--pyargs", "networkx.algorithms.flow"])
sys.exit(code or sorted(set(backend.drop_in.__all__) - calls) or 0)
"""
    run(COUNT_OUR_CALLS + code, tmp_path, NETWORKX_TEST_BACKEND="netpivot", NETWORKX_FALLBACK_TO_NX="True")


def test_the_priority_takes_what_we_can_do_and_leaves_the_rest(tmp_path):
    code = """
graph = nx.Graph([(0, 1, {"capacity": 3}), (1, 2, {"capacity": 2})])
assert nx.maximum_flow_value(graph, 0, 2, flow_func=lambda *a, **k: nx.flow.dinitz(*a, **k)) == 2 and not calls
assert nx.minimum_cut_value(graph, 0, 2) == 2 and nx.shortest_path_length(graph, 0, 2) == 2
assert nx.gomory_hu_tree(graph).size("weight") == 5
assert calls == {"minimum_cut_value", "gomory_hu_tree"}, calls
"""
    run(
        COUNT_OUR_CALLS + code,
        tmp_path,
        NETWORKX_BACKEND_PRIORITY="netpivot",
        NETWORKX_BACKEND_PRIORITY_GENERATORS="netpivot",
    )


def test_importing_networkx_imports_nothing_of_ours(tmp_path):
    code = "import sys, networkx as nx; assert not {'netpivot', 'numba'} & set(sys.modules)\n"
    code += "print(*sorted(nx.utils.backends.backend_info['netpivot']['functions']))"
    assert run(code, tmp_path).split() == ours.__all__


def roads(kind=nx.DiGraph):
    graph = kind([("a", "b", {"weight": 2, "capacity": 3}), ("a", "c", {"weight": 1}), ("c", "b", {"weight": 4})])
    nx.set_node_attributes(graph, {"a": -5, "b": 5}, "demand")
    return graph


def test_a_changed_graph_is_read_again_without_a_warning():
    graph = roads()
    with warnings.catch_warnings(action="error"):
        assert nx.min_cost_flow_cost(graph, backend="netpivot") == 16
        graph["a"]["b"]["capacity"] = 9
        assert nx.min_cost_flow_cost(graph, backend="netpivot") == 10
    graph.remove_edges_from([("a", "b"), ("a", "c")])
    with pytest.raises(nx.NetworkXUnfeasible):
        nx.min_cost_flow(graph, backend="netpivot")


def test_what_we_cannot_do_is_declined():
    graph = roads()
    with pytest.raises(NotImplementedError):
        nx.maximum_flow(graph, "a", "b", flow_func=lambda *a, **k: None, backend="netpivot")
    graph["a"]["b"]["weight"] = 2j
    with pytest.raises(NotImplementedError):
        nx.min_cost_flow(graph, backend="netpivot")


@pytest.mark.parametrize("number", [int, np.int64, lambda value: value / 4, lambda value: Fraction(value, 3)])
def test_cut_trees_are_networkxs(number):
    for seed in range(25):
        rng, graph = np.random.default_rng(seed), nx.gnm_random_graph(1 + seed, 2 * seed, seed)
        nx.set_edge_attributes(graph, {edge: number(int(rng.integers(6))) for edge in graph.edges}, "capacity")
        trees = (nx.gomory_hu_tree(graph, backend=name) for name in ("netpivot", "networkx"))
        assert nx.utils.graphs_equal(*trees)


def test_a_solution_goes_back_onto_a_multigraphs_keys():
    graph = roads(nx.MultiDiGraph)
    graph.add_edge("a", "b", "rail", weight=1, capacity=1)
    solution = netpivot.solve(netpivot.from_networkx(graph))
    shuffled = nx.MultiDiGraph(list(graph.edges(keys=True, data=True))[::-1])
    for own in (graph, shuffled):
        assert netpivot.to_networkx(solution, own) is own
        assert nx.get_edge_attributes(own, "flow") == {
            ("a", "b", 0): 3,
            ("a", "b", "rail"): 1,
            ("a", "c", 0): 1,
            ("c", "b", 0): 1,
        }
        assert abs(own.nodes["a"]["potential"] - own.nodes["b"]["potential"]) == 5


def test_nothing_is_written_onto_a_graph_that_lacks_an_edge():
    solution = netpivot.solve(netpivot.from_networkx(graph := roads()))
    graph.remove_edge("c", "b")
    with pytest.raises(netpivot.InputError, match=r"no edge for .*c.*b"):
        netpivot.to_networkx(solution, graph)
    assert not nx.get_edge_attributes(graph, "flow")
    graph.add_edge("c", "b")
    netpivot.to_networkx(solution, graph, flow="tons", potential=None)
    assert graph["c"]["b"] == {"tons": 2} and graph.nodes["c"] == {}
