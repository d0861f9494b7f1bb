"""How does the error fall as the absorbing layers thicken?

Damping that grows as depth^p has a jump in its p-th derivative, so at equal absorption the error should fall
as thickness^-(p + 1). A layer of fixed thickness fails for long waves and makes T oscillate near omega = 0,
as the paper reports of its own scheme. A layer sized for each frequency should not.
"""

import warnings

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import latsim
from validation.findings import Check, Findings, slope
from validation.problems import solve

_CRACKS, _WAVE = latsim.CrackArray(spacing=5, stagger=2, length=5), latsim.PlaneWave(0.6, beta_deg=0)
THIN = latsim.Absorbing(thickness=100)


def opening_errors(profile: float, thicknesses: NDArray[np.int64]) -> list[float]:
    exact = solve(_CRACKS, _WAVE).opening()
    layers = (latsim.Absorbing(thickness=int(thickness), profile=profile, tolerance=1e-13) for thickness in thicknesses)
    with warnings.catch_warnings(action="ignore", category=latsim.AccuracyWarning):
        return [float(np.abs(solve(_CRACKS, _WAVE, layer).opening() - exact).max()) for layer in layers]


def low_frequencies(count: int) -> tuple[NDArray[np.float64], dict[str, NDArray[np.float64]]]:
    """T for long waves: exact, by a thin layer, and by a sized one."""
    omega = np.linspace(0.01, 0.3, count)
    methods: dict[str, latsim.Method] = {"exact": latsim.Green(), "thin": THIN, "sized": latsim.Absorbing()}
    with warnings.catch_warnings(action="ignore", category=latsim.AccuracyWarning):
        sweeps = {name: latsim.sweep(_CRACKS, omega=omega, beta_deg=0, method=each) for name, each in methods.items()}
    return omega, {name: result.transmittance.values for name, result in sweeps.items()}


def swings(error: NDArray[np.float64]) -> int:
    """How often an error of more than 1e-5 changes its sign."""
    return int(np.count_nonzero(np.diff(np.sign(error[np.abs(error) > 1e-5]))))


def run(quick: bool) -> Findings:
    thicknesses = np.geomspace(10, 1600, 9 if quick else 25).round().astype(np.int64)
    errors = {profile: opening_errors(profile, thicknesses) for profile in (1, 2, 3, 8)}
    thick, checks = thicknesses >= 400, []
    for profile in (1, 2, 3):
        order = -slope(thicknesses[thick], np.array(errors[profile])[thick])
        checks.append(
            Check(f"order of convergence for profile {profile}, less {profile + 1}", abs(order - profile - 1), 0.2)
        )
    checks.append(
        Check.worst("error in the opening for profile 8, past 400 columns", np.array(errors[8])[thick], 1e-12)
    )

    omega, curves = low_frequencies(50 if quick else 240)
    checks.append(
        Check("8 / oscillations of T with a thin layer", 8 / max(swings(curves["thin"] - curves["exact"]), 1), 1)
    )
    checks.append(Check.worst("error in T with a sized layer", np.abs(curves["sized"] - curves["exact"]), 1e-10))

    def draw(figure: Figure) -> None:
        left, right = figure.subplots(1, 2)
        for profile, values in errors.items():
            left.loglog(thicknesses, values, ".-", label=f"profile {profile}")
        left.set(xlabel="thickness (columns)", ylabel="error in the opening", title=r"$\omega = 0.6$")
        right.plot(omega, curves["thin"], color="C3", label=f"{THIN.thickness} columns")
        right.plot(omega, curves["exact"], color="C0", linewidth=3, alpha=0.4, label="exact")
        right.plot(omega, curves["sized"], "k", linewidth=0.8, label="sized")
        right.set(xlabel=r"$\omega$", ylabel="$T$", title="long waves")
        left.legend()
        right.legend()

    return Findings(checks, draw=draw)
