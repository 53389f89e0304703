"""The nodes of a workbook, which may be spread over several sheets, such as one of plants and one of customers."""

from collections import Counter
from collections.abc import Hashable
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from netpivot.instances.errors import InputError, located
from netpivot.instances.formats.node_table import NODE_ROLE, NODE_ROLES, Supplies, has_coordinates, read_supplies
from netpivot.instances.formats.other_columns import product_column
from netpivot.instances.tables.names import Ends, text_of
from netpivot.instances.tables.roles import END_ROLES, Mapped, known_words, plain_name
from netpivot.instances.tables.rows import Row, find_header
from netpivot.instances.tables.workbook import Sheet, visible_tops

_OTHER_TABLES = known_words({"": ("scenario", "case", "constraint", "sense")})


def read_node_sheets(
    path: Path, taken: set[str], mapped: Mapped, decimal: str | None, ends: Ends, needs_one: bool
) -> list[Supplies]:
    """One for each sheet that lists nodes. Those that are `taken` hold other tables.

    A sheet named "nodes" comes first. Another joins it if it lists nodes of these arcs, and says nothing a second time.
    """
    tops = {title: top for title, top in visible_tops(path).items() if title not in taken}
    named = [title for title in tops if plain_name(title) == "nodes"][:1]
    labels = {title: _names_column(top, mapped, ends) for title, top in tops.items() if title not in named}
    others = [title for title, label in labels.items() if label is not None]
    if not (named or others):
        return [read_supplies(path, mapped, decimal, True, ends)] if needs_one else []
    parts: list[Supplies] = []
    for title in (*named, *others):
        own = {**mapped, "node": labels[title]} if labels.get(title) else mapped
        with located(f"sheet {title!r}") if others else nullcontext():
            part = read_supplies(Sheet(path, title), own, decimal, True, ends)
            if others and part.filled and len(set(part.rows())) < len(part.names):
                raise InputError(f"{_label(Counter(part.rows()).most_common(1)[0][0])} is listed twice")
        repeat = next(filter(None, (_said_twice(earlier, part) for earlier in parts)), None)
        if repeat and not named:
            raise InputError(f"{repeat}; remove one, or name the sheet to read 'nodes'")
        parts += [] if repeat else [part]
    return parts


def _label(key: tuple[Hashable, str | None]) -> str:
    return f"node {key[0]!r}" + f" with product {key[1]!r}" * (key[1] is not None)


def require_distinct_rows(part: Supplies) -> None:
    seen: dict[Hashable, int] = {}
    for row, key in enumerate(part.rows()):
        if seen.setdefault(key, row) != row:
            raise InputError(f"{part.place(row)}: {_label(key)} is listed twice")


def _names_column(top: list[Row], mapped: Mapped, ends: Ends) -> str | None:
    """For a sheet of nodes with amounts or places, the header over their names, or "" if that is a usual one."""
    amounts = known_words({role: words for role, words in NODE_ROLES.items() if role not in NODE_ROLE}, mapped)

    def is_header(cells: list[str]) -> bool:
        return (
            bool(amounts.intersection(map(plain_name, cells)) or has_coordinates(cells)) and sum(map(bool, cells)) > 1
        )

    if (found := find_header(top, lambda cells: cells if is_header(cells) else None)) is None:
        return None
    start, header = found
    words = set(map(plain_name, header))
    if words & _OTHER_TABLES or all(words & known_words({role: own}, mapped) for role, own in END_ROLES.items()):
        return None
    usual = [column for column, name in enumerate(header) if plain_name(name) in known_words(NODE_ROLE, mapped)]
    product = product_column(header, mapped)
    column = usual[0] if usual else next(column for column, name in enumerate(header) if name and column != product)
    names = [text_of(cells[column]) for _, cells in top[start:] if len(cells) > column]
    if plain_name(header[column]) in amounts or not names or not ends.include(names).any():
        return None
    if sum(bool(ends.include([name])[0]) for name in header if name) > 1:  # a matrix, with nodes across it too
        return None
    return "" if usual else header[column]


def _said_twice(one: Supplies, other: Supplies) -> str | None:
    for role in one.filled.keys() & other.filled.keys():
        given = {name for name, is_given in zip(one.rows(), one.filled[role], strict=True) if is_given}
        for name in (name for name, is_given in zip(other.rows(), other.filled[role], strict=True) if is_given):
            if name in given:
                what = role.removeprefix("node_")
                return f"{_label(name)} has a {what} on both sheet {one.table.sheet!r} and sheet {other.table.sheet!r}"
    return None


def merged(parts: list[Supplies]) -> Supplies:
    """A node's amounts on different sheets add up, as a supply and a demand do in one row."""
    if len(parts) == 1 and (parts[0].products is None or len(set(parts[0].names)) == len(parts[0].names)):
        return parts[0]
    place: dict[Hashable, int] = {}
    places = [np.array([place.setdefault(name, len(place)) for name in part.names], np.intp) for part in parts]
    highs = [part.low if part.high is None else part.high for part in parts]
    low, high = (np.zeros(len(place), np.result_type(*own)) for own in ([part.low for part in parts], highs))
    capacity = np.full(len(place), np.inf)
    for part, own, most in zip(parts, places, highs, strict=True):
        low[own] += part.low
        high[own] += most
        capacity[own] = np.minimum(capacity[own], np.inf if part.capacity is None else part.capacity)
    has_ranges = any(part.high is not None for part in parts)
    return Supplies(
        parts[0].table, list(place), low, high if has_ranges else None, capacity, {}, {}, None, parts[0].source
    )
