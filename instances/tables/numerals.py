"""Numbers as people and spreadsheets write them."""

import math
import re
from decimal import Decimal

_UNLIMITED = {"inf", "infinity", "infinite", "unlimited", "\u221e"}
_GROUPING = " \u00a0\u202f\u2009'\u2019"
_FULL_WIDTH = {0xFF00 + code - 0x20: code for code in range(0x21, 0x7F)}
_DECORATION = re.compile(r"[$\u20ac\u00a3\u00a5]\s*|\s*[$\u20ac\u00a3\u00a5]")


def _pattern(point: str, group: str) -> re.Pattern[str]:
    digits = rf"(?P<whole>[1-9]\d{{0,2}}(?P<group>[{group}{_GROUPING}])\d{{3}}((?P=group)\d{{3}})*|\d*)"
    return re.compile(rf"{digits}([{point}](?P<fraction>\d*))?(?P<power>e[+-]?\d{{1,4}})?(?P<percent>\s*%)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def read_numeral(text: str, point: str) -> int | float | None:
    """The value under one decimal mark, or None if the text is not a number under it.

    Thousands may be grouped by the other mark, spaces or apostrophes. A currency sign is dropped, a percentage is
    divided by 100, and parentheses or a closing minus negate, as in accounts.
    """
    text = text.translate(_FULL_WIDTH)
    text = _DECORATION.sub("", text.lower().replace("\u2212", "-").replace("\u2013", "-"), count=1)
    sign = 1
    if text.startswith("(") and text.endswith(")"):
        text, sign = text[1:-1], -1
    elif text.startswith(("-", "+")):
        text, sign = text[1:], -1 if text[0] == "-" else 1
    elif text.endswith("-"):
        text, sign = text[:-1], -1
    if text in _UNLIMITED:
        return sign * math.inf
    match = _PATTERNS[point].fullmatch(text) if len(text) < 400 else None
    if match is None or not (match["whole"] or match["fraction"]):
        return None
    whole = match["whole"].replace(match["group"], "") if match["group"] else match["whole"]
    if match["fraction"] is None and not match["power"] and not match["percent"]:
        return sign * int(whole)
    value = Decimal(f"{whole}.{match['fraction'] or 0}{match['power'] or ''}")
    return sign * float(value / 100 if match["percent"] else value)


def is_numeral(text: str) -> bool:
    """Under either decimal mark."""
    return any(read_numeral(text, point) is not None for point in ".,")


def is_stand_in(text: str) -> bool:
    """Whether a large number is like 1e30 or the largest integer, as opposed to digits that a float would drop."""
    return (
        text == str(2**63 - 1)
        or re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)[eE][+-]?\d{1,4}", text.strip(), re.ASCII) is not None
    )
