"""The clock, the counters and the record of stages that the parts of one solve share."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

from netpivot.engine.core.control import scan_threads
from netpivot.engine.core.log import Log
from netpivot.engine.core.options import Options
from netpivot.engine.core.outcome import Result, Steps
from netpivot.engine.solution import StageReport, Stats, Status
from netpivot.instances.arrays import Array
from netpivot.instances.errors import InputError
from netpivot.kernels.device import Device
from netpivot.kernels.jit import seconds_compiling

SECONDS_BETWEEN_REPORTS = 0.1


@dataclass(frozen=True)
class Progress:
    """What a `progress` callback receives. A search for whole flows or fixed costs also says where it stands."""

    iterations: int
    seconds: float
    phase: str
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None


def require_callback(progress: object) -> None:
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function of one argument, not {progress!r}")


class Counts(NamedTuple):
    """What a run has done up to some pause."""

    work: int
    pivots: Counter[str]
    phases: Counter[str]
    route: list[StageReport]


class TimeUp(Exception):
    """The time limit has passed."""


class Run:
    """`method`, `start`, `pricing` and `warm` are only for `stats`: no choice is made from them."""

    def __init__(
        self, options: Options, progress: Callable[[Progress], object] | None = None, log: bool = False,
        resumes: bool = False,
    ) -> None:  # fmt: skip
        require_callback(progress)
        self.options = options
        self.device = Device(options.device, scan_threads.get())
        self.log = Log(log)
        self.pivots: Counter[str] = Counter()
        self.phases: Counter[str] = Counter()
        self.step_seconds: dict[str, float] = {}
        self.route: list[StageReport] = []
        self.stage: StageReport | None = None  # the one that is being charged
        self.warm: bool | None = None
        self.work, self.method, self.start, self.pricing = 0, "", "", ""
        self.forecast = 0  # work that the running method is sure to need still
        self.sure_until = 0  # the work up to which it expects to beat any rival in a race
        self.nodes = 0  # of a search tree
        self.standing: tuple[float | None, ...] = ()  # a search's objective, bound and gap
        self._outer: Run | None = None
        self._deadline = None if resumes and options.time_limit else options.time_limit  # see `finish`
        self._progress = progress
        self._started = time.perf_counter() - seconds_compiling()
        self._next_report = 0.0

    @property
    def seconds(self) -> float:
        return time.perf_counter() - seconds_compiling() - self._started

    def finish(self, steps: Steps[Result], is_kept: bool = True) -> Result:
        """Run them to their end, or raise TimeUp.

        A run that `resumes` a stopped one gets at least twice the time that it takes to reach the first pause that
        `is_kept` in its state. Under a limit too short for setting up, restarts would otherwise never get anywhere.
        """
        with closing(steps):
            while True:
                try:
                    next(steps)
                except StopIteration as ending:
                    return ending.value
                if self._deadline is None and self.options.time_limit and is_kept:
                    self._deadline = max(self.options.time_limit, 2 * self.seconds)
                self.check_time()

    def is_late(self) -> bool:
        return self._deadline is not None and self.seconds >= self._deadline

    def check_time(self) -> None:
        if self.is_late():
            raise TimeUp

    def pause(self, phase: str) -> None:
        """Within a long pass that cannot yield."""
        self.spend(0, phase)
        self.check_time()

    def spend(self, work: float, phase: str = "") -> None:
        """Count work units. With a phase, also report progress if a report is due."""
        self.work, self.forecast = self.work + int(work), max(self.forecast - int(work), 0)
        if self._outer is not None:
            self._outer.spend(work)
        if phase and self._progress is not None and (now := self.seconds) >= self._next_report:
            self._next_report = now + SECONDS_BETWEEN_REPORTS
            self._progress(Progress(self.phases.total(), now, phase, *self.standing))

    def record(self, phase: str, iterations: int, work: float) -> None:
        self.phases[phase] += int(iterations)
        self.spend(work, phase)

    def tally(self, names: tuple[str, ...], counts: Array) -> None:
        """Move a compiled loop's counts of pivot types into the totals."""
        self.pivots.update(dict(zip(names, counts.tolist(), strict=False)))
        counts[: len(names)] = 0

    def begin(self, name: str, reason: str) -> StageReport:
        """Add a stage to the route. One that a search runs for each of its multipliers is listed once."""
        for stage in self.route if self.stage is not None else ():
            if (stage.name, stage.reason) == (name, reason):
                stage.outcome = "limit"
                return stage
        self.route.append(stage := StageReport(name, reason))
        self.log.begin(stage, is_nested=self.stage is not None)
        return stage

    @contextmanager
    def charging(self, stage: StageReport) -> Iterator[None]:
        """The work and the time inside count for this stage, and not for one that it is nested in."""
        outer, self.stage, work, seconds = self.stage, stage, self.work, self.seconds
        try:
            yield
        finally:
            self.stage, work, seconds = outer, self.work - work, self.seconds - seconds
            stage.work, stage.seconds = stage.work + work, stage.seconds + seconds
            if outer is not None:
                outer.work, outer.seconds = outer.work - work, outer.seconds - seconds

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
    def aside(self, phase: str, options: Options) -> Iterator[Run]:
        """For a small solve on the way, which counts as one phase and one step of this run."""
        run = Run(options)
        run._outer = self
        try:
            with self.timing(phase):
                yield run
        finally:
            self.record(phase, run.phases.total(), 0)

    def beside(self, options: Options) -> Run:
        """For another lane of a race. It has no time limit of its own, and its lines in the log are marked."""
        run = Run(options)
        run.log = Log(self.log.is_on, "| ")
        run._started = self._started
        run.device.threads = self.device.threads
        return run

    def counts(self) -> Counts:
        return Counts(self.work, self.pivots.copy(), self.phases.copy(), list(map(replace, self.route)))

    def go_back(self, counts: Counts, outcome: str) -> None:
        """The stages that were running then get this outcome."""
        self.work, self.pivots, self.phases, earlier = counts
        del self.route[len(earlier) :]
        for stage, then in zip(self.route, earlier, strict=True):
            if stage is not self.stage:  # which the race is a part of
                vars(stage).update(vars(then), outcome=outcome if then.outcome == Status.LIMIT else then.outcome)

    def absorb(self, other: Run, has_won: bool, place: int) -> None:
        """Its stages go to this `place` in the route. Those of the run that has won come last."""
        self.work += other.work
        self.pivots.update(other.pivots)
        self.phases.update(other.phases)
        place = len(self.route) if has_won else place
        self.route[place:place] = other.route
        if self.stage is not None:
            self.stage.work -= other.work
            self.stage.seconds -= sum(stage.seconds for stage in other.route)
        if other.device.name == "gpu":
            self.device.name, self.device.reason = other.device.name, other.device.reason
        if has_won:
            self.method, self.start, self.pricing = other.method, other.start, other.pricing
            self.step_seconds = other.step_seconds

    def stats(self) -> Stats:
        device = self.device
        return Stats(
            iterations=self.phases.total(), seconds=self.seconds, device=device.name, device_reason=device.reason,
            method=self.method, pivot="double" if self.options.pivot == "double" else "single", pricing=self.pricing,
            warm=bool(self.warm), rounds=device.rounds, scan_seconds=device.seconds, pivots=dict(self.pivots),
            phases=dict(self.phases), step_seconds=dict(self.step_seconds), start=self.start,
            route=tuple(map(replace, self.route)), search_nodes=self.nodes,
        )  # fmt: skip
