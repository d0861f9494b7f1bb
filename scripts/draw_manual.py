"""Renew the pictures in docs/images, and the notebook.

A picture is one of the paper's figures, one of `manual/drawings.py`, or else a file that the examples of a page write.
"""

import argparse
import contextlib
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib
import reproduce_figures
from manual.drawings import DRAWINGS
from manual.notebook import NOTEBOOK, notebook_text
from manual.pages import DOCS, PAGES, pictures, run_examples
from matplotlib.figure import Figure
from paper_figures import FIGURES
from PIL import Image, ImageOps

IMAGES = DOCS / "images"
MOST_PIXELS = 1100
"""Across a picture: half as many again as the site's column has."""


def _command(line: str) -> int:
    return subprocess.run([sys.executable, "-m", "latsim", *shlex.split(line)], stdout=subprocess.DEVNULL).returncode


def _draw(name: str, page: Path) -> None:
    """Write the picture of that name into the current folder."""
    if name in FIGURES:
        reproduce_figures.main([name, "--dpi", "140", "--output", "."])
    elif name in DRAWINGS:
        figure = Figure(layout="constrained")
        DRAWINGS[name](figure)
        figure.savefig(f"{name}.png", dpi=100, bbox_inches="tight")
    elif failures := run_examples(page, _command):
        sys.exit("\n".join(failures))


def _keep(drawn: Path, target: Path) -> None:
    """Without its margins, and in a palette of 256 colours, which makes the file about a third as large."""
    if drawn.suffix == ".gif":
        shutil.copyfile(drawn, target)
        return
    with Image.open(drawn) as image:
        whole = image.convert("RGB")
    small = ImageOps.expand(whole.crop(ImageOps.invert(whole).getbbox()), border=8, fill="white")
    small.thumbnail((MOST_PIXELS, MOST_PIXELS), Image.Resampling.LANCZOS)
    small.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE).save(target, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="of the pictures, without their suffixes; by default all")
    shown_on = {picture: page for page in PAGES for picture in pictures(page) if picture.parent == IMAGES}
    known = sorted(picture.stem for picture in shown_on)
    names = parser.parse_args().names or known
    if unknown := set(names) - set(known):
        parser.error(f"no page shows {unknown.pop()!r}; choose from {', '.join(known)}")

    matplotlib.use("Agg")
    NOTEBOOK.write_text(notebook_text(), encoding="utf-8")
    for page in dict.fromkeys(shown_on.values()):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            for picture in (each for each in shown_on if shown_on[each] == page and each.stem in names):
                if not Path(picture.name).exists():
                    _draw(picture.stem, page)
                _keep(Path(picture.name), picture)
                print(f"{picture.name}: {picture.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
