"""Batches on real dask processes."""

import collections
import json
import os
import resource
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from dataclasses import replace

import numpy as np
import psutil
import pyarrow.parquet
import pytest
from distributed import Client

import netpivot
from netpivot.batch import cluster, dispatch, joining, run, work
from netpivot.batch.files import Generated
from netpivot.batch.folder import Folder
from netpivot.batch.roster import Roster
from netpivot.batch.sources import InMemory, transport_source
from netpivot.instances.generators.names import expand
from tests.commands import COMMAND, EXAMPLES, journal, netpivot_command, result_rows, started, wait_for

SUITE = "netgen-8:13-14"
SMALL = netpivot.Network([0, 0], [1, 1], [1, 5], [3, -3], [2, 9], node_names=["a", "b"])


@pytest.fixture(scope="module")
def right():
    return {name: netpivot.solve(netpivot.generate(name)).objective for name in expand(SUITE)}


@pytest.fixture(scope="module")
def client():
    with cluster.local_cluster(2, 2**32) as client:
        yield client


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


def test_a_separately_started_cluster_that_cannot_see_the_inputs(tmp_path):
    inputs, elsewhere, ready = tmp_path / "inputs", tmp_path / "elsewhere", tmp_path / "scheduler.json"
    shutil.copytree(EXAMPLES, inputs)
    elsewhere.mkdir()
    (elsewhere / "blind.py").write_text(
        "import sys\n"
        "def refuse(event, arguments):\n"
        f"    if event in ('open', 'os.listdir', 'os.scandir') and str(arguments[0]).startswith({str(inputs)!r}):\n"
        "        raise FileNotFoundError(2, 'No such file or directory')\n"
        "sys.addaudithook(refuse)\n"
    )
    netpivot.write(netpivot.generate("netgen-8:8a"), inputs / "x.min.xz")
    dask = sys.executable, "-m", "dask"
    common = "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard", "--scheduler-file", ready
    with (
        started(*dask, "scheduler", "--port", 0, *common, cwd=elsewhere),
        started(
            *dask,
            "worker",
            "--nthreads",
            2,
            "--preload",
            "blind.py",
            "--resources",
            "MEMORY=1e9",
            *common,
            cwd=elsewhere,
        ),
        Client(scheduler_file=str(ready), timeout=60, set_as_default=False) as client,
    ):
        client.wait_for_workers(1, timeout=60)
        with pytest.raises(FileNotFoundError):
            client.submit(open, str(inputs / "water.csv")).result()
        done = netpivot_command(
            "batch", inputs, "netgen-8:8b", "--out", tmp_path / "out", "--scheduler", client.scheduler.address
        )
    assert done.returncode == 0, done.stderr
    assert [float(row["objective"]) for row in result_rows(tmp_path / "out")] == pytest.approx(
        [122, 5840, 545, 21007, 2445, 644.4266648, 176454686, 165742209]
    )


def test_an_unreachable_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(joining, "CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:  # bound, so that nothing else has the port, but not listening
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(netpivot.InputError, match="cannot reach a dask scheduler"):
            netpivot.solve_many([SMALL], client=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


def test_a_version_mismatch_is_a_clear_error(client, monkeypatch):
    monkeypatch.setattr(netpivot, "__version__", "0.0.1")
    with pytest.raises(netpivot.InputError, match=r"version mismatch: netpivot is .* but 0\.0\.1 here"):
        netpivot.solve_many([SMALL], client=client)


def test_each_outcome_has_its_row(client, tmp_path):
    (tmp_path / "bad.min").write_text("p min 2 1\na 1 3 0 1 1\n")
    instances = {
        "=SUM(A1)<script>": SMALL,
        "bad": tmp_path / "bad.min",
        "absent": tmp_path / "absent.min",
        "short": SMALL.replace(capacity=1),
        "huge": netpivot.Network([0], [1], [2**40], [2**30, -(2**30)]),
        "design": netpivot.DesignProblem([(1, 2, 3)], [(1, 2, 4)]),
    }
    rows = netpivot.solve_many(instances, client, tmp_path / "out", save_solutions=True)
    assert [(row.status, row.objective) for row in rows] == [
        ("optimal", 7),
        ("error", None),
        ("error", None),
        ("infeasible", None),
        ("optimal", 2**70),
        ("optimal", 12),
    ]
    assert f"{tmp_path / 'bad.min'}: line 2: node 3" in rows[1].error and "No such file" in rows[2].error
    table, page = result_rows(tmp_path / "out"), (tmp_path / "out/report.html").read_text()
    assert table[0]["instance"] == "'=SUM(A1)<script>" and table[4]["objective"] == str(2**70)
    assert "&lt;script&gt;" in page and "<script" not in page and page.count("<circle") == 8
    assert pyarrow.parquet.read_table(tmp_path / "out/results.parquet")["status"].to_pylist() == [
        row.status for row in rows
    ]
    assert netpivot.read_solution(tmp_path / "out" / rows[0].solution, SMALL).flow.tolist() == [2, 1]
    assert netpivot.solve_many("netgen-8:9a", client, time_limit=0)[0].status == "limit"


def test_resuming_redoes_only_what_changed(client, tmp_path):
    def solved_anew(**options):
        before = len(journal(tmp_path / "out"))
        netpivot.solve_many([tmp_path / "*.csv", "netgen-8:5a", SMALL], client, tmp_path / "out", **options)
        assert len(result_rows(tmp_path / "out")) == 3
        return len(journal(tmp_path / "out")) - before

    netpivot.write(SMALL, tmp_path / "x.csv")
    assert [solved_anew(), solved_anew(), solved_anew(pivot="auto"), solved_anew(pivot="double")] == [3, 0, 0, 3]
    (tmp_path / "x.nodes.csv").write_text("node,supply\na,4\nb,-4\n")
    assert solved_anew() == 1 and result_rows(tmp_path / "out")[0]["objective"] == "12"


def test_option_sets_are_compared(client, tmp_path):
    compare = "--compare", "pivot=single", "--compare", "pivot=double,block-size=40"
    done = netpivot_command(
        "batch", "netgen-8:9a", "--out", tmp_path, "--scheduler", client.scheduler.address, *compare
    )
    single, double = result_rows(tmp_path)
    assert done.returncode == 0 and double["variant"] in done.stdout
    assert single["objective"] == double["objective"] and int(double["iterations"]) < int(single["iterations"])


def test_a_folder_has_one_writer_a_version_and_no_other_owner(tmp_path):
    held = Folder(tmp_path / "out")
    second = netpivot_command("batch", "netgen-8:5a", "--out", tmp_path / "out")
    held.close()
    assert second.returncode == 2 and "another batch is writing" in second.stderr
    (tmp_path / "out/batch.json").write_text(json.dumps({"format": "netpivot batch", "version": 99}))
    (tmp_path / "results.csv").write_text("mine")
    for folder, message in ((tmp_path / "out", "version 99"), (tmp_path, "no batch wrote")):
        with pytest.raises(netpivot.InputError, match=message):
            netpivot.solve_many([SMALL], out=folder)


def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        "import netpivot\nprint(netpivot.solve_many(['netgen-8:8a'], workers=1)[0].objective)\n"
    )
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True, timeout=200)
    assert done.stdout == "176454686\n" and "Traceback" not in done.stderr


def test_an_iterator_is_drawn_a_window_at_a_time(client, monkeypatch):
    monkeypatch.setattr(run, "WINDOW_NETWORKS", 50)
    finished, ahead = [0], []

    def networks():
        for amount in range(300):
            ahead.append(amount - finished[-1])
            yield SMALL.replace(supply=[amount, -amount], capacity=None)

    rows = netpivot.solve_many(networks(), client, progress=lambda done, known: finished.append(done))
    assert [row.objective for row in rows] == list(range(300)) and max(ahead) < 50


def jobs_for(names, **options):
    return [
        work.Job(
            index,
            name,
            "",
            name,
            Generated(name),
            Generated(name).shape(),
            options,
            False,
            Generated(name).is_general(),
        )
        for index, name in enumerate(names)
    ]


def test_largest_first_and_tiny_ones_together():
    groups = dispatch.make_groups(jobs_for(["netgen-8:5a"] * 400 + ["netgen-8:12a", "netgen-8:15a"]), threads=1)
    assert [(group[0].label, len(group)) for group in groups] == [("netgen-8:15a", 1), ("netgen-8:12a", 1)] + [
        ("netgen-8:5a", 100)
    ] * 4


def test_a_job_that_may_run_the_barrier_is_given_room_for_it():
    pure, gains, sets = (job.memory for job in jobs_for(["netgen-8:12a", "netgen-gain:12a", "planted-10:35970a"]))
    assert min(gains, sets) > 4 * pure and jobs_for(["netgen-gain:12a"], method="dual")[0].memory == pure
    assert jobs_for(["netgen-8:12a"], method="barrier")[0].memory == gains
    assert [InMemory(own).is_general() for own in (SMALL, SMALL.replace(gain=0.9))] == [False, True]


def test_giants_take_turns_on_one_machine_and_on_one_worker(client, monkeypatch):
    jobs, in_flight = jobs_for(expand("netgen-8:11")), []
    dispatcher = dispatch.Dispatcher(Roster(client, True, False), memory=int(1.5 * jobs[0].memory))
    real = dispatcher._submit
    monkeypatch.setattr(
        dispatcher, "_submit", lambda group: (in_flight.append(len(dispatcher._in_flight)), real(group))[1]
    )
    assert len(list(dispatcher.run(jobs))) == 5 and in_flight == [0] * 5

    gate, inside, seen = work.MemoryGate(), [], []

    def giant():
        with gate.room_for(6, limit=10):
            inside.append(1)
            time.sleep(0.02)
            seen.append(len(inside))
            inside.pop()

    threads = [threading.Thread(target=giant) for _ in range(4)]
    for action in (threading.Thread.start, threading.Thread.join):
        list(map(action, threads))
    assert seen == [1] * 4


def test_only_work_that_demands_a_gpu_asks_for_one(client):
    (roster := Roster(client, True, False)).update()
    small, large = jobs_for(["netgen-8:8a", "netgen-sr:16a"])
    points = replace(small, source=transport_source((*np.ones((2, 3000)), netpivot.Distances(*np.ones((2, 3000))))))
    demanding = replace(small, options={"device": "gpu"})
    assert roster.place(demanding)[0].resources == {}
    next(iter(roster.workers.values()))["resources"] = {"GPU": 1}
    assert [roster.place(job)[0].resources for job in (small, large, points, demanding)] == [{}, {}, {}, {"GPU": 1}]


def test_transport_problems(client, tmp_path):
    x, y = np.random.default_rng(0).normal(size=(2, 40, 2))
    ones, cost = np.ones(40), netpivot.Distances(x, y)
    instances = [
        (ones, ones, cost),
        {"a": [1, 2], "b": [4], "cost": [[3], [5]], "partial": 2, "sense": "max"},
        ([1, 1], [1, 1], [[1, np.inf], [1, np.inf]]),
        ([1], [2], [[1]]),
    ]
    for _ in range(2):
        rows = netpivot.solve_many(instances, client, tmp_path, save_solutions=True)
    assert [row.objective for row in rows] == [netpivot.assignment(cost).objective, 10, None, None]
    assert rows[2].status == "infeasible" and "totals differ" in rows[3].error and len(journal(tmp_path)) == 5
    with np.load(tmp_path / rows[1].solution) as plan:
        assert (plan["rows"].tolist(), plan["amounts"].tolist()) == ([1], [2])
    with pytest.raises(netpivot.InputError, match="instance 0: a has 2 weights"):
        netpivot.solve_many([([1, 1], [2], [[1]])], client)


def test_names_need_not_be_of_a_class_that_a_worker_can_import(client):
    place = collections.namedtuple("Place", "city month")
    names = [place("Basel", 1), place("Basel", 2)]
    named = SMALL.replace(node_names=names, side=netpivot.SideConstraints([[1, 0]], "<=", 1, names[:1]))
    design = netpivot.DesignProblem([(*names, 2)], [(*names, 3)])
    rows = netpivot.solve_many([named, SMALL, design, named.replace(capacity=1, side=None)], client=client)
    assert [row.objective for row in rows] == [11, 7, 6, None] and "Place(city='Basel', month=2)" in rows[3].message
    assert netpivot.solve_scenarios(named, {"dear": {"cost": [1, 6]}}, client=client)[0].objective == 13
