"""A narrow absorbing layer, eliminated from the outside in. Only its pull on the cut is kept.

With the matrices of `LayerEquation`, what is left of layer j once those beyond it are gone is

    S[j] = within + i sigma[j] m - outward @ S[j + 1]^-1 @ inward.

The damping is the same all along a slab, so the families of the strip do not mix, and each has a chain of its own.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from latsim._cores import heed_stop
from latsim._jit import lean_kernel
from latsim._types import Array, Complexes, Floats, Ints
from latsim.direct.absorbing.layers import Lags, Layer
from latsim.direct.absorbing.small_inverse import invert_in_planes, padded
from latsim.direct.cuts import Cut
from latsim.direct.near_field import LayerEquation
from latsim.direct.strip import Bounds

LARGEST_BLOCK = 64
"""With more displacements in one layer of a family, nested dissection is faster."""


def families_at(cut: Cut) -> int:
    return 1 if cut.in_duct else cut.geometry.period.families


class _Couplings(NamedTuple):
    """The entries of a matrix that are not zero in every family."""

    rows: Ints
    columns: Ints
    values: Complexes
    """By family and entry."""

    @classmethod
    def of(cls, by_family: Complexes) -> "_Couplings":
        rows, columns = np.nonzero(by_family.any(axis=0))
        return cls(rows.copy(), columns.copy(), np.ascontiguousarray(by_family[:, rows, columns]))


@lean_kernel
def _eliminate(
    within: Complexes,
    outward: _Couplings,
    inward: _Couplings,
    damping: Floats,
    pull: Complexes,
    planes: Floats,
    pivots: Ints,
) -> None:
    """`damping` is sigma m by layer, from the outside in. `pull` becomes -outward @ S[1]^-1 @ inward, by family."""
    size = within.shape[1]
    for family in range(len(within)):
        own = pull[family]
        for layer in range(len(damping)):
            for i in range(size):
                for j in range(size):
                    entry = within[family, i, j] + own[i, j]
                    planes[i, 0, j], planes[i, 1, j] = entry.real, entry.imag
                    own[i, j] = 0
                planes[i, 1, i] += damping[layer, i]
            invert_in_planes(planes, pivots)
            for a in range(len(outward.rows)):
                factor = outward.values[family, a]
                target = own[outward.rows[a]]
                source = planes[outward.columns[a]]
                for b in range(len(inward.rows)):
                    k = np.uintp(inward.rows[b])
                    target[np.uintp(inward.columns[b])] -= (
                        factor * complex(source[0, k], source[1, k]) * inward.values[family, b]
                    )


class FamilyLayer:
    """That beyond one cut, where the damping starts at the bounds `inside`."""

    def __init__(self, cut: Cut, inside: Bounds) -> None:
        self.cut = cut
        self._equation = LayerEquation(cut)
        self._holding = cut.holding
        self._families = families_at(cut)
        branches = cut.lead.lattice.branches
        self._size = cut.count // self._families
        self._shape = cut.cells // self._families, self._families, branches
        depth = inside.depth(cut.geometry, cut.x, cut.y)[cut.side]
        self._step = float(depth[cut.cells] - depth[0])
        self._depth = depth[: cut.cells : self._families]
        self._lags = Lags.of(cut.geometry, cut.side, cut.y[: cut.cells : self._families])
        self._mass = self._equation.mass[: self._size]
        self._unit_damping = functools.lru_cache(maxsize=2)(self._damping)
        """Neighbours in a sweep share their thickness."""

    def _damping(self, layer: Layer) -> Floats:
        """sigma m, from the outside in."""
        count = max(math.ceil((layer.thickness - self._depth.max()) / self._step), 1)
        sigma = layer.sigma(self._depth + self._step * np.arange(count, 0, -1)[:, None], self._lags)
        return np.repeat(sigma.reshape(count, -1), self.cut.lead.lattice.components, axis=1) * self._mass

    def closure(self, omega: complex, phase: complex, layer: Layer) -> Complexes:
        """What the layer adds to the equations of the displacements just inside the cut."""
        heed_stop()
        damping = layer.strength * self._unit_damping(layer._replace(strength=1.0))
        inward, within, outward = self._by_family(self._equation.at(omega, phase), phase)
        pull = np.zeros(within.shape, complex)
        planes = np.zeros((self._size, 2, padded(self._size)))
        couplings = _Couplings.of(outward), _Couplings.of(inward)
        _eliminate(np.ascontiguousarray(within), *couplings, damping, pull, planes, np.empty(self._size, np.int64))
        return self._of_families(pull, phase) - self._holding

    def _bloch_factors(self, phase: complex, steps: Ints) -> Complexes:
        """Of each family (column) over so many steps along a slab."""
        return np.asarray(np.exp(1j / self._families * np.outer(steps, phase + 2 * np.pi * np.arange(self._families))))

    def _by_family(self, matrices: Complexes, phase: complex) -> Array:
        """By matrix, family, row and column. The first cell of each slab stands for the others."""
        if self._families == 1:
            return matrices[:, None]
        of_first_cells = matrices.reshape(3, *self._shape, *self._shape)[:, :, 0]
        summed = np.moveaxis(of_first_cells, 4, -1) @ self._bloch_factors(phase, np.arange(self._families))
        return np.moveaxis(summed.reshape(3, self._size, self._size, self._families), -1, 1)

    def _of_families(self, by_family: Complexes, phase: complex) -> Complexes:
        """The reverse, for one matrix."""
        if self._families == 1:
            return np.asarray(by_family[0])
        slabs, families, branches = self._shape
        by_lag = self._bloch_factors(phase, np.arange(1 - families, families)) @ by_family.reshape(families, -1)
        lag = np.arange(families)[:, None] - np.arange(families) + families - 1
        whole = by_lag[lag].reshape(families, families, slabs, branches, slabs, branches) / families
        return np.asarray(whole.transpose(2, 0, 3, 4, 1, 5).reshape(self.cut.count, self.cut.count))
