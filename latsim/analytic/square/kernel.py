"""The Wiener-Hopf kernel and its factors, for users."""

from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from latsim import _checks
from latsim._types import Complexes
from latsim.errors import LatsimError
from latsim.model.geometry import Geometry, check_ducts
from latsim.model.leads import RIGHT
from latsim.model.waves import check_omega
from latsim.modes.paths import lead_mode_solver
from latsim.modes.square.duct import duct_modes_at
from latsim.modes.square.solver import SquareBatch


def _points(z: ArrayLike) -> Complexes:
    points = _checks.as_array("z", z)
    if points.dtype.kind not in "iufc" or not np.isfinite(points).all() or (points == 0).any():
        raise LatsimError(f"z must be finite, nonzero complex numbers, got {z!r:.80}.")
    return points.astype(complex)


def _ratio(z: Complexes, above: Complexes, below: Complexes) -> Complexes:
    """The product of (1 - a z) over that of (1 - b z), by logarithms, which cannot overflow."""
    with np.errstate(divide="ignore", invalid="ignore"):
        top, bottom = (np.log(1 - np.multiply.outer(z, roots)).sum(axis=-1) for roots in (above, below))
        return np.asarray(np.exp(top - bottom))[()]


class WienerHopfKernel:
    """The paper's kernel L(z) = plus(z) minus(z), at one frequency and Floquet phase. Call it to get L(z).

        L = H U_{N-1}(1 + H/2) / (2 T_N(1 + H/2) - psi z^-M - z^M / psi),   H = 2 - z - 1/z - omega^2,

    with Chebyshev polynomials T and U and psi = exp(i floquet_phase). Roots on the unit circle go to the side that a
    little damping would move them to.

    Parameters
    ----------
    geometry : Geometry
        Only its spacing and stagger matter.
    omega : float
        The frequency.
    floquet_phase : float
        In radians.

    Attributes
    ----------
    zeros_inside : ndarray
        The z of the duct's waves toward +x, by mode index. The other zeros are their reciprocals.
    poles_inside, poles_outside : ndarray
        The z of the strip's waves toward +x, and toward -x.

    Raises
    ------
    LatsimError
        If the lattice is not the unit square one; and on the flat band that |M| = N has at omega = 2, where L is
        infinite for every z.

    Examples
    --------
    >>> from latsim import CrackArray
    >>> kernel = WienerHopfKernel(CrackArray(spacing=5, stagger=2, length=1), 1.3, 0.4)
    >>> bool(abs(kernel.plus(0.9j) * kernel.minus(0.9j) - kernel(0.9j)) < 1e-13)
    True
    """

    def __init__(self, geometry: Geometry, omega: float, floquet_phase: float) -> None:
        geometry = check_ducts(geometry)
        self._period = geometry.period
        if not geometry.leads[RIGHT].is_periodic:
            raise LatsimError(f"The Wiener-Hopf kernel is that of an array, and {geometry!r:.80} is none. Use one.")
        if not geometry.lattice.is_unit_square:
            raise LatsimError(
                f"The Wiener-Hopf kernel is that of the unit square lattice, not of {geometry.lattice!r:.80}. "
                "For its waves, use strip_modes and duct_modes."
            )
        self.omega = check_omega(omega)
        self.floquet_phase = _checks.real("floquet_phase", floquet_phase)
        modes = lead_mode_solver(geometry, geometry.leads[RIGHT]).at(self.omega, self.floquet_phase)
        batch = cast(SquareBatch, modes.right)
        collapse = abs(self.omega - 2) + np.abs(1 + batch.roots["b"]["hi"]).min()
        if abs(self._period.m) == self._period.n and collapse < 1e-9:
            raise LatsimError(
                f"The kernel is infinite for every z at omega = {omega!r} and floquet_phase = {floquet_phase!r}: "
                "with |stagger| = spacing that is a flat band. Move either by a little."
            )
        self.zeros_inside: Complexes = duct_modes_at(batch.points, geometry.spacing, 0)[0]["zeta"]["hi"][0].copy()
        self.poles_inside: Complexes = batch.roots[0]["z"]["hi"][: self._period.waves].copy()
        self.poles_outside: Complexes = batch.roots[0]["z"]["hi"][self._period.waves :].copy()
        # The constant of `minus` comes from a point clear of every root, and so near the circle that L is O(1).
        trials = np.exp(1 / self._period.waves + 1j * np.linspace(0.2, 2.9, 7))
        z = trials[np.argmax(np.abs(trials[:, None] - self.poles_outside).min(axis=1))]
        self._scale = self(z) / (self.plus(z) * _ratio(np.array(z), self.zeros_inside, 1 / self.poles_outside))

    def __call__(self, z: ArrayLike) -> Complexes:
        """L(z), from its closed form and not from the roots. At a pole it is huge or infinite."""
        z = _points(z)
        kernel = self._closed_form(z)
        # Where a zero meets a pole the form is 0 / 0, and the value is the mean on a small circle.
        ring = np.exp(1e-4 / self._period.waves * np.exp(1j * (1 + np.arange(4) * np.pi / 2)))
        around = self._closed_form(np.multiply.outer(ring, z))
        mean = around.mean(axis=0)
        removable = (np.abs(around - mean).max(axis=0) < 1e-3 * (1 + np.abs(mean))) & ~(np.abs(kernel - mean) < 1e-9)
        return np.asarray(np.where(removable, mean, np.where(np.isnan(kernel), np.inf, kernel)))[()]

    def _closed_form(self, z: Complexes) -> Complexes:
        spacing = self._period.spacing
        half = np.arcsinh(np.sqrt(-((z - 1) ** 2) / z - self.omega**2) / 2)  # H = 4 sinh^2(half)
        half = np.where(half.real < 0, -half, half)
        turn = 1j * self.floquet_phase - self._period.stagger * np.log(z)
        decay = -2 * spacing * half
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            a = np.array([decay + turn, decay - turn])
            first, second = np.where(a.real > 0, -np.exp(-a) / np.expm1(-a), 1 / np.expm1(a))
            return np.asarray(-np.tanh(half) * np.expm1(2 * decay) * first * second)

    def plus(self, z: ArrayLike) -> Complexes:
        """The factor with no zero or pole outside the unit circle, which tends to 1 at infinity.

        It is the product of (1 - zero / z) over that of (1 - pole / z), for the zeros and poles inside.

        Parameters
        ----------
        z : array_like of complex
            Finite, and not 0.

        Returns
        -------
        ndarray
            Shaped like z.

        Examples
        --------
        >>> from latsim import CrackArray
        >>> kernel = WienerHopfKernel(CrackArray(spacing=5, stagger=2, length=1), 1.3, 0.4)
        >>> round(float(kernel.plus(1e12).real), 9)
        1.0
        """
        return _ratio(1 / _points(z), self.zeros_inside, self.poles_inside)

    def minus(self, z: ArrayLike) -> Complexes:
        """The factor with no zero or pole inside the unit circle.

        It is a constant, times the product of (1 - z / zero) over that of (1 - z / pole), for those outside.

        Parameters
        ----------
        z : array_like of complex
            Finite, and not 0.

        Returns
        -------
        ndarray
            Shaped like z.

        Examples
        --------
        >>> from latsim import CrackArray
        >>> kernel = WienerHopfKernel(CrackArray(spacing=5, stagger=2, length=1), 1.3, 0.4)
        >>> bool(abs(kernel.minus(1 / kernel.zeros_inside[4])) < 1e-12)
        True
        """
        return np.asarray(self._scale * _ratio(_points(z), self.zeros_inside, 1 / self.poles_outside))[()]
