"""Gains, equal-flow sets and budgets, against the fastest of HiGHS, Clp and PIQP."""

import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

import netpivot
from benchmarks import models, planning_models, pure_models, rivals, untuned_models
from benchmarks.common import DATA, chained_calvin, conclude, heading, marked, ours, public, race, row
from benchmarks.resources import measure
from netpivot.instances.generators.planted import PAPER_ARCS


def against_solvers(networks: Iterable[tuple[str, netpivot.Network]]) -> None:
    from tests.oracle import linear_program

    heading("Instance", "netpivot (s)", "Its method", "Best rival", "Its time (s)", "Ratio")
    ratios = []
    for name, network in networks:
        solution, sign, solve = netpivot.solve(network), 1 if network.sense == "min" else -1, ours(network)
        others = rivals.linear_solvers(linear_program(network), sign * solution.objective)
        times = race({"netpivot": lambda sign=sign, solve=solve: sign * solve()} | others, seconds=1.5)
        own, best = times.pop("netpivot"), min(times, key=times.__getitem__)
        ratios.append(times[best] / own)
        row(name, own, solution.stats.method, best, times[best], marked(ratios[-1]))
    conclude("Against the best rival", ratios)


def shared_general() -> Iterable[tuple[str, netpivot.Network]]:
    if (shapes := models.shared_shapes("more_shapes")) is not None:
        yield from ((name.title(), models.with_rows(make(1))) for name, make in shapes.GENERAL.items())


def general() -> None:
    if networks := list(shared_general()):
        against_solvers(networks)


def untuned() -> None:
    against_solvers((name, make()) for name, make in untuned_models.MODELS.items())


def planning() -> None:
    against_solvers((name, make()) for name, make in planning_models.MODELS.items())


def planted() -> None:
    """The least, the middle and the greatest of the paper's ten sizes, so that one family does not swamp its class."""
    names = [f"planted-{sets}:{PAPER_ARCS[size]}a" for sets in (10, 50) for size in (0, 4, -1)]
    against_solvers((name, netpivot.generate(name)) for name in names)


def calvin() -> None:
    if not (DATA / "calvin").is_dir():
        print(f"{DATA / 'calvin'} is absent")
        return
    with tempfile.TemporaryDirectory() as folder:
        paths = {f"CALVIN, {year}": DATA / f"calvin/statewide_wy{year}.csv.xz" for year in (1922, 2003)}
        paths["CALVIN, three years"] = chained_calvin(3, Path(folder))
        against_solvers((name, netpivot.read(path)) for name, path in paths.items())


def with_binding_budget(network: netpivot.Network) -> netpivot.Network:
    """Random weights, and a bound halfway between the unconstrained optimum's use and the least possible."""
    weights = np.random.default_rng(0).integers(1, 101, network.num_arcs)
    free, least = weights @ netpivot.solve(network).flow, netpivot.solve(network.replace(cost=weights)).objective
    return network.replace(side=netpivot.SideConstraint(weights, "<=", (free + least) / 2))


def budget() -> None:
    against_solvers(
        (f"{name}, one budget", with_binding_budget(public(name)))
        for name in ("netgen_8_12a", "netgen_8_14a", "road_flow_01_DC_a")
    )


def paper() -> None:
    """Beside Tables 1 and 3 of Morrison et al., whose instances come from another generator."""
    names = ("estimate", "select", "flows", "exchange", "recompute")
    heading("Instance", "Iterations", "In the paper", "Case 1", *(f"`{name}`" for name in names))
    for sets, arcs, published in (
        (10, 35_970, 7500),
        (10, 647_460, 62_000),
        (50, 35_970, 10_000),
        (50, 647_460, 74_000),
    ):
        network = netpivot.generate(name := f"planted-{sets}:{arcs}a")
        stats = min((netpivot.solve(network).stats for _ in range(3)), key=lambda run: run.seconds)
        shares = [f"{stats.step_seconds.get(step, 0) / stats.seconds:.0%}" for step in names]
        row(name, stats.iterations, published, f"{stats.pivots['case_1'] / stats.iterations:.0%}", *shares)


def sets() -> None:
    if (shapes := models.shared_shapes()) is None:
        return
    base = public("netgen_8_14a")
    arrays = {name: getattr(base, name) for name in ("tail", "head", "cost", "capacity", "supply")}
    arguments = {f"`firm_supply(2160, 10, {hours})`": shapes.firm_supply(2160, 10, hours) for hours in (24, 4)}
    arguments |= {
        f"netgen_8_14a, {pairs} tied pairs": shapes.paired(arrays, netpivot.solve(base).flow, pairs)
        for pairs in (75, 600)
    }
    arguments["`storage(2160, 10, True)`"] = shapes.storage(2160, 10, True)
    networks = {name: netpivot.Network(**own) for name, own in arguments.items()}
    against_solvers((networks | {"netgen-gain:14c": netpivot.generate("netgen-gain:14c")}).items())


def gain_models() -> dict[str, netpivot.Network]:
    networks = {
        "Reservoirs": models.reservoirs(1460, 12, 0),
        "Reservoirs, level for a week": models.reservoirs(1460, 12, 7),
        "Supply chain": models.supply_chain(104, 10, 200, 0),
        "Supply chain, fixed for a month": models.supply_chain(104, 10, 200, 4),
        "Pipe grid": models.pipe_grid(160),
        "Advertising": models.advertising(1000, 20_000, 8),
        "Blending": models.blending(3000, 300),
        "Barter": models.barter(8000),
        "A fleet, with packages of trips": models.with_packages(pure_models.fleet(20, 300, 12_000, 60), 500),
    }
    if (shapes := models.shared_shapes()) is not None:
        networks["CALVIN, 382 pairs"] = models.with_tied_pairs(
            netpivot.read(DATA / "calvin/statewide_wy2003.csv.xz"), 382
        )
        for sizes in ((40, 4000), (10, 10_000)):
            networks[f"`jobs_on_machines{sizes}`"] = netpivot.Network(**shapes.jobs_on_machines(*sizes))
    return networks


def applications() -> None:
    against_solvers(gain_models().items())


def many_sets() -> None:
    heading("Instance", "Basic sets", "Solve and verify (s)", "Iterations", "Peak (MB)")
    with tempfile.TemporaryDirectory() as folder:
        for name, network in (("planted-500:71940a", None), ("Sprinklers", models.sprinklers(150))):
            netpivot.write(network := network or netpivot.generate(name), path := Path(folder) / "x.npz")
            run, flow = measure(path), netpivot.solve(network).flow
            held = network.equal_set[(flow <= network.lower) | (flow >= network.capacity)]
            row(
                name,
                len(np.setdiff1d(network.equal_set, [-1, *held])),
                run["solve"],
                run["iterations"],
                run["peak"] / 1e6,
            )
