"""The cuts at the two ends of a strip, and the waves that leave through them."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from latsim._types import Complexes, Ints
from latsim.direct.strip import Strip
from latsim.model.channels import Channels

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
        self.count = len(self.x) // 2
        self.inner = strip.index(self.x[: self.count], self.y[: self.count])
        """The numbers in the strip of the sites just inside."""

        outer = {site: k for k, site in enumerate(zip(self.x.tolist(), self.y.tolist(), strict=True))}
        crossings = []
        for dx, dy in ((-1, 0),) if self.in_duct else ((1, 0), (-1, 0), (0, 1), (0, -1)):
            x, y, turns = period.fold(self.x[: self.count] + dx, self.y[: self.count] + dy)
            ends = (outer.get(site, -1) for site in zip(x.tolist(), y.tolist(), strict=True))
            crossings += [(k, end, turns[k]) for k, end in enumerate(ends) if end >= self.count]
        self._start, self._end, self._turns = np.array(crossings).T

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
        matrix = np.zeros((self.count, self.count), complex)
        np.add.at(matrix, (self._start, self._end - self.count), np.exp(1j * phase * self._turns))
        return matrix

    def bond_counts(self) -> Ints:
        """How many of the bonds end at each site inside."""
        return np.bincount(self._start, minlength=self.count)

    def injection(self, incident: Complexes, phase: float) -> Complexes:
        """The right side at the cut's sites if the unknown is the total field inside, the rest outside."""
        coupling = self.coupling(phase)
        inner, outer = incident[..., : self.count], incident[..., self.count :]
        return np.concatenate([-outer @ coupling.T, inner @ coupling.conj()], axis=-1)


class Outgoing(NamedTuple):
    """The waves that leave through a cut, each of amplitude 1 at the cut's first site."""

    channel: Ints
    kx: Complexes
    ky: Complexes
    origin: tuple[int, int]
    in_duct: bool

    def shapes(self, x: Ints, y: Ints) -> Complexes:
        """The value of each wave (column) at each site (row)."""
        along = np.multiply.outer(x - self.origin[0], 1j * self.kx)
        if self.in_duct:
            return np.asarray(np.exp(along) * np.cos(np.multiply.outer(y + 0.5, self.ky.real)))
        return np.asarray(np.exp(along + np.multiply.outer(y - self.origin[1], 1j * self.ky)))

    def field(self, amplitudes: Complexes, x: Ints, y: Ints) -> Complexes:
        pieces = np.array_split(np.arange(len(x)), 1 + len(x) * len(amplitudes) // 2**20)
        return np.concatenate([self.shapes(x[piece], y[piece]) @ amplitudes for piece in pieces])


class Port:
    """A cut at one frequency and Floquet phase."""

    def __init__(self, cut: Cut, channels: Channels) -> None:
        self.cut = cut
        chosen = channels.leaving[cut.side]
        origin = int(cut.x[0]), 0 if cut.in_duct else int(cut.y[0])
        self.waves = Outgoing(chosen, channels.kx[chosen], channels.ky[chosen], origin, cut.in_duct)
        self.flux = np.abs(channels.flux[chosen])
        shapes = self.waves.shapes(cut.x, cut.y)
        self._outer_shapes = shapes[cut.count :]
        self._factors = lapack.zgetrf(shapes[: cut.count])[:2]

    def amplitudes(self, inner: Complexes) -> Complexes:
        """The amplitudes of the outgoing field that has these values just inside."""
        return np.asarray(lapack.zgetrs(*self._factors, inner)[0])

    def propagator(self) -> Complexes:
        """The exact radiation condition: u outside = propagator @ u inside, for any outgoing field."""
        return np.asarray(lapack.zgetrs(*self._factors, self._outer_shapes.T, trans=1)[0].T)

    def at_origin(self, amplitudes: Complexes) -> Complexes:
        """The amplitudes of the propagating waves, referred to the origin; 0 for the others."""
        (x, y), waves = self.waves.origin, self.waves
        return np.asarray(amplitudes * (self.flux != 0) * np.exp(-1j * (waves.kx.real * x + waves.ky.real * y)))
