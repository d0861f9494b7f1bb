"""The pictures of the manual that none of its examples draws. Each function draws on a Figure."""

import cmath
import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon, Rectangle
from paper_figures.settings import BLUE, ORANGE

from latsim import Crack, CrackArray, GuidedMode, Lattice, Plane, PlaneWave, Waveguide, solve, strip_modes


def overview(figure: Figure) -> None:
    figure.set_size_inches(11, 2.5)
    plane, guide, array = figure.subplots(1, 3, gridspec_kw={"wspace": 0.08})
    alone = solve(Plane(lines=[Crack(20)]), PlaneWave(1.2, theta_deg=60))
    alone.plot(plane, x=(-48, 28), y=(-26, 26), scattered=True, title="what one crack scatters")
    fork = Waveguide(width=30, walls="free", lines=[Crack(math.inf, tip=(0, 12))])
    solve(fork, GuidedMode(0.5, index=2)).plot(guide, x=(-26, 20), title="a forked waveguide")
    cracks = CrackArray(spacing=5, stagger=-1, length=5, lattice=Lattice.honeycomb())
    solve(cracks, PlaneWave(0.45, beta_deg=30)).plot(array, x=(-12, 6), title="a honeycomb lattice")
    for ax in (plane, guide, array):
        ax.set(xlabel="", ylabel="", xticks=[], yticks=[])


def lattices(figure: Figure) -> None:
    figure.set_size_inches(11, 3.3)
    for ax, name in zip(figure.subplots(1, 3), ("square", "triangular", "honeycomb"), strict=True):
        CrackArray(spacing=4, stagger=1, length=4, lattice=getattr(Lattice, name)()).plot(ax, x=(-10, 5), title=name)


def bands(figure: Figure) -> None:
    figure.set_size_inches(11, 3.2)
    shown = Lattice.square(), Lattice.triangular(in_plane=True), Lattice.honeycomb(), Lattice.honeycomb(mass=(1, 1.6))
    for ax, lattice in zip(figure.subplots(1, 4), shown, strict=True):
        lattice.plot(ax)


def families(figure: Figure) -> None:
    """The slabs of (M, N) = 2 (1, 3), and the roots of its two families."""
    figure.set_size_inches(10, 4.4)
    sites, roots = figure.subplots(1, 2, width_ratios=[1.2, 1])
    count, m, n, omega, phase = 2, 1, 3, 1.3, 1.0
    cracks = CrackArray(spacing=count * n, stagger=count * m, length=3)

    top = cracks.spacing - 0.5
    sites.add_patch(Polygon([(-5, -0.5), (7, -0.5), (7, top), (-5, top)], color="0.92"))
    for period in (0, 1):
        tip, row = period * cracks.stagger - 0.6, period * cracks.spacing - 0.5
        sites.plot([tip - cracks.length + 0.2, tip], [row, row], color="k", linewidth=3)
    for slab in (0, 7):
        rows = np.array([-2, 8])
        sites.plot((slab + m * rows) / n, rows, color="0.3", linewidth=0.8, zorder=1)
    for x in range(-4, 7):
        for y in range(-1, 8):
            slab = n * x - m * y
            disc = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "edgecolor": "k"} if slab in (0, 7) else None
            sites.text(x, y, str(slab).replace("-", "\N{MINUS SIGN}"), ha="center", va="center", size=8.5, bbox=disc)
    sites.set(xlim=(-4.6, 6.6), ylim=(-1.6, 7.6), aspect="equal", xlabel="$x$", ylabel="$y$")
    sites.set_title(
        "The slab $s = 3x - y$ of each site, for $(M, N) = 2\\,(1, 3)$.\nThe strip has two sites of each slab"
    )

    roots.add_patch(Circle((0, 0), 1, fill=False, color="0.5"))
    modes = strip_modes(cracks, omega, phase)
    for family, colour, marker in ((0, BLUE, "o"), (1, ORANGE, "s")):
        b = cmath.exp(1j * (phase + 2 * math.pi * family) / cracks.spacing)
        own = [mode for mode in modes if cmath.isclose(cmath.exp(1j * (m * mode.kx + n * mode.ky)), b**n)]
        for direction, side, face in ((1, "right", colour), (-1, "left", "white")):
            t = np.array([b / cmath.exp(1j * mode.ky) for mode in own if mode.direction == direction])  # as m = 1
            style = {"color": colour, "markerfacecolor": face, "markersize": 7, "label": f"family {family}, {side}"}
            roots.plot(t.real, t.imag, marker, **style)
    roots.set(aspect="equal", xlabel="Re $t$", ylabel="Im $t$")
    roots.set_title(f"The roots $t$, for $\\omega = {omega}$ and $\\phi = {phase:g}$.\nThose on the circle propagate")
    roots.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, handletextpad=0.1)


_PARTS = {  # the column and row of each box, and its words
    "Geometry": (0, 0, "lattice, walls, lines\nand listed defects"),
    "Material": (1, 0, "the mass and the\nsprings at every site"),
    "Network": (2, 1, "$K = B^T k B$\non a window"),
    "Exterior": (2, 0, "two leads with their\nchannels, or the plane"),
    "Forces": (2, -1, "the defects, acting\non the intact lattice"),
    "Direct solvers": (3, 1, "modal, absorbing,\ntime-domain"),
    "Analytic solvers": (3, -1, "green,\nwiener-hopf"),
    "Wave": (3, 0, "or force"),
    "Solution": (4, 0, "powers, field\nand error estimate"),
    "Dataset": (5, 0, "file, table\nand picture"),
}
_READ_BY = {
    "Geometry": ["Material"],
    "Material": ["Network", "Exterior", "Forces"],
    "Network": ["Direct solvers"],
    "Exterior": ["Direct solvers", "Analytic solvers"],
    "Forces": ["Analytic solvers"],
    "Wave": ["Direct solvers", "Analytic solvers"],
    "Direct solvers": ["Solution"],
    "Analytic solvers": ["Solution"],
    "Solution": ["Dataset"],
}


def architecture(figure: Figure) -> None:
    figure.set_size_inches(11, 3.6)
    ax = figure.subplots()
    ax.set(xlim=(-0.45, 5.45), ylim=(-1.4, 1.4))
    ax.set_axis_off()
    boxes = {}
    for name, (x, y, words) in _PARTS.items():
        edge = ORANGE if name.endswith("solvers") else BLUE
        boxes[name] = ax.add_patch(Rectangle((x - 0.41, y - 0.33), 0.82, 0.66, facecolor="0.97", edgecolor=edge))
        ax.text(x, y + 0.19, name, ha="center", va="center", weight="bold")
        ax.text(x, y - 0.1, words, ha="center", va="center", size=9)
    for name, readers in _READ_BY.items():
        for reader in readers:
            arrow = {"arrowstyle": "-|>", "color": "0.3", "patchA": boxes[name], "patchB": boxes[reader]}
            ax.annotate("", _PARTS[reader][:2], _PARTS[name][:2], arrowprops=arrow)


DRAWINGS = {drawing.__name__: drawing for drawing in (overview, lattices, bands, families, architecture)}
