"""From the rows of a text file or a sheet to a table: finding the header, and leaving out comments."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.instances.errors import InputError, notice
from netpivot.instances.formats.storage import require_size
from netpivot.instances.tables.numerals import is_numeral
from netpivot.instances.tables.roles import MAX_COLUMNS, HeaderTest
from netpivot.instances.tables.table import TEXT, Table

TITLE_ROWS = 100  # how far down the header may be
COMMENT_MARKS = ("#", ";", "```")
NAME, NUMBER, LABEL, CARRIED = "name", "number", "label", "carried"  # the uses of a column. The last two may be empty
_CHUNK_CELLS = 1 << 15

Row = tuple[int, Sequence[Any]]  # its line, and its cells
Found = tuple[int, list[str]]  # the position of the first row of data, and the columns' names


def _texts(cells: Sequence[Any]) -> list[str]:
    return ["" if cell is None else str(cell).strip() for cell in cells]


def find_header(rows: list[Row], header: HeaderTest) -> Found | None:
    for position, (_, cells) in enumerate(rows):
        if names := header(texts := _texts(cells)):
            start, names = position + (names is texts), _trimmed(names)
            return start, names + [""] * _has_names_last(rows[start:], len(names), texts)
    return None


def _has_names_last(rows: list[Row], width: int, header: list[str]) -> bool:
    """Whether each row starts with a number, and ends with a name under no heading, as in a matrix turned round."""
    filled = [texts for _, cells in rows if any(texts := _texts(cells))]
    has_room = len(header) > width or not all(isinstance(cell, str) for _, cells in rows for cell in cells)
    if not (has_room and len(filled) > 1 and all(len(texts) > width and texts[width] for texts in filled)):
        return False
    return all(not is_numeral(texts[width]) and (not texts[0] or is_numeral(texts[0])) for texts in filled)


def fallback_header(rows: list[Row]) -> Found:
    """With no row that looks like a header, take the likeliest, so that the message can list what it holds."""
    filled = [(position + 1, _trimmed(_texts(cells))) for position, (_, cells) in enumerate(rows) if any(_texts(cells))]
    if not filled:
        raise InputError("there is no table in it")
    return next((found for found in filled if sum(map(bool, found[1])) > 1), filled[0])


def _trimmed(names: list[str]) -> list[str]:
    width = max((column + 1 for column, name in enumerate(names) if name), default=1)
    if width > MAX_COLUMNS:
        raise InputError(f"it has {width:,} columns, and the limit is {MAX_COLUMNS:,}")
    return names[:width]


def mention_data_above(rows: list[Row], found: Found, unit: str) -> None:
    """Titles are skipped in silence. Sorting a table can leave real rows up there too."""
    for line, cells in rows[: max(0, found[0] - 1)]:
        filled = [text for text in _texts(cells) if text]
        if len(filled) >= max(2, len(found[1]) - 1) and any(map(is_numeral, filled)) and not _is_marked(cells):
            notice(f"{unit} {line} looks like data, but stands above the header, and is not read")
            return


def table_of_rows(names: list[str], rows: Iterator[Row], dtype: Any, last_may_be_short: bool = True) -> Table:
    """Empty rows and comments are dropped. Short rows are padded, as spreadsheets leave off empty cells."""
    width, unit = len(names), "line" if dtype == TEXT else "row"
    blocks, lines, short = [np.empty((0, width), dtype)], [np.empty(0, np.int64)], None
    cells, remarks = 0, []
    while chunk := list(islice(rows, _CHUNK_CELLS // width + 1)):
        comments = {line: row for line, row in chunk if _is_marked(row) and _is_comment(row, width)}
        remarks += [(line, _texts(row)[0]) for line, row in comments.items() if sum(map(bool, _texts(row))) > 1]
        if not (chunk := [row for row in chunk if row[0] not in comments]):
            continue
        block = np.array([row[1] if len(row[1]) == width else _fit(row, width) for row in chunk], dtype)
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
    _check_remarks(remarks, columns, unit)
    return Table(names, columns, np.concatenate(lines), unit)


def _is_marked(cells: Sequence[Any]) -> bool:
    return len(cells) > 0 and isinstance(cells[0], str) and cells[0].lstrip().startswith(COMMENT_MARKS)


def _is_comment(cells: Sequence[Any], width: int) -> bool:
    """A name may start with the mark too. So a comment is one cell, or words that neither fill a row nor count."""
    rest = [text for text in _texts(cells[1:]) if text]
    return not rest or not (len(rest) == width - 1 or any(map(is_numeral, rest)))


def _check_remarks(remarks: list[tuple[int, str]], columns: list[Array], unit: str) -> None:
    """These comments had several cells, and so could be faulty data."""
    if not remarks:
        return
    marked = {cell for column in columns for cell in column.tolist() if _is_marked([cell])}
    for line, start in remarks:
        if start in marked:
            raise InputError(f"{unit} {line}: {start!r} is a name in other rows, but this row has no numbers")
    notice(f"{unit} {remarks[0][0]} is taken for a comment" + f", as are {len(remarks) - 1} more" * (len(remarks) > 1))


def _fit(row: Row, width: int) -> list[Any]:
    line, cells = row
    if any(_texts(cells[width:])):
        cause = "; a name or number that holds the delimiter needs quotation marks"
        raise InputError(f"line {line}: the row has {len(cells)} cells, but the header has {width}{cause}")
    return [*cells[:width], *[""] * (width - len(cells))]
