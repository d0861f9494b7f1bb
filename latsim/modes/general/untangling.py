"""The strip's modes at the points where the compiled search has met close roots. `crossings` finds them again."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from latsim._jit import kernel
from latsim._numbers.double_double import power, precise
from latsim._types import Array, Complexes, Ints
from latsim.model.period import Period
from latsim.modes.general.cell import CellEquations
from latsim.modes.general.crossings import CloseWaves, close_waves
from latsim.modes.general.equation import FamilyEquation
from latsim.modes.general.far_roots import FAR
from latsim.modes.general.roots import FARTHEST_POLISHED, normalising_factor
from latsim.modes.general.soundness import mode_error
from latsim.modes.general.strip import Search, StripModes
from latsim.modes.leads.strip import strip_wavenumbers

_RUNNING = 10.0
"""A wave propagates if its flux is this many times what its decay could make of it."""


@kernel
def _enter_roots(period: Period, roots: Array, places: Ints, t: Complexes, rest: Complexes) -> None:
    for k in range(len(places)):
        mode = roots[places[k]]
        root = precise(t[k]) + t[k] * rest[k]
        mode.t = root
        mode.z = power(root, period.n)
        mode.w = mode.b * power(root, -period.m)


class FamilyModes:
    """One family of the modes of one point: first those of the right side, and then those of the left."""

    def __init__(
        self, search: Search, cell: CellEquations, modes: StripModes, point: int, number: int, omega: complex
    ) -> None:
        self._period = period = search.period
        self._components = search.components
        self._modes = StripModes._make(part[point] for part in modes)
        self._omega = omega
        right = number * period.degree + np.arange(period.degree)
        self._places = np.append(right, period.waves + right)
        b = self._modes.roots["b"][right[:1]]
        self._equation = FamilyEquation.of(cell, period.n, period.m, b, period.reach)

    def untangle(self, before: Complexes | None = None) -> None:
        """Find the close waves again.

        With damping, each keeps the place and the flux of the wave whose polarisation `before` is most like its own.
        """
        roots = self._modes.roots
        steepest = min(np.log(FARTHEST_POLISHED), FAR / self._period.reach)
        near = self._places[np.abs(np.log(np.abs(roots["t"]["hi"][self._places]))) < steepest]
        for close, waves in close_waves(self._equation, self._omega, roots["t"]["hi"][near]):
            places = near[close]
            for polarisation, excitation in zip(waves.polarisation, waves.excitation, strict=True):
                factor = normalising_factor(polarisation, self._components)
                polarisation *= factor
                excitation /= factor
            if before is not None:
                likeness = np.abs(waves.polarisation * self._equation.mass @ before[places].conj().T)
                places = places[linear_sum_assignment(likeness, maximize=True)[1]]
                roots["shift"][places] -= 1j * np.log(waves.t / roots["t"]["hi"][places])
            self._enter(places, waves, keeps_flux=before is not None)

    def _enter(self, places: Ints, waves: CloseWaves, *, keeps_flux: bool) -> None:
        roots = self._modes.roots
        equation = self._equation
        _enter_roots(self._period, roots, places, waves.t, waves.rest)
        for array, values in (self._modes.polarisation, waves.polarisation), (self._modes.excitation, waves.excitation):
            array["hi"][places] = values
            array["lo"][places] = 0
        # The slope l t A' v, for an l of the size of v.
        slope = np.linalg.norm(waves.polarisation, axis=1) / np.linalg.norm(waves.excitation, axis=1) + 0j
        if not keeps_flux:
            along = [
                v.conj() @ equation.at(self._omega, t)[1] @ v for t, v in zip(waves.t, waves.polarisation, strict=True)
            ]
            decay = np.abs(self._growth(places))
            runs = (decay < 1e-9) & (np.abs(np.imag(along)) > _RUNNING * decay * equation.size * equation.reach**2)
            slope[runs] = np.array(along)[runs]
            roots["flux"][places] = 0.5 * self._period.families * slope.imag
        roots["slope"]["hi"][places] = slope
        roots["slope"]["lo"][places] = 0

    def _growth(self, places: Ints) -> Array:
        """log |t|, from z and w where those keep more of its digits."""
        kx, ky = strip_wavenumbers(self._period, self._modes.roots[places])
        n, m = self._period.n, self._period.m
        return (m * ky.imag - n * kx.imag) / (n**2 + m**2)

    def sort_by_side(self) -> bool:
        """Returns whether each side has its share."""
        flux = self._modes.roots["flux"][self._places]
        goes_right = np.where(flux == 0, self._growth(self._places) < 0, flux > 0)
        order = self._places[np.argsort(~goes_right, kind="stable")]
        for part in self._modes:
            part[self._places] = part[order]
        return bool(np.count_nonzero(goes_right) == self._period.degree)

    def error(self) -> float:
        """That which the check of the propagating waves shows."""
        running = self._places[self._modes.roots["flux"][self._places] != 0]
        roots = self._modes.roots[running]
        bloch_factors = np.column_stack([roots["z"]["hi"], roots["w"]["hi"]])
        polarisation = self._modes.polarisation["hi"][running]
        flux = roots["flux"] / self._period.families
        return mode_error(self._equation, self._omega.real, roots["t"]["hi"], bloch_factors, polarisation, flux)
