"""Binaries of a linear program that only switch one column on. They leave it, and become that column's fixed cost."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from netpivot.instances.arrays import Array

if TYPE_CHECKING:
    from netpivot.instances.model import LinearProgram

_AT_LIMIT = 1e-9


class Switched(NamedTuple):
    """Each binary had one row: `rate * column - rate * limit * binary <= 0`, or the same with both sides negated."""

    binary_names: tuple[str, ...]
    row_names: tuple[str, ...]
    binary_place: Array  # in the file, like `row_place`
    row_place: Array
    column: Array  # among those that are left
    rate: Array
    limit: Array


def switch_entries(program: LinearProgram, is_binary: Array) -> tuple[Array, Array]:
    """In each such row, the entry of the column and that of the binary. The nonzeros are in the order of their rows."""
    length, height = np.bincount(program.row), np.bincount(program.column, minlength=len(program.cost))
    pairs = np.flatnonzero((length == 2)[program.row]).reshape(-1, 2)
    is_switch = is_binary & (height == 1) & (program.cost * (1 if program.sense == "min" else -1) > 0)
    own, binary = np.where(is_switch[program.column[pairs[:, :1]]], pairs[:, ::-1], pairs).T
    row, column, rate = program.row[own], program.column[own], program.value[own]
    bound, other = (
        np.where(rate > 0, *ends)
        for ends in ((program.high[row], program.low[row]), (program.low[row], program.high[row]))
    )
    limit, lower = -program.value[binary] / rate, program.lower[column]
    fits = is_switch[program.column[binary]] & ~is_switch[column] & (bound == 0) & np.isinf(other)
    fits = np.flatnonzero(fits & (limit > 0) & (lower >= 0) & (lower <= limit))
    fits = fits[np.unique(column[fits], return_index=True)[1]]
    return own[fits], binary[fits]


def without_switches(program: LinearProgram, own: Array, binary: Array) -> tuple[LinearProgram, Switched, Array]:
    """From `switch_entries`. Also returns the fixed cost of each column that is left."""
    rows, binaries, columns = program.row[own], program.column[binary], program.column[own]
    has_row, has_column = np.ones(len(program.low), np.bool_), np.ones(len(program.cost), np.bool_)
    has_row[rows] = has_column[binaries] = False
    limit = -program.value[binary] / program.value[own]
    upper = program.upper.copy()
    fixed_cost = 0 * program.cost
    upper[columns], fixed_cost[columns] = np.minimum(upper[columns], limit), np.abs(program.cost[binaries])
    kept = has_row[program.row]
    row_number = np.cumsum(has_row) - 1
    column_number = np.cumsum(has_column) - 1
    row_names, names = np.array(program.row_names, object), np.array(program.column_names, object)
    rest = program._replace(
        row_names=row_names[has_row].tolist(), column_names=names[has_column].tolist(),
        row=row_number[program.row[kept]], column=column_number[program.column[kept]], value=program.value[kept],
        low=program.low[has_row], high=program.high[has_row], cost=program.cost[has_column],
        lower=program.lower[has_column], upper=upper[has_column], kind=program.kind[has_column],
    )  # fmt: skip
    taken = tuple(names[binaries]), tuple(row_names[rows]), binaries, rows
    return rest, Switched(*taken, column_number[columns], program.value[own], limit), fixed_cost[has_column]


def with_switches(
    switched: Switched, columns: dict[str, Array], rows: dict[str, Array], fixed_cost: Array, sign: int
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Tables of results, with the binaries and their rows back in their places. `sign` is -1 for a maximum."""
    value, reduced = columns["value"][switched.column], columns["reduced_cost"][switched.column]
    is_on, cost = (value != 0).astype(value.dtype), sign * fixed_cost[switched.column]
    room = switched.limit * is_on - value
    held = np.where((room <= _AT_LIMIT * switched.limit) & (sign * reduced < 0), reduced, 0.0)
    columns["reduced_cost"][switched.column] -= held
    binaries = {
        "column": switched.binary_names,
        "value": is_on,
        "cost": cost,
        "reduced_cost": cost + held * switched.limit,
    }
    own = {"row": switched.row_names, "role": "fixed cost", "activity": 0 - switched.rate * room}
    own["price"] = held / switched.rate + 0.0
    return _inserted(columns, binaries, switched.binary_place), _inserted(rows, own, switched.row_place)


def _inserted(table: dict[str, Array], more: dict[str, Any], places: Array) -> dict[str, Array]:
    """Cells that are not given are empty."""
    whole = {}
    for name, cells in table.items():
        is_old = np.ones(len(cells) + len(places), np.bool_)
        is_old[places] = False
        whole[name] = np.empty(len(is_old), cells.dtype if name in more or cells.dtype == object else float)
        whole[name][is_old], whole[name][places] = cells, more.get(name, "" if cells.dtype == object else np.nan)
    return whole
