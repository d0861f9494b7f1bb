"""The commands `solve` and `sweep`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

import latsim
from latsim.cli import flags, parsing
from latsim.cli.cluster import dask_client
from latsim.cli.plane import draw_plane_solution, print_plane_solution
from latsim.cli.printing import draw, note, saying_if_compiling, wrote
from latsim.cli.reports import print_solution, print_sweep
from latsim.errors import LatsimError, Status

if TYPE_CHECKING:
    from xarray import Dataset

    from latsim.methods.base import Method

_NAME_NO_WAVE = ("floquet_phase", "damping", "branch")


def _method(name: str, **settings: str | None) -> "Method":
    from latsim.methods.table import as_method

    return parsing.tuned([as_method(name)], **settings)[0]


def solve(
    spacing: flags.Spacing = None,
    stagger: flags.Stagger = None,
    length: flags.Length = None,
    count: flags.Count = None,
    width: flags.Width = None,
    walls: flags.Walls = None,
    defects: flags.Defects = None,
    lattice: flags.Lattice = None,
    omega: flags.ComplexOmega = None,
    damping: flags.Damping = None,
    theta_deg: flags.Theta = None,
    beta_deg: flags.Beta = None,
    branch: flags.Branch = None,
    duct_mode: flags.Duct = None,
    floquet_phase: flags.Phase = None,
    guided_mode: flags.GuidedMode = None,
    side: flags.Side = None,
    duct: flags.WhichDuct = None,
    force_site: flags.ForceSite = None,
    force_direction: flags.ForceDirection = None,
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
    periods: flags.Periods = 3,
    columns: Annotated[
        str | None,
        Option("--columns", metavar="FIRST:LAST", help="The x of the field, drawn or saved.  [default: the defects]"),
    ] = None,
    rows: Annotated[
        str | None,
        Option("--rows", metavar="FIRST:LAST", help="The y of the saved field; in the open plane, drawn too."),
    ] = None,
    far_deg: Annotated[
        str | None, Option("--far-deg", metavar="X", help="In the open plane, print the far field toward these angles.")
    ] = None,
    json: flags.Json = False,
) -> None:
    """Scatter one wave: R, T, the outgoing orders, and the field.

    In the open plane they are the cross-section, the far field and the field. --output saves all of these,
    but a .csv file is one row of R and T unless --rows is given.

    \b
    Examples:
      latsim solve --spacing 5 --stagger 2 --length 4 --omega 1.3 --beta-deg -20 --plot field.png
      latsim solve --spacing 5 --stagger 2 --length inf --omega 1.3 --duct-mode 1 --floquet-phase 0.5
      latsim solve --spacing 5 --stagger 2 --length 4 --omega 1.2+0.01i --beta-deg 20
      latsim solve --width 10 --walls free --length inf --omega 1.2 --guided-mode 1
      latsim solve --count 1 --length 20 --omega 1.2 --theta-deg 60 --far-deg 0:330:12 --plot alone.png
    """
    from latsim._progress import reporting
    from latsim.results.windows import saved_cells

    geometry = parsing.geometry(spacing, stagger, length, defects, lattice, count, width=width, walls=walls)
    pushed = parsing.force(force_site, force_direction)
    named = parsing.incidence(theta_deg, beta_deg, duct_mode, floquet_phase, branch)
    named |= parsing.guided(guided_mode, side, duct)
    wave = parsing.wave(geometry, omega, damping, named, pushed)
    limits = {"max_sites": max_sites, "max_steps": max_steps, "dt": dt}
    options = _method(method, tolerance=tolerance, thickness=thickness, profile=profile, **limits)
    output, plot = parsing.results_path(output), parsing.picture_path(plot)
    for name, given in (("--flow", flow), ("--component", component)):
        if given and not plot:
            raise LatsimError(f"{name} is for the picture. Give --plot too.")
    if columns and not (plot or output):
        raise LatsimError("--columns is for the picture or the file. Give --plot or --output too.")
    in_plane, angles = parsing.is_plane(geometry), parsing.values("far_deg", far_deg)
    if far_deg is not None and not in_plane:
        raise LatsimError("--far-deg is for the open plane, and an array has orders. Leave it out, or give --count.")
    if rows and not (output or (plot and in_plane)):
        raise LatsimError("--rows is for the file, and a picture has --periods. Give --output too.")
    window = parsing.columns(columns) if plot else None
    x, y = parsing.cells("columns", columns), parsing.cells("rows", rows)
    one_row = output is not None and output.suffix.lower() == ".csv" and not rows
    if one_row and columns and not plot:
        raise LatsimError("A .csv file holds the field only if --rows is given. Give that too, or use .nc or .mat.")
    if output and not one_row:
        saved_cells(geometry, x, y)  # a window that is too large is refused before the work
    component = parsing.component(component, geometry)
    with saying_if_compiling(), reporting(None, "Solving"):
        solution = latsim.solve(geometry, wave, options)
    try:
        if output and one_row:
            latsim.save(_one_row(solution, options), output)
        elif output:
            latsim.save(solution, output, x=x, y=y)
        wrote(output)
        if in_plane:
            draw_plane_solution(plot, solution, x=window, y=y, flow=flow, component=component)
        else:
            draw(plot, lambda ax: solution.plot(ax, periods=periods, x=window, flow=flow, component=component))
    finally:
        if in_plane:
            print_plane_solution(solution, angles, json)
        else:
            print_solution(solution, json)


def _one_row(solution: Any, options: "Method") -> "Dataset":
    from latsim.sweeps.dataset import dataset_of
    from latsim.sweeps.plane_grid import summary_of

    return summary_of(solution) if parsing.is_plane(solution.geometry) else dataset_of(solution, options)


def sweep(
    spacing: flags.Spacing = None,
    stagger: flags.Stagger = None,
    length: flags.Length = None,
    count: flags.Count = None,
    width: flags.Width = None,
    walls: flags.Walls = None,
    defects: flags.Defects = None,
    lattice: flags.Lattice = None,
    omega: flags.ComplexOmega = None,
    damping: flags.Damping = None,
    theta_deg: flags.Theta = None,
    beta_deg: flags.Beta = None,
    branch: flags.Branch = None,
    duct_mode: flags.Duct = None,
    floquet_phase: flags.Phase = None,
    guided_mode: flags.GuidedMode = None,
    side: flags.Side = None,
    duct: flags.WhichDuct = None,
    force_site: flags.ForceSite = None,
    force_direction: flags.ForceDirection = None,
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
    quantity: Annotated[
        str | None,
        Option(
            "--quantity", metavar="NAME", help="To draw: transmittance, reflectance, absorptance, efficiency or field."
        ),
    ] = None,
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
    geometries = parsing.geometries(spacing, stagger, length, defects, lattice, count, width=width, walls=walls)
    waves = parsing.incidence(theta_deg, beta_deg, duct_mode, floquet_phase, branch)
    waves |= parsing.guided(guided_mode, side, duct)
    waves["damping"] = parsing.values("damping", damping)
    limits = {"max_sites": max_sites, "max_steps": max_steps, "dt": dt}
    if adaptive and _method(method).name == "auto":
        tolerance = tolerance or "1e-5"  # its points crowd at thresholds
    options = _method(method, tolerance=tolerance, thickness=thickness, profile=profile, **limits)
    frequencies: Any = None if adaptive else parsing.required("omega", omega)
    output = parsing.results_path(output)
    plot = parsing.sweep_picture_path(plot, geometries, frequencies, *waves.values())
    at_sites = parsing.force(force_site, force_direction)
    at_sites |= {"probes": [parsing.coordinates("probe", text) for text in probe]} if probe else {}
    if quantity is not None:
        _check_quantity(quantity, plot, geometries, [frequencies, *waves.values()], amplitudes=amplitudes)
        names_a_wave = adaptive or any(waves[name] is not None for name in waves if name not in _NAME_NO_WAVE)
        if not (names_a_wave or at_sites):
            raise LatsimError("With no angle and no mode there is only the total transmission. Leave --quantity out.")
    with saying_if_compiling(), dask_client(scheduler) as executor:
        if adaptive:
            from latsim.model.guided import GuidedChoice
            from latsim.studies.resonances.adaptive import response_at, scan

            if isinstance(geometries, list) or duct_mode is not None or floquet_phase is not None:
                raise LatsimError("--adaptive follows one geometry, and one angle or guided mode. Give one of each.")
            angles = (waves["theta_deg"], waves["beta_deg"])
            guided = GuidedChoice(*map(waves.get, GuidedChoice._fields))
            response = response_at(geometries, *angles, branch=parsing.branch(branch), guided=guided)
            waves |= response.incidence if geometries.has_walls else {}
            frequencies = scan(response, parsing.ends("omega", omega), progress=None).omega  # those without damping
        if checkpoint and checkpoint.exists():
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
        draw(plot, lambda ax: latsim.plot_spectrum(result, ax, quantity=quantity))
    except LatsimError:
        print_sweep(result, json, shortened=bool(output))
        raise
    print_sweep(result, json, shortened=bool(output or plot))
    _report_unsolved(result)


def _check_quantity(quantity: str, plot: Path | None, geometries: Any, axes: list[Any], *, amplitudes: bool) -> None:
    """Refuse, before the work starts, a picture of something that the sweep will not have."""
    import numpy as np

    if not plot:
        raise LatsimError("--quantity is for the picture. Give --plot too.")
    listed = geometries if isinstance(geometries, list) else [geometries]
    one_spectrum = sum(np.size(axis) > 1 for axis in [listed, *axes]) <= 1
    available = (
        ["cross_section", "radiated_power", "field"] if parsing.is_plane(listed) else ["transmittance", "reflectance"]
    )
    available += ["absorptance"] if any(geometry.lossy for geometry in listed) else []
    available += ["efficiency"] if amplitudes and one_spectrum else []
    if quantity not in available:
        raise LatsimError(
            f"This sweep has no {quantity!r:.40} to draw. Use {' or '.join(available)}. The absorptance needs lossy "
            "defects, and the efficiency needs --amplitudes and one input that varies."
        )


def _report_unsolved(result: "Dataset") -> None:
    unsolved, count = int(result["error_estimate"].isnull().sum()), result["error_estimate"].size
    if 0 < unsolved < count:
        note(f"{unsolved:,} of {count:,} points are NaN; their status says why.")
    elif unsolved and (result["status"] == Status.FAILED.label).any():
        note("error: no point was solved: the solver failed at every one that has a wave.")
        raise Exit(1)
    elif unsolved:
        reasons = " or ".join(sorted(set(result["status"].values.flat)))
        note(f"warning: no point has a wave, so all are NaN: their status is {reasons}.")
