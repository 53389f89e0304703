"""How netpivot compiles with numba.

Compiled code allocates nothing and counts no references: callers hand in every array, scratch space included.
Each use of numba's private parts is optional. Where they have changed, compiling is slower or is repeated.
"""

import collections
import contextlib
import functools
import gc
import importlib
import platform
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from netpivot.kernels.code_cache import DiskCache
from netpivot.kernels.interpreter import interpret, twins

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts for compiled code. An unsigned index needs no test for being negative, and arithmetic on one needs a sign.
unsigned: Callable[[Any], int] = np.uint32  # type: ignore[assignment]
wide: Callable[[Any], int] = np.uint64  # type: ignore[assignment]
signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]


class _PerThread(threading.local):
    seconds = 0.0  # spent compiling
    interprets_until = 0.0
    interpreted: Any  # a Counter of seconds, by cache


INTERPRETED_SECONDS = 8.0  # after which a solve compiles after all
SLOW_SECONDS = 1.0  # of interpreting, after which the next process compiles
SHORTCUT_VERSIONS = ("0.68.",)  # of numba: those that the tests have passed with
_thread, _switch = _PerThread(), threading.Lock()
_enablers = {"count": 0, "was_disabled": 0}


def _known(**options: Any) -> dict[str, Any]:
    known = getattr(getattr(numba.core, "cpu", None), "CPUTargetOptions", None)
    return {name: value for name, value in options.items() if hasattr(known, name)}


def _load_shortcuts() -> Any:
    with contextlib.suppress(Exception):
        if numba.__version__.startswith(SHORTCUT_VERSIONS):
            return importlib.import_module("netpivot.kernels.shortcuts")
    return None


OPTIONS = {"error_model": "numpy"} | _known(_nrt=False, no_cfunc_wrapper=True)
INLINED = OPTIONS | _known(forceinline=True, no_cpython_wrapper=True)
_shortcuts = _load_shortcuts()
_compiler_lock = getattr(getattr(numba.core, "compiler_lock", None), "global_compiler_lock", threading.RLock())


@contextlib.contextmanager
def _enabled() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is for debugging the user's own code. Ours is compiled all the same."""
    with _switch:
        if numba.config.DISABLE_JIT:
            _enablers["was_disabled"], numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, 0
        _enablers["count"] += 1
    try:
        yield
    finally:
        with _switch:  # the last thread to leave puts it back
            _enablers["count"] -= 1
            if not _enablers["count"] and _enablers["was_disabled"]:
                numba.config.DISABLE_JIT, _enablers["was_disabled"] = _enablers["was_disabled"], 0


def entry(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and its code is kept on disk."""
    quickly = {"pipeline_class": _shortcuts.EntryCompiler} if _shortcuts else {}
    with _enabled():
        dispatcher = numba.njit(nogil=True, **quickly, **OPTIONS)(function)
    dispatcher._cache = cache = DiskCache(function, bool(_shortcuts))
    dispatcher.compile = functools.partial(_compile_in_turn, dispatcher.compile, cache)
    if _shortcuts:
        _shortcuts.ignore_constants(dispatcher)
        dispatcher._compile_for_args = functools.partial(_code_for, dispatcher, dispatcher._compile_for_args)
    return dispatcher


def step(function: Function) -> Function:
    """Compile a function that only compiled code may call. It is inlined, and has no Python wrapper to build."""
    quickly = {"pipeline_class": _shortcuts.StepCompiler} if _shortcuts else {}
    with _enabled():
        dispatcher = numba.njit(**quickly, **INLINED)(function)
    if _shortcuts:
        _shortcuts.ignore_constants(dispatcher)
    return dispatcher


def seconds_compiling() -> float:
    """The time that this thread has spent compiling and loading code, which is no part of any solve."""
    return _thread.seconds


def wait_for_compiler() -> None:
    """While another thread compiles. The wait counts as this thread's compiling."""
    started = time.perf_counter() - seconds_compiling()
    with _compiler_lock:
        _thread.seconds = time.perf_counter() - started


def _compile_in_turn(compile_signature: Callable[[Any], Any], cache: DiskCache, signature: Any) -> Any:
    started = time.perf_counter() - seconds_compiling()  # a callee may be compiled meanwhile, and must count once
    # Numba's lock comes before any file's. It holds that lock while it compiles a callee, which then needs its file.
    with _compiler_lock, cache.turn(), _enabled(), _without_collecting():
        code = compile_signature(signature)
    _thread.seconds = time.perf_counter() - started
    return code


@contextlib.contextmanager
def _without_collecting() -> Iterator[None]:
    """The compiler makes millions of objects, and next to no garbage."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            if not gc.get_freeze_count():  # this makes them all old, or each younger generation would go through them
                gc.freeze()
                gc.unfreeze()
            gc.enable()


@contextlib.contextmanager
def interpreting(seconds: float) -> Iterator[None]:
    """For so long, what this thread calls is run as Python, unless its machine code is at hand.

    Where that proves slow it is not done again, or a command that is run many times would be slow every time.
    """
    _thread.interprets_until, _thread.interpreted = time.perf_counter() + seconds, collections.Counter()
    try:
        yield
    finally:
        _thread.interprets_until = 0.0
        if _thread.interpreted.total() > SLOW_SECONDS:
            for cache in _thread.interpreted:
                cache.mark_as_wanted()


def _code_for(dispatcher: Any, compile_for: Callable[..., Any], *arguments: Any) -> Any:
    """Numba asks for this when it has no code in memory for the arguments, and calls what it gets."""
    cache = dispatcher._cache
    if time.perf_counter() < _thread.interprets_until and not (
        cache.has(tuple(map(numba.typeof, arguments)), dispatcher.targetctx) or cache.is_wanted()
    ):
        return functools.partial(_interpreted, dispatcher, compile_for)
    return compile_for(*arguments)


def _interpreted(dispatcher: Any, compile_for: Callable[..., Any], *arguments: Any) -> Any:
    started = time.perf_counter() - seconds_compiling()
    result = interpret(dispatcher.py_func, functools.partial(_compiled, dispatcher, compile_for), *arguments)
    _thread.interpreted[dispatcher._cache] += time.perf_counter() - seconds_compiling() - started
    return result


def _compiled(dispatcher: Any, compile_for: Callable[..., Any], *arguments: Any) -> Any:
    compile_for(*arguments)
    return dispatcher(*arguments)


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
twins.update({prefetch: lambda array, index: None, ticks: lambda: 0})
twins[trailing_zeros] = lambda word: (word & -word).bit_length() - 1
twins[leading_zeros] = lambda word: 64 - (word % 2**64).bit_length()


@step
def lap(laps: Any, slot: int) -> None:
    """Charge the time since the last lap, which is kept in the last place, to a step."""
    now = ticks()
    laps[slot] += now - laps[-1]
    laps[-1] = now
