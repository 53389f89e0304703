"""Compiled functions run as plain Python, so that a first small solve need not wait for the compiler.

Arrays are wrapped to give Python's own numbers, which compute as compiled code does short of overflow. Where Python
objects instead, as to a division by zero, the arrays are put back and the call is compiled after all.
"""

import functools
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

MOST_ENTRIES = 200_000  # in the arrays of one call
twins: dict[Any, Any] = {}  # for each intrinsic or cast that has one, a Python function that does the same


def wrapped(number: int) -> int:
    """As a signed 64-bit number."""
    return (int(number) + 2**63) % 2**64 - 2**63


class _View:
    __slots__ = ("array", "cells", "shape")

    def __init__(self, array: Any) -> None:
        self.array, self.cells, self.shape = array, memoryview(array), array.shape

    @property
    def dtype(self) -> Any:
        return types.SimpleNamespace(type=float if self.array.dtype.kind == "f" else int)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> Any:
        if type(index) is slice or (len(index) if type(index) is tuple else 1) < len(self.shape):
            return _View(self.array[index])
        return self.cells[index]

    def __setitem__(self, index: Any, value: Any) -> None:
        try:
            self.cells[index] = value
        except (TypeError, ValueError):  # compiled code casts, and wraps round
            self.array[index] = np.int64(wrapped(value)).astype(self.array.dtype)


class _Numpy:
    def __getattr__(self, name: str) -> Any:
        return _python(getattr(np, name))


twins |= {
    np.int64: wrapped,
    np.uint32: lambda number: int(number) % 2**32,
    np.uint64: lambda number: int(number) % 2**64,
}


def _python(value: Any) -> Any:
    if hasattr(value, "py_func"):
        return as_python(value.py_func)
    return _Numpy() if value is np else twins.get(value, value) if callable(value) else value


class _Globals(dict[str, Any]):
    """A module's names, with Python in the place of whatever is compiled."""

    def __init__(self, module: dict[str, Any]) -> None:
        self._module = module

    def __missing__(self, name: str) -> Any:
        self[name] = _python(self._module[name])
        return self[name]


@functools.cache
def as_python(function: Any) -> Any:
    return types.FunctionType(function.__code__, _Globals(function.__globals__))


def _arrays(value: Any) -> Iterator[Any]:
    if isinstance(value, np.ndarray):
        yield value
    for item in value if isinstance(value, tuple) else ():
        yield from _arrays(item)


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_plain, value))
    return _View(value) if isinstance(value, np.ndarray) else value.item() if isinstance(value, np.generic) else value


def interpret(function: Callable[..., Any], compiled: Callable[..., Any], *arguments: Any) -> Any:
    """`compiled` is called instead if the arrays are large, or if Python cannot do it."""
    arrays = list(_arrays(arguments))
    if sum(array.size for array in arrays) > MOST_ENTRIES:
        return compiled(*arguments)
    saved = [(array, array.copy()) for array in arrays if array.flags.writeable]
    try:
        with np.errstate(all="ignore"):
            return as_python(function)(*_plain(arguments))
    except Exception:
        for array, content in saved:
            array[...] = content
    return compiled(*arguments)
