"""The channels of the intact strip, on any lattice."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from latsim._types import Complexes, Floats, Ints
from latsim.model.period import site_columns
from latsim.modes.channels import Channels, Label
from latsim.modes.general.bands import band_of
from latsim.modes.reflection import reflection_gaps


@dataclass(frozen=True)
class GeneralChannels(Channels):
    polarisations: Complexes
    """Of each wave of the strip. The mean of |u|^2 over the sites of a cell is 1."""
    slope: Complexes
    """l t A' v of each, for an l of the size of v."""

    def shapes(self, chosen: Ints, steps: Ints) -> Complexes:
        along = np.exp(steps @ (1j * np.array([self.kx[chosen], self.ky[chosen]])))
        shapes = along[:, None] * self.polarisations[chosen].T
        return np.asarray(shapes).reshape(len(steps) * self.lattice.branches, len(chosen))

    def undamped_label(self, channel: int, phase: float) -> Label:
        lattice = self.lattice
        period = self.period
        k = lattice.bands.from_phases(self.kx[channel].real, self.ky[channel].real)
        order = round((np.array([period.stagger, period.spacing]) @ lattice.vectors @ k - phase) / (2 * np.pi))
        return Label(float(k[0]), float(k[1]), order=order, branch=self._branch(channel, k), duct_index=None)

    def _branch(self, channel: int, k: Floats) -> int:
        lattice = self.lattice
        period = self.period
        family = np.arange(len(self.t)) % period.waves // period.degree
        running = np.flatnonzero((family == family[channel]) & (self.flux != 0))
        ahead = period.reach * np.angle(self.t[running] / self.t[channel]) * (self.t[running] != self.t[channel])
        velocity = self.velocity[running] / lattice.frequency_unit**2
        wave = int(np.searchsorted(running, channel))
        return band_of(wave, self.omega.real, lattice.bands.frequencies(k), ahead, velocity)

    @cached_property
    def _inertia(self) -> Floats:
        lattice = self.lattice
        mass = np.repeat(lattice.masses / lattice.stiffness_unit, lattice.components)
        return np.asarray(np.abs(self.polarisations) ** 2 @ mass)

    @property
    def velocity(self) -> Floats:
        """d omega^2 / dk of each propagating wave, for its step in phase k across as many slabs as a spring spans."""
        return 2 * self.flux / (self.period.families * self.period.reach * self._inertia)

    def polarisation(self, channel: int) -> Complexes:
        return np.asarray(self.polarisations[channel])

    @property
    def speed(self) -> Floats:
        inertia = self._inertia
        in_strip = np.abs(self.slope) / (2 * self.period.n * inertia)
        # A wave that dies within a column is not slow, whatever its slope.
        short_lived = self.period.n * np.abs(np.log(np.abs(self.t))) > 1
        in_strip[short_lived] = np.maximum(in_strip[short_lived], 1 / inertia[short_lived])
        return np.asarray(in_strip)

    @property
    def gaps(self) -> Floats:
        lattice = self.lattice
        period = self.period
        running = (
            self.polarisations * np.sqrt(np.repeat(lattice.masses, lattice.components)) * (self.flux != 0)[:, None]
        )
        by_family = running.reshape(2, period.families, period.degree, -1) if lattice.branches > 1 else None
        places = np.repeat(site_columns(lattice, period), lattice.components)
        return reflection_gaps(self.t.reshape(2, -1, period.degree), period.n, by_family, places)
