"""The modes of strip and duct, for users."""

from dataclasses import dataclass

from latsim import _checks
from latsim.model.geometry import Geometry, check_geometry
from latsim.model.waves import check_omega
from latsim.modes.channels import Channels
from latsim.modes.square.solver import ModeSolver


@dataclass(frozen=True)
class Mode:
    """A wave exp(i (kx x + ky y)) of the strip, or cos((y + 1/2) ky) exp(i kx x) of a duct."""

    kx: complex
    ky: complex
    direction: int
    """+1 if it carries energy or decays toward +x, -1 if toward -x."""
    flux: float
    """Its power toward +x through one period at unit amplitude, over omega / 2; 0 if it is evanescent."""

    @property
    def propagating(self) -> bool:
        return self.flux != 0


def _listed(geometry: Geometry, omega: float, phase: float, ducts: bool) -> tuple[Mode, ...]:
    period = check_geometry(geometry).period
    found = Channels.of(ModeSolver(period, ducts=ducts).at(check_omega(omega), phase), 0, ducts=ducts)
    first, half = (2 * period.waves, period.spacing) if ducts else (0, period.waves)
    return tuple(
        Mode(complex(found.kx[c]), complex(found.ky[c]), 1 if c < first + half else -1, float(found.flux[c]))
        for c in range(first, first + 2 * half)
    )


def strip_modes(geometry: Geometry, omega: float, floquet_phase: float) -> tuple[Mode, ...]:
    """The waves of the intact lattice with M kx + N ky = floquet_phase (mod 2 pi).

    There are max(N, |M|) toward +x, listed first, and as many toward -x.

    >>> from latsim import CrackArray
    >>> modes = strip_modes(CrackArray(spacing=5, stagger=2, length=4), 1.3, 0.0)
    >>> len(modes), sum(mode.propagating for mode in modes)
    (10, 6)
    """
    return _listed(geometry, omega, _checks.real("floquet_phase", floquet_phase), False)


def duct_modes(geometry: Geometry, omega: float) -> tuple[Mode, ...]:
    """The waves between two cracks: modes 0..N-1 toward +x, then the same toward -x."""
    return _listed(geometry, omega, 0.0, True)
