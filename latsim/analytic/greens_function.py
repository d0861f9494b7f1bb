"""The Green's function of the strip and of the open plane, for users."""

import numbers
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from latsim import _checks
from latsim._types import Complexes, Ints
from latsim.analytic.general.green_function import green_functions, unit_response
from latsim.errors import LatsimError
from latsim.model.geometry import Exterior, Geometry, check_geometry, check_strip
from latsim.model.lattice import Lattice
from latsim.model.leads import RIGHT
from latsim.model.plane import Plane
from latsim.model.waves import check_phase
from latsim.modes.leads.strip import StripWaves
from latsim.modes.paths import lead_mode_solver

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


def _infinite(lattice: Lattice, omega: complex, where: str) -> LatsimError:
    return LatsimError(
        f"The Green's function is infinite at omega = {omega.real!r}{where}. Move omega, or give it an imaginary part "
        f"of {1e-7 * lattice.frequency_unit:.1g} or more."
    )


def _of_array(geometry: Geometry, omega: complex, floquet_phase: object, x: Ints, y: Ints) -> Complexes:
    strip = check_strip(geometry)
    phase = check_phase(strip, floquet_phase)
    lead = strip.leads[RIGHT]
    lattice = lead.lattice
    along, row, turns = lead.period.fold(*strip.given.upright_cells(x.ravel(), y.ravel()))
    batch = lead_mode_solver(strip, lead).at(omega, phase).right
    waves = cast(StripWaves, batch.waves(0))
    far_reaching = waves.closed_form | (lead.period.reach * np.abs(waves.growth) < 1)
    least_slope = np.abs(waves.roots["slope"]["hi"][far_reaching]).min(initial=np.inf)
    if least_slope < 1e-8 * lead.period.reach * min(abs(omega) / lattice.frequency_unit, 1):
        raise _infinite(lattice, omega, " for this floquet_phase: an order is at its threshold")
    values = unit_response(green_functions(batch), along, row) / lattice.stiffness_unit
    return np.asarray(values * np.exp(1j * phase * turns)[:, None, None])


def _of_guide(geometry: Geometry, omega: complex, floquet_phase: object, x: Ints, y: Ints) -> Complexes:
    from latsim.analytic.guide.system import guide_response

    guide = check_strip(geometry)
    phase = check_phase(guide, floquet_phase)
    lead = guide.leads[RIGHT]
    lattice = lead.lattice
    if omega.real < lattice.lowest_frequency:
        raise LatsimError(f"In a guide, Re omega must be {lattice.lowest_frequency:g} or more, got omega = {omega!r}.")
    waves = lead_mode_solver(guide, lead).at(omega, phase).right.waves(0)
    is_close = waves.gaps < _AT_CUT_OFF * min(abs(omega) / lattice.frequency_unit, 1)
    if (is_close & (waves.speed < _SLOW * lattice.frequency_unit**2)).any():
        raise _infinite(lattice, omega, ", where a mode of the guide is cut off")
    return guide_response(lead.ducts[0].section, waves, x.ravel(), y.ravel()) / lattice.stiffness_unit


def _of_plane(geometry: Geometry, omega: complex, floquet_phase: object, x: Ints, y: Ints) -> Complexes:
    from latsim.analytic.plane.green_function import green_at_sites

    phase = _checks.real("floquet_phase", floquet_phase)
    if phase:
        raise LatsimError(f"The open plane has no period, and so no floquet_phase = {phase}. Leave it out.")
    return green_at_sites(geometry.lattice, omega, x, y)


def _as_given(floquet_phase: object, x: object, y: object) -> tuple[object, object, object]:
    return floquet_phase, x, y


def _phase_optional(floquet_phase: object, x: object, y: object) -> tuple[object, object, object]:
    """With no Floquet phase, x and y may stand one place early."""
    if y is None:
        return 0.0, floquet_phase, x
    return 0.0 if floquet_phase is None else floquet_phase, x, y


_OF_EXTERIOR = {
    Exterior.PERIODIC: (_as_given, _of_array),
    Exterior.WALLED: (_phase_optional, _of_guide),
    Exterior.OPEN: (_phase_optional, _of_plane),
}
"""How the arguments are read, and what finds G."""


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
    setting = Plane(lattice=geometry) if isinstance(geometry, Lattice) else check_geometry(geometry)
    read, find = _OF_EXTERIOR[setting.exterior]
    phase, *cells = read(floquet_phase, x, y)
    omega = _complex_frequency(omega, setting.lattice)
    xs, ys = _checks.sites(*cells)
    values = find(setting, omega, phase, xs, ys)
    of_a_cell = values.shape[1:] if setting.lattice.branches > 1 else ()
    return np.asarray(values.reshape(xs.shape + of_a_cell))[()]
