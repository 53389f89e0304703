"""Pure networks in the shapes of applications, against the best free rival on each."""

import timeit
from typing import Any

import numpy as np

import netpivot
from benchmarks import rivals
from benchmarks.common import Named, Runner, called, conclude, heading, made, marked, ours, race, row
from benchmarks.data import public
from benchmarks.shapes import cuts, gains, graphs, matchings, timelines, untuned
from netpivot.engine.core.control import scan_threads

MODELS = {
    "Assignment": lambda: matchings.sparse_assignment(50_000, 10),
    "Unwrapping": lambda: graphs.phase_unwrapping(400),
    "Payments": lambda: graphs.payment_channels(15_000),
    "Timetable": lambda: timelines.timetable(60, 1200, 30_000),
    "Reviewers": lambda: matchings.reviewers(2000, 500),
    "Denoising": lambda: graphs.denoising(200),
    "Retiming": lambda: graphs.retiming(60_000),
    "Spreading": lambda: graphs.spreading(200),
    "Caching": lambda: timelines.caching(100_000),
    "Scheduling": lambda: matchings.scheduling(4000, 48_000),
    "Evacuation": lambda: timelines.evacuation(600, 100),
    "Controls": lambda: matchings.controls(5000, 25_000),
    "Congestion": lambda: graphs.congestion(15_000, 6),
    "Swaps": lambda: matchings.swaps(30_000),
    "An interferogram": lambda: graphs.interferogram(400),
    "A fleet": lambda: timelines.fleet(60, 1000, 100_000, 300),
    "Reviewers with bids": lambda: matchings.reviewers_with_bids(20_000, 9000, 20),
    "Shifts": lambda: timelines.shifts(20_000),
    "Rounding a table": lambda: matchings.rounding(500),
    "Netting debts": lambda: graphs.netting(600),
    "Hiring": lambda: matchings.hiring(700, 10),
    "Far partners": lambda: matchings.far_partners(800, 20),
}
# The first fourteen of those, at other sizes. The last argument is another seed.
OTHER_DRAWS = (
    (matchings.sparse_assignment, 15_000, 25, 2),
    (graphs.phase_unwrapping, 250, 2),
    (graphs.payment_channels, 30_000, 2),
    (timelines.timetable, 25, 1440, 12_000, 4),
    (matchings.reviewers, 1200, 800, 2),
    (graphs.denoising, 320, 3),
    (graphs.retiming, 25_000, 2),
    (graphs.spreading, 300, 2),
    (timelines.caching, 30_000, 2),
    (matchings.scheduling, 1200, 20_000, 2),
    (timelines.evacuation, 300, 150, 2),
    (matchings.controls, 12_000, 30_000, 2),
    (graphs.congestion, 6000, 12, 2),
    (matchings.swaps, 60_000, 2),
)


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
        runners = rivals.contenders(rivals.flow_solvers(network))
        times = race({"one": _on_threads(network, 1), "two": _on_threads(network, 2)} | runners, seconds=4.0)
        best = min(runners, key=times.__getitem__)
        ratios.append([times[best] / times[own] for own in ("two", "one")])
        stats = netpivot.solve(network).stats
        row(label, stats.start or stats.method, times["two"], best, times[best], *map(marked, ratios[-1]))
    _conclude_both(ratios)


def _conclude_both(ratios: list[list[float]]) -> None:
    for position, threads in enumerate(("Two threads", "One thread")):
        conclude(threads, (both[position] for both in ratios))


def applications() -> None:
    _compare(
        [
            called(matchings.balanced_clusters, 100_000, 10),
            called(timelines.tracking, 800),
            called(graphs.grid, 16, 4096),
            called(graphs.grid, 4096, 16),
            called(gains.storage, 8760, 8, False),
            ("netgen_8_08a", public("netgen_8_08a")),
        ]
    )


def other_applications() -> None:
    _compare(made(MODELS))


def other_draws() -> None:
    _compare(called(*draw) for draw in OTHER_DRAWS)


def untuned_applications() -> None:
    _compare(made(untuned.PURE))


def maximum_flows() -> None:
    images = [(cuts.segmentation, *sides) for sides in ((300, 300), (1000, 1000), (50, 50, 50), (100, 100, 100))]
    heading("Instance", "netpivot (s)", "PyMaxflow (s)", "OR-Tools (s)", "Ratio", "On one thread")
    ratios = []
    for label, network in (called(*draw) for draw in [*images, (cuts.open_pit, 60, 25)]):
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
