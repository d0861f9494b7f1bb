"""The command line. Its modules import the solvers only inside a command, so that `--help` is instant."""

import gc
import sys
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer

from latsim._version import __version__
from latsim.cli import comparing, pictures, solving, studies
from latsim.cli.options import OnceOnly, for_typer
from latsim.cli.printing import in_flags
from latsim.errors import AccuracyWarning, LatsimError

_HELP = """Waves on a lattice that meet a periodic, staggered array of cracks.

\b
Examples:
  latsim solve --spacing 5 --stagger 2 --length 4 --omega 1.3 --beta-deg 20
  latsim sweep --spacing 5 --stagger 2 --length 5 --omega 0.1:2.2:500 --beta-deg 0 --plot t.png
  latsim solve --count 1 --length 20 --omega 1.2 --theta-deg 60 --plot alone.png
  latsim dips --spacing 5 --stagger 2 --length 20 --beta-deg 0
  latsim solve --lattice "triangular in-plane" --spacing 3 --length 4 --omega 0.5 --beta-deg 30 --branch 1

The exit status is 0 on success, 1 if a comparison, a check or a design fails, and 2 for bad input.
"""

_COMMANDS: tuple[Callable[..., None], ...] = (
    *(solving.solve, comparing.compare, solving.sweep, comparing.check),
    *(studies.dips, studies.scattering, studies.conductance, studies.design),
    *(pictures.animate, pictures.geometry, pictures.dispersion, pictures.bands, pictures.plot),
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"latsim {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


app = typer.Typer(
    help=_HELP,
    callback=_options,
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for _command in _COMMANDS:
    app.command(cls=OnceOnly)(for_typer(_command))


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {in_flags(message)}", file=sys.stderr)


def console() -> None:
    """The program. Starting and ending make many objects and little garbage, so the collector is held back."""
    gc.set_threshold(500_000)
    try:
        main()
    finally:
        gc.freeze()


def main(arguments: list[str] | None = None) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("always", AccuracyWarning)
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="latsim")
        except LatsimError as error:
            print(f"error: {in_flags(error)}", file=sys.stderr)
            sys.exit(2)
