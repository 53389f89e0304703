"""What netpivot's source files were when the package was imported.

Compiled code is stored under a digest of its source, which is read only when it is first needed. If an upgrade has
replaced the files by then, they no longer describe the functions in memory.
"""

import os
from collections.abc import Iterator
from importlib.util import find_spec

_PACKAGES = ("netpivot.engine", "netpivot.instances", "netpivot.kernels")
_stamps: dict[str, tuple[int, ...]] = {}


class Replaced(OSError):
    """A source file has changed under this process."""


def _stamp(status: os.stat_result) -> tuple[int, ...]:
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _files(folder: str) -> Iterator[str]:
    with os.scandir(folder) as entries:
        for entry in entries:
            if entry.name.endswith(".py"):
                yield entry.path
            elif entry.name != "__pycache__" and entry.is_dir():
                yield from _files(entry.path)


def remember() -> None:
    """Called as netpivot is imported, before any module that holds or feeds compiled code."""
    for spec in filter(None, map(find_spec, _PACKAGES)):
        for folder in filter(os.path.isdir, spec.submodule_search_locations or ()):
            _stamps.update({os.path.abspath(path): _stamp(os.stat(path)) for path in _files(folder)})


def read(path: str) -> bytes:
    """The file's content, if it is still what it was."""
    with open(path, "rb") as file:
        content = file.read()
    if _stamps.get(os.path.abspath(path), now := _stamp(os.stat(path))) != now:
        raise Replaced(path)
    return content
