"""The drawings of the problem."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Arc

import latsim
from paper_figures.settings import BLUE, GREEN, PURPLE, WIDTH, Rows, Settings, describe

_BACKED = {"bbox": {"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.9}, "ha": "center", "va": "center"}


def _arrow(ax: Axes, start: complex, end: complex, colour: str = "k", style: str = "-|>") -> None:
    arrow = {"arrowstyle": style, "color": colour, "linewidth": 1.4, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", (end.real, end.imag), (start.real, start.imag), arrowprops=arrow, zorder=6)


def _label(ax: Axes, at: complex, text: str, colour: str = "k") -> None:
    ax.text(at.real, at.imag, text, color=colour, zorder=7, fontdict=_BACKED)


def _toward(degrees: float) -> complex:
    return complex(np.exp(1j * np.radians(degrees)))


def _broken_bonds(ax: Axes, cracks: latsim.CrackArray, panel: str = "a") -> Rows:
    """Those in view, each by its upper site."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    return [
        {"panel": panel, "item": "broken bond", "x": x, "y": n * cracks.spacing, "x2": x, "y2": n * cracks.spacing - 1}
        for n in range(math.ceil(bottom / cracks.spacing), math.floor(top / cracks.spacing) + 1)
        for x in range(math.ceil(left), math.ceil(right))
        if -cracks.length <= x - n * cracks.stagger < 0
    ]


def geometry(figure: Figure, settings: Settings) -> Rows:
    """The array with its strip, and the angles."""
    figure.set_size_inches(WIDTH, 3.3)
    cracks, (lattice, angles) = settings.cracks(), figure.subplots(1, 2, width_ratios=[1.45, 1])
    n, m, length = cracks.spacing, cracks.stagger, cracks.length
    cracks.plot(lattice)
    lattice.set_title(f"(a) {describe(cracks)}; the strip is shaded")
    _arrow(lattice, -length - 0.5 - 1.5j, -0.5 - 1.5j, style="<|-|>")
    _label(lattice, -length / 2 - 0.5 - 2.5j, "$N_b$")
    _arrow(lattice, -0.5 - 0.5j, m - 0.5 - 0.5j)
    _label(lattice, m / 2 + 0.3 - 1.5j, "$M$")
    _arrow(lattice, m - 0.5 - 0.5j, m - 0.5 + (n - 0.5) * 1j)
    _label(lattice, m + 0.5 + (n / 2 - 0.5) * 1j, "$N$")

    alpha, theta = math.degrees(math.atan2(n, m)), settings.theta_deg
    for k in (-1, 0, 1):
        tip = 0.55 * k * _toward(alpha)
        angles.plot([tip.real - 0.6, tip.real], [tip.imag] * 2, color="#d55e00", linewidth=2)
    for direction, start, style, text in (
        (0, 0, "-", "$x$"),
        (alpha, -0.9, "--", "line of tips"),
        (alpha - 90, 0, ":", "normal"),
    ):
        ends = np.array([start, 1]) * _toward(direction)
        angles.plot(ends.real, ends.imag, style, color="k", linewidth=0.8)
        _label(angles, 1.13 * _toward(direction), text)
    _arrow(angles, 1.05 * _toward(theta), 0.03 * _toward(theta), BLUE)
    _label(angles, 1.2 * _toward(theta), "incident", BLUE)
    arcs = (
        (r"$\alpha$", 0, alpha, 0.25, "k"),
        (r"$\theta$", 0, theta, 0.48, BLUE),
        (r"$\beta$", alpha - 90, theta, 0.76, GREEN),
    )
    for text, first, last, radius, colour in arcs:
        angles.add_patch(
            Arc((0, 0), 2 * radius, 2 * radius, theta1=min(first, last), theta2=max(first, last), color=colour)
        )
        _label(angles, (radius + 0.09) * _toward(0.7 * last + 0.3 * first), text, colour)
    angles.set(xlim=(-0.95, 1.4), ylim=(-0.95, 1.25), aspect="equal", title=r"(b) $\beta = \theta + 90° - \alpha$")
    angles.axis("off")
    values = {"alpha_deg": alpha, "theta_deg": theta, "beta_deg": theta + 90 - alpha}
    return _broken_bonds(lattice, cracks) + [
        {"panel": "b", "item": name, "value": value} for name, value in values.items()
    ]


def semi_infinite_geometry(figure: Figure, settings: Settings) -> Rows:
    """Incidence from the bulk, and from the ducts."""
    figure.set_size_inches(WIDTH, 2.4)
    cracks, rows = settings.cracks(length=math.inf), []
    n, m, normal = cracks.spacing, cracks.stagger, -math.degrees(math.atan2(cracks.stagger, cracks.spacing))
    for ax, panel, from_bulk in zip(figure.subplots(1, 2, sharey=True), "ab", (True, False), strict=True):
        cracks.plot(ax, x=(-2 * n - abs(m) - 2, 2 * n + abs(m)))
        ax.set_title(f"({panel}) incidence from the {'bulk' if from_bulk else 'ducts'}")
        ax.label_outer()
        centre, reach = m / 2 + (n - 1) / 2 * 1j, 1.7 * n
        for k in (-1, 0):
            middle = centre + k * (m + n * 1j) - abs(m) / 2
            _arrow(ax, middle - 2 - 0.7j, middle - reach - 0.7j, GREEN if from_bulk else PURPLE)
            if not from_bulk:
                _arrow(ax, middle - reach + 0.7j, middle - 2 + 0.7j, BLUE)
        if from_bulk:
            _arrow(ax, centre + reach * _toward(normal + 40), centre + _toward(normal + 40), BLUE)
        for turn in (-40,) if from_bulk else (-40, 15):
            _arrow(
                ax,
                centre + _toward(normal + turn),
                centre + reach * _toward(normal + turn),
                PURPLE if from_bulk else GREEN,
            )
        rows += _broken_bonds(ax, cracks, panel)
    keys = [ax.plot([], [], color=colour, linewidth=1.4)[0] for colour in (BLUE, PURPLE, GREEN)]
    figure.legend(keys, ["incident", "reflected", "transmitted"], loc="outside lower center", ncols=3, frameon=False)
    return rows


def cuts(figure: Figure, settings: Settings) -> Rows:
    """The N + |M| bonds of each period through which the power is counted."""
    figure.set_size_inches(0.7 * WIDTH, 3.3)
    cracks, ax = settings.cracks(), figure.subplots()
    n, m = cracks.spacing, cracks.stagger
    cracks.plot(ax)
    ax.set_title(f"{describe(cracks)}: the bonds of the two cuts")
    rows = _broken_bonds(ax, cracks)
    sides = (
        ("right cut", (max(m, 0) + 0.5) / n, 1, "R", PURPLE),
        ("left cut", (min(m, 0) - 0.5) / n - cracks.length - 1, -1, "T", GREEN),
    )
    for name, offset, outward, power, colour in sides:

        def beyond(x: int, y: int, offset: float = offset) -> bool:
            return x - y * m / n > offset

        heights = np.array(ax.get_ylim())
        ax.plot(offset + heights * m / n, heights, "--", color=colour, linewidth=0.8)
        for y in range(n):
            for x in range(math.floor(offset) - abs(m) - 2, math.ceil(offset) + abs(m) + 2):
                for x2, y2 in ((x + 1, y), (x, y + 1)):
                    if beyond(x, y) != beyond(x2, y2):
                        ax.plot([x, x2], [y, y2], color=colour, linewidth=2.5, solid_capstyle="butt")
                        rows.append({"panel": "a", "item": name, "x": x, "y": y, "x2": x2, "y2": y2})
        start = offset + m / 2 + n / 2 * 1j + outward * 1.3
        _arrow(ax, start, start + 2.2 * outward, colour)
        _label(ax, start + outward * 1.1 + 1j, f"${power}$", colour)
    return rows
