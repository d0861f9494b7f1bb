"""The modes of the intact strip for a batch of waves, on any lattice."""

import functools
from typing import NamedTuple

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
from latsim.modes.channels import undamped_factors, wavenumber
from latsim.modes.damping import follow
from latsim.modes.general.cell import CellEquations
from latsim.modes.general.channels import GeneralChannels
from latsim.modes.general.damped import try_steps
from latsim.modes.general.strip import INCIDENCE, Search, StripModes, find_modes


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
        roots, point = self.roots[i], self.points[i]
        (kx, ky), flux = map(wavenumber, undamped_factors(self.period, point, roots)), roots["flux"]
        kx.imag[flux != 0] = ky.imag[flux != 0] = 0
        setting = self.lattice, self.period, float(point["omega"]), float(point["phase"])
        polarisations = self.strip.polarisation[i]["hi"]
        channels = GeneralChannels(*setting, kx, ky, flux, roots["t"]["hi"], polarisations, roots["slope"]["hi"])
        return channels.with_damping(point, roots, np.zeros(0, complex)) if point["damping"] else channels

    def table(self) -> ChannelTable:
        (z, w), flux = undamped_factors(self.period, self.points, self.roots), self.roots["flux"]
        return ChannelTable(z, w, flux, flux != 0, sample_of(self.strip.polarisation["hi"]))


class GeneralModeSolver(ModeSolver):
    def __init__(self, geometry: StripGeometry) -> None:
        self._geometry, self._lattice, self._period = geometry, geometry.lattice, geometry.period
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
        if waves.damping:
            phase_moves = ~waves.keep_phase(self._geometry)
            self._damp(
                batch, waves.damping, np.column_stack([incidences["kx"], incidences["ky"]]) * phase_moves[:, None]
            )
        return batch

    def _damp(self, batch: GeneralBatch, damping: float, wave_vectors: Floats) -> None:
        points, scratch = batch.points, StripModes.empty(1, self._period, self._lattice)
        follow(points, damping, functools.partial(try_steps, self._search, points, batch.strip, scratch, wave_vectors))
        batch.omega.imag = damping

    def _place_plane_waves(self, waves: Waves, incidences: Array, status: Array) -> None:
        """Fill in the wave vector of each wave that exists, and the status of each that does not."""
        lattice, period = self._lattice, self._period
        angles, which = np.unique(waves.angle, return_inverse=True)
        cos, sin, sin_beta = direction(waves.angle_name, angles, self._geometry)
        incidences["is_plane"], incidences["phase"] = True, sin_beta[which]
        across_slabs = np.linalg.inv(lattice.vectors) @ [period.n, -period.m] / period.reach
        for number in range(len(angles)):
            ray, rows = ray_from(lattice, float(cos[number]), float(sin[number]), waves.branch), which == number
            kappa = ray.wavenumber(waves.omega[rows])
            speed = ray.velocity(np.nan_to_num(kappa)) @ across_slabs
            incidences["kx"][rows], incidences["ky"][rows] = np.outer(lattice.vectors @ ray.direction, kappa)
            incidences["speed"][rows] = speed
        omega = waves.omega / lattice.frequency_unit
        grazing = np.abs(incidences["speed"]) < GRAZING * lattice.frequency_unit / np.maximum(omega, 1)
        wrong_side = (incidences["speed"] > 0) & self._geometry.semi_infinite
        reasons = [(status != Status.OK) | np.isnan(incidences["kx"]), grazing, wrong_side]
        status[:] = np.select(reasons, [Status.OUTSIDE_BAND, Status.GRAZING, Status.WRONG_SIDE], Status.OK)

    def _find(self, incidences: Array, status: Array) -> GeneralBatch:
        count = len(incidences)
        points, strip = np.zeros(count, POINT), StripModes.empty(count, self._period, self._lattice)
        points["omega"], points["status"] = incidences["omega"].real, status
        find_modes(self._search, incidences, points, strip)
        return GeneralBatch(self._lattice, self._period, points, incidences["omega"].copy(), strip)
