"""A table of named columns, whatever it came from: finding its columns, and reading them as names or numbers."""

import difflib
import logging
import numbers
import re
import unicodedata
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from netpivot.instances.arrays import Array, first, numeric
from netpivot.instances.errors import InputError, on_lines, suggestion
from netpivot.instances.formats.numerals import read_numeral

TEXT = np.dtypes.StringDType()
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
Roles = Mapping[str, tuple[str, ...]]  # for each thing that a column can mean, its usual names


def plain_name(name: str) -> str:
    """In lower case, without a unit in brackets, and with underscores between words."""
    return re.sub(r"[\W_]+", "_", re.sub(r"[(\[].*?[)\]]", "", name[:200].casefold())).strip("_")


@dataclass
class Table:
    """Columns hold trimmed text (TEXT), numbers (where NaN is an empty cell), or a spreadsheet's mix (objects)."""

    header: list[str]
    columns: list[Array]
    lines: Array  # where each row is in its source
    unit: str = "line"
    delimiter: str = ""
    point: str | None = None  # the decimal mark, once it is known

    def place(self, row: Any, column: int | None = None) -> str:
        return f"{self.unit} {self.lines[row]}" + ("" if column is None else f", column {self.header[column]!r}")

    def column(self, name: str) -> int:
        for matches in (
            [own == name for own in self.header],
            [plain_name(own) == plain_name(name) for own in self.header],
        ):
            if sum(matches) == 1:
                return matches.index(True)
        if name in self.header:
            raise InputError(f"there are two columns named {name!r}")
        raise InputError(f"there is no column {name!r}; {suggestion(name, filter(None, self.header))}")

    def find(
        self, roles: Roles, required: Iterable[str], mapped: Mapping[str, str | None], claimed: Iterable[int] = ()
    ) -> dict[str, int]:
        """The column for each role that has one. `mapped` overrides the usual names; None says that there is none."""
        found = {role: self.column(name) for role, name in mapped.items() if role in roles and name is not None}
        plain = {index: plain_name(name) for index, name in enumerate(self.header) if index not in found.values()}
        claimed = set(claimed)
        for role in (role for role in roles if role not in mapped):
            matches = [index for index, name in plain.items() if name in roles[role]]
            matches = [index for index in matches if index not in claimed] or [
                index for index in matches if plain[index] == role
            ]
            if len(matches) > 1:
                names = " and ".join(repr(self.header[index]) for index in matches)
                raise InputError(f"columns {names} could each be the {role}; map one of them to {role}")
            if matches:
                found[role] = matches[0]
        unused = [index for index in plain if index not in found.values() and index not in claimed]
        absent = [role for role in roles if role not in found and role not in mapped]
        self._refuse_near_misses(unused, {role: roles[role] for role in absent})
        for role in (role for role in required if role not in found):
            have = ", ".join(repr(name[:30]) for name in self.header[:12])
            raise InputError(f"there is no column for the {role} (such as {' or '.join(roles[role][:3])}) among {have}")
        if ignored := [repr(self.header[index]) for index in unused if self.header[index]]:
            logging.getLogger("netpivot").warning("netpivot: columns not used: %s", ", ".join(ignored))
        return found

    def _refuse_near_misses(self, unused: list[int], absent: Roles) -> None:
        for index in unused:
            name = plain_name(self.header[index])
            for role, usual in absent.items():
                contains = any(word in name.split("_") for word in usual[:1]) or name.startswith(role)
                if contains or difflib.get_close_matches(name, [word for word in usual if len(word) > 2], cutoff=0.75):
                    raise InputError(
                        f"column {self.header[index]!r} is not known, but looks like {role!r}; rename it, or map the "
                        f"{role} to it (--column {role}={self.header[index]}) or to nothing (--column {role}=)"
                    )

    def is_empty(self, column: int) -> Array:
        cells = self.columns[column]
        if cells.dtype == object:
            return np.fromiter((cell is None or _is_nan(cell) or cell == "" for cell in cells), np.bool_, len(cells))
        return cells == "" if cells.dtype == TEXT else np.isnan(cells)

    def names(self, column: int, as_text: bool, optional: bool = False) -> list[Hashable]:
        """Empty cells, if they are `optional`, come back as None."""
        cells, empty = self.columns[column], self.is_empty(column)
        if not optional and (row := first(empty)) is not None:
            raise InputError(f"{self.place(row, column)}: the cell is empty")
        names = cells.tolist()
        if cells.dtype != TEXT:
            names = [int(name) if isinstance(name, float) and name.is_integer() else name for name in names]
            names = [str(name) for name in names] if as_text else names
        elif self.delimiter:  # undo the apostrophe that keeps a name from being a formula
            for row in np.flatnonzero(np.strings.startswith(cells, "'")).tolist():
                names[row] = names[row][1:] if names[row].lstrip("'").startswith(FORMULA_STARTS) else names[row]
        for row in np.flatnonzero(empty).tolist():
            names[row] = None
        return names

    def numbers(self, wanted: Mapping[int, float | None]) -> dict[int, Array]:
        """Several columns at once, since one may show the decimal mark of another.

        `wanted` gives the value of each column's empty cells, or None where they are not allowed.
        """
        filled = {column: ~self.is_empty(column) for column in wanted}
        values = {column: self._plain_numbers(self.columns[column][filled[column]]) for column in wanted}
        texts = {column: self._distinct_texts(column) for column in wanted if values[column] is None}
        if texts:
            self.point = self.point or self._infer_point(
                texts | {c: self._distinct_texts(c, 1000) for c in wanted if c not in texts}
            )
        result = {}
        for column, default in wanted.items():
            if default is None and (row := first(~filled[column])) is not None:
                raise InputError(f"{self.place(row, column)}: the cell is empty or NaN, but needs a number")
            read = values[column]
            if read is None or (self.point == "," and self.columns[column].dtype == TEXT):
                read = self._written_numbers(column, np.flatnonzero(filled[column]))
            result[column] = read
            if len(read) < len(self.lines):
                result[column] = np.full(len(self.lines), default, np.result_type(read, default or 0))
                result[column][filled[column]] = read
                for row in np.flatnonzero(filled[column])[result[column][filled[column]].astype(read.dtype) != read][
                    :1
                ]:
                    if abs(self._written_numbers(column, np.array([row]))[0]) < 2**62:
                        raise InputError(
                            f"{self.place(row, column)}: this would lose digits beside the empty cells; fill them in"
                        )
        return result

    def _plain_numbers(self, cells: Array) -> Array | None:
        """The fast path: numbers already, or text that can mean only one thing."""
        if cells.dtype != TEXT:
            return None if cells.dtype == object else numeric(cells, "a column", "row")
        if (np.strings.find(cells, "_") >= 0).any():
            return None
        try:
            return cells.astype(np.int64)
        except OverflowError:
            return None
        except ValueError:
            pass
        try:
            values = cells.astype(np.float64)
        except ValueError:
            return None
        doubtful = self.delimiter == ";" or self.point == "," or (np.abs(values[np.isfinite(values)]) >= 2**53).any()
        return None if doubtful or np.isnan(values).any() else values

    def _distinct_texts(self, column: int, most: int | None = None) -> dict[str, int]:
        """Each with a row where it stands."""
        cells = self.columns[column][:most].tolist()
        return {cell: row for row, cell in reversed(list(enumerate(cells))) if isinstance(cell, str) and cell}

    def _infer_point(self, texts: dict[int, dict[str, int]]) -> str:
        proof: dict[str, str] = {}
        doubt = None
        for column, rows in texts.items():
            for text, row in rows.items():
                if "." in text or "," in text:
                    as_point, as_comma = read_numeral(text, "."), read_numeral(text, ",")
                    if (as_point is None) != (as_comma is None):
                        proof.setdefault("," if as_point is None else ".", f"{text!r} ({self.place(row, column)})")
                    elif as_point != as_comma and ("," if self.delimiter == ";" else ".") not in text:
                        doubt = f"{self.place(row, column)}: {text!r} could be {as_point} or {as_comma}"
        if len(proof) > 1:
            raise InputError(f"{proof['.']} has a decimal point, but {proof[',']} has a decimal comma")
        if doubt and not proof:
            raise InputError(f"{doubt}; say which decimal mark the file uses (--decimal . or --decimal ,)")
        return next(iter(proof), "," if self.delimiter == ";" else ".")

    def _written_numbers(self, column: int, rows: Array) -> Array:
        known: dict[str, Any] = {}
        values = []
        for row, cell in zip(rows.tolist(), self.columns[column][rows].tolist(), strict=True):
            if isinstance(cell, str) and cell not in known:
                known[cell] = read_numeral(cell, self.point or ".")
            value = known[cell] if isinstance(cell, str) else cell
            if not isinstance(value, numbers.Real | Decimal):
                raise InputError(f"{self.place(row, column)}: {str(cell)[:40]!r} is not a number")
            values.append(value)
        with on_lines(row=lambda index: self.place(rows[index], column)):
            return numeric(
                values, "the number", "row", bound=plain_name(self.header[column]).startswith(("cap", "upper"))
            )


def _is_nan(cell: object) -> bool:
    return isinstance(cell, float) and cell != cell


def mention_lookalikes(names: Iterable[Hashable]) -> None:
    """Two spellings of one name make two nodes, and perhaps a wrong model that solves. They may also be meant."""
    seen: dict[str, str] = {}
    for name in names:
        if isinstance(name, str):
            other = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
            if other != name:
                logging.getLogger("netpivot").warning("netpivot: %r and %r are different nodes", other, name)
                return


def number_names(names: Iterable[Hashable], number_of: dict[Hashable, int]) -> Array:
    """Give each new name the next number."""
    try:
        return np.fromiter((number_of.setdefault(name, len(number_of)) for name in names), np.int32)
    except TypeError:
        raise InputError("a name must be text, a number or a tuple") from None


def number_ends(tails: list[Hashable], heads: list[Hashable], number_of: dict[Hashable, int]) -> tuple[Array, Array]:
    """Nodes are numbered as a reader meets them, row by row."""
    ends = number_names((name for pair in zip(tails, heads, strict=True) for name in pair), number_of)
    return ends[::2], ends[1::2]
