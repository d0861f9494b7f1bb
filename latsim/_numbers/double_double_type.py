"""The `DoubleDouble` number, and its four operations as Numba sees them.

Its two parts are complex numbers, or `Lanes` of them. The operations are emitted as machine instructions, which spares
the first solve the compilation of a function for every kind of operand.
"""

import functools
import itertools
import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.core.typeconv.rules import default_casting_rules
from numba.extending import lower_builtin, lower_cast, type_callable

from latsim._compiler.subroutines import library_for_linking
from latsim._numbers import pairs
from latsim._numbers.lanes_type import COMPLEXES, as_element, as_pair, packed
from latsim._numbers.pairs import Extended, Pair

DOUBLE_DOUBLE = np.dtype([("hi", np.complex128), ("lo", np.complex128)], align=True)


if TYPE_CHECKING:

    class DoubleDouble:
        hi: complex
        lo: complex

        def __init__(self, hi: complex, lo: complex) -> None: ...
        def __add__(self, other: "DoubleDouble | complex") -> "DoubleDouble": ...
        def __radd__(self, other: complex) -> "DoubleDouble": ...
        def __sub__(self, other: "DoubleDouble | complex") -> "DoubleDouble": ...
        def __rsub__(self, other: complex) -> "DoubleDouble": ...
        def __mul__(self, other: "DoubleDouble | complex") -> "DoubleDouble": ...
        def __rmul__(self, other: complex) -> "DoubleDouble": ...
        def __truediv__(self, other: "DoubleDouble | complex") -> "DoubleDouble": ...
        def __rtruediv__(self, other: complex) -> "DoubleDouble": ...
        def __neg__(self) -> "DoubleDouble": ...

else:

    class DoubleDouble(NamedTuple):
        """The complex number hi + lo, where hi is the nearest double."""

        hi: complex
        lo: complex


def precise(value: DoubleDouble | complex) -> DoubleDouble:
    """A number, or a copy of an array's element, as a `DoubleDouble`."""
    return value if isinstance(value, DoubleDouble) else DoubleDouble(complex(value), 0j)


VALUE, ELEMENT = numba.typeof(DoubleDouble(0j, 0j)), numba.from_dtype(DOUBLE_DOUBLE)
IN_LANES = types.NamedUniTuple(COMPLEXES, 2, DoubleDouble)
_DOUBLE_DOUBLES = VALUE, ELEMENT, IN_LANES
_ONE_REGISTER = ir.VectorType(ir.DoubleType(), 2)

_Algorithm = Callable[[Extended, Extended], Extended]


def _kind_for(*operands: Any) -> Any:
    return IN_LANES if IN_LANES in operands or COMPLEXES in operands else VALUE


def _load(context: Any, builder: Any, wanted: Any, kind: Any, value: Any) -> Any:
    """An operand of any kind, as the machine form of the `wanted` kind of `DoubleDouble`."""
    if kind == wanted:
        return value
    if kind == ELEMENT:
        kind, value = VALUE, builder.load(builder.bitcast(value, context.get_value_type(VALUE).as_pointer()), align=8)
    if kind == VALUE:
        levels = [(types.complex128, level) for level in cgutils.unpack_tuple(builder, value)]
    else:
        levels = [(kind, value), (types.complex128, context.get_constant(types.complex128, 0j))]
    if wanted == IN_LANES:
        return cgutils.pack_array(builder, [packed(as_pair(context, builder, *level)) for level in levels])
    return cgutils.pack_array(builder, [context.cast(builder, part, own, types.complex128) for own, part in levels])


def _to_registers(builder: Any, number: Any) -> Pair:
    parts = builder.extract_value(number, 0), builder.extract_value(number, 1)
    if isinstance(parts[0].type, ir.VectorType):
        return Pair(builder, parts)
    register = _ONE_REGISTER(ir.Undefined)
    for place, part in enumerate(parts):
        register = builder.insert_element(register, part, ir.IntType(32)(place))
    return Pair(builder, (register,))


def _from_registers(pair: Pair) -> Any:
    if len(pair.registers) == 2:
        return packed(pair)
    parts = [pair.builder.extract_element(pair.registers[0], ir.IntType(32)(place)) for place in (0, 1)]
    return cgutils.make_anonymous_struct(pair.builder, parts)


@functools.cache
def _machine_function(context: Any, kind: Any, algorithm: _Algorithm) -> tuple[Any, Any]:
    """The function for an algorithm, and the library that holds it."""
    name, form = f"latsim_{algorithm.__name__}" + "_in_lanes" * (kind == IN_LANES), context.get_value_type(kind)
    library = library_for_linking(name)
    module = library.create_ir_module(name)
    function = ir.Function(module, ir.FunctionType(form, [form, form]), name)
    function.attributes.add("alwaysinline")
    builder = ir.IRBuilder(function.append_basic_block())

    def levels(value: Any) -> Extended:
        hi, lo = cgutils.unpack_tuple(builder, value)
        return _to_registers(builder, hi), _to_registers(builder, lo)

    builder.ret(cgutils.pack_array(builder, [_from_registers(each) for each in algorithm(*map(levels, function.args))]))
    library.add_ir_module(module)
    return function, library


def _register(operation: Any, algorithm: _Algorithm) -> None:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = signature.return_type
        operands = [_load(context, builder, kind, *each) for each in zip(signature.args, values, strict=True)]
        if len(operands) == 1:  # negation
            operands.insert(0, context.get_constant_null(kind))
        function, library = _machine_function(cpu_target.target_context, kind, algorithm)
        context.add_linking_libs([library])
        return builder.call(cgutils.get_or_insert_function(builder.module, function.ftype, function.name), operands)

    if operation is operator.neg:
        type_callable(operation)(lambda _: lambda a: _kind_for(a) if a in _DOUBLE_DOUBLES else None)
        for kind in _DOUBLE_DOUBLES:
            lower_builtin(operation, kind)(lower)
        return

    def kind_of_result(a: Any, b: Any) -> Any:
        return _kind_for(a, b) if a in _DOUBLE_DOUBLES or b in _DOUBLE_DOUBLES else None

    type_callable(operation)(lambda _: kind_of_result)
    for a, b in itertools.product((*_DOUBLE_DOUBLES, COMPLEXES, types.Number), repeat=2):
        if kind_of_result(a, b):
            lower_builtin(operation, a, b)(lower)


_ALGORITHMS = {"add": pairs.add, "sub": pairs.subtract, "mul": pairs.multiply, "truediv": pairs.divide}
for _name, _algorithm in _ALGORITHMS.items():
    _register(getattr(operator, _name), _algorithm)
    _register(getattr(operator, f"i{_name}"), _algorithm)
_register(operator.neg, pairs.subtract)
type_callable(precise)(lambda _: lambda value: _kind_for(value))
lower_builtin(precise, types.Any)(
    lambda context, builder, form, values: _load(context, builder, form.return_type, *form.args, *values)
)
default_casting_rules.safe(VALUE, ELEMENT)
lower_cast(VALUE, ELEMENT)(as_element)
