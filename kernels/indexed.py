"""Vectors whose lanes come from scattered places or go there, and choices lane by lane.

Each lane is loaded and stored by itself, for the reason that lanes.py gives.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from netpivot.kernels.arcs import Array
from netpivot.kernels.lanes import LANES
from netpivot.kernels.vectors import REALS, VECTOR, Vector, _address, in_every_lane

_INDEX = ir.IntType(64)


def whole_vectors(count: Any) -> Any:
    """The count, or each of them, rounded up to a multiple of the lanes."""
    return (count + LANES - 1) // LANES * LANES


def vector_zeros(count: int) -> Array:
    """Zeros that begin a cache line, so that no vector of them lies in two."""
    room = np.zeros(count + LANES)
    return room[-room.ctypes.data // room.itemsize % LANES :][:count]


def _places(context: Any, builder: Any, signature: Any, arguments: Any) -> Iterator[Any]:
    def element(argument: int, index: Any) -> Any:
        kind = signature.args[argument]
        address = _address(context, builder, kind, arguments[argument], index, 1)
        return builder.bitcast(address, context.get_data_type(kind.dtype).as_pointer())

    assert signature.args[0].dtype == types.float64 and signature.args[1].dtype == types.uint32
    for lane in range(LANES):
        yield element(0, builder.zext(builder.load(element(1, builder.add(arguments[2], _INDEX(lane)))), _INDEX))


def _gather(typing_context: Any, array: Any, indices: Any, at: Any) -> Any:
    """`array[indices[at : at + LANES]]`"""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = REALS(ir.Undefined)
        for lane, place in enumerate(_places(context, builder, signature, arguments)):
            result = builder.insert_element(result, builder.load(place), cgutils.int32_t(lane))
        return result

    return VECTOR(array, indices, types.int64), generate


def _add_at(typing_context: Any, array: Any, indices: Any, at: Any, vector: Any) -> Any:
    """Adds to the places that `gather` reads, one lane after another, so that an index may repeat."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        for lane, place in enumerate(_places(context, builder, signature, arguments)):
            own = builder.extract_element(arguments[3], cgutils.int32_t(lane))
            builder.store(builder.fadd(builder.load(place), own), place)

    return types.void(array, indices, types.int64, VECTOR), generate


def _lanes_between(typing_context: Any, vector: Any, first: Any, end: Any) -> Any:
    """The other lanes become zero, whatever they held."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = ir.VectorType(_INDEX, LANES)(list(range(LANES)))
        first, end = (builder.icmp_signed("<", lanes, in_every_lane(builder, own)) for own in arguments[1:])
        return builder.select(builder.and_(builder.not_(first), end), arguments[0], REALS([0.0] * LANES))

    return VECTOR(VECTOR, types.int64, types.int64), generate


def _where_less(typing_context: Any, one: Any, other: Any, then: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *arguments[:2]), *arguments[2:])

    return VECTOR(VECTOR, VECTOR, VECTOR, VECTOR), generate


gather: Callable[[Array, Array, int], Vector] = intrinsic(_gather)
add_at: Callable[[Array, Array, int, Vector], None] = intrinsic(_add_at)
lanes_between: Callable[[Vector, int, int], Vector] = intrinsic(_lanes_between)
where_less: Callable[[Vector, Vector, Vector, Vector], Vector] = intrinsic(_where_less)
