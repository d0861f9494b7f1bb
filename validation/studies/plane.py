"""Does the open plane meet its table, and does it join the array and the continuum at the right rates?

The middle of a finite array feels its two ends through a wave that runs along the array and falls as distance^-3/2. The
tip of a long line feels the other tip: as length^-1/2 along the faces of a crack, and as length^-3/2 along a rigid
line. Long waves see Sommerfeld's half-plane, whose edge the lattice fixes only to within a cell.
"""

import math
from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure
from scipy import special

import latsim
from validation import whole_lattice
from validation.findings import Check, Findings, slope
from validation.problems import plane_error, plane_problem
from validation.reference import records

_ARRAY = latsim.CrackArray(spacing=5, stagger=2, length=4)
_WAVE = latsim.PlaneWave(1.0, theta_deg=50)
_ON_ARRAY = latsim.PlaneWave(0.8, theta_deg=-10)
"""Far from the thresholds of its orders, near which a finite array must be very long to seem periodic."""

Line = Callable[[float], latsim.Crack | latsim.RigidLine]
_KINDS: dict[str, Line] = {"crack": latsim.Crack, "rigid line": latsim.RigidLine}


def _table_checks(quick: bool) -> list[Check]:
    rows, checks = records("plane.json"), []
    methods: list[tuple[latsim.Method, float, int]] = [
        (latsim.Auto(), 1e-9, 1),
        (latsim.Absorbing(tolerance=1e-8), 1e-8, 1),
        (latsim.TimeDomain(), 1e-6, 6),
    ]
    for method, allowed, every in methods:
        chosen = rows[1 :: 13 * every] if quick else rows[::every]
        errors = [plane_error(latsim.solve(*plane_problem(row), method), row) for row in chosen]
        checks.append(Check.worst(f"table: {method.name}, {len(errors)} rows", errors, allowed))
    alone = latsim.solve(latsim.Plane(lines=[latsim.Crack(5)]), _WAVE).opening()
    difference = float(np.abs(alone - whole_lattice.opening(5, 1.0, 50.0)).max())
    return [*checks, Check("one crack against a quadrature of its own", difference, 1e-9)]


def finite_array_error(count: int) -> float:
    """In the opening of the middle crack. It is a mean over some counts, as the phases of the two ends go round."""
    periodic = latsim.solve(_ARRAY, _ON_ARRAY).opening()
    errors = [
        np.abs(latsim.solve(_ARRAY.finite(count + 2 * k), _ON_ARRAY).opening() - periodic).max() for k in range(-2, 3)
    ]
    return float(np.sqrt(np.mean(np.square(errors))))


def long_line_error(kind: Line, length: int) -> float:
    """In the field just above the tip."""
    finite, endless = (latsim.solve(latsim.Plane(lines=[kind(each)]), _WAVE) for each in (length, math.inf))
    return float(np.abs(finite.field(range(-3, 3), 1) - endless.field(range(-3, 3), 1)).max())


def sommerfeld(omega: float, x: np.ndarray, y: np.ndarray, theta_deg: float, sign: int) -> np.ndarray:
    """The total field around the half-plane y = 0, x < 0, which is free for sign = 1 and fixed for -1."""
    from_screen, source = np.pi - np.arctan2(y, x), np.pi - np.radians(theta_deg)

    def wave(angle: np.ndarray) -> np.ndarray:
        edge = np.exp(-0.25j * np.pi) * np.sqrt(2 * omega * np.hypot(x, y)) * np.cos(angle / 2)
        return np.asarray(np.exp(-1j * omega * np.hypot(x, y) * np.cos(angle)) * special.erfc(-edge) / 2)

    return np.asarray(wave(from_screen - source) + sign * wave(from_screen + source))


def sommerfeld_error(kind: Line, omega: float, theta_deg: float = 130.0) -> float:
    """On a ring of two wavelengths, which crosses the shadow, the reflected wave and their edges."""
    angles = np.radians(np.arange(-170, 180, 20))
    x, y = np.rint(4 * np.pi / omega * np.array([np.cos(angles), np.sin(angles)])).astype(int)
    field = latsim.solve(latsim.Plane(lines=[kind(math.inf)]), latsim.PlaneWave(omega, theta_deg=theta_deg)).field(x, y)
    return float(np.abs(field - sommerfeld(omega, x, y, theta_deg, 1 if kind is latsim.Crack else -1)).max())


def run(quick: bool) -> Findings:
    counts, lengths = ([25, 101], [100, 800]) if quick else ([25, 51, 101, 201, 401], [100, 300, 1000, 3000, 10_000])
    omegas = np.geomspace(1e-5, 1e-2, 2 if quick else 7)
    middle = [finite_array_error(count) for count in counts]
    tips = {name: [long_line_error(kind, length) for length in lengths] for name, kind in _KINDS.items()}
    long_waves = {name: [sommerfeld_error(kind, omega) for omega in omegas] for name, kind in _KINDS.items()}

    checks = [
        *_table_checks(quick),
        Check("finite array: order in the count, less 3/2", abs(slope(counts, middle) + 1.5), 0.2),
    ]
    for name, order in ("crack", 0.5), ("rigid line", 1.5):
        checks += [
            Check(f"long {name}: order in the length, less {order}", abs(slope(lengths, tips[name]) + order), 0.05),
            Check(f"Sommerfeld's {name}: order in omega, less 1", abs(slope(omegas, long_waves[name]) - 1), 0.05),
            Check(f"Sommerfeld's {name}: difference at omega = 1e-5", long_waves[name][0], 1e-4),
        ]

    def draw(figure: Figure) -> None:
        first, second, third = figure.subplots(1, 3)
        first.loglog(counts, middle, "o", counts, middle[-1] * (counts[-1] / np.array(counts)) ** 1.5, "k:")
        first.set(xlabel="cracks", ylabel="difference in the opening", title="periodic array; count$^{-3/2}$")
        first.set_xticks(counts, map(str, counts))
        first.set_xticks([], minor=True)
        for name in _KINDS:
            second.loglog(lengths, tips[name], "o-", label=name)
            third.loglog(omegas, long_waves[name], "o-", label=name)
        second.set(xlabel="length", ylabel="difference at the tip", title="semi-infinite line")
        third.set(xlabel=r"$\omega$", ylabel="difference in the field", title="Sommerfeld's half-plane")
        second.legend()

    return Findings(checks, draw=draw)
