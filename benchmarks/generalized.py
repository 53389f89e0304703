"""Gains, equal-flow sets and budgets, against the fastest of HiGHS, Clp and PIQP."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

import netpivot
from benchmarks import rivals
from benchmarks.common import Named, called, conclude, heading, made, marked, ours, race, row
from benchmarks.data import calvin_file, calvin_years, is_present, public
from benchmarks.resources import measure
from benchmarks.shapes import gains, markets, operations, planning, rows, ties, timelines, untuned
from netpivot.instances.generators.planted import PAPER_ARCS

GENERAL_MODELS = {
    "Cascade": lambda: gains.cascade(3650, 12),
    "Treasury": lambda: markets.treasury(400, 20),
    "Gas": lambda: gains.gas_grid(150, 180),
    "Exchanges": lambda: markets.exchanges(4000, 15_000),
    "Forest": lambda: rows.forest(150, 20),
    "Flights": lambda: planning.weekly_flights(40, 3000),
    "Backbone": lambda: rows.backbone(300, 60),
    "Distribution": lambda: rows.distribution(5, 20, 1000),
}


def against_solvers(networks: Named) -> None:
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


def general() -> None:
    against_solvers(made(GENERAL_MODELS))


def planning_models() -> None:
    against_solvers(made(planning.MODELS))


def operations_models() -> None:
    against_solvers(made(operations.MODELS))


def untuned_applications() -> None:
    against_solvers(made(untuned.WITH_SETS_OR_ROWS))


def planted() -> None:
    """The least, the middle and the greatest of the paper's ten sizes, so that one family does not swamp its class."""
    names = [f"planted-{sets}:{PAPER_ARCS[size]}a" for sets in (10, 50) for size in (0, 4, -1)]
    against_solvers((name, netpivot.generate(name)) for name in names)


def calvin() -> None:
    if not is_present("calvin"):
        return
    networks = {f"CALVIN, {year}": netpivot.read(calvin_file(f"wy{year}")) for year in (1922, 2003)}
    against_solvers([*networks.items(), ("CALVIN, three years", calvin_years(3))])


def budget() -> None:
    against_solvers(
        (f"{name}, one budget", ties.with_binding_budget(public(name)))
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
    base = public("netgen_8_14a")
    against_solvers(
        [
            *(called(gains.firm_supply, 2160, 10, hours) for hours in (24, 4)),
            *((f"netgen_8_14a, {pairs} tied pairs", ties.with_equal_pairs(base, pairs)) for pairs in (75, 600)),
            called(gains.storage, 2160, 10, True),
            ("netgen-gain:14c", netpivot.generate("netgen-gain:14c")),
        ]
    )


def gain_models() -> dict[str, Callable[[], netpivot.Network]]:
    makers = {
        "Reservoirs": lambda: gains.reservoirs(1460, 12, 0),
        "Reservoirs, level for a week": lambda: gains.reservoirs(1460, 12, 7),
        "Supply chain": lambda: gains.supply_chain(104, 10, 200, 0),
        "Supply chain, fixed for a month": lambda: gains.supply_chain(104, 10, 200, 4),
        "Pipe grid": lambda: gains.pipe_grid(160),
        "Advertising": lambda: markets.advertising(1000, 20_000, 8),
        "Blending": lambda: markets.blending(3000, 300),
        "Barter": lambda: markets.barter(8000),
        "A fleet, with packages of trips": lambda: ties.with_packages(timelines.fleet(20, 300, 12_000, 60), 500),
        "4,000 jobs on 40 machines": lambda: markets.jobs_on_machines(40, 4000),
        "10,000 jobs on 10 machines": lambda: markets.jobs_on_machines(10, 10_000),
    }
    if is_present("calvin"):
        makers["CALVIN, 382 pairs"] = lambda: ties.with_tied_pairs(netpivot.read(calvin_file()), 382)
    return makers


def applications() -> None:
    against_solvers(made(gain_models()))


def many_sets() -> None:
    heading("Instance", "Basic sets", "Solve and verify (s)", "Iterations", "Peak (MB)")
    with tempfile.TemporaryDirectory() as folder:
        for name, network in (("planted-500:71940a", None), ("Sprinklers", gains.sprinklers(150))):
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
