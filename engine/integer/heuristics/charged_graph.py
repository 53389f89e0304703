"""A program as a pure network in which each fixed cost belongs to one arc, if it is one."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.lines import descending_order
from netpivot.engine.core.matrix import lengths, only_columns
from netpivot.engine.crossover.crash import single_nodes, span
from netpivot.engine.integer.guards import are_switches
from netpivot.engine.integer.program import INTEGER, NODE, IntegerProgram
from netpivot.instances.arrays import Array


class ChargedGraph(NamedTuple):
    """Row i is node i + 1, and node 0 is the ground. The last arcs feed the nodes that have ranges."""

    tail: Array  # by arc, like the next five
    head: Array
    cost: Array
    charge: Array
    lower: Array
    upper: Array
    columns: Array  # of the program, for the first arcs
    ranged: Array  # rows, for the others
    switches: Array  # of the program, like `switched`
    switched: Array

    def flows(self, program: IntegerProgram, x: Array) -> Array:
        return np.clip(np.append(x[self.columns], program.activities(x)[self.ranged]), self.lower, self.upper)

    def values(self, flow: Array) -> Array:
        x = np.empty(len(self.columns) + len(self.switches))
        x[self.columns] = flow[: len(self.columns)]
        x[self.switches] = x[self.switched] > 0
        return x

    def forest(self, flow: Array) -> Array:
        """A mask of spanning arcs: first those between their bounds, and then those with the least charges."""
        is_inside, is_basic = (self.lower < flow) & (flow < self.upper), np.zeros(len(flow), np.bool_)
        order = descending_order(np.where(is_inside, 2.0, 1 / (1 + self.charge)))
        span(self.tail, self.head, np.ones(len(flow)), order, single_nodes(self.nodes()), is_basic)
        return is_basic

    def nodes(self) -> int:
        return int(max(self.tail.max(), self.head.max())) + 1


def charged_graph(program: IntegerProgram) -> ChargedGraph | None:
    is_switch, others = program.kind >= INTEGER, np.flatnonzero(program.role != NODE)
    pairs = only_columns(program.by_row, others)
    if not len(others) == np.count_nonzero(is_switch) > 0 or (lengths(pairs) != 2).any():
        return None
    if (is_switch & ~(are_switches(program) & (lengths(program.by_column) == 1))).any():
        return None
    ends, value = pairs.row.reshape(-1, 2).astype(np.intp), pairs.value.reshape(-1, 2)
    is_turned = is_switch[ends[:, :1]]
    (switched, switches), (rate, width) = (np.where(is_turned, own[:, ::-1], own).T for own in (ends, value))
    if not (is_switch[switches] & ~is_switch[switched] & (program.lower[switched] == 0) & (rate * width < 0)).all():
        return None
    count = len(is_switch)
    charge = np.bincount(switched, program.cost[switches], len(is_switch))
    upper = program.upper.copy()
    np.minimum.at(upper, switched, -width / rate)
    is_end = program.role[program.by_column.row] == NODE
    column = np.repeat(np.arange(count), lengths(program.by_column))[is_end]
    node, entry = program.by_column.row[is_end] + np.uint32(1), program.by_column.value[is_end]
    place = 2 * column + (entry < 0)
    if not len(entry) or (np.abs(entry) != 1).any() or np.bincount(place).max() > 1:
        return None
    sides, columns = np.zeros(2 * count, np.uint32), np.flatnonzero(~is_switch)
    sides[place], ranged = node, np.flatnonzero((program.role == NODE) & (program.low < program.high))
    none = np.zeros(len(ranged), np.uint32)
    own = (*sides.reshape(-1, 2).T, program.cost, charge, program.lower, upper)
    fed = none, ranged.astype(np.uint32) + np.uint32(1), none, none, program.low[ranged], program.high[ranged]
    arcs = (np.append(one[columns], other) for one, other in zip(own, fed, strict=True))
    return ChargedGraph._make([*arcs, columns, ranged, switches, switched])
