"""A whole figure as a file, as the command line writes it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import matplotlib
import matplotlib.style
from matplotlib.figure import Figure

from latsim._files import atomically
from latsim._memory import require_memory
from latsim.errors import LatsimError
from latsim.plots.canvas import set_title
from latsim.plots.narrow import NarrowLayout, is_set

_SIZE = (7.5, 4.5)
_DPI = 160.0
"""In inches, and dots in each. They give way to rcParams, where those are not Matplotlib's defaults."""
_TRUE_TYPE = 42
"""Matplotlib's name for that kind of font. Many journals refuse its default, Type 3."""
_MOST_PIXELS = 2**16 - 1
"""Each way: the limit of older releases of Matplotlib."""
_BYTES_A_PIXEL = 60.0
"""While a field is resampled, as in `animation.py`."""


class Layout(NamedTuple):
    """What the user may choose of any figure. What is None is left to the picture."""

    size: tuple[float, float] | None = None
    """In inches. The file is then exactly that large; otherwise it is cut to what is drawn."""
    dpi: float | None = None
    title: str | None = None
    """Takes the place of all titles."""
    style: str | None = None
    """The name or the file of a Matplotlib style."""
    xlim: tuple[float, float] | None = None
    """Of the first panel."""
    ylim: tuple[float, float] | None = None
    log: bool = False
    """Whether its vertical axis is logarithmic."""

    def check(self) -> None:
        """Refuse, before the work starts, what cannot be drawn."""
        if self.log and self.ylim and self.ylim[0] <= 0:
            raise LatsimError(f"A logarithmic axis cannot start at {self.ylim[0]:g}. Give --ylim ends above 0.")
        with self._styled():
            width, height = (side * self._dots() for side in self.size or _SIZE)
        what = f"A picture of {width:,.0f} by {height:,.0f} pixels"
        if not 1 <= min(width, height) <= max(width, height) <= _MOST_PIXELS:
            raise LatsimError(f"{what} cannot be drawn. The size is in inches: change that, or the dpi.")
        require_memory(_BYTES_A_PIXEL * width * height, what, "The size is in inches: lower that, or the dpi.")

    def _dots(self) -> float:
        return self.dpi or (matplotlib.rcParams["savefig.dpi"] if is_set("savefig.dpi") else _DPI)

    @contextmanager
    def _styled(self) -> Iterator[None]:
        with matplotlib.rc_context({} if is_set("pdf.fonttype") else {"pdf.fonttype": _TRUE_TYPE}):
            try:
                matplotlib.style.use([self.style] if self.style else [])
            except (OSError, ValueError):
                raise LatsimError(
                    f"There is no Matplotlib style {self.style!r:.60}. Use a name such as grayscale, or a file."
                ) from None
            yield

    def _apply(self, figure: Figure) -> None:
        first = figure.axes[0]
        if self.log and (first.images or first.collections):
            raise LatsimError("A logarithmic axis is for curves, and this picture has none. Leave out --log.")
        if self.log:
            first.set_yscale("log")
        if self.xlim:
            first.set_xlim(self.xlim)
        if self.ylim:
            first.set_ylim(self.ylim)
        if self.title is not None:
            for ax in figure.axes:
                set_title(ax, "", False)
            if self.title:
                figure.suptitle(self.title)
        if self.size or is_set("figure.figsize"):
            figure.set_size_inches(self.size or matplotlib.rcParams["figure.figsize"])

    @contextmanager
    def figure(self, path: Path) -> Iterator[Figure]:
        """A figure that is written to `path` at the end of the block."""
        with self._styled():
            figure = Figure(_SIZE, layout=NarrowLayout())
            yield figure
            self._apply(figure)
            is_exact = self.size or is_set("figure.figsize")
            with atomically(path) as temporary:
                try:
                    figure.savefig(temporary, dpi=self._dots(), bbox_inches=None if is_exact else "tight")
                except (ValueError, RuntimeError) as error:  # a formula that is not valid, or no LaTeX for the style
                    reason = " ".join(str(error).split())
                    raise LatsimError(
                        f"Matplotlib cannot draw {str(path)!r}: {reason:.200}. Check the title, labels and style."
                    ) from error
