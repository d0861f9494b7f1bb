"""Lists of dips and of resonances that remember what was asked, so that a file can state it."""

from typing import TYPE_CHECKING, Any, Self, TypeVar

from latsim._shown import Shown
from latsim.model.geometry import StripGeometry
from latsim.studies.resonances.survey import Curve

if TYPE_CHECKING:
    from latsim.studies.resonances.dips import Dip  # noqa: F401
    from latsim.studies.resonances.poles import Resonance  # noqa: F401

Item = TypeVar("Item")


class Found(Shown, list[Item]):
    """A list, with the `geometry` that was searched, the other `settings` of the search, and its `warnings`."""

    geometry: StripGeometry | None = None
    settings: dict[str, Any]
    warnings: tuple[str, ...] = ()

    def of(self, geometry: StripGeometry, settings: dict[str, Any], warnings: tuple[str, ...]) -> Self:
        self.geometry, self.settings, self.warnings = geometry.given, settings, warnings
        return self


class Resonances(Found["Resonance"]):
    """What `find_resonances` returns."""


class Dips(Found["Dip"]):
    """What `find_dips` returns. `curve` is T at the frequencies that the search sampled."""

    curve: Curve
