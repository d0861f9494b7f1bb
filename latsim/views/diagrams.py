"""A geometry, the bands of a lattice, and the dispersion of strip and duct, as Datasets."""

import json

import numpy as np
from xarray import Dataset

from latsim.model.geometry import Geometry, StripGeometry
from latsim.model.lattice import Lattice
from latsim.modes.diagrams import band_path, duct_bands, phase_steps, strip_bands
from latsim.results.windows import saved_cells
from latsim.views.datasets import attributes, positions
from latsim.views.kinds import CURVES, Picture, registered


@registered("geometry", (Geometry,), Picture(("saved.draw_defects",)))
def geometry_dataset(geometry: Geometry, *, x: object = None, y: object = None) -> Dataset:
    """The masses and pins of the cells in a window, and the stiffness of each spring that starts there."""
    lattice = geometry.lattice
    columns, rows = saved_cells(geometry, x, y)
    xs, ys = np.meshgrid(columns, rows)
    sites = range(lattice.sites_per_cell)
    springs = range(len(lattice.springs))
    variables = {
        "mass": (("y", "x", "site"), np.stack([geometry.material.mass_at(site, xs, ys) for site in sites], axis=-1)),
        "pinned": (
            ("y", "x", "site"),
            np.stack([geometry.material.pinned_at(site, xs, ys) for site in sites], axis=-1),
        ),
        "stiffness": (
            ("y", "x", "spring"),
            np.stack([geometry.material.stiffness_at(j, xs, ys) for j in springs], axis=-1),
        ),
    }
    for name, outside in ("mass", np.nan), ("pinned", True):  # beyond the walls
        variables[name][1][~geometry.material.holds(rows)] = outside
    variables["stiffness"][1][
        ~np.stack([geometry.material.has_room(ys, ys + spring.dy) for spring in lattice.springs], axis=-1)
    ] = 0
    labels = {"x": columns, "y": rows, "site": list(sites), **positions(lattice, xs, ys, ("y", "x"))}
    for name in ("start", "end", "dx", "dy"):
        labels[f"spring_{name}"] = "spring", [getattr(spring, name) for spring in lattice.springs]
    dataset = Dataset(variables, labels, attributes(geometry))
    return dataset if lattice.sites_per_cell > 1 else dataset.squeeze("site", drop=True)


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
