"""Starting a local dask cluster, and keeping its workers alive."""

import logging
import sys
import threading
import types
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import dask
from dask.utils import parse_bytes
from distributed import Client, LocalCluster
from distributed.utils import silence_logging_cmgr

from netpivot.batch import head_start
from netpivot.instances.errors import InputError
from netpivot.instances.limits import machine_memory

_WATCH_SECONDS = 2.0  # between looks at the workers
_MISSED_WATCHES = 5  # in a row, after which one counts as lost
_LOCAL_SETTINGS = {
    "distributed.admin.low-level-log-length": 0,  # this log would keep the last thousand tasks' networks alive
    "distributed.scheduler.allowed-failures": 1,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    # Workers hold no data to spill, and a pause would never end. The limit itself still applies.
    "distributed.worker.memory.target": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.pause": False,
    # Dask's default makes the allocator hand back every large array at once, and fault its pages in again.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}


def parse_memory(limit: str | int | None) -> int:
    """Bytes for one worker. By default it may use nearly the whole machine, since the driver spaces out large jobs."""
    try:
        size = int(0.9 * machine_memory()) if limit is None else parse_bytes(limit)
    except (ValueError, TypeError, AttributeError):
        size = 0
    if size <= 0:
        raise InputError(f"memory_limit must be a size such as '4GB', not {limit!r}")
    return size


@contextmanager
def local_cluster(workers: int, memory_limit: int) -> Iterator[Client]:
    """One thread to each process, and every port on loopback. A worker also ends if the driver is killed."""
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_LOCAL_SETTINGS))
        if head_start.started:
            stack.enter_context(dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"}))
        stack.enter_context(_main_hidden())
        stack.enter_context(silence_logging_cmgr(logging.CRITICAL))  # what matters of a worker's death is in its row
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            memory_limit=memory_limit,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
            preload=["netpivot.batch.work"],
        )
        stack.callback(_shut_down, cluster)
        stack.enter_context(_watched(cluster))
        yield stack.enter_context(Client(cluster, set_as_default=False))


@contextmanager
def _watched(cluster: LocalCluster) -> Iterator[None]:
    """Replace the workers that stay dead. Dask tries to restart one only once, and a batch would then wait for ever."""
    stopped, missed = threading.Event(), Counter[Any]()

    def watch() -> None:
        while not stopped.wait(_WATCH_SECONDS):
            for name in list(cluster.worker_spec):
                nanny = cluster.workers.get(name)
                missed[name] = 0 if nanny is not None and nanny.is_alive() else missed[name] + 1
                if missed[name] >= _MISSED_WATCHES:
                    missed[name] = 0
                    cluster.loop.add_callback(replace, name, nanny)

    async def replace(name: Any, nanny: Any) -> None:
        if nanny is not None:
            cluster.workers.pop(name, None)
            await nanny.close()
        if not stopped.is_set():
            cluster.scale(len(cluster.worker_spec))

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        stopped.set()
        watcher.join()


def _shut_down(cluster: LocalCluster) -> None:
    """Workers have nothing to save, so they are ended rather than waited for."""
    processes = [nanny.process.process for nanny in cluster.workers.values() if nanny.process and nanny.process.process]

    async def stop() -> None:
        for nanny in cluster.workers.values():
            nanny.auto_restart = False
        for process in processes:
            await process.kill()

    try:
        cluster.sync(stop)
    finally:
        cluster.close()


@contextmanager
def _main_hidden() -> Iterator[None]:
    """A spawned worker would run the user's script again. Ours need nothing from it, so it needs no guard."""
    main, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
    vars(sys.modules["__main__"]).update(
        {name: value for name, value in vars(main).items() if not name.startswith("__")}
    )
    try:
        yield
    finally:
        sys.modules["__main__"] = main
