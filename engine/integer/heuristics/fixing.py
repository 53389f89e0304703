"""Whole values without any relaxation: fix one column after another, and let bound tightening settle what follows."""

import numpy as np

from netpivot.engine.core.matrix import lengths
from netpivot.engine.integer.effort import CALL_WORK, Effort
from netpivot.engine.integer.program import INTEGER, IntegerProgram
from netpivot.engine.integer.propagation import TRAIL, WORK, Domain, make_domain, narrow, propagate, undo
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry

MOST_WORK = 20_000_000  # after which the remaining columns are fixed unchecked
TRIES = 3  # values for each column: its target, and those on either side


def fixed_in_turn(program: IntegerProgram, x: Array, effort: Effort) -> Array | None:
    """Values near `x`, or None if some column is left without one.

    The largest values come first. Among equal ones, the columns in fewest rows come last, and so take up the slack.
    """
    columns = np.flatnonzero(program.kind >= INTEGER)
    columns = columns[np.lexsort([-lengths(program.by_column)[columns], -np.abs(x[columns])])]
    domain, values = make_domain(program.lower.copy(), program.upper.copy(), len(program.low)), x.copy()
    is_complete = _fix(program, domain, columns, values)
    effort.work += int(domain.counts[WORK]) + 20 * len(x) + CALL_WORK
    return values if is_complete else None


@entry
def _fix(program: IntegerProgram, domain: Domain, columns: Array, values: Array) -> bool:
    for column in columns:
        lower, upper, domain.counts[TRAIL] = domain.lower[column], domain.upper[column], 0
        target = values[column] = min(max(np.rint(values[column]), lower), upper)
        is_fixed = lower == upper or domain.counts[WORK] > MOST_WORK
        for turn in range(TRIES):
            value = target + (turn == 1) - (turn == 2)
            if not is_fixed and lower <= value <= upper:
                narrow(program, domain, column, value, value)
                is_fixed, values[column] = propagate(program, domain, True), value
                undo(domain, domain.counts[TRAIL] if is_fixed else 0)
        if not is_fixed:
            return False
    return True
