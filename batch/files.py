"""Instances that are files or generator names, with the options for reading them."""

import contextlib
import hashlib
import os
import re
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from netpivot.batch.sources import InMemory, Loader, digest
from netpivot.instances.design_problem import DesignProblem
from netpivot.instances.errors import InputError, require_choice
from netpivot.instances.files import DIMACS, detect, read
from netpivot.instances.formats.link_table import ROLES as DESIGN_ROLES
from netpivot.instances.formats.link_table import holds_sndlib, read_design
from netpivot.instances.formats.side_table import is_text
from netpivot.instances.formats.storage import extension, text_chunks
from netpivot.instances.formats.tntp import siblings
from netpivot.instances.generators import names
from netpivot.instances.network import Network
from netpivot.instances.tables.sources import companion_paths, companion_table, is_path

_ROLES = ("nodes", "requirements", "constraints", "trips", "products")
_READING = ("nodes", "side", "columns", "decimal", "origin", "sense", "relax", "trips")
_TABLES = ("nodes", "trips")  # the options that name a file
_PURE_DIMACS = (".min", ".max", ".asn")
_BYTES_PER_ARC, _PACKED_BYTES_PER_ARC = 25, 5  # to guess a table's size from its file's


@dataclass(frozen=True)
class Generated:
    name: str
    reading: Mapping[str, Any] = field(default_factory=dict)

    def shape(self) -> tuple[int, int]:
        return names.shape(self.name)

    def is_general(self) -> bool:
        return not names.is_pure(self.name) or "side" in self.reading

    def fingerprint(self) -> str:
        tables = [File(path).fingerprint() for path in named_files(self.reading)]
        return digest(self.name, *self.reading.items(), *tables) if self.reading else self.name

    def for_remote_worker(self) -> Loader:
        try:
            return InMemory(self.load()[0]) if named_files(self.reading) else self
        except InputError as error:
            return Unreadable(str(error))

    def load(self) -> tuple[Network, None]:
        return read(self.name, **applicable(self.reading, "name")), None


@dataclass(frozen=True)
class File:
    path: Path
    reading: Mapping[str, Any] = field(default_factory=dict)
    given: str = ""  # the path as it was written

    def _files(self) -> list[Path]:
        beside = [] if extension(self.path) in DIMACS else belongings(self.path)
        return [self.path, *filter(os.path.isfile, beside), *named_files(self.reading)]

    def shape(self) -> tuple[int, int]:
        with contextlib.suppress(InputError, OSError):
            size = self.path.stat().st_size
            if extension(self.path) in DIMACS:
                header = re.search(
                    rb"(?:^|[\r\n])\s*p\s+\w+\s+(\d{1,12})\s+(\d{1,12})", next(text_chunks(self.path), b"")
                )
                return (int(header[1]), int(header[2])) if header else (0, 0)
            arcs = size // (
                _BYTES_PER_ARC if self.path.suffix.lower() in (".csv", ".tsv", ".txt") else _PACKED_BYTES_PER_ARC
            )
            return arcs // 4, arcs
        return 0, 0

    def is_general(self) -> bool:
        return extension(self.path) not in _PURE_DIMACS or "side" in self.reading

    def fingerprint(self) -> str:
        try:
            parts = []
            for path in self._files():
                with open(path, "rb") as file:
                    parts += [path.name, hashlib.file_digest(file, "sha256").hexdigest()]
            return digest(*parts, *(item for item in self.reading.items() if item[0] not in _TABLES))
        except OSError:  # a file that only the workers can see may have changed, so it is never skipped
            return os.urandom(16).hex()

    def for_remote_worker(self) -> Loader:
        reading = _with_paths(self.reading, Path, _PathText)
        try:
            files = {str(path): (str(path.parent), path.name, path.read_bytes()) for path in self._files()}
        except OSError:  # on Windows, a path from the root would have been given a drive
            return Shipped(self.given if self.given.startswith("/") else str(self.path), reading, {})
        return Shipped(str(self.path), reading, files)

    def load(self) -> tuple[Network | DesignProblem, None]:
        return self._read(), None

    def _read(self) -> Network | DesignProblem:
        if not is_design(self.path):
            return read(self.path, **(applicable(self.reading, detect(self.path)) if self.reading else {}))
        if alien := sorted(self.reading.keys() & {"side", "sense"}):
            raise InputError(f"{self.path}: a design problem has no {' and no '.join(alien)} to set")
        columns = {role: name for role, name in self.reading.get("columns", {}).items() if role in DESIGN_ROLES}
        return read_design(self.path, columns=columns, decimal=self.reading.get("decimal"))


class _PathText(str):
    """A path among the reading options, on its way to a worker."""


def _with_paths(reading: Mapping[str, Any], kind: type, convert: Callable[[Any], Any]) -> dict[str, Any]:
    def converted(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(converted, value))
        return convert(value) if isinstance(value, kind) else value

    return {name: converted(value) for name, value in reading.items()}


@dataclass(frozen=True)
class Shipped:
    """A file for a worker that may run another system, on which our kind of Path could not even be unpickled."""

    path: str
    reading: Mapping[str, Any]
    files: dict[str, tuple[str, str, bytes]]  # the folder, the name and the content. Empty to read on the worker

    def load(self) -> tuple[Network | DesignProblem, None]:
        with tempfile.TemporaryDirectory(prefix="netpivot-") as root:
            homes = {folder: Path(root) / f"{index}.d" for index, (folder, _, _) in enumerate(self.files.values())}
            copies = {path: homes[folder] / name for path, (folder, name, _) in self.files.items()}
            for path, copy in copies.items():
                copy.parent.mkdir(exist_ok=True)
                copy.write_bytes(self.files[path][2])

            def here(path: str) -> Path:
                return copies.get(path) or Path(str(path))

            try:
                return File(here(self.path), _with_paths(self.reading, _PathText, here)).load()
            except InputError as error:
                message = str(error)
                for path, copy in copies.items():
                    message = message.replace(str(copy), path)
                raise InputError(message) from None


@dataclass(frozen=True)
class Unreadable:
    cause: str

    def load(self) -> tuple[Network, None]:
        raise InputError(self.cause)


def applicable(reading: Mapping[str, Any], kind: str) -> dict[str, Any]:
    """Inputs may be of mixed kinds, and how one kind is written says nothing of the others.

    The options that change the model are kept, so that an input that cannot take them gets an error.
    """
    idle = {"table": ("origin",), "tntp": ()}.get(kind, ("origin", "columns", "decimal"))
    return {name: value for name, value in reading.items() if name not in idle}


def checked_reading(reading: Any) -> dict[str, Any]:
    if not isinstance(reading, Mapping):
        raise InputError(f"reading must be a dictionary of arguments for read, not {type(reading).__name__}")
    for name in reading:
        require_choice("reading option", name, _READING)
    given = {name: reading[name] for name in _READING if reading.get(name) is not None}
    for name in (name for name in _TABLES if name in given):
        if not is_path(given[name]):
            raise InputError(f"in a batch, {name} must be the path of a file")
        given[name] = Path(given[name]).absolute()
    if "side" in given and not is_text(side := given["side"]):
        side = side if isinstance(side, list | tuple) else [side]
        if not all(map(is_path, side)):
            raise InputError("in a batch, side takes texts such as 'carbon<=73', and paths of files")
        given["side"] = tuple(own if is_text(own) else Path(own).absolute() for own in side)
    return given


def named_files(reading: Mapping[str, Any]) -> list[Path]:
    """The tables of nodes, of trips and of side constraints that the options name."""
    sides = reading["side"] if isinstance(reading.get("side"), tuple) else ()
    return [own for own in (*map(reading.get, _TABLES), *sides) if isinstance(own, Path)]


def belongings(path: Path) -> list[Path]:
    """The files that may be part of the same instance."""
    return [*(beside for role in _ROLES for beside in companion_paths(path, role)), *siblings(path)]


def is_design(path: Path) -> bool:
    with contextlib.suppress(InputError):
        return extension(path) not in DIMACS and (
            holds_sndlib(path) or companion_table(path, "requirements") is not None
        )
    return False
