"""The numeric arrays of a saved workspace. Only those that may be part of the table are loaded."""

import io
import itertools
import math
import re
import struct
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from latsim._types import Array
from latsim.errors import LatsimError
from latsim.files.tables.table import MOST_BYTES, check_bytes, number, reading
from latsim.files.tables.text import joined

NO_PICKLE = "It holds pickled Python objects, which could run code and are not loaded. Save plain arrays, or CSV."
OCTAVE_VARIABLE = re.compile(r"^# name: (.+)\n# type: (?:global )?(.+)\n", re.MULTILINE)
_OCTAVE_NUMBERS = re.compile(r"(?:float |u?int\d+ )?(?:complex )?(?:matrix|scalar)")
_MATLAB_NUMBERS = re.compile(r"double|single|u?int\d+")
_MATLAB_HEADER = 128
"""Bytes. A tag of 8 bytes follows: the type of a variable and its size."""
_COMPRESSED = 15
"""The type miCOMPRESSED, whose content is the variable with its own tag."""
_OPAQUE = 17
"""The class of objects such as strings and tables, on which `whosmat` fails."""
Shape = tuple[int, ...]
_Entry = tuple[str, str, str]
"""The name, the type and the rest of a variable in Octave's text."""


@dataclass(eq=False)
class Variable:
    path: tuple[str, ...]
    """The structs or groups that hold it, and then its own name."""
    shape: Shape
    load: Callable[[], Any]
    size: int = 0
    """The bytes that it takes once it is loaded."""

    def __post_init__(self) -> None:
        self.name = self.path[-1]
        self.home = self.path[:-1]
        self.title = ".".join(self.path)
        self.extent = tuple(length for length in self.shape if length != 1)

    @cached_property
    def values(self) -> Array:
        check_bytes(self.size)
        with reading():
            return np.asarray(self.load()).reshape(self.shape)


class Workspace(list[Variable]):
    """The variables of a file."""


def as_array(value: object) -> Array:
    try:
        if np.ma.is_masked(value):
            return np.asarray(np.ma.filled(np.multiply(np.ma.asarray(value), 1.0), np.nan))
        return np.asarray(value)
    except (ValueError, TypeError) as error:
        raise LatsimError(f"{value!r:.60} is not an array. Give rows of one length.") from error


def in_memory(value: object, path: tuple[str, ...] = ()) -> Iterator[Variable]:
    """Of a workspace, or of a mapping in which others may be nested."""
    if isinstance(value, Workspace):
        yield from value
        return
    if isinstance(value, Mapping):
        for name, field in value.items():
            yield from in_memory(field, (*path, str(name)))
        return
    with suppress(LatsimError):  # a cell or a list whose entries differ in length
        array = as_array(value)
        if array.dtype.kind in "iufc" or (array.dtype.names and array.size > 1):
            yield Variable(path, array.shape, array.view)


def numpy_variable(name: str, opened: Callable[[], Any]) -> Variable:
    """From a .npy file."""
    file = opened()
    npy = np.lib.format
    shape, _, dtype = (npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0)(file)

    def load() -> Array:
        if dtype.hasobject:
            raise LatsimError(NO_PICKLE)
        return npy.read_array(opened())

    return Variable(tuple(name.split("/")), shape, load, math.prod(shape) * dtype.itemsize)


def _size_and_class(variable: bytes) -> tuple[int, int]:
    """Once unpacked, a variable starts with its type and size, the tag of its flags, and those, with its class."""
    order = "<" if variable[_MATLAB_HEADER - 2 : _MATLAB_HEADER] == b"IM" else ">"
    start = variable[_MATLAB_HEADER:]
    if struct.unpack_from(f"{order}I", start) == (_COMPRESSED,):
        start = zlib.decompressobj().decompress(start[8:], 20)
    _, size, _, _, flags = struct.unpack_from(f"{order}5I", start)
    return size, flags & 0xFF


def in_matlab(variables: list[tuple[str, io.BytesIO]]) -> Iterator[Variable]:
    """Of the versions 5 to 7. Each variable is a file by itself, so that SciPy need not understand the others."""
    from scipy.io import loadmat, whosmat

    def load(name: str, file: io.BytesIO, simplify: bool) -> Any:
        return loadmat(file, simplify_cells=simplify, spmatrix=False)[name]

    for name, file in variables:
        size, its_class = _size_and_class(file.getvalue())
        if not name or its_class == _OPAQUE:  # MATLAB's own records have no name
            continue
        [(_, shape, kind)] = whosmat(file)
        if kind == "struct" and math.prod(shape) == 1 and size <= MOST_BYTES:
            yield from in_memory(load(name, file, simplify=True), (name,))
        elif _MATLAB_NUMBERS.fullmatch(kind):
            yield Variable((name,), shape, partial(load, name, file, simplify=False), size)


def _range(path: tuple[str, ...], first: float, last: float, step: float) -> Variable:
    """Octave's first:step:last."""
    count = max(math.floor((last - first) / step + 1e-9) + 1, 0) if step and math.isfinite(last) else 0
    return Variable(path, (1, count), lambda: first + step * np.arange(count), 8 * count)


def in_hdf5(root: Any, by_matlab: bool) -> list[Variable]:
    """MATLAB's -v7.3 and Octave's -hdf5 have their axes in reverse, and a complex number as a record."""
    import h5py

    by_octave = any(item and "OCTAVE_NEW_FORMAT" in item.attrs for item in root.values())
    axes = slice(None, None, -1 if by_octave or by_matlab else 1)
    variables = []

    def load(item: Any) -> Array:
        array = np.asarray(item[()])
        array = array["real"] + 1j * array["imag"] if array.dtype.names == ("real", "imag") else array
        return array.transpose(range(array.ndim)[axes])

    def visit(name: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset) or item.shape is None or item.dtype.kind not in "iufcV":
            return
        path = tuple(name.split("/")[:: 2 if by_octave else 1])  # Octave has a group "value" in each variable
        is_numeric = _MATLAB_NUMBERS.fullmatch(np.bytes_(item.attrs.get("MATLAB_class", "double")).decode())
        is_other = name.startswith("#") or "MATLAB_sparse" in item.parent.attrs or "MATLAB_empty" in item.attrs
        if "OCTAVE_RANGE_NELEM" in item.attrs:
            variables.append(_range(path, *item[()].item()))
        elif is_numeric and not is_other:
            variables.append(Variable(path, item.shape[axes], partial(load, item), item.nbytes))

    root.visititems(visit)
    return variables


def _octave_array(name: str, body: str, shape: Shape) -> Array:
    """With more than two axes, the shape comes first, and then the entries by columns."""
    is_by_columns = body.startswith("# ndims")
    words = joined(re.sub(r"(?m)^#.*", "", body)).split()[len(shape) if is_by_columns else 0 :]
    values = list(map(number, words))
    if None in values:
        raise LatsimError(f"Its {name} has {words[values.index(None)]!r:.60}, which is not a number.")
    return np.reshape(np.array(values), shape, order="F" if is_by_columns else "C")


def _octave_variables(entries: Iterator[_Entry], count: int | None, within: tuple[str, ...]) -> Iterator[Variable]:
    """Of the next `count` entries. A struct, a cell or a function handle says how many later ones it holds."""
    for name, kind, body in itertools.islice(entries, count):
        path = (*within, name)
        sizes = re.match(r"# ndims: \d+\n(.+)|# rows: (\d+)\n# columns: (\d+)", body)
        shape = tuple(map(int, " ".join(sizes.groups("")).split())) if sizes else ()
        if _OCTAVE_NUMBERS.fullmatch(kind):
            yield Variable(path, shape, partial(_octave_array, name, body, shape))
        elif kind.endswith("range"):
            yield _range(path, *_octave_array(name, body, (3,)).tolist())
        elif not kind.endswith("string"):
            length = re.search(r"(?m)^# length: (\d+)", body)
            held = math.prod(shape) if kind == "cell" else int(length[1]) if length else 0
            inner = list(_octave_variables(entries, held, path))
            yield from inner if kind == "scalar struct" else ()


def in_octave_text(text: str) -> Iterator[Variable]:
    """Comments give the name, the type and the shape of each variable, and its rows follow."""
    _, *pieces = OCTAVE_VARIABLE.split(text)
    return _octave_variables(zip(pieces[::3], pieces[1::3], pieces[2::3], strict=True), None, ())
