"""A network from a table of arcs and a table of nodes, and back."""

import logging
import math
import re
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from netpivot.instances.arrays import Array, first
from netpivot.instances.errors import InputError, located, on_lines, require_choice
from netpivot.instances.facts import has_ranges, is_default, node_label
from netpivot.instances.formats import calvin
from netpivot.instances.formats.numerals import read_numeral
from netpivot.instances.formats.storage import companion, extension
from netpivot.instances.formats.table import Table, mention_lookalikes, number_ends, number_names, plain_name
from netpivot.instances.formats.table_sources import EXCEL, HeaderTest, header_among, is_path, load_table, sheet_names
from netpivot.instances.network import Network, SideConstraint

END_ROLES = {
    "from": ("from", "source", "tail", "origin", "src", "start", "from_node"),
    "to": ("to", "target", "head", "destination", "dest", "dst", "end", "to_node"),
}
ARC_ROLES = END_ROLES | {
    "cost": ("cost", "weight", "unit_cost", "cost_per_unit"),
    "capacity": ("capacity", "cap", "upper", "upper_bound", "ub", "max", "maximum", "max_flow", "limit"),
    "lower": ("lower", "lower_bound", "lb", "min", "minimum", "min_flow"),
    "gain": ("gain", "multiplier", "efficiency"),
    "set": ("set", "equal_set", "equal_flow_set"),
    "ratio": ("ratio", "set_ratio"),
}
NODE_ROLE = {"node": ("node", "name", "id", "node_id", "node_name")}
NODE_ROLES = NODE_ROLE | {
    "supply": ("supply", "supply_min"),
    "demand": ("demand",),
    "supply_max": ("supply_max", "max_supply"),
}
_TOTALS = ("total", "totals", "grand total", "sum")
_EMPTY_CELLS = {"cost": None, "capacity": math.inf, "lower": 0, "gain": 1, "ratio": 1}


def from_tables(
    arcs: Any,
    nodes: Any = None,
    *,
    side: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    decimal: str | None = None,
    sense: str = "min",
) -> Network:
    """A network from tables: paths, pandas or polars frames, Arrow tables, or dictionaries of columns.

    side: a constraint on any numeric column, such as "carbon<=73".
    columns: which column plays a role, where its name is not a usual one: {"capacity": "max_tons"}. None for none.
    decimal: "." or ",", where the text alone leaves the decimal mark in doubt.
    """
    mapped = dict(columns or {})
    for role in mapped:
        require_choice("column role", role, [*ARC_ROLES, *NODE_ROLES])
    with located(table_name(arcs, "arcs")):
        table = load_table(arcs, _arc_header(mapped), decimal, "arcs")
        side_column, side_sense, bound = parse_side(side) if side is not None else (None, "", 0.0)
        claimed = [] if side_column is None else [table.column(side_column)]
        if calvin.is_calvin(table.header):
            return _from_calvin(table, nodes, claimed, side_sense, bound).replace(sense=sense)
        found = table.find(ARC_ROLES, ["from", "to", *["cost"] * ("cost" not in mapped)], mapped, claimed)
        wanted = dict.fromkeys(claimed, 0) | {
            found[role]: empty for role, empty in _EMPTY_CELLS.items() if role in found
        }
        values = table.numbers(wanted)
        as_text = is_path(arcs) or is_path(nodes)
        ends = table.names(found["from"], as_text), table.names(found["to"], as_text)
        equal_set = _set_numbers(table, found["set"]) if "set" in found else None
    nodes = companion_table(arcs, "nodes") if nodes is None else nodes
    number_of: dict[Hashable, int] = {}
    low = high = np.empty(0, np.int64)
    if nodes is not None:
        with located(table_name(nodes, "nodes")):
            node_table = load_table(
                nodes, header_among(known_words(NODE_ROLES, mapped)), decimal or table.point, "nodes"
            )
            low, high = _read_nodes(node_table, mapped, as_text, number_of)
            last = next(reversed(number_of), "")
            if str(last).casefold().rstrip(":") in _TOTALS and not any(last in end for end in ends):
                raise InputError(
                    f"{node_table.place(-1)}: {last!r} has no arcs, and looks like a row of totals; remove it"
                )
    if not number_of:
        logging.getLogger("netpivot").warning("netpivot: no table of nodes gives any supply or demand")
    with located(table_name(arcs, "arcs")), on_lines(arc=table.place):
        tail, head = number_ends(*ends, number_of)
        mention_lookalikes(number_of)
        low, high = (np.append(limit, np.zeros(len(number_of) - len(limit), limit.dtype)) for limit in (low, high))
        cost, capacity, lower, gain, ratio = (values[found[role]] if role in found else None for role in _EMPTY_CELLS)
        constraint = SideConstraint(values[claimed[0]], side_sense, bound) if claimed else None
        cost = np.zeros(len(tail), np.int64) if cost is None else cost
        return Network(
            tail, head, cost, low, capacity, lower, gain, equal_set, ratio, high, constraint, sense, number_of
        )


def _arc_header(mapped: Mapping[str, str | None]) -> HeaderTest:
    """A CALVIN link from SOURCE to a node called "a" has two columns' names in it, but a header also names its cost."""
    named = header_among(known_words(ARC_ROLES | calvin.ROLES, mapped))

    def test(cells: list[str]) -> list[str] | None:
        has_cost = mapped or any(plain_name(cell) in ARC_ROLES["cost"] for cell in cells[:9])
        return (None if has_cost else calvin.implied_header(cells)) or named(cells)

    return test


def table_name(source: Any, role: str) -> str:
    return str(source) if is_path(source) else f"the table of {role}"


def known_words(roles: Mapping[str, tuple[str, ...]], mapped: Mapping[str, str | None]) -> list[str]:
    return [word for words in roles.values() for word in words] + [name for name in mapped.values() if name]


def companion_paths(path: Path, role: str) -> list[Path]:
    """Where a second table may be: for x_arcs.csv, in x_arcs.nodes.csv or x_nodes.csv."""
    renamed = re.sub(r"(arcs|links|edges)(?=\.)", role, path.name, count=1)
    return [companion(path, role), *[path.with_name(renamed)] * (renamed != path.name)]


def companion_table(source: Any, role: str) -> Path | None:
    if not is_path(source):
        return None
    path = Path(source)
    if extension(path) in EXCEL and role in map(plain_name, sheet_names(path)):
        return path
    return next((candidate for candidate in companion_paths(path, role) if candidate.is_file()), None)


def parse_side(text: str) -> tuple[str, str, float]:
    match = re.fullmatch(r"(.+?)(<=|>=|==?)(.+)", text) if isinstance(text, str) else None
    bound = read_numeral(match[3].strip(), ".") if match and "," not in match[3] else None
    if match is None or bound is None:
        raise InputError(
            f"the side constraint {text!r} must be a column, then <=, >= or ==, then a number: 'carbon<=73'"
        )
    return match[1].strip(), match[2].replace("==", "=").ljust(2, "="), bound


def _from_calvin(table: Table, nodes: Any, claimed: list[int], side_sense: str, bound: float) -> Network:
    if nodes is not None:
        raise InputError("a CALVIN links file takes no table of nodes")
    network = calvin.read_calvin(table)
    if claimed:  # like its costs, a CALVIN file's weights are for flow at the head
        weights = table.numbers({claimed[0]: 0})[claimed[0]] * network.gain
        network = network.replace(side=SideConstraint(weights, side_sense, bound))
    return network


def _set_numbers(table: Table, column: int) -> Array:
    """Any label names a set; an empty cell or -1 is none. If all labels are whole numbers, they are kept."""
    labels = [str(label) if label is not None else "-1" for label in table.names(column, as_text=True, optional=True)]
    if all(re.fullmatch(r"-1|0|[1-9]\d{0,8}", label, re.ASCII) for label in set(labels)):
        return np.array(labels, np.int32)
    return number_names(labels, {"-1": 0}) - 1


def _read_nodes(
    table: Table, mapped: Mapping[str, str | None], as_text: bool, number_of: dict[Hashable, int]
) -> tuple[Array, Array]:
    found = table.find(NODE_ROLES, ["node"], mapped)
    if not found.keys() & {"supply", "demand"}:
        raise InputError(
            f"there is no column for the supply or the demand among {', '.join(map(repr, table.header[:12]))}"
        )
    names = table.names(found["node"], as_text)
    if (row := first(number_names(names, number_of) != np.arange(len(names)))) is not None:
        raise InputError(f"{table.place(row)}: node {names[row]!r} is listed twice")
    values = table.numbers({column: 0 for role, column in found.items() if role != "node"})
    supply, demand = (values[found[role]] if role in found else 0 for role in ("supply", "demand"))
    with np.errstate(invalid="ignore"):
        low = high = np.asarray(supply - demand)
        if "supply_max" in found:
            high = np.where(table.is_empty(found["supply_max"]), low, values[found["supply_max"]] - demand)
    with on_lines(node=table.place):
        Network([], [], [], low, supply_max=None if high is low else high, node_names=names)
    return low, high


def network_tables(network: Network) -> dict[str, dict[str, Any]]:
    names = np.fromiter((node_label(network, node) for node in range(network.num_nodes)), object, network.num_nodes)
    texts = [str(name) for name in names]
    if len(set(texts)) < len(texts) or any(not text or text != text.strip() for text in texts):
        raise InputError("a table cannot hold node names that are empty, padded with spaces, or alike as text")
    arcs = {"from": names[network.tail], "to": names[network.head], "cost": network.cost}
    optional = {"capacity": "capacity", "lower": "lower", "gain": "gain", "set": "equal_set", "ratio": "set_ratio"}
    arcs |= {role: getattr(network, field) for role, field in optional.items() if not is_default(network, field)}
    nodes = {"node": names, "supply": network.supply}
    return {"arcs": arcs, "nodes": nodes | {"supply_max": network.supply_max} if has_ranges(network) else nodes}
