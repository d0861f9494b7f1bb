"""The dispersion diagrams of strip and duct, and the band structure of a lattice."""

import numpy as np
from matplotlib.axes import Axes

from latsim import _checks
from latsim._types import Floats
from latsim.errors import LatsimError
from latsim.model.geometry import Geometry, StripGeometry, check_strip
from latsim.model.lattice import Lattice
from latsim.modes.diagrams import BandPath, band_path, duct_bands, phase_steps, strip_bands
from latsim.plots.canvas import BLUE, COLOURS, ORANGE, axes
from latsim.plots.captions import LABELS, caption, lattice_caption


def plot_dispersion(
    geometry: Geometry, kind: str = "strip", *, floquet_phase: float = 0.0, ax: Axes | None = None
) -> Axes:
    """Draw omega against the step in phase kx from one column to the next, for the waves of the strip or the duct.

    From one row to the next, a wave of the strip steps by (floquet_phase + 2 pi j - M kx) / N, for j = 0 to N - 1.

    Parameters
    ----------
    geometry : Geometry
        Its lattice, spacing N and stagger M are used.
    kind : {"strip", "duct"}
        One period of the intact lattice, or the N rows between two cracks.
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
    geometry = check_strip(geometry)
    phase = _checks.real("floquet_phase", floquet_phase)
    if kind not in ("strip", "duct"):
        raise LatsimError(f'kind must be "strip" or "duct", got {kind!r}.')
    kx = phase_steps(geometry)
    omega = strip_bands(geometry, kx, phase) if kind == "strip" else duct_bands(geometry.ducts, kx)
    return draw_dispersion(ax, geometry, kind, phase, kx, omega)


def draw_dispersion(
    ax: Axes | None, geometry: StripGeometry, kind: str, phase: float, kx: Floats, omega: Floats
) -> Axes:
    lattice, spacing, stagger = geometry.lattice, geometry.spacing, geometry.stagger
    if kind == "strip":
        colour, title = BLUE, f"Strip: {caption(spacing=spacing, stagger=stagger, floquet_phase=phase)}"
    else:
        colour, title = ORANGE, f"Duct: {caption(spacing=spacing)}"
    ax = axes(ax)
    ax.plot(kx, omega, color=colour, linewidth=1.2)
    ax.set_title(title if lattice.is_unit_square else f"{title}\n{lattice_caption(lattice.describe())}")
    ax.set(xlim=(-np.pi, np.pi), ylim=(0, 2.9 * lattice.frequency_unit), ylabel=LABELS["omega"])
    ax.set_xlabel("$k_x$" if np.array_equal(lattice.vectors[0], (1, 0)) else r"$k \cdot a_1$")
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
