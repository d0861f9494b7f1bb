"""The modes of the intact strip for a batch of waves, on any lattice."""

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from latsim._types import Array, Complexes, Floats
from latsim.errors import Status
from latsim.model.dispersion import direction
from latsim.model.geometry import StripGeometry
from latsim.model.lattice import Lattice
from latsim.model.leads import Lead
from latsim.model.period import Period
from latsim.model.rays import ray_from
from latsim.model.waves import GRAZING, Waves
from latsim.modes.damping import follow
from latsim.modes.general.cell import CellEquations
from latsim.modes.general.damped import try_steps
from latsim.modes.general.strip import INCIDENCE, Search, StripModes, find_modes
from latsim.modes.leads.strip import PeriodicSolver, StripWaves, across_slabs, strip_table
from latsim.modes.leads.waves import ChannelTable, new_points, sample_of
from latsim.modes.sides import NARROW_BANDS, ground_over_springs

if TYPE_CHECKING:
    from latsim.modes.general.untangling import FamilyModes

_PARTING = 1e-8
"""In the lattice's `frequency_unit`: a damping that parts the roots of a crossing, and hardly changes their waves."""

_SAME_WAVE = 1e-5
"""A plane wave's ray gives its wave number and its speed this well, also at a crossing."""


@functools.lru_cache(maxsize=64)
def _cell_equations(lattice: Lattice) -> CellEquations:
    return CellEquations.of(lattice.table_with_ground, lattice.masses, lattice.stiffness_unit)


class GeneralBatch(NamedTuple):
    """One row for each point."""

    lattice: Lattice
    period: Period
    points: Array
    omega: Complexes
    roots: Array
    polarisation: Array
    excitation: Array

    @property
    def strip(self) -> StripModes:
        return StripModes(self.roots, self.polarisation, self.excitation)

    @property
    def cell(self) -> CellEquations:
        """A copy to work in."""
        return _cell_equations(self.lattice).copy()

    def waves(self, i: int) -> StripWaves:
        return StripWaves.of(self.lattice, self.period, self.points[i], self.roots[i], self.polarisation["hi"][i])

    def table(self) -> ChannelTable:
        return strip_table(self.period, self.points, self.roots, sample_of(self.polarisation["hi"]))


class GeneralModeSolver(PeriodicSolver):
    incidence = INCIDENCE

    def __init__(self, geometry: StripGeometry, lead: Lead) -> None:
        super().__init__(geometry, lead)
        self._search = Search.of(lead.period, lead.lattice, _cell_equations(lead.lattice).copy())

    def find(self, waves: Waves) -> GeneralBatch:
        incidences = np.zeros(len(waves), INCIDENCE)
        incidences["omega"] = waves.omega
        batch = self._find(incidences, self._place_plane_waves(waves, incidences))
        for i in _tangled(batch.points):
            _choose_incident(batch, i, incidences[i], waves.branch)
        if waves.damping:
            phase_moves = ~waves.keep_phase(self._geometry)
            wave_vectors = np.column_stack([incidences["kx"], incidences["ky"]])
            self._damp(batch, waves.damping, wave_vectors * phase_moves[:, None])
        return batch

    def _damp(self, batch: GeneralBatch, damping: float, wave_vectors: Floats) -> None:
        points = batch.points
        scratch = StripModes.empty(1, self._period, self._lattice)
        steps = functools.partial(try_steps, self._search, points, batch.strip, scratch, wave_vectors)
        parting = _PARTING * self._lattice.frequency_unit
        for stage in (parting, damping) if damping > parting and len(_tangled(points)) else (damping,):
            before = {i: batch.polarisation["hi"][i].copy() for i in _tangled(points)}
            follow(points, stage, steps)
            batch.omega.imag = stage
            for i in _tangled(points):
                for family in self._families(batch, i):
                    family.untangle(before[i])

    def _families(self, batch: GeneralBatch, i: int) -> Iterator["FamilyModes"]:
        from latsim.modes.general.untangling import FamilyModes

        omega = complex(batch.omega[i])
        cell = batch.cell
        for number in range(self._period.families):
            yield FamilyModes(self._search, cell, batch.strip, i, number, omega)

    def _untangle(self, batch: GeneralBatch, i: int) -> None:
        point = batch.points[i]
        for family in self._families(batch, i):
            family.untangle()
            if not family.sort_by_side():
                point["status"] = Status.FAILED
            point["mode_error"] = max(point["mode_error"], family.error())

    def _place_plane_waves(self, waves: Waves, incidences: Array) -> Array:
        """Fill in the wave vector of each wave that exists. Returns the status of each."""
        lattice = self._lattice
        period = self._period
        angles, which = np.unique(waves.angle, return_inverse=True)
        cos, sin, sin_beta = direction(waves.angle_name, angles, self._geometry)
        incidences["is_plane"] = True
        incidences["phase"] = sin_beta[which]
        for number in range(len(angles)):
            ray = ray_from(lattice, float(cos[number]), float(sin[number]), waves.branch)
            rows = which == number
            kappa = ray.wavenumber(waves.omega[rows])
            velocity, incidences["is_shared"][rows] = ray.arrival(np.nan_to_num(kappa))
            incidences["kx"][rows], incidences["ky"][rows] = np.outer(lattice.vectors @ ray.direction, kappa)
            incidences["speed"][rows] = velocity @ across_slabs(lattice, period)
        omega = waves.omega / lattice.frequency_unit
        grazing = np.abs(incidences["speed"]) < GRAZING * lattice.frequency_unit / np.maximum(omega, 1)
        wrong_side = (incidences["speed"] > 0) & self._geometry.semi_infinite
        outside = (waves.omega < lattice.lowest_frequency) | np.isnan(incidences["kx"])
        reasons = Status.OUTSIDE_BAND, Status.GRAZING, Status.WRONG_SIDE
        return np.select([outside, grazing, wrong_side], reasons, Status.OK)

    def _find(self, incidences: Array, status: Array | int) -> GeneralBatch:
        points = new_points(incidences["omega"], status)
        strip = StripModes.empty(len(points), self._period, self._lattice)
        find_modes(self._search, incidences, points, strip)
        points["near_threshold"] |= ground_over_springs(self._lattice) > NARROW_BANDS
        batch = GeneralBatch(self._lattice, self._period, points, incidences["omega"].copy(), *strip)
        for i in _tangled(points):
            self._untangle(batch, i)
        return batch


def _tangled(points: Array) -> list[int]:
    return list(np.flatnonzero(points["is_tangled"] & (points["status"] == Status.OK)).tolist())


def _choose_incident(batch: GeneralBatch, i: int, incidence: Array, branch: int) -> None:
    """Among close waves, a plane wave is known by its speed too; and among equals in that, by its branch."""
    waves = batch.waves(i)
    point = batch.points[i]
    distance = np.abs(np.exp(1j * waves.kx.real) - np.exp(1j * incidence["kx"]))
    distance += np.abs(np.exp(1j * waves.ky.real) - np.exp(1j * incidence["ky"]))
    near = np.flatnonzero((distance < _SAME_WAVE) & (waves.flux * incidence["speed"] > 0))
    speed = waves.velocity[near] / (2 * point["omega"])
    chosen = near[np.abs(speed - incidence["speed"]) < _SAME_WAVE * batch.lattice.frequency_unit]
    if len(chosen) > 1:
        chosen = chosen[[waves.label(each, 0.0).branch == branch for each in chosen]]
    if len(chosen) == 1 and not incidence["is_shared"]:
        point["incident"] = chosen[0]
    else:
        point["status"] = Status.FAILED
