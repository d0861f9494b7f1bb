"""The single options that commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import latsim
from latsim._files import check_output
from latsim.cli.numbers import cells, optional, values
from latsim.cli.printing import wrote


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
