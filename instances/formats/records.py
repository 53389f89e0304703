"""Files in the DIMACS manner, read at compiled speed: each line is a letter and then numbers.

The compiled scanner takes the plain lines. Any other comes back to Python, which reads it or says what is wrong.
"""

import json
import math
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from netpivot.instances.arrays import EXACT_IN_FLOAT, NEVER_REACHED, Array
from netpivot.instances.errors import InputError
from netpivot.instances.formats.storage import CHUNK, decode, text_chunks
from netpivot.kernels.jit import entry, step

FIELDS = 7
_ODD = 255  # in place of a count: a line for Python
_ROWS = 1 << 14
_NEWLINE, _RETURN, _SPACE, _MINUS, _PLUS, _POINT, _ZERO = b"\n\r -+.0"
_COMMENT, _NOTE, _A, _Z, _I, _N, _F = b"c@azinf"  # as numbers, since text would double the time to compile
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?)", re.ASCII | re.IGNORECASE)


class Records(NamedTuple):
    """A run of lines. A field that is not whole has its bit set in `decimal`, and only its `real` value counts."""

    letter: Array
    fields: Array
    decimal: Array
    line: Array
    start: Array
    whole: Array
    real: Array


class Fields(NamedTuple):
    """All of a file's lines of one letter."""

    line: Array
    columns: list[Array]

    def place(self, index: int) -> str:
        return f"line {self.line[index]}"


def read_records(
    path: Path, letters: str, on_words: Callable[[list[str]], list[str] | None]
) -> tuple[dict[str, "Gathered"], int]:
    """Gather the lines of each letter, and count all lines.

    `on_words` sees each line that is not just a letter and plain numbers, and each note (a comment "c @ ..."). It
    returns the words to read as a record, or None if it has dealt with the line.
    """
    gathered = {letter: Gathered(letter) for letter in letters}
    small, wide = np.empty((3, _ROWS), np.uint8), np.empty((2, _ROWS), np.int64)
    records = Records(
        small[0], small[1], small[2], wide[0], wide[1], np.empty((FIELDS, _ROWS), np.int64), np.empty((FIELDS, _ROWS))
    )
    line = 0
    for text in _whole_lines(path):
        buffer, position = np.frombuffer(text, np.uint8), 0
        while position < len(buffer):
            position, line, rows = _scan(buffer, position, line, records)
            for row in np.flatnonzero(records.fields[:rows] == _ODD).tolist():
                _read_odd_line(text, records, row, on_words)
            unknown = records.letter[:rows] != _COMMENT
            for letter, lines in gathered.items():
                chosen = records.letter[:rows] == ord(letter)
                lines.add(records, np.flatnonzero(chosen))
                unknown &= ~chosen
            for row in np.flatnonzero(unknown)[:1]:
                raise InputError(
                    f"line {records.line[row]}: a line cannot start with {chr(records.letter[row])!r} here"
                )
    return gathered, line


class Gathered:
    """The lines of one letter. The first of them sets how many fields all must have."""

    def __init__(self, letter: str) -> None:
        self.letter, self.width = letter, 0
        self._lines: list[Array] = []
        self._parts: list[list[Array]] = [[] for _ in range(FIELDS)]
        self._ragged: tuple[int, int] | None = None

    def add(self, records: Records, rows: Array) -> None:
        if len(rows) == 0:
            return
        self.width = self.width if self._lines else int(records.fields[rows[0]])
        self._lines.append(records.line[rows])
        for row in rows[records.fields[rows] != self.width][:1]:
            self._ragged = self._ragged or (records.line[row], records.fields[row])
        decimal = np.bitwise_or.reduce(records.decimal[rows])
        for field in range(self.width):
            self._parts[field].append((records.real if decimal >> field & 1 else records.whole)[field, rows])

    def fields(self, form: str) -> Fields:
        """`form` names the fields, for the message if a line has more or fewer."""
        names, line = form.split(), np.concatenate([np.empty(0, np.int64), *self._lines])
        if wrong := ((line[0], self.width) if len(line) and self.width != len(names) else self._ragged):
            expected = f"'{self.letter} {form}' has {len(names)} numbers, but this line has {wrong[1]}"
            raise InputError(f"line {wrong[0]}: {expected}" + "; is the file truncated?" * bool(wrong[0] == line[-1]))
        columns = []
        for name, parts in zip(names, self._parts, strict=False):
            column = np.concatenate([np.empty(0, np.int64), *parts])
            parts.clear()
            if column.dtype.kind == "f" and (np.rint(column) == column).all():
                for row in np.flatnonzero((np.abs(column) >= EXACT_IN_FLOAT) & (np.abs(column) < NEVER_REACHED))[:1]:
                    raise InputError(
                        f"line {line[row]}: {name} would lose digits beside 'inf' or '1e9'; write plain integers"
                    )
            columns.append(column)
        return Fields(line, columns)


def _whole_lines(path: Path) -> Iterator[bytes]:
    """Pieces of the file that each end with a line ending."""
    rest = b""
    for chunk in text_chunks(path):
        text = rest + chunk
        end = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1  # a last \r may be half of \r\n
        if len(text) - end > CHUNK:
            raise InputError(f"a line is longer than {CHUNK:,} bytes")
        yield text[:end]
        rest = text[end:]
    if rest:
        yield rest + b"\n"


def _read_odd_line(text: bytes, records: Records, row: int, on_words: Callable[[list[str]], list[str] | None]) -> None:
    match = re.compile(rb"[^\r\n]*").match(text, records.start[row])
    content = decode(match[0] if match else b"").replace("\u2212", "-").replace("\ufeff", "")
    try:
        words = content.split(maxsplit=4) if content.startswith("c @") else content.split()
        words = on_words([words[0].lower(), *words[1:]]) or [] if words else []
        records.letter[row], records.fields[row], records.decimal[row] = _COMMENT, 0, 0
        if not words or words[0] == "c":
            return
        if not (len(words[0]) == 1 and words[0].isascii()):
            raise InputError(f"a line cannot start with {words[0][:20]!r}")
        records.letter[row], records.fields[row] = ord(words[0]), min(len(words) - 1, _ODD - 1)
        for field, word in enumerate(words[1 : FIELDS + 1]):
            value = parse_number(word)
            records.real[field, row] = value
            records.whole[field, row] = value if isinstance(value, int) else 0
            records.decimal[row] |= (not isinstance(value, int)) << field
    except InputError as error:
        raise InputError(f"line {records.line[row]}: {error}") from None


def parse_number(word: str) -> int | float:
    if not _NUMBER.fullmatch(word):
        raise InputError(f"{word[:30]!r} is not a number" + "; write decimals with a point" * ("," in word))
    if not word.lstrip("+-").isdigit():
        if math.isinf(float(word)) and "n" not in word.lower():
            raise InputError(f"{word[:30]} is too large")
        return float(word)
    if len(word.lstrip("+-0")) > 19 or abs(int(word.lstrip("+-0") or 0)) >= 2**63:
        raise InputError(f"{word[:30]} would overflow 64-bit integers; for no limit, write inf")
    return int(word.lstrip("+-0") or 0) * (-1 if word[0] == "-" else 1)


@entry
def _scan(text: Array, position: int, line: int, records: Records) -> tuple[int, int, int]:
    """Fill `records` from `position` on. `text` ends with a line ending, at which every loop here stops."""
    row = 0
    while position < len(text) and row < len(records.line):
        line += 1
        position = start = _skip_blanks(text, position)
        letter = text[position] | 32
        if not _is_ending(text[position]) and (letter != _COMMENT or _is_note(text, position)):
            records.letter[row], records.line[row], records.start[row] = letter, line, start
            count = _ODD
            if letter != _COMMENT and text[position + 1] <= _SPACE and _A <= letter <= _Z:
                position, count = _scan_fields(text, position + 1, records, row)
            records.fields[row] = count
            row += 1
        while not _is_ending(text[position]):
            position += 1
        position += (
            2 if text[position] == _RETURN and position + 1 < len(text) and text[position + 1] == _NEWLINE else 1
        )
    return position, line, row


@step
def _is_ending(byte: int) -> bool:
    return (byte == _NEWLINE) | (byte == _RETURN)


@step
def _is_note(text: Array, position: int) -> bool:
    return text[position + 1] == _SPACE and text[position + 2] == _NOTE


@step
def _is_inf(text: Array, position: int) -> bool:
    return text[position] == _I and text[position + 1] == _N and text[position + 2] == _F


@step
def _skip_blanks(text: Array, position: int) -> int:
    while text[position] <= _SPACE and not _is_ending(text[position]):
        position += 1
    return position


@step
def _scan_fields(text: Array, position: int, records: Records, row: int) -> tuple[int, int]:
    records.decimal[row] = 0
    for field in range(FIELDS + 1):
        position = _skip_blanks(text, position)
        if _is_ending(text[position]):
            return position, field
        sign = -1 if text[position] == _MINUS else 1
        position += (text[position] == _MINUS) | (text[position] == _PLUS)
        value, digits, scale, after_point = 0, 0, 1, False
        while digits < 16 and (0 <= text[position] - _ZERO <= 9 or (text[position] == _POINT and not after_point)):
            if text[position] == _POINT:
                after_point = True
            else:
                value = 10 * value + (text[position] - _ZERO)
                digits += 1
                scale *= 10 if after_point else 1
            position += 1
        real = value / scale  # both are exact in a float, so the quotient is correctly rounded
        if digits == 0 and not after_point and _is_inf(text, position):
            position, digits, real, after_point = position + 3, 1, np.inf, True
        if field == FIELDS or text[position] > _SPACE or not 0 < digits < 16:
            break
        records.whole[field, row], records.real[field, row] = sign * value, sign * real
        records.decimal[row] |= after_point << field
    return position, _ODD


def write_records(file: IO[bytes], prefix: str, columns: Sequence[Array]) -> None:
    """Floats are written in full, and whole ones without a point."""
    for start in range(0, len(columns[0]), _ROWS):
        parts = [plain_numbers(column[start : start + _ROWS]) for column in columns]
        line = prefix + " %s" * len(columns) + "\n"
        file.write("".join([line % values for values in zip(*parts, strict=True)]).encode())


def plain_numbers(values: Array) -> list[Any]:
    if values.dtype.kind != "f":
        return values.tolist()
    return [int(value) if abs(value) < EXACT_IN_FLOAT and value.is_integer() else value for value in values.tolist()]


def name_to_json(name: object) -> str:
    def plain(value: object) -> object:
        if isinstance(value, np.generic):
            return value.item()
        raise InputError(f"the node name {name!r} cannot be stored: use strings, numbers, or tuples of them")

    return json.dumps(name, default=plain)


def as_name(value: Any) -> Any:
    """JSON has lists where names have tuples."""
    return tuple(map(as_name, value)) if isinstance(value, list) else value


def name_from_json(text: str) -> Any:
    try:
        return as_name(json.loads(text))
    except (ValueError, RecursionError):
        raise InputError(f"{text[:30]!r} is not a node's name in JSON") from None
