"""The text of an MPS file, fixed or free, as a linear program."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from netpivot.instances.errors import InputError, notice
from netpivot.instances.formats.mps_blocks import Block, is_large_and_plain, pieces, take_block
from netpivot.instances.formats.mps_contents import INFINITY, OBJECTIVE, UNUSED, Contents
from netpivot.instances.formats.storage import lines_of, read_content
from netpivot.instances.limits import LARGEST
from netpivot.instances.model import LinearProgram
from netpivot.instances.tables.numerals import is_numeral

_FIELDS = (slice(1, 3), slice(4, 12), slice(14, 22), slice(24, 36), slice(39, 47), slice(49, 61))
_GAPS = re.compile(r" ..(?: .{8}  .{8}  .{12}   .{8}  .{12})(?:\s.*)?")
_SECTIONS = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA")
_OF_ROWS = ("ROWS", "LAZYCONS", "USERCUTS")
_NOT_LINEAR = (
    "QUADOBJ",
    "QMATRIX",
    "QSECTION",
    "QCMATRIX",
    "CSECTION",
    "SOS",
    "SETS",
    "INDICATORS",
    "GENCONS",
    "PWLOBJ",
)
_WITH_VALUE, _WITHOUT_VALUE = ("UP", "LO", "FX", "LI", "UI"), ("FR", "MI", "PL", "BV", "SC", "SI")


def read_program(path: Path) -> LinearProgram:
    """Free format reads most fixed files too. If both fail, the fault is that of the one that got further."""
    content, faults = read_content(path), []
    for is_fixed in (False, True):
        reader = _Reader(is_fixed)
        try:
            program = reader.read(
                pieces(content) if not is_fixed and is_large_and_plain(content) else lines_of(content)
            )
        except InputError as error:
            faults.append(
                (reader.read_lines, not is_fixed, f"line {reader.line}: {error}" if reader.line else str(error))
            )
            continue
        for text in reader.notices.values():
            notice(text)
        return program
    raise InputError(max(faults)[2])


def _number(text: str, limit: float = LARGEST) -> float:
    try:
        value = float(text)
    except ValueError:
        value = (
            float(text.upper().replace("D", "E"))
            if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)[dD][+-]?\d+", text)
            else math.nan
        )
    if value != value or "_" in text:
        raise InputError(f"{text[:40]!r} is not a number")
    if abs(value) >= limit == LARGEST:
        raise InputError(f"{text[:40]} is too large: a coefficient must be below 1e100 in size")
    return value if abs(value) < limit else math.copysign(math.inf, value)


class _Reader(Contents):
    def __init__(self, is_fixed: bool) -> None:
        super().__init__()
        self.is_fixed, self.section = is_fixed, ""

    def read(self, lines: Iterable[str | Block]) -> LinearProgram:
        readers: dict[str, Callable[[list[str]], None]] = {
            "OBJSENSE": self._sense, "OBJSENS": self._sense, "OBJNAME": self._objective, "ROWS": self._row,
            "COLUMNS": self._column, "RHS": self._rhs, "RANGES": self._range, "BOUNDS": self._bound,
            "LAZYCONS": self._row, "USERCUTS": self._cut,
        }  # fmt: skip
        section, start = "", 0
        for text in self._lines_left(lines):
            self.read_lines = self.line = self.read_lines + 1
            if not (words := text.split()) or text[0] == "*":
                self._comment(text)
            elif (name := self._section(text, words, section)) is not None:
                section, self.section, start = name, name, self.line
                if section == "ENDATA":
                    return self.program()
                if len(words) > 1 and name.startswith("OBJ"):
                    readers[name](words[1:])
            elif section in _NOT_LINEAR:
                self.line = start
                raise InputError(f"it has a {section} section, and only linear programs can be solved")
            elif section in readers:
                readers[section](self._fixed_fields(text, section) if self.is_fixed else words)
            elif not (section == "NAME" and len(words) == 1):
                raise InputError(f"expected a section such as ROWS, not {text.strip()[:40]!r}")
        raise InputError("the file ends without ENDATA, so it may be truncated" if self.line else "the file is empty")

    def _lines_left(self, lines: Iterable[str | Block]) -> Iterator[str]:
        """Those that cannot be taken in as whole blocks."""
        for piece in lines:
            if isinstance(piece, str):
                yield piece
            elif not take_block(self, self.section, piece):
                yield from piece.lines()

    def _comment(self, text: str) -> None:
        if text.upper().replace(" ", "").startswith("*SENSE:MAX") and not self.sense:
            self.sense, self.notices["sense"] = "max", "the objective is maximized, as PuLP's comment in the file says"
        if not self.rows and (match := re.match(r"\* (Problem|Class|Non-zeros|Format):", text)):
            self.glpk_marks.add(match[1])

    def _section(self, text: str, words: list[str], section: str) -> str | None:
        """A section's name starts its line. In free format, so may data."""
        name = words[0].upper()
        if text[0].isspace():
            return None
        if name in _NOT_LINEAR and len(words) <= 2:  # which does no harm while it is empty
            return name
        if name in (*_SECTIONS, *_OF_ROWS) and (
            len(words) == 1 or (name in _SECTIONS[:4] and section not in _OF_ROWS and not self.rows)
        ):
            return name
        if len(words) == 1 and not section.startswith("OBJ"):
            raise InputError(f"{words[0][:40]!r} is not a section of an MPS file")
        return None

    def _fixed_fields(self, text: str, section: str) -> list[str]:
        text = text.rstrip()
        if section.startswith("OBJ") or "'MARKER'" in text:
            return text.split()
        if not _GAPS.fullmatch(text.ljust(61)):
            raise InputError("its fields are not in the columns of fixed MPS")
        kind, name, *rest = (text[field].strip() for field in _FIELDS)
        name = name or (self.last if section == "COLUMNS" else " " * (section not in _OF_ROWS))
        return [word for word in (kind, name, *rest) if word]

    def _sense(self, words: list[str]) -> None:
        if " ".join(words).upper() not in ("MIN", "MINIMIZE", "MINIMISE", "MAX", "MAXIMIZE", "MAXIMISE"):
            raise InputError(f"the objective's sense must be MIN or MAX, not {' '.join(words)[:40]!r}")
        self.sense = words[0][:3].lower()
        self.notices.pop("sense", None)

    def _objective(self, words: list[str]) -> None:
        if self.rows:
            raise InputError("OBJNAME must come before ROWS")
        self.objective = words[0]

    def _row(self, words: list[str]) -> None:
        words = words[:2] if len(words) > 2 and words[2][0] == "$" else words
        if len(words) != 2 or (kind := words[0].upper()) not in ("N", "E", "L", "G"):
            raise InputError("a row needs its type (N, E, L or G) and its name")
        if (name := words[1]) in self.rows:
            raise InputError(f"there are two rows named {name!r}")
        self.add_row(kind, name)

    def _cut(self, words: list[str]) -> None:
        """A cut follows from the other rows, and is only there to help a search for integers."""
        if len(words) != 2 or words[1] in self.rows:
            raise InputError("a cut needs its type (E, L or G) and a name of its own")
        self.rows[words[1]] = UNUSED
        self.notices.setdefault("cut", f"the rows under USERCUTS, such as {words[1]!r}, play no part")

    def _without_comment(self, words: list[str]) -> list[str]:
        starts = (i for i, word in enumerate(words[2:], 2) if word[0] == "$" and word not in self.rows)
        return words[: next(starts, None)]

    def _row_number(self, name: str) -> int:
        if name not in self.rows:
            raise InputError(f"there is no row {name[:40]!r} under ROWS")
        return self.rows[name]

    def _column(self, words: list[str]) -> None:
        if "'MARKER'" in words[:2] or (len(words) == 3 and words[1] == "MARKER" and words[1] not in self.rows):
            if (mark := words[-1].strip("'")) not in ("INTORG", "INTEND"):
                raise InputError(f"the marker {words[-1][:40]} is neither 'INTORG' nor 'INTEND'")
            self.is_integer = mark == "INTORG"
            return
        words = self._without_comment(words) if len(words) > 3 else words
        if len(words) not in (3, 5):
            raise InputError("a line of COLUMNS needs a column's name, and then one or two pairs of a row and a number")
        column, self.last = self.columns.setdefault(words[0], len(self.columns)), words[0]
        if self.is_integer:
            self.discrete.add(column)
        rows, columns, values, lines = self.entries
        for place in range(1, len(words), 2):
            rows.append(self._row_number(words[place]))
            values.append(_number(words[place + 1]))
            columns.append(column)
            lines.append(self.line)

    def _is_first_set(self, section: str, name: str) -> bool:
        if not (is_first := self.sets.setdefault(section, name) == name):
            self.notices.setdefault(section, f"only the first set of {section} is read, and not {name!r}")
        return is_first

    def _by_row(self, section: str, words: list[str], values: dict[int, float]) -> None:
        words = self._without_comment(words)
        if not 2 <= len(words) <= 5:
            raise InputError(f"a line of {section} needs a set's name, and then one or two pairs of a row and a number")
        pairs = [(words[i], self._row_number(words[i]), words[i + 1]) for i in range(len(words) % 2, len(words), 2)]
        if len(words) % 2 == 0 or self._is_first_set(section, words[0]):
            for name, row, text in pairs:
                if row in values and row != UNUSED:
                    raise InputError(f"row {name!r} is given twice under {section}")
                values[row] = _number(text, LARGEST if row == OBJECTIVE else INFINITY)
                if (
                    section == "RHS"
                    and row >= 0
                    and values[row] * {"L": -1, "G": 1}.get(self.kinds[row], values[row]) == math.inf
                ):
                    raise InputError(f"row {name!r} cannot reach {text}")

    def _rhs(self, words: list[str]) -> None:
        self._by_row("RHS", words, self.rhs)

    def _range(self, words: list[str]) -> None:
        self._by_row("RANGES", words, self.ranges)

    def _bound(self, words: list[str]) -> None:
        kind, *rest = words[: next((i for i, word in enumerate(words[3:], 3) if word[0] == "$"), None)]
        if (kind := kind.upper()) not in (*_WITH_VALUE, *_WITHOUT_VALUE):
            raise InputError(f"{kind[:40]!r} is not a type of bound: {', '.join((*_WITH_VALUE, *_WITHOUT_VALUE))}")
        has_set = len(rest) == 3 or (len(rest) == 2 and self._starts_with_set(kind, *rest))
        if not 1 + (kind in _WITH_VALUE) <= len(rest) - has_set <= 2:
            raise InputError(
                f"a bound {kind} needs a set's name and a column" + ", and a number" * (kind in _WITH_VALUE)
            )
        value = _number(rest[-1], INFINITY) if len(rest) - has_set == 2 else math.inf
        if not has_set or self._is_first_set("BOUNDS", rest[0]):
            self._set_bound(kind, self._bounded_column(rest[has_set]), value)

    def _starts_with_set(self, kind: str, one: str, other: str) -> bool:
        """For a bound with two words: a set and a column, or a column and a number."""
        if other in self.columns:
            return kind in _WITHOUT_VALUE or one not in self.columns
        return one not in self.columns and (one == self.sets.get("BOUNDS") or not is_numeral(other))

    def _bounded_column(self, name: str) -> int:
        """Some programs list a column without entries only here. One that differs from another in case is a slip."""
        if name not in self.columns:
            self.spellings = self.spellings or {known.casefold(): known for known in self.columns}
            if (near := self.spellings.get(name.casefold())) is not None:
                raise InputError(f"there is no column {name[:40]!r} under COLUMNS; did you mean {near!r}?")
            self.notices.setdefault("unused", f"column {name!r} stands only under BOUNDS, so it is in no row")
        return self.columns.setdefault(name, len(self.columns))

    def _set_bound(self, kind: str, column: int, value: float) -> None:
        lower = {"LO": value, "LI": value, "FX": value, "FR": -math.inf, "MI": -math.inf, "BV": 0.0}
        upper = {"UP": value, "UI": value, "FX": value, "FR": math.inf, "PL": math.inf, "BV": 1.0}
        upper |= dict.fromkeys(("SC", "SI"), value or math.inf)
        for known, new in ((self.lower, lower), (self.upper, upper)):
            known.update({column: new[kind]} if kind in new else {})
        self.discrete.update([column] * (kind in ("BV", "LI", "UI", "SI")))
        self.may_be_zero.update([column] * (kind in ("SC", "SI")))
        self.bound_line[column] = self.line
