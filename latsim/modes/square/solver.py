"""The modes of the unit square lattice for a batch of waves, in one compiled loop."""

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
from latsim.model.period import Period
from latsim.model.waves import Waves
from latsim.modes.batch import POINT, ChannelTable, ModeSolver
from latsim.modes.channels import undamped_factors, wavenumber
from latsim.modes.damping import follow
from latsim.modes.sides import MODE, squared
from latsim.modes.square.channels import SquareChannels
from latsim.modes.square.damped import try_steps
from latsim.modes.square.incidence import INCIDENCE, Incidences, incident_family, near_threshold, nearest_mode
from latsim.modes.square.roots import Family
from latsim.modes.square.search import Search, find_family
from latsim.modes.square.strip import DUCT_MODE, Modes, find_duct, sort_by_side


class SquareBatch(NamedTuple):
    """One row for each point."""

    period: Period
    points: Array
    roots: Array
    ducts: Array
    ducts_are_channels: bool
    """Wiener-Hopf needs the waves of the ducts also between finite cracks, where none leaves by them."""

    def modes(self, i: int) -> Modes:
        return Modes(self.period, self.roots[i])

    def take(self, rows: slice | Array) -> "SquareBatch":
        return SquareBatch(self.period, self.points[rows], self.roots[rows], self.ducts[rows], self.ducts_are_channels)

    def channels(self, i: int) -> SquareChannels:
        roots = self.roots[i]
        duct = self.ducts[i]
        point = self.points[i]
        kx, ky = wavenumber(np.array(undamped_factors(self.period, point, roots)))
        flux = roots["flux"]
        along = np.zeros(0, complex)
        if self.ducts_are_channels:
            along, across = wavenumber(duct["zeta"]["hi"]), np.arange(len(duct)) * np.pi / len(duct)
            kx, ky = np.concatenate([kx, along, -along]), np.concatenate([ky, across, across])
            flux = np.concatenate([flux, duct["flux"], -duct["flux"]])
        propagating = flux != 0
        kx.imag[propagating] = ky.imag[propagating] = 0
        omega, phase = float(point["omega"]), float(point["phase"])
        channels = SquareChannels(UNIT_SQUARE, self.period, omega, phase, kx, ky, flux, roots["t"]["hi"])
        return channels.with_damping(point, roots, np.append(along, -along)) if point["damping"] else channels

    def table(self) -> ChannelTable:
        bloch_x, bloch_y = undamped_factors(self.period, self.points, self.roots)
        flux = self.roots["flux"]
        arrives = flux != 0
        if self.ducts_are_channels:
            zeta = self.ducts["zeta"]["hi"]
            duct_flux = self.ducts["flux"]
            across = np.broadcast_to(np.exp(1j * np.pi * np.arange(zeta.shape[1]) / zeta.shape[1]), zeta.shape)
            with np.errstate(all="ignore"):  # the rows of waves that do not exist hold anything
                bloch_x, bloch_y = np.hstack([bloch_x, zeta, 1 / zeta]), np.hstack([bloch_y, across, across])
            arrives = np.hstack([flux < 0, duct_flux > 0, np.zeros(zeta.shape, bool)])
            flux = np.hstack([flux, duct_flux, -duct_flux])
        return ChannelTable(bloch_x, bloch_y, flux, arrives, np.ones(flux.shape, complex))


@lean_kernel
def _find(search: Search, incidences: Incidences, tilt: bool, batch: SquareBatch) -> None:
    period = batch.period
    for i in range(len(incidences.waves)):
        point = batch.points[i]
        roots = batch.roots[i]
        duct = batch.ducts[i]
        point.omega = incidences.waves[i].omega
        omega2 = squared(complex(point.omega, incidences.damping))
        find_duct(omega2, search.cut_offs, duct)
        point.status, b, kx, flux = incident_family(period, incidences, i, omega2, duct, tilt)
        if point.status:
            continue
        sound = True
        for j in range(period.families):
            if search.unity[j].hi == 0:
                search.unity[j] = root_of_unity(j, period.spacing)
            own = b * search.unity[j]
            sound &= find_family(search, period, j, Family(own, conjugate(own), omega2))
        sound = sound and sort_by_side(period, search.found, roots)
        bloch_factor = power(b, period.spacing).hi
        point.phase = math.atan2(bloch_factor.imag, bloch_factor.real)
        if incidences.are_plane:
            point.incident = nearest_mode(period, roots, kx, flux)
        elif incidences.are_duct_modes:
            point.incident = len(roots) + incidences.duct_index
        point.near_threshold = near_threshold(period, roots, duct, point.omega)
        if not sound or point.incident < 0:
            point.status = Status.FAILED.value


class SquareModeSolver(ModeSolver):
    """With `for_wiener_hopf`, the ducts' waves are always found, and a wave with ky = 0 is tilted."""

    def __init__(self, geometry: StripGeometry, *, ducts: bool, for_wiener_hopf: bool = False) -> None:
        period = geometry.period
        self._geometry = geometry
        self._ducts = ducts
        self._tilt = for_wiener_hopf
        self._duct_rows = period.spacing if ducts or for_wiener_hopf else 0
        self._search = Search.of(period, self._duct_rows)
        self.block = max(1, 6000 // period.waves)

    def find(self, waves: Waves) -> SquareBatch:
        batch = self._find_undamped(waves)
        if waves.damping:
            self._damp(batch, waves)
        return batch

    def _damp(self, batch: SquareBatch, waves: Waves) -> None:
        points = batch.points
        wave_vectors = np.zeros((len(waves), 2))
        phase_moves = np.flatnonzero((points["status"] == Status.OK) & ~waves.keep_phase(self._geometry))
        incident = batch.roots[phase_moves, points["incident"][phase_moves]]
        wave_vectors[phase_moves] = np.angle([incident["z"]["hi"], incident["w"]["hi"]]).T
        setting = self._search, batch.period, points, batch.roots, batch.ducts, wave_vectors
        follow(points, waves.damping, partial(try_steps, *setting))

    def _find_undamped(self, waves: Waves) -> SquareBatch:
        listed = np.zeros(len(waves), INCIDENCE)
        listed["omega"], semi_infinite = waves.omega, self._geometry.semi_infinite
        if waves.duct_index is not None:
            listed["phase"] = waves.angle
            return self._find(Incidences(listed, are_duct_modes=self._ducts, duct_index=waves.duct_index))
        one_angle = len(waves) > 1 and (waves.angle == waves.angle[0]).all()
        angles = waves.angle[:1] if one_angle else waves.angle
        listed["cos"], listed["sin"], listed["phase"] = direction(waves.angle_name, angles, self._geometry)
        return self._find(Incidences(listed, are_plane=True, semi_infinite=semi_infinite))

    def find_at(self, omega: Array, phase: Floats) -> SquareBatch:
        listed = np.zeros(len(omega), INCIDENCE)
        listed["omega"], listed["phase"] = omega.real, phase
        return self._find(Incidences(listed, damping=float(omega.imag.max(initial=0))))

    def _find(self, incidences: Incidences) -> SquareBatch:
        count = len(incidences.waves)
        period = self._geometry.period
        roots = np.empty((count, 2 * period.waves), MODE)
        ducts = np.empty((count, self._duct_rows), DUCT_MODE)
        batch = SquareBatch(period, np.zeros(count, POINT), roots, ducts, self._ducts)
        _find(self._search, incidences, self._tilt, batch)
        return batch
