"""Every tolerance of the floating-point solvers. The verifier has its own, which are looser."""

import numpy as np

from netpivot.instances.arrays import Array

# A sum may be wrong by this share of the size of its terms: a few hundred roundings.
ROUNDING = 3e-14
# A flow within this share of that error from a bound is put on the bound.
SNAP = 0.01
# A flow may overstep a bound by this share of a typical supply.
FEASIBILITY = 2e-10
# With gains, also by no more than this share of its own terms: a trace can grow into a flood along a gainy chain.
LOCAL_FEASIBILITY = 1e-6
# The side constraint may be missed by this share of its terms.
SIDE_FEASIBILITY = 1e-11
# The ratio test may overstep a bound by this share of the feasibility tolerance, to reach a larger pivot.
HARRIS = 0.05
# A reduced cost is noise below this share of the two potentials in it, or this share of the smallest cost.
PRICE_RELATIVE = 1e-12
PRICE_FLOOR = 1e-10
# A few roundings. The careful primal ignores no more than this share of a reduced cost's or a balance's terms.
LAST_DIGITS = 2e-15
# A sum that cancels to below this share of its terms is zero. A cycle this close to breakeven is breakeven.
CANCELLATION = 1e-12
# In a solve with the working basis, an entry below this share of the largest is zero.
FADED = 1e-14
# An elimination makes no new entry below this share of its column's largest. Weak links would fill it with such.
NEGLIGIBLE_FILL = 1e-20
# The dual takes no pivot below this share of the terms that it is the sum of.
DUAL_PIVOT = 1e-7
# It perturbs each cost by up to this share of its size plus a small cost's. The primal finishes on the true costs.
PERTURBATION = 2e-7
# It lets a reduced cost have the wrong sign by this share, which must be far less.
DUAL_FEASIBILITY = 2e-9
# In a pivot that moves sets, a rate below this share of the largest one is noise from the working basis.
RATE_NOISE = 1e-11
# The careful primal may change a supply by this share, where the data is feasible only up to its own rounding.
SUPPLY_GIVE = 1e-12
# The careful primal puts off pivots below these shares of the largest rate, each for as long as it has better ones.
LEAST_PIVOTS = (1e-5, 1e-8, 0.0)


def typical(values: Array) -> float:
    """The lower median size of the finite, nonzero entries, or 0 without any."""
    if len(values) > 10**6 and (size := typical(values[:: len(values) // 10**5 | 1])):
        return size
    sizes = np.abs(values[values != 0])
    sizes = sizes[np.isfinite(sizes)]
    sample = sizes[:: len(sizes) // 1000 + 1]
    return float(np.sort(sample)[(len(sample) - 1) // 2]) if len(sample) else 0.0


def typical_supply(sizes: Array) -> float:
    """Supplies that were computed as differences may be mostly traces of rounding, which set no scale."""
    return typical(sizes[sizes > 0.1 * ROUNDING * sizes.max(initial=0)])


def price_floor(*costs: Array) -> float:
    """Always positive, or a basic arc, whose violation is zero, would pass for eligible."""
    smallest = min(np.abs(cost).min(initial=np.inf, where=cost != 0) for cost in costs)
    return max(PRICE_FLOOR * float(smallest), 1e-300) if smallest < np.inf else 1e-200
