"""The largest inputs that netpivot takes on, so that it refuses them at once rather than dying later."""

import functools
import os
from pathlib import Path

from netpivot.instances.errors import InputError

# Indices are 32-bit. An arc can become two columns, and the engines keep a few values aside as markers.
MAX_COUNT = 2**29
LARGEST = 1e100  # products of two or three entries must stay finite
BYTES_PER_ARC = 80
BYTES_PER_NODE = 160


@functools.cache
def machine_memory() -> int:
    """Bytes of physical memory, or the container's allowance where that is less."""
    try:
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        import psutil  # comes with dask; too slow to import where sysconf answers

        memory = psutil.virtual_memory().total
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        try:
            memory = min(memory, int(Path(limit).read_text()))
        except (OSError, ValueError):
            continue
    return memory


def memory_needed(nodes: int, arcs: int) -> int:
    return nodes * BYTES_PER_NODE + arcs * BYTES_PER_ARC


def require_room(nodes: int, arcs: int) -> None:
    """Refuse a size that this machine could not solve, before anything is allocated."""
    size = f"{nodes:,} nodes and {arcs:,} arcs"
    if memory_needed(nodes, arcs) > machine_memory():
        raise InputError(
            f"{size} need about {memory_needed(nodes, arcs) >> 30:,} GiB of memory, "
            f"and this machine has {machine_memory() / 2**30:.1f} GiB"
        )
    if max(nodes, arcs) > MAX_COUNT:
        raise InputError(f"{size} are too many: the limit is {MAX_COUNT:,} of each")
