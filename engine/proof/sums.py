"""Sums and products without rounding error, so that a huge term cannot hide a small one."""

import numpy as np

from netpivot.instances.arrays import Array

_SPLITTER = 2.0**27 + 1  # cuts a float into two halves whose products are exact (Dekker)
_EPSILON = float(np.finfo(float).eps)
_NEGLIGIBLE = 1e-6  # of the least term: what is left below this is added plainly
_MOST_CANCELLED = 100.0  # a sum whose terms are at most so many times its size is added plainly


def products(one: Array, other: Array) -> tuple[Array, Array]:
    """The rounded products, and what the rounding took from each."""
    (a_high, a_low), (b_high, b_low), product = _halves(one), _halves(other), one * other
    error = ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low
    return product, np.where(np.isfinite(error), error, 0.0)


def _halves(values: Array) -> tuple[Array, Array]:
    scaled = _SPLITTER * values
    high = scaled - (scaled - values)
    return high, values - high


def sums_by_group(group: Array, terms: Array, count: int, errors: Array | None = None) -> Array:
    """Each is right to its last digit or two, or to that of its least term, however its terms cancel.

    Each pass rounds a group's terms to one grid, on which their sum is exact, and leaves the rest for the next
    (Rump, Ogita and Oishi's extraction). `errors` are what rounding took from the terms.
    """
    total, sizes = np.zeros(count), np.abs(terms)
    negligible = _NEGLIGIBLE * sizes.min(initial=np.inf)
    while len(terms):
        size = np.bincount(group, sizes, count)
        if not (largest := size.max()) < 1e300:
            return np.where(size < 1e300, total + np.bincount(group, terms, count), np.nan)
        anchor = np.ldexp(2.0, np.frexp(size)[1])[group]
        on_grid = anchor + terms
        on_grid -= anchor
        total += np.bincount(group, on_grid, count)
        terms = terms - on_grid
        if largest * _EPSILON <= negligible:
            return total + np.bincount(group, terms if errors is None else terms + errors, count)
        if errors is not None:
            group, terms, errors = np.tile(group, 2), np.append(terms, errors), None
        left = np.flatnonzero(terms != 0)
        group, terms = group[left], terms[left]
        sizes = np.abs(terms)
    return total


def weighted_sums(group: Array, weights: Array, values: Array, count: int) -> Array:
    product, error = products(weights, values)
    return sums_by_group(group, product, count, error)


def dot(weights: Array, values: Array) -> float:
    """Right to twelve digits, however its terms cancel."""
    terms = weights * values
    if np.abs(terms).sum() <= _MOST_CANCELLED * abs(total := float(terms.sum())) < np.inf:
        return total
    return float(weighted_sums(np.zeros(len(values), np.intp), weights, values, 1)[0])
