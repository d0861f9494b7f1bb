"""Tables from arrays: a matrix with a row for each site, or variables that are vectors or grids."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from latsim._types import Array
from latsim.errors import LatsimError
from latsim.model.lattice import Lattice
from latsim.results.formats.layout import KIND
from latsim.studies.checking.names import meaning
from latsim.studies.checking.table import Column, Table, check_rows

_MOST_COLUMNS = 12
"""A wider matrix is not a list of sites."""
_SHORT_FORMS = {3: ("x", "y", "u"), 4: ("x", "y", "s", "u")}


def _as_array(value: object) -> Array:
    try:
        if np.ma.is_masked(value):
            return np.asarray(np.ma.filled(np.multiply(np.ma.asarray(value), 1.0), np.nan))
        return np.asarray(value)
    except (ValueError, TypeError) as error:
        raise LatsimError(f"{value!r:.60} is not an array. Give rows of one length.") from error


def matrix_table(matrix: Array) -> Table:
    if matrix.dtype.names:
        return Table([matrix[name].ravel() for name in matrix.dtype.names], list(matrix.dtype.names))
    if matrix.ndim != 2 or min(matrix.shape) > _MOST_COLUMNS:
        raise LatsimError(
            f"An array of shape {matrix.shape} does not say where its sites are. Give a row for each site, with x, y "
            "and the displacement, or the three arrays x, y and u."
        )
    if matrix.shape[1] > _MOST_COLUMNS:
        return Table(list(matrix), None, lambda row: f"column {row + 1}", ["Each column was taken for a site."])
    return Table(list(matrix.T), None)


def _frame_table(frame: Any) -> Table:
    """From a DataFrame, whose index may hold the sites."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    columns: list[Column] = [frame.iloc[:, column].to_numpy() for column in range(frame.shape[1])]
    return Table(columns, [str(name) for name in frame.columns])


def dataset_table(dataset: Any) -> Table:
    """From an xarray Dataset or DataArray. Of a solution that latsim saved, the total field is taken."""
    if KIND in dataset.attrs or "latsim_version" in dataset.attrs:
        if dataset.attrs.get(KIND) != "solution":
            raise LatsimError("This result of latsim is not a solution, and has no field. Give a table of your field.")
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
    return _frame_table(dataset.to_dataframe())


def _grid(x: Array, y: Array, shapes: list[tuple[int, ...]], cell: tuple[int, ...]) -> tuple[Array, Array, list[str]]:
    """x and y at each entry of the other variables, which have these shapes, and a note of anything assumed."""

    def is_there(shape: tuple[int, ...]) -> bool:
        return any(found in (shape, shape + cell, shape + cell[-1:], shape + cell[:1]) for found in shapes)

    if x.shape == y.shape and (is_there(x.shape) or x.ndim != 1):
        return x, y, []
    if x.ndim <= 1 and y.ndim <= 1:
        if not x.ndim or not y.ndim:  # one row or one column of the lattice
            x, y = np.broadcast_arrays(x, y)
            return x, y, []
        check_rows(x.size * y.size * (is_there((y.size, x.size)) or is_there((x.size, y.size))))
        if is_there((y.size, x.size)):
            note = "The matrix is square, and was taken to have a row for each y, as from meshgrid(x, y)."
            return *np.meshgrid(x, y), [note] * (x.size == y.size)
        if is_there((x.size, y.size)):
            return *np.meshgrid(x, y, indexing="ij"), []
    raise LatsimError(
        f"x of shape {x.shape} and y of shape {y.shape} fit no other array; those have the shapes "
        f"{', '.join(map(str, shapes)) or 'none'}. Give all one shape, or x and y as the axes of the displacement."
    )


def variables_table(variables: Mapping[str, object], lattice: Lattice) -> Table:
    """From named arrays. The displacement may have further axes for the site and the component, as `field` gives."""
    if list(variables) == ["arr_0", "arr_1", "arr_2"]:  # from savez(path, x, y, u)
        table = variables_table(dict(zip("xyu", variables.values(), strict=True)), lattice)
        table.notes.append("The arrays have no names, and were read as x, y, u.")
        return table
    arrays = {str(name): np.squeeze(_as_array(value)) for name, value in variables.items()}
    arrays = {name: array for name, array in arrays.items() if array.dtype.kind in "iufc" or array.dtype.names}
    kinds = {name: meaning(name).kind for name in arrays}
    along_x, along_y = ([name for name in arrays if kinds[name] == axis] for axis in "xy")
    if not along_x or not along_y:
        matrices = [array for array in arrays.values() if array.ndim == 2 or array.dtype.names]
        if len(matrices) == 1:
            return matrix_table(matrices[0])
        raise LatsimError(
            f"It has no arrays named x and y, but {', '.join(arrays) or 'no numbers at all':.200}. Name them x, y and "
            "u, or give one matrix with a row for each site. In MATLAB, save a table with writetable."
        )
    # With both x and X, as after [X, Y] = meshgrid(x, y), the grids leave no doubt.
    x_name, y_name = (max(names, key=lambda name: (arrays[name].ndim, name.islower())) for names in (along_x, along_y))
    others = {name: array for name, array in arrays.items() if kinds[name] not in ("x", "y")}
    sites, cell = lattice.sites_per_cell, tuple(n for n in (lattice.sites_per_cell, lattice.components) if n > 1)
    x, y, notes = _grid(arrays[x_name], arrays[y_name], [array.shape for array in others.values()], cell)

    by_site = sites > 1 and any(array.shape == x.shape + cell for array in others.values())
    by_site = by_site or (sites > 2 and any(array.shape == (*x.shape, sites) for array in others.values()))
    shape = (*x.shape, sites) if by_site else x.shape
    check_rows(math.prod(shape))
    columns = {"x": x, "y": y}
    if by_site:
        columns = {"x": x[..., None], "y": y[..., None], "s": np.arange(sites)}
    for name, array in others.items():
        if array.shape == shape or (kinds[name] == "s" and not array.ndim):
            columns.setdefault(name, array)
        elif lattice.in_plane and array.shape == (*shape, 2):
            found = meaning(name)
            part = "" if found.kind == "whole" else found.kind
            for axis, component in zip("xy", np.moveaxis(array, -1, 0), strict=True):
                columns[f"{part} {found.quantity or 'u'}{axis} {found.angle_unit or ''}".strip()] = component
    flat: list[Column] = [np.broadcast_to(array, shape).ravel() for array in columns.values()]

    def place(row: int) -> str:
        return f"the entry for x = {flat[0][row]}, y = {flat[1][row]}"

    return Table(flat, list(columns), place, notes)


def memory_table(table: object, lattice: Lattice) -> Table:
    """From a DataFrame, an xarray object, a mapping of arrays, a tuple (x, y, u) or (x, y, s, u), or a matrix."""
    if hasattr(table, "to_dataframe"):
        return dataset_table(table)
    if hasattr(table, "iloc"):
        return _frame_table(table.to_frame("u") if hasattr(table, "to_frame") else table)
    if isinstance(table, Mapping):
        return variables_table(table, lattice)
    if isinstance(table, tuple) and len(table) in _SHORT_FORMS:
        if len(table) == 4 and lattice.sites_per_cell == 1:
            names = ("x", "y", "ux", "uy") if lattice.in_plane else ("x", "y", "re", "im")
            return variables_table(dict(zip(names, table, strict=True)), lattice)
        return variables_table(dict(zip(_SHORT_FORMS[len(table)], table, strict=True)), lattice)
    if isinstance(table, np.ndarray | list):
        return matrix_table(_as_array(table))
    raise LatsimError(f"table must be a path, a DataFrame, a matrix, or arrays (x, y, u), got {table!r:.80}.")
