"""The dispersion diagrams of strip and duct, and the band structure of a lattice."""

import numpy as np
from matplotlib.axes import Axes

from latsim._types import Floats
from latsim.errors import LatsimError
from latsim.model.geometry import Geometry, StripGeometry, check_ducts, check_strip
from latsim.model.lattice import Lattice
from latsim.model.waves import check_phase
from latsim.modes.diagrams import BandPath, band_path, duct_bands, phase_steps, strip_bands
from latsim.plots.canvas import BLUE, COLOURS, ORANGE, axes
from latsim.plots.captions import LABELS, caption, lattice_caption, walls_caption


def plot_dispersion(
    geometry: Geometry, kind: str = "strip", *, floquet_phase: float = 0.0, ax: Axes | None = None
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
    geometry = check_ducts(geometry) if kind == "duct" else check_strip(geometry)
    phase = check_phase(geometry, floquet_phase)
    if kind not in ("strip", "duct"):
        raise LatsimError(f'kind must be "strip" or "duct", got {kind!r}.')
    kx = phase_steps(geometry)
    omega = strip_bands(geometry, kx, phase) if kind == "strip" else duct_bands(geometry.ducts, kx)
    return draw_dispersion(ax, geometry, kind, phase, kx, omega)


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


def _draw_each_duct(ax: Axes, geometry: StripGeometry, kx: Floats, omega: Floats) -> None:
    """Each has its own colour and dashes, so that two alike ducts both show."""
    ends = np.cumsum([duct.section.bands for duct in geometry.ducts.ducts])
    for number, bands in enumerate(np.split(omega, ends, axis=1)[:-1]):
        dashes = ("-", "--", ":")[number % 3]
        lines = ax.plot(kx, bands, color=COLOURS[(1 + number) % len(COLOURS)], linestyle=dashes, linewidth=1.2)
        lines[0].set_label(f"duct {number}")
    if len(ends) <= len(COLOURS):
        ax.legend(fontsize="small", loc="lower right")


def draw_dispersion(
    ax: Axes | None, geometry: StripGeometry, kind: str, phase: float, kx: Floats, omega: Floats
) -> Axes:
    lattice, ax = geometry.given.lattice, axes(ax)
    if kind == "duct" and len(geometry.ducts.ducts) > 1:
        _draw_each_duct(ax, geometry, kx, omega)
    else:
        ax.plot(kx, omega, color=BLUE if kind == "strip" else ORANGE, linewidth=1.2)
    title = _title(geometry, kind, phase)
    ax.set_title(title if lattice.is_unit_square else f"{title}\n{lattice_caption(lattice.describe())}")
    ax.set(xlim=(-np.pi, np.pi), ylim=(0, 2.9 * lattice.frequency_unit), ylabel=LABELS["omega"])
    if geometry.given.spacing:
        ax.set_xlabel("$k_x$" if np.array_equal(lattice.vectors[0], (1, 0)) else r"$k \cdot a_1$")
    else:
        ax.set_xlabel(r"$-k \cdot a_2$" if geometry.given.stagger > 0 else r"$k \cdot a_2$")
    ax.set_xticks(np.pi * np.linspace(-1, 1, 5), [r"$-\pi$", r"$-\pi/2$", "0", r"$\pi/2$", r"$\pi$"])
    return ax


def plot_bands(lattice: Lattice, ax: Axes | None) -> Axes:
    return draw_bands(ax, lattice, band_path(lattice))


def draw_bands(ax: Axes | None, lattice: Lattice, path: BandPath) -> Axes:
    ax = axes(ax)
    for branch in range(lattice.branches):
        ax.plot(path.distance, path.omega[:, branch], color=COLOURS[branch % len(COLOURS)], label=f"branch {branch}")
    if 1 < lattice.branches <= len(COLOURS):
        ax.legend(fontsize="small")
    ax.set_xticks(path.stop_distance, path.stop_names)
    ax.grid(axis="x")
    ax.set(xlim=(0, path.distance[-1]), ylim=(0, None), xlabel="wave vector", ylabel=LABELS["omega"])
    ax.set_title(lattice_caption(lattice.describe()), wrap=True)
    return ax
