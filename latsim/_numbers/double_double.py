"""Complex numbers of 32 digits, as pairs of doubles, for compiled code.

The hard cases of the problem are all near-coincidences of roots. With roots known to 32 digits their
differences keep 16, and the textbook formulas need no special cases.

In a kernel, `+ - * /` work between `DoubleDouble` numbers, elements of `DOUBLE_DOUBLE` arrays and ordinary
numbers. An element is a reference into its array; `precise` copies it. A variable holds either elements or
values, and not both in turn.
"""

import cmath
import math

import numpy as np

from latsim._jit import helper
from latsim._numbers.double_double_type import DOUBLE_DOUBLE as DOUBLE_DOUBLE
from latsim._numbers.double_double_type import DoubleDouble as DoubleDouble
from latsim._numbers.double_double_type import precise as precise
from latsim._types import Array

ZERO = DoubleDouble(0j, 0j)
ONE = DoubleDouble(1 + 0j, 0j)


def precise_zeros(*shape: int) -> Array:
    """An array of `DoubleDouble` zeros; its `["hi"]` is the array of nearest doubles."""
    return np.zeros(shape, DOUBLE_DOUBLE)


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
def conjugate(a: DoubleDouble) -> DoubleDouble:
    return DoubleDouble(a.hi.conjugate(), a.lo.conjugate())


@helper
def power(a: DoubleDouble, exponent: int) -> DoubleDouble:
    """a^exponent for any whole exponent, by repeated squaring."""
    base = 1 / a if exponent < 0 else precise(a)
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
def square_root(a: DoubleDouble) -> DoubleDouble:
    """The principal square root."""
    root = precise(cmath.sqrt(a.hi))
    if root.hi == 0:
        return root
    return root + precise((a - root * root).hi * reciprocal(2 * root.hi))


@helper
def on_circle(a: DoubleDouble) -> DoubleDouble:
    """a / |a|, for a number that is within rounding of the unit circle."""
    return a - precise(0.5 * (a * conjugate(a) - 1).hi.real * a.hi)


@helper
def unit(angle: float) -> DoubleDouble:
    """exp(i angle), whose modulus is 1 to 32 digits and whose angle is right to 16."""
    return on_circle(precise(complex(math.cos(angle), math.sin(angle))))


@helper
def root_of_unity(index: int, order: int) -> DoubleDouble:
    """exp(2 pi i index / order) to 32 digits."""
    root = precise(complex(math.cos(math.tau * index / order), math.sin(math.tau * index / order)))
    for _ in range(2):
        root = root - precise((power(root, order) - 1).hi * root.hi * (1 / order))
    if (4 * index) % order == 0:  # on an axis, where a rounding error would break a symmetry
        return precise(complex(np.rint(root.hi.real), np.rint(root.hi.imag)))
    return root


@helper
def scaled_product(factors: Array, count: int) -> tuple[DoubleDouble, int]:
    """The product of the first `count` factors as (mantissa, e) with the value mantissa * 2^e."""
    mantissa = ONE
    exponent = 0
    for i in range(count):
        mantissa = mantissa * factors[i]
        size = norm2(mantissa.hi)
        if not 1e-60 < size < 1e60:
            shift = math.frexp(size)[1] // 2
            mantissa = mantissa * math.ldexp(1.0, -shift)
            exponent = exponent + shift
    return mantissa, exponent


@helper
def ratio_of_products(above: Array, count_above: int, below: Array, count_below: int) -> DoubleDouble:
    """The product of `above` over that of `below`, either of which alone may overflow."""
    top, top_exponent = scaled_product(above, count_above)
    bottom, bottom_exponent = scaled_product(below, count_below)
    return top / bottom * math.ldexp(1.0, top_exponent - bottom_exponent)
