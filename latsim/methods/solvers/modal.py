"""The strip closed by exact radiation conditions: outside each cut the field is a sum of outgoing waves."""

import math
from contextlib import suppress

import numpy as np

from latsim._types import Complexes
from latsim.direct.assembly import Entries, defect_sources
from latsim.direct.lu import Factorised
from latsim.direct.region import DrivenRegion
from latsim.errors import Status
from latsim.methods.solvers.direct import DirectSolver, group_size
from latsim.modes.batch import ModeBatch
from latsim.results.answer import TRAPPED, Answer, Spectrum, imbalance, power_error

_WORTH_REFINING = 1e-12
"""Many channels are refined only if their amplitudes are off by more than this, as that doubles their cost."""


_WIDEST_TOGETHER = 64
"""Displacements at a cut. With more, the ports' own work hides what it costs to set them up one by one."""


class ModalSolver(DirectSolver):
    def solve_driven(self, driven: DrivenRegion) -> Answer:
        factors = Factorised(self._matrix(driven), self.region.strip, driven.problem.omega)
        sources, background = self._sources(driven)
        unknown, correction = factors.refined(sources)

        total = unknown + background
        amplitudes = driven.amplitudes(total)
        reflectance, transmittance = driven.powers(amplitudes)
        noise = correction + factors.solve(driven.rounding_forces(unknown))
        amplitude_error = driven.outgoing_size(noise)
        absorptance = driven.absorptance(total)
        # Where they add up to 1, the error of the largest is that of the others and of the balance.
        ranked = sorted((reflectance, transmittance, absorptance))
        error = power_error(amplitude_error, ranked[2] if driven.damped else ranked[0] + ranked[1])
        error += imbalance(reflectance, transmittance, absorptance, damped=driven.damped)
        problem = driven.problem._replace(ill_conditioned=self._ill_conditioned(driven, amplitude_error))
        field, field_error = driven.field(total, amplitudes), driven.field_error(noise)
        if field_error > TRAPPED:
            field_error = math.inf
        orders = driven.orders(amplitudes)
        return Answer(problem, reflectance, transmittance, error, orders, field, field_error, absorptance)

    def solve_batch(self, batch: ModeBatch, spectrum: Spectrum) -> None:
        found, geometry = np.flatnonzero(spectrum.status == Status.OK), self.geometry
        is_plain = geometry.lattice.is_unit_square and not geometry.has_ducts and not batch.points["damping"].any()
        if is_plain and len(found) > 1 and self.region.cuts[0].count <= _WIDEST_TOGETHER:
            from latsim.direct.together import solve_together

            with suppress(np.linalg.LinAlgError):  # on a flat band; the point at fault then fails alone
                return spectrum.put(found, solve_together(self.region, batch.take(found)))
        return super().solve_batch(batch, spectrum)

    def solve_each_driven(self, driven_regions: list[DrivenRegion]) -> Spectrum:
        factors = Factorised(
            self._matrix(driven_regions[0]), self.region.strip, driven_regions[0].problem.omega, keeps_field=False
        )
        spectrum, size = Spectrum.empty(len(driven_regions), self.channel_count), group_size(len(self.region.strip))
        for first in range(0, len(driven_regions), size):
            group = slice(first, first + size)
            spectrum.put(group, self._solve_group(driven_regions[group], factors))
        return spectrum

    def _solve_group(self, driven_regions: list[DrivenRegion], factors: Factorised) -> Spectrum:
        """The error of a mixture of the channels, each at unit power and a random phase, stands for that of each."""
        sources, backgrounds = zip(*map(self._sources, driven_regions), strict=True)
        right_sides = np.array(sources)
        unknowns = factors.solve(right_sides)

        first, flux = driven_regions[0], np.array([driven.incident_flux for driven in driven_regions])
        phases = np.exp(2j * np.pi * np.random.default_rng(0).random(len(driven_regions)))
        mixture = phases * np.sqrt(first.incident_flux / flux)
        correction = factors.correction(mixture @ unknowns, mixture @ right_sides)
        if first.outgoing_size(correction) > _WORTH_REFINING * math.sqrt(len(driven_regions)):
            unknowns += factors.correction(unknowns, right_sides)
            correction = factors.correction(mixture @ unknowns, mixture @ right_sides)
        noise = correction + factors.solve(first.rounding_forces(mixture @ unknowns))
        amplitude_error = first.outgoing_size(noise)

        orders, absorptance = [], []
        for driven, unknown, background in zip(driven_regions, unknowns, backgrounds, strict=True):
            total = unknown + background
            orders.append(driven.orders(driven.amplitudes(total)))
            absorptance.append(driven.absorptance(total))
        channel_flux = first.problem.channels.flux
        incident_flux = channel_flux[[driven.problem.incident for driven in driven_regions]]
        relative_flux = channel_flux / incident_flux[:, None]
        spectrum = Spectrum.from_amplitudes(np.array(orders), relative_flux, np.array(absorptance), damped=first.damped)
        spectrum.add_amplitude_error(amplitude_error)
        spectrum.ill_conditioned[:] = self._ill_conditioned(first, amplitude_error / math.sqrt(len(driven_regions)))
        return spectrum

    def _matrix(self, driven: DrivenRegion) -> Entries:
        return self.region.closed_matrix(driven.problem.omega, driven.phase, [port.pull for port in driven.ports])

    def _sources(self, driven: DrivenRegion) -> tuple[Complexes, Complexes | float]:
        """The right side, and what the unknown lacks of the total field."""
        strip = self.region.strip
        if not self.geometry.has_ducts:
            incident = driven.problem.wave(strip.x, strip.y)
            return defect_sources(strip, driven.problem.omega, driven.phase, incident), incident
        # The incident wave is no wave of the intact lattice, so the unknown is the total field.
        port, sources = driven.ports[driven.entrance], np.zeros(len(strip), complex)
        sources[port.cut.inner] = -port.returning_pull(driven.arriving)
        return sources, 0.0

    def _ill_conditioned(self, driven: DrivenRegion, amplitude_error: float) -> bool:
        return driven.problem.ill_conditioned or amplitude_error > self.region.usual_rounding
