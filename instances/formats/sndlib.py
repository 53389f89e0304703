"""Networks in SNDlib's native format."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from netpivot.instances.design_problem import DesignProblem
from netpivot.instances.errors import InputError, on_lines
from netpivot.instances.formats.records import parse_number
from netpivot.instances.formats.storage import read_lines, text_chunks

_FORMS = {
    "NODES": ("NAME ( LONGITUDE LATITUDE )", r"w(\(ww\)w*)?"),
    "LINKS": ("ID ( A B ) CAPACITY COST ROUTING SETUP ( MODULE_CAPACITY MODULE_COST ... )", r"w\(ww\)wwww\((ww)*\)"),
    "DEMANDS": ("ID ( A B ) UNIT VALUE MAX_PATH_LENGTH", r"w\(ww\)www"),
}


class Link(NamedTuple):
    line: int
    one: str
    other: str
    installed: float
    modules: list[tuple[float, float]]  # capacity and cost


class Backbone(NamedTuple):
    coordinates: dict[str, tuple[float, float]]
    links: list[Link]
    demands: list[tuple[int, str, str, float]]  # each with its line


def is_sndlib(path: Path) -> bool:
    return re.search(rb"\?SNDlib|(^|[\r\n])\s*NODES\s*\(", next(text_chunks(path), b""), re.IGNORECASE) is not None


def _entries(path: Path) -> Iterator[tuple[int, str, list[str]]]:
    """The line, the section and the words of each entry in the sections that matter."""
    section, depth, line = "", 0, 0
    for line, text in enumerate(read_lines(path)[0], 1):
        tokens = re.findall(r"[()]|[^\s()]+", text.partition("#")[0].replace("\u2212", "-"))
        if depth == 0:
            if tokens[1:2] == ["("]:
                section, depth = tokens[0].upper(), tokens.count("(") - tokens.count(")")
        elif section not in _FORMS or tokens in ([], [")"]):
            depth += tokens.count("(") - tokens.count(")")
        elif re.fullmatch(_FORMS[section][1], "".join(token if token in "()" else "w" for token in tokens)):
            yield line, section, [token for token in tokens if token not in "()"]
        else:
            raise InputError(f"line {line}: an entry of {section} must be '{_FORMS[section][0]}'")
    if depth:
        raise InputError(f"line {line}: the file ends inside {section}; is it truncated?")


def read_backbone(path: Path) -> Backbone:
    backbone, nodes = Backbone({}, [], []), set()
    for line, section, words in _entries(path):
        try:
            if section == "NODES":
                nodes.add(words[0])
                if len(words) >= 3:
                    backbone.coordinates[words[0]] = parse_number(words[1]), parse_number(words[2])
            elif unknown := [name for name in words[1:3] if name not in nodes]:
                raise InputError(f"node {unknown[0]!r} is not among the NODES")
            elif section == "LINKS":
                values = [parse_number(word) for word in words[3:]]
                backbone.links.append(
                    Link(line, words[1], words[2], values[0], list(zip(values[4::2], values[5::2], strict=True)))
                )
            else:
                backbone.demands.append((line, words[1], words[2], parse_number(words[4])))
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None
    if not backbone.links:
        raise InputError("it has no LINKS")
    return backbone


def design_problem(backbone: Backbone) -> DesignProblem:
    """A link's unit cost is that of its best module. Of several demands between two nodes, the largest counts."""
    links, demands = backbone.links, backbone.demands
    if not demands:
        raise InputError("it has no DEMANDS")
    for link in links:
        if not link.modules or not all(capacity > 0 for capacity, _ in link.modules):
            raise InputError(f"line {link.line}: the link needs modules of positive capacity, to give it a unit cost")
    rows = [(link.one, link.other, min(cost / capacity for capacity, cost in link.modules)) for link in links]
    with on_lines(
        link=lambda index: f"line {links[index].line}", requirement=lambda index: f"line {demands[index][0]}"
    ):
        return DesignProblem(
            rows, [demand[1:] for demand in demands], [link.installed for link in links], backbone.coordinates
        )
