"""The options of pictures, and the writing of one."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import latsim
from latsim._files import check_output
from latsim.cli import flags
from latsim.cli.numbers import ends, flag, number, optional
from latsim.cli.printing import note, wrote
from latsim.errors import LatsimError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from latsim.plots.figures import Layout

SUFFIXES = (".png", ".pdf", ".svg")
_PER_INCH = {"in": 1.0, "cm": 2.54, "mm": 25.4}
Drawing = AbstractContextManager["Figure"]
"""A picture that is to be written: it gives its figure to a `with` block."""


@contextmanager
def _drawing(path: Path, layout: "Layout") -> Iterator["Figure"]:
    with layout.figure(path) as figure:
        yield figure
    wrote(path)


def deliver(result: object, output: Path | None, drawing: Drawing | None, **options: Any) -> None:
    """Save a result and draw it, as far as each is asked for. The picture is the one that its file would give."""
    flags.save(result, output)
    if drawing is not None:
        from latsim.views.pictures import plot_saved
        from latsim.views.saving import as_dataset

        with drawing as figure:
            plot_saved(as_dataset(result), figure, **options)


def refuse_without_picture(**options: object) -> None:
    given = list(flags.given(**options))
    if given:
        raise LatsimError(f"{flag(given[0])} is for the picture. Give --plot too.")


def note_without_picture(**options: object) -> None:
    """For the options that released commands accept with no picture."""
    for name in flags.given(**options):
        note(f"{flag(name)} has no effect: it is for the picture. Give --plot too.")


def checked_component(name: str | None, geometry: "latsim.Geometry") -> str | None:
    if name is not None:
        from latsim.plots.fields import check_component

        check_component(geometry.lattice, name)
    return name


@dataclass(frozen=True, kw_only=True)
class WindowFlags:
    """What a picture of the lattice shows."""

    periods: Annotated[int | None, Option(metavar="COUNT", min=1, help="How many periods the picture shows.")] = None
    columns: flags.Columns = None
    rows: flags.Rows = None

    def options(self, geometry: "latsim.Geometry") -> dict[str, Any]:
        """As `plot` takes them."""
        along = {"rows" if spacing else "columns" for _, spacing in geometry.translations}
        if self.periods and along <= flags.given(**vars(self)).keys():
            reason = f"--{along.pop()} takes its place" if along else "this geometry does not repeat"
            note(f"--periods has no effect: {reason}. Choose the window with --columns and --rows alone.")
        return flags.given(periods=self.periods, x=self.columns, y=self.rows)


def _inches(name: str, text: str | None) -> tuple[float, float] | None:
    from latsim import _checks

    if text is None:
        return None
    found = re.fullmatch(r"([^x]+)x([^x]+?)(in|cm|mm)?", text.lower().replace(" ", ""))
    if found is None:
        raise LatsimError(f"--size is WIDTHxHEIGHT, such as 3.4x2.5 in inches or 8.6x6cm; got {text!r:.40}.")
    width, height = (_checks.positive("--size", number(name, side)) for side in (found[1], found[2]))
    return width / _PER_INCH[found[3] or "in"], height / _PER_INCH[found[3] or "in"]


@dataclass(frozen=True, kw_only=True)
class FigureFlags:
    """Of any picture. But for `no_title`, the fields are those of `Layout`."""

    size: Annotated[Any, _inches, Option(metavar="WxH", help="Of the picture: 3.4x2.5 in inches, or 8.6x6cm.")] = None
    dpi: Annotated[float | None, optional, Option(metavar="X", help="Its dots per inch.  [default: 160]")] = None
    title: Annotated[str | None, Option(metavar="TEXT", help="Its title, in place of latsim's.")] = None
    no_title: Annotated[bool, Option("--no-title", help="Give it no title.")] = False
    style: Annotated[str | None, Option(metavar="NAME|FILE", help="A Matplotlib style, for fonts and lines.")] = None
    xlim: Annotated[Any, ends, Option(metavar="LOW:HIGH", help="The ends of its horizontal axis.")] = None
    ylim: Annotated[Any, ends, Option(metavar="LOW:HIGH", help="The ends of its vertical axis.")] = None

    def drawing(self, path: Path | None) -> Drawing | None:
        """Checked before the work starts. It is None if there is to be no picture."""
        if path is None:
            refuse_without_picture(**vars(self))
            return None
        from latsim import _checks
        from latsim.plots.figures import Layout

        if self.no_title and self.title is not None:
            raise LatsimError("Give --title or --no-title, not both.")
        if self.dpi is not None:
            _checks.real("--dpi", self.dpi, minimum=10)
        for name, limits in flags.given(xlim=self.xlim, ylim=self.ylim).items():
            _checks.interval(flag(name), limits)
        given = flags.given(**vars(self))
        if given.pop("no_title", False):
            given["title"] = ""
        layout = Layout(**given)
        layout.check()
        return _drawing(check_output(path, SUFFIXES), layout)


@dataclass(frozen=True, kw_only=True)
class SpectrumFlags(FigureFlags):
    """Of a picture that may be of curves over many decades."""

    log: Annotated[bool, Option("--log", help="Give curves a logarithmic vertical axis.")] = False


@dataclass(frozen=True, kw_only=True)
class ColourFlags:
    """Of a field, a map or a matrix."""

    cmap: Annotated[str | None, Option(metavar="NAME", help="A Matplotlib colour map.")] = None
    vmin: Annotated[float | None, optional, Option(metavar="X", help="The value of the lowest colour.")] = None
    vmax: Annotated[float | None, optional, Option(metavar="X", help="The value of the highest colour.")] = None

    def options(self, drawing: Drawing | None) -> dict[str, Any]:
        """Those that were given, as `plot` takes them. They are checked before the work starts."""
        if drawing is None:
            refuse_without_picture(**vars(self))
            return {}
        from latsim.plots.canvas import Colouring
        from latsim.plots.fields import check_part

        given = flags.given(**vars(self))
        Colouring(cmap=self.cmap, vmin=self.vmin, vmax=self.vmax).colour_map(None)
        check_part(given.get("part", "real"))
        return given


@dataclass(frozen=True, kw_only=True)
class FieldFlags(ColourFlags):
    """Of a complex field."""

    part: Annotated[str | None, Option(metavar="NAME", help="To draw: real, imag or abs.  [default: real]")] = None
    scattered: Annotated[bool, Option("--scattered", help="Draw the field less the incident wave.")] = False
