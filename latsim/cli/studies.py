"""The commands `dips`, `scattering`, `conductance` and `design`."""

from typing import Annotated, Any

import typer
from typer import Option

import latsim
from latsim.cli import flags, numbers
from latsim.cli.drawing import ColourFlags, FigureFlags, SpectrumFlags, deliver
from latsim.cli.geometries import StripFlags
from latsim.cli.numbers import bounds, ends, number, one_each, optional
from latsim.cli.printing import print_json, print_table

_TEMPERATURE = "In units of hbar omega_0 / k_B; a number, START:STOP:COUNT or A,B,C.  [default: ten, up to inf]"
_TEMPERATURES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, float("inf"))
"""By default, in the lattice's unit of frequency."""


def _results(result: object) -> dict[str, Any]:
    return {name: value for name, value in vars(result).items() if name != "settings"}


def dips(
    *,
    setting: StripFlags,
    band: Annotated[
        Any, ends, Option("--band", "--omega", metavar="LOW:HIGH", help="Where to look.  [default: the whole band]")
    ] = None,
    incidence: flags.IncidenceFlags,
    below: Annotated[Any, number, Option(metavar="T", help="List only the dips deeper than this.")] = "1",
    method: flags.Method = "auto",
    output: flags.Output = None,
    plot: flags.Plot = None,
    picture: SpectrumFlags,
    json: flags.Json = False,
) -> None:
    """Find every minimum of T, with its width and the resonance behind it.

    \b
    Example:
      latsim dips --spacing 5 --stagger 2 --length 20 --beta-deg 0 --band 0.5:1.1 --plot dips.png
    """
    geometry = setting.one()
    drawing = picture.drawing(plot)
    wave = one_each(**incidence.given)
    found = latsim.find_dips(geometry, band=band, below=below, method=method, **wave)
    deliver(found, output, drawing)
    columns = {"omega": ".12f", "transmittance": ".3e", "width": ".3e", "resonance": ".9g", "quality": ".4g"}
    rows = [_row_of(dip) for dip in found]
    if json:
        print_json(geometry=geometry, dips=[dict(zip([*columns, "resolved"], row, strict=True)) for row in rows])
    elif rows:
        marked = [(*row, "unresolved" if resolved is False else "") for *row, resolved in rows]
        print_table(columns | {"": ""}, marked)
        if any(row[-1] for row in marked):
            print("An unresolved resonance cannot be told from another or from the real axis, so its Q is in doubt.")
    else:
        print("T has no such minimum in this band.")


def _row_of(dip: "latsim.Dip") -> tuple[Any, ...]:
    pole = dip.resonance
    of_pole = (pole.omega, pole.quality, bool(pole.resolved)) if pole else (None, None, None)
    return dip.omega, dip.transmittance, dip.width, *of_pole


def scattering(
    *,
    setting: StripFlags,
    omega: flags.Omega = None,
    floquet_phase: flags.OnePhase = None,
    method: flags.Method = "auto",
    output: flags.Output = None,
    plot: flags.Plot = None,
    colours: ColourFlags,
    picture: FigureFlags,
    json: flags.Json = False,
) -> None:
    """The scattering matrix between all propagating waves.

    \b
    Example:
      latsim scattering --spacing 5 --stagger 2 --length 4 --omega 1.3 --floquet-phase 0.5 --plot s.png
    """
    geometry = setting.one()
    drawing = picture.drawing(plot)
    colouring = colours.options(drawing)
    result = latsim.scattering_matrix(geometry, number("omega", omega), floquet_phase or 0.0, method)
    deliver(result, output, drawing, **colouring)
    if json:
        print_json(**vars(result), total_transmission=result.total_transmission)
    elif not result.incoming:
        where = " and ".join(["this frequency", *("Floquet phase" for _ in geometry.translations)])
        print(f"No wave propagates at {where}, so the matrix is empty.")
    else:
        columns = {"to \\ from": "", **dict.fromkeys(map(str, result.incoming), ".5f")}
        print_table(
            columns, ((str(channel), *row) for channel, row in zip(result.outgoing, result.matrix, strict=True))
        )
        if geometry.lossy:
            print("absorptance of each column:", *(f"{share:.10f}" for share in result.absorptance))
        print(f"total transmission {result.total_transmission:.13f}, error estimate {result.error_estimate:.1e}")


def conductance(
    *,
    setting: StripFlags,
    temperature: Annotated[Any, numbers.values, Option(metavar="X", help=_TEMPERATURE)] = None,
    tolerance: Annotated[Any, number, Option(metavar="X", help="The error aimed at in the fraction.")] = "1e-4",
    method: flags.Method = "auto",
    workers: flags.Workers = None,
    output: flags.Output = None,
    plot: flags.Plot = None,
    picture: FigureFlags,
    json: flags.Json = False,
) -> None:
    """The thermal conductance of one period or of a guide, in units of k_B omega_0.

    omega_0 is the unit of frequency, sqrt(stiffness / mass) on the default lattice.
    The fraction is of the intact lattice's conductance.

    \b
    Example:
      latsim conductance --spacing 5 --stagger 2 --length 5 --temperature 0.1,1,inf --plot heat.png
    """
    geometry = setting.one()
    drawing = picture.drawing(plot)
    if temperature is None:
        temperature = [each * geometry.lattice.frequency_unit for each in _TEMPERATURES]
    temperatures = [temperature] if isinstance(temperature, float) else temperature
    result = latsim.thermal_conductance(geometry, temperatures, tolerance=tolerance, method=method, workers=workers)
    deliver(result, output, drawing)
    if json:
        print_json(**_results(result) | {"geometry": geometry})
    else:
        columns = {"temperature": "g", "conductance": ".6g", "fraction": ".6f", "error_estimate": ".1e"}
        print_table(columns, zip(*(getattr(result, name) for name in columns), strict=True))


def design(
    *,
    omega: Annotated[float | None, optional, Option(metavar="X", help="The frequency to block.")] = None,
    band: Annotated[Any, ends, Option(metavar="LOW:HIGH", help="Or the band to block.")] = None,
    theta_deg: flags.Theta = None,
    beta_deg: flags.Beta = None,
    branch: flags.Branch = None,
    spacing: Annotated[Any, bounds, Option(metavar="LEAST:MOST", help="Bounds on the spacing.")] = "1:12",
    stagger: Annotated[Any, bounds, Option(metavar="LEAST:MOST", help="Bounds on the stagger.")] = "-12:12",
    length: Annotated[Any, bounds, Option(metavar="LEAST:MOST", help="Bounds on the length.")] = "1:30",
    lattice: flags.Lattice = None,
    target: Annotated[Any, number, Option(metavar="T", help="The most that may get through.")] = "0.01",
    count: Annotated[int, Option(metavar="COUNT", help="How many arrays to list.")] = 5,
    output: flags.Output = None,
    plot: flags.Plot = None,
    picture: FigureFlags,
    json: flags.Json = False,
) -> None:
    """Search for the crack arrays that best block a frequency or a band.

    The exit status is 1 if none meets the target.

    \b
    Examples:
      latsim design --omega 0.9 --beta-deg 0 --spacing 3:8 --stagger 0:6 --length 1:20
      latsim design --band 0.9:0.92 --beta-deg 10 --spacing 3:6 --target 0.05 --plot best.png
    """
    from latsim.files.inputs import read_lattice

    drawing = picture.drawing(plot)
    wave = one_each(**flags.given(omega=omega, theta_deg=theta_deg, beta_deg=beta_deg, branch=branch))
    arrays = flags.given(spacing=spacing, stagger=stagger, length=length, lattice=read_lattice(lattice))
    result = latsim.design(band=band, target=target, count=count, **wave, **arrays)
    deliver(result, output, drawing)
    if json:
        candidates = [vars(each) | {"bandwidth": each.bandwidth} for each in result]
        print_json(**_results(result) | {"candidates": candidates, "meets_target": result.meets_target})
    else:
        print(result)
    if not (result.meets_target and result[0].confirmed):
        raise typer.Exit(1)
