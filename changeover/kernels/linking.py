"""Helpers of kernels, which are translated once and optimised only as a part of each kernel.

Left to itself, numba optimises every helper together with all that it calls and makes machine code of that, and so of
the same code once more at each depth of calls. It also translates a helper anew for each kind of caller, each literal
and each width of integer. That took five times as long.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import llvmlite.binding as llvm
from numba import types
from numba.core import compiler, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import FunctionPass, PassManager, register_pass
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin

from changeover.core.memory import without_collection

MAX_INLINED = 350
"""A routine of more instructions stays a call. LLVM would optimise it again within each caller, and gain nothing."""


class _HelperLibrary(JITCodeLibrary):  # type: ignore[misc]
    """The code of one helper as it was translated. The other helpers that it needs stay apart, in `helpers`."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            size = sum(len(block.instructions) for block in function.blocks)
            if size > MAX_INLINED and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        """Do nothing, since a helper is optimised as a part of each kernel."""

    def finalize(self) -> None:
        linked = dict.fromkeys(self._linking_libraries)
        self.helpers = [library for library in linked if isinstance(library, _HelperLibrary)]
        for library in linked:
            if not isinstance(library, _HelperLibrary):
                self._final_module.link_in(library._get_module_for_linking(), preserve=True)
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        return self._final_module


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for library in dict.fromkeys(self._linking_libraries):
            if isinstance(library, _HelperLibrary):
                self._final_module.get_function(library.symbol).linkage = "internal"
        # Loops here are short and full of branches. Unrolling them costs time to compile, and gains none.
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_unrolling = options.loop_interleaving = False
        options.loop_vectorization = options.slp_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


@register_pass(mutates_CFG=False, analysis_only=True)
class _ReadyToLower(FunctionPass):  # type: ignore[misc]
    """A pass that replaces numba's last ones.

    Without counted references, no variable has to be deleted after its last use.
    """

    _name = "changeover_ready_to_lower"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        state.type_annotation = None
        return False


class _Translator(compiler.Compiler):  # type: ignore[misc]
    """Leaves out numba's passes for closures, generators, exceptions and array expressions. Kernels have none."""

    def define_pipelines(self) -> list[Any]:
        passes = PassManager("kernel")
        for step in (
            untyped_passes.TranslateByteCode,
            untyped_passes.FixupArgs,
            untyped_passes.IRProcessing,
            untyped_passes.ReconstructSSA,
            typed_passes.NopythonTypeInference,
            typed_passes.PreLowerStripPhis,
            _ReadyToLower,
            typed_passes.NativeLowering,
            typed_passes.NoPythonBackend,
        ):
            passes.add_pass(step)
        passes.finalize()
        return [passes]


class KernelCompiler(_Translator):
    """Compiles a kernel together with its helpers."""

    def compile_extra(self, function: Any) -> Any:
        """Compile a function as numba does, but into a library of ours."""
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with without_collection():
            return super().compile_extra(function)


@cache
def _translated(function: Callable[..., Any], arguments: tuple[Any, ...], inlined: bool) -> Any:
    flags, context = compiler.Flags(), cpu_target.target_context
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
    flags.nrt, flags.error_model, flags.forceinline = False, "numpy", inlined
    library = _HelperLibrary(context.codegen(), function.__qualname__)
    result = compiler.compile_extra(
        cpu_target.typing_context, context, function, arguments, None, flags, {}, library, _Translator
    )
    library.symbol = result.fndesc.llvm_func_name
    library._ensure_finalized()
    return result


def _plain(kind: Any) -> Any:
    kind = types.unliteral(kind)
    return types.int64 if isinstance(kind, types.Integer) and kind.bitwidth < 64 else kind


def register_helper(name: Callable[..., Any], choose: Callable[..., Callable[..., Any]], inlined: bool) -> None:
    """Let kernels call a function, with all its arguments by position. `choose` gives the code for their types."""

    def type_call(_: Any, arguments: Any, keywords: Any) -> Any:
        plain = tuple(map(_plain, arguments))
        return (
            None if keywords else signature(_translated(choose(*plain), plain, inlined).signature.return_type, *plain)
        )

    def lower_call(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
        result = _translated(choose(*call.args), call.args, inlined)
        context.add_linking_libs([result.library, *result.library.helpers])
        return context.call_internal(builder, result.fndesc, call, arguments)

    infer_global(
        name, types.Function(type("Helper", (AbstractTemplate,), {"key": staticmethod(name), "generic": type_call}))
    )
    lower_builtin(name, types.VarArg(types.Any))(lower_call)


def remember_typing() -> None:
    """Have numba look up the type of each operator for given operands once. Only for a process that just compiles."""
    context = cpu_target.typing_context
    resolve, known = context.resolve_function_type, dict[Any, Any]()

    def remembering(function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return resolve(function, arguments, keywords)
        if known.get(key := (function, tuple(arguments))) is None:
            known[key] = resolve(function, arguments, keywords)
        return known[key]

    context.resolve_function_type = remembering
