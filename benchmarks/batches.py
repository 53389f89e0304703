"""How batches scale with workers, and what they cost for each instance."""

import logging
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

import psutil
from distributed import Client, LocalCluster

import netpivot
from benchmarks.common import heading, race, row
from netpivot.batch.cluster import local_cluster
from netpivot.instances.generators.names import expand

SIMULATED_WORKERS = 100
_WAITERS = """
import asyncio, logging, sys, time, dask, distributed
from netpivot.batch import work
address, count, *lengths = sys.argv[1:]

def wait(job):
    time.sleep(seconds := float(lengths[job.position % len(lengths)]))
    return work.Result(job.label, "optimal", 0, 0, seconds), None

async def serve():
    options = dict(nthreads=1, host="127.0.0.1", dashboard_address="127.0.0.1:0", memory_limit=0)
    workers = [await distributed.Worker(address, **options) for _ in range(int(count))]
    await workers[0].finished()

work.run_job = wait
logging.disable()
# One process plays them all, and a hundred monitors of it would keep it busy.
dask.config.set({"distributed.worker.profile.enabled": False, "distributed.admin.tick.interval": "1s",
                 "distributed.admin.system-monitor.interval": "60s",
                 "distributed.admin.system-monitor.gil.enabled": False})
asyncio.run(serve())
"""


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
    heading("netgen-8:15-17", "One worker (s)", "Two workers (s)", "One over two")
    row("The whole command", times["one"], times["two"], times["one"] / times["two"])
    with local_cluster(1, 2**33) as one, local_cluster(2, 2**33) as two:
        times = race({"two": lambda: _on_cluster(two), "one": lambda: _on_cluster(one)}, seconds=20)
    row("On a cluster that is up", times["one"], times["two"], times["one"] / times["two"])
    heading("Tiny instances", "In all (s)", "Each (ms)", "The driver, after a quarter (MB)", "At the end (MB)")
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


def large_cluster() -> None:
    """Simulated: a real scheduler and 100 real workers, whose solves are waits of the lengths that real ones take."""
    lengths = [netpivot.solve(netpivot.generate(name)).stats.seconds for name in expand("netgen-8:16")]
    lengths = [seconds * len(lengths) / sum(lengths) for seconds in lengths]
    instances = {str(index): f"netgen-8:16{'abcde'[index % 5]}" for index in range(30 * SIMULATED_WORKERS)}
    settings = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": logging.ERROR}
    with LocalCluster(**settings) as cluster, Client(cluster) as client, tempfile.TemporaryDirectory() as folder:
        workers = subprocess.Popen(
            [sys.executable, "-c", _WAITERS, cluster.scheduler_address, str(SIMULATED_WORKERS), *map(str, lengths)]
        )
        try:
            client.wait_for_workers(SIMULATED_WORKERS)
            started = time.perf_counter()
            rows = netpivot.solve_many(instances, client, folder)
            seconds = time.perf_counter() - started
        finally:
            workers.kill()
            workers.wait()
    heading("Simulated workers", "Instances", "Mean wait (s)", "In all (s)", "Efficiency")
    waited = sum(own.seconds for own in rows)
    row(SIMULATED_WORKERS, len(rows), waited / len(rows), seconds, f"{waited / (SIMULATED_WORKERS * seconds):.1%}")
