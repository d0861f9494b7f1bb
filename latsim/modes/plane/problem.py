"""The open plane, lit at one frequency by plane waves or by a steady force."""

import itertools
import math
from typing import NamedTuple, cast

import numpy as np

from latsim._types import Bools, Complexes, Floats, Ints
from latsim.errors import LatsimError, NoSuchWaveError, Status
from latsim.model.cells import Box
from latsim.model.lattice import Lattice
from latsim.model.lines import Crack, Line
from latsim.model.plane import Plane, has_springs_along_axes
from latsim.model.sources import PointForce
from latsim.model.waves import PlaneWave, check_phase
from latsim.modes.plane.incidence import PlaneWaves, no_such_wave, plane_waves
from latsim.modes.plane.medium import Medium, medium_of
from latsim.modes.plane.rows import SINGULAR

_HIGHEST = 1e6
"""The highest frequency of a force, in the lattice's `frequency_unit`."""


class Force(NamedTuple):
    """A steady force on the displacements of one cell."""

    x: int
    y: int
    on_cell: Floats

    @property
    def cell(self) -> tuple[Ints, Ints]:
        return np.array([self.x]), np.array([self.y])


class PlaneProblem(NamedTuple):
    """Several incidences that share the work of a solve. A force is one, with no plane wave."""

    plane: Plane
    medium: Medium
    waves: PlaneWaves
    force: Force | None = None

    @property
    def count(self) -> int:  # type: ignore[override]
        return len(self.waves.k)

    @property
    def box(self) -> Box:
        """The cells of the defects and of the force."""
        return self.plane.box if self.force is None else self.plane.box_with(self.force.x, self.force.y)

    @property
    def amplitude(self) -> float:
        """The displacement that errors are measured in: that of the incident wave, or of a spring under the force."""
        return 1.0 if self.force is None else 1 / self.plane.lattice.stiffness_unit

    @property
    def power(self) -> float:
        """The same for powers: the length of a1, or about what the force gives to a spring."""
        if self.force is None:
            return float(np.linalg.norm(self.plane.lattice.vectors[0]))
        return self.amplitude * self.plane.lattice.frequency_unit

    @property
    def comes_along_lines(self) -> Bools:
        """Which waves meet the semi-infinite lines before their tips, and are reflected by them all the way."""
        # Where x and y separate the sign of k decides, also at 0 and pi, where the energy goes neither way.
        toward_tips = self.waves.k.real if has_springs_along_axes(self.plane.lattice) else self.waves.velocity[:, 0]
        return np.asarray((toward_tips > 0) & self.plane.semi_infinite)

    @property
    def lacks_reflection(self) -> Bools:
        """Which of those cannot be solved for, since `reflected_by_lines` does not hold on this lattice."""
        return self.comes_along_lines & (not has_springs_along_axes(self.plane.lattice))

    @property
    def gap(self) -> float:
        """As `LatticeRows.gap`, with the cut-offs of the ducts between semi-infinite lines where those are known."""
        lattice = self.plane.lattice
        gap = self.medium.rows.gap
        if not has_springs_along_axes(lattice):
            return gap
        along_x, along_y = 4 * lattice.table.stiffness[np.argsort(lattice.table.dy)] / lattice.masses[0]
        of_ground = lattice.ground[0] / lattice.masses[0]
        for below, above in itertools.pairwise(sorted(self.plane.endless_lines, key=_mirror)):
            width = _mirror(above) - _mirror(below)
            half_waves = np.arange(math.ceil(width)) + (0.5 if type(below) is not type(above) else 0)
            cut_offs = of_ground + along_y * np.sin(np.pi / 2 * half_waves / width) ** 2 + [[0], [along_x]]
            gap = min(gap, np.abs(self.medium.omega**2 - cut_offs).min(initial=gap))
        return float(gap)

    @property
    def is_singular(self) -> bool:
        """Whether a wave stands still, in the plane or in a duct."""
        return self.medium.is_singular or self.gap < SINGULAR * abs(self.medium.omega) ** 2

    def refusal(self) -> LatsimError:
        if self.medium.is_singular:
            return self.medium.refusal()
        return LatsimError(
            f"omega = {self.medium.omega.real!r} is a cut-off of a duct between the lines of {self.plane!r:.80}. "
            "A wave there stands still, and no layer can absorb it. "
            f"Move omega by {1e-4 * self.plane.lattice.frequency_unit:.1g} or more, or give it that much damping."
        )

    def reflected_by_lines(self, wave: int, y: Ints) -> Complexes:
        """The field, over exp(i k x), if the semi-infinite lines had no tips.

        It holds for a square lattice with springs along the axes only. The first line that the wave meets is a mirror,
        with a shadow behind it.
        """
        q = self.waves.q[wave]
        rise = np.sign(self.waves.velocity[wave, 1])
        if not rise:  # along cracks, which it does not feel
            return np.ones(len(y), complex)
        first = min(self.plane.endless_lines, key=lambda line: rise * _mirror(line))
        image = np.exp(1j * q * (2 * _mirror(first) - y)) * (1 if isinstance(first, Crack) else -1)
        return np.where(rise * (_mirror(first) - y) > 0, np.exp(1j * q * y) + image, 0)


def _mirror(line: Line) -> float:
    """The y about which it reflects."""
    return line.row - 0.5 if isinstance(line, Crack) else line.row


def _unless_singular(problem: PlaneProblem) -> PlaneProblem:
    exists = problem.waves.status == Status.OK
    if exists.any() and problem.is_singular:
        problem.waves.status[exists] = Status.SINGULAR
    return problem


def lit_by_waves(plane: Plane, omega: complex, theta_deg: Floats, branch: int) -> PlaneProblem:
    """With the status of each wave, which need not exist."""
    return _lit_by(plane, omega, plane_waves(plane.lattice, omega, theta_deg, branch))


def _lit_by(plane: Plane, omega: complex, waves: PlaneWaves) -> PlaneProblem:
    medium = medium_of(plane.lattice, omega)
    exists = waves.status == Status.OK
    if any(not isinstance(line, Crack) for line in plane.endless_lines):
        waves.status[exists & (waves.velocity[:, 0] > 0) & (waves.velocity[:, 1] == 0)] = Status.GRAZING
    problem = PlaneProblem(plane, medium, waves)
    waves.status[exists & problem.lacks_reflection] = Status.WRONG_SIDE
    return _unless_singular(problem)


def lit_by_force(plane: Plane, force: PointForce) -> PlaneProblem:
    lattice = plane.lattice
    check_phase(plane, force.floquet_phase)
    own = Force(*force.on_cell(lattice))
    medium = medium_of(lattice, force.omega)
    in_range = lattice.lowest_frequency <= force.omega.real <= _HIGHEST * lattice.frequency_unit
    status = Status.OK if in_range else Status.OUTSIDE_BAND
    nothing = np.zeros(1, complex)
    at_rest = np.zeros((1, lattice.branches), complex)
    intensity = np.array([2 / force.omega.real])  # so that powers are in the user's units
    waves = PlaneWaves(nothing, nothing, at_rest, np.zeros((1, 2)), intensity, np.array([status]), np.zeros(1))
    return _unless_singular(PlaneProblem(plane, medium, waves, own))


def refuse_beta() -> LatsimError:
    return LatsimError(
        "beta_deg is measured from an array's line of tips, and the open plane has none. Use theta_deg, from the +x "
        "axis; for part of an array with the period P, theta = beta - atan2(Px, Py)."
    )


def carrier_wave(lattice: Lattice, wave: object) -> PlaneWaves:
    """A user's plane wave in the intact lattice, or a refusal. Its frequency may be one at which G is infinite."""
    if not isinstance(wave, PlaneWave):
        raise LatsimError(
            f"The open plane is lit by a PlaneWave or a PointForce, got {wave!r:.80}. Use one of those: the plane has "
            "no ducts or walls for a mode."
        )
    if wave.theta_deg is None:
        raise refuse_beta()
    lattice.check_branch(wave.branch)
    waves = plane_waves(lattice, wave.omega, np.array([wave.theta_deg]), wave.branch)
    if waves.status[0] != Status.OK:
        raise no_such_wave(lattice, wave.omega, wave.theta_deg, wave.branch, waves.status[0])
    return waves


def pose(plane: Plane, wave: object) -> PlaneProblem:
    """For one wave or force, or a refusal that says why there is no solution."""
    lattice = plane.lattice
    if isinstance(wave, PointForce):
        problem = lit_by_force(plane, wave)
    else:
        waves = carrier_wave(lattice, wave)
        problem = _lit_by(plane, cast(PlaneWave, wave).omega, waves)

    status = problem.waves.status[0]
    if status == Status.OK:
        return problem
    if status == Status.SINGULAR:
        raise problem.refusal()
    if status == Status.WRONG_SIDE:
        raise NoSuchWaveError(
            f"On {lattice!r:.80}, a wave cannot come from the side of a semi-infinite line: what the line reflects is "
            "known on the square lattice only. Light it from the side of its tip, or by a PointForce, or use a long "
            "finite line."
        )
    if status == Status.GRAZING:
        raise NoSuchWaveError(
            f"{wave} carries its energy along the rigid line of {plane!r:.80} from x = -inf, where no such wave can "
            "run (grazing incidence). Move the angle a little, to the side that it is to come from."
        )
    raise LatsimError(
        f"omega = {problem.medium.omega!r} is out of the range that is solved for. Use one from "
        f"{lattice.lowest_frequency:.3g} to {_HIGHEST * lattice.frequency_unit:.3g}."
    )
