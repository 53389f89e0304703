"""Tables as a workbook that is ready to read: headings, widths and number formats. No text becomes a formula."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain, islice
from typing import IO, Any

from netpivot.instances.errors import InputError, optional_module

EXCEL_ROWS = 2**20 - 1
SUMMARY = "summary"
Columns = Mapping[str, Any]
Rows = Callable[[Columns], Iterable[tuple[Any, ...]]]
_MEASURED_ROWS = 500
_WIDTHS = 9, 60  # characters, at least and at most
_AMOUNTS = {"flow", "received", "load", "capacity", "cost", "total_cost", "reduced_cost", "price", "net_outflow"}
_AMOUNTS |= {"shortfall", "amount", "delivered", "sent", "bound", "slack", "use", "short", "not sent"}


def write_excel(
    file: IO[bytes], tables: Mapping[str, Columns], rows_of: Rows, facts: Columns, parts: Mapping[str, Columns]
) -> None:
    """With `facts`, it opens on a summary of those and of the small tables in `parts`."""
    openpyxl = optional_module("openpyxl", "excel")
    for columns in tables.values():
        if len(next(iter(columns.values()))) > EXCEL_ROWS:
            raise InputError(f"an Excel sheet holds at most {EXCEL_ROWS:,} rows; write .parquet or .csv")
        for row in chain([tuple(columns)], rows_of(columns)):
            for cell in row:
                if isinstance(cell, str) and openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE.search(cell):
                    raise InputError(f"Excel cannot hold the control characters in {cell!r}")
    book = openpyxl.Workbook(write_only=True)
    if facts:
        lines = [row for part in parts.values() for row in (tuple(part), *rows_of(part))]
        sheet = _Sheet(openpyxl, book.create_sheet(SUMMARY), [*facts.items(), *lines])
        for name, value in facts.items():
            sheet.add([name, value], ["", _format([value])], bold=1)
        for title, part in parts.items():
            sheet.add([], [])
            sheet.add([title], [""], bold=1)
            sheet.add_table(part, rows_of)
    for title, columns in tables.items():
        own = book.create_sheet(title)
        own.freeze_panes = "A2"
        _Sheet(openpyxl, own, [tuple(columns), *islice(rows_of(columns), _MEASURED_ROWS)]).add_table(columns, rows_of)
    book.save(file)


def _format(cells: Sequence[Any]) -> str:
    """For amounts: whole, or with two decimals, or with as many as small ones need."""
    sizes = [abs(cell) for cell in cells if isinstance(cell, float) and 1e-9 < abs(cell - round(cell, 0)) < math.inf]
    return "#,##0" if not sizes else "#,##0.00" if max(sizes) >= 0.1 else "General"


class _Sheet:
    def __init__(self, openpyxl: Any, sheet: Any, samples: list[tuple[Any, ...]]) -> None:
        self._openpyxl, self._sheet = openpyxl, sheet
        self._bold = openpyxl.styles.Font(bold=True)
        self._shade = openpyxl.styles.PatternFill("solid", fgColor="E8EDF2")
        for column in range(max(map(len, samples))):
            cells = (row[column] for row in samples if len(row) > column)
            longest = max(len(f"{cell:,.2f}" if isinstance(cell, int | float) else str(cell)) for cell in cells)
            letter = openpyxl.utils.get_column_letter(column + 1)
            sheet.column_dimensions[letter].width = min(max(longest + 3, _WIDTHS[0]), _WIDTHS[1])

    def add_table(self, columns: Columns, rows_of: Rows) -> None:
        top, formats = list(islice(rows_of(columns), _MEASURED_ROWS)), []
        for index, name in enumerate(columns):
            is_amount = name in _AMOUNTS or name.startswith("flow of ")
            is_share = name == "use" and "capacity" in columns
            formats.append("0%" if is_share else _format([row[index] for row in top]) if is_amount else "")
        self.add(list(columns), formats, bold=len(columns), is_heading=True)
        for row in rows_of(columns):
            self.add(row, formats)

    def add(self, values: Sequence[Any], formats: Sequence[str], bold: int = 0, is_heading: bool = False) -> None:
        """The first so many cells are `bold`."""
        cells = [self._cell(value, own) for value, own in zip(values, formats, strict=True)]
        for cell, own in zip(cells[:bold], formats, strict=False):
            cell.font = self._bold
            if is_heading:
                cell.fill = self._shade
                cell.alignment = self._openpyxl.styles.Alignment("right" if own else "left")
        self._sheet.append(cells)

    def _cell(self, value: Any, number_format: str) -> Any:
        if value is None:
            return None
        is_number = (isinstance(value, float) and math.isfinite(value)) or (type(value) is int and abs(value) < 10**15)
        cell = self._openpyxl.cell.WriteOnlyCell(self._sheet, str(value))  # str keeps every digit, and openpyxl only 16
        cell.data_type = "n" if is_number else "s"
        if is_number and number_format:
            cell.number_format = number_format
        return cell
