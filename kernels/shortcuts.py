"""Ways to compile in a third of the time. They reach into numba's private parts, so only known versions get them.

Numba optimizes every function, with all that it calls, and makes machine code of it. For a step, which is only ever
inlined, that is wasted. It compiles a function anew for each constant that it is called with. And it writes much code
for tuples of arrays, which lowering.py and tuples.py spare it.
"""

from typing import Any, ClassVar

from llvmlite import binding
from numba import types
from numba.core import codegen, compiler, config, typing
from numba.core.typed_passes import NativeLowering

from netpivot.kernels.lowering import LeanLoweringPass
from netpivot.kernels.tuples import pass_our_tuples_whole

# For parts of Python that our compiled code does not use, and for counting references, which it does not do.
_IDLE_PASSES = {
    "WithLifting", "InlineClosureLikes", "MakeFunctionToJitFunction", "InlineInlinables", "FindLiterallyCalls",
    "LiteralUnroll", "LiteralPropagationSubPipelinePass", "NopythonRewrites", "DumpParforDiagnostics",
    "NoPythonSupportedFeatureValidation", "IRLegalization", "InlineOverloads", "IRProcessing", "DeadBranchPrune",
    "RewriteSemanticConstants", "RewriteDynamicRaises",
}  # fmt: skip


class _EntryLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Just enough to shrink the code before it is linked."""
        module.data_layout = self._codegen._data_layout
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        """Inline the steps, and optimize. Our loops are mostly short or vector code already, so none is unrolled."""
        for level in (0, min(config.OPT, 3)):
            options = binding.create_pipeline_tuning_options(level)
            options.loop_vectorization, options.slp_vectorization, options.loop_unrolling = True, False, False
            builder = binding.create_pass_builder(self._codegen._tm, options)
            builder.getModulePassManager().run(self._final_module, builder)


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


class _RememberingTyping(typing.Context):
    """Numba tries every form of an operator in turn, each time that it meets one. This view of it keeps the answers."""

    signatures: ClassVar[dict[Any, Any]] = {}

    def __init__(self, real: Any) -> None:
        self.__dict__ = real.__dict__

    def resolve_function_type(self, function: Any, arguments: Any, named: Any) -> Any:
        is_built_in = isinstance(function, types.Function) or not isinstance(function, types.Type)
        if named or not is_built_in or not all(isinstance(own, types.Type) for own in arguments):
            return super().resolve_function_type(function, arguments, named)
        if self.signatures.get(key := (function, *arguments)) is None:
            self.signatures[key] = super().resolve_function_type(function, arguments, named)
        return self.signatures[key]


class EntryCompiler(compiler.Compiler):
    library: Any = _EntryLibrary

    def define_pipelines(self) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        self.state.typingctx = _RememberingTyping(self.state.typingctx)
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            kept = [own for own in pipeline.passes if own[0].__name__ not in _IDLE_PASSES]
            pipeline.passes = [(LeanLoweringPass if kind is NativeLowering else kind, text) for kind, text in kept]
            pipeline.finalize()
        return pipelines


class StepCompiler(EntryCompiler):
    library = _StepLibrary


def ignore_constants(dispatcher: Any) -> None:
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, named: template(tuple(map(types.unliteral, arguments)), named)


pass_our_tuples_whole()
