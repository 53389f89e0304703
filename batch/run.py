"""`solve_many` and `solve_scenarios`: plan the jobs, skip the finished ones, run the rest, and record each at once."""

import numbers
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, suppress
from dataclasses import fields
from typing import Any

from netpivot.batch.cluster import local_cluster, parse_memory
from netpivot.batch.comparison import plain
from netpivot.batch.dispatch import Dispatcher
from netpivot.batch.folder import Folder
from netpivot.batch.inputs import labelled_sources
from netpivot.batch.joining import joined_cluster
from netpivot.batch.result import Result
from netpivot.batch.roster import Roster, require_gpu
from netpivot.batch.scenarios import Base, Scenario
from netpivot.batch.sources import InMemory, Source, Transport, digest
from netpivot.batch.version import VERSION
from netpivot.batch.work import Job
from netpivot.engine.core.control import core_count, gpu_status
from netpivot.engine.core.options import Options
from netpivot.instances.commodities.network import MultiCommodity
from netpivot.instances.errors import InputError, require_choice
from netpivot.instances.files import as_path
from netpivot.instances.formats.change_table import read_changes
from netpivot.instances.limits import machine_memory, memory_needed
from netpivot.instances.network import Network, require_network

# Networks are drawn from an iterator, ordered and solved this many at a time, which keeps the driver's memory flat.
WINDOW_NETWORKS = 2000  # that are held in memory at a time
WINDOW_BYTES = 1 << 30
_DEFAULTS = {field.name: field.default for field in fields(Options)} | {"allow_shortfall": False}


def solve_many(
    instances: Any,
    client: Any = None,
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    memory_limit: str | int | None = None,
    compare: Mapping[str, Mapping[str, Any]] | None = None,
    save_solutions: bool = False,
    progress: Callable[[int, int], object] | None = None,
    reading: Mapping[str, Any] | None = None,
    **options: Any,
) -> list[Result]:
    """Solve and verify many instances on dask. Returns a row for each, in order. A failure costs only its own row.

    instances: networks, design problems, paths, folders, globs, generator names and ranges, or a mapping to those.
        A transport problem is a tuple `(a, b, cost)`, or a dictionary that may also have `sense` and `partial`.
    client: a dask Client or a scheduler's address. Without one, a local cluster of `workers` processes is started.
    out: a folder for the results. Running again with it skips what is finished and unchanged.
    memory_limit: for each local worker, such as "4GB".
    compare: named sets of options. Every instance is solved under each.
    save_solutions: keep each instance's flows and duals in the folder.
    progress: called with the numbers of rows finished and known.
    reading: arguments for `read`, such as {"side": "carbon<=900"}, for every file and generator name.
    options: those of `solve`. Design problems take `method` and `time_limit`, and transport `device` and `time_limit`.
    """
    batch = _Batch(client, out, workers, memory_limit, compare, save_solutions, progress, **options)
    return batch.run(labelled_sources(instances, reading))


def solve_scenarios(
    network: Network | MultiCommodity,
    changes: Any,
    client: Any = None,
    out: str | os.PathLike[str] | None = None,
    *,
    decimal: str | None = None,
    **options: Any,
) -> list[Result]:
    """Solve variations of one network, each from its optimal basis. The other arguments are those of `solve_many`.

    The report in `out` compares each with the base case.

    changes: a table (see docs/batches.md), or a mapping from each scenario's name to its new cost, capacity, lower,
    supply, supply_max or side_bound.
    decimal: the table's decimal mark, where that is in doubt.
    """
    if not isinstance(network, MultiCommodity):
        require_network(network)
    batch = _Batch(client, out, **options)
    base, source = Base(f"netpivot-{os.urandom(8).hex()}", network, options), InMemory(network)
    known = base.name, source.fingerprint(), source.shape()
    return batch.run(
        [(name, Scenario(*known, changed)) for name, changed in read_changes(network, changes, decimal).items()], base
    )


def _option_sets(compare: Mapping[str, Mapping[str, Any]] | None, common: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Checked, and without the defaults, so that spelling one out does not count as a change."""
    if compare is not None and not (
        isinstance(compare, Mapping) and all(isinstance(own, Mapping) for own in compare.values())
    ):
        raise InputError("compare must map names to dictionaries of options")
    sets = {str(name): {**common, **own} for name, own in (compare or {"": {}}).items()}
    for options in sets.values():
        for name in options:
            require_choice("option", name, _DEFAULTS)
        Options(**{field.name: options[field.name] for field in fields(Options) if field.name in options})
        if options.get("time_limit") is not None:
            options["time_limit"] = float(options["time_limit"])
    return {
        variant: {name: own[name] for name in sorted(own) if own[name] != _DEFAULTS[name]}
        for variant, own in sets.items()
    }


class _Batch:
    def __init__(
        self,
        client: Any,
        out: Any,
        workers: int | None = None,
        memory_limit: str | int | None = None,
        compare: Mapping[str, Mapping[str, Any]] | None = None,
        save_solutions: bool = False,
        progress: Callable[[int, int], object] | None = None,
        **options: Any,
    ) -> None:
        if workers is not None and not (isinstance(workers, numbers.Integral) and workers >= 1):
            raise InputError(f"workers must be a whole number of at least 1, not {workers!r}")
        if client is not None and (workers is not None or memory_limit is not None):
            raise InputError("workers and memory_limit are for a local cluster; an existing cluster has its own")
        if save_solutions and out is None:
            raise InputError("save_solutions needs an output folder")
        self.client, self.out = client, None if out is None else as_path(os.path.abspath(out))
        self.workers, self.memory_limit = workers, parse_memory(memory_limit)
        self.option_sets, self.save_solutions = _option_sets(compare, options), save_solutions
        self.progress = progress or (lambda finished, known: None)
        self.rows: list[Result | None] = []
        self.finished = 0

    def run(self, sources: Iterable[tuple[str, Source]], base: Base | None = None) -> list[Result]:
        with ExitStack() as stack:
            folder = None if self.out is None else stack.enter_context(closing(Folder(self.out)))
            try:
                self._run_windows(sources, base, folder)
            except BaseException:
                if folder is not None and self.finished:
                    with suppress(OSError):  # the disk may be full, and the journal already holds everything
                        folder.publish(self._known_rows())
                raise
            if folder is not None:
                folder.publish(self._known_rows())
        return list(map(plain, self._known_rows()))

    def _known_rows(self) -> list[Result]:
        return [row for row in self.rows if row is not None]

    def _run_windows(self, sources: Iterable[tuple[str, Source]], base: Base | None, folder: Folder | None) -> None:
        with ExitStack() as stack:
            dispatcher = None
            for window in self._windows(sources):
                self.rows += [None] * len(window)
                done = {} if folder is None else folder.finished
                skipped = [job for job in window if job.key in done]
                pending = [job for job in window if job.key not in done]
                if pending and dispatcher is None:
                    dispatcher = self._connect(stack, base, len(pending))
                if folder is not None:
                    folder.show([done[job.key] for job in skipped])
                self._accept(skipped, [done[job.key] for job in skipped])
                for outcomes in stack.enter_context(closing(dispatcher.run(pending))) if dispatcher else ():  # type: ignore[type-var]
                    rows = [row for _, row, _ in outcomes]
                    if folder is not None:
                        rows = folder.record([(job.key, row, packed) for job, row, packed in outcomes])
                    self._accept([job for job, _, _ in outcomes], rows)

    def _accept(self, jobs: list[Job], rows: list[Result]) -> None:
        for job, row in zip(jobs, rows, strict=True):
            self.rows[job.position] = row
        self.finished += len(rows)
        self.progress(self.finished, len(self.rows))

    def _windows(self, sources: Iterable[tuple[str, Source]]) -> Iterator[list[Job]]:
        window: list[Job] = []
        position = held = held_bytes = 0
        for label, source in sources:
            fingerprint, shape, is_general = source.fingerprint(), source.shape(), source.is_general()
            for variant, options in self.option_sets.items():
                key = digest(label, variant, fingerprint, options, self.save_solutions, VERSION)
                window.append(
                    Job(position, label, variant, key, source, shape, options, self.save_solutions, is_general)
                )
                position += 1
            if isinstance(source, InMemory | Transport):
                held, held_bytes = held + 1, held_bytes + memory_needed(*shape) // 2
            if held >= WINDOW_NETWORKS or held_bytes >= WINDOW_BYTES:
                yield window
                window, held, held_bytes = [], 0, 0
        yield window

    def _connect(self, stack: ExitStack, base: Base | None, jobs: int) -> Dispatcher:
        needs_gpu = any(options.get("device") == "gpu" for options in self.option_sets.values())
        if self.client is None:
            require_gpu([gpu_status()] if needs_gpu else [])
            client = stack.enter_context(local_cluster(self.workers or min(core_count(), jobs), self.memory_limit))
        else:
            client = stack.enter_context(joined_cluster(self.client))
        memory = int(0.8 * machine_memory()) if self.client is None else None
        dispatcher = Dispatcher(Roster(client, self.client is None, needs_gpu), memory)
        if base is not None:
            client.register_plugin(base)
            stack.callback(_unregister, client, base.name)
        return dispatcher


def _unregister(client: Any, plugin: str) -> None:
    with suppress(OSError):  # the scheduler may have gone
        if client.status == "running":
            client.unregister_worker_plugin(plugin)
