"""Where a batch's instances come from. Each source knows its size and content cheaply, and loads on a worker."""

import contextlib
import glob
import hashlib
import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from netpivot.engine.solution import Solution
from netpivot.instances.arrays import compact
from netpivot.instances.design_problem import DesignProblem
from netpivot.instances.errors import InputError, require_choice
from netpivot.instances.facts import coarse_types
from netpivot.instances.files import DIMACS, READABLE, detect, is_generator_name, read
from netpivot.instances.formats.link_table import ROLES as DESIGN_ROLES
from netpivot.instances.formats.link_table import holds_sndlib, read_design
from netpivot.instances.formats.side_table import is_text
from netpivot.instances.formats.storage import extension, text_chunks
from netpivot.instances.formats.tntp import siblings
from netpivot.instances.generators import names
from netpivot.instances.network import ARC_FIELDS, NODE_FIELDS, Network
from netpivot.instances.side import SideConstraint, rows_of
from netpivot.instances.tables.sources import companion_paths, companion_table, is_path

_ROLES = ("nodes", "requirements", "constraints")
_READING = ("nodes", "side", "columns", "decimal", "origin", "sense", "relax")
_BYTES_PER_ARC, _PACKED_BYTES_PER_ARC = 25, 5  # to guess a table's size from its file's


class Source(Protocol):
    def shape(self) -> tuple[int, int]:
        """Nodes and arcs, or a guess."""

    def fingerprint(self) -> str:
        """Changes when the content does."""

    def for_remote_worker(self) -> "Source":
        """The same instance, for a worker that does not see our files."""

    def load(self) -> tuple[Network | DesignProblem, Solution | None]:
        """The problem, and a warm start for it if there is one."""


@dataclass(frozen=True)
class Generated:
    name: str
    reading: Mapping[str, Any] = field(default_factory=dict)

    def shape(self) -> tuple[int, int]:
        return names.shape(self.name)

    def fingerprint(self) -> str:
        tables = [File(path).fingerprint() for path in _named_files(self.reading)]
        return digest(self.name, *self.reading.items(), *tables) if self.reading else self.name

    def for_remote_worker(self) -> Source:
        with contextlib.suppress(InputError):  # which the worker then reports
            return InMemory(self.load()[0]) if _named_files(self.reading) else self
        return self

    def load(self) -> tuple[Network, None]:
        return read(self.name, **applicable(self.reading, "name")), None


@dataclass(frozen=True)
class InMemory:
    problem: Network | DesignProblem

    def shape(self) -> tuple[int, int]:
        problem = self.problem
        if isinstance(problem, Network):
            return problem.num_nodes, problem.num_arcs
        return len(problem.nodes), len(problem.existing) * len(problem.nodes)  # a flow on every link for every node

    def fingerprint(self) -> str:
        problem = self.problem
        if isinstance(problem, DesignProblem):
            return digest(*problem._links, *problem._requirements, problem.existing)
        side: tuple[Any, ...] = ()
        if isinstance(problem.side, SideConstraint):
            side = problem.side.weights, problem.side.sense, problem.side.bound
        elif problem.side is not None:
            side = *rows_of(problem.side), problem.side.names
        return digest(
            *(getattr(problem, name) for name in (*ARC_FIELDS, *NODE_FIELDS)),
            problem.sense,
            *side,
            *coarse_types(problem).items(),
        )

    def for_remote_worker(self) -> Source:
        return self

    def load(self) -> tuple[Network | DesignProblem, None]:
        return self.problem, None


@dataclass(frozen=True)
class File:
    path: Path
    reading: Mapping[str, Any] = field(default_factory=dict)
    contents: dict[Path, bytes] | None = None  # once shipped

    def _files(self) -> list[Path]:
        beside = [] if extension(self.path) in DIMACS else _belongings(self.path)
        return [self.path, *filter(os.path.isfile, beside), *_named_files(self.reading)]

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

    def fingerprint(self) -> str:
        try:
            parts = []
            for path in self._files():
                with open(path, "rb") as file:
                    parts += [path.name, hashlib.file_digest(file, "sha256").hexdigest()]
            return digest(*parts, *(item for item in self.reading.items() if item[0] != "nodes"))
        except OSError:  # a file that only the workers can see may have changed, so it is never skipped
            return os.urandom(16).hex()

    def for_remote_worker(self) -> Source:
        try:
            return replace(self, contents={path: path.read_bytes() for path in self._files()})
        except OSError:
            return self

    def load(self) -> tuple[Network | DesignProblem, None]:
        if self.contents is None:
            return self._read(), None
        with tempfile.TemporaryDirectory(prefix="netpivot-") as folder:
            homes = {path.parent: Path(folder) / str(index) for index, path in enumerate(self.contents)}
            copies = {path: homes[path.parent] / path.name for path in self.contents}
            for path, copy in copies.items():
                copy.parent.mkdir(exist_ok=True)
                copy.write_bytes(self.contents[path])
            reading: dict[str, Any] = {
                name: copies[value] if name == "nodes" else value for name, value in self.reading.items()
            }
            if isinstance(reading.get("side"), tuple):
                reading["side"] = tuple(copies.get(own, own) for own in reading["side"])
            try:
                return File(copies[self.path], reading).load()
            except InputError as error:
                message = str(error)
                for real, home in homes.items():
                    message = message.replace(str(home), str(real))
                raise InputError(message) from None

    def _read(self) -> Network | DesignProblem:
        if not _is_design(self.path):
            return read(self.path, **(applicable(self.reading, detect(self.path)) if self.reading else {}))
        if alien := sorted(self.reading.keys() & {"side", "sense"}):
            raise InputError(f"{self.path}: a design problem has no {' and no '.join(alien)} to set")
        columns = {role: name for role, name in self.reading.get("columns", {}).items() if role in DESIGN_ROLES}
        return read_design(self.path, columns=columns, decimal=self.reading.get("decimal"))


def applicable(reading: Mapping[str, Any], kind: str) -> dict[str, Any]:
    """Inputs may be of mixed kinds, and how one kind is written says nothing of the others.

    The options that change the model are kept, so that an input that cannot take them gets an error.
    """
    idle = {"table": ("origin",), "tntp": ()}.get(kind, ("origin", "columns", "decimal"))
    return {name: value for name, value in reading.items() if name not in idle}


def _checked(reading: Any) -> dict[str, Any]:
    if not isinstance(reading, Mapping):
        raise InputError(f"reading must be a dictionary of arguments for read, not {type(reading).__name__}")
    for name in reading:
        require_choice("reading option", name, _READING)
    given = {name: reading[name] for name in _READING if reading.get(name) is not None}
    if "nodes" in given and not is_path(given["nodes"]):
        raise InputError("in a batch, nodes must be the path of a file")
    if "side" in given and not is_text(side := given["side"]):
        side = side if isinstance(side, list | tuple) else [side]
        if not all(map(is_path, side)):
            raise InputError("in a batch, side takes texts such as 'carbon<=73', and paths of files")
        given["side"] = tuple(own if is_text(own) else Path(own).absolute() for own in side)
    return given | {"nodes": Path(given["nodes"]).absolute()} if "nodes" in given else given


def _named_files(reading: Mapping[str, Any]) -> list[Path]:
    """The tables of nodes and of side constraints that the options name."""
    sides = reading["side"] if isinstance(reading.get("side"), tuple) else ()
    return [own for own in (reading.get("nodes"), *sides) if isinstance(own, Path)]


def _belongings(path: Path) -> list[Path]:
    """The files that may be part of the same instance."""
    return [*(beside for role in _ROLES for beside in companion_paths(path, role)), *siblings(path)]


def _is_design(path: Path) -> bool:
    with contextlib.suppress(InputError):
        return extension(path) not in DIMACS and (
            holds_sndlib(path) or companion_table(path, "requirements") is not None
        )
    return False


def digest(*parts: Any) -> str:
    total = hashlib.sha256()
    for part in parts:
        is_array = isinstance(part, np.ndarray)
        total.update(repr((part.dtype.str, len(part)) if is_array else part).encode())
        total.update(compact(part).tobytes() if is_array else b"")
    return total.hexdigest()[:32]


def labelled_sources(instances: Any, reading: Mapping[str, Any] | None = None) -> Iterator[tuple[str, Source]]:
    """Expand folders, globs and ranges. A mapping's keys are the labels."""
    reading = _checked(reading or {})
    if isinstance(instances, str | os.PathLike | Network | DesignProblem):
        instances = [instances]
    if not isinstance(instances, Iterable):
        raise InputError(
            f"instances must be a list of networks, paths or generator names, not {type(instances).__name__}"
        )
    named = isinstance(instances, Mapping)
    for key, item in instances.items() if isinstance(instances, Mapping) else enumerate(instances):
        if isinstance(item, Network | DesignProblem):
            yield str(key) if named else f"{'network' if isinstance(item, Network) else 'design'}-{key}", InMemory(item)
        elif isinstance(item, str | os.PathLike):
            found = expand(item)
            for label in (label for label in found if Path(label).absolute() not in _named_files(reading)):
                source = (
                    Generated(label, reading) if is_generator_name(label) else File(Path(label).absolute(), reading)
                )
                yield label if not named else str(key) if len(found) == 1 else f"{key}/{label}", source
        else:
            raise InputError(f"instance {key} is a {type(item).__name__}, not a network, a path or a generator name")


def expand(item: Any) -> list[str]:
    """The generator names or the files that one input stands for."""
    if is_generator_name(item):
        return names.expand(item)
    text = os.fspath(item)
    if os.path.isdir(text):
        found = [path for path in _visible_files(Path(text)) if extension(path) in READABLE or _is_design(path)]
    elif not os.path.exists(text) and re.search(r"[*?\[]", text):
        found = [Path(path) for path in sorted(glob.glob(text, recursive=True)) if os.path.isfile(path)]
    else:
        return [text]
    if not found:
        raise InputError(f"{text}: there are no instance files there")
    return without_companions([str(path) for path in found])


def _visible_files(folder: Path) -> Iterator[Path]:
    """At any depth, but not inside a batch's output folder."""
    for path in sorted(folder.iterdir()):
        if path.is_file() and not path.name.startswith("."):
            yield path
        elif path.is_dir() and not (path.name.startswith(".") or path.is_symlink() or (path / "batch.json").exists()):
            yield from _visible_files(path)


def without_companions(inputs: list[str]) -> list[str]:
    """Leave out repeats, and tables that belong to another of the inputs."""
    tables = [
        Path(item)
        for item in inputs
        if not is_generator_name(item) and extension(Path(item)) not in DIMACS and Path(item).name
    ]
    owned = {path for table in tables for path in _belongings(table)}
    return [item for item in dict.fromkeys(inputs) if not owned or Path(item) not in owned]
