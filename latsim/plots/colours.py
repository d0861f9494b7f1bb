"""Pictures that show a value by colour: their options, and a colour bar that is true of what lies on top."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from matplotlib import colormaps, rcParams
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap

from latsim import _checks
from latsim.errors import LatsimError
from latsim.plots.canvas import Title

_ROUNDING = 1e-3
"""A value that passes an end of the colours by less than this share of their range gets no arrow."""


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
            return colormaps.get_cmap(self.cmap or default or rcParams["image.cmap"])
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
