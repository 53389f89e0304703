"""Free-format MPS, for a second opinion from any LP solver. Column a0 is arc 0, and row n0 is node 0.

Only what every reader takes in the same way is used. So a maximum is written as the minimum of the negated costs,
since GLPK has no OBJSENSE. And a supply range is a column with two bounds, since RANGES holds only their difference.
"""

import math
from collections.abc import Iterator
from typing import IO

from netpivot.instances.errors import notice
from netpivot.instances.facts import closed
from netpivot.instances.network import Network
from netpivot.instances.side import SideConstraint, rows_of, senses_of


def write_mps(network: Network, file: IO[bytes]) -> None:
    if network.sense == "max":
        notice("MPS minimizes, so the costs are negated, and other solvers will report minus the maximum")
    file.writelines(f"{line}\n".encode() for line in _lines(closed(network)))


def _lines(network: Network) -> Iterator[str]:
    supplies = list(enumerate(zip(network.supply.tolist(), network.supply_max.tolist(), strict=True)))
    ranges = {node: (low, high) for node, (low, high) in supplies if low < high}
    members: dict[int, list[int]] = {}
    for arc, label in enumerate(network.equal_set.tolist()):
        if label >= 0:
            members.setdefault(label, []).append(arc)
    yield "NAME netpivot"
    yield from ["* The costs are negated: the model's maximum is minus this minimum."] * (network.sense == "max")
    yield from ("ROWS", " N cost")
    yield from (f" E n{node}" for node in range(network.num_nodes))
    yield from (f" E e{arc}" for arcs in members.values() for arc in arcs)
    sides, weights = _side_rows(network)
    yield from (f" {kind} {name}" for name, kind, _ in sides)
    yield "COLUMNS"
    yield from _arc_entries(network, weights)
    for label, arcs in members.items():  # each set has a column, and each of its arcs a row that ties it to that
        yield from (f" s{label} e{arc} {-network.set_ratio[arc]}" for arc in arcs)
    yield from (f" r{node} n{node} -1" for node in ranges)
    yield "RHS"
    yield from (f" rhs n{node} {low}" for node, (low, high) in supplies if low == high != 0)
    yield from (f" rhs {name} {bound}" for name, _, bound in sides)
    yield "BOUNDS"
    for arc, (low, high) in enumerate(zip(network.lower.tolist(), network.capacity.tolist(), strict=True)):
        yield from _bounds(f"a{arc}", low, high)
    for node, (low, high) in ranges.items():
        yield from _bounds(f"r{node}", low, high)
    yield from (f" FR bound s{label}" for label in members)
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


def _side_rows(network: Network) -> tuple[list[tuple[str, str, float]], dict[int, dict[str, float]]]:
    """Each one's name, type and bound; and the weights, by arc and name."""
    if (side := network.side) is None:
        return [], {}
    rows, weights = rows_of(side), dict[int, dict[str, float]]()
    names = ["side"] if isinstance(side, SideConstraint) else [f"c{row}" for row in range(len(side))]
    for row, arc, weight in zip(rows.row.tolist(), rows.arc.tolist(), rows.weight.tolist(), strict=True):
        weights.setdefault(arc, {})[names[row]] = weight
    kinds = [{"<=": "L", ">=": "G", "==": "E"}[sense] for sense in senses_of(side)]
    return list(zip(names, kinds, rows.bound.tolist(), strict=True)), weights


def _arc_entries(network: Network, weights: dict[int, dict[str, float]]) -> Iterator[str]:
    columns = (network.tail, network.head, network.cost, network.gain, network.equal_set)
    for arc, (tail, head, cost, gain, label) in enumerate(zip(*(column.tolist() for column in columns), strict=True)):
        entries = {f"n{tail}": 1 - gain} if tail == head else {f"n{tail}": 1, f"n{head}": -gain}
        entries |= {f"e{arc}": int(label >= 0), **weights.get(arc, {})}
        yield f" a{arc} cost {cost if network.sense == 'min' else 0 - cost}"
        yield from (f" a{arc} {row} {value}" for row, value in entries.items() if value)
