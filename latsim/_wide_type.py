"""The `Wide` number, and its four operations as Numba sees them.

The algorithms are Knuth's error-free sum and the error-free product by fused multiply-add. They are written
on `_Double`s, whose arithmetic emits machine instructions. Compiled as ordinary functions, once for every
kind of operand, they would take a quarter of the time of the first solve.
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

WIDE = np.dtype([("hi", np.complex128), ("lo", np.complex128)], align=True)


if TYPE_CHECKING:

    class Wide:
        hi: complex
        lo: complex

        def __init__(self, hi: complex, lo: complex) -> None: ...
        def __add__(self, other: "Wide | complex") -> "Wide": ...
        def __radd__(self, other: complex) -> "Wide": ...
        def __sub__(self, other: "Wide | complex") -> "Wide": ...
        def __rsub__(self, other: complex) -> "Wide": ...
        def __mul__(self, other: "Wide | complex") -> "Wide": ...
        def __rmul__(self, other: complex) -> "Wide": ...
        def __truediv__(self, other: "Wide | complex") -> "Wide": ...
        def __rtruediv__(self, other: complex) -> "Wide": ...
        def __neg__(self) -> "Wide": ...

else:

    class Wide(NamedTuple):
        """The complex number hi + lo, where hi is the nearest double."""

        hi: complex
        lo: complex


def wide(value: Wide | complex) -> Wide:
    """A number, or a copy of an array's element, as a `Wide`."""
    return value if isinstance(value, Wide) else Wide(complex(value), 0j)


@dataclass(frozen=True)
class _Double:
    builder: Any
    value: Any

    def __add__(self, other: "_Double") -> "_Double":
        return _Double(self.builder, self.builder.fadd(self.value, other.value))

    def __sub__(self, other: "_Double") -> "_Double":
        return _Double(self.builder, self.builder.fsub(self.value, other.value))

    def __mul__(self, other: "_Double") -> "_Double":
        return _Double(self.builder, self.builder.fmul(self.value, other.value))

    def __neg__(self) -> "_Double":
        return _Double(self.builder, self.builder.fneg(self.value))

    def constant(self, number: float) -> "_Double":
        return _Double(self.builder, ir.Constant(ir.DoubleType(), number))

    def inverse(self) -> "_Double":
        return _Double(self.builder, self.builder.fdiv(self.constant(1.0).value, self.value))

    def times_plus(self, factor: "_Double", term: "_Double") -> "_Double":
        """self * factor + term, rounded once."""
        return _Double(self.builder, self.builder.fma(self.value, factor.value, term.value))


_Real = tuple[_Double, _Double]
"""(hi, lo)."""
_Complex = tuple[_Real, _Real]
"""(real part, imaginary part)."""


def _exact_sum(a: _Double, b: _Double) -> _Real:
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def _sum(a: _Real, b: _Real) -> _Real:
    total, lost = _exact_sum(a[0], b[0])
    return _exact_sum(total, lost + (a[1] + b[1]))


def _product(a: _Real, b: _Real) -> _Real:
    hi = a[0] * b[0]
    return hi, a[0].times_plus(b[0], -hi) + a[0].times_plus(b[1], a[1] * b[0])


def _minus(a: _Real) -> _Real:
    return -a[0], -a[1]


def _add(a: _Complex, b: _Complex) -> _Complex:
    return _sum(a[0], b[0]), _sum(a[1], b[1])


def _subtract(a: _Complex, b: _Complex) -> _Complex:
    return _add(a, (_minus(b[0]), _minus(b[1])))


def _multiply(a: _Complex, b: _Complex) -> _Complex:
    return _sum(_product(a[0], b[0]), _minus(_product(a[1], b[1]))), _sum(_product(a[0], b[1]), _product(a[1], b[0]))


def _divide(a: _Complex, b: _Complex) -> _Complex:
    scale = (b[0][0] * b[0][0] + b[1][0] * b[1][0]).inverse()
    re, im, zero = b[0][0] * scale, b[1][0] * scale, scale.constant(0.0)

    def rough(c: _Complex) -> tuple[_Double, _Double]:
        return c[0][0] * re + c[1][0] * im, c[1][0] * re - c[0][0] * im

    first = rough(a)
    second = rough(_subtract(a, _multiply(b, ((first[0], zero), (first[1], zero)))))
    return _exact_sum(first[0], second[0]), _exact_sum(first[1], second[1])


_VALUE, _ELEMENT = numba.typeof(Wide(0j, 0j)), numba.from_dtype(WIDE)
_WIDES = (_VALUE, _ELEMENT)


def _load(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """A `Wide`, an array's element or an ordinary number, as the machine form of a `Wide`."""
    if kind == _ELEMENT:
        return builder.load(builder.bitcast(value, context.get_value_type(_VALUE).as_pointer()), align=8)
    if kind == _VALUE:
        return value
    parts = context.cast(builder, value, kind, types.complex128), context.get_constant(types.complex128, 0j)
    return context.make_tuple(builder, _VALUE, parts)


def _emit(module: Any, form: Any, algorithm: Callable[[_Complex, _Complex], _Complex]) -> Any:
    """The machine function for an algorithm, made once in each module."""
    name = f"latsim_wide{algorithm.__name__}"
    if name not in module.globals:
        function = ir.Function(module, ir.FunctionType(form, [form, form]), name)
        function.linkage = "internal"
        builder, result = ir.IRBuilder(function.append_basic_block()), form(ir.Undefined)

        def part(value: Any, which: int) -> _Real:
            hi, lo = (_Double(builder, builder.extract_value(value, (level, which))) for level in (0, 1))
            return hi, lo

        answer = algorithm(*((part(value, 0), part(value, 1)) for value in function.args))
        for level, which in itertools.product((0, 1), repeat=2):
            result = builder.insert_value(result, answer[which][level].value, (level, which))
        builder.ret(result)
    return module.globals[name]


def _register(operation: Any, algorithm: Callable[[_Complex, _Complex], _Complex]) -> None:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = [_load(context, builder, *each) for each in zip(signature.args, values, strict=True)]
        if len(operands) == 1:  # negation
            operands.insert(0, context.get_constant_null(_VALUE))
        return builder.call(_emit(builder.module, operands[0].type, algorithm), operands)

    if operation is operator.neg:
        type_callable(operation)(lambda _: lambda a: _VALUE if a in _WIDES else None)
        for kind in _WIDES:
            lower_builtin(operation, kind)(lower)
        return
    type_callable(operation)(lambda _: lambda a, b: _VALUE if a in _WIDES or b in _WIDES else None)
    for kinds in itertools.product((*_WIDES, types.Number), repeat=2):
        if kinds != (types.Number, types.Number):
            lower_builtin(operation, *kinds)(lower)


def _as_element(context: Any, builder: Any, _from: Any, _to: Any, value: Any) -> Any:
    """A `Wide` as an element on the stack, which is what lets it be assigned into an array."""
    return builder.bitcast(cgutils.alloca_once_value(builder, value), context.get_value_type(_ELEMENT))


for _name, _algorithm in {"add": _add, "sub": _subtract, "mul": _multiply, "truediv": _divide}.items():
    _register(getattr(operator, _name), _algorithm)
    _register(getattr(operator, f"i{_name}"), _algorithm)
_register(operator.neg, _subtract)
type_callable(wide)(lambda _: lambda value: _VALUE)
lower_builtin(wide, types.Any)(lambda context, builder, form, values: _load(context, builder, *form.args, *values))
default_casting_rules.safe(_VALUE, _ELEMENT)
lower_cast(_VALUE, _ELEMENT)(_as_element)
