"""Operations for compiled code that is written once, for plain complex numbers and for `DoubleDouble` ones."""

from collections.abc import Callable
from typing import Any

from numba import types

from latsim._jit import F, helper, implement
from latsim._numbers.double_double import DoubleDouble, precise, reciprocal
from latsim._numbers.lanes_type import COMPLEXES
from latsim._types import Array

Number = Any
"""A complex number or a `DoubleDouble`; or `Lanes` of either."""


def _compiled_as(plain: Callable[..., Any], extended: Callable[..., Any]) -> Callable[[F], F]:
    """Compile a function as one or the other, by the precision of the number or array that it takes first."""

    def choose(first: Any, *_: Any) -> Any:
        kind = first.dtype if isinstance(first, types.Buffer) else first
        return plain if isinstance(kind, types.Number) or kind == COMPLEXES else extended

    def register(function: F) -> F:
        # Kernels that were cached by different runs share their symbols, so no two functions may be "<lambda>".
        plain.__qualname__ = extended.__qualname__ = function.__qualname__
        implement(function, choose)
        return function

    return register


@_compiled_as(lambda number: number, lambda number: number.hi)
def nearest(number: Number) -> Any:
    """The nearest plain complex number."""
    return number if isinstance(number, complex) else number.hi


@_compiled_as(lambda number: number, lambda number: precise(number))
def copied(number: Number) -> Number:
    """The value of an array's element, which for a `DoubleDouble` is otherwise a reference into the array."""
    return number


@_compiled_as(lambda number: reciprocal(number), lambda number: 1 / number)
def inverse(number: Number) -> Number:
    return 1 / number


@_compiled_as(lambda array, number: number.hi + number.lo, lambda array, number: precise(number))
def as_element_of(array: Array, number: Any) -> Number:
    """A `DoubleDouble` in the precision of an array."""
    return number.hi + number.lo if array.dtype == complex else number


def _rounded_product(array: Any, value: Any, factor: Any) -> Any:
    return DoubleDouble(value.hi * factor.hi, value.hi * factor.lo + value.lo * factor.hi)


@_compiled_as(_rounded_product, lambda array, value, factor: value * factor)
def running_product(array: Array, value: Any, factor: Any) -> Any:
    """value * factor for `DoubleDouble` numbers, as well as an array's precision needs.

    For double precision the product is rounded, which is three times as fast. What the factor has beyond its nearest
    double is kept, so that the errors of many products by one factor do not all lean one way.
    """
    return _rounded_product(array, value, factor) if array.dtype == complex else value * factor


@helper
def raised(base: Number, exponent: int) -> Number:
    """base^exponent for an exponent of 1 or more, by repeated squaring."""
    square = copied(base)
    while not exponent & 1:
        square = square * square
        exponent = exponent >> 1
    result = square
    while exponent > 1:
        square = square * square
        exponent = exponent >> 1
        if exponent & 1:
            result = result * square
    return result
