"""Costs as int64, so that pricing is exact even for decimal data and a pure solve always terminates."""

import math
from typing import NamedTuple

import numpy as np

from netpivot.engine.core.tolerances import price_floor
from netpivot.engine.model.standard_form import Overflow, StandardForm
from netpivot.instances.arrays import Array, frozen, largest_size

# A potential is at most three times the longest path (an artificial arc, the path, and the surcharges on arcs beyond
# their bounds), and a violation at most seven times.
PATH_LIMIT = 2**60
DECIMAL_PLACES = 6
FLOAT_NOISE = 2.0**-51
_LARGEST_SCALED = 2**50  # beyond this, a float no longer tells a whole number from a decimal
_SHORT_PATH = 2**40  # so far below PATH_LIMIT that a better bound is not worth a pass


class IntegerCosts(NamedTuple):
    whole: Array  # by column: the costs times `scale`
    scale: float
    is_final: bool  # if not, digits that count were rounded off, and the network simplex must refine the optimum
    true: Array
    size: Array  # of the true costs' terms, where they are to be refined
    longest: float  # a bound on the whole costs along any path


def integer_costs(form: StandardForm, cost: Array, size: Array | None) -> IntegerCosts:
    nodes = form.hub + 1
    cost = form.column_costs(cost if form.exact else cost.astype(np.float64, copy=False))
    if form.exact:
        whole, shift = leading_bits(cost, nodes, longest := longest_path(cost, nodes))
        return IntegerCosts(whole, 2.0**-shift, not shift, cost, cost, longest_path(whole, nodes) if shift else longest)
    if size is None and (exact := decimal_costs(cost, nodes)):
        return IntegerCosts(*exact, True, cost, cost, longest_path(exact[0], nodes))
    size = np.abs(cost if size is None else form.column_costs(size))
    whole, scale = rounded_costs(cost, size, nodes)
    return IntegerCosts(whole, scale, 1 / scale <= price_floor(cost), cost, size, longest_path(whole, nodes))


def longest_path(cost: Array, nodes: int) -> float:
    """A bound on the cost of any path or cycle."""
    bound = nodes * float(largest_size(cost))
    return bound if bound < _SHORT_PATH else min(bound, float(np.abs(cost, dtype=float).sum()) * (1 + 1e-9))


def leading_bits(cost: Array, nodes: int, bound: float) -> tuple[Array, int]:
    """Whole costs, rounded up to as many bits as fit along any path, and the number of bits that were dropped."""
    if bound < PATH_LIMIT:
        return frozen(cost.astype(np.int64, copy=False)), 0
    shift = math.frexp(bound / PATH_LIMIT)[1] + 1
    if largest_size(cost) >= PATH_LIMIT or 4 * nodes**2 << shift >= PATH_LIMIT:
        raise Overflow(f"the costs along a path may add up to {bound:.3g}")
    return frozen(-(-cost.astype(np.int64) >> shift)), shift


def remaining_costs(cost: Array, coarse_potential: Array, shift: int, tail: Array, head: Array) -> tuple[Array, Array]:
    """The potentials in the costs' own units, and the reduced costs at those.

    No reduced cost is now wrong by more than the bits that were dropped. So an arc whose own is beyond a whole cycle of
    such errors stays where it is, and that one can be cut down.
    """
    if (largest := float(np.abs(coarse_potential).max()) * 2**shift) >= PATH_LIMIT:
        raise Overflow(f"the costs along a path add up to {largest:.3g}")
    base, reach = coarse_potential << shift, 2 * len(coarse_potential) << shift
    return base, frozen(np.clip(cost.astype(np.int64) - base[tail] + base[head], -reach, reach))


def decimal_costs(cost: Array, nodes: int) -> tuple[Array, float] | None:
    """The costs in units of the last decimal place, and how many of those make 1. None unless that is exact."""
    if largest_size(cost) >= _LARGEST_SCALED:
        return None
    for places in range(DECIMAL_PLACES + 1):
        scale = 10.0**places
        if all((np.rint(part * scale) / scale == part).all() for part in (cost[:32], cost)):
            fits = (
                longest_path(cost, nodes) * scale < PATH_LIMIT and np.abs(cost).max(initial=0) * scale < _LARGEST_SCALED
            )
            return (frozen(np.rint(cost * scale).astype(np.int64)), scale) if fits else None
    return None


def rounded_costs(cost: Array, size: Array, nodes: int, reach: float = math.inf) -> tuple[Array, float]:
    """The costs on the finest binary grid that fits, and the grid's steps in 1. `size` is the size of their terms.

    Each is rounded up, past its own floating-point noise. Otherwise 0.3 - 0.1 - 0.2 would be a negative cycle.
    Costs beyond `reach` are cut down to it.
    """
    cost = np.clip(cost + FLOAT_NOISE * size, -reach, reach)
    scale = math.ldexp(1.0, min(1000, 58 - math.frexp(longest_path(cost, nodes))[1]))
    return frozen(np.ceil(cost * scale).astype(np.int64)), scale
