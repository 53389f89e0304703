"""Slope scaling (Kim and Pardalos, 1999): each switch is charged so that its last load would pay for it."""

from collections.abc import Generator

import numpy as np

from netpivot.engine.core.outcome import OPTIMAL
from netpivot.engine.integer.effort import CALL_WORK
from netpivot.engine.integer.program import FEASIBILITY
from netpivot.engine.integer.relaxation import LinearRelaxation
from netpivot.instances.arrays import Array

MOST_STEPS = 20
PATIENCE = 4  # steps without a better plan
STEEPEST = 1e4  # times its fixed cost, which a switch is charged at most


def scale_slopes(lp: LinearRelaxation, switches: Array, until: float) -> Generator[None, None, Array | None]:
    """The best flow that it meets, with its switches rounded up."""
    program, best, least, since = lp.program, None, np.inf, 0
    cost, opened = program.cost.copy(), np.ones(len(switches))
    for _ in range(MOST_STEPS):
        cost[switches] = program.cost[switches] / np.maximum(opened, 1 / STEEPEST)
        lp.set_costs(cost)
        if (yield from lp.optimize(until=until)) != OPTIMAL:
            break
        x, lp.effort.work = lp.x.copy(), lp.effort.work + CALL_WORK + 4 * len(cost)
        is_used, before = x[switches] > FEASIBILITY, opened
        opened, x[switches], since = np.where(is_used, x[switches], opened), is_used, since + 1
        if (objective := program.objective(x)) < least:
            best, least, since = x, objective, 0
        if since == PATIENCE or np.allclose(opened, before) or lp.effort.work >= until:
            break
        yield
    lp.set_costs(program.cost)
    return best
