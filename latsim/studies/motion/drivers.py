"""How a wave packet or a point force sets a strip going."""

import math

import numpy as np

from latsim import _checks
from latsim._types import Array, Complexes, Floats, Ints
from latsim.direct.region import entrance
from latsim.direct.stepping.leapfrog import Leapfrog, bloch_factor, stepped_frequency
from latsim.direct.strip import Bounds
from latsim.errors import LatsimError
from latsim.model.geometry import StripGeometry
from latsim.model.sources import PointForce, WavePacket
from latsim.model.waves import Waves, check_omega, check_phase
from latsim.modes.batch import IncidentProblem
from latsim.modes.paths import mode_solver
from latsim.studies.motion.packets import SPECTRUM_REACH, CarrierBand
from latsim.studies.motion.speeds import speeds_of

_TYPICAL_SPEED = 0.5
"""As a share of the lattice's scale of speed. It serves a first estimate only."""
_LEAST_SPEED = 0.02
"""As a share of the same. A slower packet of the usual width spreads faster than it travels."""
_FORCE_EXTENT = 60
_FORCE_RINGING = 100
"""The columns that a force is given to spread in, and the time to ring for, over the lattice's `frequency_unit`."""
_LEAST_IMPURITY = 1e-6
"""A smaller share of a packet's energy is not warned of, whatever the tolerance."""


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
    """The cells that it pushes."""

    def __init__(self, geometry: StripGeometry) -> None:
        self.speeds = speeds_of(geometry.lattice, geometry.stagger / geometry.spacing)

    def steps(self, duration: float | None, dt: float) -> int:
        """How many steps fill `duration`, or by default the source's first estimate."""
        return _checks.step_count(self.duration if duration is None else duration, dt)

    def start(self, strip: Leapfrog) -> None:
        """Set the field at time 0."""

    def forces(self, time: Floats) -> Array | None:
        """A row for each time, on the displacements of `site`, over the lattice's `stiffness_unit`."""
        return None

    def shortcomings(self, tolerance: float) -> list[str]:
        """What the user must be warned of, where it concerns more than this share of the energy."""
        return []


def _columns_across(geometry: StripGeometry) -> float:
    first, last = geometry.slabs
    return (last - first) / geometry.period.n


class _PacketDriver(Driver):
    def __init__(self, geometry: StripGeometry, packet: WavePacket) -> None:
        super().__init__(geometry)
        waves = Waves.of(packet.wave)
        waves.check(geometry)
        batch = mode_solver(geometry).find(waves)
        self._problem = problem = IncidentProblem.or_refusal(batch, waves, geometry)
        self._width = packet.width
        self._distance = packet.distance or 0.0
        self.omega, self.phase = problem.omega.real, problem.channels.phase.real
        self.least_extent, self.extent = (math.ceil(self._distance + widths * packet.width) for widths in (4, 6))
        self._band = CarrierBand(problem)
        self._geometry = geometry
        speed = max(problem.channels.speed[problem.incident] / self.omega, _LEAST_SPEED * self.speeds.scale)
        self.duration = (self._distance + _columns_across(geometry) + 9 * packet.width) / speed

    def start(self, strip: Leapfrog) -> None:
        """Each component has its own polarisation and the scheme's frequency, so it sets off no other wave."""
        geometry = self._geometry
        band = self._band
        x, y = strip.cells()
        depth = Bounds.around(geometry).depth(geometry, x, y)[entrance(self._problem)]
        place = np.rint((depth - depth.min()) * band.places_per_column).astype(int)
        count = 2 * int(place.max()) + 2  # twice the strip, so that the packet's periodic images lie far from it

        every_q = math.tau * band.places_per_column * np.fft.fftfreq(count)
        present = np.flatnonzero(np.abs(every_q) * self._width < SPECTRUM_REACH)
        present = present[np.argsort(every_q[present])]
        q = every_q[present]
        omega, polarisation = band.components(q)
        weight = np.exp(-0.5 * (q * self._width) ** 2)
        now = weight / weight.sum() * np.exp(1j * q * (depth.min() - self._distance))
        before = now * np.exp(1j * stepped_frequency(omega, strip.dt) * strip.dt)
        carrier = band.phase_factor(x, y) * (depth > 0)

        def field(amplitudes: Complexes) -> Complexes:
            spectrum = np.zeros((count, polarisation.shape[1]), complex)
            spectrum[present] = amplitudes[:, None] * polarisation
            envelope = np.fft.ifft(spectrum, axis=0, norm="forward").reshape(count, band.rows, -1)
            return np.asarray(carrier[:, None] * envelope[place, y % band.rows]).ravel()

        strip.start_from(field(now), field(before))

    def shortcomings(self, tolerance: float) -> list[str]:
        impurity = self._band.impurity(self._width)
        allowed = max(tolerance, _LEAST_IMPURITY)
        packet = f"A packet of width {self._width:g}"
        remedy = "Use a wider packet, or another frequency or angle."
        found = []
        if impurity.backward > allowed:
            found.append(
                f"{packet} reaches past an edge of its band: {impurity.backward:.2g} of its energy runs away from the "
                f"array, above the tolerance {tolerance:g}. {remedy}"
            )
        if impurity.outside > allowed:
            found.append(
                f"{packet} reaches wave numbers where two bands almost cross: {impurity.outside:.2g} of it lies "
                f"outside its envelope and may set off other waves, above the tolerance {tolerance:g}. {remedy}"
            )
        return found


class _ForceDriver(Driver):
    def __init__(self, geometry: StripGeometry, force: PointForce) -> None:
        super().__init__(geometry)
        lattice = geometry.lattice
        self.omega = check_omega(force.omega)
        self.phase = check_phase(geometry, force.floquet_phase)
        self._force = force
        column, row, on_cell = force.on_cell(lattice)
        geometry.check_sites("The site of the force", np.array([row]))
        x, y, turns = geometry.period.fold(*geometry.given.upright_cells(np.array([column]), np.array([row])))
        self.site = x, y
        self._amplitudes = on_cell * bloch_factor(self.phase, -turns) / lattice.stiffness_unit

        self.extent = _FORCE_EXTENT
        self.silent_from = force.pulse_length
        distance = float(np.max(Bounds.around(geometry).depth(geometry, x, y), initial=0))
        passage = (distance + _columns_across(geometry)) / (_TYPICAL_SPEED * self.speeds.scale)
        self.duration = self.silent_from + _FORCE_RINGING / lattice.frequency_unit + passage

    def forces(self, time: Floats) -> Array:
        return np.outer(self._force.pulse(time), self._amplitudes)


def driver_for(geometry: StripGeometry, source: object) -> Driver:
    if isinstance(source, WavePacket):
        return _PacketDriver(geometry, source)
    if isinstance(source, PointForce):
        return _ForceDriver(geometry, source)
    raise LatsimError(f"source must be a WavePacket or a PointForce, got {source!r:.80}.")
