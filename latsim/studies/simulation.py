"""`simulate`: watch a wave meet the array."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from latsim import _checks
from latsim._cores import core_count
from latsim._memory import require_memory
from latsim._progress import Progress, reporting
from latsim._types import Array, Floats, Ints
from latsim.direct.core import Core
from latsim.direct.layers import Layer, damping
from latsim.direct.leapfrog import Leapfrog, column_range, time_step, turn
from latsim.direct.ledger import Ledger
from latsim.direct.strip import Bounds
from latsim.errors import LatsimError
from latsim.model.geometry import Geometry, check_geometry
from latsim.studies.sources import PointForce, WavePacket, driver_for


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """The record of a run. The displacement is the real part of each value.

    At a Floquet phase of 0 or pi the values are real. Otherwise they are complex, and the energies are those
    of the real and the imaginary part together.
    """

    geometry: Geometry
    floquet_phase: float
    dt: float
    steps: int
    shape: tuple[int, int]
    """The rows and columns that were stepped, layers included."""
    time: Floats
    """When the energies were taken."""
    energy: Floats
    """In one period of the whole strip, layers included."""
    energy_inside: Floats
    """Between the two cuts."""
    energy_left: Floats
    """What has left through the left cut so far, less what has come in by it."""
    energy_right: Floats
    probe_time: Floats
    probes: Array
    """One row a time and one column a probe."""
    snapshot_time: Floats
    snapshots: Array
    """(time, y, column), at the sites `x` of the rows 0 <= y < spacing, without the layers."""
    x: Ints
    source: WavePacket | PointForce | None = None
    """What set the run going."""

    def __repr__(self) -> str:
        return (
            f"<Simulation of {self.geometry!r:.80}: {self.steps} steps of {self.dt:.4g}, "
            f"{self.probes.shape[1]} probes, {len(self.snapshots)} snapshots>"
        )

    def field(self, x: ArrayLike, y: ArrayLike) -> Array:
        """The snapshots at sites of any period, with time as the first axis; NaN at sites that were not kept."""
        along, row, turns = self.geometry.period.fold(*_checks.sites(x, y))
        column = along - self.x[row, 0]
        kept = (column >= 0) & (column < self.x.shape[1])
        return np.where(kept, self.snapshots[:, row, column * kept] * turn(self.floquet_phase, turns), np.nan)

    def animate(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write the snapshots as a GIF. Options: `periods`, `x=(first, last)`, `fps=20`, `pixels=640`."""
        from latsim.plots.animation import write_animation

        write_animation(self, path, **options)


def _count(name: str, value: object, default: int, minimum: int = 1) -> int:
    return default if value is None else _checks.integer(name, value, minimum=minimum)


def _probe_sites(probes: object) -> tuple[Ints, Ints]:
    sites = _checks.integers("probes", probes)
    if sites.size and (sites.ndim != 2 or sites.shape[1] != 2):
        raise LatsimError(f"probes must be a list of sites such as [(10, 0)], got {probes!r:.80}.")
    x, y = sites.reshape(-1, 2).T
    return x, y


def simulate(
    geometry: Geometry,
    source: WavePacket | PointForce,
    *,
    duration: float | None = None,
    steps: int | None = None,
    dt: float | None = None,
    extent: int | None = None,
    layers: int | None = None,
    probes: Sequence[tuple[int, int]] = (),
    probe_every: int = 1,
    snapshot_every: int | None = None,
    energy_every: int | None = None,
    workers: int | None = None,
    progress: Progress = None,
) -> Simulation:
    """Step the lattice in time from a wave packet or a point force.

    The run lasts for `duration` or for `steps` steps; by default, until the wave has passed the array. The
    strip reaches `extent` columns beyond the defects on each side, and ends in absorbing layers `layers`
    columns thick; `layers=0` gives fixed ends. The `*_every` arguments count steps: by default there are no
    snapshots, and up to 200 readings of the energy.

    >>> from latsim import CrackArray, PlaneWave, WavePacket
    >>> run = simulate(CrackArray(spacing=5, length=0), WavePacket(PlaneWave(1.0, beta_deg=0)))
    >>> round(float(run.energy_left[-1] / run.energy[0]), 4)  # with no cracks, all of it gets through
    1.0
    """
    geometry = check_geometry(geometry)
    driver = driver_for(geometry, source)
    dt = time_step(geometry, dt)
    if duration is not None and steps is not None:
        raise LatsimError("Give duration or steps, not both.")
    steps = _count("steps", steps, driver.steps(duration, dt))
    probe_every = _count("probe_every", probe_every, 1)
    energy_every = _count("energy_every", energy_every, max(math.ceil(steps / 200), 10))
    frames = 0 if snapshot_every is None else steps // _count("snapshot_every", snapshot_every, 1) + 1
    snapshot_every = _count("snapshot_every", snapshot_every, steps)
    probe_x, probe_y, probe_turns = geometry.period.fold(*_probe_sites(probes))

    sites = np.append(probe_x, driver.site[0]), np.append(probe_y, driver.site[1])
    farthest = math.ceil(np.max(Bounds.around(geometry).depth(geometry, *sites), initial=0))
    least = max(farthest, -(-geometry.period.reach // geometry.period.n))
    least = max(least, driver.least_extent)
    extent = _count("extent", extent, max(driver.extent, least), minimum=0)
    if extent < least:
        raise LatsimError(f"extent = {extent} leaves the source or a probe outside the strip. Use at least {least}.")
    layers = _count("layers", layers, math.ceil(max(100, 60 / driver.omega)), minimum=0)
    clear, whole = (Bounds.around(geometry, size, size) for size in (extent, extent + layers))
    columns = column_range(geometry, clear)
    kept = frames * geometry.spacing * (columns[1] - columns[0]) + (steps // probe_every + 1) * len(probe_x)
    needed = 150 * whole.size(geometry) + 250 * Bounds.around(geometry).size(geometry)
    require_memory(
        needed + 16 * kept + 250 * steps // energy_every,
        f"A simulation of {whole.size(geometry):,} sites that keeps {kept:,} values",
        "Keep fewer snapshots and readings, or use a smaller array (semi-infinite cracks cost less than long ones).",
    )

    layer = Layer(max(layers, 1), 80 / max(layers, 1), 4.0)
    profile = partial(damping, geometry, clear, (layer, layer)) if layers else None
    strip = Leapfrog(geometry, whole, driver.phase, dt, profile, core_count(workers))
    driver.start(strip)
    ledger = Ledger(Core(geometry), strip)
    strip.connect(driver.site, (np.append(probe_x, ledger.x), np.append(probe_y, ledger.y)))
    y = np.arange(geometry.spacing)[:, None]
    x = np.arange(*columns) + y * geometry.stagger // geometry.spacing
    kind = float if strip.is_real else complex
    snapshots = np.empty((frames, *x.shape), kind)
    readings = np.empty((steps // probe_every + 1, len(probe_x)), kind)
    readings[0] = strip.values(probe_x, probe_y)

    step = 0
    with reporting(progress, "Stepping") as report:
        while True:
            if step % energy_every == 0 or step == steps:
                ledger.take(step * dt)
            if frames and step % snapshot_every == 0:
                snapshots[step // snapshot_every] = strip.values(x, y)
            report(step, steps)
            if step == steps:
                break
            count = min(strip.block, steps - step, *(every - step % every for every in (energy_every, snapshot_every)))
            record = strip.advance(count, driver.forces(np.arange(step, step + count, dtype=float) * dt))
            ledger.add(record[:, len(probe_x) :])
            due = np.arange(-(-(step + 1) // probe_every), (step + count) // probe_every + 1)
            readings[due] = record[due * probe_every - step - 1, : len(probe_x)]
            step += count

    readings *= turn(driver.phase, probe_turns)
    probe_time = np.arange(len(readings) if len(probe_x) else 0, dtype=float) * (probe_every * dt)
    energies = dict(
        zip(("time", "energy", "energy_inside", "energy_left", "energy_right"), np.array(ledger.rows).T, strict=True)
    )
    return Simulation(
        geometry=geometry,
        floquet_phase=driver.phase,
        dt=dt,
        steps=steps,
        shape=strip.shape,
        **energies,
        probe_time=probe_time,
        probes=readings[: len(probe_time)],
        snapshot_time=np.arange(frames, dtype=float) * (snapshot_every * dt),
        snapshots=snapshots,
        x=x,
        source=source,
    )
