"""Free-format MPS, for a second opinion from any LP or MIP solver. The arcs and the nodes come first, in order.

Only what every reader takes in the same way is used. So a maximum is written as the minimum of the negated costs,
since GLPK has no OBJSENSE. And a supply range is a column with two bounds, since RANGES holds only their difference.
Each fixed cost is a binary, with a row that holds the flow to its limit times the binary.
"""

import math
import re
import unicodedata
from collections.abc import Iterator
from itertools import chain, groupby
from operator import itemgetter
from typing import IO

from netpivot.instances.commodities.expansion import expand
from netpivot.instances.commodities.network import MultiCommodity
from netpivot.instances.errors import notice
from netpivot.instances.facts import node_label, origin
from netpivot.instances.load_limits import load_limits, require_limits
from netpivot.instances.network import Network
from netpivot.instances.side import names_of, rows_of, senses_of
from netpivot.instances.switches import MixedNetwork, mixed_network

_LONGEST = 200  # characters. GLPK takes 255


def write_mps(network: Network | MultiCommodity, file: IO[bytes]) -> None:
    if network.sense == "max":
        notice("MPS minimizes, so the costs are negated, and other solvers will report minus the maximum")
    mixed = mixed_network(network, expand(network, with_names=True) if isinstance(network, MultiCommodity) else None)
    file.writelines(f"{line}\n".encode() for line in _lines(mixed))


class _Names:
    """The user's, cut down to the characters that every reader takes, and made distinct. Without any, n0 is node 0."""

    def __init__(self, network: Network) -> None:
        self._taken = {"cost", "rhs", "bound", "marker"}
        self.nodes = [f"n{node}" for node in range(network.num_nodes)]
        self.arcs = [f"a{arc}" for arc in range(network.num_arcs)]
        if network.node_names is not None and not isinstance(network.node_names, range):
            self.nodes = list(map(self._distinct, network.node_names))
            pairs = zip(network.tail.tolist(), network.head.tolist(), strict=True)
            self.arcs = [self._distinct(f"{self.nodes[tail]}_to_{self.nodes[head]}") for tail, head in pairs]
        else:
            self._taken.update(self.nodes, self.arcs)
        self._sets, side = origin(network).set_labels or {}, network.side
        self.sides = (
            []
            if side is None
            else [self._distinct(f"c{own}" if isinstance(own, int) else own) for own in names_of(side)]
        )

    def _distinct(self, name: object) -> str:
        plain = unicodedata.normalize("NFKD", str(name)).encode("ascii", "ignore").decode()
        stem = re.sub(r"[^\w.]+", "_", plain).strip("_")[:_LONGEST]
        own = stem = stem if stem[:1].isalpha() else f"n{stem}"
        while own.lower() in self._taken:
            own = f"{own}.{len(self._taken)}"
        self._taken.add(own.lower())
        return own

    def of_set(self, number: int) -> str:
        return self._distinct(f"set_{self._sets[number]}" if number in self._sets else f"s{number}")

    def of_tie(self, arc: int) -> str:
        return self._distinct(f"e{arc}")

    def of_switch(self, mixed: MixedNetwork, place: int) -> str:
        source, arcs = mixed.source, mixed.source.num_arcs
        nodes = (source.tail[place], source.head[place]) if place < arcs else (place - arcs,)
        return self._distinct("open_" + "_to_".join(str(node_label(source, node)) for node in nodes))

    def of_limit(self, switch: str) -> str:
        return self._distinct(f"if_{switch}")

    def of_range(self, node: int) -> str:
        return self._distinct(f"supply_{self.nodes[node]}")


def _lines(mixed: MixedNetwork) -> Iterator[str]:
    network = mixed.network
    names, supplies = _Names(network), list(zip(network.supply.tolist(), network.supply_max.tolist(), strict=True))
    ranges = {node: names.of_range(node) for node, (low, high) in enumerate(supplies) if low < high}
    members: dict[int, list[int]] = {}
    for arc, label in enumerate(network.equal_set.tolist()):
        if label >= 0:
            members.setdefault(label, []).append(arc)
    sets, ties = (
        {label: names.of_set(label) for label in members},
        {arc: names.of_tie(arc) for arcs in members.values() for arc in arcs},
    )
    yield "NAME netpivot"
    yield from ["* The costs are negated: the model's maximum is minus this minimum."] * (network.sense == "max")
    yield from ("ROWS", " N cost")
    yield from (f" E {name}" for name in (*names.nodes, *ties.values()))
    sides, weights = _side_rows(network, names.sides)
    yield from (f" {kind} {name}" for name, kind, _ in sides)
    limit_rows, binaries = _switches(mixed, names, weights)
    yield from (f" L {name}" for name in limit_rows)
    yield "COLUMNS"
    for arc, tie in ties.items():
        weights.setdefault(arc, {})[tie] = 1
    columns = zip(mixed.integer.tolist(), _arc_entries(network, names, weights), strict=True)
    for is_whole, run in groupby(chain(columns, ((True, own) for own in binaries.values())), itemgetter(0)):
        yield from [" marker 'MARKER' 'INTORG'"] * is_whole
        yield from (line for _, lines in run for line in lines)
        yield from [" marker 'MARKER' 'INTEND'"] * is_whole
    for label, arcs in members.items():  # each set has a column, and each of its arcs a row that ties it to that
        yield from (f" {sets[label]} {ties[arc]} {-network.set_ratio[arc]}" for arc in arcs)
    yield from (f" {name} {names.nodes[node]} -1" for node, name in ranges.items())
    yield "RHS"
    yield from (
        f" rhs {name} {low}" for name, (low, high) in zip(names.nodes, supplies, strict=True) if low == high != 0
    )
    yield from (f" rhs {name} {bound}" for name, _, bound in sides)
    yield "BOUNDS"
    for name, is_whole, *bounds in zip(
        names.arcs, mixed.integer.tolist(), network.lower.tolist(), network.capacity.tolist(), strict=True
    ):
        yield from (_whole_bounds if is_whole else _bounds)(name, *bounds)
    yield from (f" UP bound {name} 1" for name in binaries)
    for node, name in ranges.items():
        yield from _bounds(name, *supplies[node])
    yield from (f" FR bound {name}" for name in sets.values())
    yield "ENDATA"


def _bounds(column: str, low: float, high: float) -> Iterator[str]:
    if low == high:
        yield f" FX bound {column} {low}"
    elif low == -math.inf:
        yield f" {'FR' if high == math.inf else 'MI'} bound {column}"
    elif low:
        yield f" LO bound {column} {low}"
    if low < high < math.inf:
        yield f" UP bound {column} {high}"


def _whole_bounds(column: str, low: float, high: float) -> Iterator[str]:
    """GLPK wants them whole. Without any, most readers would take the column for a binary."""
    least = low if low == -math.inf else math.ceil(low)
    most = high if high >= 2**53 else math.floor(high)
    yield from _bounds(column, *((least, most) if least <= most else (low, high)))
    yield from [f" PL bound {column}"] * (low > -math.inf and high == math.inf)


def _switches(
    mixed: MixedNetwork, names: _Names, weights: dict[int, dict[str, float]]
) -> tuple[list[str], dict[str, list[str]]]:
    """The rows' names, and each binary's entries. The arcs' entries are added to their `weights`."""
    switches, limits = mixed.switches, load_limits(mixed).load
    require_limits(mixed, limits)
    columns = [names.of_switch(mixed, place) for place in switches.place.tolist()]
    binaries = {name: [f" {name} cost {cost}"] for name, cost in zip(columns, switches.cost.tolist(), strict=True)}
    rows = [names.of_limit(columns[owner]) for owner in switches.owner.tolist()]
    for row, owner, limit in zip(rows, switches.owner.tolist(), limits.tolist(), strict=True):
        binaries[columns[owner]] += [f" {columns[owner]} {row} {-limit}"] * (limit > 0)
    for group, arc, weight in zip(*(own.tolist() for own in switches[3:]), strict=True):
        weights.setdefault(arc, {})[rows[group]] = weight
    return rows, binaries


def _side_rows(network: Network, names: list[str]) -> tuple[list[tuple[str, str, float]], dict[int, dict[str, float]]]:
    """Each one's name, type and bound; and the weights, by arc and name."""
    if (side := network.side) is None:
        return [], {}
    rows, weights = rows_of(side), dict[int, dict[str, float]]()
    for row, arc, weight in zip(rows.row.tolist(), rows.arc.tolist(), rows.weight.tolist(), strict=True):
        weights.setdefault(arc, {})[names[row]] = weight
    kinds = [{"<=": "L", ">=": "G", "==": "E"}[sense] for sense in senses_of(side)]
    return list(zip(names, kinds, rows.bound.tolist(), strict=True)), weights


def _arc_entries(network: Network, names: _Names, weights: dict[int, dict[str, float]]) -> Iterator[list[str]]:
    columns, nodes = (network.tail, network.head, network.cost, network.gain), names.nodes
    for arc, (tail, head, cost, gain) in enumerate(zip(*(column.tolist() for column in columns), strict=True)):
        entries = {nodes[tail]: 1 - gain} if tail == head else {nodes[tail]: 1, nodes[head]: -gain}
        cells = [("cost", cost if network.sense == "min" else 0 - cost)]
        cells += [cell for cell in (entries | weights.get(arc, {})).items() if cell[1]]
        yield [f" {names.arcs[arc]} {row} {value}" for row, value in cells]
