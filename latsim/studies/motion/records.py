"""What `simulate` returns."""

import dataclasses
import os
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from latsim import _checks
from latsim._shown import Shown
from latsim._types import Array, Floats, Ints
from latsim.model.geometry import Geometry, StripGeometry
from latsim.model.plane import Plane
from latsim.model.sources import PointForce, WavePacket
from latsim.results.fields import with_sites
from latsim.results.windows import in_snapshots


class Record(Shown):
    """Of a run in any geometry. Each kind lists all its fields, since their order is part of its interface."""

    geometry: Geometry
    dt: float
    steps: int
    probes: Array
    snapshots: Array
    x: Ints
    y: Ints

    @property
    def _phase(self) -> float:
        """The Floquet phase, or 0 where nothing repeats."""
        return 0.0

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__} of {self.geometry!r:.80}: {self.steps} steps of {self.dt:.4g}, "
            f"{self.probes.shape[1]} probes, {len(self.snapshots)} snapshots>"
        )

    def field(self, x: ArrayLike, y: ArrayLike, s: ArrayLike | None = None) -> Array:
        """The snapshots at some sites, which in an array may be of any period.

        Parameters
        ----------
        x, y : array_like of int
            The cells. They broadcast.
        s : array_like of int, optional
            The site within each cell; it broadcasts too. By default all are given.

        Returns
        -------
        ndarray
            With time as the first axis, and then the shape of the cells. If `s` is left out and a cell has several
            sites, an axis for those follows; a last axis holds the components if a site has several. It is NaN in
            cells that were not kept.

        Examples
        --------
        >>> from latsim import CrackArray, Lattice, PointForce, simulate
        >>> cracks = CrackArray(spacing=3, length=2, lattice=Lattice.honeycomb())
        >>> run = simulate(cracks, PointForce(1.0, site=(0, 0, 1)), steps=30, snapshot_every=10)
        >>> run.field(range(5), 0).shape, run.field(range(5), 0, 1).shape
        ((4, 5, 2), (4, 5))
        """
        lattice = self.geometry.lattice
        xs, ys = _checks.sites(x, y)
        if s is None and lattice.sites_per_cell > 1:
            xs, ys = xs[..., None], ys[..., None]
            s = np.arange(lattice.sites_per_cell)
        xs, ys, sites = with_sites(lattice, xs, ys, 0 if s is None else s)
        row, column, factor = in_snapshots(self.geometry, self.x, self.y, self._phase, xs, ys)
        by_site = self.snapshots.reshape(*self.snapshots.shape[:3], lattice.sites_per_cell, lattice.components)
        values = by_site[:, row, column, sites] * (factor if np.iscomplexobj(by_site) else factor.real)[..., None]
        return np.asarray(values if lattice.components > 1 else values[..., 0])

    def animate(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write the snapshots as a GIF.

        Parameters
        ----------
        path : str or path
            The file, which ends in ".gif".
        **options
            `periods`, how many of an array to show; `x=(first, last)`, the columns, and in the open plane
            `y=(first, last)`, the rows; `fps=20`; `pixels=640`, the width; and `component`, if a site has several.

        Raises
        ------
        LatsimError
            If the run kept no snapshots.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> from latsim import CrackArray, PointForce, simulate
        >>> run = simulate(CrackArray(spacing=5, length=3), PointForce(1.0), steps=100, frames=3)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     run.animate(pathlib.Path(folder) / "force.gif", pixels=300)
        """
        from latsim.plots.animation import write_animation

        write_animation(cast("Simulation | PlaneSimulation", self), path, **options)


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Record):
    """The record of a run. The displacement is the real part of each value.

    At a Floquet phase of 0 or pi the values are real. Otherwise they are complex, and the energies are those
    of the real and the imaginary part together. Times and energies are in the units of the lattice.

    Attributes
    ----------
    geometry, source
        What was simulated.
    floquet_phase : float
        The step in phase from one period to the next.
    dt : float
        The time step.
    steps : int
        How many steps were taken.
    shape : (int, int)
        The rows and columns that were stepped, layers included.
    time : ndarray
        When the energies were taken.
    energy : ndarray
        In one period of the whole strip, layers included.
    energy_inside : ndarray
        Between the two cuts.
    energy_left, energy_right : ndarray
        What has left through that cut so far, less what has come in by it.
    probe_time, probes : ndarray
        The displacement by (time, probe). A last axis holds the components if a site has several.
    snapshot_time, snapshots, x, y : ndarray
        The displacement by (time, row, column), in the cells `x` of the rows `y`: one period, or the guide, without the
        layers. An axis for the sites of a cell follows if it has several, and then any for the components.
    settings : dict
        The `extent`, `layers` and `tolerance` of the run, and the x, y and s of its `probes`.
    warnings : tuple of str
        The text of each `AccuracyWarning` that it came with.

    Examples
    --------
    >>> from latsim import CrackArray, PointForce, simulate
    >>> run = simulate(CrackArray(spacing=5, length=3), PointForce(1.0), steps=100, snapshot_every=50)
    >>> run.field(x=[0, 1], y=7).shape
    (3, 2)
    """

    geometry: StripGeometry
    floquet_phase: float
    dt: float
    steps: int
    shape: tuple[int, int]
    time: Floats
    energy: Floats
    energy_inside: Floats
    energy_left: Floats
    energy_right: Floats
    probe_time: Floats
    probes: Array
    snapshot_time: Floats
    snapshots: Array
    x: Ints
    y: Ints
    source: WavePacket | PointForce | None = None
    settings: dict[str, Any] = dataclasses.field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @property
    def _phase(self) -> float:
        return self.floquet_phase


@dataclass(frozen=True, eq=False, repr=False)
class PlaneSimulation(Record):
    """The record of a run in the open plane. Times and energies are in the units of the lattice.

    Attributes
    ----------
    geometry, source
        What was simulated.
    dt : float
        The time step.
    steps : int
        How many steps were taken.
    shape : (int, int)
        The rows and columns that were stepped, layers included.
    time, energy : ndarray
        The energy on those sites. It falls as the layers take up the wave.
    probe_time, probes : ndarray
        The displacement by (time, probe). A last axis holds the components if a site has several.
    snapshot_time, snapshots, x, y : ndarray
        The displacement by (time, y, x), without the layers. An axis for the sites of a cell follows if it has several,
        and then any for the components.
    settings : dict
        The `layers` and `tolerance` of the run, and the x, y and s of its `probes`.
    warnings : tuple of str
        The text of each `AccuracyWarning` that it came with.

    Examples
    --------
    >>> from latsim import Crack, Plane, PointForce, simulate
    >>> run = simulate(Plane(lines=[Crack(8)]), PointForce(1.0, site=(-4, 6)))
    >>> bool(run.energy[-1] < 1e-3 * run.energy.max())
    True
    """

    geometry: Plane
    source: WavePacket | PointForce
    dt: float
    steps: int
    shape: tuple[int, int]
    time: Floats
    energy: Floats
    probe_time: Floats
    probes: Array
    snapshot_time: Floats
    snapshots: Array
    x: Ints
    y: Ints
    settings: dict[str, Any] = dataclasses.field(default_factory=dict)
    warnings: tuple[str, ...] = ()
