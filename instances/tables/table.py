"""A table of named columns, whatever it came from, and how its cells are read as names or numbers."""

from __future__ import annotations

import numbers
import re
import unicodedata
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np

from netpivot.instances.arrays import NEVER_REACHED, Array, Owned, first, numeric
from netpivot.instances.errors import InputError, on_lines
from netpivot.instances.tables.guards import ERROR_VALUE, unguarded
from netpivot.instances.tables.numerals import is_stand_in, read_numeral
from netpivot.instances.tables.roles import plain_name

if TYPE_CHECKING:
    from netpivot.instances.tables.name_pool import NamePool

TEXT = np.dtypes.StringDType()


@dataclass(frozen=True)
class Valueless:
    """A workbook's cell that shows something, but has no value. It is an error only if its column is used."""

    text: str
    cause: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Coded:
    """A long column of names or labels, by their numbers in a pool. No name is empty."""

    codes: Array
    pool: NamePool

    def __getitem__(self, rows: Any) -> Coded:
        return Coded(self.codes[rows], self.pool)

    def tolist(self) -> list[str]:
        return self.pool.names(self.codes)


def composed(text: str) -> str:
    """An accent typed on a Mac and one typed on Windows must make the same name."""
    return text if text.isascii() else unicodedata.normalize("NFC", text)


@dataclass
class Table:
    """A column holds trimmed text (TEXT), a spreadsheet's mix (objects), names (Coded), or numbers. Among numbers,
    an empty cell is NaN or masked.
    """

    header: list[str]
    columns: list[Any]
    lines: Array  # where each row is in its source
    unit: str = "line"
    delimiter: str = ""
    point: str | None = None  # the decimal mark, once it is known
    sheet: str = ""  # its title, in a workbook

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: Any, column: int | None = None) -> str:
        return f"{self.unit} {self.lines[row]}" + ("" if column is None else f", column {self.header[column]!r}")

    def rows(self, chosen: slice | Array) -> Table:
        return replace(self, columns=[column[chosen] for column in self.columns], lines=self.lines[chosen])

    def text(self, row: int, column: int) -> str:
        cell = self.columns[column][row : row + 1 or None].tolist()[0]
        return "" if cell is None or _is_nan(cell) else str(cell)

    def is_empty(self, column: int) -> Array:
        cells = self.columns[column]
        if isinstance(cells, np.ma.MaskedArray):
            return np.ma.getmaskarray(cells)
        if isinstance(cells, Coded) or cells.dtype.kind in "iu":
            return np.zeros(len(self), np.bool_)
        if cells.dtype == object:
            return np.fromiter((cell is None or _is_nan(cell) or cell == "" for cell in cells), np.bool_, len(cells))
        return cells == "" if cells.dtype == TEXT else np.isnan(cells)

    def names(self, column: int, as_text: bool, optional: bool = False) -> list[Hashable]:
        """Empty cells, if they are `optional`, come back as None."""
        cells, empty = self.columns[column], self.is_empty(column)
        if not optional and (row := first(empty)) is not None:
            raise InputError(f"{self.place(row, column)}: the cell is empty")
        names = cells.tolist()
        if isinstance(cells, Coded):
            return list(names)
        if cells.dtype != TEXT:
            for row in (row for row, name in enumerate(names) if isinstance(name, Valueless)):
                raise InputError(f"{self.place(row, column)}: {names[row].text!r} is not a name: {names[row].cause}")
            names = [int(name) if isinstance(name, float) and name.is_integer() else name for name in names]
            names = [str(name) for name in names] if as_text else names
        elif self.delimiter:
            for row in np.flatnonzero(
                np.strings.startswith(cells, "#") | np.strings.startswith(cells, "Err:")
            ).tolist():
                if re.fullmatch(ERROR_VALUE, names[row]):
                    raise InputError(f"{self.place(row, column)}: {names[row]} is a spreadsheet's error, not a name")
            for row in np.flatnonzero(np.strings.find(cells, "'") >= 0).tolist():
                names[row] = unguarded(names[row], self.delimiter)
        for row in np.flatnonzero(empty).tolist():
            names[row] = None
        return names

    def numbers(self, wanted: Mapping[int, float | None]) -> dict[int, Array]:
        """Several columns at once, since one may show the decimal mark of another.

        `wanted` gives the value of each column's empty cells, or None where they are not allowed.
        """
        empty = {column: self.is_empty(column) for column in wanted}
        values = {column: self._plain_numbers(self._filled_cells(column, empty[column])) for column in wanted}
        if self.point is None and any(read is None for read in values.values()):
            texts = {
                column: self._distinct_texts(column, None if values[column] is None else 1000) for column in wanted
            }
            self.point = self._infer_point(texts)
        result = {}
        for column, default in wanted.items():
            if default is None and (row := first(empty[column])) is not None:
                raise InputError(f"{self.place(row, column)}: the cell is empty or NaN, but needs a number")
            read = values[column]
            if read is None or (self.point == "," and self.columns[column].dtype == TEXT):
                read = self._written_numbers(column, np.flatnonzero(~empty[column]))
            result[column] = read if len(read) == len(self) else self._with_default(column, read, default or 0)
        return result

    def _filled_cells(self, column: int, empty: Array) -> Array:
        cells = np.asarray(self.columns[column])
        return cells[~empty] if empty.any() else cells

    def _with_default(self, column: int, read: Array, default: float) -> Array:
        filled = ~self.is_empty(column)
        values = np.full(len(self), default, np.result_type(read, default))
        values[filled] = read
        if read.dtype != values.dtype:  # from 2**62 on, a number only stands for "no limit", and may be rounded
            large = np.flatnonzero((np.abs(read) > 2**53) & (np.abs(read) < NEVER_REACHED))
            for index in large[read[large].astype(float).astype(np.int64) != read[large]][:1]:
                place = self.place(np.flatnonzero(filled)[index], column)
                raise InputError(f"{place}: this would lose digits beside the empty cells; fill them in")
        return values

    def _plain_numbers(self, cells: Array) -> Array | None:
        """The fast path: numbers already, or text that can mean only one thing."""
        if cells.dtype != TEXT:
            return None if cells.dtype == object else numeric(self._shareable(cells), "a column", "row")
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
        large = set(cells[np.isfinite(values) & (np.abs(values) >= 2**53)].tolist())
        doubtful = self.delimiter == ";" or self.point == "," or not all(map(is_stand_in, large))
        return None if doubtful or np.isnan(values).any() else values

    def _shareable(self, cells: Array) -> Any:
        """A file's numbers are nobody else's, but a frame's may yet be written to."""
        return Owned(cells) if self.delimiter else cells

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
                cause = f": {cell.cause}" if isinstance(cell, Valueless) else ""
                raise InputError(f"{self.place(row, column)}: {str(cell)[:40]!r} is not a number{cause}")
            values.append(value)
        with on_lines(row=lambda index: self.place(rows[index], column)):
            return numeric(
                values, "the number", "row", bound=plain_name(self.header[column]).startswith(("cap", "upper"))
            )


def _is_nan(cell: object) -> bool:
    return isinstance(cell, float) and cell != cell
