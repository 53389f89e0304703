"""A program as the barrier wants it: minimize c'x subject to A x = b and 0 <= x <= u, scaled so that all is near 1."""

import numpy as np

from netpivot.engine.core.lines import entries_of
from netpivot.engine.core.matrix import SparseMatrix, add_product, from_lengths, joined, only_columns
from netpivot.engine.core.tolerances import LAST_DIGITS, typical, typical_supply
from netpivot.engine.model.program import GROUND, Program
from netpivot.engine.model.standard_form import Split
from netpivot.engine.model.state import State, vertex_of
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import entry

TRACE = 1e-13  # of a typical supply, or of a width: what keeps a basic column off its bound, for a crossover to see


class MatrixForm:
    """The columns are the open arcs and then the sets, turned so that they rise from zero. The ground has no row."""

    def __init__(self, program: Program, arc_cost: Array, set_cost: Array) -> None:
        self._program, self._arcs = program, np.flatnonzero(program.lower < program.upper)
        self._split = split = Split(program.set_lower, program.set_upper)
        self._sets = np.flatnonzero(split.capacity > 0)
        self._owner = owner = split.spread(np.arange(program.sets), np.arange(program.sets))[self._sets]
        is_backward = np.append(program.lower[self._arcs] < 0, self._sets >= program.sets)
        of_sets = _set_columns(program)
        matrix = joined(_arc_columns(program, self._arcs), only_columns(of_sets, owner))
        supply = program.supply[1:] + 0
        if split.anchor is not None:
            add_product(of_sets, split.anchor, -1.0, supply)
        self._row_unit, self._unit = _row_units(program, matrix), np.where(is_backward, -1.0, 1.0)
        scale_columns(matrix, self._row_unit, self._unit)
        upper = np.append((program.upper - program.lower)[self._arcs], split.capacity[self._sets]) / np.abs(self._unit)
        cost = np.append(arc_cost[self._arcs], set_cost[owner]) * self._unit
        supply = supply * self._row_unit
        self._flow_unit = power_of_two(typical_supply(np.abs(supply)) or typical(upper))
        self._cost_unit = power_of_two(typical(cost))
        self.matrix, self.cost = matrix, cost / self._cost_unit
        self.supply, self.upper = supply / self._flow_unit, upper / self._flow_unit

    def make_elastic(self) -> None:
        """Instead, minimize by how much the rows are missed. Two more columns for each row measure that."""
        rows = self.matrix.rows
        misses = from_lengths(np.ones(2 * rows, int), np.tile(np.arange(rows), 2), np.repeat([1.0, -1.0], rows), rows)
        self.matrix, self.upper = joined(self.matrix, misses), np.append(self.upper, np.full(2 * rows, np.inf))
        self.cost = np.append(np.zeros(len(self.cost)), np.ones(2 * rows))

    def potentials(self, y: Array) -> Array:
        """By node of the program."""
        return np.append(0.0, y * self._row_unit * self._cost_unit)

    def prices(self, potential: Array) -> Array:
        return potential[1:] / (self._row_unit * self._cost_unit)

    def position(self, state: State) -> tuple[Array, Array]:
        """From a state with a forest: x, and the basic columns. Row i's artificial variable is column n + i."""
        program, vertex = self._program, vertex_of(self._program, state)
        of_sets = vertex.set_flow - (0.0 if self._split.anchor is None else self._split.anchor)
        x = np.append(vertex.flow[self._arcs], of_sets[self._owner]) / (self._unit * self._flow_unit)
        column_of = np.full(program.sets, NONE)
        order = np.argsort(x[len(self._arcs) :] > 0, kind="stable")  # of a set's two columns, the one in use
        column_of[self._owner[order]] = len(self._arcs) + order
        is_artificial = vertex.is_root.copy()
        is_artificial[vertex.open_roots] = False
        arcs, rows = np.flatnonzero(vertex.is_basic[self._arcs]), np.flatnonzero(is_artificial[1:])
        sets = column_of[vertex.basic_sets]
        return np.clip(x, 0, self.upper), np.concatenate([arcs, sets[sets != NONE], len(x) + rows])

    def state(self, x: Array, y: Array) -> State:
        program = self._program
        flow = _near_upper(x[: len(self._unit)], self.upper) * self._unit * self._flow_unit
        arcs = len(self._arcs)
        of_sets = np.zeros(len(self._split.capacity))
        of_sets[self._sets] = np.abs(flow[arcs:])
        used = np.flatnonzero(flow[:arcs])
        potential = (self.potentials(y) * (1.0 if program.unit is None else program.unit))[1:]
        set_flow = np.clip(self._split.gather(of_sets), program.set_lower, program.set_upper)
        return State(columns=program.keys(self._arcs[used]), flow=flow[used], set_flow=set_flow, potential=potential)


def _near_upper(x: Array, upper: Array) -> Array:
    """A flow that has been shifted and shifted back may miss its bound by a rounding."""
    return np.where(x >= upper[: len(x)] * (1 - LAST_DIGITS), upper[: len(x)], x)


def power_of_two(size: float) -> float:
    """Scaling by one is exact, so that a column at its bound is found there again."""
    return float(np.exp2(np.rint(np.log2(size or 1.0))))


def _arc_columns(program: Program, arcs: Array) -> SparseMatrix:
    ends, value = np.empty((len(arcs), 2), np.uint32), np.ones((len(arcs), 2))
    ends[:, 0], ends[:, 1], value[:, 1] = program.tail[arcs], program.head[arcs], -program.gain[arcs]
    is_entry = ends != GROUND
    length = is_entry[:, 0].view(np.uint8) + is_entry[:, 1]
    return from_lengths(length, ends[is_entry] - np.uint32(1), value[is_entry], program.nodes - 1)


def _set_columns(program: Program) -> SparseMatrix:
    index, node, value = entries_of(program.by_set)
    return from_lengths(np.bincount(index, minlength=program.sets), node - np.uint32(1), value, program.nodes - 1)


def _row_units(program: Program, matrix: SparseMatrix) -> Array:
    """A side row is scaled by the geometric mean of its weights. A node's entries are near 1 as they are."""
    own = np.flatnonzero(program.is_side_row[1:][matrix.row]) if program.rows is not None else np.empty(0, np.intp)
    total = np.bincount(matrix.row[own], np.log2(np.abs(matrix.value[own])), matrix.rows)
    return np.exp2(-np.rint(total / np.maximum(np.bincount(matrix.row[own], minlength=matrix.rows), 1)))


@entry
def scale_columns(matrix: SparseMatrix, row_unit: Array, unit: Array) -> None:
    """`unit` comes in as each column's sign, and goes out as the flow for a unit of x."""
    for column in range(len(unit)):
        largest = 0.0
        for position in range(matrix.start[column], matrix.start[column + 1]):
            largest = max(largest, abs(matrix.value[position]) * row_unit[matrix.row[position]])
        while largest * abs(unit[column]) > 2:
            unit[column] /= 2
        while 0 < largest * abs(unit[column]) < 0.5:
            unit[column] *= 2
        for position in range(matrix.start[column], matrix.start[column + 1]):
            matrix.value[position] *= row_unit[matrix.row[position]] * unit[column]
