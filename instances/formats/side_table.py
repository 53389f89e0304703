"""Side constraints as users state them: texts such as "carbon<=73", and tables with a row for each term."""

import os
import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from netpivot.instances.errors import InputError, located, notice
from netpivot.instances.formats.node_table import counts_rows
from netpivot.instances.formats.side_terms import OWN_LABELS, Limits, Term
from netpivot.instances.tables.asides import without_units
from netpivot.instances.tables.names import mention_lookalikes, text_of
from netpivot.instances.tables.numerals import read_numeral
from netpivot.instances.tables.roles import (
    END_ROLES,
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
_REQUIRED = ("constraint", "sense", "bound")
_SENSES = {
    word: sense
    for sense, words in (
        ("<=", "<= =< \u2264 le l max at_most"), (">=", ">= => \u2265 ge g min at_least"),
        ("==", "== = eq e equal exactly"),
    )
    for word in words.split()
}  # fmt: skip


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
        if not (is_asked or all(header & set(_ROLES[role]) for role in _REQUIRED)):
            notice(
                f"the constraints in {title} play no part: their table needs the columns constraint, sense and bound"
            )
            return
        in_index = {"constraint": 0} if is_unnamed(table.header[0]) and not counts_rows(table, 0) else {}
        found = find_columns(table.header, _ROLES, _REQUIRED, by_position=in_index)
        numbers = [found[role] for role in ("bound", "weight") if role in found]
        table = without_units(table, [found["constraint"]], numbers)
        if not len(table):
            raise InputError("it has no rows")
        _read_rows(limits, table, found, title)
        limits.sheets.add(table.sheet)


def _read_rows(limits: Limits, table: Table, found: dict[str, int], title: str) -> None:
    values = table.numbers({found[role]: empty for role, empty in (("bound", 0), ("weight", 1)) if role in found})
    cells = {
        role: list(map(text_of, table.names(column, as_text=True, optional=role != "constraint")))
        for role, column in found.items()
        if role not in ("bound", "weight")
    }
    mention_lookalikes(cells["constraint"], "constraints")
    number = dict[str, int]()
    stated = dict[str, dict[str, Any]]()
    has_bound = ~table.is_empty(found["bound"])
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
            tests = (
                *((OWN_LABELS[role], own[role]) for role in OWN_LABELS if role in own),
                *_tests(own.get("where", "")),
            )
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
