"""`load`: a file as the Dataset that was saved."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from latsim._files import PathLike, as_path
from latsim.errors import LatsimError
from latsim.files import early_text, matlab, netcdf, text
from latsim.files.attributes import with_geometry_restored
from latsim.files.layout import LAYOUT
from latsim.files.writing import SUFFIXES

if TYPE_CHECKING:
    from xarray import Dataset

_FIRST_WITH_LAYOUT = 3
"""The format version."""


def _read(path: Path) -> "Dataset":
    suffix = path.suffix.lower()
    if not os.path.isfile(path):  # noqa: PTH113 (before Python 3.14, Path.is_file raises for a name that is too long)
        raise LatsimError("there is no such file. Check its name.")
    if suffix not in SUFFIXES:
        raise LatsimError(f"its name does not end in {' or '.join(SUFFIXES)}, as those that latsim saves do.")
    if suffix == ".nc":
        return netcdf.read(path)
    if suffix == ".mat":
        return matlab.read(path)
    cells = text.read_cells(path)
    is_early = LAYOUT not in cells and text.numbers(cells["format_version"]).max() < _FIRST_WITH_LAYOUT
    return early_text.from_cells(cells) if is_early else text.from_cells(cells)


def load(path: PathLike) -> "Dataset":
    """Read a file that `save` or `--output` wrote, in this release or an earlier one.

    Parameters
    ----------
    path : str or path
        Ends in `.nc`, `.csv` or `.mat`.

    Returns
    -------
    xarray.Dataset
        With the dimensions, coordinates, attributes and values that were saved, to the last bit. It is in memory, and
        the file is closed.

    Raises
    ------
    LatsimError
        If the file is missing, damaged or edited, is not from latsim, or is from a later release.

    Examples
    --------
    >>> import pathlib, tempfile, latsim
    >>> result = latsim.sweep(latsim.CrackArray(spacing=5, length=5), omega=[0.5, 0.6], beta_deg=0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "spectrum.csv")
    ...     latsim.save(result, path)
    ...     load(path).identical(result)
    True
    """
    file = as_path(path)
    try:
        return with_geometry_restored(_read(file))
    except LatsimError as error:
        raise LatsimError(f"Cannot load {str(path)!r}: {error}") from None
    except PermissionError as error:
        raise LatsimError(f"Cannot load {str(path)!r}: {error.strerror}. Ask for the right to read it.") from error
    except MemoryError:
        raise
    except Exception as error:  # the readers of HDF5, zlib and JSON each fail in their own ways
        raise LatsimError(
            f"Cannot load {str(path)!r}: it is damaged, cut short or edited ({error!s:.100}). Use the file as latsim "
            "wrote it, or save the result again."
        ) from error
