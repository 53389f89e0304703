"""What a batch takes and what it writes, on real dask processes."""

import collections
import json
import shutil
import socket
import subprocess
import sys

import numpy as np
import pyarrow.parquet
import pytest
from distributed import Client

import netpivot
from netpivot.batch import joining
from netpivot.batch.folder import Folder
from tests.commands import EXAMPLES, journal, netpivot_command, result_rows, started

SMALL = netpivot.Network([0, 0], [1, 1], [1, 5], [3, -3], [2, 9], node_names=["a", "b"])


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
