"""Tables in data frames and Parquet files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.instances.errors import InputError
from netpivot.instances.formats.storage import damage_as_input_error, require_size
from netpivot.instances.labels import aligned_together
from netpivot.instances.limits import require_room
from netpivot.instances.tables.table import TEXT, Table


def read_parquet(path: Path) -> Table:
    import pyarrow.parquet

    with damage_as_input_error("Parquet file"), open(path, "rb") as file:
        parquet = pyarrow.parquet.ParquetFile(file)
        groups = (parquet.metadata.row_group(index) for index in range(parquet.num_row_groups))
        require_size(sum(group.total_byte_size for group in groups), path.stat().st_size, in_memory=True)
        require_room(0, parquet.metadata.num_rows)
        content = parquet.read(use_threads=False)
        content.validate(full=True)
        return read_frame(content)


def read_frame(frame: Any) -> Table:
    if isinstance(frame, Mapping):
        named = list(zip(frame, aligned_together(dict(frame)), strict=True))
    elif hasattr(frame, "column_names"):  # Arrow
        named = _arrow_columns(frame)
    elif hasattr(frame, "get_columns"):  # polars
        named = [(series.name, series) for series in frame.get_columns()]
    elif hasattr(frame, "iloc"):
        named = _pandas_columns(frame.to_frame() if frame.ndim == 1 else frame)
    else:
        raise InputError(f"a table must be a path, a data frame or a dictionary of columns, not {type(frame).__name__}")
    columns = [_frame_column(values) for _, values in named]
    if len({len(column) for column in columns}) != 1:
        raise InputError("a table needs columns, all of one length")
    return Table([str(name).strip() for name, _ in named], columns, np.arange(len(columns[0])), "row")


def _pandas_columns(frame: Any) -> list[tuple[Any, Any]]:
    """The index comes first, as it does in the CSV file that pandas writes."""
    index = frame.index
    levels = [(name, index.get_level_values(level)) for level, name in enumerate(index.names)]
    levels = [("" if name is None else name, level.to_series()) for name, level in levels if name not in frame.columns]
    return [
        (
            name,
            series
            if series.dtype in (np.float32, np.float64) or not series.hasnans
            else series.astype(object).where(series.notna(), None),
        )
        for name, series in (*levels, *frame.items())
    ]


def _arrow_columns(table: Any) -> list[tuple[Any, Any]]:
    """Pandas stores an index as the last columns, or as a note if it is a range."""
    named = list(zip(table.column_names, table.columns, strict=True))
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    ranges = [
        (level["name"] or "", np.arange(level["start"], level["stop"], level["step"]))
        for level in index
        if isinstance(level, dict) and len(range(level["start"], level["stop"], level["step"])) == len(table)
    ]
    ranges = [level for level in ranges if level[0] not in table.column_names]
    return [*ranges, *sorted(named, key=lambda column: column[0] not in index)]


def _frame_column(values: Any) -> Array:
    if not isinstance(values, list | tuple) and (array := np.asarray(values)).dtype.kind in "iuf" and array.ndim == 1:
        return array
    cells = values.to_pylist() if hasattr(values, "to_pylist") else list(values)
    if all(cell is None or isinstance(cell, str) for cell in cells):
        return np.strings.strip(np.array([cell or "" for cell in cells], TEXT))
    return np.fromiter((cell.strip() if isinstance(cell, str) else cell for cell in cells), object, len(cells))
