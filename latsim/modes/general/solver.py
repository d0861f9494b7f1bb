"""The modes of strip and duct for a batch of waves, on any lattice."""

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
from latsim.modes.batch import POINT, ChannelTable, ModeSolver
from latsim.modes.channels import undamped_factors, wavenumber
from latsim.modes.damping import follow
from latsim.modes.general.cell import CellEquations
from latsim.modes.general.channels import GeneralChannels
from latsim.modes.general.damped import try_steps
from latsim.modes.general.duct import Duct, DuctWaves
from latsim.modes.general.strip import INCIDENCE, Search, StripModes, find_modes


@functools.lru_cache(maxsize=64)
def _cell_equations(lattice: Lattice) -> CellEquations:
    return CellEquations.of(lattice.table, lattice.masses, lattice.stiffness_unit)


def _sample(displacements: Complexes) -> Complexes:
    """A combination of the last axis whose weights have no symmetry."""
    number = np.arange(displacements.shape[-1])
    return np.asarray(displacements @ (np.exp(1j * number**2) / np.sqrt(1 + number)))


class GeneralBatch(NamedTuple):
    """One row for each point."""

    lattice: Lattice
    period: Period
    points: Array
    omega: Complexes
    strip: StripModes
    ducts: Array
    """The `DuctWaves` of each point that has them."""

    @property
    def roots(self) -> Array:
        return self.strip.roots

    @property
    def cell(self) -> CellEquations:
        return _cell_equations(self.lattice)

    def take(self, rows: slice | Array) -> "GeneralBatch":
        strip = StripModes._make(part[rows] for part in self.strip)
        return self._replace(points=self.points[rows], omega=self.omega[rows], strip=strip, ducts=self.ducts[rows])

    def channels(self, i: int) -> GeneralChannels:
        roots, duct, point = self.roots[i], self.ducts[i], self.points[i]
        (kx, ky), flux = map(wavenumber, undamped_factors(self.period, point, roots)), roots["flux"]
        along = np.zeros(0, complex) if duct is None else wavenumber(duct.z)
        if duct is not None:
            kx, ky, flux = np.append(kx, along), np.append(ky, np.zeros(len(along))), np.append(flux, duct.flux)
        kx.imag[flux != 0] = ky.imag[flux != 0] = 0
        setting = self.lattice, self.period, float(point["omega"]), float(point["phase"])
        polarisations = self.strip.polarisation[i]["hi"]
        channels = GeneralChannels(*setting, kx, ky, flux, roots["t"]["hi"], polarisations, roots["slope"]["hi"], duct)
        return channels.with_damping(point, roots, along) if point["damping"] else channels

    def table(self) -> ChannelTable:
        (z, w), flux = undamped_factors(self.period, self.points, self.roots), self.roots["flux"]
        in_strip = ChannelTable(z, w, flux, flux != 0, _sample(self.strip.polarisation["hi"]))
        found = [i for i, duct in enumerate(self.ducts) if duct is not None]
        if not found:
            return in_strip
        shape = len(self.ducts), len(self.ducts[found[0]].z)
        along, power, sample = np.ones(shape, complex), np.zeros(shape), np.zeros(shape, complex)
        for i in found:
            duct = self.ducts[i]
            along[i], power[i], sample[i] = duct.z, duct.flux, _sample(duct.profile.reshape(shape[1], -1))
        in_duct = ChannelTable(along, np.ones(shape, complex), power, power > 0, sample)
        return ChannelTable._make(map(np.hstack, zip(in_strip._replace(arrives=flux < 0), in_duct, strict=True)))


class GeneralModeSolver(ModeSolver):
    def __init__(self, geometry: StripGeometry, *, ducts: bool) -> None:
        self._geometry, self._lattice, self._period = geometry, geometry.lattice, geometry.period
        self._search = Search.of(self._period, self._lattice, _cell_equations(self._lattice).copy())
        self._duct = Duct(self._lattice, geometry.spacing) if ducts else None
        self.block = max(1, 6000 // (self._period.waves * self._lattice.branches * (geometry.spacing if ducts else 1)))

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
        if waves.duct_index is not None:
            for i in np.flatnonzero(batch.points["status"] == Status.OK):
                self._choose_duct_mode(batch.points[i], batch.ducts[i], waves.duct_index)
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
        if self._duct is not None:
            from latsim.modes.general.damped_duct import damp

            for i in np.flatnonzero(points["status"] == Status.OK):
                batch.ducts[i] = damp(self._duct, batch.ducts[i], float(points["omega"][i]), damping)
                points["status"][i] = Status.FAILED if batch.ducts[i] is None else Status.OK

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

    def _choose_duct_mode(self, point: Array, duct: DuctWaves, index: int) -> None:
        """Of the waves on that band that run toward +x, the longest."""
        slowest = GRAZING * self._period.spacing * min(point["omega"] / self._lattice.frequency_unit, 1) ** 2
        candidates = np.flatnonzero((duct.band == index) & (duct.flux > slowest))
        if len(candidates):
            point["incident"] = 2 * self._period.waves + candidates[0]
        else:
            point["status"] = Status.CUT_OFF

    def _find(self, incidences: Array, status: Array) -> GeneralBatch:
        count = len(incidences)
        points, strip = np.zeros(count, POINT), StripModes.empty(count, self._period, self._lattice)
        points["omega"], points["status"] = incidences["omega"].real, status
        find_modes(self._search, incidences, points, strip)
        ducts = np.full(count, None)
        if self._duct is not None:
            for i in np.flatnonzero(points["status"] == Status.OK):
                ducts[i] = waves = self._duct.waves(float(points["omega"][i]))
                points["status"][i] = Status.FAILED if waves is None else Status.OK
                points["near_threshold"][i] |= waves is not None and waves.near_cut_off
        return GeneralBatch(self._lattice, self._period, points, incidences["omega"].copy(), strip, ducts)
