"""The options that name an incident wave or a force, but for its frequency."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

import latsim
from latsim.cli import flags
from latsim.cli.numbers import coordinates, one_each, optional, values


@dataclass(frozen=True, kw_only=True)
class IncidenceFlags:
    """For a wave that can be followed in frequency: a plane wave or a guided mode."""

    theta_deg: flags.Theta = None
    beta_deg: flags.Beta = None
    branch: flags.Branch = None
    guided_mode: Annotated[Any, values, Option(metavar="J", help="The mode of a waveguide, by rising cut-off.")] = None
    side: Annotated[
        str | None, Option(metavar="NAME", help="Where that comes from: right or left.  [default: right]")
    ] = None
    duct: Annotated[
        float | None, optional, Option(metavar="K", help="Count the modes of this duct alone; 0 is the lowest.")
    ] = None

    @property
    def given(self) -> dict[str, Any]:
        return flags.given(**vars(self))


@dataclass(frozen=True, kw_only=True)
class WaveFlags(IncidenceFlags):
    """For a duct mode or a force too. The fields are arguments of `sweep`."""

    duct_mode: Annotated[
        Any, values, Option(metavar="J", help="Send this mode from between semi-infinite cracks instead.")
    ] = None
    floquet_phase: flags.Phase = None
    force_site: Annotated[
        Any, coordinates, Option(metavar="X,Y", help="In the open plane, push this site instead; or X,Y,S.")
    ] = None
    force_direction: Annotated[
        Any, coordinates, Option(metavar="X,Y", help="Of that force, if a site has two components; or X,Y,Z.")
    ] = None

    def first(self, geometry: "latsim.Geometry", omega: complex = 1.0) -> Any:
        """The first wave that they name, or the `PointForce`."""
        from latsim.sweeps.arguments import one_wave

        return one_wave(geometry, omega, **self.given)

    def one(self, geometry: "latsim.Geometry", omega: complex) -> Any:
        """For a command that takes no ranges."""
        one_each(**self.given)
        return self.first(geometry, omega)

    def of_single_waves(self, geometry: "latsim.Geometry") -> dict[str, Any]:
        """The arguments of a sweep that never stands for all waves at once. A mode is by default that of `solve`."""
        wave = self.first(geometry)
        return ({"guided_mode": wave.index} if isinstance(wave, latsim.GuidedMode) else {}) | self.given
