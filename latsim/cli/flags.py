"""The options that commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

Spacing = Annotated[
    str | None, Option("--spacing", metavar="N", help="Rows from one crack to the next; 0 puts them in one row.")
]
Stagger = Annotated[
    str | None, Option("--stagger", metavar="M", help="Cells by which each crack is moved along.  [default: 0]")
]
Length = Annotated[str | None, Option("--length", metavar="NB", help="Cells along a crack, or inf.")]
Count = Annotated[
    str | None,
    Option("--count", metavar="COUNT", help="Only so many cracks, in the open plane. One needs no --spacing."),
]
_WIDTH = "Rows of a waveguide, in place of --spacing. With --length it has one crack, in its middle."
Width = Annotated[str | None, Option("--width", "--guide-width", metavar="ROWS", help=_WIDTH)]
GuideWidth = Annotated[str | None, Option("--guide-width", metavar="ROWS", help=_WIDTH)]
Walls = Annotated[
    str | None,
    Option("--walls", metavar="KIND", help="fixed or free; or below and above, as fixed,free.  [default: fixed]"),
]
Defects = Annotated[
    Path | None, Option("--defects", metavar="FILE", help="JSON with lines, bonds, masses and pinned, for --length.")
]
Lattice = Annotated[
    str | None,
    Option(
        "--lattice",
        metavar="NAME|FILE",
        help="square, triangular or honeycomb, with any of stiffness=K, diagonal=K, mass=M and in-plane, as in "
        '"honeycomb mass=1,1.6"; or a JSON file with a table.  [default: square]',
    ),
]
Branch = Annotated[
    str | None, Option("--branch", metavar="J", help="Band of the plane wave, by rising frequency.  [default: 0]")
]
Component = Annotated[
    str | None,
    Option("--component", metavar="NAME", help="Of in-plane motion, to draw: x, y, pressure or shear.  [default: x]"),
]
Omega = Annotated[str | None, Option("--omega", metavar="X", help="Frequency, within a band of the lattice.")]
ComplexOmega = Annotated[
    str | None, Option("--omega", metavar="X", help="Frequency, within a band of the lattice; 1.2+0.01i is damped.")
]
Damping = Annotated[
    str | None, Option("--damping", metavar="X", help="Im omega, for the time factor exp(-i omega t).  [default: 0]")
]
Theta = Annotated[str | None, Option("--theta-deg", metavar="X", help="Direction that the wave comes from, from +x.")]
Beta = Annotated[str | None, Option("--beta-deg", metavar="X", help="The same, from the normal to the line of tips.")]
Duct = Annotated[
    str | None, Option("--duct-mode", metavar="J", help="Send this mode from between semi-infinite cracks instead.")
]
GuidedMode = Annotated[
    str | None, Option("--guided-mode", metavar="J", help="The mode of a waveguide, by rising cut-off.")
]
Side = Annotated[
    str | None, Option("--side", metavar="SIDE", help="Where that comes from: right or left.  [default: right]")
]
WhichDuct = Annotated[
    str | None, Option("--duct", metavar="K", help="Count the modes of this duct alone; 0 is the lowest.")
]
ForceSite = Annotated[
    str | None, Option("--force-site", metavar="X,Y", help="In the open plane, push this site instead; or X,Y,S.")
]
ForceDirection = Annotated[
    str | None, Option("--force-direction", metavar="X,Y", help="Of that force, for in-plane motion.")
]
Phase = Annotated[
    str | None,
    Option("--floquet-phase", metavar="X", help="Phase from period to period, in radians or as pi/2.  [default: 0]"),
]

_NAMES = "absorbing, modal, time-domain, green, wiener-hopf"
Method = Annotated[str, Option("--method", metavar="NAME", help=f"One of auto, {_NAMES}.")]
Methods = Annotated[
    list[str] | None,
    Option("--method", metavar="NAME", help=f"Repeat it for each of {_NAMES}.  [default: all but time-domain]"),
]
Tolerance = Annotated[str | None, Option("--tolerance", metavar="X", help="The error to aim at.")]
Thickness = Annotated[str | None, Option("--thickness", metavar="COLUMNS", help="Of each absorbing layer.")]
Profile = Annotated[str | None, Option("--profile", metavar="POWER", help="Of the damping's growth into a layer.")]
MaxSites = Annotated[str | None, Option("--max-sites", metavar="COUNT", help="Limit on the layers of absorbing.")]
MaxSteps = Annotated[str | None, Option("--max-steps", metavar="COUNT", help="Step limit of time-domain.")]
TimeStep = Annotated[str | None, Option("--dt", metavar="X", help="Time step, below 2 over the highest frequency.")]

Output = Annotated[Path | None, Option("--output", metavar="FILE", help="Save the results as .csv, .nc or .mat.")]
Plot = Annotated[Path | None, Option("--plot", metavar="FILE", help="Save a picture as .png, .pdf or .svg.")]
Json = Annotated[bool, Option("--json", help="Print JSON instead of a table.")]
Periods = Annotated[int | None, Option("--periods", metavar="COUNT", min=1, help="How many periods the picture shows.")]
Columns = Annotated[
    str | None, Option("--columns", metavar="FIRST:LAST", help="The x that the picture shows.  [default: the defects]")
]
Rows = Annotated[
    str | None, Option("--rows", metavar="FIRST:LAST", help="The y that the picture shows.  [default: the defects]")
]
Quantity = Annotated[
    str | None,
    Option("--quantity", metavar="NAME", help="The variable to draw, such as reflectance, efficiency or field."),
]
Workers = Annotated[int | None, Option("--workers", metavar="COUNT", help="Cores to use.  [default: all]")]
