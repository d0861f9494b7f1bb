"""`save`, which takes any result."""

import inspect
from typing import Any

from xarray import DataArray, Dataset

from latsim._files import PathLike, check_output
from latsim.errors import LatsimError
from latsim.files import writing
from latsim.views.kinds import converter_of


def as_dataset(result: object, **options: Any) -> Dataset:
    """The Dataset that a file holds for a result."""
    if isinstance(result, DataArray):
        result = result.to_dataset(name=result.name or "values")
    convert = (lambda dataset: dataset) if isinstance(result, Dataset) else converter_of(result)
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
    for name in given:
        if name not in inspect.signature(convert).parameters:
            raise LatsimError(f"{name}= has no meaning in saving a {type(result).__name__}. Leave it out.")
    return convert(result, **given)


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
