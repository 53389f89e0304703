"""Gains, equal-flow sets and budgets, against the fastest of HiGHS's methods."""

import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

import netpivot
from benchmarks import models, rivals
from benchmarks.common import DATA, chained_calvin, conclude, heading, ours, public, race, row
from benchmarks.resources import measure
from netpivot.instances.generators.planted import PAPER_ARCS


def against_highs(networks: Iterable[tuple[str, netpivot.Network]], cases: bool = False) -> None:
    from tests.oracle import linear_program

    heading(
        "instance",
        "netpivot (s)",
        "HiGHS (s)",
        "its best method",
        "ratio",
        "iterations",
        *["cases 1 / 2 / 3 / 4"] * cases,
    )
    ratios = []
    for name, network in networks:
        methods = rivals.highs(linear_program(network))
        times = race({"netpivot": ours(network)} | (dict(reversed(methods.items())) if cases else methods), seconds=1.5)
        own, stats = times.pop("netpivot"), netpivot.solve(network).stats
        best = min(times, key=times.__getitem__)
        ratios.append(times[best] / own)
        by_case = [" / ".join(str(stats.pivots[f"case_{case}"]) for case in (1, 2, 3, 4))] if cases else []
        row(name, own, times[best], best, ratios[-1], stats.iterations, *by_case)
    conclude("Against HiGHS's best", ratios)


def planted() -> None:
    names = [f"planted-{sets}:{arcs}a" for sets in (10, 50) for arcs in PAPER_ARCS]
    against_highs(((name, netpivot.generate(name)) for name in names), cases=True)


def calvin() -> None:
    if not (DATA / "calvin").is_dir():
        print(f"{DATA / 'calvin'} is absent")
        return
    with tempfile.TemporaryDirectory() as folder:
        paths = [DATA / f"calvin/statewide_{year}.csv.xz" for year in ("wy1922", "wy2003")] + [
            chained_calvin(3, Path(folder))
        ]
        against_highs((path.name.partition(".")[0], netpivot.read(path)) for path in paths)


def with_binding_budget(network: netpivot.Network) -> netpivot.Network:
    """Random weights, and a bound halfway between the unconstrained optimum's use and the least possible."""
    weights = np.random.default_rng(0).integers(1, 101, network.num_arcs)
    free, least = weights @ netpivot.solve(network).flow, netpivot.solve(network.replace(cost=weights)).objective
    return network.replace(side=netpivot.SideConstraint(weights, "<=", (free + least) / 2))


def budget() -> None:
    against_highs(
        (name, with_binding_budget(public(name))) for name in ("netgen_8_12a", "netgen_8_14a", "road_flow_01_DC_a")
    )


def steps() -> None:
    """Beside Tables 1 and 3 of Morrison et al., whose instances come from another generator."""
    names = ("estimate", "select", "flows", "exchange", "recompute")
    heading("instance", "iterations", "in the paper", "case 1", *names)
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
    arguments = {f"firm_supply(2160, 10, {hours})": shapes.firm_supply(2160, 10, hours) for hours in (24, 4)}
    arguments |= {f"paired, {pairs}": shapes.paired(arrays, netpivot.solve(base).flow, pairs) for pairs in (75, 600)}
    arguments["storage(2160, 10, True)"] = shapes.storage(2160, 10, True)
    networks = {name: netpivot.Network(**own) for name, own in arguments.items()}
    against_highs((networks | {"netgen-gain:14c": netpivot.generate("netgen-gain:14c")}).items())


def applications() -> None:
    networks = {
        "Reservoirs": models.reservoirs(1460, 12, 0),
        "Reservoirs, level for a week": models.reservoirs(1460, 12, 7),
        "Supply chain": models.supply_chain(104, 10, 200, 0),
        "Supply chain, fixed for a month": models.supply_chain(104, 10, 200, 4),
        "Pipe grid": models.pipe_grid(160),
    }
    if (shapes := models.shared_shapes()) is not None:
        networks["CALVIN, 382 pairs"] = models.with_tied_pairs(
            netpivot.read(DATA / "calvin/statewide_wy2003.csv.xz"), 382
        )
        networks["jobs_on_machines(40, 4000)"] = netpivot.Network(**shapes.jobs_on_machines(40, 4000))
    against_highs(networks.items())


def many_sets() -> None:
    heading("instance", "sets between their bounds", "solve (s)", "iterations", "peak memory (MB)")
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
