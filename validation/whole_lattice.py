"""One crack in the whole lattice, by quadrature of its kernel sqrt(H / (H + 4)). It uses nothing of latsim."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import quad
from scipy.linalg import toeplitz
from scipy.optimize import brentq


def _kernel(omega: float, x: int) -> complex:
    """The Fourier coefficient, for omega < 2. Damping puts H just below the real axis."""

    def integrand(k: float) -> complex:
        h = 4 * math.sin(k / 2) ** 2 - omega**2
        return cmath.sqrt(complex(h / (h + 4), -0.0)) * math.cos(k * x) / math.pi

    branch = 2 * math.asin(omega / 2)
    pieces = (0, branch), (branch, math.pi)
    return complex(sum(quad(integrand, *piece, complex_func=True, epsabs=1e-11)[0] for piece in pieces))


def wave_vector(omega: float, theta_deg: float) -> tuple[float, float]:
    cos, sin = math.cos(math.radians(theta_deg)), math.sin(math.radians(theta_deg))
    kappa = brentq(
        lambda k: 2 * math.hypot(math.sin(k * cos / 2), math.sin(k * sin / 2)) - omega, 0, math.pi, xtol=1e-15
    )
    return -kappa * cos, -kappa * sin


def opening(length: int, omega: float, theta_deg: float) -> NDArray[np.complex128]:
    """The total opening at x = -length..-1."""
    kx, ky = wave_vector(omega, theta_deg)
    column = [_kernel(omega, x) for x in range(length)]
    incident = (1 - cmath.exp(-1j * ky)) * np.exp(1j * kx * np.arange(-length, 0))
    return np.asarray(np.linalg.solve(toeplitz(column, column), incident))
