"""The commands `solve` and `sweep`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

import latsim
from latsim._files import check_output
from latsim.cli import flags, numbers, parsing
from latsim.cli.cluster import dask_client
from latsim.cli.drawing import (
    ColourFlags,
    FieldFlags,
    FigureFlags,
    SpectrumFlags,
    draw,
    note_without_picture,
    picture_window,
    refuse_without_picture,
)
from latsim.cli.geometries import GeometryFlags, is_plane
from latsim.cli.plane import print_plane_solution
from latsim.cli.printing import note, wrote
from latsim.cli.reports import print_solution, print_sweep
from latsim.cli.waves import WaveFlags
from latsim.errors import LatsimError, Status

if TYPE_CHECKING:
    from xarray import Dataset

    from latsim.methods.options import Method
    from latsim.studies.resonances.response import Response

_NAME_NO_WAVE = ("floquet_phase", "damping", "branch")


def _method(name: str, **settings: str | None) -> "Method":
    from latsim.methods.options import as_method

    return parsing.tuned([as_method(name)], **settings)[0]


def solve(
    *,
    setting: GeometryFlags,
    omega: flags.ComplexOmega = None,
    damping: flags.Damping = None,
    incidence: WaveFlags,
    method: flags.Method = "auto",
    tolerance: flags.Tolerance = None,
    thickness: flags.Thickness = None,
    profile: flags.Profile = None,
    max_sites: flags.MaxSites = None,
    max_steps: flags.MaxSteps = None,
    dt: flags.TimeStep = None,
    output: flags.Output = None,
    plot: flags.Plot = None,
    flow: Annotated[bool, Option("--flow", help="Draw the energy flow over the field.")] = False,
    component: flags.Component = None,
    periods: flags.Periods = None,
    columns: Annotated[
        str | None,
        Option("--columns", metavar="FIRST:LAST", help="The x of the field, drawn or saved.  [default: the defects]"),
    ] = None,
    rows: Annotated[
        str | None,
        Option("--rows", metavar="FIRST:LAST", help="The y of the field, drawn or saved.  [default: the defects]"),
    ] = None,
    far_deg: Annotated[
        str | None, Option("--far-deg", metavar="X", help="In the open plane, print the far field toward these angles.")
    ] = None,
    field: FieldFlags,
    picture: FigureFlags,
    json: flags.Json = False,
) -> None:
    """Scatter one wave: R, T, the outgoing orders, and the field.

    In the open plane they are the cross-section, the far field and the field. --output saves all of these,
    but a .csv file is one row of R and T unless --rows is given.

    \b
    Examples:
      latsim solve --spacing 5 --stagger 2 --length 4 --omega 1.3 --beta-deg -20 --plot field.png
      latsim solve --spacing 5 --length 4 --omega 1.3 --beta-deg 20 --part abs --columns -20:10 --plot abs.pdf
      latsim solve --spacing 5 --stagger 2 --length inf --omega 1.3 --duct-mode 1 --floquet-phase 0.5
      latsim solve --spacing 5 --stagger 2 --length 4 --omega 1.2+0.01i --beta-deg 20
      latsim solve --width 10 --walls free --length inf --omega 1.2 --guided-mode 1
      latsim solve --count 1 --length 20 --omega 1.2 --theta-deg 60 --far-deg 0:330:12 --plot alone.png
    """
    from latsim._progress import reporting
    from latsim.results.windows import saved_cells

    geometry = setting.one()
    wave = incidence.one(geometry, numbers.frequency(omega, damping))
    limits = {"max_sites": max_sites, "max_steps": max_steps, "dt": dt}
    options = _method(method, tolerance=tolerance, thickness=thickness, profile=profile, **limits)
    output = parsing.results_path(output)
    drawing = picture.drawing(plot)
    if not drawing:
        refuse_without_picture(flow=flow, component=component)
        note_without_picture(periods=periods)
    window = {"x": numbers.cells("columns", columns), "y": numbers.cells("rows", rows)}
    shown = field.options(drawing) | picture_window(geometry, periods, columns, rows)
    shown |= {"flow": flow, "component": parsing.component(component, geometry)}
    for name, given in ("--columns", columns), ("--rows", rows):
        if given and not (plot or output):
            raise LatsimError(f"{name} is for the picture or the file. Give --plot or --output too.")
    in_plane = is_plane(geometry)
    angles = numbers.values("far_deg", far_deg)
    if far_deg is not None and not in_plane:
        raise LatsimError("--far-deg is for the open plane, and an array has orders. Leave it out, or give --count.")
    one_row = output is not None and output.suffix.lower() == ".csv" and not rows
    if one_row and columns and not plot:
        raise LatsimError("A .csv file holds the field only if --rows is given. Give that too, or use .nc or .mat.")
    if output and not one_row:
        saved_cells(geometry, window["x"], window["y"])  # a window that is too large is refused before the work

    with reporting(None, "Solving"):
        solution = latsim.solve(geometry, wave, options)
    try:
        if output and one_row:
            from latsim.sweeps.dataset import dataset_of

            latsim.save(dataset_of(solution), output)
        elif output:
            latsim.save(solution, output, **window)
        wrote(output)
        if drawing and in_plane:
            from latsim.plots.fields import plot_solution

            with drawing.figure() as figure:
                plot_solution(solution, figure, **shown)
        else:
            draw(drawing, lambda ax: solution.plot(ax, **shown))
    finally:
        if in_plane:
            print_plane_solution(solution, angles, json)
        else:
            print_solution(solution, json)


def sweep(
    *,
    setting: GeometryFlags,
    omega: flags.ComplexOmega = None,
    damping: flags.Damping = None,
    incidence: WaveFlags,
    probe: Annotated[
        list[str] | None,
        Option("--probe", metavar="X,Y", help="In the open plane, keep the field at this site. Repeat it for more."),
    ] = None,
    amplitudes: Annotated[
        bool, Option("--amplitudes", help="Keep the complex amplitude and the efficiency of each order.")
    ] = False,
    adaptive: Annotated[
        bool, Option("--adaptive", help="Choose the frequencies, in --omega LOW:HIGH or the whole band.")
    ] = False,
    method: flags.Method = "auto",
    tolerance: flags.Tolerance = None,
    thickness: flags.Thickness = None,
    profile: flags.Profile = None,
    max_sites: flags.MaxSites = None,
    max_steps: flags.MaxSteps = None,
    dt: flags.TimeStep = None,
    workers: flags.Workers = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    checkpoint: Annotated[
        Path | None, Option(metavar="FILE", help="Keep finished points here; the same command resumes.")
    ] = None,
    output: flags.Output = None,
    plot: flags.Plot = None,
    quantity: flags.Quantity = None,
    colours: ColourFlags,
    picture: SpectrumFlags,
    json: flags.Json = False,
) -> None:
    """R and T, or the cross-section, over frequency, damping, angle and geometry.

    Each number of the geometry and the wave may be a range START:STOP:COUNT or a list A,B,C. Whole numbers may
    also be FIRST:LAST. With --floquet-phase and no angle or duct mode, it gives the total transmission of all waves
    of that phase, and so it does for a waveguide with no mode. The exit status is 1 if the solver failed at every
    point that has a wave.

    \b
    Examples:
      latsim sweep --spacing 5 --stagger 2 --length 5 --omega 0.1:2.2:500 --beta-deg 0 --output t.csv
      latsim sweep --spacing 5 --stagger 2 --length 5 --omega 0.1:2.8:90 --beta-deg -80:80:60 --plot map.png
      latsim sweep --spacing 5 --stagger 2 --length 20 --adaptive --omega 0.5:1.2 --beta-deg 0 --plot t.png
      latsim sweep --spacing 5 --stagger 2 --length 5 --omega 0.1:2:99 --damping 0,0.01 --beta-deg 0 --plot t.png
      latsim sweep --spacing 5 --stagger 2 --length 5 --omega 0.1:2:99 --beta-deg 20 --amplitudes --plot orders.png
      latsim sweep --spacing 5 --stagger 2 --length 5 --omega 0.1:2.8:99 --floquet-phase pi/2 --plot total.png
      latsim sweep --count 1 --length 20 --omega 0.1:1.9:100 --theta-deg 30,60,90 --plot section.png
    """
    geometries = setting.every()
    waves = incidence.waves()
    waves["damping"] = numbers.values("damping", damping)
    limits = {"max_sites": max_sites, "max_steps": max_steps, "dt": dt}
    if adaptive and _method(method).name == "auto":
        tolerance = "1e-5" if tolerance is None else tolerance  # its points crowd at thresholds
    options = _method(method, tolerance=tolerance, thickness=thickness, profile=profile, **limits)
    frequencies: Any = None if adaptive else numbers.required("omega", omega)
    output = parsing.results_path(output)
    drawing = picture.drawing(plot)
    colouring = colours.options(drawing)
    if drawing:
        from latsim.plots.spectrum import check_plottable

        check_plottable(geometries, frequencies, *waves.values())
    at_sites = incidence.force()
    at_sites |= {"probes": [numbers.coordinates("probe", text) for text in probe]} if probe else {}
    if quantity is not None:
        _check_quantity(quantity, plot, geometries, [frequencies, *waves.values()], amplitudes=amplitudes)
        names_a_wave = adaptive or any(waves[name] is not None for name in waves if name not in _NAME_NO_WAVE)
        if not (names_a_wave or at_sites):
            raise LatsimError("With no angle and no mode there is only the total transmission. Leave --quantity out.")
    with dask_client(scheduler) as executor:
        if adaptive:
            response = _response(geometries, incidence)
            waves |= response.incidence if geometries.has_walls else {}
            frequencies = _adaptive_frequencies(response, omega)
        if checkpoint and check_output(checkpoint).exists():
            note(f"Resuming from {checkpoint}")
        running = {"workers": workers, "executor": executor, "checkpoint": checkpoint, "output": output}
        try:
            result = latsim.sweep(
                geometries, omega=frequencies, amplitudes=amplitudes, method=options, **waves, **at_sites, **running
            )
        except LatsimError as error:
            if hasattr(error, "dataset"):  # the file could not be written
                print_sweep(error.dataset, json, shortened=False)
            raise
    wrote(output)
    try:
        draw(drawing, lambda ax: latsim.plot_spectrum(result, ax, quantity=quantity, **colouring))
    except LatsimError:
        print_sweep(result, json, shortened=bool(output))
        raise
    print_sweep(result, json, shortened=bool(output or plot))
    _report_unsolved(result)


def _response(geometry: Any, incidence: WaveFlags) -> "Response":
    from latsim.model.guided import GuidedChoice
    from latsim.studies.resonances.adaptive import response_at

    if isinstance(geometry, list) or incidence.duct_mode is not None or incidence.floquet_phase is not None:
        raise LatsimError("--adaptive follows one geometry, and one angle or guided mode. Give one of each.")
    waves = incidence.waves()
    branch = numbers.branch(incidence.branch)
    choice = GuidedChoice(*map(waves.get, GuidedChoice._fields))
    return response_at(geometry, waves["theta_deg"], waves["beta_deg"], branch=branch, guided=choice)


def _adaptive_frequencies(response: "Response", band: str | None) -> Any:
    """Those that follow T without the damping."""
    from latsim.studies.resonances.adaptive import scan

    return scan(response, numbers.ends("omega", band), progress=None).omega


def _check_quantity(quantity: str, plot: Path | None, geometries: Any, axes: list[Any], *, amplitudes: bool) -> None:
    """Refuse, before the work starts, a picture of something that the sweep will not have."""
    import numpy as np

    if not plot:
        raise LatsimError("--quantity is for the picture. Give --plot too.")
    listed = geometries if isinstance(geometries, list) else [geometries]
    one_spectrum = sum(np.size(axis) > 1 for axis in [listed, *axes]) <= 1
    available = ["cross_section", "radiated_power", "field"] if is_plane(listed) else ["transmittance", "reflectance"]
    available += ["absorptance"] if any(geometry.lossy for geometry in listed) else []
    available += ["efficiency"] if amplitudes and one_spectrum else []
    if quantity not in available:
        raise LatsimError(
            f"This sweep has no {quantity!r:.40} to draw. Use {' or '.join(available)}. The absorptance needs lossy "
            "defects, and the efficiency needs --amplitudes and one input that varies."
        )


def _report_unsolved(result: "Dataset") -> None:
    unsolved = int(result["error_estimate"].isnull().sum())
    count = result["error_estimate"].size
    if 0 < unsolved < count:
        note(f"{unsolved:,} of {count:,} points are NaN; their status says why.")
    elif unsolved and (result["status"] == Status.FAILED.label).any():
        note("error: no point was solved: the solver failed at every one that has a wave.")
        raise Exit(1)
    elif unsolved:
        reasons = " or ".join(sorted(set(result["status"].values.flat)))
        note(f"warning: no point has a wave, so all are NaN: their status is {reasons}.")
