"""The text of an LP file, as CPLEX defines it and PuLP, Pyomo and HiGHS write it, as a linear program."""

import math
from pathlib import Path

import numpy as np

from netpivot.instances.errors import InputError, notice
from netpivot.instances.formats.lp_tokens import COLON, COMPARISON, END, NAME, NUMBER, SIGN, Token, Tokens, fault
from netpivot.instances.formats.mps_contents import INFINITY
from netpivot.instances.formats.storage import lines_of, read_content
from netpivot.instances.limits import LARGEST
from netpivot.instances.model import CONTINUOUS, INTEGER, SEMI, SEMI_INTEGER, LinearProgram
from netpivot.instances.side import summed

_SENSES = {start + end: start for start in ("min", "max") for end in ("", "imize", "imise", "imum")}
_WORDS = {
    "rows": ("subject to", "such that", "st", "s.t.", "st.", "lazy constraints"),
    "cuts": ("user cuts",),
    "bounds": ("bounds", "bound"),
    "general": ("general", "generals", "gen", "integer", "integers"),
    "binary": ("binary", "binaries", "bin"),
    "semi": ("semi-continuous", "semis", "semi"),
    "sos": ("sos",),
    "end": ("end",),
}
_SECTIONS = {word: section for section, words in _WORDS.items() for word in words}
_PULPS_HEADINGS = ("Subject To", "Bounds", "Generals", "Binaries", "SOS", "End")


def read_program(path: Path) -> LinearProgram:
    return _Reader(Tokens(lines_of(read_content(path)))).read()


class _Reader:
    def __init__(self, tokens: Tokens) -> None:
        self.tokens, self.is_like_pulps = tokens, tokens.next.text in ("Minimize", "Maximize")
        self.columns, self.rows = dict[str, int](), dict[str, int]()
        self.row_names: list[str | None] = []
        self.entries: list[tuple[int, int, float]] = []
        self.ranges: list[tuple[float, float]] = []
        self.lower, self.upper, self.bounded_at = dict[int, float](), dict[int, float](), dict[int, Token]()
        self.listed: dict[str, set[int]] = {"general": set(), "binary": set(), "semi": set()}
        self.spellings: dict[str, str] | None = None

    def read(self) -> LinearProgram:
        tokens = self.tokens
        if tokens.next.kind == END:
            raise InputError("the file is empty")
        if (sense := _SENSES.get(tokens.next.text.lower())) is None:
            raise tokens.unexpected("Minimize or Maximize")
        tokens.take()
        if tokens.next.kind == COLON:
            raise fault(
                tokens.next, f"'{sense}:' starts lp_solve's format, which is not the LP format of CPLEX; export MPS"
            )
        self._label()
        terms, constant = self._expression()
        if self._section() is None:
            raise tokens.unexpected("+, - or Subject To")
        while (section := self._section()) != "end":
            tokens.take()
            while self._section() is None:
                if tokens.next.kind == END:
                    raise fault(tokens.last, "the file ends without End, so it may be truncated")
                self._statement(str(section))
        tokens.take()
        if tokens.next.kind != END and tokens.next.text != "\x1a":  # which ends a file from DOS
            raise fault(tokens.next, f"{tokens.next.text[:40]!r} stands after End")
        return self._program(terms, constant, sense)

    def _section(self) -> str | None:
        """The one whose heading comes next. A row or a column may have such a name too.

        Headings are then told by their place: HiGHS and Pyomo indent all names, and PuLP spells its headings one way.
        """
        token, after = self.tokens.next, self.tokens.after
        if token.kind != NAME or not token.is_first or after.kind == COLON:
            return None
        if (section := _SECTIONS.get(" ".join(token.text.lower().split()))) is None:
            return None
        if token.text in self.columns:
            is_heading = token.text in _PULPS_HEADINGS or not self.is_like_pulps
            return section if is_heading and token.column == 0 and after.is_first else None
        return None if not after.is_first and (after.kind == COMPARISON or after.text.lower() == "free") else section

    def _statement(self, section: str) -> None:
        if section in ("rows", "cuts"):
            self._row(is_kept=section == "rows")
        elif section == "bounds":
            self._bound()
        elif section == "sos":
            raise fault(self.tokens.next, "it has special ordered sets, and only linear programs can be solved")
        else:
            self.listed[section].add(self._listed_column())

    def _label(self) -> Token | None:
        if self.tokens.after.kind != COLON or self.tokens.next.kind not in (NAME, NUMBER):
            return None
        label = self.tokens.take()
        self.tokens.take()
        return label

    def _expression(self) -> tuple[list[tuple[int, float]], float]:
        """Its terms and its constant. It may be empty."""
        tokens, terms, constant, is_start = self.tokens, [], 0.0, True
        while tokens.next.kind == SIGN or (is_start and tokens.next.kind in (NAME, NUMBER) and not self._section()):
            factor, is_start, has_number = tokens.sign(), False, tokens.next.kind == NUMBER
            if has_number and not abs(factor := factor * float(tokens.take().text)) < LARGEST:
                raise fault(
                    tokens.last, f"{tokens.last.text[:40]} is too large: a coefficient must be below 1e100 in size"
                )
            if tokens.next.kind == NAME and not (has_number and self._section()) and tokens.after.kind != COLON:
                terms.append((self._column(), factor))
            elif has_number:
                constant += factor
            else:
                raise tokens.unexpected("a number or a column")
        return terms, constant

    def _column(self) -> int:
        token = self.tokens.take()
        if token.text not in self.columns and token.text.lower() in ("nan", "inf", "infinity"):
            raise fault(token, f"{token.text!r} stands where a finite number or a column should")
        if token.text.endswith(";"):
            raise fault(token, "';' ends a line in lp_solve's format, which is not the LP format of CPLEX; export MPS")
        return self.columns.setdefault(token.text, len(self.columns))

    def _row(self, is_kept: bool) -> None:
        """`expression <= number`, `number <= expression`, or a range with a number on each side."""
        tokens, label, low, high = self.tokens, self._label(), -math.inf, math.inf
        terms, constant = self._expression()
        if tokens.next.kind != COMPARISON:
            raise tokens.unexpected("+, -, <=, >= or =")
        way, limits = tokens.comparison(), []
        if terms:
            limits.append((way, tokens.value("a number; columns belong on the left") - constant))
        else:
            left, (terms, constant) = constant, self._right_of_number()
            limits.append((-way, left - constant))
            if terms and tokens.next.kind == COMPARISON:
                if tokens.comparison() != way or not way:
                    raise fault(tokens.last, "the two comparisons of a range must point the same way")
                limits.append((way, tokens.value("a number") - constant))
        if not tokens.next.is_first and tokens.after.kind != COLON:
            raise tokens.unexpected("the end of the constraint, whose columns belong on the left,")
        for way, limit in limits:
            low = _or_endless(limit) if way >= 0 else low
            high = _or_endless(limit) if way <= 0 else high
        if low > high or low == math.inf or high == -math.inf:
            raise fault(tokens.last, f"the constraint has no value from {low:g} to {high:g}")
        if is_kept:
            self._add_row(label, terms, low, high)

    def _right_of_number(self) -> tuple[list[tuple[int, float]], float]:
        """In a row without columns, a number ends its line, and the next line is another row."""
        tokens, sign = self.tokens, self.tokens.sign()
        if tokens.has_value() and tokens.after.is_first:
            return [], sign * tokens.value("a number")
        if tokens.next.kind not in (NAME, NUMBER):
            raise tokens.unexpected("a number or a column")
        if tokens.next.kind == NUMBER and tokens.after.kind != NAME:
            first = sign * tokens.value("a number")
            terms, constant = self._expression()
            return terms, first + constant
        terms, constant = self._expression()
        return [(column, sign * factor) for column, factor in terms[:1]] + terms[1:], constant

    def _add_row(self, label: Token | None, terms: list[tuple[int, float]], low: float, high: float) -> None:
        if label is not None and self.rows.setdefault(label.text, len(self.ranges)) != len(self.ranges):
            raise fault(label, f"there is a constraint named {label.text!r} already")
        self.entries += [(len(self.ranges), column, value) for column, value in terms]
        self.row_names.append(label and label.text)
        self.ranges.append((low, high))

    def _bound(self) -> None:
        tokens, limits = self.tokens, []
        if tokens.next.kind == SIGN or (tokens.has_value() and tokens.next.text not in self.columns):
            value = tokens.value("a number")
            limits.append((-tokens.comparison(), value))
        column = self._listed_column()
        self.bounded_at[column] = tokens.last
        if tokens.next.kind == COMPARISON:
            limits.append((tokens.comparison(), tokens.value("a number")))
        elif not limits and tokens.next.text.lower() == "free":
            tokens.take()
            limits += [(1, -math.inf), (-1, math.inf)]
        elif not limits:
            raise tokens.unexpected("<=, >=, = or free")
        for way, value in limits:
            self.lower.update({column: _or_endless(value)} if way >= 0 else {})
            self.upper.update({column: _or_endless(value)} if way <= 0 else {})

    def _listed_column(self) -> int:
        """A column without entries may stand only here. One that differs from another in letter case is a slip."""
        if (token := self.tokens.next).kind != NAME:
            raise self.tokens.unexpected("a column's name")
        if token.text not in self.columns:
            if self.spellings is None:
                self.spellings = {known.casefold(): known for known in self.columns}
                notice(f"line {token.line}: column {token.text[:40]!r} is in no constraint, nor in the objective")
            if (near := self.spellings.get(token.text.casefold())) is not None:
                raise fault(token, f"no constraint has a column {token.text[:40]!r}; did you mean {near!r}?")
        return self._column()

    def _program(self, terms: list[tuple[int, float]], constant: float, sense: str) -> LinearProgram:
        count, names = len(self.columns), list(self.columns)
        cost = np.zeros(count)
        lower = np.zeros(count)
        upper = np.full(count, np.inf)
        kind = np.full(count, CONTINUOUS)
        for column, value in terms:
            cost[column] += value
        lower[list(self.lower)], upper[list(self.upper)] = list(self.lower.values()), list(self.upper.values())
        binary, whole = list(self.listed["binary"]), self.listed["binary"] | self.listed["general"]
        lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
        kind[list(whole)], kind[list(self.listed["semi"])], kind[list(whole & self.listed["semi"])] = (
            INTEGER,
            SEMI,
            SEMI_INTEGER,
        )
        for column in np.flatnonzero((lower > upper) | np.isposinf(lower) | np.isneginf(upper)).tolist():
            raise fault(
                self.bounded_at[column],
                f"column {names[column]!r} has no value from {lower[column]:g} to {upper[column]:g}",
            )
        row, own, value = np.array(self.entries, float).reshape(-1, 3).T
        low, high = np.array(self.ranges, float).reshape(-1, 2).T
        row_names = [name or _unused_name(index + 1, self.rows) for index, name in enumerate(self.row_names)]
        matrix = summed(row.astype(np.int64), own.astype(np.int64), value, count)
        return LinearProgram(row_names, names, *matrix, low, high, cost, lower, upper, kind, constant, sense)  # type: ignore[arg-type]


def _or_endless(value: float) -> float:
    return value if abs(value) < INFINITY else math.copysign(math.inf, value)


def _unused_name(number: int, taken: dict[str, int]) -> str:
    name = f"c{number}"
    while name in taken:
        name += "_"
    return name
