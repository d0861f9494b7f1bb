"""The problems that another solver may have solved by a slip: each differs from the stated one in one thing."""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from latsim.errors import LatsimError
from latsim.model.cracks import CrackArray
from latsim.model.defects import DefectArray
from latsim.model.dispersion import one_angle
from latsim.model.geometry import Geometry
from latsim.model.lattice import Lattice
from latsim.model.lines import Crack, Line
from latsim.model.listed import Listed
from latsim.model.sources import PointForce
from latsim.model.waves import DuctMode, GuidedMode, PlaneWave, Wave

Slips = Iterator[tuple[str, dict[str, Any]]]
"""Each in words that follow "the table is", with the arguments of the wave or the geometry that it changes."""

_ENDS = {
    "{} too long at its tail": (1, 0),
    "{} too short at its tail": (-1, 0),
    "{} too long at its tip": (0, 1),
    "{} too short at its tip": (0, -1),
    "{} too long at each end": (1, 1),
    "{} too short at each end": (-1, -1),
    "shifted by {} toward +x": (-1, 1),
    "shifted by {} toward -x": (1, -1),
}
"""What a line gains at its tail, which is its end toward -x, and at its tip."""
_MOST_LINES_APART = 3
"""If there are more lines, only the slips that they all share are tried."""


def opposite(wave: Wave | PointForce) -> Wave | PointForce:
    if isinstance(wave, PointForce):
        return wave
    if isinstance(wave, GuidedMode):
        return replace(wave, side="left" if wave.side == "right" else "right")
    if isinstance(wave, DuctMode):
        return replace(wave, floquet_phase=-wave.floquet_phase)
    if wave.theta_deg is not None:
        return replace(wave, theta_deg=wave.theta_deg + 180)
    return replace(wave, beta_deg=(wave.beta_deg or 0) + 180)


def _normal_deg(geometry: Geometry) -> float:
    """theta of the wave with beta = 0, which meets the period at a right angle. With no period it is 0."""
    along_x, along_y = next((period @ geometry.lattice.vectors for period in geometry.translations), (0, 1))
    return math.degrees(math.atan2(-along_x, along_y))


def _angles(wave: PlaneWave, geometry: Geometry) -> Slips:
    name, _ = one_angle(wave.theta_deg, wave.beta_deg)
    angle = getattr(wave, name)
    normal = _normal_deg(geometry)
    zero = normal if name == "beta_deg" else 0.0  # the theta from which the given angle counts
    theta = zero + angle
    thetas = {
        "for the angle mirrored in the x axis": -theta,
        "for the angle mirrored in the y axis": 180 - theta,
        "for the angle mirrored in the normal to the line of tips": 2 * normal - theta,
        "for the angle mirrored in the line of tips": 2 * normal + 180 - theta,
        "for theta and beta confused": normal - zero + angle,
        "for the angle from the y axis": 90 - theta,
        "for the degrees taken as radians": zero + math.degrees(angle),
    }
    known = [theta, theta + 180]
    for words, other in thetas.items():
        if not any(math.isclose(math.remainder(other - each, 360), 0, abs_tol=1e-9) for each in known):
            known.append(other)
            yield words, {name: round(math.remainder(other - zero, 360), 12)}


def _of_wave(wave: Wave | PointForce, geometry: Geometry) -> Slips:
    if isinstance(wave, PlaneWave):
        yield from _angles(wave, geometry)
    for name, noun in (("branch", "branch"), ("index", "mode"), ("duct", "duct")):
        count = getattr(wave, name, None)
        if count is not None:
            yield f"for the next {noun}", {name: count + 1}
            yield f"for the {noun} before", {name: count - 1}
    if wave.omega.imag:
        yield "for no damping", {"omega": wave.omega.real}


def _bonds_of_cell(lattice: Lattice, x: int, row: int) -> list[tuple[Any, Any]]:
    """Those that a crack breaks below the cell (x, row), in the order in which their middles lie along it."""
    bonds = []
    for number, rows_below in lattice.crossings:
        strand = lattice.strands[number]
        start = x - strand.dx, row + rows_below, strand.start
        bonds.append((start, (x, start[1] + strand.dy, strand.end)))
    bonds = list(dict.fromkeys(bonds))  # a matrix spring has several strands
    return sorted(bonds, key=lambda bond: sum(np.dot(lattice.position(*end), lattice.vectors[0]) for end in bond))


def _lengthened(geometry: Listed, chosen: tuple[Line, ...], at_tail: int, at_tip: int) -> dict[str, Any]:
    """With some lines longer by so many bonds at each end. A rigid line goes by the whole cells among those."""
    lattice = geometry.lattice
    per_cell = len(_bonds_of_cell(geometry.lattice, 0, 0))
    tail_cells, tail_bonds = divmod(at_tail, per_cell)
    tip_cells, tip_bonds = divmod(at_tip, per_cell)
    lines = list(itertools.filterfalse(set(chosen).__contains__, geometry.lines))
    broken = []
    for line in chosen:
        tip_x = line.tip[0] + tip_cells
        line = replace(line, length=max(line.length + tail_cells + tip_cells, 0), tip=(tip_x, line.row))
        lines.append(line)
        if isinstance(line, Crack):
            broken += _bonds_of_cell(lattice, tip_x, line.row)[:tip_bonds]
            if not line.semi_infinite:
                broken += _bonds_of_cell(lattice, int(line.first) - 1, line.row)[per_cell - tail_bonds :]
    return {"lines": lines, "bonds": dict(geometry.bonds) | dict.fromkeys(broken, 0.0)}


def _moved_lines(geometry: Listed, chosen: tuple[Line, ...], step: tuple[int, int]) -> dict[str, Any]:
    moved = {line: replace(line, tip=(line.tip[0] + step[0], line.row + step[1])) for line in chosen}
    return {"lines": [moved.get(line, line) for line in geometry.lines]}


def _moved_sites(geometry: Listed, step: tuple[int, int]) -> dict[str, Any]:
    def moved(site: tuple[int, ...]) -> tuple[int, ...]:
        return site[0] + step[0], site[1] + step[1], *site[2:]

    return {
        "bonds": {(moved(start), moved(end)): value for (start, end), value in geometry.bonds.items()},
        "masses": {moved(site): value for site, value in geometry.masses.items()},
        "grounds": {moved(site): value for site, value in geometry.grounds.items()},
        "pinned": [moved(site) for site in geometry.pinned],
    }


def _of_lines(geometry: Listed, chosen: tuple[Line, ...], subject: str) -> Slips:
    per_cell = len(_bonds_of_cell(geometry.lattice, 0, 0))
    units = {"one cell": per_cell}
    if any(isinstance(line, Crack) for line in chosen):
        units = {"one bond": 1} | (units if per_cell > 1 else {})
    has_tails = not all(line.semi_infinite for line in chosen)
    for words, (at_tail, at_tip) in _ENDS.items():
        for unit, bonds in units.items() if has_tails or not at_tail else ():
            yield f"for {subject} {words.format(unit)}", _lengthened(geometry, chosen, at_tail * bonds, at_tip * bonds)
    steps = {"one row up": (0, 1), "one row down": (0, -1)}
    if not chosen[0].semi_infinite:
        steps["by its length toward +x"] = int(chosen[0].length), 0
    for words, step in steps.items():
        yield f"for {subject} shifted {words}", _moved_lines(geometry, chosen, step)


def _of_geometry(geometry: Listed) -> Slips:
    setting = geometry.describe()
    lines = tuple(geometry.lines)
    if lines:
        noun = "crack" if all(isinstance(line, Crack) for line in lines) else "line"
        yield from _of_lines(geometry, lines, f"a {noun}" if len(lines) == 1 else f"each {noun}")
    if "stagger" in setting:
        yield "for the opposite stagger", {"stagger": -geometry.stagger}
        yield "for a spacing one row too large", {"spacing": geometry.spacing + 1}
        yield "for a spacing one row too small", {"spacing": geometry.spacing - 1}
    if "width" in setting:
        yield "for a guide one row too wide", {"width": setting["width"] + 1}
        yield "for a guide one row too narrow", {"width": setting["width"] - 1}
        walls = ["free" if wall.is_fixed else "fixed" for wall in geometry.wall_sides]
        yield "for the other kind of walls", {"walls": walls}
    for step in ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, -1)) if geometry.listed_count else ():
        yield f"for defects shifted by {step}", _moved_sites(geometry, step) | _moved_lines(geometry, lines, step)
    for line in lines if 1 < len(lines) <= _MOST_LINES_APART else ():
        yield from _of_lines(geometry, (line,), repr(line))


def other_geometries(geometry: Geometry) -> Iterator[tuple[str, Geometry]]:
    """The commonest slips come first."""
    listed: Any = geometry
    length = geometry.describe().get("length")  # only the paper's array has one, and it lists no lines
    if length is not None:
        period: dict[str, Any] = {"spacing": geometry.spacing, "stagger": geometry.stagger}
        listed = DefectArray(**period, lines=[Crack(float(length))], lattice=geometry.lattice)
    for words, changes in _of_geometry(listed):
        try:
            other = replace(listed, **changes)
        except LatsimError:  # such as a line beyond a wall
            continue
        if other == listed:
            continue
        if length is not None and other.crack_length is not None:
            other = CrackArray(
                spacing=other.spacing, stagger=other.stagger, length=other.crack_length, lattice=other.lattice
            )
        yield words, other


def other_waves(wave: Wave | PointForce, geometry: Geometry) -> list[tuple[str, Wave | PointForce]]:
    others = []
    for words, changes in _of_wave(wave, geometry):
        with suppress(LatsimError):  # nothing comes before the mode 0
            others.append((words, replace(wave, **changes)))
    return others
