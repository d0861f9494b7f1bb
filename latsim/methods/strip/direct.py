"""What the direct solvers share: the scattering region, and many incident channels for one factorisation."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from latsim._types import Ints
from latsim.methods.strip.base import StripSolver
from latsim.modes.batch import IncidentProblem, ModeBatch
from latsim.results.answer import Answer, Spectrum

if TYPE_CHECKING:  # `auto` asks the cost of `modal` at every solve, and seldom needs its kernels
    from latsim.direct.region import DrivenRegion, ScatteringRegion

_MOST_VALUES = 2_200_000
"""The channels of one point are solved in groups whose fields hold no more values than this: about 250 MB."""
_FEWEST_CHANNELS = 8
"""In a group, since each group takes a few more solves to judge it."""


def group_size(sites: int) -> int:
    """How many channels to solve at a time, on a strip of so many sites."""
    return max(_FEWEST_CHANNELS, _MOST_VALUES // sites)


class DirectSolver(StripSolver):
    @cached_property
    def region(self) -> ScatteringRegion:
        from latsim.direct.region import region_of

        return region_of(self.geometry)

    def driven(self, problem: IncidentProblem) -> DrivenRegion:
        from latsim.direct.region import DrivenRegion

        return DrivenRegion(self.region, problem)

    @abstractmethod
    def solve_driven(self, driven: DrivenRegion) -> Answer:
        """Solve for one incident wave, and keep its field."""

    @abstractmethod
    def solve_each_driven(self, driven_regions: list[DrivenRegion]) -> Spectrum:
        """Solve for several incident channels of one frequency and Floquet phase."""

    def solve(self, problem: IncidentProblem) -> Answer:
        return self.solve_driven(self.driven(problem))

    def solve_channels(self, batch: ModeBatch, point: Ints, incident: Ints) -> Spectrum:
        spectrum = Spectrum.empty(len(point), self.channel_count)
        for each in np.unique(point).tolist():
            entries = np.flatnonzero(point == each)
            channels = incident[entries].tolist()
            first = self.driven(IncidentProblem.of(batch, each)._replace(incident=channels[0]))
            spectrum.put(entries, self.solve_each_driven([first.lit_by(channel) for channel in channels]))
        return spectrum
