"""The strip closed by exact radiation conditions: outside each cut the field is a sum of outgoing waves."""

import math
from typing import cast

import numpy as np

from latsim._types import EPS, Complexes
from latsim.direct.assembly import Entries, defect_sources, helmholtz
from latsim.direct.core import Core, Scene, StripField
from latsim.direct.lu import Factorised
from latsim.model.channels import Posed
from latsim.model.geometry import Geometry
from latsim.solver import ROUNDING_FLOOR, Answer, Solver


class ModalSolver(Solver):
    def __init__(self, geometry: Geometry) -> None:
        super().__init__(geometry)
        self.core = core = Core(geometry)
        self._rows = np.concatenate([np.repeat(cut.inner, cut.count) for cut in core.cuts])
        self._columns = np.concatenate([np.tile(cut.inner, cut.count) for cut in core.cuts])
        self._bond_counts = [np.diag(cut.bond_counts()) for cut in core.cuts]
        # What rounding does to the equations: a shift of the whole diagonal, and noise, most of it at the cuts.
        noise = np.exp(2j * np.pi * np.random.default_rng(0).random(len(core.strip)))
        for cut in core.cuts:
            noise[cut.inner] *= 2 + math.sqrt(cut.count)
        self._rounding = 2 * EPS * (1 + noise)

    def solve(self, posed: Posed) -> Answer:
        return self.solve_scene(Scene(self.core, posed))

    def solve_scene(self, scene: Scene) -> Answer:
        strip, omega = self.core.strip, scene.posed.omega
        couplings = [port.cut.coupling(scene.phase) for port in scene.ports]
        pulls = [coupling @ port.propagator() for coupling, port in zip(couplings, scene.ports, strict=True)]
        ends = np.concatenate([(pull - own).ravel() for pull, own in zip(pulls, self._bond_counts, strict=True)])
        parts = zip(helmholtz(strip, omega, scene.phase), (self._rows, self._columns, ends), strict=True)
        factors = Factorised(Entries._make(map(np.concatenate, parts)), strip, omega)

        background: Complexes | float = 0.0
        if self.geometry.semi_infinite:  # the incident wave lives on one side only, so solve for the total
            side, cut = scene.entrance, self.core.cuts[scene.entrance]
            right = np.zeros(len(strip), complex)
            right[cut.inner] = pulls[side] @ scene.arriving[: cut.count]
            right[cut.inner] -= couplings[side] @ scene.arriving[cut.count :]
        else:
            background = scene.incident(strip.x, strip.y)
            right = defect_sources(strip, omega, scene.phase, background)
        unknown, correction = factors.refined(right)

        total = unknown + background
        amplitudes = scene.amplitudes(total)
        reflectance, transmittance = scene.powers(amplitudes)
        noise = correction + factors.solve(self._rounding * unknown)
        doubt = scene.size(scene.amplitudes(noise, total=False))
        error = doubt * (2 * math.sqrt(min(reflectance, transmittance)) + doubt)
        error += abs(reflectance + transmittance - 1) + ROUNDING_FLOOR
        posed = scene.posed._replace(delicate=scene.posed.delicate or doubt > 1e-12 + EPS * len(strip))
        field, spread = scene.field(total, amplitudes), self.core.largest(noise)
        spread = spread if spread < 1e-3 else math.inf  # only the factors' trace of damping then holds the mode
        return Answer(posed, reflectance, transmittance, error, scene.orders(amplitudes), field, spread)


def measured(scene: Scene, values: Complexes, outgoing: list[Complexes], exact: Answer) -> Answer:
    """The answer that a field gives which was not solved with exact radiation conditions.

    `values` is the total field on the core, and `outgoing` the outgoing field at the sites of each cut. R and
    T are the power through the cuts. The error is measured: it is the distance of R, T and the amplitudes
    from those of the same core under exact conditions, which catches a layer that balances and is wrong.
    """
    reflectance, transmittance = scene.cut_powers(outgoing)
    amplitudes = scene.amplitudes(values)
    orders = scene.orders(amplitudes)
    flux = np.abs(scene.posed.channels.flux) / scene.incident_flux
    error = max(
        abs(reflectance - exact.reflectance),
        abs(transmittance - exact.transmittance),
        math.sqrt(flux @ np.abs(orders - exact.amplitudes) ** 2),
    )
    field = scene.field(values, amplitudes)
    field_error = scene.core.largest(values - cast(StripField, exact.field).values) + exact.field_error
    return Answer(exact.posed, reflectance, transmittance, error + exact.error, orders, field, field_error)
