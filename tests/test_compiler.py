"""The short cuts through Numba's compiler give what Python gives."""

import cmath
import math
from typing import NamedTuple

import numpy as np
import pytest

from latsim._jit import allocating, helper, kernel


class Mixed(NamedTuple):
    flag: bool
    values: np.ndarray
    number: complex


@helper
def weighted(mixed, negate, power):
    value = mixed.values[1] * cmath.sqrt(mixed.number) ** power
    return -value if mixed.flag != negate else value


@allocating
def table(mixed, rows, a, b):
    values = np.zeros((rows, 4), np.complex128)
    values[0, 0], values[0, 1], values[0, 2] = min(a, b), max(b, a, -2), weighted(mixed, True, 3)
    return values


def everything(mixed, rows, a, b):
    return table(mixed, rows, a, b), np.zeros(max(rows, 3)), len(np.empty(rows, np.int64))


compiled = kernel(everything)


@pytest.mark.parametrize(("flag", "a", "b"), [(True, 1.5, -3), (False, -7.25, -4), (False, math.nan, 2)])
def test_extrema_new_arrays_and_named_tuples(flag, a, b):
    arguments = Mixed(flag, np.array([2.0, 3.0]), -1 + 0.5j), 2, a, b
    for found, expected in zip(compiled(*arguments), everything(*arguments), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-14, strict=True)


def test_an_error_in_a_subroutine_reaches_python():
    with pytest.raises(ValueError, match="negative"):
        compiled(Mixed(True, np.ones(2), 1j), -1, 0.0, 0)
