"""Ducts that lie side by side between walls or semi-infinite lines, as a lead. Its waves are profile(y) exp(i kx x).

In each direction they go duct by duct. Each leaves the other ducts at rest, also where ducts are alike.
"""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from latsim._memory import require_memory
from latsim._types import Array, Complexes, Floats, Ints
from latsim.errors import Status
from latsim.model.ducts import CrossSection, Duct, columns_along_duct
from latsim.model.leads import Lead
from latsim.model.waves import GRAZING, Waves
from latsim.modes.cut_offs import lowest_frequencies
from latsim.modes.leads.waves import (
    BLOCK_VALUES,
    ChannelTable,
    Label,
    LeadSolver,
    LeadWaves,
    nearest_turn,
    new_points,
    reflection_gaps,
    sample_of,
    wavenumber,
)

DUCT_WAVE = np.dtype(
    [
        ("z", complex),
        ("damped_z", complex),
        ("ky", float),
        ("flux", float),
        ("speed", float),
        ("drift", float),
        ("band", np.int64),
        ("duct", np.int64),
    ]
)
"""`ky` is that of the cosine or sine that a profile is on the unit square lattice, and 0 on any other. `drift` is how
far rounding may have moved the wave number, beyond its last bit. `band` counts by rising frequency at that wave number.
In each direction the propagating waves are in order of band."""

_BYTES_PER_VALUE = 48.0
"""Of a wave in a row: its shape, its factor along x, and the tables that they are made from."""

_FEW_VALUES = 10**6
"""So many need no look at the memory."""


class Profiles(Protocol):
    """Those of the waves toward +x, and then of those toward -x."""

    def __getitem__(self, chosen: tuple[Ints, slice], /) -> Array:
        """Of some waves in some rows: by wave, row and displacement of a cell."""


class DuctSolver(ABC):
    """Finds the waves of one cross-section. It keeps working arrays, so each thread needs its own."""

    @abstractmethod
    def fill(self, points: Array, waves: Array, profiles: Array) -> None:
        """Enter the waves at each point whose status is OK, and note in the point how sound they are.

        `waves` has the axes point, direction and wave. `profiles` has a row of two `Profiles` for each point: those
        without its damping, and with it.
        """


def _by_duct(lead: Lead) -> Iterator[tuple[int, Duct, Ints]]:
    """The number of each duct, the duct, and the numbers of its waves in the lead."""
    first = 0
    for number, duct in enumerate(lead.ducts):
        forward = first + np.arange(duct.section.waves)
        yield number, duct, np.append(forward, lead.waves + forward)
        first += duct.section.waves


@dataclass(frozen=True)
class DuctedWaves(LeadWaves):
    lead: Lead
    found: Array
    """A `DUCT_WAVE` for each wave."""
    profiles: Array
    """The `Profiles` of each duct."""

    def are_basis(self, side: int, thickness: int, count: int) -> bool:
        """The fast waves of a duct are found in double precision, which may leave them far from independent."""
        return self.closed_form or not count

    def shapes(self, chosen: Ints, x: Ints, y: Ints) -> Complexes:
        lead = self.lead
        if len(chosen) * len(lead.rows) > _FEW_VALUES:
            size = _BYTES_PER_VALUE * len(chosen) * len(lead.rows)
            require_memory(size, f"The modes of a duct of {len(lead.rows):,} rows", "Use fewer rows.")
        shapes = np.zeros((len(chosen), len(x), self.lattice.branches), complex)
        place = lead.row_places[y]
        for number, duct, waves in _by_duct(lead):
            own = np.flatnonzero(self.found["duct"][chosen] == number)
            cells = np.flatnonzero((place >= 0) & (place < len(duct.rows)))
            profiles = self.profiles[number][np.searchsorted(waves, chosen[own]), :]
            shapes[own[:, None], cells] = profiles[:, place[cells]]
            place = place - len(duct.rows)
        columns, column = np.unique(lead.column(x, y), return_inverse=True)
        along = np.exp(np.outer(1j * self.kx[chosen], columns))[:, column]
        if lead.bottom:
            along *= np.exp(-1j * self.phase * lead.turns(y))
        shapes *= along[..., None]
        return shapes.reshape(len(chosen), len(x) * self.lattice.branches).T

    def wave(self, number: int, x: Ints, y: Ints) -> Complexes:
        x, y, turns = self.period.fold(x, y)
        bloch_factor = np.repeat(np.exp(1j * self.phase * turns), self.lattice.branches)
        return np.asarray(super().wave(number, x, y) * bloch_factor)

    def label(self, number: int, phase: complex) -> Label:
        found = self.found[number]
        kx = complex(self.kx[number]) / math.hypot(*self.lattice.vectors[0].tolist())
        return Label(
            kx.real if self.undamped is None else kx,
            float(found["ky"]) if self.closed_form else math.nan,
            order=None,
            branch=None,
            duct_index=int(found["band"]),
            duct=int(found["duct"]) if self.lead.names_ducts else None,
        )

    def polarisation(self, number: int) -> Complexes:
        duct = self.found["duct"][number]
        *_, waves = list(_by_duct(self.lead))[duct]
        return np.array(self.profiles[duct][np.flatnonzero(waves == number), :1][0, 0], complex)

    @property
    def growth(self) -> Floats:
        return -self.kx.imag

    @property
    def speed(self) -> Floats:
        return np.asarray(self.found["speed"])

    @property
    def drift(self) -> float:
        return float(self.found["drift"].max(initial=0))

    @property
    def gaps(self) -> Floats:
        lattice = self.lattice
        z = self.found["z" if self.undamped is None else "damped_z"]
        gaps = np.abs(np.log(z**2))  # a layer keeps a cosine or a sine, and so reflects it only into its own reverse
        if not self.closed_form:
            for number, duct, waves in _by_duct(self.lead):
                profiles = self.profiles[number].reshape(len(waves), -1)
                running = profiles * np.sqrt(duct.section.mass) * (self.flux[waves] != 0)[:, None]
                places = np.repeat(columns_along_duct(lattice, np.array(duct.rows)), lattice.components)
                gaps[waves] = reflection_gaps(
                    z[waves].reshape(2, 1, -1), 1, running.reshape(2, 1, -1, len(places)), places
                )
        return np.asarray(gaps if self.undamped is None else np.maximum(gaps, self.undamped.gaps))


class DuctedBatch(NamedTuple):
    lead: Lead
    points: Array
    found: Array
    """A `DUCT_WAVE` by point and wave."""
    profiles: Array
    """The `Profiles` by point and duct: without damping, and with it."""

    def waves(self, i: int) -> DuctedWaves:
        point = self.points[i]
        found = self.found[i]
        flux = found["flux"]

        def with_roots(omega: complex, phase: complex, kx: Complexes, undamped: DuctedWaves | None) -> DuctedWaves:
            lead = self.lead
            profiles = self.profiles[i, :, 0 if undamped is None else 1]
            shared = lead.lattice, lead.period, omega, phase, kx, found["ky"] + 0j, flux, undamped
            return DuctedWaves(*shared, lead, found, profiles)

        kx = wavenumber(found["z"])
        kx.imag[flux != 0] = 0
        plain = with_roots(float(point["omega"]), float(point["phase"]), kx, None)
        if not point["damping"]:
            return plain
        omega = complex(point["omega"], point["damping"])
        phase = plain.phase + complex(point["phase_shift"]) if point["phase_shift"] else plain.phase
        return with_roots(omega, phase, nearest_turn(wavenumber(found["damped_z"]), kx), plain)

    def table(self) -> ChannelTable:
        found = self.found
        sample = np.ones(found.shape, complex)
        if not self.lead.lattice.is_unit_square:  # whose profiles are the same at every point
            solved = np.flatnonzero(self.points["status"] == Status.OK)
            for i, (number, _, waves) in itertools.product(solved, _by_duct(self.lead)):
                sample[i, waves] = sample_of(self.profiles[i, number, 0].reshape(len(waves), -1))
        tags = np.exp(1j * np.arange(len(self.lead.ducts)))
        return ChannelTable(found["z"], tags[found["duct"]], found["flux"], sample)


class DuctedSolver(LeadSolver):
    def __init__(self, lead: Lead, solver_for: Callable[[CrossSection], DuctSolver]) -> None:
        self._lead = lead
        alike = {section: solver_for(section) for section in {duct.section for duct in lead.ducts}}
        self._solvers = [alike[duct.section] for duct in lead.ducts]
        self.count = lead.waves
        each_profile = 1 if lead.lattice.is_unit_square else len(lead.rows) * lead.lattice.branches
        self.block = max(1, BLOCK_VALUES // max(lead.waves * each_profile, 1))

    def find_at(self, omega: Array, phase: Floats, status: Array | int = 0, damping: float = 0.0) -> DuctedBatch:
        lead = self._lead
        own = new_points(omega, status)
        own["phase"] = phase
        own["damping"] = damping + omega.imag
        own["status"][own["omega"] < lead.lattice.lowest_frequency] = Status.OUTSIDE_BAND
        found = np.zeros((len(own), 2, lead.waves), DUCT_WAVE)
        profiles = np.full((len(own), len(lead.ducts), 2), None)
        first = 0
        for number, (duct, solver) in enumerate(zip(lead.ducts, self._solvers, strict=True)):
            of_duct = found[..., first : first + duct.section.waves]
            solver.fill(own, of_duct, profiles[:, number])
            of_duct["duct"] = number
            first += duct.section.waves
        return DuctedBatch(lead, own, found.reshape(len(own), 2 * lead.waves), profiles)

    def find(self, waves: Waves) -> DuctedBatch:
        """Of the waves on the band and in the duct asked for that run toward the defects, the longest is incident."""
        lattice = self._lead.lattice
        batch = self.find_at(waves.omega, waves.angle, damping=waves.damping)
        duct, band = self._lead.band_of(waves.duct_index or 0, waves.duct, lowest_frequencies)
        longest = np.minimum(waves.omega / lattice.frequency_unit, 1)
        power = 1 if lattice.is_unit_square else 2  # a long flexural wave is slower by another factor omega
        slowest = GRAZING * len(self._lead.ducts[duct].rows) * longest**power
        found = batch.found
        inward = -found["flux"] if waves.side == "right" else found["flux"]
        fits = (found["duct"] == duct) & (found["band"] == band) & (inward > slowest[:, None])
        status = batch.points["status"]
        status[(status == Status.OK) & ~fits.any(axis=1)] = Status.CUT_OFF
        batch.points["incident"] = fits.argmax(axis=1)
        return batch
