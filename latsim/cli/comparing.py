"""The commands `compare` and `check`, which set one solver against another."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

import latsim
from latsim.cli import flags, numbers
from latsim.cli.drawing import ColourFlags, FigureFlags, deliver
from latsim.cli.geometries import GeometryFlags
from latsim.cli.printing import (
    OF_POINT,
    arguments_of,
    flat_columns,
    in_flags,
    note,
    print_json,
    print_points,
    print_table,
    version_for,
)
from latsim.errors import AccuracyWarning, LatsimError

if TYPE_CHECKING:
    from xarray import Dataset

_METHODS = f"Repeat it for each of {flags.METHOD_NAMES}.  [default: all but time-domain]"


def compare(
    *,
    setting: GeometryFlags,
    omega: flags.ComplexOmega = None,
    damping: flags.Damping = None,
    incidence: flags.WaveFlags,
    method: Annotated[list[str] | None, Option(metavar="NAME", help=_METHODS)] = None,
    time_domain: Annotated[bool, Option("--time-domain", help="Add the time domain.")] = False,
    tuning: flags.TuningFlags,
    workers: flags.Workers = None,
    output: flags.Output = None,
    plot: flags.Plot = None,
    picture: FigureFlags,
    json: flags.Json = False,
) -> None:
    """Solve by several methods, and check that they agree.

    Numbers may be ranges or lists, as in sweep. The exit status is 1 if two methods differ by more than their
    error estimates allow. The last lines say to how many digits independent methods confirm each other.

    \b
    Examples:
      latsim compare --spacing 5 --stagger 2 --length 4 --omega 1.3 --beta-deg 20 --time-domain
      latsim compare --spacing 5 --length inf --omega 0.2:1.9:40 --beta-deg 30 --plot check.png
      latsim compare --count 1 --length inf --omega 1.2 --theta-deg 60
    """
    from latsim.methods.options import as_method
    from latsim.studies.compared_sweeps import compare_sweeps
    from latsim.studies.comparison import partner, select_methods

    geometries = setting.every()
    listed = geometries if isinstance(geometries, list) else [geometries]
    frequencies = {"omega": numbers.required("omega", omega), "damping": numbers.values("damping", damping)}
    inputs = frequencies | incidence.of_single_waves(listed[0])
    source = None if incidence.force_site is None else incidence.first(listed[0])
    names = list(dict.fromkeys(as_method(name).name for given in method or () for name in given.split(",")))
    if len(names) == 1 and not time_domain:
        names.append(partner(as_method(names[0]), listed, source).name)
    chosen, skipped = select_methods(listed, names or None, time_domain, source)
    methods = dict(zip(chosen, tuning.tuned(*chosen.values()), strict=True))
    drawing = picture.drawing(plot)
    if drawing:
        from latsim.plots.spectrum import check_plottable

        check_plottable(geometries, *numbers.several(**inputs).values())

    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        result, verdict = compare_sweeps(geometries, methods, workers=workers, **inputs)
    agree = bool(result["agree"].all())
    deliver(result, output, drawing)
    result = result.drop_dims("probe", errors="ignore")
    if json:
        renamed = {"agree": "agrees", "confirmed": "confirms"}  # by point; the plain names are for the whole
        columns = {renamed.get(name, name): column for name, column in flat_columns(result).items()}
        solved = result["error_estimate"].notnull().any("solver")
        confirmed = agree and bool((result["confirmed"] | ~solved).all())
        print_json(version_for(columns), agree=agree, confirmed=confirmed, verdict=verdict, skipped=skipped, **columns)
    else:
        _print_comparison(result, bool(output or plot))
        for name, reason in skipped.items():
            print(f"{name} is left out: {reason}.")
        print(verdict)
    for name in chosen:
        inaccurate = int((result["status"].sel(solver=name) == "inaccurate").sum())
        if inaccurate:
            note(f"warning: {name} is above its tolerance at {inaccurate} of {result['agree'].size} points.")
    if not agree:
        raise Exit(1)


def _print_comparison(result: "Dataset", shortened: bool) -> None:
    from latsim.results.labels import main_variable

    main = main_variable(result)
    if result["agree"].size == 1:
        columns = flat_columns(result)
        formats = {"method": ""} | {name: OF_POINT[name] for name in OF_POINT if name in columns and name != "status"}
        ran = zip(result["solver"].values, columns["method"], strict=True)
        columns["method"] = [asked if asked == name else f"{asked} (by {name})" for asked, name in ran]
        print_table(formats, zip(*(columns[name] for name in formats), strict=True))
    else:
        symbol = "T" if main == "transmittance" else main
        each = {f"{symbol}, {name}": flat_columns(result.sel(solver=name)) for name in result["solver"].values}
        columns = {**next(iter(each.values())), **{name: part[main] for name, part in each.items()}}
        print_points(
            columns, dict.fromkeys(each, ".13f") | {"difference": ".1e", "agree": "", "digits": "d"}, shortened
        )
    if result.sizes["solver"] > 1:
        compared = "R or T" if main == "transmittance" else "the powers or the field"
        print(f"The largest difference in {compared} is {float(result['difference'].max()):.1e}.")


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
    incidence: flags.WaveFlags,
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
        _print_check(result, json)
    if not result.matches:
        raise Exit(1)


def _print_check(result: "latsim.Check", as_json: bool) -> None:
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
