"""NetworkX's own tests, from the installed package, with our four functions in the place of its."""

import inspect
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sparse

import netpivot
from netpivot import networkx as ours

RUN_THEIR_TESTS = """
import sys, networkx, pytest
from netpivot import networkx as ours
calls = []
for name in ours.__all__:
    setattr(networkx, name, lambda *a, name=name, **k: (calls.append(name), getattr(ours, name)(*a, **k))[1])
package = "networkx.algorithms.flow.tests."
modules = [package + "test_mincost", package + "test_networksimplex"]
code = pytest.main(["-q", "-p", "no:cacheprovider", "--tb=short", "--pyargs", *modules])
sys.exit(code or set(calls) != set(ours.__all__))
"""


def test_the_suite_that_ships_with_networkx(tmp_path):
    run = subprocess.run([sys.executable, "-c", RUN_THEIR_TESTS], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


@pytest.mark.parametrize("name", ours.__all__)
def test_the_signatures_are_networkxs(name):
    def parameters(function):
        return [
            (p.name, p.default)
            for p in inspect.signature(function).parameters.values()
            if p.kind == p.POSITIONAL_OR_KEYWORD
        ]

    assert parameters(getattr(ours, name)) == parameters(getattr(nx, name))


def test_a_multigraph_with_gains_and_tuple_names():
    graph = nx.MultiDiGraph()
    graph.add_nodes_from([((0, 0), {"demand": -10}), ("town", {"demand": 7})])
    graph.add_edge((0, 0), "town", weight=1, gain=0.5)
    graph.add_edge((0, 0), "town", weight=3)
    table = netpivot.solve(netpivot.from_networkx(graph)).arc_table()
    assert table["flow"].tolist() == pytest.approx([6, 4]) and table["from"].tolist() == [(0, 0)] * 2


def test_sparse_matrices_keep_arcs_that_cost_nothing():
    cost = sparse.coo_array(([0, 5], ([0, 0], [1, 2])), shape=(3, 3))
    capacity = sparse.csr_matrix(np.array([[0, 2, 0], [0, 0, 9], [0, 0, 0]]))
    assert netpivot.solve(netpivot.from_sparse(cost, [3, 0, -3], capacity)).flow.tolist() == [2, 1, 2]
    with pytest.raises(netpivot.InputError, match=r"lower has an entry at \(1, 0\)"):
        netpivot.from_sparse(cost, [0, 0, 0], lower=capacity.T)
