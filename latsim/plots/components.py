"""The one number for each site that a picture shows of a field."""

from collections.abc import Callable
from functools import cache

import numpy as np

from latsim._types import Array, Ints
from latsim.errors import LatsimError
from latsim.model.geometry import Geometry
from latsim.model.lattice import Lattice
from latsim.results.springs import is_unbroken

FORMULAS = {None: "u", "x": "u_x", "y": "u_y", "z": "u_z", "pressure": r"\nabla \cdot u", "shear": r"\nabla \times u"}
Field = Callable[[Ints, Ints, Ints], Array]
"""The displacements of the sites (x, y, s), perhaps after an axis for time."""


def check_component(lattice: Lattice, component: str | None) -> str | None:
    """The component to draw: None for scalar waves, and otherwise by default "x"."""
    if component is None:
        return "x" if lattice.components > 1 else None
    if lattice.components == 1:
        raise LatsimError(
            f"component {component!r:.40} is for in-plane motion or matrix springs; this lattice is scalar. "
            "Leave it out."
        )
    if not isinstance(component, str) or component not in (*lattice.component_names, "pressure", "shear"):
        names = ", ".join(lattice.component_names)
        raise LatsimError(f"component must be {names}, pressure or shear, got {component!r:.40}.")
    return component


def _gradient(geometry: Geometry, displaced: Callable[[int, int], Array], x: Ints, y: Ints, site: int) -> Array:
    """G[i, j] = du_i/dx_j at one site of each cell, by a least-squares fit of u' - u = G d over its springs d.

    Broken springs are left out, so the opening of a crack is not taken for strain.
    """
    lattice = geometry.lattice
    moment = np.zeros(())
    metric = np.zeros(())
    here = displaced(0, 0)[..., site, :]
    for number, spring in enumerate(lattice.springs):
        forward = spring.start, spring.end, spring.dx, spring.dy, is_unbroken(geometry, number, x, y)
        arriving = is_unbroken(geometry, number, x - spring.dx, y - spring.dy)
        backward = spring.end, spring.start, -spring.dx, -spring.dy, arriving
        for near, far, dx, dy, holds in (forward, backward):
            if near == site:
                step = np.subtract(lattice.position(dx, dy, far), lattice.positions[near])
                intact = holds[..., None, None]
                change = displaced(dx, dy)[..., far, :] - here
                moment = moment + intact * change[..., None] * step
                metric = metric + intact * np.outer(step, step)
    return np.asarray(moment @ np.linalg.pinv(metric))


def site_values(geometry: Geometry, field: Field, x: Ints, y: Ints, component: str | None) -> Array:
    """A component of the field in some cells, with a last axis for the sites of a cell."""
    sites = np.arange(geometry.lattice.sites_per_cell)

    @cache
    def displaced(dx: int, dy: int) -> Array:
        return field(x[..., None] + dx, y[..., None] + dy, sites)

    if component is None:
        return displaced(0, 0)
    if component in ("x", "y", "z"):
        return displaced(0, 0)[..., "xyz".index(component)]
    gradient = np.stack([_gradient(geometry, displaced, x, y, site) for site in sites.tolist()], axis=-3)
    if component == "pressure":
        return np.asarray(gradient[..., 0, 0] + gradient[..., 1, 1])
    return np.asarray(gradient[..., 1, 0] - gradient[..., 0, 1])
