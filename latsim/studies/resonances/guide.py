"""A waveguide as a function of frequency."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from latsim._types import Floats
from latsim.errors import NoSuchWaveError
from latsim.methods.options import Method
from latsim.model.geometry import StripGeometry
from latsim.model.waves import Waves
from latsim.modes.cut_offs import band_edges, crossings, lead_gaps, lead_limits, lowest_frequencies, thresholds_of
from latsim.results.answer import Scattering
from latsim.studies.resonances.response import Incidence, Response


class CutOffs(NamedTuple):
    """The `SingularFrequencies` of a guide."""

    omega: Floats

    @property
    def limits(self) -> tuple[float, float]:
        return float(self.omega[0]), float(self.omega[-1])

    def covering(self, low: float, high: float) -> Floats:
        return self.omega


class GuideResponse(Response):
    """Under one guided mode, over the band of that mode. With none it has no T, and covers all the bands."""

    def __init__(self, geometry: StripGeometry, mode: Waves | None, method: str | Method = "auto") -> None:
        if mode is not None:
            mode.check(geometry)
        super().__init__(geometry, "floquet_phase", 0.0, method)
        self._mode = mode
        self.may_nearly_graze = False

    @property
    def incidence(self) -> dict[str, Any]:
        if self._mode is None:
            return {}
        duct = {} if self._mode.duct is None else {"duct": self._mode.duct}
        return {"guided_mode": self._mode.duct_index, "side": self._mode.side, **duct}

    @property
    def name(self) -> str:
        return "the guide" if self._mode is None else f"guided mode {self._mode.duct_index}"

    @property
    def direction(self) -> str:
        return "in all" if self._mode is None else f"from the {self._mode.side}"

    @cached_property
    def thresholds(self) -> CutOffs:
        geometry = self.geometry
        mode = self._mode
        if mode is None:
            return CutOffs(thresholds_of(geometry, *lead_limits(*geometry.leads)))
        lead = mode.lead(geometry)
        duct, band = lead.band_of(mode.duct_index or 0, mode.duct, lowest_frequencies)
        section = lead.ducts[duct].section
        edges = band_edges(section)
        return CutOffs(thresholds_of(geometry, edges.lowest[band], edges.highest[band], crossings(section, band)))

    def gaps(self) -> list[tuple[float, float]]:
        return lead_gaps(*self.geometry.leads) if self._mode is None else []

    def waves(self, omega: Floats) -> Waves:
        assert self._mode is not None
        return replace(self._mode, omega=omega, angle=np.zeros(len(omega)))

    def check_has_wave(self, omega: Floats) -> None:
        if self._mode is not None:
            super().check_has_wave(omega)
        elif not any(len(part.point) for each in omega for part in self._scatterings(np.array([each]), "all")):
            raise NoSuchWaveError(f"No mode of the guide propagates around omega = {omega[0]:.10g}. Use another band.")

    def _scatterings(self, omega: Floats, incidence: Incidence) -> Iterator[Scattering]:
        if self._mode is not None:
            return super()._scatterings(omega, incidence)
        return self._solver.scatter_from_both_sides(omega, np.zeros(len(omega)))
