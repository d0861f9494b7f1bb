"""The dispersion diagrams of strip and duct."""

import numpy as np
from matplotlib.axes import Axes

from latsim import _checks
from latsim.errors import LatsimError
from latsim.model.dispersion import frequency
from latsim.model.geometry import Geometry, check_geometry
from latsim.model.lattice import Lattice
from latsim.plots.canvas import BLUE, ORANGE, axes
from latsim.plots.captions import LABELS, caption


def plot_dispersion(
    geometry: Geometry, kind: str = "strip", *, floquet_phase: float = 0.0, ax: Axes | None = None
) -> Axes:
    """Draw omega against kx for the N branches of the intact "strip" or of the "duct" between two cracks.

    A branch of the strip has ky = (floquet_phase + 2 pi j - M kx) / N, and one of the duct ky = j pi / N.
    """
    spacing, stagger = check_geometry(geometry).spacing, geometry.stagger
    phase = _checks.real("floquet_phase", floquet_phase)
    if kind not in ("strip", "duct"):
        raise LatsimError(f'kind must be "strip" or "duct", got {kind!r}.')
    kx, j = (np.linspace(-np.pi, np.pi, 401 + min(40 * abs(stagger) // spacing, 4000))[:, None], np.arange(spacing))
    ax = axes(ax)
    if kind == "strip":
        ax.plot(kx, frequency(kx, (phase + 2 * np.pi * j - stagger * kx) / spacing), color=BLUE, linewidth=1.2)
        ax.set_title(f"Strip: {caption(spacing=spacing, stagger=stagger, floquet_phase=phase)}")
    else:
        ax.plot(kx, frequency(kx, j * np.pi / spacing), color=ORANGE, linewidth=1.2)
        ax.set_title(f"Duct: {caption(spacing=spacing)}")
    ax.set(xlim=(-np.pi, np.pi), ylim=(0, 2.9), xlabel="$k_x$", ylabel=LABELS["omega"])
    ax.set_xticks(np.pi * np.linspace(-1, 1, 5), [r"$-\pi$", r"$-\pi/2$", "0", r"$\pi/2$", r"$\pi$"])
    return ax


def plot_bands(lattice: Lattice, ax: Axes | None) -> Axes:
    """The bands from the centre of the zone to the middle of an edge, on to a corner, and back."""
    first, second = lattice.bands.reciprocal
    second = second if first @ second >= 0 else -second
    corner = np.linalg.solve([first, second], [first @ first / 2, second @ second / 2])
    stops = np.array([0 * first, first / 2, corner, 0 * first])
    distance = np.append(0, np.cumsum(np.linalg.norm(np.diff(stops, axis=0), axis=1)))
    along = np.unique(np.append(np.linspace(0, distance[-1], 400), distance))
    ax = axes(ax)
    ax.plot(along, lattice.frequencies(*(np.interp(along, distance, part) for part in stops.T)), color=BLUE)
    ax.set_xticks(distance, [f"({kx:.3g}, {ky:.3g})" for kx, ky in stops.round(12) + 0])
    ax.set(xlim=(0, distance[-1]), ylim=(0, None), xlabel="$(k_x, k_y)$", ylabel=LABELS["omega"])
    return ax
