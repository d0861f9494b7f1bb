"""netCDF 4. It has no complex numbers, so `u` is stored as `u_real` and `u_imag`.

The layout is in a group of its own, which leaves the root as xarray itself would write it.
"""

import io
import sys
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from latsim._types import Array
from latsim.errors import LatsimError
from latsim.files.layout import (
    CONVENTIONS,
    LAYOUT,
    Contents,
    for_display,
    holds_long_text,
    joined,
    part_names,
    parts,
    put_together,
    read_layout,
)
from latsim.files.versions import check_version
from latsim.results.labels import INPUTS_CHECKSUM

if TYPE_CHECKING:
    from xarray import Dataset

_PART_OF = "complex_variable"
"""The attribute by which a real or an imaginary part names its whole."""
_MOST_CHARACTERS = 60_000
"""HDF5 keeps an attribute of that type in a header of 64 KiB."""
_MOST_PADDED = 10
"""Times the memory that the text itself takes."""


def _real_dataset(contents: Contents) -> "Dataset":
    from xarray import Dataset

    names = part_names(contents.entries)
    variables = {}
    coordinates = []
    for entry in contents.entries:
        attrs = for_display(entry.attrs) | ({_PART_OF: entry.name} if entry.is_complex else {})
        for name, values in zip(names[entry.name], parts(contents.values[entry.name]), strict=True):
            variables[name] = entry.dims, values.astype(str) if entry.is_text and not values.size else values, attrs
        if entry.is_coordinate and " " not in entry.name:  # netCDF lists coordinates with spaces between them
            coordinates += names[entry.name]
    return Dataset(variables, attrs=for_display(contents.attrs)).set_coords(coordinates)


def _as_characters(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """The attributes that fit netCDF's older type of text, which is the only one that Octave reads."""
    texts = {name: value for name, value in attrs.items() if isinstance(value, str) and value.isascii()}
    return {name: np.bytes_(text) for name, text in texts.items() if 0 < len(text) <= _MOST_CHARACTERS}


def _is_worth_compressing(name: str, values: Array) -> bool:
    """netCDF compresses text only as an array of characters, in which each is padded to the length of the longest."""
    if not holds_long_text(values):
        return name == "status" and values.dtype == object
    lengths = [len(text) for text in values.flat]
    return max(lengths) * len(lengths) <= _MOST_PADDED * sum(lengths)


def write(contents: Contents, path: Path, repeated: Mapping[str, Any]) -> None:
    """`repeated` holds further attributes for other readers, which only repeat coordinates.

    The file is made in memory, since HDF5 does not survive a disk that fills under it.
    """
    import h5netcdf

    dataset = _real_dataset(contents).assign_attrs(repeated)
    as_characters = (name for name, values in contents.values.items() if _is_worth_compressing(name, values))
    encoding: dict[str, Any] = {name: {"dtype": "S1", "zlib": True} for name in as_characters}
    if "checksum" in dataset and dataset["checksum"].ndim:
        encoding["checksum"] = {"zlib": True}
    buffer = io.BytesIO()
    dask = sys.modules.get("dask")
    try:
        with dask.config.set(scheduler="synchronous") if dask else nullcontext():  # or xarray asks a cluster for a lock
            dataset.to_netcdf(buffer, engine="h5netcdf", encoding=encoding)
    except (ValueError, TypeError, AttributeError) as error:
        raise LatsimError(f"netCDF cannot hold this Dataset: {error}. Change that, or use .mat or .csv.") from error
    with h5netcdf.File(buffer, "a") as file:
        file.attrs.update(_as_characters(dataset.attrs))
        file.create_group(LAYOUT).attrs.update(_as_characters(CONVENTIONS) | {"layout": contents.layout()})
    path.write_bytes(buffer.getvalue())


def _without_layout(dataset: "Dataset") -> "Dataset":
    """A file of format 1 or 2, or one that xarray has written again."""
    if "latsim_version" not in dataset.attrs and not {"method_options", INPUTS_CHECKSUM} & set(dataset.variables):
        raise LatsimError("latsim did not write it, for it states no latsim_version. Open it with xarray.")
    for name in {variable.attrs.get(_PART_OF) for variable in dataset.variables.values()} - {None}:
        real, imag = f"{name}_real", f"{name}_imag"
        if real in dataset.variables and imag in dataset.variables:
            whole = dataset.variables[real].copy(data=joined([dataset[real].values, dataset[imag].values]))
            del whole.attrs[_PART_OF]
            dataset = dataset.assign_coords({name: whole}) if real in dataset.coords else dataset.assign({name: whole})
            dataset = dataset.drop_vars([real, imag])
    return dataset


def read(path: Path) -> "Dataset":
    import h5netcdf
    import xarray

    data = path.read_bytes()
    if not data.startswith(b"\x89HDF"):
        raise LatsimError("it is not a netCDF 4 file, as those of latsim are. Check its name and where it came from.")
    with h5netcdf.File(io.BytesIO(data), "r") as file:
        check_version(file.attrs.get("format_version", 0))
        text = file.groups[LAYOUT].attrs["layout"] if LAYOUT in file.groups else None
    if text is None:
        return _without_layout(xarray.load_dataset(io.BytesIO(data), engine="h5netcdf"))
    layout, entries = read_layout(text)
    # A user's attribute, such as units="days since 2000", must not change the numbers that were saved.
    is_date = {name: np.dtype(entry.dtype).kind == "M" for entry in entries for name in part_names([entry])[entry.name]}
    dataset = xarray.load_dataset(io.BytesIO(data), engine="h5netcdf", mask_and_scale=False, decode_times=is_date)
    stored = {name: joined([dataset[part].values for part in names]) for name, names in part_names(entries).items()}
    return put_together(layout, entries, stored)
