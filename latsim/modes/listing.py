"""The modes of strip, duct and guide, for users."""

import math
from dataclasses import dataclass, field

import numpy as np

from latsim._shown import Records, Shown
from latsim.model.geometry import Geometry, StripGeometry, check_ducts, check_guide, check_strip
from latsim.model.leads import RIGHT, SIDES, Lead
from latsim.model.waves import check_omega, check_phase, check_side
from latsim.modes.leads.waves import LeadWaves
from latsim.modes.paths import lead_mode_solver

_SHORTEST_LIVED = 1e-10
"""A root of the duct below this, or above its reciprocal, is one of a singular matrix at 0 or infinity, and no wave."""


@dataclass(frozen=True)
class Mode(Shown):
    """A wave polarisation exp(i (kx X + ky Y)) of the strip, for the cell at (X, Y) in space; or a wave of a duct.

    On the unit square lattice a wave of a duct has the profile of a `GuidedMode`. On others its ky is NaN.

    Attributes
    ----------
    kx, ky : complex
        The wave vector, with its real part in the first Brillouin zone.
    direction : int
        +1 if it carries energy or decays toward +x, and -1 if toward -x.
    flux : float
        Its power toward +x through one period at unit amplitude, over omega / 2; 0 if it is evanescent.
    branch : int or None
        The band of the lattice, or of the duct, that a propagating wave lies on.
    polarisation : tuple of complex
        The displacements of the cell (0, 0), by site and then by component. In a duct, those of its lowest cell.
    duct : int or None
        Which duct it is in, as in `Order`.

    Examples
    --------
    >>> from latsim import CrackArray
    >>> mode = duct_modes(CrackArray(spacing=5, length=4), 1.0)[0]
    >>> round(mode.kx.real / math.pi, 6), mode.direction, mode.propagating
    (0.333333, 1, True)
    """

    kx: complex
    ky: complex
    direction: int
    flux: float
    branch: int | None = None
    polarisation: tuple[complex, ...] = field(default=(1,), repr=False)
    duct: int | None = None

    @property
    def propagating(self) -> bool:
        """Whether it carries energy."""
        return self.flux != 0


def _mode(geometry: StripGeometry, lead: Lead, waves: LeadWaves, number: int) -> Mode:
    lattice = lead.lattice
    kx, ky = complex(waves.kx[number]), complex(waves.ky[number])
    flux = float(waves.flux[number]) * lattice.stiffness_unit
    if lead.is_periodic:
        branch = waves.label(number, waves.phase).branch if flux else None
        duct = None
        if not lattice.is_unit_square:
            real = lattice.bands.from_phases(np.array(kx.real), np.array(ky.real))
            kx, ky = (real + 1j * np.linalg.solve(lattice.vectors, [kx.imag, ky.imag])).tolist()
    else:
        label = waves.label(number, waves.phase)
        branch = label.duct_index if flux else None
        duct = label.duct
        kx, ky = kx / float(np.linalg.norm(lattice.vectors[0])), complex(label.ky)
    direction = 1 if number < len(waves.flux) // 2 else -1
    polarisation = tuple(waves.polarisation(number).tolist())
    return Mode(*geometry.given_vector(kx, ky), direction, flux, branch, polarisation, duct)


def _modes_of(geometry: StripGeometry, lead: Lead, omega: object, phase: float = 0.0) -> tuple[Mode, ...]:
    waves = lead_mode_solver(geometry, lead).at(check_omega(omega), phase).right.waves(0)
    is_wave = lead.is_periodic | waves.closed_form | (np.abs(waves.growth) < -math.log(_SHORTEST_LIVED))
    return Records(_mode(geometry, lead, waves, number) for number in np.flatnonzero(is_wave).tolist())


def strip_modes(geometry: Geometry, omega: float, floquet_phase: float) -> tuple[Mode, ...]:
    """The waves of the intact lattice with k . P = floquet_phase (mod 2 pi), for the period P.

    Parameters
    ----------
    geometry : Geometry
        Only its lattice, spacing and stagger matter. Of a guide it gives the `guided_modes` on the right.
    omega : float
        The frequency.
    floquet_phase : float
        The step in phase from one period to the next, in radians.

    Returns
    -------
    tuple of Mode
        Those toward +x, evanescent ones too, and then as many toward -x: on the square lattice, max(N, |M|) each way.

    Raises
    ------
    LatsimError
        If the waves cannot be told apart, as on a flat band.

    Examples
    --------
    >>> from latsim import CrackArray
    >>> modes = strip_modes(CrackArray(spacing=5, stagger=2, length=4), 1.3, 0.0)
    >>> len(modes), sum(mode.propagating for mode in modes)
    (10, 6)
    """
    geometry = check_strip(geometry)
    return _modes_of(geometry, geometry.leads[RIGHT], omega, check_phase(geometry, floquet_phase))


def duct_modes(geometry: Geometry, omega: float) -> tuple[Mode, ...]:
    """The waves between semi-infinite lines; if there are none, those of `spacing` rows between two cracks.

    Parameters
    ----------
    geometry : Geometry
        Only its lattice, its spacing and such lines matter. Of a guide it gives the `guided_modes` on the left.
    omega : float
        The frequency.

    Returns
    -------
    tuple of Mode
        Those toward +x, and then those toward -x. Each half goes duct by duct. On the unit square lattice a duct lists
        its modes in order. On others it has the propagating ones first, and their `branch` is the `index` of a
        `DuctMode` in that duct. In a wide duct, a wave that dies within a few columns solves the equation to
        rounding, but that may leave its kx far from fixed.

    Raises
    ------
    LatsimError
        If the waves cannot be told apart, as on a flat band.

    Examples
    --------
    >>> from latsim import CrackArray
    >>> [mode.propagating for mode in duct_modes(CrackArray(spacing=3, length=4), 1.2)[:3]]
    [True, True, False]
    """
    geometry = check_ducts(geometry)
    return _modes_of(geometry, geometry.ducts, omega)


def guided_modes(geometry: Geometry, omega: float, *, side: str = "right") -> tuple[Mode, ...]:
    """The waves of a guide, on one side of its defects.

    Parameters
    ----------
    geometry : Waveguide
        Only its lattice, its walls and any semi-infinite lines matter.
    omega : float
        The frequency.
    side : {"right", "left"}
        On the left, semi-infinite lines part the guide into ducts.

    Returns
    -------
    tuple of Mode
        As from `duct_modes`. `duct` and `branch` of a propagating one are `duct` and `index` of its `GuidedMode`.

    Raises
    ------
    LatsimError
        If the geometry has no walls, or the waves cannot be told apart, as on a flat band.

    Examples
    --------
    >>> from latsim import Crack, Waveguide
    >>> fork = Waveguide(width=8, walls="free", lines=[Crack(math.inf, tip=(0, 4))])
    >>> [(mode.duct, mode.branch) for mode in guided_modes(fork, 1.0, side="left") if mode.flux > 0]
    [(0, 0), (0, 1), (1, 0), (1, 1)]
    """
    geometry = check_guide(geometry)
    return _modes_of(geometry, geometry.leads[SIDES.index(check_side(side))], omega)
