"""What is read from a field in the same way in every setting."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from latsim import _checks
from latsim._memory import require_memory
from latsim._shown import Shown
from latsim._types import Complexes, Floats, Ints
from latsim.errors import LatsimError
from latsim.model.geometry import Geometry
from latsim.model.lattice import Lattice
from latsim.model.springs import Spring

_BYTES_PER_DISPLACEMENT = 200.0


def with_sites(lattice: Lattice, x: Ints, y: Ints, s: ArrayLike) -> tuple[Ints, Ints, Ints]:
    """Some cells and the user's site within each, broadcast."""
    sites = lattice.site_numbers(s)
    try:
        x, y, sites = np.broadcast_arrays(x, y, sites)
    except ValueError:
        raise LatsimError(
            f"s of shape {sites.shape} does not broadcast with cells of shape {x.shape}. Give one s for each cell, or "
            "one for all."
        ) from None
    return x, y, sites


class SolvedField(Shown, ABC):
    """The displacement of every site of a geometry, at one frequency."""

    geometry: Geometry

    @abstractmethod
    def _by_site(self, x: Ints, y: Ints, scattered: bool = False) -> Complexes:
        """The field with two further axes, for the sites of a cell and their components."""

    def _cells(self, x: ArrayLike, y: ArrayLike, fields: int = 1) -> tuple[Ints, Ints]:
        """The user's cells, if so many fields on them fit in memory."""
        xs, ys = _checks.sites(x, y)
        size = _BYTES_PER_DISPLACEMENT * fields * xs.size * self.geometry.lattice.branches
        require_memory(size, f"A field on {xs.size:,} cells", "Ask for it in parts, or on fewer.")
        return xs, ys

    def field(self, x: ArrayLike, y: ArrayLike, s: ArrayLike | None = None, *, scattered: bool = False) -> Complexes:
        """The total displacement at any sites of the plane.

        Parameters
        ----------
        x, y : array_like of int
            The cells. They broadcast.
        s : array_like of int, optional
            The site within each cell; it broadcasts too. By default all are given.
        scattered : bool
            Whether to take off the incident wave.

        Returns
        -------
        ndarray
            Shaped like the cells. If `s` is left out and a cell has several sites, an axis for those follows; in-plane,
            a last axis holds the components along x and y.

        Warns
        -----
        AccuracyWarning
            If the field may be far less accurate than R and T, as it is at a trapped mode.

        Examples
        --------
        >>> from latsim import CrackArray, Lattice, PlaneWave, solve
        >>> solution = solve(CrackArray(spacing=4, length=3, lattice=Lattice.honeycomb()), PlaneWave(0.8, beta_deg=20))
        >>> solution.field(range(5), 0).shape, solution.field(range(5), 0, 1).shape
        ((5, 2), (5,))
        """
        lattice = self.geometry.lattice
        xs, ys = self._cells(x, y)
        if s is None:
            values = self._by_site(xs, ys, scattered)
            values = values if lattice.sites_per_cell > 1 else values[..., 0, :]
        else:
            xs, ys, sites = with_sites(lattice, xs, ys, s)
            values = np.take_along_axis(self._by_site(xs, ys, scattered), sites[..., None, None], axis=-2)[..., 0, :]
        return np.asarray(values if lattice.in_plane else values[..., 0])[()]

    def _ends(self, springs: tuple[Spring, ...], x: Ints, y: Ints) -> tuple[Complexes, Complexes]:
        """The displacements at the start and the end of some springs of each cell, by spring and component."""
        starts, ends, dx, dy = np.array([(each.start, each.end, each.dx, each.dy) for each in springs]).T
        values = self._by_site(x[..., None] + np.append(0, dx), y[..., None] + np.append(0, dy))
        return values[..., 0, starts, :], values[..., 1 + np.arange(len(springs)), ends, :]

    def _opening(self, x: Ints, row: int) -> Complexes:
        """Across the spring that leads most directly into each cell (x, row) from below."""
        lattice = self.geometry.lattice
        upward = (spring for spring in lattice.springs if spring.dy)
        spring = min(upward, key=lambda spring: (spring.dy, abs(spring.dx)))
        below, above = self._ends((spring,), np.asarray(x - spring.dx), np.full(x.shape, row - spring.dy))
        opening = (above - below)[..., 0, :]
        return np.asarray(opening if lattice.in_plane else opening[..., 0])[()]

    def _power_flow(self, x: ArrayLike, y: ArrayLike, unit: float) -> tuple[Floats, ...]:
        """k Im(conj(e.u) e.u') / unit, for each spring of the cells."""
        lattice = self.geometry.lattice
        xs, ys = self._cells(x, y, 1 + len(self.geometry.lattice.springs))
        start, end = (np.sum(u * lattice.table.direction, axis=-1) for u in self._ends(lattice.springs, xs, ys))
        flow = (start.conj() * end).imag / unit
        return tuple(self.geometry.stiffness_at(j, xs, ys).real * flow[..., j] for j in range(len(lattice.springs)))

    @staticmethod
    def _refuse_overflow(values: Complexes, x: Ints, y: Ints, omega: complex) -> None:
        """`values` is by cell, site and component."""
        for cell in np.flatnonzero(~np.isfinite(values).all(axis=(1, 2)))[:1] if omega.imag else ():
            raise LatsimError(
                f"The site ({x.flat[cell]}, {y.flat[cell]}) is too far out: the wave of omega = {omega} "
                "grows beyond the range of numbers on the way there. Keep to sites nearer the origin."
            )
