"""`sweep`: many solves, over frequency, damping, angle and geometry."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from latsim._cores import core_count, one_blas_thread
from latsim._files import PathLike, check_output
from latsim._progress import Progress, reporting
from latsim._types import Array
from latsim.errors import LatsimError, Status, warn_the_user
from latsim.files.writing import SUFFIXES, save
from latsim.methods.options import Method, as_method
from latsim.model.geometry import Geometry
from latsim.sweeps.checkpoint import open_checkpoint
from latsim.sweeps.collection import Collection
from latsim.sweeps.dataset import to_dataset
from latsim.sweeps.execution import run_all, runner_for
from latsim.sweeps.grid import Grid

if TYPE_CHECKING:
    from xarray import Dataset


def sweep(
    geometry: Geometry | Iterable[Geometry],
    *,
    omega: ArrayLike,
    theta_deg: ArrayLike | None = None,
    beta_deg: ArrayLike | None = None,
    branch: ArrayLike | None = None,
    duct_mode: ArrayLike | None = None,
    floquet_phase: ArrayLike | None = None,
    guided_mode: ArrayLike | None = None,
    side: str | None = None,
    duct: int | None = None,
    force_site: tuple[int, ...] | None = None,
    force_direction: tuple[float, ...] | None = None,
    probes: Sequence[tuple[int, ...]] | None = None,
    damping: ArrayLike | None = None,
    amplitudes: bool = False,
    method: str | Method = "auto",
    workers: int | None = None,
    executor: object = None,
    checkpoint: PathLike | None = None,
    output: PathLike | None = None,
    progress: Progress = None,
) -> "Dataset":
    """Solve at every combination of geometry, frequency and incident wave.

    Each array is a dimension of the result, and so is a list of geometries.

    Parameters
    ----------
    geometry : Geometry, or a sequence of them
        What scatters the waves.
    omega : float or 1-d array
        The frequencies. They may be complex if all have the same imaginary part, which is then the `damping`.
    theta_deg, beta_deg : float or 1-d array, optional
        The angle of a plane wave in degrees, as in `PlaneWave`. Give one of the two, or `duct_mode`.
    branch : int or 1-d array, optional
        The band of the plane waves, as in `PlaneWave`; by default 0.
    duct_mode : int or 1-d array, optional
        The index of a wave from between semi-infinite cracks, as in `DuctMode`.
    floquet_phase : float or 1-d array, optional
        The phase of a duct mode from one duct to the next, 0 by default. With no angle and no duct mode, the sweep
        finds the total transmission of all the waves that have this phase, as `scattering_matrix` does.
    guided_mode : int or 1-d array, optional
        For a guide, in place of all the above: the `index` of a `GuidedMode`. If none of this and the next two is
        given, the sweep finds the total transmission of the guide.
    side : {"right", "left"}, optional
        Where a guided mode comes from; by default the right. The Dataset has it as `from_left`, which is 0 or 1.
    duct : int, optional
        Which duct a guided mode or a duct mode comes from, as in `GuidedMode`.
    force_site, force_direction : optional
        In a `Plane`, a steady force in place of the plane wave: the `site` and `direction` of a `PointForce`.
    probes : list of (x, y) or (x, y, s), optional
        In a `Plane`, the sites whose total displacement is kept. By default there are none, or the origin if damping or
        a semi-infinite line leaves no cross-section.
    damping : float or 1-d array, optional
        Im omega, which is 0 or more.
    amplitudes : bool
        Whether to keep the complex amplitude and the efficiency of each outgoing order.
    method : str or options object
        As for `solve`.
    workers : int, optional
        How many cores to use. By default, all that are open to the process.
    executor : concurrent.futures.Executor or Dask Client, optional
        Runs the work in place of this machine's cores.
    checkpoint : path, optional
        A file that keeps the finished points. The same call resumes from it.
    output : path, optional
        A file for `save`, which is checked before the work starts.
    progress : bool or function of (done, total), optional
        Whether to show a bar. By default long work has one, on a terminal or in a notebook.

    Returns
    -------
    xarray.Dataset
        `reflectance`, `transmittance`, `error_estimate` and `status`. A point with no solution is NaN, and its
        status says why. If a geometry is lossy there is also `absorptance`. At a Floquet phase alone,
        `total_transmission` takes the place of these powers.

        `amplitude` and `efficiency` have the further dimensions `side` and `order`; `outgoing_branch` on a lattice of
        several branches; `outgoing_duct` if there are several; and `repeat` if some waves share all these. Order 0 is
        the specular one, and in a duct or a guide `order` is the index of the mode. An order that does not propagate
        has the amplitude NaN and the efficiency 0.

        For a `Plane`, `cross_section` takes the place of R and T, or under a force `radiated_power`; and `field` has
        the further dimension `probe`. The angles of one frequency share a solve.

    Raises
    ------
    TooLargeError
        If the results would not fit in memory.
    LatsimError
        For bad input, a checkpoint that is in use or is of another sweep, or an executor that stops. If `output`
        cannot be written after the work, the error has the result as its `dataset`.

    Warns
    -----
    AccuracyWarning
        Once if points are inaccurate, naming the worst, and once if points failed, naming the first.
    RuntimeWarning
        If the sweep is waiting for a Dask cluster that has no workers or does not answer.

    Examples
    --------
    >>> from latsim import CrackArray
    >>> spectrum = sweep(CrackArray(spacing=5, stagger=2, length=5), omega=[0.5, 2.7], beta_deg=0)
    >>> spectrum.status.values.tolist()
    ['ok', 'outside-band']
    >>> orders = sweep(CrackArray(spacing=5, stagger=2, length=5), omega=[0.5, 1.3], beta_deg=0, amplitudes=True)
    >>> orders.amplitude.sel(side="reflected").notnull().sum("order").values.tolist()
    [1, 3]
    """
    grid = Grid.of(
        geometry,
        as_method(method),
        omega,
        damping,
        theta_deg=theta_deg,
        beta_deg=beta_deg,
        branch=branch,
        duct_mode=duct_mode,
        floquet_phase=floquet_phase,
        guided_mode=guided_mode,
        side=side,
        duct=duct,
        force_site=force_site,
        force_direction=force_direction,
        probes=probes,
        amplitudes=amplitudes,
    )
    workers = None if workers is None else core_count(workers)
    output = None if output is None else check_output(output, SUFFIXES)
    checkpoint = None if checkpoint is None else check_output(checkpoint)
    if output and checkpoint and output.resolve() == checkpoint.resolve():
        raise LatsimError(f"output and checkpoint are both {str(output)!r}. Give them different files.")

    found = Collection(grid)
    failures: dict[int, str] = {}  # by the first point of the task
    with one_blas_thread, ExitStack() as stack:
        report = stack.enter_context(reporting(progress, "Sweeping"))
        kept = stack.enter_context(open_checkpoint(checkpoint, grid, found)) if checkpoint else None
        missing = found.results["status"] == Status.FAILED
        tasks = [points for points in grid.tasks() if missing[points.start : points.stop].any()]
        done = len(grid) - sum(map(len, tasks))
        report(done, len(grid))
        runner = stack.enter_context(runner_for(grid, len(tasks), workers, executor))
        for points, outcome in stack.enter_context(closing(run_all(grid, tasks, runner))):
            found.add(points, outcome)
            if outcome.failure:
                failures[points.start] = outcome.failure
            if kept:
                kept.add(points, outcome)
            done += len(points)
            report(done, len(grid))

    dataset = to_dataset(grid, found)
    try:
        if output:
            save(dataset, output)
    except LatsimError as error:
        vars(error)["dataset"] = dataset  # the work is not lost with the file
        raise
    _warn(grid, found.results, failures)
    return dataset


def _warn(grid: Grid, results: Array, failures: dict[int, str]) -> None:
    inaccurate = np.flatnonzero(results["status"] == Status.INACCURATE)
    if inaccurate.size:
        worst = int(inaccurate[results["error_estimate"][inaccurate].argmax()])
        error = float(results["error_estimate"][worst])
        warn_the_user(
            f"{inaccurate.size} of {len(grid)} points may be off by more than {grid.method.tolerance:g}; their status "
            f'is "inaccurate". The worst, by {error:.1e}, is at {grid.describe(worst)}. '
            f"{grid.advice(worst, error)}"
        )
    broken = np.flatnonzero(results["status"] == Status.FAILED)
    if broken.size:
        warn_the_user(
            f'{broken.size} of {len(grid)} points are NaN with the status "failed". The first is at '
            f"{grid.describe(int(broken[0]))}: {failures[min(failures)].rstrip('.')}."
        )
