"""The result of one solve in the open plane, the same for every method."""

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from latsim import _checks
from latsim._shown import Records, Shown
from latsim._types import Complexes, Floats, Ints
from latsim.errors import LatsimError, warn_the_user
from latsim.model.cells import Box
from latsim.model.plane import Plane, has_springs_along_axes
from latsim.model.sources import PointForce
from latsim.model.waves import PlaneWave
from latsim.modes.plane.medium import FarWaves, require_room
from latsim.results.fields import SolvedField
from latsim.results.plane_answers import PlaneAnswers
from latsim.results.solution import Solution

_NO_ORDERS = "reflectance", "transmittance", "orders", "floquet_phase"


@dataclass(frozen=True)
class FarWave(Shown):
    """A wave amplitude polarisation exp(i (kx X + ky Y)) / sqrt(r), in the cell at (X, Y) a distance r from the origin.

    Attributes
    ----------
    kx, ky : float
        The wave vector, in the first Brillouin zone. The group velocity, and not this, points along (X, Y).
    branch : int
        Its band, counted by rising frequency.
    amplitude : complex
        NaN where the wave does not fall as 1 / sqrt(r).
    polarisation : tuple of complex
        The displacements of a cell, by site and then by component, scaled as those of a `PlaneWave`.

    Examples
    --------
    >>> from latsim import Lattice, Plane, PointForce, solve
    >>> pushed = solve(Plane(lattice=Lattice.triangular(in_plane=True)), PointForce(0.5, direction=(1, 0)))
    >>> [wave.branch for wave in pushed.far_waves(40)]
    [0, 1]
    """

    kx: float
    ky: float
    branch: int
    amplitude: complex
    polarisation: tuple[complex, ...] = dataclasses.field(repr=False)


class FarPattern(NamedTuple):
    """The far field all around, with an entry for each wave toward each angle. Files have the same names."""

    angle_deg: Floats
    far_branch: Ints
    kx: Floats
    ky: Floats
    far_field: Complexes
    polarisation: Complexes


@dataclass(frozen=True, eq=False)
class PlaneSolution(SolvedField):
    """What defects in the open plane do to a plane wave or to the field of a force, as `solve` returns it.

    Powers are over the incident power on a unit width across the wave's group velocity, and so are lengths. Under a
    force they are in the user's units.

    Attributes
    ----------
    geometry : Plane
        The defects.
    wave : PlaneWave or PointForce
        What lights them.
    method : str
        The name of the method that ran.
    error_estimate : float
        Of the field around the defects, the cross-section and the absorptance. It is absolute for a value below 1, and
        relative above. Under a force, the field is counted in units of force / stiffness.
    tolerance : float
        That of the method: an error estimate above it came with a warning.
    asked : Method
        The method as `solve` was given it, with its options.

    Examples
    --------
    >>> from latsim import Crack, Plane, PlaneWave, solve
    >>> alone = solve(Plane(lines=[Crack(23)]), PlaneWave(0.337, theta_deg=54.6))
    >>> round(alone.cross_section, 8), alone.method
    (39.82055505, 'green')
    """

    geometry: Plane
    wave: PlaneWave | PointForce
    method: str
    error_estimate: float
    asked: Any = dataclasses.field(repr=False)
    _answers: PlaneAnswers = dataclasses.field(repr=False)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> NoReturn:
            hint = " The open plane has no R, T or orders: use cross_section and far_field."
            raise AttributeError(f"A PlaneSolution has no {name!r}.{hint if name in _NO_ORDERS else ''}")

    def __post_init__(self) -> None:
        object.__setattr__(self, "tolerance", float(self.asked.tolerance))

    @property
    def box(self) -> Box:
        """The cells of the defects and of any force."""
        return self._answers.problem.box

    def _refuse_damping(self, quantity: str) -> None:
        if self.wave.omega.imag:
            raise LatsimError(
                f"{quantity} is not defined with the damping Im omega = {self.wave.omega.imag:g}: the waves die out "
                "before they are far away. Use field(), or a real omega."
            )

    @property
    def cross_section(self) -> float:
        """The scattered power over the incident power on a unit width: -Im(F^H G F), for the defects' forces F."""
        self._refuse_damping("The cross-section")
        if isinstance(self.wave, PointForce):
            raise LatsimError("A point force has no power per unit width, and so no cross_section. Use radiated_power.")
        if self.geometry.semi_infinite:
            raise LatsimError(
                f"The cross-section of {self.geometry.endless_lines[0]} is infinite: an endless line reflects endless "
                "power. Use far_field() for what its tip diffracts."
            )
        return float(self._answers.radiated[0])

    @property
    def radiated_power(self) -> float:
        """Under a force: the mean power that leaves, which is what the force gives less what defects absorb."""
        self._refuse_damping("The radiated power")
        if not isinstance(self.wave, PointForce):
            scattered = "far_field()" if self.geometry.semi_infinite else "cross_section"
            raise LatsimError(f"A plane wave carries endless power. Use {scattered} for the part that is scattered.")
        return float(self._answers.radiated[0])

    @property
    def absorptance(self) -> float:
        """The power that lossy defects take, from their own motion. For a plane wave it is a cross-section."""
        return float(self._answers.absorbed[0])

    @property
    def powers(self) -> dict[str, float]:
        """By name, those that are defined for it."""
        powers = {}
        if np.isfinite(self._answers.radiated[0]):
            name = "radiated_power" if isinstance(self.wave, PointForce) else "cross_section"
            powers[name] = float(self._answers.radiated[0])
        return powers | {"absorptance": self.absorptance} if self.geometry.lossy else powers

    @property
    def remark(self) -> str:
        if self.wave.omega.imag:
            return "With damping there is no cross-section, radiated power or far field: the waves die out."
        return "" if self.powers.keys() - {"absorptance"} else "The cross-section of a semi-infinite line is infinite."

    @property
    def _incident_power(self) -> float:
        return float(self._answers.problem.waves.intensity[0])

    def _cells(self, x: ArrayLike, y: ArrayLike, fields: int = 1) -> tuple[Ints, Ints]:
        xs, ys = super()._cells(x, y, fields)
        require_room(self.geometry.lattice, xs.size * (1 + fields) / 2, f"A field on {xs.size:,} cells")
        return xs, ys

    def _by_site(self, x: Ints, y: Ints, scattered: bool = False) -> Complexes:
        lattice = self.geometry.lattice
        values, error = self._answers.field(x.ravel(), y.ravel(), scattered=scattered)
        values = values.reshape(x.size, lattice.sites_per_cell, lattice.components)
        self._refuse_overflow(values, x, y)
        error += 0 if scattered else self._answers.phase_error(x, y)[0]
        if not error <= 10 * max(self.tolerance, self.error_estimate):
            warn_the_user(
                f"The field by {self.method} may be off by {error:.1e} at these sites, which is more than near the "
                "defects. Far away, the last bit of omega moves the phase by that much, or the layers reflect."
            )
        return np.asarray(values.reshape(x.shape + values.shape[1:]))

    @np.errstate(invalid="ignore")
    def _far(self, degrees: Floats) -> tuple[FarWaves, Complexes]:
        """Every wave toward some angles, and its amplitude."""
        self._refuse_damping("The far field")
        require_room(self.geometry.lattice, len(degrees), f"A far field at {len(degrees):,} angles")
        waves = self._answers.problem.medium.far_waves(degrees)
        amplitudes = self._answers.far_amplitudes(waves) if len(waves.k) else np.zeros(0, complex)
        self._warn_of_inaccurate(degrees, waves, amplitudes)
        return waves, np.where(np.isfinite(amplitudes), amplitudes, complex(np.nan, np.nan))

    def _warn_of_inaccurate(self, degrees: Floats, waves: FarWaves, amplitudes: Complexes) -> None:
        """In the measure of the error estimate."""
        size = np.minimum(np.abs(amplitudes) / self._answers.problem.amplitude, 1)
        error = np.where(np.isfinite(amplitudes), waves.error * size, 0)
        if not error.max(initial=0) <= 10 * max(self.tolerance, self.error_estimate):
            warn_the_user(
                f"The far field at {degrees[waves.direction[error.argmax()]]:g} degrees may be off by "
                f"{error.max():.1e}. Rounding does that beside a caustic, and where two branches nearly meet, as at a "
                "Dirac point. Move the angle away from the one, or omega from the other; field() holds at both."
            )

    def _warn_of_undefined(self, degrees: Floats, waves: FarWaves, is_undefined: Any) -> None:
        if not is_undefined.any():
            return
        wave = is_undefined.argmax()
        if not np.isfinite(waves.green[wave]).all():
            reason = "is infinite: it is a caustic, where the field falls more slowly than 1 / sqrt(r)"
        elif abs(waves.heading[wave, 1]) < 1e-12 and waves.heading[wave, 0] < 0:
            reason = "is not defined: that is along the lines, whose two sides differ"
        else:
            reason = "is infinite: it is the edge of the shadow or of the reflection, where the field stays"
        warn_the_user(
            f"The far field at {degrees[waves.direction[wave]]:g} degrees {reason}. It is given as NaN, at "
            f"{len(set(waves.direction[is_undefined]))} of {len(degrees)} angles; field() holds there."
        )

    def far_field(self, angle_deg: ArrayLike, *, branch: int | None = None) -> Complexes:
        """f in f exp(i k.r) / sqrt(r), which the scattered field tends to at a distance r from the origin.

        k is the wave vector whose group velocity points that way. Where a cell has several displacements, f is the
        amplitude of a `FarWave`. For semi-infinite lines it is that of the diffracted wave, without the reflected one
        and the shadow. Under a force it holds the force's own wave too.

        Parameters
        ----------
        angle_deg : array_like
            The directions in space, from the +x axis.
        branch : int, optional
            The band. It is needed where several send a wave the same way.

        Returns
        -------
        ndarray
            Shaped like the angles; 0 where no wave goes.

        Raises
        ------
        LatsimError
            With damping; or if several waves go one way, which `far_waves` then lists.

        Warns
        -----
        AccuracyWarning
            Where f is infinite or has two values, and is given as NaN: at a caustic, on the edge of a shadow or a
            reflection, and along a semi-infinite line. Also where f may be off by ten times the tolerance.

        Examples
        --------
        >>> from latsim import Crack, Plane, PlaneWave, solve
        >>> alone = solve(Plane(lines=[Crack(20)]), PlaneWave(1.2, theta_deg=60))
        >>> abs(alone.far_field([0, 90, 120])).round(3).tolist()
        [0.0, 0.371, 7.445]
        """
        degrees = _checks.reals("angle_deg", angle_deg)
        values = np.zeros(degrees.size, complex)
        waves, amplitudes = self._far(degrees.ravel())
        is_chosen = np.ones(len(amplitudes), bool)
        if branch is not None:
            self.geometry.lattice.check_branch(_checks.integer("branch", branch, minimum=0))
            is_chosen = waves.branch == branch
        is_undefined = is_chosen & np.isnan(amplitudes)
        counts = np.bincount(waves.direction[is_chosen], minlength=degrees.size)
        counts[waves.direction[is_undefined]] = 1
        if (counts > 1).any():
            direction = (counts > 1).argmax()
            branches = sorted(waves.branch[is_chosen & (waves.direction == direction)].tolist())
            remedy = "far_waves(angle), which lists them" if len(set(branches)) < len(branches) else "branch="
            raise LatsimError(
                f"{len(branches)} waves, of the branches {branches}, carry energy toward {degrees.flat[direction]:g} "
                f"degrees, so the far field is no one number. Use {remedy}."
            )
        self._warn_of_undefined(degrees.ravel(), waves, is_undefined)
        np.add.at(values, waves.direction[is_chosen], amplitudes[is_chosen])
        return values.reshape(degrees.shape)[()]

    def far_waves(self, angle_deg: float) -> tuple[FarWave, ...]:
        """Every wave that carries energy in one direction. Far away, the field of `far_field` is their sum.

        Parameters
        ----------
        angle_deg : float
            The direction in space, from the +x axis.

        Returns
        -------
        tuple of FarWave
            By branch, and then by kx.

        Examples
        --------
        >>> from latsim import Plane, PointForce, solve
        >>> (wave,) = solve(Plane(), PointForce(1.0)).far_waves(0)
        >>> round(wave.kx / np.pi, 12)
        0.333333333333
        """
        degrees = np.array([_checks.real("angle_deg", angle_deg)])
        waves, amplitudes = self._far(degrees)
        self._warn_of_undefined(degrees, waves, np.isnan(amplitudes))
        kx, ky = self.geometry.lattice.bands.from_phases(waves.k, waves.q).T.tolist()
        shapes = map(tuple, waves.polarisation.tolist())
        listed = map(FarWave, kx, ky, waves.branch.tolist(), amplitudes.tolist(), shapes)
        return Records(sorted(listed, key=lambda wave: (wave.branch, wave.kx)))

    def all_around(self) -> FarPattern | None:
        problem = self._answers.problem
        if self.wave.omega.imag or (self.geometry.semi_infinite and not has_springs_along_axes(self.geometry.lattice)):
            return None
        phase = problem.medium.rows.wave_scale * np.pi * (self.box.width + self.box.height)
        count = 180 if self.geometry.semi_infinite else 360 * int(np.clip(phase // 30, 1, 10))
        degrees = 360 * np.arange(count) / count
        waves, amplitudes = self._far(degrees)
        kx, ky = self.geometry.lattice.bands.from_phases(waves.k, waves.q).T
        columns = degrees[waves.direction], waves.branch, kx, ky, amplitudes, waves.polarisation
        return FarPattern._make(column[np.lexsort((waves.branch, waves.direction))] for column in columns)


AnySolution = Solution | PlaneSolution
