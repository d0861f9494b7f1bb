"""Draw the figures of Maurya and Sharma (2020), and some that the paper leaves out, as PNG and PDF with CSV data.

The paper states M = 0, N = 5, Nb = 5 for its comparison of methods, and beta = 30 for one curve. The other
parameters are our choice, and the options set them.
"""

import argparse
import csv
import sys
import tempfile
import warnings
from dataclasses import fields
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure
from paper_figures import FIGURES
from paper_figures.settings import Settings

import latsim

STYLE = {
    "font.size": 9,
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "axes.titlesize": 9.5,
    "legend.fontsize": 8,
    "lines.linewidth": 1.1,
    "pdf.fonttype": 42,
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figures", nargs="*", help=f"any of {', '.join(FIGURES)}; by default all")
    parser.add_argument("--output", type=Path, default=Path("figures"), help="the folder (default: figures)")
    parser.add_argument("--dpi", type=int, default=300, help="of the PNG files (default: 300)")
    for option in fields(Settings):
        several = isinstance(option.default, tuple)
        example = option.default[0] if isinstance(option.default, tuple) else option.default
        parser.add_argument(
            "--" + option.name.replace("_", "-"),
            type=type(example),
            nargs="+" if several else None,
            default=option.default,
            metavar="X",
            help=f"{option.metadata['help']} (default: {option.default})",
        )
    return parser


def write_figure(name: str, settings: Settings, folder: Path, dpi: int) -> None:
    with matplotlib.rc_context(STYLE):  # type: ignore[arg-type]
        figure = Figure(layout="constrained")
        rows = FIGURES[name](figure, settings)
        for suffix in ("png", "pdf"):
            figure.savefig(folder / f"{name}.{suffix}", dpi=dpi, bbox_inches="tight")
    with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list({column: None for row in rows for column in row}), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def main(arguments: list[str] | None = None) -> None:
    parser = _parser()
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.figures if name not in FIGURES]:
        parser.error(f"there is no figure {unknown[0]!r}; choose from {', '.join(FIGURES)}")
    settings, names = Settings(*(getattr(options, f.name) for f in fields(Settings))), options.figures or list(FIGURES)
    if min(settings.points, options.dpi) < 4:
        parser.error("--points and --dpi must be at least 4")
    try:
        options.output.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=options.output).close()
        # The CSV files hold each point's error estimate and status.
        with warnings.catch_warnings(action="ignore", category=latsim.AccuracyWarning):
            for number, name in enumerate(names, 1):
                print(f"[{number}/{len(names)}] {name}", file=sys.stderr, flush=True)
                write_figure(name, settings, options.output, options.dpi)
    except (OSError, latsim.LatsimError) as error:
        parser.error(str(error))
    print(f"Wrote {len(names)} figures to {options.output}, each as PNG, PDF and CSV.")


if __name__ == "__main__":
    main()
