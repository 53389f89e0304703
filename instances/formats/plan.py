"""Flows from a table or a DIMACS solution, ours or anyone's, matched to a network's arcs by their ends."""

import contextlib
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from netpivot.instances.arrays import Array, first, numeric
from netpivot.instances.errors import InputError, notice
from netpivot.instances.facts import calvin_segments, node_label, origin
from netpivot.instances.formats import matrix
from netpivot.instances.formats.arc_table import ends_in_index
from netpivot.instances.formats.records import read_records
from netpivot.instances.model import CONSTANT, ON, WHOLE, Model
from netpivot.instances.network import Network
from netpivot.instances.tables.asides import without_asides
from netpivot.instances.tables.names import text_of
from netpivot.instances.tables.numerals import is_numeral
from netpivot.instances.tables.roles import END_ROLES, HeaderTest, find_columns, header_among, known_words, plain_name
from netpivot.instances.tables.sources import load_table
from netpivot.instances.tables.table import Table

_ENDS = {"from": (*END_ROLES["from"], "i"), "to": (*END_ROLES["to"], "j")}
_AMOUNTS = {"flow": ("flow", "amount", "quantity", "shipped", "units"), "sent": ("sent",)}
_OUR_RESULTS = (
    *("received", "reduced_cost", "capacity", "use", "total_cost", "cost_low", "cost_high"),
    *(f"capacity_{way}{ending}" for way in ("up", "down") for ending in ("", "_holds")),
)
_ROLES = _ENDS | _AMOUNTS | {"k": ("k",), "cost": ("cost", "unit_cost")}
_BY_COLUMN = {"column": ("column", "variable", "name"), "value": ("value",)}
_LARGEST_FLOW = 1e150
Place = Callable[[int], str]


class ArcFinder:
    """Finds arcs by the names of their ends. Nodes whose names are alike as text count as one."""

    def __init__(self, network: Network) -> None:
        self.network, self.nodes = network, dict[str, int]()
        texts = (text_of(node_label(network, node)) for node in range(network.num_nodes))
        self.twin = np.array([self.nodes.setdefault(text, node) for node, text in enumerate(texts)], np.int64)
        self.sources = self.targets = self.nodes
        if (grid := origin(network).grid) is not None:  # a place may head both a row and a column
            across = self.nodes | {text_of(name): node for node, name in enumerate(grid.columns, len(grid.rows))}
            self.sources, self.targets = (across, self.nodes) if grid.transposed else (self.nodes, across)

    def ends(self, tails: Iterable[object], heads: Iterable[object]) -> tuple[Array, Array]:
        """As nodes, with -1 for a name that the network lacks."""
        tail, head = (
            np.array([known.get(text_of(name), -1) for name in names], np.int64)
            for known, names in ((self.sources, tails), (self.targets, heads))
        )
        return tail, head

    def arcs(self, tails: list[Any], heads: list[Any], place: Place) -> Array:
        """The arc of each row. Parallel arcs are taken in order."""
        twin, network = self.twin, self.network
        parallel = _Parallel(network.num_nodes, twin[network.tail], twin[network.head], *self.ends(tails, heads))
        parallel.require_arcs(place, lambda row: f"from {tails[row]} to {heads[row]}")
        return parallel.in_order()


class _Parallel:
    """For each row of a plan, the arcs between its ends: `count` of them, from `start` on in `order`."""

    def __init__(self, nodes: int, tail: Array, head: Array, row_tail: Array, row_head: Array) -> None:
        pairs = tail.astype(np.int64) * nodes + head
        known = (np.minimum(row_tail, row_head) >= 0) & (np.maximum(row_tail, row_head) < nodes)
        wanted = np.where(known, row_tail * nodes + row_head, -1)
        self.order, rows = np.argsort(pairs, kind="stable"), np.argsort(wanted, kind="stable")
        self.start = np.searchsorted(pairs[self.order], wanted)
        self.count = np.searchsorted(pairs[self.order], wanted, "right") - self.start
        earliest = np.searchsorted(wanted[rows], wanted)
        self.rank = np.argsort(rows) - earliest  # among the rows with the same ends
        self.listed = np.searchsorted(wanted[rows], wanted, "right") - earliest

    def require_arcs(self, place: Place, ends: Callable[[int], str]) -> None:
        if (row := first(self.rank >= self.count)) is not None:
            count = self.count[row]
            has = "no arc" if count == 0 else "only one arc" if count == 1 else f"only {count} arcs"
            raise InputError(f"{place(row)}: the network has {has} {ends(row)}" + ", listed above" * bool(count))

    def in_order(self) -> Array:
        return self.order[self.start + self.rank]

    def arcs_of(self, row: int) -> Array:
        return self.order[self.start[row] : self.start[row] + self.count[row]]


def spread(network: Network, arcs: Array, amounts: Array) -> Array:
    """An arc without a row carries nothing."""
    flow = np.zeros(network.num_arcs, amounts.dtype)
    flow[arcs] = amounts
    return flow


def read_plan_table(path: Path, network: Network, decimal: str | None) -> Array:
    finder = ArcFinder(network)
    lists, grids = header_among(known_words(_ROLES)), _matrix_header(finder)
    model, by_name = origin(network).model, header_among(known_words(_BY_COLUMN))
    headers = [by_name] * (model is not None)
    table = load_table(path, "arcs", *headers, lambda cells: grids(cells) or lists(cells), decimal=decimal)
    if model is not None and by_name(table.header):
        return _from_columns(table, model)
    if grids(table.header):
        return _from_matrix(table, finder)
    if {"total_cost", "reduced_cost", "use"} <= set(table.header):  # ours, before the input's columns
        own = table.header.index("total_cost") + 1
        table.header, table.columns = table.header[:own], table.columns[:own]
    claimed = [i for i, name in enumerate(table.header) if plain_name(name) in _OUR_RESULTS]
    found = find_columns(table.header, _ROLES, [], claimed=claimed, by_position=ends_in_index(table))
    ends = [found[role] for role in _ENDS if role in found]
    if len(ends) == 1 or not found.keys() & _AMOUNTS:
        raise InputError(
            f"a plan needs the columns from, to and flow, but has {', '.join(map(repr, table.header[:12]))}"
        )
    segments = calvin_segments(network)
    column = found.get("sent" if segments is not None else "flow", found.get("flow", found.get("sent", 0)))
    table = without_asides(table, ends, [column])
    amounts = table.numbers({column: 0 if ends else None})[column]
    _require_finite(amounts, lambda row: table.place(row, column))
    if ends:
        tails, heads = (table.names(end, as_text=True, optional="" in finder.nodes) for end in ends)
        arcs = finder.arcs(tails, heads, table.place)
        tags = (found.get("cost"), network.cost) if segments is None else (found.get("k"), segments)
        arcs = arcs if tags[0] is None else _told_apart(network, arcs, table, tags[0], tags[1])
    elif len(table) == network.num_arcs:
        notice(f"{path} does not name its arcs' ends, so its rows are taken in the order of the arcs")
        arcs = np.arange(len(table))
    else:
        raise InputError(
            f"it has {len(table):,} rows without from and to, but the network has {network.num_arcs:,} arcs"
        )
    at_head = segments is not None and "sent" not in found  # as CALVIN measures flow
    return spread(network, arcs, amounts / network.gain[arcs] if at_head else amounts)


def _from_columns(table: Table, model: Model) -> Array:
    """The values of an MPS file's columns, by name. One that is left out is zero. Binaries follow from their arcs."""
    found = find_columns(table.header, _BY_COLUMN, _BY_COLUMN, claimed=range(len(table.header)))
    amounts = table.numbers({found["value"]: 0})[found["value"]]
    _require_finite(amounts, lambda row: table.place(row, found["value"]))
    waiting = {name: column for column, name in enumerate(model.column_names)}
    values = np.array([name == CONSTANT for name in model.column_names], float)
    binaries = set(model.switched.binary_names if model.switched else ())
    for row, name in enumerate(table.names(found["column"], as_text=True)):
        if name in binaries:
            continue
        if name not in waiting:
            cause = "is listed twice" if name in model.column_names else "is not in the model"
            raise InputError(f"{table.place(row)}: column {name!r} {cause}")
        values[waiting.pop(str(name))] = amounts[row]
        for added, value in ((WHOLE, amounts[row]), (ON, amounts[row] != 0), (ON + WHOLE, amounts[row] != 0)):
            if f"{name}{added}" in waiting:
                values[waiting[f"{name}{added}"]] = value
    return values * model.column_scale


def _require_finite(amounts: Array, place: Place) -> None:
    if (row := first(~(np.abs(amounts, dtype=float) < _LARGEST_FLOW))) is not None:
        raise InputError(f"{place(row)}: the flow is {amounts[row]}, but must be a finite number")


def _told_apart(network: Network, arcs: Array, table: Table, column: int, own: Array) -> Array:
    """Choose among parallel arcs by their costs or segments, if the plan's column fits the network's in every row."""
    with contextlib.suppress(InputError, IndexError):
        tags = table.numbers({column: None})[column]
        if not np.array_equal(tags, own[arcs]):
            waiting = defaultdict(list)
            keys = list(zip(network.tail.tolist(), network.head.tolist(), own.tolist(), strict=True))
            for arc in reversed(range(network.num_arcs)):
                waiting[keys[arc]].append(arc)
            return np.array([waiting[*keys[arc][:2], tag].pop() for arc, tag in zip(arcs, tags.tolist(), strict=True)])
    return arcs


def _matrix_header(finder: ArcFinder) -> HeaderTest:
    """After the corner, names of nodes and perhaps margins, and no word for a flow."""
    amounts = known_words(_AMOUNTS)

    def test(cells: list[str]) -> list[str] | None:
        across = [cell for cell in cells[1:] if cell]
        names_nodes = matrix.header(cells) or any(text_of(cell) in finder.targets for cell in across)
        is_data = any(map(is_numeral, across)) and text_of(cells[0]) in finder.nodes
        return cells if names_nodes and not is_data and amounts.isdisjoint(map(plain_name, cells)) else None

    return test


def _from_matrix(table: Table, finder: ArcFinder) -> Array:
    body, network = matrix.body_of(table, as_text=True), finder.network
    rows, columns, amounts = body.entries()
    rows, columns, amounts = (own[amounts != 0] for own in (rows, columns, amounts))
    ends = [body.row_names[row] for row in rows], [body.column_names[column] for column in columns]
    grid = origin(network).grid
    if body.margin_columns:
        transposed = matrix.margin(body.table.header[body.margin_columns[0]]) == matrix.DEMAND
    else:
        transposed = grid is not None and grid.transposed
    tails, heads = ends[::-1] if transposed else ends

    def place(index: int) -> str:
        return body.table.place(body.rows[rows[index]], body.columns[columns[index]])

    _require_finite(amounts, place)
    return spread(network, finder.arcs(tails, heads, place), amounts)


def read_dimacs_plan(path: Path, network: Network) -> tuple[Any, Array]:
    """The objective that it claims, and the flows."""
    objectives: list[Any] = []
    gathered, _ = read_records(path, "sf", lambda words: _take_long_objective(words, objectives))
    objectives += gathered["s"].fields("OBJECTIVE").columns[0].tolist()
    if len(objectives) != 1:
        raise InputError("a DIMACS solution needs one line 's OBJECTIVE'")
    lines = gathered["f"].fields("TAIL HEAD FLOW")
    tail, head, amounts = lines.columns
    _require_finite(amounts, lines.place)
    ends = (
        np.where(np.isin(end, np.arange(1, network.num_nodes + 1)), end, 0).astype(np.int64) - 1 for end in (tail, head)
    )
    parallel = _Parallel(network.num_nodes, network.tail, network.head, next(ends), next(ends))
    parallel.require_arcs(lines.place, lambda row: f"from {tail[row]} to {head[row]}")
    flow = spread(network, parallel.in_order(), amounts).tolist()
    # The format lets empty arcs be left out, and has no way to say which. So there the flow goes to the best arcs.
    for row in np.flatnonzero((parallel.listed < parallel.count) & (parallel.rank == 0)).tolist():
        arcs = parallel.arcs_of(row)
        arcs = arcs[np.argsort(network.cost[arcs] * (1.0 if network.sense == "min" else -1.0), kind="stable")].tolist()
        left = sum(flow[arc] for arc in arcs)
        for position, arc in enumerate(arcs):
            owed = sum(max(network.lower[later].item(), 0) for later in arcs[position + 1 :])
            flow[arc] = left if arc == arcs[-1] else min(left - owed, network.capacity[arc].item())
            left -= flow[arc]
    return objectives[0], numeric(flow, "flow", "arc")


def _take_long_objective(words: list[str], objectives: list[Any]) -> list[str] | None:
    """An exact objective may not fit in 64 bits."""
    if len(words) == 2 and words[0] == "s" and words[1].removeprefix("-").isdecimal() and len(words[1]) < 60:
        objectives.append(int(words[1]))
        return None
    return words
