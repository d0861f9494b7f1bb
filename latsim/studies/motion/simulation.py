"""`simulate`: watch a wave meet the defects."""

from collections.abc import Sequence
from typing import Any, overload

from latsim import _checks
from latsim._cores import core_count
from latsim._progress import Progress, reporting
from latsim.direct.stepping.leapfrog import time_step
from latsim.errors import LatsimError, warn_the_user
from latsim.model.geometry import Exterior, Geometry, check_geometry, refuse_loss
from latsim.model.plane import Plane
from latsim.model.sources import PointForce, WavePacket
from latsim.model.springs import read_probes
from latsim.studies.motion.keeping import Keeping, count
from latsim.studies.motion.plane import PlaneStage
from latsim.studies.motion.records import PlaneSimulation, Record, Simulation
from latsim.studies.motion.stage import Setup, Stage
from latsim.studies.motion.strip import StripStage
from latsim.studies.motion.trials import plan_run

_STAGES: dict[Exterior, type[Stage[Any]]] = {
    Exterior.PERIODIC: StripStage,
    Exterior.WALLED: StripStage,
    Exterior.OPEN: PlaneStage,
}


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
) -> Record:
    """Step the lattice in time from a wave packet or a point force.

    Parameters
    ----------
    geometry : Geometry
        On any lattice.
    source : WavePacket or PointForce
        What sets it going.
    duration, steps : optional
        The length of the run, as a time or in steps. By default it lasts until the wave has left.
    dt : float, optional
        The time step; by default 96% of the stability limit.
    extent : int, optional
        The columns beyond the defects on each side, and in the open plane the rows too. By default there are enough
        for the source and the probes.
    layers : int, optional
        The thickness in cells of the absorbing layers around those; with 0 the edges reflect all. By default they are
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
        If the sites and what is kept of them do not fit in memory.

    Warns
    -----
    AccuracyWarning
        If a run of the default length ends with more energy than `tolerance` remaining, or if the layers send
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
    sites = read_probes(probes, geometry.lattice.sites_per_cell)

    stage = _STAGES[geometry.exterior](geometry, source, sites, extent)
    dt = time_step(stage.geometry, dt)
    if duration is not None:
        steps = _checks.step_count(duration, dt)
    setup = Setup(stage, dt, stage.usual_layers if layers is None else layers, threads=core_count(workers))
    keeping = Keeping(setup, steps, probe_every, snapshot_every, frames, energy_every)
    with reporting(False if callable(progress) else progress, "Trying the layers") as report:
        setup, steps, shortcomings = plan_run(setup, steps, tolerance, keeping.fits, report, may_thicken=layers is None)
    with reporting(progress, "Stepping") as report:
        readings = keeping.record(setup, steps, report)
    warnings = *stage.driver.shortcomings(tolerance), *shortcomings
    warn_the_user(*warnings)
    settings = {"layers": setup.layers, "tolerance": tolerance, "probes": sites}
    return stage.result(**readings, source=source, settings=settings, warnings=warnings)
