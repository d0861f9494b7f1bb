"""The command `plot`, and the saving that `--output` asks for."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import latsim
from latsim.cli import flags, numbers
from latsim.cli.drawing import FieldFlags, SpectrumFlags
from latsim.cli.printing import wrote
from latsim.errors import LatsimError


def save(result: object, path: Path | None, **window: Any) -> None:
    if path is not None:
        latsim.save(result, path, **window)
        wrote(path)


def plot(
    *,
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Each a .nc, .csv or .mat file that latsim saved.")],
    plot: Annotated[
        Path | None,
        Option("--plot", "--output", metavar="FILE", help="The picture: .png, .pdf or .svg.  [default: FILE as .png]"),
    ] = None,
    label: Annotated[
        list[str] | None, Option("--label", metavar="TEXT", help="For the legend. Repeat it for each file.")
    ] = None,
    quantity: flags.Quantity = None,
    component: Annotated[
        str | None, Option(metavar="NAME", help="Of in-plane motion, to draw: x or y.  [default: x]")
    ] = None,
    columns: Annotated[
        str | None, Option("--columns", metavar="FIRST:LAST", help="The x of a field.  [default: all that is saved]")
    ] = None,
    rows: Annotated[str | None, Option("--rows", metavar="FIRST:LAST", help="Its y.")] = None,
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
    given = {"quantity": quantity, "component": component}
    window = {"x": numbers.cells("columns", columns), "y": numbers.cells("rows", rows)}
    options = field.options(drawing) | {name: value for name, value in (given | window).items() if value is not None}
    with drawing.figure() as figure:
        for number, dataset in enumerate(datasets):
            plot_saved(dataset, figure, **options, **({"label": label[number]} if label else {}))
