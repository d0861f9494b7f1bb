"""The truncated strip closed by absorbing layers, solved by sparse LU."""

import math

import numpy as np

from latsim._memory import memory_limit
from latsim._types import Complexes
from latsim.direct.assembly import defect_sources, helmholtz
from latsim.direct.core import Scene
from latsim.direct.layers import Demand, Layer, damping, demands
from latsim.direct.lu import Factorised
from latsim.direct.modal import ModalSolver, measured
from latsim.direct.strip import Bounds, Strip, least_thickness
from latsim.model.channels import Posed
from latsim.model.geometry import Geometry
from latsim.solver import Answer, Solver

_CHEAP_SITES = 20_000


def _fits(geometry: Geometry, bounds: Bounds) -> bool:
    return bounds.memory(geometry) <= memory_limit() and bounds.excess(geometry) is None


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
        self._tolerance, self._thickness, self._profile, self._strength = tolerance, thickness, profile, strength
        self._modal = ModalSolver(geometry)
        self._use(self._modal.core.strip)
        columns = max(max_sites // (2 * geometry.spacing), 1)
        while columns > 1 and not _fits(geometry, Bounds.around(geometry, columns, columns)):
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
            self._use(Strip(geometry, bounds))
        strip, near = self._strip, scene.entrance
        layers = self._layer(needs[0], sizes[0]), self._layer(needs[1], sizes[1])
        sigma = damping(geometry, core.strip.bounds, layers, strip.x, strip.y)
        factors = Factorised(helmholtz(strip, omega, scene.phase, sigma), strip, omega)

        # The unknown plus `inside` is the total field on the core, and plus `at_cuts` the outgoing field there.
        right = np.zeros(len(strip), complex)
        at_cuts = [np.zeros(len(cut.x), complex) for cut in core.cuts]
        if geometry.semi_infinite:  # the unknown is the total field, but for the side that the wave comes from
            inside, count = np.zeros(len(core.strip), complex), core.cuts[near].count
            right[self._cut_sites[near]] = core.cuts[near].injection(scene.arriving, scene.phase)
            at_cuts[near][:count] = -scene.arriving[:count]
        else:  # it is the scattered field throughout
            inside, far = scene.incident(core.strip.x, core.strip.y), core.cuts[1 - near]
            right[self._core_sites] = defect_sources(core.strip, omega, scene.phase, inside)
            at_cuts[far.side] = scene.incident(far.x, far.y)

        def read(unknown: Complexes) -> Answer:
            outgoing = [unknown[sites] + rest for sites, rest in zip(self._cut_sites, at_cuts, strict=True)]
            return measured(scene, unknown[self._core_sites] + inside, outgoing, exact)

        answer = read(factors.solve(right))
        enough = answer.error < self._tolerance and answer.field_error < 3 * self._tolerance
        return answer if enough else read(factors.refined(right)[0])

    def _use(self, strip: Strip) -> None:
        core = self._modal.core
        self._strip, self._core_sites = strip, strip.index(core.strip.x, core.strip.y)
        self._cut_sites = [strip.index(cut.x, cut.y) for cut in core.cuts]

    def _layer(self, need: Demand, thickness: int) -> Layer:
        layer = need.layer(thickness, self._tolerance, self._profile)
        return layer if self._strength is None else layer._replace(strength=self._strength)
