"""Eight float64 numbers as one value of compiled code. LLVM maps it to whatever registers the processor has.

No operation is fused or reordered, so each lane rounds as scalar code does.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from netpivot.kernels.interpreter import twins
from netpivot.kernels.lanes import LANES

Vector = Any
REALS, _WORDS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(64), LANES)
_INDEX, _LANE = ir.IntType(64), ir.IntType(32)
TAG_MASK = 2**32 - 1


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("netpivot.Vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, REALS)


VECTOR = _VectorType()


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, extent: int) -> Any:
    """Arrays are taken as flat, and so must be contiguous."""
    assert kind.layout == "C"
    array = context.make_array(kind)(context, builder, array)
    if context.enable_boundscheck:
        for end in (index, builder.add(index, _INDEX(extent - 1))):
            cgutils.do_boundscheck(context, builder, end, array.nitems)
    address = builder.gep(array.data, [index])
    return builder.bitcast(address, ir.VectorType(context.get_data_type(kind.dtype), extent).as_pointer())


def _widened(builder: Any, vector: Any) -> Any:
    return vector if vector.type == REALS else builder.fpext(vector, REALS)


def _load(typing_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _widened(
            builder, builder.load(_address(context, builder, array, arguments[0], arguments[1], LANES), align=1)
        )

    return VECTOR(array, types.int64), generate


def _load_up_to(typing_context: Any, array: Any, index: Any, last: Any) -> Any:
    """Lanes beyond `array[last]` repeat it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = ir.VectorType(context.get_data_type(array.dtype), LANES)(ir.Undefined)
        for lane in range(LANES):
            place = builder.add(arguments[1], _INDEX(lane))
            place = builder.select(builder.icmp_signed("<", place, arguments[2]), place, arguments[2])
            one = builder.load(_address(context, builder, array, arguments[0], place, 1), align=1)
            result = builder.insert_element(result, builder.extract_element(one, _LANE(0)), _LANE(lane))
        return _widened(builder, result)

    return VECTOR(array, types.int64, types.int64), generate


def _store(typing_context: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, array, arguments[0], arguments[1], LANES), align=1)

    return (types.void(array, types.int64, VECTOR), generate) if array.dtype == types.float64 else None


def in_every_lane(builder: Any, scalar: Any) -> Any:
    empty = ir.VectorType(scalar.type, LANES)(ir.Undefined)
    first = builder.insert_element(empty, scalar, _LANE(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(_LANE, LANES)([0] * LANES))


def _unary(result: Any, given: Any, emit: Callable[..., Any]) -> Callable[[Any], Any]:
    def typed(typing_context: Any, one: Any) -> Any:
        return result(given), lambda context, builder, signature, arguments: emit(builder, *arguments)

    return intrinsic(typed)


def _binary(emit: Callable[..., Any]) -> Callable[[Vector, Vector], Vector]:
    def typed(typing_context: Any, one: Any, other: Any) -> Any:
        return VECTOR(VECTOR, VECTOR), lambda context, builder, signature, arguments: emit(builder, *arguments)

    return intrinsic(typed)


def _lesser(builder: Any, new: Any, old: Any) -> Any:
    """A NaN in `new` is passed over."""
    return builder.select(builder.fcmp_ordered("<", new, old), new, old)


def _least(builder: Any, vector: Any) -> Any:
    """By halves. No lane may be NaN."""
    while (half := vector.type.count // 2) > 0:
        parts = (ir.VectorType(_LANE, half)(list(range(first, first + half))) for first in (half, 0))
        vector = _lesser(builder, *(builder.shuffle_vector(vector, vector, part) for part in parts))
    return builder.extract_element(vector, _LANE(0))


def _root(builder: Any, vector: Any) -> Any:
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(REALS, [REALS]), "llvm.sqrt.v8f64")
    return builder.call(function, [vector])


def _masked(builder: Any, vector: Any, mask: int) -> Any:
    return builder.and_(builder.bitcast(vector, _WORDS), _WORDS([mask] * LANES))


def _tagged(typing_context: Any, values: Any, tags: Any, own: Any) -> Any:
    """The values, with their low 32 bits replaced by the bits of `tags` xor `own`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        low = builder.xor(builder.bitcast(arguments[1], _WORDS), in_every_lane(builder, arguments[2]))
        return builder.bitcast(builder.or_(_masked(builder, arguments[0], ~TAG_MASK), low), REALS)

    return VECTOR(VECTOR, VECTOR, types.int64), generate


def _flag_outside(builder: Any, vector: Any, limit: Any) -> Any:
    """-1 where an entry is neither smaller in size than the limit nor plus infinity, and otherwise 0."""
    size = builder.bitcast(_masked(builder, vector, 2**63 - 1), REALS)
    endless = builder.fcmp_ordered("==", vector, REALS([float("inf")] * LANES))
    usual = builder.or_(builder.fcmp_ordered("<", size, limit), endless)
    return builder.select(usual, REALS([0.0] * LANES), REALS([-1.0] * LANES))


load: Callable[[Any, int], Vector] = intrinsic(_load)
load_up_to: Callable[[Any, int, int], Vector] = intrinsic(_load_up_to)
store: Callable[[Any, int, Vector], None] = intrinsic(_store)
tagged: Callable[[Vector, Vector, int], Vector] = intrinsic(_tagged)
repeat = _unary(VECTOR, types.float64, in_every_lane)
least = _unary(types.float64, VECTOR, _least)
square_root = _unary(VECTOR, VECTOR, _root)
bits_of = _unary(types.int64, types.float64, lambda builder, real: builder.bitcast(real, _INDEX))
from_bits = _unary(types.float64, types.int64, lambda builder, word: builder.bitcast(word, ir.DoubleType()))
greater = _binary(lambda builder, new, old: builder.select(builder.fcmp_ordered(">", new, old), new, old))
lesser, flag_outside = _binary(_lesser), _binary(_flag_outside)
size = _unary(VECTOR, VECTOR, lambda builder, vector: builder.bitcast(_masked(builder, vector, 2**63 - 1), REALS))
plus, minus, times = _binary(ir.IRBuilder.fadd), _binary(ir.IRBuilder.fsub), _binary(ir.IRBuilder.fmul)


def _store_in_python(array: Any, index: int, vector: Vector) -> None:
    array.array.reshape(-1)[index : index + LANES] = vector


twins.update({
    load: lambda array, index: array.array.reshape(-1)[index : index + LANES].astype(float),
    load_up_to: lambda array, index, last: array.array.take(np.minimum(index + np.arange(LANES), last)).astype(float),
    store: _store_in_python,
    tagged: lambda values, tags, own: (values.view(np.int64) & ~TAG_MASK | tags.view(np.int64) ^ own).view(float),
    repeat: lambda value: np.full(LANES, value, float),
    least: lambda vector: float(vector.min()),
    bits_of: lambda real: int(np.float64(real).view(np.int64)),
    from_bits: lambda word: float(np.int64(word).view(np.float64)),
    lesser: lambda new, old: np.where(new < old, new, old),
    flag_outside: lambda vector, limit: np.where((np.abs(vector) < limit) | (vector == np.inf), 0.0, -1.0),
    greater: np.maximum, square_root: np.sqrt, size: np.abs, plus: np.add, minus: np.subtract, times: np.multiply,
})  # fmt: skip
