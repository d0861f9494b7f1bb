"""What all pictures share: axes, colours and labels."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from latsim._files import atomically
from latsim.model.geometry import CrackArray, Geometry

BLUE, ORANGE, GREEN, GREY, INK = "#0072b2", "#d55e00", "#009e73", "#b0b0b0", "#1a1a1a"
LABELS = {
    "omega": r"frequency $\omega$",
    "theta_deg": r"angle $\theta$ (degrees)",
    "beta_deg": r"angle $\beta$ (degrees)",
    "floquet_phase": r"Floquet phase $\phi$",
}
SYMBOLS = {
    "omega": r"$\omega$ = {:g}",
    "theta_deg": r"$\theta$ = {:g}°",
    "beta_deg": r"$\beta$ = {:g}°",
    "duct_mode": "duct mode {:g}",
    "floquet_phase": r"$\phi$ = {:g}",
    "spacing": "$N$ = {:g}",
    "stagger": "$M$ = {:g}",
    "length": "$N_b$ = {:g}",
}


def caption(**values: float) -> str:
    """Such as "N = 5, M = 2". A value that is NaN is left out."""
    parts = (SYMBOLS[name].format(value) for name, value in values.items() if value == value)
    return ", ".join(parts).replace("inf", "∞")


def geometry_caption(geometry: Geometry) -> str:
    length = geometry.length if isinstance(geometry, CrackArray) else float("nan")
    return caption(spacing=geometry.spacing, stagger=geometry.stagger, length=length)


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


@contextmanager
def picture(path: Path, size: tuple[float, float] = (7.5, 4.5)) -> Iterator[Figure]:
    """A figure that is written to `path` at the end of the block."""
    figure = Figure(size, layout="constrained")
    yield figure
    with atomically(path) as temporary:
        figure.savefig(temporary, dpi=160, bbox_inches="tight")
