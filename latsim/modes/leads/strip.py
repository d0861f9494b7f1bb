"""The periodic strip as a lead. Its waves are polarisation exp(i (kx x + ky y)) in the cell (x, y)."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from latsim._types import Array, Complexes, Floats, Ints
from latsim.model.geometry import StripGeometry
from latsim.model.lattice import Lattice
from latsim.model.leads import Lead
from latsim.model.period import Period, site_columns
from latsim.modes.leads.plane_waves import plane_waves
from latsim.modes.leads.waves import (
    BLOCK_VALUES,
    ChannelTable,
    Label,
    LeadBatch,
    LeadSolver,
    LeadWaves,
    band_of,
    nearest_turn,
    reflection_gaps,
    wavenumber,
)

SADDLE = 2.0
"""The frequency at which the waves of the unit square lattice reach the edge of the Brillouin zone."""

_DISTINCT = 1e-3
"""Waves of which less than this survives a layer have nearly the same shapes."""


class StripBatch(LeadBatch, Protocol):
    @property
    def roots(self) -> Array:
        """By point, as in `latsim.modes.sides`."""


class PeriodicSolver(LeadSolver):
    """What the closed forms of the unit square lattice and the general path share."""

    incidence: np.dtype[np.void]
    """What the compiled search is told of each point. It has the fields `omega` and `phase`, among others."""

    def __init__(self, geometry: StripGeometry, lead: Lead) -> None:
        self._geometry = geometry
        self._lattice = lead.lattice
        self._period = lead.period
        self.count = lead.waves
        self.block = max(1, BLOCK_VALUES // (lead.waves * lead.lattice.branches))

    @abstractmethod
    def _find(self, incidences: Array, status: Array | int) -> Any:
        """A batch of the modes without damping."""

    @abstractmethod
    def _damp(self, batch: Any, damping: float, wave_vectors: Floats) -> None:
        """Each point has a row of `wave_vectors`, as in `step_modes`."""

    def find_at(self, omega: Array, phase: Floats, status: Array | int = 0, damping: float = 0.0) -> LeadBatch:
        incidences = np.zeros(len(omega), self.incidence)
        incidences["omega"] = omega
        incidences["phase"] = phase
        batch: LeadBatch = self._find(incidences, status)
        if damping:
            self._damp(batch, damping, np.zeros((len(omega), 2)))
        return batch


def across_slabs(lattice: Lattice, period: Period) -> Floats:
    """Its product with a velocity in space is the speed across the slabs, in spans of the longest spring."""
    return np.asarray(np.linalg.inv(lattice.vectors) @ [period.n, -period.m] / period.reach)


def strip_wavenumbers(period: Period, roots: Array) -> tuple[Complexes, Complexes]:
    """kx and ky of the strip's modes. Their decay comes from t where it is steep, as z and w may then lack it."""
    kx, ky = wavenumber(np.array([roots["z"]["hi"], roots["w"]["hi"]]))
    growth = np.log(np.abs(roots["t"]["hi"]))
    steep = np.abs(growth) * period.reach > 1
    kx.imag[steep] = -period.n * growth[steep]
    ky.imag[steep] = period.m * growth[steep] - np.log(np.abs(roots["b"]["hi"][steep]))
    return kx, ky


def _damping_shifts(period: Period, points: Array, roots: Array) -> tuple[Complexes, Complexes]:
    """What damping has added to kx and ky of the strip's modes, at one point or at each of many."""
    along = period.n * roots["shift"]
    return along, (np.asarray(points["phase_shift"])[..., None] - period.stagger * along) / period.spacing


def strip_table(period: Period, points: Array, roots: Array, sample: Complexes) -> ChannelTable:
    z, w = roots["z"]["hi"], roots["w"]["hi"]
    if np.count_nonzero(points["damping"]):
        shift_x, shift_y = _damping_shifts(period, points, roots)
        with np.errstate(all="ignore"):  # the rows of waves that do not exist hold anything
            z, w = z * np.exp(-1j * shift_x), w * np.exp(-1j * shift_y)
    return ChannelTable(z, w, roots["flux"], sample)


@dataclass(frozen=True)
class StripWaves(LeadWaves):
    roots: Array
    """As in `latsim.modes.sides`."""
    polarisations: Complexes
    """The mean of |u|^2 over the sites of a cell is 1."""

    @classmethod
    def of(cls, lattice: Lattice, period: Period, point: Array, roots: Array, polarisations: Complexes) -> "StripWaves":
        omega = float(point["omega"])
        phase = float(point["phase"])
        flux = roots["flux"]
        kx, ky = strip_wavenumbers(period, roots)
        if not point["damping"]:
            kx.imag[flux != 0] = ky.imag[flux != 0] = 0
            return cls(lattice, period, omega, phase, kx, ky, flux, None, roots, polarisations)

        shifts = np.array(_damping_shifts(period, point, roots))
        plain = np.array([kx, ky]) - shifts
        plain.real = wavenumber(np.exp(1j * plain.real)).real
        plain.imag[:, flux != 0] = 0
        undamped = cls(lattice, period, omega, phase, plain[0], plain[1], flux, None, roots, polarisations)
        kx, ky = nearest_turn(np.array([kx, ky]), plain + shifts)
        phase_shift = complex(point["phase_shift"])
        moved = phase + phase_shift if phase_shift else phase
        return replace(undamped, omega=complex(omega, point["damping"]), phase=moved, kx=kx, ky=ky, undamped=undamped)

    def are_basis(self, side: int, thickness: int, count: int) -> bool:
        if self.closed_form:
            return True
        return self.period.waves == count and self.survival(side, thickness)[self.toward(side)].min() > _DISTINCT

    def shapes(self, chosen: Ints, x: Ints, y: Ints) -> Complexes:
        along = plane_waves(self.kx[chosen], self.ky[chosen], x, y).T
        if self.lattice.branches == 1:  # its polarisation is 1
            return along
        return np.asarray(along[:, None] * self.polarisations[chosen].T).reshape(
            len(x) * self.lattice.branches, len(chosen)
        )

    def label(self, number: int, phase: complex) -> Label:
        lattice = self.lattice
        if self.undamped is not None:
            plain = self.undamped
            label = plain.label(number, phase - self.phase + plain.phase)
            shift = self.kx[number] - plain.kx[number], self.ky[number] - plain.ky[number]
            along_x, along_y = np.linalg.solve(lattice.vectors, shift)
            return label._replace(kx=complex(label.kx + along_x), ky=complex(label.ky + along_y))

        k = np.array([self.kx[number].real, self.ky[number].real])
        if lattice.is_unit_square:
            # Above the saddle the waves lie around (pi, pi). Counted in (0, 2 pi), their order does not jump.
            counted = k % (2 * np.pi) if self.omega.real > SADDLE else k
        else:
            k = counted = lattice.bands.from_phases(k[0], k[1])
        period_in_space = np.array([self.period.stagger, self.period.spacing]) @ lattice.vectors
        order = round((period_in_space @ counted - phase.real) / (2 * np.pi))
        return Label(float(k[0]), float(k[1]), order=order, branch=self._branch(number, k), duct_index=None)

    def _branch(self, number: int, k: Floats) -> int:
        lattice = self.lattice
        period = self.period
        if lattice.branches == 1:
            return 0
        t = self.roots["t"]["hi"]
        family = np.arange(len(t)) % period.waves // period.degree
        running = np.flatnonzero((family == family[number]) & (self.flux != 0))
        ahead = period.reach * np.angle(t[running] / t[number]) * (t[running] != t[number])
        velocity = self.velocity[running] / lattice.frequency_unit**2
        wave = int(np.searchsorted(running, number))
        return band_of(wave, self.omega.real, lattice.bands.frequencies(k), ahead, velocity)

    @cached_property
    def _mass(self) -> Floats:
        return np.repeat(self.lattice.masses / self.lattice.stiffness_unit, self.lattice.components)

    @cached_property
    def _inertia(self) -> Floats:
        return np.asarray(np.abs(self.polarisations) ** 2 @ self._mass)

    @property
    def velocity(self) -> Floats:
        """d omega^2 / dk of each propagating wave, for its step in phase k across as many slabs as a spring spans."""
        return 2 * self.flux / (self.period.families * self.period.reach * self._inertia)

    def polarisation(self, number: int) -> Complexes:
        return np.asarray(self.polarisations[number])

    @property
    def growth(self) -> Floats:
        return np.asarray(np.log(np.abs(self.roots["t"]["hi"])))

    @cached_property
    def speed(self) -> Floats:
        # A wave that dies within a column is not slow, whatever its slope.
        is_short_lived = self.period.n * np.abs(self.growth) > 1
        half_slope = np.abs(self.roots["slope"]["hi"]) / (2 * self.period.n)
        return np.asarray(np.maximum(half_slope, is_short_lived) / self._inertia)

    @cached_property
    def gaps(self) -> Floats:
        lattice = self.lattice
        period = self.period
        by_family = 2, period.families, period.degree
        t = self.roots["t"]["hi"].reshape(by_family)
        if lattice.branches == 1:
            return reflection_gaps(t, period.n, None, np.zeros(1))
        running = self.polarisations * np.sqrt(self._mass) * (self.flux != 0)[:, None]
        places = np.repeat(site_columns(lattice, period), lattice.components)
        return reflection_gaps(t, period.n, running.reshape(*by_family, -1), places)
