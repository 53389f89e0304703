"""Free-format MPS, for a second opinion from any LP solver. Column a0 is arc 0, and row n0 is node 0."""

import math
from collections.abc import Iterator
from typing import IO

from netpivot.instances.network import Network


def write_mps(network: Network, file: IO[bytes]) -> None:
    file.writelines(f"{line}\n".encode() for line in _lines(network))


def _lines(network: Network) -> Iterator[str]:
    ranges = list(zip(network.supply.tolist(), network.supply_max.tolist(), strict=True))
    members: dict[int, list[int]] = {}
    for arc, label in enumerate(network.equal_set.tolist()):
        if label >= 0:
            members.setdefault(label, []).append(arc)
    yield "NAME netpivot"
    yield from ["OBJSENSE", "    MAX"] if network.sense == "max" else []
    yield from ("ROWS", " N cost")
    for node, (low, high) in enumerate(ranges):
        yield f" {'E' if low == high else 'G' if low > -math.inf else 'L' if high < math.inf else 'N'} n{node}"
    yield from (f" E e{arc}" for arcs in members.values() for arc in arcs)
    if network.side is not None:
        yield " " + {"<=": "L", ">=": "G", "==": "E"}[network.side.sense] + " side"
    yield "COLUMNS"
    yield from _arc_entries(network)
    for label, arcs in members.items():  # each set has a column, and each of its arcs a row that ties it to that
        yield from (f" s{label} e{arc} {-network.set_ratio[arc]}" for arc in arcs)
    yield "RHS"
    for node, (low, high) in enumerate(ranges):
        if 0 < abs(value := low if low > -math.inf else high) < math.inf:
            yield f" rhs n{node} {value}"
    yield from [f" rhs side {network.side.bound}"] if network.side is not None else []
    yield "RANGES"
    yield from (f" range n{node} {high - low}" for node, (low, high) in enumerate(ranges) if 0 < high - low < math.inf)
    yield "BOUNDS"
    for arc, (low, high) in enumerate(zip(network.lower.tolist(), network.capacity.tolist(), strict=True)):
        yield from [f" MI bound a{arc}" if low == -math.inf else f" LO bound a{arc} {low}"] if low else []
        yield from [f" UP bound a{arc} {high}"] if high < math.inf else []
    yield from (f" FR bound s{label}" for label in members)
    yield "ENDATA"


def _arc_entries(network: Network) -> Iterator[str]:
    columns = (network.tail, network.head, network.cost, network.gain, network.equal_set)
    for arc, (tail, head, cost, gain, label) in enumerate(zip(*(column.tolist() for column in columns), strict=True)):
        entries = {f"n{tail}": 1 - gain} if tail == head else {f"n{tail}": 1, f"n{head}": -gain}
        entries |= {f"e{arc}": int(label >= 0), "side": 0 if network.side is None else network.side.weights[arc]}
        yield f" a{arc} cost {cost}"
        yield from (f" a{arc} {row} {value}" for row, value in entries.items() if value)
