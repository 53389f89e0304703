"""Undirected links and requirements, from SNDlib files and from tables."""

from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from netpivot.instances.design_problem import DesignProblem, number_pairs
from netpivot.instances.errors import InputError, located, notice, on_lines, require_choice
from netpivot.instances.formats.arc_table import ARC_ROLES, ends_in_index
from netpivot.instances.formats.backbone import capacities, design_problem
from netpivot.instances.formats.node_table import NODE_ROLE, load_nodes
from netpivot.instances.formats.sndlib import is_sndlib, read_backbone
from netpivot.instances.formats.storage import extension
from netpivot.instances.tables.asides import without_asides, without_units
from netpivot.instances.tables.names import mention_lookalikes
from netpivot.instances.tables.roles import (
    END_ROLES,
    Roles,
    find_columns,
    header_after_index,
    header_among,
    known_words,
)
from netpivot.instances.tables.sources import EXCEL, PARQUET, companion_table, is_path, load_table, table_name
from netpivot.instances.tables.table import Table

_ENDS = {"from": (*END_ROLES["from"], "a", "node_a", "u"), "to": (*END_ROLES["to"], "b", "node_b", "v")}
_AMOUNT = {"amount": ("amount", "requirement", "demand", "flow", "traffic")}
_LINKS = _ENDS | {"cost": ARC_ROLES["cost"], "existing": ("existing", "existing_capacity", "installed")}
_CAPACITIES = _ENDS | {"capacity": (*ARC_ROLES["capacity"], "weight")}
_PLACES = NODE_ROLE | {"x": ("x", "lon", "longitude"), "y": ("y", "lat", "latitude")}
ROLES = _LINKS | _AMOUNT | _CAPACITIES | _PLACES
Rows = list[tuple[Hashable, Hashable, float]]


def holds_sndlib(source: Any) -> bool:
    return is_path(source) and extension(Path(source)) not in (*EXCEL, *PARQUET, ".npz") and is_sndlib(Path(source))


class _Tables:
    """Reads several tables under one set of options."""

    def __init__(self, columns: Mapping[str, str | None] | None, decimal: str | None, as_text: bool) -> None:
        self.mapped, self.decimal, self.as_text = dict(columns or {}), decimal, as_text
        for role in self.mapped:
            require_choice("column role", role, ROLES)

    def load(self, source: Any, sheet: str, roles: Roles, required: list[str]) -> tuple[Table, dict[str, int]]:
        words = known_words(roles, self.mapped)
        table = load_table(source, sheet, header_among(words), header_after_index(words), decimal=self.decimal)
        found = find_columns(table.header, roles, required, self.mapped, by_position=ends_in_index(table))
        amounts = [column for role, column in found.items() if role not in _ENDS]
        return without_asides(table, [found["from"], found["to"]], amounts), found

    def rows(self, table: Table, found: dict[str, int], role: str, kind: str, skip_empty: bool = False) -> Rows:
        kept = np.flatnonzero(~table.is_empty(found[role])) if skip_empty else np.arange(len(table))
        values = table.numbers({found[role]: 0 if skip_empty else None})[found[role]].tolist()
        ones, others = (table.names(found[end], self.as_text) for end in ("from", "to"))
        rows = [(ones[row], others[row], values[row]) for row in kept]
        with on_lines(**{kind: lambda index: table.place(kept[index])}):
            number_pairs(rows, kind, role, {})
        return rows


def read_design(
    links: Any,
    requirements: Any = None,
    *,
    nodes: Any = None,
    columns: Mapping[str, str | None] | None = None,
    decimal: str | None = None,
) -> DesignProblem:
    """A synthesis problem from an SNDlib file, native or XML, or from tables (paths or data frames).

    links: columns from, to, cost, and optionally existing.
    requirements: columns from, to and amount. Without this table, the links' own needs an amount column.
    nodes: columns node, x and y, for pictures.
    """
    with located(table_name(links, "links")):
        if holds_sndlib(links):
            if requirements is not None or nodes is not None:
                raise InputError("an SNDlib file holds its own requirements and nodes")
            return design_problem(read_backbone(Path(links)))
        tables = _Tables(columns, decimal, is_path(links) or is_path(requirements))
        requirements = companion_table(links, "requirements") if requirements is None else requirements
        nodes = companion_table(links, "nodes") if nodes is None else nodes
        combined = requirements is None
        table, found = tables.load(links, "links", _LINKS | _AMOUNT if combined else _LINKS, ["from", "to", "cost"])
        if combined and "amount" not in found:
            raise InputError("there are no requirements: give a table of them (--requirements), or an amount column")
        link_rows = tables.rows(table, found, "cost", "link", skip_empty=combined)
        is_link = np.flatnonzero(~table.is_empty(found["cost"]))
        existing = table.numbers({found["existing"]: 0})[found["existing"]][is_link] if "existing" in found else None
    with located(table_name(links if combined else requirements, "requirements")):
        source = (
            (table, found)
            if combined
            else tables.load(requirements, "requirements", _ENDS | _AMOUNT, [*_ENDS, "amount"])
        )
        wanted = tables.rows(*source, "amount", "requirement", skip_empty=combined)
    if combined and len(idle := np.flatnonzero(table.is_empty(found["cost"]) & table.is_empty(found["amount"]))):
        notice(f"{table.place(idle[0])} has neither a cost nor an amount, so it is no link and no requirement")
    places = {} if nodes is None else _read_places(tables, nodes)
    if not wanted:
        notice("there are no requirements")
    coordinates = {name: place for name, place in places.items() if place is not None}
    with located(table_name(links, "links")), on_lines(link=lambda index: table.place(is_link[index])):
        problem = DesignProblem(link_rows, wanted, existing, coordinates)
    mention_lookalikes(problem.nodes)
    return problem


def _read_places(tables: _Tables, source: Any) -> dict[Hashable, tuple[float, float] | None]:
    """The nodes, with their coordinates if there are any."""
    with located(table_name(source, "nodes")):
        table, found = load_nodes(source, _PLACES, tables.mapped, tables.decimal)
        if not {"x", "y"} <= found.keys():
            return dict.fromkeys(table.names(found["node"], tables.as_text))
        table = without_units(table, [found["node"]], [found["x"], found["y"]])
        values = table.numbers({found["x"]: None, found["y"]: None})
        places = zip(values[found["x"]].tolist(), values[found["y"]].tolist(), strict=True)
        return dict(zip(table.names(found["node"], tables.as_text), places, strict=True))


def read_capacities(
    path: Path, nodes: Path | None, columns: Mapping[str, str | None] | None, decimal: str | None
) -> Rows:
    """Rows for `cut_tree`. A node without links is a loop without capacity."""
    with located(path):
        if is_backbone := holds_sndlib(path):
            if nodes is not None:
                raise InputError("an SNDlib file holds its own nodes")
            rows: Rows = list(capacities(backbone := read_backbone(path)))
        else:
            tables = _Tables(columns, decimal, as_text=True)
            rows = tables.rows(*tables.load(path, "links", _CAPACITIES, list(_CAPACITIES)), "capacity", "link")
            nodes = nodes or companion_table(path, "nodes")
    listed: Any = backbone.nodes if is_backbone else () if nodes is None else _read_places(tables, nodes)
    linked = dict.fromkeys(node for row in rows for node in row[:2])
    mention_lookalikes([*linked, *listed])
    return rows + [(node, node, 0) for node in listed if node not in linked]
