"""`simulate` in the open plane."""

import dataclasses
import math
import os
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from latsim import _checks
from latsim._memory import memory_limit, require_memory
from latsim._progress import Progress, Report, reporting
from latsim._shown import Shown
from latsim._types import Array, Floats, Ints
from latsim.direct.plane.layers import GradedLayers
from latsim.direct.stepping.leapfrog import NOWHERE, Cells, time_step
from latsim.direct.stepping.paths import leapfrog_in_box
from latsim.errors import LatsimError, warn_the_user
from latsim.model.plane import Box, Plane
from latsim.model.sources import PointForce, WavePacket
from latsim.modes.plane.medium import medium_of
from latsim.studies.motion.keeping import Schedule, snapshot_sites, without_single_axes
from latsim.studies.motion.plane_sources import PlaneSource, plane_source

_BYTES_PER_DISPLACEMENT = 200.0
_LAYER_PROFILE = 4.0
_LAYER_E_FOLDS = 10.0
"""By which the fastest wave falls on its way into a layer and out again."""
_LEAST_LAYERS = 24
_LAYER_PHASE = 20.0
"""By default a layer has so many cells, or so many radians of the carrier if that is more."""
_THICKENING = 1.6
_MOST_THICKENINGS = 2
_LONGEST = 6
"""A run of the default length ends after so many times its first estimate, whether the wave has left or not."""
_LOOKS = 20
"""At a trial, in each such time."""


@dataclass(frozen=True, eq=False, repr=False)
class PlaneSimulation(Shown):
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
        The displacement by (time, probe). In-plane, a last axis holds the components along x and y.
    snapshot_time, snapshots, x, y : ndarray
        The displacement by (time, y, x), without the layers. An axis for the sites of a cell follows if it has several,
        and in-plane one for the components.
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

    def __repr__(self) -> str:
        return (
            f"<PlaneSimulation of {self.geometry!r:.80}: {self.steps} steps of {self.dt:.4g}, "
            f"{self.probes.shape[1]} probes, {len(self.snapshots)} snapshots>"
        )

    def field(self, x: ArrayLike, y: ArrayLike, s: ArrayLike | None = None) -> Array:
        """The snapshots at some sites.

        Parameters
        ----------
        x, y : array_like of int
            The cells. They broadcast.
        s : array_like of int, optional
            The site within each cell; it broadcasts too. By default all are given.

        Returns
        -------
        ndarray
            As from `Simulation.field`. It is NaN in cells that were not kept.

        Examples
        --------
        >>> from latsim import Plane, PointForce, simulate
        >>> simulate(Plane(), PointForce(1.0), steps=30, snapshot_every=10).field(range(5), 0).shape
        (4, 5)
        """
        lattice = self.geometry.lattice
        xs, ys, sites = snapshot_sites(lattice, x, y, s)
        kept = Box.around(self.x, self.y).holds(xs, ys)
        by_site = self.snapshots.reshape(*self.snapshots.shape[:3], lattice.sites_per_cell, lattice.components)
        values = np.where(kept[..., None], by_site[:, (ys - self.y[0]) * kept, (xs - self.x[0]) * kept, sites], np.nan)
        return without_single_axes(lattice, values, by_site=s is None)

    def animate(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write the snapshots as a GIF.

        Parameters
        ----------
        path : str or path
            The file, which ends in ".gif".
        **options
            `x=(first, last)` and `y=(first, last)`, the columns and rows; `fps=20`; `pixels=640`, the width; and
            in-plane, `component`.

        Raises
        ------
        LatsimError
            If the run kept no snapshots.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> from latsim import Crack, Plane, PointForce, simulate
        >>> run = simulate(Plane(lines=[Crack(8)]), PointForce(1.0, site=(-4, 6)), steps=100, frames=3)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     run.animate(pathlib.Path(folder) / "force.gif", pixels=300)
        """
        from latsim.plots.animation import write_animation

        write_animation(self, path, **options)


class Request(NamedTuple):
    """The options of `simulate` that fix the motion, checked."""

    duration: float | None
    steps: int | None
    dt: float | None
    extent: int | None
    layers: int | None
    tolerance: float
    threads: int


class _Run:
    """A box that its source has set going."""

    def __init__(
        self, plane: Plane, source: PlaneSource, inner: Box, layers: int, request: Request, probes: Cells = NOWHERE
    ) -> None:
        medium = medium_of(plane.lattice, source.omega)
        damping = None
        if layers:
            graded = GradedLayers(medium, inner, _LAYER_E_FOLDS, layers, profile=_LAYER_PROFILE)
            damping = lambda x, y: graded.sigma(x, y) / source.omega  # noqa: E731
        outer = inner.widened(layers, layers)
        self.box = leapfrog_in_box(
            plane.material, outer, time_step(plane, request.dt), damping, is_real=True, threads=request.threads
        )
        self._source = source
        self._unit = plane.lattice.stiffness_unit
        self.step = 0
        source.start(self.box)
        self.box.connect(source.forced, probes)

    def advance_to(self, step: int) -> list[Array]:
        """Returns the field on the probes' cells after each step, in blocks."""
        blocks = []
        while self.step < step:
            count = min(self.box.block, step - self.step)
            blocks.append(
                self.box.advance(count, self._source.forces((self.step + np.arange(count, dtype=float)) * self.box.dt))
            )
            self.step += count
        return blocks

    @property
    def energy(self) -> float:
        return self.box.energy() * self._unit


class _Trial(NamedTuple):
    steps: int
    remaining: float
    """The share of the greatest energy that is left at the end."""
    returned: float
    """The greatest sum of squares by which thicker layers change the field, over the greatest of the field itself."""


def _try(plane: Plane, source: PlaneSource, inner: Box, layers: int, request: Request, report: Report) -> _Trial:
    """Step with these layers and with thicker ones, side by side, until the asked length or until the wave has left."""
    own, thicker = (_Run(plane, source, inner, each, request) for each in (layers, math.ceil(_THICKENING * layers)))
    dt = own.box.dt
    cells = inner.cells()
    asked = request.steps or (request.duration and _checks.step_count(request.duration, dt))
    estimate = _checks.step_count(source.duration, dt)
    last = int(asked or _LONGEST * estimate)
    peak = size = change = 1e-300
    while True:
        field = own.box.values(*cells)
        energy = own.energy
        size = max(size, float(field @ field))
        peak = max(peak, energy)
        change = max(change, float(np.sum((field - thicker.box.values(*cells)) ** 2)))
        has_left = own.step * dt > source.silent_from and energy <= request.tolerance * peak
        report(own.step, last)
        if own.step == last or (has_left and not asked):
            return _Trial(own.step, energy / peak, change / size)
        stop = min(own.step + math.ceil(estimate / _LOOKS), last)
        own.advance_to(stop)
        thicker.advance_to(stop)


def _inner_box(plane: Plane, source: PlaneSource, probes: Cells, extent: int | None) -> Box:
    needed = source.box.joined(Box.around(*probes)) if len(probes[0]) else source.box
    defects = plane.box if plane.defect_count else source.box
    if extent is None:
        centre = defects.joined(source.box) if len(source.forced[0]) else defects
        return centre.widened(source.margin, source.margin).joined(needed)
    if extent < (least := int(np.max(np.subtract(needed, defects) * [-1, 1, -1, 1]))):
        raise LatsimError(f"extent = {extent} leaves the source or a probe outside the box. Use at least {least}.")
    return defects.widened(extent, extent)


def _memory(plane: Plane, inner: Box, layers: float) -> float:
    return _BYTES_PER_DISPLACEMENT * plane.lattice.branches * (inner.width + 2 * layers) * (inner.height + 2 * layers)


class _Plan(NamedTuple):
    layers: int
    steps: int | None = None
    """If a trial has found them."""
    warnings: tuple[str, ...] = ()


def _plan(plane: Plane, source: PlaneSource, inner: Box, request: Request, report: Report) -> _Plan:
    lattice = plane.lattice
    tolerance = request.tolerance
    layers = request.layers
    if layers is None:
        layers = max(_LEAST_LAYERS, math.ceil(_LAYER_PHASE * lattice.frequency_unit / source.omega))
    has_length = bool(request.steps or request.duration)
    is_tried = request.layers is None or not has_length
    require_memory(
        _memory(plane, inner, layers) + is_tried * _memory(plane, inner, _THICKENING * layers),
        f"A simulation of {inner.width:,} x {inner.height:,} cells with layers of {layers:,}",
        "Use defects that lie closer together, a narrower packet, or thinner layers.",
    )
    if not is_tried:
        return _Plan(layers)
    trial = _try(plane, source, inner, layers, request, report)
    for _ in range(_MOST_THICKENINGS if request.layers is None else 0):
        if trial.returned <= tolerance or 2 * _memory(plane, inner, _THICKENING**2 * layers) > memory_limit():
            break
        layers = math.ceil(_THICKENING * layers)
        trial = _try(plane, source, inner, layers, request, report)
    warnings = []
    if trial.returned > tolerance:
        warnings.append(
            f"The layers of {layers} cells send back {trial.returned:.2g} of the energy, above the tolerance "
            f"{tolerance:g}. Use thicker layers, or a source with no slow or very long waves."
        )
    if not has_length and trial.remaining > tolerance:
        warnings.append(
            f"The run ends with {trial.remaining:.2g} of the energy still there, above the tolerance {tolerance:g}: "
            "it is in slow or trapped waves. Give a duration to run for longer."
        )
    return _Plan(layers, trial.steps, tuple(warnings))


def simulate_plane(
    plane: Plane,
    given: WavePacket | PointForce,
    request: Request,
    schedule: Schedule,
    probes: tuple[Ints, Ints, Ints],
    progress: Progress,
) -> PlaneSimulation:
    lattice = plane.lattice
    source = plane_source(plane, given)
    probe_x, probe_y, probe_site = probes
    inner = _inner_box(plane, source, (probe_x, probe_y), request.extent)
    with reporting(False if callable(progress) else progress, "Trying the layers") as report:
        layers, steps, warnings = _plan(plane, source, inner, request, report)
    warn_the_user(*warnings)
    run = _Run(plane, source, inner, layers, request, (probe_x, probe_y))
    dt = run.box.dt
    cells = inner.cells()
    steps = steps or request.steps or _checks.step_count(request.duration or 0, dt)
    kept = schedule.memory(steps, len(cells[0]) * lattice.branches, len(probe_x) * lattice.branches) / 2
    require_memory(kept, f"Keeping {len(schedule.snapshot_steps(steps)):,} snapshots and the readings", "Keep fewer.")

    axes = [size for size in (lattice.sites_per_cell, lattice.components) if size > 1]
    snapshot_steps = schedule.snapshot_steps(steps)
    energy_steps = schedule.energy_steps(steps, steps)
    snapshots = np.empty((len(snapshot_steps), inner.height, inner.width, *axes))
    watched = [run.box.values(probe_x, probe_y)[None]]
    energy = []
    energy_due = set(energy_steps)
    with reporting(progress, "Stepping") as report:
        for stop in sorted(energy_due.union(snapshot_steps)):
            first = run.step + 1
            for block in run.advance_to(stop):
                watched.append(block[-first % schedule.probe_every :: schedule.probe_every].copy())
                first += len(block)
            if stop in energy_due:
                energy.append(run.energy)
            if stop in snapshot_steps:
                snapshots[snapshot_steps.index(stop)] = run.box.values(*cells).reshape(snapshots.shape[1:])
            report(stop, steps)

    readings = np.concatenate(watched)[: None if len(probe_x) else 0]
    by_site = readings.reshape(len(readings), len(probe_x), lattice.sites_per_cell, lattice.components)
    at_probes = by_site[:, np.arange(len(probe_x)), probe_site]
    return PlaneSimulation(
        geometry=plane,
        source=given,
        dt=dt,
        steps=steps,
        shape=run.box.shape,
        time=np.array(energy_steps) * dt,
        energy=np.array(energy),
        probe_time=np.arange(len(readings), dtype=float) * (schedule.probe_every * dt),
        probes=at_probes if lattice.in_plane else at_probes[..., 0],
        snapshot_time=np.array(snapshot_steps) * dt,
        snapshots=snapshots,
        x=np.arange(inner.left, inner.right + 1),
        y=np.arange(inner.bottom, inner.top + 1),
        settings={"layers": layers, "tolerance": request.tolerance, "probes": probes},
        warnings=warnings,
    )
