"""Pictures of the scattering matrix, the conductance and a design."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes

from latsim._types import Complexes, Floats
from latsim.model.geometry import Geometry
from latsim.plots.canvas import GREY, Frame, axes, note_frame, set_title
from latsim.plots.captions import geometry_captions, input_captions, problem_caption
from latsim.plots.colours import Colouring
from latsim.plots.curves import SPECTRUM, Curve, draw_curves, show_legend, start_at_zero

if TYPE_CHECKING:
    from latsim.studies.designs import Design
    from latsim.studies.heat.conductance import Conductance
    from latsim.studies.scattering import ScatteringMatrix


_MOST_TICKS = 14
_MOST_MARKERS = 30
_HEAT = Frame(r"temperature $k_B T / \hbar \omega_0$", r"$G / G_{\rm intact}$")


def draw_matrix(
    ax: Axes | None, matrix: Complexes, incoming: Sequence[str], outgoing: Sequence[str], title: str, **options: Any
) -> Axes:
    colouring = Colouring.of(options)
    count = len(incoming)
    vmin, vmax = colouring.limits(0, 1)
    frame = Frame("incoming", "outgoing", (*incoming, *outgoing))
    ax = axes(ax, frame)
    powers = np.abs(matrix) ** 2 if count else np.array([[np.nan]])
    image = ax.imshow(powers, vmin=vmin, vmax=vmax, cmap=colouring.colour_map("Blues"), interpolation="nearest")
    note_frame(image, frame)
    colouring.add_bar(ax, image, "$|S|^2$", inset=False)
    if not count:
        ax.text(0, 0, "no wave propagates", ha="center")
    shown = range(0, count, count // _MOST_TICKS + 1)
    ax.set_xticks(shown, [incoming[k] for k in shown], rotation=45, ha="right")
    ax.set_yticks(shown, [outgoing[k] for k in shown])
    ax.set(xlabel=frame.across, ylabel=frame.up)
    set_title(ax, title, colouring.title)
    return ax


def plot_scattering(result: "ScatteringMatrix", ax: Axes | None, **options: Any) -> Axes:
    of_wave = input_captions({"omega": result.omega, "floquet_phase": result.floquet_phase}, result.geometry)
    title = problem_caption(result.geometry, of_wave, result.error_estimate)
    incoming, outgoing = ([str(channel) for channel in side] for side in (result.incoming, result.outgoing))
    return draw_matrix(ax, result.matrix, incoming, outgoing, title, **options)


def draw_transmission(
    ax: Axes | None, geometry: Geometry, omega: Floats, transmission: Floats, intact: Floats, **options: Any
) -> Axes:
    name = "transmission" + " of one period" * (not geometry.has_walls)
    captions = geometry_captions(geometry)
    curves = [
        Curve(omega, transmission, "with the defects", name, captions, family=geometry),
        Curve(omega, intact, "intact", name, captions, {"linestyle": ":"}, family=geometry),
    ]
    ax = axes(ax, SPECTRUM)
    draw_curves(ax, SPECTRUM, curves, **options)
    start_at_zero(ax)
    return ax


def draw_fraction(ax: Axes | None, geometry: Geometry, temperature: Floats, fraction: Floats, **options: Any) -> Axes:
    """The temperatures 0 and infinity are off its logarithmic scale."""
    temperature = np.ravel(temperature)
    fraction = np.ravel(fraction)
    shown = [k for k in np.argsort(temperature) if 0 < temperature[k] < np.inf]
    style = {"marker": "o"} if len(shown) < _MOST_MARKERS else {}
    curve = Curve(temperature[shown], fraction[shown], "", _HEAT.up, geometry_captions(geometry), style)
    ax = axes(ax, _HEAT)
    draw_curves(ax, _HEAT, [curve], **options)
    if shown:
        ax.set_xscale("log")
    return ax


def plot_conductance(result: "Conductance", ax: Axes | None, spectral: bool, **options: Any) -> Axes:
    if spectral:
        spectra = result.omega, result.transmission, result.intact_transmission
        return draw_transmission(ax, result.geometry, *spectra, **options)
    return draw_fraction(ax, result.geometry, result.temperature, result.fraction, **options)


class Goal(NamedTuple):
    """What a design is to block, and how well."""

    band: tuple[float, float]
    target: float
    wave: dict[str, float]
    """Its angle and its branch."""
    best: float
    """The score of the best array."""


def draw_design(
    ax: Axes | None, geometries: Sequence[Geometry], spectra: list[tuple[Floats, Floats]], goal: Goal, **options: Any
) -> Axes:
    """`spectra` holds omega and T for the first few geometries."""
    curves = list[Curve]()
    width = matplotlib.rcParams["lines.linewidth"]
    for geometry, (omega, transmittance) in zip(geometries, spectra, strict=False):
        style = {"linewidth": 0.6 * width, "alpha": 0.8} if curves else {"linewidth": 1.3 * width, "zorder": 3}
        captions = geometry_captions(geometry) | input_captions(goal.wave, geometry)
        curves.append(Curve(omega, transmittance, "$T$", "transmittance $T$", captions, style))
    ax = axes(ax, SPECTRUM)
    draw_curves(ax, SPECTRUM, curves, **options)
    ax.axvspan(*goal.band, color=GREY, alpha=0.4)
    ax.axhline(goal.target, color=GREY, linestyle="--", label=f"target {goal.target:g}")
    bottom = min(goal.target, max(goal.best, 1e-6)) / 30
    if ax.get_yscale() == "log":
        bottom = min(bottom, ax.get_ylim()[0])
    ax.set(yscale="log", ylim=(bottom, 1.3))
    show_legend(ax, options.get("legend"))
    return ax


def plot_design(result: "Design", spectra: list[tuple[Floats, Floats]], ax: Axes | None, **options: Any) -> Axes:
    goal = Goal(result.band, result.target, result.angle | {"branch": result.branch}, result[0].transmittance)
    return draw_design(ax, [each.geometry for each in result], spectra, goal, **options)
