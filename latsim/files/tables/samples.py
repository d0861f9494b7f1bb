"""From the rows of a table to one displacement at each of some sites of the lattice."""

import os
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from latsim._checks import MAX_COORDINATE
from latsim._types import Bools, Complexes, Floats, Ints
from latsim.errors import LatsimError
from latsim.files.tables.arrays import bare_table, table_of
from latsim.files.tables.columns import (
    are_automatic,
    names_by_order,
    names_of_layout,
    naming_advice,
    read_displacement,
    site_column,
)
from latsim.files.tables.formats import read_file
from latsim.files.tables.table import Table
from latsim.model.lattice import Lattice

_COORDINATES = ("auto", "cells", "positions")
_SLACK = 0.01
"""How far from its site a position may be, in cells: two decimals are enough."""
_FIVE_DIGITS = 1e-4
"""The relative rounding of a position that MATLAB's csvwrite has written."""
_MOST_SLACK = 0.1
_WHOLE = 1e-6
"""How far from a whole number a cell may be."""


class Samples(NamedTuple):
    """Distinct sites, and a row of `values` for each with its components."""

    x: Ints
    y: Ints
    s: Ints
    values: Complexes
    parts_are_assumed: bool
    """Whether columns without names were read as real and imaginary parts."""
    notes: tuple[str, ...]


def _sites_of_cell(table: Table, lattice: Lattice) -> Ints | None:
    """From numbers, or from the letters A, B, ... of the sublattices. None if the table has no such column."""
    column = site_column(table, "s")
    if column is None:
        return None
    cells = [str(cell).upper() for cell in table.columns[column]]
    are_letters = all(len(cell) == 1 and "A" <= cell <= "Z" for cell in cells)
    s = np.array([ord(cell) - ord("A") for cell in cells]) if are_letters else table.reals(column)
    count = lattice.sites_per_cell
    if s.min() >= 1 and s.max() == count:
        table.notes.append(f"The sites of a cell run up to {count}, so they were taken to be counted from 1.")
        s = s - 1
    advice = f"Number them from 0 to {count - 1}, or give the lattice that the table is for."
    table.refuse(~np.isin(s, range(count)), lambda row: f"s = {s[row]:g} is not a site of the cell. {advice}")
    return s.astype(np.int64)


def _sites_at(points: Floats, s: Ints | None, lattice: Lattice) -> tuple[Ints, Bools]:
    """The site (x, y, s) nearest to each point in space, and whether it is that site and no other."""
    cells = (points[:, None, :] - lattice.positions) @ np.linalg.inv(lattice.vectors)
    distance = np.abs(cells - np.rint(cells)).max(axis=-1)
    if s is not None:
        distance[np.arange(lattice.sites_per_cell) != s[:, None]] = np.inf
    slack = np.minimum(_SLACK + _FIVE_DIGITS * np.abs(cells).max(axis=-1), _MOST_SLACK)
    nearest = distance.argmin(axis=1)
    sites = np.column_stack([np.rint(cells[np.arange(len(points)), nearest]), nearest])
    return sites.astype(np.int64), (distance <= slack).sum(axis=1) == 1


def _why_no_site(points: Floats, lattice: Lattice, coordinates: str) -> str:
    if coordinates == "cells":
        return 'is not a cell. Give whole numbers, or use coordinates="positions".'
    for position in lattice.positions:
        nearest_cell = np.rint((points[0] - position) @ np.linalg.inv(lattice.vectors))
        step = nearest_cell @ lattice.vectors + position - points[0]
        if len(points) > 1 and _sites_at(points + step, None, lattice)[1].all():
            return (
                f"is not at a site, but every point would be if ({step[0]:.6g}, {step[1]:.6g}) were added to it. Move "
                "your origin to a site."
            )
    with_site = ", with a column s for its site" if lattice.sites_per_cell > 1 else ""
    return (
        f"is not at one site of {lattice!r:.80}. Give whole numbers for the cell{with_site}, or positions in its units."
    )


def _sites(table: Table, points: Floats, lattice: Lattice, coordinates: str) -> Ints:
    """A row (x, y, s) for each point (x, y)."""

    def point(row: int) -> str:
        return f"({points[row, 0]:g}, {points[row, 1]:g})"

    advice = f"Give x and y as numbers within {MAX_COORDINATE:.0e} of the origin, or remove that row."
    table.refuse(~(np.abs(points) <= MAX_COORDINATE).all(axis=1), lambda row: f"the site is {point(row)}. {advice}")
    s = _sites_of_cell(table, lattice)
    has_site = s is not None or lattice.sites_per_cell == 1
    if coordinates == "cells" and not has_site:
        raise LatsimError(f"A cell has {lattice.sites_per_cell} sites. Add a column s that says which each row is for.")

    as_cells = np.column_stack([np.rint(points), np.zeros(len(points)) if s is None else s]).astype(np.int64)
    # Positions in metres are all near 0, which is not to say that they are the cell 0.
    is_cell = (np.abs(points - np.rint(points)) <= _WHOLE * min(1, np.abs(points).max())).all(axis=1)
    is_cell &= has_site and coordinates != "positions"
    as_positions, is_position = _sites_at(points, s, lattice)
    is_position &= coordinates != "cells"
    if is_cell.all() and is_position.all() and not np.array_equal(as_cells, as_positions):
        raise LatsimError(
            'On this lattice, x and y may be cells or positions in space. Use coordinates="cells" or '
            'coordinates="positions".'
        )
    if is_cell.all():
        return as_cells
    fits = is_cell if is_cell.sum() > is_position.sum() else is_position
    table.refuse(~fits, lambda row: f"{point(row)} {_why_no_site(points, lattice, coordinates)}")
    if coordinates == "auto":
        table.notes.append("x and y were read as positions in space.")
    return as_positions


def _finite_rows(table: Table, values: Complexes, skip_nan: bool) -> Ints:
    finite = np.asarray(np.isfinite(values).all(axis=1))
    if not finite.all():
        which = f"{(~finite).sum():,} of {len(finite):,} rows, first in {table.place(int(np.argmin(finite)))}"
        if not skip_nan or not finite.any():
            remedy = " If those sites are meant to have no value, use skip_nan=True." if finite.any() else ""
            raise LatsimError(f"The displacement is NaN, infinite or empty in {which}. Check the solver.{remedy}")
        table.notes.append(f"Left out for want of a value: {which}.")
    return np.flatnonzero(finite)


def _distinct_rows(table: Table, rows: Ints, sites: Ints, values: Complexes) -> Ints:
    _, first, group = np.unique(sites[rows], axis=0, return_index=True, return_inverse=True)
    earlier = rows[first[group.ravel()]]
    clashes = (values[rows] != values[earlier]).any(axis=1)
    if clashes.any():
        one, other = earlier[clashes][0], rows[clashes][0]
        raise LatsimError(
            f"The site ({sites[one, 0]}, {sites[one, 1]}) has one value in {table.place(one)} and another in "
            f"{table.place(other)}. Give each site once, for one wave. Where a cell has several sites, add a column s."
        )
    if len(first) < len(rows):
        table.notes.append(f"Rows that only repeat an earlier one were left out: {len(rows) - len(first):,}.")
    return np.asarray(rows[np.sort(first)])


def _samples(table: Table, lattice: Lattice, layout: object, coordinates: str, skip_nan: bool) -> Samples:
    by_order = layout is None and are_automatic(table.names)
    if by_order:
        table.names = names_by_order(table, lattice)
    elif layout is not None:
        table.names = names_of_layout(table, layout)
    x, y = site_column(table, "x"), site_column(table, "y")
    if x is None or y is None:
        x, y = site_column(table, "position_x"), site_column(table, "position_y")
        coordinates = "positions" if coordinates == "auto" else coordinates
    if x is None or y is None:
        raise LatsimError(f"Its columns {', '.join(table.names):.200} do not include x and y. {naming_advice(lattice)}")
    values = read_displacement(table, lattice, [x, y])
    sites = _sites(table, np.column_stack([table.reals(x), table.reals(y)]), lattice, coordinates)
    rows = _distinct_rows(table, _finite_rows(table, values, skip_nan), sites, values)
    parts_are_assumed = by_order and table.names[-1].startswith("im")
    notes = tuple(dict.fromkeys(table.notes))
    return Samples(sites[rows, 0], sites[rows, 1], sites[rows, 2], values[rows], parts_are_assumed, notes)


@np.errstate(all="ignore")  # what is not finite is refused, with its place
def read_samples(
    source: object, lattice: Lattice, layout: object, coordinates: str, skip_nan: bool, origin: object = None
) -> Samples:
    """From a path, or from a table in memory. The arguments are those of `check`."""
    if not isinstance(coordinates, str) or coordinates not in _COORDINATES:
        raise LatsimError(f"coordinates must be one of {', '.join(_COORDINATES)}, got {coordinates!r:.40}.")
    if origin is not None and coordinates == "positions":
        raise LatsimError('origin is a cell, and the entries of a matrix are cells. Leave out coordinates="positions".')
    if isinstance(source, str | os.PathLike):
        try:
            with ExitStack() as stack:
                return read_samples(read_file(source, stack), lattice, layout, coordinates, skip_nan, origin)
        except LatsimError as error:
            raise type(error)(f"Cannot check {os.fspath(source)!r:.200}. {error}") from error
    if origin is not None:
        return _samples(bare_table(source, lattice, layout, origin), lattice, None, "cells", skip_nan)
    return _samples(table_of(source, lattice, layout), lattice, layout, coordinates, skip_nan)
