"""The command `plot`, and the saving that `--output` asks for."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import latsim
from latsim.cli import parsing
from latsim.cli.printing import wrote


def save(result: object, path: Path | None, **window: Any) -> None:
    if path is not None:
        latsim.save(result, path, **window)
        wrote(path)


def plot(
    file: Annotated[Path, Argument(metavar="FILE", help="A .nc, .csv or .mat file that latsim saved.")],
    component: Annotated[
        str | None, Option(metavar="NAME", help="Of in-plane motion, to draw: x or y.  [default: x]")
    ] = None,
    plot: Annotated[
        Path | None,
        Option("--plot", "--output", metavar="FILE", help="The picture: .png, .pdf or .svg.  [default: FILE as .png]"),
    ] = None,
) -> None:
    """Draw a saved result. Nothing is solved.

    \b
    Example:
      latsim plot spectrum.nc
    """
    from latsim.plots.canvas import picture
    from latsim.plots.saved import plot_saved

    dataset = latsim.load(file)
    path = parsing.picture_path(plot or file.with_suffix(".png"))
    assert path is not None
    with picture(path) as figure:
        plot_saved(dataset, figure, component)
    wrote(path)
