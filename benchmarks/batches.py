"""How batches scale with workers, and what they cost for each instance."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

import psutil

import netpivot
from benchmarks.common import heading, race, row
from netpivot.batch.cluster import local_cluster


def _whole_command(workers: int) -> int:
    with tempfile.TemporaryDirectory() as folder:
        command = ["batch", "netgen-8:15-17", "--out", folder, "--workers", str(workers)]
        return subprocess.run([sys.executable, "-m", "netpivot", *command], capture_output=True, check=True).returncode


def _on_cluster(client: object) -> int:
    return sum(row.objective for row in netpivot.solve_many("netgen-8:15-17", client))


def _tiny(count: int) -> Iterator[netpivot.Network]:
    for index in range(count):
        yield netpivot.Network([0, 0, 1], [1, 2, 2], [1, 5, 1], [index, 0, -index], [3, 10**6, 9])


def batches() -> None:
    times = race({"two": lambda: _whole_command(2), "one": lambda: _whole_command(1)}, seconds=25)
    heading("netgen-8:15-17", "one worker (s)", "two workers (s)", "ratio")
    row("the whole command", times["one"], times["two"], times["one"] / times["two"])
    with local_cluster(1, 2**33) as one, local_cluster(2, 2**33) as two:
        times = race({"two": lambda: _on_cluster(two), "one": lambda: _on_cluster(one)}, seconds=20)
    row("on a cluster that is up", times["one"], times["two"], times["one"] / times["two"])
    print()
    heading(
        "tiny instances",
        "in all (s)",
        "each, all included (ms)",
        "driver's memory at a quarter (MB)",
        "at the end (MB)",
    )
    for count in (10_000, 20_000):
        memory, process, started = [], psutil.Process(), time.perf_counter()
        with tempfile.TemporaryDirectory() as folder:
            netpivot.solve_many(
                _tiny(count),
                out=folder,
                workers=2,
                progress=lambda *_, m=memory, p=process: m.append(p.memory_info().rss),
            )
        seconds = time.perf_counter() - started
        row(count, seconds, 1e3 * seconds / count, memory[len(memory) // 4] / 1e6, memory[-1] / 1e6)
