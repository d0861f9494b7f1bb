"""Whatever the user gives, or a file holds, as a table."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from latsim._types import Array
from latsim.errors import LatsimError
from latsim.files.layout import KIND
from latsim.files.tables.names import name_sites
from latsim.files.tables.table import BARE_MATRIX, MOST_COLUMNS, Column, Table, check_rows, reading
from latsim.files.tables.text import Cells
from latsim.files.tables.variables import bare_table, only_matrix, variables_table
from latsim.files.tables.workspaces import Variable, Workspace, as_array, in_memory
from latsim.model.lattice import Lattice

_SHORT_FORMS = {3: ("x", "y", "u"), 4: ("x", "y", "s", "u")}


def matrix_table(matrix: Array) -> Table:
    if matrix.dtype.names:
        return Table([matrix[name].ravel() for name in matrix.dtype.names], list(matrix.dtype.names))
    if matrix.ndim != 2 or min(matrix.shape) > MOST_COLUMNS:
        raise LatsimError(
            f"An array of shape {matrix.shape} does not say where its sites are. {BARE_MATRIX} Otherwise give a row "
            "for each site, with x, y and the displacement, or the three arrays x, y and u."
        )
    if matrix.shape[1] > MOST_COLUMNS:
        return Table(list(matrix), None, lambda row: f"column {row + 1}", ["Each column was taken for a site."])
    return Table(list(matrix.T), None)


def _frame_table(frame: Any) -> Table:
    """From a DataFrame, whose index may hold the sites. An index that only repeats columns is left out."""
    named = [name for name in frame.index.names if name is not None]
    if any(
        name not in frame.columns or list(frame[name]) != list(frame.index.get_level_values(name)) for name in named
    ):
        frame = frame.reset_index(allow_duplicates=True)
    columns: list[Column] = [frame.iloc[:, column].to_numpy() for column in range(frame.shape[1])]
    return Table(columns, [str(name) for name in frame.columns])


def dataset_table(dataset: Any) -> Table:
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
    if dataset.sizes.get("component") == 2:
        by_axis = {
            f"{name}_{axis}": variable.isel(component=index, drop=True)
            for name, variable in dataset.data_vars.items()
            for index, axis in enumerate("xy")
            if "component" in variable.dims
        }
        dataset = dataset.drop_dims("component").assign(by_axis)
    check_rows(math.prod(dataset.sizes.values()))
    with reading():  # the values of a file are read only now
        frame = dataset.to_dataframe()
    return _frame_table(frame)


def _named(arrays: tuple[object, ...], lattice: Lattice) -> dict[str, Array]:
    names = _SHORT_FORMS[len(arrays)]
    if len(arrays) == 4 and lattice.sites_per_cell == 1:
        names = ("x", "y", "ux", "uy") if lattice.in_plane else ("x", "y", "re", "im")
    return dict(zip(names, map(as_array, arrays), strict=True))


def _bare(source: object) -> list[Variable]:
    """The variables of what is given with an origin."""
    if isinstance(source, Workspace):
        return source.variables
    if isinstance(source, Mapping):
        return list(in_memory(source))
    matrix = source.matrix() if isinstance(source, Cells) else as_array(source)
    if matrix.ndim < 2 or matrix.dtype.kind not in "iufc" or isinstance(source, tuple) or _has_labels(source):
        raise LatsimError(f"origin is for a matrix of the displacement alone, not {source!r:.80}. Leave it out.")
    check_rows(math.prod(matrix.shape[:2]))
    return list(in_memory({"u": matrix.astype(complex)}))


def _has_labels(source: Any) -> bool:
    return name_sites([str(name) for name in getattr(source, "columns", getattr(source, "coords", ()))])


def table_of(source: Any, lattice: Lattice, layout: object, origin: object) -> Table:
    """From a file's content, a DataFrame, an xarray object, a mapping of arrays, a tuple (x, y, u), or a matrix."""
    if origin is not None:
        return bare_table(_bare(source), lattice, layout, origin)
    if isinstance(source, Cells):
        return source.table()
    if hasattr(source, "to_dataframe"):
        return dataset_table(source)
    if hasattr(source, "iloc"):
        return _frame_table(source.to_frame("u") if hasattr(source, "to_frame") else source)
    if isinstance(source, np.ndarray | list):
        return matrix_table(as_array(source))
    if isinstance(source, tuple) and len(source) in _SHORT_FORMS:
        source = _named(source, lattice)
    if not isinstance(source, Mapping | Workspace):
        raise LatsimError(f"table must be a path, a DataFrame, a matrix, or arrays (x, y, u), got {source!r:.80}.")
    variables = _bare(source)
    if [each.title for each in variables] == ["arr_0", "arr_1", "arr_2"]:  # from savez(path, x, y, u)
        table = table_of(tuple(each.load() for each in variables), lattice, layout, None)
        table.notes.append("The arrays have no names, and were read as x, y, u.")
        return table
    return variables_table(variables, lattice, layout) or matrix_table(only_matrix(variables))
