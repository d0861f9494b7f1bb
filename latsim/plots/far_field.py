"""The far field in the open plane, on polar axes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from latsim._types import Bools
from latsim.errors import LatsimError
from latsim.plots.canvas import Frame, axes
from latsim.plots.captions import accuracy_caption, method_caption, problem_captions
from latsim.plots.curves import Curve, draw_curves
from latsim.results.labels import wave_inputs
from latsim.results.plane_solution import FarPattern, PlaneSolution

_POLAR = Frame("the direction", "the far field")
_NOT_ALL_AROUND = (
    "On this lattice the far field of a semi-infinite line is known only on the side of its tip, as far_field() gives "
    "it, and not all around."
)
_WIDE_RANGE = 50
"""Where the largest |f| is this many times the median, a linear radius would show nothing but the peaks."""
_SHOWN_SHARE = 90
"""The percentile of an unbounded far field that the radius is made to hold four times over."""


def _is_touching(pattern: FarPattern) -> Bools:
    """Which waves go at a lone angle where branches touch. Their branches need not continue those on either side."""
    _, direction = np.unique(pattern.angle_deg, return_inverse=True)
    vector = pattern.kx + 1j * pattern.ky
    is_same = np.isclose(vector[1:], vector[:-1], rtol=1e-9, atol=0) & (direction[1:] == direction[:-1])
    copies = np.bincount(direction[1:], is_same, direction.max() + 1)
    return np.asarray(copies > np.maximum(np.roll(copies, 1), np.roll(copies, -1)))[direction]


def _draw(ax: Axes | None, pattern: FarPattern, captions: Mapping[str, str], **options: Any) -> Axes:
    """On polar axes, a curve for each branch."""
    is_shown = ~_is_touching(pattern)
    branch = pattern.far_branch[is_shown]
    amplitude = pattern.far_field[is_shown]
    degrees, direction = np.unique(pattern.angle_deg[is_shown], return_inverse=True)
    branches = np.unique(branch)
    around = np.radians(np.append(degrees, degrees[:1] + 360))
    has_several = len(direction) > len(np.unique(direction + 1j * branch))
    name = r"far field $\sqrt{\sum |f|^2}$" if has_several else "far field $|f|$"
    curves = []
    for number in branches.tolist():
        power = np.bincount(direction[branch == number], np.abs(amplitude[branch == number]) ** 2, len(degrees))
        symbol = f"branch {number}" if branches.any() else ""
        curves.append(Curve(around, np.sqrt(np.append(power, power[:1])), symbol, name, captions))
    ax = axes(ax, _POLAR, "polar")
    earlier_radius = ax.get_ylim()[1] if ax.lines else 0
    draw_curves(ax, _POLAR, curves, **options)
    sizes = np.concatenate([curve.y for curve in curves])
    radius = 1.05 * np.nanmax(sizes)
    typical = np.nanmedian(sizes)
    if np.isnan(amplitude).any() or has_several:  # it is infinite at the edge of a shadow, and at a caustic
        radius = min(radius, 4 * np.nanpercentile(sizes, _SHOWN_SHARE))
    is_wide = radius > _WIDE_RANGE * typical or (np.isnan(amplitude).any() and radius < np.nanmax(sizes))
    if is_wide and typical > 1e-9 * radius and ax.get_yscale() == "linear":
        ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(typical)), linscale=0.5)
        ax.yaxis.set_major_formatter("{x:g}")
    if ax.get_yscale() == "linear":
        ax.yaxis.set_major_locator(MaxNLocator(4, prune="lower"))
    ax.set_ylim(0, max(radius, earlier_radius) or 1)
    ax.tick_params(labelsize="small")
    ax.tick_params(axis="x", pad=5)  # or the wide label of 180 degrees is printed over the rim
    return ax


def beside_far_field(figure: Figure, pattern: FarPattern | None) -> Axes:
    """Draw any far field on the right of a figure, and return Axes that fill the rest."""
    if pattern is None or not pattern.far_field.size:
        return figure.subplots()
    figure.set_size_inches(10.5, 4.8)
    places = figure.add_gridspec(1, 2, width_ratios=[3, 2])
    left = figure.add_subplot(places[0])
    _draw(figure.add_subplot(places[1], projection="polar"), pattern, {})
    return left


def plot_far_field(solution: PlaneSolution, ax: Axes | None = None, **options: Any) -> Axes:
    """Draw |f| of `PlaneSolution.far_field` against the direction, with a curve for each branch.

    Where several waves of a branch go one way, their |f|^2 are added. Where f is infinite, as at the edge of a shadow,
    the curve leaves the picture. The radius is then logarithmic but for its first step, as it is under high peaks.

    Parameters
    ----------
    solution : PlaneSolution
        With no damping.
    ax : matplotlib.axes.Axes, optional
        Polar axes to draw on; by default in a new figure.
    **options
        `title`, as text or False for none; `legend`, True or False; and `label`, `color`, `linestyle` or any other
        property of Matplotlib's lines.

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
        raise LatsimError(
            f"Only the solution for a Plane has a far field, got {solution!r:.80}. For an array or a guide, use its "
            "orders."
        )
    if isinstance(ax, Axes) and ax.name != "polar":
        raise LatsimError('The far field needs polar axes. Make them with subplot_kw={"projection": "polar"}.')
    if (pattern := solution.all_around()) is None:
        reason = solution.remark if solution.wave.omega.imag else _NOT_ALL_AROUND
        raise LatsimError(f"{reason} Use plot() for the field.")
    if not pattern.far_field.size:
        raise LatsimError(
            f"No wave propagates at omega = {solution.wave.omega}, so the far field is 0. Draw the field."
        )
    captions = problem_captions(solution.geometry, wave_inputs(solution.wave))
    captions |= {"method": method_caption(solution.method), "accuracy": accuracy_caption(solution.error_estimate)}
    return _draw(ax, pattern, captions, **options)
