"""The sets' entries as a sparse matrix, by set or by node."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.sparse import clean_sum
from netpivot.engine.core.tolerances import CANCELLATION
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry, signed, step

_PADDED_SHARE = 0.2  # a line this full is stored whole, since a contiguous loop is five times as fast


class Lines(NamedTuple):
    """The rows or the columns of a sparse matrix. A line as long as `width` has every place, in order."""

    start: Array
    place: Array
    value: Array
    width: int


@step
def add_line(lines: Lines, line: int, factor: float, total: Array) -> None:
    start = np.uint64(lines.start[line])
    length = np.uint64(lines.start[line + 1]) - start
    if length == lines.width:
        for index in range(length):
            total[index] += factor * lines.value[start + index]
    else:
        for position in range(start, start + length):
            total[lines.place[position]] += factor * lines.value[position]


@step
def add_line_cleanly(lines: Lines, line: int, factor: float, total: Array) -> None:
    """Where a sum cancels, it leaves no trace."""
    start = np.uint64(lines.start[line])
    length = np.uint64(lines.start[line + 1]) - start
    if length == lines.width:
        for index in range(length):
            total[index] = clean_sum(total[index], factor * lines.value[start + index])
    else:
        for position in range(start, start + length):
            total[lines.place[position]] = clean_sum(total[lines.place[position]], factor * lines.value[position])


@step
def dot_line(lines: Lines, line: int, vector: Array) -> float:
    """Four running sums hide the latency of addition, in an order that is the same on every machine."""
    start = np.uint64(lines.start[line])
    length = np.uint64(lines.start[line + 1]) - start
    first = second = third = fourth = lines.value.dtype.type(0)
    done = np.uint64(0)
    if length == lines.width:
        done = length & ~np.uint64(3)
        values = lines.value[start:]
        for quad in range(signed(done) // 4):
            first += values[4 * quad] * vector[4 * quad]
            second += values[4 * quad + 1] * vector[4 * quad + 1]
            third += values[4 * quad + 2] * vector[4 * quad + 2]
            fourth += values[4 * quad + 3] * vector[4 * quad + 3]
    for position in range(start + done, start + length):
        first += lines.value[position] * vector[lines.place[position]]
    return (first + second) + (third + fourth)


def make_lines(line: Array, index: Array, value: Array, lines: int, width: int) -> Lines:
    """From entries (line, index, value), of which no two share a place."""
    filled = np.bincount(line, minlength=lines)
    is_padded = (filled >= _PADDED_SHARE * width) & (filled > 0)
    start = np.append(0, np.cumsum(np.where(is_padded, width, filled)))
    result = Lines(start, np.empty(start[-1], np.uint32), np.zeros(start[-1]), width)
    _enter(line.astype(np.uint32), index.astype(np.uint32), value.astype(float), is_padded, start.copy(), result)
    return result


@entry
def _enter(line: Array, index: Array, value: Array, is_padded: Array, free: Array, lines: Lines) -> None:
    for own in range(len(is_padded)):
        for place in range(lines.width if is_padded[own] else 0):
            lines.place[lines.start[own] + place] = place
    for given in range(len(line)):
        position = lines.start[line[given]] + index[given] if is_padded[line[given]] else free[line[given]]
        lines.place[position], lines.value[position], free[line[given]] = index[given], value[given], position + 1


def clean_sums(line: Array, place: Array, value: Array, width: int) -> tuple[Array, Array, Array]:
    """The entries in order, with those that share a place added up, and without the sums that cancel."""
    key, own = np.unique(line.astype(np.int64) * width + place, return_inverse=True)
    total, size = np.bincount(own, value), np.bincount(own, np.abs(value))
    kept = np.abs(total) > CANCELLATION * size
    return *np.divmod(key[kept], max(width, 1)), total[kept]


def entries_of(lines: Lines) -> tuple[Array, Array, Array]:
    """The line, place and value of each nonzero."""
    kept = lines.value != 0
    return np.repeat(np.arange(len(lines.start) - 1), np.diff(lines.start))[kept], lines.place[kept], lines.value[kept]


def stable_order(keys: Array) -> Array:
    """Keys are not negative. Numpy sorts 16-bit ones in linear time."""
    return np.argsort(keys.astype(np.uint16) if keys.max(initial=0) < 2**16 else keys, kind="stable")


def descending_order(sizes: Array) -> Array:
    """Of floats that are not negative, to six digits. They sort like their bits, whose lower half becomes the index.

    So there are no ties, which numpy's fastest sort would break differently on different processors.
    """
    return np.sort(sizes.view(np.int64) >> 32 << 32 | np.arange(len(sizes)))[::-1] & (2**32 - 1)
