"""Do the paper's closed forms give what the direct solver does?

R, T and the far-field amplitudes of its section 3, for both kinds of incidence, are evaluated as printed from
the roots of `WienerHopfKernel`. So are the amplitudes for finite cracks of its Appendix B, once the limits
x -> +inf and -inf there are exchanged. Each is compared with `modal`.
"""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

import latsim
from validation.findings import Check, Findings
from validation.problems import random_problems, solve


class _Factor:
    """scale * the product of (1 - root z^power). At one of its zeros, `slope` is its derivative."""

    def __init__(self, roots: Any, power: int, scale: complex = 1) -> None:
        self._roots, self._power, self._scale = roots, power, scale

    def __call__(self, z: complex) -> complex:
        return complex(self._scale * np.prod(1 - self._roots * z**self._power))

    def slope(self, z: complex) -> complex:
        terms = 1 - self._roots * z**self._power
        return complex(-self._power / z * self._scale * np.prod(np.delete(terms, np.argmin(np.abs(terms)))))


def _incident(solution: latsim.Solution) -> tuple[complex, complex]:
    """z of the incident wave, and its opening at x = 0."""
    u = solution.field([0, 1, 0], [0, 0, -1]) - solution.field([0, 1, 0], [0, 0, -1], scattered=True)
    return complex(u[1] / u[0]), complex(u[0] - u[2])


def _semi_infinite_errors(solution: latsim.Solution) -> Iterator[tuple[float, float]]:
    """For each order, the errors in its efficiency and in its amplitude."""
    cracks, phase = solution.geometry, solution.floquet_phase
    kernel = latsim.WienerHopfKernel(cracks, solution.wave.omega, phase)
    n_plus, d_plus = _Factor(kernel.zeros_inside, -1), _Factor(kernel.poles_inside, -1)
    n_minus = _Factor(kernel.zeros_inside, 1, kernel.minus(1e-300).item())
    d_minus = _Factor(1 / kernel.poles_outside, 1)
    p, opening = _incident(solution)
    if isinstance(solution.wave, latsim.PlaneWave):
        front, drive = np.conj(d_minus.slope(p) * n_plus(p)), opening * d_plus(p) / n_plus(p)
    else:
        front, drive = np.conj(d_minus(p) * n_plus.slope(p)), opening * n_minus(p) / d_minus(p)
    for order in solution.orders:
        z = np.exp(1j * order.kx)
        if order.duct_index is None:
            below, residue = d_plus.slope(z) * n_minus(z), n_plus(z) / d_plus.slope(z)
            faces = 1 - np.exp(-1j * order.ky)
        else:
            below, residue = n_minus.slope(z) * d_plus(z), d_minus(z) / n_minus.slope(z)
            top = np.cos((cracks.spacing - 0.5) * order.ky)
            faces = np.cos(order.ky / 2) - np.exp(-1j * phase) * z**cracks.stagger * top
        efficiency = p * n_minus(p) * d_plus(p) / front * np.conj(d_minus(z) * n_plus(z)) / below * p / (z - p) ** 2
        yield abs(efficiency - order.efficiency), abs(drive * residue / (z - p) / faces - order.amplitude)


def _finite_errors(solution: latsim.Solution) -> Iterator[float]:
    """(1 - 1/lambda) U_{N-1} f(z) / z D'(z), with lambda = exp(-i ky) and z D' = -2i U_{N-1} (N sin kx - M sin ky)."""
    cracks, opening, p = solution.geometry, solution.opening(), _incident(solution)[0]
    for order in solution.orders:
        flux = cracks.spacing * np.sin(order.kx) - cracks.stagger * np.sin(order.ky)
        transform = opening @ np.exp(-1j * order.kx * np.arange(-len(opening), 0))
        specular = order.side == "transmitted" and abs(np.exp(1j * order.kx) - p) < 1e-9
        yield abs((1 - np.exp(1j * order.ky)) * transform / (-2j * abs(flux)) + specular - order.amplitude)


def run(quick: bool) -> Findings:
    def solutions(kind: str) -> Iterator[latsim.Solution]:
        return (solve(*problem, "modal") for problem in islice(random_problems(kind, seed=1), 4 if quick else 60))

    checks = []
    for kind in ("bulk", "duct"):
        efficiencies, amplitudes = np.array(
            [pair for each in solutions(kind) for pair in _semi_infinite_errors(each)]
        ).T
        checks.append(Check.worst(f"terms of R and T, incidence from the {kind}", efficiencies, 1e-9))
        checks.append(Check.worst(f"far-field amplitudes, incidence from the {kind}", amplitudes, 1e-9))
    errors = (error for each in solutions("finite") for error in _finite_errors(each))
    return Findings([*checks, Check.worst("far-field amplitudes, finite cracks", errors, 1e-9)])
