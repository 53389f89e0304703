"""Sums and products without rounding error, so that a huge term cannot hide a small one."""

import numpy as np

from netpivot.instances.arrays import Array

_SPLITTER = 2.0**27 + 1  # cuts a float into two halves whose products are exact (Dekker)


def products(one: Array, other: Array) -> tuple[Array, Array]:
    """The rounded products, and what the rounding took from each."""
    (a_high, a_low), (b_high, b_low), product = _halves(one), _halves(other), one * other
    error = ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low
    return product, np.where(np.isfinite(error), error, 0.0)


def _halves(values: Array) -> tuple[Array, Array]:
    scaled = _SPLITTER * values
    high = scaled - (scaled - values)
    return high, values - high


def sums_by_group(group: Array, terms: Array, count: int) -> Array:
    """Each is right to its last digit or two, however its terms cancel.

    Each pass rounds a group's terms to one grid, on which their sum is exact, and leaves the rest for the next
    (Rump, Ogita and Oishi's extraction).
    """
    total = np.zeros(count)
    while len(terms):
        size = np.bincount(group, np.abs(terms), count)
        if not size.max() < 1e300:
            return np.where(size < 1e300, total + np.bincount(group, terms, count), np.nan)
        anchor = np.ldexp(2.0, np.frexp(size)[1])[group]
        on_grid = (anchor + terms) - anchor
        total += np.bincount(group, on_grid, count)
        left = np.flatnonzero(terms != on_grid)
        group, terms = group[left], terms[left] - on_grid[left]
    return total


def weighted_sums(group: Array, weights: Array, values: Array, count: int) -> Array:
    product, error = products(weights, values)
    inexact = np.flatnonzero(error)
    return sums_by_group(np.append(group, group[inexact]), np.append(product, error[inexact]), count)


def dot(weights: Array, values: Array) -> float:
    return float(weighted_sums(np.zeros(len(values), np.intp), weights, values, 1)[0])
