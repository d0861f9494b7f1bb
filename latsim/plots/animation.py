"""The snapshots of a simulation as a GIF."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from latsim import _checks
from latsim._files import PathLike, atomically, check_output
from latsim._memory import require_memory
from latsim._progress import Report, reporting
from latsim.errors import LatsimError
from latsim.plots.canvas import geometry_caption
from latsim.plots.lattice import draw_defects, draw_values, window

if TYPE_CHECKING:
    from latsim.studies.simulation import Simulation


def _palette() -> Image.Image:
    """The field's colours and some greys for the text. Few colours make a small file."""
    colours = np.vstack([colormaps["RdBu_r"](np.linspace(0, 1, 23))[:, :3], np.linspace(0, 1, 6)[:, None] * np.ones(3)])
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.rint(255 * colours).astype(int).ravel().tolist())
    return palette


def write_animation(
    run: "Simulation",
    path: PathLike,
    *,
    periods: int | None = None,
    x: tuple[int, int] | None = None,
    fps: float = 20,
    pixels: int = 640,
) -> None:
    path = check_output(path, (".gif",))
    fps, pixels = _checks.positive("fps", fps), _checks.integer("pixels", pixels, minimum=200)
    if not len(run.snapshots):
        raise LatsimError("This simulation kept no snapshots. Run it with snapshot_every=10, say.")
    geometry, columns = run.geometry, run.x.shape[1]
    if periods is None:
        periods = max(3, int(columns / 4 / max(geometry.spacing, abs(geometry.stagger))))
    xs, ys = window(geometry, periods, x or (int(run.x.min()), int(run.x.max())), 0)
    if x is None:  # only the columns that were kept in every row shown
        along, row, _ = geometry.period.fold(xs, ys)
        whole = ((along >= run.x[row, 0]) & (along <= run.x[row, -1])).all(axis=0)
        xs, ys = (xs[:, whole], ys[:, whole]) if whole.sum() > columns / 3 else (xs, ys)
    size = len(run.snapshots) * (48.0 * xs.size + pixels**2)
    require_memory(size, f"An animation of {len(run.snapshots):,} frames", "Use fewer snapshots or periods.")
    frames = run.field(xs, ys).real

    figure = Figure((6.4, 0.85 + 5.7 * np.clip(len(xs) / xs.shape[1], 0.15, 1)), dpi=pixels / 6.4, layout="constrained")
    canvas, ax = FigureCanvasAgg(figure), figure.subplots()
    top = max(0.8 * float(np.nanmax(np.abs(frames), initial=0)), 1e-100)
    image = draw_values(ax, xs, ys, frames[0], cmap=colormaps["RdBu_r"].resampled(23), vmin=-top, vmax=top)
    draw_defects(ax, geometry, xs, ys)
    ax.set_title(geometry_caption(geometry), loc="left")
    clock, palette = ax.set_title("t = 0", loc="right"), _palette()

    def pictures(report: Report) -> Iterator[Image.Image]:
        for done, (time, frame) in enumerate(zip(run.snapshot_time, frames, strict=True)):
            report(done, len(frames))
            image.set_data(frame)
            clock.set_text(f"t = {time:.0f}")
            canvas.draw()  # type: ignore[no-untyped-call]
            figure.set_layout_engine("none")
            drawn = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")  # type: ignore[no-untyped-call]
            yield drawn.quantize(palette=palette, dither=Image.Dither.NONE)

    with atomically(path) as temporary, reporting(None, "Drawing") as report:
        rest = pictures(report)
        next(rest).save(temporary, save_all=True, append_images=rest, duration=round(1000 / fps), loop=0)
