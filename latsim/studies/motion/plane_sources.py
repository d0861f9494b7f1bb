"""How a wave packet or a point force sets the open plane going."""

import math

import numpy as np
from scipy import fft

from latsim._types import Array, Floats
from latsim.direct.stepping.leapfrog import NOWHERE, Cells, Leapfrog, stepped_frequency
from latsim.errors import LatsimError, Status
from latsim.model.plane import Box, Plane
from latsim.model.sources import PointForce, WavePacket
from latsim.model.waves import PlaneWave, check_omega
from latsim.modes.plane.cell import Cell
from latsim.modes.plane.problem import lit_by_force, lit_by_waves, pose

_WIDTHS = 4
"""A packet is held to so many widths from its centre, where its energy has fallen to 1e-7."""
_SPECTRUM_REACH = 7.0
"""In the same measure, for its spectrum."""
_FORCE_EXTENT = 40
_LEAST_SPEED = 0.02
"""In cells, over the lattice's `frequency_unit`. A slower packet spreads faster than it travels."""


class PlaneSource:
    """A source in one plane.

    Attributes
    ----------
    box : Box
        The cells that it starts in.
    margin : int
        The cells that it would like around the defects.
    duration : float
        A first estimate of the time that the wave takes to pass the defects.
    """

    omega: float
    box: Box
    margin: int
    duration: float
    silent_from = 0.0
    """The time after which it adds no energy."""
    forced: Cells = NOWHERE

    def start(self, stepped: Leapfrog) -> None:
        """Set the field at time 0."""

    def forces(self, time: Floats) -> Array | None:
        """A row for each time, on the displacements of `forced`, over the lattice's `stiffness_unit`."""
        return None


class _Packet(PlaneSource):
    """A round Gaussian packet, aimed along its group velocity at the middle of the defects."""

    def __init__(self, plane: Plane, packet: WavePacket) -> None:
        wave = packet.wave
        lattice = plane.lattice
        if not isinstance(wave, PlaneWave) or wave.theta_deg is None:
            pose(plane, wave)
        assert isinstance(wave, PlaneWave)
        self._carrier = lit_by_waves(Plane(lattice=lattice), wave.omega, np.array([wave.theta_deg]), wave.branch).waves
        if self._carrier.status[0] not in (Status.OK, Status.SINGULAR):  # a packet may be at a singular frequency
            pose(plane, wave)
        self._lattice = lattice
        self.omega = wave.omega
        column = float(np.linalg.norm(lattice.vectors[0]))
        self._width = packet.width * column

        velocity = self._carrier.velocity[0] @ lattice.vectors
        defects = plane.box
        heading = velocity / np.linalg.norm(velocity)
        corners = np.array([(x, y) for x in defects.columns for y in defects.rows]) @ lattice.vectors
        depth = float(np.ptp(corners @ heading))
        centre = corners.mean(axis=0) - (depth / 2 + (packet.distance or 0) * column) * heading
        to_cells = np.linalg.inv(lattice.vectors)
        self._centre = centre @ to_cells
        x, y = np.rint(self._centre).astype(int).tolist()
        columns, rows = np.ceil(_WIDTHS * self._width * np.linalg.norm(to_cells, axis=0)).astype(int).tolist()
        self.box = Box(x, x, y, y).widened(columns, rows)
        self.margin = max(columns, rows)
        speed = max(float(np.linalg.norm(velocity)), _LEAST_SPEED * lattice.frequency_unit * column)
        self.duration = ((packet.distance or 0) * column + depth + 9 * self._width) / speed

    def start(self, stepped: Leapfrog) -> None:
        """Each component has its own polarisation and the scheme's frequency, so it sets off no other wave."""
        lattice = self._lattice
        carrier = self._carrier
        box = self.box.widened(self.margin, self.margin)
        steps = np.stack(np.meshgrid(*(math.tau * fft.fftfreq(size) for size in (box.width, box.height))), axis=-1)
        spread = np.linalg.norm(steps @ np.linalg.inv(lattice.vectors).T, axis=-1) * self._width
        is_present = spread < _SPECTRUM_REACH
        k, q = (steps[is_present] + np.real([carrier.k[0], carrier.q[0]])).T

        cell = Cell(lattice, 0.0)
        terms = cell.coefficients(k.astype(complex))
        root_mass = np.sqrt(cell.mass)
        reach = terms.shape[1] // 2
        stiffness = -np.einsum("nd,ndab->nab", np.exp(1j * np.outer(q, np.arange(-reach, reach + 1))), terms)
        omega2, shapes = np.linalg.eigh(stiffness / np.outer(root_mass, root_mass))
        overlaps = (carrier.polarisation[0] * root_mass) @ shapes.conj()
        own = np.arange(len(k)), np.abs(overlaps).argmax(axis=1)
        polarisation = shapes[own[0], :, own[1]] * overlaps[own][:, None] / root_mass

        weight = np.exp(-0.5 * spread[is_present] ** 2)
        now = weight / weight.sum() * np.exp(1j * steps[is_present] @ ([box.left, box.bottom] - self._centre))
        frequency = stepped_frequency(np.sqrt(np.maximum(omega2[own], 0)), stepped.dt)
        x, y = stepped.cells()
        is_held = box.holds(x, y)
        fields = np.zeros((2, len(x), lattice.branches), complex)
        for field, amplitudes in zip(fields, (now, now * np.exp(1j * frequency * stepped.dt)), strict=True):
            spectrum = np.zeros((*spread.shape, lattice.branches), complex)
            spectrum[is_present] = amplitudes[:, None] * polarisation
            envelope = fft.ifft2(spectrum, axes=(0, 1), norm="forward").reshape(-1, lattice.branches)
            phase = np.exp(1j * (carrier.k[0] * x[is_held] + carrier.q[0] * y[is_held]))
            field[is_held] = phase[:, None] * envelope[box.place(x[is_held], y[is_held])]
        stepped.start_from(fields[0].ravel(), fields[1].ravel())


class _Force(PlaneSource):
    def __init__(self, plane: Plane, force: PointForce) -> None:
        self.omega = check_omega(force.omega)
        self._force = force
        own = lit_by_force(plane, force).force
        assert own is not None
        self.forced = own.cell
        self._amplitudes = own.on_cell / plane.lattice.stiffness_unit
        self.box = Box.around(*own.cell)
        self.margin = _FORCE_EXTENT
        span = plane.box_with(own.x, own.y)
        self.silent_from = force.pulse_length
        self.duration = self.silent_from + 2 * (span.width + span.height + _FORCE_EXTENT) / plane.lattice.frequency_unit

    def forces(self, time: Floats) -> Array:
        return np.outer(self._force.pulse(time), self._amplitudes)


def plane_source(plane: Plane, source: object) -> PlaneSource:
    if isinstance(source, WavePacket):
        return _Packet(plane, source)
    if isinstance(source, PointForce):
        return _Force(plane, source)
    raise LatsimError(f"source must be a WavePacket or a PointForce, got {source!r:.80}.")
