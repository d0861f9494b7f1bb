"""The scattering matrix between all the waves that propagate at one frequency and Floquet phase."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from latsim import _checks
from latsim._types import Complexes
from latsim.errors import AccuracyWarning, NoSuchWaveError
from latsim.methods import Green, WienerHopf, fastest
from latsim.model.channels import Channels
from latsim.model.geometry import Geometry, check_geometry
from latsim.model.waves import check_omega
from latsim.solver import ROUNDING_FLOOR, Solver

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Channel:
    """A propagating wave on one side of the array, scaled to unit power and with its phase at the origin.

    A plane wave has the `order` n with M kx + N ky = floquet_phase + 2 pi n, where above omega = 2 the wave
    numbers are counted in (0, 2 pi) so that n does not jump. A wave between cracks has a `duct_index`.
    """

    side: Literal["left", "right"]
    kx: float
    ky: float
    order: int | None
    duct_index: int | None = None

    def __str__(self) -> str:
        return f"{self.side} " + (f"order {self.order}" if self.duct_index is None else f"duct {self.duct_index}")


@dataclass(frozen=True, eq=False)
class ScatteringMatrix:
    """`matrix[i, j]` is the amplitude in `outgoing[i]` for a unit amplitude in `incoming[j]`.

    Both lists have the left side first, each side in order of its labels.
    """

    geometry: Geometry
    omega: float
    floquet_phase: float
    matrix: Complexes
    incoming: tuple[Channel, ...]
    outgoing: tuple[Channel, ...]
    error_estimate: float
    """Of an element: how far the matrix is from unitary, and how far the last bit of omega moves it."""

    def block(self, to: Literal["left", "right"], source: Literal["left", "right"]) -> Complexes:
        """The part of the matrix from one side to one side."""
        rows = np.flatnonzero([channel.side == to for channel in self.outgoing])
        return self.matrix[np.ix_(rows, np.flatnonzero([channel.side == source for channel in self.incoming]))]

    @property
    def total_transmission(self) -> float:
        """The trace of t^H t: T summed over the waves that come from one side."""
        return float(np.sum(np.abs(self.block("left", "right")) ** 2))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the power that goes from each channel to each; returns the Matplotlib Axes."""
        from latsim.plots.charts import plot_scattering

        return plot_scattering(self, ax)


def _labelled(channels: Channels, chosen: list[int], outward: int, omega: float, phase: float) -> dict[int, Channel]:
    period, labels = channels.period, {}
    for c in chosen:
        kx, ky, duct_index = float(channels.kx[c].real), float(channels.ky[c].real), channels.duct_index(c)
        along, across = (k % (2 * np.pi) if omega > 2 else k for k in (kx, ky))
        order = round((period.stagger * along + period.spacing * across - phase) / (2 * np.pi))
        side: Literal["left", "right"] = "right" if channels.flux[c] * outward > 0 else "left"
        labels[c] = Channel(side, kx, ky, order if duct_index is None else None, duct_index)
    return dict(sorted(labels.items(), key=lambda item: (item[1].side, item[1].order or item[1].duct_index or 0)))


def _unit_flux(
    solver: Solver, omega: float, phase: float
) -> tuple[Complexes, tuple[Channel, ...], tuple[Channel, ...]]:
    channels, spectrum = solver.scatter(omega, phase)
    amplitudes = spectrum.amplitudes
    arriving, leaving = channels.arriving, np.concatenate(channels.leaving)
    incoming = _labelled(channels, arriving.tolist(), -1, omega, phase)
    outgoing = _labelled(channels, leaving[channels.flux[leaving] != 0].tolist(), 1, omega, phase)
    columns, rows, root = (np.array(list(incoming), int), np.array(list(outgoing), int), np.sqrt(np.abs(channels.flux)))
    matrix = amplitudes[np.searchsorted(arriving, columns)][:, rows].T * root[rows, None] / root[columns]
    return matrix, tuple(incoming.values()), tuple(outgoing.values())


def scattering_matrix(geometry: Geometry, omega: float, floquet_phase: float) -> ScatteringMatrix:
    """The unitary matrix from every incoming wave to every outgoing one, from one factorisation.

    Where no wave propagates at this Floquet phase the matrix is empty, and the total transmission 0.

    >>> from latsim import CrackArray
    >>> s = scattering_matrix(CrackArray(spacing=5, stagger=2, length=4), 1.0, 2.0)
    >>> [str(channel) for channel in s.incoming]
    ['left order -1', 'left order 0', 'right order -1', 'right order 0']
    """
    geometry, omega = check_geometry(geometry), check_omega(omega)
    phase = _checks.real("floquet_phase", floquet_phase)
    if omega >= 8**0.5:
        raise NoSuchWaveError(f"omega = {omega!r} is above the band, which ends at sqrt(8). Use a lower frequency.")
    method = fastest(geometry, (Green, WienerHopf))
    solver = method.solver(geometry)
    matrix, incoming, outgoing = _unit_flux(solver, omega, phase)
    error = float(np.abs(matrix.conj().T @ matrix - np.eye(len(incoming))).max(initial=0)) + ROUNDING_FLOOR
    beside = _unit_flux(solver, float(np.nextafter(omega, 0)), phase)[0]
    error += float(np.abs(matrix - beside).max(initial=0)) if beside.shape == matrix.shape else 1e-4
    if not error <= method.tolerance:
        warnings.warn(
            f"The scattering matrix at omega = {omega!r} may be off by {error:.1e}. {method.advice}",
            AccuracyWarning,
            stacklevel=2,
        )
    return ScatteringMatrix(geometry, omega, phase, matrix, incoming, outgoing, error)
