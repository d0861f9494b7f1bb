"""A solution as a Dataset: a sweep of one point, with its orders, its opening and its field."""

from typing import Any

import numpy as np
from xarray import Dataset

from latsim._types import Ints
from latsim.model.lines import Crack
from latsim.results.plane_solution import AnySolution, PlaneSolution
from latsim.results.solution import Solution
from latsim.results.windows import saved_cells
from latsim.sweeps.dataset import dataset_of
from latsim.views.datasets import attributes, cell_axes, positions

_LONGEST_OPENING = 2000
"""The opening of a longer crack is saved in the columns of the window only."""


def _orders(solution: Solution) -> Dataset:
    """Along the dimension `outgoing`. A number that an order does not have is NaN."""
    orders = solution.orders
    lattice = solution.geometry.lattice

    def each(name: str, dtype: Any = None) -> tuple[str, Any]:
        return "outgoing", np.array([getattr(order, name) for order in orders], dtype)

    labels = {"side": each("side", object), "order": each("order", float), "kx": each("kx"), "ky": each("ky")}
    if lattice.branches > 1:
        labels["order_branch"] = each("branch", float)
    if solution.geometry.has_ducts:
        labels["duct_index"] = each("duct_index", float)
    if any(order.duct is not None for order in orders):
        labels["order_duct"] = each("duct", float)
    variables: dict[str, Any] = {"amplitude": each("amplitude", complex), "efficiency": each("efficiency", float)}
    if axes := cell_axes(lattice):
        shape = len(orders), *map(len, axes.values())
        variables["polarisation"] = ("outgoing", *axes), each("polarisation", complex)[1].reshape(shape)
    return Dataset(variables, labels)


def _along(crack: Crack | None, columns: Ints) -> Ints:
    """Where the opening is saved."""
    return crack.columns() if crack and 0 < crack.length <= _LONGEST_OPENING else columns


def _with_field(dataset: Dataset, solution: AnySolution, columns: Ints, rows: Ints, along_crack: Ints) -> Dataset:
    lattice = solution.geometry.lattice
    axes = cell_axes(lattice)
    cells = (columns[None, :], rows[:, None])
    components = ("component",) if lattice.in_plane else ()
    meaning = "across the first crack, or else below row 0"
    dataset = dataset.assign(
        opening=(("opening_x", *components), solution.opening(along_crack), {"long_name": meaning}),
        field=(("y", "x", *axes), solution.field(*cells), {"long_name": "total displacement"}),
        scattered_field=(
            ("y", "x", *axes),
            solution.field(*cells, scattered=True),
            {"long_name": "displacement less the incident wave"},
        ),
    )
    dataset = dataset.assign_coords(opening_x=along_crack, x=columns, y=rows, **axes)
    return dataset.assign_coords(positions(lattice, *cells, ("y", "x"))).assign_attrs(attributes("solution"))


def solution_dataset(solution: Solution, *, x: object = None, y: object = None) -> Dataset:
    geometry = solution.geometry
    columns, rows = saved_cells(geometry, x, y)
    dataset = dataset_of(solution).assign(
        absorptance=solution.absorptance,
        bloch_phase=((), solution.floquet_phase, {"long_name": "Floquet phase of the field", "units": "radian"}),
        **_orders(solution).data_vars,  # type: ignore[arg-type]
    )
    return _with_field(dataset, solution, columns, rows, _along(geometry.crack(), columns))


def _far_field(solution: PlaneSolution) -> Dataset:
    """Along the dimension `outgoing`, with an entry for each wave toward each angle."""
    if (pattern := solution.all_around()) is None or not len(pattern.amplitudes):
        return Dataset()
    angle_deg, waves, amplitudes = pattern
    lattice = solution.geometry.lattice
    order = np.lexsort((waves.branch, waves.direction))
    kx, ky = lattice.bands.from_phases(waves.k, waves.q).T
    labels = {"angle_deg": angle_deg, "far_branch": waves.branch, "kx": kx, "ky": ky}
    meaning = {"long_name": "f in f exp(i k.r) / sqrt(r); NaN where it is infinite or has two values"}
    variables: dict[str, Any] = {"far_field": ("outgoing", amplitudes[order], meaning)}
    if axes := cell_axes(lattice):
        variables["polarisation"] = ("outgoing", *axes), waves.polarisation[order].reshape(-1, *map(len, axes.values()))
    return Dataset(variables, {name: ("outgoing", values[order]) for name, values in labels.items()})


def plane_solution_dataset(solution: PlaneSolution, *, x: object = None, y: object = None) -> Dataset:
    plane = solution.geometry
    columns, rows = saved_cells(plane, x, y, solution.box)
    dataset = dataset_of(solution).assign(absorptance=solution.absorptance).assign(_far_field(solution).data_vars)
    return _with_field(dataset, solution, columns, rows, _along(plane.crack(), columns))
