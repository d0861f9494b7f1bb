"""Pictures of the scattering matrix, the conductance and a design."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from latsim._types import Floats
from latsim.plots.canvas import BLUE, GREY, axes
from latsim.plots.captions import LABELS, caption, geometry_caption

if TYPE_CHECKING:
    from latsim.studies.designs import Design
    from latsim.studies.heat.conductance import Conductance
    from latsim.studies.scattering import ScatteringMatrix


def plot_scattering(result: "ScatteringMatrix", ax: Axes | None) -> Axes:
    ax, count = axes(ax), len(result.incoming)
    image = ax.imshow(np.abs(result.matrix) ** 2 if count else [[np.nan]], vmin=0, vmax=1, cmap="Blues")
    ax.figure.colorbar(image, ax=ax, label="$|S|^2$")
    if not count:
        ax.text(0, 0, "no wave propagates", ha="center")
    shown = range(0, count, count // 14 + 1)
    ax.set_xticks(shown, [str(result.incoming[k]) for k in shown], rotation=45, ha="right")
    ax.set_yticks(shown, [str(result.outgoing[k]) for k in shown])
    wave = caption(omega=result.omega, floquet_phase=result.floquet_phase)
    ax.set(xlabel="incoming", ylabel="outgoing")
    ax.set_title(f"{geometry_caption(result.geometry)}; {wave}", wrap=True)
    return ax


def plot_conductance(result: "Conductance", ax: Axes | None, spectral: bool) -> Axes:
    ax = axes(ax)
    ax.set_title(geometry_caption(result.geometry), wrap=True)
    if spectral:
        ax.plot(result.omega, result.intact_transmission, color=GREY, label="intact lattice")
        ax.plot(result.omega, result.transmission, color=BLUE, label="with the array")
        ax.set(xlabel=LABELS["omega"], ylabel="transmission of one period", ylim=(0, None))
        ax.legend()
        return ax
    temperature, fraction = np.ravel(result.temperature), np.ravel(result.fraction)
    shown = [k for k in np.argsort(temperature) if 0 < temperature[k] < np.inf]
    ax.plot(temperature[shown], fraction[shown], color=BLUE, marker="o" if len(shown) < 30 else None, markersize=3)
    ax.set(xlabel=r"temperature $k_B T / \hbar \omega_0$", ylabel=r"$G / G_{\rm intact}$")
    if shown:
        ax.set_xscale("log")
    return ax


def plot_design(result: "Design", curves: list[tuple[Floats, Floats]], ax: Axes | None) -> Axes:
    """`curves` holds omega and T for the first few candidates."""
    ax, (low, high) = axes(ax), result.band
    for rank, (each, (omega, transmittance)) in enumerate(zip(result.candidates, curves, strict=False)):
        style: dict[str, Any] = {"linewidth": 0.9, "alpha": 0.8} if rank else {"linewidth": 2, "zorder": 3}
        ax.semilogy(omega, transmittance, label=geometry_caption(each.geometry), **style)
    ax.axvspan(low, high, color=GREY, alpha=0.4)
    ax.axhline(result.target, color=GREY, linestyle="--", label="target")
    bottom = min(result.target, max(result[0].transmittance, 1e-6)) / 30
    branch = {"branch": result.branch} if result[0].geometry.lattice.branches > 1 else {}
    ax.set(xlabel=LABELS["omega"], ylabel="transmittance $T$", ylim=(bottom, 1.3))
    ax.set_title(caption(**result.angle, **branch))
    ax.legend(fontsize="small", loc="lower left")
    return ax
