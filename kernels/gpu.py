"""Finding a GPU through CuPy, its memory, and one sifting round on it. The round's kernel is in pricing.cu."""

import math
import sys
import threading
import time
import warnings
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np

from netpivot.kernels.arcs import Arcs, Array, GainArcs, Sets, WeightedArcs, WholeArcs
from netpivot.kernels.cpu import WARP

SOURCE = Path(__file__).with_name("pricing.cu")
VARIANTS = {WholeArcs: "WHOLE", GainArcs: "GAIN", WeightedArcs: "WEIGHT"}
MAX_THREADS = 256
RETRY_SECONDS = 30.0

# A local batch gives each worker a number, and they share the devices out by it. None means CuPy's current device.
gpu_slot: ContextVar[int | None] = ContextVar("gpu_slot", default=None)
_probes: dict[int | None, tuple[bool, str, float]] = {}
_has_allocated = threading.Event()  # since the memory was last released


def compile_options(variant: str) -> tuple[str, ...]:
    return ("--std=c++17", "--fmad=false", f"-D{variant}")


def probe() -> tuple[bool, str]:
    """Whether this thread's GPU works, with its name or the reason that it does not.

    A failure is remembered only for a while, since a device that is full or busy may come free.
    """
    slot = gpu_slot.get()
    works, reason, when = _probes.get(slot, (False, "", -math.inf))
    if works or time.monotonic() >= when + RETRY_SECONDS:
        works, reason = _try_device(slot, reason if works else None)
        _probes[slot] = works, reason, time.monotonic()
    return works, reason


def _try_device(slot: int | None, name: str | None) -> tuple[bool, str]:
    """Make it this thread's device. With a `name`, it has already had its trial."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # CuPy warns about a missing toolkit; the reason below says it better
            import cupy
    except Exception as error:
        missing = isinstance(error, ModuleNotFoundError)
        return False, "CuPy is not installed" if missing else f"CuPy does not load ({first_line(error)})"
    try:
        if slot is not None:
            cupy.cuda.runtime.setDevice(slot % max(1, cupy.cuda.runtime.getDeviceCount()))
        if name is None:
            # CuPy imports without a driver, and a driver can lack a compiler, so only a real round proves anything.
            name = str(cupy.cuda.runtime.getDeviceProperties(current_device())["name"].decode())
            node = np.zeros(1, np.uint32)
            arcs = WholeArcs(node, node, np.array([-1]), np.ones(1, np.int8), 0)
            GpuRound(arcs, None, 1, WARP).scan(np.array([0]))
    except Exception as error:
        return False, f"CuPy finds no usable GPU ({first_line(error)})"
    return True, name


def current_device() -> int:
    return int(sys.modules["cupy"].cuda.runtime.getDevice())


def has_started() -> bool:
    """Whether this thread's GPU has had its trial, and so is ready."""
    return _probes.get(gpu_slot.get(), (False,))[0]


def allocate(count: int, dtype: Any) -> Any:
    _has_allocated.set()
    return sys.modules["cupy"].empty(count, dtype)


def upload(array: Array, stream: Any) -> Any:
    """As a flat array. `cupy.asarray` would first copy all of it to pinned memory, and keep that in a pool."""
    there = allocate(array.size, array.dtype)
    there.set(array.ravel(), stream=stream)
    return there


def release_memory() -> None:
    """Hand back what CuPy's pools keep for reuse, which other processes could not otherwise have."""
    if _has_allocated.is_set():
        _has_allocated.clear()
        with suppress(Exception):  # a device that has failed has nothing to give
            sys.modules["cupy"].get_default_memory_pool().free_all_blocks()
            sys.modules["cupy"].get_default_pinned_memory_pool().free_all_blocks()


def first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0] or type(error).__name__


class GpuRound:
    """Keeps the arcs on the device. A scan is one upload, one launch and one download, all on one stream."""

    def __init__(self, arcs: Arcs, sets: Sets | None, nodes: int, segment: int) -> None:
        import cupy
        import cupyx

        self._arcs, self._sets, self._nodes, self._segment = arcs, sets, nodes, segment
        self._kernel = cupy.RawKernel(SOURCE.read_text(), "price", options=compile_options(VARIANTS[type(arcs)]))
        self._stream = cupy.cuda.Stream(non_blocking=True)
        self._known_state = self._current_state()
        self._blocks = -(-len(arcs.state) // segment) + (0 if sets is None else len(sets.state))
        self._most_changes = max(1024, self._blocks)
        unused = np.zeros(1)
        factor = getattr(arcs, "gain", getattr(arcs, "weight", unused))
        columns = (np.zeros(1, np.int64), np.zeros(1, np.uint32), unused, unused) if sets is None else sets[:4]
        with self._stream:
            resident = (arcs.tail, arcs.head, arcs.cost, factor, self._known_state, *columns)
            self._resident = [upload(array, self._stream) for array in resident]
            self._round = allocate(nodes + self._most_changes, np.int64)
            self._winners = allocate(self._blocks, np.int32)
        self._pinned_round = cupyx.empty_pinned(nodes + self._most_changes, np.int64)
        self._pinned_winners = cupyx.empty_pinned(self._blocks, np.int32)

    def _current_state(self) -> Array:
        return np.concatenate([self._arcs.state] + ([] if self._sets is None else [self._sets.state]))

    def scan(self, potential: Array) -> Array:
        """The same answer as `scan_on_cpu`."""
        if self._blocks == 0:
            return np.empty(0, np.int32)
        changes = self._pending_changes()
        length = self._nodes + len(changes)
        self._pinned_round[: self._nodes] = potential.view(np.int64)
        self._pinned_round[self._nodes : length] = changes
        self._round[:length].set(self._pinned_round[:length], stream=self._stream)
        threads = min(MAX_THREADS, -(-self._segment // WARP) * WARP)
        with self._stream:
            self._kernel((self._blocks,), (threads,), self._arguments(len(changes)))
        self._winners.get(stream=self._stream, out=self._pinned_winners)
        self._stream.synchronize()
        return self._pinned_winners.copy()

    def _pending_changes(self) -> Array:
        """The states that changed since the last scan, packed for the kernel."""
        state = self._current_state()
        changed = np.flatnonzero(state != self._known_state)
        self._known_state = state
        if len(changed) > self._most_changes:  # at 8 bytes a change, resending a byte for each arc is as cheap
            self._resident[4].set(state, stream=self._stream)
            changed = changed[:0]
        return 4 * changed + (state[changed] + 1)

    def _arguments(self, changed: int) -> tuple[Any, ...]:
        arcs = self._arcs
        multiplier = arcs.multiplier[0] if isinstance(arcs, WeightedArcs) else 0.0
        reals = (multiplier, getattr(arcs, "floor", 0.0), getattr(arcs, "relative", 0.0))
        counts = (getattr(arcs, "shift", 0), self._nodes, changed, len(arcs.state), self._segment)
        return (*self._resident, self._round, self._winners, *map(np.float64, reals), *map(np.int32, counts))
