"""The evanescent part of the outgoing field beyond a cut.

It is made of the fields of `latsim.modes.decaying`, for the equation of one layer of the cut.
"""

from typing import NamedTuple

import numpy as np

from latsim._types import Complexes, Ints
from latsim.direct.cuts import Cut
from latsim.errors import LatsimError
from latsim.model.cells import Window
from latsim.model.network import Network, each_of
from latsim.modes.decaying import decaying_fields

_LAST_LAYER = 2000
"""By this layer the slowest of the fast fields is below 1e-26."""


def _translation(cut: Cut) -> tuple[int, int]:
    """One that takes each layer to the next."""
    return int(cut.x[cut.cells] - cut.x[0]), int(cut.y[cut.cells] - cut.y[0])


def _growth(cut: Cut, phase: complex) -> float:
    """The logarithm of the factor, from layer to layer, that damping gives all waves alike across the rows."""
    return -phase.imag * _translation(cut)[1] / cut.lead.period.spacing


def _locate(cut: Cut, x: Ints, y: Ints, phase: complex) -> tuple[Ints, Ints, Complexes]:
    """For cells with 0 <= y < N: the layer, the cell of layer 0 that translates into each, and the factor from that."""
    step_x, step_y = _translation(cut)
    moves = cut.lead.moves(y)
    layer = np.minimum(cut.place(x, y) // cut.cells, _LAST_LAYER + 1) * moves
    back_x, back_y, turns = cut.lead.period.fold(x - layer * step_x, y - layer * step_y)
    factor = np.exp(1j * phase * turns + layer * _growth(cut, phase)) * moves
    return layer, cut.place(back_x, back_y) % cut.cells, factor


class LayerEquation:
    """inward @ u[j - 1] + within @ u[j] + outward @ u[j + 1] = 0, for the layers j of the lead at a cut."""

    def __init__(self, cut: Cut) -> None:
        self._cut = cut
        layer = np.arange(-1, 2)[:, None]
        step_x, step_y = _translation(cut)
        x, y = (cut.x[: cut.cells] + layer * step_x).ravel(), (cut.y[: cut.cells] + layer * step_y).ravel()
        network = Network(cut.lead.material, Window(x, y, cut.lead.material.period))
        self._stiffness = network.stiffness().block(range(cut.count, 2 * cut.count), range(3 * cut.count))
        self.mass = network.mass[: cut.count]

    def at(self, omega: complex, phase: complex) -> Complexes:
        """The three matrices."""
        count = self._cut.count
        by_layer = self._stiffness.at(phase).reshape(count, 3, count).swapaxes(0, 1)
        matrices = np.multiply(
            by_layer, -np.exp(np.arange(-1, 2) * _growth(self._cut, phase))[:, None, None], order="C"
        )
        matrices[1].flat[:: count + 1] += omega**2 * self.mass
        return np.asarray(matrices)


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
        size = self.cut.lead.lattice.branches
        _, cell, bloch_factor = _locate(cut, cut.x[cut.cells :], cut.y[cut.cells :], self.phase)
        outside = (self.basis @ self.step)[each_of(cell, size)] * np.repeat(bloch_factor, size)[:, None]
        return np.vstack([self.basis, outside])

    def field(self, amplitudes: Complexes, x: Ints, y: Ints) -> Complexes:
        """At cells in layer 0 or beyond."""
        layer, cell, bloch_factor = _locate(self.cut, x, y, self.phase)
        by_layer = np.zeros((int(layer.max(initial=0)) + 1, len(amplitudes)), complex)
        negligible = 1e-30 * np.abs(amplitudes).max(initial=0)
        for number in range(min(len(by_layer), _LAST_LAYER + 1)):
            by_layer[number] = amplitudes
            amplitudes = self.step @ amplitudes
            if np.abs(amplitudes).max(initial=0) <= negligible:
                break
        values = (by_layer @ self.basis.T).reshape(len(by_layer), self.cut.cells, -1)
        within = layer <= _LAST_LAYER
        return np.asarray(values[layer, cell * within] * (bloch_factor * within)[:, None]).ravel()
