"""What all pictures share: axes and colours."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from latsim._files import atomically

BLUE, ORANGE, GREEN, GREY, INK = "#0072b2", "#d55e00", "#009e73", "#b0b0b0", "#1a1a1a"
COLOURS = (BLUE, ORANGE, GREEN, "#cc79a7", "#e69f00", "#56b4e9", INK, "#808080")
"""For lines, in turn: the palette of Okabe and Ito for colour-blind readers, with grey in place of its yellow."""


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
