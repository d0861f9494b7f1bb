"""What the two methods that cut the open plane off share: they solve a box, and judge it by other layers."""

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np

from latsim._memory import memory_limit
from latsim._progress import reporting
from latsim._types import EPS, Complexes, Floats, Ints
from latsim.direct.plane.layers import Layers
from latsim.errors import LatsimError, TooLargeError
from latsim.methods.options import Absorbing, Green, TimeDomain
from latsim.methods.plane.base import PlaneSolver
from latsim.methods.plane.reciprocity import diffracted_amplitudes
from latsim.methods.table import alternatives
from latsim.model.cells import Box, Window
from latsim.model.network import Network
from latsim.model.plane import Plane, has_springs_along_axes
from latsim.modes.plane.medium import FarWaves
from latsim.modes.plane.problem import PlaneProblem
from latsim.results.plane_answers import PlaneAnswers, far_amplitudes_of

MARGIN = 16
"""Cells around the defects that are solved at once. A field further out takes another solve."""

_THICKENING = 1.3
_HOPELESS = 2.0
_CHEAP = 60
"""If no layers fit that aim at so many e-folds, they get so many cells."""
_MOST_THICKENINGS = 6


class BoxField:
    """The outgoing field on a box, with what follows from it there.

    Attributes
    ----------
    own_error : ndarray
        How far it is from the solution with the layers that it has.
    error : ndarray
        From that of the unbounded plane, once it has been judged.
    """

    def __init__(self, problem: PlaneProblem, box: Box, outgoing: Complexes, own_error: float = 0.0) -> None:
        self.problem = problem
        self.box = box
        self.outgoing = outgoing
        self.own_error: Floats = np.full(problem.count, own_error)
        self.error: Floats = np.full(problem.count, math.inf)

    @cached_property
    def _total(self) -> Complexes:
        return self.outgoing + self.problem.waves.at(*self.box.cells())

    @cached_property
    def sources(self) -> tuple[Ints, Ints, Complexes]:
        """The cells of the finite defects and the force, and the sources there that make the outgoing field."""
        problem = self.problem
        lattice = self.problem.plane.lattice
        x, y = problem.plane.defects().cells(lattice)
        if problem.force is not None:
            x, y = np.append(x, problem.force.x), np.append(y, problem.force.y)
        x, y = np.unique([x, y], axis=1)
        intact = Network(problem.plane.material.intact, Window(*self.box.cells()))
        equations = intact.operator(problem.medium.omega)[intact.displacements(x, y)]
        sources = equations @ self.outgoing.reshape(problem.count, -1).T
        return x, y, sources.T.reshape(problem.count, len(x), lattice.branches)

    @cached_property
    def radiated(self) -> Floats:
        problem = self.problem
        if problem.medium.omega.imag or (problem.plane.semi_infinite and problem.force is None):
            return np.full(problem.count, np.nan)
        if problem.force is not None:  # what it gives, less what is absorbed
            work = (self.outgoing[:, self.box.place(*problem.force.cell)[0]] @ problem.force.on_cell).imag
            return np.asarray(np.maximum(work / problem.waves.intensity - self.absorbed, 0))
        x, y, sources = self.sources
        work = -np.sum(sources.conj() * self.outgoing[:, self.box.place(x, y)], axis=(1, 2)).imag
        return np.asarray(np.maximum(work, 0) / problem.waves.intensity)

    @cached_property
    def absorbed(self) -> Floats:
        problem = self.problem
        if not problem.plane.lossy:
            return np.zeros(problem.count)
        defects = Network(problem.plane.material, Window(*self.box.cells())).defects
        loss = defects.operator(problem.medium.omega.real).imag
        total = self._total.reshape(problem.count, -1).T
        return np.asarray(np.sum(total.conj() * (loss @ total), axis=0).real / problem.waves.intensity)

    def distance_from(self, other: "BoxField") -> Floats:
        """In the measure of the error estimate."""
        problem = self.problem
        size = np.maximum(np.maximum(np.abs(self._total), np.abs(self.outgoing - self._total)), problem.amplitude)
        distance = (np.abs(self.outgoing - other.outgoing) / size).max(axis=(1, 2))
        for own, others in (self.radiated, other.radiated), (self.absorbed, other.absorbed):
            distance = np.fmax(distance, np.abs(own - others) / np.maximum(own, problem.power))
        return np.asarray(np.nan_to_num(distance, nan=math.inf, posinf=math.inf))


class DirectSolver(PlaneSolver):
    options: Absorbing | TimeDomain

    @abstractmethod
    def layers(self, problem: PlaneProblem, box: Box, e_folds: float, thickness: int | None) -> Layers:
        """That aim at an error of exp(-e_folds), if their thickness is not given."""

    @abstractmethod
    def solve_within(self, problem: PlaneProblem, layers: Layers) -> BoxField: ...

    @abstractmethod
    def memory_of(self, box: Box) -> float:
        """For the cells of a box, its layers among them."""

    @abstractmethod
    def most_cells(self, inner: Box) -> float:
        """With the layers, where their thickness is not given."""

    def excess_of(self, box: Box) -> str | None:
        """How a box, its layers among it, is past a size limit other than memory."""
        return None

    @property
    def least_layers(self) -> int:
        """The thinnest that could serve."""
        return self.options.thickness or (20 if has_springs_along_axes(self.geometry.lattice) else 50)

    @property
    def usual_box(self) -> Box:
        return self.box.widened(MARGIN + self.least_layers, MARGIN + self.least_layers)

    def excess(self) -> str | None:
        return self.excess_of(self.usual_box)

    def memory(self) -> float:
        return self.memory_of(self.usual_box)

    def solve(self, problem: PlaneProblem) -> PlaneAnswers:
        if problem.lacks_reflection.any():  # only the reversed waves of a far field get this far
            raise LatsimError(
                f"On {self.geometry.lattice!r:.80}, the far field of a semi-infinite line is known only on the side of "
                "its tip: what the line reflects is known on the square lattice only. Use an angle on that side, or "
                "field(), or a long finite line."
            )
        return DirectAnswers(self, problem)

    def _has_room_for(self, layers: Layers) -> bool:
        cells = layers.outer.width * layers.outer.height
        return cells <= self.most_cells(layers.inner) and self.memory_of(layers.outer) <= memory_limit()

    @np.errstate(over="ignore", invalid="ignore")
    def judged(self, problem: PlaneProblem, box: Box) -> BoxField:
        """Solve with ever thicker layers, until two in a row agree or no thicker ones would help or fit."""
        tolerance = self.options.tolerance
        given = self.options.thickness
        e_folds = max(-math.log(tolerance), 2 * _HOPELESS)
        if given is not None:
            field = self.solve_within(problem, self.layers(problem, box, e_folds, given))
            thicker = self.solve_within(problem, self.layers(problem, box, 1.5 * e_folds, math.ceil(1.5 * given) + 8))
            field.error = field.distance_from(thicker) + field.own_error
            return field

        while e_folds > 1e-9 and not self._has_room_for(self.layers(problem, box, _THICKENING * e_folds, None)):
            e_folds /= _THICKENING
        is_hopeless = e_folds < _HOPELESS
        if is_hopeless:  # the best that fits would take long, and be no use
            e_folds = min(e_folds, _CHEAP / self.layers(problem, box, 1.0, None).thickness)
        best = field = self.solve_within(problem, self.layers(problem, box, e_folds, None))
        for _ in range(_MOST_THICKENINGS):
            e_folds *= _THICKENING
            layers = self.layers(problem, box, e_folds, None)
            if not self._has_room_for(layers) or (is_hopeless and math.isfinite(best.error.max())):
                break
            thinner = field
            field = self.solve_within(problem, layers)
            field.error = field.distance_from(thinner) / layers.least_gain(e_folds) + field.own_error
            has_gained = field.error.max() < 0.5 * best.error.max() or field.error.max() > 1e-3
            best = field if field.error.max() < best.error.max() else best
            if field.error.max() <= tolerance or not has_gained or field.own_error.max() > tolerance:
                break
        if is_hopeless:
            best.error = np.maximum(best.error, 1)
        return best


class DirectAnswers(PlaneAnswers):
    def __init__(self, solver: DirectSolver, problem: PlaneProblem) -> None:
        self.problem = problem
        self._solver = solver
        self._field = self._solved(problem.box.widened(MARGIN, MARGIN))
        self.radiated = self._field.radiated
        self.absorbed = self._field.absorbed
        self.error = self._field.error + 10 * EPS + problem.medium.last_bit_effect
        self.error += EPS * abs(problem.medium.omega) / math.sqrt(problem.gap)  # near the cut-off of a duct
        if problem.force is None:
            self.error += problem.waves.phase_error(problem.medium.omega, max(map(abs, problem.box)))

    def _solved(self, box: Box) -> BoxField:
        with_layers = box.widened(self._solver.least_layers, self._solver.least_layers)
        if self._solver.excess_of(with_layers) or self._solver.memory_of(with_layers) > memory_limit():
            green_serves = alternatives(self._solver, [Green])
            remedy = 'nearer sites, or method="green"' if green_serves else "nearer sites"
            raise TooLargeError(
                f'method="{self._solver.name}" knows the field only where it has solved, and a box of '
                f"{box.width:,} x {box.height:,} cells around these sites and the defects is too large. Use {remedy}."
            )
        with reporting(None, "Solving within layers"):
            return self._solver.judged(self.problem, box)

    def outgoing(self, x: Ints, y: Ints) -> tuple[Complexes, float]:
        field = self._field
        if not field.box.holds(x, y).all():
            field = self._solved(field.box.joined(Box.around(x, y).widened(MARGIN, MARGIN)))
            self._field = field
        return field.outgoing[:, field.box.place(x, y)], float(field.error.max())

    def _of(self, problem: PlaneProblem) -> PlaneAnswers:
        return type(self._solver)(self._solver.options, problem.plane, self._solver.force).solve(problem)

    @cached_property
    def _intact(self) -> PlaneAnswers:
        return self._of(self.problem._replace(plane=Plane(lattice=self.problem.plane.lattice)))

    def of_force_alone(self, x: Ints, y: Ints) -> tuple[Complexes, float]:
        return self._intact.outgoing(x, y)

    def far_amplitudes(self, waves: FarWaves) -> Complexes:
        if self.problem.plane.semi_infinite:
            return diffracted_amplitudes(self, waves, self._of)
        x, y, sources = self._field.sources
        return far_amplitudes_of(x, y, sources[0], waves)
