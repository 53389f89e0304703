"""The CPU's scan, written as LLVM vector code: several arcs at a time, on any instruction set.

Left to itself, LLVM fetches the potentials with gather instructions. On the many Intel processors whose microcode
slows those down, that is five times slower than the plain loads used here, and elsewhere it is no faster.
"""

import struct
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from netpivot.kernels.arcs import OFFSET_BITS, OFFSET_MASK, Arcs, Array, GainArcs, WholeArcs
from netpivot.kernels.interpreter import twins, wrapped

LANES = 8
_WORD = ir.IntType(64)


class _Emitter:
    """Emits the keys of `width` consecutive arcs."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any, width: int) -> None:
        self.context, self.builder, self.width = context, builder, width
        arcs = signature.args[0]
        self.kind = arcs.instance_class
        self.values = dict(zip(arcs.fields, cgutils.unpack_tuple(builder, arguments[0]), strict=True))
        self.types = dict(zip(arcs.fields, arcs.types, strict=True))
        self.values["potential"], self.types["potential"] = arguments[1], signature.args[1]

    def address(self, name: str, index: Any, extent: int = 1) -> Any:
        array = self.context.make_array(self.types[name])(self.context, self.builder, self.values[name])
        if self.context.enable_boundscheck:
            for end in (index, self.builder.add(index, _WORD(extent - 1))):
                cgutils.do_boundscheck(self.context, self.builder, end, array.nitems)
        return self.builder.gep(array.data, [index])

    def vector(self, scalars: list[Any]) -> Any:
        result = ir.VectorType(scalars[0].type, self.width)(ir.Undefined)
        for lane, scalar in enumerate(scalars):
            result = self.builder.insert_element(result, scalar, cgutils.int32_t(lane))
        return result

    def repeat(self, scalar: Any) -> Any:
        return self.vector([_WORD(scalar) if isinstance(scalar, int) else scalar] * self.width)

    def load(self, name: str, arc: Any) -> Any:
        element = self.context.get_data_type(self.types[name].dtype)
        address = self.builder.bitcast(
            self.address(name, arc, self.width), ir.VectorType(element, self.width).as_pointer()
        )
        return self.builder.load(address, align=1)

    def potentials(self, end: str, arc: Any) -> Any:
        b = self.builder
        nodes = [b.zext(b.load(self.address(end, b.add(arc, _WORD(lane)))), _WORD) for lane in range(self.width)]
        return self.vector([b.load(self.address("potential", node)) for node in nodes])

    def size(self, numbers: Any) -> Any:
        bits = self.builder.bitcast(numbers, ir.VectorType(_WORD, self.width))
        return self.builder.bitcast(self.builder.and_(bits, self.repeat(2**63 - 1)), numbers.type)

    def keys(self, arc: Any) -> Any:
        """With the offset bits clear."""
        b, words = self.builder, ir.VectorType(_WORD, self.width)
        at_tail, at_head = self.potentials("tail", arc), self.potentials("head", arc)
        cost, state = self.load("cost", arc), self.load("state", arc)
        if self.kind is WholeArcs:
            violation = b.mul(b.sext(state, words), b.sub(b.sub(at_tail, at_head), cost))
            coarse = b.ashr(b.sub(violation, self.repeat(1)), self.repeat(self.values["shift"]))
            return b.shl(coarse, self.repeat(OFFSET_BITS))
        if self.kind is GainArcs:
            at_head = b.fmul(self.load("gain", arc), at_head)
            size = b.fadd(self.size(at_tail), self.size(at_head))
        else:
            charge = b.fmul(self.repeat(b.load(self.address("multiplier", _WORD(0)))), self.load("weight", arc))
            size = b.fadd(b.fadd(self.size(at_tail), self.size(at_head)), self.size(charge))
            cost = b.fsub(cost, charge)
        noise = b.fadd(self.repeat(self.values["floor"]), b.fmul(self.repeat(self.values["relative"]), size))
        margin = b.fsub(b.fmul(b.sitofp(state, cost.type), b.fsub(b.fsub(at_tail, at_head), cost)), noise)
        return b.and_(b.bitcast(margin, words), self.repeat(~OFFSET_MASK))  # positive floats sort like their bits

    def maximum(self, origin: Any, start: Any, stop: Any, initial: Any) -> Any:
        """The largest of `initial` and the keys from `start` to `stop`, which is a whole number of vectors."""
        b = self.builder
        best = cgutils.alloca_once_value(b, self.repeat(initial))
        first = b.sub(_WORD(OFFSET_MASK), b.sub(start, origin))
        offsets = cgutils.alloca_once_value(b, self.vector([b.sub(first, _WORD(lane)) for lane in range(self.width)]))
        with cgutils.for_range_slice(b, start, stop, _WORD(self.width)) as (arc, _):
            b.store(self.larger(b.load(best), b.or_(self.keys(arc), b.load(offsets))), best)
            b.store(b.sub(b.load(offsets), self.repeat(self.width)), offsets)
        for lane in range(self.width):
            initial = self.larger(initial, b.extract_element(b.load(best), cgutils.int32_t(lane)))
        return initial

    def larger(self, one: Any, other: Any) -> Any:
        return self.builder.select(self.builder.icmp_signed(">", one, other), one, other)


def _rank(typing_context: Any, arcs: Any, potential: Any, arc: Any) -> Any:
    """The key of one arc, with its offset bits clear."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        keys = _Emitter(context, builder, signature, arguments, 1).keys(arguments[2])
        return builder.extract_element(keys, cgutils.int32_t(0))

    return types.int64(arcs, potential, types.int64), generate


def _best_key(typing_context: Any, arcs: Any, potential: Any, start: Any, stop: Any) -> Any:
    """The largest key of the arcs from `start` to `stop`, or a negative number. The arrays must be contiguous."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, last = arguments[2:]
        middle = builder.add(first, builder.and_(builder.sub(last, first), _WORD(-LANES)))
        best = _Emitter(context, builder, signature, arguments, LANES).maximum(first, first, middle, _WORD(-1))
        return _Emitter(context, builder, signature, arguments, 1).maximum(first, middle, last, best)

    if any(isinstance(field, types.Array) and field.layout != "C" for field in (*arcs.types, potential)):
        return None
    return types.int64(arcs, potential, types.int64, types.int64), generate


rank: Callable[[Arcs, Array, int], int] = intrinsic(_rank)
best_key: Callable[[Arcs, Array, int, int], int] = intrinsic(_best_key)


def _rank_in_python(arcs: Any, potential: Any, arc: int) -> int:
    at_tail = potential[arcs.tail[arc]]
    at_head = potential[arcs.head[arc]]
    cost = arcs.cost[arc]
    state = arcs.state[arc]
    if isinstance(arcs, WholeArcs):
        return wrapped(wrapped(state * (at_tail - at_head - cost) - 1) >> arcs.shift << OFFSET_BITS)
    at_head, charge = (
        (arcs.gain[arc] * at_head, 0.0)
        if isinstance(arcs, GainArcs)
        else (at_head, arcs.multiplier[0] * arcs.weight[arc])
    )
    noise = arcs.floor + arcs.relative * (abs(at_tail) + abs(at_head) + abs(charge))
    return (
        int(struct.unpack("q", struct.pack("d", state * (at_tail - at_head - (cost - charge)) - noise))[0])
        & ~OFFSET_MASK
    )


def _best_key_in_python(arcs: Any, potential: Any, start: int, stop: int) -> int:
    return max(
        [-1, *(_rank_in_python(arcs, potential, arc) | OFFSET_MASK - (arc - start) for arc in range(start, stop))]
    )


twins.update({rank: _rank_in_python, best_key: _best_key_in_python})
