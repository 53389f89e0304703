"""The one interface to passes over all pairs: shares them among threads, or sends the scans to a GPU."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np

from netpivot.kernels import pair_scan
from netpivot.kernels.arcs import Array
from netpivot.kernels.jit import seconds_compiling
from netpivot.kernels.pair_gpu import GpuPairs
from netpivot.kernels.pairs import Costs, Keys, Matrix, padded
from netpivot.kernels.scanner import Device

PAIRS_PER_THREAD = 1 << 18  # less work than this does not repay waking a thread
PAIRS_BETWEEN_PAUSES = 1 << 26


class PairScanner:
    """`pause` is called some ten times a second during a long pass, and may raise."""

    def __init__(self, device: Device, costs: Costs, shape: tuple[int, int], pause: Callable[[], None]) -> None:
        self.costs, self._device, self._shape, self._pause = costs, device, shape, pause
        work = shape[0] * shape[1] * (1 if isinstance(costs, Matrix) else (costs.x.shape[1] + 1) // 2)
        self._threads = max(1, min(device.threads, work // PAIRS_PER_THREAD, shape[0]))
        parts = self._threads * (1 + work // (self._threads * PAIRS_BETWEEN_PAUSES))
        self._ranges = list(pairwise(shape[0] * part // parts for part in range(parts + 1)))
        self._helpers = ThreadPoolExecutor(self._threads - 1) if self._threads > 1 else None  # ends when collected
        self._gpu: GpuPairs | None = None

    def _share(self, task: Callable[[int, int, int], Any]) -> list[Any]:
        """Call `task(thread, first, last)` for ranges that cover the rows."""
        results, started = [], time.perf_counter() - seconds_compiling()
        task(0, 0, 0)  # any compiling is done here, where the clock knows of it
        for start in range(0, len(self._ranges), self._threads):
            own, *others = self._ranges[start : start + self._threads]
            futures = [self._helpers.submit(task, k, *rows) for k, rows in enumerate(others, 1) if self._helpers]
            results += [task(0, *own), *(future.result() for future in futures)]
            self._pause()
        self._device.seconds += time.perf_counter() - seconds_compiling() - started
        return results

    def scan(self, row_price: Array, column_price: Array, tags: Array, keys: Keys) -> None:
        """The keys must come as infinity."""
        device, costs, started = self._device, self.costs, time.perf_counter() - seconds_compiling()
        before, kind = device.seconds, costs.values.dtype if isinstance(costs, Matrix) else costs.metric

        def on_gpu() -> Array:
            self._gpu = self._gpu or GpuPairs(costs, *self._shape)
            return self._gpu.scan(row_price, column_price)

        def on_cpu() -> None:
            copies = [keys, *(Keys(keys.of_rows, keys.of_columns.copy()) for _ in range(1, self._threads))]
            self._share(lambda k, *rows: pair_scan.scan(costs, row_price, column_price, tags, copies[k], *rows))
            for copy in copies[1:]:
                np.minimum(keys.of_columns, copy.of_columns, out=keys.of_columns)

        def expected() -> Array:
            on_cpu()
            return np.concatenate(keys)

        if (found := device.on_gpu(str(kind), on_gpu, expected)) is None:
            self._gpu = None
            on_cpu()
        else:
            keys.of_rows[:], keys.of_columns[:] = np.split(found, [len(keys.of_rows)])
        device.rounds, device.seconds = device.rounds + 1, before + time.perf_counter() - seconds_compiling() - started

    def lower_rows(self, row_price: Array, column_price: Array) -> None:
        self._share(lambda _, *rows: pair_scan.lower_rows(self.costs, row_price, column_price, *rows))

    def lower_columns(self, row_price: Array, column_price: Array) -> None:
        copies = [column_price, *(column_price.copy() for _ in range(1, self._threads))]
        self._share(lambda k, *rows: pair_scan.lower_columns(self.costs, row_price, copies[k], *rows))
        for copy in copies[1:]:
            np.minimum(column_price, copy, out=column_price)

    def survey(self, limit: float) -> Array | None:
        """Each row's lowest cost in a matrix. None unless all are smaller in size than the limit, or plus infinity."""
        costs, lowest = self.costs, np.empty(self._shape[0])
        assert isinstance(costs, Matrix)
        return lowest if all(self._share(lambda _, *rows: pair_scan.survey(costs, limit, lowest, *rows))) else None

    def written_out(self) -> Matrix:
        matrix = np.empty((self._shape[0], padded(self._shape[1])))
        self._share(lambda _, *rows: pair_scan.write_out(self.costs, matrix, *rows))
        matrix.flags.writeable = False
        return Matrix(matrix, 1.0)
