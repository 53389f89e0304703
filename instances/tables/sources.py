"""`load_table`: from a path or a frame to the right reader of tables, and where a second table may be."""

import os
import re
from pathlib import Path
from typing import Any

from netpivot.instances.errors import InputError, require_choice
from netpivot.instances.formats.storage import companion, extension
from netpivot.instances.tables.frames import read_frame, read_parquet
from netpivot.instances.tables.roles import HeaderTest
from netpivot.instances.tables.table import Table
from netpivot.instances.tables.text import Foresight, read_text
from netpivot.instances.tables.workbook import Sheet, has_sheet, read_workbook

EXCEL, PARQUET = (".xlsx", ".xlsm"), (".parquet", ".pq")


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def is_workbook(source: Any) -> bool:
    return is_path(source) and extension(Path(source)) in EXCEL


def table_name(source: Any, role: str) -> str:
    return str(source) if is_path(source) else f"the table of {role}"


def load_table(
    source: Any, sheet: str, *headers: HeaderTest, decimal: str | None = None, foresight: Foresight | None = None
) -> Table:
    """From a path, a pandas or polars frame, an Arrow table or a dictionary of columns.

    The `headers` are tried in turn. With `foresight`, a large file may be read in bulk, for those columns only.
    """
    if decimal is not None:
        require_choice("decimal mark", decimal, (".", ","))
    if isinstance(source, Sheet):
        table = read_workbook(source.path, headers, sheet, source.title)
    elif not is_path(source):
        table = read_frame(source)
    elif extension(Path(source)) in EXCEL:
        table = read_workbook(Path(source), headers, sheet)
    elif extension(Path(source)) in PARQUET:
        table = read_parquet(Path(source))
    elif extension(Path(source)) in (".xls", ".ods", ".numbers"):
        raise InputError("this kind of spreadsheet cannot be read; save it as .xlsx or .csv")
    else:
        table = read_text(Path(source), headers, decimal, foresight)
    table.point = decimal or table.point
    return table


def companion_paths(path: Path, role: str) -> list[Path]:
    """Where a second table may be: for x_arcs.csv, in x_arcs.nodes.csv or x_nodes.csv."""
    renamed = re.sub(r"(arcs|links|edges)(?=\.)", role, path.name, count=1)
    return [companion(path, role), *[path.with_name(renamed)] * (renamed != path.name)]


def companion_table(source: Any, role: str) -> Path | None:
    if not is_path(source):
        return None
    path = Path(source)
    if extension(path) in EXCEL and has_sheet(path, role):
        return path
    return next((candidate for candidate in companion_paths(path, role) if candidate.is_file()), None)
