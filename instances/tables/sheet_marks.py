"""What a sheet says about its cells beyond their values, which openpyxl's streaming reader passes over."""

import posixpath
import zipfile
from pathlib import Path

from netpivot.instances.formats.markup import End, Start, walk_xml
from netpivot.instances.formats.storage import CHUNK

Cell = tuple[int, int]  # its row and its column, from 1
_TRUE = ("1", "true")


class SheetMarks:
    def __init__(self, path: Path, sheet: str) -> None:
        self.uncalculated: dict[Cell, str] = {}  # with the formula
        self.merged: list[tuple[int, int, int, int]] = []  # left, top, right, bottom
        self.hidden_rows: set[int] = set()
        self.hidden_columns: list[range] = []
        self._row = self._column = 0
        self._kind = self._value = ""
        self._formula: str | None = None
        self._zeros: dict[Cell, str] | None = {}  # the formulas, for as long as all of them give 0
        with zipfile.ZipFile(path) as archive:
            part, is_stale = _locate(archive, sheet)
            _walk(archive, part, self._start, self._end)
        if is_stale:  # programs that cannot calculate store 0 for every formula, and ask for a recalculation
            self.uncalculated |= self._zeros or {}

    def _start(self, name: str, attributes: dict[str, str], line: int) -> None:
        from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

        if name == "c":
            self._column = coordinate_to_tuple(attributes["r"])[1] if "r" in attributes else self._column + 1
            self._kind, self._value, self._formula = attributes.get("t", "n"), "", None
        elif name == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
            if attributes.get("hidden") in _TRUE:
                self.hidden_rows.add(self._row)
        elif name == "col" and attributes.get("hidden") in _TRUE:
            self.hidden_columns.append(range(int(attributes["min"]), int(attributes["max"]) + 1))
        elif name == "mergeCell" and None not in (bounds := range_boundaries(attributes["ref"])):
            self.merged.append(bounds)

    def _end(self, name: str, text: str) -> None:
        if name == "f":
            self._formula = f"={text}"
        elif name == "v":
            self._value = text
        elif name == "c" and self._formula is not None:
            if not self._value and self._kind not in ("str", "inlineStr"):  # as text, nothing is a value
                self.uncalculated[self._row, self._column] = self._formula
            elif self._value != "0":
                self._zeros = None
            elif self._zeros is not None:
                self._zeros[self._row, self._column] = self._formula


def _walk(archive: zipfile.ZipFile, part: str, on_start: Start, on_end: End | None = None) -> None:
    with archive.open(part) as file:
        walk_xml(iter(lambda: file.read(CHUNK), b""), on_start, on_end)


def _elements(archive: zipfile.ZipFile, part: str, wanted: str) -> list[dict[str, str]]:
    found: list[dict[str, str]] = []
    _walk(archive, part, lambda name, attributes, _: found.append(attributes) if name == wanted else None)
    return [{key.rpartition(":")[2]: value for key, value in attributes.items()} for attributes in found]


def _locate(archive: zipfile.ZipFile, sheet: str) -> tuple[str, bool]:
    """The archive's member that holds a sheet, and whether the workbook asks to be recalculated."""

    def target(folder: str, name: str, key: str, ending: str) -> str:
        links = _elements(archive, posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship")
        link = next(link for link in links if f"/{link[key]}".endswith(f"/{ending}"))
        return posixpath.normpath(posixpath.join("/", folder, link["Target"])).lstrip("/")

    book = target("", "", "Type", "officeDocument")
    link = next(entry["id"] for entry in _elements(archive, book, "sheet") if entry["name"] == sheet)
    is_stale = any(entry.get("fullCalcOnLoad") in _TRUE for entry in _elements(archive, book, "calcPr"))
    return target(*posixpath.split(book), "Id", link), is_stale
