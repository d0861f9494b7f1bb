"""The dispersion diagrams of strip and duct, and the band structure of a lattice."""

import numpy as np
from matplotlib.axes import Axes

from latsim import _checks
from latsim._types import Floats
from latsim.errors import LatsimError, TooLargeError
from latsim.model.geometry import Geometry, check_geometry
from latsim.model.lattice import Lattice
from latsim.plots.canvas import BLUE, COLOURS, ORANGE, axes
from latsim.plots.captions import LABELS, caption, lattice_caption

_MOST_DUCT_BANDS = 500
"""Without a closed form, each point of the picture is an eigenvalue problem of this size."""


def _strip_bands(geometry: Geometry, kx: Floats, phase: float) -> Floats:
    lattice, orders = geometry.lattice, np.arange(geometry.spacing)
    along_a2 = (phase + 2 * np.pi * orders - geometry.stagger * kx[:, None]) / geometry.spacing
    steps = np.stack(np.broadcast_arrays(kx[:, None], along_a2), axis=-1)
    return lattice.bands.frequencies(steps @ np.linalg.inv(lattice.vectors).T).reshape(len(kx), -1)


def _duct_bands(lattice: Lattice, rows: int, kx: Floats) -> Floats:
    if lattice.is_unit_square:
        return lattice.frequencies(kx[:, None], np.arange(rows) * np.pi / rows)[..., 0]
    if (count := rows * lattice.branches) > _MOST_DUCT_BANDS:
        raise TooLargeError(
            f"A duct of {rows:,} rows has {count:,} bands, and a picture shows up to {_MOST_DUCT_BANDS}. "
            "Use a smaller spacing."
        )
    from latsim.modes.general.duct import Duct

    duct = Duct(lattice, rows)
    return np.concatenate([duct.frequencies(few) for few in np.array_split(kx, len(kx) // 8)])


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
    lattice, spacing, stagger = check_geometry(geometry).lattice, geometry.spacing, geometry.stagger
    phase = _checks.real("floquet_phase", floquet_phase)
    if kind not in ("strip", "duct"):
        raise LatsimError(f'kind must be "strip" or "duct", got {kind!r}.')
    kx = np.linspace(-np.pi, np.pi, 401 + min(40 * abs(stagger) // spacing, 4000))
    if kind == "strip":
        omega, colour = _strip_bands(geometry, kx, phase), BLUE
        title = f"Strip: {caption(spacing=spacing, stagger=stagger, floquet_phase=phase)}"
    else:
        omega, colour = _duct_bands(lattice, spacing, kx), ORANGE
        title = f"Duct: {caption(spacing=spacing)}"
    ax = axes(ax)
    ax.plot(kx, omega, color=colour, linewidth=1.2)
    ax.set_title(title if lattice.is_unit_square else f"{title}\n{lattice_caption(lattice.describe())}")
    ax.set(xlim=(-np.pi, np.pi), ylim=(0, 2.9 * lattice.frequency_unit), ylabel=LABELS["omega"])
    ax.set_xlabel("$k_x$" if np.array_equal(lattice.vectors[0], (1, 0)) else r"$k \cdot a_1$")
    ax.set_xticks(np.pi * np.linspace(-1, 1, 5), [r"$-\pi$", r"$-\pi/2$", "0", r"$\pi/2$", r"$\pi$"])
    return ax


def _path_of_symmetry(lattice: Lattice) -> list[tuple[str, Floats]]:
    """The stops of a path around the zone, each with its usual letter, or else with its wave vector."""
    first, second = sorted(lattice.bands.reciprocal, key=lambda vector: abs(vector[1]) / np.linalg.norm(vector))
    second = second if first @ second >= 0 else -second
    corner = np.linalg.solve([first, second], [first @ first / 2, second @ second / 2])
    centre = "Γ", 0 * first
    ratio = np.linalg.norm(first) / np.linalg.norm(second)
    cosine = first @ second / (np.linalg.norm(first) * np.linalg.norm(second))
    if np.isclose(ratio, 1) and np.isclose(cosine, 0.5):
        return [centre, ("M", first / 2), ("K", corner), centre]
    if np.isclose(cosine, 0):
        at_x, at_y = lattice.bands.frequencies(np.array([first, second]) / 2)
        alike = np.allclose(at_x, at_y, atol=0)
        if np.isclose(ratio, 1) and alike:
            return [centre, ("X", first / 2), ("M", corner), centre]
        far = "M" if np.isclose(ratio, 1) else "S", corner
        return [centre, ("X", first / 2), far, ("Y", second / 2), centre, far]
    edge = [("({:.3g},\n{:.3g})".format(*k.round(12) + 0), k) for k in (first / 2, corner, second / 2)]
    return [centre, *edge, centre]


def plot_bands(lattice: Lattice, ax: Axes | None) -> Axes:
    """The bands from the centre of the zone to the middle of an edge, on to a corner, and back."""
    names, points = zip(*_path_of_symmetry(lattice), strict=True)
    stops = np.array(points)
    distance = np.append(0, np.cumsum(np.linalg.norm(np.diff(stops, axis=0), axis=1)))
    along = np.unique(np.append(np.linspace(0, distance[-1], 400), distance))
    omega = lattice.frequencies(*(np.interp(along, distance, part) for part in stops.T))
    ax = axes(ax)
    for branch in range(lattice.branches):
        ax.plot(along, omega[:, branch], color=COLOURS[branch % len(COLOURS)], label=f"branch {branch}")
    if 1 < lattice.branches <= len(COLOURS):
        ax.legend(fontsize="small")
    ax.set_xticks(distance, names)
    ax.grid(axis="x")
    ax.set(xlim=(0, distance[-1]), ylim=(0, None), xlabel="wave vector", ylabel=LABELS["omega"])
    ax.set_title(lattice_caption(lattice.describe()), wrap=True)
    return ax
