"""What sets a simulation going: a wave packet or a point force."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from latsim import _checks
from latsim._types import Floats, RealUnlessDamped
from latsim.errors import LatsimError
from latsim.model.lattice import Lattice
from latsim.model.springs import read_site
from latsim.model.waves import Wave, Waves, check_complex_omega


@dataclass(frozen=True)
class WavePacket:
    """`wave` under the envelope exp(-d^2 / 2 width^2), where d counts columns from the packet's centre.

    Its Fourier components share the carrier's Floquet phase and band, and each has the polarisation and the frequency
    of its own wave number. So it sets off no other branch. In the open plane it is round: d is the distance from its
    centre, in lengths of a1, and it is aimed at the middle of the defects.

    Parameters
    ----------
    wave : PlaneWave, DuctMode or GuidedMode
        The carrier, of any branch or index. The packet starts on the side that its energy comes from.
    width : float
        Of the envelope, in columns; at least 1. A wider packet has a narrower spectrum.
    distance : float, optional
        The columns from its centre to the defects at time 0; by default five widths. What would overlap an
        array is cut off.

    Raises
    ------
    LatsimError
        If `wave` is no wave, or the width is below 1, or the distance is negative.

    Examples
    --------
    >>> from latsim import PlaneWave
    >>> WavePacket(PlaneWave(1.2, beta_deg=10), width=20).distance
    100.0
    """

    wave: Wave
    _: KW_ONLY
    width: float = 12.0
    distance: float | None = None

    def __post_init__(self) -> None:
        if Waves.of(self.wave).damping:
            raise LatsimError(
                f"A packet is stepped through the lattice as it is, with no damping, but omega is {self.wave.omega}. "
                f'Use omega = {self.wave.omega.real!r}; solve() takes the damped wave, also by method="time-domain".'
            )
        object.__setattr__(self, "width", _checks.in_range("width", _checks.real("width", self.width, minimum=1)))
        distance = 5 * self.width if self.distance is None else _checks.real("distance", self.distance, minimum=0)
        object.__setattr__(self, "distance", _checks.in_range("distance", distance))


def _unit_vector(direction: object) -> tuple[float, ...]:
    vector = _checks.reals("direction", direction)
    if vector.shape not in ((2,), (3,)) or not vector.any():
        raise LatsimError(
            f"direction must be a pair or a triple that is not zero, such as (0, 1); got {direction!r:.80}."
        )
    length = _checks.in_range("the length of direction", math.hypot(*vector), smallest=_checks.SMALLEST)
    return tuple((vector / length).tolist())


@dataclass(frozen=True)
class PointForce:
    """A unit force on one site.

    For `solve` in the open plane it is steady, exp(-i omega t). For `simulate` it is the pulse
    sin(omega s) exp(-s^2 / 2 width^2), with s = t - 6 width.

    Parameters
    ----------
    omega : float or complex
        The frequency. A steady force may have the damping Im omega > 0.
    site : tuple of int
        The site that is pushed, in any period: (x, y), or (x, y, s) where a cell has several.
    direction : tuple of float, optional
        With an entry for each component of a site; it is scaled to length 1. A scalar lattice refuses it, and any other
        needs it.
    width : float, optional
        Of the envelope, in time; by default one period of the oscillation. The force ends at t = 12 width.
    floquet_phase : float
        In an array, the site's images in other periods feel the same force, each ahead of the last by this phase.

    Raises
    ------
    LatsimError
        If the site is not two or three whole numbers, or the direction is not two or three numbers, not all 0.

    Examples
    --------
    >>> round(PointForce(2.0, site=(3, 0)).width, 4)
    3.1416
    >>> PointForce(2.0, direction=(3, 4)).direction
    (0.6, 0.8)
    """

    omega: RealUnlessDamped
    _: KW_ONLY
    site: tuple[int, ...] = (0, 0)
    direction: tuple[float, ...] | None = None
    width: float | None = None
    floquet_phase: float = 0.0

    def __post_init__(self) -> None:
        omega = check_complex_omega(self.omega)
        object.__setattr__(self, "omega", omega)
        site = _checks.integers("site", self.site)
        if site.shape not in ((2,), (3,)):
            raise LatsimError(f"site must be a pair (x, y), or (x, y, s), got {self.site!r:.80}.")
        object.__setattr__(self, "site", tuple(site.tolist()))
        if self.direction is not None:
            object.__setattr__(self, "direction", _unit_vector(self.direction))
        width = math.tau / omega.real if self.width is None else _checks.positive("width", self.width)
        object.__setattr__(self, "width", _checks.in_range("width", width, smallest=_checks.SMALLEST))
        object.__setattr__(self, "floquet_phase", _checks.phase("floquet_phase", self.floquet_phase))

    @property
    def pulse_length(self) -> float:
        return 12 * (self.width or 0.0)

    def pulse(self, time: Floats) -> Floats:
        """The force at some times."""
        s = time - self.pulse_length / 2
        pulse = np.sin(self.omega * s) * np.exp(-0.5 * (s / (self.width or 0.0)) ** 2)
        return np.asarray(np.where(time <= self.pulse_length, pulse, 0))

    def on_cell(self, lattice: Lattice) -> tuple[int, int, Floats]:
        """The cell that it pushes, and the force on each displacement of that cell."""
        x, y, site = read_site("the site of the force", self.site, lattice.sites_per_cell)
        if lattice.components == 1 and self.direction is not None:
            raise LatsimError(
                f"The sites of {lattice!r:.80} move across the plane only. Leave out direction={self.direction}."
            )
        if lattice.components > 1 and len(self.direction or ()) != lattice.components:
            motion = "in the plane" if lattice.components == 2 else "along x, y and z"
            example = (0,) * (lattice.components - 1) + (1,)
            given = "" if self.direction is None else f", in place of {self.direction}"
            raise LatsimError(
                f"The sites of {lattice!r:.80} move {motion}. Give the force a direction such as {example}{given}."
            )
        force = np.zeros((lattice.sites_per_cell, lattice.components))
        force[site] = 1 if self.direction is None else self.direction
        return x, y, force.ravel()
