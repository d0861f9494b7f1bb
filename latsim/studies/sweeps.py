"""`sweep`: R and T over frequency, angle and geometry."""

import warnings
from collections.abc import Iterable
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from latsim._cores import core_count, one_blas_thread
from latsim._files import PathLike, check_output
from latsim._progress import Progress, reporting
from latsim._types import Array
from latsim.errors import AccuracyWarning, LatsimError, Status
from latsim.methods import Method, as_method
from latsim.model.geometry import Geometry
from latsim.studies.checkpoint import open_checkpoint
from latsim.studies.execution import run_all, runner_for
from latsim.studies.grid import Grid, angle_axes
from latsim.studies.results import SUFFIXES, save, to_dataset
from latsim.studies.tasks import failed

if TYPE_CHECKING:
    from xarray import Dataset


def sweep(
    geometry: Geometry | Iterable[Geometry],
    *,
    omega: ArrayLike,
    theta_deg: ArrayLike | None = None,
    beta_deg: ArrayLike | None = None,
    duct_mode: ArrayLike | None = None,
    floquet_phase: ArrayLike | None = None,
    method: str | Method = "auto",
    workers: int | None = None,
    executor: object = None,
    checkpoint: PathLike | None = None,
    output: PathLike | None = None,
    progress: Progress = None,
) -> "Dataset":
    """Solve at every combination of the arguments. Each array is a dimension, and so is a list of geometries.

    Give one angle for plane waves, or `duct_mode` (and `floquet_phase`) for waves from between semi-infinite
    cracks. The Dataset has `reflectance`, `transmittance`, `error_estimate` and `status`. A point with no
    solution is NaN, and its status says why.

    The sweep uses `workers` cores, by default all, or else `executor`: a `concurrent.futures` executor or a
    Dask client. With `checkpoint`, finished points go to that file and the same call resumes from it.
    `output` is a file for `save`, checked before the work starts; if the write still fails, the error has
    the result as its `dataset`.

    >>> from latsim import CrackArray
    >>> spectrum = sweep(CrackArray(spacing=5, stagger=2, length=5), omega=[0.5, 2.7], beta_deg=0)
    >>> spectrum.status.values.tolist()
    ['ok', 'outside-band']
    """
    grid = Grid.of(geometry, omega, angle_axes(theta_deg, beta_deg, duct_mode, floquet_phase), as_method(method))
    workers = None if workers is None else core_count(workers)
    output = None if output is None else check_output(output, SUFFIXES)
    checkpoint = None if checkpoint is None else check_output(checkpoint)
    if output and checkpoint and output.resolve() == checkpoint.resolve():
        raise LatsimError(f"output and checkpoint are both {str(output)!r}. Give them different files.")

    results, failure = failed(len(grid)), None
    with one_blas_thread, ExitStack() as stack:
        report = stack.enter_context(reporting(progress, "Sweeping"))
        kept = stack.enter_context(open_checkpoint(checkpoint, grid, results)) if checkpoint else None
        missing = results["status"] == Status.FAILED
        tasks = [points for points in grid.tasks() if missing[points.start : points.stop].any()]
        done = len(grid) - sum(map(len, tasks))
        report(done, len(grid))
        runner = stack.enter_context(runner_for(grid, len(tasks), workers, executor))
        for points, outcome in stack.enter_context(closing(run_all(grid, tasks, runner))):
            results[points.start : points.stop], failure = outcome.results, failure or outcome.failure
            if kept:
                kept.add(points, outcome.results)
            done += len(points)
            report(done, len(grid))

    dataset = to_dataset(grid, results)
    try:
        if output:
            save(dataset, output)
    except LatsimError as error:
        vars(error)["dataset"] = dataset  # the work is not lost with the file
        raise
    _warn(grid, results, failure or "the solver broke down")
    return dataset


def _warn(grid: Grid, results: Array, failure: str) -> None:
    inaccurate, broken = (results["status"] == status for status in (Status.INACCURATE, Status.FAILED))
    if inaccurate.any():
        worst = int(np.nanargmax(results["error_estimate"]))
        warnings.warn(
            f"{inaccurate.sum()} of {len(grid)} points may be off by more than {grid.method.tolerance:g}, the worst "
            f'by {results["error_estimate"][worst]:.1e}; their status is "inaccurate". '
            f"{grid.parts(range(worst, worst + 1))[0].method.advice}",
            AccuracyWarning,
            stacklevel=3,
        )
    if broken.any():
        warnings.warn(
            f'{broken.sum()} of {len(grid)} points are NaN with the status "failed": {failure}.',
            AccuracyWarning,
            stacklevel=3,
        )
