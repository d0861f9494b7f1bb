"""Operations for compiled code that is written once, for plain complex numbers and for `DoubleDouble` ones."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import overload

from latsim._jit import helper
from latsim._numbers.double_double import DoubleDouble, precise, reciprocal
from latsim._numbers.lanes_type import COMPLEXES
from latsim._types import Array

Number = Any
"""A complex number or a `DoubleDouble`; or `Lanes` of either."""


def _by_precision(plain: Callable[[Any], Any], extended: Callable[[Any], Any]) -> Callable[[Number], Any]:
    """A function of one number, for compiled code, that is one or the other by the number's type."""

    def function(number: Number) -> Any:
        return (plain if isinstance(number, complex) else extended)(number)

    overload(function, strict=False, jit_options={"error_model": "numpy", "_nrt": False})(
        lambda number: plain if isinstance(number, types.Number) or number == COMPLEXES else extended
    )
    return function


nearest = _by_precision(lambda number: number, lambda number: number.hi)
"""The nearest plain complex number."""

copied = _by_precision(lambda number: number, lambda number: precise(number))
"""The value of an array's element, which for a `DoubleDouble` is otherwise a reference into the array."""

inverse = _by_precision(lambda number: reciprocal(number), lambda number: 1 / number)
"""1 / number."""


def as_element_of(array: Array, number: Any) -> Number:
    """A `DoubleDouble` in the precision of an array."""
    return number.hi + number.lo if array.dtype == complex else number


@overload(as_element_of, strict=False, jit_options={"_nrt": False})  # type: ignore[untyped-decorator]
def _as_element_of(array: Any, number: Any) -> Any:
    if isinstance(array.dtype, types.Number):
        return lambda array, number: number.hi + number.lo
    return lambda array, number: precise(number)


def running_product(array: Array, value: Any, factor: Any) -> Any:
    """value * factor for `DoubleDouble` numbers, as well as an array's precision needs.

    For double precision the product is rounded, which is three times as fast. What the factor has beyond its nearest
    double is kept, so that the errors of many products by one factor do not all lean one way.
    """
    return _rounded_product(array, value, factor) if array.dtype == complex else value * factor


def _rounded_product(array: Any, value: Any, factor: Any) -> Any:
    return DoubleDouble(value.hi * factor.hi, value.hi * factor.lo + value.lo * factor.hi)


@overload(running_product, strict=False, jit_options={"_nrt": False})  # type: ignore[untyped-decorator]
def _running_product(array: Any, value: Any, factor: Any) -> Any:
    return _rounded_product if isinstance(array.dtype, types.Number) else lambda array, value, factor: value * factor


@helper
def raised(base: Number, exponent: int) -> Number:
    """base^exponent for an exponent of 1 or more, by repeated squaring."""
    square = copied(base)
    while not exponent & 1:
        square, exponent = square * square, exponent >> 1
    result = square
    while exponent > 1:
        square, exponent = square * square, exponent >> 1
        if exponent & 1:
            result = result * square
    return result
