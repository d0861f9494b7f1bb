"""The commands `dips`, `scattering`, `conductance` and `design`."""

import dataclasses
from typing import Annotated, Any

import typer
from typer import Option

import latsim
from latsim.cli import flags, numbers, parsing
from latsim.cli.drawing import ColourFlags, FigureFlags, SpectrumFlags, draw
from latsim.cli.files import save
from latsim.cli.geometries import StripFlags
from latsim.cli.printing import print_json, print_table
from latsim.cli.waves import guided


def _results(result: object) -> dict[str, Any]:
    return {name: value for name, value in vars(result).items() if name != "settings"}


def dips(
    *,
    setting: StripFlags,
    band: Annotated[
        str | None, Option("--band", "--omega", metavar="LOW:HIGH", help="Where to look.  [default: the whole band]")
    ] = None,
    theta_deg: flags.Theta = None,
    beta_deg: flags.Beta = None,
    branch: flags.Branch = None,
    guided_mode: flags.GuidedMode = None,
    side: flags.Side = None,
    duct: flags.WhichDuct = None,
    below: Annotated[str, Option(metavar="T", help="List only the dips deeper than this.")] = "1",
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
    where = {name: numbers.optional(name, text) for name, text in (("theta_deg", theta_deg), ("beta_deg", beta_deg))}
    where["band"] = numbers.ends("band", band)
    where |= {"branch": numbers.branch(branch), **guided(guided_mode, side, duct)}
    output = parsing.results_path(output)
    found = latsim.find_dips(geometry, below=numbers.number("below", below), method=method, **where)

    save(found, output)
    draw(drawing, lambda ax: found.plot(ax))
    columns = {"omega": ".12f", "transmittance": ".3e", "width": ".3e", "resonance": ".9g", "quality": ".4g"}
    rows = [
        (
            dip.omega,
            dip.transmittance,
            dip.width,
            dip.resonance and dip.resonance.omega,
            dip.resonance and dip.resonance.quality,
        )
        for dip in found
    ]
    if json:
        listed = [
            dict(zip(columns, row, strict=True), resolved=dip.resonance and dip.resonance.resolved)
            for row, dip in zip(rows, found, strict=True)
        ]
        print_json(geometry=geometry.describe(), dips=listed)
    elif rows:
        marks = ["unresolved" if dip.resonance and not dip.resonance.resolved else "" for dip in found]
        print_table(columns | {"": ""}, ((*row, mark) for row, mark in zip(rows, marks, strict=True)))
        if any(marks):
            print("An unresolved resonance cannot be told from another or from the real axis, so its Q is in doubt.")
    else:
        print("T has no such minimum in this band.")


def scattering(
    *,
    setting: StripFlags,
    omega: flags.Omega = None,
    floquet_phase: flags.Phase = None,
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
    phase = numbers.optional("floquet_phase", floquet_phase) or 0.0
    output = parsing.results_path(output)
    result = latsim.scattering_matrix(geometry, numbers.number("omega", omega), phase, method)
    save(result, output)
    draw(drawing, lambda ax: result.plot(ax, **colouring))
    if json:
        content = {**vars(result), "geometry": geometry.describe(), "total_transmission": result.total_transmission}
        print_json(
            **content | {name: [vars(channel) for channel in content[name]] for name in ("incoming", "outgoing")}
        )
    elif not result.incoming:
        where = "this frequency" if geometry.has_walls else "this frequency and Floquet phase"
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
    temperature: Annotated[
        str | None,
        Option(
            metavar="X",
            help="In units of hbar omega_0 / k_B; a number, START:STOP:COUNT or A,B,C.  [default: ten, up to inf]",
        ),
    ] = None,
    tolerance: Annotated[str, Option(metavar="X", help="The error aimed at in the fraction.")] = "1e-4",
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
    import numpy as np

    geometry = setting.one()
    drawing = picture.drawing(plot)
    if temperature is None:
        temperatures = np.array([0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, np.inf]) * geometry.lattice.frequency_unit
    else:
        temperatures = np.atleast_1d(numbers.values("temperature", temperature))
    aim = numbers.number("tolerance", tolerance)
    output = parsing.results_path(output)
    result = latsim.thermal_conductance(geometry, temperatures, tolerance=aim, method=method, workers=workers)
    save(result, output)
    draw(drawing, result.plot, lambda ax: result.plot(ax, spectral=True))
    if json:
        print_json(**_results(result) | {"geometry": geometry.describe()})
    else:
        columns = {"temperature": "g", "conductance": ".6g", "fraction": ".6f", "error_estimate": ".1e"}
        print_table(columns, zip(*(getattr(result, name) for name in columns), strict=True))


def design(
    *,
    omega: Annotated[str | None, Option(metavar="X", help="The frequency to block.")] = None,
    band: Annotated[str | None, Option(metavar="LOW:HIGH", help="Or the band to block.")] = None,
    theta_deg: flags.Theta = None,
    beta_deg: flags.Beta = None,
    branch: flags.Branch = None,
    spacing: Annotated[str, Option(metavar="LEAST:MOST", help="Bounds on the spacing.")] = "1:12",
    stagger: Annotated[str, Option(metavar="LEAST:MOST", help="Bounds on the stagger.")] = "-12:12",
    length: Annotated[str, Option(metavar="LEAST:MOST", help="Bounds on the length.")] = "1:30",
    lattice: flags.Lattice = None,
    target: Annotated[str, Option(metavar="T", help="The most that may get through.")] = "0.01",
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
    from latsim.cli.lattices import read_lattice

    drawing = picture.drawing(plot)
    given = {"omega": omega, "theta_deg": theta_deg, "beta_deg": beta_deg}
    wave = {name: numbers.optional(name, text) for name, text in given.items()}
    wave["branch"] = numbers.branch(branch)
    bounds = {"spacing": spacing, "stagger": stagger, "length": length}
    limits = {name: numbers.ends(name, text, single=True) for name, text in bounds.items()}
    most = numbers.number("target", target)
    output = parsing.results_path(output)
    result = latsim.design(
        band=numbers.ends("band", band), lattice=read_lattice(lattice), target=most, count=count, **wave, **limits
    )
    save(result, output)
    draw(drawing, result.plot)
    if json:
        names = [*(field.name for field in dataclasses.fields(result[0])), "bandwidth"]
        candidates = [{name: getattr(each, name) for name in names} for each in result]
        print_json(**_results(result) | {"candidates": candidates, "meets_target": result.meets_target})
    else:
        print(result)
    if not (result.meets_target and result[0].confirmed):
        raise typer.Exit(1)
