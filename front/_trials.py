"""Small solves of every kind, to compile ahead of need and to try a GPU."""

import itertools
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import netpivot
from netpivot.engine.core.control import as_batch_worker
from netpivot.engine.core.options import STARTS
from netpivot.kernels.pdhg_gpu import compile_host_code

SCALE = 11  # the GPU's trials have about two to this power of nodes


def _with_budgets(network: Any, count: int, share: float = 1.0) -> Any:
    """`share` is that of the arcs in each."""
    rng = np.random.default_rng(0)
    weights = rng.integers(1, 101, (count, network.num_arcs)) * (rng.random((count, network.num_arcs)) < share)
    bounds = 0.97 * weights @ netpivot.solve(network, device="cpu").flow
    one = count == 1
    return network.replace(
        side=netpivot.SideConstraint(weights[0], "<=", bounds[0])
        if one
        else netpivot.SideConstraints(weights, "<=", bounds)
    )


def _transports(count: int) -> dict[str, Any]:
    x, y = np.random.default_rng(0).random((2, count, 3))
    matrix = np.abs(np.subtract.outer(x[:, 0], y[:, 0])) + np.subtract.outer(x[:, 1], y[:, 1]) ** 2
    return {"points": netpivot.Distances(x, y), "matrix": matrix, "float32 matrix": matrix.astype(np.float32)}


def compare_devices() -> Iterator[dict[str, Any]]:
    """A row for each variant of the kernels. The devices agree if they take the same pivots to the same optimum.

    The network with sets starts with PDHG, and transport makes every kind of pass.
    """
    pure = netpivot.generate(f"netgen-sr:{SCALE}a")
    networks = {"pure": pure, "gains": netpivot.generate(f"netgen-gain:{SCALE}a")}
    networks |= {"sets": netpivot.generate(f"planted-10:{40 << SCALE}a"), "budget": _with_budgets(pure, 1)}
    trials: dict[str, Callable[..., Any]]
    trials = {name: partial(netpivot.solve, network, pricing="sifting") for name, network in networks.items()}
    costs, (x, y) = _transports(2 << SCALE), np.random.default_rng(0).random((2, 1 << SCALE, 40))
    costs["float32 matrix"] *= np.float32(1e-38)  # into subnormal numbers, which the GPU must not flush to zero
    costs["many dimensions"] = netpivot.Distances(x, y, "euclidean")
    trials |= {name: partial(netpivot.assignment, cost) for name, cost in costs.items()}
    for name, trial in trials.items():
        on_cpu = trial(device="cpu", time_limit=np.inf)
        row = {"instance": name, "agree": False, "cpu_seconds": on_cpu.stats.seconds, "gpu_seconds": None, "error": ""}
        try:
            trial(device="gpu")  # which compiles the kernel, and has its first round checked
            on_gpu = trial(device="gpu")
        except netpivot.SolverError as error:
            yield row | {"error": str(error)}
            continue
        one, other = (
            (own.status, own.stats.iterations, own.status == "optimal" and own.objective) for own in (on_cpu, on_gpu)
        )
        yield row | {"agree": one == other, "gpu_seconds": on_gpu.stats.seconds}


def compile_everything() -> Iterator[str]:
    """Yields the name of each part when it is done."""
    parts: dict[str, Callable[[], None]] = {
        "pure networks": _pure,
        "gains and equal flows": _generalized,
        "side constraints": _side_constraints,
        "commodities": _commodities,
        "whole flows and fixed costs": _discrete,
        "re-solves": _resolves,
        "transport": _transport,
        "design": _design,
        "files": _files,
    }
    for name, part in parts.items():
        with as_batch_worker(None):  # which never interprets
            part()
        yield name


def _chain(nodes: int, gain: float = 1.0) -> Any:
    """A store that is filled from a hub and drawn on all along, with nodes in series between."""
    node, rng = np.arange(nodes), np.random.default_rng(0)
    tail, head = np.append(node[:-1], np.full(nodes // 4, nodes)), np.append(node[1:], node[::4])
    supply = np.append(-rng.integers(1, 9, nodes) * (node % 4 == 2), 0)
    most = np.append(supply[:-1], 99 * nodes)
    return netpivot.Network(tail, head, rng.integers(1, 50, len(tail)), supply, 40, gain=gain, supply_max=most)


def _pure() -> None:
    whole = [*map(netpivot.generate, ("netgen-8:6a", "netgen-8:13a", "netgen-sr:10a", "goto-8:11a")), _chain(9000)]
    whole.append(whole[1].replace(capacity=None, supply=np.append([9, -9], np.zeros(whole[1].num_nodes - 2, int))))
    again = np.arange(2 * whole[3].num_arcs) // 2  # each arc in two pieces, of which the first pays
    tail, head, cost, capacity = (getattr(whole[3], name)[again] for name in ("tail", "head", "cost", "capacity"))
    whole.append(netpivot.Network(tail, head, cost * np.resize([-1, 1], len(again)), whole[3].supply, capacity))
    for network in (*whole, *(own.replace(capacity=own.capacity + 0.1, cost=own.cost / 7) for own in whole)):
        for start in STARTS:
            solution = netpivot.solve(network, start=start, device="cpu")
            netpivot.solve(
                network.replace(
                    capacity=0.9 * network.capacity if network.capacity.dtype.kind == "f" else network.capacity - 1
                ),
                warm_start=solution,
                device="cpu",
            )
        netpivot.solve(network, pivot="double", device="cpu")
        netpivot.solve(network, method="dual", device="cpu")
    netpivot.solve(whole[0])
    for unit in (1, 2**32):
        netpivot.max_flow(whole[1].tail, whole[1].head, unit * whole[1].capacity, 0, 1)
    loop = netpivot.Network([0, 1, 2], [1, 2, 0], [0, 0, -1], [0, 0, 0], [2, 2, 1])
    netpivot.solve(loop, start="max-flow", device="cpu")  # the search trees leave a full return arc to push-relabel


def _generalized() -> None:
    networks = [
        *map(netpivot.generate, ("netgen-gain:11a", "planted-10:3001a", "planted-50:35970a")),
        _chain(60_000, 0.99),
    ]
    for network, method in itertools.product(networks, ("primal", "dual", "barrier")):
        solution = netpivot.solve(network, method=method, device="cpu")
        netpivot.solve(network.replace(cost=network.cost * 1.01), method=method, warm_start=solution, device="cpu")
    compile_host_code()


def _side_constraints() -> None:
    for name in ("netgen-8:11a", "netgen-sr:9a", "netgen-gain:8a"):
        for count, share in ((1, 1.0), (3, 1.0), (30, 0.01)):
            netpivot.solve(_with_budgets(netpivot.generate(name), count, share), device="cpu")
    crowded = _with_budgets(netpivot.generate("netgen-8:11a"), 300, 0.005)
    for method in ("dual", "barrier"):  # without costs, the rows grow long and the crossover has much to push
        netpivot.solve(crowded.replace(cost=0), method=method, device="cpu")


def _commodities() -> None:
    roads, count = netpivot.generate("netgen-8:7a"), 100
    trips = np.eye(count, roads.num_nodes) - np.eye(count, roads.num_nodes, 17)
    supply = 90.5 * trips  # so crowded that the master's basis is inverted afresh
    netpivot.solve(netpivot.MultiCommodity(roads.tail, roads.head, roads.cost, supply, 30), allow_shortfall=True)


def _discrete() -> None:
    roads = netpivot.generate("netgen-8:6a")
    rng = np.random.default_rng(0)
    site, customer = np.divmod(np.arange(600), 50)
    supply = np.append(np.zeros(12, int), -rng.integers(5, 30, 50))
    sites = netpivot.Network(
        site, 12 + customer, rng.integers(1, 30, 600), supply, supply_max=np.where(supply, supply, 200)
    )
    for network in (
        roads.replace(fixed_cost=rng.integers(10**5, 10**6, roads.num_arcs)),
        sites.replace(node_fixed_cost=900 * (supply == 0)),
        _with_budgets(netpivot.generate("netgen-8:10a"), 3).replace(integer=True),
    ):
        netpivot.solve(network, device="cpu", gap=0, time_limit=1)


def _resolves() -> None:
    solver = netpivot.Solver(network := _with_budgets(netpivot.generate("planted-10:3001a"), 3), device="cpu")
    solver.solve()
    solver.update(cost=1.01 * network.cost)
    netpivot.sensitivity(solver.solve(), [0], [0]).node_table()


def _transport() -> None:
    line, many = netpivot.Distances([0, 1], [2, 3]), netpivot.Distances(np.eye(20), np.eye(20))
    for cost in (*_transports(700).values(), line, many):
        netpivot.assignment(cost, device="cpu", warm_start=netpivot.assignment(cost, device="cpu", time_limit=np.inf))
    netpivot.assignment([[1.0]])
    netpivot.transport([1], [1], [[1.0]])


def _design() -> None:
    links = [(one, other, 1 + one * other % 7) for one, other in itertools.combinations(range(8), 2)]
    for method in ("primal", "dual"):
        netpivot.synthesize(links, links, method)
    netpivot.cut_tree(links)
    netpivot.cut_tree([(one, other, amount / 7) for one, other, amount in links])


def _files() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name, file in (
            ("netgen-8:6a", "a.min"),
            ("planted-10:3001a", "b.efpgn"),
            ("netgen-8:16a", "c.csv"),
            ("netgen-8:6a", "d.mps"),
        ):
            netpivot.write(netpivot.generate(name), Path(folder) / file)
            netpivot.read(Path(folder) / file)
