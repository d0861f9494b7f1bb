"""What all pictures share: axes, their titles and labels, and colours."""

import re
from typing import NamedTuple
from weakref import WeakKeyDictionary

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text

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
