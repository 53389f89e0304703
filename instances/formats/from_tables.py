"""`from_tables`: a table of arcs, with the tables of nodes, trips and constraints that go with it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from netpivot.instances.arrays import Owned
from netpivot.instances.errors import EntryError, InputError, located, notice, on_lines
from netpivot.instances.facts import set_origin
from netpivot.instances.formats import calvin, commodity_tables, matrix
from netpivot.instances.formats.arc_table import Arcs, arc_headers, arc_uses, checked_roles, names_both_ends, read_arcs
from netpivot.instances.formats.blocks import first_block
from netpivot.instances.formats.node_limits import with_node_capacities
from netpivot.instances.formats.node_sheets import merged, read_node_sheets, require_distinct_rows
from netpivot.instances.formats.node_table import Supplies, node_fixed_costs, read_supplies
from netpivot.instances.formats.other_columns import by_node, product_column, products_in
from netpivot.instances.formats.side_table import is_text, read_limits
from netpivot.instances.formats.side_terms import Limits
from netpivot.instances.network import Network, Sense
from netpivot.instances.tables.names import Ends
from netpivot.instances.tables.roles import (
    Mapped,
)
from netpivot.instances.tables.sources import companion_table, is_path, is_workbook, load_table, table_name
from netpivot.instances.tables.table import Table
from netpivot.instances.tables.workbook import mention_unread_sheets


def from_tables(
    arcs: Any,
    nodes: Any = None,
    *,
    side: Any = None,
    columns: Mapping[str, str | None] | None = None,
    decimal: str | None = None,
    sense: Sense = "min",
    trips: Any = None,
) -> Any:
    """A network from tables: paths, pandas or polars frames, Arrow tables, or dictionaries of columns.

    `arcs` may also be a cost matrix, with a supply column and a demand row. With several products among the
    `nodes`, or with `trips`, the result is a MultiCommodity, and otherwise a Network.

    side: a constraint on any numeric column, such as "carbon<=73"; a table of constraints; or a list of those.
    columns: which column plays a role, where its name is not a usual one: {"capacity": "max_tons"}. None for none.
        {"ignore": "Fixed cost, Loss"} names columns that are to play no part.
    decimal: "." or ",", where the text alone leaves the decimal mark in doubt.
    trips: a table with the columns origin, destination and amount. Each origin is a commodity.
    """
    mapped, limits = checked_roles(columns), read_limits(side, arcs, decimal)
    as_text = is_path(arcs) or is_path(nodes) or is_path(trips)
    with located(table_name(arcs, "arcs")):
        table = load_table(
            arcs, "arcs", *arc_headers(mapped), decimal=decimal, foresight=lambda own: arc_uses(own, mapped, limits)
        )
        network = _as_whole_network(table, nodes, side, mapped, limits, as_text, sense)
        read = None if network else read_arcs(table, mapped, limits, as_text)
    sheets = {table.sheet}
    if read is not None:
        reading = _Reading(arcs, mapped, decimal or read.table.point, as_text, limits, sheets)
        network = _from_arcs(read, nodes, trips, reading, sense)
    elif trips is not None:
        raise InputError("trips go with a table of arcs, which this is not")
    if is_workbook(arcs):
        mention_unread_sheets(Path(arcs), sheets | limits.sheets)
    return network


class _Reading(NamedTuple):
    arcs: Any  # as the user gave them
    mapped: Mapped
    decimal: str | None
    as_text: bool
    limits: Limits
    sheets: set[str]  # the titles of those that have been read from the arcs' own workbook


def _from_arcs(read: Arcs, nodes: Any, trips: Any, reading: _Reading, sense: Sense) -> Any:
    arcs, mapped, decimal, as_text, limits, sheets = reading
    parts = _read_nodes(arcs, nodes, mapped, decimal, as_text, read.ends, sheets)
    supplies = merged(listed) if (listed := [part for part in parts if part.filled]) else None
    with located(table_name(nodes, "nodes") if supplies is None else supplies.source):
        fields = _with_nodes(read.ends, supplies)
    fields["node_fixed_cost"] = node_fixed_costs(listed, fields["node_names"].array)
    has_amounts = any(part.low.any() or (part.high is not None and part.high.any()) for part in parts)
    if trips is not None and has_amounts:
        raise InputError(f"{parts[0].source}: it has supplies or demands, and so do the trips; give one or the other")
    if trips is None and (trips := companion_table(arcs, "trips")) is not None and has_amounts:
        trips = notice(f"the trips in {trips} play no part, since the nodes have supplies")  # type: ignore[func-returns-value]
    product = product_column(read.table.header, mapped)
    if trips is not None or any(part.products for part in parts):
        with located(source := table_name(arcs, "arcs")), on_lines(arc=read.table.place):
            bare: dict[str, Any] = fields | {"supply": np.zeros(len(fields["supply"]), int), "supply_max": None}
            network = Network(**bare, **read.fields, sense=sense)
            products = products_in(read.table, product)
        lanes = commodity_tables.Lanes(network, read.table, products, read.origin.arc_columns or {}, source)
        for part in listed:
            require_distinct_rows(part)
        if trips is not None or commodity_tables.asks_for_products(listed, lanes):
            return _with_commodities(lanes, parts, trips, reading)
    if supplies is None or not supplies.names:
        notice("no table of nodes gives any supply or demand")
    if product is not None and not limits.needs_labels and not any(part.products for part in parts):
        notice(f"column {read.table.header[product]!r} is not used, since the nodes name no products")
    with located(table_name(arcs, "arcs")), on_lines(arc=read.table.place):
        limits.is_single &= supplies is None or supplies.capacity is None or bool(np.isinf(supplies.capacity).all())
        network = Network(**fields, **read.fields, sense=sense)
        columns = by_node(((part.names, None, part.columns) for part in parts), network.node_names or ())
        set_origin(network, read.origin._replace(node_columns=columns))
        network = limits.imposed(network, read.table)
        return (
            network
            if supplies is None
            else with_node_capacities(network, np.arange(len(supplies.names)), supplies.capacity)
        )


def _with_commodities(lanes: commodity_tables.Lanes, parts: list[Supplies], trips: Any, reading: _Reading) -> Any:
    weight, listed = None, [part for part in parts if part.filled]
    if trips is None:
        demands = commodity_tables.products_demands(listed, lanes.network)
    else:
        demands, sheet = commodity_tables.read_trips(
            trips, lanes.network, reading.mapped, reading.decimal, reading.as_text
        )
        reading.sheets.add(sheet)
    if any(demands.products) and (source := companion_table(reading.arcs, "products")) is not None:
        weight, sheet = commodity_tables.read_weights(source, demands, reading.decimal)
        reading.sheets.add(sheet)
    return commodity_tables.assemble(lanes, demands, parts, reading.limits, weight=weight)


def _as_whole_network(
    table: Table, nodes: Any, side: Any, mapped: Mapped, limits: Limits, as_text: bool, sense: Sense
) -> Network | None:
    """CALVIN's links and a cost matrix need no table of nodes. None for a table of arcs."""
    if calvin.is_calvin(table.header):
        if nodes is not None:
            raise InputError("a CALVIN links file takes no table of nodes")
        return calvin.read_calvin(table, limits, sense)
    if names_both_ends(table.header, mapped) or not matrix.is_matrix(table := first_block(table)):
        return None
    if nodes is not None or is_text(side) or mapped:
        raise InputError("a cost matrix holds its own supplies, and has no columns to map or to constrain")
    return limits.imposed(matrix.read_matrix(table, as_text, sense))


def _read_nodes(
    arcs: Any, nodes: Any, mapped: Mapped, decimal: str | None, as_text: bool, ends: Ends, sheets: set[str]
) -> list[Supplies]:
    """One for each table or sheet. The titles of those that are in the arcs' own workbook are added to `sheets`."""
    source = companion_table(arcs, "nodes") if nodes is None else nodes
    book = arcs if source is None else source
    with located(name := table_name(book, "nodes")):
        if is_workbook(book):
            is_same = is_path(arcs) and Path(book).resolve() == Path(arcs).resolve()
            parts = read_node_sheets(
                Path(book), sheets if is_same else set(), mapped, decimal, ends, source is not None
            )
            if is_same:
                sheets |= {part.table.sheet for part in parts}
            else:
                mention_unread_sheets(Path(book), {part.table.sheet for part in parts})
        else:
            parts = [] if source is None else [read_supplies(source, mapped, decimal, as_text, ends)]
    return [part._replace(source=name) for part in parts]


def _with_nodes(ends: Ends, supplies: Supplies | None) -> dict[str, Any]:
    if supplies is None or not supplies.names:
        tail, head, names = ends.number()
        limits = [np.zeros(len(names), np.int64), None]
    else:
        with on_lines(node=supplies.table.place):
            try:
                tail, head, names = ends.number(supplies.names)
            except EntryError as error:
                hint = "; if its rows are for different products, name their column 'product'" * bool(supplies.columns)
                raise EntryError(f"{error}{hint}", error.kind, error.index) from None
        others = np.zeros(len(names) - len(supplies.names), supplies.low.dtype)
        limits = [None if limit is None else np.append(limit, others) for limit in (supplies.low, supplies.high)]
    return {
        "tail": Owned(tail),
        "head": Owned(head),
        "supply": limits[0],
        "supply_max": limits[1],
        "node_names": Owned(names),
    }
