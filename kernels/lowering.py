"""Numba's translation into LLVM's language, with less for LLVM to undo. Only shortcuts.py uses it.

Numba gives each variable a place on the stack, and copies an array's seven words to read one entry. With tuples of
dozens of arrays, writing those copies and optimizing them away takes much of the time to compile.
"""

import functools
from collections import Counter
from typing import Any

from numba import types
from numba.core import compiler_machinery, ir, lowering, typed_passes
from numba.np import arrayobj


@functools.cache
def _typed_operator(typing: Any, operator: Any, operands: tuple[Any, ...]) -> tuple[Any, Any]:
    function = typing.resolve_value_type(operator)
    return function, function.get_call_type(typing, operands, {})


class _LeanLowering(lowering.Lower):
    def _find_singly_assigned_variable(self) -> None:
        """These stay in registers. Add those whose one assignment is in the first block, as an argument's is."""
        super()._find_singly_assigned_variable()
        names = {
            label: [own.target.name for own in block.find_insts(ir.Assign)] for label, block in self.blocks.items()
        }
        times = Counter(name for own in names.values() for name in own)
        self._singly_assigned_vars |= {name for name in names[min(names)] if times[name] == 1}

    def lower_inst(self, statement: Any) -> None:
        """An array is indexed by a constant as by any number. Numba would first search for a form of its own."""
        if isinstance(statement, ir.StaticSetItem) and self._is_array(statement.target):
            self.lower_setitem(statement.target, statement.index_var, statement.value, self.fndesc.calltypes[statement])
        elif not isinstance(statement, ir.Del):  # our code counts no references, so there is nothing to release
            super().lower_inst(statement)

    def lower_expr(self, result: Any, own: Any) -> Any:
        if own.op == "static_getitem" and self._is_array(own.value) and own.index_var is not None:
            return self.lower_getitem(result, own, own.value, own.index_var, self.fndesc.calltypes[own])
        return super().lower_expr(result, own)

    def lower_binop(self, result: Any, own: Any, operator: Any) -> Any:
        """Numba would work out the operator's signature once more, which takes longer than all the rest."""
        signature = self.fndesc.calltypes[own]
        if not all(isinstance(kind, types.Number) for kind in signature.args) or own.static_rhs is not ir.UNDEFINED:
            return super().lower_binop(result, own, operator)
        function, exact = _typed_operator(self.context.typing_context, operator, signature.args)
        operands = self._cast_var(own.lhs, signature.args[0]), self._cast_var(own.rhs, signature.args[1])
        value = self.context.get_function(function, exact)(self.builder, operands)
        return self.context.cast(self.builder, value, signature.return_type, result)

    def _is_array(self, variable: Any) -> bool:
        return isinstance(self.typeof(variable.name), types.Array)

    def _address(self, array: Any, index: Any) -> Any:
        """Of a number in a contiguous vector. None for any other indexing, or if bounds are checked."""
        kind, index_kind = self.typeof(array.name), self.typeof(index.name)
        is_vector = isinstance(kind, types.Array) and kind.ndim == 1 and kind.layout == "C"
        is_plain = is_vector and isinstance(kind.dtype, types.Number) and isinstance(index_kind, types.Integer)
        if not is_plain or self.context.enable_boundscheck:
            return None
        builder = self.builder
        model = self.context.data_model_manager[kind]
        value = self.loadvar(array.name)
        length = builder.extract_value(value, (model.get_field_position("shape"), 0)) if index_kind.signed else None
        place = arrayobj.fix_integer_index(self.context, builder, index_kind, self.loadvar(index.name), length)
        return builder.gep(model.get(builder, value, "data"), [place])

    def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        if (address := self._address(array, index)) is None:
            return super().lower_getitem(result, expression, array, index, signature)
        kind = self.typeof(array.name)
        number = arrayobj.load_item(self.context, self.builder, kind, address)
        return self.context.cast(self.builder, number, kind.dtype, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        if (address := self._address(array, index)) is None:
            return super().lower_setitem(array, index, value, signature)
        kind = self.typeof(array.name)
        return arrayobj.store_item(self.context, self.builder, kind, self._cast_var(value, kind.dtype), address)


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class LeanLoweringPass(typed_passes.NativeLowering):
    _name = "netpivot_lowering"

    @property
    def lowering_class(self) -> Any:
        return _LeanLowering
