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


class _Pipeline(compiler.Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [each for each in manager.passes if each[0].__name__ not in _IDLE_PASSES]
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


class _Typing:
    """Numba's typing context, which would otherwise search all forms of an operator anew at each use of it."""

    def __init__(self) -> None:
        self._signatures: dict[Any, Any] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(cpu_target.typing_context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        key = function, tuple(arguments), tuple(dict(keywords).items())
        if self._signatures.get(key) is None:
            self._signatures[key] = cpu_target.typing_context.resolve_function_type(function, arguments, keywords)
        return self._signatures[key]


_TYPING = {counts_references: _Typing() for counts_references in (False, True)}


def register_subroutine(function: Callable[..., Any], *, counts_references: bool) -> None:
    """Let compiled code call the function, with positional arguments."""

    @functools.cache
    def compiled(kinds: tuple[Any, ...]) -> Any:
        flags = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        # No fastmath anywhere: it would let fresh and cached code, and so different workers, round differently.
        flags.error_model, flags.nrt = "numpy", counts_references
        typing, target = _TYPING[counts_references], cpu_target.target_context
        library = library_for_linking(function.__name__)
        return compiler.compile_extra(typing, target, function, kinds, None, flags, {}, library, _Pipeline)

    @functools.wraps(function)
    def signature(*kinds: Any) -> Any:
        # A constant number is taken as any other, but a string may name a field.
        general = (kind if isinstance(kind, types.StringLiteral) else types.unliteral(kind) for kind in kinds)
        return compiled(tuple(general)).signature

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = compiled(signature.args)
        context.add_linking_libs(result.library.with_callees)
        return context.call_internal(builder, result.fndesc, signature, values)

    type_callable(function)(lambda _: signature)
    lower_builtin(function, types.VarArg(types.Any))(call)
