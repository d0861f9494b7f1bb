"""From the rows of a table to one displacement at each of some sites of the lattice."""

import os
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from latsim._checks import MAX_COORDINATE
from latsim._types import Bools, Complexes, Floats, Ints
from latsim.errors import LatsimError
from latsim.files.tables.arrays import table_of
from latsim.files.tables.columns import Columns, read_columns
from latsim.files.tables.formats import read_file
from latsim.files.tables.table import Table
from latsim.model.lattice import Lattice

COORDINATES = ("auto", "cells", "positions")
_SLACK = 0.01
"""How far from its site a position may be, in cells: two decimals are enough."""
_FIVE_DIGITS = 1e-4
"""The relative rounding of a position that MATLAB's csvwrite has written."""
_MOST_SLACK = 0.1
_WHOLE = 1e-6
"""How far from a whole number a cell may be."""


class Samples(NamedTuple):
    """Distinct sites, and a row of `values` for each with its components. The rest is as in `Columns`."""

    x: Ints
    y: Ints
    s: Ints
    values: Complexes
    digits: int
    may_be_polar: bool
    notes: tuple[str, ...]


def _site_numbers(table: Table, s: Floats, lattice: Lattice) -> Ints:
    count = lattice.sites_per_cell
    if s.min() >= 1 and s.max() == count:
        table.notes.append(f"The sites of a cell run up to {count}, so they were taken to be counted from 1.")
        s = s - 1
    if len(rows := np.flatnonzero(~np.isin(s, range(count)))):
        raise LatsimError(
            f"In {table.place(rows[0])}, s = {s[rows[0]]:g} is not a site of the cell. Number them from 0 to "
            f"{count - 1}, or give the lattice that the table is for."
        )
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


def _off_the_lattice(table: Table, points: Floats, row: int, lattice: Lattice, coordinates: str) -> LatsimError:
    start = f"In {table.place(row)}, ({points[row, 0]:g}, {points[row, 1]:g})"
    if coordinates == "cells":
        return LatsimError(f'{start} is not a cell. Give whole numbers, or use coordinates="positions".')
    for position in lattice.positions:
        nearest_cell = np.rint((points[0] - position) @ np.linalg.inv(lattice.vectors))
        step = nearest_cell @ lattice.vectors + position - points[0]
        if len(points) > 1 and _sites_at(points + step, None, lattice)[1].all():
            return LatsimError(
                f"{start} is not at a site, but every point would be if ({step[0]:.6g}, {step[1]:.6g}) were added to "
                "it. Move your origin to a site."
            )
    cells = "whole numbers for the cell" + ", with a column s for its site" * (lattice.sites_per_cell > 1)
    return LatsimError(f"{start} is not at one site of {lattice!r:.80}. Give {cells}, or positions in its units.")


def _sites(table: Table, columns: Columns, lattice: Lattice, coordinates: str) -> Ints:
    """A row (x, y, s) for each row of the table."""
    points = np.column_stack([columns.x, columns.y])
    if len(rows := np.flatnonzero(~(np.abs(points) <= MAX_COORDINATE).all(axis=1))):
        raise LatsimError(
            f"In {table.place(rows[0])}, the site is ({points[rows[0], 0]:g}, {points[rows[0], 1]:g}). Give x and y "
            f"as numbers within {MAX_COORDINATE:.0e} of the origin, or remove that row."
        )
    s = None if columns.s is None else _site_numbers(table, columns.s, lattice)
    if coordinates == "auto" and columns.named_positions:
        coordinates = "positions"
    has_site = s is not None or lattice.sites_per_cell == 1
    if coordinates == "cells" and not has_site:
        raise LatsimError(f"A cell has {lattice.sites_per_cell} sites. Add a column s that says which each row is for.")

    as_cells = np.column_stack([np.rint(points), np.zeros(len(points)) if s is None else s]).astype(np.int64)
    # Positions in metres are all near 0, which is not to say that they are the cell 0.
    whole = (np.abs(points - np.rint(points)) <= _WHOLE * min(1, np.abs(points).max())).all(axis=1)
    as_positions, at_sites = _sites_at(points, s, lattice)
    cells_fit = coordinates != "positions" and has_site and whole.all()
    positions_fit = coordinates != "cells" and at_sites.all()
    if cells_fit and positions_fit and not np.array_equal(as_cells, as_positions):
        raise LatsimError(
            'On this lattice, x and y may be cells or positions in space. Use coordinates="cells" or '
            'coordinates="positions".'
        )
    if cells_fit:
        return as_cells
    if positions_fit:
        table.notes.extend(["x and y were read as positions in space."] * (coordinates == "auto"))
        return as_positions
    meant_as_cells = coordinates == "cells" or (coordinates == "auto" and has_site and whole.sum() > at_sites.sum())
    row = int(np.argmin(whole if meant_as_cells else at_sites))
    raise _off_the_lattice(table, points, row, lattice, coordinates)


def _finite_rows(table: Table, values: Complexes, skip_nan: bool) -> Ints:
    finite = np.asarray(np.isfinite(values).all(axis=1))
    if missing := int((~finite).sum()):
        which = f"{missing:,} of {len(finite):,} rows, first in {table.place(int(np.argmin(finite)))}"
        if not skip_nan or not finite.any():
            remedy = " If those sites are meant to have no value, use skip_nan=True." * bool(finite.any())
            raise LatsimError(f"The displacement is NaN, infinite or empty in {which}. Check the solver.{remedy}")
        table.notes.append(f"Left out for want of a value: {which}.")
    return np.flatnonzero(finite)


def _distinct_rows(table: Table, rows: Ints, sites: Ints, values: Complexes) -> Ints:
    _, first, group = np.unique(sites[rows], axis=0, return_index=True, return_inverse=True)
    earlier = rows[first[group.ravel()]]
    if len(clashes := np.flatnonzero((values[rows] != values[earlier]).any(axis=1))):
        one = earlier[clashes[0]]
        other = rows[clashes[0]]
        raise LatsimError(
            f"The site ({sites[one, 0]}, {sites[one, 1]}) has one value in {table.place(one)} and another in "
            f"{table.place(other)}. Give each site once, for one wave. Where a cell has several sites, add a column s."
        )
    if repeats := len(rows) - len(first):
        table.notes.append(f"Rows that only repeat an earlier one were left out: {repeats:,}.")
    return np.asarray(rows[np.sort(first)])


def _samples(
    source: object, lattice: Lattice, layout: object, coordinates: str, skip_nan: bool, origin: object
) -> Samples:
    table = table_of(source, lattice, layout, origin)
    if origin is not None:  # the layout has named the axes
        layout = None
        coordinates = "cells"
    columns = read_columns(table, lattice, layout)
    sites = _sites(table, columns, lattice, coordinates)
    rows = _distinct_rows(table, _finite_rows(table, columns.values, skip_nan), sites, columns.values)
    x, y, s = sites[rows].T
    return Samples(x, y, s, columns.values[rows], columns.digits, columns.may_be_polar, tuple(table.notes))


@np.errstate(all="ignore")  # what is not finite is refused, with its place
def read_samples(
    source: object, lattice: Lattice, layout: object, coordinates: str, skip_nan: bool, origin: object = None
) -> Samples:
    if not isinstance(coordinates, str) or coordinates not in COORDINATES:
        raise LatsimError(f"coordinates must be one of {', '.join(COORDINATES)}, got {coordinates!r:.40}.")
    if origin is not None and coordinates == "positions":
        raise LatsimError('origin is a cell, and the entries of a matrix are cells. Leave out coordinates="positions".')
    if not isinstance(source, str | os.PathLike):
        return _samples(source, lattice, layout, coordinates, skip_nan, origin)
    try:
        with ExitStack() as stack:
            return _samples(read_file(source, stack), lattice, layout, coordinates, skip_nan, origin)
    except LatsimError as error:
        raise type(error)(f"Cannot check {os.fspath(source)!r:.200}. {error}") from error
