"""Networks in SNDlib's native format."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from netpivot.instances.errors import InputError, located
from netpivot.instances.formats.backbone import Backbone, Demand, Link
from netpivot.instances.formats.records import parse_number
from netpivot.instances.formats.sndlib_xml import is_xml, read_xml
from netpivot.instances.formats.storage import read_lines, text_chunks
from netpivot.instances.tables.table import composed

_FORMS = {
    "NODES": ("NAME ( LONGITUDE LATITUDE )", r"w(\(ww\)w*)?"),
    "LINKS": ("ID ( A B ) CAPACITY COST ROUTING SETUP ( MODULE_CAPACITY MODULE_COST ... )", r"w\(ww\)wwww\((ww)*\)"),
    "DEMANDS": ("ID ( A B ) UNIT VALUE MAX_PATH_LENGTH", r"w\(ww\)www"),
}


def is_sndlib(path: Path) -> bool:
    start = next(text_chunks(path), b"")
    return is_xml(start) or re.search(rb"\?SNDlib|(^|[\r\n])\s*NODES\s*\(", start, re.IGNORECASE) is not None


def _entries(path: Path) -> Iterator[tuple[int, str, list[str]]]:
    """The line, the section and the tokens of each entry. An entry may share its line with its section's brackets."""
    section, depth, line = "", 0, 0
    for line, text in enumerate(read_lines(path)[0], 1):
        tokens = re.findall(r"[()]|[^\s()]+", composed(text).partition("#")[0].replace("\u2212", "-"))
        if depth == 0:
            if tokens[1:2] != ["("]:
                continue
            section, depth, tokens = tokens[0].upper(), 1, tokens[2:]
        depth += tokens.count("(") - tokens.count(")")
        if depth < 0:
            raise InputError(f"line {line}: it closes more brackets than are open")
        if tokens := tokens[:-1] if depth == 0 else tokens:
            yield line, section, tokens
    if depth:
        raise InputError(f"line {line}: the file ends inside {section}; is it truncated?")


def read_backbone(path: Path) -> Backbone:
    backbone = Backbone()
    if is_xml(next(text_chunks(path), b"")):
        read_xml(path, backbone)
    else:
        for line, section, tokens in _entries(path):
            with located(f"line {line}"):
                _read_entry(backbone, line, section, tokens)
    backbone.check()
    return backbone


def _read_entry(backbone: Backbone, line: int, section: str, tokens: list[str]) -> None:
    words = [token for token in tokens if token not in "()"]
    if section == "ADMISSIBLE_PATHS":
        backbone.has_paths = True
    elif section not in _FORMS:
        backbone.unknown |= {} if section == "META" else {section: None}  # META only describes the file
    elif not re.fullmatch(_FORMS[section][1], "".join(token if token in "()" else "w" for token in tokens)):
        raise InputError(f"an entry of {section} must be '{_FORMS[section][0]}'")
    elif section == "NODES":
        backbone.nodes[words[0]] = (parse_number(words[1]), parse_number(words[2])) if len(words) >= 3 else None
    elif section == "LINKS":
        values = [parse_number(word) for word in words[3:]]
        modules = list(zip(values[4::2], values[5::2], strict=True))
        backbone.links.append(Link(line, words[1], words[2], values[0], values[1], values[2], values[3], modules))
    else:
        hops = math.inf if words[5].upper() == "UNLIMITED" else parse_number(words[5])
        backbone.demands.append(Demand(line, words[1], words[2], parse_number(words[3]), parse_number(words[4]), hops))
