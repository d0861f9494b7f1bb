"""`Lanes`: four numbers that compiled code treats as one, so that each SIMD instruction serves them all.

They are four roots of one equation, or one quantity at four frequencies. `+ - *` work lane by lane, between lanes,
elements of `LANES` arrays, ordinary numbers and `DoubleDouble` ones, and so do `norm2` and `reciprocal`. Real lanes
also have `/` and `math.sqrt`, and `<` and `>` give 1 in the lanes where they hold and 0 in the others. Each lane rounds
just as an ordinary number would. An element is a reference into its array; `lanes` copies it.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from latsim._jit import helper
from latsim._numbers import double_double_type as extended
from latsim._numbers.lanes_type import COMPLEXES, REALS, REGISTER, as_pair, is_real, packed
from latsim._numbers.lanes_type import LANES as LANES
from latsim._numbers.lanes_type import WIDTH as WIDTH
from latsim._types import Array

Lanes = Any
Places = tuple[int, int, int, int]
"""An index for each lane."""

_LANE_NUMBERS = [ir.IntType(32)(lane) for lane in range(WIDTH)]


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

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return packed(as_pair(context, builder, number, *values))

    return (REALS if is_real(number) else COMPLEXES)(number), emit


def _total(_: Any, terms: Any) -> Any:
    """The sum over real lanes."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        register = builder.extract_value(values[0], 0)
        a, b, c, d = (builder.extract_element(register, lane) for lane in _LANE_NUMBERS)
        return builder.fadd(builder.fadd(a, b), builder.fadd(c, d))

    return (types.float64(terms), emit) if terms == REALS else None


def _kind_in_lanes(array: Any) -> Any:
    if array.ndim != 1:
        return None
    return {types.float64: REALS, types.complex128: COMPLEXES, extended.ELEMENT: extended.IN_LANES}[array.dtype]


def _doubles(context: Any, builder: Any, signature: Any, array: Any, places: Any) -> Any:
    """For each double of an element: its place within lanes, and its address in each lane."""
    kind = signature.args[0]
    view, double = context.make_array(kind)(context, builder, array), ir.DoubleType().as_pointer()
    items = [cgutils.get_item_pointer(context, builder, kind, view, [i]) for i in cgutils.unpack_tuple(builder, places)]
    within = {REALS: [[0]], COMPLEXES: [[0], [1]], extended.IN_LANES: [[0, 0], [0, 1], [1, 0], [1, 1]]}
    for offset, place in enumerate(within[_kind_in_lanes(kind)]):
        yield place, [builder.gep(builder.bitcast(item, double), [ir.IntType(32)(offset)]) for item in items]


def _gather(_: Any, array: Any, places: Any) -> Any:
    """array[places], from real, complex or `DoubleDouble` numbers."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = context.get_constant_null(signature.return_type)
        for place, addresses in _doubles(context, builder, signature, *values):
            register = REGISTER(ir.Undefined)
            for lane, address in zip(_LANE_NUMBERS, addresses, strict=True):
                register = builder.insert_element(register, builder.load(address), lane)
            result = builder.insert_value(result, register, place)
        return result

    return _kind_in_lanes(array)(array, types.UniTuple(types.intp, WIDTH)), emit


def _scatter(_: Any, array: Any, places: Any, numbers: Any) -> Any:
    """array[places] = numbers."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        for place, addresses in _doubles(context, builder, signature, *values[:2]):
            register = builder.extract_value(values[2], place)
            for lane, address in zip(_LANE_NUMBERS, addresses, strict=True):
                builder.store(builder.extract_element(register, lane), address)
        return context.get_dummy_value()

    return types.none(array, types.UniTuple(types.intp, WIDTH), _kind_in_lanes(array)), emit


lanes, total, gather, scatter = map(intrinsic, (_lanes, _total, _gather, _scatter))
