"""Passes over all pairs on a GPU, through CuPy. The kernel is in pairs.cu."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from netpivot.kernels.arcs import Array
from netpivot.kernels.gpu import allocate, compile_options, upload
from netpivot.kernels.lanes import LANES
from netpivot.kernels.pairs import (
    CHEBYSHEV,
    CITYBLOCK,
    CLASSES,
    KEYS,
    ROW_PRICES,
    Costs,
    Matrix,
    Points,
    column_points,
    padded,
)
from netpivot.kernels.tiles import UNDERFLOW

SOURCE = Path(__file__).with_name("pairs.cu")
VARIANTS = ("POINTS", "FLOAT64", "FLOAT32")
THREADS, TILE_ROWS, TILE_COLUMNS = 256, 32, 64  # as in the kernel
PIECE_WORK = 1 << 31  # axes of pairs in a launch: under a tenth of a second, even if all of them need float64
PAIR_WORK = 17  # what a pair takes beside its axes. With less, a launch could exceed the grid's 65,535 rows
PIECE_ENTRIES = 1 << 25  # of a matrix, in one upload
FLOAT32_ERROR = 2.0**-23  # twice the most that one rounding changes a number by


class GpuPairs:
    """Keeps the matrix or the points on the device. A pass is one upload, some launches and one download.

    Its generators yield None after each piece of work, when the device is idle.
    """

    def __init__(self, costs: Costs, rows: int, columns: int) -> None:
        import cupy
        import cupyx

        self._costs, self._rows, self._columns, width = costs, rows, columns, padded(columns)
        variant = costs.values.dtype.name.upper() if isinstance(costs, Matrix) else "POINTS"
        self._kernel = cupy.RawKernel(SOURCE.read_text(), "price", options=compile_options(variant))
        self._stream = cupy.cuda.Stream(non_blocking=True)
        self._pinned_prices = cupyx.empty_pinned(rows + width, np.float64)
        self._pinned_keys = cupyx.empty_pinned(LANES * rows + CLASSES * width, np.float64)
        with self._stream:
            self._prices = allocate(len(self._pinned_prices), np.float64)
            self._keys = allocate(len(self._pinned_keys), np.float64)

    def load(self, resident: Any = None) -> Iterator[None]:
        """A matrix that is `resident` on the device is used where it is."""
        import cupy

        costs, stream = self._costs, self._stream
        if isinstance(costs, Points):
            rough, *errors = _in_float32(costs, self._columns)
            with stream:
                arrays = [upload(own, stream) for own in (costs.x, costs.y, rough)]
            length, metric = costs.x.shape[1], costs.metric
        else:
            values, errors, length, metric = costs.values.ravel(), [0.0] * 3, costs.values.shape[1], 0
            with stream:
                there = allocate(len(values), values.dtype) if resident is None else cupy.asarray(resident, order="C")
                arrays = [there, allocate(1, np.float64), allocate(1, np.float32)]
            for first in range(0, len(values) if resident is None else 0, PIECE_ENTRIES):
                there[first : first + PIECE_ENTRIES].set(values[first : first + PIECE_ENTRIES], stream=stream)
                yield None
        self._arguments = (
            *arrays, self._prices, self._keys, *map(np.float64, (costs.factor, *errors)),
            *map(np.int32, (self._rows, self._columns, length, metric)),
        )  # fmt: skip

    def make_pass(self, goal: int, row_price: Array, column_price: Array) -> Iterator[Array | None]:
        """Lastly the rows' keys and the columns', or one side's prices, in a buffer that the next pass overwrites."""
        stream = self._stream
        np.concatenate([row_price, column_price], out=self._pinned_prices)
        self._prices.set(self._pinned_prices, stream=stream)
        if goal == KEYS:
            with stream:
                self._keys.fill(math.inf)
        for index, (grid, corner) in enumerate(self._launches()):
            if index:
                stream.synchronize()
                yield None
            with stream:
                self._kernel(grid, (THREADS,), (*self._arguments, *map(np.int32, (goal, *corner))))
        side = slice(self._rows) if goal == ROW_PRICES else slice(self._rows, None)
        there, here = (
            (self._keys, self._pinned_keys) if goal == KEYS else (self._prices[side], self._pinned_prices[side])
        )
        there.get(stream=stream, out=here)
        stream.synchronize()
        yield here

    def _launches(self) -> Iterator[tuple[tuple[int, int], tuple[int, int]]]:
        """Each one's grid of tiles, across and down, and its first row and column. They are as square as can be."""
        axes = self._costs.x.shape[1] if isinstance(self._costs, Points) else 0
        most = max(1, PIECE_WORK // (TILE_ROWS * TILE_COLUMNS * (PAIR_WORK + axes)))
        height, width = -(-self._rows // TILE_ROWS), -(-self._columns // TILE_COLUMNS)
        down = min(height, max(math.isqrt(most), most // width))
        across = min(width, most // down)
        for top, left in itertools.product(range(0, height, down), range(0, width, across)):
            yield (min(across, width - left), min(down, height - top)), (top * TILE_ROWS, left * TILE_COLUMNS)


def _in_float32(costs: Points, columns: int) -> tuple[Array, float, float, float]:
    """The rows' points and then the columns', centred and scaled. Also three numbers, `low`, `high` and `blur`.

    If two of these points are `length` apart in float32, the true ones are from `low * length - blur` to
    `high * length + blur` apart. The blur is for the points' rounding, and it far exceeds whatever is flushed to zero.
    """
    points = np.concatenate([costs.x, column_points(costs, columns)])
    points -= points.mean(axis=0)
    unit = max(float(points.max()), -float(points.min()), UNDERFLOW)
    points /= unit
    norm = {CITYBLOCK: 1, CHEBYSHEV: np.inf}.get(costs.metric, 2)
    radius = max(1.0, float(np.linalg.norm(points, norm, axis=1).max()))
    error = math.expm1((points.shape[1] + 4) * FLOAT32_ERROR)
    blur = 2 * radius * FLOAT32_ERROR * unit + UNDERFLOW
    return points.astype(np.float32), unit * (1 - error), unit * (1 + error), blur
