"""The commands `animate`, `geometry`, `dispersion` and `bands`."""

import math
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import latsim
from latsim.cli import flags, parsing
from latsim.cli.files import save
from latsim.cli.printing import draw, note, saying_if_compiling, wrote
from latsim.errors import LatsimError

Output = Annotated[
    Path | None, Option("--output", metavar="FILE", help="Save the numbers as .csv, .nc or .mat; or as --plot.")
]
Film = Annotated[Path | None, Option("--plot", metavar="FILE", help="The GIF.  [default: packet.gif]")]
_PICTURES = (".png", ".pdf", ".svg")


def _destinations(output: Path | None, plot: Path | None, default: str) -> tuple[Path | None, Path | None]:
    """The file for the numbers and that for the picture. The suffix of --output says which it is."""
    from latsim._files import check_output
    from latsim.results.files import SUFFIXES

    pictures = (".gif",) if default.endswith(".gif") else _PICTURES
    if output is not None and output.suffix.lower() not in SUFFIXES and plot is None:
        return None, check_output(output, (*SUFFIXES, *pictures))
    if output is None:
        return None, check_output(plot or default, pictures)
    return check_output(output, SUFFIXES), None if plot is None else check_output(plot, pictures)


def _window(geometry: Any, periods: int | None, columns: str | None, rows: str | None) -> dict[str, Any]:
    """The arguments that choose what a picture shows."""
    if parsing.is_plane(geometry):
        return {"x": parsing.columns(columns), "y": parsing.cells("rows", rows)}
    if rows is not None:
        raise LatsimError("--rows is for the open plane, and the picture of an array has --periods. Use that.")
    return {"x": parsing.columns(columns), "periods": periods}


def animate(
    spacing: flags.Spacing = None,
    stagger: flags.Stagger = None,
    length: flags.Length = None,
    count: flags.Count = None,
    guide_width: flags.GuideWidth = None,
    walls: flags.Walls = None,
    defects: flags.Defects = None,
    lattice: flags.Lattice = None,
    omega: flags.Omega = None,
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
    width: Annotated[
        str | None, Option(metavar="COLUMNS", help="Of the packet's envelope.  [default: about a wavelength]")
    ] = None,
    duration: Annotated[str | None, Option(metavar="TIME", help="[default: until the wave has left]")] = None,
    tolerance: Annotated[
        str | None, Option(metavar="X", help="The share of the energy that may remain at the end.  [default: 0.001]")
    ] = None,
    dt: flags.TimeStep = None,
    frames: Annotated[int, Option(metavar="COUNT", min=2, help="About how many.")] = 100,
    pixels: Annotated[int, Option(metavar="COUNT", min=200, help="The width of the picture.")] = 640,
    component: flags.Component = None,
    periods: flags.Periods = None,
    columns: flags.Columns = None,
    rows: flags.Rows = None,
    output: Output = None,
    plot: Film = None,
) -> None:
    """Write a GIF of a wave packet that meets the defects.

    \b
    Examples:
      latsim animate --count 1 --length 20 --omega 1 --theta-deg 60 --plot pulse.gif
      latsim animate --spacing 5 --stagger 2 --length 5 --omega 0.76 --beta-deg 0 --duration 100 --output a.gif
    """
    array = parsing.geometry(spacing, stagger, length, defects, lattice, count, width=guide_width, walls=walls)
    output, plot = _destinations(output, plot, "packet.gif")
    pushed = parsing.force(force_site, force_direction)
    named = parsing.incidence(theta_deg, beta_deg, duct_mode, floquet_phase, branch)
    named |= parsing.guided(guided_mode, side, duct)
    wave = parsing.wave(array, omega, None, named, pushed)
    envelope = (
        max(6.0, 7 * array.lattice.frequency_unit / wave.omega.real)
        if width is None
        else parsing.number("width", width)
    )
    if pushed and width is not None:
        raise LatsimError("--width is that of a packet, and --force-site gives a pulse of force. Leave one out.")
    source = wave if pushed else latsim.WavePacket(wave, width=envelope, distance=4 * envelope)
    window, component = _window(array, periods, columns, rows), parsing.component(component, array)
    given = {"duration": duration, "dt": dt, "tolerance": tolerance}
    options: dict[str, Any] = {name: parsing.number(name, text) for name, text in given.items() if text is not None}
    if not (pushed or parsing.is_plane(array)):
        options["extent"] = math.ceil(8 * envelope) + 1
    with saying_if_compiling():
        run = latsim.simulate(array, source, frames=frames, **options)
    save(run, output)
    if plot is None:
        return
    run.animate(plot, **window, pixels=pixels, component=component)
    wrote(plot)
    period, interval = math.tau / wave.omega.real, run.snapshot_time[-1] / max(len(run.snapshot_time) - 1, 1)
    if interval > period / 2:
        note(
            f"note: the frames are {interval:.3g} apart and the wave's period is {period:.3g}, so its crests may seem "
            f"to run backward. Use --frames {math.ceil(3 * run.snapshot_time[-1] / period)} or a shorter --duration."
        )


def geometry(
    spacing: flags.Spacing = None,
    stagger: flags.Stagger = None,
    length: flags.Length = None,
    count: flags.Count = None,
    width: flags.Width = None,
    walls: flags.Walls = None,
    defects: flags.Defects = None,
    lattice: flags.Lattice = None,
    periods: flags.Periods = 3,
    columns: flags.Columns = None,
    rows: flags.Rows = None,
    output: Output = None,
    plot: flags.Plot = None,
) -> None:
    """Draw the lattice with its defects, by default in geometry.png.

    \b
    Example:
      latsim geometry --spacing 5 --stagger 2 --length 4 --plot geometry.png
    """
    array = parsing.geometry(spacing, stagger, length, defects, lattice, count, width=width, walls=walls)
    window = _window(array, periods or 3, columns, rows)
    output, plot = _destinations(output, plot, "geometry.png")
    if array.has_walls or ("periods" in window and not array.spacing):
        save(array, output, x=window["x"])
    elif "periods" in window:
        height = window["periods"] * array.spacing
        save(array, output, x=window["x"], y=(-((height + 1) // 2), height // 2 - 1))
    else:
        save(array, output, **window)
    draw(plot, lambda ax: array.plot(ax, **window))


def dispersion(
    spacing: flags.Spacing = None,
    stagger: flags.Stagger = None,
    length: flags.Length = None,
    width: flags.Width = None,
    walls: flags.Walls = None,
    defects: flags.Defects = None,
    lattice: flags.Lattice = None,
    floquet_phase: flags.Phase = None,
    output: Output = None,
    plot: flags.Plot = None,
) -> None:
    """Draw the dispersion diagrams of the strip or the guide and of the ducts, by default in dispersion.png.

    \b
    Example:
      latsim dispersion --spacing 5 --stagger 2 --floquet-phase 0.5 --plot dispersion.png
    """
    from latsim.model.geometry import check_ducts
    from latsim.model.waves import check_phase

    array = check_ducts(
        parsing.geometry(
            spacing, stagger, length or (None if defects else "0"), defects, lattice, width=width, walls=walls
        )
    )
    phase = check_phase(array, parsing.number("floquet_phase", floquet_phase or "0"))
    output, plot = _destinations(output, plot, "dispersion.png")
    if output:
        from latsim.files.diagrams import dispersion_dataset

        save(dispersion_dataset(array, phase), output)
    draw(
        plot,
        lambda ax: latsim.plot_dispersion(array, "strip", floquet_phase=phase, ax=ax),
        lambda ax: latsim.plot_dispersion(array, "duct", ax=ax),
    )


def bands(lattice: flags.Lattice = None, output: Output = None, plot: flags.Plot = None) -> None:
    """Draw the band structure of the intact lattice, by default in bands.png.

    \b
    Example:
      latsim bands --lattice honeycomb:mass=1,1.6 --plot bands.png
    """
    from latsim.cli.lattices import read_lattice

    chosen = read_lattice(lattice)
    output, plot = _destinations(output, plot, "bands.png")
    save(chosen, output)
    draw(plot, chosen.plot)
