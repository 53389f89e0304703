"""A seeded stream of random numbers (SplitMix64) that no numpy release can change."""

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry, signed, step


class Stream:
    def __init__(self, *seeds: int) -> None:
        self.state = np.zeros(1, np.uint64)
        for seed in seeds:
            self.state[0] = int(self.integers(0, 2**32 - 2, 1)[0]) << 32 ^ seed

    def integers(self, low: int, high: int, count: int) -> Array:
        """Uniform from `low` to `high` inclusive, which must be less than 2**32 apart."""
        values = np.empty(count, np.int64)
        _fill(self.state, int(low), int(high), values)
        return values

    def fractions(self, count: int) -> Array:
        """Uniform in [0, 1)."""
        return self.integers(0, 2**31 - 1, count) / 2**31

    def permutation(self, count: int) -> Array:
        return np.argsort(self.integers(0, 2**32 - 2, count), kind="stable")


@step
def draw(state: Array, low: int, high: int) -> int:
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits = (bits ^ (bits >> np.uint64(31))) >> np.uint64(32)
    return low + signed((bits * np.uint64(high - low + 1)) >> np.uint64(32))


@entry
def _fill(state: Array, low: int, high: int, values: Array) -> None:
    for index in range(len(values)):
        values[index] = draw(state, low, high)
