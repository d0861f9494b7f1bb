"""What the solutions of all geometries share: the field, and all that is read from it."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from latsim import _checks
from latsim._memory import require_memory
from latsim._shown import Shown
from latsim._types import Complexes, Floats, Ints
from latsim.errors import LatsimError, field_warning
from latsim.model.geometry import Geometry
from latsim.model.lattice import Lattice
from latsim.model.lines import Crack
from latsim.model.sources import PointForce
from latsim.model.springs import Spring
from latsim.model.waves import Wave
from latsim.results.springs import matrix_at

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from latsim.results.plane_solution import FarPattern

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
    wave: Wave | PointForce
    method: str
    error_estimate: float
    tolerance: float
    """That of the method: an error estimate above it came with a warning."""
    leans_on: tuple[str, ...] = ()

    @property
    @abstractmethod
    def powers(self) -> dict[str, float]:
        """By name, those that are defined for it."""

    @property
    @abstractmethod
    def remark(self) -> str:
        """A sentence on the powers, if they are not the usual ones."""

    @property
    @abstractmethod
    def _incident_power(self) -> float:
        """The unit of `energy_flow`, as k Im(conj(u) u')."""

    @property
    def field_error(self) -> float:
        """Of the displacement, where the method knows that it may exceed the error estimate; otherwise 0."""
        return 0.0

    @property
    def field_warnings(self) -> tuple[str, ...]:
        """A warning if the field may be far less accurate than the powers, and otherwise none."""
        is_worse = self.field_error > 100 * max(self.tolerance, self.error_estimate)
        return (field_warning(self.method, self.field_error),) if is_worse else ()

    @property
    def doubts(self) -> tuple[str, ...]:
        """That, and a warning if the error estimate is above the tolerance."""
        if self.error_estimate <= self.tolerance:
            return self.field_warnings
        excess = f"{self.error_estimate:.1e}, above the tolerance {self.tolerance:g}"
        return f"The result by {self.method} may be off by {excess}.", *self.field_warnings

    @property
    def forced_cells(self) -> list[tuple[int, int]]:
        """Those on which a force acts."""
        return [(self.wave.site[0], self.wave.site[1])] if isinstance(self.wave, PointForce) else []

    def all_around(self) -> "FarPattern | None":
        """The far field for pictures and files, at angles that resolve it; None where there is none all around."""
        return None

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
            Shaped like the cells. If `s` is left out and a cell has several sites, an axis for those follows. If a
            displacement has several components, a last axis holds those.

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
        return np.asarray(values if lattice.components > 1 else values[..., 0])[()]

    def _ends(self, springs: tuple[Spring, ...], x: Ints, y: Ints) -> tuple[Complexes, Complexes]:
        """The displacements at the start and the end of some springs of each cell, by spring and component."""
        starts, ends, dx, dy = np.array([(each.start, each.end, each.dx, each.dy) for each in springs]).T
        values = self._by_site(x[..., None] + np.append(0, dx), y[..., None] + np.append(0, dy))
        return values[..., 0, starts, :], values[..., 1 + np.arange(len(springs)), ends, :]

    def opening(self, x: ArrayLike | None = None, *, crack: Crack | int | None = None) -> Complexes:
        """How far the faces of a crack in row y move apart: the total u(x, y) - u(x, y - 1).

        Where a cell has several sites, these are the two ends of the spring that leads most directly into the cell
        (x, y) from below: on the honeycomb lattice, u(x, y, 0) - u(x, y - 1, 1).

        Parameters
        ----------
        x : array_like of int, optional
            By default the whole of a finite crack: -length to -1 in a `CrackArray`.
        crack : Crack or int, optional
            One of the geometry's `lines`, or its place among them. By default the first crack; with none, y is 0.

        Returns
        -------
        ndarray
            Shaped like x, with a last axis for the components if there are several.

        Raises
        ------
        LatsimError
            If x is left out and the geometry has no finite crack.

        Examples
        --------
        >>> from latsim import CrackArray, PlaneWave, solve
        >>> solution = solve(CrackArray(spacing=5, length=3), PlaneWave(0.5, beta_deg=30))
        >>> abs(solution.opening()).round(3).tolist()
        [0.836, 0.952, 0.784]
        """
        lattice = self.geometry.lattice
        line = self.geometry.crack(crack)
        xs = self.geometry.crack_sites(line) if x is None else _checks.integers("x", x)
        row = 0 if line is None else line.row
        upward = (spring for spring in lattice.springs if spring.dy)
        spring = min(upward, key=lambda spring: (spring.dy, abs(spring.dx)))
        below, above = self._ends((spring,), np.asarray(xs - spring.dx), np.full(xs.shape, row - spring.dy))
        opening = (above - below)[..., 0, :]
        return np.asarray(opening if lattice.components > 1 else opening[..., 0])[()]

    def energy_flow(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, ...]:
        """The mean power through each spring of some cells, from its start to its end: Im(conj(u) K u') omega / 2.

        Its unit is the incident power on one period or in the guide, so the flows through a cut add up to T. In the
        open plane it is that of the cross-section or of the radiated power. In a lossy spring it is the mean of the
        power at the two ends. A bond between sites that the lattice does not join is not among these springs, so
        what it carries across a cut is missing from the sum.

        Parameters
        ----------
        x, y : array_like of int
            The cells. They broadcast.

        Returns
        -------
        tuple of ndarray
            One for each of `Lattice.springs`. On the square lattice: from (x, y) to (x + 1, y), and to (x, y + 1).

        Examples
        --------
        >>> from latsim import CrackArray, PlaneWave, solve
        >>> solution = solve(CrackArray(spacing=5, length=4), PlaneWave(1.3, beta_deg=20))
        >>> along_x, along_y = solution.energy_flow(10, range(5))
        >>> bool(abs(along_x.sum() + solution.transmittance) < 1e-12)
        True
        """
        lattice = self.geometry.lattice
        xs, ys = self._cells(x, y, 1 + len(lattice.springs))
        starts, ends = self._ends(lattice.springs, xs, ys)
        middle = (starts + ends).conj() / (2 * self._incident_power)
        stretch = ends - starts
        return tuple(
            np.einsum(
                "...a,...ab,...b", middle[..., j, :], matrix_at(self.geometry, j, xs, ys), stretch[..., j, :]
            ).imag
            for j in range(len(lattice.springs))
        )

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the field, with the defects.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.
        **options
            `periods=3`, of an array; `x=(first, last)` and `y=(first, last)`, the columns and rows; `part="real"`,
            `"imag"` or `"abs"`; `scattered=False`; `flow=False`, for arrows of the energy flow; `component="x"`, `"y"`,
            `"z"`, `"pressure"` (the divergence) or `"shear"` (the curl); `title`, as text or False for none; `cmap`,
            `vmin` and `vmax`, for the colours; and `colorbar=True`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> from latsim import CrackArray, PlaneWave, solve
        >>> solution = solve(CrackArray(spacing=5, length=4), PlaneWave(1.3, beta_deg=20))
        >>> ax = solution.plot(Figure().subplots(), part="abs", flow=True)
        """
        from latsim.plots.fields import plot_field

        return plot_field(self, ax, **options)

    def _refuse_overflow(self, values: Complexes, x: Ints, y: Ints) -> None:
        """`values` is by cell, site and component."""
        overflown = np.flatnonzero(~np.isfinite(values).all(axis=(1, 2)))
        if overflown.size and self.wave.omega.imag:
            raise LatsimError(
                f"The site ({x.flat[overflown[0]]}, {y.flat[overflown[0]]}) is too far out: the wave of omega = "
                f"{self.wave.omega} grows beyond the range of numbers on the way there. Keep nearer to the origin."
            )
