"""An optimum that keeps clear of the inequalities, so that it can be rounded without overstepping them."""

from collections.abc import Generator

import numpy as np

from netpivot.engine.core.matrix import add_product
from netpivot.engine.core.outcome import OPTIMAL
from netpivot.engine.integer.program import is_fractional
from netpivot.engine.integer.relaxation import LinearRelaxation
from netpivot.instances.arrays import Array


def with_margins(lp: LinearRelaxation, x: Array, share: float, until: float) -> Generator[None, None, Array | None]:
    """Each inequality is tightened by this share of what rounding the optimum `x` could do to it."""
    program, lower, upper = lp.program, lp.simplex.lower[len(x) :], lp.simplex.upper[len(x) :]
    sizes = program.by_column._replace(value=np.abs(program.by_column.value))
    margin = np.zeros(len(lower))
    add_product(sizes, is_fractional(program, x) * 1.0, share, margin)
    before, margin = (lower.copy(), upper.copy()), np.minimum(margin, (upper - lower) / 3)
    if not margin.any():
        return None
    lower += margin
    upper -= margin
    ending = yield from lp.optimize(until=until)
    lower[:], upper[:] = before
    return lp.x.copy() if ending == OPTIMAL else None
