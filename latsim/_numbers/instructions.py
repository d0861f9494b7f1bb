"""What the two kinds of number share as Numba sees them: small steps in LLVM's instructions, and array elements."""

import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_cast

from latsim._jit import implement

DOUBLE = ir.DoubleType()
INDEX = ir.IntType(32)


def members(builder: Any, whole: Any) -> list[Any]:
    """Those of a tuple, or the two parts of a complex number."""
    return [builder.extract_value(whole, place) for place in range(len(whole.type))]


def assembled(builder: Any, values: Sequence[Any], form: Any = None) -> Any:
    """The reverse of `members`. By default the whole is an array."""
    whole = (form or ir.ArrayType(values[0].type, len(values)))(ir.Undefined)
    for place, value in enumerate(values):
        whole = builder.insert_value(whole, value, place)
    return whole


def as_register(builder: Any, doubles: Sequence[Any]) -> Any:
    register = ir.VectorType(DOUBLE, len(doubles))(ir.Undefined)
    for place, double in enumerate(doubles):
        register = builder.insert_element(register, double, INDEX(place))
    return register


def doubles_of(builder: Any, register: Any) -> list[Any]:
    return [builder.extract_element(register, INDEX(place)) for place in range(register.type.count)]


def real_and_imaginary(builder: Any, kind: Any, number: Any) -> list[Any]:
    """The two parts of an ordinary number of any kind, as doubles."""
    if isinstance(kind, types.Integer):
        return [(builder.sitofp if kind.signed else builder.uitofp)(number, DOUBLE), DOUBLE(0)]
    parts = members(builder, number) if isinstance(kind, types.Complex) else [number, DOUBLE(0)]
    return [builder.fpext(part, DOUBLE) for part in parts]


def call_builtin(builder: Any, name: str, *registers: Any) -> Any:
    """One of LLVM's own functions, such as "sqrt", in each lane."""
    form = registers[0].type
    name = f"llvm.{name}.v{form.count}f64"
    if name not in builder.module.globals:
        ir.Function(builder.module, ir.FunctionType(form, [form] * len(registers)), name)
    return builder.call(builder.module.get_global(name), registers)


def element_dtype(title: str, first: tuple[Any, ...], second: tuple[Any, ...]) -> np.dtype[np.void]:
    """A record of two fields. Numba knows a record by its fields alone, so a title tells ours from anybody else's."""
    name, *form = first
    return np.dtype([((f"latsim {title}", name), *form), second], align=True)


def load_element(builder: Any, element: Any, form: Any) -> Any:
    """The value of an array's element, which Numba holds as an address."""
    return builder.load(builder.bitcast(element, form.as_pointer()), align=8)


def allow_assignment(value_kind: Any, element_kind: Any) -> None:
    """Let a value be assigned to an element of an array, or to a field of a record."""

    def typed_store(_: Any, element: Any, value: Any) -> Any:
        def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
            address, contents = values
            builder.store(contents, builder.bitcast(address, contents.type.as_pointer()), align=8)
            return address

        return (element(element, value), emit) if element == element_kind else None

    store = intrinsic(typed_store)

    def assign(container: Any, index: Any, value: Any) -> None:
        store(container[index], value)

    def by_index(container: Any, _: Any, value: Any) -> Any:
        is_ours = value == value_kind and isinstance(container, types.Buffer | types.Record)
        return assign if is_ours and container.mutable else None

    def by_attribute(context: Any, builder: Any, _: Any, __: Any, value: Any) -> Any:
        """Numba copies a field from another element, so the value becomes one, on the stack."""
        with builder.goto_entry_block():
            address = builder.alloca(value.type)
        builder.store(value, address)
        return builder.bitcast(address, context.get_value_type(element_kind))

    implement(operator.setitem, by_index)
    lower_cast(value_kind, element_kind)(by_attribute)
