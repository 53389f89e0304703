"""Where a solve's passes run: chooses the device, checks it against the CPU, and falls back when it fails."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from netpivot.kernels.arcs import Array
from netpivot.kernels.forecasts import LEAST_GAIN, Forecast
from netpivot.kernels.gpu import current_device, first_line, has_started, probe, release_memory
from netpivot.kernels.machine import usable_cores

NO_WORK = "this solve has no work that would repay a GPU"
PATIENCE = 3.0  # times the CPU's forecast, which is hopeful: under "auto", a GPU that takes longer is given up

# By device and kind of pass: whether its first round was the CPU's.
_agreed: dict[tuple[int, object], bool] = {}


class DeviceError(RuntimeError):
    """A GPU was demanded, and it is missing or has failed."""


class Device:
    """Where one solve's passes run and why, with their time and the number of its rounds."""

    def __init__(self, wanted: str, threads: int | None = None) -> None:
        self.wanted, self.threads = wanted, threads or usable_cores()
        self.name, self.reason = "cpu", "the CPU was asked for" if wanted == "cpu" else NO_WORK
        self.rounds, self.seconds = 0, 0.0
        self.residents: WeakKeyDictionary[object, Any] = WeakKeyDictionary()  # what each scanner keeps on the GPU
        self._is_settled = wanted == "cpu"
        if wanted == "gpu":
            self._start()

    def consider(self, forecast: Forecast) -> None:
        """Under "auto", start the GPU if this work repays that."""
        if not self._is_settled and forecast.gain(has_started()) >= LEAST_GAIN:
            self._start()

    def takes(self, forecast: Forecast) -> bool:
        """Whether this work goes to the GPU."""
        return self.name == "gpu" and (self.wanted == "gpu" or forecast.on_gpu < forecast.on_cpu)

    def has_checked(self, kind: object) -> bool:
        """Whether this kind has had its first round. If not, a caller spares the CPU by making that a small one."""
        with suppress(Exception):  # which the round will meet too
            return (current_device(), kind) in _agreed
        return False

    def on_gpu(
        self, kind: object, pieces: Iterator[Array | None], on_cpu: Callable[[], Array],
        pause: Callable[[], None] = lambda: None, cpu_seconds: float = math.inf,
    ) -> Array | None:  # fmt: skip
        """What `pieces` yields in the end, or None if the CPU must do it. Each kind's first round is done by both.

        Between pieces comes a `pause`, which may raise. `cpu_seconds` is the forecast for the CPU.
        """
        started, found = time.perf_counter(), None
        while True:
            try:
                if not _agreed.get(key := (current_device(), kind), True) or (found := next(pieces)) is not None:
                    break
            except Exception as error:  # CuPy's memory, driver, runtime and compiler errors share no base class
                self._abandon_gpu(f"the GPU failed in mid-solve ({first_line(error)})")
                return None
            pause()
        is_slow = key in _agreed and self.wanted == "auto" and time.perf_counter() - started > PATIENCE * cpu_seconds
        if found is not None and key not in _agreed:
            _agreed[key] = np.array_equal(found, on_cpu(), equal_nan=True)
        if not _agreed[key]:
            self._abandon_gpu("the GPU's first round differed from the CPU's")
            return None
        if is_slow:
            self._abandon_gpu("the GPU was slower than the CPU would be")
        return found

    def release(self) -> None:
        """At the end of a solve, however it ends."""
        if self.residents:
            self.residents.clear()
        release_memory()

    def _start(self) -> None:
        (works, self.reason), self._is_settled = probe(), True
        if works:
            self.name = "gpu"
        elif self.wanted == "gpu":
            raise DeviceError(f"device 'gpu' was asked for, but {self.reason}")

    def _abandon_gpu(self, reason: str) -> None:
        self.name, self.reason = "cpu", reason
        if self.wanted == "gpu":
            raise DeviceError(reason)
        logging.getLogger("netpivot").warning("netpivot: %s, so the CPU takes over", reason)
