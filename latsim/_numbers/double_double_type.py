"""The `DoubleDouble` number, and its four operations as Numba sees them.

Its two parts are complex numbers, or `Lanes` of them. The operations are emitted as machine instructions, which spares
the first solve the compilation of a function for every kind of operand.
"""

import itertools
import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numba
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from latsim._numbers import pairs
from latsim._numbers.instructions import (
    DOUBLE,
    allow_assignment,
    as_register,
    assembled,
    doubles_of,
    element_dtype,
    load_element,
    members,
    real_and_imaginary,
)
from latsim._numbers.lanes_type import COMPLEXES, as_pair
from latsim._numbers.pairs import Extended, Pair

DOUBLE_DOUBLE = element_dtype("double-double", ("hi", complex), ("lo", complex))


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


VALUE = numba.typeof(DoubleDouble(0j, 0j))
ELEMENT = numba.from_dtype(DOUBLE_DOUBLE)
IN_LANES = types.NamedUniTuple(COMPLEXES, 2, DoubleDouble)
_DOUBLE_DOUBLES = VALUE, ELEMENT, IN_LANES

_Algorithm = Callable[[Extended, Extended], Extended]


def _kind_for(*operands: Any) -> Any:
    return IN_LANES if IN_LANES in operands or COMPLEXES in operands else VALUE


def _load(context: Any, builder: Any, wanted: Any, kind: Any, value: Any) -> Any:
    """An operand of any kind, as the machine form of the `wanted` kind of `DoubleDouble`."""
    if kind == ELEMENT:
        kind = VALUE
        value = load_element(builder, value, context.get_value_type(VALUE))
    if kind == wanted:
        return value
    if kind == VALUE:
        levels = [(types.complex128, level) for level in members(builder, value)]
    else:
        levels = [(kind, value), (types.float64, DOUBLE(0))]
    if wanted == IN_LANES:
        return assembled(builder, [assembled(builder, as_pair(builder, *level).registers) for level in levels])
    form = context.get_value_type(types.complex128)
    return assembled(builder, [assembled(builder, real_and_imaginary(builder, *level), form) for level in levels])


def _machine_function(module: Any, form: Any, algorithm: _Algorithm) -> Any:
    """The function for an algorithm, which each module of LLVM defines once and writes out at each call."""
    in_lanes = isinstance(form.element.elements[0], ir.VectorType)
    name = f"latsim_{algorithm.__name__}" + "_in_lanes" * in_lanes
    if name in module.globals:
        return module.get_global(name)
    function = ir.Function(module, ir.FunctionType(form, [form, form]), name)
    function.linkage = "internal"
    function.attributes.add("alwaysinline")
    builder = ir.IRBuilder(function.append_basic_block())

    def to_registers(level: Any) -> Pair:
        parts = members(builder, level)
        return Pair(builder, tuple(parts) if in_lanes else (as_register(builder, parts),))

    def from_registers(level: Pair) -> Any:
        return assembled(builder, level.registers if in_lanes else doubles_of(builder, *level.registers), form.element)

    def extended(operand: Any) -> Extended:
        hi, lo = members(builder, operand)
        return to_registers(hi), to_registers(lo)

    result = algorithm(*map(extended, function.args))
    builder.ret(assembled(builder, [from_registers(level) for level in result]))
    return function


def _register(operation: Any, algorithm: _Algorithm) -> None:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = signature.return_type
        operands = [_load(context, builder, kind, *each) for each in zip(signature.args, values, strict=True)]
        form = operands[0].type
        if len(operands) == 1:  # negation
            operands.insert(0, form(None))
        return builder.call(_machine_function(builder.module, form, algorithm), operands)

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
allow_assignment(VALUE, ELEMENT)
