"""The exact radiation condition at a cut: beyond it, the field is a sum of outgoing waves."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from latsim._types import EPS, Complexes, Ints
from latsim.direct.cuts import Cut
from latsim.direct.near_field import NearField
from latsim.modes.channels import Channels
from latsim.modes.leads.waves import LeadWaves

_MOST_DENSE = 150
"""Displacements at a cut. With more, its few bonds are quicker as a sparse matrix."""
_MAY_HIDE_END_STATES = 3e3
"""A basis with a condition number above this costs a digit that is wanted, and is searched for them."""

_STILL = 1e-3
"""An end state moves the sites inside by less than this, for a pull of 1."""

_EASED = np.exp(1j)
"""The displacement that it is given. No symmetry of a lattice can bind a new wave with this phase."""


def _condition(matrix: Complexes, factors: Complexes) -> float:
    return float(1 / max(lapack.zgecon(factors, np.abs(matrix).sum(axis=0).max())[0], EPS))


class EndStates(NamedTuple):
    """Outgoing fields that leave the sites inside a cut at rest.

    A lead that is held at its end may bind a wave there, as a zigzag edge does at the Dirac frequency. The
    displacements inside the cut then do not fix the outgoing field, and its pull on them has a pole. So each such
    *end state* is given a displacement inside, which keeps the pull finite, and an unknown of its own that takes that
    displacement back:

        amplitudes = (the eased shapes)^-1 (inner + shapes @ ends),    softness * ends = shapes^H inner.
    """

    shapes: Complexes
    """The displacement that each (column) is given."""
    softness: Complexes
    """0 where the lead binds a wave exactly."""

    @classmethod
    def none(cls, count: int) -> "EndStates":
        return cls(np.zeros((count, 0), complex), np.zeros(0, complex))

    @classmethod
    def of(cls, inner: Complexes, pulls: Complexes) -> tuple["EndStates", Complexes]:
        """From the displacements inside and the pulls of a basis of outgoing fields. Returns the eased shapes too."""
        orthonormal, to_basis = np.linalg.qr(np.vstack([inner, pulls]))
        shapes, displacement, fields = np.linalg.svd(orthonormal[: len(inner)])
        still = displacement < _STILL
        added = _EASED - displacement[still]
        eased = inner + shapes[:, still] * added @ fields[still] @ to_basis
        return cls(shapes[:, still], displacement[still] / added), eased

    def misfit(self, inner: Complexes, ends: Complexes) -> Complexes:
        """It is 0 for a field that is outgoing."""
        return np.asarray(self.shapes.conj().T @ inner - self.softness * ends)


class Outgoing(NamedTuple):
    """A basis of the fields that leave through a cut: waves of amplitude 1 at its origin, and then any near field."""

    lead: LeadWaves
    numbers: Ints
    """Of those waves in the lead."""
    chosen: Ints
    """Their channels."""
    origin: Ints
    near_field: NearField | None

    @classmethod
    def of(cls, cut: Cut, channels: Channels) -> "Outgoing":
        lead = channels.leads[cut.side]
        if lead.are_basis(cut.side, cut.thickness, cut.count):
            numbers = lead.toward(cut.side)
            near_field = None
        else:
            numbers, limit = lead.slow_waves(cut.side, cut.thickness)
            near_field = NearField.of(cut, lead.omega, lead.phase, limit, cut.count - len(numbers))
        return cls(lead, numbers, channels.numbering.first(cut.side) + numbers, cut.origin, near_field)

    def shapes(self, cut: Cut) -> Complexes:
        """The value of each (column) at the cut."""
        waves = self.lead.shapes(self.numbers, *cut.steps.T)
        return waves if self.near_field is None else np.hstack([waves, self.near_field.shapes()])

    def field(self, amplitudes: Complexes, x: Ints, y: Ints) -> Complexes:
        of_waves, of_near_field = np.split(amplitudes, [len(self.numbers)])
        pieces = np.array_split(np.stack([x, y], axis=1) - self.origin, 1 + len(x) * len(amplitudes) // 2**20)
        waves = np.concatenate([self.lead.shapes(self.numbers, *piece.T) @ of_waves for piece in pieces])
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
        lead = channels.leads[cut.side]
        coupling = cut.coupling.at(lead.phase)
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
        self.uncertainty = lead.drift
        self.end_states = EndStates.none(cut.count)
        if cut.count and not lead.closed_form:
            condition = _condition(inner_shapes, self._factors[0])
            if condition > _MAY_HIDE_END_STATES * cut.count**0.5:
                self.end_states, inner_shapes = EndStates.of(inner_shapes, self._coupling @ self._outer_shapes)
                self._factors = lapack.zgetrf(inner_shapes)[:2]
                condition = _condition(inner_shapes, self._factors[0])
            self.uncertainty += EPS * condition / cut.count**0.5

    @property
    def _to_origin(self) -> Complexes:
        """The factor that refers each propagating wave to the cell (0, 0); 0 for the other waves."""
        lead = self.waves.lead
        x, y = self.cut.origin.tolist()
        exponent = (lead.kx * (-1j * x) + lead.ky * (-1j * y))[self.waves.numbers]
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
