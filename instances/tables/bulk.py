"""Large, clean CSV files, through pyarrow's parser.

Whatever the careful reader might take differently, or must report, raises NotClean, and the file is left to it.
"""

import os
import re
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow
import pyarrow.compute
import pyarrow.csv

from netpivot.instances.arrays import EXACT_IN_FLOAT, Array
from netpivot.instances.formats.storage import decode, text_chunks
from netpivot.instances.tables.guards import ERROR_VALUE, unguarded
from netpivot.instances.tables.name_pool import NamePool, keyed
from netpivot.instances.tables.numerals import is_stand_in
from netpivot.instances.tables.rows import COMMENT_MARKS, NAME, NUMBER
from netpivot.instances.tables.table import Coded, Table, composed

_BLOCK_BYTES, _SAMPLE_BYTES = 6 << 20, 1 << 14
_MOST_THREADS = 4  # beyond these, numbering the names sets the pace
_WHOLE, _REAL, _BYTES = pyarrow.int64(), pyarrow.float64(), pyarrow.large_binary()


class NotClean(Exception):
    pass


def read_in_bulk(
    path: Path,
    header: list[str],
    skipped: int,
    delimiter: str,
    point: str | None,
    uses: Mapping[int, str],
    closing: str,
) -> Table:
    """`uses` has the columns to read: NAME, NUMBER, LABEL or CARRIED. The others stay empty.

    `skipped` lines come before the first row, and the characters in `closing` may follow the last.
    """
    parser = _Parser(len(header), delimiter, point or ("," if delimiter == ";" else "."), uses)
    pools = {use: NamePool() for use in uses.values() if use != NUMBER}
    parts: dict[int, list[Array]] = {column: [] for column in uses}
    for block in _in_threads(parser, _blocks(path, skipped, closing.encode())):
        for column, use in uses.items():
            parts[column].append(block[column] if use == NUMBER else pools[use].add(block[column]))
    if not (rows := sum(map(len, next(iter(parts.values()))))):
        raise NotClean
    columns: list[Any] = [np.broadcast_to(np.nan, rows)] * len(header)
    tidied = {use: _tidied(pool, delimiter, may_be_empty=use != NAME) for use, pool in pools.items()}
    for column, use in uses.items():
        is_masked = any(map(np.ma.isMaskedArray, parts[column]))
        columns[column] = values = (np.ma.concatenate if is_masked else np.concatenate)(parts.pop(column))
        pyarrow.default_memory_pool().release_unused()
        if use != NUMBER:
            pool, new_code = tidied[use]
            columns[column] = Coded(values if new_code is None else new_code[values], pool)
        elif values.dtype.kind == "f" and parser.point == ",":
            point = ","
    return Table(header, columns, np.arange(skipped + 1, skipped + rows + 1, dtype=np.int32), "line", delimiter, point)


def _blocks(path: Path, skipped: int, closing: bytes) -> Iterator[tuple[Any, ...]]:
    """Runs of whole lines, each in pieces that are yet to be joined."""
    chunks = text_chunks(path, in_memory=True, size=_BLOCK_BYTES)
    text, start = next(chunks, b""), 0
    for _ in range(skipped):
        if (ending := re.compile(rb"\r\n|\r|\n").search(text, start)) is None:
            raise NotClean
        start = ending.end()
    pieces: list[Any] = []
    for chunk in chain([text[start:]], chunks):
        if (end := chunk.find(b"\n", max(0, len(chunk) - (1 << 16)), max(0, len(chunk) - (1 << 10))) + 1) > 0:
            yield *pieces, memoryview(chunk)[:end]
            pieces = []
        if len(pieces) > 2:
            raise NotClean
        pieces.append(chunk[end:])
    if last := b"".join(pieces).rstrip(b"\r\n" + closing):
        yield (last,)


def _in_threads(parser: "_Parser", blocks: Iterable[tuple[bytes, ...]]) -> Iterator[dict[int, Any]]:
    """In order, and only a few blocks ahead, so that the text is never all in memory."""
    threads = min(_MOST_THREADS, os.cpu_count() or 1)
    pending: deque[Future[dict[int, Any]]] = deque()
    with ThreadPoolExecutor(threads) as executor:
        for block in blocks:
            pending.append(executor.submit(parser.parse, block))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


class _Parser:
    def __init__(self, width: int, delimiter: str, point: str, uses: Mapping[int, str]) -> None:
        self.width, self.delimiter, self.point, self.uses = width, delimiter, point, uses
        self._numeric = [column for column, use in uses.items() if use == NUMBER]
        self._real: set[int] = set()  # one decimal makes the whole column float, so it matters not who finds it first

    def parse(self, pieces: tuple[bytes, ...]) -> dict[int, Any]:
        text = b"".join(pieces)
        if b' "' in text and re.search(b'(?:^|[\r\n%s]) +"' % re.escape(self.delimiter.encode()), text):
            raise NotClean  # to pyarrow, a quotation mark after a space is part of the cell
        table = self._read(text, self._types())
        for sample in (text[: text.rfind(b"\n", 0, _SAMPLE_BYTES) + 1], text) if table is None else ():
            self._real |= {column for column in set(self._numeric) - self._real if self._is_real(sample, column)}
            if (table := self._read(text, self._types())) is not None:
                break
        if table is None or (b'"' in text and len(table) != text.count(b"\n") + (not text.endswith(b"\n"))):
            raise NotClean
        may_be_hexadecimal = (b"x" in text or b"X" in text) and (b"0x" in text or b"0X" in text)
        if may_be_hexadecimal and self._read(text, dict.fromkeys(self._numeric, _REAL)) is None:
            raise NotClean  # pyarrow takes 0x10 as a whole number, but not as a real one
        arrays = {column: table[str(column)] for column in self.uses}
        arrays = {c: array.chunk(0) if array.num_chunks == 1 else array.combine_chunks() for c, array in arrays.items()}
        return {c: self._numbers(text, c, array) if c in self._numeric else keyed(array) for c, array in arrays.items()}

    def _is_real(self, text: bytes, column: int) -> bool:
        """Pyarrow takes neither +5 nor twenty digits as whole, though they are."""
        if self._read(text, {column: _WHOLE}) is not None or (cells := self._read(text, {column: _BYTES})) is None:
            return False
        return bool(pyarrow.compute.any(pyarrow.compute.match_substring_regex(cells[0], "[.,eEiI]")).as_py())

    def _types(self) -> dict[int, Any]:
        real = self._real.copy()
        return {c: _BYTES if use != NUMBER else _REAL if c in real else _WHOLE for c, use in self.uses.items()}

    def _read(self, text: bytes, types: dict[int, Any]) -> Any:
        """None if the text does not fit."""
        names = list(map(str, range(self.width)))
        try:
            return pyarrow.csv.read_csv(
                pyarrow.BufferReader(text),
                pyarrow.csv.ReadOptions(use_threads=False, block_size=len(text) + 1, column_names=names),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    column_types={names[column]: kind for column, kind in types.items()},
                    include_columns=[names[column] for column in types],
                    null_values=[""],
                    decimal_point=self.point,
                ),
            )
        except pyarrow.ArrowInvalid:
            return None

    def _numbers(self, text: bytes, column: int, array: Any) -> Array:
        empty = array.is_null().to_numpy(zero_copy_only=False) if array.null_count else None
        values = (array if empty is None else array.fill_null(0)).to_numpy()
        if not (values.min() > -EXACT_IN_FLOAT and values.max() < EXACT_IN_FLOAT):
            large = ~(np.abs(values, dtype=float) < EXACT_IN_FLOAT) & ~np.isinf(values)
            if large.any() and not self._are_stand_ins(text, column, large):
                raise NotClean
        return values if empty is None else np.ma.MaskedArray(values, empty)

    def _are_stand_ins(self, text: bytes, column: int, large: Array) -> bool:
        cells = self._read(text, {column: _BYTES})[0].filter(large).unique().to_pylist()
        return all(is_stand_in(decode(cell).replace(self.point, ".")) for cell in cells)


def _tidied(pool: NamePool, delimiter: str, may_be_empty: bool) -> tuple[NamePool, Array | None]:
    """The names as the careful reader has them, and each old code's new one if that is another."""
    if pool.is_plain(special=b"\"'#;`:"):
        return pool, None
    names = [composed(decode(name)).strip() for name in pool.raw_names()]
    suspect = re.compile(ERROR_VALUE)
    if any(
        not (name or may_be_empty) or '"' in name or name.startswith(COMMENT_MARKS) or suspect.fullmatch(name)
        for name in names
    ):
        raise NotClean
    tidy = NamePool()
    return tidy, tidy.add_names([unguarded(name, delimiter) for name in names])
