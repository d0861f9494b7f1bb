"""The exact radiation condition at a cut: beyond it, the field is a sum of outgoing waves."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from latsim._types import EPS, Complexes, Floats, Ints
from latsim.direct.cuts import Cut
from latsim.direct.end_states import EndStates
from latsim.direct.near_field import NearField
from latsim.model.leads import LEFT
from latsim.modes.channels import Channels
from latsim.modes.decaying import fast_limit

_MOST_DENSE = 150
"""Displacements at a cut. With more, its few bonds are quicker as a sparse matrix."""
_DISTINCT = 1e-3
"""Waves of which less than this survives a layer have nearly the same shapes."""
_MAY_HIDE_END_STATES = 3e3
"""A basis with a condition number above this costs a digit that is wanted, and is searched for them."""


def _condition(matrix: Complexes, factors: Complexes) -> float:
    return float(1 / max(lapack.zgecon(factors, np.abs(matrix).sum(axis=0).max())[0], EPS))


def _survival(cut: Cut, channels: Channels, chosen: Ints) -> Floats:
    """The factor by which some waves change from one layer to the next one out."""
    growth = -channels.kx[chosen].imag if cut.in_duct else np.log(np.abs(channels.t[chosen]))
    return np.asarray(np.exp(cut.thickness * cut.outward * growth))


class Outgoing(NamedTuple):
    """A basis of the fields that leave through a cut: waves of amplitude 1 at its origin, and then any near field."""

    channels: Channels
    chosen: Ints
    origin: Ints
    near_field: NearField | None

    @classmethod
    def of(cls, cut: Cut, channels: Channels) -> "Outgoing":
        leaving = channels.leaving[cut.side]
        if channels.closed_form or not len(leaving):
            return cls(channels, leaving, cut.origin, None)
        survival = _survival(cut, channels, leaving)
        if not cut.in_duct and len(leaving) == cut.count and survival.min() > _DISTINCT:
            return cls(channels, leaving, cut.origin, None)
        between_lines = cut.side == LEFT and channels.semi_infinite
        arriving = (leaving - len(leaving)) if between_lines else (leaving + len(leaving)) % (2 * len(leaving))
        kept = np.append(leaving[channels.flux[leaving] != 0], arriving)
        limit = fast_limit(survival, float(_survival(cut, channels, kept).min()))
        slow = leaving[survival > limit]
        return cls(
            channels, slow, cut.origin, NearField.of(cut, channels.omega, channels.phase, limit, cut.count - len(slow))
        )

    def shapes(self, cut: Cut) -> Complexes:
        """The value of each (column) at the cut."""
        waves = self.channels.shapes(self.chosen, cut.steps)
        return waves if self.near_field is None else np.hstack([waves, self.near_field.shapes()])

    def field(self, amplitudes: Complexes, x: Ints, y: Ints) -> Complexes:
        of_waves = amplitudes[: len(self.chosen)]
        of_near_field = amplitudes[len(self.chosen) :]
        pieces = np.array_split(np.stack([x, y], axis=1) - self.origin, 1 + len(x) * len(amplitudes) // 2**20)
        waves = np.concatenate([self.channels.shapes(self.chosen, piece) @ of_waves for piece in pieces])
        return waves if self.near_field is None else waves + self.near_field.field(of_near_field, x, y)


class Port:
    """A cut at one frequency and Floquet phase.

    Attributes
    ----------
    flux : ndarray
        The power that each of the first fields of the basis, its waves, carries away. With damping it is that of the
        wave as it is at the cell (0, 0).
    end_states : EndStates
        Most ports have none. Where there are some, `amplitudes` and `pull` are those of the eased shapes.
    uncertainty : float
        How far `pull` may be off beyond its rounding: through the wave numbers, and a basis that is nearly dependent.
    """

    def __init__(self, cut: Cut, channels: Channels) -> None:
        coupling = cut.coupling(channels.phase)
        self.cut = cut
        self._coupling = sparse.csr_array(coupling) if cut.count > _MOST_DENSE else coupling
        self.waves = Outgoing.of(cut, channels)
        self.flux = np.abs(channels.flux[self.waves.chosen])
        if channels.damped:
            self.flux *= np.abs(self._to_origin) ** 2
        shapes = self.waves.shapes(cut)
        inner_shapes = shapes[: cut.count]
        self._outer_shapes = shapes[cut.count :].copy("F")
        # Rigid lines may close a side, which leaves nothing to factorise.
        self._factors = lapack.zgetrf(inner_shapes)[:2] if cut.count else (inner_shapes, None)
        self.uncertainty = channels.drift * cut.in_duct
        self.end_states = EndStates.none(cut.count)
        if cut.count and not channels.closed_form:
            condition = _condition(inner_shapes, self._factors[0])
            if condition > _MAY_HIDE_END_STATES * cut.count**0.5:
                self.end_states, inner_shapes = EndStates.of(inner_shapes, self._coupling @ self._outer_shapes)
                self._factors = lapack.zgetrf(inner_shapes)[:2]
                condition = _condition(inner_shapes, self._factors[0])
            self.uncertainty += EPS * condition / cut.count**0.5

    @property
    def _to_origin(self) -> Complexes:
        """The factor that refers each propagating wave to the cell (0, 0); 0 for the other waves."""
        channels = self.waves.channels
        x, y = self.cut.origin.tolist()
        exponent = (channels.kx * (-1j * x) + channels.ky * (-1j * y))[self.waves.chosen]
        return np.asarray(np.exp(exponent, out=np.zeros(len(exponent), complex), where=self.flux != 0))

    def amplitudes(self, inner: Complexes) -> Complexes:
        """The amplitudes of the outgoing field that has these values just inside."""
        return np.asarray(lapack.zgetrs(*self._factors, inner)[0]) if self.cut.count else inner

    def power(self, amplitudes: Complexes) -> float:
        """That the outgoing field of these amplitudes carries away."""
        waves = amplitudes[: len(self.flux)]
        return float(np.vdot(waves, self.flux * waves).real)

    @cached_property
    def pull(self) -> Complexes:
        """The exact radiation condition: an outgoing field pulls the sites inside with pull @ u inside."""
        if not self.cut.count:
            return self._outer_shapes
        outside_from_inside = lapack.zgetrs(*self._factors, self._outer_shapes.T, trans=1)[0].T
        return np.asarray(self._coupling @ outside_from_inside)

    def returning_pull(self, values: Complexes) -> Complexes:
        """The pull on the sites inside of the part of a field at the cut that is not outgoing."""
        inside, outside = values[: self.cut.count], values[self.cut.count :]
        return np.asarray(self._coupling @ (outside - self._outer_shapes @ self.amplitudes(inside)))

    @cached_property
    def pull_of_end_states(self) -> Complexes:
        return np.asarray(self._coupling @ (self._outer_shapes @ self.amplitudes(self.end_states.shapes)))

    def ends_in(self, values: Complexes) -> Complexes:
        """The unknowns of the end states, from an outgoing field on both sides of the cut."""
        if not self.end_states.softness.size:
            return self.end_states.softness
        return np.asarray(np.linalg.lstsq(self.pull_of_end_states, self.returning_pull(values), rcond=None)[0], complex)

    def with_end_states(self, values: Complexes) -> Complexes:
        """An outgoing field on both sides of the cut, with the displacements that its end states are given inside."""
        if not self.end_states.softness.size:
            return values
        inside, outside = np.split(values, 2)
        return np.append(inside + self.end_states.shapes @ self.ends_in(values), outside)

    def at_origin(self, amplitudes: Complexes) -> Complexes:
        """The amplitudes of the propagating waves, referred to the cell (0, 0); 0 for the other waves."""
        return np.asarray(amplitudes[: len(self.flux)] * self._to_origin)
