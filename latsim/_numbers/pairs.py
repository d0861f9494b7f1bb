"""Complex arithmetic as machine instructions, in double precision and in pairs of doubles.

The algorithms for the latter are Knuth's error-free sum and the error-free product by fused multiply-add.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from llvmlite import ir

from latsim._numbers.instructions import call_builtin


@dataclass(frozen=True)
class Pair:
    """A real and an imaginary part. Its own arithmetic is part by part.

    The `registers` are one that holds both parts of one number, or two that each hold one part of several.
    """

    builder: Any
    registers: tuple[Any, ...]

    def _each(self, operation: Callable[..., Any], *others: "Pair") -> "Pair":
        return Pair(self.builder, tuple(map(operation, self.registers, *(other.registers for other in others))))

    def __add__(self, other: "Pair") -> "Pair":
        return self._each(self.builder.fadd, other)

    def __sub__(self, other: "Pair") -> "Pair":
        return self._each(self.builder.fsub, other)

    def __mul__(self, other: "Pair") -> "Pair":
        return self._each(self.builder.fmul, other)

    def __truediv__(self, other: "Pair") -> "Pair":
        return self._each(self.builder.fdiv, other)

    def __neg__(self) -> "Pair":
        return self._each(self.builder.fneg)

    def constant(self, first: float, second: float) -> "Pair":
        form = self.registers[0].type
        values = [[first, second]] if len(self.registers) == 1 else [[first] * form.count, [second] * form.count]
        return Pair(self.builder, tuple(map(form, values)))

    def parts(self, first: int, second: int) -> "Pair":
        """Made of two of its own parts: 0 is the real one and 1 the imaginary one."""
        if len(self.registers) == 2:
            return Pair(self.builder, (self.registers[first], self.registers[second]))
        order = ir.VectorType(ir.IntType(32), 2)([first, second])
        return self._each(lambda register: self.builder.shuffle_vector(register, register, order))

    def times_i(self) -> "Pair":
        return self.parts(1, 0) * self.constant(-1.0, 1.0)

    def times_plus(self, factor: "Pair", term: "Pair") -> "Pair":
        """self * factor + term, rounded once."""
        return self._each(partial(call_builtin, self.builder, "fma"), factor, term)


def product(a: Pair, b: Pair) -> Pair:
    """Of two complex numbers."""
    return a.parts(0, 0) * b + a.parts(1, 1) * b.times_i()


Extended = tuple[Pair, Pair]
"""(hi, lo)."""


def _normalised(large: Pair, small: Pair) -> Extended:
    total = large + small
    return total, small - (total - large)


def add(a: Extended, b: Extended) -> Extended:
    total = a[0] + b[0]
    part = total - a[0]
    return _normalised(total, ((a[0] - (total - part)) + (b[0] - part)) + (a[1] + b[1]))


def subtract(a: Extended, b: Extended) -> Extended:
    return add(a, (-b[0], -b[1]))


def _scaled(a: Extended, part: int, b: Extended) -> Extended:
    """b times the real or the imaginary part of a."""
    hi, lo = a[0].parts(part, part), a[1].parts(part, part)
    rounded = hi * b[0]
    return rounded, hi.times_plus(b[0], -rounded) + hi.times_plus(b[1], lo * b[0])


def multiply(a: Extended, b: Extended) -> Extended:
    return add(_scaled(a, 0, b), _scaled(a, 1, (b[0].times_i(), b[1].times_i())))


def divide(a: Extended, b: Extended) -> Extended:
    squares = b[0] * b[0]
    inverse = b[0] * b[0].constant(1.0, -1.0) / (squares + squares.parts(1, 0))
    first = product(a[0], inverse)
    remainder = subtract(a, multiply(b, (first, first.constant(0.0, 0.0))))
    return _normalised(first, product(remainder[0], inverse))
