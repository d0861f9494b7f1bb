"""Another solver's field against latsim's."""

import dataclasses
import itertools
import math
import warnings
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from latsim import _checks
from latsim._progress import reporting
from latsim._types import EPS, Complexes, Floats
from latsim.errors import AccuracyWarning, LatsimError
from latsim.files.tables.samples import Samples, read_samples
from latsim.methods.options import Method, as_method
from latsim.methods.solve import solve_quietly
from latsim.model.geometry import Geometry, check_geometry
from latsim.model.sources import PointForce
from latsim.model.waves import Wave
from latsim.results.plane_solution import AnySolution
from latsim.studies.checking.diagnosis import Rows
from latsim.studies.checking.result import Check, Verdict, lengths
from latsim.studies.checking.search import diagnose

TOLERANCE = 1e-4
"""The least power of ten that a right field meets when MATLAB's csvwrite has rounded it to five digits."""
_ESTIMATE_MARGIN = 10
"""An error estimate may be so many times too small."""
_BEYOND_DOUBT = 1e-6
"""A table that matches to this part of the field needs no diagnosis."""
_SITES_AT_ONCE = 50_000
_ROUNDED_DIGITS = range(3, 12)
"""Numbers with fewer significant digits are taken to be made up, and those with more to be written in full."""


def _field(solution: AnySolution, samples: Samples) -> Complexes:
    parts = (slice(start, start + _SITES_AT_ONCE) for start in range(0, len(samples.x), _SITES_AT_ONCE))
    values = np.concatenate([solution.field(samples.x[part], samples.y[part], samples.s[part]) for part in parts])
    rows = np.flatnonzero(~np.isfinite(lengths(values)))
    if rows.size:
        raise LatsimError(
            f"The site ({samples.x[rows[0]]}, {samples.y[rows[0]]}) is too far out: a damped wave grows toward its "
            "source, and is there beyond the range of numbers. Keep to sites nearer the origin."
        )
    return values.reshape(samples.values.shape)


def _uncertainty(solution: AnySolution, samples: Samples, reference: Complexes) -> Floats:
    """The error of latsim's field at each site.

    The estimate of R and T does not cover phases, which drift with distance, nor a trapped mode. So the field is also
    set against the best method's at a frequency that differs in its last bits.
    """
    phase_rounding = math.pi * EPS * (np.abs(samples.x) + np.abs(samples.y))
    errors = (solution.error_estimate + phase_rounding) * np.maximum(lengths(reference), 1)
    errors = np.maximum(errors, solution.field_error)
    for step in (2 * EPS, -2 * EPS):
        with suppress(LatsimError):  # at the edge of a band, one of the two has no wave
            nudged = dataclasses.replace(solution.wave, omega=solution.wave.omega * (1 + step))
            other = _field(solve_quietly(solution.geometry, nudged, as_method("auto")), samples)
            return np.asarray(np.maximum(errors, lengths(other - reference)))
    return np.asarray(errors)


def _verdict(error: Floats, uncertainty: Floats, tolerance: float) -> Verdict:
    if (error + uncertainty <= tolerance).all():
        return "match"
    return "differ" if (error - _ESTIMATE_MARGIN * uncertainty > tolerance).any() else "undecided"


def _significant_digits(values: Complexes) -> int:
    """The fewest that hold the real parts, or else the moduli."""
    some = values[:: max(1, len(values) // 200), 0]
    for digits, written in itertools.product(range(1, _ROUNDED_DIGITS.stop), (some.real, np.abs(some))):
        if np.allclose([float(f"{value:.{digits}g}") for value in written], written, rtol=4 * EPS, atol=0):
            return digits
    return _ROUNDED_DIGITS.stop


def _hints(samples: Samples, largest_error: float) -> list[str]:
    """What else may be the cause of an error."""
    hints = []
    digits = _significant_digits(samples.values)
    rounding = 10.0 ** (1 - digits) * lengths(samples.values).max()
    if digits in _ROUNDED_DIGITS and largest_error <= rounding:
        hints.append(
            f"The table has only {digits} significant digits, whose rounding may be all of its error. Write more "
            "digits, or raise the tolerance."
        )
    if samples.parts_are_assumed and (samples.values.real >= 0).all() and largest_error > rounding:
        hints.append(
            "What was read as the real part is never negative. If it is a modulus, name the columns as in "
            'layout="x,y,abs,phase_rad", or with phase_deg.'
        )
    if not samples.values.imag.any():
        hints.append("Every imaginary part is zero. They may have been lost when the table was written.")
    return hints


@reporting(None, "Checking")
def check(
    table: object,
    geometry: Geometry,
    wave: Wave | PointForce,
    method: str | Method = "auto",
    *,
    tolerance: float = TOLERANCE,
    layout: str | Sequence[str] | None = None,
    coordinates: str = "auto",
    skip_nan: bool = False,
    origin: tuple[int, int] | None = None,
) -> Check:
    """Set another solver's total displacement against latsim's, and explain a difference of convention or a slip.

    Parameters
    ----------
    table : path, DataFrame or arrays
        x, y and the complex displacement; s too where a cell has several sites, and each component. A file is
        text, .mat, .npy, .npz, .nc or a spreadsheet. Arrays are a tuple (x, y, u) or (x, y, s, u), a mapping by name,
        or a matrix with a row for each site.
    geometry : Geometry
        The defects, their setting and their lattice.
    wave : PlaneWave, DuctMode, GuidedMode or PointForce
        The incident wave.
    method : str or Method
        For the reference, as in `solve`.
    tolerance : float
        The largest |u - reference| that counts as a match. The incident wave has the amplitude 1.
    layout : str or sequence of str, optional
        A name for each column, such as "x,y,abs,phase_deg", with "-" for one to skip. It replaces any header.
    coordinates : {"auto", "cells", "positions"}
        Whether x and y count cells or are places in space. By default, whichever fits the lattice.
    skip_nan : bool
        Whether to leave out sites whose value is NaN, infinite or empty. Otherwise they are refused.
    origin : (int, int), optional
        For a matrix of the displacement alone, the cell of its first entry. It has a row for each y and a column for
        each x, or the reverse with layout="x,y".

    Returns
    -------
    Check
        The verdict and the errors are of the table as it stands, whatever the diagnosis.

    Raises
    ------
    LatsimError
        If the table cannot be read, or can be read in two ways; and as `solve` does.
    TooLargeError
        If it has more than a million rows.

    Examples
    --------
    >>> import numpy as np
    >>> from latsim import CrackArray, PlaneWave, solve
    >>> cracks, wave = CrackArray(spacing=5, stagger=2, length=4), PlaneWave(1.3, beta_deg=20)
    >>> x, y = np.meshgrid(range(-10, 10), range(5))
    >>> u = solve(cracks, wave).field(x, y)
    >>> check((x, y, u), cracks, wave).matches
    True
    >>> result = check((x + 11, y + 1, u.conj()), cracks, wave)
    >>> result.matches, result.diagnosis.conjugated, result.diagnosis.shift
    (False, True, (11, 1))
    """
    geometry = check_geometry(geometry)
    options = as_method(method)
    tolerance = _checks.positive("tolerance", tolerance)
    samples = read_samples(table, geometry.lattice, layout, coordinates, skip_nan, origin)
    solution = solve_quietly(geometry, wave, options)
    notes = list(samples.notes)
    diagnosis = remaining_error = None

    # The result reports its own uncertainty, and a trial field that overflows is only a bad fit.
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning), np.errstate(all="ignore"):
        reference = _field(solution, samples)
        uncertainty = _uncertainty(solution, samples, reference)
        error = lengths(samples.values - reference)
        largest_field = lengths(reference).max()
        verdict = _verdict(error, uncertainty, tolerance)
        explained = _ESTIMATE_MARGIN * uncertainty + (_BEYOND_DOUBT * largest_field if verdict == "match" else 0)
        if (error > explained).any():
            trusted = np.flatnonzero(uncertainty <= max(tolerance, _ESTIMATE_MARGIN * np.median(uncertainty)))
            rows = Rows(np.column_stack([samples.x, samples.y, samples.s]), samples.values)
            fit = diagnose(solution, rows, trusted, tolerance if verdict == "differ" else math.inf, notes)
            if fit is not None:
                error = remaining_error = lengths(fit.remainder(rows))
                matches = _verdict(error, uncertainty, tolerance) == "match"
                diagnosis = dataclasses.replace(
                    fit.change, largest_error=float(error.max()), mean_error=float(error.mean()), matches=matches
                )

    if verdict == "undecided":
        notes.append(
            f"latsim's own field may be off by {uncertainty.max():.0e} at these sites. Raise the tolerance, keep to "
            "sites nearer the defects, or use an exact method if this is not one."
        )
    if verdict == "match" and largest_field <= tolerance:
        verdict = "undecided"
        notes.append("The field is below the tolerance at every site, so zeros would match. Add sites where it is not.")
    if verdict == "differ" and not (diagnosis and diagnosis.matches):
        notes += _hints(samples, error.max())

    components = slice(None) if geometry.lattice.components > 1 else 0
    return Check(
        geometry=geometry,
        wave=wave,
        method=solution.method,
        verdict=verdict,
        tolerance=tolerance,
        uncertainty=float(uncertainty.max()),
        diagnosis=diagnosis,
        notes=tuple(notes),
        x=samples.x,
        y=samples.y,
        s=samples.s,
        values=samples.values[:, components],
        reference=reference[:, components],
        remaining_error=remaining_error,
    )
