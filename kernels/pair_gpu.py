"""A scan of all pairs on a GPU, through CuPy. The kernel is in pairs.cu."""

from pathlib import Path

import numpy as np

from netpivot.kernels.arcs import Array
from netpivot.kernels.gpu import compile_options
from netpivot.kernels.lanes import LANES
from netpivot.kernels.pairs import CLASSES, Costs, Matrix, padded

SOURCE = Path(__file__).with_name("pairs.cu")
VARIANTS = ("POINTS", "FLOAT64", "FLOAT32")
THREADS, TILE_ROWS, TILE_COLUMNS = 256, 32, 64  # as in the kernel


class GpuPairs:
    """Keeps the matrix or the points on the device. A scan is one upload, one launch and one download."""

    def __init__(self, costs: Costs, rows: int, columns: int) -> None:
        import cupy
        import cupyx

        width = padded(columns)
        if isinstance(costs, Matrix):
            variant, resident = costs.values.dtype.name.upper(), (costs.values, np.zeros(1))
            length, metric = costs.values.shape[1], 0
        else:
            variant, resident, length, metric = "POINTS", (costs.x, costs.y), costs.x.shape[1], costs.metric
        self._kernel = cupy.RawKernel(SOURCE.read_text(), "price", options=compile_options(variant))
        self._stream = cupy.cuda.Stream(non_blocking=True)
        self._blocks = -(-rows // TILE_ROWS) + -(-width // TILE_COLUMNS)
        self._pinned_prices = cupyx.empty_pinned(rows + width, np.float64)
        self._pinned_keys = cupyx.empty_pinned(LANES * rows + CLASSES * width, np.float64)
        with self._stream:
            self._prices, self._keys = (
                cupy.empty(len(own), np.float64) for own in (self._pinned_prices, self._pinned_keys)
            )
            self._arguments = (
                *map(cupy.asarray, resident), self._prices, self._keys, np.float64(costs.factor),
                *map(np.int32, (rows, columns, length, metric)),
            )  # fmt: skip

    def scan(self, row_price: Array, column_price: Array) -> Array:
        """The rows' keys and then the columns', in a buffer that the next scan overwrites."""
        np.concatenate([row_price, column_price], out=self._pinned_prices)
        self._prices.set(self._pinned_prices, stream=self._stream)
        with self._stream:
            self._kernel((self._blocks,), (THREADS,), self._arguments)
        self._keys.get(stream=self._stream, out=self._pinned_keys)
        self._stream.synchronize()
        return self._pinned_keys
