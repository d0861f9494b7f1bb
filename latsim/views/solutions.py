"""A solution as a Dataset: a sweep of one point, with its orders, its opening and its field."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from xarray import Dataset

from latsim.model.lattice import Lattice
from latsim.results.fields import SolvedField
from latsim.results.plane_solution import PlaneSolution
from latsim.results.solution import Solution
from latsim.results.windows import saved_cells
from latsim.sweeps.dataset import dataset_of
from latsim.views.kinds import COLOURS, Picture, along, cell_axes, component_axis, positions, registered

_LONGEST_OPENING = 2000
"""The opening of a longer crack is saved in the columns of the window only."""
_PHASE = {"long_name": "Floquet phase of the field", "units": "radian"}
_PICTURE = Picture(figure="saved.draw_solution", options=("component", "part", "scattered", "x", "y", *COLOURS))


def _polarisation(lattice: Lattice, shapes: ArrayLike) -> dict[str, Any]:
    """Of each outgoing wave, where a cell has several displacements."""
    axes = cell_axes(lattice)
    shape = -1, *map(len, axes.values())
    return {"polarisation": (("outgoing", *axes), np.asarray(shapes, complex).reshape(shape))} if axes else {}


def _with_field(solution: SolvedField, waves: Dataset, x: object, y: object) -> Dataset:
    """The sweep of one point and the waves that leave, with the opening and the field."""
    geometry = solution.geometry
    lattice = geometry.lattice
    columns, rows = saved_cells(geometry, x, y, solution.forced_cells)
    crack = geometry.crack()
    along_crack = crack.columns() if crack and 0 < crack.length <= _LONGEST_OPENING else columns
    cells = columns[None, :], rows[:, None]
    dims = "y", "x", *cell_axes(lattice)
    across = {"long_name": "across the first crack, or else below row 0"}
    less = {"long_name": "displacement less the incident wave"}
    dataset = waves.assign(
        opening=(("opening_x", *component_axis(lattice)), solution.opening(along_crack), across),
        field=(dims, solution.field(*cells), {"long_name": "total displacement"}),
        scattered_field=(dims, solution.field(*cells, scattered=True), less),
    )
    dataset = dataset.assign_coords(opening_x=along_crack, x=columns, y=rows, **cell_axes(lattice))
    return dataset.assign_coords(positions(lattice, *cells, ("y", "x")))


@registered("solution", (Solution,), _PICTURE)
def solution_dataset(solution: Solution, *, x: object = None, y: object = None) -> Dataset:
    """The orders lie along the dimension `outgoing`. A number that an order does not have is NaN."""
    orders = solution.orders
    lattice = solution.geometry.lattice
    labels = along("outgoing", orders, side=object, order=float, kx=None, ky=None)
    if lattice.branches > 1:
        labels["order_branch"] = along("outgoing", orders, branch=float)["branch"]
    if any(lead.ducts for lead in solution.geometry.leads):
        labels |= along("outgoing", orders, duct_index=float)
    if any(order.duct is not None for order in orders):
        labels["order_duct"] = along("outgoing", orders, duct=float)["duct"]
    variables = {"absorptance": solution.absorptance, "bloch_phase": ((), solution.floquet_phase, _PHASE)}
    variables |= along("outgoing", orders, amplitude=complex, efficiency=float)
    variables |= _polarisation(lattice, [order.polarisation for order in orders])
    return _with_field(solution, dataset_of(solution).assign(variables).assign_coords(labels), x, y)


@registered("solution", (PlaneSolution,), _PICTURE)
def plane_solution_dataset(solution: PlaneSolution, *, x: object = None, y: object = None) -> Dataset:
    """The far field lies along the dimension `outgoing`, with an entry for each wave toward each angle."""
    dataset = dataset_of(solution).assign(absorptance=solution.absorptance)
    pattern = solution.all_around()
    if pattern is not None and pattern.far_field.size:
        meaning = {"long_name": "f in f exp(i k.r) / sqrt(r); NaN where it is infinite or has two values"}
        dataset["far_field"] = "outgoing", pattern.far_field, meaning
        dataset = dataset.assign(_polarisation(solution.geometry.lattice, pattern.polarisation))
        labels = "angle_deg", "far_branch", "kx", "ky"
        dataset = dataset.assign_coords({name: ("outgoing", getattr(pattern, name)) for name in labels})
    return _with_field(solution, dataset, x, y)
