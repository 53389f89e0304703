"""Tables into CSV, TSV, Parquet and Excel files. No text ever becomes a spreadsheet formula."""

import csv
import io
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

import numpy as np

from netpivot.instances.errors import InputError
from netpivot.instances.formats.records import plain_numbers
from netpivot.instances.formats.storage import companion, extension, replacing
from netpivot.instances.tables.excel import Columns, write_excel
from netpivot.instances.tables.guards import guarded

TABLE_EXTENSIONS = (".csv", ".tsv", ".parquet", ".xlsx")
_CHUNK_ROWS = 1 << 14


def write_tables(
    path: Path, tables: Mapping[str, Columns], summary: tuple[Columns, Mapping[str, Columns]] = ({}, {})
) -> None:
    """The first goes to `path`, and the others to its companions. A workbook has the `summary` and a sheet each."""
    kind = extension(path)
    if kind not in TABLE_EXTENSIONS or (kind in (".parquet", ".xlsx") and kind != path.suffix.lower()):
        raise InputError(f"cannot write {path}: a table's extension must be one of {', '.join(TABLE_EXTENSIONS)}")
    with ExitStack() as stack:  # nothing moves into place until everything is written
        if kind == ".xlsx":
            write_excel(stack.enter_context(replacing(path)), tables, _rows, *summary)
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
        yield from zip(*(_cells(part) if isinstance(part, np.ndarray) else part for part in parts), strict=True)


def _cells(values: Any) -> list[Any]:
    """NaN is an empty cell."""
    cells = plain_numbers(values)
    return [None if cell != cell else cell for cell in cells] if values.dtype.kind == "f" else cells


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
