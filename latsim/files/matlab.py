"""MATLAB's format 5, which Octave and SciPy read too. Complex numbers stay complex, and text is in cell arrays."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from latsim._types import Array
from latsim.errors import LatsimError, TooLargeError
from latsim.files.layout import CONVENTIONS, LAYOUT, Contents, for_display, put_together, read_layout, unused
from latsim.files.versions import check_version

if TYPE_CHECKING:
    from xarray import Dataset

_OWN_NAMES = ("attributes", "dimensions", "conventions", "format_version", LAYOUT)
_LONGEST_NAME = 55
"""MATLAB allows 63 characters. The rest is room to tell names apart."""
_MOST_BYTES = 2**31
"""Of one variable, in this format."""
_MOST_CELLS = 100_000
"""Each cell takes some tens of microseconds to write, so more text than this is stored as labels and an index."""


def _identifiers(names: Iterable[str], reserved: Iterable[str] = ()) -> dict[str, str]:
    """For each name, one that MATLAB accepts."""
    identifiers: dict[str, str] = {}
    for name in names:
        plain = re.sub(r"[^A-Za-z0-9]", "_", name)[:_LONGEST_NAME]
        identifiers[name] = unused(plain if plain[:1].isalpha() else f"x{plain}", [*reserved, *identifiers.values()])
    return identifiers


def _for_matlab(name: str, values: Array) -> Any:
    if values.nbytes >= _MOST_BYTES:
        raise TooLargeError(f"{name} takes {values.nbytes:,} bytes, and a .mat file holds 2 GB a variable. Use .nc.")
    if values.dtype.kind in "mM":
        return values.astype(np.int64)
    if values.dtype.kind in "iu" and (np.abs(values.astype(float)) < 2**53).all():
        return values.astype(float)  # MATLAB would round every product with an integer
    if values.dtype != object:
        return values
    if values.size > _MOST_CELLS:
        labels, index = np.unique(values, return_inverse=True)
        return {"labels": labels, "index": index.reshape(values.shape) + 1.0}
    return values if values.ndim else values.item()


def _from_matlab(stored: Array) -> Array:
    if stored.dtype.names:
        fields = stored[0, 0]
        return np.asarray(_from_matlab(fields["labels"])[fields["index"].astype(np.int64) - 1])
    if stored.dtype.kind == "U":
        return np.array("".join(stored.tolist()), object)
    if stored.dtype == object:
        return np.array(["".join(cell.tolist()) for cell in stored.ravel()], object)
    return stored


def write(contents: Contents, path: Path) -> None:
    from scipy.io import savemat

    names = _identifiers(contents.values, _OWN_NAMES)
    variables = {names[name]: _for_matlab(name, values) for name, values in contents.values.items()}
    attrs = for_display(contents.attrs)
    variables["attributes"] = {
        identifier: float(attrs[name]) if isinstance(attrs[name], int) else attrs[name]
        for name, identifier in _identifiers(attrs).items()
    }
    variables["dimensions"] = {names[entry.name]: np.array(entry.dims, object) for entry in contents.entries}
    variables |= {"conventions": CONVENTIONS, "format_version": float(contents.version), LAYOUT: contents.layout()}
    with path.open("wb") as file:
        savemat(file, variables, long_field_names=True, do_compression=True, oned_as="column")


def read(path: Path) -> "Dataset":
    from scipy.io import loadmat

    with path.open("rb") as file:
        header = file.read(20)
        if not header.startswith(b"MATLAB 5.0"):
            raise LatsimError(
                "it is not in MATLAB's format 5, as the .mat files of latsim are. If MATLAB or Octave saved it again, "
                "give save the option -v7."
            )
        file.seek(0)
        variables = loadmat(file, spmatrix=False)
    if LAYOUT not in variables:
        raise LatsimError(f"it has no {LAYOUT}, so latsim did not write it or it is cut short. Try scipy.io.loadmat.")
    check_version(variables["format_version"].item())
    layout, entries = read_layout(_from_matlab(variables[LAYOUT]).item())
    names = _identifiers((entry.name for entry in entries), _OWN_NAMES)
    return put_together(layout, entries, {name: _from_matlab(variables[names[name]]) for name in names})
