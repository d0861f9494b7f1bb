"""The Green's function of the strip, for users."""

import numbers
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from latsim import _checks
from latsim._types import Complexes
from latsim.analytic.general.response import response_to_unit_forces
from latsim.analytic.square.radiation import radiated, residues, unit_source
from latsim.errors import LatsimError
from latsim.model.geometry import Geometry, check_strip
from latsim.model.lattice import Lattice
from latsim.modes.batch import ModeBatch
from latsim.modes.general.solver import GeneralBatch
from latsim.modes.paths import mode_solver
from latsim.modes.square.solver import SquareBatch


def _complex_frequency(omega: object, lattice: Lattice) -> complex:
    omega = omega.item() if isinstance(omega, np.generic) else omega
    if not isinstance(omega, numbers.Complex) or isinstance(omega, bool):
        raise LatsimError(f"omega must be one real or complex number, got {omega!r:.80}.")
    value = complex(_checks.real("omega", omega.real), _checks.real("omega", omega.imag))
    lowest, highest = lattice.lowest_frequency, 1e6 * lattice.frequency_unit
    if value.real < 0 or value.imag < 0 or not lowest <= abs(value) <= highest:
        raise LatsimError(
            f"omega = {omega!r} is not on the physical sheet that this function covers. Use real and imaginary "
            f"parts that are not negative (damping is Im omega > 0), and {lowest:g} <= |omega| <= {highest:g}."
        )
    return value


def _refuse_threshold(batch: ModeBatch, lattice: Lattice, omega: complex) -> None:
    roots, period = batch.roots[0], batch.period
    far_reaching = lattice.is_unit_square | (period.reach * np.abs(np.log(np.abs(roots["t"]["hi"]))) < 1)
    least_slope = np.abs(roots["slope"]["hi"][far_reaching]).min(initial=np.inf)
    if least_slope < 1e-8 * period.reach * min(abs(omega) / lattice.frequency_unit, 1):
        raise LatsimError(
            f"The Green's function is infinite at omega = {omega.real!r} for this floquet_phase: an order is at "
            f"its threshold. Move omega, or give it an imaginary part of {1e-7 * lattice.frequency_unit:.1g} or more."
        )


def greens_function(geometry: Geometry, omega: complex, floquet_phase: float, x: ArrayLike, y: ArrayLike) -> Complexes:
    """The outgoing solution of (omega^2 m - K) G = delta in the intact lattice; a unit force gives u = -G.

    The source is in the cell (0, 0) and, times exp(i n floquet_phase), in its images n (M, N). On the unit square
    lattice, -K is the Laplacian.

    Parameters
    ----------
    geometry : Geometry
        Only its lattice, spacing and stagger matter.
    omega : complex
        The frequency. Damping is Im omega > 0.
    floquet_phase : float
        In radians.
    x, y : array_like of int
        The cells. They broadcast.

    Returns
    -------
    ndarray
        Shaped like x and y. Where a cell has several displacements there are two more axes, by site and then by
        component: that of the cell (x, y), and that of the source.

    Raises
    ------
    LatsimError
        Where an order is at its threshold, as G is infinite there.

    Examples
    --------
    >>> from latsim import CrackArray
    >>> chain = CrackArray(spacing=1, length=0)  # G(0) = 1 / (2i sin k), and k = pi / 3 at omega = 1
    >>> round(float(greens_function(chain, 1.0, 0.0, 0, 0).imag), 9)
    -0.577350269
    """
    geometry = check_strip(geometry)
    period, lattice = geometry.period, geometry.lattice
    omega, phase = _complex_frequency(omega, lattice), _checks.real("floquet_phase", floquet_phase)
    xs, ys = _checks.sites(x, y)
    along, row, turns = period.fold(xs.ravel(), ys.ravel())
    batch = mode_solver(geometry, ducts=False).at(omega, phase)
    _refuse_threshold(batch, lattice, omega)
    if isinstance(batch, SquareBatch):
        modes = batch.modes(0)
        values = radiated(modes, residues(modes), *unit_source(), along, row)[:, None, None]
    else:
        values = response_to_unit_forces(cast(GeneralBatch, batch), along, row) / lattice.stiffness_unit
    values = values * np.exp(1j * phase * turns)[:, None, None]
    return np.asarray(values.reshape(xs.shape + values.shape[1:] * (lattice.branches > 1)))[()]
