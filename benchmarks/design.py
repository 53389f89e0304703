"""Synthesis against HiGHS on the compact flow formulation, and cut trees against igraph and NetworkX."""

from typing import Any

import numpy as np

import netpivot
from benchmarks import rivals
from benchmarks.common import heading, marked, race, row


def synthesis() -> None:
    from tests.oracle import compact_synthesis_program, euclidean_design

    heading("Instance", "Dual (s)", "Primal (s)", "HiGHS (s)", "Ratio")
    for nodes in (40, 50, 100):
        problem = euclidean_design(nodes)
        rows = problem.links, problem.requirements
        runners = {
            method: lambda rows=rows, method=method: netpivot.synthesize(*rows, method).cost
            for method in ("dual", "primal")
        }
        times = race(
            runners | (dict(reversed(rivals.highs(compact_synthesis_program(problem)).items())) if nodes <= 50 else {})
        )
        dual, primal, best = times.pop("dual"), times.pop("primal"), min(times.values(), default=np.nan)
        row(f"Design, {nodes} nodes", dual, primal, best, marked(best / dual))


def cut_trees() -> None:
    import networkx as nx

    heading("Instance", "netpivot (s)", "igraph (s)", "NetworkX (s)", "Ratio")
    _cut_tree("Cut tree, 1,000 nodes, 5,000 links", nx.gnm_random_graph(1000, 5000, seed=0))
    _cut_tree("Cut tree, 30 by 30 grid", nx.convert_node_labels_to_integers(nx.grid_2d_graph(30, 30)))


def _cut_tree(label: str, graph: Any) -> None:
    import igraph
    import networkx as nx

    rng = np.random.default_rng(0)
    links = [(a, b, int(rng.integers(1, 101))) for a, b in graph.edges]
    graph.add_weighted_edges_from(links, "capacity")
    other, capacities = igraph.Graph(len(graph), list(graph.edges)), [link[2] for link in links]
    times = race(
        {
            "netpivot": lambda: sum(value for _, _, value in netpivot.cut_tree(links).edges),
            "igraph": lambda: sum(other.gomory_hu_tree(capacities).es["flow"]),
            "NetworkX": lambda: nx.gomory_hu_tree(graph).size("weight"),
        }
    )
    own, *others = times.values()
    row(label, own, *others, marked(min(others) / own))
