"""The commands `solve` and `sweep`, and the connection of a sweep to a Dask scheduler."""

import dataclasses
import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

import latsim
from latsim._files import check_output
from latsim.cli import flags, numbers
from latsim.cli.drawing import (
    ColourFlags,
    FieldFlags,
    FigureFlags,
    SpectrumFlags,
    WindowFlags,
    checked_component,
    deliver,
    note_without_picture,
    refuse_without_picture,
)
from latsim.cli.geometries import GeometryFlags
from latsim.cli.printing import note, print_solution, print_sweep, what_leaves, wrote
from latsim.errors import LatsimError, Status

if TYPE_CHECKING:
    from xarray import Dataset

_CONNECT_SECONDS = 10
_CLOSE_SECONDS = 2
_ADAPTIVE_TOLERANCE = 1e-5
"""Of `auto` in an adaptive sweep, whose points crowd at thresholds."""


def solve(
    *,
    setting: GeometryFlags,
    omega: flags.ComplexOmega = None,
    damping: flags.Damping = None,
    incidence: flags.WaveFlags,
    method: flags.Method = "auto",
    tuning: flags.LimitFlags,
    output: flags.Output = None,
    plot: flags.Plot = None,
    flow: Annotated[bool, Option("--flow", help="Draw the energy flow over the field.")] = False,
    component: flags.Component = None,
    window: WindowFlags,
    far_deg: Annotated[
        Any, numbers.values, Option(metavar="X", help="In the open plane, print the far field toward these angles.")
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
    from latsim.sweeps.dataset import dataset_of

    geometry = setting.one()
    wave = incidence.one(geometry, numbers.frequency(omega, damping))
    [options] = tuning.tuned(method)
    drawing = picture.drawing(plot)
    if not drawing:
        refuse_without_picture(flow=flow, component=component)
        note_without_picture(periods=window.periods)
    shown = field.options(drawing) | window.options(geometry)
    shown |= {"flow": flow, "component": checked_component(component, geometry)}
    if (window.columns or window.rows) and not (plot or output):
        raise LatsimError("--columns and --rows are for the picture or the file. Give --plot or --output too.")
    leaving = what_leaves(geometry, far_deg)
    one_row = output is not None and output.suffix.lower() == ".csv" and not window.rows
    if one_row and window.columns and not plot:
        raise LatsimError("A .csv file holds the field only if --rows is given. Give that too, or use .nc or .mat.")
    if output and not one_row:
        saved_cells(geometry, window.columns, window.rows)  # a window that is too large is refused before the work

    with reporting(None, "Solving"):
        solution = latsim.solve(geometry, wave, options)
    try:
        if one_row:
            flags.save(dataset_of(solution), output)
        else:
            flags.save(solution, output, x=window.columns, y=window.rows)
        if drawing:
            from latsim.plots.fields import plot_solution

            with drawing as figure:
                plot_solution(solution, figure, **shown)
    finally:
        print_solution(solution, leaving, json)


def sweep(
    *,
    setting: GeometryFlags,
    omega: flags.ComplexOmega = None,
    damping: flags.Damping = None,
    incidence: flags.WaveFlags,
    probe: Annotated[
        list[str] | None,
        Option(metavar="X,Y", help="In the open plane, keep the field at this site. Repeat it for more."),
    ] = None,
    amplitudes: Annotated[
        bool, Option("--amplitudes", help="Keep the complex amplitude and the efficiency of each order.")
    ] = False,
    adaptive: Annotated[
        bool, Option("--adaptive", help="Choose the frequencies, in --omega LOW:HIGH or the whole band.")
    ] = False,
    method: flags.Method = "auto",
    tuning: flags.LimitFlags,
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
    if adaptive and tuning.tolerance is None and tuning.tuned(method)[0].name == "auto":
        tuning = dataclasses.replace(tuning, tolerance=_ADAPTIVE_TOLERANCE)
    [options] = tuning.tuned(method)
    inputs = incidence.given | {"damping": numbers.values("damping", damping)}
    inputs["omega"] = None if adaptive else numbers.required("omega", omega)
    inputs["probes"] = [numbers.coordinates("probe", text) for text in probe] if probe else None
    if adaptive:
        inputs |= _adaptive_wave(geometries, incidence)
    drawing = picture.drawing(plot)
    colouring = colours.options(drawing)
    if drawing:
        from latsim.plots.spectrum import check_plottable

        check_plottable(geometries, *numbers.several(**inputs).values())
    else:
        refuse_without_picture(quantity=quantity)
    if quantity is not None:
        _check_quantity(quantity, geometries if isinstance(geometries, list) else [geometries], inputs, amplitudes)
    with _dask_client(scheduler) as executor:
        if adaptive:
            inputs["omega"] = _adaptive_frequencies(geometries, incidence, numbers.ends("omega", omega))
        if checkpoint and check_output(checkpoint).exists():
            note(f"Resuming from {checkpoint}")
        running = {"workers": workers, "executor": executor, "checkpoint": checkpoint, "output": output}
        try:
            result = latsim.sweep(geometries, amplitudes=amplitudes, method=options, **inputs, **running)
        except LatsimError as error:
            if hasattr(error, "dataset"):  # the file could not be written
                print_sweep(error.dataset, json, shortened=False)
            raise
    wrote(output)
    try:
        deliver(result, None, drawing, **flags.given(quantity=quantity), **colouring)
    except LatsimError:
        print_sweep(result, json, shortened=bool(output))
        raise
    print_sweep(result, json, shortened=bool(output or plot))
    _report_unsolved(result)


def _adaptive_wave(geometry: Any, wave: flags.WaveFlags) -> dict[str, Any]:
    has_phase = wave.duct_mode is not None or wave.floquet_phase is not None
    if isinstance(geometry, list) or has_phase or numbers.several(**wave.given):
        raise LatsimError("--adaptive follows one geometry, and one angle or guided mode. Give one of each.")
    return wave.of_single_waves(geometry)


def _adaptive_frequencies(geometry: Any, wave: flags.WaveFlags, band: tuple[float, float] | None) -> Any:
    """Those that follow T without the damping."""
    from latsim.model.guided import GuidedChoice
    from latsim.studies.resonances.adaptive import scan
    from latsim.studies.resonances.response import Response

    choice = GuidedChoice(wave.guided_mode, wave.side, wave.duct)
    response = Response(geometry, wave.theta_deg, wave.beta_deg, branch=wave.branch or 0, guided=choice)
    return scan(response, band, progress=None).omega


def _check_quantity(quantity: str, geometries: list[Any], inputs: dict[str, Any], amplitudes: bool) -> None:
    """Refuse, before the work starts, a picture of something that the sweep will not have."""
    from latsim.sweeps.arguments import read_incidence

    waves = {name: value for name, value in inputs.items() if name not in ("omega", "damping")}
    _, found = read_incidence(geometries, False, **waves)
    is_lossy = any(geometry.lossy for geometry in geometries)
    available = [name for name in found.powers if name != "absorptance" or is_lossy]
    available += ["field"] if "field" in (found.record.names or ()) else []
    varying = [axis for axis in [geometries, *numbers.several(**inputs).values()] if len(axis) > 1]
    available += ["efficiency"] if amplitudes and len(varying) <= 1 else []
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


def _connect(address: str) -> Any:
    from distributed import Client, Security

    try:
        if address.startswith(("tls://", "wss://")) and Security().get_connection_args("client")["ssl_context"] is None:
            raise LatsimError(
                f"The scheduler at {address!r} needs TLS certificates, and Dask's configuration names none. Set "
                "DASK_DISTRIBUTED__COMM__TLS__CA_FILE, DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT and "
                "DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY to their files."
            )
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except LatsimError:
        raise
    except Exception as error:  # Dask has no one class for a bad address, a bad certificate and a refusal
        remedy = "Check the address and the certificates." if address.startswith("tls://") else "Check the address."
        raise LatsimError(f"No Dask scheduler answers at {address!r} ({error}). {remedy}") from None


@contextmanager
def _dask_client(address: str | None) -> Iterator[Any]:
    """A client of the scheduler at `address`, or None if there is no address."""
    if address is None:
        yield None
        return
    try:
        import distributed  # noqa: F401 (it sets the levels of its logs as it loads)
    except ImportError:
        raise LatsimError('--scheduler needs Dask. Install latsim with its "cluster" extra.') from None
    with ExitStack() as stack:
        # Dask logs a traceback for each broken connection. The command reports the cause once, as its error.
        for logger in map(logging.getLogger, ("distributed", "distributed.client", "tornado.application")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        client = _connect(address)
        try:
            yield client
        finally:
            with suppress(Exception):  # the scheduler may be gone
                client.close(timeout=_CLOSE_SECONDS)
