"""The Green's function of the strip and of the open plane, for users."""

import numbers
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from latsim import _checks
from latsim._types import Complexes, Ints
from latsim.analytic.general.response import response_to_unit_forces
from latsim.analytic.square.radiation import radiated, residues, unit_source
from latsim.errors import LatsimError
from latsim.model.geometry import Geometry, StripGeometry, check_strip
from latsim.model.lattice import Lattice
from latsim.model.leads import RIGHT
from latsim.model.plane import Plane
from latsim.model.waves import check_phase
from latsim.modes.batch import ModeBatch
from latsim.modes.general.solver import GeneralBatch
from latsim.modes.paths import mode_solver
from latsim.modes.square.solver import SquareBatch

_SLOW = 1e-4
"""Waves that cross are as close in wave number as those at a cut-off, but are faster than this."""

_AT_CUT_OFF = 1e-7
"""Two waves whose wave numbers are this close are within a few last bits of omega of their cut-off."""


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
    roots = batch.roots[0]
    period = batch.period
    far_reaching = lattice.is_unit_square | (period.reach * np.abs(np.log(np.abs(roots["t"]["hi"]))) < 1)
    least_slope = np.abs(roots["slope"]["hi"][far_reaching]).min(initial=np.inf)
    if least_slope < 1e-8 * period.reach * min(abs(omega) / lattice.frequency_unit, 1):
        raise LatsimError(
            f"The Green's function is infinite at omega = {omega.real!r} for this floquet_phase: an order is at "
            f"its threshold. Move omega, or give it an imaginary part of {1e-7 * lattice.frequency_unit:.1g} or more."
        )


def _of_strip(geometry: StripGeometry, omega: complex, phase: float, x: Ints, y: Ints) -> Complexes:
    along, row, turns = geometry.period.fold(x, y)
    batch = mode_solver(geometry, ducts=False).at(omega, phase)
    _refuse_threshold(batch, geometry.lattice, omega)
    if isinstance(batch, SquareBatch):
        modes = batch.modes(0)
        values = radiated(modes, residues(modes), *unit_source(), along, row)[:, None, None]
    else:
        values = response_to_unit_forces(cast(GeneralBatch, batch), along, row) / geometry.lattice.stiffness_unit
    return np.asarray(values * np.exp(1j * phase * turns)[:, None, None])


def _of_guide(geometry: StripGeometry, omega: complex, x: Ints, y: Ints) -> Complexes:
    from latsim.analytic.guide.system import unit_response

    lattice = geometry.lattice
    guide = geometry.leads[RIGHT]
    assert guide is not None
    if omega.real < lattice.lowest_frequency:
        raise LatsimError(f"In a guide, Re omega must be {lattice.lowest_frequency:g} or more, got omega = {omega!r}.")
    channels = mode_solver(geometry, ducts=False).at(omega, 0.0).channels(0)
    is_close = channels.gaps < _AT_CUT_OFF * min(abs(omega) / lattice.frequency_unit, 1)
    if (is_close & (channels.speed < _SLOW * lattice.frequency_unit**2)).any():
        raise LatsimError(
            f"The Green's function is infinite at omega = {omega.real!r}, where a mode of the guide is cut off. Move "
            f"omega, or give it an imaginary part of {1e-7 * lattice.frequency_unit:.1g} or more."
        )
    return unit_response(guide.ducts[0].section, channels, x, y) / lattice.stiffness_unit


def greens_function(
    geometry: Geometry | Lattice,
    omega: complex,
    floquet_phase: ArrayLike | None = None,
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
) -> Complexes:
    """The outgoing solution of (omega^2 m - K) G = delta in the intact lattice; a unit force gives u = -G.

    The source is in the cell (0, 0). In an array it is also in the images n (M, N), times exp(i n floquet_phase). The
    open plane has no such phase, so the call is ``greens_function(plane, omega, x, y)``; nor has a guide, outside whose
    walls G is 0. On the unit square lattice, -K is the Laplacian, and in the plane

        G(x, y) = (1 / 2 pi) integral of exp(i (k x + q |y|)) / (2i sin q) dk,  with cos k + cos q = 2 - omega^2 / 2.

    Parameters
    ----------
    geometry : Geometry or Lattice
        Only its lattice, and its period or its walls, matter. A lattice stands for its open plane.
    omega : complex
        The frequency. Damping is Im omega > 0.
    floquet_phase : float
        In radians, for an array.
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
        Where G is infinite: in an array, at the threshold of an order; in a guide, at a cut-off; in the plane, at a
        saddle point or an end of a band, such as omega = 2.

    Warns
    -----
    AccuracyWarning
        If the plane's G may be off by more than 1e-10.

    Examples
    --------
    >>> from latsim import CrackArray, Plane
    >>> chain = CrackArray(spacing=1, length=0)  # G(0) = 1 / (2i sin k), and k = pi / 3 at omega = 1
    >>> round(float(greens_function(chain, 1.0, 0.0, 0, 0).imag), 9)
    -0.577350269
    >>> here, beside = greens_function(Plane(), 1.0, x=[0, 1], y=0)
    >>> round(abs(complex(4 * beside - 3 * here)), 12)  # the lattice equation at the source
    1.0
    """
    setting = Plane(lattice=geometry) if isinstance(geometry, Lattice) else geometry
    strip = None if isinstance(setting, Plane) else check_strip(setting)
    if strip is None or strip.has_walls:  # with no Floquet phase, x and y may stand one place early
        if y is None:
            floquet_phase, x, y = None, floquet_phase, x
        floquet_phase = 0.0 if floquet_phase is None else floquet_phase
    lattice = setting.lattice
    omega = _complex_frequency(omega, lattice)
    xs, ys = _checks.sites(x, y)
    if strip is None:
        if phase := _checks.real("floquet_phase", floquet_phase):
            raise LatsimError(f"The open plane has no period, and so no floquet_phase = {phase}. Leave it out.")
        from latsim.analytic.plane.at_sites import green_at_sites

        values = green_at_sites(lattice, omega, xs, ys)
    else:
        phase = check_phase(strip, floquet_phase)
        cells = strip.given.upright_cells(xs.ravel(), ys.ravel())
        values = _of_guide(strip, omega, *cells) if strip.has_walls else _of_strip(strip, omega, phase, *cells)
    return np.asarray(values.reshape(xs.shape + values.shape[1:] * (lattice.branches > 1)))[()]
