"""What this process lets a solve use: threads, a GPU, and the interpreter in place of the compiler."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

from netpivot.kernels.gpu import gpu_slot, probe, release_memory
from netpivot.kernels.jit import INTERPRETED_SECONDS, interpreting
from netpivot.kernels.machine import usable_cores

_AS_USUAL = nullcontext()
_kinds_solved: set[str] = set()

# A batch sets this to 1, since its workers already fill the machine. None means every core.
scan_threads: ContextVar[int | None] = ContextVar("scan_threads", default=None)


@contextmanager
def as_batch_worker(slot: int | None) -> Iterator[None]:
    """Solves inside keep to one thread and to the GPU of this slot, and leave none of its memory taken."""
    threads, gpu = scan_threads.set(1), gpu_slot.set(slot)
    try:
        yield
    finally:
        release_memory()
        scan_threads.reset(threads)
        gpu_slot.reset(gpu)


def without_waiting(kind: str, is_small: bool) -> AbstractContextManager[None]:
    """A process's first solve of each kind, if it is small, runs as Python and does not wait for the compiler.

    A second one suggests that more will come, and is compiled. So is every solve of a batch, whose times are reported.
    """
    if kind in _kinds_solved:
        return _AS_USUAL
    _kinds_solved.add(kind)
    return interpreting(INTERPRETED_SECONDS) if is_small and scan_threads.get() is None else _AS_USUAL


def gpu_status() -> tuple[bool, str]:
    """Whether this process has a GPU that works, with its name or the reason that it has none."""
    return probe()


def core_count() -> int:
    return usable_cores()
