"""Compiled functions that only other compiled functions call.

Numba optimises every function and turns it into machine code, and then does both again within each of its callers. A
subroutine here stops at LLVM's intermediate form, so that this work is done once, for the kernel as a whole.
"""

import functools
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, type_callable

from latsim._compiler.contexts import Target, Typing

_IDLE_PASSES = {
    "FindLiterallyCalls",
    "InlineClosureLikes",
    "InlineInlinables",
    "LiteralPropagationSubPipelinePass",
    "LiteralUnroll",
    "MakeFunctionToJitFunction",
    "NopythonRewrites",
    "RewriteDynamicRaises",
    "WithLifting",
}
"""They are for closures, array expressions and other things that no subroutine has."""

_DELETING_PASS = "IRLegalization"
"""It ends the life of each variable, which matters only where references are counted."""


class _Pipeline(compiler.Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        idle = _IDLE_PASSES if self.state.flags.nrt else _IDLE_PASSES | {_DELETING_PASS}
        manager.passes = [each for each in manager.passes if each[0].__name__ not in idle]
        manager.finalize()
        return [manager]


class _ForLinking(JITCodeLibrary):  # type: ignore[misc]
    """Code that is never run as it stands. If Numba renames these steps, they are merely no longer skipped."""

    def __init__(self, name: str) -> None:
        super().__init__(cpu_target.target_context.codegen(), name)
        self.with_callees = {self: None}
        """A set in which each library comes after one that calls it."""

    def add_linking_library(self, library: Any) -> None:
        self.with_callees[library] = None

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def library_for_linking(name: str) -> Any:
    return _ForLinking(name)


class _Target(Target):
    """Operations that Numba writes in Python, such as the complex square root, are subroutines too."""

    def _compile_subroutine_no_cache(self, _: Any, function: Any, signature: Any, **options: Any) -> Any:
        return _compile(
            function, signature.args, _flags(self.enable_nrt), signature.return_type, options["locals"] or {}
        )

    def compile_subroutine(self, *arguments: Any, **options: Any) -> Any:
        result = super().compile_subroutine(*arguments, **options)
        self.add_linking_libs(result.library.with_callees)
        return result


_TYPING = {counts_references: Typing() for counts_references in (False, True)}


@functools.cache
def _target() -> Any:
    return _Target.of(cpu_target.target_context)


class KernelPipeline(compiler.Compiler):  # type: ignore[misc]
    """For the kernels that call subroutines."""

    def __init__(self, _typing: Any, _: Any, library: Any, kinds: Any, result: Any, flags: Any, variables: Any) -> None:
        super().__init__(_TYPING[flags.nrt], _target(), library, kinds, result, flags, variables)


def _flags(counts_references: bool, is_inlined: bool = False) -> Any:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    # No fastmath anywhere: it would let fresh and cached code, and so different workers, round differently.
    flags.error_model, flags.nrt, flags.forceinline = "numpy", counts_references, is_inlined
    return flags


def _compile(function: Any, kinds: Any, flags: Any, result: Any, variables: dict[str, Any]) -> Any:
    typing, library = _TYPING[flags.nrt], library_for_linking(function.__name__)
    return compiler.compile_extra(typing, _target(), function, kinds, result, flags, variables, library, _Pipeline)


def register_subroutine(
    function: Callable[..., Any],
    *,
    counts_references: bool,
    is_inlined: bool = False,
    choose: Callable[..., Any] | None = None,
) -> None:
    """Let compiled code call the function, with positional arguments.

    `choose` takes their types, and returns the function to compile in its place.
    """

    @functools.cache
    def compiled(kinds: tuple[Any, ...]) -> Any:
        body = choose(*kinds) if choose else function
        # Kernels that were cached by different runs share their symbols, so no two subroutines may be "<lambda>".
        body.__qualname__ = function.__qualname__
        return _compile(body, kinds, _flags(counts_references, is_inlined), None, {})

    @functools.wraps(function)
    def signature(*kinds: Any) -> Any:
        # A constant number is taken as any other, but a string may name a field.
        general = (kind if isinstance(kind, types.StringLiteral) else types.unliteral(kind) for kind in kinds)
        return compiled(tuple(general)).signature

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = compiled(signature.args)
        context.add_linking_libs(result.library.with_callees)
        return result.target_context.call_internal(builder, result.fndesc, signature, values)

    type_callable(function)(lambda _: signature)
    lower_builtin(function, types.VarArg(types.Any))(call)
