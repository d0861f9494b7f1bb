import mpmath
import numpy as np
import pytest
from numba import njit

from latsim._numbers.double_double import (
    DOUBLE_DOUBLE,
    power,
    precise,
    precise_zeros,
    ratio_of_products,
    root_of_unity,
    square_root,
    unit,
)


def exact(element):
    return mpmath.mpc(complex(element["hi"])) + mpmath.mpc(complex(element["lo"]))


@njit
def _operate(a, b):
    results = np.empty(9, DOUBLE_DOUBLE)
    x, y = precise(a) / 3, precise(b) / 7
    results[0], results[1], results[2], results[3] = x + y, x - y, x * y, x / y
    results[4], results[5] = square_root(x), power(-y, -13)
    results[6], results[7] = root_of_unity(3, 1001), unit(0.7)
    results[8] = results[0] * results[1]
    return results


def test_arithmetic_keeps_thirty_digits():
    with mpmath.workdps(50):
        for a, b in np.random.default_rng(0).normal(size=(20, 2, 2)) @ [1, 1j]:
            x, y, results = mpmath.mpc(a) / 3, mpmath.mpc(b) / 7, _operate(a, b)
            turn = mpmath.expjpi(mpmath.mpf(6) / 1001)
            for found, expected in zip(
                results, [x + y, x - y, x * y, x / y, mpmath.sqrt(x), (-y) ** -13, turn], strict=False
            ):
                assert abs(exact(found) / expected - 1) < 2e-30
            assert abs(abs(exact(results[7])) - 1) < 1e-31
            assert abs(exact(results[8]) / (x * x - y * y) - 1) < 1e-29


def test_a_value_is_assigned_to_a_field_by_name_or_by_attribute():
    @njit
    def fill(records):
        records[0]["z"] = precise(np.uint8(200)) / 3
        records[1].z = precise(np.float32(200)) / 3
        records["z"][2] = precise(np.complex64(200)) / 3

    records = np.zeros(3, np.dtype([("flux", float), ("z", DOUBLE_DOUBLE)], align=True))
    fill(records)
    with mpmath.workdps(50):
        assert max(abs(3 * exact(each) - 200) for each in records["z"]) < 1e-29
    assert not records["flux"].any()


def test_a_ratio_of_products_survives_their_overflow():
    above, below = precise_zeros(2, 3000)
    above["hi"], below["hi"] = 4j, 4j
    below["hi"][-1] = 1j
    assert njit(lambda a, b: ratio_of_products(a, 3000, b, 3000).hi)(above, below) == pytest.approx(4, abs=1e-15)
