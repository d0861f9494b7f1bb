"""Complex numbers of 32 digits, as pairs of doubles, for compiled code.

The hard cases of the problem are all near-coincidences of roots. With roots known to 32 digits their
differences keep 16, and the textbook formulas need no special cases.

In a kernel, `+ - * /` work between `Wide` numbers, elements of `WIDE` arrays and ordinary numbers. An element
is a reference into its array; `wide` copies it.
"""

import cmath
import math

import numpy as np

from latsim._jit import helper
from latsim._types import Array
from latsim._wide_type import WIDE as WIDE
from latsim._wide_type import Wide as Wide
from latsim._wide_type import wide as wide

ZERO = Wide(0j, 0j)
ONE = Wide(1 + 0j, 0j)


def wide_zeros(*shape: int) -> Array:
    """An array of `Wide` zeros; its `["hi"]` is the array of nearest doubles."""
    return np.zeros(shape, WIDE)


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
def conjugate(a: Wide) -> Wide:
    return Wide(a.hi.conjugate(), a.lo.conjugate())


@helper
def power(a: Wide, exponent: int) -> Wide:
    """a^exponent for any whole exponent, by repeated squaring."""
    base = 1 / a if exponent < 0 else wide(a)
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
def on_circle(a: Wide) -> Wide:
    """a / |a|, for a number that is within rounding of the unit circle."""
    return a - wide(0.5 * (a * conjugate(a) - 1).hi.real * a.hi)


@helper
def unit(angle: float) -> Wide:
    """exp(i angle), whose modulus is 1 to 32 digits and whose angle is right to 16."""
    return on_circle(wide(complex(math.cos(angle), math.sin(angle))))


@helper
def root_of_unity(index: int, order: int) -> Wide:
    """exp(2 pi i index / order) to 32 digits."""
    root = wide(complex(math.cos(math.tau * index / order), math.sin(math.tau * index / order)))
    for _ in range(2):
        root = root - wide((power(root, order) - 1).hi * root.hi * (1 / order))
    if (4 * index) % order == 0:  # on an axis, where a rounding error would break a symmetry
        return wide(complex(np.rint(root.hi.real), np.rint(root.hi.imag)))
    return root


@helper
def scaled_product(factors: Array, count: int) -> tuple[Wide, int]:
    """The product of the first `count` factors as (mantissa, e) with the value mantissa * 2^e."""
    mantissa, exponent = ONE, 0
    for i in range(count):
        mantissa = mantissa * factors[i]
        size = norm2(mantissa.hi)
        if not 1e-60 < size < 1e60:
            shift = math.frexp(size)[1] // 2
            mantissa, exponent = mantissa * math.ldexp(1.0, -shift), exponent + shift
    return mantissa, exponent


@helper
def ratio_of_products(above: Array, count_above: int, below: Array, count_below: int) -> Wide:
    """The product of `above` over that of `below`, either of which alone may overflow."""
    top, top_exponent = scaled_product(above, count_above)
    bottom, bottom_exponent = scaled_product(below, count_below)
    return top / bottom * math.ldexp(1.0, top_exponent - bottom_exponent)
