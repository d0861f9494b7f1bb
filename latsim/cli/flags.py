"""The options that commands share: single ones, those that name a wave or a force, and those that tune a method."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import latsim
from latsim._files import check_output
from latsim.cli.numbers import cells, coordinates, flag, one_each, optional, values
from latsim.cli.printing import wrote
from latsim.errors import LatsimError


def results_path(_: str, path: str | None) -> Path | None:
    from latsim.files.writing import SUFFIXES

    return None if path is None else check_output(path, SUFFIXES)


def save(result: object, path: Path | None, **window: Any) -> None:
    if path is not None:
        latsim.save(result, path, **window)
        wrote(path)


def given(**options: object) -> dict[str, Any]:
    """Those that were not left out."""
    return {name: value for name, value in options.items() if value is not None and value is not False}


_LATTICE = (
    "square, triangular or honeycomb, with any of stiffness=K, diagonal=K, mass=M, ground=K and in-plane, as in "
    '"honeycomb mass=1,1.6"; or a JSON file with a table.  [default: square]'
)
Lattice = Annotated[str | None, Option(metavar="NAME|FILE", help=_LATTICE)]

Omega = Annotated[str | None, Option(metavar="X", help="Frequency, within a band of the lattice.")]
ComplexOmega = Annotated[
    str | None, Option(metavar="X", help="Frequency, within a band of the lattice; 1.2+0.01i is damped.")
]
Damping = Annotated[
    str | None, Option(metavar="X", help="Im omega, for the time factor exp(-i omega t).  [default: 0]")
]
Theta = Annotated[Any, values, Option(metavar="X", help="Direction that the wave comes from, from +x.")]
Beta = Annotated[Any, values, Option(metavar="X", help="The same, from the normal to the line of tips.")]
Branch = Annotated[Any, values, Option(metavar="J", help="Band of the plane wave, by rising frequency.  [default: 0]")]
_PHASE = Option(metavar="X", help="Phase from period to period, in radians or as pi/2.  [default: 0]")
Phase = Annotated[Any, values, _PHASE]
OnePhase = Annotated[float | None, optional, _PHASE]

METHOD_NAMES = "absorbing, modal, time-domain, green, wiener-hopf"
Method = Annotated[str, Option(metavar="NAME", help=f"One of auto, {METHOD_NAMES}.")]
TimeStep = Annotated[float | None, optional, Option(metavar="X", help="Time step, below 2 over the highest frequency.")]
Workers = Annotated[int | None, Option(metavar="COUNT", help="Cores to use.  [default: all]")]

Output = Annotated[Path | None, results_path, Option(metavar="FILE", help="Save the results as .csv, .nc or .mat.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Save a picture as .png, .pdf or .svg.")]
Json = Annotated[bool, Option("--json", help="Print JSON instead of a table.")]
Quantity = Annotated[
    str | None, Option(metavar="NAME", help="The variable to draw, such as reflectance, efficiency or field.")
]
Component = Annotated[
    str | None, Option(metavar="NAME", help="Of several, the one to draw: x, y, z, pressure or shear.  [default: x]")
]
Columns = Annotated[
    Any, cells, Option(metavar="FIRST:LAST", help="The x that are drawn or saved.  [default: the defects]")
]
Rows = Annotated[Any, cells, Option(metavar="FIRST:LAST", help="The same for y.")]


@dataclass(frozen=True, kw_only=True)
class IncidenceFlags:
    """For a wave that can be followed in frequency: a plane wave or a guided mode."""

    theta_deg: Theta = None
    beta_deg: Beta = None
    branch: Branch = None
    guided_mode: Annotated[Any, values, Option(metavar="J", help="The mode of a waveguide, by rising cut-off.")] = None
    side: Annotated[
        str | None, Option(metavar="NAME", help="Where that comes from: right or left.  [default: right]")
    ] = None
    duct: Annotated[
        float | None, optional, Option(metavar="K", help="Count the modes of this duct alone; 0 is the lowest.")
    ] = None

    @property
    def given(self) -> dict[str, Any]:
        return given(**vars(self))


@dataclass(frozen=True, kw_only=True)
class WaveFlags(IncidenceFlags):
    """For a duct mode or a force too. The fields are arguments of `sweep`."""

    duct_mode: Annotated[
        Any, values, Option(metavar="J", help="Send this mode from between semi-infinite cracks instead.")
    ] = None
    floquet_phase: Phase = None
    force_site: Annotated[
        Any,
        coordinates,
        Option(metavar="X,Y", help="In the open plane or in a film, push this site instead; or X,Y,S."),
    ] = None
    force_direction: Annotated[
        Any, coordinates, Option(metavar="X,Y", help="Of that force, if a site has two components; or X,Y,Z.")
    ] = None

    def first(self, geometry: "latsim.Geometry", omega: complex = 1.0) -> Any:
        """The first wave that they name, or the `PointForce`."""
        from latsim.sweeps.arguments import one_wave

        return one_wave(geometry, omega, **self.given)

    def one(self, geometry: "latsim.Geometry", omega: complex) -> Any:
        """For a command that takes no ranges. Unlike that of a sweep, its force may act in any geometry."""
        named = one_each(**self.given)
        if self.force_site is None:
            return self.first(geometry, omega)
        others = [name for name in named if name not in ("force_site", "force_direction")]
        if others:
            raise LatsimError(f"A force has no incident wave. Give exactly one of {flag(others[0])} and --force-site.")
        return latsim.PointForce(omega, site=self.force_site, direction=self.force_direction)

    def of_single_waves(self, geometry: "latsim.Geometry") -> dict[str, Any]:
        """The arguments of a sweep that never stands for all waves at once. A mode is by default that of `solve`."""
        wave = self.first(geometry)
        return ({"guided_mode": wave.index} if isinstance(wave, latsim.GuidedMode) else {}) | self.given


@dataclass(frozen=True, kw_only=True)
class TuningFlags:
    tolerance: Annotated[float | None, optional, Option(metavar="X", help="The error to aim at.")] = None
    thickness: Annotated[float | None, optional, Option(metavar="COLUMNS", help="Of each absorbing layer.")] = None
    profile: Annotated[float | None, optional, Option(metavar="POWER", help="Of a layer's rise in damping.")] = None

    def tuned(self, *methods: "latsim.Method | str") -> "list[latsim.Method]":
        """The methods, each with those of the settings that it has. A setting that none has is refused."""
        from latsim.methods.options import METHODS, as_method

        chosen = list(map(as_method, methods))
        settings = given(**vars(self))
        for name in settings:
            if not any(hasattr(method, name) for method in chosen):
                owners = " or ".join(f"--method {key}" for key, kind in METHODS.items() if hasattr(kind, name))
                names = ", ".join(method.name for method in chosen)
                raise LatsimError(f"{flag(name)} has no effect on {names}. It goes with {owners}.")
        return [
            dataclasses.replace(method, **{name: settings[name] for name in settings if hasattr(method, name)})
            for method in chosen
        ]


@dataclass(frozen=True, kw_only=True)
class LimitFlags(TuningFlags):
    """With the limits on the work."""

    max_sites: Annotated[float | None, optional, Option(metavar="COUNT", help="Limit on absorbing's layers.")] = None
    max_steps: Annotated[float | None, optional, Option(metavar="COUNT", help="Step limit of time-domain.")] = None
    dt: TimeStep = None
