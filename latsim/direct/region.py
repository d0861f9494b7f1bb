"""The scattering region, which is the part of the strip between the two cuts, and how a solution on it is read."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from latsim._noise import random_phases
from latsim._types import EPS, Complexes, Ints
from latsim.direct.cuts import Cut
from latsim.direct.matrix import DenseBlock, Matrix
from latsim.direct.ports import Outgoing, Port
from latsim.direct.strip import Bounds, Strip
from latsim.model.geometry import StripGeometry
from latsim.model.leads import LEFT, RIGHT
from latsim.model.network import each_of
from latsim.modes.batch import IncidentProblem
from latsim.results.answer import ILL_CONDITIONED


class ScatteringRegion:
    """The defects of one period, with a cut on each side.

    Attributes
    ----------
    moving : ndarray
        Which displacements a wave can reach.
    rounding : ndarray
        What rounding does to the equations: a shift of the whole diagonal, and noise, most of it at the cuts and at
        stiff springs.
    least_error : float
        Of amplitudes and fields. The response to `rounding` misses it: a spring that leaves nothing of the equations of
        its ends holds them still, whatever the force.
    usual_rounding : float
        If rounding moves the amplitudes by more, the last bit of an input may too.
    """

    def __init__(self, geometry: StripGeometry) -> None:
        self.geometry = geometry
        self.strip = Strip(geometry, Bounds.around(geometry))
        self.cuts = Cut(self.strip, LEFT), Cut(self.strip, RIGHT)
        self.moving = np.repeat(~geometry.at_rest(self.strip.x, self.strip.y), geometry.lattice.components)
        noise = random_phases(len(self.strip))
        lost, most_lost = self.strip.lost_to_stiff_springs()
        of_springs = lost * (1 + 0.7 * noise)
        self.least_error = most_lost**2
        for cut in self.cuts:
            noise[cut.inner] *= 2 + math.sqrt(cut.count)
        self.rounding: Complexes = 2 * EPS * (1 + noise) + of_springs
        self.usual_rounding = ILL_CONDITIONED + EPS * len(self.strip)

    def closed_matrix(self, omega: complex, phase: complex, pulls: list[Complexes]) -> Matrix:
        """The lattice equation on the strip, with the pull of the outgoing waves on the sites inside each cut."""
        left, right = (DenseBlock.on(cut.inner, pulls[cut.side] - cut.holding) for cut in self.cuts)
        return Matrix(self.strip.helmholtz(omega, phase), (left, right))


@functools.lru_cache(maxsize=1, typed=True)
def region_of(geometry: StripGeometry) -> ScatteringRegion:
    """The last one is kept, and its fronts with it, for the next task of a sweep."""
    return ScatteringRegion(geometry)


def entrance(problem: IncidentProblem) -> int:
    """The side that the incident energy comes from."""
    return LEFT if problem.channels.flux[problem.incident] > 0 else RIGHT


@dataclass(frozen=True)
class StripField:
    """The total field: as solved between the cuts, and as sums of outgoing waves beyond them."""

    problem: IncidentProblem
    strip: Strip
    values: Complexes
    waves: list[Outgoing]
    amplitudes: list[Complexes]

    def __call__(self, x: Ints, y: Ints, scattered: bool = False) -> Complexes:
        field = self.values[self.strip.displacements(x, y)]
        depths = self.strip.bounds.depth(self.strip.geometry, x, y)
        for side, depth in enumerate(depths):
            beyond = np.flatnonzero(depth > 0)
            displacements = each_of(beyond, self.strip.geometry.lattice.branches)
            field[displacements] = self.waves[side].field(self.amplitudes[side], x[beyond], y[beyond])
        return self.problem.complete(field, x, y, depths[entrance(self.problem)] > 0, scattered)


class DrivenRegion:
    """The scattering region under one incident wave.

    Attributes
    ----------
    arriving : ndarray
        The incident wave at the cut that it comes in by.
    """

    def __init__(self, region: ScatteringRegion, problem: IncidentProblem, ports: list[Port] | None = None) -> None:
        self.region = region
        self.problem = problem
        self.phase = problem.channels.phase
        self.entrance = entrance(problem)
        self.damped = problem.channels.damped
        self.ports = ports or [Port(cut, problem.channels) for cut in region.cuts]
        self.incident_flux = abs(float(problem.channels.flux[problem.incident]))
        cut = region.cuts[self.entrance]
        self.arriving = problem.wave(cut.x, cut.y)

    @property
    def has_end_states(self) -> bool:
        return any(port.end_states.softness.size for port in self.ports)

    def lit_by(self, channel: int) -> "DrivenRegion":
        """The same frequency and Floquet phase, with another incident channel."""
        return DrivenRegion(self.region, self.problem._replace(incident=channel), self.ports)

    def rounding_forces(self, unknown: Complexes) -> Complexes:
        """Forces of the size that the errors of the equations exert on a solution."""
        forces = self.region.rounding * unknown
        for port in self.ports:
            if port.uncertainty:
                forces[port.cut.inner] += port.uncertainty * unknown[port.cut.inner]
        return forces

    def outgoing(self, values: Complexes, *, total: bool = True) -> list[Complexes]:
        """Just inside each cut, the outgoing part of a field on the region: a total one, or an outgoing one."""
        inner = [values[cut.inner] for cut in self.region.cuts]
        if total:
            inner[self.entrance] -= self.arriving[: len(inner[self.entrance])]
        return inner

    def amplitudes(self, values: Complexes, *, total: bool = True) -> list[Complexes]:
        """At each port, the waves that leave such a field, if it holds no end state."""
        inner = self.outgoing(values, total=total)
        return [port.amplitudes(part) for port, part in zip(self.ports, inner, strict=True)]

    def cut_amplitudes(self, outgoing: list[Complexes]) -> list[Complexes]:
        """At each port, the waves of an outgoing field that is known on both sides of its cut."""
        return [
            port.amplitudes(port.with_end_states(values)[: port.cut.count])
            for port, values in zip(self.ports, outgoing, strict=True)
        ]

    def powers(self, amplitudes: list[Complexes]) -> tuple[float, float]:
        """R and T from the amplitudes at the ports."""
        out = [port.power(part) for port, part in zip(self.ports, amplitudes, strict=True)]
        return out[self.entrance] / self.incident_flux, out[1 - self.entrance] / self.incident_flux

    def absorptance(self, values: Complexes) -> float:
        """From the motion of the lossy defects, in a field on the region."""
        return self.region.strip.absorbed_power(values, self.problem.omega.real, self.phase) / self.incident_flux

    def outgoing_size(self, values: Complexes) -> float:
        """The norm of what a deviation sends out or loses to defects, in which the incident wave has norm 1."""
        power = sum(self.powers(self.amplitudes(values, total=False))) + self.absorptance(values)
        return math.sqrt(power) + self.region.least_error

    def field_error(self, deviation: Complexes) -> float:
        """The largest size of a deviation where a wave can reach; relative to a damped wave where that is above 1."""
        size = np.abs(deviation)
        strip = self.region.strip
        if self.damped:
            wave = np.abs(self.problem.wave(strip.x, strip.y)).reshape(len(strip.x), -1)
            size /= np.repeat(np.maximum(wave.max(axis=1), 1), wave.shape[1])
        return float(size[self.region.moving].max(initial=0)) + self.region.least_error

    def cut_powers(self, outgoing: list[Complexes]) -> tuple[float, float]:
        """R and T from the power through the bonds of the cuts, given the outgoing field at each.

        With damping that power depends on the place of the cut, so they come from the amplitudes of the field.
        """
        if self.damped:
            return self.powers(self.cut_amplitudes(outgoing))
        out = [cut.strands.power(part, self.phase) for cut, part in zip(self.region.cuts, outgoing, strict=True)]
        incident = -self.region.cuts[self.entrance].strands.power(self.arriving, self.phase)
        return max(out[self.entrance] / incident, 0.0), max(out[1 - self.entrance] / incident, 0.0)

    def orders(self, amplitudes: list[Complexes]) -> Complexes:
        """The amplitude at the origin of every channel that propagates away."""
        orders = np.zeros(len(self.problem.channels.flux), complex)
        for port, part in zip(self.ports, amplitudes, strict=True):
            orders[port.waves.chosen] = port.at_origin(part)
        return orders

    def field(self, values: Complexes, amplitudes: list[Complexes]) -> StripField:
        return StripField(self.problem, self.region.strip, values, [port.waves for port in self.ports], amplitudes)
