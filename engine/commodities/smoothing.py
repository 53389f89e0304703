"""Rough tolls and flows for the master problem, by the method of multipliers.

A row's toll rises smoothly with its use, and each trip in turn shifts flow to its shortest path, as in the gradient
projection of traffic assignment. A sweep moves every trip for the work of a few pivots, but never ends exactly.
"""

import numpy as np

from netpivot.engine.commodities.working_basis import (
    Choices,
    MasterBasis,
    PathColumns,
    add_column,
    length_of,
)
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry, step


@entry
def sweep(
    columns: PathColumns,
    choices: Choices,
    watched: Array,
    basis: MasterBasis,
    multiplier: Array,
    slope: Array,
    by_row: Array,
) -> None:
    """A toll is its `multiplier`, plus its `slope` times the excess, and at least 0. `by_row` stays zeros."""
    for row in watched:
        basis.toll[row] = max(0.0, multiplier[row] - slope[row] * basis.room[row])
    for at in range(len(choices.start) - 1):
        paths, best, least = choices.path[choices.start[at] : choices.start[at + 1]], 0, np.inf
        for path in paths:
            length = length_of(columns, basis.toll, path)
            if length < least:
                best, least = path, length
        for path in paths:
            if path != best and basis.flow[path] > 0:
                _shift(columns, basis, multiplier, slope, by_row, path, best)
    for row in watched:
        multiplier[row] = basis.toll[row]


@step
def _shift(
    columns: PathColumns, basis: MasterBasis, multiplier: Array, slope: Array, by_row: Array, path: int, best: int
) -> None:
    """So much that the two would be equally long, if every row in which they differ had a toll."""
    saving, curvature = length_of(columns, basis.toll, path) - length_of(columns, basis.toll, best), 0.0
    add_column(columns, best, 1.0, by_row)
    add_column(columns, path, -1.0, by_row)
    for own, sign in ((best, 1.0), (path, -1.0)):
        for index in range(columns.start[own], columns.start[own + 1]):
            row = columns.row[index]
            curvature += sign * columns.value[index] * by_row[row] * slope[row]
    amount = 0.0 if saving <= 0 else basis.flow[path] if saving >= curvature * basis.flow[path] else saving / curvature
    basis.flow[path] -= amount
    basis.flow[best] += amount
    for own in (best, path):
        for index in range(columns.start[own], columns.start[own + 1]):
            row = columns.row[index]
            basis.room[row], by_row[row] = basis.room[row] - amount * by_row[row], 0.0
            basis.toll[row] = max(0.0, multiplier[row] - slope[row] * basis.room[row])
