"""The strip with absorbing layers, thickened until the tolerance is met."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

import numpy as np

from latsim._memory import memory_limit
from latsim._types import Ints
from latsim.direct.absorbing.elimination import EliminatedLayers, eliminated_layers
from latsim.direct.absorbing.layers import Layer, LayerRequirement, requirements
from latsim.direct.absorbing.system import LayeredStrip, LayeredSystem
from latsim.direct.lu import Factorised
from latsim.direct.matrix import Matrix
from latsim.direct.region import DrivenRegion
from latsim.direct.strip import Bounds, least_thickness
from latsim.methods.options import Absorbing
from latsim.methods.strip.modal import DirectSolver, strip_seconds
from latsim.modes.batch import IncidentProblem
from latsim.results.answer import Answer, Spectrum

Result = TypeVar("Result", Answer, Spectrum)

_CHEAP_SITES = 20_000
"""The size of each layer where no affordable one would come close."""

_THICKENING = 1.7
"""With the default profile, this lowers the reflection a hundredfold."""


def _on_ladder(thickness: float, limit: float) -> int:
    """Up to one of six values an octave, so that neighbours in a sweep share a strip."""
    return math.ceil(min(2 ** (math.ceil(6 * math.log2(thickness)) / 6), limit))


class AbsorbingSolver(DirectSolver):
    options: Absorbing
    counts_last_bit = True
    advice = (
        "The layers reflect. Thicker ones (thickness, max_sites) reflect less, unless a wave is very slow, or crosses "
        "one that runs the other way, or grows with damping at an angle."
    )
    _layered: LayeredStrip | None = None
    """The last strip that was made with its layers."""

    def _bounds(self, thickness: int) -> Bounds:
        return Bounds.around(self.geometry, thickness, thickness)

    def memory(self) -> float:
        return self._bounds(self.options.thickness or 0).memory(self.geometry)

    def usual_memory(self) -> float:
        return self._bounds(self._usual_thickness).memory(self.geometry)

    def excess(self) -> str | None:
        return self._bounds(self.options.thickness or least_thickness(self.geometry)).excess(self.geometry)

    def seconds(self) -> float:
        return strip_seconds(self.geometry, self._usual_thickness)

    @property
    def _usual_thickness(self) -> int:
        spacing = self.geometry.spacing
        return self.options.thickness or min(60 * spacing, self.options.max_sites // (2 * spacing))

    @cached_property
    def _eliminated(self) -> EliminatedLayers | None:
        return eliminated_layers(self.region)

    def _has_room_for(self, bounds: Bounds) -> bool:
        return bounds.memory(self.geometry) <= memory_limit() and bounds.excess(self.geometry) is None

    @cached_property
    def _thickest(self) -> int:
        geometry = self.geometry
        columns = max(self.options.max_sites // (2 * geometry.spacing * geometry.lattice.sites_per_cell), 1)
        while columns > 1 and not self._eliminated and not self._has_room_for(self._bounds(columns)):
            columns //= 2
        return columns

    def solve(self, problem: IncidentProblem) -> Answer:
        driven = DrivenRegion(self.region, problem)
        return self._with_enough_layers(driven, lambda system: system.answer(driven))

    def solve_point(self, problem: IncidentProblem, incident: Ints) -> Spectrum:
        lit = self.lit_by_each(problem, incident)
        return self._with_enough_layers(lit[0], lambda system: self.spectrum_of(map(system.answer, lit), len(lit)))

    def _with_enough_layers(self, driven: DrivenRegion, solve: Callable[[LayeredSystem], Result]) -> Result:
        """Thicken the layers until the tolerance is met, or that no longer helps."""
        needs = requirements(driven.problem.channels)
        if self.options.thickness is not None:
            return solve(self._system(driven, needs, [self.options.thickness] * 2))

        wanted = np.array([need.thickness(self.options.tolerance, self.options.profile) for need in needs])
        hopeless = wanted.max() > 20 * self._thickest
        limit = min(self._thickest, _CHEAP_SITES / self.geometry.spacing) if hopeless else self._thickest
        best = solve(self._system(driven, needs, [_on_ladder(each, limit) for each in wanted]))
        while np.max(best.error) > self.options.tolerance and wanted.max() < limit:
            wanted *= _THICKENING
            thicker = solve(self._system(driven, needs, [_on_ladder(each, limit) for each in wanted]))
            if not np.max(thicker.error) < 0.5 * np.max(best.error):
                return thicker if np.max(thicker.error) < np.max(best.error) else best
            best = thicker
        return best

    def _system(
        self, driven: DrivenRegion, needs: tuple[LayerRequirement, LayerRequirement], sizes: list[int]
    ) -> LayeredSystem:
        geometry = self.geometry
        omega = driven.problem.omega
        left, right = (max(size, least_thickness(geometry)) for size in sizes)
        layers = (self._layer(needs[0], left), self._layer(needs[1], right))
        if self._eliminated:
            self._layered = self._eliminated.layered
        else:
            bounds = Bounds.around(geometry, left, right)
            if self._layered is None or self._layered.strip.bounds != bounds:
                self._layered = LayeredStrip(self.region, bounds)
        strip = self._layered.strip
        entries = strip.helmholtz(omega, driven.phase, self._layered.damping(*layers))
        matrix = self._eliminated.closed(entries, omega, driven.phase, layers) if self._eliminated else Matrix(entries)
        factors = Factorised(matrix, strip, omega)
        return LayeredSystem(self._layered, factors, min(need.slowest for need in needs))

    def _layer(self, need: LayerRequirement, thickness: int) -> Layer:
        layer = need.layer(thickness, self.options.tolerance, self.options.profile)
        return layer if self.options.strength is None else layer._replace(strength=self.options.strength)
