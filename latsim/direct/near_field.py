"""The evanescent part of the outgoing field beyond a cut.

It is made of the fields of `latsim.modes.decaying`, for the equation of one layer of the cut.
"""

from typing import NamedTuple

import numpy as np

from latsim._types import Complexes, Ints
from latsim.direct.cuts import Cut
from latsim.direct.strip import each_of
from latsim.errors import LatsimError
from latsim.modes.decaying import decaying_fields

_LAST_LAYER = 2000
"""By this layer the slowest of the fast fields is below 1e-26."""


def _translation(cut: Cut) -> tuple[int, int]:
    """One that takes each layer to the next."""
    return int(cut.x[cut.cells] - cut.x[0]), int(cut.y[cut.cells] - cut.y[0])


def _locate(cut: Cut, x: Ints, y: Ints, phase: complex) -> tuple[Ints, Ints, Complexes]:
    """For cells of any period: the layer, the cell of layer 0 that translates into each, and the Bloch factor.

    With damping, all waves grow alike as the translation takes them across the rows. The factor holds that too. It
    is 0 in a pinned row.
    """
    period, (step_x, step_y) = cut.geometry.period, _translation(cut)
    layer = np.minimum(cut.place(*period.fold(x, y)[:2]) // cut.cells, _LAST_LAYER + 1)
    back_x, back_y, turns = period.fold(x - layer * step_x, y - layer * step_y)
    growth = -phase.imag * layer * step_y / period.spacing
    return layer, cut.place(back_x, back_y) % cut.cells, np.exp(1j * phase * turns + growth) * cut.moves(back_y)


def _layer_equation(cut: Cut, omega: complex, phase: complex) -> Complexes:
    """The matrices `inward`, `within` and `outward`."""
    lattice = cut.geometry.lattice
    cell, spring, sense, x, y = cut.springs_from_layer_0()
    layer, far_cell, bloch_factor = _locate(cut, x, y, phase)
    near, far = cut.displacements(cell, spring, sense), cut.displacements(far_cell, spring, -sense)
    direction = lattice.table.direction[spring]
    blocks = lattice.table.stiffness[spring, None, None] * direction[:, :, None] * direction[:, None, :]
    matrices = np.zeros((3, cut.count, cut.count), complex)
    np.add.at(
        matrices, (layer[:, None, None] + 1, near[:, :, None], far[:, None, :]), blocks * bloch_factor[:, None, None]
    )
    np.add.at(matrices[1], (near[:, :, None], near[:, None, :]), -blocks)
    matrices[1] += np.diag(omega**2 * np.tile(np.repeat(lattice.masses, lattice.components), cut.cells))
    return np.asarray(matrices / lattice.stiffness_unit, complex)


class NearField(NamedTuple):
    """In layer j, such a field is basis @ step^j @ (its amplitudes)."""

    cut: Cut
    phase: complex
    basis: Complexes
    step: Complexes

    @classmethod
    def of(cls, cut: Cut, omega: complex, phase: complex, limit: float, count: int) -> "NearField":
        """The `count` fields that fall to less than `limit` in each layer."""
        fields = decaying_fields(_layer_equation(cut, omega, phase), limit, count)
        if fields is None:
            raise LatsimError(
                f"The evanescent waves at omega = {omega!r} and floquet_phase = {phase!r} could not be told apart, as "
                'happens on a flat band. Move either by a little, or use method="green".'
            )
        return cls(cut, phase, *fields)

    def shapes(self) -> Complexes:
        """The value of each field (column) at the cut."""
        cut, size = self.cut, self.cut.geometry.lattice.branches
        _, cell, bloch_factor = _locate(cut, cut.x[cut.cells :], cut.y[cut.cells :], self.phase)
        outside = (self.basis @ self.step)[each_of(cell, size)] * np.repeat(bloch_factor, size)[:, None]
        return np.vstack([self.basis, outside])

    def field(self, amplitudes: Complexes, x: Ints, y: Ints) -> Complexes:
        """At cells in layer 0 or beyond."""
        layer, cell, bloch_factor = _locate(self.cut, x, y, self.phase)
        by_layer = np.zeros((int(layer.max(initial=0)) + 1, len(amplitudes)), complex)
        negligible = 1e-30 * np.abs(amplitudes).max(initial=0)
        for number in range(min(len(by_layer), _LAST_LAYER + 1)):
            by_layer[number], amplitudes = amplitudes, self.step @ amplitudes
            if np.abs(amplitudes).max(initial=0) <= negligible:
                break
        values = (by_layer @ self.basis.T).reshape(len(by_layer), self.cut.cells, -1)
        within = layer <= _LAST_LAYER
        return np.asarray(values[layer, cell * within] * (bloch_factor * within)[:, None]).ravel()
