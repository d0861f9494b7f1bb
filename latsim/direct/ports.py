"""The cuts at the two ends of a strip, and the waves that leave through them."""

import cmath
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from latsim._types import Complexes, Ints
from latsim.direct.strip import Strip
from latsim.modes.channels import Channels

LEFT, RIGHT = 0, 1


class Cut:
    """The bonds that leave a strip at one end: the paper's staircase, or a straight column in a duct.

    Its sites are the `count` just inside, followed by the `count` just outside.
    """

    def __init__(self, strip: Strip, side: int) -> None:
        geometry, bounds = strip.geometry, strip.bounds
        period = geometry.period
        self.side, self.in_duct = side, side == LEFT and geometry.semi_infinite
        if side == LEFT and bounds.least_x is not None:
            self.y = np.tile(np.arange(period.spacing), 2)
            self.x = np.repeat([bounds.least_x, bounds.least_x - 1], period.spacing)
        else:
            steps = np.arange(1 - period.reach, period.reach + 1)
            self.x, self.y = period.sites_in(bounds.last + steps if side == RIGHT else bounds.first - steps)
        self.count, self.origin = len(self.x) // 2, np.array([self.x[0], self.y[0]])
        self.steps = np.stack([self.x, self.y], axis=1) - self.origin
        self.inner = strip.index(self.x[: self.count], self.y[: self.count])
        """The numbers in the strip of the sites just inside."""

        outer = {site: k for k, site in enumerate(zip(self.x.tolist(), self.y.tolist(), strict=True))}
        crossings = []
        for dx, dy in ((-1, 0),) if self.in_duct else ((1, 0), (-1, 0), (0, 1), (0, -1)):
            x, y, turns = period.fold(self.x[: self.count] + dx, self.y[: self.count] + dy)
            ends = (outer.get(site, -1) for site in zip(x.tolist(), y.tolist(), strict=True))
            crossings += [(k, end, turns[k]) for k, end in enumerate(ends) if end >= self.count]
        self._start, self._end, self._turns = np.array(crossings).T
        self._by_turns = np.zeros((self.count, self.count, 3), np.int8)
        np.add.at(self._by_turns, (self._start, self._end - self.count, self._turns + 1), 1)

    def tensions(self, values: Complexes, phase: float) -> Complexes:
        """u outside - u inside for each bond, given u at the cut's sites along the last axis."""
        return np.asarray(values[..., self._end] * np.exp(1j * phase * self._turns) - values[..., self._start])

    def at_inner_ends(self, values: Complexes) -> Complexes:
        return values[..., self._start]

    def power(self, values: Complexes, phase: float) -> float:
        """The mean power that leaves through the bonds, over omega / 2 (the paper's Appendix B)."""
        return float(np.vdot(self.at_inner_ends(values), self.tensions(values, phase)).imag)

    def coupling(self, phase: float) -> Complexes:
        """C, such that the sites outside pull those inside with C @ u outside."""
        turn = cmath.exp(1j * phase)
        return np.asarray(self._by_turns @ np.array([turn.conjugate(), 1, turn]))

    def bond_counts(self) -> Ints:
        """How many of the bonds end at each site inside."""
        return np.bincount(self._start, minlength=self.count)

    def injection(self, incident: Complexes, phase: float) -> Complexes:
        """The right side at the cut's sites if the unknown is the total field inside, the rest outside."""
        coupling = self.coupling(phase)
        inner, outer = incident[..., : self.count], incident[..., self.count :]
        return np.concatenate([-outer @ coupling.T, inner @ coupling.conj()], axis=-1)


class Outgoing(NamedTuple):
    """The waves that leave through a cut, each of amplitude 1 at the cut's origin."""

    channel: Ints
    k: Complexes
    """kx and ky, as two rows."""
    origin: Ints
    in_duct: bool

    def shapes(self, steps: Ints) -> Complexes:
        """The value of each wave (column) at each site (row), given as its (x, y) from the origin."""
        if self.in_duct:
            return np.asarray(np.exp(steps[:, :1] * (1j * self.k[0])) * np.cos((steps[:, 1:] + 0.5) * self.k[1].real))
        return np.asarray(np.exp(steps @ (1j * self.k)))

    def field(self, amplitudes: Complexes, x: Ints, y: Ints) -> Complexes:
        pieces = np.array_split(np.stack([x, y], axis=1) - self.origin, 1 + len(x) * len(amplitudes) // 2**20)
        return np.concatenate([self.shapes(piece) @ amplitudes for piece in pieces])


class Port:
    """A cut at one frequency and Floquet phase."""

    def __init__(self, cut: Cut, channels: Channels) -> None:
        self.cut, self._coupling = cut, cut.coupling(channels.phase)
        chosen = channels.leaving[cut.side]
        self.waves = Outgoing(chosen, np.array([channels.kx[chosen], channels.ky[chosen]]), cut.origin, cut.in_duct)
        self.flux = np.abs(channels.flux[chosen])
        shapes = self.waves.shapes(cut.steps)
        self._outer_shapes = shapes[cut.count :]
        self._factors = lapack.zgetrf(shapes[: cut.count])[:2]

    def amplitudes(self, inner: Complexes) -> Complexes:
        """The amplitudes of the outgoing field that has these values just inside."""
        return np.asarray(lapack.zgetrs(*self._factors, inner)[0])

    @cached_property
    def pull(self) -> Complexes:
        """The exact radiation condition: an outgoing field pulls the sites inside with pull @ u inside."""
        outside_from_inside = lapack.zgetrs(*self._factors, self._outer_shapes.T, trans=1)[0].T
        return np.asarray(self._coupling @ outside_from_inside)

    def returning_pull(self, values: Complexes) -> Complexes:
        """The pull on the sites inside of the part of a field at the cut's sites that is not outgoing."""
        inside, outside = values[: self.cut.count], values[self.cut.count :]
        return np.asarray(self._coupling @ (outside - self._outer_shapes @ self.amplitudes(inside)))

    def at_origin(self, amplitudes: Complexes) -> Complexes:
        """The amplitudes of the propagating waves, referred to the origin; 0 for the others."""
        return np.asarray(np.where(self.flux, amplitudes * np.exp(-1j * (self.cut.origin @ self.waves.k.real)), 0))
