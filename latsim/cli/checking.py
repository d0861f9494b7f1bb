"""The command `check`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import latsim
from latsim.cli import flags, numbers
from latsim.cli.drawing import ColourFlags, FigureFlags, deliver
from latsim.cli.geometries import GeometryFlags
from latsim.cli.printing import arguments_of, in_flags, print_json
from latsim.cli.waves import WaveFlags
from latsim.errors import LatsimError

_FILE = "Your table of x, y and complex displacement: text, .mat, .npy, .npz, .nc or a spreadsheet."
_TOLERANCE = "The largest error that counts as a match.  [default: 1e-4]"
_LAYOUT = "A name for each column, such as x,y,abs,phase_deg, with - for one to skip.  [default: the header]"
_ORIGIN = "For a matrix of the displacement alone, with a row for each y: the cell of its first entry."
_COORDINATES = "Whether x and y are cells or positions in space, or auto for whichever fits."


def check(
    file: Annotated[Path, Argument(metavar="FILE", help=_FILE)],
    *,
    setting: GeometryFlags,
    omega: flags.ComplexOmega = None,
    damping: flags.Damping = None,
    incidence: WaveFlags,
    method: flags.Method = "auto",
    tolerance: Annotated[float | None, numbers.optional, Option(metavar="X", help=_TOLERANCE)] = None,
    layout: Annotated[str | None, Option(metavar="NAMES", help=_LAYOUT)] = None,
    coordinates: Annotated[str, Option(metavar="KIND", help=_COORDINATES)] = "auto",
    skip_nan: Annotated[bool, Option("--skip-nan", help="Leave out sites that have no value.")] = False,
    origin: Annotated[Any, numbers.coordinates, Option(metavar="X,Y", help=_ORIGIN)] = None,
    output: flags.Output = None,
    plot: flags.Plot = None,
    colours: ColourFlags,
    picture: FigureFlags,
    json: flags.Json = False,
) -> None:
    """Check the field of your own solver against latsim's.

    If it differs by a convention (the time factor, scattered for total, a shift, a factor) or by a slip (a crack one
    bond too long, a mirrored angle or axis), the report says which. The exit status is 0 only if the table matches as
    it stands.

    \b
    Examples:
      latsim check field.csv --spacing 5 --stagger 2 --length 4 --omega 1.3 --beta-deg 20 --plot where.png
      latsim check field.mat --spacing 5 --length inf --omega 1.2+0.01i --theta-deg 30 --tolerance 1e-2
    """
    geometry = setting.one()
    wave = incidence.one(geometry, numbers.frequency(omega, damping))
    drawing = picture.drawing(plot)
    colouring = colours.options(drawing)
    if output and output.exists() and file.exists() and output.samefile(file):
        raise LatsimError(f"--output {str(output)!r} is the table to check, which would be lost. Choose another name.")
    given = flags.given(tolerance=tolerance, layout=layout, coordinates=coordinates, skip_nan=skip_nan, origin=origin)
    result = latsim.check(file, geometry, wave, method, **given)
    try:
        deliver(result, output, drawing, **colouring)
    finally:
        _print(result, json)
    if not result.matches:
        raise Exit(1)


def _print(result: "latsim.Check", as_json: bool) -> None:
    if not as_json:
        print(in_flags(result))
        return
    names = "method", "verdict", "matches", "tolerance", "largest_error", "mean_error", "median_error", "worst_site"
    found = result.diagnosis
    print_json(
        geometry=result.geometry,
        wave=arguments_of(result.wave),
        **{name: getattr(result, name) for name in names},
        uncertainty=result.uncertainty,
        sites=len(result.x),
        diagnosis=found and vars(found) | {"wave": found.wave and arguments_of(found.wave)},
        notes=[in_flags(note) for note in result.notes],
    )
