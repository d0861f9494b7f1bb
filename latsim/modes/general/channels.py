"""The channels of the intact strip, on any lattice."""

from dataclasses import dataclass

import numpy as np

from latsim._types import Complexes, Floats, Ints
from latsim.modes.channels import Channels, Label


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
        lattice, period = self.lattice, self.period
        k = lattice.bands.from_phases(self.kx[channel].real, self.ky[channel].real)
        order = round((np.array([period.stagger, period.spacing]) @ lattice.vectors @ k - phase) / (2 * np.pi))
        # Two waves at a crossing share their wave vector, and take the two branches in turn.
        apart = np.abs(np.exp(1j * self.kx) - np.exp(1j * self.kx[channel]))
        apart += np.abs(np.exp(1j * self.ky) - np.exp(1j * self.ky[channel]))
        scale = min(self.omega.real / lattice.frequency_unit, 1)
        twins = np.flatnonzero((apart < 1e-11 * scale) & (self.flux != 0))
        nearest = np.sort(np.argsort(np.abs(lattice.bands.frequencies(k) - self.omega))[: len(twins)])
        branch = nearest[min(int(np.sum(twins < channel)), len(nearest) - 1)]
        return Label(float(k[0]), float(k[1]), order=order, branch=int(branch), duct_index=None)

    def polarisation(self, channel: int) -> Complexes:
        return np.asarray(self.polarisations[channel])

    @property
    def speed(self) -> Floats:
        lattice = self.lattice
        inertia = np.abs(self.polarisations) ** 2 @ np.repeat(
            lattice.masses / lattice.stiffness_unit, lattice.components
        )
        in_strip = np.abs(self.slope) / (2 * self.period.n * inertia)
        # A wave that dies within a column is not slow, whatever its slope.
        short_lived = self.period.n * np.abs(np.log(np.abs(self.t))) > 1
        in_strip[short_lived] = np.maximum(in_strip[short_lived], 1 / inertia[short_lived])
        return np.asarray(in_strip)
