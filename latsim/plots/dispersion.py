"""The dispersion diagrams of strip and duct, and the band structure of a lattice."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from latsim._types import Floats
from latsim.errors import LatsimError
from latsim.model.geometry import Geometry, StripGeometry, check_ducts, check_strip
from latsim.model.lattice import Lattice
from latsim.model.waves import check_phase
from latsim.modes.diagrams import BandPath, band_path, duct_bands, phase_steps, strip_bands
from latsim.plots.canvas import Frame, axes
from latsim.plots.captions import LABELS, caption, lattice_caption, walls_caption
from latsim.plots.curves import MOST_LINES, Curve, draw_curves, start_at_zero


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
    >>> from latsim import CrackArray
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
    return draw_dispersion(ax, geometry, kind, phase, kx, omega, **options)


def _title(geometry: StripGeometry, kind: str, phase: float) -> str:
    given = geometry.given
    if kind == "duct" and geometry.semi_infinite and geometry.crack_length is None:
        rows = [str(len(duct.rows)) for duct in geometry.ducts.ducts]
        return f"Duct{'s' * (len(rows) > 1)} of {', '.join(rows):.40} rows" if rows else "Rigid lines leave no duct"
    if geometry.has_walls:
        return f"Guide: {caption(width=geometry.rows)}, {walls_caption(given.describe()['walls'])}"
    if kind == "duct":
        return f"Duct: {caption(spacing=given.spacing)}"
    return f"Strip: {caption(spacing=given.spacing, stagger=given.stagger, floquet_phase=phase)}"


def _abscissa(geometry: StripGeometry) -> str:
    given = geometry.given
    if not given.spacing:
        return r"$-k \cdot a_2$" if given.stagger > 0 else r"$k \cdot a_2$"
    return "$k_x$" if np.array_equal(given.lattice.vectors[0], (1, 0)) else r"$k \cdot a_1$"


def draw_dispersion(
    ax: Axes | None, geometry: StripGeometry, kind: str, phase: float, kx: Floats, omega: Floats, **options: Any
) -> Axes:
    lattice = geometry.given.lattice
    frame = Frame(_abscissa(geometry), LABELS["omega"])
    captions = {"medium": _title(geometry, kind, phase)}
    captions["lattice"] = "" if lattice.is_unit_square else lattice_caption(lattice.describe())
    curves = [Curve(kx, omega if omega.size else np.nan * kx, "", frame.up, captions)]
    if kind == "duct" and 1 < len(geometry.ducts.ducts) <= MOST_LINES:  # with dashes, two alike ducts both show
        ends = np.cumsum([duct.section.bands for duct in geometry.ducts.ducts])
        curves = [
            Curve(kx, bands, f"duct {number}", frame.up, captions, {"linestyle": ("-", "--", ":")[number % 3]})
            for number, bands in enumerate(np.split(omega, ends, axis=1)[:-1])
        ]
    ax = axes(ax, frame)
    draw_curves(ax, frame, curves, **options)
    ax.update_datalim([(0, lattice.highest_frequency)])
    start_at_zero(ax)
    ax.set_xticks(np.pi * np.linspace(-1, 1, 5), [r"$-\pi$", r"$-\pi/2$", "0", r"$\pi/2$", r"$\pi$"])
    ax.set_xlim(-np.pi, np.pi)
    return ax


def plot_bands(lattice: Lattice, ax: Axes | None, **options: Any) -> Axes:
    return draw_bands(ax, lattice, band_path(lattice), **options)


def draw_bands(ax: Axes | None, lattice: Lattice, path: BandPath, **options: Any) -> Axes:
    stops = *path.stop_names, *np.round(path.stop_distance, 9).tolist()
    frame = Frame("wave vector", LABELS["omega"], stops)
    captions = {"lattice": lattice_caption(lattice.describe())}
    curves = [Curve(path.distance, path.omega, "", frame.up, captions)]
    if 1 < lattice.branches <= MOST_LINES:
        curves = [Curve(path.distance, band, f"branch {k}", frame.up, captions) for k, band in enumerate(path.omega.T)]
    ax = axes(ax, frame)
    draw_curves(ax, frame, curves, **options)
    start_at_zero(ax)
    ax.set_xticks(path.stop_distance, [name.replace("Γ", r"$\Gamma$") for name in path.stop_names])
    ax.grid(True, axis="x")
    ax.set_xlim(0, path.distance[-1])
    return ax
