"""`simulate`: watch a wave meet the defects."""

import dataclasses
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from latsim import _checks
from latsim._cores import core_count
from latsim._memory import memory_limit, require_memory
from latsim._progress import Progress, Report, reporting
from latsim._shown import Shown
from latsim._types import Array, Floats, Ints
from latsim.direct.stepping.leapfrog import bloch_factor, column_range, time_step
from latsim.direct.strip import Bounds
from latsim.errors import LatsimError, warn_the_user
from latsim.model.geometry import Geometry, StripGeometry, check_geometry, check_strip, refuse_loss
from latsim.model.network import each_of
from latsim.model.plane import Plane
from latsim.model.sources import PointForce, WavePacket
from latsim.model.springs import read_probes
from latsim.results.windows import in_snapshots
from latsim.studies.motion.drivers import Driver, driver_for
from latsim.studies.motion.keeping import Schedule, count, snapshot_sites, without_single_axes
from latsim.studies.motion.plane import PlaneSimulation, Request, simulate_plane
from latsim.studies.motion.run import Run, Setup
from latsim.studies.motion.trials import Plan, default_layers, plan_run

_UNASKED_BYTES = 1e9
"""A run that chooses its own length does not go on until its snapshots and probes take more than this."""


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Shown):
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
        The displacement by (time, probe). In-plane, a last axis holds the components along x and y.
    snapshot_time, snapshots, x, y : ndarray
        The displacement by (time, row, column), in the cells `x` of the rows `y`: one period, or the guide, without the
        layers. An axis for the sites of a cell follows if it has several, and in-plane one for the components.
    settings : dict
        The `extent`, `layers` and `tolerance` of the run, and the x, y and s of its `probes`.
    warnings : tuple of str
        The text of each `AccuracyWarning` that it came with.

    Examples
    --------
    >>> from latsim import CrackArray, PointForce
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
    settings: dict[str, Any] = dataclasses.field(default_factory=dict, repr=False, compare=False)
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return (
            f"<Simulation of {self.geometry!r:.80}: {self.steps} steps of {self.dt:.4g}, "
            f"{self.probes.shape[1]} probes, {len(self.snapshots)} snapshots>"
        )

    def field(self, x: ArrayLike, y: ArrayLike, s: ArrayLike | None = None) -> Array:
        """The snapshots at sites of any period.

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
            sites, an axis for those follows; in-plane, a last axis holds the components along x and y. It is NaN in
            cells that were not kept.

        Examples
        --------
        >>> from latsim import CrackArray, Lattice, PointForce
        >>> cracks = CrackArray(spacing=3, length=2, lattice=Lattice.honeycomb())
        >>> run = simulate(cracks, PointForce(1.0, site=(0, 0, 1)), steps=30, snapshot_every=10)
        >>> run.field(range(5), 0).shape, run.field(range(5), 0, 1).shape
        ((4, 5, 2), (4, 5))
        """
        lattice = self.geometry.lattice
        xs, ys, sites = snapshot_sites(lattice, x, y, s)
        row, column, factor = in_snapshots(self.geometry, self.x, self.y, self.floquet_phase, xs, ys)
        by_site = self.snapshots.reshape(*self.snapshots.shape[:3], lattice.sites_per_cell, lattice.components)
        values = by_site[:, row, column, sites] * (factor if np.iscomplexobj(by_site) else factor.real)[..., None]
        return without_single_axes(lattice, values, by_site=s is None)

    def animate(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write the snapshots as a GIF.

        Parameters
        ----------
        path : str or path
            The file, which ends in ".gif".
        **options
            `periods`, how many to show; `x=(first, last)`, the columns; `fps=20`; and `pixels=640`, the width.

        Raises
        ------
        LatsimError
            If the run kept no snapshots.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> from latsim import CrackArray, PointForce
        >>> run = simulate(CrackArray(spacing=5, length=3), PointForce(1.0), steps=100, frames=3)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     run.animate(pathlib.Path(folder) / "force.gif", pixels=300)
        """
        from latsim.plots.animation import write_animation

        write_animation(self, path, **options)


def _extent(geometry: StripGeometry, driver: Driver, probe_x: Ints, probe_y: Ints, asked: int | None) -> int:
    """The columns beyond the defects: as many as asked, or enough for the source and the probes."""
    sites = np.append(probe_x, driver.site[0]), np.append(probe_y, driver.site[1])
    farthest = math.ceil(np.max(Bounds.around(geometry).depth(geometry, *sites), initial=0))
    one_bond = math.ceil(geometry.period.reach / geometry.period.n)
    least = max(farthest, one_bond, driver.least_extent)
    if asked is None:
        return max(driver.extent, least)
    if asked < least:
        raise LatsimError(f"extent = {asked} leaves the source or a probe outside the strip. Use at least {least}.")
    return asked


@dataclass(frozen=True)
class _Keeping:
    """What a run keeps. The probes are folded into 0 <= y < N, from `probe_turns` periods up."""

    probe_x: Ints
    probe_y: Ints
    probe_turns: Ints
    probe_site: Ints
    schedule: Schedule

    def memory(self, setup: Setup, steps: int) -> float:
        first, last = column_range(setup.geometry, setup.clear)
        lattice = setup.geometry.lattice
        in_snapshot = setup.geometry.spacing * (last - first) * lattice.branches
        return self.schedule.memory(steps, in_snapshot, len(self.probe_x) * lattice.components)

    def require_memory(self, setup: Setup, steps: int) -> None:
        kept = self.memory(setup, steps)
        require_memory(
            setup.memory + kept,
            f"A simulation of {setup.sites:,} sites that keeps {kept / 1e9:.3g} GB of snapshots and readings",
            "Keep fewer of those, or use a smaller array (semi-infinite cracks cost less than long ones).",
        )

    def fits(self, setup: Setup, steps: int, *, asked: bool) -> bool:
        """Whether a run of this length can be kept. `asked` says that the user chose the length."""
        kept = self.memory(setup, steps)
        modest = max(_UNASKED_BYTES, self.memory(setup, 4 * setup.driver.steps(None, setup.dt)))
        return setup.memory + kept <= memory_limit() and (asked or kept <= modest)


def _kept_cells(setup: Setup) -> tuple[Ints, Ints]:
    """x by row and column, and y by row, as the user counts them. Collinear cracks keep rows of one period."""
    geometry = setup.geometry
    rows, columns = np.arange(geometry.rows), np.arange(*column_range(geometry, setup.clear))
    if geometry.given.spacing:
        return columns + rows[:, None] * geometry.stagger // geometry.spacing, rows
    x, y = geometry.given_cells(columns, rows)
    return np.tile(np.sort(x), (len(y), 1)), np.sort(y)


def _record(
    plan: Plan, keeping: _Keeping, energy_steps: list[int], source: WavePacket | PointForce, report: Report
) -> Simulation:
    setup = plan.setup
    steps = plan.steps
    geometry = plan.setup.geometry
    run = Run(setup, (keeping.probe_x, keeping.probe_y))
    kind = float if run.strip.is_real else complex
    lattice = geometry.lattice
    site_axis = (lattice.sites_per_cell,) if lattice.sites_per_cell > 1 else ()
    component_axis = (lattice.components,) if lattice.in_plane else ()

    x, y = _kept_cells(setup)
    kept_cells = geometry.given.upright_cells(x.ravel(), np.repeat(y, x.shape[1]))
    snapshot_steps = keeping.schedule.snapshot_steps(steps)
    snapshots = np.empty((len(snapshot_steps), *x.shape, *site_axis, *component_axis), kind)

    probe_steps = range(0, steps + 1, keeping.schedule.probe_every) if len(keeping.probe_x) else range(0)
    probed_sites = np.arange(len(keeping.probe_x)) * lattice.sites_per_cell + keeping.probe_site
    probed = each_of(probed_sites, lattice.components)  # among the displacements of the probes' cells
    probes = np.empty((len(probe_steps), len(probed)), kind)
    probes[:1] = run.strip.values(keeping.probe_x, keeping.probe_y)[probed]

    energy_due = set(energy_steps)
    report(0, steps)
    for stop in sorted(energy_due.union(snapshot_steps)):
        while run.step < stop:
            first = run.step + 1
            at_probes = run.advance_toward(stop)
            if probes.size:
                due = np.arange(
                    math.ceil(first / keeping.schedule.probe_every), run.step // keeping.schedule.probe_every + 1
                )
                probes[due] = at_probes[due * keeping.schedule.probe_every - first][:, probed]
            report(run.step, steps)
        if stop in energy_due:
            run.ledger.take(stop * setup.dt)
        if stop in snapshot_steps:
            snapshots[snapshot_steps.index(stop)] = run.strip.values(*kept_cells).reshape(snapshots.shape[1:])

    probes *= np.repeat(bloch_factor(setup.driver.phase, keeping.probe_turns), lattice.components)
    time, energy, inside, left, right = np.array(run.ledger.rows).T
    return Simulation(
        geometry=geometry.given,
        floquet_phase=setup.driver.phase,
        dt=setup.dt,
        steps=steps,
        shape=run.strip.shape,
        time=time,
        energy=energy,
        energy_inside=inside,
        energy_left=left,
        energy_right=right,
        probe_time=np.arange(len(probe_steps), dtype=float) * (probe_steps.step * setup.dt),
        probes=probes.reshape(len(probe_steps), len(probed_sites), *component_axis),
        snapshot_time=np.arange(len(snapshot_steps), dtype=float) * (snapshot_steps.step * setup.dt),
        snapshots=snapshots,
        x=x,
        y=y,
        source=source,
    )


@overload
def simulate(geometry: Plane, source: WavePacket | PointForce, **options: Any) -> PlaneSimulation: ...
@overload
def simulate(geometry: Geometry, source: WavePacket | PointForce, **options: Any) -> Simulation: ...
def simulate(  # type: ignore[misc]
    geometry: Geometry,
    source: WavePacket | PointForce,
    *,
    duration: float | None = None,
    steps: int | None = None,
    dt: float | None = None,
    extent: int | None = None,
    layers: int | None = None,
    tolerance: float = 1e-3,
    probes: Sequence[tuple[int, int]] = (),
    probe_every: int = 1,
    snapshot_every: int | None = None,
    frames: int | None = None,
    energy_every: int | None = None,
    workers: int | None = None,
    progress: Progress = None,
) -> Simulation | PlaneSimulation:
    """Step the lattice in time from a wave packet or a point force.

    Parameters
    ----------
    geometry : Geometry
        On any lattice.
    source : WavePacket or PointForce
        What sets it going.
    duration, steps : optional
        The length of the run, as a time or in steps. By default it lasts until the wave has left the strip.
    dt : float, optional
        The time step; by default 96% of the stability limit.
    extent : int, optional
        The columns beyond the defects on each side, and in the open plane the rows too. By default there are enough
        for the source and the probes.
    layers : int, optional
        The thickness in columns of the absorbing layers at the ends; 0 gives fixed ends. By default they are
        thickened until what they send back is within `tolerance`.
    tolerance : float
        The share of the greatest energy that may remain at the end of a default run, and by which the layers may
        change `energy_left` and `energy_right`, or in the open plane the field.
    probes : list of (x, y) or (x, y, s)
        Sites whose displacement is kept.
    probe_every : int
        The steps between readings of the probes.
    snapshot_every, frames : int, optional
        Keep the whole field every so many steps, or about so many times in all. By default it is not kept.
    energy_every : int, optional
        The steps between readings of the energy. By default there are up to 200 readings.
    workers : int, optional
        The threads for a large grid; by default one a core.
    progress : bool or callable, optional
        Whether to show a bar, or a function of (steps done, steps in all) for the run that is recorded.

    Returns
    -------
    Simulation
        For a `Plane`, a `PlaneSimulation`.

    Raises
    ------
    TooLargeError
        If the strip and what is kept of it do not fit in memory.

    Warns
    -----
    AccuracyWarning
        If a run of the default length ends with more energy than `tolerance` on the strip, or if the layers send
        back more than that. Layers are not checked where both they and the length of the run are given. Also if
        more than that share of a packet lies past an edge of its band, or is distorted by a near crossing.

    Examples
    --------
    >>> from latsim import CrackArray, PlaneWave, WavePacket
    >>> run = simulate(CrackArray(spacing=5, length=0), WavePacket(PlaneWave(1.0, beta_deg=0)))
    >>> round(float(run.energy_left[-1] / run.energy[0]), 4)  # with no cracks, all of it gets through
    1.0
    """
    refuse_loss(
        check_geometry(geometry),
        "that has no equation of motion in time",
        "Use real values, or solve() at one frequency.",
    )
    if duration is not None and steps is not None:
        raise LatsimError("Give duration or steps, not both.")
    tolerance = _checks.real("tolerance", tolerance, minimum=1e-12)
    if tolerance >= 1:
        raise LatsimError(f"tolerance is a share of the energy and must be below 1, got {tolerance!r}.")
    duration = None if duration is None else _checks.positive("duration", duration)
    steps = count("steps", steps)
    extent = count("extent", extent, minimum=0)
    layers = count("layers", layers, minimum=0)
    schedule = Schedule.of(probe_every, snapshot_every, frames, energy_every)
    probe_x, probe_y, probe_site = read_probes(probes, geometry.lattice.sites_per_cell)
    if isinstance(geometry, Plane):
        request = Request(duration, steps, dt, extent, layers, tolerance, core_count(workers))
        return simulate_plane(geometry, source, request, schedule, (probe_x, probe_y, probe_site), progress)

    geometry = check_strip(geometry)
    driver = driver_for(geometry, source)
    dt = time_step(geometry, dt)
    steps = steps if duration is None else driver.steps(duration, dt)
    geometry.check_sites("A probe", probe_y)
    probed = geometry.period.fold(*geometry.given.upright_cells(probe_x, probe_y))
    keeping = _Keeping(*probed, probe_site=probe_site, schedule=schedule)
    extent = _extent(geometry, driver, keeping.probe_x, keeping.probe_y, extent)
    thickness = default_layers(driver.omega, driver.speeds.scale) if layers is None else layers
    setup = Setup(geometry, driver, dt, extent, thickness, core_count(workers))
    first_passage = steps or driver.steps(None, dt)
    keeping.require_memory(setup, first_passage)

    def fits(candidate: Setup, length: int) -> bool:
        return keeping.fits(candidate, length, asked=steps is not None)

    with reporting(False if callable(progress) else progress, "Trying the strip") as report:
        plan = plan_run(setup, steps, tolerance, fits, report, may_thicken=layers is None)
    with reporting(progress, "Stepping") as report:
        simulation = _record(plan, keeping, schedule.energy_steps(plan.steps, first_passage), source, report)
    warnings = *driver.shortcomings(tolerance), *plan.shortcomings
    warn_the_user(*warnings)
    settings = {"extent": plan.setup.extent, "layers": plan.setup.layers, "tolerance": tolerance}
    return replace(simulation, settings=settings | {"probes": (probe_x, probe_y, probe_site)}, warnings=warnings)
