"""Complex numbers of 32 digits, as pairs of doubles, for compiled code.

The hard cases of the problem are all near-coincidences of roots. With roots known to 32 digits their
differences keep 16, and the textbook formulas need no special cases. The algorithms are the error-free sum
of Knuth and the error-free product by fused multiply-add.

In a kernel, `+ - * /` work between `Wide` numbers, elements of `WIDE` arrays and ordinary numbers.
"""

import cmath
import math
import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic, overload

from latsim._jit import helper
from latsim._types import Array

WIDE = np.dtype([("hi", np.complex128), ("lo", np.complex128)], align=True)


class Wide(NamedTuple):
    """The number hi + lo, where hi is the nearest double."""

    hi: complex
    lo: complex

    if TYPE_CHECKING:

        def __add__(self, other: "Wide | complex") -> "Wide": ...  # type: ignore[override]
        def __radd__(self, other: complex) -> "Wide": ...
        def __sub__(self, other: "Wide | complex") -> "Wide": ...
        def __rsub__(self, other: complex) -> "Wide": ...
        def __mul__(self, other: "Wide | complex") -> "Wide": ...  # type: ignore[override]
        def __rmul__(self, other: complex) -> "Wide": ...  # type: ignore[override]
        def __truediv__(self, other: "Wide | complex") -> "Wide": ...
        def __rtruediv__(self, other: complex) -> "Wide": ...
        def __neg__(self) -> "Wide": ...


def wide_zeros(*shape: int) -> Array:
    """An array of `Wide` zeros; its `["hi"]` is the array of nearest doubles."""
    return np.zeros(shape, WIDE)


def wide(value: Wide | complex) -> Wide:
    """A number, or a copy of an array's element, as a `Wide`."""
    return value if isinstance(value, Wide) else Wide(complex(value), 0j)


def _is_wide(kind: Any) -> bool:
    return getattr(kind, "instance_class", None) is Wide or isinstance(kind, types.Record)


def _compiled_wide(value):  # type: ignore[no-untyped-def]
    if _is_wide(value):
        return lambda value: Wide(value.hi, value.lo)
    return lambda value: Wide(complex(value), 0j)


def _compiled_store(array, index, value):  # type: ignore[no-untyped-def]
    def store(array, index, value):  # type: ignore[no-untyped-def]
        element = array[index]
        element.hi, element.lo = value.hi, value.lo

    if isinstance(array, types.Array) and getattr(value, "instance_class", None) is Wide:
        return store
    return None


def _compiled_fma(_context, a, b, c):  # type: ignore[no-untyped-def]
    double = types.float64
    return double(double, double, double), lambda _context, builder, _signature, args: builder.fma(*args)


_fma: Callable[[float, float, float], float] = intrinsic(_compiled_fma)


@helper
def norm2(z: complex) -> float:
    """|z|^2."""
    return z.real * z.real + z.imag * z.imag


@helper
def reciprocal(z: complex) -> complex:
    """1 / z, with no branch and no exception."""
    scale = 1.0 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * scale, -z.imag * scale)


@helper
def _exact_sum(a: complex, b: complex) -> Wide:
    total = a + b
    part = total - a
    return Wide(total, (a - (total - part)) + (b - part))


@helper
def _exact_product(a: float, b: complex) -> Wide:
    re, im = a * b.real, a * b.imag
    return Wide(complex(re, im), complex(_fma(a, b.real, -re), _fma(a, b.imag, -im)))


@helper
def _add(a: Wide, b: Wide) -> Wide:
    total = _exact_sum(a.hi, b.hi)
    return _exact_sum(total.hi, total.lo + (a.lo + b.lo))


@helper
def _subtract(a: Wide, b: Wide) -> Wide:
    return _add(a, Wide(-b.hi, -b.lo))


@helper
def _multiply(a: Wide, b: Wide) -> Wide:
    first = _exact_product(a.hi.real, b.hi)
    second = _exact_product(a.hi.imag, complex(-b.hi.imag, b.hi.real))
    total = _exact_sum(first.hi, second.hi)
    return _exact_sum(total.hi, total.lo + ((first.lo + second.lo) + (a.hi * b.lo + a.lo * b.hi)))


@helper
def _divide(a: Wide, b: Wide) -> Wide:
    inverse = reciprocal(b.hi)
    quotient = a.hi * inverse
    return _exact_sum(quotient, _subtract(a, _multiply(b, Wide(quotient, 0j))).hi * inverse)


def _register(operators: tuple[Any, Any], function: Callable[[Wide, Wide], Wide]) -> None:
    def select(a, b):  # type: ignore[no-untyped-def]
        return (lambda a, b: function(wide(a), wide(b))) if _is_wide(a) or _is_wide(b) else None

    for each in operators:
        overload(each)(select)


overload(wide)(_compiled_wide)
overload(operator.setitem)(_compiled_store)
overload(operator.neg)(lambda a: (lambda a: Wide(-a.hi, -a.lo)) if _is_wide(a) else None)
_register((operator.add, operator.iadd), _add)
_register((operator.sub, operator.isub), _subtract)
_register((operator.mul, operator.imul), _multiply)
_register((operator.truediv, operator.itruediv), _divide)

ZERO = Wide(0j, 0j)
ONE = Wide(1 + 0j, 0j)


@helper
def conjugate(a: Wide) -> Wide:
    return Wide(a.hi.conjugate(), a.lo.conjugate())


@helper
def power(a: Wide, exponent: int) -> Wide:
    """a^exponent for any whole exponent, by repeated squaring."""
    base = ONE / a if exponent < 0 else wide(a)
    left = abs(exponent)
    result = base if left & 1 else ONE
    left >>= 1
    while left:
        base = base * base
        if left & 1:
            result = result * base
        left >>= 1
    return result


@helper
def square_root(a: Wide) -> Wide:
    """The principal square root."""
    root = wide(cmath.sqrt(a.hi))
    if root.hi == 0:
        return root
    return root + wide((a - root * root).hi * reciprocal(2 * root.hi))


@helper
def unit(angle: float) -> Wide:
    """exp(i angle), whose modulus is 1 to 32 digits and whose angle is right to 16."""
    point = wide(complex(math.cos(angle), math.sin(angle)))
    excess = (point * conjugate(point) - ONE).hi.real
    return point - wide(0.5 * excess * point.hi)


@helper
def root_of_unity(index: int, order: int) -> Wide:
    """exp(2 pi i index / order) to 32 digits."""
    root = wide(complex(math.cos(math.tau * index / order), math.sin(math.tau * index / order)))
    for _ in range(2):
        root = root - wide((power(root, order) - ONE).hi * root.hi * (1 / order))
    if (4 * index) % order == 0:  # on an axis, where a rounding error would break a symmetry
        return wide(complex(np.rint(root.hi.real), np.rint(root.hi.imag)))
    return root


@helper
def scaled_product(factors: Array, count: int) -> tuple[Wide, int]:
    """The product of the first `count` factors as (mantissa, e) with the value mantissa * 2^e."""
    mantissa, exponent = ONE, 0
    for i in range(count):
        mantissa = mantissa * wide(factors[i])
        size = norm2(mantissa.hi)
        if not 1e-60 < size < 1e60:
            shift = math.frexp(size)[1] // 2
            mantissa, exponent = mantissa * wide(math.ldexp(1.0, -shift)), exponent + shift
    return mantissa, exponent


@helper
def ratio_of_products(above: Array, count_above: int, below: Array, count_below: int) -> Wide:
    """The product of `above` over that of `below`, either of which alone may overflow."""
    top, top_exponent = scaled_product(above, count_above)
    bottom, bottom_exponent = scaled_product(below, count_below)
    return top / bottom * wide(math.ldexp(1.0, top_exponent - bottom_exponent))
