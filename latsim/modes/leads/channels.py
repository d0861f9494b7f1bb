"""The channels of a geometry that has a lead on one side or on both."""

import math
from dataclasses import dataclass

import numpy as np

from latsim._types import Complexes, Floats, Ints
from latsim.model.lattice import Lattice
from latsim.model.period import Period
from latsim.modes.channels import Channels, Label, nearest_turn, wavenumber
from latsim.modes.leads.waves import LeadWaves


@dataclass(frozen=True)
class LeadChannels(Channels):
    """Those of the intact strip if there is one, and then those of each lead."""

    strip: Channels | None
    leads: tuple[LeadWaves, ...]

    @classmethod
    def of(
        cls,
        lattice: Lattice,
        period: Period,
        omega: complex,
        strip: Channels | None,
        leads: tuple[LeadWaves, ...],
        undamped: "LeadChannels | None" = None,
    ) -> "LeadChannels":
        kx = wavenumber(np.concatenate([lead.z for lead in leads]))
        flux = np.concatenate([lead.flux for lead in leads])
        ky = np.nan_to_num(np.concatenate([lead.joined([duct.ky for duct in lead.ducts]) for lead in leads])) + 0j
        if undamped is None:
            kx.imag[flux != 0] = 0
        else:
            kx = nearest_turn(kx, undamped.kx[len(undamped.t) :])
        if strip is None:
            return cls(lattice, period, omega, 0.0, kx, ky, flux, np.zeros(0, complex), None, leads, undamped=undamped)
        kx, ky = np.append(strip.kx, kx), np.append(strip.ky, ky)
        flux = np.append(strip.flux, flux)
        return cls(lattice, period, omega, strip.phase, kx, ky, flux, strip.t, strip, leads, undamped=undamped)

    @property
    def semi_infinite(self) -> bool:
        return self.strip is not None or len(self.leads) > 1

    def in_lead(self, channel: int) -> tuple[LeadWaves, int]:
        """The lead of a channel, and its number there."""
        number = channel - len(self.t)
        first = self.leads[0]
        return (first, number) if number < len(first) else (self.leads[1], number - len(first))

    def shapes(self, chosen: Ints, steps: Ints) -> Complexes:
        if not len(chosen):
            return np.zeros((len(steps) * self.lattice.branches, 0), complex)
        if self.strip is not None and not self.in_duct(chosen[0]):
            return self.strip.shapes(chosen, steps)
        waves, first = self.in_lead(chosen[0])
        x, y = steps.T
        columns, column = np.unique(waves.lead.column(x, y), return_inverse=True)
        along = np.exp(np.outer(columns, 1j * self.kx[chosen]))[column]
        if waves.lead.bottom:
            along *= np.exp(-1j * self.phase * waves.lead.turns(y))[:, None]
        across = waves.profiles(chosen - chosen[0] + first, y, self.lattice.branches)
        return np.asarray(along[:, None] * across).reshape(len(steps) * self.lattice.branches, len(chosen))

    def undamped_label(self, channel: int, phase: float) -> Label:
        if self.strip is not None and not self.in_duct(channel):
            return self.strip.undamped_label(channel, phase)
        waves, number = self.in_lead(channel)
        kx = float(self.kx[channel].real) / math.hypot(*self.lattice.vectors[0].tolist())
        ky = float(self.ky[channel].real) if self.closed_form else math.nan
        duct = None if self.strip is not None and len(waves.ducts) == 1 else int(waves.duct[number])
        return Label(kx, ky, order=None, branch=None, duct_index=int(waves.band[number]), duct=duct)

    def polarisation(self, channel: int) -> Complexes:
        """In a duct, the displacements of its lowest cell."""
        if self.strip is not None and not self.in_duct(channel):
            return self.strip.polarisation(channel)
        waves, number = self.in_lead(channel)
        return np.array(waves.profile(number)[0], complex)

    @property
    def speed(self) -> Floats:
        of_leads = [lead.joined([duct.speed for duct in lead.ducts]) for lead in self.leads]
        return np.concatenate(of_leads if self.strip is None else [self.strip.speed, *of_leads])

    @property
    def gaps(self) -> Floats:
        of_leads = [lead.gaps() for lead in self.leads]
        gaps = np.concatenate(of_leads if self.strip is None else [self.strip.gaps, *of_leads])
        return gaps if self.undamped is None else np.maximum(gaps, self.undamped.gaps)

    @property
    def drift(self) -> float:
        return max((duct.drift for lead in self.leads for duct in lead.ducts), default=0.0)
