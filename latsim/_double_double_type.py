"""The `DoubleDouble` number, and its four operations as Numba sees them.

The algorithms are Knuth's error-free sum and the error-free product by fused multiply-add. They are written
on `_Pair`s, whose arithmetic emits machine instructions. That puts both parts of a complex number in one
register, and spares the first solve the compilation of a function for every kind of operand.
"""

import itertools
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv.rules import default_casting_rules
from numba.extending import lower_builtin, lower_cast, type_callable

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


_LANES = ir.VectorType(ir.DoubleType(), 2)


@dataclass(frozen=True)
class _Pair:
    """A real and an imaginary part in one SIMD register. Arithmetic is lane by lane."""

    builder: Any
    value: Any

    def __add__(self, other: "_Pair") -> "_Pair":
        return _Pair(self.builder, self.builder.fadd(self.value, other.value))

    def __sub__(self, other: "_Pair") -> "_Pair":
        return _Pair(self.builder, self.builder.fsub(self.value, other.value))

    def __mul__(self, other: "_Pair") -> "_Pair":
        return _Pair(self.builder, self.builder.fmul(self.value, other.value))

    def __truediv__(self, other: "_Pair") -> "_Pair":
        return _Pair(self.builder, self.builder.fdiv(self.value, other.value))

    def __neg__(self) -> "_Pair":
        return _Pair(self.builder, self.builder.fneg(self.value))

    def constant(self, first: float, second: float) -> "_Pair":
        return _Pair(self.builder, _LANES([first, second]))

    def lanes(self, first: int, second: int) -> "_Pair":
        order = ir.VectorType(ir.IntType(32), 2)([first, second])
        return _Pair(self.builder, self.builder.shuffle_vector(self.value, self.value, order))

    def times_i(self) -> "_Pair":
        return self.lanes(1, 0) * self.constant(-1.0, 1.0)

    def times_plus(self, factor: "_Pair", term: "_Pair") -> "_Pair":
        """self * factor + term, rounded once."""
        form = ir.FunctionType(_LANES, [_LANES] * 3)
        fused = cgutils.get_or_insert_function(self.builder.module, form, "llvm.fma.v2f64")
        return _Pair(self.builder, self.builder.call(fused, [self.value, factor.value, term.value]))


_Number = tuple[_Pair, _Pair]
"""(hi, lo)."""


def _normalised(large: _Pair, small: _Pair) -> _Number:
    total = large + small
    return total, small - (total - large)


def _add(a: _Number, b: _Number) -> _Number:
    total = a[0] + b[0]
    part = total - a[0]
    return _normalised(total, ((a[0] - (total - part)) + (b[0] - part)) + (a[1] + b[1]))


def _subtract(a: _Number, b: _Number) -> _Number:
    return _add(a, (-b[0], -b[1]))


def _scaled(a: _Number, lane: int, b: _Number) -> _Number:
    """b times the real or the imaginary part of a."""
    hi, lo = a[0].lanes(lane, lane), a[1].lanes(lane, lane)
    product = hi * b[0]
    return product, hi.times_plus(b[0], -product) + hi.times_plus(b[1], lo * b[0])


def _multiply(a: _Number, b: _Number) -> _Number:
    return _add(_scaled(a, 0, b), _scaled(a, 1, (b[0].times_i(), b[1].times_i())))


def _divide(a: _Number, b: _Number) -> _Number:
    squares = b[0] * b[0]
    inverse = b[0] * b[0].constant(1.0, -1.0) / (squares + squares.lanes(1, 0))

    def rough(c: _Pair) -> _Pair:
        return c.lanes(0, 0) * inverse + c.lanes(1, 1) * inverse.times_i()

    first = rough(a[0])
    return _normalised(first, rough(_subtract(a, _multiply(b, (first, first.constant(0.0, 0.0))))[0]))


_VALUE, _ELEMENT = numba.typeof(DoubleDouble(0j, 0j)), numba.from_dtype(DOUBLE_DOUBLE)
_DOUBLE_DOUBLES = (_VALUE, _ELEMENT)


def _load(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """A `DoubleDouble`, an array's element or an ordinary number, as the machine form of a `DoubleDouble`."""
    if kind == _ELEMENT:
        return builder.load(builder.bitcast(value, context.get_value_type(_VALUE).as_pointer()), align=8)
    if kind == _VALUE:
        return value
    parts = context.cast(builder, value, kind, types.complex128), context.get_constant(types.complex128, 0j)
    return context.make_tuple(builder, _VALUE, parts)


def _emit(module: Any, form: Any, algorithm: Callable[[_Number, _Number], _Number]) -> Any:
    """The machine function for an algorithm, made once in each module."""
    name = f"latsim_wide{algorithm.__name__}"
    if name not in module.globals:
        function = ir.Function(module, ir.FunctionType(form, [form, form]), name)
        function.linkage = "internal"
        builder, result = ir.IRBuilder(function.append_basic_block()), form(ir.Undefined)

        def pair(value: Any, level: int) -> _Pair:
            lanes = _LANES(ir.Undefined)
            for lane in (0, 1):
                lanes = builder.insert_element(lanes, builder.extract_value(value, (level, lane)), ir.IntType(32)(lane))
            return _Pair(builder, lanes)

        answer = algorithm(*((pair(value, 0), pair(value, 1)) for value in function.args))
        for level, lane in itertools.product((0, 1), repeat=2):
            part = builder.extract_element(answer[level].value, ir.IntType(32)(lane))
            result = builder.insert_value(result, part, (level, lane))
        builder.ret(result)
    return module.globals[name]


def _register(operation: Any, algorithm: Callable[[_Number, _Number], _Number]) -> None:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = [_load(context, builder, *each) for each in zip(signature.args, values, strict=True)]
        if len(operands) == 1:  # negation
            operands.insert(0, context.get_constant_null(_VALUE))
        return builder.call(_emit(builder.module, operands[0].type, algorithm), operands)

    if operation is operator.neg:
        type_callable(operation)(lambda _: lambda a: _VALUE if a in _DOUBLE_DOUBLES else None)
        for kind in _DOUBLE_DOUBLES:
            lower_builtin(operation, kind)(lower)
        return
    type_callable(operation)(lambda _: lambda a, b: _VALUE if a in _DOUBLE_DOUBLES or b in _DOUBLE_DOUBLES else None)
    for kinds in itertools.product((*_DOUBLE_DOUBLES, types.Number), repeat=2):
        if kinds != (types.Number, types.Number):
            lower_builtin(operation, *kinds)(lower)


def _as_element(context: Any, builder: Any, _from: Any, _to: Any, value: Any) -> Any:
    """A `DoubleDouble` as an element on the stack, which is what lets it be assigned into an array."""
    return builder.bitcast(cgutils.alloca_once_value(builder, value), context.get_value_type(_ELEMENT))


for _name, _algorithm in {"add": _add, "sub": _subtract, "mul": _multiply, "truediv": _divide}.items():
    _register(getattr(operator, _name), _algorithm)
    _register(getattr(operator, f"i{_name}"), _algorithm)
_register(operator.neg, _subtract)
type_callable(precise)(lambda _: lambda value: _VALUE)
lower_builtin(precise, types.Any)(lambda context, builder, form, values: _load(context, builder, *form.args, *values))
default_casting_rules.safe(_VALUE, _ELEMENT)
lower_cast(_VALUE, _ELEMENT)(_as_element)
