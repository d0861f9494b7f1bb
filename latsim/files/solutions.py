"""A solution as a Dataset: a sweep of one point, with its orders, its opening and its field."""

from typing import Any

import numpy as np
from xarray import Dataset

from latsim.files.datasets import attributes, cell_axes, positions
from latsim.results.solution import Solution
from latsim.results.windows import saved_cells
from latsim.sweeps.dataset import dataset_of

_LONGEST_OPENING = 2000
"""The opening of a longer crack is saved in the columns of the window only."""


def _orders(solution: Solution) -> Dataset:
    """Along the dimension `outgoing`. A number that an order does not have is NaN."""
    orders, lattice = solution.orders, solution.geometry.lattice

    def each(name: str, dtype: Any = None) -> tuple[str, Any]:
        return "outgoing", np.array([getattr(order, name) for order in orders], dtype)

    labels = {"side": each("side", object), "order": each("order", float), "kx": each("kx"), "ky": each("ky")}
    if lattice.branches > 1:
        labels["order_branch"] = each("branch", float)
    if solution.geometry.semi_infinite:
        labels["duct_index"] = each("duct_index", float)
    variables: dict[str, Any] = {"amplitude": each("amplitude", complex), "efficiency": each("efficiency", float)}
    if axes := cell_axes(lattice):
        shape = len(orders), *map(len, axes.values())
        variables["polarisation"] = ("outgoing", *axes), each("polarisation", complex)[1].reshape(shape)
    return Dataset(variables, labels)


def solution_dataset(solution: Solution, *, x: object = None, y: object = None) -> Dataset:
    geometry, lattice = solution.geometry, solution.geometry.lattice
    columns, rows = saved_cells(geometry, x, y)
    whole_crack = 0 < (geometry.crack_length or 0) <= _LONGEST_OPENING
    along_crack = geometry.crack_sites() if whole_crack else columns
    axes, cells = cell_axes(lattice), (columns[None, :], rows[:, None])
    components = ("component",) if lattice.in_plane else ()
    summary, orders = dataset_of(solution, solution.asked), _orders(solution)

    dataset = summary.assign(
        absorptance=solution.absorptance,
        bloch_phase=((), solution.floquet_phase, {"long_name": "Floquet phase of the field", "units": "radian"}),
        **orders.data_vars,  # type: ignore[arg-type]
        opening=(("opening_x", *components), solution.opening(along_crack), {"long_name": "u(x, 0) - u(x, -1)"}),
        field=(("y", "x", *axes), solution.field(*cells), {"long_name": "total displacement"}),
        scattered_field=(
            ("y", "x", *axes),
            solution.field(*cells, scattered=True),
            {"long_name": "displacement less the incident wave"},
        ),
    )
    dataset = dataset.assign_coords(opening_x=along_crack, x=columns, y=rows, **axes)
    return dataset.assign_coords(positions(lattice, *cells, ("y", "x"))).assign_attrs(attributes("solution"))
