"""A table of points, with their names and weights if it has any."""

import re
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from netpivot.instances.arrays import Array, first
from netpivot.instances.errors import InputError, located, notice, require_choice
from netpivot.instances.formats.node_table import as_given
from netpivot.instances.tables.asides import without_asides, without_summed_foot, without_units
from netpivot.instances.tables.numerals import is_numeral
from netpivot.instances.tables.roles import (
    Mapped,
    column_named,
    find_columns,
    header_among,
    is_unnamed,
    known_words,
    plain_name,
)
from netpivot.instances.tables.sources import load_table, table_name
from netpivot.instances.tables.table import Table

ROLES = {
    "name": ("name", "id", "node", "point", "label"),
    "weight": ("weight", "mass", "amount", "supply", "demand", "quantity"),
}
_AXES = ("x", "y", "z", "lon", "lng", "longitude", "lat", "latitude", "easting", "northing")
_AXIS = re.compile(rf"({'|'.join(_AXES)})_?\d*")


class PointTable(NamedTuple):
    names: Sequence[Hashable]  # without a column for them, the numbers from 0
    weights: Array | None
    points: Array
    axes: list[str]


def read_points(
    sources: Sequence[Any], mapped: Mapped, axes: Sequence[str] | None, decimal: str | None
) -> list[PointTable]:
    """Later tables take the first one's axes, by name. A column that is mapped need only be in one of them."""
    for role in mapped:
        require_choice("role", role, ROLES)
    words, tables = known_words(ROLES, mapped) | {*_AXES, *map(plain_name, axes or ())}, []
    found: list[PointTable] = []
    for source in sources:
        with located(table_name(source, "points")):
            tables.append(load_table(source, "points", header_among(words), header_among(words, 1), decimal=decimal))
    known = [set(map(plain_name, table.header)) for table in tables]
    absent = {role for role, name in mapped.items() if not name or not any(plain_name(name) in own for own in known)}
    for source, table, own in zip(sources, tables, known, strict=True):
        with located(table_name(source, "points")):
            its = {role: name for role, name in mapped.items() if role in absent or plain_name(name or "") in own}
            found.append(_read(table, its, axes or (found[0].axes if found else None)))
            extra = _usual_axes(table.header) - set(map(plain_name, [*found[0].axes, *filter(None, its.values())]))
            if extra and not axes:
                raise InputError(
                    f"it has the coordinate {min(extra)!r}, and the first table does not; see --coordinates"
                )
    return found


def _read(table: Table, mapped: Mapped, axes: Sequence[str] | None) -> PointTable:
    header = table.header
    numerals = [name for name in header if is_numeral(name)]
    if not axes and not _usual_axes(header) and numerals != list(map(str, range(len(numerals)))):
        raise InputError("the first row must name the columns, such as x, y and weight, but it holds numbers")
    given = {column_named(header, name) for name in mapped.values() if name}
    columns = [column_named(header, axis) for axis in axes] if axes else _find_axes(header, given)
    if not any(plain_name(name) in ROLES["name"] for name in header):  # a name that is missed changes no result
        mapped = {"name": None, **mapped}
    found = find_columns(header, ROLES, [], mapped, columns, {"name": 0} if is_unnamed(header[0]) else {})
    names, weights = ([found[role]] if role in found else [] for role in ROLES)
    table = without_asides(without_units(table, names, columns + weights, lambda _: False), columns, weights)
    table = without_summed_foot(table, columns + weights, weights or columns)
    if not len(table):
        raise InputError("there are no points")
    values = table.numbers(dict.fromkeys(columns + weights))
    for column, numbers in values.items():
        if (row := first(~np.isfinite(numbers) | ((numbers < 0) & (column in weights)))) is not None:
            wanted = "a finite weight of at least 0" if column in weights else "a finite number"
            raise InputError(f"{table.place(row, column)}: {numbers[row]} is not {wanted}")
    return PointTable(
        table.names(names[0], as_text=False) if names else range(len(table)),
        as_given(values[weights[0]], table, weights) if weights else None,
        np.column_stack([values[column] for column in columns]),
        [header[column] for column in columns],
    )


def _usual_axes(header: list[str]) -> set[str]:
    return set(filter(_AXIS.fullmatch, map(plain_name, header)))


def _find_axes(header: list[str], given: set[int]) -> list[int]:
    """Those with the usual names, or else all that play no other role."""
    words = known_words(ROLES)
    others = [i for i, name in enumerate(header) if not (i in given or is_unnamed(name) or plain_name(name) in words)]
    if usual := [column for column in others if _AXIS.fullmatch(plain_name(header[column]))]:
        if any(plain_name(header[column]).startswith("lat") for column in usual):
            notice("latitudes and longitudes are taken as points in a plane")
        return usual
    if not others:
        raise InputError("there is no column for a coordinate, such as x or y")
    notice(f"the coordinates are taken to be {', '.join(repr(header[i]) for i in others)}; --coordinates chooses")
    return others
