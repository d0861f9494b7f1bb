"""The snapshots of a simulation as a GIF."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

from latsim import _checks
from latsim._files import PathLike, atomically, check_output
from latsim._memory import require_memory
from latsim._progress import Report, reporting
from latsim.errors import LatsimError
from latsim.model.sources import WavePacket
from latsim.plots.canvas import GREEN, PURPLE, Colouring, wrapped
from latsim.plots.captions import problem_caption
from latsim.plots.fields import FORMULAS, check_component, draw_field, site_values
from latsim.plots.lattice import bounds, window_note
from latsim.results.labels import wave_inputs
from latsim.results.windows import snapshot_window

if TYPE_CHECKING:
    from latsim.studies.motion.records import PlaneSimulation, Simulation

_WIDTH = 6.4
"""Of the figure, in inches."""
_SHADES = 23
_MOST_PIXELS = _LONGEST_DELAY = 2**16 - 1
"""A GIF keeps its width, its height and each delay, in hundredths of a second, in 16 bits."""
_SHORTEST_DELAY = 2
"""Browsers play a shorter delay as a tenth of a second."""
_BYTES_A_SITE = 48.0
"""Three complex arrays, while `Simulation.field` gathers the snapshots."""
_BYTES_A_KEPT_PIXEL = 1.2
"""Pillow keeps every frame, at a byte a pixel, until it writes the file."""
_BYTES_A_DRAWN_PIXEL = 60.0
"""For the frame being drawn: Matplotlib resamples it in floats. Measured as peak resident memory, and rounded up."""


def _palette() -> Image.Image:
    """The field's colours, greys for the text, and those of defects. Few colours make a small file."""
    field = colormaps["RdBu_r"](np.linspace(0, 1, _SHADES))[:, :3]
    greys = np.linspace(0, 1, 6)[:, None] * np.ones(3)
    colours = np.vstack([field, greys, to_rgb(GREEN), to_rgb(PURPLE)])
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.rint(255 * colours).astype(int).ravel().tolist())
    return palette


def _frame_delay(fps: object) -> int:
    """In milliseconds, for the rate nearest to `fps` that a GIF plays at."""
    rate = _checks.positive("fps", fps)
    if not 100 / _LONGEST_DELAY <= rate <= 100:
        raise LatsimError(
            f"A GIF cannot play at fps = {rate:g}: it times its frames in hundredths of a second, up to "
            f"{_LONGEST_DELAY}. Use an fps from 0.002 to 50; for a faster film, keep fewer snapshots."
        )
    nearest = min(math.floor(100 / rate), math.ceil(100 / rate), key=lambda delay: abs(100 / delay - rate))
    return 10 * min(max(nearest, _SHORTEST_DELAY), _LONGEST_DELAY)


def write_animation(
    run: "Simulation | PlaneSimulation",
    path: PathLike,
    *,
    periods: int | None = None,
    x: tuple[int, int] | None = None,
    y: tuple[int, int] | None = None,
    fps: float = 20,
    pixels: int = 640,
    component: str | None = None,
) -> None:
    path = check_output(path, (".gif",))
    delay = _frame_delay(fps)
    pixels = _checks.integer("pixels", pixels, minimum=200)
    if not len(run.snapshots):
        raise LatsimError("This simulation kept no snapshots. Run it with snapshot_every=10, say.")
    lattice = run.geometry.lattice
    component = check_component(lattice, component)
    xs, ys = snapshot_window(run.geometry, run.x, run.y, periods, x, y)
    left, right, bottom, upper = bounds(lattice, xs, ys)
    copies = 2 + len(lattice.springs) if component in ("pressure", "shear") else 1  # the neighbours are gathered too
    note_lines = window_note(run.geometry, xs, ys).count("\n")
    aspect = float(np.clip((upper - bottom) / (right - left), 0.15, 0.9))
    height = 1.05 + 0.17 * note_lines + 5.0 * aspect  # inches, text and field
    area = pixels**2 * height / _WIDTH
    count = len(run.snapshots)
    require_memory(
        count * (_BYTES_A_SITE * xs.size * lattice.branches * copies + _BYTES_A_KEPT_PIXEL * area)
        + _BYTES_A_DRAWN_PIXEL * area,
        f"An animation of {count:,} frames, {pixels:,} pixels wide,",
        "Use fewer pixels, snapshots or periods.",
    )
    if pixels * max(1, height / _WIDTH) > _MOST_PIXELS:
        raise LatsimError(f"A GIF is at most {_MOST_PIXELS:,} pixels each way, got pixels = {pixels:,}. Use fewer.")
    frames = site_values(run.geometry, run.field, xs, ys, component).real

    figure = Figure((_WIDTH, height), dpi=pixels / _WIDTH, layout="constrained")
    canvas = FigureCanvasAgg(figure)
    ax = figure.subplots()
    top = max(0.8 * float(np.nanmax(np.abs(frames), initial=0)), 1e-100)
    label = f"${FORMULAS[component]}$" if component else "displacement"
    colouring = Colouring(cmap=colormaps["RdBu_r"].resampled(_SHADES), vmax=top)
    strongest = frames[np.fmax.reduce(np.abs(frames), axis=(1, 2, 3)).argmax()]  # the colour bar is to be true of it
    tiles = draw_field(ax, run.geometry, xs, ys, strongest, label, colouring)
    wave = run.source.wave if isinstance(run.source, WavePacket) else run.source
    title = problem_caption(run.geometry, None if wave is None else wave_inputs(wave))
    ax.set_title(wrapped(title), loc="left", fontsize="medium")
    clock = ax.set_title("t = 0", loc="right", fontsize="medium")
    palette = _palette()
    interval = float(np.diff(run.snapshot_time).min(initial=1 / lattice.frequency_unit))
    decimals = max(0, math.ceil(-math.log10(interval)))

    def pictures(report: Report) -> Iterator[Image.Image]:
        for done, (time, frame) in enumerate(zip(run.snapshot_time, frames, strict=True)):
            report(done, len(frames))
            ax.images[0].set_data(tiles.pixels(frame))
            clock.set_text(f"t = {time:.{decimals}f}" if decimals < 7 else f"t = {time:.3e}")
            canvas.draw()  # type: ignore[no-untyped-call]
            figure.set_layout_engine("none")
            drawn = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")  # type: ignore[no-untyped-call]
            yield drawn.quantize(palette=palette, dither=Image.Dither.NONE)

    with atomically(path) as temporary, reporting(None, "Drawing") as report:
        rest = pictures(report)
        next(rest).save(temporary, save_all=True, append_images=rest, duration=delay, loop=0)
