"""The most that a GPU could gain: solves that go the GPU's way, with a device that takes no time.

All that the host does for the device is done and timed, except the copying itself. The CPU supplies the device's
results outside the clock. So these are bounds, and no timing of any GPU.
"""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy.spatial.distance import cdist

import netpivot
from benchmarks.common import heading, row
from benchmarks.shapes.clouds import clouds
from netpivot.kernels import device
from netpivot.kernels.forecasts import Forecast


class _Meter:
    """What crosses the bus, and the time of the work that stands in for the device's."""

    def __init__(self) -> None:
        self.up = self.down = 0
        self.excused = 0.0


class _IdleArray:
    """An array on the device, which only counts the bytes that pass."""

    def __init__(self, meter: _Meter) -> None:
        self._meter = meter

    def __getitem__(self, part: slice) -> "_IdleArray":
        return self

    def fill(self, value: float) -> None:
        pass

    def set(self, source: Any, stream: object) -> None:
        self._meter.up += source.nbytes

    def get(self, stream: object, out: Any) -> None:
        self._meter.down += out.nbytes


class _IdleStream(nullcontext[None]):
    def __init__(self, non_blocking: bool) -> None:
        super().__init__()

    def synchronize(self) -> None:
        pass


@contextmanager
def _idle_device(has_started: bool, is_forced: bool) -> Iterator[_Meter]:
    """If it `is_forced`, "auto" gives it all the work that it ever could, and still takes the CPU's route."""
    meter, checked = _Meter(), set()

    def on_gpu(_: object, kind: object, pieces: Iterator[Any], on_cpu: Callable[[], Any], *more: object) -> Any:
        list(pieces)
        checked.add(kind)
        started, found = time.perf_counter(), on_cpu()
        meter.excused += time.perf_counter() - started
        return found

    cupy = SimpleNamespace(
        RawKernel=lambda *_, **__: lambda *_: None,
        empty=lambda *_: _IdleArray(meter),
        cuda=SimpleNamespace(Stream=_IdleStream),
    )
    with (
        patch.dict(sys.modules, cupy=cupy, cupyx=SimpleNamespace(empty_pinned=np.empty)),
        patch.multiple(device, probe=lambda: (True, "idle"), has_started=lambda: has_started),
        patch.multiple(device.Device, on_gpu=on_gpu, has_checked=lambda _, kind: kind in checked),
        patch.object(Forecast, "gain", lambda *_: math.inf) if is_forced else nullcontext(),
        patch.object(device.Device, "takes", lambda *_: True) if is_forced else nullcontext(),
    ):
        yield meter


def _measure(
    solve: Callable[..., Any], where: str, has_started: bool = True, is_forced: bool = False
) -> tuple[float, _Meter]:
    with _idle_device(has_started, is_forced) as meter:
        started = time.perf_counter()
        assert solve(device=where).status == "optimal"
        return time.perf_counter() - started - meter.excused, meter


def _instances() -> Iterator[tuple[str, Callable[..., Any]]]:
    for count, dimensions, metric in [
        (10_000, 128, "sqeuclidean"), (6_000, 784, "cosine"), (2_000, 784, "sqeuclidean"), (20_000, 16, "euclidean"),
        (20_000, 2, "cityblock"), (40_000, 2, "sqeuclidean"),
    ]:  # fmt: skip
        a, b, x, y = clouds(count, dimensions)
        solve = partial(netpivot.transport, a, b, netpivot.Distances(x, y, metric))
        yield f"{count:,} points in {dimensions} dimensions, {metric}", solve
    a, b, x, y = clouds(10_000)
    yield "A matrix of 10,000 by 10,000", partial(netpivot.transport, a, b, cdist(x, y, "sqeuclidean"))
    network, pairs = netpivot.generate("netgen-gain:19a"), np.arange(200) // 2
    equal_set, dear = np.full(network.num_arcs, -1), np.flatnonzero(network.cost > np.median(network.cost))
    equal_set[np.random.default_rng(0).choice(dear, len(pairs), replace=False)] = pairs
    yield "PDHG: netgen-gain:19a with 100 equal pairs", partial(netpivot.solve, network.replace(equal_set=equal_set))


def gpu_bounds() -> None:
    heading("Instance", "CPU (s)", "`auto` takes a GPU", "Bound on the gain", "Up (MB)", "Down (MB)")
    for label, solve in _instances():
        on_cpu = min(_measure(solve, "cpu")[0] for _ in range(2))
        choice = "no"
        for has_started, words in ((True, "if it is started"), (False, "yes")):
            if not _measure(solve, "auto", has_started)[1].up:
                break
            choice = words
        seconds, meter = min((_measure(solve, "auto", True, choice == "no") for _ in range(2)), key=lambda own: own[0])
        row(label, on_cpu, choice, on_cpu / seconds, meter.up / 1e6, meter.down / 1e6)
