"""Which variables of a workspace hold the sites and the displacement. The top level wins, and a tie is refused."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from latsim import _checks
from latsim._types import Array
from latsim.errors import LatsimError
from latsim.files.tables.columns import displacements
from latsim.files.tables.names import USUAL_NAMES, Meaning, meaning
from latsim.files.tables.table import BARE_MATRIX, MOST_COLUMNS, Column, Table, check_bytes, check_rows
from latsim.files.tables.workspaces import Variable
from latsim.model.lattice import Lattice

Shape = tuple[int, ...]
Axes = tuple[Variable, Variable]
"""x and y."""

_SQUARE = "The matrix is square, and was taken to have a row for each y, as from meshgrid(x, y)."


def _meaning(variable: Variable) -> Meaning:
    return meaning(variable.path[-1])


def _of_kind(variables: list[Variable], kind: str) -> list[Variable]:
    return [each for each in variables if _meaning(each).kind == kind]


def _outermost(variables: list[Variable]) -> list[Variable]:
    depth = min((len(each.path) for each in variables), default=0)
    return [each for each in variables if len(each.path) == depth]


def _candidates(variables: list[Variable], lattice: Lattice, by_name: bool) -> Iterator[list[Variable]]:
    """Ever larger sets in which to look for the displacement: the usual names before others, and outside inward."""
    parts = [each for each in variables if not _meaning(each).is_of_site and 0 not in each.shape]
    depths: dict[Meaning, int] = {}
    for each in sorted(parts, key=lambda each: len(each.path)):
        if each.extent:
            depths.setdefault(_meaning(each), len(each.path))
    parts = [each for each in parts if len(each.path) <= depths.get(_meaning(each), math.inf)]
    endings = ["", *"xy12uv" * lattice.in_plane]
    usual = [each for each in parts if any(_meaning(each).quantity.removesuffix(end) in USUAL_NAMES for end in endings)]
    for group in [usual, parts] if by_name else [parts]:
        for depth in sorted({len(each.path) for each in group}):
            yield [each for each in group if len(each.path) <= depth]


def _grids(x: Shape, y: Shape) -> list[tuple[Shape, Shape]]:
    """The shapes in which x and y may broadcast to the sites: as lists or grids, or as the axes of a matrix."""
    if x == y and len(x) != 1:
        return [(x, y)]
    if len(x) > 1 or len(y) > 1:
        return []
    as_lists = [(x, y)] if x == y or not x or not y else []
    return as_lists + ([((1, *x), (*y, 1)), ((*x, 1), (1, *y))] if x and y else [])


def _table(
    axes: Axes, grid: tuple[Shape, Shape], parts: list[Variable], s: list[Variable], lattice: Lattice
) -> Table | None:
    """Of the `parts` that fit that grid. They may have further axes for the site and the component."""
    cells = np.broadcast_shapes(*grid)
    count = lattice.sites_per_cell
    with_sites = {(*cells, count, *[2] * lattice.in_plane), (*cells, count) if count > 2 else None}
    by_site = count > 1 and any(each.extent in with_sites for each in parts)
    shape = (*cells, count) if by_site else cells
    parts = [each for each in parts if each.extent == shape or (lattice.in_plane and each.extent == (*shape, 2))]
    if not parts:
        return None
    check_rows(math.prod(shape))
    check_bytes(8 * sum(math.prod(each.shape) for each in parts))
    x, y = (each.load().reshape(form + (1,) * by_site) for each, form in zip(axes, grid, strict=True))
    columns = [("x", axes[0].title, x), ("y", axes[1].title, y), *[("s", "s", np.arange(count))] * by_site]
    s = [each for each in s if each.extent == shape] or [each for each in s if not each.extent]
    for each in parts if by_site else _outermost(s) + parts:
        array = each.load().squeeze()
        if array.dtype.kind not in "iufc":
            continue
        if array.ndim <= len(shape):
            columns.append((each.path[-1], each.title, array))
            continue
        kind, quantity, unit = _meaning(each)
        for axis, component in zip("xy", np.moveaxis(array, -1, 0), strict=True):
            name = f"{kind.removeprefix('whole')} {quantity or 'u'}{axis} {unit or ''}".strip()
            columns.append((name, each.title, component))
    names, titles, arrays = (list(each) for each in zip(*columns, strict=True))
    flat: list[Column] = [np.broadcast_to(array, shape).ravel() for array in arrays]
    notes = [_SQUARE] * (grid[0] != grid[1] and grid[0] == grid[1][::-1])
    return Table(flat, names, lambda row: f"the entry for x = {flat[0][row]}, y = {flat[1][row]}", notes, titles)


def _homes(parts: list[Variable]) -> set[tuple[str, ...]]:
    return {each.path[:-1] for each in parts}


def _rank(axes: Axes, homes: set[tuple[str, ...]]) -> tuple[int, ...]:
    """The least is read: beside the displacement, outermost, grids before vectors, and x before X before xs."""
    return (
        sum(each.path[:-1] not in homes for each in axes),
        sum(len(each.path) for each in axes),
        -sum(len(each.extent) for each in axes),
        sum(len(each.path[-1]) > 1 for each in axes),
        sum(not each.path[-1].islower() for each in axes),
    )


def _best_table(
    variables: list[Variable], lattice: Lattice, by_name: bool, axes_for: Callable[[list[Variable]], list[Axes]]
) -> Table | None:
    """The first that holds a displacement; or else one that shows what is missing; or None if nothing fits."""
    s = _of_kind(variables, "s") if lattice.sites_per_cell > 1 else []
    incomplete = []

    def of_best_rank(parts: list[Variable]) -> list[Table]:
        rank = partial(_rank, homes=_homes(parts))
        for _, rivals in itertools.groupby(sorted(axes_for(parts), key=rank), rank):
            complete = []
            for axes in rivals:
                grids = _grids(axes[0].extent, axes[1].extent)
                for table in filter(None, (_table(axes, grid, parts, s, lattice) for grid in grids)):
                    if not by_name or displacements(table.names or [], table, lattice):
                        complete.append(table)
                        break
                    incomplete.append(table)
            if complete:
                return complete
        return []

    for parts in _candidates(variables, lattice, by_name):
        if tables := of_best_rank(parts):
            homes = _homes([each for each in parts if each.title in (tables[0].titles or [])])
            elsewhere = [each for each in parts if each.path[:-1] not in homes]
            return _undisputed(tables + of_best_rank(elsewhere), variables)
    return incomplete[-1] if incomplete else None


def _undisputed(tables: list[Table], variables: list[Variable]) -> Table:
    first, *others = tables
    read = [", ".join(dict.fromkeys(table.titles or [])) for table in tables]
    for other, its_variables in zip(others, read[1:], strict=True):
        same = map(partial(np.array_equal, equal_nan=True), first.columns, other.columns)
        if len(first.columns) != len(other.columns) or not all(same):
            raise LatsimError(
                f"The table may be {read[0]:.100} or {its_variables:.100}, and they differ. Keep only the one to check."
            )
    if any(each.extent and each.title not in (first.titles or []) for each in variables):
        first.notes.append(f"Of its variables, these were read: {read[0]:.200}.")
    return first


def _listed(variables: list[Variable]) -> str:
    return f"{', '.join(f'{each.title} of shape {each.extent}' for each in variables) or 'no numbers at all':.300}"


def variables_table(variables: list[Variable], lattice: Lattice, layout: object) -> Table | None:
    """None if no array holds x or y."""
    along_x, along_y = _of_kind(variables, "x"), _of_kind(variables, "y")

    def unhidden(axes: list[Variable], parts: list[Variable]) -> list[Variable]:
        """An array hides those further in, unless they lie beside the displacement."""
        depth = min((len(each.path) for each in axes if each.extent), default=math.inf)
        return [each for each in axes if len(each.path) <= depth or each.path[:-1] in _homes(parts)]

    def axes_for(parts: list[Variable]) -> list[Axes]:
        return list(itertools.product(unhidden(along_x, parts), unhidden(along_y, parts)))

    table = _best_table(variables, lattice, layout is None, axes_for)
    if table is None and along_x and along_y and any(each.extent for each in along_x + along_y):
        raise LatsimError(
            f"Its x and y fit no other array: it has {_listed(variables)}. Give all one shape, or x and y as the axes "
            "of the displacement."
        )
    return table


def only_matrix(variables: list[Variable]) -> Array:
    matrices = [each for each in variables if len(each.extent) == 2]
    lists = _outermost([each for each in matrices if min(each.extent) <= MOST_COLUMNS])
    if len(lists) == 1 or len(variables) == 1:
        return (lists or variables)[0].load().squeeze()
    raise LatsimError(
        f"It has no arrays named x and y, but {_listed(variables)}. Name them x, y and u, or give one matrix with a "
        f"row for each site. {BARE_MATRIX} In MATLAB, save a table with writetable."
    )


def bare_table(variables: list[Variable], lattice: Lattice, layout: object, origin: object) -> Table:
    """From a matrix of the displacement alone. The `layout` names its two axes."""
    cell = _checks.integers("origin", origin)
    if cell.shape != (2,):
        raise LatsimError(f"origin must be a cell (x, y), got {origin!r:.80}.")
    order = "yx" if layout is None else "".join(filter(str.isalpha, str(layout).lower()))
    if order not in ("yx", "xy"):
        raise LatsimError(
            f'With an origin, the layout names the two axes: layout="y,x" or layout="x,y", not {layout!r:.80}.'
        )

    def axis(name: str, start: int, shape: Shape) -> Variable:
        return Variable(("origin",), shape, lambda: start + np.indices(shape)[order.index(name)])

    def axes_for(parts: list[Variable]) -> list[Axes]:
        shapes = {each.shape[:2] for each in parts if len(each.shape) > 1 and each.extent}
        return [(axis("x", cell[0], shape), axis("y", cell[1], shape)) for shape in sorted(shapes)]

    table = _best_table(variables, lattice, True, axes_for)
    if table is None:
        raise LatsimError(
            f"It has {_listed(variables)}. With an origin, give a matrix, with further axes only for the site of a "
            "cell and for the component."
        )
    if layout is None:
        table.notes.append('The matrix was read with a row for each y. If it has a row for each x, use layout="x,y".')
    return table
