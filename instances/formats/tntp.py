"""Road networks in the format of Transportation Networks for Research, at free-flow times."""

import contextlib
import numbers
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from netpivot.instances.arrays import Array, Owned, first
from netpivot.instances.commodities.network import MultiCommodity
from netpivot.instances.errors import InputError, located, notice, on_lines
from netpivot.instances.facts import set_origin
from netpivot.instances.files import detect
from netpivot.instances.formats.arc_table import checked_roles, read_arcs
from netpivot.instances.formats.commodity_tables import Demands, Lanes, assemble, read_trips, trips_demands
from netpivot.instances.formats.node_limits import with_node_capacities
from netpivot.instances.formats.node_table import read_supplies
from netpivot.instances.formats.records import parse_number
from netpivot.instances.formats.side_table import read_limits
from netpivot.instances.formats.storage import read_lines
from netpivot.instances.formats.tntp_links import link_table
from netpivot.instances.limits import require_room
from netpivot.instances.network import Network, Sense
from netpivot.instances.tables.roles import Mapped, column_named
from netpivot.instances.tables.sources import companion_table, is_path, table_name
from netpivot.instances.tables.table import TEXT, Table

_FACTORS = {"TOLL FACTOR": "toll", "DISTANCE FACTOR": "length"}


def siblings(path: Path, kinds: tuple[str, ...] = ("trips", "node", "flow")) -> list[Path]:
    """Beside X_net.tntp lie X_trips.tntp, and perhaps coordinates and flows. They may also be .txt or .dat."""
    names = (re.sub(r"(?i)net(work)?(?=\.(tntp|txt|dat))", kind, path.name, count=1) for kind in kinds)
    return [path.with_name(name) for name in names if name != path.name]


class _Text:
    """The metadata, and the lines after it without their comments. `comments` has those passed so far."""

    def __init__(self, path: Path) -> None:
        self.metadata: dict[str, tuple[int, str]] = {}
        self.comments: list[str] = []
        self._lines = enumerate(read_lines(path)[0], 1)
        for line, text in self._lines:
            if match := re.match(r"\s*<([^>]*)>([^~]*)", text):
                if (key := " ".join(match[1].upper().split())) == "END OF METADATA":
                    return
                self.metadata[key] = line, match[2].strip()
        raise InputError("there is no line <END OF METADATA>")

    def number(self, key: str, default: int | None = None, whole: bool = True) -> Any:
        if key not in self.metadata:
            if default is None:
                raise InputError(f"there is no line <{key}>")
            return default
        line, text = self.metadata[key]
        with located(f"line {line}"):
            value = parse_number(text)
            if not 0 <= value < 1e100 or (whole and value != int(value)):
                raise InputError(f"<{key}> cannot be {text}")
        return int(value) if whole else value

    def __iter__(self) -> Iterator[tuple[int, str]]:
        for line, text in self._lines:
            content, _, comment = text.partition("~")
            if not content.strip():
                self.comments += [comment] * bool(comment.strip())
            elif not content.lstrip().startswith("```"):
                yield line, content.strip()


def read_tntp(
    path: Path, nodes: Any, trips: Any, origin: Any, side: Any, columns: Mapped | None, sense: Sense
) -> Network | MultiCommodity:
    """Supplies come from a table of `nodes`, from the trips that start at `origin`, or else from all the `trips`."""
    if trips is not None and nodes is not None:
        raise InputError(f"{path}: give a table of nodes or one of trips, and not both")
    mapped = {"cost": "free_flow_time", "lower": None} | dict(checked_roles(columns))
    limits = read_limits(side)
    with located(path):
        text = _Text(path)
        if "NUMBER OF LINKS" not in text.metadata and "TOTAL OD FLOW" in text.metadata:
            raise InputError("this is a table of trips; give the network's file, and this one as --trips")
        count, table = text.number("NUMBER OF NODES"), _links(text)
        require_room(count, len(table))
        _fill_closed_links(table, mapped)
        arcs = read_arcs(table, mapped, limits, as_text=True)
        tail, head = (_node_numbers(table, table.header.index(end), count) for end in ("from", "to"))
        fields = {name: getattr(values, "array", values) for name, values in arcs.fields.items()}
        for key, name in _FACTORS.items() if "cost" not in (columns or {}) else ():
            if (factor := text.number(key, 0, whole=False)) and name in table.header:
                column = table.header.index(name)
                fields["cost"] = fields["cost"] + factor * table.numbers({column: 0})[column]
        zones = text.number("FIRST THRU NODE", 1) - 1
    notice("congestion plays no part: each link has a fixed cost, and its capacity is a hard limit")
    source = arcs.origin._replace(node_columns=_coordinates(path, count))
    if origin is None and (trips is not None or (is_path(nodes) and detect(nodes) == "tntp")):
        with located(path), on_lines(arc=table.place):
            roads = Network(
                tail, head, supply=np.zeros(count, int), **fields, sense=sense, node_names=range(1, count + 1)
            )
        lanes = Lanes(roads, arcs.table, [None] * len(tail), {}, str(path))
        whole = assemble(
            lanes, _demands(nodes if trips is None else trips, roads), [], limits, transit=np.arange(count) >= zones
        )
        set_origin(whole, source)
        return whole
    nodes = trips if trips is not None else nodes
    nodes = nodes if nodes is not None or origin is not None else companion_table(path, "nodes")
    low, high, most = _supplies(path, nodes, origin, count, mapped, arcs.ends)
    with located(path), on_lines(arc=table.place):
        if (zone := first((low[:zones] < 0) & (high[:zones] > 0))) is not None:
            raise InputError(
                f"node {zone + 1} is a zone, which flow may not pass through, so it cannot both send and receive"
            )
        shut = ((tail < zones) & (high[tail] <= 0)) | ((head < zones) & (low[head] >= 0))
        fields["capacity"] = np.where(shut, 0, fields.get("capacity", np.inf))
        network = Network(
            Owned(tail), Owned(head), supply=low, supply_max=high, **fields, sense=sense, node_names=range(1, count + 1)
        )
        set_origin(network, source)
        return with_node_capacities(limits.imposed(network, arcs.table), np.arange(count), most)


def _demands(trips: Any, roads: Network) -> Demands:
    if not (is_path(trips) and detect(trips) == "tntp"):
        return read_trips(trips, roads, {}, None, as_text=True)[0]
    with located(trips):
        origin, destination, amount, _ = _read_trips(Path(trips), roads.num_nodes)
        if (row := first((origin < 0) | (origin >= roads.num_nodes))) is not None:
            raise InputError(f"origin {origin[row] + 1} must be a node from 1 to {roads.num_nodes}")
        own = amount > 0
        return trips_demands(origin[own], destination[own], amount[own], [None] * int(own.sum()), roads)


def _coordinates(path: Path, count: int) -> dict[str, Array] | None:
    """From X_node.tntp, whose lines are a node, its x and its y. They only place the picture."""
    if (beside := next(filter(Path.is_file, siblings(path, ("node",))), None)) is None:
        return None
    place = np.full((2, count), None, object)
    with contextlib.suppress(InputError):
        for words in (line.replace(";", " ").split() for line in read_lines(beside)[0]):
            with contextlib.suppress(ValueError):
                node, x, y = words[:3]
                if 1 <= int(node) <= count:
                    place[:, int(node) - 1] = float(x), float(y)
    return {"x": place[0], "y": place[1]}


def _links(text: _Text) -> Table:
    announced, lines, headers = text.number("NUMBER OF LINKS"), list[tuple[int, str]](), list[str]()
    for line, content in text:
        if not lines:
            is_header = not any(character.isdigit() for character in content.split()[0])  # which lacks its mark
            headers += [*text.comments, *[content] * is_header]
            text.comments.clear()
        if (lines or not is_header) and content.removesuffix(";"):
            lines.append((line, content))
    table = link_table(lines, headers) if lines else None
    if table is None or len(lines) != announced:
        raise InputError(
            f"it announces {announced:,} links, but has {len(lines):,}"
            + "; is it truncated?" * (len(lines) < announced)
        )
    return table


def _fill_closed_links(table: Table, mapped: Mapped) -> None:
    """A link without capacity needs no cost. An empty capacity is a slip, and not a link without limit."""
    if "capacity" not in table.header or "capacity" in mapped:
        return
    column = table.header.index("capacity")
    is_closed = table.numbers({column: None})[column] == 0
    if (name := mapped["cost"]) is not None:
        cost = column_named(table.header, name)
        table.columns[cost][is_closed & table.is_empty(cost)] = "0"


def _node_numbers(table: Table, column: int, count: int) -> Array:
    """Counted from 0."""
    values = table.numbers({column: None})[column]
    if (row := first(~((values >= 1) & (values <= count) & (values == np.floor(values))))) is not None:
        raise InputError(
            f"{table.place(row, column)}: node {values[row]} is out of range; it must be from 1 to {count}"
        )
    return (values - 1).astype(np.int32)


def _supplies(
    path: Path, nodes: Any, origin: Any, count: int, mapped: Mapped, ends: Any
) -> tuple[Array, Array, Array | None]:
    """Each node's least and most supply, and its capacity if any has one."""
    is_trips = is_path(nodes) and detect(nodes) == "tntp"
    if origin is not None or is_trips:
        trips: Any = nodes if nodes is not None else next(filter(Path.is_file, siblings(path, ("trips",))), None)
        if not is_path(trips) or (nodes is not None and not is_trips):
            raise InputError(
                f"{path}: --origin needs a TNTP table of trips: X_trips.tntp beside X_net.tntp, or --nodes"
            )
        with located(trips):
            supply = _trips_from(Path(trips), origin, count)
        return supply, supply, None
    if nodes is None:
        notice("nothing gives any supply or demand; use --nodes, --trips, or --origin for one row of the trips")
        return np.zeros(count, np.int64), np.zeros(count, np.int64), None
    with located(table_name(nodes, "nodes")):
        supplies = read_supplies(nodes, mapped, None, True, ends)
        listed = Table(["node"], [np.array(supplies.names, TEXT)], supplies.table.lines, supplies.table.unit)
        places = _node_numbers(listed, 0, count)
        if len(np.unique(places)) < len(places):
            raise InputError(f"node {np.bincount(places).argmax() + 1} is listed twice")
    limits = supplies.low, supplies.low if supplies.high is None else supplies.high
    low, high = (np.zeros(count, limit.dtype) for limit in limits)
    low[places], high[places], most = *limits, np.full(count, np.inf)
    most[places] = np.inf if supplies.capacity is None else supplies.capacity
    return low, high, most


def _trips_from(path: Path, origin: Any, count: int) -> Array:
    """Each destination wants its trips, and the origin supplies them all. Trips within the zone use no link."""
    if not isinstance(origin, numbers.Integral) or not 1 <= int(origin) <= count:
        raise InputError(f"the origin must be a node from 1 to {count}, not {origin!r}")
    start, end, trips, seen = _read_trips(path, count)
    if origin not in seen:
        raise InputError(f"it has no block 'Origin {origin}'")
    supply = -np.bincount(end, trips * ((start == origin - 1) & (end != start)), count)
    supply[int(origin) - 1] = -supply.sum()
    return supply + 0.0


def _read_trips(path: Path, count: int) -> tuple[Array, Array, Array, set[int]]:
    """Their origins and destinations, counted from 0, and their amounts. Also the origins that have a block."""
    text, rows, current, seen = _Text(path), [], None, set()
    for line, content in text:
        with located(f"line {line}"):
            if match := re.match(r"(?i)origin\s+(\d{1,12})\b", content):
                seen.add(current := int(match[1]))
                content = content[match.end() :]
            if content.strip() and not content.endswith(";"):
                content += ";"
            for entry in filter(str.strip, content.split(";")):
                if current is None or entry.count(":") != 1:
                    raise InputError(
                        f"expected 'Origin N', and then entries such as '2 : 100.0;', not {entry.strip()[:30]!r}"
                    )
                node, trips = (parse_number(word.strip()) for word in entry.split(":"))
                if node not in range(1, count + 1) or not 0 <= trips < 1e100:
                    raise InputError(
                        f"{entry.strip()[:30]!r} must be a node from 1 to {count}, and trips of at least 0"
                    )
                rows.append((current - 1, node - 1, trips))
    start, end, amount = np.array(rows, float).reshape(-1, 3).T
    total = amount.sum()
    if abs((announced := text.number("TOTAL OD FLOW", 0, whole=False) or total) - total) > 1e-3 * announced:
        notice(f"{path} announces {announced:,.10g} trips, but holds {total:,.10g}; is it truncated?")
    return start.astype(np.int64), end.astype(np.int64), amount, seen
