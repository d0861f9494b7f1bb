"""Does the array tend to its three known limits, at the right rates?

Far apart, the cracks should act as one crack in the whole lattice, up to their neighbours' cylindrical waves,
which fall as N^-1/2. Long cracks should act as two rows of tips joined by the propagating duct waves, up to
the slowest evanescent one. Long waves should see the continuum of Carlson and Heins, up to terms in omega^2.
"""

import math

import numpy as np
from matplotlib.figure import Figure

import latsim
from validation.findings import Check, Findings, slope
from validation.problems import solve

_ENDLESS = latsim.CrackArray(spacing=5, stagger=2, length=math.inf)


def single_crack_error(spacing: int, omega: float = 1.0, theta_deg: float = 50.0) -> float:
    """The distance of the array's opening from that of a lone crack, relative to the largest opening."""
    cracks, wave = latsim.CrackArray(spacing=spacing, length=5), latsim.PlaneWave(omega, theta_deg=theta_deg)
    alone, solution = latsim.solve(cracks.finite(1), wave).opening(), solve(cracks, wave)
    return float(np.abs(solution.opening() - alone).max() / np.abs(alone).max())


def typical_single_crack_error(spacing: int) -> float:
    """The median over neighbouring spacings, as the phase of the neighbours' waves goes round."""
    return float(np.median([single_crack_error(spacing + k) for k in range(15)]))


def two_rows_of_tips(length: int, wave: latsim.PlaneWave) -> float:
    """T for finite cracks from the scattering matrices of semi-infinite ones.

    The left row is the right row turned through a half turn, which reverses the Floquet phase.
    """
    phase = solve(_ENDLESS, wave).floquet_phase
    right, left = (latsim.scattering_matrix(_ENDLESS, wave.omega, sign * phase) for sign in (1, -1))
    ducts = [channel for channel in right.incoming if channel.side == "left"]
    along = np.array(
        [(-1) ** k * np.exp(1j * duct.kx * (length + 1 - _ENDLESS.stagger)) for k, duct in enumerate(ducts)]
    )
    incident = [channel.order for channel in right.incoming if channel.side == "right"].index(0)
    round_trip = right.block("left", "left") * along @ left.block("left", "left") * along
    leftward = np.linalg.solve(np.eye(len(ducts)) - round_trip, right.block("left", "right")[:, incident])
    return float(np.linalg.norm(left.block("right", "left") @ (along * leftward)) ** 2)


def continuum_error(omega: float, beta_deg: float = 50.0) -> float:
    """sqrt(R) = |cos beta - cos d| / (cos beta + cos d), with tan d = M / N."""
    incidence, stagger = math.cos(math.radians(beta_deg)), math.cos(math.atan2(_ENDLESS.stagger, _ENDLESS.spacing))
    reflectance = solve(_ENDLESS, latsim.PlaneWave(omega, beta_deg=beta_deg)).reflectance
    return abs(math.sqrt(reflectance) - abs(incidence - stagger) / (incidence + stagger))


def run(quick: bool) -> Findings:
    spacings = np.geomspace(30, 3000 if quick else 30_000, 3 if quick else 7).round().astype(int).tolist()
    wide = [typical_single_crack_error(spacing) for spacing in spacings]

    wave, lengths = latsim.PlaneWave(1.1, beta_deg=10), np.arange(4, 81, 12 if quick else 2)
    finite = (solve(latsim.CrackArray(spacing=5, stagger=2, length=int(length)), wave, "green") for length in lengths)
    long = np.array(
        [abs(each.transmittance - two_rows_of_tips(int(n), wave)) for n, each in zip(lengths, finite, strict=True)]
    )
    decay = min(mode.kx.imag for mode in latsim.duct_modes(_ENDLESS, wave.omega)[:5] if not mode.propagating)
    bound = np.exp(-decay * (lengths - _ENDLESS.stagger))

    omegas = np.geomspace(1e-4, 0.03, 8)
    slow = [continuum_error(omega) for omega in omegas]

    def draw(figure: Figure) -> None:
        first, second, third = figure.subplots(1, 3)
        first.loglog(spacings, wide, "o", spacings, wide[-1] * (spacings[-1] / np.array(spacings)) ** 0.5, "k:")
        first.set(xlabel="spacing", ylabel="relative difference in the opening", title="one crack; $N^{-1/2}$")
        second.semilogy(lengths, np.maximum(long, 1e-17), "o", lengths, bound, "k:", markersize=4)
        second.set(xlabel="length", ylabel="difference in $T$", title="two rows of tips; slowest decay")
        third.loglog(omegas, slow, "o", omegas, slow[0] * (omegas / omegas[0]) ** 2, "k:")
        third.set(xlabel=r"$\omega$", ylabel=r"difference in $\sqrt{R}$", title=r"continuum; $\omega^2$")

    checks = [
        Check("one crack: order in the spacing, less 1/2", abs(slope(spacings, wide) + 0.5), 0.1),
        Check(f"one crack: relative difference at spacing {spacings[-1]}", wide[-1], 3 / math.sqrt(spacings[-1])),
        Check.worst("two rows of tips: difference / slowest evanescent wave", long / np.maximum(bound, 1e-13), 10),
        Check("continuum: order in omega, less 2", abs(slope(omegas, slow) - 2), 0.02),
        Check("continuum: difference at omega = 1e-4", slow[0], 1e-8),
    ]
    return Findings(checks, draw=draw)
