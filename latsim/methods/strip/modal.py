"""The strip closed by exact radiation conditions: outside each cut the field is a sum of outgoing waves."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from latsim._noise import random_phases
from latsim._types import Complexes, Ints
from latsim.direct.strip import WIDEST_BAND, Bounds, cut_size
from latsim.methods.options import Green, WienerHopf
from latsim.methods.strip.base import StripSolver, cut_seconds, mode_seconds
from latsim.methods.table import DIRECT_SECONDS
from latsim.model.geometry import StripGeometry
from latsim.modes.batch import IncidentProblem, ModeBatch
from latsim.results.answer import TRAPPED, Answer, Spectrum, imbalance, power_error

if TYPE_CHECKING:  # `auto` asks the cost of `modal` at every solve, and seldom needs its kernels
    from latsim.direct.closure import ClosedRegion
    from latsim.direct.region import DrivenRegion, ScatteringRegion

_WORTH_REFINING = 1e-12
"""Many channels are refined only if their amplitudes are off by more than this, as that doubles their cost."""

_MOST_VALUES = 2_200_000
"""The channels of one point are solved in groups whose fields hold no more values than this: about 250 MB."""
_FEWEST_CHANNELS = 8
"""In a group, since each group takes a few more solves to judge it."""

_MOST_UNEVEN = 4
"""The error of a mixture of many channels bounds that of each. The estimate takes off at most this factor."""

_WIDEST_TOGETHER = 64
"""Displacements at a cut. With more, the ports' own work hides what it costs to set them up one by one."""


def strip_seconds(geometry: StripGeometry, layers: int = 0) -> float:
    """To solve a strip: a fixed part, the sparse LU, any layers, and the dense work at the two cuts."""
    inside = Bounds.around(geometry).size(geometry)
    width = cut_size(geometry)
    in_layers = Bounds.around(geometry, layers, layers).size(geometry) - inside if layers else 0
    each = 3e-7 + 2e-8 * min(width, 60) * geometry.lattice.branches
    each_in_layer = each if geometry.has_ducts else each / 4  # which keeps no factors
    return DIRECT_SECONDS + mode_seconds(geometry) + inside * each + in_layers * each_in_layer + cut_seconds(geometry)


def group_size(sites: int) -> int:
    """How many channels to solve at a time, on a strip of so many sites."""
    return max(_FEWEST_CHANNELS, _MOST_VALUES // sites)


def _mixture(driven_regions: list[DrivenRegion]) -> Complexes:
    """Weights for the channels, at one power and random phases. The error of their sum stands for that of each."""
    flux = np.array([driven.incident_flux for driven in driven_regions])
    return np.asarray(random_phases(len(flux)) * np.sqrt(flux[0] / flux))


class DirectSolver(StripSolver):
    """What `modal` shares with `absorbing`: the scattering region, driven by a wave."""

    @cached_property
    def region(self) -> ScatteringRegion:
        from latsim.direct.region import region_of

        return region_of(self.geometry)

    def driven(self, problem: IncidentProblem) -> DrivenRegion:
        from latsim.direct.region import DrivenRegion

        return DrivenRegion(self.region, problem)

    def lit_by_each(self, problem: IncidentProblem, incident: Ints) -> list[DrivenRegion]:
        first = self.driven(problem._replace(incident=int(incident[0])))
        return [first, *map(first.lit_by, incident[1:].tolist())]


class ModalSolver(DirectSolver):
    second_choices = WienerHopf, Green

    def memory(self) -> float:
        return Bounds.around(self.geometry).memory(self.geometry)

    def excess(self) -> str | None:
        return Bounds.around(self.geometry).excess(self.geometry)

    def seconds(self) -> float:
        return strip_seconds(self.geometry)

    def solve(self, problem: IncidentProblem) -> Answer:
        return self.solve_driven(self.driven(problem))

    def solve_driven(self, driven: DrivenRegion) -> Answer:
        from latsim.direct.closure import ClosedRegion

        closed = ClosedRegion(driven)
        sources, background = self._sources(driven)
        unknown, correction = closed.factors.refined(sources)

        total, amplitudes = closed.completed(driven, unknown + background)
        reflectance, transmittance = driven.powers(amplitudes)
        noise = closed.deviation(driven, correction + closed.factors.solve(driven.rounding_forces(total - background)))
        amplitude_error = driven.outgoing_size(noise)
        absorptance = driven.absorptance(total)
        # Where they add up to 1, the error of the largest is that of the others and of the balance.
        ranked = sorted((reflectance, transmittance, absorptance))
        error = power_error(amplitude_error, ranked[2] if driven.damped else ranked[0] + ranked[1])
        error += imbalance(reflectance, transmittance, absorptance, damped=driven.damped)
        problem = driven.problem._replace(ill_conditioned=self._ill_conditioned(driven, amplitude_error))
        field = driven.field(total, amplitudes)
        field_error = driven.field_error(noise)
        if field_error > TRAPPED:
            field_error = math.inf
        orders = driven.orders(amplitudes)
        return Answer(problem, reflectance, transmittance, error, orders, field, field_error, absorptance)

    def solve_waves(self, batch: ModeBatch, point: Ints, amplitudes: bool) -> Spectrum:
        geometry = self.geometry
        is_plain = geometry.lattice.is_unit_square and not geometry.has_ducts and not batch.points["damping"].any()
        if is_plain and len(point) > 1 and self.region.cuts[0].count <= _WIDEST_TOGETHER:
            from latsim.direct.together import solve_together

            with suppress(np.linalg.LinAlgError):  # on a flat band; the point at fault then fails alone
                return solve_together(self.region, batch.take(point))
        return self.spectrum_of((self.solve(IncidentProblem.of(batch, i)) for i in point.tolist()), len(point))

    def solve_point(self, problem: IncidentProblem, incident: Ints) -> Spectrum:
        from latsim.direct.closure import ClosedRegion

        driven_regions = self.lit_by_each(problem, incident)
        closed = ClosedRegion(driven_regions[0], keeps_field=False)
        spectrum = self._from_cuts_alone(driven_regions, closed)
        if spectrum is not None:
            return spectrum
        spectrum = Spectrum.empty(len(driven_regions), self.channel_count)
        size = group_size(len(self.region.strip))
        for first in range(0, len(driven_regions), size):
            group = slice(first, first + size)
            spectrum.put(group, self._solve_group(driven_regions[group], closed))
        return spectrum

    def _from_cuts_alone(self, driven_regions: list[DrivenRegion], closed: ClosedRegion) -> Spectrum | None:
        """The total field is driven at one cut and read at both, so a wide strip needs its inside for no channel.

        One mixture of them is solved in full, to find the error. None if that is too large, or the inside absorbs.
        """
        first = driven_regions[0]
        cuts = self.region.cuts
        factors = closed.factors
        absorbs = self.geometry.lossy or first.damped
        if absorbs or closed.has_end_states or self.geometry.period.bandwidth <= WIDEST_BAND:
            return None
        at_cuts = np.concatenate([cut.inner for cut in cuts])
        sources = np.zeros(len(self.region.strip), complex)
        right_sides = np.array([self._pull(driven)[at_cuts] for driven in driven_regions])
        mixture = _mixture(driven_regions)
        sources[at_cuts] = mixture @ right_sides
        mixed, correction = factors.refined(sources)
        totals = factors.solve_at_cuts(at_cuts, right_sides)
        if totals is None:
            return None
        noise = correction + factors.solve(first.rounding_forces(mixed))
        noise[at_cuts] += mixed[at_cuts] - mixture @ totals
        amplitude_error = first.outgoing_size(noise) / min(_MOST_UNEVEN, len(driven_regions) ** 0.25)
        if not power_error(amplitude_error, 1) < 0.75 * self.options.tolerance:
            return None

        def spread(total: Complexes) -> Complexes:
            sources[at_cuts] = total
            return sources

        return self._spectrum(driven_regions, closed, map(spread, totals), amplitude_error)

    def _solve_group(self, driven_regions: list[DrivenRegion], closed: ClosedRegion) -> Spectrum:
        factors = closed.factors
        sources, backgrounds = zip(*map(self._sources, driven_regions), strict=True)
        right_sides = np.array(sources)
        unknowns = factors.solve(right_sides)

        first = driven_regions[0]
        mixture = _mixture(driven_regions)
        correction = factors.correction(mixture @ unknowns, mixture @ right_sides)
        if first.outgoing_size(correction) > _WORTH_REFINING * math.sqrt(len(driven_regions)):
            unknowns += factors.correction(unknowns, right_sides)
            correction = factors.correction(mixture @ unknowns, mixture @ right_sides)
        noise = closed.deviation(first, correction + factors.solve(first.rounding_forces(mixture @ unknowns)))
        return self._spectrum(driven_regions, closed, map(np.add, unknowns, backgrounds), first.outgoing_size(noise))

    def _spectrum(
        self,
        driven_regions: list[DrivenRegion],
        closed: ClosedRegion,
        totals: Iterable[Complexes],
        amplitude_error: float,
    ) -> Spectrum:
        first = driven_regions[0]
        orders = []
        absorptance = []
        for driven, values in zip(driven_regions, totals, strict=True):
            total, amplitudes = closed.completed(driven, values)
            orders.append(driven.orders(amplitudes))
            absorptance.append(driven.absorptance(total))
        channel_flux = first.problem.channels.flux
        incident_flux = channel_flux[[driven.problem.incident for driven in driven_regions]]
        relative_flux = channel_flux / incident_flux[:, None]
        spectrum = Spectrum.from_amplitudes(np.array(orders), relative_flux, np.array(absorptance), damped=first.damped)
        spectrum.add_amplitude_error(amplitude_error)
        spectrum.ill_conditioned[:] = self._ill_conditioned(first, amplitude_error / math.sqrt(len(driven_regions)))
        return spectrum

    def _sources(self, driven: DrivenRegion) -> tuple[Complexes, Complexes | float]:
        """The right side, and what the unknown lacks of the total field."""
        strip = self.region.strip
        if not (self.geometry.has_ducts or driven.has_end_states):
            incident = driven.problem.wave(strip.x, strip.y)
            return strip.sources(driven.problem.omega, driven.phase, incident), incident
        return self._pull(driven), 0.0  # the incident wave is no wave of the intact lattice

    def _pull(self, driven: DrivenRegion) -> Complexes:
        """The right side for the total field."""
        port = driven.ports[driven.entrance]
        sources = np.zeros(len(self.region.strip), complex)
        sources[port.cut.inner] = -port.returning_pull(driven.arriving)
        return sources

    def _ill_conditioned(self, driven: DrivenRegion, amplitude_error: float) -> bool:
        return driven.problem.ill_conditioned or amplitude_error > self.region.usual_rounding
