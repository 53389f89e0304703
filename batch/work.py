"""What runs on a worker: load, solve, verify, and turn any failure into that instance's row."""

import pickle
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from netpivot.batch.result import Result
from netpivot.batch.sources import Source
from netpivot.batch.version import VERSION
from netpivot.engine.core.control import scan_threads
from netpivot.engine.proof.stored import pack, solution_fields
from netpivot.engine.solution import Solution, SolverError, Status
from netpivot.engine.solve import require_verified, solve
from netpivot.instances.design_problem import DesignProblem
from netpivot.instances.errors import InputError
from netpivot.instances.limits import memory_needed
from netpivot.instances.network import Network


@dataclass(frozen=True, slots=True)
class Job:
    position: int
    label: str
    variant: str
    key: str  # changes with the content, the options and netpivot's version
    source: Source
    shape: tuple[int, int]
    options: dict[str, Any]
    keep_solution: bool

    @property
    def memory(self) -> int:
        return memory_needed(*self.shape)

    def failure(self, cause: str) -> Result:
        return Result(self.label, "error", error=cause, variant=self.variant)


class MemoryGate:
    """Holds a job back while those on this worker's other threads leave no room for it. Alone, any job may try."""

    def __init__(self) -> None:
        self._change, self._taken = threading.Condition(), 0

    @contextmanager
    def room_for(self, needed: int, limit: float) -> Iterator[None]:
        with self._change:
            self._change.wait_for(lambda: self._taken == 0 or self._taken + needed <= limit)
            self._taken += needed
        try:
            yield
        finally:
            with self._change:
                self._taken -= needed
                self._change.notify_all()


_gate = MemoryGate()


def run_jobs(pickled_jobs: bytes, version: str) -> list[tuple[Result, bytes | None]]:
    """Each job's row, and its packed solution if that was asked for."""
    from distributed import get_worker

    jobs: list[Job] = pickle.loads(pickled_jobs)
    if version != VERSION:  # a worker that joined after the cluster was checked
        return [(job.failure(f"the worker runs netpivot {VERSION}, and the driver {version}"), None) for job in jobs]
    limit, token = 0.8 * (get_worker().memory_manager.memory_limit or float("inf")), scan_threads.set(1)
    try:
        with _gate.room_for(max(job.memory for job in jobs), limit):
            return [run_job(job) for job in jobs]
    finally:
        scan_threads.reset(token)


def run_job(job: Job) -> tuple[Result, bytes | None]:
    try:
        problem, warm_start = job.source.load()
        return _design_row(job, problem) if isinstance(problem, DesignProblem) else _flow_row(job, problem, warm_start)
    except (InputError, SolverError) as error:
        return job.failure(str(error)), None
    except MemoryError:
        return job.failure("the worker ran out of memory"), None
    except Exception as error:
        return job.failure(f"{type(error).__name__}: {error}"), None


def _flow_row(job: Job, network: Network, warm_start: Solution | None) -> tuple[Result, bytes | None]:
    solution = solve(network, warm_start=warm_start, **job.options)
    require_verified(solution)
    stats, objective = solution.stats, solution.objective if solution.status == Status.OPTIMAL else None
    row = Result(
        job.label,
        str(solution.status),
        objective,
        stats.iterations,
        stats.seconds,
        "",
        job.variant,
        network.num_nodes,
        network.num_arcs,
        stats.device,
        stats.warm,
        solution.message,
    )
    return row, pack(solution_fields(solution)) if job.keep_solution else None


def _design_row(job: Job, problem: DesignProblem) -> tuple[Result, bytes | None]:
    from netpivot.engine.synthesis.synthesize import synthesize

    design = synthesize(problem, method=job.options.get("method", "dual"), time_limit=job.options.get("time_limit"))
    exists = design._added is not None
    row = Result(
        job.label,
        str(design.status),
        design.cost if exists else None,
        design.stats.iterations,
        design.stats.seconds,
        "",
        job.variant,
        len(problem.nodes),
        len(problem.existing),
        "cpu",
        False,
        design.message,
    )
    if not (exists and job.keep_solution):
        return row, None
    header = {"format": "netpivot design", "version": 1, "status": row.status, "cost": design.cost}
    return row, pack(header | {"added": design.added, "capacity": design.capacity})
