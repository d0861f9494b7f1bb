"""How a wave packet or a point force sets a strip going."""

import math

import numpy as np

from latsim import _checks
from latsim._types import Array, Floats, Ints
from latsim.direct.region import entrance
from latsim.direct.stepping.leapfrog import Leapfrog, bloch_factor, stepped_frequency
from latsim.direct.strip import Bounds
from latsim.errors import LatsimError
from latsim.model.dispersion import frequency
from latsim.model.geometry import Geometry
from latsim.model.sources import PointForce, WavePacket
from latsim.model.waves import Waves
from latsim.modes.batch import IncidentProblem
from latsim.modes.paths import mode_solver

_TYPICAL_SPEED = 0.5
"""Half the speed of long waves, in columns per unit time. It serves a first estimate only."""
_LEAST_SPEED = 0.02
"""A slower packet of the usual width spreads faster than it travels."""


class Driver:
    """A source in one geometry."""

    omega: float
    phase: float
    duration: float
    """A first estimate of the time that the wave takes to pass the array. Only a run can tell when it has left."""
    silent_from = 0.0
    """The time after which the source adds no energy."""
    extent: int
    """The columns beyond the defects that the source would like."""
    least_extent = 0
    site: tuple[Ints, Ints] = np.zeros(0, np.int64), np.zeros(0, np.int64)
    """The sites that it pushes."""

    def steps(self, duration: float | None, dt: float) -> int:
        """How many steps fill `duration`, or by default the source's first estimate."""
        return math.ceil((self.duration if duration is None else _checks.positive("duration", duration)) / dt)

    def start(self, strip: Leapfrog) -> None:
        """Set the field at time 0."""

    def forces(self, time: Floats) -> Array | None:
        return None


def _columns_across(geometry: Geometry) -> float:
    first, last = geometry.slabs
    return (last - first) / geometry.period.n


class _PacketDriver(Driver):
    def __init__(self, geometry: Geometry, packet: WavePacket) -> None:
        waves = Waves.of(packet.wave)
        waves.check(geometry)
        batch = mode_solver(geometry).find(waves)
        self._problem = problem = IncidentProblem.or_refusal(batch, waves, geometry)
        self._width, self._distance = packet.width, packet.distance or 0.0
        self.omega, self.phase = problem.omega, problem.channels.phase
        self.least_extent, self.extent = (math.ceil(self._distance + widths * packet.width) for widths in (4, 6))
        speed = abs(problem.channels.flux[problem.incident]) / geometry.spacing / problem.omega
        self.duration = (self._distance + _columns_across(geometry) + 9 * packet.width) / max(speed, _LEAST_SPEED)

    def start(self, strip: Leapfrog) -> None:
        """Each component of the packet has the frequency that the scheme gives it, so none runs backward."""
        (channels, incident), geometry, (x, y) = self._problem[:2], strip.geometry, strip.cells()
        depth = Bounds.around(geometry).depth(geometry, x, y)[entrance(self._problem)]
        fine, tilt = geometry.period.n, geometry.stagger / geometry.spacing
        if channels.duct_index(incident) is not None:
            fine, tilt = 1, 0
        place = np.rint((depth - depth.min()) * fine).astype(int)
        q = math.tau * fine * np.fft.fftfreq(2 * int(place.max()) + 2)  # along the depth
        shift = -np.sign(channels.flux[incident]) * q
        omega = frequency(channels.kx[incident].real + shift, channels.ky[incident].real - shift * tilt)
        spectrum = np.exp(-0.5 * (q * self._width) ** 2 + 1j * q * (depth.min() - self._distance))
        spectrum *= len(q) / np.abs(spectrum).sum()
        earlier = spectrum * np.exp(1j * stepped_frequency(omega, strip.dt) * strip.dt)
        carrier = channels.wave(incident, x, y) * (depth > 0)
        strip.start_from(carrier * np.fft.ifft(spectrum)[place], carrier * np.fft.ifft(earlier)[place])


class _ForceDriver(Driver):
    def __init__(self, geometry: Geometry, force: PointForce) -> None:
        self.omega, self.phase, self._width = force.omega, force.floquet_phase, force.width or 0.0
        x, y, turns = geometry.period.fold(*np.array(force.site)[:, None])
        self.site, self._turn = (x, y), bloch_factor(self.phase, -turns)
        self.extent, self.silent_from = 60, 12 * self._width
        distance = float(np.max(Bounds.around(geometry).depth(geometry, x, y), initial=0))
        self.duration = self.silent_from + 100 + (distance + _columns_across(geometry)) / _TYPICAL_SPEED

    def forces(self, time: Floats) -> Array:
        s = time - 6 * self._width
        pulse = np.sin(self.omega * s) * np.exp(-0.5 * (s / self._width) ** 2)
        return np.outer(np.where(s <= 6 * self._width, pulse, 0), self._turn)


def driver_for(geometry: Geometry, source: object) -> Driver:
    if isinstance(source, WavePacket):
        return _PacketDriver(geometry, source)
    if isinstance(source, PointForce):
        return _ForceDriver(geometry, source)
    raise LatsimError(f"source must be a WavePacket or a PointForce, got {source!r:.80}.")
