"""Feeding jobs to dask: largest first, tiny ones in groups, and only so many at a time.

Dask does the scheduling, and reruns a task whose worker dies. What is added here is finding the one job to blame
when a task keeps killing its workers, and seeing to the tasks that dask would leave waiting for ever.
"""

import os
import pickle
import queue
import time
import warnings
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, NamedTuple

from distributed import KilledWorker

from netpivot.batch.result import Result
from netpivot.batch.roster import Placement, Roster
from netpivot.batch.version import VERSION
from netpivot.batch.work import Job
from netpivot.engine.solution import SolverError
from netpivot.instances.errors import InputError, notice

TINY_ARCS = 10_000  # such a solve takes less time than a dask task's round trip
GROUP_ARCS = 100_000  # in all the tiny jobs that share one task
GROUP_JOBS = 100
TASKS_PER_THREAD = 2
SURVEY_SECONDS = 1.0
QUIET_SECONDS = 3.0  # a wait or a pause that lasts longer is acted on, and spoken of
PATIENCE_SECONDS = 30.0  # after which a job that only paused workers could run is given up
_LEAST_IN_FLIGHT = 16  # on a cluster that may grow, a backlog is what makes it grow
_MOST_LOSSES = 4  # of all the workers that a task could run on
_DIED = "its worker died each time, most likely out of memory"
_LOST = "the connection to the scheduler was lost; run again to resume"

Finished = list[tuple[Job, Result, bytes | None]]


class _Task(NamedTuple):
    jobs: list[Job]
    placement: Placement
    is_alone: bool


def make_groups(jobs: list[Job], threads: int) -> list[list[Job]]:
    jobs = sorted(jobs, key=lambda job: -job.memory)
    most = max(1, min(GROUP_JOBS, len(jobs) // (4 * threads)))
    groups: list[list[Job]] = []
    for job in jobs:
        last = groups[-1] if groups else [job] * most
        arcs, alike = max(last[0].shape), last[0].options.get("device") == job.options.get("device")
        if len(last) < most and arcs <= TINY_ARCS and arcs * len(last) < GROUP_ARCS and alike:
            last.append(job)
        else:
            groups.append([job])
    return groups


def _runner() -> Any:
    def run(*arguments: Any) -> Any:  # nested, so that a worker without netpivot can unpack it, and fail in good order
        from netpivot.batch.work import run_jobs

        return run_jobs(*arguments)

    return run


def _failed(jobs: list[Job], cause: str) -> Finished:
    return [(job, job.failure(cause), None) for job in jobs]


class Dispatcher:
    """`memory` is the machine's, when the workers are local and share it with each other; else None."""

    def __init__(self, roster: Roster, memory: int | None) -> None:
        self.roster, self.client, self.memory = roster, roster.client, memory
        self._in_flight: dict[Any, _Task] = {}
        self._waiting = deque[list[Job]]()
        self._suspects = deque[Job]()
        self._done = queue.SimpleQueue[Any]()
        self._bait: list[Any] = []
        self._losses = Counter[int]()
        self._submitted, self._run, self._said = 0, os.urandom(6).hex(), ""
        self._survey()
        self._active = self._surveyed

    def run(self, jobs: list[Job]) -> Iterator[Finished]:
        self._waiting.extend(make_groups(jobs, self.roster.threads))
        try:
            while self._waiting or self._suspects or self._in_flight:
                if time.monotonic() - self._surveyed >= SURVEY_SECONDS:
                    self._survey()
                    yield from self._recall_stuck_tasks()
                yield from self._fill()
                if self._waiting or self._suspects or self._in_flight:
                    with suppress(queue.Empty):
                        yield from self._collect(self._done.get(timeout=SURVEY_SECONDS / 4))
        finally:
            for future in (*self._in_flight, *self._bait):
                future.release()

    @contextmanager
    def _connected(self) -> Iterator[None]:
        """Dask raises errors of many classes once its scheduler has gone."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            if self.client.status != "running" or isinstance(error, OSError):
                raise SolverError(_LOST) from error
            raise

    def _survey(self) -> None:
        with self._connected():
            self.roster.update()
        self._surveyed = time.monotonic()

    def _say(self, text: str) -> None:
        if text != self._said:
            notice(text)
        self._said = text

    def _fill(self) -> Iterator[Finished]:
        """A suspect runs by itself, since dask also blames the tasks that were queued beside a worker's killer."""
        while self._has_room(self._waiting[0]) if self._waiting else self._suspects and not self._in_flight:
            jobs = self._waiting[0] if self._waiting else [self._suspects[0]]
            placement, able = self.roster.place(jobs[0])
            if not able:
                self._wait_for_workers()
                return
            is_alone = not self._waiting
            (self._suspects if is_alone else self._waiting).popleft()
            if self.roster.seconds_stalled(able) >= PATIENCE_SECONDS:
                yield _failed(jobs, self._why_paused(able))
                continue
            self._submit(_Task(jobs, placement, is_alone))

    def _wait_for_workers(self) -> None:
        """What a task should ask for is not known until workers have come. Meanwhile, empty tasks call for some."""
        if not self._bait:
            with self._connected():
                self._bait = self.client.map(abs, range(min(1 + len(self._waiting), _LEAST_IN_FLIGHT)), pure=False)
        if time.monotonic() - self._active >= QUIET_SECONDS and self.memory is None:
            self._say("waiting for a worker with a GPU" if self.roster.workers else "waiting for workers to join")

    def _why_paused(self, addresses: list[str]) -> str:
        worker = self.roster.workers[addresses[0]]
        used, limit = (
            f"{(size or 0) / 1e6:,.0f} MB" for size in (worker["metrics"].get("memory"), worker["memory_limit"])
        )
        return f"dask has paused the workers for lack of memory: {addresses[0]} uses {used} of its limit of {limit}"

    def _recall_stuck_tasks(self) -> Iterator[Finished]:
        """Those that sit with a paused worker, or that ask for what the workers now present do not offer."""
        with self._connected():
            homes = {key: address for address, keys in self.client.processing().items() for key in keys}
        for future, task in list(self._in_flight.items()):
            (placement, able), home = self.roster.place(task.jobs[0]), homes.get(future.key)
            if not able:
                self._wait_for_workers()
            if (stalled := self.roster.seconds_stalled(able)) >= QUIET_SECONDS and "paused" not in self._said:
                self._say(f"{self._why_paused(able)}; waiting up to {PATIENCE_SECONDS:g} s")
            is_held = home is not None and stalled < QUIET_SECONDS <= self.roster.seconds_stalled([home])
            is_misplaced = home is None and bool(able) and placement != task.placement
            if future.done() or not (is_held or is_misplaced or stalled >= PATIENCE_SECONDS):
                continue
            del self._in_flight[future]
            with self._connected():
                future.cancel()
            first, pinned = task.jobs[0].position, task.placement.workers
            self._losses[first] += bool(pinned) and self.roster.workers.keys().isdisjoint(pinned)
            if self._losses[first] >= _MOST_LOSSES:
                yield _failed(task.jobs, _DIED)
            else:
                self._waiting.appendleft(task.jobs)

    def _collect(self, future: Any) -> Iterator[Finished]:
        if (task := self._in_flight.pop(future, None)) is None:
            return
        while self._bait:
            self._bait.pop().release()
        self._active, self._said, finished = time.monotonic(), "", []
        try:
            finished = [(job, row, packed) for job, (row, packed) in zip(task.jobs, future.result(), strict=True)]
        except KilledWorker:
            if len(task.jobs) > 1:
                self._waiting.extend([job] for job in task.jobs)
            elif not task.is_alone:
                self._suspects.append(task.jobs[0])
            else:
                finished = _failed(task.jobs, _DIED)
        except Exception as error:
            if self.client.status != "running" or future.cancelled():
                raise SolverError(_LOST) from error
            self._survey()  # a newcomer with the wrong software is the likeliest cause
            finished = _failed(task.jobs, f"{type(error).__name__}: {error}")
        finally:
            future.release()
        if finished:
            yield finished

    def _has_room(self, group: list[Job]) -> bool:
        threads, busy = self.roster.threads, len(self._in_flight)
        if self.memory is None:
            return busy < max(_LEAST_IN_FLIGHT, TASKS_PER_THREAD * threads)
        if group[0].shape[1] > TINY_ARCS and busy >= threads:
            return False  # a long job must not queue behind another while a worker may fall idle
        taken = sum(task.jobs[0].memory for task in self._in_flight.values())
        return (not busy or taken + group[0].memory <= self.memory) and busy < TASKS_PER_THREAD * threads

    def _submit(self, task: _Task) -> None:
        is_local = self.memory is not None
        sent = task.jobs if is_local else [replace(job, source=job.source.for_remote_worker()) for job in task.jobs]
        self._submitted += 1
        with self._connected(), warnings.catch_warnings():
            # Data inside the task survives the loss of any worker, and scattered data does not.
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self.client.submit(
                _runner(),
                pickle.dumps(sent),  # as bytes, which dask neither takes apart nor unpacks on the scheduler
                VERSION,
                is_local,
                key=f"netpivot-{self._run}-{self._submitted}",
                priority=-self._submitted,
                resources=task.placement.resources or None,
                workers=task.placement.workers or None,
                retries=1,
            )
        self._in_flight[future] = task
        future.add_done_callback(self._done.put)
