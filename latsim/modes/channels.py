"""The channels of a point: the waves of its left lead and of its right one, and the numbers that results give them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from latsim._types import Array, Bools, Complexes, Floats, Ints
from latsim.model.leads import LEFT, RIGHT
from latsim.modes.leads.waves import Label, LeadWaves


@dataclass(frozen=True)
class Numbering:
    """The order of the columns of results: the waves of the right lead, and then those of the left.

    Leads that are alike share their columns. A wave that passes the defects is then one channel on both sides.
    """

    left_waves: int
    """In each direction."""
    right_waves: int
    are_alike: bool

    @property
    def count(self) -> int:
        return self.first(LEFT) + 2 * self.left_waves

    @property
    def sides(self) -> tuple[int, ...]:
        """Those whose leads have columns of their own, in their order."""
        return (RIGHT,) if self.are_alike else (RIGHT, LEFT)

    def first(self, side: int) -> int:
        """The channel of the first wave of a lead."""
        return 0 if side == RIGHT or self.are_alike else 2 * self.right_waves

    def side_of(self, channel: int) -> int:
        """The side of its lead; the right one if they are alike."""
        return RIGHT if channel < 2 * self.right_waves else LEFT

    def joined(self, left: Array, right: Array) -> Array:
        """One value for each channel along the last axis, from one for each wave of each lead."""
        return right if self.are_alike else np.concatenate([right, left], axis=-1)

    def leaving(self, side: int) -> Ints:
        """The channels that leave by one side, evanescent ones too."""
        if side == RIGHT:
            return np.arange(self.right_waves)
        return np.arange(self.count - self.left_waves, self.count)

    def arrives(self, flux: Floats) -> Bools:
        """Which channels bring energy to the defects, given the flux of each along the last axis."""
        channel = np.arange(self.count)
        from_left = (flux > 0) & (channel >= self.first(LEFT))
        from_right = (flux < 0) & (channel < 2 * self.right_waves)
        return np.asarray(from_left | from_right)


@dataclass(frozen=True)
class Channels:
    """Every wave at one frequency and Floquet phase. Its arrays and methods are those of `LeadWaves`, by channel."""

    leads: tuple[LeadWaves, LeadWaves]
    """The left one and the right one."""
    numbering: Numbering

    def lead_of(self, channel: int) -> tuple[LeadWaves, int]:
        """The waves of the lead that a channel is in, and its number among them."""
        side = self.numbering.side_of(channel)
        return self.leads[side], channel - self.numbering.first(side)

    @property
    def omega(self) -> complex:
        return self.leads[RIGHT].omega

    @property
    def phase(self) -> complex:
        return self.leads[RIGHT].phase

    @property
    def damped(self) -> bool:
        return self.leads[RIGHT].undamped is not None

    @cached_property
    def flux(self) -> Floats:
        return self.numbering.joined(*(lead.flux for lead in self.leads))

    @property
    def kx(self) -> Complexes:
        return self.numbering.joined(*(lead.kx for lead in self.leads))

    @property
    def ky(self) -> Complexes:
        return self.numbering.joined(*(lead.ky for lead in self.leads))

    @property
    def speed(self) -> Floats:
        return self.numbering.joined(*(lead.speed for lead in self.leads))

    @property
    def leaving(self) -> tuple[Ints, Ints]:
        """The channels that leave toward -x and toward +x, evanescent ones too."""
        return self.numbering.leaving(LEFT), self.numbering.leaving(RIGHT)

    @property
    def arriving(self) -> Ints:
        """The channels that bring energy to the defects."""
        return np.flatnonzero(self.numbering.arrives(self.flux))

    def label(self, channel: int, phase: complex) -> Label:
        lead, number = self.lead_of(channel)
        return lead.label(number, phase)

    def polarisation(self, channel: int) -> Complexes:
        lead, number = self.lead_of(channel)
        return lead.polarisation(number)

    def wave(self, channel: int, x: Ints, y: Ints) -> Complexes:
        lead, number = self.lead_of(channel)
        return lead.wave(number, x, y)
