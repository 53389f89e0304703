"""A kept solver against a kept highspy model, step by step, and the time that one-sided values take."""

import itertools
import time
from collections.abc import Iterable
from typing import Any

import numpy as np

import netpivot
from benchmarks.common import Runner, called, conclude, heading, marked, race, row
from benchmarks.data import calvin_file, is_present, public
from benchmarks.shapes import gains, timelines

Update = dict[str, Any]  # arguments for `Solver.update`
CASCADES = ((2, 3), (8, 10), (30, 28), (365, 14))  # days and dams
ARCS_IN_A_RUN = 400_000  # steps times arcs


def kept_netpivot(network: netpivot.Network, updates: list[Update]) -> Runner:
    solver = netpivot.Solver(network)
    solver.solve()

    def run() -> float:
        total = 0.0
        for update in updates:
            solver.update(**update)
            solution = solver.solve()
            total += solution.objective + 0 * solution.flow[0]
        return total

    return run


def kept_highs(network: netpivot.Network, updates: list[Update]) -> Runner:
    """Its arguments are made outside the clock. It has a column for each arc outside sets, and only those change."""
    import highspy

    from tests.oracle import linear_program

    highs, sign, calls = highspy.Highs(), 1 if network.sense == "min" else -1, []
    highs.setOptionValue("output_flag", False)
    highs.passModel(linear_program(network))
    highs.run()
    column = (np.cumsum(network.equal_set < 0) - 1).astype(np.int32)
    for update in updates:
        calls.append(own := [])
        arcs, nodes = update.get("arcs"), update.get("nodes")
        if "cost" in update:
            own.append((highs.changeColsCost, len(arcs), column[arcs], sign * update["cost"].astype(float)))
        if "capacity" in update:
            bounds = network.lower[arcs].astype(float), update["capacity"].astype(float)
            own.append((highs.changeColsBounds, len(arcs), column[arcs], *bounds))
        if "supply" in update:
            own.append(
                (highs.changeRowsBounds, len(nodes), nodes.astype(np.int32), *[update["supply"].astype(float)] * 2)
            )

    def run() -> float:
        total = 0.0
        for own in calls:
            for change, *arguments in own:
                change(*arguments)
            highs.run()
            total += sign * highs.getObjectiveValue() + 0 * highs.getSolution().col_value[0]
        return total

    return run


def against_highs(cases: Iterable[tuple[str, netpivot.Network, list[Update]]]) -> None:
    heading("Instance", "Arcs", "Pivots in a step", "netpivot (ms)", "Kept HiGHS (ms)", "Ratio")
    ratios = []
    for name, network, updates in cases:
        solver, pivots = netpivot.Solver(network), 0
        solver.solve()
        for update in updates:
            solver.update(**update)
            pivots += solver.solve().stats.iterations
        times = race({"netpivot": kept_netpivot(network, updates), "HiGHS": kept_highs(network, updates)})
        ratios.append(times["HiGHS"] / times["netpivot"])
        each = (1e3 * seconds / len(updates) for seconds in times.values())
        row(name, network.num_arcs, pivots / len(updates), *each, marked(ratios[-1]))
    conclude("Against a kept HiGHS", ratios)


def _steps_of(network: netpivot.Network) -> range:
    return range(min(max(ARCS_IN_A_RUN // network.num_arcs, 12), 2000))


def new_inflows(network: netpivot.Network, lakes: int, spread: float) -> list[Update]:
    """Of a cascade, whose lakes are the first nodes and whose farms are the last arcs."""
    rng, nodes, farms = np.random.default_rng(0), np.arange(lakes), network.num_arcs - lakes + np.arange(lakes)

    def near(values: Any) -> Any:
        return values * rng.uniform(1 - spread, 1 + spread, lakes)

    return [
        {
            "nodes": nodes,
            "supply": near(network.supply[nodes]),
            "arcs": farms,
            "capacity": near(network.capacity[farms]),
        }
        for _ in _steps_of(network)
    ]


def steps() -> None:
    cases = []
    for spread, (days, dams) in itertools.product((0.02, 0.3), CASCADES):
        label, network = called(gains.cascade, days, dams)
        cases.append((f"{label}, by {spread:.0%}", network, new_inflows(network, days * dams, spread)))
    against_highs(cases)


def some_arcs(network: netpivot.Network, field: str, share: float) -> list[Update]:
    """A share of the arcs outside sets get a cost, or a capacity, of up to a third more. Whole numbers stay whole."""
    rng, base, updates = np.random.default_rng(0), getattr(network, field), []
    arcs = np.flatnonzero((network.equal_set < 0) & (base != 0) & np.isfinite(base) & ((base > 0) | (field == "cost")))
    for _ in _steps_of(network):
        own = np.sort(rng.choice(arcs, max(int(share * len(arcs)), 1), replace=False))
        updates.append({"arcs": own, field: (base[own] * rng.uniform(1, 1.33, len(own))).astype(base.dtype)})
    return updates


def other_steps() -> None:
    networks = {
        "netgen_8_08a": netpivot.generate("netgen-8:8a"),
        "netgen_8_12a": public("netgen_8_12a"),
        "A fleet": timelines.fleet(5, 60, 1500, 20),
        "Reservoirs, level for a week": gains.reservoirs(140, 8, 7),
        "Supply chain": gains.supply_chain(12, 5, 40, 0),
    }
    if is_present("calvin"):
        networks["CALVIN, 2003"] = netpivot.read(calvin_file())
    against_highs(
        (f"{name}, {share:.0%} of the {plural}", network, some_arcs(network, field, share))
        for name, network in networks.items()
        for field, plural, share in (("capacity", "capacities", 0.02), ("cost", "costs", 0.02), ("cost", "costs", 1))
    )


def sensitivity() -> None:
    if not is_present("calvin"):
        return
    heading("Instance", "100 dearest arcs (s)", "In cold solves", "With their table (s)", "All tables (s)")
    for year in (1922, 2003):
        network = netpivot.read(calvin_file(f"wy{year}"))
        solution = netpivot.solve(network)
        arcs = np.argsort(solution.reduced_cost, kind="stable")[:100]

        def values(solution: Any = solution, arcs: Any = arcs) -> int:
            report = netpivot.sensitivity(solution, arcs)
            return len(report.capacity_up + report.capacity_down)

        runners = {
            "values": values,
            "solve": lambda network=network: netpivot.solve(network) and 100,
            "table": lambda solution=solution, arcs=arcs: len(netpivot.sensitivity(solution, arcs).arc_table()["arc"]),
        }
        times, started, report = race(runners), time.perf_counter(), netpivot.sensitivity(solution)
        report.arc_table(), report.node_table()
        shares = times["values"], times["values"] / times["solve"], times["table"]
        row(f"CALVIN, {year}", *shares, time.perf_counter() - started)
