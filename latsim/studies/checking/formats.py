"""What a file holds. The format is told by the first bytes, since Octave's ".mat" is text by default."""

import gzip
import io
import os
import re
import zipfile
from functools import partial
from pathlib import Path

from latsim.errors import LatsimError
from latsim.results.formats.layout import LAYOUT
from latsim.results.loading import load
from latsim.studies.checking.numerals import is_number
from latsim.studies.checking.table import MOST_BYTES, check_bytes, reading
from latsim.studies.checking.text import Cells, decoded, sheet_cells, text_cells
from latsim.studies.checking.workspaces import (
    NO_PICKLE,
    OCTAVE_VARIABLE,
    Workspace,
    in_hdf5,
    in_matlab,
    in_npz,
    in_octave_text,
    numpy_variable,
)

_GZIP, _ZIP, _NUMPY, _HDF5, _OLD_EXCEL = b"\x1f\x8b", b"PK\x03\x04", b"\x93NUMPY", b"\x89HDF", b"\xd0\xcf\x11\xe0"
_OLD_NETCDF = b"CDF\x01", b"CDF\x02"
_PICKLE = re.compile(rb"\x80[\x02-\x05]")
_MATLAB = re.compile(rb"MATLAB \d\.\d MAT-file")


def _content(path: Path) -> bytes:
    if path.is_file():
        check_bytes(path.stat().st_size)
    with path.open("rb") as file:
        content = file.read(MOST_BYTES + 1)
    if content.startswith(_GZIP):
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MOST_BYTES + 1)
    check_bytes(len(content))
    return content


def _workbook(content: bytes) -> Cells:
    from python_calamine import CalamineWorkbook

    book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)), {}
    for name in book.sheet_names:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        cells = [[str(cell).strip().removesuffix(".0") for cell in row] for row in rows]
        if any(sum(map(is_number, row)) >= 3 for row in cells):
            sheets[name] = cells
    if len(sheets) > 1:
        raise LatsimError(f"Several sheets hold tables: {', '.join(sheets):.200}. Save the one to check by itself.")
    return sheet_cells(next(iter(sheets.values()), []))


def _parsed(path: Path) -> object:
    content = _content(path)
    if _MATLAB.match(content):
        if content.startswith(b"MATLAB 7.3"):
            return Workspace(in_hdf5(content))
        from scipy.io.matlab import varmats_from_mat

        is_own = any(name == LAYOUT for name, _ in varmats_from_mat(io.BytesIO(content)))
        return load(path) if is_own else Workspace(list(in_matlab(content)))
    if content.startswith(_OLD_NETCDF) or (content.startswith(_HDF5) and b"DIMENSION_SCALE" in content):
        import xarray

        engine = "h5netcdf" if content.startswith(_HDF5) else "scipy"
        is_own = LAYOUT.encode() in content
        return load(path) if is_own else xarray.open_dataset(io.BytesIO(content), engine=engine, decode_times=False)
    if content.startswith(_HDF5):
        return Workspace(in_hdf5(content))
    if content.startswith(_NUMPY):
        return numpy_variable("u", partial(io.BytesIO, content)).load()
    if content.startswith(_ZIP):
        archive = zipfile.ZipFile(io.BytesIO(content))
        if all(name.endswith(".npy") for name in archive.namelist()):
            return Workspace(in_npz(archive))
        check_bytes(sum(member.file_size for member in archive.infolist()))
    if content.startswith((_ZIP, _OLD_EXCEL)):
        return _workbook(content)
    if _PICKLE.match(content):
        raise LatsimError(NO_PICKLE)
    text = decoded(content)
    if OCTAVE_VARIABLE.search(text):
        return Workspace(list(in_octave_text(text)))
    return load(path) if LAYOUT in text else text_cells(text)


def read_file(path: str | os.PathLike[str]) -> object:
    """An array, a Dataset, a `Workspace` or `Cells`."""
    with reading():
        return _parsed(Path(os.path.expanduser(path)))  # noqa: PTH111
