"""Side constraints as sums of terms that pick arcs by their labels, and how they become a network's own."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.instances.errors import InputError, located, suggestion
from netpivot.instances.facts import calvin_segments, node_label
from netpivot.instances.formats.other_columns import PRODUCT_WORDS
from netpivot.instances.network import Network
from netpivot.instances.side import Entries, Side, SideConstraint, SideConstraints, joined
from netpivot.instances.tables.names import text_of
from netpivot.instances.tables.roles import (
    column_named,
    plain_name,
)
from netpivot.instances.tables.table import Table


class Term(NamedTuple):
    """The arcs that meet all of `tests`, each weighted by `weight` times its number in `column`."""

    place: str
    constraint: int
    column: str | None = None
    weight: float = 1.0
    tests: tuple[tuple[str, str], ...] = ()  # a column of the table of arcs, or one of OWN_LABELS, and a value


OWN_LABELS = {"from": "\0from", "to": "\0to", "arc": "\0arc"}  # known from the network alone


@dataclass
class Limits:
    is_single: bool = False  # given as one text, which makes a SideConstraint
    names: list[str] = field(default_factory=list)
    senses: list[str] = field(default_factory=list)
    bounds: list[float] = field(default_factory=list)
    terms: list[Term] = field(default_factory=list)
    sheets: set[str] = field(default_factory=set)  # the titles of those that they were read from

    @property
    def needs_labels(self) -> bool:
        return any(name not in OWN_LABELS.values() for term in self.terms for name, _ in term.tests)

    @property
    def number_words(self) -> set[str]:
        return {plain_name(term.column) for term in self.terms if term.column is not None}

    def columns_in(self, header: list[str]) -> tuple[list[int], list[int]]:
        """The columns of the table of arcs that give weights, and all that are used."""
        numbers, labels = dict[str, int](), dict[str, int]()
        for term in self.terms:
            tested = [name for name, _ in term.tests if name not in OWN_LABELS.values()]
            wanted = [(labels, name) for name in tested if plain_name(name) not in PRODUCT_WORDS]
            for known, name in wanted + ([] if term.column is None else [(numbers, term.column)]):
                if name not in known:
                    known[name] = _column(header, name, term.place)
        return list(numbers.values()), [*numbers.values(), *labels.values()]

    def imposed(self, network: Network, table: Table | None = None) -> Network:
        """`table` has a row for each arc. The network's own side constraints stay."""
        if not self.names:
            return network
        arcs = _Arcs(network, table)
        if self.is_single and network.side is None:
            return network.replace(side=SideConstraint(arcs.weights(self.terms[0]), self.senses[0], self.bounds[0]))
        parts = []
        for term in self.terms:
            chosen = arcs.meeting(term)
            parts.append((np.full(len(chosen), term.constraint), chosen, term.weight * arcs.weights(term)[chosen]))
        row, arc, weight = map(np.concatenate, zip(*parts, strict=True))
        matrix = Entries(row, arc, weight, (len(self.names), network.num_arcs))
        own = SideConstraints(matrix, self.senses, self.bounds, self.names)
        return network.replace(side=own if network.side is None else joined(own, network.side))

    def on_commodities(self, lanes: Network, table: Table, products: list[str | None]) -> Side | None:
        """On the total flows or, if any term picks a product, on those of each commodity."""
        picks = [{value for name, value in term.tests if plain_name(name) in PRODUCT_WORDS} for term in self.terms]
        if not any(picks):
            return self.imposed(lanes, table).side
        arcs, parts, known = _Arcs(lanes, table), [], dict.fromkeys(filter(None, products))
        for term, picked in zip(self.terms, picks, strict=True):
            for product in picked - known.keys():
                raise InputError(f"{term.place}: there is no product {product!r}; {suggestion(product, known)}")
            others = tuple(test for test in term.tests if plain_name(test[0]) not in PRODUCT_WORDS)
            chosen = arcs.meeting(term._replace(tests=others))
            weight = term.weight * arcs.weights(term)[chosen]
            for commodity in (index for index, product in enumerate(products) if picked <= {product}):
                parts.append((np.full(len(chosen), term.constraint), chosen + commodity * lanes.num_arcs, weight))
        row, column, weight = map(np.concatenate, zip(*parts, strict=True))
        matrix = Entries(row, column, weight, (len(self.names), len(products) * lanes.num_arcs))
        return SideConstraints(matrix, self.senses, self.bounds, self.names)


def _column(header: list[str], name: str, place: str) -> int:
    if not place:
        return column_named(header, name)
    with located(f"for {place}"):
        return column_named(header, name)


class _Arcs:
    """Looks arcs up by their labels, and their weights by column."""

    def __init__(self, network: Network, table: Table | None) -> None:
        self._network, self._table = network, table
        self._groups: dict[tuple[str, ...], dict[tuple[str, ...], list[int]]] = {}
        unit = network.gain if calvin_segments(network) is not None else np.broadcast_to(1, network.num_arcs)
        self._weights: dict[str | None, Array] = {None: unit}  # CALVIN measures flow where it arrives

    def _cells(self, name: str, term: Term) -> tuple[Table, int]:
        if self._table is None:
            raise InputError(
                f"{term.place or 'the side constraint'} names column {name!r}, but this is not a table of arcs"
            )
        return self._table, _column(self._table.header, name, term.place)

    def weights(self, term: Term) -> Array:
        if term.column not in self._weights:
            table, column = self._cells(str(term.column), term)
            self._weights[term.column] = table.numbers({column: 0})[column] * self._weights[None]
        return self._weights[term.column]

    def _labels(self, name: str, term: Term) -> list[str]:
        network = self._network
        if name == OWN_LABELS["arc"]:
            return list(map(str, range(network.num_arcs)))
        if name in OWN_LABELS.values():
            nodes = np.array([text_of(node_label(network, node)) for node in range(network.num_nodes)], object)
            return nodes[network.tail if name == OWN_LABELS["from"] else network.head].tolist()
        table, column = self._cells(name, term)
        return list(map(text_of, table.names(column, as_text=True, optional=True)))

    def meeting(self, term: Term) -> Array:
        if not term.tests:
            return np.arange(self._network.num_arcs)
        names, values = zip(*term.tests, strict=True)
        if names not in self._groups:
            self._groups[names] = defaultdict(list)
            for arc, key in enumerate(zip(*(self._labels(name, term) for name in names), strict=True)):
                self._groups[names][key].append(arc)
        if values not in (groups := self._groups[names]):
            wanted = " and ".join(f"{name.lstrip(chr(0))} = {value}" for name, value in term.tests)
            hint = (
                f"; {suggestion(values[0], [key[0] for key in groups])}" if len(names) == 1 and len(groups) < 30 else ""
            )
            raise InputError(f"{term.place}: no arc has {wanted}{hint}")
        return np.array(groups[values])
