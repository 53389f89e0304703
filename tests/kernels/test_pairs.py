"""Passes over all pairs: the CPU's against numpy, and the GPU's against the CPU's."""

import contextlib
import ctypes
import re

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import netpivot
from netpivot.engine.simplex.transport.costs import for_kernels
from netpivot.kernels import pair_gpu, pair_scan
from netpivot.kernels.pair_cpu import CpuPairs
from netpivot.kernels.pairs import COLUMN_PRICES, KEYS, ROW_PRICES, Keys, padded
from tests.kernels.cuda import ARCHITECTURES, assert_calls_fit_cupy, compile_with_nvrtc
from tests.kernels.fake_cupy import FakeCupy
from tests.transport_oracle import METRICS

KINDS = ["float64", "float32", *METRICS[:4]]
SHAPES = [(1, 1, 1), (3, 8, 2), (33, 65, 17), (70, 131, 3)]


def scrambled(count):
    return np.arange(count) * 0x9E3779B1 % 2**32


def random_scan(kind, rows, columns, dimensions):
    """With ties, forbidden pairs, idle rows and columns, and reduced costs that only rounding keeps from zero."""
    rng, sign = np.random.default_rng(rows), (-1.0) ** rows
    if kind in METRICS:
        x, y = (rng.integers(0, 4, (count, dimensions)) / 7 for count in (rows, columns))
        cost, gaps, matrix = netpivot.Distances(x, y, kind), np.abs(x[:, None] - y), np.zeros((rows, columns))
        for gap in np.moveaxis(gaps, 2, 0):
            matrix = np.maximum(matrix, gap) if kind == "chebyshev" else matrix + gap ** (1 + ("euclid" in kind))
        matrix = np.sqrt(matrix) if kind == "euclidean" else matrix
        assert matrix == pytest.approx(cdist(x, y, kind))
    else:
        cost = np.where(rng.random((rows, columns)) < 0.2, sign * np.inf, rng.integers(0, 9, (rows, columns)) / 7)
        cost = cost.astype(kind)
        matrix = cost.astype(float)
    matrix = sign * matrix
    v = np.full(padded(columns), -np.inf)
    v[:columns] = np.where(rng.random(columns) < 0.1, -np.inf, rng.integers(0, 2, columns) / 7)
    u = np.round((matrix - v[:columns]).min(axis=1), 14)
    u[np.isinf(u) | (rng.random(rows) < 0.1)] = -np.inf
    return for_kernels(cost, sign), u, v, matrix


def expected_keys(u, v, matrix):
    rows, columns = matrix.shape
    reduced = (matrix - v[:columns]) - u[:, None]
    keys = (reduced.view(np.int64) & ~(2**32 - 1) | (scrambled(rows)[:, None] ^ scrambled(columns))).view(float)
    keys = np.pad(
        np.where(np.isinf(reduced), np.inf, keys), ((0, -rows % 4), (0, -columns % 8)), constant_values=np.inf
    )
    return keys[:rows].reshape(rows, -1, 8).min(axis=1).ravel(), keys.reshape(-1, 4, len(v)).min(axis=0).ravel()


def check_scans(kind, scan, shapes=SHAPES):
    for shape in shapes:
        costs, u, v, matrix = random_scan(kind, *shape)
        keys = Keys(np.full(8 * len(u), np.inf), np.full(4 * len(v), np.inf))
        scan(costs, matrix.shape, u, v, keys)
        assert all(map(np.array_equal, keys, expected_keys(u, v, matrix))), shape


def loaded(costs, shape):
    list((resident := pair_gpu.GpuPairs(costs, *shape)).load())
    return resident


def on_gpu(costs, shape, u, v, keys):
    *_, found = loaded(costs, shape).make_pass(KEYS, u, v)
    keys.of_rows[:], keys.of_columns[:] = np.split(found, [8 * len(u)])


def check_every_goal(cost, sign=1.0):
    """The GPU against the CPU, at the prices that the passes before have left."""
    costs, (rows, columns) = for_kernels(cost, sign), cost.shape
    there, here = loaded(costs, cost.shape), CpuPairs(costs, cost.shape, 1, lambda: None)
    u, v = np.where(np.arange(rows) == 3, -np.inf, np.inf), np.where(np.arange(padded(columns)) < columns, 0, -np.inf)
    keys = Keys(np.full(8 * rows, np.inf), np.full(4 * len(v), np.inf))
    for goal, results in ((ROW_PRICES, [u]), (COLUMN_PRICES, [v]), (KEYS, keys)):
        v[:columns] = np.inf if goal == COLUMN_PRICES else v[:columns]
        *_, found = there.make_pass(goal, u, v)
        here.prepare(goal, u, v, keys).make()
        assert np.array_equal(found, np.concatenate(results)), goal
        u += 0.0
        v += 0.0


def awkward_points():
    """Where float32 knows little of the distances."""
    x, y = np.random.default_rng(0).normal(size=(2, 70, 19))
    outlier = np.where(np.arange(70)[:, None] == 5, 1e9, x)
    yield from (
        (x, y),
        (x + 1e9, y + 1e9),
        (outlier, y),
        (1e40 * x, 1e40 * y),
        (1e-170 * x, 1e-170 * y),
        (0 * x, 0 * y),
    )
    yield np.sign(x) + 1e-8 * y, np.sign(x[:1]) + 1e-8 * x


@pytest.mark.parametrize("kind", KINDS)
def test_the_cpu_matches_numpy(kind):
    def on_cpu(costs, shape, u, v, keys):
        pair_scan.scan(costs, u, v, scrambled(len(v)).view(float), keys, 0, len(u))

    check_scans(kind, on_cpu, [*SHAPES, (5, 2 * pair_scan.TILE + 3, 2)])


@pytest.mark.parametrize("kind", KINDS)
def test_the_gpu_matches_numpy(device, kind):
    check_scans(kind, on_gpu)


@pytest.mark.parametrize("metric", METRICS[:4])
@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_the_float32_filter_loses_no_pair(device, metric, sign):
    for x, y in awkward_points():
        check_every_goal(netpivot.Distances(x, y, metric), sign)


def test_the_float32_filter_spares_most_pairs(fake):
    x, y = np.random.default_rng(0).normal(size=(2, 1024, 20))
    resident = loaded(for_kernels(netpivot.Distances(x, y), 1.0), (1024, 1024))
    rechecked = ctypes.c_longlong.in_dll(fake.library, "atomic_additions")
    rechecked.value = 0
    list(resident.make_pass(KEYS, np.zeros(1024), np.zeros(1024)))
    assert 8 * 1024 <= rechecked.value < 1024**2 / 12


@pytest.mark.parametrize("dtype", [np.float32, float])
def test_subnormal_costs_keep_their_values(device, dtype):
    check_every_goal((np.random.default_rng(0).normal(size=(40, 70)) * 1e-42).astype(dtype))


def test_long_passes_and_large_uploads_go_in_pieces(fake, monkeypatch):
    monkeypatch.setattr(pair_gpu, "PIECE_WORK", 6 * 2048 * 20)
    monkeypatch.setattr(pair_gpu, "PIECE_ENTRIES", 5000)
    x, y = np.random.default_rng(0).normal(size=(2, 300, 3))
    for cost in (netpivot.Distances(x, y[:200]), netpivot.Distances(x[:9], y), cdist(x, y[:70])):
        check_every_goal(cost)
    sizes = [sizes[1] for name, sizes, _ in fake.calls if name == "cupy.ndarray.set"]
    assert max(sizes) == 5000 and "cupy.asarray" not in {name for name, _, _ in fake.calls}
    fake.launches = 0
    plan = netpivot.assignment(netpivot.Distances(x[:100], np.tile(y, (30, 1))), device="gpu", time_limit=0)
    assert plan.status == "limit" and fake.launches <= 2  # with the probe's


@pytest.mark.parametrize("shape", [(1_000_000, 100), (100, 1_000_000), (3_000_000, 1), (50_000, 50_000)])
def test_every_shape_fills_the_device_and_covers_each_tile_once(fake, shape):
    resident = pair_gpu.GpuPairs(for_kernels(netpivot.Distances(*(np.zeros(n) for n in shape)), 1.0), *shape)
    covered, grids = np.zeros((-(-shape[0] // 32), -(-shape[1] // 64)), int), []
    for (across, down), (top, left) in resident._launches():
        covered[top // 32 : top // 32 + down, left // 64 : left // 64 + across] += 1
        grids.append((across * down, down))
    assert (covered == 1).all() and grids[0][0] > 10_000 and max(down for _, down in grids) < 2**16


@pytest.mark.parametrize("variant", pair_gpu.VARIANTS)
@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_nvrtc_compiles_every_variant(variant, architecture):
    assembly, binary = compile_with_nvrtc(pair_gpu.SOURCE.read_text(), variant, architecture)
    assert binary.startswith(b"\x7fELF") and "atom.global.min" in assembly and not re.search(r"\bfma\.", assembly)
    assert ".shared" in assembly if variant == "POINTS" else ".ftz" not in assembly


BUGS = {
    "no barrier before new points": ("cityblock", "__syncthreads();  // the last points", "//"),
    "no barrier after the points": ("cityblock", "__syncthreads();  // the points are in", ""),
    "no barrier after the list": ("euclidean", "__syncthreads();  // the list is complete", ""),
    "another order of rounding": ("float64", "[rows + column] - prices[row]", "[row] - prices[rows + column]"),
    "later axes are lost": ("sqeuclidean", "start += TILE_AXES", "start += 2 * TILE_AXES"),
    "ties go by the column alone": ("chebyshev", "(row * SCRAMBLE) ^ ", ""),
    "negative keys sort backwards": ("float32", "if (bits >= 0)", "if (true)"),
    "float32 is trusted": ("sqeuclidean", "fmax(low * apart - blur, 0.0)", "(low + high) / 2 * apart"),
    "only the rows' keys are rechecked": ("cityblock", " || bound <= peek(pass.for_column(row, column))", ""),
}


@pytest.mark.parametrize("bug", BUGS)
def test_a_deliberate_bug_is_caught(bug, fake, tmp_path, monkeypatch):
    kind, right, wrong = BUGS[bug]
    code = pair_gpu.SOURCE.read_text()
    assert code.count(right) == 1
    (tmp_path / "bug.cu").write_text(code.replace(right, wrong))
    monkeypatch.setattr(pair_gpu, "SOURCE", tmp_path / "bug.cu")
    with pytest.raises(AssertionError):
        check_scans(kind, on_gpu)


def costs():
    """Large enough for a coarser problem."""
    x, y = np.random.default_rng(0).integers(0, 30, (2, 130, 14))
    plane = netpivot.Distances(x[:, :2], y[:120, :2], "euclidean")
    return plane, cdist(x, y, "cityblock"), netpivot.Distances(x, y, "cosine")


def test_whole_solves_take_the_same_pivots(device):
    for cost in costs():
        on_cpu, there = (netpivot.assignment(cost, device=where, time_limit=99) for where in ("cpu", "gpu"))
        assert there.stats.device == "gpu" and there.stats.rounds == on_cpu.stats.rounds > 1
        assert there.stats.iterations == on_cpu.stats.iterations and np.array_equal(there.columns, on_cpu.columns)


def test_the_cpu_makes_no_pass_of_its_own_once_the_device_is_trusted(fake, monkeypatch):
    for cost in costs():
        first = netpivot.assignment(cost, device="gpu")
        with monkeypatch.context() as patch:
            patch.setattr(CpuPairs, "make_in_full", lambda *_: pytest.fail("the CPU made a pass"))
            again = netpivot.assignment(cost, device="gpu")
        assert again.stats.start == "coarse" and again.objective == first.objective


def test_a_large_first_round_is_checked_on_some_of_its_rows(fake, monkeypatch):
    real, rows_in, cost = CpuPairs.make_in_full, [], costs()[1][:100, :100]
    expected = netpivot.assignment(cost, time_limit=99)
    monkeypatch.setattr("netpivot.kernels.pair_scanner.CHECKED_PAIRS", 1000)
    monkeypatch.setattr(CpuPairs, "make_in_full", lambda *own: (rows_in.append(sum(own[2] > -np.inf)), real(*own)))
    plan = netpivot.assignment(cost, device="gpu")
    assert rows_in == [4, 4] and np.array_equal(plan.columns, expected.columns)


def test_a_pass_is_one_upload_one_launch_and_one_download(monkeypatch):
    with monkeypatch.context() as patch:
        cupy = FakeCupy(patch)
        kernel_costs, u, v, matrix = random_scan("euclidean", 9, 9, 2)
        resident = loaded(kernel_costs, matrix.shape)
        count = len(cupy.calls)
        list(resident.make_pass(KEYS, u, v))
    traffic = [name for name, _, _ in cupy.calls[count:] if "Stream" not in name]
    assert traffic == ["cupy.ndarray.set", "cupy.ndarray.fill", "cupy.RawKernel.__call__", "cupy.ndarray.get"]
    assert_calls_fit_cupy(cupy.calls)


class OnDevice:
    """As CuPy's arrays."""

    def __init__(self, array):
        self.get, self.__dlpack_device__ = array.copy, lambda: (2, 0)
        self.__cuda_array_interface__ = {"shape": array.shape, "typestr": array.dtype.str}


@pytest.mark.parametrize("dtype", [float, np.float32, int])
def test_a_matrix_that_is_on_the_device_is_not_uploaded(monkeypatch, dtype):
    matrix = costs()[1][:100, :100].astype(dtype)
    with monkeypatch.context() as patch:
        cupy = FakeCupy(patch)
        plan = netpivot.assignment(OnDevice(matrix), device="gpu")
    largest = max(sizes[1] for name, sizes, _ in cupy.calls if name == "cupy.ndarray.set")
    assert plan.objective == netpivot.assignment(matrix).objective and (largest == matrix.size) == (dtype is int)
    assert_calls_fit_cupy(cupy.calls)


def test_auto_falls_back_in_mid_solve(fake, hopeful):
    cost = costs()[0]
    expected = netpivot.assignment(cost, device="cpu")
    for fake.fail_at in (2, 3, 6, 9):
        fake.launches = 0
        plan = netpivot.assignment(cost)
        assert plan.stats.device == "cpu" and "Out of memory" in plan.stats.device_reason
        assert np.array_equal(plan.columns, expected.columns) and plan.stats.iterations == expected.stats.iterations
    fake.launches = 0
    with pytest.raises(netpivot.SolverError, match="mid-solve"):
        netpivot.assignment(cost, device="gpu")


def test_auto_gives_up_a_gpu_that_is_slower_than_the_cpu(fake, hopeful, monkeypatch):
    monkeypatch.setattr("netpivot.kernels.device.PATIENCE", 0.0)
    stats = netpivot.assignment(costs()[0]).stats
    assert stats.device == "cpu" and "slower" in stats.device_reason and fake.launches > 1


@pytest.mark.parametrize(
    ("rows", "columns", "dimensions", "is_taken"),
    [
        (10_000, 10_000, 128, True), (8_000, 8_000, 784, True), (2_000, 2_000, 784, False), (3_000, 3_000, 30, False),
        (20_000, 20_000, 2, False), (4_000, 4_000, 0, False), (300_000, 100, 2, False),
    ],
)  # fmt: skip
def test_auto_looks_for_a_gpu_only_where_passes_are_most_of_the_work(monkeypatch, rows, columns, dimensions, is_taken):
    class Probed(Exception):
        pass

    def probe():
        raise Probed

    monkeypatch.setattr("netpivot.kernels.device.probe", probe)
    monkeypatch.setattr("netpivot.kernels.device.has_started", lambda: False)
    monkeypatch.setattr("netpivot.kernels.device.usable_cores", lambda: 2)
    x, y = (np.random.default_rng(count).random((count, dimensions or 2)) for count in (rows, columns + 1))
    cost = netpivot.Distances(x, y[1:]) if dimensions else cdist(x, y[1:], "sqeuclidean")
    with pytest.raises(Probed) if is_taken else contextlib.nullcontext():
        assert netpivot.transport(np.full(rows, columns), np.full(columns, rows), cost).status == "optimal"
