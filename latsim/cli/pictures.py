"""The commands `animate`, `geometry`, `dispersion` and `bands`."""

import math
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import latsim
from latsim.cli import flags, parsing
from latsim.cli.files import save
from latsim.cli.printing import draw, note, saying_if_compiling, wrote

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


def animate(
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
    output: Output = None,
    plot: Film = None,
) -> None:
    """Write a GIF of a wave packet that meets the array.

    \b
    Example:
      latsim animate --spacing 5 --stagger 2 --length 5 --omega 0.76 --beta-deg 0 --duration 100 --output a.gif
    """
    array = parsing.geometry(spacing, stagger, length, defects, lattice)
    output, plot = _destinations(output, plot, "packet.gif")
    wave = parsing.wave(omega, theta_deg, beta_deg, duct_mode, floquet_phase, branch)
    envelope = (
        max(6.0, 7 * array.lattice.frequency_unit / wave.omega.real)
        if width is None
        else parsing.number("width", width)
    )
    packet, window = latsim.WavePacket(wave, width=envelope, distance=4 * envelope), parsing.columns(columns)
    component = parsing.component(component, array)
    given = {"duration": duration, "dt": dt, "tolerance": tolerance}
    options: dict[str, Any] = {name: parsing.number(name, text) for name, text in given.items() if text is not None}
    with saying_if_compiling():
        run = latsim.simulate(array, packet, extent=math.ceil(8 * envelope) + 1, frames=frames, **options)
    save(run, output)
    if plot is None:
        return
    run.animate(plot, periods=periods, x=window, pixels=pixels, component=component)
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
    defects: flags.Defects = None,
    lattice: flags.Lattice = None,
    periods: flags.Periods = 3,
    columns: flags.Columns = None,
    output: Output = None,
    plot: flags.Plot = None,
) -> None:
    """Draw the lattice with its defects, by default in geometry.png.

    \b
    Example:
      latsim geometry --spacing 5 --stagger 2 --length 4 --plot geometry.png
    """
    array, window = parsing.geometry(spacing, stagger, length, defects, lattice), parsing.columns(columns)
    output, plot = _destinations(output, plot, "geometry.png")
    count = 3 if periods is None else periods
    rows = count * array.spacing
    save(array, output, x=window, y=(-((rows + 1) // 2), rows // 2 - 1))
    draw(plot, lambda ax: array.plot(ax, periods=count, x=window))


def dispersion(
    spacing: flags.Spacing = None,
    stagger: flags.Stagger = None,
    lattice: flags.Lattice = None,
    floquet_phase: flags.Phase = None,
    output: Output = None,
    plot: flags.Plot = None,
) -> None:
    """Draw the dispersion diagrams of the strip and of the duct, by default in dispersion.png.

    \b
    Example:
      latsim dispersion --spacing 5 --stagger 2 --floquet-phase 0.5 --plot dispersion.png
    """
    array, phase = (
        parsing.geometry(spacing, stagger, "inf", None, lattice),
        parsing.number("floquet_phase", floquet_phase or "0"),
    )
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
