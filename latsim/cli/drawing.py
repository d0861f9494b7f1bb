"""The options of pictures, and the writing of one."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Option

from latsim.cli.geometries import is_plane
from latsim.cli.numbers import cells, ends, flag, number
from latsim.cli.printing import note, wrote
from latsim.errors import LatsimError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from latsim.plots.figures import Layout

SUFFIXES = (".png", ".pdf", ".svg")
_PER_INCH = {"in": 1.0, "cm": 2.54, "mm": 25.4}


class Drawing(NamedTuple):
    """A picture that is to be written."""

    path: Path
    layout: "Layout"

    @contextmanager
    def figure(self) -> Iterator["Figure"]:
        with self.layout.figure(self.path) as figure:
            yield figure
        wrote(self.path)


def draw(drawing: Drawing | None, *panels: Callable[[Any], object]) -> None:
    """Panels side by side, if there is to be a picture. Each panel draws on the Axes that it is given."""
    if drawing is not None:
        with drawing.figure() as figure:
            if len(panels) > 1:
                figure.set_size_inches(10, 4)
            for panel, ax in zip(panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True):
                panel(ax)


def refuse_without_picture(**options: object) -> None:
    for name, value in options.items():
        if value is not None and value is not False:
            raise LatsimError(f"{flag(name)} is for the picture. Give --plot too.")


def note_without_picture(**options: object) -> None:
    """For the options that released commands accept with no picture."""
    for name, value in options.items():
        if value is not None:
            note(f"{flag(name)} has no effect: it is for the picture. Give --plot too.")


def picture_window(geometry: Any, periods: int | None, columns: str | None, rows: str | None) -> dict[str, Any]:
    """The arguments that choose what a picture of the lattice shows."""
    if periods is not None and is_plane(geometry):
        raise LatsimError("The open plane has no --periods. Choose the window with --columns and --rows.")
    if periods is not None and geometry.has_walls:
        note("--periods has no effect: a waveguide has none. Choose the window with --columns.")
    elif periods is not None and (rows if geometry.spacing else columns) is not None:
        along = "rows" if geometry.spacing else "columns"
        note(f"--periods has no effect: --{along} chooses the {along} of this array. Keep one.")
    window = {"x": cells("columns", columns), "y": cells("rows", rows)}
    return window if periods is None else window | {"periods": periods}


def _inches(text: str) -> tuple[float, float]:
    from latsim import _checks

    found = re.fullmatch(r"([^x]+)x([^x]+?)(in|cm|mm)?", text.lower().replace(" ", ""))
    if found is None:
        raise LatsimError(f"--size is WIDTHxHEIGHT, such as 3.4x2.5 in inches or 8.6x6cm; got {text!r:.40}.")
    width, height = (_checks.positive("--size", number("size", side)) for side in (found[1], found[2]))
    return width / _PER_INCH[found[3] or "in"], height / _PER_INCH[found[3] or "in"]


@dataclass(frozen=True, kw_only=True)
class FigureFlags:
    """Of any picture."""

    size: Annotated[
        str | None, Option("--size", metavar="WxH", help="Of the picture: 3.4x2.5 in inches, or 8.6x6cm.")
    ] = None
    dpi: Annotated[str | None, Option("--dpi", metavar="X", help="Its dots per inch.  [default: 160]")] = None
    title: Annotated[str | None, Option("--title", metavar="TEXT", help="Its title, in place of latsim's.")] = None
    no_title: Annotated[bool, Option("--no-title", help="Give it no title.")] = False
    style: Annotated[
        str | None, Option("--style", metavar="NAME|FILE", help="A Matplotlib style, for its fonts and lines.")
    ] = None
    xlim: Annotated[str | None, Option("--xlim", metavar="LOW:HIGH", help="The ends of its horizontal axis.")] = None
    ylim: Annotated[str | None, Option("--ylim", metavar="LOW:HIGH", help="The ends of its vertical axis.")] = None

    def drawing(self, path: Path | None) -> Drawing | None:
        """Checked before the work starts. It is None if there is to be no picture."""
        if path is None:
            refuse_without_picture(**vars(self))
            return None
        from latsim._files import check_output

        path = check_output(path, SUFFIXES)
        layout = self._layout()
        layout.check()
        return Drawing(path, layout)

    def _layout(self) -> "Layout":
        from latsim import _checks
        from latsim.plots.figures import Layout

        if self.no_title and self.title is not None:
            raise LatsimError("Give --title or --no-title, not both.")
        return Layout(
            size=None if self.size is None else _inches(self.size),
            dpi=None if self.dpi is None else _checks.real("--dpi", number("dpi", self.dpi), minimum=10),
            title="" if self.no_title else self.title,
            style=self.style,
            xlim=None if self.xlim is None else _checks.interval("--xlim", ends("xlim", self.xlim)),
            ylim=None if self.ylim is None else _checks.interval("--ylim", ends("ylim", self.ylim)),
        )


@dataclass(frozen=True, kw_only=True)
class SpectrumFlags(FigureFlags):
    """Of a picture that may be of curves over many decades."""

    log: Annotated[bool, Option("--log", help="Give curves a logarithmic vertical axis.")] = False

    def _layout(self) -> "Layout":
        return super()._layout()._replace(log=self.log)


@dataclass(frozen=True, kw_only=True)
class ColourFlags:
    """Of a field, a map or a matrix."""

    cmap: Annotated[str | None, Option("--cmap", metavar="NAME", help="A Matplotlib colour map.")] = None
    vmin: Annotated[str | None, Option("--vmin", metavar="X", help="The value of the lowest colour.")] = None
    vmax: Annotated[str | None, Option("--vmax", metavar="X", help="The value of the highest colour.")] = None

    def options(self, drawing: Drawing | None) -> dict[str, Any]:
        """Those that were given, as `plot` takes them. They are checked before the work starts."""
        if drawing is None:
            refuse_without_picture(**vars(self))
            return {}
        from latsim.plots.colours import Colouring

        given: dict[str, Any] = {} if self.cmap is None else {"cmap": self.cmap}
        limits = {"vmin": self.vmin, "vmax": self.vmax}
        given |= {name: number(name, text) for name, text in limits.items() if text is not None}
        Colouring(**given).colour_map(None)
        return given


@dataclass(frozen=True, kw_only=True)
class FieldFlags(ColourFlags):
    """Of a complex field."""

    part: Annotated[
        str | None, Option("--part", metavar="NAME", help="Of the field, to draw: real, imag or abs.  [default: real]")
    ] = None
    scattered: Annotated[bool, Option("--scattered", help="Draw the field less the incident wave.")] = False

    def options(self, drawing: Drawing | None) -> dict[str, Any]:
        given = super().options(drawing) | ({"scattered": True} if self.scattered else {})
        if self.part is not None:
            from latsim.plots.fields import check_part

            given["part"] = check_part(self.part)
        return given
