"""The dispersion diagrams of strip and duct, and the band structure of a lattice."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from latsim._types import Floats
from latsim.errors import LatsimError
from latsim.model.geometry import Geometry, StripGeometry, check_ducts, check_strip
from latsim.model.waves import check_phase
from latsim.modes.diagrams import duct_bands, phase_steps, strip_bands
from latsim.plots.canvas import Frame, side_by_side
from latsim.plots.captions import LABELS, captions_of, geometry_of, lattice_caption, title_of, walls_caption
from latsim.plots.curves import MOST_LINES, Curve, draw_curves, start_at_zero

if TYPE_CHECKING:
    from xarray import Dataset


def plot_dispersion(
    geometry: Geometry, kind: str = "strip", *, floquet_phase: float = 0.0, ax: Axes | None = None, **options: Any
) -> Axes:
    """Draw omega against the step in phase kx from one column to the next, for the waves of the strip or the duct.

    From one row to the next, a wave of the strip steps by (floquet_phase + 2 pi j - M kx) / N, for j = 0 to N - 1.

    Parameters
    ----------
    geometry : Geometry
        Its lattice, its period or its walls, and any semi-infinite lines are used.
    kind : {"strip", "duct"}
        One period of the intact lattice, or the intact guide; or else the ducts between semi-infinite lines. Without
        such lines, that is the N rows between two cracks, or the guide again.
    floquet_phase : float
        From period to period, in radians; for the strip.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.
    **options
        `title`, as text or False for none; `legend`, True or False; and `label`, `color`, `linestyle` or any other
        property of Matplotlib's lines.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    TooLargeError
        If a duct has more than 500 bands, on any lattice but the unit square one.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from latsim import CrackArray, Lattice
    >>> cracks = CrackArray(spacing=3, length=4, lattice=Lattice.honeycomb())
    >>> len(plot_dispersion(cracks, "duct", ax=Figure().subplots()).lines)
    6
    """
    if not isinstance(kind, str) or kind not in ("strip", "duct"):
        raise LatsimError(f'kind must be "strip" or "duct", got {kind!r:.40}.')
    geometry = check_ducts(geometry) if kind == "duct" else check_strip(geometry)
    phase = check_phase(geometry, floquet_phase)
    kx = phase_steps(geometry)
    omega = strip_bands(geometry, kx, phase) if kind == "strip" else duct_bands(geometry.ducts, kx)
    return _draw_dispersion(ax, geometry, kind, phase, kx, omega, **options)


def _title(geometry: StripGeometry, kind: str, phase: float) -> str:
    given = geometry.given
    if kind == "duct" and geometry.semi_infinite and geometry.crack_length is None:
        rows = [str(len(duct.rows)) for duct in geometry.ducts.ducts]
        word = "Ducts" if len(rows) > 1 else "Duct"
        return f"{word} of {', '.join(rows):.40} rows" if rows else "Rigid lines leave no duct"
    for stagger, spacing in given.translations:
        of_strip = {"stagger": stagger, "floquet_phase": phase} if kind == "strip" else {}
        return f"{kind.title()}: {title_of(captions_of(spacing=spacing, **of_strip))}"
    return f"Guide: width {geometry.spacing}, {walls_caption(given.describe()['walls'])}"


def _draw_dispersion(
    ax: Axes | None, geometry: StripGeometry, kind: str, phase: float, kx: Floats, omega: Floats, **options: Any
) -> Axes:
    given = geometry.given
    lattice = given.lattice
    across = "$k_x$" if np.array_equal(lattice.vectors[0], (1, 0)) else r"$k \cdot a_1$"
    if not given.spacing:
        across = r"$-k \cdot a_2$" if given.stagger > 0 else r"$k \cdot a_2$"
    frame = Frame(across, LABELS["omega"])
    captions = {"medium": _title(geometry, kind, phase)}
    captions["lattice"] = "" if lattice.is_unit_square else lattice_caption(lattice.describe())
    curves = [Curve(kx, omega if omega.size else np.nan * kx, "", frame.up, captions)]
    if kind == "duct" and 1 < len(geometry.ducts.ducts) <= MOST_LINES:  # with dashes, two alike ducts both show
        ends = np.cumsum([duct.section.bands for duct in geometry.ducts.ducts])
        curves = [
            Curve(kx, bands, f"duct {number}", frame.up, captions, {"linestyle": ("-", "--", ":")[number % 3]})
            for number, bands in enumerate(np.split(omega, ends, axis=1)[:-1])
        ]
    ax = draw_curves(ax, frame, curves, **options)
    ax.update_datalim([(0, lattice.highest_frequency)])
    start_at_zero(ax)
    ax.set_xticks(np.pi * np.linspace(-1, 1, 5), [r"$-\pi$", r"$-\pi/2$", "0", r"$\pi/2$", r"$\pi$"])
    ax.set_xlim(-np.pi, np.pi)
    return ax


def draw_strip_and_duct(dataset: "Dataset", figure: Figure, **options: Any) -> None:
    geometry = check_strip(geometry_of(dataset))
    phase = dataset.attrs["floquet_phase"]
    for kind, ax in zip(("strip", "duct"), side_by_side(figure, 2), strict=True):
        _draw_dispersion(ax, geometry, kind, phase, dataset["kx"].values, dataset[f"{kind}_omega"].values, **options)


def draw_bands(dataset: "Dataset", ax: Axes | None, **options: Any) -> Axes:
    distance = dataset["distance"].values
    omega = dataset["omega"].values
    stops = dataset.attrs["stop_distance"]
    names = dataset.attrs["stop_names"]
    names = json.loads(names) if isinstance(names, str) else names  # as a plain netCDF attribute has them
    frame = Frame("wave vector", LABELS["omega"], (*names, *np.round(stops, 9).tolist()))
    captions = {"lattice": lattice_caption(json.loads(dataset.attrs["lattice"]))}
    curves = [Curve(distance, omega, "", frame.up, captions)]
    if 1 < dataset.sizes["branch"] <= MOST_LINES:
        bands = zip(dataset["branch"].values, omega.T, strict=True)
        curves = [Curve(distance, band, f"branch {number}", frame.up, captions) for number, band in bands]
    ax = draw_curves(ax, frame, curves, **options)
    start_at_zero(ax)
    ax.set_xticks(stops, [name.replace("Γ", r"$\Gamma$") for name in names])
    ax.grid(True, axis="x")
    ax.set_xlim(0, distance[-1])
    return ax
