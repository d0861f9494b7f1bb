"""`save`, and the table of the results that it takes."""

import inspect
from collections.abc import Callable
from typing import Any

from xarray import DataArray, Dataset

from latsim._files import PathLike, check_output
from latsim.errors import LatsimError
from latsim.files import writing
from latsim.files.attributes import stamped
from latsim.files.layout import KIND
from latsim.model.geometry import Geometry
from latsim.model.lattice import Lattice
from latsim.results.plane_solution import PlaneSolution
from latsim.results.solution import Solution
from latsim.studies.checking.result import Check
from latsim.studies.comparison import Comparison
from latsim.studies.designs import Design
from latsim.studies.heat.conductance import Conductance
from latsim.studies.motion.plane import PlaneSimulation
from latsim.studies.motion.simulation import Simulation
from latsim.studies.resonances.found import Dips, Resonances
from latsim.studies.scattering import ScatteringMatrix
from latsim.views import diagrams, studies
from latsim.views.checks import check_dataset
from latsim.views.solutions import plane_solution_dataset, solution_dataset

CONVERTERS: dict[type, Callable[..., Dataset]] = {
    Dataset: lambda dataset: dataset,
    DataArray: lambda values: values.to_dataset(name=values.name or "values"),
    Solution: solution_dataset,
    PlaneSolution: plane_solution_dataset,
    PlaneSimulation: studies.plane_simulation_dataset,
    Check: check_dataset,
    Comparison: studies.comparison_dataset,
    ScatteringMatrix: studies.scattering_dataset,
    Dips: studies.dips_dataset,
    Resonances: studies.resonances_dataset,
    Conductance: studies.conductance_dataset,
    Design: studies.design_dataset,
    Simulation: studies.simulation_dataset,
    Geometry: diagrams.geometry_dataset,
    Lattice: diagrams.bands_dataset,
}
"""For each type of result, the function that makes its Dataset, with the attributes of `datasets.attributes`."""


def as_dataset(result: object, **options: Any) -> Dataset:
    """The Dataset that a file holds for a result."""
    convert = next((convert for kind, convert in CONVERTERS.items() if isinstance(result, kind)), None)
    if isinstance(result, list) and getattr(result, "geometry", None) is None:
        raise LatsimError(
            "save() cannot tell what this list is the result of. Of lists it takes those of find_dips and "
            "find_resonances, which know their inputs, as a copy or a slice does not. To save some of their items, "
            "change the list in place: dips[:] = dips[:3]."
        )
    if convert is None:
        raise LatsimError(
            f"save() takes a Dataset from latsim.sweep, a Solution or the result of a study, got {result!r:.80}. "
            "Give it the result as latsim returned it, and then the path."
        )
    given = {name: value for name, value in options.items() if value is not None}
    if unknown := [name for name in given if name not in list(inspect.signature(convert).parameters)[1:]]:
        raise LatsimError(f"{unknown[0]}= has no meaning in saving a {type(result).__name__}. Leave it out.")
    dataset = convert(result, **given)
    return stamped(dataset) if dataset is not result and KIND in dataset.attrs else dataset


def save(
    dataset: object = None,
    path: PathLike | None = None,
    *,
    x: tuple[int, int] | None = None,
    y: tuple[int, int] | None = None,
    result: object = None,
) -> None:
    """Write a result to a file, whole or not at all, with its inputs and conventions. `load` reads it back.

    A Dataset may have been selected from, joined, averaged or otherwise derived. Each point is written with those of
    its labels that are still true.

    Parameters
    ----------
    dataset : xarray.Dataset or DataArray, Solution, or the result of a study
        A geometry gives its masses and springs, and a lattice its bands.
    path : str or path
        Ends in `.nc` for netCDF, `.csv` for a table at full precision, or `.mat` for MATLAB and Octave.
    x, y : (int, int), optional
        The first and last column and row of a field. By default, those around the defects.
    result : optional
        Another name for the first argument.

    Raises
    ------
    LatsimError
        If the file cannot be written.
    TooLargeError
        If the window has more than 8 million sites.

    Warns
    -----
    UserWarning
        If a label may be that of other numbers, as after a join with `compat="override"`.

    Examples
    --------
    >>> import pathlib, tempfile, latsim
    >>> solution = latsim.solve(latsim.CrackArray(spacing=5, length=4), latsim.PlaneWave(1.3, beta_deg=20))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "solution.mat")
    ...     save(solution, path, x=(-10, 5), y=(0, 4))
    ...     latsim.load(path)["field"].shape
    (5, 16)
    """
    if result is not None and dataset is not None:
        raise LatsimError("save() was given both result and dataset, which are two names for one thing. Keep one.")
    path = check_output(path, writing.SUFFIXES)
    writing.save(as_dataset(dataset if result is None else result, x=x, y=y), path)
