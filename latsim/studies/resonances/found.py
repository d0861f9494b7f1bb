"""Lists of dips and of resonances that remember what was asked, so that a file can state it."""

from typing import TYPE_CHECKING, Any, Self, TypeVar

from latsim._shown import Shown
from latsim.model.geometry import StripGeometry
from latsim.studies.resonances.survey import Curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from latsim.studies.resonances.dips import Dip  # noqa: F401
    from latsim.studies.resonances.poles import Resonance  # noqa: F401

Item = TypeVar("Item")


class Found(Shown, list[Item]):
    """A list, with the `geometry` that was searched, the other `settings` of the search, and its `warnings`."""

    geometry: StripGeometry | None = None
    settings: dict[str, Any]
    warnings: tuple[str, ...] = ()

    def of(self, geometry: StripGeometry, settings: dict[str, Any], warnings: tuple[str, ...]) -> Self:
        self.geometry = geometry.given
        self.settings = settings
        self.warnings = warnings
        return self

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw T over the band with a mark at each dip, or the quality factor of each resonance against its frequency.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.
        **options
            `title`, as text or False for none; `legend`, True or False; and `label`, `color`, `linestyle` or any other
            property of Matplotlib's lines.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> from latsim import CrackArray, find_dips
        >>> found = find_dips(CrackArray(spacing=5, stagger=2, length=5), band=(0.7, 0.8), beta_deg=0)
        >>> ax = found.plot(Figure().subplots())
        """
        from latsim.views.pictures import plot

        return plot(self, ax, **options)


class Resonances(Found["Resonance"]):
    """What `find_resonances` returns."""


class Dips(Found["Dip"]):
    """What `find_dips` returns. `curve` is T at the frequencies that the search sampled."""

    curve: Curve
