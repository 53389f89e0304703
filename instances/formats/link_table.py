"""Undirected links and requirements, from SNDlib files and from tables."""

import logging
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from netpivot.instances.design_problem import DesignProblem, number_pairs
from netpivot.instances.errors import InputError, located, on_lines, require_choice
from netpivot.instances.formats.arc_table import (
    ARC_ROLES,
    END_ROLES,
    NODE_ROLE,
    companion_table,
    known_words,
    table_name,
)
from netpivot.instances.formats.sndlib import design_problem, is_sndlib, read_backbone
from netpivot.instances.formats.storage import extension
from netpivot.instances.formats.table import Roles, Table, mention_lookalikes
from netpivot.instances.formats.table_sources import EXCEL, PARQUET, header_among, is_path, load_table

_ENDS = {"from": (*END_ROLES["from"], "a", "node_a", "u"), "to": (*END_ROLES["to"], "b", "node_b", "v")}
_AMOUNT = {"amount": ("amount", "requirement", "demand", "flow", "traffic")}
_LINKS = _ENDS | {"cost": ARC_ROLES["cost"], "existing": ("existing", "existing_capacity", "installed")}
_CAPACITIES = _ENDS | {"capacity": (*ARC_ROLES["capacity"], "weight")}
_PLACES = NODE_ROLE | {"x": ("x", "lon", "longitude"), "y": ("y", "lat", "latitude")}
Rows = list[tuple[Hashable, Hashable, float]]


def holds_sndlib(source: Any) -> bool:
    return is_path(source) and extension(Path(source)) not in (*EXCEL, *PARQUET, ".npz") and is_sndlib(Path(source))


class _Tables:
    """Reads several tables under one set of options."""

    def __init__(self, columns: Mapping[str, str | None] | None, decimal: str | None, as_text: bool) -> None:
        self.mapped, self.decimal, self.as_text = dict(columns or {}), decimal, as_text
        for role in self.mapped:
            require_choice("column role", role, _LINKS | _AMOUNT | _CAPACITIES | _PLACES)

    def load(self, source: Any, sheet: str, roles: Roles, required: list[str]) -> tuple[Table, dict[str, int]]:
        table = load_table(source, header_among(known_words(roles, self.mapped)), self.decimal, sheet)
        return table, table.find(roles, required, self.mapped)

    def rows(self, table: Table, found: dict[str, int], role: str, kind: str, skip_empty: bool = False) -> Rows:
        kept = np.flatnonzero(~table.is_empty(found[role])) if skip_empty else np.arange(len(table.lines))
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
    """A synthesis problem from an SNDlib native file, or from tables (paths or data frames).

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
    coordinates = None if nodes is None else _read_places(tables, nodes)
    with located(table_name(links, "links")), on_lines(link=lambda index: table.place(is_link[index])):
        problem = DesignProblem(link_rows, wanted, existing, coordinates)
    mention_lookalikes(problem.nodes)
    return problem


def _read_places(tables: _Tables, source: Any) -> dict[Hashable, tuple[float, float]]:
    with located(table_name(source, "nodes")):
        table, found = tables.load(source, "nodes", _PLACES, ["node"])
        if not {"x", "y"} <= found.keys():
            return {}
        values = table.numbers({found["x"]: None, found["y"]: None})
        places = zip(values[found["x"]].tolist(), values[found["y"]].tolist(), strict=True)
        return dict(zip(table.names(found["node"], tables.as_text), places, strict=True))


def read_capacities(path: Path, columns: Mapping[str, str | None] | None = None, decimal: str | None = None) -> Rows:
    """Rows for `cut_tree`. An SNDlib file gives its installed capacities, or else each link's first module."""
    with located(path):
        if not holds_sndlib(path):
            tables = _Tables(columns, decimal, as_text=True)
            return tables.rows(*tables.load(path, "links", _CAPACITIES, list(_CAPACITIES)), "capacity", "link")
        links = read_backbone(path).links
        if any(link.installed for link in links):
            return [(link.one, link.other, link.installed) for link in links]
        logging.getLogger("netpivot").warning(
            "netpivot: no capacity is installed, so each link counts as its first module"
        )
        return [(link.one, link.other, link.modules[0][0] if link.modules else 0) for link in links]
