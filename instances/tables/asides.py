"""Rows that people add to a table for the reader's sake: units under the header, and totals at the foot."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from netpivot.instances.errors import InputError, notice
from netpivot.instances.tables.numerals import is_numeral, read_numeral
from netpivot.instances.tables.table import Table, Valueless

_TOTALS = re.compile(r"((grand|sub)[ -]?)?(totals?|sum|summe|gesamt|totale|totaal)( \w+)?:?", re.IGNORECASE)
_NO_NAME = re.compile(r"\W*(units?|names?|id|text|nodes?)?\W*|[(\[].*[)\]]", re.IGNORECASE)
_SHOWN_DIGITS = 1e-3  # a total may be off by this share of its terms, since files hold numbers as they were shown


def is_total_label(text: str) -> bool:
    return _TOTALS.fullmatch(text) is not None


def without_asides(
    table: Table, names: Sequence[int], numbers: Sequence[int], is_known: Callable[[str], bool] | None = None
) -> Table:
    """`names` and `numbers` are the columns in use. `is_known` says whether a name means something elsewhere.

    A row goes only if it could not be data, and never in silence.
    """
    table = without_units(table, names, numbers, is_known)
    if len(table) < 2 or not names:
        return table
    nameless = np.flatnonzero(np.logical_or.reduce([table.is_empty(column) for column in names]))
    totals = [row for row in nameless[:10_000].tolist() if _is_labelled(table, row, names, numbers)]
    last = len(table) - 1
    if last not in totals and _is_foot(table, names, numbers, is_known):
        totals.append(last)
    return _without_totals(table, totals)


def without_summed_foot(table: Table, numbers: Sequence[int], summed: Sequence[int]) -> Table:
    """For tables in which any name could be data: the last row goes if it says "Total", and `summed` add up."""
    labels = (table.text(-1, column) for column in range(len(table.header)) if column not in numbers)
    is_total = len(table) > 2 and any(map(is_total_label, labels)) and adds_up(table, summed)
    return _without_totals(table, [len(table) - 1] * is_total)


def _without_totals(table: Table, totals: list[int]) -> Table:
    if not totals:
        return table
    notice(f"{table.place(totals[0])} is taken for a row of totals, and is not read")
    return table.rows(np.delete(np.arange(len(table)), totals))


def without_units(
    table: Table, names: Sequence[int], numbers: Sequence[int], is_known: Callable[[str], bool] | None = None
) -> Table:
    if not len(table):
        return table
    labels, units = ([table.text(0, column) for column in columns] for columns in (names, numbers))
    alike = len(labels) > 1 and len(set(labels)) == 1  # such as "city" under both from and to

    def is_name(text: str) -> bool:
        return bool(text) and (is_known(text) if is_known else not (alike or _NO_NAME.fullmatch(text)))

    words = [unit for unit in units if unit and not is_numeral(unit)]
    if not words or any(is_numeral(unit) and unit != "1" for unit in units) or any(map(is_name, labels)):
        return table
    if any(isinstance(table.rows(slice(1)).columns[column].tolist()[0], Valueless) for column in (*names, *numbers)):
        return table
    notice(f"{table.place(0)} is taken for a row of units ({', '.join(words)}), which are not converted")
    header = list(table.header)
    for column, unit in zip(numbers, units, strict=True):
        header[column] += " (%)" * (unit.strip("()[]").lower() in ("%", "percent"))
    table = table.rows(slice(1, None))
    table.header = header
    return table


def _is_labelled(table: Table, row: int, names: Sequence[int], numbers: Sequence[int]) -> bool:
    """Whether the row says "Total", and names nothing else."""
    words = [table.text(row, column) for column in range(len(table.header)) if column not in numbers]
    named = [table.text(row, column) for column in names]
    return any(map(is_total_label, words)) and all(not text or is_total_label(text) for text in named)


def _is_foot(
    table: Table, names: Sequence[int], numbers: Sequence[int], is_known: Callable[[str], bool] | None
) -> bool:
    """Whether the last row is totals, though it has no label, or has one where a name could be."""
    labels = [table.text(-1, column) for column in names]
    if not any(labels):
        return adds_up(table, numbers)
    if is_known is None or not all(map(is_total_label, labels)) or any(map(is_known, labels)):
        return False
    if not adds_up(table, numbers):
        raise InputError(
            f"{table.place(-1)}: {labels[0]!r} has no arcs, and looks like a row of totals, but does not add up"
        )
    return True


def adds_up(table: Table, numbers: Sequence[int]) -> bool:
    above = table.rows(slice(-1))
    for column, values in above.numbers(dict.fromkeys(numbers, 0)).items():
        text, values = table.text(-1, column), values[np.isfinite(values)].astype(float)
        if text and not text.startswith("="):  # a formula without a value can be taken at its word
            total = read_numeral(text, above.point or ".")
            if total is None or not abs(min(total, 1e308) - values.sum()) <= _SHOWN_DIGITS * np.abs(values).sum():
                return False
    return True
