import networkx as nx
import numpy as np
import pytest

import netpivot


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
