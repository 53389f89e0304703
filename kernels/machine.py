"""The cores and the memory that this process may use, which in a container are less than the machine has."""

import functools
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

CGROUPS, MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def _limits(controller: str, *files: str) -> Iterator[list[int]]:
    """The numbers in these files, for our control group and each above it. Version 2 has no controller's name."""
    own = "/"
    with suppress(OSError, ValueError):
        for _, controllers, path in (line.split(":", 2) for line in MEMBERSHIP.read_text().splitlines()):
            own = path if controller in controllers.split(",") else own
    for group in (Path(own.lstrip("/")), *Path(own.lstrip("/")).parents):
        with suppress(OSError, ValueError):  # "max" is no number, and no limit
            words = " ".join((CGROUPS / controller / group / name).read_text() for name in files).split()
            if min(numbers := list(map(int, words))) > 0:
                yield numbers


@functools.cache
def _core_quota() -> float:
    quotas = [*_limits("", "cpu.max"), *_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return min((math.ceil(time / period) for time, period in quotas), default=math.inf)


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return int(min(cores, _core_quota()))


@functools.cache
def machine_memory() -> int:
    """In bytes."""
    try:
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        import psutil  # comes with dask; too slow to import where sysconf answers

        memory = psutil.virtual_memory().total
    limits = [*_limits("", "memory.max"), *_limits("memory", "memory.limit_in_bytes")]
    return min([memory, *(limit[0] for limit in limits)])
