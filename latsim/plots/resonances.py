"""The dips and the resonances that a search has found."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from latsim._types import Bools, Floats
from latsim.model.geometry import Geometry
from latsim.plots.canvas import Frame, axes
from latsim.plots.captions import LABELS, geometry_captions, input_captions
from latsim.plots.curves import SPECTRUM, Curve, draw_curves, include_heights

if TYPE_CHECKING:
    from latsim.studies.resonances.found import Dips, Found, Resonances

_QUALITY = Frame(LABELS["omega"], "quality factor $Q$")


class Search(NamedTuple):
    """What was searched, and whether the result came with a warning."""

    geometry: Geometry
    of_wave: Mapping[str, str]
    band: tuple[float, float]
    is_flagged: bool

    @classmethod
    def of(cls, found: "Found[Any]") -> "Search":
        assert found.geometry is not None
        of_wave = input_captions(found.settings, found.geometry)
        return cls(found.geometry, of_wave, found.settings["band"], bool(found.warnings))

    def captions(self, count: int, what: str) -> dict[str, str]:
        outcome = "may be incomplete" if self.is_flagged else "" if count else f"no {what} in this band"
        return {**geometry_captions(self.geometry), **self.of_wave, "outcome": outcome}


def draw_dips(ax: Axes | None, search: Search, curve: Floats, bottoms: Floats, **options: Any) -> Axes:
    """T, drawn through the bottom of each dip, with a mark there. Both arrays have rows of omega and T."""
    points = np.vstack([bottoms, curve])
    order = np.argsort(points[:, 0], kind="stable")
    marks = {"marker": "^", "markersize": 6, "markevery": order < len(bottoms)} if len(bottoms) else {}
    omega, transmittance = points[order].T
    ax = axes(ax, SPECTRUM)
    captions = search.captions(len(bottoms), "dips")
    draw_curves(ax, SPECTRUM, [Curve(omega, transmittance, "$T$", "transmittance $T$", captions, marks)], **options)
    include_heights(ax, 0, 1)
    return ax


def plot_dips(found: "Dips", ax: Axes | None, **options: Any) -> Axes:
    bottoms = np.array([(dip.omega, dip.transmittance) for dip in found]).reshape(-1, 2)
    return draw_dips(ax, Search.of(found), np.column_stack(found.curve), bottoms, **options)


def draw_resonances(
    ax: Axes | None, search: Search, omega: Floats, quality: Floats, resolved: Bools, **options: Any
) -> Axes:
    captions = search.captions(len(omega), "resonances")
    dots = {"marker": "o", "markersize": 6, "linestyle": "none"}
    curves = [Curve(omega[resolved], quality[resolved], "$Q$", _QUALITY.up, captions, dots, family="Q")]
    if not resolved.all():
        rings = dots | {"fillstyle": "none"}
        curves.append(Curve(omega[~resolved], quality[~resolved], "unresolved", _QUALITY.up, captions, rings, "Q"))
    ax = axes(ax, _QUALITY)
    draw_curves(ax, _QUALITY, curves, **options)
    ax.update_datalim([(end, 1) for end in search.band], updatey=False)
    ax.set_yscale("log" if len(omega) else ax.get_yscale())
    ax.autoscale_view()
    return ax


def plot_resonances(found: "Resonances", ax: Axes | None, **options: Any) -> Axes:
    omega, quality = np.array([(each.omega.real, each.quality) for each in found]).reshape(-1, 2).T
    resolved = np.array([each.resolved for each in found], bool)
    return draw_resonances(ax, Search.of(found), omega, quality, resolved, **options)
