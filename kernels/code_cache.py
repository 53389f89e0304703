"""Where machine code is kept between runs.

Numba's own cache misses a change to a callee in another file, raises when no folder is writable, and can pair an index
with the wrong code when several processes fill it at once. So netpivot keeps its own. It rests on private parts of
numba, and whatever goes wrong with it only means that the code is compiled again.
"""

import contextlib
import functools
import hashlib
import logging
import os
import pickle
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba

from netpivot.kernels.sources import read as read_source

_HERE = Path(__file__).parent
_SEAL_BYTES = 32
_OUR_IMPORT = re.compile(rb"^from netpivot\.([\w.]+) import", re.MULTILINE)


def cache_folders() -> list[Path]:
    """Where compiled code is looked for. It is written to the first folder that allows it."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen) / "netpivot"]
    user = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    return [_HERE / "__pycache__", *([Path(user) / "netpivot"] if os.path.isabs(user) else [])]


def writable_folder() -> Path | None:
    for folder in cache_folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


@functools.cache
def _source(module: str) -> bytes:
    """Raises OSError after an upgrade, and whatever depends on this module is then neither loaded nor stored."""
    return read_source(str(sys.modules[module].__file__))


@functools.cache
def _source_digest(module: str) -> str:
    """A digest of a module and of every module of ours that it imports, however indirectly."""
    found = [module]
    for name in found:
        for match in _OUR_IMPORT.findall(_source(name)):
            if (imported := f"netpivot.{match.decode()}") not in found:
                found.append(imported)
    return _digest(b"".join(map(_source, found)))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _seal(name: str, content: bytes) -> bytes:
    """It opens each file. Machine code is run unchecked, so damage must show before it is loaded."""
    return hashlib.sha256(name.encode() + content).digest()


@functools.cache
def _announce() -> None:
    logging.getLogger("netpivot").warning("netpivot: compiling for this machine; later runs reuse the result")


class DiskCache:
    """One file for each compiled signature, named after all that shaped it and written atomically."""

    cache_path = None

    def __init__(self, function: Callable[..., Any], has_shortcuts: bool) -> None:
        self._module, self._has_shortcuts = function.__module__, has_shortcuts
        self._name = f"{self._module}.{function.__name__}"

    def _stem(self, signature: Any, context: Any) -> str:
        machine = (context.codegen().magic_tuple(), numba.__version__, sys.hexversion, numba.config.BOUNDSCHECK)
        how = self._has_shortcuts and _source_digest("netpivot.kernels.shortcuts")
        return f"{self._name}-{_digest(repr((signature, machine, how)).encode())}"

    def _file_name(self, stem: str) -> str:
        return f"{stem}-{_source_digest(self._module)}.nbc"

    def has(self, signature: Any, context: Any) -> bool:
        with contextlib.suppress(OSError):
            name = self._file_name(self._stem(signature, context))
            return any(os.path.isfile(folder / name) for folder in cache_folders())
        return False

    def mark_as_wanted(self) -> None:
        """Tell later processes that this function is worth compiling, even for a small problem."""
        if folder := writable_folder():
            with contextlib.suppress(OSError):
                (folder / f"{self._name}.wanted").touch()

    def is_wanted(self) -> bool:
        return any(os.path.isfile(folder / f"{self._name}.wanted") for folder in cache_folders())

    @contextlib.contextmanager
    def turn(self) -> Iterator[None]:
        """One process compiles, while others that need the same wait and then load it. On Windows, each does."""
        with contextlib.ExitStack() as stack:
            for folder in cache_folders():
                with contextlib.suppress(OSError, ImportError):
                    import fcntl

                    folder.mkdir(parents=True, exist_ok=True)
                    fcntl.flock(lock := stack.enter_context(open(folder / f"{self._name}.lock", "a")), fcntl.LOCK_EX)
                    stack.callback(fcntl.flock, lock, fcntl.LOCK_UN)  # closing is not enough if a fork has the file too
                    break
            yield

    def load_overload(self, signature: Any, context: Any) -> Any:
        for folder in cache_folders():
            with contextlib.suppress(Exception):
                stored = (folder / (name := self._file_name(self._stem(signature, context)))).read_bytes()
                if stored[:_SEAL_BYTES] == _seal(name, content := stored[_SEAL_BYTES:]):
                    return numba.core.compiler.CompileResult._rebuild(context, *pickle.loads(content))
        _announce()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        for folder in cache_folders():
            with contextlib.suppress(Exception):
                stem = self._stem(signature, compiled.target_context)
                content = numba.core.serialize.dumps(compiled._reduce())
                folder.mkdir(parents=True, exist_ok=True)
                target = folder / self._file_name(stem)
                partial = folder / f"{stem}.{os.urandom(6).hex()}.partial"
                partial.write_bytes(_seal(target.name, content) + content)
                partial.replace(target)
                for stale in set(folder.glob(f"{stem}-*.nbc")) - {target}:
                    stale.unlink(missing_ok=True)
                return

    def __getattr__(self, name: str) -> Any:
        """Whatever else numba may ask of a cache is not done."""
        if name.startswith("_"):
            raise AttributeError(name)
        return lambda *arguments, **named: None
