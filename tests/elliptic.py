"""G at its source, as a complete elliptic integral, for lattices whose dispersion is linear in cos q."""

import functools

import mpmath
from lattices import EVERY, on_squares

from latsim import Lattice

LIEB = on_squares([(0, 1, 1), (0, 2, 1), (1, (1, 0, 0), 1), (2, (0, 1, 0), 1)], [(0, 0), (0.5, 0), (0, 0.5)])


def _mean_of_inverse(a, b_squared):
    """The mean over k and q of 1 / (a + b cos q). `a` is linear in c = cos k, and `b_squared` at most quadratic.

    That is the mean over k of 1 / sqrt(a^2 - b^2), which Gauss's arithmetic-geometric mean gives.
    """
    low, middle, high = (a(c) ** 2 - b_squared(c) for c in (-1, 0, 1))
    leading, linear = (low + high) / 2 - middle, (high - low) / 2
    spread = mpmath.sqrt(linear**2 - 4 * leading * middle)
    first, second = ((sign * spread - linear) / (2 * leading) for sign in (1, -1))

    def root(c, other_c):
        return mpmath.sqrt(c - first) * mpmath.sqrt(other_c - second)

    factor = a(0) * mpmath.sqrt(1 - b_squared(0) / a(0) ** 2) / root(0, 0)
    ratio = root(-1, 1) / root(1, -1)
    mean = (1 + ratio) / 2  # one step by hand, which picks the branch
    return 1 / (factor * root(1, -1) * mean * mpmath.agm(1, mpmath.sqrt(ratio) / mean))


def _square(w, along_x=1, along_y=1, diagonal=0):
    diagonal += mpmath.mpf("1e-60")  # at 0.5 one of the two roots would be infinite
    at_rest = w - 2 * along_x - 2 * along_y - 4 * diagonal
    return _mean_of_inverse(lambda c: at_rest + 2 * along_x * c, lambda c: (2 * along_y + 4 * diagonal * c) ** 2)


def _triangular(w):
    return _mean_of_inverse(lambda c: w - 6 + 2 * c, lambda c: 8 * (1 + c))


def _honeycomb(w):
    return (3 - w) * _triangular(9 - (w - 3) ** 2)


def _kagome(w):
    return (1 / (w - 6) + 2 * _honeycomb(w)) / 3


def _lieb(w):
    return (w - 2) * _square((w - 4) * (w - 2))


# The lattice, G as a function of omega^2, and omega^2 at the saddles, band ends, flat bands and Dirac points.
KNOWN = {
    "square": (Lattice.square(stiffness=1.5, mass=1), functools.partial(_square, along_x=1.5, along_y=1.5), [6, 12]),
    "unequal": (Lattice.square(stiffness=(1, 2.5)), functools.partial(_square, along_y=2.5), [4, 10, 14]),
    "diagonal": (Lattice.square(diagonal=0.25), functools.partial(_square, diagonal=0.25), [6, 8]),
    "ridge": (Lattice.square(diagonal=0.5), functools.partial(_square, diagonal=0.5), [8]),
    "strong-diagonal": (Lattice.square(diagonal=0.75), functools.partial(_square, diagonal=0.75), [8, 10]),
    "triangular": (Lattice.triangular(), _triangular, [8, 9]),
    "honeycomb": (Lattice.honeycomb(), _honeycomb, [2, 3, 4, 6]),
    "kagome": (EVERY["kagome"], _kagome, [2, 3, 4, 6]),
    "lieb": (LIEB, _lieb, [3 - 5**0.5, 2, 4, 3 + 5**0.5, 6]),
}


def at_source(name, omega):
    with mpmath.workdps(150):
        return complex(KNOWN[name][1]((mpmath.mpc(omega) + 1e-40j) ** 2))
