"""How our named tuples of arrays enter compiled functions. Only shortcuts.py uses it.

Numba would pass one as seven arguments for each array, and unpack it from Python with two branches for each. Both make
much code for LLVM. The tuples of the user's own compiled code are left as they are.
"""

import functools
from collections.abc import Iterator
from typing import Any

from numba import types
from numba.core import boxing, cgutils, pythonapi
from numba.core.datamodel import default_manager


def pass_our_tuples_whole() -> None:
    for kind in (types.NamedTuple, types.NamedUniTuple):
        default_manager.register(kind, _passed_whole(default_manager._handlers[kind]))
        pythonapi._unboxers.functions[kind] = _unbox


def _is_ours(kind: Any) -> bool:
    return isinstance(kind, types.BaseNamedTuple) and kind.instance_class.__module__.startswith("netpivot.")


def _passed_whole(model: Any) -> Any:
    class Whole(model):
        def get_argument_type(self) -> Any:
            return self.get_value_type()

        def as_argument(self, builder: Any, value: Any) -> Any:
            return value

        def from_argument(self, builder: Any, value: Any) -> Any:
            return value

    def choose(manager: Any, kind: Any) -> Any:
        return (Whole if _is_ours(kind) else model)(manager, kind)

    return choose


def _unbox(kind: Any, source: Any, wrapper: Any) -> Any:
    """All members are unpacked before any is read, so that no value must be kept across the calls that do it."""
    if not _is_ours(kind) or wrapper.context.enable_nrt:
        return boxing.unbox_tuple(kind, source, wrapper)
    builder = wrapper.builder
    target = cgutils.alloca_once(builder, wrapper.context.get_value_type(kind))
    has_failed = functools.reduce(builder.or_, _unpack(kind, source, target, wrapper), cgutils.false_bit)
    with builder.if_then(has_failed, likely=False):
        wrapper.pyapi.err_set_string(
            "PyExc_TypeError", f"a member of a {kind.instance_class.__name__} has another type"
        )
    return pythonapi.NativeValue(builder.load(target), is_error=has_failed)


def _unpack(kind: Any, source: Any, target: Any, wrapper: Any) -> Iterator[Any]:
    """Yields whether each array or number has failed. Numba has chosen this code by their types, so none should."""
    builder, api = wrapper.builder, wrapper.pyapi
    if isinstance(kind, types.Array):
        yield cgutils.is_not_null(builder, api.numba_array_adaptor(source, builder.bitcast(target, api.voidptr)))
    elif _is_ours(kind):
        for place, member in enumerate(kind):
            yield from _unpack(
                member, api.tuple_getitem(source, place), cgutils.gep(builder, target, 0, place), wrapper
            )
    else:
        builder.store((native := wrapper.unbox(kind, source)).value, target)
        yield native.is_error
