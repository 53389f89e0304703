"""A batch survives killed workers, a stopped driver, a full disk and a lack of memory."""

import os
import resource
import signal
from dataclasses import replace

import psutil
import pytest

import netpivot
from netpivot.batch import cluster, run
from netpivot.instances.generators.names import expand
from tests.commands import COMMAND, journal, netpivot_command, result_rows, started, wait_for

SUITE = "netgen-8:13-14"
SMALL = netpivot.Network([0, 0], [1, 1], [1, 5], [3, -3], [2, 9], node_names=["a", "b"])


@pytest.fixture(scope="module")
def right():
    return {name: netpivot.solve(netpivot.generate(name)).objective for name in expand(SUITE)}


def assert_complete(folder, right):
    assert [(row["instance"], int(row["objective"])) for row in result_rows(folder)] == list(right.items())


def hear_ctrl_c():
    """A shell starts background jobs with Ctrl-C ignored, and their children inherit that."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def slow_batch(folder):
    return started(
        *COMMAND,
        "batch",
        SUITE,
        "--out",
        folder,
        "--workers",
        2,
        "--pricing",
        "first",
        start_new_session=True,
        preexec_fn=hear_ctrl_c,
    )


def workers_of(driver):
    return [
        child for child in driver.children(recursive=True) if any(c.status == "LISTEN" for c in child.net_connections())
    ]


def all_gone(processes):
    return not any(process.is_running() and process.status() != psutil.STATUS_ZOMBIE for process in processes)


@pytest.mark.long
def test_a_killed_worker_costs_nothing_and_every_port_is_on_loopback(tmp_path, right):
    with slow_batch(tmp_path) as driver:
        wait_for(lambda: journal(tmp_path))
        family = [driver, *driver.children(recursive=True)]
        assert {c.laddr.ip for member in family for c in member.net_connections() if c.status == "LISTEN"} == {
            "127.0.0.1"
        }
        workers_of(driver)[0].kill()
        assert len(journal(tmp_path)) < len(right) and driver.wait() == 0
    assert_complete(tmp_path, right)
    assert len(journal(tmp_path)) == len(right)
    wait_for(lambda: all_gone(family), 20)


@pytest.mark.parametrize("how", ["kill", "ctrl-c"])
@pytest.mark.long
def test_a_stopped_driver_leaves_no_worker_and_a_folder_that_resumes(how, tmp_path, right):
    with slow_batch(tmp_path) as driver:
        wait_for(lambda: journal(tmp_path))
        family = driver.children(recursive=True)
        driver.kill() if how == "kill" else os.killpg(driver.pid, signal.SIGINT)
        assert driver.wait() == (-signal.SIGKILL if how == "kill" else 130)
        wait_for(lambda: all_gone(family), 30)
    before = journal(tmp_path)
    with open(tmp_path / "journal.jsonl", "a") as file:
        file.write('{"key": "torn')
    with slow_batch(tmp_path) as driver:
        assert driver.wait() == 0
    assert_complete(tmp_path, right)
    assert 0 < len(before) < len(right) == len(journal(tmp_path)) and journal(tmp_path)[: len(before)] == before


def test_a_full_disk_leaves_a_folder_that_resumes(tmp_path, client):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    arguments = "batch", "netgen-8:5-8", "--out", tmp_path, "--scheduler", client.scheduler.address
    failed = netpivot_command(*arguments, preexec_fn=small_disk)
    assert failed.returncode == 1 and "resumes" in failed.stderr and "Traceback" not in failed.stderr
    assert netpivot_command(*arguments).returncode == 0
    assert [row["instance"] for row in result_rows(tmp_path)] == expand("netgen-8:5-8") and len(journal(tmp_path)) == 20


@pytest.mark.long
def test_an_instance_that_runs_out_of_memory_costs_only_its_row():
    rows = netpivot.solve_many(["netgen-8:6a", "netgen-sr:17a", "netgen-8:6b"], workers=1, memory_limit="900MB")
    assert [row.status for row in rows] == ["optimal", "error", "optimal"] and "out of memory" in rows[1].error


def test_a_worker_that_dask_fails_to_restart_is_replaced(monkeypatch):
    monkeypatch.setattr(cluster, "_WATCH_SECONDS", 0.1)
    with cluster.local_cluster(1, 2**32) as client:
        (nanny,) = client.cluster.workers.values()
        client.sync(nanny.close)
        assert client.submit(abs, -1).result(timeout=120) == 1


@pytest.mark.long
def test_a_job_that_kills_its_worker_is_picked_out_of_its_group(monkeypatch):
    class Fatal:
        def __reduce__(self):
            return eval, ("type('Fatal', (), {'load': lambda self: __import__('os')._exit(9)})()",)

    real = run._Batch._windows

    def with_one_fatal(self, sources):
        for window in real(self, sources):
            yield [replace(job, source=Fatal()) if job.position == 3 else job for job in window]

    monkeypatch.setattr(run._Batch, "_windows", with_one_fatal)
    assert [row.objective for row in netpivot.solve_many([SMALL] * 12, workers=1)] == [7] * 3 + [None] + [7] * 8
