"""`Lanes`: four numbers that compiled code treats as one, so that each SIMD instruction serves them all.

They are four roots of one equation, or one quantity at four frequencies. `+ - *` work lane by lane, between lanes,
elements of `LANES` arrays, ordinary numbers and `DoubleDouble` ones, and so do `norm2` and `reciprocal`. Real lanes
also have `/` and `math.sqrt`, and `<` and `>` give 1 in the lanes where they hold and 0 in the others. Each lane rounds
just as an ordinary number would. An element is a reference into its array; `lanes` copies it.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from latsim._jit import helper, inlined
from latsim._numbers import double_double_type as extended
from latsim._numbers.instructions import as_register, assembled, doubles_of, load_element, members
from latsim._numbers.lanes_type import COMPLEXES, REALS, REGISTER, as_pair, is_real, packed
from latsim._numbers.lanes_type import LANES as LANES
from latsim._numbers.lanes_type import WIDTH as WIDTH
from latsim._types import Array

Lanes = Any
Places = tuple[int, int, int, int]
"""An index for each lane."""

_IN_LANES = {types.float64: REALS, types.complex128: COMPLEXES, extended.ELEMENT: extended.IN_LANES}
_ALONE = {REALS: types.float64, COMPLEXES: types.complex128, extended.IN_LANES: extended.VALUE}


class LaneArray(NamedTuple):
    """Complex numbers that are used both four at a time and one by one."""

    groups: Array
    parts: Array
    """The same memory: the four real parts of a group, its imaginary parts, and so on."""

    @classmethod
    def zeros(cls, groups: int) -> "LaneArray":
        parts = np.zeros(2 * WIDTH * groups)
        return cls(parts.view(LANES), parts)


def lane_zeros(*shape: int) -> Array:
    return np.zeros(shape, LANES)


@helper
def run_from(first: int, count: int) -> Places:
    """The next indices below `count`. Spare lanes repeat the last."""
    last = count - 1
    return first, min(first + 1, last), min(first + 2, last), min(first + 3, last)


def _lanes(_: Any, number: Any) -> Any:
    """One number in every lane, or a copy of an array's element."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return packed(as_pair(builder, number, *values))

    return (REALS if is_real(number) else COMPLEXES)(number), emit


def _total(_: Any, terms: Any) -> Any:
    """The sum over real lanes."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        a, b, c, d = doubles_of(builder, builder.extract_value(values[0], 0))
        return builder.fadd(builder.fadd(a, b), builder.fadd(c, d))

    return (types.float64(terms), emit) if terms == REALS else None


def _joined(_: Any, numbers: Any) -> Any:
    """A tuple of real or complex numbers, or of elements of a `DoubleDouble` array, as lanes."""

    def join(builder: Any, values: Any) -> Any:
        if values[0].type == REGISTER.element:
            return as_register(builder, values)
        alike = zip(*(members(builder, value) for value in values), strict=True)
        return assembled(builder, [join(builder, parts) for parts in alike])

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        each = members(builder, *values)
        if numbers.dtype == types.float64:
            return assembled(builder, [join(builder, each), REGISTER(None)])
        if numbers.dtype == extended.ELEMENT:
            each = [load_element(builder, element, context.get_value_type(extended.VALUE)) for element in each]
        return join(builder, each)

    return _IN_LANES[numbers.dtype](numbers), emit


def _in_lane(_: Any, numbers: Any, lane: Any) -> Any:
    """The number in one lane."""

    def pick(builder: Any, value: Any, lane: Any, form: Any) -> Any:
        if value.type == REGISTER:
            return builder.extract_element(value, lane)
        return assembled(
            builder, [pick(builder, part, lane, form.elements[0]) for part in members(builder, value)], form
        )

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = builder.extract_value(values[0], 0) if numbers == REALS else values[0]
        return pick(builder, value, values[1], context.get_value_type(signature.return_type))

    return _ALONE[numbers](numbers, types.intp), emit


lanes, total, joined, in_lane = map(intrinsic, (_lanes, _total, _joined, _in_lane))


@inlined
def gather(array: Array, places: Places) -> Lanes:
    """array[places], from real, complex or `DoubleDouble` numbers. An unsigned index spares a test of its sign."""
    a, b, c, d = places
    return joined((array[np.uintp(a)], array[np.uintp(b)], array[np.uintp(c)], array[np.uintp(d)]))


@inlined
def scatter(array: Array, places: Places, numbers: Lanes) -> None:
    """array[places] = numbers."""
    a, b, c, d = places
    array[np.uintp(a)] = in_lane(numbers, 0)
    array[np.uintp(b)] = in_lane(numbers, 1)
    array[np.uintp(c)] = in_lane(numbers, 2)
    array[np.uintp(d)] = in_lane(numbers, 3)
