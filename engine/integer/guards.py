"""Which flows each switch shuts off: its own arcs, and all those that can then no longer be reached."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.integer.effort import CALL_WORK, Effort
from netpivot.engine.integer.program import CUT, INTEGER, IntegerProgram
from netpivot.engine.integer.propagation import TRAIL, WORK, Domain, make_domain, narrow, propagate, undo
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry, step

PROBING_PASSES = 400  # over the matrix, after which no more switches are tried


class Guards(NamedTuple):
    """Pairs for which `column <= upper[column] * switch` holds."""

    column: Array  # uint32, like `switch`
    switch: Array


def are_switches(program: IntegerProgram) -> Array:
    """By column: the binaries whose 1 eases some inequality."""
    _mark_switches(program, marks := np.zeros(len(program.cost), np.bool_))
    return marks


def find_guards(program: IntegerProgram, effort: Effort) -> Guards:
    switches = np.flatnonzero(are_switches(program))
    guards = Guards(*np.empty((2, 2 * len(program.by_row.row) if len(switches) else 0), np.uint32))
    domain = make_domain(program.lower.copy(), program.upper.copy(), len(program.low))
    count = _probe(program, domain, switches, guards)
    effort.work += int(domain.counts[WORK]) + program.size() + CALL_WORK
    return Guards(guards.column[:count].copy(), guards.switch[:count].copy())


@entry
def _mark_switches(program: IntegerProgram, marks: Array) -> None:
    matrix = program.by_column
    for column in range(len(marks)):
        if program.kind[column] >= INTEGER and program.lower[column] == 0 and program.upper[column] == 1:
            for position in range(matrix.start[column], matrix.start[column + 1]):
                row = matrix.row[position]
                is_eased = program.high[row] == np.inf if matrix.value[position] > 0 else program.low[row] == -np.inf
                marks[column] |= (
                    is_eased and program.role[row] != CUT and _is_tight_at_zero(program, row, matrix.value[position])
                )


@step
def _is_tight_at_zero(program: IntegerProgram, row: int, value: float) -> bool:
    return (program.low[row] if value > 0 else program.high[row]) == 0


@entry
def _probe(program: IntegerProgram, domain: Domain, switches: Array, guards: Guards) -> int:
    count, most = 0, PROBING_PASSES * (len(program.by_row.row) + 100)
    for switch in switches:
        if domain.counts[WORK] > most:
            break
        narrow(program, domain, switch, 0.0, 0.0)
        if propagate(program, domain, False):
            for column in domain.changed[1 : domain.counts[TRAIL]]:
                is_shut = program.lower[column] == 0 and domain.upper[column] == 0 and program.upper[column] < np.inf
                if is_shut and count < len(guards.column):
                    guards.column[count], guards.switch[count], count = column, switch, count + 1
        undo(domain, 0)
    return count


def tightest(guards: Guards, x: Array) -> Array:
    """By column: the guard with the least value, or -1."""
    _choose_tightest(guards, x, chosen := np.full(len(x), -1, np.int32))
    return chosen


@entry
def _choose_tightest(guards: Guards, x: Array, chosen: Array) -> None:
    for pair in range(len(guards.column)):
        column, switch = guards.column[pair], guards.switch[pair]
        if chosen[column] < 0 or x[switch] < x[chosen[column]]:
            chosen[column] = switch
