"""The commands `animate`, `geometry`, `dispersion`, `bands` and `plot`."""

import dataclasses
import math
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import latsim
from latsim._files import check_output
from latsim.cli import flags, numbers
from latsim.cli.drawing import SUFFIXES as PICTURES
from latsim.cli.drawing import (
    FieldFlags,
    FigureFlags,
    SpectrumFlags,
    WindowFlags,
    checked_component,
    deliver,
    note_without_picture,
)
from latsim.cli.geometries import FilmedGeometryFlags, GeometryFlags, StripFlags
from latsim.cli.printing import note, wrote
from latsim.errors import LatsimError

Output = Annotated[Path | None, Option(metavar="FILE", help="Save the numbers as .csv, .nc or .mat; or as --plot.")]
Film = Annotated[Path | None, Option(metavar="FILE", help="The GIF.  [default: packet.gif]")]
_REMAINING = "The share of the energy that may remain at the end.  [default: 0.001]"


def _destinations(output: Path | None, plot: Path | None, default: str) -> tuple[Path | None, Path | None]:
    """The file for the numbers and that for the picture. The suffix of --output says which it is."""
    from latsim.files.writing import SUFFIXES

    pictures = (".gif",) if default.endswith(".gif") else PICTURES
    if output is not None and output.suffix.lower() not in SUFFIXES and plot is None:
        return None, check_output(output, (*SUFFIXES, *pictures))
    if output is None:
        return None, check_output(plot or default, pictures)
    return check_output(output, SUFFIXES), None if plot is None else check_output(plot, pictures)


def animate(
    *,
    setting: FilmedGeometryFlags,
    omega: flags.Omega = None,
    incidence: flags.WaveFlags,
    packet_width: Annotated[
        str | None,
        Option("--width", metavar="COLUMNS", help="Of the packet's envelope.  [default: about a wavelength]"),
    ] = None,
    duration: Annotated[
        Any, numbers.optional, Option(metavar="TIME", help="[default: until the wave has left]")
    ] = None,
    tolerance: Annotated[float | None, numbers.optional, Option(metavar="X", help=_REMAINING)] = None,
    dt: flags.TimeStep = None,
    frames: Annotated[int, Option(metavar="COUNT", min=2, help="About how many.")] = 100,
    pixels: Annotated[
        int | None, Option(metavar="COUNT", min=200, help="The width of the picture.  [default: 640]")
    ] = None,
    component: flags.Component = None,
    window: WindowFlags,
    output: Output = None,
    plot: Film = None,
) -> None:
    """Write a GIF of a wave packet that meets the defects.

    \b
    Examples:
      latsim animate --count 1 --length 20 --omega 1 --theta-deg 60 --plot pulse.gif
      latsim animate --spacing 5 --stagger 2 --length 5 --omega 0.76 --beta-deg 0 --duration 100 --output a.gif
    """
    array = setting.one()
    output, plot = _destinations(output, plot, "packet.gif")
    if plot is None:
        note_without_picture(pixels=pixels, component=component, **vars(window))
    wave = incidence.one(array, numbers.frequency(omega))
    pushed = isinstance(wave, latsim.PointForce)
    about_a_wavelength = max(6.0, 7 * array.lattice.frequency_unit / wave.omega.real)
    envelope = about_a_wavelength if packet_width is None else numbers.number("width", packet_width)
    if pushed and packet_width is not None:
        raise LatsimError("--width is that of a packet, and --force-site gives a pulse of force. Leave one out.")
    source = wave if pushed else latsim.WavePacket(wave, width=envelope, distance=4 * envelope)
    shown = window.options(array) | {"component": checked_component(component, array)}
    run = latsim.simulate(array, source, frames=frames, **flags.given(duration=duration, dt=dt, tolerance=tolerance))
    flags.save(run, output)
    if plot is None:
        return
    run.animate(plot, pixels=pixels or 640, **shown)
    wrote(plot)
    period = math.tau / wave.omega.real
    interval = run.snapshot_time[-1] / max(len(run.snapshot_time) - 1, 1)
    if interval > period / 2:
        note(
            f"note: the frames are {interval:.3g} apart and the wave's period is {period:.3g}, so its crests may seem "
            f"to run backward. Use --frames {math.ceil(3 * run.snapshot_time[-1] / period)} or a shorter --duration."
        )


def geometry(
    *, setting: GeometryFlags, window: WindowFlags, output: Output = None, plot: flags.Plot = None, picture: FigureFlags
) -> None:
    """Draw the lattice with its defects, by default in geometry.png.

    \b
    Example:
      latsim geometry --spacing 5 --stagger 2 --length 4 --plot geometry.png
    """
    array = setting.one()
    shown = window.options(array)
    output, plot = _destinations(output, plot, "geometry.png")
    drawing = picture.drawing(plot)
    rows = window.rows
    height = (window.periods or 0) * sum(spacing for _, spacing in array.translations)
    if height and not rows:
        rows = -((height + 1) // 2), height // 2 - 1
    elif not drawing:
        note_without_picture(periods=window.periods)
    flags.save(array, output, x=window.columns, y=rows)
    if drawing:
        with drawing as figure:
            array.plot(figure.subplots(), **shown)


def dispersion(
    *,
    setting: StripFlags,
    floquet_phase: flags.OnePhase = None,
    output: Output = None,
    plot: flags.Plot = None,
    picture: FigureFlags,
) -> None:
    """Draw the dispersion diagrams of the strip or the guide and of the ducts, by default in dispersion.png.

    \b
    Example:
      latsim dispersion --spacing 5 --stagger 2 --floquet-phase 0.5 --plot dispersion.png
    """
    from latsim.model.geometry import check_ducts
    from latsim.model.waves import check_phase
    from latsim.views.diagrams import dispersion_dataset

    if setting.length is None and setting.defects is None:
        setting = dataclasses.replace(setting, length=0.0)
    array = check_ducts(setting.one())
    phase = check_phase(array, floquet_phase or 0.0)
    output, plot = _destinations(output, plot, "dispersion.png")
    deliver(dispersion_dataset(array, phase), output, picture.drawing(plot))


def bands(
    *, lattice: flags.Lattice = None, output: Output = None, plot: flags.Plot = None, picture: FigureFlags
) -> None:
    """Draw the band structure of the intact lattice, by default in bands.png.

    \b
    Example:
      latsim bands --lattice honeycomb:mass=1,1.6 --plot bands.png
    """
    from latsim.files.inputs import read_lattice

    chosen = read_lattice(lattice) or latsim.Lattice.square()
    output, plot = _destinations(output, plot, "bands.png")
    deliver(chosen, output, picture.drawing(plot))


def plot(
    *,
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Each a .nc, .csv or .mat file that latsim saved.")],
    plot: Annotated[
        Path | None,
        Option("--plot", "--output", metavar="FILE", help="The picture: .png, .pdf or .svg.  [default: FILE as .png]"),
    ] = None,
    label: Annotated[list[str] | None, Option(metavar="TEXT", help="For the legend. Repeat it for each file.")] = None,
    quantity: flags.Quantity = None,
    component: flags.Component = None,
    columns: flags.Columns = None,
    rows: flags.Rows = None,
    field: FieldFlags,
    picture: SpectrumFlags,
) -> None:
    """Draw saved results. The curves of several lie over each other. Nothing is solved.

    \b
    Examples:
      latsim plot spectrum.nc
      latsim plot short.nc long.nc --label short --label long --quantity transmittance --no-title --plot t.pdf
      latsim plot field.nc --part abs --columns -10:5 --size 8.6x6cm --plot field.pdf
    """
    from latsim.views.pictures import check_overlay, plot_saved

    if label and len(label) != len(files):
        raise LatsimError(f"There are {len(files)} files and {len(label)} labels. Give one --label for each, or none.")
    if len(files) > 1 and plot is None:
        raise LatsimError("The picture of several files needs a name. Give --plot, as in --plot both.png.")
    datasets = [latsim.load(file) for file in files]
    check_overlay(datasets)
    drawing = picture.drawing(plot or files[0].with_suffix(".png"))
    assert drawing is not None
    options = field.options(drawing) | flags.given(quantity=quantity, component=component, x=columns, y=rows)
    with drawing as figure:
        for number, dataset in enumerate(datasets):
            plot_saved(dataset, figure, **options, **({"label": label[number]} if label else {}))
