"""The one interface to sifting rounds over stored arcs, on either device.

They go to a GPU only if it was demanded. To upload the arcs and find the states that changed takes the host as long as
the scans themselves.
"""

import time
from collections.abc import Iterator
from functools import partial

from netpivot.kernels.arcs import MAX_RANGE, Arcs, Array, Sets
from netpivot.kernels.cpu import scan_on_cpu
from netpivot.kernels.device import Device
from netpivot.kernels.gpu import GpuRound
from netpivot.kernels.jit import seconds_compiling


class Scanner:
    """Prices every arc and set. Between scans, callers may change the states and the multiplier in place."""

    def __init__(self, device: Device, arcs: Arcs, segment: int, sets: Sets | None = None) -> None:
        self._device, self._arcs, self._sets = device, arcs, sets
        self.segment = max(1, min(segment, MAX_RANGE))

    def scan(self, potential: Array) -> Array:
        """The best eligible arc of each segment, in order, and then the eligible sets, numbered after the arcs."""
        device, started = self._device, time.perf_counter() - seconds_compiling()
        on_cpu = partial(scan_on_cpu, self._arcs, self._sets, potential, self.segment, device.threads)
        kind = type(self._arcs), self._sets is None
        winners = device.on_gpu(kind, self._scan_on_gpu(potential), on_cpu) if device.wanted == "gpu" else None
        winners = on_cpu() if winners is None else winners
        device.rounds += 1
        device.seconds += time.perf_counter() - seconds_compiling() - started
        return winners[winners >= 0]

    def _scan_on_gpu(self, potential: Array) -> Iterator[Array]:
        if self not in (residents := self._device.residents):
            residents[self] = GpuRound(self._arcs, self._sets, len(potential), self.segment)
        yield residents[self].scan(potential)
