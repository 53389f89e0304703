"""Pure networks in the shapes of applications, against the best free rival on each."""

import itertools
import timeit
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

import netpivot
from benchmarks import models, pure_models, rivals
from benchmarks.common import Runner, conclude, heading, marked, ours, public, race, row
from netpivot.engine.core.control import scan_threads

Named = Iterable[tuple[str, netpivot.Network]]
# The shapes of `more_shapes.PURE`, at other sizes and with other seeds. The last argument is the seed.
OTHER_DRAWS = (
    ("sparse_assignment", 15_000, 25, 2), ("phase_unwrapping", 250, 2), ("payment_channels", 30_000, 2),
    ("timetable", 25, 1440, 12_000, 4), ("reviewers", 1200, 800, 2), ("denoising", 320, 3), ("retiming", 25_000, 2),
    ("spreading", 300, 2), ("caching", 30_000, 2), ("scheduling", 1200, 20_000, 2), ("evacuation", 300, 150, 2),
    ("controls", 12_000, 30_000, 2), ("congestion", 6000, 12, 2), ("swaps", 60_000, 2),
)  # fmt: skip


def _on_threads(network: netpivot.Network, threads: int) -> Runner:
    solve = ours(network)

    def run() -> Any:
        token = scan_threads.set(threads)
        try:
            return solve()
        finally:
            scan_threads.reset(token)

    return run


def _compare(networks: Named) -> None:
    heading("Instance", "Start", "netpivot (s)", "Best rival", "Its time (s)", "Ratio", "On one thread")
    ratios = []
    for label, network in networks:
        runners = {"OR-Tools maximum flow": rivals.or_tools_max_flow(network)} if _is_max_flow(network) else {}
        runners["LEMON cost scaling"] = rivals.lemon(network, "lmcf_cost_scaling")
        runners |= {"LEMON simplex": rivals.lemon(network), "OR-Tools": rivals.or_tools(network)}
        runners = rivals.contenders(runners)
        times = race({"one": _on_threads(network, 1), "two": _on_threads(network, 2)} | runners, seconds=4.0)
        best = min(runners, key=times.__getitem__)
        ratios.append([times[best] / times[own] for own in ("two", "one")])
        stats = netpivot.solve(network).stats
        row(label, stats.start or stats.method, times["two"], best, times[best], *map(marked, ratios[-1]))
    _conclude_both(ratios)


def _conclude_both(ratios: list[list[float]]) -> None:
    for position, threads in enumerate(("Two threads", "One thread")):
        conclude(threads, (both[position] for both in ratios))


def _is_max_flow(network: netpivot.Network) -> bool:
    return network.cost[-1] == -1 and not network.cost[:-1].any() and not network.supply.any()


def applications() -> None:
    if (shapes := models.shared_shapes()) is None:
        return
    calls = [
        ("balanced_clusters", 100_000, 10),
        ("tracking", 800),
        ("segmentation", 300, 300),
        ("open_pit", 60, 25),
        ("grid", 16, 4096),
        ("grid", 4096, 16),
        ("storage", 8760, 8, False),
    ]
    _compare([*_drawn(shapes, calls), ("netgen_8_08a", public("netgen_8_08a"))])


def _drawn(shapes: Any, calls: Iterable[tuple[Any, ...]]) -> Iterator[tuple[str, netpivot.Network]]:
    for name, *sizes in calls:
        yield f"`{name}({', '.join(map(str, sizes))})`", netpivot.Network(**getattr(shapes, name)(*sizes))


def shared_pure() -> Iterator[tuple[str, netpivot.Network]]:
    if (shapes := models.shared_shapes("more_shapes")) is not None:
        yield from ((name.title(), netpivot.Network(**make(1))) for name, make in shapes.PURE.items())


def own_pure() -> Iterator[tuple[str, netpivot.Network]]:
    yield "Phase unwrapping", pure_models.phase_unwrapping(400)
    yield "A fleet", pure_models.fleet(60, 1000, 100_000, 300)
    yield "Reviewers with bids", pure_models.reviewers(20_000, 9000, 20)
    yield "Shifts", pure_models.shifts(20_000)
    yield "Rounding a table", pure_models.rounding(500)
    yield "Netting debts", pure_models.netting(600)
    yield "Hiring", pure_models.hiring(700, 10)
    yield "Far partners", pure_models.far_partners(800, 20)


def other_applications() -> None:
    _compare(itertools.chain(shared_pure(), own_pure()))


def other_draws() -> None:
    if (shapes := models.shared_shapes("more_shapes")) is not None:
        _compare(_drawn(shapes, OTHER_DRAWS))


def cuts() -> None:
    if (shapes := models.shared_shapes()) is None:
        return
    images = [("segmentation", *sides) for sides in ((300, 300), (1000, 1000), (50, 50, 50), (100, 100, 100))]
    heading("Instance", "netpivot (s)", "PyMaxflow (s)", "OR-Tools (s)", "Ratio", "On one thread")
    ratios = []
    for label, network in _drawn(shapes, [*images, ("open_pit", 60, 25)]):
        runners = {"PyMaxflow": rivals.py_maxflow(network), "OR-Tools": rivals.or_tools_max_flow(network)}
        times = race({"one": _on_threads(network, 1), "two": _on_threads(network, 2)} | runners, runs=25)
        others = [times[name] for name in runners]
        ratios.append([min(others) / times[own] for own in ("two", "one")])
        row(label, times["two"], *others, *map(marked, ratios[-1]))
    _conclude_both(ratios)


def tiny() -> None:
    """`Network` and `solve` together, on ten nodes and thirty arcs."""
    rng, ring = np.random.default_rng(0), np.arange(10)
    tail, head = np.append(ring, rng.integers(0, 10, 20)), np.append(np.roll(ring, 1), rng.integers(0, 10, 20))
    arrays = tail, head, rng.integers(1, 50, 30), np.array([5, 0, 0, 3, 0, 0, -4, 0, 0, -4]), rng.integers(8, 20, 30)
    heading("Ten nodes, given as", "Microseconds")
    for name, given in {
        "Integer arrays": arrays,
        "Lists": [array.tolist() for array in arrays],
        "Arrays with decimal costs": (tail, head, arrays[2] / 10, *arrays[3:]),
        "Arrays with decimal costs and amounts": (tail, head, *(array / 10 for array in arrays[2:])),
    }.items():
        runs = timeit.repeat(lambda given=given: netpivot.solve(netpivot.Network(*given)), number=200, repeat=20)
        row(name, min(runs) / 200 * 1e6)
