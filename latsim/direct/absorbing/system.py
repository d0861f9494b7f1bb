"""The truncated strip closed by absorbing layers, solved by sparse LU.

The solution judges itself by what comes back out of its layers. At each cut, the part of the field that is not
outgoing pulls on the sites inside. The error is the response to that pull, and the factors of the strip give it.
"""

import functools
import math

import numpy as np

from latsim._types import EPS, Complexes, Floats
from latsim.direct.absorbing.layers import Layer, damping
from latsim.direct.lu import Factorised
from latsim.direct.region import DrivenRegion, ScatteringRegion
from latsim.direct.strip import Bounds, Strip
from latsim.results.answer import Answer, imbalance

_SETTLED = 1e-4
"""The error is known well enough once the pull that it leaves unexplained is this fraction of the first."""

_MARGIN = 1.05
"""Covers what that leaves."""

_MOST_ECHOES = 40
"""The most steps of GMRES toward a settled error. Only a layer that reflects nearly all takes more than a few."""


class LayeredStrip:
    """A strip with room for layers, and the numbers in it of the sites of the region and of each cut."""

    def __init__(self, region: ScatteringRegion, bounds: Bounds) -> None:
        self.strip = strip = Strip(region.geometry, bounds)
        self.region_sites = strip.displacements(region.strip.x, region.strip.y)
        self.cut_sites = [strip.displacements(cut.x, cut.y) for cut in region.cuts]
        self.inner_sites = np.concatenate([sites[: len(sites) // 2] for sites in self.cut_sites])
        self.first_read = int(np.concatenate([self.region_sites, *self.cut_sites]).min())
        sigma = functools.partial(damping, region.geometry, region.strip.bounds, x=strip.x, y=strip.y)
        self._unit_damping = functools.lru_cache(maxsize=2)(sigma)
        """Neighbours in a sweep share their thickness."""

    def damping(self, left: Layer, right: Layer) -> Floats:
        """sigma at each site."""
        of_left = self._unit_damping((left._replace(strength=1), right._replace(strength=0)))
        of_right = self._unit_damping((left._replace(strength=0), right._replace(strength=1)))
        return left.strength * of_left + right.strength * of_right


class LayeredSystem:
    """The factors of a strip with its layers, at one frequency and Floquet phase."""

    def __init__(self, layered: LayeredStrip, factors: Factorised, slowest: float) -> None:
        self._strip = layered.strip
        self._region_sites = layered.region_sites
        self._cut_sites = layered.cut_sites
        self._inner_sites = layered.inner_sites
        self._first_read = layered.first_read
        self._factors = factors
        self._slowest = slowest

    def answer(self, driven: DrivenRegion) -> Answer:
        region = driven.region
        near = driven.entrance
        # The unknown plus `inside` is the total field on the region, and plus `at_cuts` the outgoing field there.
        sources = np.zeros(len(self._strip), complex)
        at_cuts = [np.zeros(2 * cut.count, complex) for cut in region.cuts]
        if region.geometry.has_ducts:  # the unknown is the total field, but for the side that the wave comes from
            inside = np.zeros(len(region.strip), complex)
            count = region.cuts[near].count
            sources[self._cut_sites[near]] = region.cuts[near].injection(driven.arriving, driven.phase)
            at_cuts[near][:count] = -driven.arriving[:count]
        else:  # it is the scattered field throughout
            inside = driven.problem.wave(region.strip.x, region.strip.y)
            far = region.cuts[1 - near]
            sources[self._region_sites] = region.strip.sources(driven.problem.omega, driven.phase, inside)
            at_cuts[far.side] = driven.problem.wave(far.x, far.y)

        unknown = self._factors.refined(sources)[0]
        outgoing = [unknown[sites] + rest for sites, rest in zip(self._cut_sites, at_cuts, strict=True)]
        return self._judged(driven, sources, unknown, unknown[self._region_sites] + inside, outgoing)

    def _judged(
        self, driven: DrivenRegion, sources: Complexes, unknown: Complexes, total: Complexes, outgoing: list[Complexes]
    ) -> Answer:
        """R and T as the power through the cuts, with their error."""
        reflectance, transmittance = driven.cut_powers(outgoing)
        amplitudes = driven.cut_amplitudes(outgoing)
        deviation = self._deviation(driven, sources, unknown, outgoing)
        amplitude_error = driven.outgoing_size(deviation) + _misfit_of_end_states(driven, outgoing)
        absorptance = driven.absorptance(total)
        lacking = driven.amplitudes(deviation, total=False)
        corrected = *driven.powers(list(map(np.add, amplitudes, lacking))), driven.absorptance(total + deviation)
        change = float(np.abs(np.subtract((reflectance, transmittance, absorptance), corrected)).max())
        error = _MARGIN * max(change, amplitude_error * math.sqrt(max(sum(corrected), 1)))
        error += imbalance(*corrected, damped=driven.damped)
        field = driven.field(total, amplitudes)
        field_error = driven.field_error(deviation)
        orders = driven.orders(amplitudes)
        return Answer(driven.problem, reflectance, transmittance, error, orders, field, field_error, absorptance)

    def _deviation(
        self, driven: DrivenRegion, sources: Complexes, unknown: Complexes, outgoing: list[Complexes]
    ) -> Complexes:
        """What the field on the region lacks: through the layers, rounding, and the last bit of the inputs."""
        # What is wrong in the layers matters only through what comes back out of them.
        faults = np.zeros(len(unknown), complex)
        inside = self._region_sites
        faults[inside] = self._factors.residual(unknown, sources)[inside] + driven.rounding_forces(unknown[inside])
        # The last bit of omega moves the wave number of the slowest wave by this much, and so its pull.
        omega = abs(driven.problem.omega)
        frequency_unit = self._strip.geometry.lattice.frequency_unit
        drift = EPS * omega**2 / max(self._slowest, math.sqrt(EPS) * omega * frequency_unit)
        faults[self._inner_sites] += drift * unknown[self._inner_sites]
        returning = self._returning_pull(driven, outgoing)
        faults[self._inner_sites] += returning

        deviation = self._factors.solve(faults, self._first_read)
        echo = self._returning_pull(driven, [deviation[sites] for sites in self._cut_sites])
        scale = np.linalg.norm(returning) + EPS * np.linalg.norm(unknown[self._inner_sites])
        if np.linalg.norm(echo) > _SETTLED * scale:  # the layers send the deviation back too
            deviation += self._response(self._all_echoes(driven, echo))
        return deviation[self._region_sites]

    def _all_echoes(self, driven: DrivenRegion, first: Complexes) -> Complexes:
        """The pull p with p = first + (what the layers send back of the response to p)."""
        from scipy.sparse.linalg import LinearOperator, gmres

        def less_its_echo(pull: Complexes) -> Complexes:
            response = self._response(pull)
            return pull - self._returning_pull(driven, [response[sites] for sites in self._cut_sites])

        operator = LinearOperator((len(first), len(first)), less_its_echo, dtype=complex)
        return np.asarray(gmres(operator, first, rtol=_SETTLED, restart=_MOST_ECHOES, maxiter=1)[0])

    def _response(self, pull: Complexes) -> Complexes:
        sources = np.zeros(len(self._strip), complex)
        sources[self._inner_sites] = pull
        return self._factors.solve(sources, self._first_read)

    @staticmethod
    def _returning_pull(driven: DrivenRegion, fields: list[Complexes]) -> Complexes:
        by_port = zip(driven.ports, fields, strict=True)
        return np.concatenate([port.returning_pull(port.with_end_states(field)) for port, field in by_port])


def _misfit_of_end_states(driven: DrivenRegion, outgoing: list[Complexes]) -> float:
    """The part of what comes back that an end state hides from the pull, and that shows as a displacement."""
    return sum(
        float(np.linalg.norm(port.end_states.misfit(field[: port.cut.count], port.ends_in(field))))
        for port, field in zip(driven.ports, outgoing, strict=True)
        if port.end_states.softness.size
    )
