"""The largest inputs that netpivot takes on, so that it refuses them at once rather than dying later."""

from netpivot.instances.errors import InputError
from netpivot.kernels.machine import machine_memory

# Indices are 32-bit. An arc can become two columns, and the engines keep a few values aside as markers.
MAX_COUNT = 2**29
LARGEST = 1e100  # products of two or three entries must stay finite
BYTES_PER_ARC = 80
BYTES_PER_NODE = 160
BARRIER_BYTES = 400  # for each node, arc and weight, beyond those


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
