"""The commands `animate`, `geometry` and `dispersion`."""

import math
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

import latsim
from latsim.cli import flags, parsing
from latsim.cli.printing import draw, saying_if_compiling, wrote

Picture = Annotated[Path, Option("--plot", "--output", metavar="FILE", help="The picture: .png, .pdf or .svg.")]


def animate(
    spacing: flags.Spacing = None,
    stagger: flags.Stagger = None,
    length: flags.Length = None,
    defects: flags.Defects = None,
    omega: flags.Omega = None,
    theta_deg: flags.Theta = None,
    beta_deg: flags.Beta = None,
    duct_mode: flags.Duct = None,
    floquet_phase: flags.Phase = None,
    width: Annotated[
        str | None, Option(metavar="COLUMNS", help="Of the packet's envelope.  [default: about a wavelength]")
    ] = None,
    duration: Annotated[str | None, Option(metavar="TIME", help="[default: until the wave has left]")] = None,
    dt: flags.TimeStep = None,
    frames: Annotated[int, Option(metavar="COUNT", min=2, help="About how many.")] = 100,
    pixels: Annotated[int, Option(metavar="COUNT", min=200, help="The width of the picture.")] = 640,
    periods: flags.Periods = None,
    columns: flags.Columns = None,
    output: Annotated[Path, Option("--output", "--plot", metavar="FILE", help="The GIF.")] = Path("packet.gif"),
) -> None:
    """Write a GIF of a wave packet that meets the array.

    \b
    Example:
      latsim animate --spacing 5 --stagger 2 --length 5 --omega 0.76 --beta-deg 0 --frames 40 --output packet.gif
    """
    from latsim._files import check_output

    array, output = parsing.geometry(spacing, stagger, length, defects), check_output(output, (".gif",))
    wave = parsing.wave(omega, theta_deg, beta_deg, duct_mode, floquet_phase)
    envelope = max(6.0, 7 / wave.omega) if width is None else parsing.number("width", width)
    packet, window = latsim.WavePacket(wave, width=envelope, distance=4 * envelope), parsing.columns(columns)
    simulate = partial(
        latsim.simulate, array, packet, dt=parsing.optional("dt", dt), extent=math.ceil(8 * envelope) + 1
    )
    with saying_if_compiling():
        # Only a run can tell when the wave has left, so a first one, with no snapshots, counts the steps.
        steps = simulate(duration=parsing.optional("duration", duration)).steps
        run = simulate(steps=steps, snapshot_every=max(1, steps // frames))
    run.animate(output, periods=periods, x=window, pixels=pixels)
    wrote(output)


def geometry(
    spacing: flags.Spacing = None,
    stagger: flags.Stagger = None,
    length: flags.Length = None,
    defects: flags.Defects = None,
    periods: flags.Periods = 3,
    columns: flags.Columns = None,
    plot: Picture = Path("geometry.png"),
) -> None:
    """Draw the lattice with its defects.

    \b
    Example:
      latsim geometry --spacing 5 --stagger 2 --length 4 --plot geometry.png
    """
    array, window = parsing.geometry(spacing, stagger, length, defects), parsing.columns(columns)
    draw(parsing.picture_path(plot), lambda ax: array.plot(ax, periods=3 if periods is None else periods, x=window))


def dispersion(
    spacing: flags.Spacing = None,
    stagger: flags.Stagger = None,
    floquet_phase: flags.Phase = None,
    plot: Picture = Path("dispersion.png"),
) -> None:
    """Draw the dispersion diagrams of the strip and of the duct.

    \b
    Example:
      latsim dispersion --spacing 5 --stagger 2 --floquet-phase 0.5 --plot dispersion.png
    """
    array, phase = (
        parsing.geometry(spacing, stagger, "inf", None),
        parsing.number("floquet_phase", floquet_phase or "0"),
    )
    draw(
        parsing.picture_path(plot),
        lambda ax: latsim.plot_dispersion(array, "strip", floquet_phase=phase, ax=ax),
        lambda ax: latsim.plot_dispersion(array, "duct", ax=ax),
    )
