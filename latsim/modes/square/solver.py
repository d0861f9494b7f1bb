"""The modes of the strip on the unit square lattice for a batch of waves, in one compiled loop."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from latsim._jit import lean_kernel
from latsim._numbers.double_double import conjugate, power, root_of_unity
from latsim._types import Array, Floats
from latsim.errors import Status
from latsim.model.dispersion import direction
from latsim.model.geometry import StripGeometry
from latsim.model.lattice import UNIT_SQUARE
from latsim.model.leads import Lead
from latsim.model.period import Period
from latsim.model.waves import Waves
from latsim.modes.damping import follow
from latsim.modes.leads.strip import PeriodicSolver, StripWaves, strip_table
from latsim.modes.leads.waves import ChannelTable, new_points
from latsim.modes.sides import MODE, incident_mode, squared
from latsim.modes.square.damped import try_steps
from latsim.modes.square.incidence import INCIDENCE, incident_family
from latsim.modes.square.roots import Family
from latsim.modes.square.search import Search, find_family, near_threshold, sort_by_side


class SquareBatch(NamedTuple):
    """One row for each point."""

    period: Period
    points: Array
    roots: Array

    def waves(self, i: int) -> StripWaves:
        polarisations = np.ones((2 * self.period.waves, 1), complex)
        return StripWaves.of(UNIT_SQUARE, self.period, self.points[i], self.roots[i], polarisations)

    def table(self) -> ChannelTable:
        return strip_table(self.period, self.points, self.roots, np.ones(self.roots.shape, complex))


@lean_kernel
def _find(search: Search, incidences: Array, tilts: bool, batch: SquareBatch) -> None:
    period = batch.period
    for i in range(len(incidences)):
        point = batch.points[i]
        roots = batch.roots[i]
        if point.status:
            continue
        omega2 = squared(incidences[i].omega)
        point.status, b, kx, flux = incident_family(period, incidences[i], omega2, tilts)
        if point.status:
            continue
        sound = True
        for j in range(period.families):
            if search.unity[j].hi == 0:
                search.unity[j] = root_of_unity(j, period.spacing)
            own = b * search.unity[j]
            sound &= find_family(search, j, Family(own, conjugate(own), omega2))
        sound = sound and sort_by_side(period, search.found, roots)
        bloch_factor = power(b, period.spacing).hi
        point.phase = math.atan2(bloch_factor.imag, bloch_factor.real)
        if incidences[i].is_plane:
            point.incident = incident_mode(
                period, roots, complex(math.cos(kx / period.n), math.sin(kx / period.n)), flux
            )
        point.near_threshold = near_threshold(period, roots, point.omega)
        if not sound or point.incident < 0:
            point.status = Status.FAILED.value


class SquareModeSolver(PeriodicSolver):
    """If it `tilts`, a wave with ky = 0 is given a ky of the size of a rounding error."""

    incidence = INCIDENCE

    def __init__(self, geometry: StripGeometry, lead: Lead, *, tilts: bool) -> None:
        super().__init__(geometry, lead)
        self._tilts = tilts
        self._search = Search.of(lead.period)

    def find(self, waves: Waves) -> SquareBatch:
        incidences = np.zeros(len(waves), INCIDENCE)
        incidences["omega"] = waves.omega
        incidences["is_plane"] = True
        incidences["only_from_right"] = self._geometry.semi_infinite
        one_angle = len(waves) > 1 and (waves.angle == waves.angle[0]).all()
        angles = waves.angle[:1] if one_angle else waves.angle
        incidences["cos"], incidences["sin"], incidences["phase"] = direction(waves.angle_name, angles, self._geometry)
        batch = self._find(incidences, Status.OK)
        if waves.damping:
            wave_vectors = np.zeros((len(waves), 2))
            phase_moves = np.flatnonzero((batch.points["status"] == Status.OK) & ~waves.keep_phase(self._geometry))
            incident = batch.roots[phase_moves, batch.points["incident"][phase_moves]]
            wave_vectors[phase_moves] = np.angle([incident["z"]["hi"], incident["w"]["hi"]]).T
            self._damp(batch, waves.damping, wave_vectors)
        return batch

    def _find(self, incidences: Array, status: Array | int) -> SquareBatch:
        roots = np.empty((len(incidences), 2 * self.count), MODE)
        batch = SquareBatch(self._period, new_points(incidences["omega"], status), roots)
        _find(self._search, incidences, self._tilts, batch)
        return batch

    def _damp(self, batch: SquareBatch, damping: float, wave_vectors: Floats) -> None:
        steps = partial(try_steps, self._search, batch.points, batch.roots, wave_vectors)
        follow(batch.points, damping, steps)
