"""A cost matrix often shares its sheet with another block of cells, such as the plan for a spreadsheet's own solver."""

from dataclasses import replace

import numpy as np

from netpivot.instances.errors import InputError, notice
from netpivot.instances.formats.matrix import gap_after_margin, margin
from netpivot.instances.tables.numerals import is_numeral, read_numeral
from netpivot.instances.tables.table import TEXT, Table


def first_block(table: Table) -> Table:
    """Without what stands beside the matrix or below it, of which a notice tells."""
    block = table
    if (gap := gap_after_margin(table.header)) is not None and table.is_empty(gap).all():
        notice(f"the matrix ends before column {next(filter(None, table.header[gap:]))!r}, and the rest is not read")
        block = replace(table, header=table.header[:gap], columns=table.columns[:gap])
        block = block.rows(np.flatnonzero(~np.logical_and.reduce([block.is_empty(column) for column in range(gap)])))
    if (end := _end_of_matrix(block)) is not None:
        notice(f"the matrix ends above {block.place(end)}, and the rest is not read")
        block = block.rows(slice(end))
    if block is not table and not _has_costs(block):
        raise InputError(
            "its first matrix has no cost but 0, and looks like a plan; put the costs first, or on their own"
        )
    return block


def _margin_row(table: Table) -> tuple[int, int] | None:
    """The first cell that names a margin, by row and column."""
    for column, cells in enumerate(table.columns):
        if getattr(cells, "dtype", None) in (TEXT, object) and column in (0, 1, 2, len(table.columns) - 1):
            for row, cell in enumerate(cells.tolist()):
                if isinstance(cell, str) and margin(cell):
                    return row, column
    return None


def _end_of_matrix(table: Table) -> int | None:
    """The first row of another block, if one follows the margin.

    Such a block repeats the header or, after an empty row, has a row that could not be one more of the matrix's own.
    """
    amounts = [column for column, name in enumerate(table.header) if margin(name)]
    if not amounts or (found := _margin_row(table)) is None:
        return None
    (last, labels), start = found, None
    names = {name for column, name in enumerate(table.header) if name and column != labels and not is_numeral(name)}
    seen = {table.text(row, labels) for row in range(last + 1)}
    for row in range(last + 1, len(table)):
        start = row if table.lines[row] > table.lines[row - 1] + 1 else start
        label = table.text(row, labels)
        is_header = any(table.text(row, column) == name in names for column, name in enumerate(table.header))
        is_foreign = label in seen or not is_numeral(table.text(row, amounts[0]))
        is_title = last > 0 and sum(bool(table.text(row, column)) for column in range(len(table.header))) == 1
        if is_header or (is_foreign and start is not None) or (is_title and row + 1 < len(table)):
            return row if start is None else start
        seen.add(label)
    return None


def _has_costs(table: Table) -> bool:
    if (found := _margin_row(table)) is None:
        return True
    columns = [column for column, name in enumerate(table.header) if column != found[1] and not margin(name)]
    cells = (table.text(row, column) for row in range(len(table)) if row != found[0] for column in columns)
    return any(read_numeral(text, ".") or read_numeral(text, ",") for text in cells)
