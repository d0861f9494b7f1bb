"""What all pictures share: axes, their titles and labels, and colours."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from matplotlib.text import Text

from latsim import _checks
from latsim.errors import LatsimError
from latsim.plots.narrow import NarrowLayout

BLUE = "#0072b2"
ORANGE = "#d55e00"
GREEN = "#009e73"
GREY = "#b0b0b0"
INK = "#1a1a1a"
PURPLE = "#7b3294"
COLOURS = (BLUE, ORANGE, GREEN, "#cc79a7", "#e69f00", "#56b4e9", INK, "#808080")
"""For lines, in turn: the palette of Okabe and Ito for colour-blind readers, with grey in place of its yellow."""

Title = str | bool | None
"""The user's own text; False for none; True for latsim's; None for latsim's unless the user has chosen before."""

NOT_ALL_SHOWN = "\nNot all shown."
"""Starts the note under a window that leaves defects out."""

_LONGEST_LINE = 46
"""Of a title, in letters: about the width of half a page."""
_ROUNDING = 1e-3
"""A value that passes an end of the colours by less than this share of their range gets no arrow."""


class Frame(NamedTuple):
    """What the two axes of a picture mean. Pictures can share an Axes only if theirs are equal."""

    across: str
    up: str
    ticks: tuple[object, ...] = ()
    """Whatever else fixes the meaning of a place, such as values that stand at 0, 1, 2 and so on."""


SPACE = Frame("x", "y")
RESPONSE = "the response"
"""What is up in any spectrum, whichever quantities it shows."""

# By the title or the label, which are made anew when an Axes is cleared.
_FRAMES: WeakKeyDictionary[Text, Frame] = WeakKeyDictionary()
_WRITTEN: WeakKeyDictionary[Text, str | None] = WeakKeyDictionary()
"""What latsim last wrote in a title or a label; None if the user chose it."""


def axes(ax: Axes | None, frame: Frame, projection: str | None = None) -> Axes:
    """The Axes to draw on: new ones, or the given ones if what they show has the same frame."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(layout=NarrowLayout()).add_subplot(projection=projection)
    if not isinstance(ax, Axes):
        raise LatsimError(f"ax must be one Matplotlib Axes, got {ax!r:.80}. Of several, choose one, as in axes[0].")
    shown = _FRAMES.get(ax.title, frame)
    if shown != frame and ax.has_data():
        is_alike = (shown.across, shown.up) == (frame.across, frame.up)
        other = "other values of the same" if is_alike else f"{shown.up} against {shown.across}"
        raise LatsimError(
            f"This picture is of {frame.up} against {frame.across}, and these Axes show {other}, so one pair of axes "
            "cannot serve both. Draw on new Axes."
        )
    _FRAMES[ax.title] = frame
    return ax


def side_by_side(figure: Figure, count: int) -> list[Axes]:
    """Those of any picture before, to draw over it; or else so many new ones."""
    if count > 1:
        figure.set_size_inches(5 * count, 4)
    return figure.axes or list(figure.subplots(1, count, squeeze=False)[0])


def wrapped(title: str) -> str:
    """Broken only after a comma or a semicolon outside brackets, and so never within a formula or a site."""
    lines = []
    for paragraph in title.split("\n"):
        lines.append("")
        for phrase in re.split(r"(?<=[,;]) (?![^(]*\))", paragraph):
            letters = re.sub(r"\\[a-z]+", "x", lines[-1] + phrase).replace("$", "")  # \omega is one
            if lines[-1] and len(letters) > _LONGEST_LINE:
                lines.append("")
            lines[-1] = f"{lines[-1]} {phrase}".lstrip()
    return "\n".join(lines)


def set_title(ax: Axes, automatic: str, title: Title = None) -> None:
    """A title that the user has chosen, here or on the Axes themselves, stays."""
    if not (title is None or isinstance(title, str | bool)):
        raise LatsimError(f"title must be text, or False for none, got {title!r:.60}.")
    if title is False or isinstance(title, str):
        ax.set_title(title or "")
        ax.set_xlabel(ax.get_xlabel().partition(NOT_ALL_SHOWN)[0])
        _WRITTEN[ax.title] = None
    elif title or ax.get_title(matplotlib.rcParams["axes.titlelocation"]) == _WRITTEN.get(ax.title, ""):
        _WRITTEN[ax.title] = ax.set_title(wrapped(automatic)).get_text()


def set_label(axis: Axis, text: str) -> None:
    """Unless the user has written one."""
    if axis.label.get_text() in ("", _WRITTEN.get(axis.label)):
        axis.set_label_text(text)
        _WRITTEN[axis.label] = text


@dataclass(frozen=True, kw_only=True)
class Colouring:
    """The options of such a picture. Those that are None are left to the picture."""

    title: Title = None
    cmap: str | Colormap | None = None
    vmin: float | None = None
    vmax: float | None = None
    colorbar: bool = True

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Colouring":
        known = [field.name for field in fields(cls)]
        if unknown := [name for name in options if name not in known]:
            raise LatsimError(
                f"{unknown[0]!r:.40} is no option of this picture, which shows its values by colour. For the colours "
                f"and the title, use {', '.join(known)}."
            )
        return cls(**options)

    def colour_map(self, default: str | None) -> Colormap:
        """With no default, that of rcParams."""
        try:
            return matplotlib.colormaps.get_cmap(self.cmap or default or matplotlib.rcParams["image.cmap"])
        except (TypeError, ValueError):
            raise LatsimError(f'Matplotlib has no cmap {self.cmap!r:.40}. Use a name such as "viridis".') from None

    def limits(self, low: float, high: float) -> tuple[float, float]:
        """Given the picture's own. If those are symmetric about 0, a vmax alone keeps them so."""
        top = high if self.vmax is None else _checks.real("vmax", self.vmax)
        bottom = (-top if low == -high else low) if self.vmin is None else _checks.real("vmin", self.vmin)
        if not bottom < top:
            raise LatsimError(f"The colours would run from vmin = {bottom:g} to vmax = {top:g}. Make vmax the larger.")
        return bottom, top

    def add_bar(self, ax: Axes, painted: ScalarMappable, label: str, *, inset: bool = True) -> None:
        """In place of the bar of any picture that this one covers. An arrow shows that values pass an end."""
        for earlier in (*ax.images, *ax.collections):
            if earlier.colorbar is not None and earlier.colorbar.ax in (*ax.child_axes, *ax.figure.axes):
                earlier.colorbar.remove()
        if not self.colorbar:
            return
        low, high = painted.get_clim()
        values = np.ma.filled(painted.get_array(), np.nan)  # type: ignore[arg-type]
        spare = _ROUNDING * (high - low)
        is_below, is_above = (values < low - spare).any(), (values > high + spare).any()
        extend = ("both" if is_below else "max") if is_above else ("min" if is_below else "neither")
        place = ax.inset_axes((1.02, 0, 0.025, 1)) if inset else None
        ax.figure.colorbar(painted, cax=place, ax=ax, label=label, extend=extend)
