"""Landauer's integral over frequency, and what it gives."""

from typing import NamedTuple

import numpy as np

from latsim._types import Floats

NEGLIGIBLE = 1e-5
"""Frequencies below this share of the temperature carry under 1e-11 of the heat. Below this share of the slowest
feature, the ratio is within about 1e-10 of its limit."""
FROZEN_OUT = 40.0
"""Frequencies above so many times the temperature carry under 1e-13 of the heat."""


class HeatFlow(NamedTuple):
    """The conductances at each temperature, but for a factor `scale` that may underflow; and the spectra."""

    through: Floats
    intact: Floats
    errors: list[Floats]
    """Of `through`: from the quadrature, from the solver, and from the frequencies below `lowest`."""
    scale: Floats
    lowest: float
    """The lowest frequency that was solved for."""
    omega: Floats
    transmission: Floats
    intact_transmission: Floats


def landauer(temperature: Floats, omega: Floats, spectra: Floats, gap: float = 0.0) -> Floats:
    """The sum over omega of c(omega / T) times each row of `spectra`, as one array like `temperature` a row.

    If nothing propagates below a `gap`, omega is counted from there and the sums lack the factor exp(-gap / T).
    """
    sums = []
    for some in np.array_split(temperature.ravel(), 1 + temperature.size * len(omega) // 10**6):
        above_gap = np.clip(np.outer(omega, 1 / some), 1e-100, 2e3)
        x = above_gap + gap / some
        heat_capacity = (x * np.exp(-above_gap / 2) / np.expm1(-x)) ** 2
        sums.append(spectra @ heat_capacity)
    return np.hstack(sums).reshape(len(spectra), *temperature.shape)
