"""The commands `solve` and `sweep`."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

import latsim
from latsim.cli import flags, parsing
from latsim.cli.cluster import dask_client
from latsim.cli.printing import draw, note, print_json, print_points, print_table, saying_if_compiling, wrote
from latsim.errors import LatsimError, Status

if TYPE_CHECKING:
    from xarray import Dataset

    from latsim.methods.base import Method
    from latsim.results.solution import Solution


def _method(name: str, **settings: str | None) -> "Method":
    from latsim.methods.table import as_method

    return parsing.tuned([as_method(name)], **settings)[0]


def solve(
    spacing: flags.Spacing = None,
    stagger: flags.Stagger = None,
    length: flags.Length = None,
    defects: flags.Defects = None,
    lattice: flags.Lattice = None,
    omega: flags.Omega = None,
    theta_deg: flags.Theta = None,
    beta_deg: flags.Beta = None,
    branch: flags.Branch = None,
    duct_mode: flags.Duct = None,
    floquet_phase: flags.Phase = None,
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
    columns: flags.Columns = None,
    json: flags.Json = False,
) -> None:
    """Scatter one wave: R, T, the outgoing orders, and the field.

    \b
    Examples:
      latsim solve --spacing 5 --stagger 2 --length 4 --omega 1.3 --beta-deg -20 --plot field.png
      latsim solve --spacing 5 --stagger 2 --length inf --omega 1.3 --duct-mode 1 --floquet-phase 0.5
    """
    from latsim._progress import reporting

    geometry = parsing.geometry(spacing, stagger, length, defects, lattice)
    wave = parsing.wave(omega, theta_deg, beta_deg, duct_mode, floquet_phase, branch)
    limits = {"max_sites": max_sites, "max_steps": max_steps, "dt": dt}
    options = _method(method, tolerance=tolerance, thickness=thickness, profile=profile, **limits)
    output, plot = parsing.results_path(output), parsing.picture_path(plot)
    window = parsing.columns(columns)
    for name, given in (("--flow", flow), ("--columns", window), ("--component", component)):
        if given and not plot:
            raise LatsimError(f"{name} is for the picture. Give --plot too.")
    component = parsing.component(component, geometry)
    with saying_if_compiling(), reporting(None, "Solving"):
        solution = latsim.solve(geometry, wave, options)
    try:
        if output:
            from latsim.sweeps.dataset import dataset_of

            latsim.save(dataset_of(solution, options), output)
        wrote(output)
        draw(plot, lambda ax: solution.plot(ax, periods=periods, x=window, flow=flow, component=component))
    finally:
        _print_solution(solution, json)


def _print_solution(solution: "Solution", as_json: bool) -> None:
    names = "method", "reflectance", "transmittance", "error_estimate", "floquet_phase"
    results = {name: getattr(solution, name) for name in names}
    if as_json:
        wave = {name: value for name, value in vars(solution.wave).items() if value is not None}
        orders = [dataclasses.asdict(order) for order in solution.orders]
        print_json(geometry=solution.geometry.describe(), wave=wave, **results, orders=orders)
        return
    for name, form in zip(names, ("", "#.15g", "#.15g", ".1e", ".12g"), strict=True):
        print(f"{name.replace('_', ' '):<16}{results[name]:{form}}")
    print()
    formats = {"side": "", "kx": ".9f", "ky": ".9f", "amplitude": ".9f", "efficiency": ".12f"}
    if solution.geometry.lattice.branches > 1:
        formats["branch"] = "d"
    if solution.geometry.semi_infinite:
        formats["duct_index"] = "d"
    headings = {name.replace("duct_index", "duct mode"): form for name, form in formats.items()}
    print_table(headings, ([getattr(order, name) for name in formats] for order in solution.orders))


def _print_sweep(result: "Dataset", as_json: bool, *, shortened: bool) -> None:
    from latsim.results.files import table

    if as_json:
        print_json(**table(result))
    else:
        formats = {"reflectance": ".15f", "transmittance": ".15f", "error_estimate": ".1e", "status": ""}
        print_points(table(result), formats, shortened)


def sweep(
    spacing: flags.Spacing = None,
    stagger: flags.Stagger = None,
    length: flags.Length = None,
    defects: flags.Defects = None,
    lattice: flags.Lattice = None,
    omega: flags.Omega = None,
    theta_deg: flags.Theta = None,
    beta_deg: flags.Beta = None,
    branch: flags.Branch = None,
    duct_mode: flags.Duct = None,
    floquet_phase: flags.Phase = None,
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
    json: flags.Json = False,
) -> None:
    """R and T over frequency, angle and geometry.

    Each number of the geometry and the wave may be a range START:STOP:COUNT or a list A,B,C. Whole numbers may
    also be FIRST:LAST. The exit status is 1 if the solver failed at every point that has a wave.

    \b
    Examples:
      latsim sweep --spacing 5 --stagger 2 --length 5 --omega 0.1:2.2:500 --beta-deg 0 --output t.csv
      latsim sweep --spacing 5 --stagger 2 --length 5 --omega 0.1:2.8:90 --beta-deg -80:80:60 --plot map.png
      latsim sweep --spacing 5 --stagger 2 --length 20 --adaptive --omega 0.5:1.2 --beta-deg 0 --plot t.png
    """
    geometries = parsing.geometries(spacing, stagger, length, defects, lattice)
    waves = parsing.incidence(theta_deg, beta_deg, duct_mode, floquet_phase, branch)
    limits = {"max_sites": max_sites, "max_steps": max_steps, "dt": dt}
    if adaptive and _method(method).name == "auto":
        tolerance = tolerance or "1e-5"  # its points crowd at thresholds
    options = _method(method, tolerance=tolerance, thickness=thickness, profile=profile, **limits)
    frequencies: Any = None if adaptive else parsing.required("omega", omega)
    output, plot = (
        parsing.results_path(output),
        parsing.sweep_picture_path(plot, geometries, frequencies, *waves.values()),
    )
    with saying_if_compiling(), dask_client(scheduler) as executor:
        if adaptive:
            from latsim.studies.resonances.adaptive import response_at, scan

            if isinstance(geometries, list) or duct_mode is not None:
                raise LatsimError("--adaptive follows one geometry and a plane wave at one angle. Give one of each.")
            response = response_at(geometries, waves["theta_deg"], waves["beta_deg"], branch=parsing.branch(branch))
            frequencies = scan(response, parsing.ends("omega", omega), progress=None).omega
        if checkpoint and checkpoint.exists():
            note(f"Resuming from {checkpoint}")
        running = {"workers": workers, "executor": executor, "checkpoint": checkpoint, "output": output}
        try:
            result = latsim.sweep(geometries, omega=frequencies, method=options, **waves, **running)
        except LatsimError as error:
            if hasattr(error, "dataset"):  # the file could not be written
                _print_sweep(error.dataset, json, shortened=False)
            raise
    wrote(output)
    try:
        draw(plot, lambda ax: latsim.plot_spectrum(result, ax))
    except LatsimError:
        _print_sweep(result, json, shortened=bool(output))
        raise
    _print_sweep(result, json, shortened=bool(output or plot))
    _report_unsolved(result)


def _report_unsolved(result: "Dataset") -> None:
    unsolved, count = int(result["transmittance"].isnull().sum()), result["transmittance"].size
    if 0 < unsolved < count:
        note(f"{unsolved:,} of {count:,} points are NaN; their status says why.")
    elif unsolved and (result["status"] == Status.FAILED.label).any():
        note("error: no point was solved: the solver failed at every one that has a wave.")
        raise Exit(1)
    elif unsolved:
        reasons = " or ".join(sorted(set(result["status"].values.flat)))
        note(f"warning: no point has a wave, so all are NaN: their status is {reasons}.")
