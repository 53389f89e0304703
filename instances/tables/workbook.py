"""Tables in Excel workbooks, read as their user sees them."""

import numbers
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from netpivot.instances.errors import InputError, notice, optional_module
from netpivot.instances.formats.storage import damage_as_input_error, require_zip_size
from netpivot.instances.tables.numerals import is_numeral
from netpivot.instances.tables.roles import HeaderTest, plain_name
from netpivot.instances.tables.rows import (
    TITLE_ROWS,
    Row,
    fallback_header,
    find_header,
    mention_data_above,
    table_of_rows,
)
from netpivot.instances.tables.sheet_marks import SheetMarks
from netpivot.instances.tables.table import Table, Valueless, composed


class Sheet(NamedTuple):
    path: Path
    title: str


@contextmanager
def _worksheets(path: Path) -> Iterator[list[Any]]:
    """Chart sheets are left out."""
    openpyxl = optional_module("openpyxl", "excel")
    with damage_as_input_error("Excel workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which play no part
        require_zip_size(path)
        with open(path, "rb") as file, closing(_open(openpyxl, file)) as book:
            yield book.worksheets


def _open(openpyxl: Any, file: Any) -> Any:
    class Reader(openpyxl.reader.excel.ExcelReader):
        def read_chartsheet(self, sheet: Any, link: Any) -> None:
            """Skip it: it holds no cells, and many charts are beyond openpyxl."""

    reader = Reader(file, read_only=True, data_only=True, keep_links=False)
    reader.read()
    return reader.wb


def has_sheet(path: Path, name: str) -> bool:
    with _worksheets(path) as sheets:
        return any(plain_name(sheet.title) == name for sheet in sheets)


def visible_tops(path: Path) -> dict[str, list[Row]]:
    """The first rows of each sheet that is not hidden, by its title."""
    with _worksheets(path) as sheets:
        visible = (sheet for sheet in sheets if sheet.sheet_state == "visible")
        return {sheet.title: list(islice(_rows(sheet), TITLE_ROWS)) for sheet in visible}


def mention_unread_sheets(path: Path, read: set[str]) -> None:
    """Those that look like data: a number beside something else, below another row with several cells."""
    unread = []
    for title, top in visible_tops(path).items():
        rows = [cells for _, cells in top if sum(cell != "" for cell in cells) > 1]
        if title not in read and any(
            is_numeral(str(cell)) or isinstance(cell, Valueless) for cells in rows[1:] for cell in cells
        ):
            unread.append(repr(title))
    if unread:
        notice(f"{path}: sheets that look like data, but are not read: {', '.join(unread)}")


def read_workbook(path: Path, headers: Sequence[HeaderTest], name: str | None, title: str | None = None) -> Table:
    """The sheet with this `title`, or else the one that suits a table of this `name`."""
    with _worksheets(path) as sheets:
        if not sheets:
            raise InputError("there is no table in it")
        sheet = next((own for own in sheets if own.title == title), None) or _choose(sheets, headers, name)
        marks = SheetMarks(path, sheet.title)
        top = list(islice(_rows(sheet, marks), TITLE_ROWS))
        start, names = found = next(
            filter(None, (find_header(top, test) for test in headers)), None
        ) or fallback_header(top)
        mention_data_above(top, found, "row")
        rows = ((line, cells[: len(names)]) for line, cells in islice(_rows(sheet, marks), start, None))
        table = table_of_rows(names, rows, object)
    table.sheet = sheet.title
    hidden = [f"row {line}" for line in table.lines.tolist() if line in marks.hidden_rows]
    hidden += [f"column {own!r}" for i, own in enumerate(names, 1) if any(i in span for span in marks.hidden_columns)]
    if hidden:
        listed = ", ".join(hidden[:5]) + f" and {len(hidden) - 5:,} more" * (len(hidden) > 5)
        notice(f"what is hidden or filtered out on sheet {sheet.title!r} still counts: {listed}")
    return table


def _choose(sheets: list[Any], headers: Sequence[HeaderTest], name: str | None) -> Any:
    """The sheet of that name, or else the first with the header. A hidden one only if no visible one will do."""
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    for among in (visible, sheets):
        fitting = [sheet for sheet in among if plain_name(sheet.title) == name]
        tops = [] if fitting else [(sheet, list(islice(_rows(sheet), TITLE_ROWS))) for sheet in among]
        tops.sort(key=lambda own: plain_name(own[0].title) == "trips")  # which have two ends, as arcs do
        for test in headers:
            fitting = fitting or [sheet for sheet, top in tops if find_header(top, test)]
        if fitting:
            if among is not visible:
                notice(f"sheet {fitting[0].title!r} is hidden, but is read, since no other has the {name}")
            elif len(fitting) > 1:
                notice(f"sheet {fitting[0].title!r} is read, not {fitting[1].title!r}; to choose, name one {name!r}")
            return fitting[0]
    return (visible or sheets)[0]


def _rows(sheet: Any, marks: SheetMarks | None = None) -> Iterator[Row]:
    from openpyxl.utils import get_column_letter

    def valueless(line: int, column: int, text: str, what: str) -> Valueless:
        return Valueless(text, f"cell {get_column_letter(column)}{line} of sheet {sheet.title!r} holds {what}")

    formulas = defaultdict(list)
    for (line, column), formula in marks.uncalculated.items() if marks else ():
        formulas[line].append((column, formula))
    merges = _Merges(marks.merged if marks else [])
    sheet.reset_dimensions()
    for line, row in enumerate(sheet.iter_rows(), 1):
        cells = [
            valueless(line, column, str(cell.value), "an error") if cell.data_type == "e" else _value(cell.value)
            for column, cell in enumerate(row, 1)
        ]
        for column, formula in formulas.get(line, ()):
            what = "a formula that was never calculated; open the workbook in a spreadsheet program and save it"
            _put(cells, column, valueless(line, column, formula, what))
        merges.fill(line, cells)
        yield line, cells


def _value(value: Any) -> Any:
    return "" if value is None else composed(value).strip() if isinstance(value, str) else value


def _put(cells: list[Any], column: int, value: Any) -> None:
    cells += [""] * (column - len(cells))
    cells[column - 1] = value


class _Merges:
    """A merged cell shows its value for every row that it spans. Across columns, only a number does: text there is
    a title or a note.
    """

    def __init__(self, ranges: list[tuple[int, int, int, int]]) -> None:
        self._waiting = sorted(ranges, key=lambda bounds: -bounds[1])
        self._open: list[tuple[range, int, Any]] = []

    def fill(self, line: int, cells: list[Any]) -> None:
        self._open = [merge for merge in self._open if merge[1] >= line]
        while self._waiting and self._waiting[-1][1] <= line:
            left, _, right, bottom = self._waiting.pop()
            value = cells[left - 1] if left <= len(cells) else ""
            self._open.append((range(left, (right if isinstance(value, numbers.Real) else left) + 1), bottom, value))
        if any(cell != "" for cell in cells):
            for columns, _, value in self._open:
                for column in columns:
                    _put(cells, column, value)
