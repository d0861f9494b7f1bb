"""The open plane: its defects, its field, and the far field."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from latsim._types import Complexes, Floats, Ints
from latsim.errors import LatsimError
from latsim.model.plane import Plane
from latsim.model.sources import PointForce
from latsim.plots.canvas import COLOURS, GREEN, axes
from latsim.plots.captions import geometry_caption, wave_caption
from latsim.plots.lattice import draw_geometry, draw_solution
from latsim.results.plane.solution import PlaneSolution
from latsim.results.windows import plane_window

_SHOWN_SHARE = 90
"""The percentile of an unbounded far field that the radius is made to hold twice over."""


def plot_plane(plane: Plane, ax: Axes | None, x: object, y: object) -> Axes:
    return draw_geometry(axes(ax), plane, *plane_window(plane, plane.box, x, y, margin=4 + 6 * plane.semi_infinite))


def plot_plane_field(
    solution: PlaneSolution, ax: Axes | None, *, x: object = None, y: object = None, **options: Any
) -> Axes:
    ax = draw_solution(ax, solution, *plane_window(solution.geometry, solution.box, x, y), **options)
    if isinstance(solution.wave, PointForce):
        ax.plot(*solution.geometry.lattice.position(*solution.wave.site), "*", color=GREEN, markersize=8, zorder=5)
    return ax


def draw_far_field(ax: Axes, degrees: Floats, direction: Ints, branch: Ints, amplitude: Complexes) -> None:
    """On polar axes, a curve for each branch. Each wave goes toward the angle `degrees[direction]`."""
    branches, around = np.unique(branch), np.radians(np.append(degrees, degrees[:1] + 360))
    has_several = len(direction) > len(np.unique(direction + 1j * branch))
    for number in branches.tolist():
        power = np.bincount(direction[branch == number], np.abs(amplitude[branch == number]) ** 2, len(degrees))
        label = f"branch {number}" if branches.any() else None
        ax.plot(
            around,
            np.sqrt(np.append(power, power[:1])),
            color=COLOURS[len(ax.lines) % len(COLOURS)],
            lw=1.2,
            label=label,
        )
    ax.set_xlabel(r"far field $\sqrt{\sum |f|^2}$" if has_several else "far field $|f|$")
    if np.isnan(amplitude).any() or has_several:  # it is infinite at the edge of a shadow, and at a caustic
        sizes = np.concatenate([line.get_ydata() for line in ax.lines])
        ax.set_ylim(0, min(1.05 * np.nanmax(sizes), 2 * np.nanpercentile(sizes, _SHOWN_SHARE)) or 1)
    ax.yaxis.set_major_locator(MaxNLocator(4, prune="lower"))
    ax.tick_params(axis="y", labelsize="small")
    if branches.any():
        ax.legend(loc="upper left", bbox_to_anchor=(0.92, 1.05), fontsize="small", frameon=False)


def plot_far_field(solution: PlaneSolution, ax: Axes | None = None) -> Axes:
    """Draw |f| of `PlaneSolution.far_field` against the direction, with a curve for each branch.

    Where several waves of a branch go one way, their |f|^2 are added. Where f is infinite the curve leaves the picture.

    Parameters
    ----------
    solution : PlaneSolution
        With no damping.
    ax : matplotlib.axes.Axes, optional
        Polar axes to draw on; by default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    LatsimError
        If the axes are not polar, or the solution has no far field.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from latsim import Crack, Plane, PlaneWave, solve
    >>> alone = solve(Plane(lines=[Crack(20)]), PlaneWave(1.2, theta_deg=60))
    >>> ax = plot_far_field(alone, Figure().add_subplot(projection="polar"))
    """
    if not isinstance(solution, PlaneSolution):
        raise LatsimError(f"Only the solution for a Plane has a far field, got {solution!r:.80}. An array has orders.")
    if ax is not None and ax.name != "polar":
        raise LatsimError('The far field needs polar axes. Make them with subplot_kw={"projection": "polar"}.')
    if (pattern := solution.all_around()) is None:
        solution.far_field([90, 170, 190, 270])  # which says why
        raise LatsimError(f"The far field of {solution.geometry!r:.80} is not known all around. Use far_field().")
    if not len(pattern[2]):
        raise LatsimError(
            f"No wave propagates at omega = {solution.wave.omega}, so the far field is 0. Draw the field."
        )
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(layout="constrained").add_subplot(projection="polar")
    degrees, waves, amplitudes = pattern
    draw_far_field(ax, degrees, waves.direction, waves.branch, amplitudes)
    geometry = solution.geometry
    ax.set_title(f"{geometry_caption(geometry)}; {wave_caption(solution.wave, geometry.lattice)}", wrap=True)
    return ax
