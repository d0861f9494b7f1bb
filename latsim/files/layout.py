"""What a file holds besides its values: dimensions, types, attributes, conventions and a checksum.

Every format stores this one record as JSON, so a Dataset comes back the same from all of them.
"""

import json
import math
import zlib
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from latsim._types import Array
from latsim.errors import LatsimError
from latsim.files.versions import check_version

if TYPE_CHECKING:
    from xarray import Dataset

CONVENTIONS = {
    "time_factor": "exp(-i omega t). Damping is Im omega > 0.",
    "angle_convention": "In degrees. A plane wave is exp(-i kappa (X cos theta + Y sin theta)), of amplitude 1 at the "
    "origin: theta is the direction that it comes from, measured from +X. beta is that direction from the normal to "
    "the line of tips.",
    "site_convention": "The cell (x, y) lies at (X, Y) = x a1 + y a2. Sites, branches and modes count from 0. Crack 0 "
    "lies between the rows -1 and 0, at -length <= x <= -1, and "
    "u(x + stagger, y + spacing) = exp(i floquet_phase) u(x, y).",
    "unit_convention": "Those of the lattice's masses, stiffnesses and vectors, which are 1 unless the geometry gives "
    "others. omega is an angular frequency. Phases are in radians.",
}
"""As in docs/conventions.md."""
KIND = "latsim_result"
"""The attribute that says what a Dataset is the result of. That of a sweep has none."""
LAYOUT = "latsim_layout"
"""The name under which a file holds its layout."""
LONG_TEXT = 2000
"""Characters: a geometry of some 60 listed defects. Files hold longer text once, and compressed."""
_NOT_FINITE = "latsim_float"
"""JSON has no NaN and no infinity, so they are written as {"latsim_float": "inf"}."""


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return {_NOT_FINITE: str(value)} if isinstance(value, float) and not math.isfinite(value) else value


def to_json(value: Any) -> str:
    return json.dumps(_finite(value), allow_nan=False)


def from_json(text: str) -> Any:
    """It also reads the bare NaN and Infinity of format 3."""
    return json.loads(text, object_hook=lambda entry: float(entry[_NOT_FINITE]) if _NOT_FINITE in entry else entry)


def holds_long_text(values: Array) -> bool:
    return values.dtype == object and max(map(len, values.flat), default=0) > LONG_TEXT


class Entry(NamedTuple):
    """One variable, without its values."""

    name: str
    dims: list[str]
    shape: list[int]
    dtype: str
    is_coordinate: bool
    attrs: dict[str, Any]
    has_gaps: bool
    """Whether it is text with missing values, which are stored as empty text."""

    @property
    def is_text(self) -> bool:
        return np.dtype(self.dtype).kind in "OU"

    @property
    def is_complex(self) -> bool:
        return np.dtype(self.dtype).kind == "c"


class Contents(NamedTuple):
    """A Dataset taken apart. `values` holds numbers, dates, or Python strings."""

    entries: list[Entry]
    attrs: dict[str, Any]
    values: dict[str, Array]

    @property
    def version(self) -> int:
        return int(self.attrs["format_version"])

    def checksum(self) -> int:
        """A CRC of all of it, which does not tell one NaN from another, nor -0.0 from 0.0."""
        crc = zlib.crc32(json.dumps([self.entries, self.attrs]).encode())
        for entry in self.entries:
            values = self.values[entry.name].ravel()
            if entry.is_text:
                crc = zlib.crc32(json.dumps(values.tolist()).encode(), crc)
                continue
            for part in (values.real, values.imag) if entry.is_complex else (values,):
                canonical = np.where(np.isnan(part), np.nan, part + 0.0) if part.dtype.kind == "f" else part
                crc = zlib.crc32(canonical.astype(part.dtype.newbyteorder("<")).tobytes(), crc)
        return crc

    def layout(self, **own: Any) -> str:
        """As JSON, with whatever else a format needs to find its values again."""
        return to_json(
            {
                "format_version": self.version,
                "conventions": CONVENTIONS,
                "attributes": self.attrs,
                "variables": [entry._asdict() for entry in self.entries],
                "crc32": self.checksum(),
                **own,
            }
        )


def _encoded(name: object, value: Any) -> Any:
    """An attribute as JSON has it. Arrays and complex numbers become objects that state their type."""
    if isinstance(value, np.ndarray | complex | np.complexfloating):
        array = np.asarray(value)
        if array.dtype.kind in "biufU":
            return {"dtype": array.dtype.str, "real": array.tolist()}
        if array.dtype.kind == "c":
            return {"dtype": array.dtype.str, "real": array.real.tolist(), "imag": array.imag.tolist()}
    elif isinstance(value, np.number | np.bool_):
        return value.item()
    elif value is None or isinstance(value, str | int | float):
        return value
    elif isinstance(value, list | tuple):
        return [_encoded(name, item) for item in value]
    elif isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {"items": _encoded_attributes(value)}
    raise LatsimError(
        f"The attribute {name!r} holds {value!r:.60}, which a file has no place for. Make it text or numbers."
    )


def _encoded_attributes(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    return {str(name): _encoded(name, value) for name, value in attrs.items()}


def decoded(value: Any) -> Any:
    """An attribute, from its form in the layout."""
    if isinstance(value, list):
        return [decoded(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "items" in value:
        return {name: decoded(item) for name, item in value["items"].items()}
    array = np.array(value["real"], value["dtype"])
    if "imag" in value:
        array.imag = value["imag"]
    return array[()]


def for_display(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """Encoded attributes as text and real numbers, which every reader of netCDF and MATLAB files can show."""

    def shown(encoded: Any) -> Any:
        value = decoded(encoded)
        if isinstance(value, str) and value.isprintable():
            return value
        if isinstance(value, complex):
            return np.array([value.real, value.imag])
        is_flat = not isinstance(value, list) or all(isinstance(item, int | float) for item in value)
        if is_flat and np.asarray(value).dtype.kind in "iuf" and np.ndim(value) <= 1:
            return value
        return to_json(encoded)

    return {name: shown(value) for name, value in attrs.items()}


def _storable(values: Array) -> tuple[Array, bool]:
    """The values as numbers, dates or text, and whether any text is missing."""
    if values.dtype.kind not in "OS":
        return values, False
    items = values.ravel().tolist()
    if all(isinstance(item, str) for item in items):
        return values.astype(object), False
    if all(isinstance(item, int | float | complex) and item == item for item in items):
        numbers = np.array(items).reshape(values.shape)
        if numbers.dtype.kind != "O":
            return numbers, False
    missing = [item is None or (isinstance(item, float) and item != item) for item in items]
    spelled = (item.decode(errors="replace") if isinstance(item, bytes) else str(item) for item in items)
    texts = ["" if is_missing else text for text, is_missing in zip(spelled, missing, strict=True)]
    return np.array(texts, object).reshape(values.shape), any(missing)


def taken_apart(dataset: "Dataset") -> Contents:
    entries = []
    values = {}
    for name, variable in dataset.variables.items():
        if not all(isinstance(each, str) and each for each in (name, *variable.dims)):
            raise LatsimError(f"A file names variables and dimensions by text, unlike {name!r:.60}. Rename it.")
        array, has_gaps = _storable(np.asarray(variable.values))
        entry = Entry(
            name=str(name),
            dims=[str(dim) for dim in variable.dims],
            shape=list(array.shape),
            dtype=array.dtype.str,
            is_coordinate=name in dataset.coords,
            attrs=_encoded_attributes(variable.attrs),
            has_gaps=has_gaps,
        )
        entries.append(entry)
        values[entry.name] = array.astype(object) if entry.is_text else array
    return Contents(entries, _encoded_attributes(dataset.attrs), values)


def read_layout(text: str) -> tuple[dict[str, Any], list[Entry]]:
    layout = from_json(text)
    check_version(layout["format_version"])
    return layout, [Entry(**fields) for fields in layout["variables"]]


def put_together(layout: Mapping[str, Any], entries: list[Entry], stored: Mapping[str, Array]) -> "Dataset":
    """The Dataset, from values that have the right order but any shape and type.

    Raises
    ------
    LatsimError
        If they are not the values that were written.
    """
    from xarray import Dataset

    values = {
        entry.name: np.asarray(stored[entry.name]).astype(object if entry.is_text else entry.dtype).reshape(entry.shape)
        for entry in entries
    }
    if Contents(entries, layout["attributes"], values).checksum() != layout["crc32"]:
        raise LatsimError(
            "its values are not those that were saved. It is damaged, or was edited, sorted or rounded, as a "
            "spreadsheet does when it saves. Use the file as latsim wrote it, or read this one with another program."
        )
    variables = {}
    for entry in entries:
        array = values[entry.name].astype(entry.dtype)
        if entry.has_gaps:
            array[array == ""] = np.nan
        variables[entry.name] = entry.dims, array, decoded({"items": entry.attrs})
    dataset = Dataset(variables, attrs=decoded({"items": layout["attributes"]}))
    return dataset.set_coords([entry.name for entry in entries if entry.is_coordinate])


def unused(name: str, taken: Iterable[str]) -> str:
    """The name, with as many underscores after it as make it new."""
    names = set(taken)
    while name in names:
        name += "_"
    return name


def part_names(entries: list[Entry]) -> dict[str, list[str]]:
    """For formats without complex numbers: the name of each variable, or those of its real and imaginary parts."""
    taken = [entry.name for entry in entries]
    return {
        entry.name: [unused(f"{entry.name}_{part}", taken) for part in ("real", "imag")]
        if entry.is_complex
        else [entry.name]
        for entry in entries
    }


def parts(values: Array) -> list[Array]:
    return [values.real, values.imag] if values.dtype.kind == "c" else [values]


def joined(stored: list[Array]) -> Array:
    """The inverse of `parts`. It does no arithmetic, which would spread a NaN from one part to the other."""
    if len(stored) == 1:
        return stored[0]
    values = stored[0].astype(complex)
    values.imag = stored[1]
    return values
