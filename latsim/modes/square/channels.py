"""The channels of the unit square lattice."""

from dataclasses import dataclass

import numpy as np

from latsim._types import Complexes, Floats, Ints
from latsim.modes.channels import Channels, Label
from latsim.modes.reflection import reflection_gaps
from latsim.modes.square.plane_waves import plane_waves


@dataclass(frozen=True)
class SquareChannels(Channels):
    """A strip wave is exp(i (kx x + ky y)). Duct mode j is cos((y + 1/2) ky) exp(i kx x), with ky = j pi / N."""

    def shapes(self, chosen: Ints, steps: Ints) -> Complexes:
        kx, ky = self.kx[chosen], self.ky[chosen]
        if self.in_duct(chosen[0]):
            return np.asarray(np.exp(steps[:, :1] * (1j * kx)) * np.cos((steps[:, 1:] + 0.5) * ky.real))
        return plane_waves(kx, ky, steps[:, 0], steps[:, 1]).T

    def wave(self, channel: int, x: Ints, y: Ints) -> Complexes:
        if self.in_duct(channel):
            return super().wave(channel, x, y)
        return plane_waves(self.kx[channel : channel + 1], self.ky[channel : channel + 1], x, y).ravel()

    def undamped_label(self, channel: int, phase: float) -> Label:
        kx, ky = float(self.kx[channel].real), float(self.ky[channel].real)
        if self.in_duct(channel):
            index = (channel - 2 * self.period.waves) % self.period.spacing
            return Label(kx, ky, order=None, branch=None, duct_index=index)
        # Above omega = 2 the waves lie around (pi, pi). Counted in (0, 2 pi), their order does not jump.
        along, across = (k % (2 * np.pi) if self.omega.real > 2 else k for k in (kx, ky))
        order = round((self.period.stagger * along + self.period.spacing * across - phase) / (2 * np.pi))
        return Label(kx, ky, order=order, branch=0, duct_index=None)

    def polarisation(self, channel: int) -> Complexes:
        return np.array([np.cos(self.ky[channel] / 2) if self.in_duct(channel) else 1], complex)

    @property
    def speed(self) -> Floats:
        slope = np.full(len(self.kx), self.period.m / self.period.n)
        slope[2 * self.period.waves :] = 0
        return np.asarray(np.abs(np.sin(self.kx) - slope * np.sin(self.ky)))

    @property
    def gaps(self) -> Floats:
        """In a duct a layer keeps the profile of a wave, and so reflects it only into its own reverse."""
        period = self.period
        in_strip = reflection_gaps(self.t.reshape(2, -1, period.degree), period.n, None, np.zeros(1))
        return np.append(in_strip, np.abs(np.log(np.exp(2j * self.kx[2 * period.waves :]))))
