"""The one interface to passes over all pairs. Each goes to the device that is forecast to make it sooner."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from netpivot.kernels.arcs import Array
from netpivot.kernels.device import Device
from netpivot.kernels.forecasts import Forecast, for_pairs
from netpivot.kernels.jit import seconds_compiling
from netpivot.kernels.pair_cpu import CpuPairs, suits_tiles
from netpivot.kernels.pair_gpu import GpuPairs
from netpivot.kernels.pairs import COLUMN_PRICES, KEYS, ROW_PRICES, Costs, Keys, Matrix

CHECKED_PAIRS = 1 << 22  # a first round with more is made on some of the rows, since the CPU must make it too
CHECKED_STRIDE = 33  # between those rows: odd, so that they fall in every class
_NO_KEYS = Keys(np.empty(0), np.empty(0))


class PairScanner:
    """`pause` is called some ten times a second during a long pass, and may raise.

    `resident` is the matrix as an array that is on a GPU already.
    """

    def __init__(
        self, device: Device, costs: Costs, shape: tuple[int, int], pause: Callable[[], None], resident: Any = None
    ) -> None:
        self.costs, self._device, self._shape, self._pause, self._resident = costs, device, shape, pause, resident
        self._cpu = CpuPairs(costs, shape, device.threads, pause)
        self._passes = 1
        self._may_start_gpu = False
        self.pairs_scanned = 0  # by the CPU's reckoning of the last pass, so that it is the same on either device

    @property
    def lookups(self) -> Costs:
        """The same costs, in the form that is the fastest to look up at present."""
        return self._cpu.costs if self._device.name == "cpu" else self.costs

    def expect(self, passes: int, may_start_gpu: bool) -> None:
        """About so many passes will come. What tiles save of them is known only when they do."""
        self._passes, self._may_start_gpu = passes, may_start_gpu
        self._cpu.keep_distances()
        if may_start_gpu and not suits_tiles(self.costs, self._shape):
            self._device.consider(self._forecast(self._cpu.seconds_for(math.prod(self._shape))))

    def scan(self, row_price: Array, column_price: Array, keys: Keys) -> None:
        """The keys must come as infinity."""
        self._make_pass(KEYS, row_price, column_price, keys)

    def lower_rows(self, row_price: Array, column_price: Array) -> None:
        self._make_pass(ROW_PRICES, row_price, column_price, _NO_KEYS)
        row_price += 0.0  # which of two zeros is the least depends on the order, and its sign would show in the keys

    def lower_columns(self, row_price: Array, column_price: Array) -> None:
        self._make_pass(COLUMN_PRICES, row_price, column_price, _NO_KEYS)
        column_price += 0.0

    def survey(self, limit: float) -> Array | None:
        """See `CpuPairs.survey`."""
        with self._timed():
            return self._cpu.survey(limit)

    def _make_pass(self, goal: int, row_price: Array, column_price: Array, keys: Keys) -> None:
        device, given = self._device, (goal, row_price, column_price, keys)
        with self._timed():
            self.pairs_scanned, make = self._cpu.prepare(*given)
            seconds = self._cpu.seconds_for(self.pairs_scanned)
            forecast, self._passes = self._forecast(seconds), max(self._passes - 1, 1)
            if self._may_start_gpu:
                device.consider(forecast)
            if (
                device.takes(forecast)
                and self.pairs_scanned > CHECKED_PAIRS
                and not device.has_checked(self._kind(goal))
            ):
                some = np.where(np.arange(len(row_price)) % CHECKED_STRIDE, -math.inf, row_price)
                self._on_gpu(goal, some, column_price.copy(), Keys(*map(np.copy, keys)), math.inf)
            if not (device.takes(forecast) and self._on_gpu(*given, seconds)):
                make()

    def _on_gpu(self, goal: int, row_price: Array, column_price: Array, keys: Keys, cpu_seconds: float) -> bool:
        """Whether the GPU has made the pass."""
        results: tuple[Array, ...] = keys if goal == KEYS else (row_price if goal == ROW_PRICES else column_price,)

        def on_cpu() -> Array:
            self._cpu.make_in_full(goal, row_price, column_price, keys)
            return np.concatenate(results)

        cpu_seconds = cpu_seconds if self in self._device.residents else math.inf  # the first pass uploads the costs
        pieces = self._pieces(goal, row_price, column_price)
        if (found := self._device.on_gpu(self._kind(goal), pieces, on_cpu, self._pause, cpu_seconds)) is None:
            return False
        for result, own in zip(results, np.split(found, [len(results[0])]), strict=False):
            result[:] = own
        return True

    def _kind(self, goal: int) -> tuple[int, str]:
        return goal, str(self.costs.values.dtype if isinstance(self.costs, Matrix) else self.costs.metric)

    def _pieces(self, goal: int, row_price: Array, column_price: Array) -> Iterator[Array | None]:
        if (gpu := self._device.residents.get(self)) is None:
            gpu = GpuPairs(self.costs, *self._shape)
            yield from gpu.load(self._resident)
            self._device.residents[self] = gpu
        yield from gpu.make_pass(goal, row_price, column_price)

    def _forecast(self, seconds: float) -> Forecast:
        is_resident = self._resident is not None or self in self._device.residents
        return for_pairs(self.costs, self._shape, self._passes, self._passes * seconds, is_resident)

    @contextmanager
    def _timed(self) -> Iterator[None]:
        started = time.perf_counter() - seconds_compiling()
        yield
        self._device.seconds += time.perf_counter() - seconds_compiling() - started
