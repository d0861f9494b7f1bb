"""Whatever the user gives, or a file holds, as a table."""

import itertools
import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from latsim import _checks
from latsim._types import Array
from latsim.errors import LatsimError
from latsim.files.layout import KIND
from latsim.files.tables.columns import name_sites
from latsim.files.tables.table import BARE_MATRIX, MOST_COLUMNS, Table, check_rows, reading
from latsim.files.tables.text import Lines
from latsim.files.tables.variables import listed, of_kind, outermost, variables_table
from latsim.files.tables.workspaces import Shape, Variable, Workspace, as_array, in_memory
from latsim.model.lattice import Lattice


def _matrix_table(matrix: Array) -> Table:
    if matrix.dtype.names:
        return Table([matrix[name].ravel() for name in matrix.dtype.names], list(matrix.dtype.names))
    if matrix.ndim != 2 or min(matrix.shape) > MOST_COLUMNS:
        raise LatsimError(
            f"An array of shape {matrix.shape} does not say where its sites are. {BARE_MATRIX} Otherwise give a row "
            "for each site, with x, y and the displacement, or the three arrays x, y and u."
        )
    if matrix.shape[1] > MOST_COLUMNS:
        return Table(list(matrix), place=lambda row: f"column {row + 1}", notes=["Each column was taken for a site."])
    return Table(list(matrix.T))


def _frame_table(frame: Any) -> Table:
    """From a DataFrame, whose index may hold the sites. An index that only repeats columns is left out."""
    levels = {name: list(frame.index.get_level_values(name)) for name in frame.index.names if name is not None}
    if any(name not in frame.columns or list(frame[name]) != level for name, level in levels.items()):
        frame = frame.reset_index(allow_duplicates=True)
    return Table([column.to_numpy() for _, column in frame.items()], [str(name) for name in frame.columns])


def _dataset_table(dataset: Any) -> Table:
    """From an xarray Dataset or DataArray. Of a solution that latsim saved, the total field is taken."""
    if KIND in dataset.attrs or "latsim_version" in dataset.attrs:
        if dataset.attrs.get(KIND) != "solution" or "field" not in getattr(dataset, "data_vars", ()):
            raise LatsimError("This result of latsim has no field. Give a table of yours, or the file of a solution.")
        dataset = dataset["field"]
    if not hasattr(dataset, "data_vars"):
        dataset = dataset.to_dataset(name="u")
    dataset = dataset.drop_vars(
        [name for name in dataset.coords if not dataset[name].ndim and name not in ("x", "y", "site")]
    )
    if dataset.sizes.get("component") in (2, 3):
        labels = dataset["component"].values.tolist()
        by_axis = {
            f"{name}_{axis}": variable.isel(component=index, drop=True)
            for name, variable in dataset.data_vars.items()
            for index, axis in enumerate(labels if set(labels) <= set("xyz") else "xyz"[: len(labels)])
            if "component" in variable.dims
        }
        dataset = dataset.drop_dims("component").assign(by_axis)
    check_rows(math.prod(dataset.sizes.values()))
    with reading():  # the values of a file are read only now
        frame = dataset.to_dataframe()
    return _frame_table(frame)


def _workspace_table(variables: list[Variable], lattice: Lattice, layout: object) -> Table:
    """By the names of the variables, or else from its one matrix."""
    if [each.title for each in variables] == ["arr_0", "arr_1", "arr_2"]:  # from savez(path, x, y, u)
        table = table_of(tuple(each.values for each in variables), lattice, layout)
        table.notes.append("The arrays have no names, and were read as x, y, u.")
        return table
    axes = list(itertools.product(of_kind(variables, "x"), of_kind(variables, "y")))
    if any(x.extent or y.extent for x, y in axes):
        return variables_table(variables, axes, lattice, by_name=layout is None)
    with suppress(LatsimError):  # single numbers are one site, or else what loops have left behind
        return variables_table(variables, axes, lattice, by_name=layout is None)
    arrays = [each for each in variables if each.extent]
    matrices = outermost([each for each in arrays if len(each.extent) == 2 and min(each.extent) <= MOST_COLUMNS])
    if len(matrices or arrays) != 1:
        raise LatsimError(
            f"It has no arrays named x and y, but {listed(variables)}. Name them x, y and u, or give one matrix with a "
            f"row for each site. {BARE_MATRIX} In MATLAB, save a table with writetable."
        )
    return _matrix_table((matrices or arrays)[0].values.squeeze())


def table_of(source: Any, lattice: Lattice, layout: object) -> Table:
    """From a file's content, a DataFrame, an xarray object, a mapping of arrays, a tuple (x, y, u), or a matrix."""
    if isinstance(source, Lines):
        return source.table()
    if hasattr(source, "to_dataframe"):
        return _dataset_table(source)
    if hasattr(source, "iloc"):
        return _frame_table(source.to_frame("u") if hasattr(source, "to_frame") else source)
    if isinstance(source, tuple) and len(source) in (3, 4):
        parts = ("ux", "uy") if lattice.components > 1 else ("re", "im")
        names = ("u",) if len(source) == 3 else ("s", "u") if lattice.sites_per_cell > 1 else parts
        source = dict(zip(("x", "y", *names), map(as_array, source), strict=True))
    if isinstance(source, Mapping | Workspace):
        return _workspace_table(list(in_memory(source)), lattice, layout)
    if isinstance(source, np.ndarray | list):
        return _matrix_table(as_array(source))
    raise LatsimError(f"table must be a path, a DataFrame, a matrix, or arrays (x, y, u), got {source!r:.80}.")


def bare_table(source: Any, lattice: Lattice, layout: object, origin: object) -> Table:
    """From a matrix of the displacement alone, whose first entry is of the cell `origin`. `layout` names its axes."""
    cell = _checks.integers("origin", origin)
    if cell.shape != (2,):
        raise LatsimError(f"origin must be a cell (x, y), got {origin!r:.80}.")
    order = "yx" if layout is None else "".join(filter(str.isalpha, str(layout).lower()))
    if order not in ("yx", "xy"):
        raise LatsimError(
            f'With an origin, the layout names the two axes: layout="y,x" or layout="x,y", not {layout!r:.80}.'
        )
    if not isinstance(source, Mapping | Workspace):
        matrix = source.matrix() if isinstance(source, Lines) else as_array(source)
        labels = [str(name) for name in getattr(source, "columns", getattr(source, "coords", ()))]
        if matrix.ndim < 2 or matrix.dtype.kind not in "iufc" or isinstance(source, tuple) or name_sites(labels):
            raise LatsimError(f"origin is for a matrix of the displacement alone, not {source!r:.80}. Leave it out.")
        check_rows(math.prod(matrix.shape[:2]))
        source = {"u": matrix.astype(complex)}
    variables = list(in_memory(source))

    def axis(name: str, start: int, shape: Shape) -> Variable:
        return Variable(("origin",), shape, lambda: start + np.indices(shape)[order.index(name)])

    shapes = sorted({each.shape[:2] for each in variables if len(each.shape) > 1 and each.extent})
    axes = [(axis("x", cell[0], shape), axis("y", cell[1], shape)) for shape in shapes]
    table = variables_table(variables, axes, lattice)
    if layout is None:
        table.notes.append('The matrix was read with a row for each y. If it has a row for each x, use layout="x,y".')
    return table
