"""Lanes round just as ordinary numbers do."""

import math

import numba
import numpy as np

from latsim._numbers.double_double import norm2, precise, precise_zeros, reciprocal
from latsim._numbers.lanes import WIDTH, gather, run_from, scatter

A, B = np.random.default_rng(0).normal(size=(2, 7, 2)) @ [1, 1j]


def formula(a, b):
    return (2 - a * b) * reciprocal(a + 0.5j) + math.sqrt(norm2(b)) * (a.real > b.imag) - a * (1 / norm2(a))


def in_32_digits(a, b):
    return (precise(a) * b - 3) / (precise(b) + a)


def test_each_lane_gets_the_bits_of_a_number_alone():
    plain, extended = numba.extending.register_jitable(formula), numba.extending.register_jitable(in_32_digits)

    @numba.njit
    def both_ways(a, b, results, precise_results):
        for i in range(len(a)):
            results[0, i], precise_results[0, i] = plain(a[i], b[i]), extended(a[i], b[i])
        for first in range(0, len(a), WIDTH):
            places = run_from(first, len(a))
            scatter(results[1], places, plain(gather(a, places), gather(b, places)))
            scatter(precise_results[1], places, extended(gather(a, places), gather(b, places)))

    results, precise_results = np.zeros((2, len(A)), complex), precise_zeros(2, len(A))
    both_ways(A, B, results, precise_results)
    assert results[0].tolist() == results[1].tolist()
    assert precise_results[0].tolist() == precise_results[1].tolist()
    assert np.abs(precise_results[1]["hi"] - (A * B - 3) / (B + A)).max() < 1e-14
