"""A vector whose nonzeros can be visited in order, at a cost that follows their number."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.tolerances import CANCELLATION, FADED
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import leading_zeros, signed, step, trailing_zeros, unsigned


class Sparse(NamedTuple):
    value: Array
    bits: Array  # int64: a bit for each place that may be nonzero


def make_sparse(length: int) -> Sparse:
    return Sparse(np.zeros(length), np.zeros(length // 64 + 1, np.int64))


@step
def clean_sum(one: float, other: float) -> float:
    return one + other if abs(one + other) > CANCELLATION * abs(other) else 0.0


@step
def add(vector: Sparse, place: int, amount: float) -> None:
    vector.value[unsigned(place)] = clean_sum(vector.value[unsigned(place)], amount)
    vector.bits[unsigned(place >> 6)] |= 1 << (signed(place) & 63)


@step
def after(vector: Sparse, place: int) -> int:
    """The next marked place, or NONE. Start from NONE."""
    word = (place + 1) >> 6
    bits = vector.bits[word] & (-1 << ((place + 1) & 63))
    while not bits and word + 1 < len(vector.bits):
        word += 1
        bits = vector.bits[unsigned(word)]
    return 64 * word + trailing_zeros(bits) if bits else NONE


@step
def before(vector: Sparse, place: int) -> int:
    """The marked place before this one, or NONE."""
    word = place >> 6
    bits = vector.bits[word] & ~(-1 << (place & 63))
    while not bits and word:
        word -= 1
        bits = vector.bits[unsigned(word)]
    return 64 * word + 63 - leading_zeros(bits) if bits else NONE


@step
def drain(vector: Sparse, owner: Array, places: Array, values: Array) -> int:
    """List the nonzeros whose place has an owner, and leave the vector empty. Returns how many."""
    count, largest = 0, 0.0
    for word in range(len(vector.bits)):
        bits, vector.bits[word] = vector.bits[word], 0
        while bits:
            place = unsigned(64 * word + trailing_zeros(bits))
            places[count], values[count], vector.value[place] = place, vector.value[place], 0.0
            count += (values[count] != 0) & (owner[place] >= 0)
            bits = signed(bits & (bits - 1))
    for position in range(count):
        largest = max(largest, abs(values[position]))
    kept = 0
    for position in range(count):
        places[kept], values[kept] = places[position], values[position]
        kept += abs(values[kept]) > FADED * largest
    return kept
