"""Supplies from a table of nodes."""

import math
from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from netpivot.instances.arrays import Array, Owned, coarse_type, first
from netpivot.instances.carried import AXES
from netpivot.instances.errors import InputError, on_lines
from netpivot.instances.formats.other_columns import Columns, other_columns, product_column, products_in
from netpivot.instances.limits import LARGEST
from netpivot.instances.network import Network
from netpivot.instances.tables.asides import without_asides
from netpivot.instances.tables.names import Ends
from netpivot.instances.tables.roles import (
    FIXED_COST_WORDS,
    Mapped,
    Roles,
    find_columns,
    header_after_index,
    header_among,
    is_unnamed,
    known_words,
    plain_name,
)
from netpivot.instances.tables.rows import CARRIED, NAME, NUMBER
from netpivot.instances.tables.sources import load_table
from netpivot.instances.tables.table import Table
from netpivot.instances.tables.text import Uses
from netpivot.instances.tables.unused import OF_NODES, Meaning, meaningful, refuse_meaningful

NODE_ROLE = {"node": ("node", "name", "id", "node_id", "node_name")}
NODE_ROLES = NODE_ROLE | {
    "supply": ("supply", "supply_min", "min_supply"),
    "demand": ("demand",),
    "supply_max": ("supply_max", "max_supply"),
    "node_capacity": ("node_capacity", "capacity", "cap", "throughput", "max_throughput"),
    "node_fixed_cost": (*FIXED_COST_WORDS, "node_fixed_cost"),
}


class Supplies(NamedTuple):
    table: Table
    names: Sequence[Hashable]
    low: Array
    high: Array | None  # None without ranges
    capacity: Array | None
    filled: dict[str, Array]  # by role: the nodes for which it is given
    columns: Columns  # those that no role takes
    products: list[str | None] | None = None  # by row, if it has a column for them
    source: str = ""  # for messages
    fixed_cost: Array | None = None

    def rows(self) -> list[tuple[Hashable, str | None]]:
        """By row: its node and its product."""
        return list(zip(self.names, self.products or [None] * len(self.names), strict=True))

    def place(self, row: int) -> str:
        return f"{self.source}: " + f"sheet {self.table.sheet!r}: " * bool(self.table.sheet) + self.table.place(row)


def load_nodes(
    source: Any, roles: Roles, mapped: Mapped, decimal: str | None, meanings: tuple[Meaning, ...] = ()
) -> tuple[Table, dict[str, int]]:
    """The table and its columns. The names may be a frame's index, or the unnamed column that pandas makes of it."""
    words, name_words = known_words(roles, mapped), known_words(NODE_ROLE, mapped)

    def foresight(header: list[str]) -> Uses | None:
        plain = list(map(plain_name, header))
        uses = {i: NAME if name in name_words else NUMBER for i, name in enumerate(plain) if name in words}
        if any(meaningful(header, set(range(len(header))) - uses.keys(), meanings, ())):
            return None  # their cells must be looked at
        uses = {i: CARRIED for i, name in enumerate(header) if not is_unnamed(name)} | uses
        if NAME not in uses.values():
            return Uses(uses | {0: NAME}) if is_unnamed(header[0]) else None
        return Uses(uses)

    table = load_table(
        source, "nodes", header_among(words), header_after_index(words), decimal=decimal, foresight=foresight
    )
    others = [name for name in table.header[1:] if plain_name(name) not in words]
    by_position = {"node": 0} if is_unnamed(table.header[0]) and not (others and counts_rows(table, 0)) else {}
    check = partial(refuse_meaningful, table, meanings)
    known = [i for i, name in enumerate(table.header) if any(plain_name(name) in own for own in AXES)]
    known += [] if (product := product_column(table.header, mapped)) is None else [product]
    return table, find_columns(table.header, roles, ["node"], mapped, known * bool(meanings), by_position, check)


def counts_rows(table: Table, column: int) -> bool:
    """Whether a column is just the row numbers that a frame has when it has no index."""
    return all(table.text(row, column) == str(row) for row in range(min(len(table), 1000)))


def read_supplies(source: Any, mapped: Mapped, decimal: str | None, as_text: bool, ends: Ends) -> Supplies:
    table, found = load_nodes(source, NODE_ROLES, mapped, decimal, OF_NODES)
    if not (found.keys() & {"supply", "demand", "node_capacity", "node_fixed_cost"} or has_coordinates(table.header)):
        have = ", ".join(map(repr, table.header[:12]))
        raise InputError(f"there is no column for the supply or the demand among {have}")
    node, amounts = found["node"], [column for role, column in found.items() if role != "node"]
    table = without_asides(table, [node], amounts, lambda name: _is_an_end(name, ends, as_text))
    names = table.names(node, as_text)
    if is_unnamed(table.header[node]) and not (known := ends.include(names)).all():
        numbers = all(str(name).isdecimal() for name in names)
        if not known.any() or numbers:  # row numbers, left as they were by sorting or filtering
            raise InputError(
                f"there is no column for the node, and no arc meets {names[known.argmin()]!r} of the index"
            )
    limit = found.get("node_capacity")
    values = table.numbers({column: math.inf if column == limit else 0 for column in amounts})
    if limit is not None and (row := first(values[limit] < 0)) is not None:
        raise InputError(f"{table.place(row, limit)}: a capacity is {values[limit][row]}, but must be 0 or more")
    supply, demand = (values[found[role]] if role in found else 0 for role in ("supply", "demand"))
    with np.errstate(invalid="ignore"):
        low, high = np.asarray(supply - demand) + np.zeros(len(table), np.int8), None
        if "supply_max" in found:
            high = np.where(table.is_empty(found["supply_max"]), low, values[found["supply_max"]] - demand)
    with on_lines(node=table.place):
        Network([], [], [], low, supply_max=high, node_names=Owned(names))
    filled = {role: ~table.is_empty(column) for role, column in found.items() if role != "node"}
    low, high = as_given(low, table, amounts), None if high is None else as_given(high, table, amounts)
    product = product_column(table.header, mapped)
    products = None if product is None else products_in(table, product)
    others = other_columns(table, found.values(), mapped)
    capacity, fixed_cost = (values.get(found.get(role, -1)) for role in ("node_capacity", "node_fixed_cost"))
    return Supplies(table, names, low, high, capacity, filled, others, products, fixed_cost=fixed_cost)


def node_fixed_costs(parts: Sequence[Supplies], names: Sequence[Hashable]) -> Array | None:
    """By node, if any table has the column. A node's rows for different products may repeat its fixed cost."""
    if not (columns := [(part, part.fixed_cost) for part in parts if part.fixed_cost is not None]):
        return None
    costs = np.zeros(len(names), np.result_type(*(column for _, column in columns)))
    place = {name: node for node, name in enumerate(names)}
    for part, column in columns:
        for row in np.flatnonzero(column).tolist():
            name, own = part.names[row], column[row]
            if not 0 < own < LARGEST:
                raise InputError(f"{part.place(row)}: the fixed cost is {own:g}, but must be from 0 to 1e100")
            if (other := costs[place[name]]) not in (0, own):
                cause = f"node {name!r} has the fixed cost {own:g}, but {other:g} in another row"
                raise InputError(f"{part.place(row)}: {cause}, and it is paid once for all products")
            costs[place[name]] = own
    return costs


def has_coordinates(header: Sequence[str]) -> bool:
    return all(not set(words).isdisjoint(map(plain_name, header)) for words in AXES)


def _is_an_end(text: str, ends: Ends, as_text: bool) -> bool:
    is_number = not as_text and text.removeprefix("-").isdecimal()
    return is_number or bool(ends.include([text])[0])


def as_given(values: Array, table: Table, columns: Sequence[int]) -> Array:
    """In float32 again, if they were made of such columns and fit, so that the network knows of their rounding."""
    for dtype in filter(None, (coarse_type(table.columns[column]) for column in columns)):
        with np.errstate(over="ignore"):
            if np.array_equal(narrow := values.astype(dtype), values):
                return narrow
    return values
