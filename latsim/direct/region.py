"""The part of the strip between the two cuts, and how a solution on it is read."""

import math
from dataclasses import dataclass

import numpy as np

from latsim._types import EPS, Complexes, Ints
from latsim.direct.ports import LEFT, RIGHT, Cut, Outgoing, Port
from latsim.direct.strip import Bounds, Strip
from latsim.model.geometry import Geometry
from latsim.modes.channels import Posed


class Core:
    """The defects of one period, with a cut on each side."""

    def __init__(self, geometry: Geometry) -> None:
        self.geometry = geometry
        self.strip = Strip(geometry, Bounds.around(geometry))
        self.cuts = Cut(self.strip, LEFT), Cut(self.strip, RIGHT)
        self._moving = ~geometry.at_rest(self.strip.x, self.strip.y)
        noise = np.exp(2j * np.pi * np.random.default_rng(0).random(len(self.strip)))
        for cut in self.cuts:
            noise[cut.inner] *= 2 + math.sqrt(cut.count)
        self.rounding: Complexes = 2 * EPS * (1 + noise)
        """What rounding does to the equations: a shift of the whole diagonal, and noise, most of it at the cuts."""

    def field_error(self, deviation: Complexes) -> float:
        """The largest size of a deviation on the sites that a wave can reach."""
        return float(np.abs(deviation[self._moving]).max(initial=0))


def entrance(posed: Posed) -> int:
    """The side that the incident energy comes from."""
    return LEFT if posed.channels.flux[posed.incident] > 0 else RIGHT


@dataclass(frozen=True)
class StripField:
    """The total field: as solved between the cuts, and as sums of outgoing waves beyond them."""

    posed: Posed
    strip: Strip
    values: Complexes
    waves: list[Outgoing]
    amplitudes: list[Complexes]

    def __call__(self, x: Ints, y: Ints) -> Complexes:
        field = self.values[self.strip.index(x, y)]
        for side, depth in enumerate(self.strip.bounds.depth(self.strip.geometry, x, y)):
            out = depth > 0
            field[out] = self.waves[side].field(self.amplitudes[side], x[out], y[out])
            if side == entrance(self.posed):
                field[out] += self.posed.channels.wave(self.posed.incident, x[out], y[out])
        return field


class Scene:
    """The core under one incident wave."""

    def __init__(self, core: Core, posed: Posed, ports: list[Port] | None = None) -> None:
        self.core, self.posed = core, posed
        self.phase, self.entrance = posed.channels.phase, entrance(posed)
        self.ports = ports or [Port(cut, posed.channels) for cut in core.cuts]
        self.incident_flux = abs(float(posed.channels.flux[posed.incident]))
        cut = core.cuts[self.entrance]
        self.arriving = self.incident(cut.x, cut.y)
        """The incident wave at the sites of the cut that it comes in by."""

    def lit_by(self, channel: int) -> "Scene":
        """The same frequency and Floquet phase, with another incident channel."""
        return Scene(self.core, self.posed._replace(incident=channel), self.ports)

    def incident(self, x: Ints, y: Ints) -> Complexes:
        return self.posed.channels.wave(self.posed.incident, x, y)

    def amplitudes(self, values: Complexes, *, total: bool = True) -> list[Complexes]:
        """At each port, the waves that leave a field on the core: a total one, or an outgoing one."""
        inner = [values[cut.inner] for cut in self.core.cuts]
        if total:
            inner[self.entrance] -= self.arriving[: len(inner[self.entrance])]
        return [port.amplitudes(part) for port, part in zip(self.ports, inner, strict=True)]

    def powers(self, amplitudes: list[Complexes]) -> tuple[float, float]:
        """R and T from the amplitudes at the ports."""
        out = [float(np.vdot(part, port.flux * part).real) for port, part in zip(self.ports, amplitudes, strict=True)]
        return out[self.entrance] / self.incident_flux, out[1 - self.entrance] / self.incident_flux

    def outgoing_size(self, values: Complexes) -> float:
        """The norm of the waves that leave an outgoing field on the core, in which the incident wave has norm 1."""
        return math.sqrt(sum(self.powers(self.amplitudes(values, total=False))))

    def cut_powers(self, outgoing: list[Complexes]) -> tuple[float, float]:
        """R and T from the power through the bonds of the cuts, given the outgoing field at their sites."""
        out = [cut.power(part, self.phase) for cut, part in zip(self.core.cuts, outgoing, strict=True)]
        incident = -self.core.cuts[self.entrance].power(self.arriving, self.phase)
        return max(out[self.entrance] / incident, 0.0), max(out[1 - self.entrance] / incident, 0.0)

    def orders(self, amplitudes: list[Complexes]) -> Complexes:
        """The amplitude at the origin of every channel that propagates away."""
        orders = np.zeros(len(self.posed.channels.flux), complex)
        for port, part in zip(self.ports, amplitudes, strict=True):
            orders[port.waves.channel] = port.at_origin(part)
        return orders

    def field(self, values: Complexes, amplitudes: list[Complexes]) -> StripField:
        return StripField(self.posed, self.core.strip, values, [port.waves for port in self.ports], amplitudes)
