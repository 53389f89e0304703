"""What steers a solve: its options, its clock, and the contract that each simplex method fulfils."""

from __future__ import annotations

import itertools
import numbers
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from netpivot.engine.solution import Status
from netpivot.instances.arrays import Array
from netpivot.instances.errors import InputError, require_choice
from netpivot.kernels.gpu import gpu_slot, probe, release_memory
from netpivot.kernels.jit import seconds_compiling
from netpivot.kernels.machine import usable_cores
from netpivot.kernels.scanner import GPU_MIN_ARCS, Device

METHODS = ("auto", "primal", "dual")
STARTS = ("auto", "simplex", "max-flow", "shortest-paths", "windows", "cost-scaling", "transport")
PIVOTS = ("auto", "single", "double")
PRICINGS = ("auto", "block", "dantzig", "candidate", "first", "sifting")
DEVICES = ("auto", "cpu", "gpu")

# Compiled loops return to Python after this many arcs priced and nodes visited: some tens of milliseconds.
WORK_BETWEEN_CHECKS = 20_000_000
SECONDS_BETWEEN_REPORTS = 0.1
# A pivot loop returns one of these, or else the entering column of a direction that nothing blocks.
OPTIMAL, PAUSED = -1, -2

INTERPRETED_NODES, INTERPRETED_ARCS = 500, 2500
_solves = itertools.count()

# A batch sets this to 1, since its workers already fill the machine. None means every core.
scan_threads: ContextVar[int | None] = ContextVar("scan_threads", default=None)


def wants_gpu(options: Mapping[str, Any], arcs: int, is_transport: bool) -> bool:
    """Whether a solve with these options would scan on a GPU."""
    if (device := options.get("device", "auto")) != "auto" or arcs < GPU_MIN_ARCS:
        return device == "gpu"
    if is_transport or options.get("pricing") == "sifting":
        return True
    if options.get("pricing", "auto") != "auto" or options.get("method") == "dual":
        return False
    return options.get("start", "auto") in ("auto", "simplex", "transport")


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


def is_first_small_solve(nodes: int, arcs: int, options: Options) -> bool:
    """Such a solve does not wait for the compiler. A second one suggests that more will come.

    Where a solve's time counts, under a limit or in a batch, it is always compiled.
    """
    is_first, is_timed = next(_solves) == 0, options.time_limit is not None or scan_threads.get() is not None
    is_small = nodes < INTERPRETED_NODES and arcs <= INTERPRETED_ARCS
    return is_first and is_small and not is_timed and options.method == options.start == "auto"


def gpu_status() -> tuple[bool, str]:
    """Whether this process has a GPU that works, with its name or the reason that it has none."""
    return probe()


def core_count() -> int:
    return usable_cores()


@dataclass(frozen=True)
class Options:
    pivot: str = "auto"
    pricing: str = "auto"
    device: str = "auto"
    block_size: int | None = None
    time_limit: float | None = None
    method: str = "auto"
    start: str = "auto"

    def __post_init__(self) -> None:
        require_choice("method", self.method, METHODS)
        require_choice("start", self.start, STARTS)
        require_choice("pivot", self.pivot, PIVOTS)
        require_choice("pricing", self.pricing, PRICINGS)
        require_choice("device", self.device, DEVICES)
        size, limit = self.block_size, self.time_limit
        if size is not None and not (isinstance(size, numbers.Integral) and size >= 1):
            raise InputError(f"block_size must be a whole number of at least 1, not {size!r}")
        if limit is not None and not (isinstance(limit, numbers.Real) and limit >= 0):
            raise InputError(f"time_limit must be a number of seconds, at least 0, not {limit!r}")
        if self.device == "gpu" and self.pricing not in ("auto", "sifting"):
            raise InputError(f"the GPU prices by sifting, so device 'gpu' cannot go with pricing {self.pricing!r}")
        if self.method == "dual" and self.start != "auto":
            raise InputError(f"start {self.start!r} is for the primal simplex, so it cannot go with method 'dual'")

    @property
    def chosen_start(self) -> str:
        """Whoever names a part of the simplex gets the simplex from the first pivot, unless they name a start too."""
        is_named = {self.pivot, self.pricing, self.method} != {"auto"} or self.block_size or self.device == "gpu"
        return "simplex" if is_named and self.start == "auto" else self.start


@dataclass(frozen=True)
class Progress:
    """What a `progress` callback receives."""

    iterations: int
    seconds: float
    phase: str


class TimeUp(Exception):
    """The time limit has passed."""


class Run:
    """The options, device, clock and counters that the parts of one solve share."""

    def __init__(self, options: Options, progress: Callable[[Progress], object] | None = None) -> None:
        if progress is not None and not callable(progress):
            raise InputError(f"progress must be a function of one argument, not {progress!r}")
        self.options = options
        self.device = Device(options.device, scan_threads.get())
        self.pricing = "sifting" if options.device == "gpu" else options.pricing  # a method settles "auto"
        self.pivots: Counter[str] = Counter()
        self.phases: Counter[str] = Counter()
        self.step_seconds: dict[str, float] = {}
        self._progress, self._started, self._next_report = progress, time.perf_counter() - seconds_compiling(), 0.0

    @property
    def seconds(self) -> float:
        return time.perf_counter() - seconds_compiling() - self._started

    def record(self, phase: str, iterations: int) -> None:
        """Count iterations, and report progress if a report is due."""
        self.phases[phase] += int(iterations)
        self._report(phase)

    def pause(self, phase: str) -> None:
        """Between batches of work that is not counted in iterations."""
        self._report(phase)
        self.check_time()

    def _report(self, phase: str) -> None:
        if self._progress is not None and (now := self.seconds) >= self._next_report:
            self._next_report = now + SECONDS_BETWEEN_REPORTS
            self._progress(Progress(self.phases.total(), now, phase))

    def tally(self, names: tuple[str, ...], counts: Array) -> None:
        """Move a compiled loop's counts of pivot types into the totals."""
        self.pivots.update(dict(zip(names, counts.tolist(), strict=False)))
        counts[: len(names)] = 0

    @contextmanager
    def timing(self, *steps: str, shares: Array | None = None) -> Iterator[None]:
        """Charge the time inside to a step, or to several by the `shares` that they have counted up by the end."""
        started = self.seconds
        yield
        seconds, counted = self.seconds - started, [1] if shares is None else shares.tolist()
        for name, share in zip(steps, counted, strict=True):
            if share:
                self.step_seconds[name] = self.step_seconds.get(name, 0.0) + seconds * share / sum(counted)

    @contextmanager
    def aside(self, phase: str) -> Iterator[Run]:
        """For a small solve on the way, with default options. It keeps this clock, and counts as one phase and step."""
        run = Run(Options(device="cpu", time_limit=self.options.time_limit))
        run._started = self._started
        with self.timing(phase):
            yield run
        self.record(phase, run.phases.total())

    def is_late(self) -> bool:
        return self.options.time_limit is not None and self.seconds >= self.options.time_limit

    def check_time(self) -> None:
        if self.is_late():
            raise TimeUp


class Outcome(NamedTuple):
    """A method's answer for a minimization, by the network's own arcs and nodes.

    Optimal has a flow and potentials. Infeasible has the proof's weights as potentials. Unbounded has a feasible
    flow and a ray.
    """

    status: Status
    flow: Any = None
    potential: Any = None
    ray: Any = None
    side_dual: Any = 0.0  # an array for SideConstraints
    best_side_value: float | None = None


class Method(Protocol):
    """A simplex method bound to one network's constraints. Each call starts from the basis that the last one left."""

    name: str

    @property
    def warm(self) -> bool:
        """Whether a saved basis was used."""

    def minimize(self, cost: Array, size: Array | None = None) -> Outcome:
        """Where the costs are sums, `size` is the size of their terms, which sets how far they can be trusted."""

    def save(self) -> Any:
        """The basis, in a form that can start a solve of the same arcs with other data."""
