"""XML, read without entities or anything from outside the file."""

from collections.abc import Callable, Iterable
from typing import Any
from xml.parsers import expat

from netpivot.instances.errors import InputError

Start = Callable[[str, dict[str, str], int], None]  # an element's name without its prefix, its attributes, its line
End = Callable[[str, str], None]  # its name, and the text before its closing tag


def walk_xml(pieces: Iterable[bytes | str], on_start: Start, on_end: End | None = None) -> None:
    parser, text = expat.ParserCreate(), list[str]()

    def start(name: str, attributes: dict[str, str]) -> None:
        text.clear()
        on_start(name.rpartition(":")[2], attributes, parser.CurrentLineNumber)

    def end(name: str) -> None:
        if on_end is not None:
            on_end(name.rpartition(":")[2], "".join(text))
        text.clear()

    def refuse(*_: Any) -> None:  # entities can be declared nowhere else
        raise InputError(f"line {parser.CurrentLineNumber}: XML with a DOCTYPE, and so with entities, is not read")

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text.append
    parser.StartDoctypeDeclHandler = refuse
    try:
        for piece in pieces:
            parser.Parse(piece, False)
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        raise InputError(
            f"line {error.lineno}: the XML is damaged or truncated ({expat.ErrorString(error.code)})"
        ) from None
