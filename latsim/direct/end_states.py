"""Outgoing fields that leave the sites inside a cut at rest.

A lead that is held at its end may bind a wave there, as a zigzag edge does at the Dirac frequency. The displacements
inside the cut then do not fix the outgoing field, and its pull on them has a pole. So each such *end state* is given
a displacement inside, which keeps the pull finite, and an unknown of its own that takes that displacement back:

    amplitudes = (the eased shapes)^-1 (inner + shapes @ ends),    softness * ends = shapes^H inner.
"""

from typing import NamedTuple

import numpy as np

from latsim._types import Complexes

_STILL = 1e-3
"""An end state moves the sites inside by less than this, for a pull of 1."""

_EASED = np.exp(1j)
"""The displacement that it is given. No symmetry of a lattice can bind a new wave with this phase."""


class EndStates(NamedTuple):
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
