"""CSV: one header and no comments, so that any program reads it without options.

A row is a point, with its coordinates. Where the variables lie on different grids, as the orders and the field of a
solution do, each grid has its own rows, and the column `table` tells them apart. The last column holds the layout.
"""

import base64
import csv
import io
import json
import math
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from latsim._files import decode
from latsim._types import Array
from latsim.errors import LatsimError
from latsim.files.layout import (
    LAYOUT,
    Contents,
    Entry,
    from_json,
    holds_long_text,
    joined,
    part_names,
    parts,
    put_together,
    read_layout,
    to_json,
    unused,
)
from latsim.files.versions import check_version
from latsim.results.labels import SIZES, WAVE_INPUTS, WIDTH, Setup, distinct, lattice_labels, mapped

if TYPE_CHECKING:
    from xarray import Dataset

_ROWS_AT_ONCE = 2**15
_LONGEST_CELL = 30_000
"""A spreadsheet cuts a cell at 32,767 characters, so a longer layout goes on in the next rows."""
_NO_MORE_LAYOUT = "."
"""Fills the rest of that column. Were it empty, `dropna` in pandas would drop every row."""
_ZLIB = "zlib_base64"
SWEEP_COLUMNS = (*SIZES, WIDTH, *WAVE_INPUTS, "reflectance", "transmittance", "error_estimate", "status", "method")
"""Those that come first in the table of a sweep."""
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
"""Text that starts so gets an apostrophe before it, or a spreadsheet would run it."""


class _Column(NamedTuple):
    """Values along some dimensions. Text is of type object."""

    dims: Sequence[str]
    values: Array


class _Table(NamedTuple):
    """Consecutive rows, one for each point of a grid."""

    name: str
    sizes: dict[str, int]
    columns: list[str]

    @property
    def rows(self) -> int:
        return math.prod(self.sizes.values())


def as_text(text: str) -> str:
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def _is_number(text: str) -> bool:
    return text.removeprefix("-").isdecimal()


def _tables(contents: Contents, columns: Mapping[str, _Column]) -> list[_Table]:
    """One table if one grid holds all variables. Otherwise a row of the scalars, and a table for each grid."""
    arrays = sorted((entry for entry in contents.entries if entry.dims), key=lambda entry: entry.is_coordinate)
    sizes = {dim: size for entry in arrays for dim, size in zip(entry.dims, entry.shape, strict=True)}
    widest = max((entry.dims for entry in arrays), key=len, default=[])
    if set(widest) == set(sizes) and all(sizes.values()):
        return [_Table("", {dim: sizes[dim] for dim in widest}, list(columns))]

    names = part_names(contents.entries)
    results = {name for entry in arrays if not entry.is_coordinate for name in names[entry.name]}
    tables = [_Table("summary", {}, [name for name, column in columns.items() if not column.dims])]
    for entry in arrays:
        if any(table.rows and names[entry.name][0] in table.columns for table in tables):
            continue
        grid = set(entry.dims)
        within = [name for name, column in columns.items() if column.dims and set(column.dims) <= grid]
        own = [name for name in within if name not in results or set(columns[name].dims) == grid]
        tables.append(_Table(entry.name, {dim: sizes[dim] for dim in entry.dims}, own))
    return [table for table in tables if table.rows]


def _cells(column: _Column, sizes: Mapping[str, int]) -> Array:
    """The column's value in each row of a table."""
    values = column.values
    if values.dtype == object:
        spelled = {text: text if _is_number(text) else as_text(text) for text in set(values.flat)}
        values = np.array([spelled[text] for text in values.flat], object).reshape(values.shape)
    elif values.dtype.kind in "mM":
        values = values.astype(str if values.dtype.kind == "M" else np.int64)
    values = values.transpose([list(column.dims).index(dim) for dim in sizes if dim in column.dims])
    values = values.reshape([size if dim in column.dims else 1 for dim, size in sizes.items()])
    return np.broadcast_to(values, tuple(sizes.values())).ravel()


def _rows(table: _Table, columns: Mapping[str, _Column]) -> Iterator[tuple[Any, ...]]:
    cells = {name: _cells(columns[name], table.sizes) for name in table.columns}
    for first in range(0, table.rows, _ROWS_AT_ONCE):
        count = min(_ROWS_AT_ONCE, table.rows - first)
        lists = (cells[name][first : first + count].tolist() if name in cells else [""] * count for name in columns)
        yield from zip(*lists, strict=True)


def _compact(values: Array) -> Any:
    """Nested lists that broadcast to the values."""
    for axis in range(values.ndim):
        first = values.take([0], axis)
        if (values == first).all():
            values = first
    return (values.astype(np.int64) if values.dtype.kind in "mM" else values).tolist()


def _packed(values: Array) -> Any:
    """For the layout. Long text is compressed."""
    if not holds_long_text(values):
        return _compact(values)
    return {_ZLIB: base64.b64encode(zlib.compress(to_json(_compact(values)).encode())).decode()}


def _unpacked(packed: Any) -> Any:
    return from_json(zlib.decompress(base64.b64decode(packed[_ZLIB])).decode()) if isinstance(packed, dict) else packed


def _columns_of(contents: Contents) -> dict[str, _Column]:
    """A column for each variable, or two if it is complex. Coordinates come first."""
    names = part_names(contents.entries)
    columns = {}
    for entry in sorted(contents.entries, key=lambda entry: not entry.is_coordinate):
        for name, values in zip(names[entry.name], parts(contents.values[entry.name]), strict=True):
            columns[name] = _Column(entry.dims, values)
    return columns


def _text_column(dataset: "Dataset", name: str, spell: Callable[[Any], str]) -> _Column:
    """A column of text, in which each distinct value is spelled once."""
    spelled = mapped(spell, dataset.variables[name])
    return _Column([str(dim) for dim in spelled.dims], spelled.values)


def _spell_options(options: str) -> str:
    return " ".join(f"{name}={value}" for name, value in json.loads(options or "{}").items() if value is not None)


def _sweep_columns(dataset: "Dataset", every: Mapping[str, _Column]) -> dict[str, _Column]:
    """The columns of a CSV file for a sweep: inputs, results, and then how they were made."""
    columns = {name: every[name] for name in SWEEP_COLUMNS if name in every}
    hidden = {*Setup._fields, "checksum", *dataset.coords}
    columns |= {name: column for name, column in every.items() if name not in hidden}
    if set(lattice_labels(dataset).values.flat) - {"square", ""}:
        columns["lattice"] = every["lattice"]
    standard = {"geometry", "solver", *Setup._fields} | {"lattice"} - set(dataset.dims)
    columns |= {name: every[name] for name in every if name in dataset.coords and name not in standard}
    for name in SIZES:
        if dataset[name].dtype.kind in "iuf":
            columns[name] = _text_column(dataset, name, lambda size: "nan" if size is None else f"{size:.15g}")
    descriptions = distinct(dataset.variables["description"])[0]
    if any(description and set(json.loads(description)) != set(SIZES) for description in descriptions):
        columns["defects"] = every["description"]
    if holds_long_text(every["description"].values) and "geometry" in every:  # which then has no column
        columns["geometry"] = every["geometry"]
    columns["options"] = _text_column(dataset, "method_options", _spell_options)
    columns["latsim_version"] = every["version"]
    return columns


def _line_ending(columns: Mapping[str, _Column]) -> str:
    """The writer quotes a carriage return in a cell only if lines end in one."""
    texts = {text for column in columns.values() if column.values.dtype == object for text in column.values.flat}
    return "\r\n" if any("\r" in text for text in texts | set(columns)) else "\n"


def write(contents: Contents, path: Path, dataset: "Dataset") -> None:
    """The columns of a sweep leave some variables out, and spell others otherwise. The layout holds those."""
    exact = _columns_of(contents)
    has_sweep_labels = {*SIZES, *Setup._fields, "lattice"} <= set(dataset.coords)
    columns = _sweep_columns(dataset, exact) if has_sweep_labels else exact
    columns = {name: column for name, column in columns.items() if not holds_long_text(column.values)}
    tables = _tables(contents, columns)
    elsewhere = {
        name: _packed(column.values)
        for name, column in exact.items()
        if column.values.size and (name not in columns or columns[name].values.dtype != column.values.dtype)
    }
    layout = contents.layout(tables=[table._asdict() for table in tables], values=elsewhere)
    length = max(_LONGEST_CELL, math.ceil(len(layout) / sum(table.rows for table in tables)))
    pieces = (as_text(layout[first : first + length]) for first in range(0, len(layout), length))
    if clash := {"format_version", LAYOUT} & set(columns):
        raise LatsimError(f"A CSV file has a column {clash.pop()} of its own. Rename that variable.")
    named = [unused("table", columns)] if tables[0].name else []
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator=_line_ending(columns))
        writer.writerow([*map(as_text, columns), *named, "format_version", LAYOUT])
        for table in tables:
            ending = (as_text(table.name), contents.version) if named else (contents.version,)
            writer.writerows((*row, *ending, next(pieces, _NO_MORE_LAYOUT)) for row in _rows(table, columns))


def read_cells(path: Path) -> dict[str, list[str]]:
    """The text in each column, also if a spreadsheet has changed the encoding or the separator."""
    text = decode(path.read_bytes()).lstrip()
    if text.startswith("sep="):
        text = text.partition("\n")[2]
    first_line = text.partition("\n")[0]
    separator = max(",;\t", key=first_line.count)
    padded = f"{separator} format_version" in first_line
    limit = csv.field_size_limit(2**31 - 1)
    try:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=padded)
        rows = [row for row in reader if any(map(str.strip, row))]
    finally:
        csv.field_size_limit(limit)
    if not rows:
        raise LatsimError("it is empty. Save the result again.")
    header, *body = rows
    if "format_version" not in header:  # the names may have been padded, or put in capitals
        header = [name.strip().lower() for name in header]
    if "format_version" not in header:
        raise LatsimError("its first line names no column format_version, so it is not as latsim wrote it. Try pandas.")
    if not body:
        raise LatsimError("it has a header and no rows, so it is cut short. Save the result again.")
    for number, row in enumerate(body, start=2):
        if len(row) != len(header):
            raise LatsimError(
                f"row {number} has {len(row)} cells and the header has {len(header)}, so it is cut short or was "
                "edited. Use the file as latsim wrote it."
            )
    cells = {name.removeprefix("'"): list(column) for name, column in zip(header, zip(*body, strict=True), strict=True)}
    check_version(max(numbers(list(set(cells["format_version"])))))
    return cells


def numbers(cells: Sequence[str]) -> Array:
    """Python's own conversion, which rounds correctly. It takes a decimal comma, and an empty cell is NaN."""
    return np.array([float(cell.replace(",", ".") or "nan") for cell in cells])


def _parsed(cells: Sequence[str], entry: Entry) -> Array:
    kind = np.dtype(entry.dtype).kind
    if entry.is_text:
        return np.array([cell.removeprefix("'") for cell in cells], object)
    if kind == "b":
        return np.array([cell.lower() == "true" for cell in cells])
    if kind == "M":
        return np.array(cells, entry.dtype)
    if kind in "ium":
        return np.array([int(cell.removesuffix(".0")) for cell in cells], entry.dtype)
    return numbers(cells)


def _values(name: str, entry: Entry, layout: Mapping[str, Any], cells: Mapping[str, list[str]]) -> Array:
    """Those of one column, from the layout or from the first table that has it."""
    if not math.prod(entry.shape):
        return np.zeros(entry.shape)
    if name in layout["values"]:
        values = np.array(_unpacked(layout["values"][name]), object if entry.is_text else None)
        return np.broadcast_to(values, entry.shape)
    if name not in cells:
        raise LatsimError(f"it has lost its column {name}. Use the file as latsim wrote it.")
    first = 0
    for table in (_Table(**fields) for fields in layout["tables"]):
        if name in table.columns:
            break
        first += table.rows
    values = _parsed(cells[name][first : first + table.rows], entry).reshape(tuple(table.sizes.values()))
    own = values[(*(slice(None) if dim in entry.dims else slice(1) for dim in table.sizes), ...)]
    if not ((values == own) | ((values != values) & (own != own))).all():
        raise LatsimError(f"its column {name} was edited or its rows were sorted. Use the file as latsim wrote it.")
    dims = [dim for dim in table.sizes if dim in entry.dims]
    return own.reshape([table.sizes[dim] for dim in dims]).transpose([dims.index(dim) for dim in entry.dims])


def from_cells(cells: Mapping[str, list[str]]) -> "Dataset":
    pieces = [cell.removeprefix("'") for cell in cells.get(LAYOUT, ()) if cell != _NO_MORE_LAYOUT]
    if not pieces:
        raise LatsimError(f"it has lost its column {LAYOUT}, or its first row. Use the file as latsim wrote it.")
    layout, entries = read_layout("".join(pieces))
    rows = sum(_Table(**fields).rows for fields in layout["tables"])
    if rows != len(cells[LAYOUT]):
        raise LatsimError(
            f"it has {len(cells[LAYOUT]):,} rows, and was saved with {rows:,}. Use the file as latsim wrote it, or "
            "read this one with pandas."
        )
    names = part_names(entries)
    stored = {
        entry.name: joined([_values(name, entry, layout, cells) for name in names[entry.name]]) for entry in entries
    }
    return put_together(layout, entries, stored)
