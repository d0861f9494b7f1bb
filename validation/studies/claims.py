"""Which statements in section 4 of the paper hold?

Each verdict is computed. We have the paper's text and not its figures, so where it gives no parameters they
are ours: (N, M, Nb) = (5, 2, 5) at beta = 0, unless stated. A statement may well describe the curves that the
authors drew, and need a condition only as a general rule. "Zero" means T < 1e-9, and "nearly all"
means 95%.
"""

import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

import latsim
from validation import whole_lattice
from validation.findings import Claim, Findings, slope
from validation.problems import solve
from validation.studies import layers, limits

_GRID = np.linspace(0.02, 1.9, 100)


def _cracks(spacing: int = 5, stagger: int = 2, length: float = 5) -> latsim.CrackArray:
    return latsim.CrackArray(spacing=spacing, stagger=stagger, length=length)


@functools.cache
def _zeros(cracks: latsim.CrackArray, beta_deg: float = 0) -> list[latsim.Dip]:
    return latsim.find_dips(cracks, band=(0.02, 1.9), beta_deg=beta_deg, below=1e-9)


def _falls(values: list[float] | list[int]) -> bool:
    return all(a > b for a, b in itertools.pairwise(values))


def _of_the_methods() -> Iterator[Claim]:
    omega = np.linspace(0.15, 1.85, 12)
    pairs = [
        [
            latsim.sweep(_cracks(length=length), omega=omega, beta_deg=10, method=method)
            for method in ("absorbing", analytic)
        ]
        for length, analytic in ((5, "green"), (math.inf, "wiener-hopf"))
    ]
    # NumPy's maximum keeps the NaN of a point that failed, which xarray's would pass over.
    gap = float(np.abs([direct.transmittance.values - exact.transmittance.values for direct, exact in pairs]).max())
    statement = "The direct and the analytic solutions agree, for finite and semi-infinite cracks."
    yield Claim.judged(statement, f"T differs by at most {gap:.0e}.", gap < 1e-9)

    result = latsim.sweep(_cracks(stagger=0), omega=1.1, theta_deg=np.linspace(-89, 89, 179))
    reflectance = result.reflectance.values
    imbalance = float(np.abs(reflectance + result.transmittance.values - 1).max())
    yield Claim.judged("R + T = 1.", f"To {imbalance:.0e} over the angles, for (5, 0, 5).", imbalance < 1e-12)
    # A wave that runs along the cracks is not scattered at all, which would make the claim true of any array.
    oblique = reflectance[np.abs(result.theta_deg.values) >= 10]
    share, least = float(np.mean(oblique < 0.05)), float(oblique.min())
    evidence = (
        f"At omega = 1.1, R < 0.05 at {share:.0%} of the angles that are 10 degrees or more from the cracks, and the "
        f"least R among them is {least:.2g}."
    )
    yield Claim.judged("At some angles nearly all the energy is transmitted.", evidence, least < 0.05)

    curves = layers.low_frequencies(60)[1]
    thin, sized = (layers.swings(curves[name] - curves["exact"]) for name in ("thin", "sized"))
    statement = "The oscillations near omega = 0 are numerical, and vanish as the domain grows."
    evidence = f"The error changes sign {thin} times with thin layers, and {sized} times with sized ones."
    yield Claim.judged(statement, evidence, thin > 4 and sized == 0)


def _of_the_limits(quick: bool) -> Iterator[Claim]:
    spacings = [50, 500] if quick else [50, 500, 5000]
    typical = [limits.typical_single_crack_error(spacing) for spacing in spacings]
    # With no stagger an order runs along the line of cracks when N (k + ky) is a multiple of 2 pi.
    ky = whole_lattice.wave_vector(1.0, 50.0)[1]
    at_threshold = [
        max(limits.single_crack_error(spacing, 1.0, _angle_for(ky, spacing, sign)) for sign in (1, -1))
        for spacing in spacings
    ]
    evidence = (
        f"From N = {spacings[0]} to {spacings[-1]} the relative difference in the opening falls from {typical[0]:.0%} "
        f"to {typical[-1]:.1%}. Where an order is at its threshold it is still {at_threshold[-1]:.0%}."
    )
    condition = slope(spacings, typical) < -0.3, "away from the thresholds of the orders"
    holds = condition[0] and slope(spacings, at_threshold) < -0.3
    yield Claim.judged("At a wide spacing each crack acts as a single crack.", evidence, holds, only=condition)

    errors = [limits.continuum_error(omega) for omega in (0.1, 0.01, 0.001)]
    evidence = f"sqrt(R) is within {errors[0]:.0e} of Carlson and Heins at omega = 0.1, and {errors[2]:.0e} at 0.001."
    yield Claim.judged("Long waves see the continuum.", evidence, _falls(errors) and errors[2] < 1e-5)


def _angle_for(ky: float, spacing: int, sign: int) -> float:
    """The theta near that of ky at which, for omega = 1, an order runs along the y axis."""
    along = sign * math.pi / 3
    ky = along + math.tau / spacing * round((ky - along) * spacing / math.tau)
    return math.degrees(math.atan2(-ky, 2 * math.asin(math.sqrt(0.25 - math.sin(ky / 2) ** 2))))


def _of_normal_incidence() -> Iterator[Claim]:
    valleys = latsim.find_dips(_cracks(stagger=0), theta_deg=30, depth=0.01)
    evidence = f"(5, 0, 5) at theta = 30 has {len(valleys)} valleys, the first at omega = {valleys[0].omega:.2f}."
    yield Claim.judged("T has many peaks and valleys at higher frequencies.", evidence, len(valleys) >= 5)

    most = float(latsim.sweep(_cracks(stagger=0), omega=_GRID, beta_deg=0).reflectance.values.max())
    statement = "With no stagger, a wave at normal incidence passes without scattering at every frequency."
    yield Claim.judged(statement, f"The largest R is {most:.0e}.", most < 1e-20)

    counts = [len(_zeros(_cracks(stagger=stagger))) for stagger in range(1, 6)]
    staggers = ", ".join(str(stagger) for stagger, count in enumerate(counts, 1) if count)
    statement = "With stagger, some frequencies are reflected completely at normal incidence."
    evidence = f"For M = 1 to 5, T has {counts} zeros."
    yield Claim.judged(statement, evidence, all(counts), only=(any(counts), f"for M = {staggers}"))

    widths = [max(dip.width for dip in _zeros(_cracks(spacing=spacing))) for spacing in (5, 7, 10, 14)]
    evidence = f"The widest zero is {', '.join(f'{width:.1e}' for width in widths)} wide at N = 5, 7, 10, 14."
    yield Claim.judged("The reflected band narrows as the spacing grows.", evidence, _falls(widths))


def _of_oblique_incidence() -> Claim:
    staggered, aligned = _zeros(_cracks(), 30), _zeros(_cracks(stagger=0), 30)
    along = solve(_cracks(), latsim.PlaneWave(1.0, theta_deg=0)).reflectance
    dips = latsim.find_dips(_cracks(), beta_deg=30)
    lowest = min(dip.transmittance for dip in dips if dip.omega < 1.9)
    higher = ", ".join(f"{dip.omega:.4f}" for dip in dips if dip.transmittance < 1e-6) or "no frequency"
    evidence = (
        f"At beta = 30 the least T of (5, 2, 5) below omega = 1.9 is {lowest:.2f}; it vanishes at {higher}, where "
        "the incident energy runs along the line of tips. But (5, 0, 5) has T = 0 at omega = "
        f"{', '.join(f'{dip.omega:.5f}' for dip in aligned) or 'no frequency'}. A wave along the cracks "
        f"(theta = 0, so beta = 21.8) has R = {along:.0e}."
    )
    statement = "At oblique incidence no frequency is completely reflected or transmitted."
    condition = not staggered, "for some arrays and angles, such as (5, 2, 5) at beta = 30 below omega = 1.9"
    return Claim.judged(statement, evidence, not staggered and not aligned and along > 1e-20, only=condition)


def run(quick: bool) -> Findings:
    lengths = [5, 10, 20] if quick else [5, 10, 20, 40, 80, 160]
    zeros = [_zeros(_cracks(length=length)) for length in lengths]
    counts = [len(each) for each in zeros]
    shown = [sum(dip.width > float(_GRID[1] - _GRID[0]) for dip in each) for each in zeros]
    evidence = (
        f"The zeros number {counts} at Nb = {lengths}. They do grow narrow, down to "
        f"{min(dip.width for each in zeros for dip in each):.0e}: only {shown} of them are wider than the step of a "
        f"grid of {len(_GRID)} frequencies."
    )
    condition = shown[-1] < max(shown), "for what a fixed grid of frequencies shows; the zeros themselves remain"
    claims = [
        *_of_the_methods(),
        *_of_the_limits(quick),
        *_of_normal_incidence(),
        _of_oblique_incidence(),
        Claim.judged("Longer cracks have more dips.", f"T has {counts} zeros at Nb = {lengths}.", _falls(counts[::-1])),
        Claim.judged(
            "The dips start to disappear for long cracks.", evidence, counts[-1] < max(counts), only=condition
        ),
    ]

    def draw(figure: Figure) -> None:
        ax = figure.subplots()
        for length, each in zip(lengths, zeros, strict=True):
            ax.semilogy(
                [dip.omega for dip in each], [dip.width for dip in each], "o", markersize=4, label=f"$N_b$ = {length}"
            )
        ax.axhline(_GRID[1] - _GRID[0], color="grey", linestyle="--", label=f"step of {len(_GRID)} frequencies")
        ax.set(xlabel=r"$\omega$", ylabel="width", title="The zeros of T for N = 5, M = 2 at normal incidence")
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))

    return Findings(claims=claims, draw=draw)
