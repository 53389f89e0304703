"""DIMACS min, max and asn files, and efpgn, the GenNetEq authors' extension of them to gains and sets."""

import contextlib
from pathlib import Path
from typing import IO, Any

import numpy as np

from netpivot.instances.arrays import Array, Owned, first
from netpivot.instances.errors import InputError, on_lines
from netpivot.instances.formats.records import (
    Fields,
    name_from_json,
    name_to_json,
    parse_number,
    read_records,
    write_records,
)
from netpivot.instances.limits import require_room
from netpivot.instances.network import Network

_ARC_FORMS = {
    "min": "TAIL HEAD LOWER CAPACITY COST",
    "max": "TAIL HEAD CAPACITY",
    "asn": "TAIL HEAD COST",
    "efpgn": "TAIL HEAD LOWER CAPACITY COST GAIN SET",
}
_NODE_FORMS = {"min": "NODE SUPPLY", "max": "NODE s|t", "asn": "NODE", "efpgn": "NODE SUPPLY"}


class _Header:
    """The lines that hold words: the problem line, a max file's source and sink, and our notes of node names."""

    def __init__(self) -> None:
        self.kind, self.nodes, self.arcs, self.sets = "", 0, 0, 0
        self.names: dict[Any, Any] = {}
        self.terminals = False

    def read(self, words: list[str]) -> list[str] | None:
        if words[0] == "p":
            self._read_problem(words[1:])
        elif words[:3] == ["c", "@", "name"] and len(words) == 5:
            with contextlib.suppress(InputError, TypeError):  # then it is somebody's comment, and not our note
                hash(name := name_from_json(words[4]))
                self.names[parse_number(words[3])] = name
        elif words[0] == "n" and len(words) == 3 and words[2].lower() in ("s", "t"):
            self.terminals = True
            return [*words[:2], "1" if words[2].lower() == "s" else "-1"]
        else:
            return words
        return None

    def _read_problem(self, words: list[str]) -> None:
        if self.kind:
            raise InputError("this is a second problem line")
        kind, sizes = (words or [""])[0].lower(), [parse_number(word) for word in words[1:]]
        if kind not in _ARC_FORMS:
            raise InputError(f"the problem type is {kind[:20]!r}, but must be one of {', '.join(_ARC_FORMS)}")
        if len(sizes) != 2 + (kind == "efpgn") or not all(isinstance(size, int) and size >= 0 for size in sizes):
            raise InputError(f"expected 'p {kind} NODES ARCS{' SETS' * (kind == 'efpgn')}', with whole numbers")
        self.kind, self.nodes, self.arcs, self.sets = kind, *map(int, [*sizes, 0][:3])
        require_room(self.nodes, self.arcs)


def read_dimacs(path: Path) -> Network:
    header = _Header()
    gathered, lines = read_records(path, "an", header.read)
    if not header.kind:
        raise InputError("there is no problem line, such as 'p min NODES ARCS'")
    arcs, nodes = gathered["a"].fields(_ARC_FORMS[header.kind]), gathered["n"].fields(_NODE_FORMS[header.kind])
    if len(arcs.line) < header.arcs:
        raise InputError(
            f"line {lines}: the file ends after {len(arcs.line):,} of its {header.arcs:,} arcs; is it truncated?"
        )
    if len(arcs.line) > header.arcs:
        raise InputError(f"{arcs.place(header.arcs)}: the problem line announces only {header.arcs:,} arcs")
    if header.terminals and header.kind != "max":
        raise InputError(f"only a max file marks nodes s and t, and this is a {header.kind} file")
    tail, head = (_numbers(arcs, field, "node", 1, header.nodes) for field in (0, 1))
    listed = _numbers(nodes, 0, "node", 1, header.nodes)
    repeated = np.ones(len(listed), np.bool_)
    repeated[np.unique(listed, return_index=True)[1]] = False
    if (index := first(repeated)) is not None:
        raise InputError(f"{nodes.place(index)}: node {listed[index] + 1} is listed twice")
    build = {"max": _max_flow, "asn": _assignment}.get(header.kind, _min_cost)
    names: Any = range(1, header.nodes + 1)
    if header.names:
        names = [header.names.get(node, node) for node in names]
    with on_lines(arc=arcs.place, node=lambda node: nodes.place(int(np.argmax(listed == node)))):
        return Network(Owned(tail), Owned(head), **build(header, tail, head, arcs, listed, nodes), node_names=names)


def _numbers(fields: Fields, field: int, what: str, low: int, high: int) -> Array:
    """A column of ids, counted from 0 instead of 1. The column itself is let go."""
    values, fields.columns[field] = fields.columns[field], np.empty(0)
    if (index := first((values < low) | (values > high) | (values != np.floor(values)))) is not None:
        raise InputError(
            f"{fields.place(index)}: {what} {values[index]} is out of range; it must be from {low} to {high}"
        )
    return (values - 1).astype(np.int32)


def _min_cost(header: _Header, tail: Array, head: Array, arcs: Fields, listed: Array, nodes: Fields) -> dict[str, Any]:
    supply = np.zeros(header.nodes, nodes.columns[1].dtype)
    supply[listed] = nodes.columns[1]
    lower, capacity, cost = arcs.columns[2:5]
    parts = {
        "cost": Owned(cost),
        "supply": supply,
        "capacity": Owned(capacity),
        "lower": Owned(lower) if lower.any() else None,
    }
    if header.kind == "efpgn":
        parts |= {
            "gain": Owned(arcs.columns[5]),
            "equal_set": Owned(_numbers(arcs, 6, "set", 0, min(header.sets, 2**31 - 1))),
        }
    return parts


def _assignment(
    header: _Header, tail: Array, head: Array, arcs: Fields, listed: Array, nodes: Fields
) -> dict[str, Any]:
    """The cheapest perfect matching of the listed nodes with the others."""
    supply = np.full(header.nodes, -1)
    supply[listed] = 1
    if (arc := first((supply[tail] < 0) | (supply[head] > 0))) is not None:
        raise InputError(
            f"{arcs.place(arc)}: an assignment's arcs go from a node that has an n line to one that has none"
        )
    return {"cost": Owned(arcs.columns[2]), "supply": supply, "capacity": 1}


def _max_flow(header: _Header, tail: Array, head: Array, arcs: Fields, listed: Array, nodes: Fields) -> dict[str, Any]:
    if sorted(nodes.columns[1].tolist()) != [-1, 1]:
        raise InputError("a max file needs one line 'n NODE s' and one line 'n NODE t'")
    sink, source = listed[np.argsort(nodes.columns[1])]
    return {"capacity": Owned(arcs.columns[2]), **_max_flow_terms(header.nodes, tail, head, source, sink)}


def _max_flow_terms(nodes: int, tail: Array, head: Array, source: int, sink: int) -> dict[str, Any]:
    """The objective is the source's net outflow, and the two terminals are free to send and to receive."""
    low, high = np.zeros((2, nodes))
    high[source], low[sink] = np.inf, -np.inf
    return {
        "cost": (tail == source).astype(np.int64) - (head == source),
        "supply": low,
        "supply_max": high,
        "sense": "max",
    }


def write_dimacs(network: Network, file: IO[bytes], kind: str) -> None:
    """The caller has checked that a min or efpgn file can hold the network."""
    nodes = np.flatnonzero(network.supply)
    node_columns, arc_columns = [nodes + 1, network.supply[nodes]], [network.lower, network.capacity, network.cost]
    sizes = f"{network.num_nodes} {network.num_arcs}"
    if kind == "efpgn":
        arc_columns += [network.gain, network.equal_set.astype(np.int64) + 1]
        sizes += f" {int(network.equal_set.max(initial=-1)) + 1}"
    elif kind == "max":
        node_columns, arc_columns = [_terminals(network) + 1, np.array(["s", "t"])], [network.capacity]
    elif kind == "asn":
        left = network.supply == 1
        plain = (left | (network.supply == -1)).all() and (network.capacity >= 1).all() and not network.lower.any()
        if not (plain and left[network.tail].all() and not left[network.head].any()):
            raise InputError(
                "an asn file holds only an assignment: arcs without bounds from supplies of 1 to demands of 1"
            )
        node_columns, arc_columns = [np.flatnonzero(left) + 1], [network.cost]
    file.write(f"p {kind} {sizes}\n".encode())
    if network.node_names is not None and network.node_names != range(1, network.num_nodes + 1):
        for node, name in enumerate(network.node_names, 1):
            file.write(f"c @ name {node} {name_to_json(name)}\n".encode())
    write_records(file, "n", node_columns)
    write_records(file, "a", [network.tail + 1, network.head + 1, *arc_columns])


def _terminals(network: Network) -> Array:
    ends = np.append(np.flatnonzero(network.supply_max), np.flatnonzero(network.supply))
    if len(ends) == 2 and not network.lower.any():
        terms = _max_flow_terms(network.num_nodes, network.tail, network.head, *ends)
        if all(np.array_equal(getattr(network, name), value) for name, value in terms.items()):
            return ends
    raise InputError("a max file holds only a maximum-flow problem, without costs, supplies or lower bounds")
