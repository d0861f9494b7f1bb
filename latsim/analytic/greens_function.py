"""The Green's function of the strip, for users."""

import numbers

import numpy as np
from numpy.typing import ArrayLike

from latsim import _checks
from latsim._types import Complexes
from latsim.analytic.square.radiation import radiated, residues, unit_source
from latsim.errors import LatsimError
from latsim.model.dispersion import MIN_OMEGA
from latsim.model.geometry import Geometry, check_geometry
from latsim.model.period import Period
from latsim.modes.square.solver import ModeSolver
from latsim.modes.square.strip import Modes


def _complex_frequency(omega: object) -> complex:
    omega = omega.item() if isinstance(omega, np.generic) else omega
    if not isinstance(omega, numbers.Complex) or isinstance(omega, bool):
        raise LatsimError(f"omega must be one real or complex number, got {omega!r:.80}.")
    value = complex(_checks.real("omega", omega.real), _checks.real("omega", omega.imag))
    if value.real < 0 or value.imag < 0 or not MIN_OMEGA <= abs(value) <= 1e6:
        raise LatsimError(
            f"omega = {omega!r} is not on the physical sheet that this function covers. Use real and imaginary "
            f"parts that are not negative (damping is Im omega > 0), and {MIN_OMEGA:g} <= |omega| <= 1e6."
        )
    return value


def _refuse_threshold(modes: Modes, period: Period, omega: complex) -> None:
    slope = np.abs(modes.roots["slope"]["hi"])
    if slope.min() < 1e-8 * period.reach * min(abs(omega), 1):
        raise LatsimError(
            f"The Green's function is infinite at omega = {omega.real!r} for this floquet_phase: an order is at "
            "its threshold. Move omega, or give it an imaginary part of 1e-7 or more."
        )


def greens_function(geometry: Geometry, omega: complex, floquet_phase: float, x: ArrayLike, y: ArrayLike) -> Complexes:
    """The outgoing solution of (Laplacian + omega^2) G = delta in the intact lattice, at sites (x, y).

    The source is at the origin and, times exp(i n floquet_phase), at its images n (M, N); only the spacing
    and stagger of `geometry` matter. `omega` may be complex, with damping as Im omega > 0. G is infinite
    where an order is at its threshold.

    >>> from latsim import CrackArray
    >>> chain = CrackArray(spacing=1, length=0)  # G(0) = 1 / (2i sin k), and k = pi / 3 at omega = 1
    >>> round(float(greens_function(chain, 1.0, 0.0, 0, 0).imag), 9)
    -0.577350269
    """
    period, omega = check_geometry(geometry).period, _complex_frequency(omega)
    phase = _checks.real("floquet_phase", floquet_phase)
    x, y, turns = period.fold(*_checks.sites(x, y))
    modes = ModeSolver(period, ducts=False).at(omega, phase).modes(0)
    _refuse_threshold(modes, period, omega)
    values = radiated(modes, residues(modes), *unit_source(), np.ravel(x), np.ravel(y))
    return np.asarray(values.reshape(np.shape(x)) * np.exp(1j * phase * turns))[()]
