"""What a piece of work would take on each device, for deciding whether a GPU repays its start.

The errors are meant to favour the CPU. Its rates are somewhat better than those measured on a core with AVX-512. The
GPU's are not measured: they are worked out for a modest card, with 200 GB/s of memory, 10^11 operations a second in
float64 and 2 * 10^12 in float32. All are in seconds.
"""

from typing import NamedTuple

from netpivot.kernels.pairs import Costs, Matrix

LEAST_GAIN = 1.25  # for the whole solve, as a margin for the model's errors
START = 2.0  # to import CuPy, make a context and compile the kernels
RESTART = 0.05  # to load them and take memory, in a process that has started the GPU before
LAUNCH = 1e-5
ROUND_TRIP = 2e-4  # for an upload, a download and the Python round them
BYTE = 2e-10  # across the bus, from memory that is not pinned

# Transport. A distance takes the time of a pair, plus that of an axis for each dimension.
CPU_PAIR = 3.5e-10
CPU_AXIS = 1e-10
GPU_STORED_PAIR = 1e-10
GPU_PAIR = 3e-10
GPU_AXIS = 3e-12
HOST_NODE = 2e-5  # the pivots, for each row and column
HOST_AXIS = 1e-7  # and for each of their dimensions, the costs of the pairs that the pivots use
KEY_BYTES = 60  # cross the bus in a pass, for each row and column

# PDHG, for each entry of the matrix and each node.
CPU_STEP = 1.3e-9  # at sizes that outgrow the cache, which are the only ones that could repay a GPU
GPU_STEP = 3e-10
GPU_CHAIN = 5e-8  # for each entry of the longest sum, which one thread adds up in the CPU's order
HOST_EPOCH = 1e-7  # the restart and the scan, on either device
HOST_LAYOUT = 1e-8  # listing the entries by node, which only the GPU needs
ENTRY_BYTES = 28  # cross the bus in an epoch


class Forecast(NamedTuple):
    on_cpu: float
    on_gpu: float  # with the transfers, and what the host does only for the GPU's sake
    on_host: float  # the rest of the solve

    def gain(self, has_started: bool) -> float:
        return (self.on_host + self.on_cpu) / (self.on_host + self.on_gpu + (RESTART if has_started else START))


def for_pairs(costs: Costs, shape: tuple[int, int], passes: int, on_cpu: float, is_resident: bool) -> Forecast:
    """`on_cpu` is the time of all the passes there."""
    nodes, pairs = sum(shape), shape[0] * shape[1]
    if isinstance(costs, Matrix):
        axes, pair, size = 0, GPU_STORED_PAIR, costs.values.nbytes
    else:
        axes, pair, size = costs.x.shape[1], GPU_PAIR + GPU_AXIS * costs.x.shape[1], 12 * nodes * costs.x.shape[1]
    on_gpu = passes * (ROUND_TRIP + KEY_BYTES * nodes * BYTE + pairs * pair) + (0 if is_resident else size * BYTE)
    return Forecast(on_cpu, on_gpu, nodes * (HOST_NODE + axes * HOST_AXIS))


def pair_seconds(costs: Costs) -> float:
    """On one core."""
    return CPU_PAIR + (0 if isinstance(costs, Matrix) else CPU_AXIS * costs.x.shape[1])


def for_pdhg(size: int, longest: int, epochs: int, steps: int) -> Forecast:
    """`size` counts the entries and nodes, `longest` is the most in a row or column, and `steps` make an epoch."""
    step = 2 * LAUNCH + max(size * GPU_STEP, longest * GPU_CHAIN)
    on_gpu = ROUND_TRIP + size * (HOST_LAYOUT + ENTRY_BYTES * BYTE) + steps * step
    return Forecast(epochs * steps * size * CPU_STEP, epochs * on_gpu, epochs * size * HOST_EPOCH)
