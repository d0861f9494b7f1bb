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
from latsim.model.period import Period
from latsim.model.rays import ray_from
from latsim.model.waves import GRAZING, Waves
from latsim.modes.batch import POINT, ChannelTable, ModeSolver, sample_of
from latsim.modes.channels import damping_shifts, nearest_turn, strip_wavenumbers, undamped_factors
from latsim.modes.damping import follow
from latsim.modes.general.cell import CellEquations
from latsim.modes.general.channels import GeneralChannels
from latsim.modes.general.damped import try_steps
from latsim.modes.general.strip import INCIDENCE, Search, StripModes, find_modes
from latsim.modes.sides import RETREATS

if TYPE_CHECKING:
    from latsim.modes.general.untangling import FamilyModes

_PARTING = 1e-8
"""In the lattice's `frequency_unit`: a damping that parts the roots of a crossing, and hardly changes their waves."""

_SAME_WAVE = 1e-5
"""A plane wave's ray gives its wave number and its speed this well, also at a crossing."""


@functools.lru_cache(maxsize=64)
def _cell_equations(lattice: Lattice) -> CellEquations:
    return CellEquations.of(lattice.table, lattice.masses, lattice.stiffness_unit)


class GeneralBatch(NamedTuple):
    """One row for each point."""

    lattice: Lattice
    period: Period
    points: Array
    omega: Complexes
    strip: StripModes

    @property
    def roots(self) -> Array:
        return self.strip.roots

    @property
    def cell(self) -> CellEquations:
        return _cell_equations(self.lattice)

    def take(self, rows: slice | Array) -> "GeneralBatch":
        strip = StripModes._make(part[rows] for part in self.strip)
        return self._replace(points=self.points[rows], omega=self.omega[rows], strip=strip)

    def channels(self, i: int) -> GeneralChannels:
        roots = self.roots[i]
        point = self.points[i]
        flux = roots["flux"]
        kx, ky = strip_wavenumbers(self.period, roots)
        if point["damping"]:
            shift_x, shift_y = damping_shifts(self.period, point, roots)
            kx, ky = (nearest_turn(k, np.zeros_like(k)) for k in (kx - shift_x, ky - shift_y))
        kx.imag[flux != 0] = ky.imag[flux != 0] = 0
        setting = self.lattice, self.period, float(point["omega"]), float(point["phase"])
        polarisations = self.strip.polarisation[i]["hi"]
        channels = GeneralChannels(*setting, kx, ky, flux, roots["t"]["hi"], polarisations, roots["slope"]["hi"])
        return channels.with_damping(point, roots, np.zeros(0, complex)) if point["damping"] else channels

    def table(self) -> ChannelTable:
        z, w = undamped_factors(self.period, self.points, self.roots)
        flux = self.roots["flux"]
        return ChannelTable(z, w, flux, flux != 0, sample_of(self.strip.polarisation["hi"]))


class GeneralModeSolver(ModeSolver):
    def __init__(self, geometry: StripGeometry) -> None:
        self._geometry = geometry
        self._lattice = geometry.lattice
        self._period = geometry.period
        self._search = Search.of(self._period, self._lattice, _cell_equations(self._lattice).copy())
        self.block = max(1, 6000 // (self._period.waves * self._lattice.branches))

    def find_at(self, omega: Array, phase: Floats) -> GeneralBatch:
        incidences = np.zeros(len(omega), INCIDENCE)
        incidences["omega"], incidences["phase"] = omega, phase
        return self._find(incidences, np.zeros(len(omega), np.int64))

    def find(self, waves: Waves) -> GeneralBatch:
        incidences = np.zeros(len(waves), INCIDENCE)
        incidences["omega"] = waves.omega
        status = np.where(waves.omega < self._lattice.lowest_frequency, Status.OUTSIDE_BAND, Status.OK)
        if waves.duct_index is None:
            self._place_plane_waves(waves, incidences, status)
        else:
            incidences["phase"] = waves.angle
        batch = self._find(incidences, status)
        for i in _tangled(batch.points) if waves.duct_index is None else []:
            _choose_incident(batch, i, incidences[i], waves.branch)
        if waves.damping:
            phase_moves = ~waves.keep_phase(self._geometry)
            self._damp(
                batch, waves.damping, np.column_stack([incidences["kx"], incidences["ky"]]) * phase_moves[:, None]
            )
        return batch

    def _damp(self, batch: GeneralBatch, damping: float, wave_vectors: Floats) -> None:
        points = batch.points
        scratch = StripModes.empty(1, self._period, self._lattice)
        steps = functools.partial(try_steps, self._search, points, batch.strip, scratch, wave_vectors)
        parting = _PARTING * self._lattice.frequency_unit
        for stage in (parting, damping) if damping > parting and len(_tangled(points)) else (damping,):
            before = {i: batch.strip.polarisation["hi"][i].copy() for i in _tangled(points)}
            follow(points, stage, steps)
            batch.omega.imag = stage
            for i in _tangled(points):
                for family in self._families(batch, i):
                    family.untangle(before[i])

    def _families(self, batch: GeneralBatch, i: int) -> Iterator["FamilyModes"]:
        from latsim.modes.general.untangling import FamilyModes

        omega = complex(batch.omega[i])
        cell = batch.cell.copy()
        for number in range(self._period.families):
            yield FamilyModes(self._search, cell, batch.strip, i, number, omega)

    def _untangle(self, batch: GeneralBatch, i: int) -> None:
        point = batch.points[i]
        for family in self._families(batch, i):
            family.untangle()
            if not family.sort_by_side():
                point["status"] = Status.FAILED
            point["mode_error"] = max(point["mode_error"], family.error())

    def _place_plane_waves(self, waves: Waves, incidences: Array, status: Array) -> None:
        """Fill in the wave vector of each wave that exists, and the status of each that does not."""
        lattice = self._lattice
        period = self._period
        angles, which = np.unique(waves.angle, return_inverse=True)
        cos, sin, sin_beta = direction(waves.angle_name, angles, self._geometry)
        incidences["is_plane"], incidences["phase"] = True, sin_beta[which]
        across_slabs = np.linalg.inv(lattice.vectors) @ [period.n, -period.m] / period.reach
        for number in range(len(angles)):
            ray = ray_from(lattice, float(cos[number]), float(sin[number]), waves.branch)
            rows = which == number
            kappa = ray.wavenumber(waves.omega[rows])
            velocity, incidences["is_shared"][rows] = ray.arrival(np.nan_to_num(kappa))
            incidences["kx"][rows], incidences["ky"][rows] = np.outer(lattice.vectors @ ray.direction, kappa)
            incidences["speed"][rows] = velocity @ across_slabs
        omega = waves.omega / lattice.frequency_unit
        grazing = np.abs(incidences["speed"]) < GRAZING * lattice.frequency_unit / np.maximum(omega, 1)
        wrong_side = (incidences["speed"] > 0) & self._geometry.semi_infinite
        reasons = [(status != Status.OK) | np.isnan(incidences["kx"]), grazing, wrong_side]
        status[:] = np.select(reasons, [Status.OUTSIDE_BAND, Status.GRAZING, Status.WRONG_SIDE], Status.OK)

    def _find(self, incidences: Array, status: Array) -> GeneralBatch:
        batch = self._find_exactly(incidences, status)
        for shift in RETREATS:
            failed = np.flatnonzero(batch.points["status"] == Status.FAILED)
            if not len(failed):
                break
            below = incidences[failed]
            below["omega"] *= 1 - shift
            again = self._find_exactly(below, status[failed])
            again.points["near_threshold"] = True
            again.points["mode_error"] += shift**0.5
            wholes = batch.points, batch.omega, *batch.strip
            for whole, part in zip(wholes, (again.points, again.omega, *again.strip), strict=True):
                whole[failed] = part
        return batch

    def _find_exactly(self, incidences: Array, status: Array) -> GeneralBatch:
        count = len(incidences)
        points = np.zeros(count, POINT)
        strip = StripModes.empty(count, self._period, self._lattice)
        points["omega"], points["status"] = incidences["omega"].real, status
        find_modes(self._search, incidences, points, strip)
        batch = GeneralBatch(self._lattice, self._period, points, incidences["omega"].copy(), strip)
        for i in _tangled(points):
            self._untangle(batch, i)
        return batch


def _tangled(points: Array) -> list[int]:
    return list(np.flatnonzero(points["is_tangled"] & (points["status"] == Status.OK)).tolist())


def _choose_incident(batch: GeneralBatch, i: int, incidence: Array, branch: int) -> None:
    """Among close waves, a plane wave is known by its speed too; and among equals in that, by its branch."""
    channels = batch.channels(i)
    point = batch.points[i]
    distance = np.abs(np.exp(1j * channels.kx.real) - np.exp(1j * incidence["kx"]))
    distance += np.abs(np.exp(1j * channels.ky.real) - np.exp(1j * incidence["ky"]))
    near = np.flatnonzero((distance < _SAME_WAVE) & (channels.flux * incidence["speed"] > 0))
    speed = channels.velocity[near] / (2 * point["omega"])
    chosen = near[np.abs(speed - incidence["speed"]) < _SAME_WAVE * batch.lattice.frequency_unit]
    if len(chosen) > 1:
        chosen = chosen[[channels.label(each, 0.0).branch == branch for each in chosen]]
    if len(chosen) == 1 and not incidence["is_shared"]:
        point["incident"] = chosen[0]
    else:
        point["status"] = Status.FAILED
