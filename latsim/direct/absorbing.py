"""The truncated strip closed by absorbing layers, solved by sparse LU."""

import math

import numpy as np

from latsim._memory import memory_limit
from latsim.direct.assembly import defect_sources, helmholtz
from latsim.direct.core import Scene
from latsim.direct.layers import Demand, Layer, damping, demands, least_thickness
from latsim.direct.lu import Factorised
from latsim.direct.modal import ModalSolver, measured
from latsim.direct.strip import Bounds, Strip
from latsim.model.channels import Posed
from latsim.model.geometry import Geometry
from latsim.solver import Answer, Solver

_CHEAP_SITES = 20_000


class AbsorbingSolver(Solver):
    def __init__(
        self,
        geometry: Geometry,
        *,
        tolerance: float,
        thickness: int | None,
        profile: float,
        strength: float | None,
        max_sites: int,
    ) -> None:
        super().__init__(geometry)
        self._tolerance, self._thickness, self._profile, self._strength = (tolerance, thickness, profile, strength)
        self._modal = ModalSolver(geometry)
        self._strip = self._modal.core.strip
        columns = max(max_sites // (2 * geometry.spacing), 1)
        while columns > 1 and Bounds.around(geometry, columns, columns).memory(geometry) > memory_limit():
            columns //= 2
        self._thickest = columns

    def exact(self) -> Solver:
        return self._modal

    def solve(self, posed: Posed) -> Answer:
        scene = Scene(self._modal.core, posed)
        exact = self._modal.solve_scene(scene)
        needs = demands(scene.posed.channels, self.geometry.semi_infinite)
        if self._thickness is not None:
            return self._solve(scene, exact, needs, [self._thickness] * 2)

        wanted = np.array([need.thickness(self._tolerance, self._profile) for need in needs])
        # Where no affordable layer would come close, a thick one buys nothing.
        hopeless = wanted.max() > 20 * self._thickest
        limit = min(self._thickest, _CHEAP_SITES / self.geometry.spacing) if hopeless else self._thickest
        best = self._solve(scene, exact, needs, [self._rounded(each, limit) for each in wanted])
        while best.error > max(self._tolerance, 3 * exact.error) and wanted.max() < limit:
            wanted *= 1.7
            thicker = self._solve(scene, exact, needs, [self._rounded(each, limit) for each in wanted])
            if not thicker.error < 0.5 * best.error:
                return min(best, thicker, key=lambda answer: answer.error)
            best = thicker
        return best

    @staticmethod
    def _rounded(thickness: float, limit: float) -> int:
        """Up to one of a ladder of values, so that neighbours in a sweep share a strip."""
        return math.ceil(min(2 ** (math.ceil(6 * math.log2(thickness)) / 6), limit))

    def _solve(self, scene: Scene, exact: Answer, needs: tuple[Demand, Demand], sizes: list[int]) -> Answer:
        geometry, core, omega = self.geometry, self._modal.core, scene.posed.omega
        sizes = [max(size, least_thickness(geometry)) for size in sizes]
        bounds = Bounds.around(geometry, *sizes)
        if self._strip.bounds != bounds:
            self._strip = Strip(geometry, bounds)
        strip = self._strip
        layers = self._layer(needs[0], sizes[0]), self._layer(needs[1], sizes[1])
        sigma = damping(geometry, core.strip.bounds, layers, strip.x, strip.y)
        factors = Factorised(helmholtz(strip, omega, scene.phase, sigma), strip, omega)

        inside = strip.index(core.strip.x, core.strip.y)
        at_cuts = [strip.index(cut.x, cut.y) for cut in core.cuts]
        near, far, right = scene.entrance, 1 - scene.entrance, np.zeros(len(strip), complex)
        if geometry.semi_infinite:  # the total field, except beyond the cut that the wave comes in by
            right[at_cuts[near]] = core.cuts[near].injection(scene.arriving, scene.phase)
            unknown = factors.refined(right)[0]
            total, outgoing = unknown[inside], [unknown[sites] for sites in at_cuts]
            outgoing[near][: core.cuts[near].count] -= scene.arriving[: core.cuts[near].count]
        else:  # the scattered field throughout
            incident = scene.incident(core.strip.x, core.strip.y)
            right[inside] = defect_sources(core.strip, omega, scene.phase, incident)
            unknown = factors.refined(right)[0]
            total, outgoing = unknown[inside] + incident, [unknown[sites] for sites in at_cuts]
            outgoing[far] += scene.incident(core.cuts[far].x, core.cuts[far].y)
        return measured(scene, total, outgoing, exact)

    def _layer(self, need: Demand, thickness: int) -> Layer:
        layer = need.layer(thickness, self._tolerance, self._profile)
        return layer if self._strength is None else layer._replace(strength=self._strength)
