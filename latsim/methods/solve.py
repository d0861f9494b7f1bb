"""`solve`, and the part of the error estimate that belongs to the problem and not to the method."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, overload

import numpy as np

from latsim._types import EPS, Floats
from latsim.errors import LatsimError, Status, warn_the_user
from latsim.methods.advice import advice, after_breakdown
from latsim.methods.base import Method
from latsim.methods.strip.base import Solver
from latsim.methods.table import as_method
from latsim.model.geometry import Geometry, StripGeometry, check_strip
from latsim.model.plane import Plane
from latsim.model.sources import PointForce
from latsim.model.waves import Wave, Waves
from latsim.modes.batch import IncidentProblem, ModeBatch
from latsim.results.answer import Spectrum
from latsim.results.solution import Solution

if TYPE_CHECKING:
    from latsim.results.plane_solution import PlaneSolution

_GROWN = 10.0
"""R + T passes 1 only with damping. Above this it holds exponentials, whose rounding no solver's estimate follows."""


def last_bit_effect(solver: Solver, waves: Waves) -> Floats:
    """How far R and T move when omega or the angle moves by its rounding error.

    At a threshold that is 1e-8: whoever types a frequency there cannot have meant the nearest double.
    """
    # An angle is rounded relative to one radian at least, and a Floquet phase relative to the wave number.
    least = np.degrees(1) if waves.duct_index is None else waves.omega / solver.geometry.lattice.frequency_unit
    turned = waves.angle + 2 * EPS * np.maximum(np.abs(waves.angle), least)
    omega = np.concatenate([waves.omega, np.nextafter(waves.omega, 0), np.nextafter(waves.omega, np.inf), waves.omega])
    angle = np.concatenate([np.tile(waves.angle, 3), turned])
    results = solver.exact().spectrum(replace(waves, omega=omega, angle=angle))
    powers = np.reshape([results.reflectance, results.transmittance, results.absorptance], (3, 4, -1))
    return np.asarray(np.nan_to_num(np.abs(powers - powers[:, :1])).max(axis=(0, 1)))


@np.errstate(over="ignore", invalid="ignore")  # a damped wave that overflows ends as a failure
def solve_many(solver: Solver, waves: Waves, tolerance: float) -> Spectrum:
    """Solve for a batch of waves, with whole error estimates and a status for each."""
    return _judged(solver, waves, solver.spectrum(waves), tolerance)


def solve_with_amplitudes(solver: Solver, waves: Waves, tolerance: float) -> Iterator[tuple[ModeBatch, Spectrum]]:
    """`solve_many` with the amplitudes, block after block, each with the modes that its columns belong to."""
    for block, batch, spectrum in solver.spectra_with_amplitudes(waves):
        yield batch, _judged(solver, waves.take(block), spectrum, tolerance)


def _judged(solver: Solver, waves: Waves, spectrum: Spectrum, tolerance: float) -> Spectrum:
    """A solver's spectrum, with the effect of the last bit in its estimates, and the status that they give."""
    has_grown = spectrum.reflectance + spectrum.transmittance > _GROWN
    uncounted = np.flatnonzero(has_grown | (spectrum.ill_conditioned & (not solver.counts_last_bit)))
    if uncounted.size:
        spectrum.error[uncounted] += last_bit_effect(solver, waves.take(uncounted))
    solved = spectrum.status == Status.OK
    spectrum.status[solved & (spectrum.error > tolerance)] = Status.INACCURATE
    failed = solved & ~np.isfinite(spectrum.error)
    spectrum.reflectance[failed] = spectrum.transmittance[failed] = spectrum.error[failed] = np.nan
    spectrum.status[failed] = Status.FAILED
    return spectrum


@overload
def solve(geometry: Plane, wave: Wave | PointForce, method: str | Method = ...) -> "PlaneSolution": ...  # type: ignore[overload-overlap]
@overload
def solve(geometry: Geometry, wave: Wave, method: str | Method = ...) -> Solution: ...
def solve(geometry: Geometry, wave: Wave | PointForce, method: str | Method = "auto") -> "Solution | PlaneSolution":
    """Scatter one wave: solve omega^2 m u + sum over springs of k (u' - u) = 0 for outgoing waves.

    Parameters
    ----------
    geometry : Geometry
        The defects, their setting and their lattice.
    wave : PlaneWave, DuctMode, GuidedMode or PointForce
        The incident wave. A steady force is for the open plane.
    method : str or Method
        "auto", "absorbing", "modal", "time-domain", "green" or "wiener-hopf"; or the options that one of these names is
        short for, such as `Absorbing(thickness=200)`.

    Returns
    -------
    Solution
        For a `Plane`, a `PlaneSolution`.

    Raises
    ------
    NoSuchWaveError
        If the wave is outside its band, grazing, cut off, or would come out of semi-infinite cracks.
    TooLargeError
        If the problem is past a size limit.
    LatsimError
        If the method cannot solve such a geometry. The message names one that can.

    Warns
    -----
    AccuracyWarning
        If the error estimate is above the method's tolerance.

    Examples
    --------
    >>> from latsim import CrackArray, PlaneWave
    >>> solution = solve(CrackArray(spacing=5, stagger=2, length=5), PlaneWave(2.0, beta_deg=30))
    >>> round(solution.transmittance, 10), solution.method
    (0.6693186736, 'green')
    """
    options = as_method(method)
    if isinstance(geometry, Plane):
        from latsim.methods.plane.solve import solve_plane

        return solve_plane(geometry, wave, options, warn=True)
    solution = solve_quietly(geometry, wave, options)
    if solution.error_estimate > options.tolerance:
        warn_the_user(
            f"R and T by {solution.method} for {wave!r} may be off by {solution.error_estimate:.1e}, above the "
            f"tolerance {options.tolerance:g}. {_advice_for(solution, options)}"
        )
    return solution


def _advice_for(solution: Solution, options: Method) -> str:
    total = solution.reflectance + solution.transmittance
    if total > _GROWN and solution.error_estimate < options.tolerance * total:
        return f"That is small beside their sum, {total:.1e}, which is of damped waves referred to the origin."

    def estimate_by(method: Method) -> float:
        return solve_quietly(solution.geometry, solution.wave, method).error_estimate

    geometry = check_strip(solution.geometry)
    return advice(geometry, options.choose(geometry), solution.error_estimate, estimate_by)


def strip_waves(geometry: StripGeometry, wave: object) -> Waves:
    """The user's wave as a batch of one, if it is of a kind that the geometry has a place for."""
    if isinstance(wave, PointForce):
        raise LatsimError(
            f"A steady PointForce is solved for in a Plane only, and not in {geometry!r:.80}. Use simulate() for a "
            "pulse of force, or greens_function() for the intact strip."
        )
    waves = Waves.of(wave)
    waves.check(geometry)
    return waves


def solve_anywhere(geometry: Geometry, wave: Wave | PointForce, method: Method) -> "Solution | PlaneSolution":
    """`solve_quietly`, for the open plane too."""
    if isinstance(geometry, Plane):
        from latsim.methods.plane.solve import solve_plane

        return solve_plane(geometry, wave, method)
    return solve_quietly(geometry, wave, method)


@np.errstate(over="ignore", invalid="ignore")  # a damped wave that overflows ends as a failure
def solve_quietly(geometry: Geometry, wave: Wave | PointForce, method: Method) -> Solution:
    """`solve` for a caller that looks at the error estimate itself."""
    geometry = check_strip(geometry)
    waves = strip_waves(geometry, wave)
    assert not isinstance(wave, PointForce)
    chosen = method.choose(geometry)
    solver = chosen.solver(geometry)
    answer = solver.solve(IncidentProblem.or_refusal(solver.pose(waves), waves, geometry))
    error = answer.error + answer.problem.mode_error
    has_grown = answer.reflectance + answer.transmittance > _GROWN
    if has_grown or (answer.problem.ill_conditioned and not solver.counts_last_bit):
        error += float(last_bit_effect(solver, waves)[0])
    if not np.isfinite(error):
        raise LatsimError(f"{waves.refusal(geometry, Status.FAILED)}{after_breakdown(geometry, chosen, waves)}")
    powers = answer.reflectance, answer.transmittance
    return Solution(
        geometry, wave, chosen.name, *powers, float(error), answer, chosen.tolerance, chosen.leans_on, method
    )
