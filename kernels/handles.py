"""A nested tuple of arrays, passed to compiled code as one array of their addresses.

Numba takes about a microsecond to recognize and unpack each array in a tuple. For fifty of them, that is several times
as long as a whole step of a small simulation.
"""

from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar

import numba
import numpy as np
from numba.extending import intrinsic

Value = TypeVar("Value")


class Handle(Generic[Value]):
    """`words` is for compiled code, and is valid as long as the handle lives."""

    def __init__(self, value: Value, words: Any) -> None:
        self.value, self.words = value, words

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("a handle holds addresses, and cannot be copied")


class HandleType(Generic[Value]):
    """For tuples of contiguous arrays, integers and floats, whose types are all those of the first one.

    Compiled code gets the tuple back by `open(words)`, which it must find under a global name of its own.
    """

    def __init__(self) -> None:
        self._first: dict[str, Any] = {}
        first = self._first

        def typed(typing_context: Any, words: Any) -> Any:
            return first["type"](words), _generate

        self.open: Callable[[Any], Value] = intrinsic(typed)

    def of(self, value: Value) -> Handle[Value]:
        words, layout = [], []
        for leaf in _leaves(value):
            if isinstance(leaf, np.ndarray):
                words += [leaf.ctypes.data, *leaf.shape]
                layout.append((leaf.dtype, leaf.ndim, leaf.flags.c_contiguous, leaf.flags.writeable))
            else:
                words.append(np.float64(leaf).view(np.int64) if isinstance(leaf, float) else leaf)
                layout.append((type(leaf), 0, True, False))
        if "layout" not in self._first:
            self._first.update(type=numba.typeof(value), layout=layout)
        if layout != self._first["layout"] or not all(is_contiguous for _, _, is_contiguous, _ in layout):
            raise TypeError("the arrays of a handle must be contiguous, and always of the same types")
        return Handle(value, np.array(words, np.int64))


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, tuple):
        for item in value:
            yield from _leaves(item)
    else:
        yield value


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data, position = context.make_array(signature.args[0])(context, builder, arguments[0]).data, iter(range(2**31))

    def word() -> Any:
        return builder.load(builder.gep(data, [context.get_constant(numba.intp, next(position))]))

    def build(kind: Any) -> Any:
        if isinstance(kind, numba.types.BaseTuple):
            return context.make_tuple(builder, kind, [build(item) for item in kind])
        if not isinstance(kind, numba.types.Array):
            return builder.bitcast(word(), context.get_value_type(kind))
        array = context.make_array(kind)(context, builder)
        address, shape = builder.inttoptr(word(), array.data.type), [word() for _ in range(kind.ndim)]
        strides = [size := context.get_constant(numba.intp, context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
        for length in shape[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
        context.populate_array(array, data=address, shape=shape, strides=strides, itemsize=size, meminfo=None)
        return array._getvalue()

    return build(signature.return_type)
