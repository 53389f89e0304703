"""The columns of a table that the model has no use for. Results carry them along, and pictures use the coordinates."""

import contextlib
import math
import re
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.instances.carried import AXES
from netpivot.instances.errors import InputError
from netpivot.instances.tables.guards import unguarded
from netpivot.instances.tables.roles import Mapped, column_named, ignored_columns, is_unnamed, plain_name
from netpivot.instances.tables.table import Coded, Table

Columns = dict[str, Array]
PRODUCT, PRODUCT_WORDS = "product", ("product", "commodity")
_EVERY_PRODUCT = ("", "*", "all", "any")
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,13})(\.\d{1,17})?", re.ASCII)


def product_column(header: Sequence[str], mapped: Mapped) -> int | None:
    """A column that the user has named may be in only some of the tables."""
    if PRODUCT in mapped:
        name = mapped[PRODUCT]
        is_here = name is not None and plain_name(name) in map(plain_name, header)
        return column_named(header, str(name)) if is_here else None
    ignored = ignored_columns(header, mapped)
    own = (i for i, name in enumerate(header) if plain_name(name) in PRODUCT_WORDS and i not in ignored)
    return next(own, None)


def products_in(table: Table, column: int | None) -> list[str | None]:
    """By row, with None for one that names no product or says "all"."""
    if column is None:
        return [None] * len(table)
    names = table.names(column, as_text=True, optional=True)
    return [None if name is None or str(name).lower() in _EVERY_PRODUCT else str(name) for name in names]


def other_columns(table: Table, used: Iterable[int], mapped: Mapped) -> Columns:
    """Their cells are numbers, text, or None or NaN. Text becomes a number only where nothing is lost, so 007 stays."""
    left_out, columns = {*used, *ignored_columns(table.header, mapped)}, {}
    for index, name in enumerate(table.header):
        if index not in left_out and not is_unnamed(name):
            columns[name + f" ({index + 1})" * (name in columns)] = _cells(table, index)
    return columns


def _cells(table: Table, column: int) -> Array:
    cells = table.columns[column]
    if type(cells) is np.ndarray and cells.dtype.kind in "iuf":
        return cells if table.delimiter else cells.copy()  # a frame's may yet be written to
    if isinstance(cells, Coded):
        codes, own = np.unique(cells.codes, return_inverse=True)
        values = _typed(cells.pool.names(codes))[own]
    else:
        listed = cells.tolist()
        if table.delimiter:
            listed = [
                unguarded(cell, table.delimiter) if isinstance(cell, str) and "'" in cell else cell for cell in listed
            ]
        values = _typed(listed) if table.delimiter else _objects(list(map(_plain, listed)))
    if not isinstance(cells, Coded) and any(plain_name(table.header[column]) in words for words in AXES):
        with contextlib.suppress(InputError):  # decimal commas
            values = _objects(list(map(_plain, table.numbers({column: math.nan})[column].tolist())))
    return values


def _plain(cell: Any) -> Any:
    if cell is None or isinstance(cell, int | float):
        return None if cell != cell else cell
    return str(cell) or None


def _typed(cells: list[Any]) -> Array:
    if all(not isinstance(cell, str) or not cell or _PLAIN_NUMBER.fullmatch(cell) for cell in cells):
        cells = [(float if "." in cell else int)(cell) if cell and isinstance(cell, str) else cell for cell in cells]
    return _objects(list(map(_plain, cells)))


def _objects(cells: list[Any]) -> Array:
    return np.fromiter(cells, object, len(cells))


def by_node(
    parts: Iterable[tuple[Sequence[Hashable], Array | None, Columns]], names: Sequence[Hashable], commodities: int = 0
) -> Columns:
    """From tables of nodes: each row's name, perhaps its commodity or -1, and the columns.

    With `commodities`, a column has a row for each, since a node's cell may differ between them.
    """
    merged, place = Columns(), dict[Hashable, int]()
    for listed, commodity, columns in parts:
        place = place or ({name: node for node, name in enumerate(names)} if columns else {})
        for title, cells in ((title, list(map(_plain, own.tolist()))) for title, own in columns.items()):
            title = next((own for own in merged if own.casefold() == title.casefold()), title)
            target = merged.setdefault(title, np.full((1 + commodities, len(names)), None, object))
            for row in reversed(range(len(listed))):
                if cells[row] is not None and (node := place.get(listed[row])) is not None:
                    target[-1, node] = cells[row]
                    target[-1 if commodity is None else commodity[row], node] = cells[row]
    for target in merged.values():
        target[:] = np.where(np.equal(target, None), target[-1], target)  # type: ignore[call-overload]
    return {title: own[-1] if (own == own[-1]).all() else own[:-1] for title, own in merged.items()}
