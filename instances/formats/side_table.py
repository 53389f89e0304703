"""Side constraints as users state them: texts such as "carbon<=73", and tables with a row for each term."""

import os
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.instances.errors import InputError, located, notice, suggestion
from netpivot.instances.facts import calvin_segments, node_label
from netpivot.instances.formats.node_table import counts_rows
from netpivot.instances.network import Network
from netpivot.instances.side import Entries, SideConstraint, SideConstraints, entries, names_of, rows_of, senses_of
from netpivot.instances.tables.asides import without_units
from netpivot.instances.tables.names import mention_lookalikes, text_of
from netpivot.instances.tables.numerals import read_numeral
from netpivot.instances.tables.roles import (
    END_ROLES,
    column_named,
    find_columns,
    header_among,
    is_unnamed,
    known_words,
    plain_name,
)
from netpivot.instances.tables.sources import companion_table, is_path, load_table, table_name
from netpivot.instances.tables.table import Table

_LIMIT_ROLES = {"sense": ("sense", "relation", "operator"), "bound": ("bound", "rhs", "limit")}
_ROLES = {"constraint": ("constraint", "name"), **_LIMIT_ROLES, **END_ROLES, "arc": ("arc",), "where": ("where",)}
_ROLES |= {"column": ("column",), "weight": ("weight", "coefficient", "factor")}
_SENSES = {
    word: sense
    for sense, words in (
        ("<=", "<= =< \u2264 le l max at_most"), (">=", ">= => \u2265 ge g min at_least"),
        ("==", "== = eq e equal exactly"),
    )
    for word in words.split()
}  # fmt: skip


class Term(NamedTuple):
    """The arcs that meet all of `tests`, each weighted by `weight` times its number in `column`."""

    place: str
    constraint: int
    column: str | None = None
    weight: float = 1.0
    tests: tuple[tuple[str, str], ...] = ()  # a column of the table of arcs, or one of _OWN, and a value


_OWN = {"from": "\0from", "to": "\0to", "arc": "\0arc"}  # known from the network alone


@dataclass
class Limits:
    is_single: bool = False  # given as one text, which makes a SideConstraint
    names: list[str] = field(default_factory=list)
    senses: list[str] = field(default_factory=list)
    bounds: list[float] = field(default_factory=list)
    terms: list[Term] = field(default_factory=list)

    @property
    def needs_labels(self) -> bool:
        return any(name not in _OWN.values() for term in self.terms for name, _ in term.tests)

    @property
    def number_words(self) -> set[str]:
        return {plain_name(term.column) for term in self.terms if term.column is not None}

    def columns_in(self, header: list[str]) -> tuple[list[int], list[int]]:
        """The columns of the table of arcs that give weights, and all that are used."""
        numbers, labels = dict[str, int](), dict[str, int]()
        for term in self.terms:
            wanted = [(labels, name) for name, _ in term.tests if name not in _OWN.values()]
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
        parts, names, senses, bounds = [], list[Any](self.names), self.senses, self.bounds
        for term in self.terms:
            chosen = arcs.meeting(term)
            parts.append((np.full(len(chosen), term.constraint), chosen, term.weight * arcs.weights(term)[chosen]))
        if (own := network.side) is not None:
            parts.append((entries(own).row + len(names), *entries(own)[1:3]))
            names, senses, bounds = [*names, *names_of(own)], [*senses, *senses_of(own)], [*bounds, *rows_of(own).bound]
        row, arc, weight = map(np.concatenate, zip(*parts, strict=True))
        matrix = Entries(row, arc, weight, (len(names), network.num_arcs))
        return network.replace(side=SideConstraints(matrix, senses, bounds, names))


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
        if name == _OWN["arc"]:
            return list(map(str, range(network.num_arcs)))
        if name in _OWN.values():
            nodes = np.array([text_of(node_label(network, node)) for node in range(network.num_nodes)], object)
            return nodes[network.tail if name == _OWN["from"] else network.head].tolist()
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


def is_text(side: object) -> bool:
    """As opposed to a table. A file of that name comes first."""
    return isinstance(side, str) and not os.path.isfile(side) and ("=" in side or not Path(side).suffix[1:].isalpha())


def read_limits(side: Any, arcs: Any = None, decimal: str | None = None) -> Limits:
    """From a text, a table, or a list of those. A table that goes with the file of `arcs` is read too."""
    given = list(side) if isinstance(side, list | tuple) else [] if side is None else [side]
    with located(table_name(arcs, "arcs")):
        beside = companion_table(arcs, "constraints")
    is_given = beside is not None and any(
        is_path(own) and os.path.isfile(own) and beside.samefile(own) for own in given
    )
    limits = Limits()
    texts = list(dict.fromkeys(own for own in given if is_text(own)))
    parsed = [_parse(text) for text in texts]
    repeats = Counter(column for column, _, _ in parsed)
    for text, (column, sense, bound) in zip(texts, parsed, strict=True):
        limits.terms.append(Term("", len(limits.names), column))
        _add(limits, column if repeats[column] == 1 else text, sense, bound)
    for source in (own for own in given if not is_text(own)):
        _read_table(limits, source, decimal, is_asked=True)
    if beside is not None and not is_given:
        _read_table(limits, beside, decimal, is_asked=False)
    limits.is_single = isinstance(side, str) and bool(texts) and len(limits.names) == 1
    return limits


def _add(limits: Limits, name: str, sense: str, bound: float) -> None:
    limits.names.append(name)
    limits.senses.append(sense)
    limits.bounds.append(bound)


def _parse(text: str) -> tuple[str, str, float]:
    match = re.fullmatch(r"(.+?)(<=|>=|==?)(.+)", text)
    bound = read_numeral(match[3].strip(), ".") if match and "," not in match[3] else None
    if match is None or bound is None:
        raise InputError(
            f"the side constraint {text!r} must be a column, then <=, >= or ==, then a number: 'carbon<=73'"
        )
    return match[1].strip(), match[2].replace("==", "=").ljust(2, "="), bound


def _read_table(limits: Limits, source: Any, decimal: str | None, is_asked: bool) -> None:
    """A sheet that merely has the name may be anything, and is passed over unless it has the columns too."""
    with located(title := table_name(source, "constraints")):
        try:
            table = load_table(source, "constraints", header_among(known_words(_ROLES)), decimal=decimal)
            header = set(map(plain_name, table.header))
        except InputError:
            if is_asked:
                raise
            header = set()
        if not (is_asked or (header & set(_LIMIT_ROLES["sense"]) and header & {*_LIMIT_ROLES["bound"]})):
            notice(f"the constraints in {title} play no part: their table needs a sense and a bound")
            return
        in_index = {"constraint": 0} if is_unnamed(table.header[0]) and not counts_rows(table, 0) else {}
        found = find_columns(table.header, _ROLES, ["constraint", "sense", "bound"], by_position=in_index)
        numbers = [found[role] for role in ("bound", "weight") if role in found]
        table = without_units(table, [found["constraint"]], numbers)
        if not len(table):
            raise InputError("it has no rows")
        _read_rows(limits, table, found, title)


def _read_rows(limits: Limits, table: Table, found: dict[str, int], title: str) -> None:
    values = table.numbers({found[role]: empty for role, empty in (("bound", 0), ("weight", 1)) if role in found})
    cells = {
        role: list(map(text_of, table.names(column, as_text=True, optional=role != "constraint")))
        for role, column in found.items()
        if role not in ("bound", "weight")
    }
    mention_lookalikes(cells["constraint"], "constraints")
    number, stated, has_bound = dict[str, int](), dict[str, dict[str, Any]](), ~table.is_empty(found["bound"])
    for row, name in enumerate(cells["constraint"]):
        own = {role: column[row] for role, column in cells.items() if column[row]}
        with located(table.place(row)):
            said: dict[str, Any] = {"sense": _sense(own["sense"])} if "sense" in own else {}
            said |= {"bound": float(values[found["bound"]][row])} if has_bound[row] else {}
            for role, value in said.items():
                if (earlier := stated.setdefault(name, {}).setdefault(role, value)) != value:
                    raise InputError(f"constraint {name} has the {role} {value}, but {earlier} above")
            weight = float(values[found["weight"]][row]) if "weight" in found else 1.0
            if not np.isfinite([weight, said.get("bound", 0)]).all():
                raise InputError("a bound or a weight must be finite")
            tests = (*((_OWN[role], own[role]) for role in _OWN if role in own), *_tests(own.get("where", "")))
            index = number.setdefault(name, len(limits.names) + len(number))
            if tests or "column" in own:
                limits.terms.append(Term(f"{title}, {table.place(row)}", index, own.get("column"), weight, tests))
            elif not said or weight != 1:
                raise InputError("a term needs its arcs: give from and to, arc, where or column")
    weighed = {term.constraint for term in limits.terms}
    for name, index in number.items():
        lacking = [role for role in _LIMIT_ROLES if role not in stated.get(name, {})]
        if lacking or index not in weighed:
            cause = f"no {lacking[0]}" if lacking else "no arcs: give from and to, arc, where or column"
            raise InputError(f"{table.place(cells['constraint'].index(name))}: constraint {name} has {cause}")
        _add(limits, name, stated[name]["sense"], stated[name]["bound"])


def _sense(text: str) -> str:
    if (word := "_".join(text.lstrip("'").lower().split())) not in _SENSES:
        raise InputError(f"the sense is {text[:30]!r}, but must be <=, >= or ==")
    return _SENSES[word]


def _tests(where: str) -> list[tuple[str, str]]:
    tests = [re.fullmatch(r"([^=<>!]+?)\s*==?([^=].*)", part.strip()) for part in where.split("&")] if where else []
    if not all(tests):
        raise InputError(f"where is {where[:40]!r}, but must be COLUMN=VALUE, or several of those joined by &")
    return [(test[1], text_of(test[2])) for test in tests if test]
