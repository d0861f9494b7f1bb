"""A geometry, the bands of a lattice, and the dispersion of strip and duct, as Datasets."""

import json
from typing import Any

import numpy as np
from xarray import Dataset

from latsim._types import Ints
from latsim.files.versions import has_plain_springs
from latsim.model.geometry import Geometry, StripGeometry
from latsim.model.lattice import Lattice
from latsim.modes.diagrams import band_path, duct_bands, phase_steps, strip_bands
from latsim.results.springs import added_bonds, matrix_at
from latsim.results.windows import saved_cells
from latsim.views.kinds import CURVES, Picture, attributes, positions, registered

_MATRIX = "component", "other_component"


def _couplings(geometry: Geometry, xs: Ints, ys: Ints) -> dict[str, Any]:
    """Every stiffness as a matrix, with the springs to ground and the added bonds of one period."""
    lattice = geometry.lattice
    bonds = added_bonds(geometry)
    springs = np.stack([matrix_at(geometry, j, xs, ys) for j in range(len(lattice.springs))], axis=2)
    ground = np.stack([geometry.material.ground_at(site, xs, ys) for site in range(lattice.sites_per_cell)], axis=-1)
    ground[~geometry.material.holds(ys)] = np.nan
    variables: dict[str, Any] = {
        "stiffness": (("y", "x", "spring", *_MATRIX), springs),
        "ground": (("y", "x", "site"), ground),
        "added_stiffness": (("added", *_MATRIX), bonds.matrix),
    }
    for end, sites in ("start", bonds.start), ("end", bonds.end):
        variables |= {f"added_{end}_{name}": ("added", each) for name, each in zip("xys", sites.T, strict=True)}
    return variables


@registered("geometry", (Geometry,), Picture(("saved.draw_defects",)))
def geometry_dataset(geometry: Geometry, *, x: object = None, y: object = None) -> Dataset:
    """The masses and pins of the cells in a window, and the stiffness of each spring that starts there."""
    lattice = geometry.lattice
    material = geometry.material
    columns, rows = saved_cells(geometry, x, y)
    xs, ys = np.meshgrid(columns, rows)
    sites = range(lattice.sites_per_cell)
    is_outside = ~material.holds(ys)[..., None]
    mass = np.where(is_outside, np.nan, np.stack([material.mass_at(site, xs, ys) for site in sites], axis=-1))
    pinned = is_outside | np.stack([material.pinned_at(site, xs, ys) for site in sites], axis=-1)
    variables: dict[str, Any] = {"mass": (("y", "x", "site"), mass), "pinned": (("y", "x", "site"), pinned)}
    labels = {"x": columns, "y": rows, "site": list(sites), **positions(lattice, xs, ys, ("y", "x"))}
    for name in ("start", "end", "dx", "dy"):
        labels[f"spring_{name}"] = "spring", [getattr(spring, name) for spring in lattice.springs]
    if has_plain_springs(geometry.describe()):
        stiffness = np.stack([material.stiffness_at(j, xs, ys) for j in range(len(lattice.springs))], axis=-1)
        variables["stiffness"] = ("y", "x", "spring"), stiffness
    else:
        variables |= _couplings(geometry, xs, ys)
        labels |= dict.fromkeys(_MATRIX, np.array(lattice.component_names, object))
    dataset = Dataset(variables, labels, attributes(geometry))
    return dataset.squeeze([dim for dim in ("site", *_MATRIX) if dataset.sizes.get(dim) == 1], drop=True)


@registered("bands", (Lattice,), Picture(("dispersion.draw_bands",), options=CURVES))
def bands_dataset(lattice: Lattice) -> Dataset:
    path = band_path(lattice)
    labels = {"distance": path.distance, "kx": ("distance", path.kx), "ky": ("distance", path.ky)}
    stops = {"stop_distance": path.stop_distance.tolist(), "stop_names": path.stop_names}
    return Dataset(
        {"omega": (("distance", "branch"), path.omega)},
        labels | {"branch": np.arange(lattice.branches)},
        attributes(lattice=json.dumps(lattice.describe()), **stops),
    )


@registered("dispersion", (), Picture(figure="dispersion.draw_strip_and_duct", options=CURVES))
def dispersion_dataset(geometry: StripGeometry, floquet_phase: float) -> Dataset:
    """The bands of the ducts go duct by duct. Rigid lines leave them fewer than the strip has, and the rest are NaN."""
    kx = phase_steps(geometry)
    strip = strip_bands(geometry, kx, floquet_phase)
    duct = duct_bands(geometry.ducts, kx)
    duct = np.pad(duct, ((0, 0), (0, strip.shape[1] - duct.shape[1])), constant_values=np.nan)
    labels = {"kx": ("kx", kx, {"long_name": "step in phase from column to column"}), "band": np.arange(strip.shape[1])}
    variables = {"strip_omega": (("kx", "band"), strip), "duct_omega": (("kx", "band"), duct)}
    return Dataset(variables, labels, attributes(geometry, floquet_phase=floquet_phase))
