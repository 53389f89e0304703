import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sparse
from scipy.sparse.csgraph import maximum_flow

import netpivot
from netpivot.engine.core.control import scan_threads


@pytest.mark.parametrize("unit", [1, 0.1, np.pi])
def test_the_flow_and_the_cut_prove_each_other(unit):
    for seed in range(150):
        rng = np.random.default_rng(seed)
        nodes = int(rng.choice([3, 8, 40]))
        tail, head = rng.integers(0, nodes, (2, 4 * nodes))
        whole = rng.integers(0, 6, 4 * nodes)
        capacity, graph = whole * unit, nx.empty_graph(nodes, nx.DiGraph)
        for one, other, amount in zip(tail, head, whole, strict=True):
            graph.add_edge(one, other, capacity=amount + graph.get_edge_data(one, other, {}).get("capacity", 0))
        cut = netpivot.max_flow(tail, head, capacity, 0, 1)
        assert cut.value == pytest.approx(unit * nx.maximum_flow_value(graph, 0, 1), abs=1e-12)
        net = np.bincount(tail, cut.flow, nodes) - np.bincount(head, cut.flow, nodes)
        assert net == pytest.approx([cut.value, -cut.value, *[0] * (nodes - 2)], abs=1e-12)
        assert ((cut.flow >= 0) & (cut.flow <= capacity)).all() and cut.source_side[0] and not cut.source_side[1]
        assert capacity[cut.source_side[tail] & ~cut.source_side[head]].sum() == pytest.approx(cut.value, abs=1e-12)


def test_whole_capacities_give_exact_answers_and_the_cut_nearest_the_source():
    cut = netpivot.max_flow([0, 1, 2], [1, 2, 3], [2**58 + 2, 2**58 + 1, 2**58 + 1], 0, 3)
    assert cut.value == 2**58 + 1 and cut.flow.dtype == np.int64 and repr(cut) == f"MaxFlow(optimal, value {2**58 + 1})"
    assert cut.source_side.tolist() == [True, True, False, False]


@pytest.mark.parametrize("endless", [np.inf, 1e30, 2**63 - 1])
@pytest.mark.parametrize("narrow", [3, 1e-9])
def test_arcs_without_a_limit(endless, narrow):
    cut = netpivot.max_flow([0, 1, 2], [1, 2, 3], [endless, narrow, endless], 0, 3)
    assert cut.value == narrow and cut.source_side.tolist() == [True, True, False, False]


def test_no_path_and_an_endless_one():
    assert netpivot.max_flow([], [], [], 0, 2).source_side.tolist() == [True, False, False]
    assert netpivot.max_flow([1], [0], 5, 0, 1).value == 0
    cut = netpivot.max_flow([0, 1], [1, 2], np.inf, 0, 2)
    assert cut.status == "unbounded"
    with pytest.raises(netpivot.NoSolutionError, match="only infinite capacities"):
        _ = cut.value


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0], [1], [1], 0, 0), "must differ"),
        (([0], [1], [1], -1, 1), "source is -1"),
        (([0], [1], [1], 0, "t"), "sink is 't'"),
        (([0, 1], [1, 2], [1, -2], 0, 2), r"arc 1 \(1 -> 2\): capacity is -2"),
        (([0], [1], [np.nan], 0, 1), "capacity is nan"),
        (([0, 1], [1], [1, 1], 0, 1), "head has 1 entries"),
        (([0.5], [1], [1], 0, 1), "arc 0: tail is 0.5"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(netpivot.InputError, match=message):
        netpivot.max_flow(*arguments)


def test_a_dimacs_max_file_takes_the_same_way(tmp_path):
    graph = netpivot.generate("netgen-8:11a")
    arcs = "".join(f"a {t + 1} {h + 1} {c}\n" for t, h, c in zip(graph.tail, graph.head, graph.capacity, strict=True))
    (tmp_path / "x.max").write_text(f"p max 2048 {graph.num_arcs}\nn 100 s\nn 200 t\n{arcs}")
    solution = netpivot.solve(netpivot.read(tmp_path / "x.max"))
    assert solution.stats.start == "max-flow" and solution.stats.iterations == 0
    assert solution.objective == netpivot.max_flow(graph.tail, graph.head, graph.capacity, 99, 199).value > 0


def large_graph(kind, seed):
    """Large enough to be solved in halves. Nodes 0 and 1 are the terminals."""
    rng, node = np.random.default_rng(seed), 2 + np.arange(130 * 130).reshape(130, 130)
    one, other = np.append(node[:-1], node[:, :-1]), np.append(node[1:], node[:, 1:])
    pairs = {
        "image": [(one, other), (other, one)],
        "one way": [(one, other), (one[::2], other[::2])],
        "repeated": [(one, other), (other, one)] * 2 + [(one[:99], one[:99])],
        "scattered": [rng.integers(0, node.size, (2, 60_000))],
        "hub": [(one, other), (other, one), (one, 0 * one + 5), (0 * one + 5, one)],
    }[kind]
    given, taken = rng.choice(node.ravel(), (2, 9000))
    pairs += [(0 * given, given), (taken, 0 * taken + 1), (taken[:9], 0 * taken[:9]), ([0, 1], [1, 0])]
    tail, head = (np.concatenate(ends) for ends in zip(*pairs, strict=True))
    order = rng.permutation(len(tail)) if seed % 2 else np.arange(len(tail))
    return tail[order], head[order], rng.integers(0, 20, len(tail))


@pytest.mark.parametrize("kind", ["image", "one way", "repeated", "scattered", "hub"])
@pytest.mark.parametrize(("seed", "unit"), [(0, 1), (1, 1), (2, 2**26 - 1), (3, 2**34), (4, 0.1)])
def test_large_graphs_on_one_thread_and_on_two(kind, seed, unit):
    tail, head, whole = large_graph(kind, seed)
    size, cuts = max(tail.max(), head.max()) + 1, []
    for threads in (1, 2):
        token = scan_threads.set(threads)
        cuts.append(cut := netpivot.max_flow(tail, head, whole * unit, 0, 1))
        scan_threads.reset(token)
    matrix = sparse.csr_matrix((whole.astype(np.int32), (tail, head)), (size, size))
    assert cut.value == pytest.approx(unit * int(maximum_flow(matrix, 0, 1).flow_value), rel=1e-12)
    assert (whole * unit)[cut.source_side[tail] & ~cut.source_side[head]].sum() == pytest.approx(cut.value, rel=1e-12)
    assert np.array_equal(cuts[0].flow, cut.flow) and np.array_equal(cuts[0].source_side, cut.source_side)


@pytest.mark.parametrize("kind", ["image", "repeated"])
def test_a_large_circulation_from_a_warm_start_and_with_a_narrow_way_back(kind):
    tail, head, capacity = large_graph(kind, 0)
    cost, supply = np.append(0 * tail, -1), np.zeros(tail.max() + 1, int)
    network = netpivot.Network(np.append(tail, 1), np.append(head, 0), cost, supply, np.append(capacity, 10**9))
    first = netpivot.solve(network)
    changed = capacity + np.arange(len(tail)) % 3 - (capacity > 0)
    again = netpivot.solve(network.replace(capacity=np.append(changed, 10**9)), warm_start=first)
    assert again.stats.warm and again.objective == -netpivot.max_flow(tail, head, changed, 0, 1).value
    assert netpivot.solve(network.replace(capacity=np.append(capacity, 777))).objective == -777
