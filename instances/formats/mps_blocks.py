"""A large MPS file in pieces: single lines, and long runs of data lines whose words pyarrow finds all at once."""

import io
from collections.abc import Iterator, Mapping
from itertools import count
from typing import Any

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.instances.formats.mps_contents import INFINITY, Contents
from netpivot.instances.limits import LARGEST

LEAST_BYTES = 1 << 20  # a smaller file is read sooner than pyarrow is imported
LEAST_LINES = 200  # in a block
_PLAIN = bytes([9, 10, 13, *range(32, 127)])
_NEWLINE, _SPACE = b"\n "


class _Unusual(Exception):
    """The block has something that only reading line by line can take, or can name the fault of."""


class Block:
    """Indented lines without markers or comments. Words are known by their place among all the block's."""

    def __init__(self, lines: Any) -> None:
        import pyarrow.compute as compute

        self._lines, split = lines, compute.ascii_split_whitespace(compute.ascii_trim_whitespace(lines))
        self._words, self.start = split.flatten(), split.offsets.to_numpy()[:-1]
        self.count = np.diff(split.offsets.to_numpy())

    def __len__(self) -> int:
        return len(self.count)

    def lines(self) -> list[str]:
        return self._lines.to_pylist()

    def texts(self, places: Array) -> list[str]:
        return self._words.take(places).to_pylist()

    def coded(self, places: Array) -> tuple[list[str], Array]:
        """The distinct words in the order in which they first come, and each place's number among them."""
        coded = self._words.take(places).dictionary_encode()
        return coded.dictionary.to_pylist(), coded.indices.to_numpy()

    def looked_up(self, places: Array, known: Mapping[str, int]) -> Array:
        words, codes = self.coded(places)
        try:
            return np.fromiter(map(known.__getitem__, words), np.int64, len(words))[codes]
        except KeyError:
            raise _Unusual from None

    def numbers(self, places: Array, limit: float) -> Array:
        import pyarrow

        try:
            numbers = self._words.take(places).cast(pyarrow.float64()).to_numpy()
        except pyarrow.ArrowInvalid:
            raise _Unusual from None
        if not (np.abs(numbers) < limit).all():
            raise _Unusual
        return numbers

    def pairs(self) -> tuple[Array, Array]:
        """For lines of a name and then one or two pairs: where each pair starts, and its line."""
        if not ((self.count == 3) | (self.count == 5)).all():
            raise _Unusual
        line = np.repeat(np.arange(len(self)), self.count // 2)
        return self.start[line] + 1 + 2 * (np.diff(line, prepend=-1) == 0), line


def is_large_and_plain(content: bytes) -> bool:
    if len(content) < LEAST_BYTES or content.translate(None, _PLAIN):
        return False
    return b"\r" not in content or content.count(b"\r") == content.count(b"\r\n")


def pieces(content: bytes) -> Iterator[str | Block]:
    import pyarrow

    text = np.frombuffer(content, np.uint8)
    start = np.append(0, np.flatnonzero(text[:-1] == _NEWLINE) + 1)
    is_single, ends = text[start] > _SPACE, np.append(start, len(text))
    for mark in (b"MARKER", b"$"):
        is_single[np.searchsorted(start, _places(content, mark), "right") - 1] = True
    lines = pyarrow.LargeStringArray.from_buffers(len(start), pyarrow.py_buffer(ends), pyarrow.py_buffer(content))
    edges, done = np.concatenate([[-1], np.flatnonzero(is_single), [len(start)]]), 0
    for run in np.flatnonzero(np.diff(edges) > LEAST_LINES).tolist():
        first, last = edges[run] + 1, edges[run + 1]
        yield from io.StringIO(content[ends[done] : ends[first]].decode(), newline="")
        yield Block(lines[first:last])
        done = last
    yield from io.StringIO(content[ends[done] :].decode(), newline="")


def _places(content: bytes, mark: bytes) -> list[int]:
    places, place = [], -1
    while (place := content.find(mark, place + 1)) >= 0:
        places.append(place)
    return places


def take_block(contents: Contents, section: str, block: Block) -> bool:
    """False, with nothing changed, if it must be read line by line."""
    readers = {"ROWS": _rows, "COLUMNS": _columns, "RHS": _rhs, "BOUNDS": _bounds}
    if section not in readers:
        return False
    try:
        readers[section](contents, block)
    except _Unusual:
        return False
    contents.line = contents.read_lines = contents.read_lines + len(block)
    return True


def _rows(contents: Contents, block: Block) -> None:
    if (block.count != 2).any():
        raise _Unusual
    names, kinds = block.texts(block.start + 1), block.texts(block.start)
    if not set(kinds) <= set("NELG") or len(set(names) - contents.rows.keys()) < len(names):
        raise _Unusual
    while "N" in kinds:
        contents.add_row(kinds.pop(place := kinds.index("N")), names.pop(place))
    contents.rows.update(zip(names, count(len(contents.kinds))))
    contents.kinds += kinds


def _columns(contents: Contents, block: Block) -> None:
    places, line = block.pairs()
    rows, values = block.looked_up(places, contents.rows), block.numbers(places + 1, LARGEST)
    names, codes = block.coded(block.start)
    numbers = [contents.columns.setdefault(name, len(contents.columns)) for name in names]
    contents.discrete.update(numbers if contents.is_integer else ())
    found = rows, np.array(numbers, np.int64)[codes[line]], values, contents.read_lines + 1 + line.astype(np.int64)
    for entries, more in zip(contents.entries, found, strict=True):
        entries.frombytes(more.tobytes())


def _only_set(contents: Contents, section: str, block: Block, places: Array) -> None:
    names = block.coded(places)[0]
    if len(names) > 1 or contents.sets.setdefault(section, names[0]) != names[0]:
        raise _Unusual


def _rhs(contents: Contents, block: Block) -> None:
    places = block.pairs()[0]
    rows = block.looked_up(places, contents.rows).tolist()
    values = block.numbers(places + 1, INFINITY).tolist()
    if len(set(rows) - contents.rhs.keys()) < len(rows):
        raise _Unusual
    _only_set(contents, "RHS", block, block.start)
    contents.rhs.update(zip(rows, values, strict=True))


def _bounds(contents: Contents, block: Block) -> None:
    if (block.count != 4).any():
        raise _Unusual
    kinds, codes = block.coded(block.start)
    columns = block.looked_up(block.start + 2, contents.columns)
    if not set(kinds) <= {"UP", "LO", "FX"}:
        raise _Unusual
    values = block.numbers(block.start + 3, INFINITY)
    _only_set(contents, "BOUNDS", block, block.start + 1)
    for known, other in ((contents.lower, "UP"), (contents.upper, "LO")):
        is_own = (np.array(kinds) != other)[codes]
        known.update(zip(columns[is_own].tolist(), values[is_own].tolist(), strict=True))
    contents.bound_line.update(zip(columns.tolist(), count(contents.read_lines + 1)))
