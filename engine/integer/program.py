"""The mixed-integer program that the search works on, and parts of it."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.matrix import SparseMatrix, add_product, joined, only_columns, transposed
from netpivot.instances.arrays import Array, inner

# Kinds of column. An IMPLIED one is whole at every vertex once the others are, so it is never branched on. The
# LEADING ones are sets and switches, which are branched on first.
CONTINUOUS, IMPLIED, INTEGER, LEADING = range(4)
NODE, SIDE, CUT = range(3)  # roles of a row. Those of the nodes all have one scale, so that they can be added up
INTEGRALITY = 1e-6  # a value this near to a whole number counts as whole, if the rows hold once it is rounded
FEASIBILITY = 1e-9  # by which a bound may be overstepped


class IntegerProgram(NamedTuple):
    """Minimize `offset + cost . x`, subject to `low <= A x <= high` and `lower <= x <= upper`.

    It is scaled by powers of two, so that continuous flows are near 1. Whole columns are not scaled.
    """

    by_column: SparseMatrix
    by_row: SparseMatrix
    low: Array  # by row, like the next two
    high: Array
    role: Array  # int8, like `kind`
    cost: Array  # by column, like the next three
    lower: Array
    upper: Array
    kind: Array
    offset: float

    def objective(self, x: Array) -> float:
        return self.offset + inner(self.cost, x)

    def activities(self, x: Array) -> Array:
        add_product(self.by_column, x, 1.0, totals := np.zeros(len(self.low)))
        return totals

    def size(self) -> int:
        """The work of one pass over it."""
        return len(self.by_row.row) + len(self.cost) + len(self.low)

    def only_rows(self, rows: Array) -> "IntegerProgram":
        by_row = only_columns(self.by_row, rows)
        return self._replace(
            by_column=transposed(by_row), by_row=by_row, low=self.low[rows], high=self.high[rows], role=self.role[rows]
        )

    def with_cuts(self, cuts: SparseMatrix, low: Array) -> "IntegerProgram":
        by_row = joined(self.by_row, cuts)
        return self._replace(
            by_column=transposed(by_row),
            by_row=by_row,
            low=np.append(self.low, low),
            high=np.append(self.high, np.full(len(low), np.inf)),
            role=np.append(self.role, np.full(len(low), CUT, np.int8)),
        )


class StartingPoint(NamedTuple):
    """Values and prices of a relaxation, from which a similar one can start."""

    x: Array
    price: Array


class Root(NamedTuple):
    """What a relaxation of the whole presolved program has found. Its `objective` is a bound."""

    x: Array
    reduced: Array
    objective: float
    is_final: bool  # whether it will get no stronger before the branching
    cuts: tuple[SparseMatrix, Array] | None  # those that bind, and the least that each adds up to


class Restriction(NamedTuple):
    """A program that is left of a larger one, once some columns are fixed."""

    program: IntegerProgram
    columns: Array  # its own, among those of the larger one
    fixed: Array  # by column of the larger one: the values of the others

    @staticmethod
    def whole(program: IntegerProgram) -> "Restriction":
        return Restriction(program, np.arange(len(program.cost)), np.zeros(len(program.cost)))

    def lifted(self, x: Array) -> Array:
        values = self.fixed.copy()
        values[self.columns] = x
        return values

    def within(self, outer: "Restriction") -> "Restriction":
        """As a part of that which `outer` is a part of."""
        return Restriction(self.program, outer.columns[self.columns], outer.lifted(self.fixed))


def is_fractional(program: IntegerProgram, x: Array) -> Array:
    return (program.kind >= INTEGER) & (np.abs(x - np.rint(x)) > INTEGRALITY)
