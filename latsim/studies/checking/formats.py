"""From a file to a table. The format is told by the first bytes, since Octave's ".mat" is text by default."""

import gzip
import io
import math
import os
import re
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from latsim._types import Array
from latsim.errors import LatsimError
from latsim.model.lattice import Lattice
from latsim.results.formats.layout import LAYOUT
from latsim.results.loading import load
from latsim.studies.checking.arrays import dataset_table, matrix_table, variables_table
from latsim.studies.checking.numerals import is_number, joined, number
from latsim.studies.checking.table import MOST_BYTES, Table, check_bytes, check_rows
from latsim.studies.checking.text import decoded, sheet_table, text_table

_GZIP, _ZIP, _NUMPY, _HDF5, _OLD_EXCEL = b"\x1f\x8b", b"PK\x03\x04", b"\x93NUMPY", b"\x89HDF", b"\xd0\xcf\x11\xe0"
_OLD_NETCDF = b"CDF\x01", b"CDF\x02"
_PICKLE = re.compile(rb"\x80[\x02-\x05]")
_MATLAB = re.compile(rb"MATLAB \d\.\d MAT-file")
_OCTAVE_VARIABLE = re.compile(r"^# name: (\w+)\n# type: ([\w ]+)\n", re.MULTILINE)
_NO_PICKLE = "It holds pickled Python objects, which could run code and are not loaded. Save plain arrays, or CSV."


def _content(path: Path) -> bytes:
    if path.is_file():
        check_bytes(path.stat().st_size)
    with path.open("rb") as file:
        content = file.read(MOST_BYTES + 1)
    if content.startswith(_GZIP):
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MOST_BYTES + 1)
    check_bytes(len(content))
    return content


def _numpy_array(content: bytes) -> Array:
    file, npy = io.BytesIO(content), np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise LatsimError(_NO_PICKLE)
    check_bytes(math.prod(shape) * dtype.itemsize)
    return np.asarray(np.load(io.BytesIO(content), allow_pickle=False))


def _matlab_variables(content: bytes) -> dict[str, Any]:
    """With the fields of each struct as variables of their own."""
    from scipy.io import loadmat, whosmat

    check_bytes(8 * sum(math.prod(shape) for _, shape, _ in whosmat(io.BytesIO(content))))
    loaded = loadmat(io.BytesIO(content), simplify_cells=True)
    variables = {name: value for name, value in loaded.items() if not name.startswith("__")}
    for struct in [value for value in variables.values() if isinstance(value, dict)]:
        variables = struct | variables
    return {name: value for name, value in variables.items() if np.isscalar(value) or _is_numeric(value)}


def _is_numeric(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "iufc"


def _hdf5_variables(content: bytes, by_matlab: bool) -> dict[str, Array]:
    """MATLAB's -v7.3 has its axes in reverse, and a complex number as a record."""
    import h5py

    with h5py.File(io.BytesIO(content)) as file:
        found: dict[str, Any] = {}
        file.visititems(lambda name, item: found.update({name: item}) if isinstance(item, h5py.Dataset) else None)
        found = {name: item for name, item in found.items() if not name.startswith("#")}  # MATLAB's own records
        check_bytes(sum(item.nbytes for item in found.values()))
        arrays = {name.rpartition("/")[2]: np.asarray(item[()]) for name, item in found.items()}
    for name, array in arrays.items():
        whole = array["real"] + 1j * array["imag"] if array.dtype.names == ("real", "imag") else array
        arrays[name] = whole.T if by_matlab else whole
    return arrays


def _octave_variables(text: str) -> dict[str, Array]:
    """From Octave's own text: comments name each variable, and its rows follow."""
    _, *pieces = _OCTAVE_VARIABLE.split(joined(text))
    variables = {}
    for name, kind, body in zip(pieces[::3], pieces[1::3], pieces[2::3], strict=True):
        if not kind.endswith(("matrix", "scalar", "range")):
            continue
        rows = [[number(cell) for cell in line.split()] for line in body.split("\n") if line.strip()[:1] not in "#"]
        if kind.endswith("range"):
            first, last, step = np.array(rows[0], float)
            check_rows(int((last - first) / step))
            variables[name] = np.arange(first, last + step / 2, step)
        elif "# ndims:" in body:  # the shape, and then an entry a line
            variables[name] = np.array(rows[1:]).reshape(np.array(rows[0], int), order="F")
        else:
            variables[name] = np.array(rows)
    return variables


def _workbook_table(content: bytes) -> Table:
    from python_calamine import CalamineWorkbook

    book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)), {}
    for name in book.sheet_names:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        cells = [[str(cell).strip().removesuffix(".0") for cell in row] for row in rows]
        if any(sum(map(is_number, row)) >= 3 for row in cells):
            sheets[name] = cells
    if len(sheets) > 1:
        raise LatsimError(f"Several sheets hold tables: {', '.join(sheets):.200}. Save the one to check by itself.")
    return sheet_table(next(iter(sheets.values()), []))


def _netcdf_table(content: bytes) -> Table:
    import xarray

    engine = "h5netcdf" if content.startswith(_HDF5) else "scipy"
    with xarray.open_dataset(io.BytesIO(content), engine=engine, decode_times=False) as dataset:
        return dataset_table(dataset)


def _is_latsims_own(content: bytes) -> bool:
    if content.startswith(b"MATLAB 5.0"):  # its names are compressed
        from scipy.io import whosmat

        return any(name == LAYOUT for name, _, _ in whosmat(io.BytesIO(content)))
    return LAYOUT.encode() in content


def _table(path: Path, lattice: Lattice) -> Table:
    content = _content(path)
    if _is_latsims_own(content):
        return dataset_table(load(path))
    if content.startswith(_OLD_NETCDF) or (content.startswith(_HDF5) and b"DIMENSION_SCALE" in content):
        return _netcdf_table(content)
    if content.startswith(_NUMPY):
        return matrix_table(_numpy_array(content))
    if content.startswith(_ZIP):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_bytes(sum(member.file_size for member in archive.infolist()))
            if not all(name.endswith(".npy") for name in archive.namelist()):
                return _workbook_table(content)
            arrays = {name.removesuffix(".npy"): _numpy_array(archive.read(name)) for name in archive.namelist()}
        return variables_table(arrays, lattice)
    if content.startswith(_OLD_EXCEL):
        return _workbook_table(content)
    if content.startswith((_HDF5, b"MATLAB 7.3 MAT-file")):
        return variables_table(_hdf5_variables(content, by_matlab=not content.startswith(_HDF5)), lattice)
    if _MATLAB.match(content):
        return variables_table(_matlab_variables(content), lattice)
    if _PICKLE.match(content):
        raise LatsimError(_NO_PICKLE)
    text = decoded(content)
    return variables_table(_octave_variables(text), lattice) if _OCTAVE_VARIABLE.search(text) else text_table(text)


def file_table(path: str | os.PathLike[str], lattice: Lattice) -> Table:
    try:
        return _table(Path(os.path.expanduser(path)), lattice)  # noqa: PTH111
    except (LatsimError, MemoryError, ImportError):
        raise
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise LatsimError(f"{error.strerror}. Give the path of a table that can be read.") from error
    except Exception as error:  # each library has errors of its own for a damaged file
        raise LatsimError(f"It is damaged or of an unknown kind ({error!s:.100}). Save it again, or as CSV.") from error
