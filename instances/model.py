"""A linear program as a file gave it, and how it lies in the network that was found in it."""

from __future__ import annotations

from collections import defaultdict
from typing import Any, Literal, NamedTuple

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.instances.switched import Switched, with_switches

ROLES = ("node", "side constraint", "bound", "tie", "repeat", "free")
NODE, SIDE, BOUND, TIE, REPEAT, FREE = range(6)
CONTINUOUS, INTEGER, SEMI, SEMI_INTEGER = range(4)  # kinds of column. The last two are zero, or within their bounds
# Parts of the names that we add. They have spaces, which no name in a free MPS file has.
CONSTANT, LOWER_SIDE, WHOLE, ON = "(constant)", " (lower)", " (whole)", " (on)"
_AT_BOUND = 1e-9


class LinearProgram(NamedTuple):
    row_names: list[str]
    column_names: list[str]
    row: Array  # of each nonzero, like `column` and `value`
    column: Array
    value: Array
    low: Array  # by row, like `high`
    high: Array
    cost: Array  # by column, like the rest
    lower: Array
    upper: Array
    kind: Array
    constant: float
    sense: Literal["min", "max"]


class Model(NamedTuple):
    """Arc j is column j, and one more arc may hold the objective's constant. The nodes are the NODE rows, in order.

    Where an integer column's arc carries a multiple of its value, a further arc in a set with it carries the value.
    """

    row_names: tuple[str, ...]
    column_names: tuple[str, ...]
    row: Array
    column: Array
    value: Array
    low: Array
    high: Array
    role: Array  # by row
    leader: Array  # by row: the one that a REPEAT is a multiple of, or else itself
    row_scale: Array  # a node's balance is its row times this
    column_scale: Array  # an arc's flow is its column's value times this
    switched: Switched | None = None  # columns and rows that have become fixed costs, and are not among the above

    def counts(self) -> dict[str, int]:
        return dict(zip(ROLES, np.bincount(self.role, minlength=len(ROLES)).tolist(), strict=True))


def model_tables(model: Model, solution: Any, by_arc: dict[str, Array] | None = None) -> tuple[dict[str, Any], ...]:
    """A plan by the file's columns, with any further cells `by_arc`, and by its rows, in the file's units and signs."""
    network, scale, price = solution.network, model.column_scale, np.zeros(len(model.role))
    values = solution.flow * scale.astype(np.int64) if (np.abs(scale) == 1).all() else solution.flow / scale + 0.0
    is_added = np.array([name.endswith(WHOLE) for name in model.column_names], np.bool_)
    if is_added.any():
        values = np.where(np.isin(network.equal_set, network.equal_set[is_added]), _whole_if_near(values), values)
    activity = np.bincount(model.row, model.value * values[model.column], len(price)) + 0.0
    nodes, sides = np.flatnonzero(model.role == NODE), solution.side_table()
    price[nodes] = solution.potential[: len(nodes)] * model.row_scale[nodes]
    of_side = dict(zip(sides["constraint"].tolist(), sides["price"].tolist(), strict=True))
    for row in np.flatnonzero(model.role == SIDE).tolist():
        price[row] = of_side.get(model.row_names[row], 0.0) + of_side.get(model.row_names[row] + LOWER_SIDE, 0.0)
    reduced, sign = solution.reduced_cost * scale, 1 if network.sense == "min" else -1
    rooms = (solution.flow - network.lower, network.capacity - solution.flow)
    _price_ties(model, price, reduced, sign, np.abs(rooms / scale).T, scale)
    _price_bounds(model, price, reduced, sign, activity)
    _price_repeats(model, price, sign, activity)
    columns = {"column": np.array(model.column_names, object), "value": values, "cost": network.cost * scale + 0.0}
    rows = {"row": np.array(model.row_names, object), "role": np.array(ROLES, object)[model.role]}
    columns |= {"reduced_cost": reduced + 0.0, **(by_arc or {})}
    tables = (
        {name: own[~is_added] for name, own in columns.items()},
        rows | {"activity": activity, "price": price + 0.0},
    )
    return tables if model.switched is None else with_switches(model.switched, *tables, network.fixed_cost, sign)


def _whole_if_near(values: Array) -> Array:
    return np.where(np.abs(values - np.rint(values)) <= _AT_BOUND, np.rint(values), values)


def values_by_row(model: Model, of_nodes: dict[str, Array], of_sides: dict[str, Array]) -> dict[str, Array]:
    """The one-sided values of the right-hand sides, from the tables of all nodes and side constraints.

    They are NaN for a row that is not exactly one node or one side constraint.
    """
    suffixes, nodes = ("up", "up_holds", "down", "down_holds"), np.flatnonzero(model.role == NODE)
    table, scale = np.full((len(suffixes), len(model.role)), np.nan), model.row_scale[nodes]
    values = np.array([of_nodes[f"supply_{suffix}"][: len(nodes)] for suffix in suffixes])
    table[:, nodes] = np.where(scale > 0, values, values[[2, 3, 0, 1]]) * np.abs(scale) ** np.array([[1.0], [-1]] * 2)
    sides = {name: index for index, name in enumerate(of_sides["constraint"].tolist())}
    for row in np.flatnonzero(model.role == SIDE).tolist():
        if (name := model.row_names[row]) in sides and name + LOWER_SIDE not in sides:
            table[:, row] = [of_sides[f"side_{suffix}"][sides[name]] for suffix in suffixes]
    table[:, model.leader[model.role == REPEAT]] = np.nan
    return {f"rhs_{suffix}": column for suffix, column in zip(suffixes, table, strict=True)}


def _price_ties(model: Model, price: Array, reduced: Array, sign: int, rooms: Array, scale: Array) -> None:
    """A set's ties form a tree. They take up its columns' reduced costs, but for one column, whose bound holds it."""
    ties: dict[int, list[tuple[int, float, int, float]]] = defaultdict(list)
    for pair in np.flatnonzero(model.role[model.row] == TIE).reshape(-1, 2):
        for own, other in (pair, pair[::-1]):
            ties[model.column[own]].append((model.row[own], model.value[own], model.column[other], model.value[other]))

    def gather(root: int) -> list[int]:
        walk = [(root, -1, 0.0, root, 0.0)]
        for column, arrived, *_ in walk:
            walk += [(far, row, theirs, column, own) for row, own, far, theirs in ties[column] if row != arrived]
        for column, row, own, parent, theirs in reversed(walk[1:]):
            price[row] += reduced[column] / own
            reduced[parent], reduced[column] = reduced[parent] - reduced[column] / own * theirs, 0.0
        return [column for column, *_ in walk]

    done: set[int] = set()
    for first in (column for column in ties if column not in done):
        done.update(members := gather(first))
        gather(members[rooms[members, int(sign * reduced[first] / scale[first] < 0)].argmin()])


def _price_bounds(model: Model, price: Array, reduced: Array, sign: int, activity: Array) -> None:
    """A row that became a bound takes up its column's reduced cost, if it is what holds the column."""
    own = np.flatnonzero(model.role[model.row] == BOUND)
    row, column = model.row[own], model.column[own]
    wanted = reduced[column] / model.value[own]
    holds = np.isclose(activity[row], np.where(sign * wanted > 0, model.low[row], model.high[row]), _AT_BOUND, 0)
    column, first = np.unique(column[holds], return_index=True)
    price[row[holds][first]], reduced[column] = wanted[holds][first], 0.0


def first_entries(row: Array, value: Array, rows: int) -> Array:
    """By row. 1 for an empty one."""
    first, (filled, places) = np.ones(rows), np.unique(row, return_index=True)
    first[filled] = value[places]
    return first


def _price_repeats(model: Model, price: Array, sign: int, activity: Array) -> None:
    """Among rows that were merged, the price goes to the one that is nearest to the bound that the price leans on."""
    rows = np.flatnonzero(np.isin(model.leader, model.leader[model.role == REPEAT]))
    leader, first = model.leader[rows], first_entries(model.row, model.value, len(price))
    wanted = price[leader] * first[leader] / first[rows]
    room = np.abs((activity[rows] - np.where(sign * wanted > 0, model.low[rows], model.high[rows])) / first[rows])
    order = np.argsort(room, kind="stable")
    chosen = order[np.unique(leader[order], return_index=True)[1]]
    price[rows] = 0.0
    price[rows[chosen]] = wanted[chosen]
