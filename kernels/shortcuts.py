"""Ways to compile in half the time. They reach into numba's private parts, so only known versions get them.

Numba optimizes every function, with all that it calls, and makes machine code of it. For a step, which is only ever
inlined, that is wasted. It passes a tuple of arrays as seven arguments for each array, which is much of the code that
it writes. And it compiles a function anew for each constant that it is called with.
"""

from typing import Any

from llvmlite import binding
from numba import types
from numba.core import codegen, compiler
from numba.core.datamodel import default_manager

# For parts of Python that our compiled code does not use.
_IDLE_PASSES = {
    "WithLifting", "InlineClosureLikes", "MakeFunctionToJitFunction", "InlineInlinables", "FindLiterallyCalls",
    "LiteralUnroll", "LiteralPropagationSubPipelinePass", "NopythonRewrites", "DumpParforDiagnostics",
    "NoPythonSupportedFeatureValidation",
}  # fmt: skip


class _EntryLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Just enough to shrink the code before it is linked."""
        module.data_layout, passes = self._codegen._data_layout, binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())


class _WithoutEnvironment:
    """Numba would write to a variable of the machine code, and a step has none."""

    def __init__(self, real: Any) -> None:
        self._real = real

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _StepLibrary(_EntryLibrary):
    @property
    def codegen(self) -> Any:
        return _WithoutEnvironment(self._codegen)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class EntryCompiler(compiler.Compiler):
    library: Any = _EntryLibrary

    def define_pipelines(self) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [own for own in pipeline.passes if own[0].__name__ not in _IDLE_PASSES]
            pipeline.finalize()
        return pipelines


class StepCompiler(EntryCompiler):
    library = _StepLibrary


def ignore_constants(dispatcher: Any) -> None:
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, named: template(tuple(map(types.unliteral, arguments)), named)


def _passed_whole(model: Any) -> Any:
    """Only our own tuples are affected, and not those of the user's compiled code."""

    class Whole(model):
        def get_argument_type(self) -> Any:
            return self.get_value_type()

        def as_argument(self, builder: Any, value: Any) -> Any:
            return value

        def from_argument(self, builder: Any, value: Any) -> Any:
            return value

    def choose(manager: Any, kind: Any) -> Any:
        return (Whole if kind.instance_class.__module__.startswith("netpivot.") else model)(manager, kind)

    return choose


for _kind in (types.NamedTuple, types.NamedUniTuple):
    default_manager.register(_kind, _passed_whole(default_manager._handlers[_kind]))
