"""The text of an LP file as a stream of numbers, names and signs, each of which knows its line."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from netpivot.instances.errors import InputError

NUMBER, NAME, SIGN, COMPARISON, COLON, OTHER, END = range(1, 8)
_TOKEN = re.compile(
    r"((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|((?i:semi-continuous|(?:subject\s+to|such\s+that|lazy\s+constraints|user\s+cuts)\b)"
    r"|[^\s\d\x00-\x1f.+\-<>=:*^\[\],;\u2212\u2264\u2265][^\s\x00-\x1f+\-<>=:*^\u2212\u2264\u2265]*)"
    r"|(\+|-(?!>)|\u2212)|([<>]=?|=[<>=]?|[\u2264\u2265])|(:)|(->|\S)"
)
_MEANINGS = {"[": "a quadratic term", "^": "a power", "*": "a product", "->": "an indicator constraint"}


class Token(NamedTuple):
    kind: int
    text: str
    line: int
    column: int
    is_first: bool  # on its line


class Tokens:
    """`next` is the one to be taken, and `after` the one that follows. At the end of the text, both are of kind END."""

    def __init__(self, lines: Iterable[str]) -> None:
        self._stream = (
            Token(found.lastindex or OTHER, found[0], number, found.start(), not place)
            for number, line in enumerate(lines, 1)
            for place, found in enumerate(_TOKEN.finditer(line.partition("\\")[0]))
        )
        self.last = self.next = self.after = Token(END, "", 0, 0, True)
        self.take()
        self.take()

    def take(self) -> Token:
        self.last, self.next = self.next, self.after
        self.after = next(self._stream, None) or self.next._replace(kind=END, text="", is_first=True)
        return self.last

    def sign(self) -> float:
        """Of any signs that come next."""
        factor = 1.0
        while self.next.kind == SIGN:
            factor *= 1.0 if self.take().text == "+" else -1.0
        return factor

    def has_value(self) -> bool:
        return self.next.kind == NUMBER or self.next.text.lower() in ("inf", "infinity")

    def value(self, what: str) -> float:
        """A signed number, or infinity."""
        sign = self.sign()
        if not self.has_value():
            raise self.unexpected(what)
        return sign * float(self.take().text)

    def comparison(self) -> int:
        """-1 for at most, 0 for equal, and 1 for at least. A strict one means the same as the other."""
        if self.next.kind != COMPARISON:
            raise self.unexpected("<=, >= or =")
        text = self.take().text
        return (">" in text or text == "\u2265") - ("<" in text or text == "\u2264")

    def unexpected(self, wanted: str) -> InputError:
        token = self.next
        if token.kind == END:
            return fault(self.last, f"the file ends where {wanted} should come, so it may be truncated")
        if token.text in _MEANINGS:
            return fault(token, f"{token.text!r} makes {_MEANINGS[token.text]}, and only linear programs can be solved")
        if token.text == ";":
            return fault(token, "';' ends a line in lp_solve's format, which is not the LP format of CPLEX; export MPS")
        after = f" after {self.last.text[:40]!r}" * (self.last.kind != END)
        return fault(token, f"expected {wanted}{after}, not {token.text[:40]!r}")


def fault(token: Token, cause: str) -> InputError:
    return InputError(f"line {token.line}: {cause}")
