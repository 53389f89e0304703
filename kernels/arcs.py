"""The arrays that pricing reads, and the ranking that every back end applies to them.

An arc's reduced cost is `cost - multiplier * weight - potential[tail] + gain * potential[head]`. Its violation is
how much a unit step away from its bound would save: minus the reduced cost, times its state.

A violation and an offset within a scanned range pack into one int64 key, so that a scan is a branch-free maximum.
The key is non-negative just when the arc may enter. Among equal violations, the earliest arc has the largest key.
`lanes.py` computes the keys on the CPU and `pricing.cu` on the GPU, alike to the last rounding.
"""

from typing import Any, NamedTuple

from numpy.typing import NDArray

Array = NDArray[Any]

AT_LOWER = 1
IDLE = 0  # basic or fixed: never a candidate
AT_UPPER = -1
NONE = -1

OFFSET_BITS = 16
MAX_RANGE = 1 << OFFSET_BITS
OFFSET_MASK = MAX_RANGE - 1


class WholeArcs(NamedTuple):
    """Arcs of a pure network, with int64 costs and potentials."""

    tail: Array  # uint32, like head
    head: Array
    cost: Array
    state: Array  # int8
    shift: int  # low bits that ranking drops, so that the largest violation leaves room for an offset


class GainArcs(NamedTuple):
    """Arcs with gains, in float64. A violation counts above `floor + relative * (size of the two potentials)`."""

    tail: Array
    head: Array
    cost: Array
    state: Array
    gain: Array
    floor: float
    relative: float


class WeightedArcs(NamedTuple):
    """Arcs of a pure network in float64, charged `multiplier[0]` for each unit of side weight."""

    tail: Array
    head: Array
    cost: Array
    state: Array
    weight: Array
    multiplier: Array
    floor: float
    relative: float


Arcs = WholeArcs | GainArcs | WeightedArcs


class Sets(NamedTuple):
    """Equal-flow sets as sparse columns. Set r has `coefficient[k]` at `node[k]`, for k in `start[r]:start[r + 1]`."""

    start: Array  # int64
    node: Array  # uint32, ascending within a set
    coefficient: Array
    cost: Array
    state: Array


def ranking_shift(largest_violation: int) -> int:
    return max(0, largest_violation.bit_length() + OFFSET_BITS - 63)
