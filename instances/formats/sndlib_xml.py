"""Networks in SNDlib's XML format."""

import contextlib
import math
import re
from collections import defaultdict
from pathlib import Path

from netpivot.instances.errors import InputError, located
from netpivot.instances.formats.backbone import Backbone, Demand, Link
from netpivot.instances.formats.markup import walk_xml
from netpivot.instances.formats.records import parse_number
from netpivot.instances.formats.storage import decode, text_chunks
from netpivot.instances.tables.table import composed

_CHILDREN = {
    "": "network",
    "network": "meta networkStructure demands",
    "networkStructure": "nodes links",
    "nodes": "node",
    "node": "coordinates",
    "coordinates": "x y",
    "links": "link",
    "link": "source target preInstalledModule routingCost setupCost additionalModules",
    "preInstalledModule": "capacity cost",
    "additionalModules": "addModule",
    "addModule": "capacity cost",
    "demands": "demand",
    "demand": "source target routingUnit demandValue maxPathLength admissiblePaths",
    "admissiblePaths": "admissiblePath",
}
_NOT_LOOKED_INTO = ("meta", "admissiblePath")


def is_xml(start: bytes) -> bool:
    return re.search(rb"<([\w.-]+:)?network(Structure|[\s>])|<!DOCTYPE\s+network", start) is not None


class _Element:
    def __init__(self, name: str, identifier: str, line: int) -> None:
        self.name, self.identifier, self.line, self.text = name, identifier, line, ""
        self.children: dict[str, list[_Element]] = defaultdict(list)

    def one(self, name: str, optional: bool = False) -> "_Element":
        """An optional child that is absent comes back empty."""
        if len(found := self.children[name]) > 1 or not (found or optional):
            raise InputError(f"line {self.line}: <{self.name}> needs one <{name}>, but has {len(found)}")
        return found[0] if found else _Element(name, "", self.line)

    def number(self, name: str, default: float | None = None) -> float:
        if default is not None and not self.children[name]:
            return default
        child = self.one(name)
        with located(f"line {child.line}"):
            return default if default == math.inf and child.text.upper() == "UNLIMITED" else parse_number(child.text)


def _text(path: Path) -> str:
    """In the encoding that it declares, unless it has been saved as Unicode since."""
    content = b"".join(text_chunks(path, in_memory=True)).lstrip()
    declared = re.match(rb"<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)", content)
    for encoding in ("utf-8", *([declared[1].decode()] if declared else [])):
        with contextlib.suppress(UnicodeError, LookupError):
            return content.decode(encoding)
    return decode(content)


def read_xml(path: Path, backbone: Backbone) -> None:
    open_elements, skipped = [_Element("", "", 1)], 0

    def start(name: str, attributes: dict[str, str], line: int) -> None:
        nonlocal skipped
        parent = open_elements[-1]
        if skipped or parent.name in _NOT_LOOKED_INTO or name not in _CHILDREN.get(parent.name, "").split():
            backbone.unknown |= {} if skipped or parent.name in _NOT_LOOKED_INTO else {f"<{name}>": None}
            skipped += 1
        else:
            open_elements.append(_Element(name, composed(attributes.get("id", "")).strip(), line))
            parent.children[name].append(open_elements[-1])

    def end(name: str, text: str) -> None:
        nonlocal skipped
        if skipped:
            skipped -= 1
        else:
            open_elements.pop().text = composed(text).strip()

    walk_xml([_text(path)], start, end)
    if not open_elements[0].children["network"]:
        raise InputError("it is XML, but not an SNDlib <network>")
    _fill(backbone, open_elements[0].one("network"))


def _fill(backbone: Backbone, network: _Element) -> None:
    structure = network.one("networkStructure")
    for node in structure.one("nodes").children["node"]:
        place = node.one("coordinates", optional=True)
        backbone.nodes[node.identifier] = (place.number("x"), place.number("y")) if place.children else None
    for link in structure.one("links", optional=True).children["link"]:
        installed, modules = link.one("preInstalledModule", optional=True), link.one("additionalModules", optional=True)
        backbone.links.append(
            Link(
                link.line, link.one("source").text, link.one("target").text,
                installed.number("capacity", 0), installed.number("cost", 0),
                link.number("routingCost", 0), link.number("setupCost", 0),
                [(module.number("capacity"), module.number("cost")) for module in modules.children["addModule"]],
            )
        )  # fmt: skip
    for demand in network.one("demands", optional=True).children["demand"]:
        backbone.has_paths |= bool(demand.one("admissiblePaths", optional=True).children["admissiblePath"])
        backbone.demands.append(
            Demand(
                demand.line, demand.one("source").text, demand.one("target").text,
                demand.number("routingUnit", 1), demand.number("demandValue"), demand.number("maxPathLength", math.inf),
            )
        )  # fmt: skip
