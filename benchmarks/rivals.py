"""The rivals, each as a function of no arguments that returns the objective. Models are built outside the clock."""

import math
import multiprocessing
import time
from typing import Any

import numpy as np

import netpivot
from benchmarks.common import Runner

NEAR = 1.5  # times the fastest rival's time in its trial
AGREEMENT = 1e-6  # of the objective, for which a solver of linear programs counts
HIGHS_METHODS: dict[str, dict[str, Any]] = {
    "dual simplex": {"solver": "simplex"},
    "dual simplex, no presolve": {"solver": "simplex", "presolve": "off"},
    "interior point": {"solver": "ipx"},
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

    supply, tail, head, capacity, lower, cost = _arrays(network)
    np.subtract.at(supply, tail, lower)  # it has no lower bounds, so that much is sent beforehand
    np.add.at(supply, head, lower)
    capacity, spent = capacity - lower, int(cost @ lower)

    def run() -> int:
        solver = SimpleMinCostFlow()
        solver.add_arcs_with_capacity_and_unit_cost(tail, head, capacity, cost)
        solver.set_nodes_supplies(np.arange(len(supply)), supply)
        solver.solve()
        return spent + solver.optimal_cost()

    return run


def flow_solvers(network: netpivot.Network) -> dict[str, Runner]:
    return {
        "LEMON cost scaling": lemon(network, "lmcf_cost_scaling"),
        "LEMON simplex": lemon(network),
        "OR-Tools": or_tools(network),
    }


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


def py_maxflow(network: netpivot.Network) -> Runner:
    """Likewise. It is given the terminals' arcs by node, and opposite arcs as one edge. It finds a cut, and no flow."""
    import maxflow

    _, tail, head, capacity, _, _ = _arrays(network)
    nodes, leaves, enters = network.num_nodes, tail[:-1] == head[-1], head[:-1] == tail[-1]
    tail, head, capacity, inner = tail[:-1], head[:-1], capacity[:-1], ~(leaves | enters)

    def added_up(groups: Any, is_counted: Any, count: int) -> Any:
        return np.bincount(groups, capacity * is_counted, count).astype(np.int64)

    given, taken = added_up(head, leaves, nodes), added_up(tail, enters, nodes)
    tail, head, capacity = tail[inner], head[inner], capacity[inner]
    pairs, edge = np.unique(np.minimum(tail, head) * nodes + np.maximum(tail, head), return_inverse=True)
    edges = *np.divmod(pairs, nodes), added_up(edge, tail < head, 0), added_up(edge, tail > head, 0)

    def run() -> int:
        graph = maxflow.Graph[int](nodes, len(pairs))
        names = graph.add_nodes(nodes)
        graph.add_edges(*edges)
        graph.add_grid_tedges(names, given, taken)
        value = graph.maxflow()
        graph.get_grid_segments(names)
        return -value

    return run


def contenders(runners: dict[str, Runner], seconds: float = 60.0) -> dict[str, Runner]:
    """Those that come near the fastest's time. They cannot be interrupted, so each has a trial in a child process.

    The trials are short at first, and are repeated with more time until some rival finishes.
    """
    taken: dict[str, float] = {}
    waiting = dict(runners)
    for limit in (seconds / 25, seconds / 5, seconds):
        for name, runner in list(waiting.items()):
            child, started = multiprocessing.get_context("fork").Process(target=runner), time.perf_counter()
            child.start()
            child.join(min([NEAR * limit, *map(_near, taken.values())]))
            if child.exitcode == 0:
                taken[name] = time.perf_counter() - started
            if child.exitcode is not None:
                del waiting[name]
            child.kill()
            child.join()
        if taken:
            break
    return {name: runners[name] for name, own in taken.items() if own <= _near(min(taken.values()))}


def _near(seconds: float) -> float:
    return 0.3 + NEAR * seconds


def networkx(network: netpivot.Network, backend: str = "networkx", kind: str = "MultiDiGraph") -> Runner:
    import networkx as nx

    supply, tail, head, capacity, _, cost = (array.tolist() for array in _arrays(network))
    graph = getattr(nx, kind)()
    graph.add_nodes_from((node, {"demand": -amount}) for node, amount in enumerate(supply))
    graph.add_edges_from(
        (t, h, {"capacity": u, "weight": c}) for t, h, u, c in zip(tail, head, capacity, cost, strict=True)
    )
    assert graph.number_of_edges() == network.num_arcs
    return lambda: nx.network_simplex(graph, backend=backend)[0]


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


def _matrix_and_bounds(program: Any) -> tuple[Any, ...]:
    """Of HiGHS's form of a program: its matrix, its costs, its columns' bounds and its rows'."""
    import scipy.sparse as sparse

    given, shape = program.a_matrix_, (program.num_row_, program.num_col_)
    vectors = program.col_cost_, program.col_lower_, program.col_upper_, program.row_lower_, program.row_upper_
    return sparse.csc_matrix((given.value_, given.index_, given.start_), shape), *map(np.array, vectors)


def clp(program: Any) -> Runner:
    """Its dual simplex, after its presolve."""
    from cylp.cy import CyClpSimplex, CyCoinPackedMatrix

    matrix, cost, lower, upper, low, high = _matrix_and_bounds(program)
    entries = matrix.tocoo()

    def run() -> float | None:
        solver, packed = CyClpSimplex(), CyCoinPackedMatrix(True, entries.row, entries.col, entries.data)
        solver.logLevel = 0
        solver.loadProblem(packed, lower, upper, cost, low, high)
        return solver.objectiveValue + program.offset_ if solver.initialDualSolve() == "optimal" else None

    return run


def piqp(program: Any) -> Runner:
    """An interior-point method without a crossover, so its answer is no vertex."""
    import piqp
    import scipy.sparse as sparse

    matrix, cost, lower, upper, low, high = _matrix_and_bounds(program)
    equal, ranged = low == high, (low < high) & (np.isfinite(low) | np.isfinite(high))
    rows = matrix[equal].tocsc(), low[equal], matrix[ranged].tocsc(), low[ranged], high[ranged]

    def run() -> float | None:
        (solver := piqp.SparseSolver()).setup(sparse.csc_matrix((len(cost), len(cost))), cost, *rows, lower, upper)
        return solver.result.info.primal_obj + program.offset_ if solver.solve() == piqp.PIQP_SOLVED else None

    return run


def linear_solvers(program: Any, optimum: float) -> dict[str, Runner]:
    """The fastest of HiGHS's methods, Clp and PIQP, among those that agree with this least cost."""

    def checked(runner: Runner) -> Runner:
        def run() -> float:
            if (found := runner()) is None or not math.isclose(found, optimum, rel_tol=AGREEMENT):
                raise SystemExit(1)
            return optimum

        return run

    methods = {f"HiGHS {name}": runner for name, runner in reversed(highs(program).items())}
    runners = {"PIQP": piqp(program), **methods, "Clp": clp(program)}
    return contenders({name: checked(runner) for name, runner in runners.items()})
