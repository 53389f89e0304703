"""Tables into CSV, TSV, Parquet and Excel files. No text ever becomes a spreadsheet formula."""

import csv
import io
import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import IO, Any

import numpy as np

from netpivot.instances.errors import InputError, optional_module
from netpivot.instances.formats.records import plain_numbers
from netpivot.instances.formats.storage import companion, extension, replacing
from netpivot.instances.tables.guards import guarded

TABLE_EXTENSIONS = (".csv", ".tsv", ".parquet", ".xlsx")
EXCEL_ROWS = 2**20 - 1
_CHUNK_ROWS = 1 << 14
Columns = Mapping[str, Any]


def write_tables(path: Path, tables: Mapping[str, Columns]) -> None:
    """A workbook gets a sheet for each table. Otherwise the first goes to `path`, and the others to its companions."""
    kind = extension(path)
    if kind not in TABLE_EXTENSIONS or (kind in (".parquet", ".xlsx") and kind != path.suffix.lower()):
        raise InputError(f"cannot write {path}: a table's extension must be one of {', '.join(TABLE_EXTENSIONS)}")
    with ExitStack() as stack:  # nothing moves into place until everything is written
        if kind == ".xlsx":
            _write_excel(stack.enter_context(replacing(path)), tables)
            return
        for position, (role, columns) in enumerate(tables.items()):
            file = stack.enter_context(replacing(companion(path, role) if position else path))
            if kind == ".parquet":
                _write_parquet(file, columns)
            else:
                _write_text(file, columns, "\t" if kind == ".tsv" else ",")


def _rows(columns: Columns) -> Iterator[tuple[Any, ...]]:
    for start in range(0, len(next(iter(columns.values()))), _CHUNK_ROWS):
        parts = (column[start : start + _CHUNK_ROWS] for column in columns.values())
        yield from zip(*(plain_numbers(part) if isinstance(part, np.ndarray) else part for part in parts), strict=True)


def _write_text(file: IO[bytes], columns: Columns, delimiter: str) -> None:
    text = io.TextIOWrapper(file, "utf-8", "backslashreplace", newline="")
    try:
        writer = csv.writer(text, delimiter=delimiter)
        writer.writerow(guarded(name, delimiter) for name in columns)
        writer.writerows([guarded(cell, delimiter) for cell in row] for row in _rows(columns))
    finally:
        text.detach()


def _write_parquet(file: IO[bytes], columns: Columns) -> None:
    import pyarrow
    import pyarrow.parquet

    def typed(column: Any) -> Any:
        try:
            if not pyarrow.types.is_nested((array := pyarrow.array(column)).type):
                return array
        except (pyarrow.ArrowException, OverflowError, UnicodeError):
            if all(cell is None or isinstance(cell, int | float) for cell in column):
                return pyarrow.array([cell and float(cell) for cell in column], pyarrow.float64())
        return pyarrow.array(
            [None if cell is None else str(cell).encode(errors="backslashreplace").decode() for cell in column]
        )

    pyarrow.parquet.write_table(pyarrow.table({name: typed(column) for name, column in columns.items()}), file)


def _write_excel(file: IO[bytes], tables: Mapping[str, Columns]) -> None:
    openpyxl = optional_module("openpyxl", "excel")
    for columns in tables.values():
        if len(next(iter(columns.values()))) > EXCEL_ROWS:
            raise InputError(f"an Excel sheet holds at most {EXCEL_ROWS:,} rows; write .parquet or .csv")
        for row in chain([tuple(columns)], _rows(columns)):
            if bad := [
                cell for cell in row if isinstance(cell, str) and openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE.search(cell)
            ]:
                raise InputError(f"Excel cannot hold the control characters in {bad[0]!r}")
    book = openpyxl.Workbook(write_only=True)

    def cell(sheet: Any, value: Any) -> Any:
        if value is None or (isinstance(value, int) and abs(value) < 10**15):
            return value
        typed = openpyxl.cell.WriteOnlyCell(sheet, str(value))  # str keeps every digit, and openpyxl only 16
        typed.data_type = "n" if isinstance(value, float) and math.isfinite(value) else "s"
        return typed

    for title, columns in tables.items():
        sheet = book.create_sheet(title)
        sheet.append([cell(sheet, name) for name in columns])
        for row in _rows(columns):
            sheet.append([cell(sheet, value) for value in row])
    book.save(file)
