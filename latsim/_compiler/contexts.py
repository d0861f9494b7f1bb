"""Numba's two contexts, for finding types and for emitting code, with short cuts that spare it work."""

from typing import Any

from numba import types
from numba.core.cpu import CPUContext
from numba.core.registry import cpu_target

from latsim._compiler.primitives import primitive_for


class Typing:
    """Numba would search all forms of an operator anew at each use of it."""

    def __init__(self) -> None:
        self._signatures: dict[Any, Any] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(cpu_target.typing_context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        if not keywords and (primitive := primitive_for(function, arguments)):
            return primitive.result(*map(types.unliteral, arguments))
        key = function, tuple(arguments), tuple(dict(keywords).items())
        if self._signatures.get(key) is None:
            self._signatures[key] = cpu_target.typing_context.resolve_function_type(function, arguments, keywords)
        return self._signatures[key]


class _WholeArguments:
    """Passes each argument as one value. Numba would take a tuple of arrays apart, into hundreds, at each call."""

    def __init__(self, context: Any, kinds: Any) -> None:
        self.argument_types = tuple(map(context.get_value_type, kinds))

    def as_arguments(self, _: Any, values: Any) -> Any:
        return tuple(values)

    from_arguments = as_arguments

    def assign_names(self, *_: Any) -> None:
        """The arguments go unnamed."""


class Target(CPUContext):  # type: ignore[misc]
    """Named tuples are passed another way here, so none may go to or from an `overload` or a plain `numba.njit`."""

    @classmethod
    def of(cls, context: Any) -> Any:
        """One that knows all that Numba's own does."""
        target: Any = object.__new__(cls)
        vars(target).update(vars(context), cached_internal_func={})
        return target

    def get_arg_packer(self, kinds: Any) -> Any:
        has_named_tuple = any(isinstance(kind, types.BaseNamedTuple) for kind in kinds)
        return _WholeArguments(self, kinds) if has_named_tuple else super().get_arg_packer(kinds)

    def get_function(self, function: Any, signature: Any, _firstcall: bool = True) -> Any:
        if primitive := primitive_for(function, signature.args):
            return lambda builder, values, *_: primitive.emit(self, builder, signature, values)
        return super().get_function(function, signature, _firstcall)
