"""An epoch of PDHG's steps on a GPU, through CuPy, with no transfer between them. The kernels are in pdhg.cu."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from netpivot.kernels.arcs import Array
from netpivot.kernels.gpu import allocate, compile_options, upload
from netpivot.kernels.jit import entry

SOURCE = Path(__file__).with_name("pdhg.cu")
THREADS = 256
PIECE_WORK = 1 << 28  # entries and nodes, over the steps between two waits for the device
COST, LOWER, UPPER, STEP_SIZE, START, POINT, TRIAL, SLOPE, _FIELDS = range(9)  # as in the kernel
Vectors = Sequence[Array]  # those fields, in float32


class Columns(NamedTuple):
    """The matrix: each arc has 1 at its tail and minus its gain at its head, and the sets' entries are listed."""

    tail: Array
    head: Array
    gain: Array
    set_start: Array
    set_node: Array
    set_value: Array


class GpuSteps:
    """One stream serves all epochs, since CuPy reuses memory only within a stream."""

    def __init__(self) -> None:
        import cupy

        code, options = SOURCE.read_text(), compile_options("PDHG")
        self._over_columns = cupy.RawKernel(code, "step_columns", options=options)
        self._over_nodes = cupy.RawKernel(code, "step_nodes", options=options)
        self._stream = cupy.cuda.Stream(non_blocking=True)

    def take_epoch(
        self, matrix: Columns, arcs: Vectors, sets: Vectors, nodes: Vectors, steps: int
    ) -> Iterator[Array | None]:
        """Yields None between pieces. Lastly come the arcs', sets' and nodes' trial values, and what each node sends.

        Node 0 is the ground, whose potential stays at zero. It sends nothing here, since that sum would be the longest.
        """
        stream, columns, size = self._stream, len(matrix.tail) + len(sets[COST]), len(nodes[COST])
        counts = [np.int32(count) for count in (len(matrix.tail), columns, size)]
        lines = _by_node(matrix, size)
        with stream:
            of_columns = _laid_out([arcs, sets], range(POINT), stream)
            of_nodes = _laid_out([nodes], (COST, STEP_SIZE, START), stream)
            by_column = (of_columns, of_nodes, *(upload(own, stream) for own in matrix), *counts)
            by_node = (of_columns, of_nodes, *(upload(own, stream) for own in lines), *counts[1:])
        for count in range(steps):
            if count and count % (1 + PIECE_WORK // (len(lines[1]) + size)) == 0:
                stream.synchronize()
                yield None
            weights = np.int32(count == 0), np.float32(1 / (count + 2)), np.float32(1 - 1 / (count + 2))
            with stream:
                self._over_columns((1 + columns // THREADS,), (THREADS,), (*by_column, *weights))
                self._over_nodes((1 + size // THREADS,), (THREADS,), (*by_node, *weights))
        found = np.empty(columns + 2 * size, np.float32)
        of_columns[TRIAL * columns : SLOPE * columns].get(stream=stream, out=found[:columns])
        of_nodes[TRIAL * size :].get(stream=stream, out=found[columns:])
        stream.synchronize()
        yield found


def compile_host_code() -> None:
    """This needs no GPU, so an image can be built on a machine without one."""
    nodes, values = np.empty(0, np.uint32), np.empty(0, np.float32)
    _by_node(Columns(nodes, nodes, values, np.zeros(1, np.int64), nodes, values), 1)


def _laid_out(parts: list[Vectors], fields: Sequence[int], stream: Any) -> Any:
    """All fields, each with the parts end to end. Only these are filled."""
    count = sum(len(part[COST]) for part in parts)
    there = allocate(_FIELDS * count, np.float32)
    for field in fields:
        first = field * count
        for part in parts:
            there[first : first + len(part[field])].set(part[field], stream=stream)
            first += len(part[field])
    return there


def _by_node(matrix: Columns, nodes: int) -> tuple[Array, Array, Array]:
    """Where each node's entries start, and their columns and values."""
    room, start = 2 * len(matrix.tail) + len(matrix.set_node), np.zeros(nodes + 2, np.int64)
    column, value = np.empty(room, np.uint32), np.empty(room, np.float32)
    _list_entries(matrix, start, column, value)
    return start[:-1], column[: start[-1]], value[: start[-1]]


@entry
def _list_entries(matrix: Columns, start: Array, column: Array, value: Array) -> None:
    """A counting sort. While it fills, `start[node + 1]` is the node's next free place."""
    arcs = len(matrix.tail)
    for nodes in (matrix.tail, matrix.head, matrix.set_node):
        for node in nodes:
            start[node + 2] += node != 0
    for node in range(2, len(start)):
        start[node] += start[node - 1]
    for arc in range(arcs):
        for node, own in ((matrix.tail[arc], np.float32(1)), (matrix.head[arc], -matrix.gain[arc])):
            if node:
                column[start[node + 1]], value[start[node + 1]] = arc, own
                start[node + 1] += 1
    for index in range(len(matrix.set_start) - 1):
        for place in range(matrix.set_start[index], matrix.set_start[index + 1]):
            node = matrix.set_node[place]
            if node:
                column[start[node + 1]], value[start[node + 1]] = arcs + index, matrix.set_value[place]
                start[node + 1] += 1
