"""Tables in delimited text."""

import contextlib
import csv
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from netpivot.instances.errors import InputError
from netpivot.instances.formats.storage import decode, extension, read_lines, text_chunks
from netpivot.instances.tables.roles import HeaderTest
from netpivot.instances.tables.rows import (
    TITLE_ROWS,
    Found,
    Row,
    fallback_header,
    find_header,
    mention_data_above,
    table_of_rows,
)
from netpivot.instances.tables.table import TEXT, Table, composed

BULK_BYTES = 4 << 20  # a smaller file is read sooner than pyarrow and the compiled code are loaded
_PACKING = 16


class Uses(NamedTuple):
    """The columns that a reader will ask for, as `read_in_bulk` takes them."""

    columns: dict[int, str]
    closing: str = ""


Foresight = Callable[[list[str]], Uses | None]  # given the header. None if it cannot tell


def read_text(path: Path, headers: Sequence[HeaderTest], point: str | None, foresight: Foresight | None) -> Table:
    if foresight is not None and _is_large(path) and (table := _in_bulk(path, headers, point, foresight)) is not None:
        return table
    stream, ends_cleanly = read_lines(path)
    lines = map(composed, stream)
    top = list(islice(lines, TITLE_ROWS))
    delimiter, top_rows, found = _layout(top, headers)
    mention_data_above(top_rows, found, "line")
    rows = islice(_csv_rows(chain(top, lines), delimiter), found[0], None)
    table = table_of_rows(found[1], rows, TEXT, last_may_be_short=ends_cleanly and delimiter != " ")
    table.delimiter = delimiter
    return table


def _is_large(path: Path) -> bool:
    is_packed = path.suffix.lower() != extension(path)
    return path.is_file() and path.stat().st_size * (_PACKING if is_packed else 1) >= BULK_BYTES


def _in_bulk(path: Path, headers: Sequence[HeaderTest], point: str | None, foresight: Foresight) -> Table | None:
    from netpivot.instances.tables.bulk import NotClean, read_in_bulk

    start = io.StringIO(decode(next(text_chunks(path), b"")), newline="")
    delimiter, top_rows, found = _layout(list(map(composed, islice(start, TITLE_ROWS))), headers)
    if delimiter != " " and (uses := foresight(found[1])) is not None and uses.columns:
        with contextlib.suppress(NotClean):
            skipped = top_rows[found[0] - 1][0] if found[0] else 0
            table = read_in_bulk(path, found[1], skipped, delimiter, point, *uses)
            mention_data_above(top_rows, found, "line")
            return table
    return None


def _layout(top: list[str], headers: Sequence[HeaderTest]) -> tuple[str, list[Row], Found]:
    """The delimiter, the first rows under it, and the header among them."""
    tries = {delimiter: list(_csv_rows(top, delimiter)) for delimiter in ",;\t| "}
    for delimiters in (",;\t|", " "):  # a title can look like a header when it is split at spaces
        for header in headers:
            for delimiter in delimiters:
                if found := find_header(tries[delimiter], header):
                    return delimiter, tries[delimiter], found
    delimiter = max(",;\t|", key="".join(top[:5]).count)
    return delimiter, tries[delimiter], fallback_header(tries[delimiter])


def _csv_rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; is a quotation mark left open?") from None
