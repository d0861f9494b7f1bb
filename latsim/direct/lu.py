"""Sparse LU: a band for narrow strips, dense fronts for wide ones."""

from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from latsim._types import Bools, Complexes, Ints
from latsim.direct.banded import BandLU
from latsim.direct.matrix import Matrix, bandwidth
from latsim.direct.strip import WIDEST_BAND
from latsim.model.network import Entries, Network

if TYPE_CHECKING:
    from latsim.direct.frontal.fronts import Fronts
    from latsim.direct.frontal.lu import FrontalLU


_Steps = tuple[tuple[int, int], ...]
"""Between cells that a matrix couples, though no spring does. They guide the dissection."""

_SIDES_AT_ONCE = 24
"""With more, turning them from rows into columns overflows the cache."""
_LARGEST_ROOT = 2.1
"""Up to this multiple of the cuts, a larger root costs less than it saves by making all other fronts real."""

_FRONTS: "WeakKeyDictionary[Network, dict[bytes, Fronts]]" = WeakKeyDictionary()
"""A network's matrices have their entries in the same places at every frequency, so its fronts are kept, by root."""


def network_fronts(matrix: Entries, network: Network, is_last: Bools, more_steps: _Steps = ()) -> "Fronts":
    """Those of any matrix of the network with entries in the same places. Some unknowns are kept for the root."""
    from latsim.direct.frontal.fronts import fronts_of

    lattice = network.lattice
    x, y = (np.repeat(each, lattice.branches) for each in (network.x, network.y))
    steps = np.array([*((strand.dx, strand.dy) for strand in lattice.strands), *more_steps])
    # An entry that is 0 off the diagonal is so at every frequency, as that of a broken spring is.
    kept = np.flatnonzero((matrix.values != 0) | (matrix.rows == matrix.columns)).astype(np.int32)
    fronts = fronts_of(matrix.rows[kept], matrix.columns[kept], x, y, steps, is_last)
    return fronts._replace(entries=kept[fronts.entries])


def _kept_for_root(matrix: Matrix, size: int) -> Bools:
    """The unknowns at the cuts, which are all tied to each other; and others with complex entries, if they are few."""
    at_cuts = np.zeros(size, bool)
    at_cuts[np.concatenate([block.unknowns for block in matrix.blocks])] = True
    with_complex = at_cuts.copy()
    with_complex[matrix.entries.rows[matrix.entries.values.imag != 0]] = True
    return with_complex if with_complex.sum() <= _LARGEST_ROOT * at_cuts.sum() else at_cuts


def _frontal(matrix: Matrix, network: Network, shift: complex, short_cuts: bool, more_steps: _Steps) -> "FrontalLU":
    from latsim.direct.frontal.lu import FrontalLU

    known = _FRONTS.setdefault(network, {})
    in_root = _kept_for_root(matrix, len(network))
    if (key := np.flatnonzero(in_root).tobytes()) not in known:
        known[key] = network_fronts(matrix.entries, network, in_root, more_steps)
    return FrontalLU(known[key], matrix, shift, short_cuts=short_cuts)


class Factorised:
    """A matrix and its LU factors.

    The factors, but not the equations that refinement solves, have a trace of damping. A trapped mode then
    leaves no zero pivot, and rounding errors do not excite it. Where the field is not kept the trace can be
    far smaller, since a trapped mode does not show outside; and the fronts take no short cuts, since many
    right sides follow and refining them all is dear.
    """

    def __init__(
        self, matrix: Matrix, network: Network, omega: complex, *, keeps_field: bool = True, more_steps: _Steps = ()
    ) -> None:
        self._matrix = matrix
        width = bandwidth(matrix)
        shift = (3e-14j if keeps_field else 1e-16j) * min(abs(omega) / network.lattice.frequency_unit, 1)
        is_narrow = width <= WIDEST_BAND
        self._factors = (
            BandLU(matrix, len(network), width, shift)
            if is_narrow
            else _frontal(matrix, network, shift, keeps_field, more_steps)
        )

    def solve(self, right: Complexes, first: int = 0) -> Complexes:
        """For one right side, or several as rows.

        If one right side is 0 before the unknown `first`, and the solution is not wanted there, that work is spared.
        """
        if isinstance(self._factors, BandLU):
            return self._factors.solve(right, first)
        rows = np.atleast_2d(right)
        solutions = np.empty(right.shape, complex)
        for start in range(0, len(rows), _SIDES_AT_ONCE):
            some = slice(start, start + _SIDES_AT_ONCE)
            np.atleast_2d(solutions)[some] = self._factors.solve(np.ascontiguousarray(rows[some].T)).T
        return solutions

    def solve_at_cuts(self, unknowns: Ints, right: Complexes) -> Complexes | None:
        """For rows of right sides on these unknowns alone, their solutions there; None if that saves nothing."""
        in_root = None if isinstance(self._factors, BandLU) else self._factors.solve_in_root(unknowns, right.T)
        return None if in_root is None else in_root.T

    def residual(self, x: Complexes, right: Complexes) -> Complexes:
        """right - matrix @ x."""
        if x.ndim == 1:
            return self._matrix.residual(x, right)
        return np.array(list(map(self._matrix.residual, x, right)))

    def correction(self, x: Complexes, right: Complexes) -> Complexes:
        """One step of iterative refinement."""
        return self.solve(self.residual(x, right))

    def refined(self, right: Complexes) -> tuple[Complexes, Complexes]:
        """The solution after iterative refinement, and about how far it is still off."""
        x = self.solve(right)
        for _ in range(5):
            correction = self.correction(x, right)
            x += correction
            if np.vdot(correction, correction).real <= 1e-22 * np.vdot(x, x).real:
                return x, 1e-3 * correction
        return x, correction
