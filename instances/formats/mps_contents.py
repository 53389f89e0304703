"""What has been read of an MPS file so far, and the linear program that it comes to."""

import math
from array import array

import numpy as np

from netpivot.instances.arrays import first
from netpivot.instances.errors import InputError
from netpivot.instances.model import CONTINUOUS, INTEGER, SEMI, SEMI_INTEGER, LinearProgram

INFINITY = 1e20  # a bound this large is none
OBJECTIVE, UNUSED = -1, -2  # in place of a row's number


class Contents:
    """`line` is the one that a fault is reported at."""

    def __init__(self) -> None:
        self.line = self.read_lines = 0
        self.notices: dict[str, str] = {}
        self.rows, self.columns, self.sets = dict[str, int](), dict[str, int](), dict[str, str]()
        self.kinds = list[str]()
        self.sense = ""
        self.objective = ""
        self.is_integer = False
        self.last = ""
        # Their rows, columns, values and lines.
        self.entries: tuple[array, ...] = array("q"), array("q"), array("d"), array("q")
        self.rhs, self.ranges = dict[int, float](), dict[int, float]()
        self.lower, self.upper, self.bound_line = dict[int, float](), dict[int, float](), dict[int, int]()
        self.spellings = dict[str, str]()
        self.glpk_marks = set[str]()  # the comments with which GLPK starts a file
        self.discrete, self.may_be_zero = set[int](), set[int]()

    def add_row(self, kind: str, name: str) -> None:
        if kind != "N":
            self.rows[name] = len(self.kinds)
            self.kinds.append(kind)
        elif self.objective in ("", name):
            self.rows[name], self.objective = OBJECTIVE, name
        else:
            self.rows[name] = UNUSED
            self.notices.setdefault("N", f"row {name!r} is of type N, but is not the objective, and plays no part")

    def _constant(self) -> float:
        """The objective's right-hand side is minus its constant, except to GLPK."""
        if not (value := self.rhs.get(OBJECTIVE, 0.0)) or len(self.glpk_marks) < 4:
            return 0 - value
        self.notices["constant"] = f"GLPK wrote this file, so the objective's constant is {value:g}, with GLPK's sign"
        return value

    def _column_bounds(self, names: list[str]) -> tuple[np.ndarray, np.ndarray]:
        """Where a file leaves a bound out, most solvers agree on what is meant."""
        lower, upper = np.zeros(len(names)), np.full(len(names), np.inf)
        if binary := sorted(self.discrete - self.bound_line.keys()):
            upper[binary] = 1.0
            self.notices["binary"] = f"integer columns without any bound, such as {names[binary[0]]!r}, lie in 0 to 1"
        if negative := [column for column, value in self.upper.items() if value < 0 and column not in self.lower]:
            lower[negative] = -np.inf
            self.notices["negative"] = f"column {names[negative[0]]!r} has a negative upper bound, and so no lower one"
        lower[list(self.lower)], upper[list(self.upper)] = list(self.lower.values()), list(self.upper.values())
        if (column := first((lower > upper) | np.isposinf(lower) | np.isneginf(upper))) is not None:
            self.line = self.bound_line[column]
            raise InputError(f"column {names[column]!r} has no value from {lower[column]:g} to {upper[column]:g}")
        return lower, upper

    def _row_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        kinds = np.array(self.kinds, "U1")
        rhs = np.array([self.rhs.get(row, 0.0) for row in range(len(kinds))])
        low, high = np.where(kinds == "L", -np.inf, rhs), np.where(kinds == "G", np.inf, rhs)
        for row, width in self.ranges.items():
            if row >= 0 and math.isfinite(rhs[row]):
                is_above = kinds[row] == "G" or (kinds[row] == "E" and width > 0)
                low[row], high[row] = (
                    (rhs[row], rhs[row] + abs(width)) if is_above else (rhs[row] - abs(width), rhs[row])
                )
        return low, high

    def program(self) -> LinearProgram:
        if not self.rows:
            raise InputError("there are no ROWS")
        if self.objective and self.rows.get(self.objective) != OBJECTIVE:
            raise InputError(f"the objective {self.objective!r} is not a row of type N")
        names, row_names = list(self.columns), [name for name, row in self.rows.items() if row >= 0]
        row, column, value, line = (np.array(own) for own in self.entries)
        order = np.argsort(row * len(names) + column, kind="stable")
        row, column, value, line = row[order], column[order], value[order], line[order]
        if (twice := first((np.diff(row) == 0) & (np.diff(column) == 0) & (row[1:] != UNUSED))) is not None:
            self.line, name = line[twice + 1], [*row_names, self.objective][row[twice]]
            raise InputError(f"column {names[column[twice]]!r} has a second entry in row {name!r}")
        cost = np.bincount(column, value * (row == OBJECTIVE), len(names))
        kept = (row >= 0) & (value != 0)
        kind = np.full(len(names), CONTINUOUS, np.int8)
        kind[list(self.discrete)], kind[list(self.may_be_zero)] = INTEGER, SEMI
        kind[list(self.discrete & self.may_be_zero)] = SEMI_INTEGER
        return LinearProgram(
            row_names, names, row[kept], column[kept], value[kept], *self._row_bounds(), cost.astype(float),
            *self._column_bounds(names), kind, self._constant(), "max" if self.sense == "max" else "min",
        )  # fmt: skip
