"""The relaxation with every implied bound, solved roughly by PDHG.

Where each switch guards many flows, as at a depot, those bounds close nearly all of the gap, but they are so many that
the simplex takes long to add them. Here they are no rows: each step projects a switch and its flows onto them. Any
prices give a Lagrangian bound.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netpivot.engine.core.matrix import add_column, add_product, dot_column, transposed_product
from netpivot.engine.integer.effort import CALL_WORK, SLICE, Effort
from netpivot.engine.integer.guards import Guards
from netpivot.engine.integer.program import IntegerProgram, Root, StartingPoint
from netpivot.instances.arrays import Array, inner
from netpivot.kernels.jit import entry, step

EPOCH = 40  # steps between restarts, at the least
WIDEST = 1e3  # a column's range beyond this does not lengthen its steps
STEP_PASSES = 1.5
NEWTON_STEPS = 12
NEWTON_TOLERANCE = 1e-6  # of a switch's value
LEAST_MOVE = 1e-12  # squared, between restarts, from which the primal weight follows the moves


class Iterates(NamedTuple):
    members: Array  # the guarded columns, switch by switch
    switches: Array
    start: Array  # by switch, among the members
    primal_step: Array
    dual_step: Array
    x: Array  # three rows, like `price`: the iterate, the anchor of its epoch, and the last projection
    price: Array
    activity: Array
    rising: Array


class StrongRelaxation:
    """Each column is under the switch that guards most, and a switch under none."""

    def __init__(
        self, program: IntegerProgram, guards: Guards, near: StartingPoint, effort: Effort, weight: float = 0.0
    ) -> None:
        self.program, self._effort, count = program, effort, len(program.cost)
        size, self._guard = np.bincount(guards.switch, minlength=count), np.full(count, -1)
        order = np.argsort(size[guards.switch], kind="stable")
        self._guard[guards.column[order]] = guards.switch[order]
        self._guard[size > 0] = -1
        members = np.argsort(self._guard, kind="stable")[np.count_nonzero(self._guard < 0) :]
        switches, start = np.unique(self._guard[members], return_index=True)
        sizes = program.by_column._replace(value=np.abs(program.by_column.value))
        width = np.minimum(program.upper - program.lower, WIDEST)
        transposed_product(sizes, np.ones(len(program.low)), heights := np.empty(count))
        add_product(sizes, width, 1.0, lengths := np.zeros(len(program.low)))
        steps = width / np.maximum(heights, 1e-6), 1 / np.maximum(lengths, 1e-6)
        points = np.tile(np.clip(near.x, program.lower, program.upper), (3, 1)), np.tile(near.price, (3, 1))
        self._state = Iterates(
            members, switches, np.append(start, len(members)), *steps, *points, lengths, np.empty(count, np.int64)
        )
        amounts = inner(np.clip(0.0, program.low, program.high) ** 2, steps[1])
        self.weight = weight or float(np.sqrt((inner(program.cost**2, steps[0]) + 1e-9) / (amounts + 1e-9)))
        effort.work += 30 * program.size() + CALL_WORK

    def advance(self, steps: int) -> Iterator[None]:
        """Halpern's iteration with reflection, restarted as in PDLP."""
        own, work = self._state, STEP_PASSES * self.program.size()
        for _ in range(0, steps, EPOCH):
            for first in range(0, EPOCH, batch := int(SLICE / (work + 1)) + 1):
                _take_steps(self.program, own, self.weight, first, last := min(first + batch, EPOCH))
                self._effort.work += int(work * (last - first))
                yield
            primal = inner((own.x[2] - own.x[1]) ** 2, 1 / own.primal_step)
            dual = inner((own.price[2] - own.price[1]) ** 2, 1 / own.dual_step)
            if primal > LEAST_MOVE and dual > LEAST_MOVE:
                self.weight = float(np.sqrt(self.weight * np.sqrt(dual / primal)))
            own.x[:2], own.price[:2] = own.x[2], own.price[2]

    def point(self) -> StartingPoint:
        return StartingPoint(self._state.x[2].copy(), self._state.price[2].copy())

    def root(self) -> Root:
        """A switch's reduced cost includes what its flows would gain, and theirs are left out."""
        program, (x, price), members = self.program, self.point(), self._state.members
        side = np.where(price > 0, program.low, program.high)
        price, side = (np.where(np.isfinite(side), own, 0.0) for own in (price, side))
        transposed_product(program.by_column, price, reduced := np.empty(len(x)))
        reduced = program.cost - reduced
        gains = np.minimum(reduced[members], 0.0) * program.upper[members]
        reduced += np.bincount(self._guard[members], gains, len(x))
        reduced[members] = np.maximum(reduced[members], 0.0)
        terms = reduced * np.where(reduced > 0, program.lower, np.where(reduced < 0, program.upper, 0.0))
        terms = np.concatenate([terms, price * side, [program.offset]])
        self._effort.work += 10 * program.size() + CALL_WORK
        return Root(x, reduced, float(terms.sum() - 1e-12 * np.abs(terms).sum()), True, None)


@entry
def _take_steps(program: IntegerProgram, own: Iterates, weight: float, first: int, last: int) -> None:
    matrix, x, price, activity = program.by_column, own.x, own.price, own.activity
    for turn in range(first, last):
        share = (turn + 1) / (turn + 2)
        for column in range(len(program.cost)):
            reduced = program.cost[column] - dot_column(matrix, column, price[0])
            x[2, column] = x[0, column] - own.primal_step[column] / weight * reduced
        for index in range(len(own.switches)):
            _project(program, own, own.switches[index], own.members[own.start[index] : own.start[index + 1]])
        for row in range(len(activity)):
            activity[row] = 0.0
        for column in range(len(program.cost)):
            value = x[2, column] = min(max(x[2, column], program.lower[column]), program.upper[column])
            reflected = 2 * value - x[0, column]
            x[0, column] = share * reflected + (1 - share) * x[1, column]
            if reflected:
                add_column(matrix, column, reflected, activity)
        for row in range(len(activity)):
            length = own.dual_step[row] * weight
            nearest = min(max(activity[row] - price[0, row] / length, program.low[row]), program.high[row])
            price[2, row] = price[0, row] + length * (nearest - activity[row])
            price[0, row] = share * (2 * price[2, row] - price[0, row]) + (1 - share) * price[1, row]


@step
def _project(program: IntegerProgram, own: Iterates, switch: int, members: Array) -> None:
    """The switch rises to where its pull balances that of the flows that it holds down, by Newton's method."""
    x, count = own.x[2], 0
    for column in members:
        own.rising[count], count = column, count + (x[column] > 0)
    level = max(x[switch], 0.0)
    for _ in range(NEWTON_STEPS):
        pull, mass, before = x[switch] / own.primal_step[switch], 1 / own.primal_step[switch], level
        for column in own.rising[:count]:
            limit = program.upper[column]
            if x[column] > limit * level:
                pull += limit * x[column] / own.primal_step[column]
                mass += limit * limit / own.primal_step[column]
        level = min(max(pull / mass, before), 1.0)
        if level <= before + NEWTON_TOLERANCE:
            break
    x[switch] = level
    for column in own.rising[:count]:
        x[column] = min(x[column], program.upper[column] * level)
