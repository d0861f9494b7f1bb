"""Pictures of the scattering matrix, the conductance and a design."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from latsim._types import Complexes, Floats
from latsim.model.geometry import StripGeometry
from latsim.plots.canvas import BLUE, GREY, axes
from latsim.plots.captions import LABELS, caption, geometry_caption

if TYPE_CHECKING:
    from latsim.studies.designs import Design
    from latsim.studies.heat.conductance import Conductance
    from latsim.studies.scattering import ScatteringMatrix


def draw_matrix(ax: Axes, matrix: Complexes, incoming: Sequence[str], outgoing: Sequence[str]) -> Axes:
    count = len(incoming)
    image = ax.imshow(np.abs(matrix) ** 2 if count else [[np.nan]], vmin=0, vmax=1, cmap="Blues")
    ax.figure.colorbar(image, ax=ax, label="$|S|^2$")
    if not count:
        ax.text(0, 0, "no wave propagates", ha="center")
    shown = range(0, count, count // 14 + 1)
    ax.set_xticks(shown, [incoming[k] for k in shown], rotation=45, ha="right")
    ax.set_yticks(shown, [outgoing[k] for k in shown])
    ax.set(xlabel="incoming", ylabel="outgoing")
    return ax


def plot_scattering(result: "ScatteringMatrix", ax: Axes | None) -> Axes:
    ax = draw_matrix(axes(ax), result.matrix, list(map(str, result.incoming)), list(map(str, result.outgoing)))
    wave = caption(omega=result.omega, **({} if result.geometry.has_walls else {"floquet_phase": result.floquet_phase}))
    ax.set_title(f"{geometry_caption(result.geometry)}; {wave}", wrap=True)
    return ax


def draw_transmission(
    ax: Axes, geometry: StripGeometry, omega: Floats, transmission: Floats, intact_transmission: Floats
) -> None:
    ax.plot(omega, intact_transmission, color=GREY, label="intact guide" if geometry.has_walls else "intact lattice")
    ax.plot(omega, transmission, color=BLUE, label="with the defects" if geometry.has_walls else "with the array")
    ax.set(xlabel=LABELS["omega"], ylabel="transmission" + " of one period" * (not geometry.has_walls), ylim=(0, None))
    ax.legend()


def draw_fraction(ax: Axes, temperature: Floats, fraction: Floats) -> None:
    temperature, fraction = np.ravel(temperature), np.ravel(fraction)
    shown = [k for k in np.argsort(temperature) if 0 < temperature[k] < np.inf]
    ax.plot(temperature[shown], fraction[shown], color=BLUE, marker="o" if len(shown) < 30 else None, markersize=3)
    ax.set(xlabel=r"temperature $k_B T / \hbar \omega_0$", ylabel=r"$G / G_{\rm intact}$")
    if shown:
        ax.set_xscale("log")


def plot_conductance(result: "Conductance", ax: Axes | None, spectral: bool) -> Axes:
    ax = axes(ax)
    ax.set_title(geometry_caption(result.geometry), wrap=True)
    if spectral:
        draw_transmission(ax, result.geometry, result.omega, result.transmission, result.intact_transmission)
    else:
        draw_fraction(ax, result.temperature, result.fraction)
    return ax


class Goal(NamedTuple):
    """What a design is to block, and how well."""

    band: tuple[float, float]
    target: float
    wave: dict[str, float]
    """Its angle and its branch."""


def draw_design(
    ax: Axes, geometries: Sequence[StripGeometry], curves: list[tuple[Floats, Floats]], goal: Goal, best: float
) -> Axes:
    """`curves` holds omega and T for the first few geometries, and `best` is the score of the first."""
    for rank, (geometry, (omega, transmittance)) in enumerate(zip(geometries, curves, strict=False)):
        style: dict[str, Any] = {"linewidth": 0.9, "alpha": 0.8} if rank else {"linewidth": 2, "zorder": 3}
        ax.semilogy(omega, transmittance, label=geometry_caption(geometry), **style)
    ax.axvspan(*goal.band, color=GREY, alpha=0.4)
    ax.axhline(goal.target, color=GREY, linestyle="--", label="target")
    bottom = min(goal.target, max(best, 1e-6)) / 30
    ax.set(xlabel=LABELS["omega"], ylabel="transmittance $T$", ylim=(bottom, 1.3))
    has_branches = geometries[0].lattice.branches > 1
    ax.set_title(caption(**{name: value for name, value in goal.wave.items() if has_branches or name != "branch"}))
    ax.legend(fontsize="small", loc="lower left")
    return ax


def plot_design(result: "Design", curves: list[tuple[Floats, Floats]], ax: Axes | None) -> Axes:
    goal = Goal(result.band, result.target, result.angle | {"branch": result.branch})
    return draw_design(axes(ax), [each.geometry for each in result], curves, goal, result[0].transmittance)
