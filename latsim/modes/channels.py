"""The modes of strip and duct as wave numbers, for everything outside the kernels."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from latsim._types import Bools, Complexes, Floats, Ints
from latsim.model.geometry import Geometry
from latsim.model.period import Period
from latsim.model.waves import Waves
from latsim.modes.square.solver import ModeBatch


@dataclass(frozen=True)
class Channels:
    """Every wave at one frequency and Floquet phase.

    In order: the strip's K waves toward +x, its K toward -x, and if there are ducts their N toward +x and
    their N toward -x. A strip wave is exp(i (kx x + ky y)); a duct wave is cos((y + 1/2) ky) exp(i kx x) on
    0 <= y < N.
    """

    period: Period
    kx: Complexes
    ky: Complexes
    flux: Floats
    """The power toward +x at unit amplitude, over omega / 2; 0 for an evanescent wave."""
    phase: float
    """The Floquet phase, in (-pi, pi]."""
    t: Complexes
    """The factor from one slab to the next, for each wave of the strip."""

    @classmethod
    def of(cls, batch: ModeBatch, i: int, *, ducts: bool) -> "Channels":
        roots, duct = batch.roots[i], batch.ducts[i]
        (kx, ky), flux = _wavenumber(np.array([roots["z"]["hi"], roots["w"]["hi"]])), roots["flux"]
        if ducts:
            along, across = _wavenumber(duct["zeta"]["hi"]), np.arange(len(duct)) * np.pi / len(duct)
            kx, ky = np.concatenate([kx, along, -along]), np.concatenate([ky, across, across])
            flux = np.concatenate([flux, duct["flux"], -duct["flux"]])
        real = flux != 0
        kx.imag[real] = ky.imag[real] = 0
        return cls(batch.period, kx, ky, flux, float(batch.points["phase"][i]), roots["t"]["hi"])

    def duct_index(self, channel: int) -> int | None:
        """The mode index of a duct wave; None for a wave of the strip."""
        place = channel - 2 * self.period.waves
        return place % self.period.spacing if place >= 0 else None

    @cached_property
    def leaving(self) -> tuple[Ints, Ints]:
        """The channels that leave the array toward -x and toward +x, evanescent ones included."""
        waves, count = self.period.waves, len(self.flux)
        first = waves if count == 2 * waves else count - self.period.spacing
        return np.arange(first, count), np.arange(waves)

    @property
    def arriving(self) -> Ints:
        """The channels that bring energy to the array."""
        waves, count = self.period.waves, len(self.flux)
        first, last = (0, count) if count == 2 * waves else (waves, count - self.period.spacing)
        return first + np.flatnonzero(self.flux[first:last])

    def wave(self, channel: int, x: Ints, y: Ints) -> Complexes:
        """A propagating wave of amplitude 1, at any sites."""
        kx, ky = self.kx[channel].real, self.ky[channel].real
        if self.duct_index(channel) is None:
            return np.asarray(np.exp(1j * (kx * x + ky * y)))
        x, y, turns = self.period.fold(x, y)
        return np.asarray(np.cos((y + 0.5) * ky) * np.exp(1j * (kx * x + self.phase * turns)))


def channel_table(batch: ModeBatch, *, ducts: bool) -> tuple[Complexes, Complexes, Floats, Bools]:
    """exp(i kx), exp(i ky), the flux, and whether it arrives: for each point (row) and channel (column)."""
    bloch_x, bloch_y, flux = batch.roots["z"]["hi"], batch.roots["w"]["hi"], batch.roots["flux"]
    if not ducts:
        return bloch_x, bloch_y, flux, flux != 0
    zeta, duct_flux = batch.ducts["zeta"]["hi"], batch.ducts["flux"]
    across = np.broadcast_to(np.exp(1j * np.pi * np.arange(zeta.shape[1]) / zeta.shape[1]), zeta.shape)
    with np.errstate(all="ignore"):  # the rows of waves that do not exist hold anything
        backward = 1 / zeta
    return (
        np.hstack([bloch_x, zeta, backward]),
        np.hstack([bloch_y, across, across]),
        np.hstack([flux, duct_flux, -duct_flux]),
        np.hstack([flux < 0, duct_flux > 0, np.zeros(zeta.shape, bool)]),
    )


def _wavenumber(root: Complexes) -> Complexes:
    """k with exp(i k) = root and its real part in (-pi, pi]."""
    k = -1j * np.log(root)
    k.real[k.real <= -np.pi] = np.pi
    return k


class IncidentProblem(NamedTuple):
    """One incident wave among the channels."""

    channels: Channels
    incident: int
    omega: float
    ill_conditioned: bool
    """Whether a threshold is so near that the last bit of an input may matter."""
    batch: ModeBatch
    """This wave alone, as the kernels take it."""

    @classmethod
    def of(cls, batch: ModeBatch, i: int, *, ducts: bool) -> "IncidentProblem":
        point = batch.points[i]
        values = int(point["incident"]), float(point["omega"]), bool(point["near_threshold"])
        return cls(Channels.of(batch, i, ducts=ducts), *values, batch.take(slice(i, i + 1)))

    @classmethod
    def or_refusal(cls, batch: ModeBatch, wave: Waves, geometry: Geometry) -> "IncidentProblem":
        """The one wave of a batch, or else the error that says why it does not exist."""
        if batch.points["status"][0]:
            raise wave.refusal(geometry, batch.points["status"][0])
        return cls.of(batch, 0, ducts=geometry.semi_infinite)
