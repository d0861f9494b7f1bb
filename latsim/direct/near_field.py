"""The evanescent part of the outgoing field beyond a cut.

It is made of the fields of `latsim.modes.decaying`, for the equation of one layer of the cut.
"""

from typing import NamedTuple

import numpy as np

from latsim._types import Bools, Complexes, Floats, Ints
from latsim.direct.cuts import Cut
from latsim.direct.strip import each_of
from latsim.errors import LatsimError
from latsim.modes.decaying import decaying_fields

_LAST_LAYER = 2000
"""By this layer the slowest of the fast fields is below 1e-26."""


def _translation(cut: Cut) -> tuple[int, int]:
    """One that takes each layer to the next."""
    return int(cut.x[cut.cells] - cut.x[0]), int(cut.y[cut.cells] - cut.y[0])


class _Offsets(NamedTuple):
    """How some cells lie beside the translates of those of layer 0."""

    turns: Ints
    rise: Floats
    """The periods across the rows that the translation has taken them."""
    moves: Bools

    def factor(self, phase: complex) -> Complexes:
        """The Bloch factor, with the growth that damping gives all waves alike across the rows; 0 in a pinned row."""
        return np.asarray(np.exp(1j * phase * self.turns - phase.imag * self.rise) * self.moves)


def _place(cut: Cut, x: Ints, y: Ints) -> tuple[Ints, Ints, _Offsets]:
    """For cells of any period: the layer, and the cell of layer 0 that translates into each."""
    period = cut.geometry.period
    step_x, step_y = _translation(cut)
    layer = np.minimum(cut.place(*period.fold(x, y)[:2]) // cut.cells, _LAST_LAYER + 1)
    back_x, back_y, turns = period.fold(x - layer * step_x, y - layer * step_y)
    offsets = _Offsets(turns, layer * (step_y / period.spacing), cut.moves(back_y))
    return layer, cut.place(back_x, back_y) % cut.cells, offsets


def _locate(cut: Cut, x: Ints, y: Ints, phase: complex) -> tuple[Ints, Ints, Complexes]:
    layer, cell, offsets = _place(cut, x, y)
    return layer, cell, offsets.factor(phase)


class LayerEquation:
    """inward @ u[j - 1] + within @ u[j] + outward @ u[j + 1] = 0, for the layers j of the intact lattice at a cut."""

    def __init__(self, cut: Cut) -> None:
        lattice = cut.geometry.lattice
        self._count = cut.count
        cell, spring, sense, x, y = cut.springs_from_layer_0()
        layer, far_cell, self._offsets = _place(cut, x, y)
        near, far = cut.displacements(cell, spring, sense), cut.displacements(far_cell, spring, -sense)
        direction = lattice.table.direction[spring]
        stiffness = lattice.table.stiffness[spring] / lattice.stiffness_unit
        self._blocks = stiffness[:, None, None] * direction[:, :, None] * direction[:, None, :]
        self._places = (
            ((layer[:, None, None] + 1) * cut.count + near[:, :, None]) * cut.count + far[:, None, :]
        ).ravel()
        self._holding = np.zeros((cut.count, cut.count))
        np.add.at(self._holding, (near[:, :, None], near[:, None, :]), self._blocks)
        self.mass = np.tile(np.repeat(lattice.masses / lattice.stiffness_unit, lattice.components), cut.cells)

    def at(self, omega: complex, phase: complex) -> Complexes:
        """The three matrices."""
        matrices = np.zeros(3 * self._count**2, complex)
        np.add.at(matrices, self._places, (self._blocks * self._offsets.factor(phase)[:, None, None]).ravel())
        matrices[self._count**2 : 2 * self._count**2 : self._count + 1] += omega**2 * self.mass
        by_layer = matrices.reshape(3, self._count, self._count)
        by_layer[1] -= self._holding
        return by_layer


class NearField(NamedTuple):
    """In layer j, such a field is basis @ step^j @ (its amplitudes)."""

    cut: Cut
    phase: complex
    basis: Complexes
    step: Complexes

    @classmethod
    def of(cls, cut: Cut, omega: complex, phase: complex, limit: float, count: int) -> "NearField":
        """The `count` fields that fall to less than `limit` in each layer."""
        fields = decaying_fields(LayerEquation(cut).at(omega, phase), limit, count)
        if fields is None:
            raise LatsimError(
                f"The evanescent waves at omega = {omega!r} and floquet_phase = {phase!r} could not be told apart, as "
                "happens on a flat band. Move either by a little."
            )
        return cls(cut, phase, *fields)

    def shapes(self) -> Complexes:
        """The value of each field (column) at the cut."""
        cut = self.cut
        size = self.cut.geometry.lattice.branches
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
