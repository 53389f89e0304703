"""What the driver knows of the workers, which may join, leave or be paused at any time, and where a job may run."""

import time
from typing import Any, NamedTuple

from distributed import Client

from netpivot.batch.joining import check_workers
from netpivot.batch.work import Job
from netpivot.engine.core.control import gpu_status
from netpivot.instances.errors import InputError


class Placement(NamedTuple):
    """What a task asks of dask. No workers means any."""

    resources: dict[str, float]
    workers: list[str]


class Roster:
    def __init__(self, client: Client, is_local: bool, needs_gpu: bool) -> None:
        self.client, self._is_local, self._needs_gpu = client, is_local, needs_gpu
        self.workers: dict[str, dict[str, Any]] = {}  # by address, as the scheduler describes them
        self.threads = 1
        self._gpus: dict[str, tuple[bool, str]] = {}
        self._stalled_since: dict[str, float] = {}

    def update(self) -> None:
        """Newcomers are checked before they count. One with the wrong software raises InputError."""
        present = self.client.sync(self.client.scheduler.identity)["workers"]
        new = [address for address in present if address not in self.workers]
        if new and not self._is_local:
            new = check_workers(self.client, new)
            if self._needs_gpu and new:
                self._gpus |= (answers := self.client.run(gpu_status, workers=new, on_error="ignore"))
                new = list(answers)
                require_gpu(list(self._gpus.values()))
        self.workers = {address: present[address] for address in present if address in self.workers or address in new}
        self.threads = max(1, sum(worker["nthreads"] for worker in self.workers.values()))
        self._stalled_since = {
            address: self._stalled_since.get(address, time.monotonic())
            for address, worker in self.workers.items()
            if worker["status"] == "paused" and not worker["metrics"].get("task_counts", {}).get("executing")
        }

    def seconds_stalled(self, addresses: list[str]) -> float:
        """For how long all of these have been paused with nothing running, whose end might have freed memory."""
        now = time.monotonic()
        return now - max((self._stalled_since.get(address, now) for address in addresses), default=now)

    def place(self, job: Job) -> tuple[Placement, list[str]]:
        """Only resources that a worker declares are asked for, or the task would wait for ever. Also who can run it."""
        declared = {address: worker["resources"] for address, worker in self.workers.items()}
        resources: dict[str, float] = {}
        needs_gpu = job.options.get("device") == "gpu"  # under "auto", the few workers with one would get all the work
        if needs_gpu and not self._is_local:
            declared = {address: own for address, own in declared.items() if self._gpus[address][0]}
        if needs_gpu and any(own.get("GPU", 0) >= 1 for own in declared.values()):
            resources["GPU"] = 1
            declared = {address: own for address, own in declared.items() if own.get("GPU", 0) >= 1}
        if declared and all("MEMORY" in own for own in declared.values()):
            resources["MEMORY"] = min(job.memory, max(own["MEMORY"] for own in declared.values()))
            declared = {address: own for address, own in declared.items() if own["MEMORY"] >= resources["MEMORY"]}
        is_pinned = job.options.get("device") == "gpu" and not self._is_local
        return Placement(resources, list(declared) if is_pinned else []), list(declared)


def require_gpu(statuses: list[tuple[bool, str]]) -> None:
    if statuses and not any(works for works, _ in statuses):
        raise InputError(f"device 'gpu' was asked for, but {statuses[0][1]}")
