"""What a file holds. The format is told by the first bytes, since Octave's ".mat" is text by default."""

import csv
import gzip
import io
import os
import re
import zipfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import BinaryIO

from latsim._files import as_path
from latsim._memory import require_memory
from latsim.errors import LatsimError
from latsim.files.layout import LAYOUT
from latsim.files.loading import load
from latsim.files.tables import workspaces
from latsim.files.tables.table import MOST_BYTES, check_bytes, reading
from latsim.files.tables.text import Lines, decoded, is_number
from latsim.files.tables.workspaces import NO_PICKLE, Workspace

_GZIP = b"\x1f\x8b"
_ZIP = b"PK\x03\x04"
_NUMPY = b"\x93NUMPY"
_HDF5 = b"\x89HDF"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_OLD_NETCDF = b"CDF\x01", b"CDF\x02"
_PICKLE = re.compile(rb"\x80[\x02-\x05]")
_MATLAB = re.compile(rb"MATLAB \d\.\d MAT-file")
_MATLAB_7_3 = b"MATLAB 7.3 MAT-file"


def _whole(file: BinaryIO | gzip.GzipFile) -> bytes:
    content = file.read(MOST_BYTES + 1)
    check_bytes(len(content))
    return content


def _start(file: BinaryIO) -> bytes:
    start = file.read(20)
    file.seek(0)
    return start


def _workbook(file: BinaryIO) -> Lines:
    """The one sheet that holds a table, as a spreadsheet would export it."""
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(file)
    sheets = {}
    for name in book.sheet_names:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        cells = [[" ".join(str(cell).split()).removesuffix(".0") for cell in row] for row in rows]
        if any(sum(map(is_number, row)) >= 3 for row in cells):
            sheets[name] = cells
    if len(sheets) > 1:
        raise LatsimError(f"Several sheets hold tables: {', '.join(sheets):.200}. Save the one to check by itself.")
    text = io.StringIO()
    csv.writer(text, delimiter=";", lineterminator="\n").writerows(next(iter(sheets.values()), []))
    return Lines(text.getvalue(), unit="row")


def _hdf5(path: Path, file: BinaryIO, by_matlab: bool, stack: ExitStack) -> object:
    import h5py

    root = stack.enter_context(h5py.File(file))
    if by_matlab or not any(getattr(item, "is_scale", False) for item in root.values()):
        return Workspace(workspaces.in_hdf5(root, by_matlab))
    return load(path) if LAYOUT in root else _netcdf(file, "h5netcdf", stack)


def _netcdf(file: BinaryIO, engine: str, stack: ExitStack) -> object:
    import xarray

    file.seek(0)
    return stack.enter_context(xarray.open_dataset(file, engine=engine, decode_times=False))


def _parsed(path: Path, stack: ExitStack) -> object:
    file: BinaryIO = stack.enter_context(path.open("rb"))
    if not file.seekable():  # a pipe
        file = io.BytesIO(_whole(file))
    if _start(file).startswith(_GZIP):
        file = io.BytesIO(_whole(gzip.GzipFile(fileobj=file)))
    start = _start(file)
    if start.startswith((_HDF5, _MATLAB_7_3)):
        return _hdf5(path, file, start.startswith(_MATLAB_7_3), stack)
    if start.startswith(_OLD_NETCDF):
        return _netcdf(file, "scipy", stack)
    if _MATLAB.match(start):
        from scipy.io.matlab import varmats_from_mat

        require_memory(2 * file.seek(0, os.SEEK_END), "Reading it", "Save only x, y and u, or use -v7.3.")
        variables = varmats_from_mat(file)
        names = {name.lower() for name, _ in variables}  # beside a result of latsim, a u is the user's own
        return load(path) if LAYOUT in names and "u" not in names else Workspace(workspaces.in_matlab(variables))
    if start.startswith(_ZIP):
        archive = zipfile.ZipFile(file)
        if all(name.endswith(".npy") for name in archive.namelist()):
            members = ((each.filename.removesuffix(".npy"), partial(archive.open, each)) for each in archive.filelist)
            return Workspace(workspaces.numpy_variable(name, opened) for name, opened in members)
        check_bytes(sum(member.file_size for member in archive.infolist()))
        file.seek(0)
    if start.startswith((_ZIP, _OLD_EXCEL)):
        return _workbook(file)
    if _PICKLE.match(start):
        raise LatsimError(NO_PICKLE)
    check_bytes(file.seek(0, os.SEEK_END))
    file.seek(0)
    if start.startswith(_NUMPY):
        return workspaces.numpy_variable("u", partial(io.BytesIO, file.read())).values
    text = decoded(_whole(file))
    if workspaces.OCTAVE_VARIABLE.search(text):
        return Workspace(workspaces.in_octave_text(text))
    return load(path) if LAYOUT in text else Lines(text)


def read_file(path: str | os.PathLike[str], stack: ExitStack) -> object:
    """An array, a Dataset, a `Workspace` or `Lines`. What is read later needs the file, which the `stack` closes."""
    with reading():
        return _parsed(as_path(path), stack)
