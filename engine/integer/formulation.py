"""From a network with whole flows and switches to a program, and back."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from netpivot.engine.core.lines import clean_sums
from netpivot.engine.core.matrix import from_lengths, transposed
from netpivot.engine.core.tolerances import typical, typical_supply
from netpivot.engine.integer.program import (
    CONTINUOUS,
    IMPLIED,
    INTEGER,
    LEADING,
    NODE,
    SIDE,
    IntegerProgram,
    StartingPoint,
)
from netpivot.engine.model.matrix_form import power_of_two
from netpivot.engine.solution import Solution
from netpivot.instances.arrays import Array, is_whole
from netpivot.instances.load_limits import Limits, all_rows, replaced_rows
from netpivot.instances.network import Network
from netpivot.instances.switches import MixedNetwork

TYPICAL_COST = 64.0  # in the program. The dual simplex's tolerance is absolute, and far below this
WIDEST_UNIT = 64.0  # of continuous flows beside whole ones, whose entries must not become too small to pivot on
DEAREST = 1e5  # times the dearest cost in use. One beyond that is cut down, or its rounding would drown the others
LARGEST_ENTRY = 1e6  # beside a larger one, the others of its row would be too small to pivot on
_NEARLY_WHOLE = 1e-12  # a ratio such as 0.3 / 0.1
_DECIMALS = 10**6  # the finest grid of costs that is looked for


class _Columns(NamedTuple):
    """By arc. A set is one column, which is the flow of its integer arc with the least ratio, if it has one."""

    column: Array
    ratio: Array
    is_apart: Array  # an integer arc that is no whole multiple of its column, and so needs a whole column of its own


class Formulation:
    """The columns are the arcs and sets, the switches, and the arcs that are apart.

    The rows are the nodes, the side constraints, `load <= limit * switch` for each group, and the ties of those arcs.
    The arcs `in_use` by a good flow set the scale of the costs, so that those which only forbid an arc set none.
    """

    def __init__(self, mixed: MixedNetwork, limits: Limits, in_use: Array) -> None:
        self.mixed, self.limits, network, switches = mixed, limits.load, mixed.network, mixed.switches
        self.sign, (column, ratio, is_apart) = 1 if network.sense == "min" else -1, _columns(mixed)
        self._column = column
        self._flows = int(column.max(initial=-1)) + 1
        apart = np.flatnonzero(is_apart)
        kind = np.concatenate([self._kinds(column), np.full(len(switches.cost) + len(apart), LEADING, np.int8)])
        amount = power_of_two(typical_flow(network))
        amount = min(amount, WIDEST_UNIT) if mixed.integer.any() else amount
        self._unit = ratio * np.where(kind[column] == CONTINUOUS, amount, 1.0)

        row, own, value, low, high = self._rows(apart)
        self._row_unit = _row_units(row, value, kind[own] == CONTINUOUS, len(low))
        self._row_unit[: network.num_nodes] = 1 / (amount if (kind == CONTINUOUS).any() else 1.0)
        by_column = from_lengths(np.bincount(own, minlength=len(kind)), row, value * self._row_unit[row], len(low))
        role = np.where(np.arange(len(low)) < network.num_nodes, NODE, SIDE).astype(np.int8)

        cost = np.bincount(column, self.sign * network.cost * self._unit, self._flows)
        paid = np.append(cost[np.unique(column[in_use])], switches.cost[switches.are_on(in_use)])
        cost = np.concatenate([cost, switches.cost, np.zeros(len(apart))])
        usual = typical(paid) or float(np.abs(cost[cost != 0]).min(initial=np.inf))
        self.cost_unit = power_of_two(usual if usual < np.inf else 1.0) / TYPICAL_COST
        lower, upper = np.full(len(kind), -np.inf), np.full(len(kind), np.inf)
        np.maximum.at(lower, column, network.lower / self._unit)
        np.minimum.at(upper, column, limits.flow / self._unit)
        lower[self._switches], upper[self._switches] = 0.0, 1.0
        most = 10.0 ** np.ceil(np.log10(DEAREST * max(np.abs(paid).max(initial=0), TYPICAL_COST * self.cost_unit)))
        is_cut = (cost > most) & (lower >= 0)
        self.has_cut_costs, cost = bool(is_cut.any()), np.where(is_cut, most, cost)
        self.program = IntegerProgram(
            by_column, transposed(by_column), low * self._row_unit, high * self._row_unit, role, cost / self.cost_unit,
            lower, upper, kind, 0.0,
        )  # fmt: skip

    @property
    def _switches(self) -> slice:
        return slice(self._flows, self._flows + len(self.mixed.switches.cost))

    def _kinds(self, column: Array) -> Array:
        """Once its sets and switches are fixed, a pure network with whole data has whole vertices."""
        network, is_integer = self.mixed.network, self.mixed.integer
        in_set, kind = network.equal_set >= 0, np.full(self._flows, CONTINUOUS, np.int8)
        amounts = network.lower, network.capacity, network.supply, network.supply_max
        self._has_whole_vertices = (
            network.side is None and bool((network.gain == 1).all()) and bool(is_integer[in_set].all())
            and all(is_whole(own, bound=True) for own in amounts)
        )  # fmt: skip
        kind[column[is_integer]] = IMPLIED if self._has_whole_vertices else INTEGER
        kind[column[is_integer & in_set]] = LEADING
        return kind

    def _rows(self, apart: Array) -> tuple[Array, ...]:
        """The row, column and value of each entry, by column. Then the rows' ranges."""
        rows, switches, groups = all_rows(self.mixed.network), self.mixed.switches, len(self.limits)
        first, each = len(rows.low), np.arange(len(apart))
        row = np.concatenate([rows.row, first + switches.group, first + groups + each])
        arc = np.concatenate([rows.arc, switches.arc, apart])
        value = np.concatenate([rows.weight, switches.weight, np.ones(len(apart))]) * self._unit[arc]
        row = np.append(row, first + np.arange(groups + len(apart)))
        column = np.concatenate([self._column[arc], self._flows + switches.owner, self._switches.stop + each])
        value = np.concatenate([value, -self.limits, -np.ones(len(apart))])
        low = np.concatenate([rows.low, np.full(groups, -np.inf), np.zeros(len(apart))])
        high = np.append(rows.high, np.zeros(groups + len(apart)))
        high[self.mixed.network.num_nodes + replaced_rows(self.mixed)] = np.inf
        column, row, value = clean_sums(column, row, value, len(low))
        return row, column, value.astype(float), low, high

    def objective_step(self) -> float:
        """In the program's units: some best plan's objective is a whole multiple of this. 0 if nothing says so."""
        network, is_whole_flow = self.mixed.network, self.mixed.integer | self._has_whole_vertices
        if self.has_cut_costs or (network.cost[~is_whole_flow] != 0).any():
            return 0.0
        costs = np.unique(np.abs(np.append(network.cost, self.mixed.switches.cost) * 1.0))
        for scale in (1, 100, _DECIMALS):
            whole = np.rint(costs * scale)
            if whole.max(initial=0) < 2**50 and (whole / scale == costs).all():
                return float(Fraction(math.gcd(*map(int, whole)), scale)) / self.cost_unit
        return 0.0

    def values(self, flow: Array, switches: Array) -> Array:
        """By column. The arcs that are apart are left at zero."""
        x = np.zeros(len(self.program.cost))
        x[self._column], x[self._switches] = flow / self._unit, switches
        return x

    def point(self, relaxed: Solution) -> StartingPoint:
        """From an optimum of the network in which each unit of a load pays its share of the fixed cost."""
        switches = self.mixed.switches
        network = self.mixed.network
        limits = np.where(self.limits > 0, self.limits, np.inf)
        opened, price = np.zeros(len(switches.cost)), np.zeros(len(self.program.low))
        np.maximum.at(opened, switches.owner, switches.loads(relaxed.flow) / limits)
        of_sides = np.atleast_1d(relaxed.side_dual)[: 0 if network.side is None else None]
        given = np.concatenate([self.sign * relaxed.potential, self.sign * of_sides, -slopes(self.mixed, self.limits)])
        price[: len(given)] = given
        return StartingPoint(self.values(relaxed.flow, opened), price / (self._row_unit * self.cost_unit))

    def decisions(self, x: Array) -> tuple[Array, Array, Array]:
        """A plan's flows, the integer arcs that are not whole by themselves, and its switches."""
        is_held = self.mixed.integer & (self.program.kind[self._column] >= INTEGER)
        flow = x[self._column] * self._unit
        return np.where(is_held, np.rint(flow), flow) + 0.0, is_held, x[self._switches] > 0.5


def slopes(mixed: MixedNetwork, limits: Array) -> Array:
    """By group: what a unit of its load pays in the relaxation. A switch's groups share its cost."""
    switches = mixed.switches
    share = switches.cost[switches.owner] / np.bincount(switches.owner)[switches.owner]
    return np.divide(share, limits, out=np.zeros(len(limits)), where=limits > 0)


def _columns(mixed: MixedNetwork) -> _Columns:
    network, each = mixed.network, np.arange(mixed.network.num_arcs)
    in_set = network.equal_set >= 0
    if not in_set.any():
        return _Columns(each, np.ones(len(each)), in_set)
    column = np.unique(np.where(in_set, len(each) + network.equal_set.astype(np.int64), each), return_inverse=True)[1]
    ratio, least = np.where(in_set, network.set_ratio, 1.0), np.full(len(each), np.inf)
    np.minimum.at(least, column[mixed.integer], ratio[mixed.integer])
    ratio = ratio / np.where(least < np.inf, least, 1.0)[column]
    is_multiple = np.abs(ratio - np.rint(ratio)) <= _NEARLY_WHOLE * ratio
    return _Columns(column, np.where(is_multiple, np.rint(ratio), ratio), mixed.integer & ~is_multiple)


def typical_flow(network: Network) -> float:
    """What must be sent. Where nothing must, the narrow capacities say more than the wide ones."""
    forced = np.abs(np.clip(0.0, network.supply, network.supply_max))
    limits = np.append(network.supply, network.supply_max)
    widths = np.abs(np.concatenate([limits, network.capacity, network.lower]) * 1.0)
    widths = widths[(widths > 0) & (widths < np.inf)]
    return typical_supply(forced) or (float(np.quantile(widths, 0.1, method="lower")) if len(widths) else 1.0)


def _row_units(row: Array, value: Array, is_continuous: Array, rows: int) -> Array:
    """A row's largest continuous entry comes near 1, or a huge limit would let flow through a closed switch."""
    largest = np.zeros((2, rows))
    np.maximum.at(largest, (is_continuous.astype(np.intp), row), np.abs(value))
    logs = np.bincount(row, np.log2(np.abs(value)), rows) / np.maximum(np.bincount(row, minlength=rows), 1)
    size = np.maximum(np.where(largest[1] > 0, largest[1], np.exp2(logs)), largest[0] / LARGEST_ENTRY)
    return np.exp2(-np.rint(np.log2(size)))
