"""The modes for a batch of waves, where a geometry has a lead on one side or on both."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from latsim._types import Array, Floats
from latsim.errors import Status
from latsim.model.geometry import StripGeometry
from latsim.model.lattice import Lattice
from latsim.model.leads import RIGHT, CrossSection, Lead
from latsim.model.period import Period
from latsim.model.waves import GRAZING, Waves
from latsim.modes.batch import POINT, ChannelTable, ModeBatch, ModeSolver
from latsim.modes.cut_offs import lowest_frequencies
from latsim.modes.ducts import DuctSolver, DuctWaves
from latsim.modes.leads.channels import LeadChannels
from latsim.modes.leads.waves import LeadWaves
from latsim.modes.sides import MODE, RETREATS

_BLOCK_VALUES = 6000
"""A batch holds the profiles of about so many displacements."""


class LeadBatch(NamedTuple):
    """One row for each point."""

    lattice: Lattice
    period: Period
    points: Array
    strip: ModeBatch | None
    """None between walls."""
    leads: tuple[Lead, ...]
    undamped: Array
    """The `LeadWaves` by point and lead, where they were found."""
    damped: Array

    @property
    def roots(self) -> Array:
        return np.zeros((len(self.points), 0), MODE) if self.strip is None else self.strip.roots

    def take(self, rows: slice | Array) -> "LeadBatch":
        strip = None if self.strip is None else self.strip.take(rows)
        return self._replace(
            points=self.points[rows], strip=strip, undamped=self.undamped[rows], damped=self.damped[rows]
        )

    def channels(self, i: int) -> LeadChannels:
        omega = float(self.points["omega"][i])
        damping = float(self.points["damping"][i])
        strip = None if self.strip is None else self.strip.channels(i)
        plain_strip = strip and (strip.undamped or strip)
        plain = LeadChannels.of(self.lattice, self.period, omega, plain_strip, tuple(self.undamped[i]))
        if not damping:
            return plain
        return LeadChannels.of(self.lattice, self.period, complex(omega, damping), strip, tuple(self.damped[i]), plain)

    def table(self) -> ChannelTable:
        parts = [] if self.strip is None else [self.strip.table()]
        parts += [self._table_of(number) for number in range(len(self.leads))]
        if len(parts) == 1:
            return parts[0]
        right, left = parts
        arriving = right._replace(arrives=right.flux < 0), left._replace(arrives=left.flux > 0)
        return ChannelTable._make(map(np.hstack, zip(*arriving, strict=True)))

    def _table_of(self, number: int) -> ChannelTable:
        shape = len(self.points), 2 * self.leads[number].waves
        z, tag = np.ones((2, *shape), complex)
        flux = np.zeros(shape)
        sample = np.zeros(shape, complex)
        for i in np.flatnonzero(self.points["status"] == Status.OK):
            waves = self.undamped[i, number]
            z[i] = waves.z
            tag[i] = np.exp(1j * waves.duct)
            flux[i] = waves.flux
            sample[i] = waves.samples()
        return ChannelTable(z, tag, flux, flux != 0, sample)


class LeadModeSolver(ModeSolver):
    """`strip` finds the waves of the intact strip, and is None between walls. `ducts` adds those toward -x."""

    def __init__(
        self,
        geometry: StripGeometry,
        strip: ModeSolver | None,
        solver_for: Callable[[CrossSection], DuctSolver],
        *,
        ducts: bool,
    ) -> None:
        self._geometry = geometry
        self._strip = strip
        guide = geometry.leads[RIGHT]
        self._leads = (*([] if guide.is_periodic else [guide]), *([geometry.ducts] if ducts else []))
        sections = {duct.section for lead in self._leads for duct in lead.ducts}
        self._solvers = {section: solver_for(section) for section in sections}
        self._last: tuple[float, float, list[LeadWaves] | None] = 0.0, 0.0, None
        lattice = geometry.lattice
        profiles = 1 if lattice.is_unit_square else geometry.spacing * lattice.branches
        self.block = max(1, _BLOCK_VALUES // (geometry.period.waves * profiles))

    def find_at(self, omega: Array, phase: Floats) -> LeadBatch:
        if self._strip is not None:
            return self._with_leads(self._strip.find_at(omega, phase), omega.real)
        return self._with_leads(None, omega.real, float(omega.imag.max(initial=0)))

    def find(self, waves: Waves) -> LeadBatch:
        strip = None if self._strip is None else self._strip.find(waves)
        batch = self._with_leads(strip, waves.omega, waves.damping)
        if waves.duct_index is not None:
            self._choose_incident(batch, waves, waves.duct_index)
        return batch

    def _with_leads(self, strip: ModeBatch | None, omega: Floats, damping: float = 0.0) -> LeadBatch:
        lattice = self._geometry.lattice
        if strip is not None:
            points = strip.points
        else:
            points = np.zeros(len(omega), POINT)
            points["omega"], points["damping"] = omega, damping
            points["status"][points["omega"] < lattice.lowest_frequency] = Status.OUTSIDE_BAND
        undamped, damped = np.full((2, len(points), len(self._leads)), None)
        for i in np.flatnonzero(points["status"] == Status.OK):
            found = self._waves(float(points["omega"][i]), damping)
            if found is None:
                points["status"][i] = Status.FAILED
                continue
            for number in range(len(self._leads)):
                undamped[i, number], damped[i, number] = found[number], found[len(self._leads) + number]
            ducts = [duct for lead in damped[i] for duct in lead.ducts]
            points["near_threshold"][i] |= any(duct.near_cut_off for duct in ducts)
            points["mode_error"][i] += max((duct.error for duct in ducts), default=0.0)
        return LeadBatch(lattice, self._geometry.period, points, strip, self._leads, undamped, damped)

    def _waves(self, omega: float, damping: float) -> list[LeadWaves] | None:
        """Those of each lead without the damping, and then with it. None if some were not found."""
        if (omega, damping) != self._last[:2]:  # an integral over the Floquet phase asks for one frequency many times
            self._last = omega, damping, self._find_waves(omega, damping)
        return self._last[2]

    def _find_waves(self, omega: float, damping: float) -> list[LeadWaves] | None:
        undamped: dict[CrossSection, DuctWaves] = {}
        damped: dict[CrossSection, DuctWaves] = {}
        for section, solver in self._solvers.items():
            waves = _waves_at_or_below(solver, omega)
            moved = solver.damped(waves, omega, damping) if waves is not None and damping else waves
            if waves is None or moved is None:
                return None
            undamped[section], damped[section] = waves, moved

        def by_lead(found: dict[CrossSection, DuctWaves]) -> list[LeadWaves]:
            return [LeadWaves(lead, tuple(found[duct.section] for duct in lead.ducts)) for lead in self._leads]

        return by_lead(undamped) + by_lead(damped) if damping else by_lead(undamped) * 2

    def _choose_incident(self, batch: LeadBatch, waves: Waves, index: int) -> None:
        """Of the waves on that band of that duct that run toward the defects, the longest."""
        geometry = self._geometry
        lead = waves.lead(self._geometry)
        duct, band = lead.band_of(index, waves.duct, lowest_frequencies)
        is_between_lines = geometry.semi_infinite and waves.side != "right"
        number, first = (-1, 2 * geometry.period.waves) if is_between_lines else (0, 0)
        inward = -1 if waves.side == "right" else 1
        power = 1 if geometry.lattice.is_unit_square else 2  # a long flexural wave is slower by another factor omega
        for i in np.flatnonzero(batch.points["status"] == Status.OK):
            point = batch.points[i]
            found = batch.undamped[i, number]
            longest = min(point["omega"] / geometry.lattice.frequency_unit, 1)
            slowest = GRAZING * len(lead.ducts[duct].rows) * longest**power
            candidates = np.flatnonzero((found.duct == duct) & (found.band == band) & (inward * found.flux > slowest))
            if len(candidates):
                point["incident"] = first + candidates[0]
            else:
                point["status"] = Status.CUT_OFF


def _waves_at_or_below(solver: DuctSolver, omega: float) -> DuctWaves | None:
    if (waves := solver.waves(omega)) is not None:
        return waves
    for shift in RETREATS:
        if (waves := solver.waves(omega * (1 - shift))) is not None:
            return waves._replace(near_cut_off=True, error=waves.error + shift**0.5)
    return None
