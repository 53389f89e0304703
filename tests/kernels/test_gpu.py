"""What can be proved of the CUDA kernel without a GPU, and the same checks on a real one if there is one."""

import itertools
import json
import re
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

import netpivot
from netpivot import _trials
from netpivot._cli import app
from netpivot.engine.core.control import as_batch_worker
from netpivot.kernels import gpu, pair_gpu, pdhg_gpu
from netpivot.kernels.arcs import GainArcs, WeightedArcs, WholeArcs
from tests.kernels.cuda import ARCHITECTURES, assert_calls_fit_cupy, compile_with_nvrtc
from tests.kernels.fake_cupy import FakeCupy
from tests.kernels.rounds import NODES, expected_winners, random_potential, random_round

KINDS = [WholeArcs, GainArcs, WeightedArcs]


@pytest.mark.parametrize("variant", gpu.VARIANTS.values())
@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_nvrtc_compiles_every_variant(variant, architecture):
    assembly, binary = compile_with_nvrtc(gpu.SOURCE.read_text(), variant, architecture)
    assert binary.startswith(b"\x7fELF") and ".entry price(" in assembly
    assert "shfl.sync.down" in assembly and "bar.sync" in assembly and not re.search(r"\bfma\.", assembly)


def test_nvrtc_rejects_a_broken_kernel():
    from cupy.cuda import nvrtc

    with pytest.raises(nvrtc.NVRTCError):
        compile_with_nvrtc(gpu.SOURCE.read_text().replace("__syncthreads", "__syncthread"), "GAIN", 80)


def check_rounds(kind):
    """Sizes on and off the warp and the block, with states changed between rounds: a few, and then most."""
    rng = np.random.default_rng(0)
    for count, segment in [(1, 16), (31, 16), (33, 32), (257, 33), (1000, 100), (1025, 256), (4001, 700)]:
        arcs, sets = random_round(kind, count, rng)
        on_device = gpu.GpuRound(arcs, sets, NODES, segment)
        for share in (0, 0.02, 0.2, 1, 0.2):
            for state in [arcs.state] + ([] if sets is None else [sets.state]):
                changed = rng.random(len(state)) < share
                state[changed] = rng.integers(-1, 2, changed.sum())
            potential = random_potential(kind, rng)
            assert on_device.scan(potential).tolist() == expected_winners(arcs, sets, potential, segment)
        if kind is not WholeArcs:  # with every reduced cost zero but for rounding, the rounding alone decides
            gain, weight = getattr(arcs, "gain", 1), getattr(arcs, "weight", 0)
            level = arcs._replace(cost=np.round(potential[arcs.tail] - gain * potential[arcs.head] + 0.3 * weight, 9))
            winners = gpu.GpuRound(level, sets, NODES, segment).scan(potential)
            assert winners.tolist() == expected_winners(level, sets, potential, segment)


@pytest.mark.parametrize("kind", KINDS)
def test_rounds_match_numpy(device, kind):
    check_rounds(kind)


BUGS = {
    "ties go to the last arc": (WholeArcs, "key | (OFFSET_MASK - offset)", "key | offset"),
    "a shuffle step is lost": (WholeArcs, "half > 0; half /= 2) key", "half > 1; half /= 2) key"),
    "no barrier in the reduction": (WholeArcs, "= key;\n    __syncthreads();", "= key;"),
    "no barrier after the changes": (WholeArcs, "% 4 - 1);\n    __syncthreads();", "% 4 - 1);"),
    "the last segment is cut short": (WholeArcs, "? arcs - start :", "? arcs - start - 1 :"),
    "the gain is forgotten": (GainArcs, "at_head = factor * at_head;", ""),
    "a set's sum skips entries": (GainArcs, "k += WARP", "k += 2 * WARP"),
    "another order of rounding": (WeightedArcs, "at_head - (cost - charge)", "at_head - cost + charge"),
}


@pytest.mark.parametrize("bug", BUGS)
def test_a_deliberate_bug_is_caught(bug, fake, tmp_path, monkeypatch):
    kind, right, wrong = BUGS[bug]
    code = gpu.SOURCE.read_text()
    assert code.count(right) == 1
    (tmp_path / "bug.cu").write_text(code.replace(right, wrong))
    monkeypatch.setattr(gpu, "SOURCE", tmp_path / "bug.cu")
    with pytest.raises(AssertionError):
        check_rounds(kind)


def whole_solves():
    dense, rng = netpivot.generate("netgen-sr:8a"), np.random.default_rng(0)
    budget = netpivot.SideConstraint(rng.integers(1, 101, dense.num_arcs), "<=", 2e6)
    terminals = np.zeros(256, int)
    terminals[[0, 1, -2, -1]] = 90, 80, -100, -70
    weights, flow = rng.integers(1, 101, (3, dense.num_arcs)), netpivot.solve(dense).flow
    few = weights * (rng.random(weights.shape) < 0.05)
    return {
        "integer": dense,
        "ties": dense.replace(cost=dense.cost // 300),
        "paths": netpivot.generate("netgen-8:8a").replace(supply=terminals),
        "float": dense.replace(cost=dense.cost / 7),
        "gains": netpivot.generate("netgen-gain:8a"),
        "sets": netpivot.generate("planted-10:3001a"),
        "budget": dense.replace(side=budget),
        "dense rows": dense.replace(side=netpivot.SideConstraints(weights, "<=", 0.97 * weights @ flow)),
        "sparse rows": dense.replace(side=netpivot.SideConstraints(few, "<=", 0.9 * few @ flow)),
    }


@pytest.mark.parametrize(
    "name", ["integer", "ties", "paths", "float", "gains", "sets", "budget", "dense rows", "sparse rows"]
)
def test_whole_solves_take_the_same_pivots(device, name):
    network = whole_solves()[name]
    on_cpu, on_gpu = (netpivot.solve(network, pricing="sifting", device=where) for where in ("cpu", "gpu"))
    assert (on_cpu.stats.device, on_gpu.stats.device) == ("cpu", "gpu") and on_gpu.stats.rounds > 1
    assert (on_gpu.stats.pivots, on_gpu.stats.rounds) == (on_cpu.stats.pivots, on_cpu.stats.rounds)
    assert np.array_equal(on_gpu.flow, on_cpu.flow) and np.array_equal(on_gpu.potential, on_cpu.potential)


def test_a_round_is_one_upload_one_launch_and_one_download(fake):
    rng = np.random.default_rng(0)
    arcs, _ = random_round(WholeArcs, 5000, rng)
    on_device = gpu.GpuRound(arcs, None, NODES, 64)
    arcs.state[[3, 4000]] = np.where(arcs.state[[3, 4000]], 0, 1)
    fake.calls.clear()
    on_device.scan(random_potential(WholeArcs, rng))
    traffic = [(name, arguments) for name, arguments, _ in fake.calls if "Stream" not in name]
    assert [name for name, _ in traffic] == ["cupy.ndarray.set", "cupy.RawKernel.__call__", "cupy.ndarray.get"]
    assert traffic[0][1][1] == NODES + 2


def test_every_call_fits_the_real_cupy(monkeypatch):
    with monkeypatch.context() as patch:
        fake = FakeCupy(patch)
        netpivot.solve(whole_solves()["sets"], device="gpu")
        check_rounds(WholeArcs)
    assert len({name for name, _, _ in fake.calls}) == 15
    assert_calls_fit_cupy(fake.calls)


def test_auto_leaves_stored_arcs_on_the_cpu(fake, hopeful):
    stats = netpivot.solve(whole_solves()["integer"], pricing="sifting").stats
    assert stats.device == "cpu" and stats.rounds > 1 and "repay" in stats.device_reason and not fake.calls


def test_a_demanded_gpu_that_fails_is_an_error(fake):
    fake.fail_at = 3
    with pytest.raises(netpivot.SolverError, match="mid-solve"):
        netpivot.solve(whole_solves()["integer"], device="gpu")


@pytest.mark.parametrize("missing", ["CuPy is not installed", "no usable GPU"])
def test_without_a_gpu(missing, fake, hopeful, monkeypatch):
    fake.fail_at = 0
    if "installed" in missing:
        monkeypatch.setitem(sys.modules, "cupy", None)
    network = whole_solves()["sets"]
    assert missing in netpivot.solve(network).stats.device_reason
    with pytest.raises(netpivot.InputError, match=missing):
        netpivot.solve(network, device="gpu")


@pytest.mark.parametrize("name", ["integer", "sets", "budget", "points"])
def test_a_plain_solve_gives_its_memory_back(fake, name):
    if name == "points":
        answer = netpivot.assignment(netpivot.Distances(*np.random.default_rng(0).random((2, 150, 2))), device="gpu")
    else:
        answer = netpivot.solve(whole_solves()[name], device="gpu")
    assert answer.status == "optimal" and fake.launches > 2 and fake.kept == len(fake.alive) == 0
    assert fake.calls[-1][0].endswith("free_all_blocks")


def test_workers_share_the_devices_out_and_give_their_memory_back(monkeypatch):
    with monkeypatch.context() as patch:
        fake, used = FakeCupy(patch), []
        for slot in (0, 1, 2, 1):
            with as_batch_worker(slot):
                netpivot.solve(netpivot.generate("netgen-sr:6a"), device="gpu")
                used.append(fake.device)
            assert [name for name, _, _ in fake.calls[-3::2]] == [
                f"cupy.cuda.{pool}.free_all_blocks" for pool in ("MemoryPool", "PinnedMemoryPool")
            ]
    assert used == [0, 1, 0, 1]
    assert_calls_fit_cupy(fake.calls)


def test_a_failed_probe_is_tried_again_later(fake, monkeypatch):
    fake.fail_at = 0
    assert not gpu.probe()[0]
    fake.fail_at = None
    assert not gpu.probe()[0]
    monkeypatch.setattr(gpu, "RETRY_SECONDS", 0)
    assert gpu.probe() == (True, "Host harness")


@pytest.fixture
def faulty(fake, tmp_path, monkeypatch):
    """All the kernels run, and are wrong."""
    for module, right, wrong in (
        (gpu, "key | (OFFSET_MASK - offset)", "key | OFFSET_MASK"),
        (pair_gpu, "!(value < peek(place))", "true"),
        (pdhg_gpu, "trial + trial - point;", "trial;"),
    ):
        (tmp_path / module.SOURCE.name).write_text(module.SOURCE.read_text().replace(right, wrong))
        monkeypatch.setattr(module, "SOURCE", tmp_path / module.SOURCE.name)
    return fake


def test_a_device_whose_first_round_differs_is_not_used(faulty, hopeful, caplog):
    network, cost = whole_solves()["sets"], netpivot.Distances(np.eye(20), 2 * np.eye(20)[::-1])
    for _ in range(2):
        faulty.launches = 0
        solution, plan = netpivot.solve(network), netpivot.assignment(cost)
        assert netpivot.verify(network, solution).ok and plan.objective == 20
        assert {(own.stats.device, "differed" in own.stats.device_reason) for own in (solution, plan)} == {
            ("cpu", True)
        }
    assert faulty.launches == 0 and "first round differed from the CPU's, so the CPU takes over" in caplog.text
    with pytest.raises(netpivot.SolverError, match="differed"):
        netpivot.solve(whole_solves()["integer"], device="gpu")


def check_gpu(monkeypatch):
    monkeypatch.setattr(_trials, "SCALE", 6)
    done = CliRunner().invoke(app, ["info", "--check-gpu", "--json"], catch_exceptions=False)
    return done.exit_code, json.loads(done.stdout)


def test_the_check_passes_a_good_device(device, monkeypatch):
    code, report = check_gpu(monkeypatch)
    assert code == 0 and len(report["checks"]) == 8 and all(row["gpu_seconds"] > 0 for row in report["checks"])
    kinds = {kind for _, kind in sys.modules["netpivot.kernels.device"]._agreed}
    assert kinds >= {"pdhg", *itertools.product(range(3), ("0", "1", "float32", "float64"))}


def test_the_check_fails_a_bad_device_or_none(faulty, monkeypatch):
    code, report = check_gpu(monkeypatch)
    assert code == 1 and not any(row["agree"] for row in report["checks"])
    monkeypatch.setitem(sys.modules, "cupy", None)
    assert check_gpu(monkeypatch) == (
        1,
        {"status": "error", "objective": None, "gpu": "CuPy is not installed", "checks": []},
    )
