"""NetworkX's own tests, from the installed package, with our functions in the place of its."""

import inspect
import math
import random
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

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
modules = [package + "test_mincost", package + "test_networksimplex", package + "test_maxflow"]
modules.append(package + "test_gomory_hu")
code = pytest.main(["-q", "-p", "no:cacheprovider", "--tb=short", "--pyargs", *modules])
sys.exit(code or set(calls) != set(ours.__all__))
"""


@pytest.mark.long
def test_the_suite_that_ships_with_networkx(tmp_path):
    run = subprocess.run([sys.executable, "-c", RUN_THEIR_TESTS], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


@pytest.mark.parametrize("name", ours.__all__)
def test_the_signatures_are_networkxs(name):
    def parameters(function):
        return [(p.name, p.default, p.kind) for p in inspect.signature(function).parameters.values()]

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


def test_unused_infinities_huge_integers_other_demands_and_backends():
    def graph_of(edges, **demands):
        graph = nx.DiGraph([(u, v, dict(zip(("weight", "capacity"), data, strict=False))) for u, v, *data in edges])
        nx.set_node_attributes(graph, demands, "demand")
        return graph

    assert ours.min_cost_flow_cost(graph_of([("a", "b", 2), ("b", "a", math.inf, 0)], a=-4, b=4), backend=None) == 8
    cost = ours.min_cost_flow_cost(graph_of([("a", "c", 3), ("a", "b", 2), ("b", "c", sys.maxsize)], a=-4, c=4))
    assert (cost, type(cost)) == (12, int)
    assert ours.max_flow_min_cost(graph_of([("s", "t", 1, 3), ("u", "v", 1)], u=-2, v=2), "s", "t")["u"] == {"v": 2}
    with pytest.raises(TypeError, match="colour"):
        ours.min_cost_flow(graph_of([("a", "b")]), colour=1)


NUMBERS = {
    "int": int,
    "numpy": np.int64,
    "float": lambda value: value / 4,
    "fraction": lambda value: Fraction(value, 3),
    "decimal": lambda value: Decimal(value) / 10,
    "long": lambda value: value * 10**30 + value**3,
    "maxsize": lambda value: sys.maxsize if value > 3 else value,
}


def random_graph(rng, amount, price):
    graph = rng.choice([nx.DiGraph] * 6 + [nx.MultiDiGraph] * 2 + [nx.Graph])()
    nodes = [(index, "x") if index % 2 else index for index in range(rng.randint(2, 7))]
    graph.add_nodes_from(nodes)
    for _ in range(rng.randint(0, 25)):
        data = {"weight": price(rng.randint(-1, 6)), "capacity": amount(rng.randint(0, 6))}
        odd = [{"capacity": math.inf}] * 9 + [
            {"capacity": amount(-1)},
            {"weight": math.inf},
            {"weight": math.inf, "capacity": 0},
        ]
        data |= rng.choice(odd) if rng.random() < 0.1 else {}
        graph.add_edge(rng.choice(nodes), rng.choice(nodes), **{k: v for k, v in data.items() if rng.random() < 0.9})
    for _ in range(rng.randint(0, 2)):
        value = amount(rng.randint(1, 3))
        for node, sign in zip(rng.sample(nodes, 2), (1, -1 if rng.random() < 0.97 else 1), strict=True):
            graph.nodes[node]["demand"] = graph.nodes[node].get("demand", 0) + sign * value
    return graph, rng.sample(nodes, 2)


def result_of(function, *arguments):
    try:
        return function(*arguments)
    except nx.NetworkXException as error:
        return type(error), str(error)


def listed(flows):
    """Rows (tail, head, key, amount), in the dictionaries' order."""
    by_key = ((u, v, own if isinstance(own, dict) else {None: own}) for u in flows for v, own in flows[u].items())
    return [(u, v, key, amount) for u, v, own in by_key for key, amount in own.items()]


def balances_and_cost(graph, flows):
    net, cost = dict.fromkeys(graph, 0), 0
    for u, v, key, amount in listed(flows):
        data = graph[u][v] if key is None else graph[u][v][key]
        assert 0 <= amount <= data.get("capacity", math.inf)
        net[u], net[v], cost = net[u] - amount, net[v] + amount, cost + (amount and amount * data.get("weight", 0))
    return net, cost, [row[:3] for row in listed(flows)]


@pytest.mark.parametrize(
    ("amounts", "prices"),
    [
        *((kind, kind) for kind in NUMBERS if kind != "decimal"),
        *(("int", kind) for kind in ("float", "decimal", "long", "maxsize")),
        ("long", "int"),
        ("float", "int"),
    ],
)
def test_random_graphs_give_networkxs_values_types_and_exceptions(amounts, prices):
    solved = 0
    for seed in range(100):
        graph, ends = random_graph(random.Random(seed), NUMBERS[amounts], NUMBERS[prices])
        if has_a_free_lunch(graph):
            continue
        theirs, mine = (result_of(module.network_simplex, graph) for module in (nx, ours))
        assert mine[0] == theirs[0], seed
        if isinstance(theirs[1], str):
            assert mine == theirs, seed
        else:
            assert balances_and_cost(graph, mine[1]) == balances_and_cost(graph, theirs[1]), seed
            assert type(mine[0]) is type(theirs[0]) or (amounts, prices) == ("float", "int") or not mine[0], seed
            assert amounts not in ("int", "long") or all(type(row[3]) is int for row in listed(mine[1]))
            solved += 1
        theirs, mine = (result_of(module.max_flow_min_cost, graph, *ends) for module in (nx, ours))
        if isinstance(theirs, dict):
            theirs, mine = (balances_and_cost(graph, flows) for flows in (theirs, mine))
        assert mine == theirs, seed
    assert solved > 20


def has_a_free_lunch(graph):
    """On a negative cycle without limit, NetworkX may never end, or may return its stand-in for infinity."""
    endless = nx.MultiDiGraph()
    for u, v, data in graph.to_directed().edges(data=True):
        if u != v and data.get("capacity", math.inf) == math.inf:
            endless.add_edge(u, v, weight=min(data.get("weight", 0), 10**40))
    return len(endless) > 0 and nx.negative_edge_cycle(endless)


@pytest.mark.parametrize("scale", [1, 10**40])
def test_long_integers_are_exact_to_the_last_digit(scale):
    graph = nx.DiGraph([("a", "b", {"weight": scale}), ("b", "a", {"weight": -scale - 1})])
    with pytest.raises(nx.NetworkXUnbounded):
        ours.network_simplex(graph)
    graph["a"]["b"]["capacity"] = 7 * scale + 1
    assert ours.min_cost_flow_cost(graph) == -7 * scale - 1


@pytest.mark.parametrize("kind", [int, lambda n: n / 4, lambda n: Fraction(n, 3), lambda n: n * 10**25])
def test_maximum_flows_and_cuts_are_networkxs(kind):
    for seed in range(30):
        graph, rng = nx.gnm_random_graph(9, 20, seed, directed=seed % 2), random.Random(seed)
        nx.set_edge_attributes(graph, {edge: kind(rng.randrange(5)) for edge in graph.edges}, "capacity")
        value, flows = ours.maximum_flow(graph, 0, 8)
        assert ours.minimum_cut(graph, 0, 8) == nx.minimum_cut(graph, 0, 8)
        assert value == ours.maximum_flow_value(graph, 0, 8) == nx.maximum_flow_value(graph, 0, 8)
        net = [sum(flows[node].values()) - sum(row.get(node, 0) for row in flows.values()) for node in graph]
        assert net == [value, *[0] * 7, -value]
        assert all(0 <= flows[tail][head] <= most for tail, head, most in graph.edges(data="capacity"))


@pytest.mark.parametrize("kind", [np.int8, np.int16, np.int32, np.int64])
def test_numpys_integers_do_not_wrap_round(kind):
    most = np.iinfo(kind).max - 1
    graph = nx.DiGraph([(0, 1, {"weight": kind(most)}), (2, 1, {"weight": kind(0)}), (2, 3, {"weight": kind(1)})])
    nx.set_node_attributes(graph, {0: kind(-most), 2: kind(-most), 1: kind(most), 3: kind(most)}, "demand")
    assert ours.min_cost_flow_cost(graph) == most * most + most
    graph = nx.DiGraph([(tail, head, {"capacity": kind(most)}) for tail, head in ("sa", "sb", "at", "bt")])
    assert ours.maximum_flow_value(graph, "s", "t") == 2 * most


def test_a_capacity_may_be_a_function_that_hides_edges():
    graph = nx.DiGraph([("s", "a", {"w": 3}), ("a", "t", {"w": 2}), ("s", "t", {"w": 0})])

    def width(tail, head, data):
        return data["w"] or None

    assert ours.maximum_flow_value(graph, "s", "t", capacity=width) == 2
    assert ours.minimum_cut(graph, "s", "t", capacity=width) == (2, ({"s", "a"}, {"t"}))
    assert ours.max_flow_min_cost(graph, "s", "t", capacity=width)["s"] == {"a": 2, "t": 0}
