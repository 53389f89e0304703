"""The rivals, each as a function of no arguments that returns the objective. Models are built outside the clock."""

import multiprocessing
import time
from typing import Any

import numpy as np

import netpivot
from benchmarks.common import Runner

HIGHS_METHODS: dict[str, dict[str, Any]] = {
    "dual simplex": {"solver": "simplex"},
    "dual simplex, no presolve": {"solver": "simplex", "presolve": "off"},
    "interior point": {"solver": "ipm"},
}


def _arrays(network: netpivot.Network) -> list[Any]:
    names = ("supply", "tail", "head", "capacity", "lower", "cost")
    return [np.array(getattr(network, name), np.int64) for name in names]


def lemon(network: netpivot.Network, method: str = "lmcf") -> Runner:
    """`lmcf` is LEMON's network simplex, and `lmcf_cost_scaling` its cost scaling."""
    from pylmcf import pylmcf_cpp

    supply, tail, head, capacity, lower, cost = _arrays(network)
    pays = np.flatnonzero(cost < 0)  # pylmcf refuses a negative cost, so such an arc starts full and runs backwards
    full, income = capacity[pays], int(cost[pays] @ capacity[pays])
    np.subtract.at(supply, tail[pays], full)
    np.add.at(supply, head[pays], full)
    tail[pays], head[pays], cost[pays] = head[pays], tail[pays], -cost[pays]
    capacity[pays], lower[pays] = full - lower[pays], 0
    return lambda: income + int(getattr(pylmcf_cpp, method)(supply, tail, head, capacity, lower, cost) @ cost)


def or_tools(network: netpivot.Network) -> Runner:
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    supply, tail, head, capacity, _, cost = _arrays(network)

    def run() -> int:
        solver = SimpleMinCostFlow()
        solver.add_arcs_with_capacity_and_unit_cost(tail, head, capacity, cost)
        solver.set_nodes_supplies(np.arange(len(supply)), supply)
        solver.solve()
        return solver.optimal_cost()

    return run


def or_tools_max_flow(network: netpivot.Network) -> Runner:
    """For a circulation whose last arc returns from the sink to the source. The objective is minus the flow."""
    from ortools.graph.python.max_flow import SimpleMaxFlow

    _, tail, head, capacity, _, _ = _arrays(network)

    def run() -> int:
        solver = SimpleMaxFlow()
        solver.add_arcs_with_capacity(tail[:-1], head[:-1], capacity[:-1])
        solver.solve(int(head[-1]), int(tail[-1]))
        return -solver.optimal_flow()

    return run


def contenders(runners: dict[str, Runner], seconds: float = 60.0) -> dict[str, Runner]:
    """Those within twice the fastest's time. They cannot be interrupted, so each has a trial in a child process."""
    taken: dict[str, float] = {}
    for name, runner in runners.items():
        child, started = multiprocessing.get_context("fork").Process(target=runner), time.perf_counter()
        child.start()
        child.join(min([seconds, *(0.5 + 2 * own for own in taken.values())]))
        if child.exitcode == 0:
            taken[name] = time.perf_counter() - started
        child.kill()
        child.join()
    return {name: runners[name] for name, own in taken.items() if own <= 0.5 + 2 * min(taken.values())}


def networkx(network: netpivot.Network) -> Runner:
    import networkx as nx

    supply, tail, head, capacity, _, cost = (array.tolist() for array in _arrays(network))
    graph = nx.MultiDiGraph()
    graph.add_nodes_from((node, {"demand": -amount}) for node, amount in enumerate(supply))
    graph.add_edges_from(
        (t, h, {"capacity": u, "weight": c}) for t, h, u, c in zip(tail, head, capacity, cost, strict=True)
    )
    return lambda: nx.network_simplex(graph)[0]


def highs(program: Any, time_limit: float = 600.0) -> dict[str, Runner]:
    """A method that runs twice as long as an earlier one took is stopped, since only the fastest counts."""
    from tests.oracle import run_highs

    limit = [time_limit]

    def runner(options: dict[str, Any]) -> Runner:
        def run() -> float | None:
            started = time.perf_counter()
            status, objective = run_highs(program, time_limit=limit[0], **options)
            limit[0] = min(limit[0], 0.5 + 2 * (time.perf_counter() - started))
            return objective if status == "kOptimal" else None

        return run

    return {name: runner(options) for name, options in HIGHS_METHODS.items()}
