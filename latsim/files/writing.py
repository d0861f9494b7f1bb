"""A Dataset as a file, with labels that are true of every point."""

import warnings
from typing import TYPE_CHECKING

from latsim._files import PathLike, atomically, check_output
from latsim.errors import LatsimError
from latsim.files import matlab, netcdf, text
from latsim.files.attributes import with_geometry_once, with_true_labels
from latsim.files.layout import KIND, taken_apart
from latsim.results.confirming import UNCONFIRMED

if TYPE_CHECKING:
    from xarray import Dataset

SUFFIXES = (".csv", ".nc", ".mat")


def _warn_of_doubts(given: "Dataset", saved: "Dataset") -> None:
    new = {*saved.variables, *saved.attrs} - {*given.variables, *given.attrs}
    if doubted := sorted(name.removeprefix(UNCONFIRMED) for name in map(str, new) if name.startswith(UNCONFIRMED)):
        warnings.warn(
            f"The numbers of this Dataset are not all known to be those of its {', '.join(doubted)}. The file has "
            f"{UNCONFIRMED} before each such name. To keep the labels of every part in a join, use "
            'xarray.concat(..., coords="different", compat="equals").',
            stacklevel=4,
        )


def save(given: "Dataset", path: PathLike) -> None:
    """Write a Dataset in the format that its suffix names, whole or not at all. `latsim.save` takes any result."""
    path = check_output(path, SUFFIXES)
    if KIND not in given.attrs and not any(variable.size for variable in given.data_vars.values()):
        raise LatsimError("This Dataset has no points, so there is nothing to save. Check the selection.")
    dataset = with_geometry_once(with_true_labels(given))
    repeated = {}
    _warn_of_doubts(given, dataset)
    if "latsim_version" in given.attrs:  # a selection has fixed more inputs; bare of attributes, it needs them all
        added = (name for name in list(dataset.attrs) if name not in given.attrs and name != "format_version")
        repeated = {name: dataset.attrs.pop(name) for name in added if not name.startswith(UNCONFIRMED)}
    contents = taken_apart(dataset)
    suffix = path.suffix.lower()
    with atomically(path) as temporary:
        if suffix == ".csv":
            text.write(contents, temporary, dataset)
        elif suffix == ".mat":
            matlab.write(contents, temporary)
        else:
            netcdf.write(contents, temporary, repeated)
