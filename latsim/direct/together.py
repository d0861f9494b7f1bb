"""The strip with exact radiation conditions at many frequencies at once, on the unit square lattice.

For a narrow strip, setting up one port after another takes longer than the LU. Here only the LU goes point by point.
"""

from typing import NamedTuple

import numpy as np

from latsim._cores import heed_stop
from latsim._types import Complexes, Floats, Ints
from latsim.direct.cuts import Cut
from latsim.direct.lu import Factorised
from latsim.direct.region import ScatteringRegion
from latsim.model.leads import RIGHT
from latsim.modes.batch import ModeBatch
from latsim.modes.leads.plane_waves import plane_waves
from latsim.modes.leads.waves import wavenumber
from latsim.results.answer import Spectrum, power_error


class _Channels(NamedTuple):
    """As in `Channels`, with a row for each point. There are no ducts and no damping."""

    kx: Complexes
    ky: Complexes
    flux: Floats
    phase: Floats

    @classmethod
    def of(cls, batch: ModeBatch) -> "_Channels":
        table = batch.table()
        kx, ky = wavenumber(table.bloch_x), wavenumber(table.bloch_y)
        propagating = table.flux != 0
        kx.imag[propagating] = ky.imag[propagating] = 0
        return cls(kx, ky, table.flux, batch.points["phase"])

    def wave(self, point: int, channel: int, x: Ints, y: Ints) -> Complexes:
        return plane_waves(self.kx[point, channel, None], self.ky[point, channel, None], x, y).ravel()


class _Ports:
    """One cut at each point.

    Attributes
    ----------
    leaving : slice
        The channels that leave through it.
    pull : ndarray
        As in `Port`.
    """

    def __init__(self, cut: Cut, channels: _Channels) -> None:
        self.leaving = slice(cut.count) if cut.side == RIGHT else slice(cut.count, None)
        kx, ky = channels.kx[:, self.leaving], channels.ky[:, self.leaving]
        by_wave = plane_waves(kx.ravel(), ky.ravel(), *cut.steps.T).reshape(len(kx), cut.count, -1)
        self._inner = by_wave[..., : cut.count]
        outer = by_wave[..., cut.count :]
        self.pull = cut.coupling.at_each(channels.phase) @ np.linalg.solve(self._inner, outer).mT
        to_origin = -1j * (kx.real * cut.origin[0] + ky.real * cut.origin[1])
        self._to_origin = np.exp(to_origin) * (channels.flux[:, self.leaving] != 0)

    def orders(self, inner: Complexes) -> Complexes:
        """The propagating waves at the cell (0, 0), of the outgoing fields with these values just inside.

        The axes are point, field and displacement or wave.
        """
        return np.asarray(np.linalg.solve(self._inner.mT, inner.mT).mT * self._to_origin[:, None])


def _scatter(
    region: ScatteringRegion, batch: ModeBatch, channels: _Channels, ports: list[_Ports]
) -> tuple[Complexes, Floats]:
    """The field just inside the cuts, and the absorbed power: by point, of the solution and then of its noise."""
    strip = region.strip
    at_cuts = np.concatenate([cut.inner for cut in region.cuts])
    inside = np.empty((len(batch.points), 2, len(at_cuts)), complex)
    absorbed = np.empty((len(batch.points), 2))
    for i, (omega, phase, incident) in enumerate(batch.points[["omega", "phase", "incident"]].tolist()):
        heed_stop()
        factors = Factorised(region.closed_matrix(omega, phase, [port.pull[i] for port in ports]), strip, omega)
        wave = channels.wave(i, incident, strip.x, strip.y)
        scattered, correction = factors.refined(strip.sources(omega, phase, wave))
        noise = correction + factors.solve(region.rounding * scattered)
        inside[i] = scattered[at_cuts], noise[at_cuts]
        absorbed[i] = [strip.absorbed_power(field, omega, phase) for field in (scattered + wave, noise)]
    return inside, absorbed


def solve_together(region: ScatteringRegion, batch: ModeBatch) -> Spectrum:
    """What `ModalSolver` gives for each point."""
    channels = _Channels.of(batch)
    own = (np.arange(len(batch.points)), batch.points["incident"])
    ports = [_Ports(cut, channels) for cut in region.cuts]
    inside, absorbed = _scatter(region, batch, channels, ports)
    orders = np.empty((len(inside), 2, channels.flux.shape[1]), complex)
    for port, part in zip(ports, np.split(inside, 2, axis=2), strict=True):
        orders[..., port.leaving] = port.orders(part)
    amplitudes = orders[:, 0]
    noise = orders[:, 1]
    amplitudes[own] += 1

    incident_flux = channels.flux[own][:, None]
    relative_flux = channels.flux / incident_flux
    absorptance, absorbed_noise = (absorbed / np.abs(incident_flux)).T
    spectrum = Spectrum.from_amplitudes(amplitudes, relative_flux, absorptance)
    amplitude_error = np.sqrt(np.abs(relative_flux * noise**2).sum(axis=1) + absorbed_noise) + region.least_error
    ranked = np.sort([spectrum.reflectance, spectrum.transmittance, absorptance], axis=0)
    spectrum.error[:] += power_error(amplitude_error, ranked[0] + ranked[1])
    spectrum.ill_conditioned[:] = batch.points["near_threshold"] | (amplitude_error > region.usual_rounding)
    return spectrum
