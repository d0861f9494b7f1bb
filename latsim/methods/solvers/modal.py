"""The strip closed by exact radiation conditions: outside each cut the field is a sum of outgoing waves."""

import math

import numpy as np

from latsim._types import EPS, Complexes
from latsim.direct.assembly import Entries, defect_sources, helmholtz
from latsim.direct.lu import Factorised
from latsim.direct.region import Scene
from latsim.methods.solvers.direct import DirectSolver, group_size
from latsim.model.geometry import Geometry
from latsim.results.answer import ROUNDING_FLOOR, Answer, Spectrum

_ILL_CONDITIONED = 1e-12
"""If rounding moves the amplitudes by more than this, the last bit of an input may too."""

_TRAPPED = 1e-3
"""If rounding moves the field by this much, only the factors' trace of damping holds a trapped mode."""

_WORTH_REFINING = 1e-12
"""Many channels are refined only if their amplitudes are off by more than this, as that doubles their cost."""


class ModalSolver(DirectSolver):
    def __init__(self, geometry: Geometry) -> None:
        super().__init__(geometry)
        cuts = self.core.cuts
        self._rows = np.concatenate([np.repeat(cut.inner, cut.count) for cut in cuts])
        self._columns = np.concatenate([np.tile(cut.inner, cut.count) for cut in cuts])
        self._bond_counts = [np.diag(cut.bond_counts()) for cut in cuts]

    def solve_scene(self, scene: Scene) -> Answer:
        factors = Factorised(self._matrix(scene), self.core.strip, scene.posed.omega)
        sources, background = self._sources(scene)
        unknown, correction = factors.refined(sources)

        total = unknown + background
        amplitudes = scene.amplitudes(total)
        reflectance, transmittance = scene.powers(amplitudes)
        noise = correction + factors.solve(self.core.rounding * unknown)
        amplitude_error = scene.outgoing_size(noise)
        error = amplitude_error * (2 * math.sqrt(min(reflectance, transmittance)) + amplitude_error)
        error += abs(reflectance + transmittance - 1) + ROUNDING_FLOOR
        posed = scene.posed._replace(delicate=self._delicate(scene, amplitude_error))
        field, field_error = scene.field(total, amplitudes), self.core.field_error(noise)
        if field_error > _TRAPPED:
            field_error = math.inf
        return Answer(posed, reflectance, transmittance, error, scene.orders(amplitudes), field, field_error)

    def solve_scenes(self, scenes: list[Scene]) -> Spectrum:
        factors = Factorised(self._matrix(scenes[0]), self.core.strip, scenes[0].posed.omega, keeps_field=False)
        spectrum, size = Spectrum.empty(len(scenes), self.channel_count), group_size(len(self.core.strip))
        for first in range(0, len(scenes), size):
            group = slice(first, first + size)
            spectrum.put(group, self._solve_group(scenes[group], factors))
        return spectrum

    def _solve_group(self, scenes: list[Scene], factors: Factorised) -> Spectrum:
        """The error of a mixture of the channels, each at unit power and a random phase, stands for that of each."""
        sources, backgrounds = zip(*map(self._sources, scenes), strict=True)
        right_sides = np.array(sources)
        unknowns = factors.solve(right_sides)

        first, flux = scenes[0], np.array([scene.incident_flux for scene in scenes])
        phases = np.exp(2j * np.pi * np.random.default_rng(0).random(len(scenes)))
        mixture = phases * np.sqrt(first.incident_flux / flux)
        correction = factors.correction(mixture @ unknowns, mixture @ right_sides)
        if first.outgoing_size(correction) > _WORTH_REFINING * math.sqrt(len(scenes)):
            unknowns += factors.correction(unknowns, right_sides)
            correction = factors.correction(mixture @ unknowns, mixture @ right_sides)
        noise = correction + factors.solve(self.core.rounding * (mixture @ unknowns))
        amplitude_error = first.outgoing_size(noise)

        totals = (unknown + background for unknown, background in zip(unknowns, backgrounds, strict=True))
        orders = np.array([scene.orders(scene.amplitudes(total)) for scene, total in zip(scenes, totals, strict=True)])
        channel_flux = first.posed.channels.flux
        incident_flux = channel_flux[[scene.posed.incident for scene in scenes]]
        spectrum = Spectrum.from_amplitudes(orders, channel_flux / incident_flux[:, None])
        spectrum.error[:] += 2 * amplitude_error
        spectrum.delicate[:] = self._delicate(first, amplitude_error / math.sqrt(len(scenes)))
        return spectrum

    def _matrix(self, scene: Scene) -> Entries:
        """The lattice equation on the strip, with the pull of the outgoing waves on the sites inside each cut."""
        closures = [port.pull - own for port, own in zip(scene.ports, self._bond_counts, strict=True)]
        inside = helmholtz(self.core.strip, scene.posed.omega, scene.phase)
        return Entries(
            np.concatenate([inside.rows, self._rows]),
            np.concatenate([inside.columns, self._columns]),
            np.concatenate([inside.values, *(closure.ravel() for closure in closures)]),
        )

    def _sources(self, scene: Scene) -> tuple[Complexes, Complexes | float]:
        """The right side, and what the unknown lacks of the total field."""
        strip = self.core.strip
        if not self.geometry.semi_infinite:
            incident = scene.incident(strip.x, strip.y)
            return defect_sources(strip, scene.posed.omega, scene.phase, incident), incident
        # The incident wave lives on one side only, so the unknown is the total field.
        port, sources = scene.ports[scene.entrance], np.zeros(len(strip), complex)
        sources[port.cut.inner] = -port.returning_pull(scene.arriving)
        return sources, 0.0

    def _delicate(self, scene: Scene, amplitude_error: float) -> bool:
        return scene.posed.delicate or amplitude_error > _ILL_CONDITIONED + EPS * len(self.core.strip)
