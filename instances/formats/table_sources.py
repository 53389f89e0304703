"""Tables out of CSV, Excel and Parquet files and data frames."""

import csv
import os
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.instances.errors import InputError, optional_module, require_choice
from netpivot.instances.formats.storage import (
    damage_as_input_error,
    extension,
    read_lines,
    require_size,
    require_zip_size,
)
from netpivot.instances.formats.table import TEXT, Table, plain_name
from netpivot.instances.limits import require_room

EXCEL, PARQUET = (".xlsx", ".xlsm"), (".parquet", ".pq")
MAX_COLUMNS = 1000
_TITLE_ROWS = 100  # how far down the header may be
_CHUNK_ROWS = 1 << 12

Row = tuple[int, Sequence[Any]]  # its line, and its cells
# Given a row's cells as text: None if it is not the header, the cells if it is, or a header to put before it.
HeaderTest = Callable[[list[str]], list[str] | None]


def header_among(words: Iterable[str]) -> HeaderTest:
    known = set(map(plain_name, words))
    return lambda cells: cells if len(known.intersection(map(plain_name, cells[:MAX_COLUMNS]))) >= 2 else None


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def load_table(source: Any, header: HeaderTest, decimal: str | None = None, sheet: str | None = None) -> Table:
    """From a path, a pandas or polars frame, an Arrow table or a dictionary of columns."""
    if decimal is not None:
        require_choice("decimal mark", decimal, (".", ","))
    if not is_path(source):
        table = _from_frame(source)
    elif extension(Path(source)) in EXCEL:
        table = _from_excel(Path(source), header, sheet)
    elif extension(Path(source)) in PARQUET:
        table = _from_parquet(Path(source))
    elif extension(Path(source)) in (".xls", ".ods", ".numbers"):
        raise InputError("this kind of spreadsheet cannot be read; save it as .xlsx or .csv")
    else:
        table = _from_text(Path(source), header)
    table.point = decimal
    return table


def _composed(text: str) -> str:
    """An accent typed on a Mac and one typed on Windows must make the same name."""
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def _texts(cells: Sequence[Any]) -> list[str]:
    return ["" if cell is None else str(cell).strip() for cell in cells]


def _find_header(rows: list[Row], header: HeaderTest) -> tuple[int, list[str]] | None:
    """The position of the first row of data, and the columns' names."""
    for position, (_, cells) in enumerate(rows):
        if names := header(texts := _texts(cells)):
            return position + (names is texts), names
    return None


def _fallback_header(rows: list[Row]) -> tuple[int, list[str]]:
    """The first row that could be one, so that the message can say which columns are missing from it."""
    if not (
        filled := [(position + 1, _texts(cells)) for position, (_, cells) in enumerate(rows) if any(_texts(cells))]
    ):
        raise InputError("there is no table in it")
    return next((found for found in filled if sum(map(bool, found[1])) > 1), filled[0])


def _csv_rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; is a quotation mark left open?") from None


def _from_text(path: Path, header: HeaderTest) -> Table:
    stream, ends_cleanly = read_lines(path)
    lines = map(_composed, stream)
    top = list(islice(lines, _TITLE_ROWS))
    tries = {delimiter: list(_csv_rows(top, delimiter)) for delimiter in ",;\t| "}
    found = {delimiter: _find_header(rows, header) for delimiter, rows in tries.items()}
    # A title can look like a header when it is split at spaces, so spaces come last.
    delimiter = next((d for d in tries if found[d]), None) or max(",;\t|", key=lambda d: "".join(top[:5]).count(d))
    start, names = found[delimiter] or _fallback_header(tries[delimiter])
    rows = islice(_csv_rows(chain(top, lines), delimiter), start, None)
    table = _from_rows(names, rows, TEXT, last_may_be_short=ends_cleanly and delimiter != " ")
    table.delimiter = delimiter
    return table


def _from_rows(names: list[str], rows: Iterator[Row], dtype: Any, last_may_be_short: bool = True) -> Table:
    """Empty rows and comments are dropped. Short rows are padded, as spreadsheets leave off empty cells."""
    while len(names) > 1 and not names[-1]:
        names = names[:-1]
    if (width := len(names)) > MAX_COLUMNS:
        raise InputError(f"it has {width:,} columns, and the limit is {MAX_COLUMNS:,}")
    blocks, lines, short = [np.empty((0, width), dtype)], [np.empty(0, np.int64)], None
    cells = 0
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        regular = [row if len(row[1]) == width else _fit(row, width) for row in chunk]
        block = np.array([row[1] for row in regular], dtype)
        block = np.strings.strip(block) if dtype == TEXT else block
        kept = np.flatnonzero((block != "").any(axis=1))
        if len(kept):
            short = chunk[kept[-1]] if len(chunk[kept[-1]][1]) < width else None
            blocks.append(block[kept])
            lines.append(np.array([line for line, _ in chunk])[kept])
            cells += len(kept) * width
            require_size(4 * cells, 4 * cells, in_memory=True)  # padding can make far more cells than bytes
    if short and not last_may_be_short:
        raise InputError(
            f"line {short[0]}: the file ends after {len(short[1])} of this row's {width} cells; is it truncated?"
        )
    columns = [np.concatenate([block[:, column] for block in blocks]) for column in range(width)]
    return Table(names, columns, np.concatenate(lines), "line" if dtype == TEXT else "row")


def _fit(row: Row, width: int) -> Row:
    line, cells = row
    if (
        len(cells)
        and str(cells[0]).strip().startswith(("# ", ";", "```") if len(cells) > 1 else ("#", ";", "```"))
        and len(cells) < width
    ):
        return line, [""] * width
    if any(_texts(cells[width:])):
        cause = "; a name or number that holds the delimiter needs quotation marks"
        raise InputError(f"line {line}: the row has {len(cells)} cells, but the header has {width}{cause}")
    return line, [*cells[:width], *[""] * (width - len(cells))]


def sheet_names(path: Path) -> list[str]:
    book = _open_workbook(path, values=True)
    book.close()
    return list(book.sheetnames)


def _open_workbook(path: Path, values: bool) -> Any:
    openpyxl = optional_module("openpyxl", "excel")
    with damage_as_input_error("Excel workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which play no part
        require_zip_size(path)
        return openpyxl.load_workbook(path, read_only=True, data_only=values)


def _from_excel(path: Path, header: HeaderTest, sheet: str | None) -> Table:
    """The sheet of that name if there is one, and else the first that has the header."""
    books = _open_workbook(path, values=True), _open_workbook(path, values=False)
    try:
        with damage_as_input_error("Excel workbook"):
            named = [name for name in books[0].sheetnames if plain_name(name) == sheet]
            candidates = named or books[0].sheetnames
            tops = {name: list(islice(_sheet_rows(books, name), _TITLE_ROWS)) for name in candidates}
            chosen = next((name for name in candidates if _find_header(tops[name], header)), candidates[0])
            start, names = _find_header(tops[chosen], header) or _fallback_header(tops[chosen])
            rows = ((line, cells[: len(names)]) for line, cells in islice(_sheet_rows(books, chosen), start, None))
            return _from_rows(names, rows, object)
    finally:
        for book in books:
            book.close()


def _sheet_rows(books: tuple[Any, Any], name: str) -> Iterator[Row]:
    """A formula that was never calculated reads as empty, which would mean "no limit". So it stays a formula."""
    sheets = [book[name] for book in books]
    for sheet in sheets:
        sheet.reset_dimensions()
    for line, (values, formulas) in enumerate(
        zip(*(sheet.iter_rows(values_only=True) for sheet in sheets), strict=True), 1
    ):
        cells = (formula if value is None else value for value, formula in zip(values, formulas, strict=True))
        yield (
            line,
            ["" if cell is None else _composed(cell).strip() if isinstance(cell, str) else cell for cell in cells],
        )


def _from_parquet(path: Path) -> Table:
    import pyarrow.parquet

    with damage_as_input_error("Parquet file"), open(path, "rb") as file:
        parquet = pyarrow.parquet.ParquetFile(file)
        groups = (parquet.metadata.row_group(index) for index in range(parquet.num_row_groups))
        require_size(sum(group.total_byte_size for group in groups), path.stat().st_size, in_memory=True)
        require_room(0, parquet.metadata.num_rows)
        content = parquet.read(use_threads=False)
        content.validate(full=True)
        return _from_frame(content)


def _from_frame(frame: Any) -> Table:
    if isinstance(frame, Mapping):
        named = list(frame.items())
    elif hasattr(frame, "column_names"):  # Arrow
        named = list(zip(frame.column_names, frame.columns, strict=True))
    elif hasattr(frame, "get_columns"):  # polars
        named = [(series.name, series) for series in frame.get_columns()]
    elif hasattr(frame, "iloc"):  # pandas, whose index is a column if it has a name
        frame = frame.reset_index() if any(frame.index.names) else frame
        named = [
            (name, series.astype(object).where(series.notna(), None) if series.hasnans else series)
            for name, series in frame.items()
        ]
    else:
        raise InputError(f"a table must be a path, a data frame or a dictionary of columns, not {type(frame).__name__}")
    columns = [_frame_column(values) for _, values in named]
    if len({len(column) for column in columns}) != 1:
        raise InputError("a table needs columns, all of one length")
    return Table([str(name).strip() for name, _ in named], columns, np.arange(len(columns[0])), "row")


def _frame_column(values: Any) -> Array:
    if not isinstance(values, list | tuple) and (array := np.asarray(values)).dtype.kind in "iuf" and array.ndim == 1:
        return array
    cells = values.to_pylist() if hasattr(values, "to_pylist") else list(values)
    if all(cell is None or isinstance(cell, str) for cell in cells):
        return np.strings.strip(np.array([cell or "" for cell in cells], TEXT))
    return np.fromiter((cell.strip() if isinstance(cell, str) else cell for cell in cells), object, len(cells))
