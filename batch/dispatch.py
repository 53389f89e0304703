"""Feeding jobs to dask: largest first, tiny ones in groups, and only so many at a time.

Dask does the scheduling, and reruns a task whose worker dies. What is added here is finding the one job to blame
when a task keeps killing its workers.
"""

import os
import pickle
import time
import warnings
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from distributed import Client, KilledWorker, as_completed

from netpivot.batch.result import Result
from netpivot.batch.version import VERSION
from netpivot.batch.work import Job, run_jobs
from netpivot.engine.core.control import wants_gpu
from netpivot.engine.solution import SolverError

TINY_ARCS = 10_000  # such a solve takes less time than a dask task's round trip
GROUP_ARCS, GROUP_JOBS = 100_000, 100
TASKS_PER_THREAD = 2
_LEAST_IN_FLIGHT = 16  # on a cluster that may grow, a backlog is what makes it grow
_SURVEY_SECONDS = 5.0

Finished = list[tuple[Job, Result, bytes | None]]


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


class Dispatcher:
    """`memory` is the machine's, when the workers are local and share it with each other; else None."""

    def __init__(self, client: Client, memory: int | None) -> None:
        self.client, self.memory = client, memory
        self._in_flight: dict[Any, list[Job]] = {}
        self._surveyed, self._submitted, self._run = -_SURVEY_SECONDS, 0, os.urandom(6).hex()
        self._survey()

    def _survey(self) -> None:
        if time.monotonic() - self._surveyed >= _SURVEY_SECONDS:
            self._surveyed = time.monotonic()
            self._workers = list(self.client.sync(self.client.scheduler.identity)["workers"].values())
            self._threads = max(1, sum(worker["nthreads"] for worker in self._workers))

    def run(self, jobs: list[Job]) -> Iterator[Finished]:
        waiting, suspects = deque(make_groups(jobs, self._threads)), deque[Job]()
        completed = as_completed(loop=self.client.loop)
        try:
            while waiting or suspects or self._in_flight:
                self._survey()
                while waiting and self._has_room(waiting[0]):
                    completed.add(self._submit(waiting.popleft()))
                alone = not self._in_flight
                if alone:  # dask also blames the tasks that were queued beside the one that killed the worker
                    completed.add(self._submit([suspects.popleft()]))
                future = next(completed)
                group = self._in_flight.pop(future)
                try:
                    yield [(job, row, packed) for job, (row, packed) in zip(group, future.result(), strict=True)]
                except KilledWorker:
                    if len(group) > 1:
                        waiting.extend([job] for job in group)
                    elif not alone:
                        suspects.append(group[0])
                    else:
                        yield [
                            (group[0], group[0].failure("its worker died each time, most likely out of memory"), None)
                        ]
                except Exception as error:
                    if self.client.status != "running" or future.cancelled():
                        raise SolverError("the connection to the scheduler was lost; run again to resume") from error
                    yield [(job, job.failure(f"{type(error).__name__}: {error}"), None) for job in group]
                finally:
                    future.release()
        finally:
            for future in self._in_flight:
                future.release()

    def _has_room(self, group: list[Job]) -> bool:
        if self.memory is None:
            return len(self._in_flight) < max(_LEAST_IN_FLIGHT, TASKS_PER_THREAD * self._threads)
        if group[0].shape[1] > TINY_ARCS and len(self._in_flight) >= self._threads:
            return False  # a long job must not queue behind another while a worker may fall idle
        taken = sum(jobs[0].memory for jobs in self._in_flight.values())
        fits = not self._in_flight or taken + group[0].memory <= self.memory
        return fits and len(self._in_flight) < TASKS_PER_THREAD * self._threads

    def _submit(self, group: list[Job]) -> Any:
        sent = (
            group if self.memory is not None else [replace(job, source=job.source.for_remote_worker()) for job in group]
        )
        self._submitted += 1
        with warnings.catch_warnings():
            # Data inside the task survives the loss of any worker, and scattered data does not.
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self.client.submit(
                run_jobs,
                pickle.dumps(sent),  # as bytes, which dask neither takes apart nor unpacks on the scheduler
                VERSION,
                key=f"netpivot-{self._run}-{self._submitted}",
                priority=-self._submitted,
                resources=self._resources(group[0]),
                retries=1,
            )
        self._in_flight[future] = group
        return future

    def _resources(self, job: Job) -> dict[str, float] | None:
        """Only what some worker declares, since a task that asks for more would wait for ever."""
        declared = [worker["resources"] for worker in self._workers]
        asked: dict[str, float] = {}
        if wants_gpu(job.options.get("device", "auto"), job.shape[1]) and any(
            own.get("GPU", 0) >= 1 for own in declared
        ):
            asked["GPU"], declared = 1, [own for own in declared if own.get("GPU", 0) >= 1]
        if declared and all("MEMORY" in own for own in declared):
            asked["MEMORY"] = min(job.memory, max(own["MEMORY"] for own in declared))
        return asked or None
