"""Transport and assignment, against the best of POT, SciPy and LAPJV."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import netpivot
from benchmarks import rivals
from benchmarks.common import Runner, conclude, heading, marked, race, row
from benchmarks.data import DATA
from benchmarks.shapes.clouds import clouds

_POINTS = """
import sys, time, netpivot
from benchmarks.shapes.clouds import clouds
def timed(count):
    (a, b, x, y), started = clouds(count), time.perf_counter()
    stats = netpivot.transport(a, b, netpivot.Distances(x, y)).stats
    return time.perf_counter() - started, stats.rounds, stats.scan_seconds
timed(1000)
best = min(timed(int(sys.argv[1])) for _ in range(3))
print(*best, int(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6)
"""


def _matchers(matrix: Any, weight: float) -> dict[str, Runner]:
    import lap

    runners: dict[str, Runner] = {"SciPy": lambda: weight * matrix[linear_sum_assignment(matrix)].sum()}
    return runners | ({"LAPJV": lambda: weight * lap.lapjv(matrix)[0]} if len(set(matrix.shape)) == 1 else {})


def _repeated(runner: Runner, times: int) -> Runner:
    return lambda: [runner() for _ in range(times)][-1]


def _compare(label: str, own: Runner, others: dict[str, Runner], pairs: int) -> float:
    times, others = 1 + 100_000 // (pairs + 1000), rivals.contenders(others) if len(others) > 1 else others
    seconds = race({name: _repeated(runner, times) for name, runner in ({"own": own} | others).items()})
    best = min(others, key=seconds.__getitem__)
    row(label, 1e3 * seconds["own"] / times, best, 1e3 * seconds[best] / times, marked(seconds[best] / seconds["own"]))
    return seconds[best] / seconds["own"]


def _instances() -> Iterator[tuple[str, Any, Any, Any, Any]]:
    """Each with its weights, its matrix for the rivals, and the cost that we are given."""
    sizes = [("8 by 10", 8, 10), *((f"{n:,} a side", n, n) for n in (50, 300, 1000, 3000))]
    sizes += [("2,000, equal weights", 2000, 2000, 2, True), ("2,000 in 30 dimensions", 2000, 2000, 30)]
    for label, rows, columns, *more in [*sizes, ("20,000 by 100", 20_000, 100)]:
        a, b, x, y = clouds(max(rows, columns), *more)
        matrix = cdist(x[:rows], y[:columns], "sqeuclidean")
        yield label, a[:rows] / a[:rows].sum(), b[:columns] / b[:columns].sum(), matrix, matrix
    pixels = np.argwhere(np.ones((64, 64))).astype(float)
    for path in sorted(DATA.glob("dotmark/*_1001.csv")):
        a, b = (np.loadtxt(str(path).replace("_1001", end), delimiter=",").ravel() for end in ("_1001", "_1002"))
        label, points = f"DOTmark {path.name.partition('_')[0]}", netpivot.Distances(pixels, pixels)
        yield label, a / a.sum(), b / b.sum(), cdist(pixels, pixels, "sqeuclidean"), points


def transport() -> None:
    import ot

    heading("Instance", "netpivot (ms)", "Best rival", "Its time (ms)", "Ratio")

    def ratio(label: str, a: Any, b: Any, matrix: Any, cost: Any) -> float:
        others: dict[str, Runner] = {"POT": lambda: ot.emd(a, b, matrix, 10**9, log=True)[1]["cost"]}
        others |= _matchers(matrix, a[0]) if np.ptp(a) == np.ptp(b) == 0 else {}
        return _compare(label, lambda: netpivot.transport(a, b, cost).objective, others, matrix.size)

    conclude("Against the best rival", [ratio(*instance) for instance in _instances()])


def other_transports() -> None:
    import ot

    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2, 50_000, 2))
    heading("Instance", "netpivot (ms)", "Best rival", "Its time (ms)", "Ratio")
    for label, matrix in {
        "50,000 points in 10 clusters": cdist(x, x[:10], "sqeuclidean"),
        "20,000 rankings of 20 groups": (rng.random((20_000, 20)) + np.arange(20) / 20).argsort().argsort() * 1.0,
        "1,500 a side, on a line": cdist(x[:1500, :1], y[:1500, :1] + 1, "sqeuclidean"),
        "1,500 a side, far pairs at 1e6": np.where((near := cdist(x[:1500], y[:1500])) < 0.8, near, 1e6),
    }.items():
        a, b = (np.full(count, 1 / count) for count in matrix.shape)
        others: dict[str, Runner] = {"POT": partial(ot.emd2, a, b, matrix, numItermax=10**9)}
        others |= _matchers(matrix, a[0]) if len(a) == len(b) else {}
        _compare(label, lambda given=(a, b, matrix): netpivot.transport(*given).objective, others, matrix.size)


def _frame(rng: np.random.Generator, count: int) -> Any:
    """The distances from where a tracker expects its objects to where it finds them. Most have a clear partner."""
    expected = 100 * rng.random((count, 2))
    return cdist(expected, rng.permutation(expected + rng.normal(size=expected.shape)))


def _one_by_one(label: str, matrices: Any) -> float:
    """Each call gives the rows and the columns, and nothing more is timed."""

    def own() -> int:
        return len([((plan := netpivot.assignment(matrix)).rows, plan.columns) for matrix in matrices])

    for matrix in matrices:
        assert np.isclose(netpivot.assignment(matrix).objective, matrix[linear_sum_assignment(matrix)].sum())
    seconds = race({"own": own, "SciPy": lambda: len([linear_sum_assignment(own) for own in matrices])}, runs=50)
    ours, theirs = (1e3 * own / len(matrices) for own in seconds.values())
    row(label, ours, "SciPy", theirs, marked(theirs / ours))
    return theirs / ours


def matching() -> None:
    rng, (*_, x, y) = np.random.default_rng(0), clouds(9000)
    heading("Matching", "netpivot (ms)", "Best rival", "Its time (ms)", "Ratio")
    for label, matrix in {
        "1,000 by 9,000, clouds": cdist(x[:1000], y, "sqeuclidean"),
        "1,000 by 9,000, random": rng.random((1000, 9000)),
        "2,000 a side, random": rng.random((2000, 2000)),
    }.items():
        _compare(label, lambda own=matrix: netpivot.assignment(own).objective, _matchers(matrix, 1), matrix.size)
    stack = rng.random((2000, 20, 20))
    each = {"SciPy": lambda: sum(own[linear_sum_assignment(own)].sum() for own in stack)}
    _compare("2,000 stacked, 20 a side", lambda: sum(own.objective for own in netpivot.assignment(stack)), each, 10**6)
    kinds = {"random": lambda count: rng.random((count, count)), "a tracker's frames": partial(_frame, rng)}
    ratios = {
        kind: [_one_by_one(f"{n} a side, {kind}", [make(n) for _ in range(1000 // n)]) for n in (20, 60, 200)]
        for kind, make in kinds.items()
    }
    for kind, own in ratios.items():
        conclude(f"From 20 to 200 a side, {kind}", own)


def line() -> None:
    import ot

    heading("Points a side", "netpivot (ms)", "Best rival", "Its time (ms)", "Ratio")
    for count in (2000, 20_000, 1_000_000):
        a, b, x, y = (own.ravel() for own in clouds(count, 1))
        rival: dict[str, Runner] = {"POT": partial(ot.emd2_1d, x, y, a, b)}
        own = partial(lambda a, b, *points: netpivot.transport(a, b, netpivot.Distances(*points)).objective, a, b, x, y)
        _compare(f"{count:,}", own, rival, count)


def points() -> None:
    """Each in a fresh process."""
    heading("Points a side", "Solve (s)", "Times the first", "Scans", "In passes over the pairs", "Peak (MB)")
    first = 0.0
    for count in (10_000, 30_000, 100_000):
        done = subprocess.run([sys.executable, "-c", _POINTS, str(count)], capture_output=True, text=True, check=True)
        seconds, rounds, scanning, peak = map(float, done.stdout.split())
        first = first or seconds
        row(count, seconds, seconds / first, int(rounds), f"{scanning / seconds:.0%}", peak)
