"""Four numbers that share each instruction, as Numba sees them. `latsim._numbers.lanes` says how they are used."""

import itertools
import math
import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, overload_attribute, register_model, type_callable

from latsim._numbers.instructions import (
    DOUBLE,
    allow_assignment,
    as_register,
    assembled,
    call_builtin,
    element_dtype,
    load_element,
    members,
    real_and_imaginary,
)
from latsim._numbers.pairs import Pair, product

WIDTH = 4
"""As many doubles as a register of AVX holds. One number alone then costs no more than it would by itself."""

LANES = element_dtype("lanes", ("real_parts", float, WIDTH), ("imaginary_parts", float, WIDTH))
"""An array's element that holds complex lanes."""

REGISTER = ir.VectorType(DOUBLE, WIDTH)
_BOTH_PARTS = ir.ArrayType(REGISTER, 2)


class _LanesType(types.Type):  # type: ignore[misc]
    """Held as two registers. For real lanes the compiler drops the second, which is 0."""


REALS = _LanesType("real lanes")
COMPLEXES = _LanesType("complex lanes")
ELEMENT = numba.from_dtype(LANES)
KINDS = REALS, COMPLEXES, ELEMENT
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BOTH_PARTS))


def is_real(kind: Any) -> bool:
    return kind == REALS or (isinstance(kind, types.Number) and not isinstance(kind, types.Complex))


def as_pair(builder: Any, kind: Any, value: Any) -> Pair:
    """Lanes, an array's element, or one number for every lane."""
    if kind not in KINDS:
        parts = real_and_imaginary(builder, kind, value)
        return Pair(builder, tuple(as_register(builder, [part] * WIDTH) for part in parts))
    if kind == ELEMENT:
        value = load_element(builder, value, _BOTH_PARTS)
    return Pair(builder, tuple(members(builder, value)))


def packed(pair: Pair) -> Any:
    return assembled(pair.builder, pair.registers)


def _real(builder: Any, register: Any) -> Pair:
    return Pair(builder, (register, REGISTER(None)))


def _times(a: Pair, b: Pair, a_is_real: bool, b_is_real: bool) -> Pair:
    if a_is_real:
        return a.parts(0, 0) * b
    return a * b.parts(0, 0) if b_is_real else product(a, b)


def _truth(relation: str, a: Pair, b: Pair) -> Pair:
    holds = a.builder.fcmp_ordered(relation, a.registers[0], b.registers[0])
    return _real(a.builder, a.builder.select(holds, a.constant(1.0, 0.0).registers[0], REGISTER(None)))


def _square_root(a: Pair) -> Pair:
    return _real(a.builder, call_builtin(a.builder, "sqrt", a.registers[0]))


def _register(function: Any, emit: Callable[..., Pair], *forms: tuple[Any, ...], result: Any = None) -> None:
    """For operands of any of the forms. By default the result is real if they all are."""

    def kind_of_result(*operands: Any) -> Any:
        if tuple(types.Number if isinstance(kind, types.Number) else kind for kind in operands) not in forms:
            return None
        return result or (REALS if all(map(is_real, operands)) else COMPLEXES)

    def lower(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = (as_pair(builder, *each) for each in zip(signature.args, values, strict=True))
        flags = map(is_real, signature.args) if emit is _times else ()
        answer = emit(*operands, *flags)
        return packed(_real(builder, answer.registers[0]) if signature.return_type == REALS else answer)

    typer = (lambda a: kind_of_result(a)) if len(forms[0]) == 1 else (lambda a, b: kind_of_result(a, b))
    type_callable(function)(lambda _: typer)
    for form in forms:
        lower_builtin(function, *form)(lower)


def _mixtures(*kinds: Any) -> list[tuple[Any, ...]]:
    """Two operands, of which one may be an ordinary number."""
    return [form for form in itertools.product((*kinds, types.Number), repeat=2) if form != (types.Number,) * 2]


_ARITHMETIC: dict[str, Callable[..., Pair]] = {"add": operator.add, "sub": operator.sub, "mul": _times}
for _name, _emit in _ARITHMETIC.items():
    _register(getattr(operator, _name), _emit, *_mixtures(*KINDS))
    _register(getattr(operator, f"i{_name}"), _emit, *_mixtures(*KINDS))
_register(operator.neg, operator.neg, *[(kind,) for kind in KINDS])
_register(operator.truediv, operator.truediv, *_mixtures(REALS), result=REALS)
_register(operator.lt, lambda a, b: _truth("<", a, b), *_mixtures(REALS))
_register(operator.gt, lambda a, b: _truth(">", a, b), *_mixtures(REALS))
_register(math.sqrt, _square_root, (REALS,))
_register(complex, lambda a, b: Pair(a.builder, (a.registers[0], b.registers[0])), *_mixtures(REALS), result=COMPLEXES)
allow_assignment(COMPLEXES, ELEMENT)


def _register_part(name: str, place: int) -> None:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return packed(_real(builder, builder.extract_value(values[0], place)))

    part = intrinsic(lambda _, number: (REALS(number), emit))

    def get(number: Any) -> Any:
        return part(number)

    def getter(number: Any) -> Any:
        return get

    get.__qualname__ = f"lanes_{name}"  # kernels that were cached by different runs share their symbols
    overload_attribute(_LanesType, name)(getter)


_register_part("real", 0)
_register_part("imag", 1)
