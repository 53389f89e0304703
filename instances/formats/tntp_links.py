"""The links of a TNTP file as a table, with its columns named by the file's header."""

import re
from collections import Counter

import numpy as np

from netpivot.instances.errors import InputError
from netpivot.instances.tables.roles import plain_name
from netpivot.instances.tables.table import TEXT, Table

_USUAL = ["from", "to", "capacity", "length", "free_flow_time", "b", "power", "speed", "toll", "link_type"]
_LEAST_FIELDS = 5
_SPELLINGS = {
    "from": "init(_node)?|from(_node)?|tail(_node)?|start(_node)?",
    "to": "term(_node)?|to(_node)?|head(_node)?|end(_node)?",
    "capacity": "cap(acity)?",
    "free_flow_time": "free_?flow(_?time)?|f*_?time|fft+",
    "speed": "speed(_limit)?",
    "link_type": "(link_)?type",
}
_PHRASES = re.compile(r"(?i)(init|term|from|to) node|free flow( time)?|speed limit|critical speed|link type")


def link_table(lines: list[tuple[int, str]], headers: list[str]) -> Table:
    """`headers` are the comments above the first link. Without one that fits, the columns are the usual ones."""
    rows, width = _fields([content for _, content in lines], headers)
    names = next((names for names in map(_names, reversed(headers)) if len(names) >= width), _USUAL)
    for (line, _), count in zip(lines, map(len, rows), strict=True):
        if count != width or not _LEAST_FIELDS <= count <= len(names):
            expected = width if count != width else f"{_LEAST_FIELDS} to {len(names)}"
            raise InputError(f"line {line}: a link has {expected} fields, but this has {count}; is the file truncated?")
    cells = np.array([[*row, *[""] * (len(names) - width)] for row in rows], TEXT)
    return Table(list(names), list(cells.T), np.array([line for line, _ in lines]), delimiter="\t")


def _fields(links: list[str], headers: list[str]) -> tuple[list[list[str]], int]:
    """Each link's, and how many a link should have."""
    rows = [link.removesuffix(";").split() for link in links]
    counts, by_tabs = Counter(map(len, rows)), len(_between_tabs(links[0]))
    has_gaps = len(counts) > 1 or (by_tabs not in counts and any(len(_names(own)) == by_tabs for own in headers))
    if not has_gaps:
        return rows, len(rows[0])
    tabbed = list(map(_between_tabs, links))
    is_grid = by_tabs >= max(counts) and all(len(fields) == by_tabs for fields in tabbed)
    width = by_tabs if is_grid else counts.most_common(1)[0][0]
    return [own if len(own) == width != len(row) else row for row, own in zip(rows, tabbed, strict=True)], width


def _between_tabs(content: str) -> list[str]:
    """Only tabs can show that a field is empty."""
    return [field.strip() for field in content.removesuffix(";").rstrip(" ").removesuffix("\t").split("\t")]


def _names(header: str) -> list[str]:
    """Empty unless it names both ends, and each column once."""
    text = re.sub(r"[(\[].*?[)\]]", "", header).strip().removesuffix(";")
    spaced = _PHRASES.sub(lambda phrase: phrase[0].replace(" ", "_"), text).split()
    for words in ([word for word in text.split("\t") if word.strip()], spaced):
        names = [_usual_name(plain_name(word)) for word in words]
        if {"from", "to"} <= set(names) and len(set(names)) == len(names):
            # Every file has the first few of the usual columns, whatever it calls them.
            for place, usual in enumerate(_USUAL[: min(_LEAST_FIELDS, len(names))]):
                names[place] = usual if usual not in names and names[place] not in _USUAL else names[place]
            return names
    return []


def _usual_name(name: str) -> str:
    return next((usual for usual, pattern in _SPELLINGS.items() if re.fullmatch(pattern, name)), name)
