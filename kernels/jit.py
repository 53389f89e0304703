"""How netpivot compiles with numba, and where it keeps the machine code.

Numba's own cache misses a change to a callee in another file, raises when no folder is writable, and can pair an index
with the wrong code when several processes fill it at once. So netpivot keeps its own.

Compiled code allocates nothing and counts no references: callers hand in every array, scratch space included.
"""

import contextlib
import functools
import hashlib
import logging
import os
import pickle
import platform
import re
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, compiler, serialize
from numba.core.caching import NullCache
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

# Casts for compiled code. An unsigned index needs no test for being negative, and arithmetic on one needs a sign.
unsigned: Callable[[Any], int] = np.uint32  # type: ignore[assignment]
signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]

_thread = threading.local()
_HERE = Path(__file__).parent
_OUR_IMPORT = re.compile(rb"^from netpivot\.([\w.]+) import", re.MULTILINE)


def entry(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and its code is kept on disk."""
    dispatcher = numba.njit(nogil=True, **OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = cache = _DiskCache(function)
        dispatcher.compile = functools.partial(_compile_in_turn, dispatcher.compile, cache.name)
    return dispatcher


def step(function: Function) -> Function:
    """Compile a function that only compiled code may call. It is inlined, and has no Python wrapper to build."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **OPTIONS)(function)


def seconds_compiling() -> float:
    """The time that this thread has spent compiling and loading code, which is no part of any solve."""
    return getattr(_thread, "seconds", 0.0)


def _compile_in_turn(compile_signature: Callable[[Any], Any], name: str, signature: Any) -> Any:
    """One process compiles a function, while the others that need it wait and then load the result."""
    started = time.perf_counter() - seconds_compiling()  # a callee may be compiled meanwhile, and must count once
    with contextlib.ExitStack() as stack:
        for folder in cache_folders():
            with contextlib.suppress(OSError, ImportError):
                import fcntl

                folder.mkdir(parents=True, exist_ok=True)
                fcntl.flock(stack.enter_context(open(folder / f"{name}.lock", "a")), fcntl.LOCK_EX)
                break
        code = compile_signature(signature)
    _thread.seconds = time.perf_counter() - started
    return code


def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Start loading `array[index]` into the cache. An index out of range is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], index, numba.intp)
        word = cgutils.int32_t
        hint = builder.module.declare_intrinsic(
            "llvm.prefetch", [cgutils.voidptr_t], ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[word] * 3])
        )
        address = builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t)
        builder.call(hint, [address, word(0), word(3), word(1)])  # to read, into every level, as data

    return numba.void(array, index), generate


prefetch: Callable[[Any, Any], None] = intrinsic(_prefetch)


def _word_at(typing_context: Any, text: Any, index: Any) -> Any:
    """The eight bytes from `text[index]` on, as one number. All of them must lie within `text`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(text)(context, builder, arguments[0]).data
        address = builder.gep(data, [context.cast(builder, arguments[1], index, numba.intp)])
        return builder.load(builder.bitcast(address, ir.IntType(64).as_pointer()), align=1)

    return numba.uint64(text, index), generate


word_at: Callable[[Any, Any], Any] = intrinsic(_word_at)


def _bit_counter(instruction: str) -> Callable[[Any], int]:
    def typed(typing_context: Any, word: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(arguments[0], cgutils.false_bit)

        return numba.int64(numba.int64), generate

    return intrinsic(typed)


trailing_zeros, leading_zeros = _bit_counter("cttz"), _bit_counter("ctlz")


def _ticks(typing_context: Any) -> Any:
    """The processor's cycle counter, or 0 where user code may not be allowed to read it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        if platform.machine().lower() not in ("x86_64", "amd64"):
            return word(0)
        return builder.call(
            builder.module.declare_intrinsic("llvm.readcyclecounter", (), ir.FunctionType(word, [])), []
        )

    return numba.int64(), generate


ticks: Callable[[], int] = intrinsic(_ticks)


def cache_folders() -> list[Path]:
    """Where compiled code is looked for. It is written to the first folder that allows it."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen) / "netpivot"]
    user = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    return [_HERE / "__pycache__", *([Path(user) / "netpivot"] if os.path.isabs(user) else [])]


@functools.cache
def _source(module: str) -> bytes:
    return Path(str(sys.modules[module].__file__)).read_bytes()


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


@functools.cache
def _announce() -> None:
    logging.getLogger("netpivot").warning("netpivot: compiling for this machine; later runs reuse the result")


class _DiskCache(NullCache):
    """One file for each compiled signature, named after all that shaped it and written atomically."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module = function.__module__
        self.name = f"{self._module}.{function.__name__}"

    def _stem(self, signature: Any, context: Any) -> str:
        machine = (context.codegen().magic_tuple(), numba.__version__, sys.hexversion, numba.config.BOUNDSCHECK)
        return f"{self.name}-{_digest(repr((signature, machine)).encode())}"

    def _file_name(self, stem: str) -> str:
        return f"{stem}-{_source_digest(self._module)}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        name = self._file_name(self._stem(signature, context))
        for folder in cache_folders():
            with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
                return compiler.CompileResult._rebuild(context, *pickle.loads((folder / name).read_bytes()))
        _announce()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        stem = self._stem(signature, compiled.target_context)
        content = serialize.dumps(compiled._reduce())
        for folder in cache_folders():
            with contextlib.suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                target, partial = folder / self._file_name(stem), folder / f"{stem}.{os.urandom(6).hex()}.partial"
                partial.write_bytes(content)
                partial.replace(target)
                for stale in set(folder.glob(f"{stem}-*.nbc")) - {target}:
                    stale.unlink(missing_ok=True)
                return
