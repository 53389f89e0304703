"""What runs on a worker: load, solve, verify, and turn any failure into that instance's row."""

import math
import pickle
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from netpivot.batch.comparison import compared, comparison
from netpivot.batch.result import Result
from netpivot.batch.version import VERSION
from netpivot.engine.commodities.stored import stored_fields
from netpivot.engine.core.control import as_batch_worker
from netpivot.engine.proof.stored import pack, search_fields
from netpivot.engine.solution import WITH_PLAN, SolverError, Status
from netpivot.engine.solve import solve
from netpivot.instances.design_problem import DesignProblem
from netpivot.instances.errors import InputError
from netpivot.instances.limits import BARRIER_BYTES, memory_needed
from netpivot.instances.network import Network
from netpivot.instances.transport_problem import TransportProblem

if TYPE_CHECKING:
    from netpivot.batch.scenarios import BaseCase


@dataclass(frozen=True, slots=True)
class Job:
    position: int
    label: str
    variant: str
    key: str  # changes with the content, the options and netpivot's version
    source: Any  # a Source, or on its way to a remote worker a Loader
    shape: tuple[int, int]
    options: dict[str, Any]
    keep_solution: bool
    is_general: bool = False

    @property
    def memory(self) -> int:
        method = self.options.get("method", "auto")
        has_barrier = method == "barrier" or (method == "auto" and self.is_general)
        return memory_needed(*self.shape) + has_barrier * BARRIER_BYTES * sum(self.shape)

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


def run_jobs(pickled_jobs: bytes, version: str, is_local: bool) -> list[tuple[Result, bytes | None]]:
    """Each job's row, and its packed solution if that was asked for."""
    from distributed import get_worker

    if version != VERSION:  # a worker that has just joined, and is yet to be checked
        raise InputError(f"version mismatch: netpivot is {VERSION} on a worker, but {version} on the driver")
    worker, jobs, finished = get_worker(), pickle.loads(pickled_jobs), []
    with _gate.room_for(max(job.memory for job in jobs), 0.8 * (worker.memory_manager.memory_limit or math.inf)):
        for job in jobs:
            with as_batch_worker(worker.name if is_local and isinstance(worker.name, int) else None):
                finished.append(run_job(job))
    return finished


def run_job(job: Job) -> tuple[Result, bytes | None]:
    try:
        problem, base = job.source.load()
        if isinstance(problem, TransportProblem):
            return _transport_row(job, problem)
        return _design_row(job, problem) if isinstance(problem, DesignProblem) else _flow_row(job, problem, base)
    except (InputError, SolverError) as error:
        return job.failure(str(error)), None
    except MemoryError:
        return job.failure("the worker ran out of memory"), None
    except Exception as error:
        return job.failure(f"{type(error).__name__}: {error}"), None


def _flow_row(job: Job, network: Network, base: "BaseCase | None") -> tuple[Result, bytes | None]:
    solution = solve(network, **job.options) if base is None else base.solve(network, job.options)
    stats, objective = solution.stats, solution.objective if solution.status in WITH_PLAN else None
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
        **{name: own for name, own in search_fields(solution).items() if name != "version"},
    )
    row = compared(row, base and comparison(base.solution, solution))
    return row, pack(stored_fields(solution)) if job.keep_solution else None


def _transport_row(job: Job, problem: TransportProblem) -> tuple[Result, bytes | None]:
    from netpivot.engine.transport.solve import solve_transport

    plan = solve_transport(problem, job.options.get("device", "auto"), time_limit=job.options.get("time_limit"))
    stats, exists, (rows, columns) = plan.stats, plan.status == Status.OPTIMAL, plan.shape
    row = Result(
        job.label, str(plan.status), plan.objective if exists else None, stats.iterations, stats.seconds, "",
        job.variant, rows + columns, rows * columns, stats.device, False, plan.message,
    )  # fmt: skip
    if not (exists and job.keep_solution):
        return row, None
    header = {"format": "netpivot plan", "version": 1, "status": row.status, "objective": plan.objective}
    arrays = {name: getattr(plan, name) for name in ("rows", "columns", "amounts", "row_price", "column_price")}
    return row, pack(header | arrays)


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
