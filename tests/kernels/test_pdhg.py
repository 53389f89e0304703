"""PDHG's steps on the GPU, against the CPU's."""

import re

import numba
import numpy as np
import pytest

import netpivot
from netpivot.engine.core.lines import make_lines
from netpivot.engine.first_order.offload import _on_cpu
from netpivot.engine.first_order.steps import Epoch, variables
from netpivot.kernels import forecasts, pdhg_gpu
from tests.kernels.cuda import ARCHITECTURES, assert_calls_fit_cupy, compile_with_nvrtc
from tests.kernels.fake_cupy import FakeCupy


def random_epoch(nodes, arcs, sets, scale=1.0):
    """With loops, arcs to the ground, unlimited arcs, and sets that have a few nodes or all."""
    rng = np.random.default_rng(arcs)
    tail, head = rng.integers(0, nodes, (2, arcs), dtype=np.uint32)
    line, node = np.nonzero(rng.random((sets, nodes)) < rng.choice([0.1, 0.9], (sets, 1)))
    by_set = make_lines(line, node, rng.normal(size=len(line)), sets, nodes)

    def vectors(count, step):
        cost, start = scale * rng.normal(size=(2, count))
        return variables(cost, -scale * rng.random(count), rng.choice([scale, np.inf], count), step, start)

    parts = vectors(arcs, rng.random(arcs)), vectors(sets, rng.random(sets) / nodes)
    prices = vectors(nodes, (np.arange(nodes) > 0) * rng.random(nodes) * nodes / (9 * arcs + 9 * nodes))
    gain = rng.uniform(0.5, 1.5, arcs).astype(np.float32)
    return Epoch(tail, head, gain, by_set._replace(value=by_set.value.astype(np.float32)), *parts, prices)


def on_gpu(epoch, steps):
    return list(pdhg_gpu.GpuSteps().take_epoch(pdhg_gpu.Columns(*epoch[:3], *epoch.by_set[:3]), *epoch[4:], steps))


def check_epochs():
    for shape in [(2, 1, 0), (5, 0, 2), (31, 256, 0), (257, 1000, 9), (42, 300, 5, 1e-40)]:
        for steps in (1, 25):
            epoch = random_epoch(*shape)
            expected = _on_cpu(epoch, steps)
            assert np.isfinite(expected).all() and np.array_equal(on_gpu(epoch, steps)[-1], expected), shape


def test_epochs_match_the_cpu(device):
    check_epochs()


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_nvrtc_compiles_it_with_no_flush_to_zero(architecture):
    assembly, binary = compile_with_nvrtc(pdhg_gpu.SOURCE.read_text(), "PDHG", architecture)
    assert binary.startswith(b"\x7fELF") and "add.rn.f32" in assembly and not re.search(r"\bfma\.|\.ftz", assembly)


BUGS = {
    "the gain is forgotten": ("Real{gain[column]} * ", ""),
    "a full set is summed in another order": ("length == nodes ? length / 4 * 4 : 0", "0"),
    "the upper bound is ignored": ("if (*own[UPPER] < trial) trial = *own[UPPER];", ""),
    "the first step reads a point that was never set": ("current = is_first ? START : POINT", "current = POINT"),
    "a node's last entry is lost": ("k < start[node + 1]", "k < start[node + 1] - 1"),
}


@pytest.mark.parametrize("bug", BUGS)
def test_a_deliberate_bug_is_caught(bug, fake, tmp_path, monkeypatch):
    code, (right, wrong) = pdhg_gpu.SOURCE.read_text(), BUGS[bug]
    assert code.count(right) == 1
    (tmp_path / "bug.cu").write_text(code.replace(right, wrong))
    monkeypatch.setattr(pdhg_gpu, "SOURCE", tmp_path / "bug.cu")
    with pytest.raises(AssertionError):
        check_epochs()


def test_nothing_crosses_between_restarts(monkeypatch):
    monkeypatch.setattr(pdhg_gpu, "PIECE_WORK", 5000)
    with monkeypatch.context() as patch:
        cupy = FakeCupy(patch)
        pieces = on_gpu(random_epoch(50, 300, 3), 40)
    traffic = "".join(name.rpartition(".")[2][0] for name, _, _ in cupy.calls if re.search("ndarray|__call__", name))
    assert re.fullmatch("s+_{80}gg", traffic) and len(pieces) > 3
    assert_calls_fit_cupy(cupy.calls)


@pytest.mark.parametrize("fail_at", [None, 2, 150])
def test_auto_takes_the_same_pivots_whatever_the_gpu_does(fake, hopeful, fail_at):
    network, fake.fail_at = netpivot.generate("planted-10:3001a"), fail_at
    on_cpu, there = (netpivot.solve(network, device=where) for where in ("cpu", "auto"))
    assert there.stats.device == ("cpu" if fail_at else "gpu") and fake.launches >= (fail_at or 1000)
    assert np.array_equal(there.flow, on_cpu.flow) and there.stats.pivots == on_cpu.stats.pivots
    assert [stage.work for stage in there.stats.route] == [stage.work for stage in on_cpu.stats.route]


def test_the_code_compiled_ahead_is_the_code_that_a_solve_calls(fake, monkeypatch):
    types, real = [], pdhg_gpu._list_entries
    monkeypatch.setattr(pdhg_gpu, "_list_entries", lambda *given: types.append(numba.typeof(given)) or real(*given))
    pdhg_gpu.compile_host_code()
    netpivot.solve(netpivot.generate("planted-10:3001a"), device="gpu")
    assert len(types) > 1 and len(set(types)) == 1


def test_no_gain_is_forecast_for_small_epochs_or_long_sums():
    def gain(size, longest):
        return forecasts.for_pdhg(size, longest, 1, 200).gain(has_started=False)

    assert gain(10**6, 100) < 1 and gain(10**8, 10**7) < 1 and gain(10**8, 100) > forecasts.LEAST_GAIN
