"""What-if scenarios: a table of changes to one base network."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from netpivot.instances.changes import (
    CHANGEABLE,
    OF_ARCS,
    Changes,
    constraint_number,
    constraint_numbers,
    new_side_bounds,
)
from netpivot.instances.commodities import changes as commodity_changes
from netpivot.instances.commodities.network import MultiCommodity, commodity_label
from netpivot.instances.errors import InputError, located, notice, require_choice, suggestion
from netpivot.instances.facts import node_label
from netpivot.instances.formats.node_table import counts_rows
from netpivot.instances.formats.other_columns import PRODUCT, product_column, products_in
from netpivot.instances.network import Network
from netpivot.instances.tables.asides import adds_up, without_asides, without_units
from netpivot.instances.tables.names import mention_lookalikes
from netpivot.instances.tables.roles import END_ROLES, find_columns, header_among, is_unnamed, known_words
from netpivot.instances.tables.sources import load_table, table_name
from netpivot.instances.tables.table import Table

_ROLES = {
    "scenario": ("scenario", "case"),
    "arc": ("arc",),
    **END_ROLES,
    "node": ("node",),
    "constraint": ("constraint",),
} | {name: (name,) for name in CHANGEABLE}


def read_changes(network: Network | MultiCommodity, source: Any, decimal: str | None = None) -> dict[str, Changes]:
    """From a table, or from a mapping of each scenario's name to arguments for `Network.replace`."""
    if isinstance(source, Mapping) and all(isinstance(value, Mapping) for value in source.values()):
        return {str(name): _differences(network, str(name), fields) for name, fields in source.items()}
    with located(table_name(source, "changes")):
        table = load_table(source, "scenarios", header_among(known_words(_ROLES)), decimal=decimal)
        in_index = {"scenario": 0} if is_unnamed(table.header[0]) and not counts_rows(table, 0) else {}
        product = product_column(table.header, {}) if isinstance(network, MultiCommodity) else None
        found = find_columns(table.header, _ROLES, ["scenario"], None, [] if product is None else [product], in_index)
        found |= {} if product is None else {PRODUCT: product}
        if not (fields := [name for name in CHANGEABLE if name in found]):
            raise InputError(f"there is nothing to change: it needs a column for one of {', '.join(CHANGEABLE)}")
        table = _without_asides(table, found)
        values = table.numbers({found[name]: 0 for name in fields})
        targets = _Targets(network, table, found)
        names = [str(name) for name in table.names(found["scenario"], as_text=True)]
        mention_lookalikes(names, "scenarios")
        if len(idle := np.flatnonzero(np.logical_and.reduce([table.is_empty(found[name]) for name in fields]))):
            notice(f"{table.place(idle[0])} gives no new value, and so changes nothing")
        rows: dict[str, dict[str, dict[int, Any]]] = {name: {} for name in names}
        for name in fields:
            for row in np.flatnonzero(~table.is_empty(found[name])).tolist():
                field, target = targets.find(name, row)
                own = rows[names[row]].setdefault(field, {})
                if target in own:
                    notice(f"{table.place(row)} changes a {name} that its scenario has changed above; the later counts")
                own[target] = values[found[name]][row]
    return {
        scenario: {name: (np.array(list(new)), np.array(list(new.values()))) for name, new in changes.items()}
        for scenario, changes in rows.items()
    }


def _without_asides(table: Table, found: dict[str, int]) -> Table:
    """A scenario may well be called "Total", so that row goes only if it adds the others up."""
    numbers = [column for role, column in found.items() if role in (*CHANGEABLE, "arc")]
    table = without_units(table, [column for column in found.values() if column not in numbers], numbers)
    if not len(table):
        raise InputError("it has no rows")
    targets = [found[role] for role in ("from", "to", "node", "constraint") if role in found]
    is_total = len(table) > 2 and not any(table.text(-1, column) for column in targets) and adds_up(table, numbers)
    return without_asides(table, [found["scenario"]], numbers, is_known=lambda _: not is_total)


class _Targets:
    """Finds the arc or node that a row is about."""

    def __init__(self, network: Network | MultiCommodity, table: Table, found: dict[str, int]) -> None:
        self.network, self.table = network, table
        self.cells = {
            role: table.names(found[role], True, optional=True)
            for role in ("arc", "from", "to", "node", "constraint")
            if role in found
        }
        self.nodes = {str(node_label(network, node)): node for node in range(network.num_nodes)}
        self.products, self.commodities = products_in(table, found.get(PRODUCT)), dict[str, int]()
        if isinstance(network, MultiCommodity):
            self.constraints = commodity_changes.constraint_places(network)
            self.commodities = {str(commodity_label(network, own)): own for own in range(network.num_commodities)}
        else:
            self.constraints = constraint_numbers(network)
        self.pairs = network.tail.astype(np.int64) * network.num_nodes + network.head
        self.order = np.argsort(self.pairs, kind="stable")

    def find(self, field: str, row: int) -> tuple[str, int]:
        """The field that changes, and where."""
        with located(self.table.place(row)):
            if field == "side_bound":
                name = self.cells["constraint"][row] if "constraint" in self.cells else None
                return field, constraint_number(self.constraints, name)
            if field not in OF_ARCS:
                return field, self._commodity(row) * self.network.num_nodes + self._node("node", row)
            if self.products[row] is None:
                return field, self._arc(row)
            if field != "cost":
                raise InputError(f"all products share an arc's {field}, so its change must name none")
            return commodity_changes.OWN_COST, self._commodity(row) * self.network.num_arcs + self._arc(row)

    def _commodity(self, row: int) -> int:
        if not self.commodities:
            return 0
        if (name := self.products[row]) is None:
            raise InputError("a change of supply needs its product, in a column of that name")
        if name not in self.commodities:
            hint = f"; {suggestion(name, self.commodities)}" if len(self.commodities) < 30 else ""
            raise InputError(f"there is no product {name!r}{hint}")
        return self.commodities[name]

    def _node(self, role: str, row: int) -> int:
        if (name := self.cells[role][row] if role in self.cells else None) is None:
            raise InputError("a change needs its node, its arc's number, or its arc's from and to")
        if name not in self.nodes:
            raise InputError(
                f"there is no node {name!r}" + (f"; {suggestion(name, self.nodes)}" if len(self.nodes) < 30 else "")
            )
        return self.nodes[str(name)]

    def _arc(self, row: int) -> int:
        if "arc" in self.cells and (number := self.cells["arc"][row]) is not None:
            number = str(number).removesuffix(".0")  # as pandas writes a column that has empty cells
            if not (number.isdecimal() and len(number) < 12 and int(number) < self.network.num_arcs):
                raise InputError(f"arc {number} must be a whole number from 0 to {self.network.num_arcs - 1}")
            return int(number)
        pair = self._node("from", row) * self.network.num_nodes + self._node("to", row)
        start, stop = np.searchsorted(self.pairs, [pair, pair + 1], sorter=self.order)
        if stop - start != 1:
            ends = f"{self.cells['from'][row]} to {self.cells['to'][row]}"
            raise InputError(
                f"{stop - start} arcs go from {ends}"
                + "; pick one by its number, in an arc column" * bool(stop > start)
            )
        return int(self.order[start])


def _differences(network: Network | MultiCommodity, scenario: str, fields: Mapping[str, Any]) -> Changes:
    with located(f"scenario {scenario}"):
        for name in fields:
            require_choice("field", name, CHANGEABLE)
        if isinstance(network, MultiCommodity):
            return commodity_changes.differences(network, fields)
        changed = network.replace(**{name: value for name, value in fields.items() if name != "side_bound"})
        changes = {}
        for name in fields:
            if name == "side_bound":
                changes[name] = new_side_bounds(network, fields[name])
            else:
                where = np.flatnonzero(getattr(changed, name) != getattr(network, name))
                changes[name] = where, getattr(changed, name)[where]
        return changes
