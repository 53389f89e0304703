"""What differs on Windows, on macOS and in containers, as far as it can be played on any system."""

import errno
import pathlib
import pickle
import pickletools
import shutil
import sys

import psutil
import pytest

import netpivot
from netpivot.batch.folder import Folder
from netpivot.batch.inputs import labelled_sources
from netpivot.kernels import machine
from tests.commands import EXAMPLES, result_rows

ROW = netpivot.Result("one", "optimal", 7)


@pytest.fixture
def open_files_stay(monkeypatch):
    """As on Windows."""
    real = pathlib.Path.replace

    def replace(source, target):
        if {str(source), str(target)} & {file.path for file in psutil.Process().open_files()}:
            raise PermissionError(errno.EACCES, "Access is denied")
        return real(source, target)

    monkeypatch.setattr(pathlib.Path, "replace", replace)


def test_a_batch_moves_no_open_file(tmp_path, open_files_stay):
    folder = Folder(tmp_path)
    folder.publish(folder.record([("key", ROW, b"solution")]))
    folder.close()
    assert [row["objective"] for row in result_rows(tmp_path)] == ["7"]


def test_a_file_that_another_program_holds_is_named_and_kept(tmp_path, open_files_stay):
    network = netpivot.generate("netgen-8:5a")
    for name in ("x.min", "x.npz", "x.csv.gz", "x.parquet", "x.xlsx"):
        netpivot.write(network, tmp_path / name)
        assert netpivot.read(tmp_path / name).num_arcs == network.num_arcs
        netpivot.write(network, tmp_path / name)  # which no reader may have left open
    with open(tmp_path / "x.min"), pytest.raises(netpivot.InputError, match="open in another program"):
        netpivot.write(network.replace(cost=1), tmp_path / "x.min")
    assert netpivot.read(tmp_path / "x.min").cost.max() > 1 and not list(tmp_path.glob(".*"))


def test_no_path_object_travels_to_a_remote_worker(tmp_path):
    shutil.copytree(EXAMPLES, inputs := tmp_path / "in")
    (inputs / "bad.min").write_text("p min 2 1\na 1 3 0 1 1\n")
    reading = {"nodes": inputs / "goods.nodes.csv", "side": [inputs / "goods.constraints.csv"]}
    sources = [*labelled_sources([inputs / "goods.csv", "netgen-8:5a"], reading)]
    sources += labelled_sources([inputs / "bad.min", inputs / "absent.min"])
    sent = [pickle.dumps(source.for_remote_worker()) for _, source in sources]
    assert not any("pathlib" in str(word) for one in sent for _, word, _ in pickletools.genops(one))
    shutil.rmtree(inputs)
    assert netpivot.solve(pickle.loads(sent[0]).load()[0]).objective == pytest.approx(545)
    for one, message in zip(sent[1:], ("go with a table", f"{inputs / 'bad.min'}: line 2", "absent.min"), strict=True):
        with pytest.raises(netpivot.InputError) as caught:
            pickle.loads(one).load()
        assert message in str(caught.value)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows locks in another way")
def test_a_file_system_without_locks(tmp_path, monkeypatch, caplog):
    def flock(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", flock)
    Folder(tmp_path).close()
    assert "cannot be locked (No locks available)" in caplog.text


@pytest.mark.parametrize(
    ("membership", "files", "cores", "memory"),
    [
        ("0::/", {"cpu.max": "250000 100000", "memory.max": "1000"}, 3, 1000),
        (
            "0::/job/step",
            {"job/cpu.max": "50000 100000", "job/step/cpu.max": "max 100000", "job/memory.max": "7"},
            1,
            7,
        ),
        (
            "4:cpu,cpuacct:/docker/x\n3:memory:/docker/x",
            {"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000", "memory/memory.limit_in_bytes": "9"},
            4,
            9,
        ),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000", "memory.max": "5"}, 64, 5),
    ],
)
def test_a_containers_limits_count(membership, files, cores, memory, tmp_path, monkeypatch):
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(machine, "CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(machine, "_core_quota", machine._core_quota.__wrapped__)
    monkeypatch.setattr(machine.os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert (machine.usable_cores(), machine.machine_memory.__wrapped__()) == (cores, memory)
