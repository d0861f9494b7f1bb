"""Which variables of a workspace hold the sites and the displacement. The top level wins, and a tie is refused."""

import itertools
import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from latsim.errors import LatsimError
from latsim.files.tables.columns import USUAL_NAMES, component_endings, displacements, meaning, wanted
from latsim.files.tables.table import Table, check_bytes, check_rows
from latsim.files.tables.workspaces import Shape, Variable
from latsim.model.lattice import Lattice

Axes = tuple[Variable, Variable]
"""x and y."""


def of_kind(variables: list[Variable], kind: str) -> list[Variable]:
    return [each for each in variables if meaning(each.name).kind == kind]


def outermost(variables: list[Variable]) -> list[Variable]:
    depth = min((len(each.home) for each in variables), default=0)
    return [each for each in variables if len(each.home) == depth]


def listed(variables: list[Variable]) -> str:
    return f"{', '.join(f'{each.title} of shape {each.extent}' for each in variables) or 'no numbers at all':.300}"


def _hidden(variables: list[Variable]) -> set[Variable]:
    """An array hides the variables of its meaning that lie further in."""
    inner_first = sorted(variables, key=lambda each: -len(each.home))
    least_depth = {meaning(each.name): len(each.home) for each in inner_first if each.extent}
    return {each for each in variables if len(each.home) > least_depth.get(meaning(each.name), math.inf)}


def _grids(x: Shape, y: Shape) -> list[tuple[Shape, Shape]]:
    """The shapes in which x and y may broadcast to the sites: as lists or grids, or as the axes of a matrix."""
    if x == y and len(x) != 1:
        return [(x, y)]
    if len(x) > 1 or len(y) > 1:
        return []
    as_lists = [(x, y)] if x == y or not x or not y else []
    return as_lists + ([((1, *x), (*y, 1)), ((*x, 1), (1, *y))] if x and y else [])


def _tables(axes: Axes, parts: list[Variable], s: list[Variable], lattice: Lattice) -> Iterator[Table]:
    """For each grid of the axes, the `parts` that fit it. They may have further axes for the site and the component."""
    count = lattice.sites_per_cell
    of_site = (lattice.components,) if lattice.components > 1 else ()
    for grid in _grids(axes[0].extent, axes[1].extent):
        cells = np.broadcast_shapes(*grid)
        with_sites = {(*cells, count, *of_site), (*cells, count)} - {(*cells, *of_site)}
        of_cell = (count,) if any(each.extent in with_sites for each in parts) else ()
        shape = cells + of_cell
        fitting = [each for each in parts if each.extent in (shape, shape + of_site)]
        if not fitting:
            continue
        check_rows(math.prod(shape))
        check_bytes(8 * sum(math.prod(each.shape) for each in fitting))
        x, y = (each.values.reshape(form + (1,) * len(of_cell)) for each, form in zip(axes, grid, strict=True))
        columns = [("x", axes[0].title, x), ("y", axes[1].title, y)]
        if of_cell:
            columns.append(("s", "s", np.arange(count)))
        elif count > 1:
            fitting = (
                outermost([each for each in s if each.extent == shape] or [e for e in s if not e.extent]) + fitting
            )
        for each in (each for each in fitting if each.values.dtype.kind in "iufc"):
            if len(each.extent) <= len(shape):
                columns.append((each.name, each.title, each.values.squeeze()))
                continue
            kind, quantity, unit = meaning(each.name)
            for axis, component in zip("xyz", np.moveaxis(each.values.squeeze(), -1, 0), strict=False):
                name = f"{kind.removeprefix('whole')} {quantity or 'u'}{axis} {unit or ''}".strip()
                columns.append((name, each.title, component))
        names, titles, arrays = map(list, zip(*columns, strict=True))
        table = Table([np.broadcast_to(array, shape).ravel() for array in arrays], names, titles=titles)
        table.place = partial(_entry, table)
        if grid[0] != grid[1] and grid[0] == grid[1][::-1]:
            table.notes.append("The matrix is square, and was taken to have a row for each y, as from meshgrid(x, y).")
        yield table


def _entry(table: Table, row: int) -> str:
    return f"the entry for x = {table.columns[0][row]}, y = {table.columns[1][row]}"


def _undisputed(tables: list[Table], variables: list[Variable]) -> Table:
    first, *others = tables
    read = [", ".join(dict.fromkeys(table.titles)) for table in tables]
    for other, its_variables in zip(others, read[1:], strict=True):
        same = map(partial(np.array_equal, equal_nan=True), first.columns, other.columns)
        if len(first.columns) != len(other.columns) or not all(same):
            raise LatsimError(
                f"The table may be {read[0]:.100} or {its_variables:.100}, and they differ. Keep only the one to check."
            )
    if any(each.extent and each.title not in first.titles for each in variables):
        first.notes.append(f"Of its variables, these were read: {read[0]:.200}.")
    return first


def variables_table(variables: list[Variable], axes: list[Axes], lattice: Lattice, *, by_name: bool = True) -> Table:
    """The displacement with the best of some axes. Unless it goes `by_name`, any arrays that fit them will do."""
    hidden = _hidden(variables)
    s = of_kind(variables, "s")

    def best_tables(parts: list[Variable]) -> list[Table]:
        """Of the parts in one struct."""

        def rank(pair: Axes) -> tuple[int, ...]:
            """The least is read: beside the displacement, outermost, grids before vectors, x before X before xs."""
            return (
                sum(each.home != parts[0].home for each in pair),
                sum(len(each.home) for each in pair),
                -sum(len(each.extent) for each in pair),
                sum(len(each.name) > 1 for each in pair),
                sum(not each.name.islower() for each in pair),
            )

        seen = [pair for pair in axes if all(each not in hidden or each.home == parts[0].home for each in pair)]
        for _, rivals in itertools.groupby(sorted(seen, key=rank), rank):
            tables: list[Table] = []
            for pair in rivals:
                found = _tables(pair, parts, s, lattice)
                tables += itertools.islice((each for each in found if not by_name or displacements(each, lattice)), 1)
            if tables:
                return tables
        return []

    parts = [each for each in variables if not (meaning(each.name).is_of_site or each in hidden or 0 in each.shape)]
    endings = itertools.chain([""], *component_endings(lattice.components))
    usual_names = {name + ending for ending in endings for name in USUAL_NAMES}
    usual = [each for each in parts if by_name and meaning(each.name).quantity in usual_names]
    for group in usual, parts:
        homes = dict.fromkeys(each.home for each in group)
        for _, level in itertools.groupby(sorted(homes, key=len), len):
            tables = [table for home in level for table in best_tables([each for each in group if each.home == home])]
            if tables:
                return _undisputed(tables, variables)
    raise LatsimError(
        f"It has {listed(variables)}, and no {wanted(lattice)} among them fits its sites. Give complex numbers, or re "
        "and im, or abs and phase; in the shape of x and y, or with those as its axes. Further axes are for the site "
        "of a cell and for the component."
    )
