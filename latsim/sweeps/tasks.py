"""What a worker does with one task of a sweep."""

from collections.abc import Sequence

import numpy as np

from latsim._cores import confined
from latsim._jit import require_compiler
from latsim._types import Array
from latsim.errors import Status
from latsim.methods.strip.base import StripSolver
from latsim.methods.table import strip_solver
from latsim.model.waves import Waves
from latsim.modes.orders import outgoing_orders
from latsim.results.answer import Spectrum
from latsim.sweeps.grid import Part
from latsim.sweeps.plane_part import PlanePart
from latsim.sweeps.points import Wanted
from latsim.sweeps.records import ORDER, RESULT, Outcome, failed, joined
from latsim.sweeps.total_transmission import total_transmission


def run_task(parts: Sequence[Part | PlanePart]) -> Outcome:
    require_compiler()  # a fault of the whole sweep, and not of one point
    with confined():
        return joined([_run_part(part) if isinstance(part, Part) else part.run() for part in parts])


def _run_part(part: Part) -> Outcome:
    """Solve the waves together, or failing that in halves, so that a failing point costs no other."""
    count = len(part.waves)
    try:
        outcome = _solve(part)
    except Exception as error:
        if count == 1:
            return Outcome(failed(1), failure=f"{type(error).__name__}: {error}")
        halves = slice(count // 2), slice(count // 2, None)
        return joined([_run_part(part._replace(waves=part.waves.take(half))) for half in halves])
    broke_down = (outcome.results["status"] == Status.FAILED).any()
    return outcome._replace(failure="the solver broke down" if broke_down else None)


@np.errstate(over="ignore", invalid="ignore")  # a damped wave that overflows ends as a failure
def _solve(part: Part) -> Outcome:
    solver = strip_solver(part.method, part.geometry)
    waves = part.waves
    tolerance = part.method.tolerance
    if part.wanted is Wanted.TOTAL_TRANSMISSION:
        return Outcome(total_transmission(solver, waves.omega, waves.angle, tolerance))
    if part.wanted is Wanted.AMPLITUDES:
        return _with_orders(solver, part)
    return Outcome(_results(_judged(solver, waves, solver.spectrum(waves))))


def _judged(solver: StripSolver, waves: Waves, spectrum: Spectrum) -> Spectrum:
    solver.add_last_bit_effect(waves, spectrum)
    solved = spectrum.status == Status.OK
    spectrum.status[solved & (spectrum.error > solver.options.tolerance)] = Status.INACCURATE
    failed = solved & ~np.isfinite(spectrum.error)
    spectrum.reflectance[failed] = spectrum.transmittance[failed] = spectrum.error[failed] = np.nan
    spectrum.status[failed] = Status.FAILED
    return spectrum


def _results(spectrum: Spectrum) -> Array:
    results = np.empty(len(spectrum.status), RESULT)
    results["reflectance"], results["transmittance"] = spectrum.reflectance, spectrum.transmittance
    results["error_estimate"], results["status"] = spectrum.error, spectrum.status
    results["absorptance"] = np.where(spectrum.status <= Status.INACCURATE, spectrum.absorptance, np.nan)
    return results


def _with_orders(solver: StripSolver, part: Part) -> Outcome:
    outcomes = []
    for block, batch, spectrum in solver.spectra_with_amplitudes(part.waves):
        _judged(solver, part.waves.take(block), spectrum)
        outgoing = outgoing_orders(part.geometry, part.waves.take(block), batch)
        outgoing = outgoing[spectrum.status[outgoing["point"]] <= Status.INACCURATE]
        orders = np.empty(len(outgoing), ORDER)
        orders["point"], orders["side"] = outgoing["point"], outgoing["relative_flux"] > 0
        orders["order"], orders["repeat"] = outgoing["order"], outgoing["repeat"]
        orders["outgoing_branch"], orders["outgoing_duct"] = outgoing["branch"], outgoing["outgoing_duct"]
        orders["amplitude"] = spectrum.amplitudes[outgoing["point"], outgoing["channel"]]
        orders["efficiency"] = np.abs(outgoing["relative_flux"]) * np.abs(orders["amplitude"]) ** 2
        outcomes.append(Outcome(_results(spectrum), orders))
    return joined(outcomes)
