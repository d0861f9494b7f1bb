"""What sets a simulation going: a wave packet or a point force."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from latsim import _checks
from latsim._types import Complexes, Floats, Ints
from latsim.direct.leapfrog import stepped_frequency
from latsim.errors import LatsimError
from latsim.model.channels import Posed
from latsim.model.dispersion import frequency
from latsim.model.waves import Wave, Waves, check_omega


@dataclass(frozen=True)
class WavePacket:
    """`wave` under the envelope exp(-d^2 / 2 width^2), where d counts columns from the packet's centre.

    It starts `distance` columns short of the array, by default five widths, and moves toward it.
    """

    wave: Wave
    _: KW_ONLY
    width: float = 12.0
    distance: float | None = None

    def __post_init__(self) -> None:
        Waves.of(self.wave)
        object.__setattr__(self, "width", _checks.real("width", self.width, minimum=1))
        distance = 5 * self.width if self.distance is None else _checks.real("distance", self.distance, minimum=0)
        object.__setattr__(self, "distance", distance)

    def fields(self, posed: Posed, depth: Floats, x: Ints, y: Ints, dt: float) -> tuple[Complexes, Complexes]:
        """The packet at time 0 and a step earlier, at sites `depth` columns out on the side it comes from.

        Each of its components has the frequency that the scheme gives it, so none runs backward.
        """
        channels, incident = posed.channels, posed.incident
        period, in_duct = channels.period, channels.duct_index(incident) is not None
        outward, fine = -np.sign(channels.flux[incident]), 1 if in_duct else period.n
        place = np.rint((depth - depth.min()) * fine).astype(int)
        q = math.tau * fine * np.fft.fftfreq(2 * int(place.max()) + 2)
        tilt = 0 if in_duct else period.m / period.n
        omega = frequency(channels.kx[incident].real + outward * q, channels.ky[incident].real - outward * q * tilt)
        spectrum = np.exp(-0.5 * (q * self.width) ** 2 + 1j * q * (depth.min() - (self.distance or 0)))
        spectrum *= len(q) / np.abs(spectrum).sum()
        carrier = channels.wave(incident, x, y) * (depth > 0)
        earlier = np.exp(1j * stepped_frequency(omega, dt) * dt)
        return carrier * np.fft.ifft(spectrum)[place], carrier * np.fft.ifft(spectrum * earlier)[place]


@dataclass(frozen=True)
class PointForce:
    """The force sin(omega s) exp(-s^2 / 2 width^2), with s = t - 6 width, on one site.

    The site's images in other periods feel the same force, each ahead of the last by `floquet_phase`. By
    default `width` is one period of the oscillation.
    """

    omega: float
    _: KW_ONLY
    site: tuple[int, int] = (0, 0)
    width: float | None = None
    floquet_phase: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "omega", check_omega(self.omega))
        site = _checks.integers("site", self.site)
        if site.shape != (2,):
            raise LatsimError(f"site must be a pair (x, y), got {self.site!r:.80}.")
        object.__setattr__(self, "site", tuple(site.tolist()))
        width = math.tau / self.omega if self.width is None else _checks.positive("width", self.width)
        object.__setattr__(self, "width", width)
        object.__setattr__(self, "floquet_phase", _checks.real("floquet_phase", self.floquet_phase))

    @property
    def duration(self) -> float:
        """The time after which the force is 0."""
        return 12 * (self.width or 0)

    def force(self, time: Floats) -> Floats:
        s = time - self.duration / 2
        return np.where(time <= self.duration, np.sin(self.omega * s) * np.exp(-72 * (s / self.duration) ** 2), 0)
