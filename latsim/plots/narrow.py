"""Panels as narrow as a journal's column. A legend would cover their curves, so it stands underneath."""

from typing import Any
from weakref import WeakSet

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.transforms import Bbox, ScaledTranslation

_NARROW = 4.5
"""Inches. A journal's column has about 3.4, and each half of latsim's widest picture has 5."""
_TIGHT = {"borderpad": 0, "borderaxespad": 0.3, "columnspacing": 1, "handlelength": 1.6, "handletextpad": 0.5}
_MOVABLE: WeakSet[Legend] = WeakSet()
"""Those that latsim has made, and has not yet put underneath."""


def is_set(name: str) -> bool:
    """Whether the user has chosen that entry of rcParams."""
    return bool(matplotlib.rcParams[name] != matplotlib.rcParamsDefault[name])  # type: ignore[index]


def _panel_width(ax: Axes) -> float:
    """In pixels: the share of the figure that the Axes have, with their labels."""
    place = ax.get_subplotspec()
    if place is None:
        return ax.bbox.width
    place = place.get_topmost_subplotspec()
    return ax.figure.bbox.width * len(place.colspan) / place.get_gridspec().ncols


def _put_underneath(ax: Axes) -> Legend:
    """Below the label of the horizontal axis, in as many columns as fit."""
    style: dict[str, Any] = _TIGHT | {"frameon": False, "fontsize": None if is_set("legend.fontsize") else "small"}
    labels = ax.xaxis.get_tightbbox() or ax.bbox
    drop = (min(labels.y0, ax.bbox.y0) - ax.bbox.y0) / ax.figure.dpi
    below_labels = ax.transAxes + ScaledTranslation(0, drop, ax.figure.dpi_scale_trans)
    style |= {"loc": "upper right", "bbox_to_anchor": (1, 0), "bbox_transform": below_labels}
    for columns in range(len(ax.get_legend_handles_labels()[0]) or 1, 0, -1):
        legend = ax.legend(ncols=columns, **style)
        if legend.get_window_extent().width <= 0.95 * _panel_width(ax):
            break
    return legend


def _is_narrow(ax: Axes) -> bool:
    return _panel_width(ax) < _NARROW * ax.figure.dpi


def add_legend(ax: Axes, **where_wide: Any) -> None:
    """The arguments are those of Matplotlib's `legend`, for a panel that has room."""
    legend = ax.legend(**where_wide)
    if is_set("legend.loc"):
        return
    _MOVABLE.add(legend)
    if not _is_narrow(ax):
        return
    place = ax.get_subplotspec()
    if ax.figure.figure.get_layout_engine() is not None:
        _put_underneath(ax)
    elif place is not None and place.is_last_row():  # nothing else will make room for it
        with_margin = _put_underneath(ax).get_window_extent().padded(2)
        cut_off = max(0, -with_margin.y0) / ax.figure.bbox.height
        box = ax.get_position(original=True)
        ax.set_position(Bbox.from_extents(box.x0, box.y0 + min(cut_off, box.height / 2), box.x1, box.y1))
        ax.set_in_layout(True)


class NarrowLayout(ConstrainedLayoutEngine):
    """For latsim's own figures, which may be made narrow after they are drawn on."""

    def execute(self, fig: Figure) -> Any:
        for ax in filter(_is_narrow, fig.axes):
            ax.title.set_wrap(True)
            ax.yaxis.label.set_wrap(True)
            if ax.get_legend() in _MOVABLE:
                _put_underneath(ax)
        return super().execute(fig)
