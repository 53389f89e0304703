"""Vectors in ordinary notation: + - * / between two of them, or one and a number. And a few more operations."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, type_callable

from netpivot.kernels.jit import step
from netpivot.kernels.lanes import LANES
from netpivot.kernels.vectors import REALS, VECTOR, Vector, greater, in_every_lane, lesser


def _define(sign: Callable[..., Any], emit: Callable[..., Any]) -> None:
    def typed(context: Any) -> Any:
        return lambda one, other: VECTOR if VECTOR in (one, other) else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *(own if own.type == REALS else in_every_lane(builder, own) for own in arguments))

    type_callable(sign)(typed)
    for kinds in ((VECTOR, VECTOR), (VECTOR, types.float64), (types.float64, VECTOR)):
        lower_builtin(sign, *kinds)(generate)


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)


def _multiply_add(typing_context: Any, one: Any, other: Any, addend: Any) -> Any:
    """`one * other + addend`, rounded once. A processor without the instruction gets the same digits, slowly."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(REALS, [REALS] * 3)
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.fma.v{LANES}f64"), arguments)

    return VECTOR(VECTOR, VECTOR, VECTOR), generate


def _total(typing_context: Any, vector: Any) -> Any:
    """The sum of the lanes, in pairs."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        terms = [builder.extract_element(arguments[0], cgutils.int32_t(lane)) for lane in range(LANES)]
        while (half := len(terms) // 2) > 0:
            terms = [builder.fadd(one, other) for one, other in zip(terms[:half], terms[half:], strict=True)]
        return terms[0]

    return types.float64(VECTOR), generate


def _where_at_most(typing_context: Any, values: Any, limits: Any, chosen: Any) -> Any:
    """The entry of `chosen` where the value is at most the limit, and otherwise infinity."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<=", *arguments[:2]), arguments[2], REALS([float("inf")] * LANES))

    return VECTOR(VECTOR, VECTOR, VECTOR), generate


where_at_most: Callable[[Vector, Vector, Vector], Vector] = intrinsic(_where_at_most)
multiply_add: Callable[[Vector, Vector, Vector], Vector] = intrinsic(_multiply_add)
total: Callable[[Vector], float] = intrinsic(_total)


@step
def within(vector: Vector, limit: Vector) -> Vector:
    """Each entry, brought to at most the limit in size."""
    return greater(lesser(vector, limit), 0.0 - limit)
