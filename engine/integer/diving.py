"""How a dive for a plan picks its branches."""

import numpy as np

from netpivot.engine.core.scatter import scattered
from netpivot.engine.integer.branching import DOWN, UP, Branching
from netpivot.engine.integer.program import IntegerProgram
from netpivot.engine.integer.propagation import TRAIL, Domain, has_spare_trail, narrow, propagate, undo
from netpivot.engine.integer.simplex import Simplex
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import signed, step

# Rules. The first is no dive, and seeks a proof. Under the next, the column nearest to a whole value goes there. Under
# the last, that with the highest fraction goes up.
BY_PSEUDOCOSTS, NEAREST, UPWARDS = range(3)
NOISE = 0.1  # on the distances, so that dives differ
FRACTIONS_FOR_ONE_MORE = 10  # for each so many fractional columns, one more is rounded before the next solve


@step
def choose_for_dive(
    program: IntegerProgram, lp: Simplex, domain: Domain, branching: Branching, count: int, rule: int, seed: int
) -> tuple[int, int]:
    """The column to branch on, and the side to take first. Those that rank before it are rounded without a branch."""
    for _ in range(count // FRACTIONS_FOR_ONE_MORE):
        column, side = _nearest(lp, branching, count, rule, seed)
        mark, below = domain.counts[TRAIL], np.floor(lp.value[column])
        if not has_spare_trail(domain):
            break
        narrow(
            program,
            domain,
            column,
            below + 1 if side == UP else lp.lower[column],
            lp.upper[column] if side == UP else below,
        )
        if not propagate(program, domain, False) or _nearest(lp, branching, count, rule, seed)[0] == NONE:
            undo(domain, mark)
            break
    return _nearest(lp, branching, count, rule, seed)


@step
def _nearest(lp: Simplex, branching: Branching, count: int, rule: int, seed: int) -> tuple[int, int]:
    """Among those that could still go either way."""
    chosen, side, least = NONE, UP, np.inf
    for column in branching.candidates[:count]:
        fraction = lp.value[column] - np.floor(lp.value[column])
        is_up = rule == UPWARDS or fraction >= 0.5
        distance = (1 - fraction if is_up else fraction) + NOISE * scattered(column + seed)
        if distance < least and lp.lower[column] < lp.value[column] < lp.upper[column]:
            chosen, side, least = signed(column), UP if is_up else DOWN, distance
    return chosen, side
