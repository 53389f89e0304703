"""The table of arcs: its columns, how they are read, and the tables that a network is written as."""

import math
import re
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from netpivot.instances.arrays import Array, Owned, first
from netpivot.instances.errors import InputError, require_choice
from netpivot.instances.facts import Origin, has_ranges, is_default, node_label, stored_array
from netpivot.instances.formats import calvin, matrix
from netpivot.instances.formats.node_table import NODE_ROLES, as_given, counts_rows
from netpivot.instances.formats.other_columns import PRODUCT, other_columns, product_column
from netpivot.instances.formats.side_terms import Limits
from netpivot.instances.network import Network
from netpivot.instances.tables.asides import without_asides
from netpivot.instances.tables.names import Ends, number_names
from netpivot.instances.tables.numerals import read_numeral
from netpivot.instances.tables.roles import (
    END_ROLES,
    FIXED_COST_WORDS,
    IGNORE,
    HeaderTest,
    Mapped,
    find_columns,
    header_after_index,
    header_among,
    ignored_columns,
    is_unnamed,
    known_words,
    plain_name,
)
from netpivot.instances.tables.rows import CARRIED, LABEL, NAME, NUMBER
from netpivot.instances.tables.table import Coded, Table
from netpivot.instances.tables.text import Uses
from netpivot.instances.tables.unused import OF_ARCS, WORDS_FOR, meaningful, refuse_meaningful

ARC_ROLES = END_ROLES | {
    "cost": ("cost", "weight", "unit_cost", "cost_per_unit"),
    "capacity": ("capacity", "cap", "upper", "upper_bound", "ub", "max", "maximum", "max_flow", "limit"),
    "lower": ("lower", "lower_bound", "lb", "min", "minimum", "min_flow"),
    "gain": ("gain", "multiplier", "efficiency"),
    "set": ("set", "equal_set", "equal_flow_set"),
    "ratio": ("ratio", "set_ratio"),
    "integer": ("integer", "is_integer", "integral", "is_integral", "whole", "is_whole"),
    "fixed_cost": FIXED_COST_WORDS,
}
_EMPTY_CELLS = {"cost": None, "capacity": math.inf, "lower": 0, "gain": 1, "ratio": 1, "fixed_cost": 0}
_FIELDS = {"capacity": "capacity", "lower": "lower", "gain": "gain", "set": "equal_set", "ratio": "set_ratio"}
_FIELDS |= {"fixed_cost": "fixed_cost"}


class Arcs(NamedTuple):
    table: Table
    ends: Ends
    fields: dict[str, Any]  # arguments of Network
    origin: Origin


def checked_roles(columns: Mapped | None) -> Mapped:
    for role in columns or {}:
        require_choice("column role", role, [*ARC_ROLES, *NODE_ROLES, PRODUCT, IGNORE])
    return dict(columns or {})


def arc_headers(mapped: Mapped) -> tuple[HeaderTest, ...]:
    """In the order in which to try them.

    A CALVIN link from SOURCE to a node called "a" has two columns' names in it, but a header also names its cost.
    """
    named = header_among(known_words(ARC_ROLES | calvin.ROLES, mapped))

    def of_arcs(cells: list[str]) -> list[str] | None:
        if mapped or any(plain_name(cell) in ARC_ROLES["cost"] for cell in cells[:9]):
            return named(cells)
        return (
            named(cells)
            if (calvin.is_calvin(cells) or _names_an_end(cells)) and not calvin.implied_header(cells)
            else None
        )

    return of_arcs, matrix.header, calvin.implied_header, header_after_index(known_words(ARC_ROLES, mapped))


def _names_an_end(cells: list[str]) -> bool:
    return not known_words(END_ROLES).isdisjoint(map(plain_name, cells))


def names_both_ends(header: list[str], mapped: Mapped) -> bool:
    plain = set(map(plain_name, header))
    return all(plain & known_words({role: words}, mapped) for role, words in END_ROLES.items())


def arc_uses(header: list[str], mapped: Mapped, limits: Limits) -> Uses | None:
    if limits.needs_labels:
        return None
    side_words = limits.number_words
    if calvin.is_calvin(header):
        return calvin.uses(header, side_words)
    words = {
        NAME: known_words(END_ROLES, mapped),
        LABEL: known_words({role: ARC_ROLES[role] for role in ("set", "integer")}, mapped),
        NUMBER: known_words({role: ARC_ROLES[role] for role in _EMPTY_CELLS}, mapped) | side_words,
    }
    uses = [(i, use) for i, name in enumerate(header) for use in words if plain_name(name) in words[use]]
    others = set(range(len(header))) - dict(uses).keys() - set(ignored_columns(header, mapped))
    settled = [role for role in ARC_ROLES if not set(ARC_ROLES[role]).isdisjoint(map(plain_name, header))]
    if any(meaningful(header, others, OF_ARCS, [*settled, *mapped])):  # their cells must be looked at
        return None
    carried = {index: CARRIED for index in others if not is_unnamed(header[index])}
    return Uses(carried | dict(uses)) if names_both_ends(header, mapped) and len(dict(uses)) == len(uses) else None


def read_arcs(table: Table, mapped: Mapped, limits: Limits, as_text: bool) -> Arcs:
    weights, claimed = limits.columns_in(table.header)
    claimed += [] if (product := product_column(table.header, mapped)) is None else [product]
    required = ["from", "to", *["cost"] * ("cost" not in mapped)]
    found = find_columns(
        table.header,
        ARC_ROLES,
        required,
        mapped,
        claimed,
        ends_in_index(table),
        partial(refuse_meaningful, table, OF_ARCS),
    )
    wanted = dict.fromkeys(weights, 0) | {found[role]: empty for role, empty in _EMPTY_CELLS.items() if role in found}
    table = without_asides(table, [found["from"], found["to"]], list(wanted))
    values = table.numbers(wanted)
    if "gain" in found and "%" in table.header[found["gain"]] and (most := values[found["gain"]].max(initial=0)) > 2:
        place = table.place(values[found["gain"]].argmax(), found["gain"])
        raise InputError(f"{place}: a gain is a factor, so write {most:g}% or {most / 100:g}, not {most:g}")
    fields: dict[str, Any] = {"cost": np.zeros(len(table), np.int64)}
    for role in (role for role in _EMPTY_CELLS if role in found):
        fields[_FIELDS.get(role, role)] = Owned(as_given(values[found[role]], table, [found[role]]))
    source = Origin(arc_columns=other_columns(table, found.values(), mapped))
    if "set" in found:
        fields["equal_set"], labels = _set_numbers(table, found["set"])
        source = source._replace(set_labels=labels)
    if "integer" in found:
        fields["integer"] = _marks(table, found["integer"])
    return Arcs(table, Ends(table, found["from"], found["to"], as_text), fields, source)


def ends_in_index(table: Table) -> dict[str, int]:
    """A frame's index may hold both ends, as it does after `stack` or `groupby`."""
    in_index = len(table.header) > 2 and all(map(is_unnamed, table.header[:2])) and not counts_rows(table, 0)
    return {"from": 0, "to": 1} if in_index else {}


def _coded(table: Table, column: int) -> tuple[Array, list[Any]]:
    """The distinct texts, and by row which of them it has."""
    cells, number_of = table.columns[column], dict[Any, int]()
    if isinstance(cells, Coded):
        return cells.codes, list(cells.pool.names(np.arange(cells.pool.count)))
    return number_names(table.names(column, as_text=True, optional=True), number_of), list(number_of)


def _marks(table: Table, column: int) -> Array:
    """A column of yes or no. An empty cell is no."""
    codes, distinct = _coded(table, column)
    meant = {"": 0} | {word: value for value, words in WORDS_FOR.items() for word in (*words, str(value))}
    marks = np.array([meant.get(re.sub(r"(?<=\d)[.,]0+$", "", (own or "").lower()), -1) for own in distinct], int)[
        codes
    ]
    if (row := first(marks < 0)) is not None:
        cause = f"{table.text(row, column)[:30]!r} must be yes or no, true or false, or 1 or 0"
        raise InputError(f"{table.place(row, column)}: {cause}")
    return marks == 1


def _set_numbers(table: Table, column: int) -> tuple[Array, dict[int, str] | None]:
    """Any label names a set, unless it says that there is none. Whole numbers are kept, and other labels returned."""
    codes, distinct = _coded(table, column)
    labels = ["-1" if _says_no_set(label or "") else label.removesuffix(".0") for label in distinct]
    if all(re.fullmatch(r"-1|0|[1-9]\d{0,8}", label, re.ASCII) for label in labels):
        return np.array(labels, np.int32)[codes], None
    number_of: dict[Any, int] = {"-1": 0}
    return (number_names(labels, number_of) - 1)[codes], dict(enumerate(list(number_of)[1:]))


def _says_no_set(label: str) -> bool:
    return label.lower() in ("", "none", "n/a", "nan", "null", *matrix.DASHES) or read_numeral(label, ".") == -1


def network_tables(network: Network) -> dict[str, dict[str, Any]]:
    names = np.fromiter((node_label(network, node) for node in range(network.num_nodes)), object, network.num_nodes)
    texts = [str(name) for name in names]
    if len(set(texts)) < len(texts) or any(not text or text != text.strip() for text in texts):
        raise InputError("a table cannot hold node names that are empty, padded with spaces, or alike as text")
    arcs = {"from": names[network.tail], "to": names[network.head], "cost": network.cost}
    arcs |= {role: stored_array(network, field) for role, field in _FIELDS.items() if not is_default(network, field)}
    nodes = {name: stored_array(network, name) for name in ("supply", *["supply_max"] * has_ranges(network))}
    arcs |= {} if is_default(network, "integer") else {"integer": network.integer.astype(int)}
    nodes |= {} if is_default(network, "node_fixed_cost") else {"fixed_cost": network.node_fixed_cost}
    return {"arcs": arcs, "nodes": {"node": names} | nodes}
