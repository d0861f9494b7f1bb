"""`min`, `max`, `np.empty` and `np.zeros`, emitted in place. Numba would compile a function for each form of each."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.core.typing.npydecl import parse_dtype, parse_shape
from numba.cpython.builtins import do_minmax
from numba.np import arrayobj


class Primitive(NamedTuple):
    result: Any
    """The type of what it returns."""
    emit: Callable[[Any, Any, Any, Any], Any]


def _extremum(is_beyond: Any, *kinds: Any) -> Primitive | None:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return do_minmax(context, builder, signature.args, values, is_beyond)

    if len(kinds) < 2 or not all(isinstance(kind, types.Integer | types.Float) for kind in kinds):
        return None
    return Primitive(cpu_target.typing_context.unify_types(*kinds), emit)


def _new_array(is_zeroed: bool, shape: Any, dtype: Any = None) -> Primitive | None:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = arrayobj._empty_nd_impl(
            context, builder, *arrayobj._parse_empty_args(context, builder, signature, values)
        )
        if is_zeroed:
            cgutils.memset(builder, array.data, builder.mul(array.itemsize, array.nitems), 0)
        return array._getvalue()

    element, dimensions = types.float64 if dtype is None else parse_dtype(dtype), parse_shape(shape)
    return None if element is None or dimensions is None else Primitive(types.Array(element, dimensions, "C"), emit)


_PRIMITIVES: dict[Any, Callable[..., Primitive | None]] = {
    min: partial(_extremum, operator.lt),
    max: partial(_extremum, operator.gt),
    np.empty: partial(_new_array, False),
    np.zeros: partial(_new_array, True),
}


def primitive_for(function: Any, kinds: Any) -> Primitive | None:
    """For a function and arguments of these types. None leaves the call to Numba."""
    if not isinstance(function, types.Function) or function.typing_key not in _PRIMITIVES:
        return None
    return _PRIMITIVES[function.typing_key](*map(types.unliteral, kinds))
