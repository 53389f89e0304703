"""Clusters that someone else runs: real schedulers and workers on loopback, which come, go, pause and differ."""

import json
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest
from distributed import Client, LocalCluster, Security, Worker
from distributed.core import Status

import netpivot
from netpivot.batch import dispatch, roster, work
from tests.commands import COMMAND, journal, netpivot_command, result_rows, started, wait_for

SMALL = netpivot.Network([0, 0], [1, 1], [1, 5], [3, -3], [2, 9])
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


class Cluster:
    """In this process, so that a test can see and steer its workers. `ran` has each job's worker and resources."""

    def __init__(self, client, monkeypatch):
        self.client, self.workers, self.ran, self.gate = client, [], [], threading.Event()
        self.gate.set()
        real = work.run_job

        def run_job(job):
            from distributed import get_worker

            worker = get_worker()
            self.ran.append((worker.name, worker.state.tasks[worker.get_current_task()].resource_restrictions or {}))
            self.gate.wait(60)
            return real(job) if job.options.get("device") != "gpu" else (work.Result(job.label, "optimal", 7), None)

        monkeypatch.setattr(work, "run_job", run_job)

    def add(self, name, **options):
        async def start():
            return await Worker(
                self.client.scheduler.address, name=name, nthreads=1, **{"memory_limit": 0} | LOOPBACK | options
            )

        self.workers.append(self.client.sync(start))
        return self.workers[-1]

    def pause(self, worker):
        self.client.loop.add_callback(setattr, worker, "status", Status.paused)
        wait_for(lambda: self.client.cluster.scheduler.workers[worker.address].status == Status.paused)

    def remove(self, worker):
        self.client.sync(worker.close, executor_wait=False)

    @contextmanager
    def solving(self, count, **options):
        """Each instance gets a task of its own."""
        with ThreadPoolExecutor(1) as pool:
            batch = pool.submit(netpivot.solve_many, [SMALL] * count, self.client, **options)
            try:
                yield lambda: [row.objective or row.error for row in batch.result(100)]
            finally:
                self.gate.set()
                if not batch.done():
                    self.client.close()


@pytest.fixture
def cluster(monkeypatch):
    for name, value in {"SURVEY_SECONDS": 0.1, "QUIET_SECONDS": 0.3, "PATIENCE_SECONDS": 1.5, "GROUP_JOBS": 1}.items():
        monkeypatch.setattr(dispatch, name, value)
    with (
        LocalCluster(n_workers=0, processes=False, protocol="tcp://", **LOOPBACK) as scheduler,
        Client(scheduler, set_as_default=False) as client,
    ):
        yield (own := Cluster(client, monkeypatch))
        for worker in own.workers:
            scheduler.sync(worker.close)


def test_an_empty_cluster_is_called_for_and_then_asked_for_its_resources(cluster, caplog):
    with cluster.solving(5) as objectives:
        wait_for(lambda: "waiting for workers to join" in caplog.text)
        assert cluster.client.sync(cluster.client.scheduler.adaptive_target) >= 1
        cluster.add("late", resources={"MEMORY": 1e9})
        assert objectives() == [7] * 5
    assert all(resources.keys() == {"MEMORY"} for _, resources in cluster.ran)


def test_tasks_outlive_the_only_worker_with_their_resource(cluster):
    first = cluster.add("first", resources={"MEMORY": 1e9})
    cluster.gate.clear()
    with cluster.solving(6) as objectives:
        wait_for(lambda: cluster.ran)
        cluster.add("plain")
        cluster.remove(first)
        cluster.gate.set()
        assert objectives() == [7] * 6
    assert cluster.ran[-1] == ("plain", {})


def test_a_demanded_gpu_means_the_workers_that_have_one(cluster, monkeypatch, caplog):
    monkeypatch.setattr(roster, "gpu_status", lambda dask_worker: (dask_worker.name.startswith("gpu"), "it has none"))
    cluster.add("plain")
    with pytest.raises(netpivot.InputError, match="it has none"):
        netpivot.solve_many([SMALL], cluster.client, device="gpu")
    first = cluster.add("gpu-1")
    cluster.gate.clear()
    with cluster.solving(20, device="gpu") as objectives:
        wait_for(lambda: cluster.ran)
        cluster.remove(first)
        cluster.gate.set()
        wait_for(lambda: "waiting for a worker with a GPU" in caplog.text, 20)
        cluster.add("gpu-2")
        assert objectives() == [7] * 20
    assert {name for name, _ in cluster.ran} == {"gpu-1", "gpu-2"}


def test_the_tasks_of_a_paused_worker_go_to_another(cluster):
    first = cluster.add("first", resources={"MEMORY": 1e9})
    cluster.gate.clear()
    with cluster.solving(8) as objectives:
        wait_for(lambda: cluster.ran)
        cluster.pause(first)
        cluster.add("second", resources={"MEMORY": 1e9})
        cluster.gate.set()
        assert objectives() == [7] * 8


def test_a_cluster_that_stays_paused_ends_in_rows_that_say_so(cluster, caplog, tmp_path):
    cluster.pause(worker := cluster.add("only"))
    with cluster.solving(40, out=tmp_path) as causes:
        assert all("paused the workers for lack of memory" in cause for cause in causes())
    assert caplog.text.count("waiting up to 1.5 s") == 1
    cluster.client.loop.add_callback(setattr, worker, "status", Status.running)
    assert [row.objective for row in netpivot.solve_many([SMALL] * 40, cluster.client, tmp_path)] == [7] * 40


@contextmanager
def dask(kind, folder, *arguments, preload=""):
    """A process of its own. `preload` is code that it runs first."""
    (script := folder / f"{kind}_{len(list(folder.glob('*.py')))}.py").write_text(preload)
    common = "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard", "--preload", script
    own = ("--port", 0) if kind == "scheduler" else ("--nthreads", 1, "--no-nanny")
    with started(
        sys.executable, "-m", "dask", kind, *own, *common, "--scheduler-file", folder / "at.json", *arguments
    ) as process:
        yield process


def address_in(folder):
    return json.loads(wait_for(lambda: (folder / "at.json").exists() and (folder / "at.json").read_text()))["address"]


def one_line(stderr):
    assert "Traceback" not in stderr and "distributed." not in stderr, stderr
    (line,) = (line for line in stderr.splitlines() if line.startswith("netpivot:") and "waiting" not in line)
    return line


OLD_SCHEDULER = """
def dask_setup(scheduler):
    versions = scheduler.handlers["versions"]()
    scheduler.handlers["versions"] = lambda: versions | {"packages": versions["packages"] | {"distributed": "2023.1.0"}}
    scheduler.handlers["identity"] = lambda: {}  # as then, without the argument that today's client sends
"""
SLOW_WORKER = """
import time
from netpivot.batch import work
work.run_job = lambda job, real=work.run_job: time.sleep(0.3) or real(job)
"""


def test_an_older_scheduler_is_named(tmp_path):
    with dask("scheduler", tmp_path, preload=OLD_SCHEDULER):
        done = netpivot_command("batch", "netgen-8:5a", "--out", tmp_path / "out", "--scheduler", address_in(tmp_path))
    assert done.returncode == 2 and "distributed is 2023.1.0 on the scheduler" in one_line(done.stderr)


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ("", "the connection to the scheduler was lost; run again to resume"),
        ("import sys; sys.modules['netpivot'] = None", "netpivot is missing on worker"),
        ("import netpivot.batch.version as v, netpivot; v.VERSION = netpivot.__version__ = '0.0'", "is 0.0 on worker"),
    ],
)
@pytest.mark.long
def test_trouble_in_mid_run_is_one_line_and_the_folder_resumes(event, message, tmp_path, cluster):
    out, names = tmp_path / "out", [f"netgen-8:{size}" for size in (5, 6, 7, 8)]
    options = [word for size in range(1, 5) for word in ("--compare", f"block-size={size}")]
    with ExitStack() as stack:
        scheduler = stack.enter_context(dask("scheduler", tmp_path))
        stack.enter_context(dask("worker", tmp_path, preload=SLOW_WORKER))
        command = [*COMMAND, "batch", *names, *options, "--out", out, "--scheduler"]
        driver = stack.enter_context(
            subprocess.Popen([*command, address_in(tmp_path)], stderr=subprocess.PIPE, text=True)
        )
        stack.callback(driver.kill)
        wait_for(lambda: journal(out))
        stack.enter_context(dask("worker", tmp_path, preload=event)) if event else scheduler.kill()
        stderr = driver.communicate(timeout=100)[1]
    assert driver.returncode == (2 if event else 1) and message in one_line(stderr)
    before = journal(out)
    cluster.add("good")
    assert subprocess.run([*command, cluster.client.scheduler.address], capture_output=True).returncode == 0
    assert [row["status"] for row in result_rows(out)] == ["optimal"] * 80
    assert len(cluster.ran) == 80 - len(before) > 0 and journal(out)[: len(before)] == before


@pytest.mark.long
def test_tls_admits_only_a_driver_with_the_certificate(tmp_path):
    files = {}
    for owner in ("ours", "strangers"):
        made = Security.temporary()
        for name, text in (("cert", made.tls_client_cert), ("key", made.tls_client_key)):
            files[owner, name] = tmp_path / f"{owner}.{name}"
            files[owner, name].write_text(text)
    cert, key = files["ours", "cert"], files["ours", "key"]
    tls = "--tls-ca-file", cert, "--tls-cert", cert, "--tls-key", key, "--protocol", "tls"

    def settings(owner):
        own = {f"CLIENT__{name.upper()}": files[owner, name] for name in ("cert", "key") if owner}
        return {f"DASK_DISTRIBUTED__COMM__TLS__{name}": str(path) for name, path in (own | {"CA_FILE": cert}).items()}

    def batch(address, environment):
        out = tmp_path / os.urandom(4).hex()
        return netpivot_command(
            "batch", "netgen-8:5a", "--out", out, "--scheduler", address, env=os.environ | environment
        )

    with dask("scheduler", tmp_path, *tls), dask("worker", tmp_path, *tls), ThreadPoolExecutor(5) as pool:
        address = address_in(tmp_path)
        assert address.startswith("tls://127.0.0.1:") and batch(address, settings("ours")).returncode == 0
        attempts = [(address, {}), (address, settings(None)), (address, settings("strangers"))]
        for done in pool.map(lambda given: batch(*given), [*attempts, (address.replace("tls", "tcp"), {})]):
            assert done.returncode == 2 and "cannot reach a dask scheduler" in one_line(done.stderr)
