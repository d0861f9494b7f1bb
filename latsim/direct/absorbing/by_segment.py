"""A wide absorbing layer, eliminated from the outside in, by nested dissection of one segment after another.

All segments have the same fronts. The outer end of one is the inner end of the next, and of each only the Schur
complement on its two ends is kept.
"""

import itertools
import math

import numpy as np
from scipy import sparse

from latsim._types import Complexes, Floats, Ints
from latsim.direct.absorbing.layers import Lags, Layer
from latsim.direct.cuts import Cut
from latsim.direct.frontal.elimination import schur_complement
from latsim.direct.lu import network_fronts
from latsim.direct.strip import Bounds, Strip, least_thickness
from latsim.model.leads import RIGHT
from latsim.model.network import Entries

_COLUMNS_PER_CELL = 0.7
"""The length of a segment, for each cell of its end."""
_MOST_CELLS = 50_000
"""Of a segment, so that it takes no more memory than the dense blocks at its ends."""
_AT_REST = 1e20
"""A damping that holds still what lies beyond the layer."""
_LARGEST_GROWTH = 2e4
"""Of the elements. Past it some front is too near one of its own frequencies, as many are at omega = 1 and 2."""


class SegmentedLayer:
    """That beyond one cut of the intact lattice, where the damping starts at the bounds `inside`."""

    def __init__(self, cut: Cut, inside: Bounds) -> None:
        geometry = cut.geometry
        period = cut.geometry.period
        columns = min(round(_COLUMNS_PER_CELL * cut.cells), _MOST_CELLS // geometry.spacing)
        self._columns = max(columns, 3 * least_thickness(geometry))
        x, y = cut.x[: cut.cells], cut.y[: cut.cells]
        end = Bounds(*(int(extreme(period.slab(x, y))) for extreme in (np.min, np.max)))
        slabs = self._columns * period.n
        whole = end._replace(last=end.last + slabs) if cut.side == RIGHT else end._replace(first=end.first - slabs)
        self._segment = Strip(geometry, whole)
        self._end = Strip(geometry, end)
        self._depth = inside.depth(geometry, self._segment.x, self._segment.y)[cut.side]
        self._depth_of_end = inside.depth(geometry, self._end.x, self._end.y)[cut.side]
        self._lags = Lags.of(geometry, cut.side, y[:1])  # they are alike in all rows of the intact lattice
        self._in_end = self._end.displacements(x, y)
        self._inner = self._segment.displacements(x, y)
        self._outer = self._segment.displacements(x + cut.outward * self._columns, y)

        is_end = np.zeros(len(self._segment), bool)
        is_end[self._inner] = is_end[self._outer] = True
        self._fronts = network_fronts(self._segment.helmholtz(1, 0), self._segment, is_end)
        self._in_root = np.searchsorted(np.flatnonzero(is_end), np.append(self._inner, self._outer))
        # Each slice is as many whole slabs as a spring can span, or more, so it is tied to its neighbours alone.
        by_slab = np.flatnonzero(~is_end)[:: -cut.outward].reshape(slabs - period.reach, -1)
        between = (each.ravel() for each in np.array_split(by_slab, len(by_slab) // period.reach))
        self._slices: list[Ints] = [self._outer, *between, self._inner]

    def closure(self, omega: complex, phase: complex, layer: Layer) -> Complexes:
        """What the layer adds to the equations of the displacements just inside the cut."""

        def damping(depth: Floats) -> Floats:
            return np.where(depth[:, None] > layer.thickness, _AT_REST, layer.sigma(depth, self._lags))

        segments = max(math.ceil((layer.thickness - self._depth_of_end.max()) / self._columns), 1)
        closure = np.zeros((len(self._inner),) * 2, complex)
        for offset in range((segments - 1) * self._columns, -1, -self._columns):
            matrix = self._segment.helmholtz(omega, phase, damping(self._depth + offset))
            # The inner end's own masses and springs are also part of what lies further in.
            of_end = self._end.helmholtz(omega, phase, damping(self._depth_of_end + offset)).as_sparse(len(closure))
            closure = self._on_inner_end(matrix, closure) - of_end.toarray()[np.ix_(self._in_end, self._in_end)]
        return closure

    def _on_inner_end(self, matrix: Entries, beyond: Complexes) -> Complexes:
        """The Schur complement of a segment, with `beyond` added on its outer end."""
        on_ends, growth = schur_complement(self._fronts, matrix.values)
        if not growth < _LARGEST_GROWTH:
            return self._slice_by_slice(matrix.as_sparse(len(self._segment)), beyond)
        on_ends = on_ends[np.ix_(self._in_root, self._in_root)]
        inner, outer = slice(len(beyond)), slice(len(beyond), None)
        moved = np.linalg.solve(on_ends[outer, outer] + beyond, on_ends[outer, inner])
        return np.asarray(on_ends[inner, inner] - on_ends[inner, outer] @ moved)

    def _slice_by_slice(self, matrix: sparse.csr_array, beyond: Complexes) -> Complexes:
        """The same, more slowly. No block is singular here, since each loses energy to what lies beyond it."""
        left = matrix[self._outer][:, self._outer].toarray() + beyond
        for outer, inner in itertools.pairwise(self._slices):
            rows = matrix[inner]
            moved = np.linalg.solve(left, matrix[outer][:, inner].toarray())
            left = rows[:, inner].toarray() - rows[:, outer] @ moved
        return np.asarray(left)
