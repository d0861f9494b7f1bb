"""The waves of all the ducts of one lead."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from latsim._types import Array, Complexes, Floats, Ints
from latsim.model.leads import Duct, Lead, columns_along_duct
from latsim.modes.batch import sample_of
from latsim.modes.ducts import DuctWaves
from latsim.modes.reflection import reflection_gaps


@dataclass(frozen=True)
class LeadWaves:
    """The waves toward +x, duct by duct, and then those toward -x.

    Each belongs to one duct and leaves the others at rest, also where ducts are alike.
    """

    lead: Lead
    ducts: tuple[DuctWaves, ...]

    def __len__(self) -> int:
        return 2 * self.lead.waves

    def joined(self, by_duct: list[Array]) -> Array:
        """One array for the lead, from one for each duct."""
        if len(by_duct) == 1:
            return by_duct[0]
        forward, backward = [each[: len(each) // 2] for each in by_duct], [each[len(each) // 2 :] for each in by_duct]
        return np.concatenate([np.zeros(0, np.int64), *forward, *backward])

    @cached_property
    def z(self) -> Complexes:
        return self.joined([duct.z for duct in self.ducts]).astype(complex)

    @cached_property
    def flux(self) -> Array:
        return self.joined([duct.flux for duct in self.ducts])

    @cached_property
    def band(self) -> Ints:
        return self.joined([duct.band for duct in self.ducts])

    @cached_property
    def duct(self) -> Ints:
        """Which duct each wave is in."""
        return self.joined([np.full(len(duct.z), number) for number, duct in enumerate(self.ducts)])

    @cached_property
    def _place_in_duct(self) -> Ints:
        return self.joined([np.arange(len(duct.z)) for duct in self.ducts])

    def profile(self, wave: int) -> Array:
        """By row of its own duct, and displacement of a cell."""
        return np.asarray(self.ducts[self.duct[wave]].profile[self._place_in_duct[wave]])

    def profiles(self, chosen: Ints, y: Ints, branches: int) -> Array:
        """Of some waves (last axis), by row 0 <= y < N and displacement of a cell; 0 outside the duct of each."""
        place = self.lead.row_places[y]
        first = 0
        values = np.zeros((len(y), branches, len(chosen)), self.ducts[0].profile.dtype if self.ducts else float)
        for number, duct in enumerate(self.ducts):
            rows = duct.profile.shape[1]
            cells = np.flatnonzero((place >= first) & (place < first + rows))
            own = self.duct[chosen] == number
            within = duct.profile[self._place_in_duct[chosen[own]]][:, place[cells] - first]
            values[np.ix_(cells, np.arange(branches), np.flatnonzero(own))] = within.transpose(1, 2, 0)
            first += rows
        return values

    def samples(self) -> Complexes:
        """As in `ChannelTable`."""
        return self.joined([sample_of(duct.profile.reshape(len(duct.z), -1)) for duct in self.ducts])

    def gaps(self) -> Floats:
        """As in `Channels`."""
        return self.joined([_gaps(duct, waves) for duct, waves in zip(self.lead.ducts, self.ducts, strict=True)])


def _gaps(duct: Duct, waves: DuctWaves) -> Floats:
    lattice = duct.section.lattice
    if lattice.is_unit_square:  # a layer keeps the profile, and so reflects a wave only into its own reverse
        return np.asarray(np.abs(np.log(waves.z**2)))
    running = waves.profile.reshape(len(waves.z), -1) * np.sqrt(duct.section.mass) * (waves.flux != 0)[:, None]
    places = np.repeat(columns_along_duct(lattice, np.array(duct.rows)), lattice.components)
    return reflection_gaps(waves.z.reshape(2, 1, -1), 1, running.reshape(2, 1, -1, len(places)), places)
