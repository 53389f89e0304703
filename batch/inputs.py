"""From what a user lists as a batch's instances to a labelled source for each."""

import glob
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from netpivot.batch.files import File, Generated, belongings, checked_reading, is_design, named_files
from netpivot.batch.sources import InMemory, Source, transport_source
from netpivot.instances.commodities.network import MultiCommodity
from netpivot.instances.design_problem import DesignProblem
from netpivot.instances.errors import InputError, located
from netpivot.instances.files import DIMACS, READABLE, is_generator_name
from netpivot.instances.formats.storage import extension
from netpivot.instances.generators import names
from netpivot.instances.network import Network


def labelled_sources(instances: Any, reading: Mapping[str, Any] | None = None) -> Iterator[tuple[str, Source]]:
    """Expand folders, globs and ranges. A mapping's keys are the labels."""
    reading = checked_reading(reading or {})
    if isinstance(instances, str | os.PathLike | Network | MultiCommodity | DesignProblem):
        instances = [instances]
    if not isinstance(instances, Iterable):
        raise InputError(
            f"instances must be a list of networks, paths or generator names, not {type(instances).__name__}"
        )
    named = isinstance(instances, Mapping)
    for key, item in instances.items() if isinstance(instances, Mapping) else enumerate(instances):
        if isinstance(item, Network | MultiCommodity | DesignProblem):
            yield (
                str(key) if named else f"{'design' if isinstance(item, DesignProblem) else 'network'}-{key}",
                InMemory(item),
            )
        elif isinstance(item, Mapping) or (isinstance(item, tuple) and len(item) == 3):
            with located(f"instance {key}"):
                source: Source = transport_source(item)
            yield str(key) if named else f"transport-{key}", source
        elif isinstance(item, str | os.PathLike):
            found = expand(item)
            for label in (label for label in found if Path(label).absolute() not in named_files(reading)):
                source = (
                    Generated(label, reading)
                    if is_generator_name(label)
                    else File(Path(label).absolute(), reading, label)
                )
                yield label if not named else str(key) if len(found) == 1 else f"{key}/{label}", source
        else:
            raise InputError(
                f"instance {key} is a {type(item).__name__}, not a network, a path, a generator name or (a, b, cost)"
            )


def expand(item: Any) -> list[str]:
    """The generator names or the files that one input stands for."""
    if is_generator_name(item):
        return names.expand(item)
    text = os.fspath(item)
    if os.path.isdir(text):
        found = [path for path in _visible_files(Path(text)) if extension(path) in READABLE or is_design(path)]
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
    owned = {path for table in tables for path in belongings(table)}
    return [item for item in dict.fromkeys(inputs) if not owned or Path(item) not in owned]
