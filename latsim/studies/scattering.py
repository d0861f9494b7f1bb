"""The scattering matrix between all the waves that propagate at one frequency and Floquet phase."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from latsim._cores import one_blas_thread
from latsim._shown import Records, Shown
from latsim._types import EPS, Complexes, Floats, Ints
from latsim.errors import NoSuchWaveError, warn_the_user
from latsim.methods.options import Method, as_method
from latsim.methods.solve import advice
from latsim.methods.strip.base import StripSolver, neighbours
from latsim.methods.table import second_choice, solver_for, strip_solver
from latsim.model.geometry import Geometry, StripGeometry, check_strip
from latsim.model.waves import check_omega, check_phase, check_side
from latsim.modes.channels import Channels
from latsim.results.answer import ROUNDING_FLOOR

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_AT_THRESHOLD = 1e-4
"""What a channel that opens within the last bit of omega can take: the fourth root of that bit."""

_FEW_BITS = 4 * EPS

MOST_SHOWN = 8
"""A matrix with more channels than this prints as a summary alone."""


@dataclass(frozen=True)
class Channel(Shown):
    """A propagating wave on one side of the defects, scaled to unit power and with its phase at the cell (0, 0).

    Attributes
    ----------
    side : {"left", "right"}
        Toward -x or toward +x. For collinear cracks, the right is where a wave of beta = 0 comes from.
    kx, ky : float
        As in `Order`.
    order : int or None
        For a plane wave, the n with k . P = floquet_phase + 2 pi n, for the period P. On the unit square lattice the
        wave numbers above omega = 2 are counted in (0, 2 pi), so that n does not jump; on others n jumps where k
        leaves the first Brillouin zone.
    duct_index : int or None
        For a wave of a duct or a guide, its `index` within that duct.
    branch : int or None
        For a plane wave, its band. It is printed if it is not 0.
    duct : int or None
        Which duct it is in, counted upward from 0 on its side. It is None in an array with one duct in a period.

    Examples
    --------
    >>> print(Channel("left", 0.4, 0.1, order=0, branch=1))
    left order 0 branch 1
    >>> print(Channel("left", 0.4, 0.1, order=None, duct_index=2, duct=1))
    left duct 1 mode 2
    """

    side: Literal["left", "right"]
    kx: float
    ky: float
    order: int | None
    duct_index: int | None = None
    branch: int | None = None
    duct: int | None = None

    @property
    def _place_in_list(self) -> tuple[str, int, int, int, float]:
        return self.side, self.duct or 0, self.order or self.duct_index or 0, self.branch or 0, self.kx

    def __str__(self) -> str:
        if self.duct is not None:
            return f"{self.side} duct {self.duct} mode {self.duct_index}"
        if self.duct_index is not None:
            return f"{self.side} duct {self.duct_index}"
        return f"{self.side} order {self.order}" + (f" branch {self.branch}" if self.branch else "")


@dataclass(frozen=True, eq=False, repr=False)
class ScatteringMatrix(Shown):
    """The amplitudes from every incoming wave to every outgoing one, each at unit power.

    Attributes
    ----------
    geometry : Geometry
        The array or the guide.
    omega, floquet_phase : float
        As asked for.
    matrix : ndarray
        `matrix[i, j]` is the amplitude in `outgoing[i]` for a unit amplitude in `incoming[j]`.
    incoming, outgoing : tuple of Channel
        The left side first, and each side in the order of its labels.
    error_estimate : float
        Of an element: the method's own, how far the matrix is from unitary, and what the last bit of omega does.
    method : str
        The name of the method that ran.
    absorptance : ndarray
        The fraction of each incoming wave that lossy defects take, from their own motion.
    warnings : tuple of str
        The text of each `AccuracyWarning` that it came with.

    Examples
    --------
    >>> from latsim import CrackArray
    >>> s = scattering_matrix(CrackArray(spacing=5, stagger=2, length=4), 1.0, 2.0)
    >>> s.matrix.shape, s.method
    ((4, 4), 'green')
    """

    geometry: StripGeometry
    omega: float
    floquet_phase: float
    matrix: Complexes
    incoming: tuple[Channel, ...]
    outgoing: tuple[Channel, ...]
    error_estimate: float
    method: str = "auto"
    absorptance: Floats = field(default_factory=lambda: np.zeros(0))
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        phase = "".join(f" floquet_phase = {self.floquet_phase:.10g}," for _ in self.geometry.translations)
        lines = [
            f"Scattering matrix of {len(self.incoming)} channels at omega = {self.omega:.10g},{phase} by {self.method}",
            f"total transmission {self.total_transmission:.10f}, error estimate {self.error_estimate:.1e}",
        ]
        if self.geometry.lossy:
            lines[-1] += f", total absorption {self.absorptance.sum():.10f}"
        if 0 < len(self.incoming) <= MOST_SHOWN:
            width = max(len(str(channel)) for channel in self.outgoing + self.incoming)
            lines.append(f"{'':{width}}  |S|^2, from each channel (column) in the order of the incoming")
            for channel, powers in zip(self.outgoing, np.abs(self.matrix) ** 2, strict=True):
                lines.append(f"{channel!s:{width}}" + "".join(f"{power:8.4f}" for power in powers))
        return "\n".join(lines)

    def block(self, to: Literal["left", "right"], source: Literal["left", "right"]) -> Complexes:
        """The part of the matrix from one side to one side.

        Parameters
        ----------
        to, source : {"left", "right"}
            The side of the outgoing waves, and that of the incoming ones.

        Returns
        -------
        ndarray

        Raises
        ------
        LatsimError
            If a side is neither.

        Examples
        --------
        >>> from latsim import CrackArray
        >>> s = scattering_matrix(CrackArray(spacing=5, stagger=2, length=4), 1.0, 2.0)
        >>> s.block(to="left", source="right").shape
        (2, 2)
        """
        check_side(to)
        check_side(source)
        rows = np.flatnonzero([channel.side == to for channel in self.outgoing])
        return self.matrix[np.ix_(rows, np.flatnonzero([channel.side == source for channel in self.incoming]))]

    @property
    def total_transmission(self) -> float:
        """The trace of t^H t: T summed over the waves from the right. Without loss, that from the left is the same."""
        return float(np.sum(np.abs(self.block(to="left", source="right")) ** 2))

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the power that goes from each channel to each.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.
        **options
            `title`, as text or False for none; `cmap`, `vmin` and `vmax`, for the colours; and `colorbar=True`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> from latsim import CrackArray
        >>> s = scattering_matrix(CrackArray(spacing=5, stagger=2, length=4), 1.0, 2.0)
        >>> ax = s.plot(Figure().subplots())
        """
        from latsim.views.pictures import plot

        return plot(self, ax, **options)


class _Listed(NamedTuple):
    """The channels that arrive, or those that leave, in the order of their labels."""

    numbers: Ints
    labels: tuple[Channel, ...]
    marks: Complexes
    """A row of numbers for each. Unlike its label, they change little with omega."""

    @classmethod
    def of(cls, geometry: StripGeometry, channels: Channels, phase: float, numbers: Ints, outward: int) -> "_Listed":
        """`outward` is +1 if they leave, and -1 if they arrive."""
        labelled = []
        for number in numbers.tolist():
            side: Literal["left", "right"] = "right" if channels.flux[number] * outward > 0 else "left"
            labelled.append((number, Channel(side, **channels.label(number, phase)._asdict())))
        labelled.sort(key=lambda pair: pair[1]._place_in_list)
        numbers = np.array([number for number, _ in labelled], int)
        labels = Records(_as_given(geometry, channel) for _, channel in labelled)
        bloch_factors = np.exp(1j * channels.kx[numbers]), np.exp(1j * channels.ky[numbers])
        ducts = [channel.duct or 0 for channel in labels]
        return cls(numbers, labels, np.column_stack([*bloch_factors, channels.flux[numbers], ducts]))


def _as_given(geometry: StripGeometry, channel: Channel) -> Channel:
    kx, ky = geometry.given_vector(channel.kx, channel.ky)
    return replace(channel, kx=kx, ky=ky) if geometry.quarter_turns else channel


class _Found:
    """The matrix at one point, with the solver's own estimate."""

    def __init__(self, solver: StripSolver, omega: float, phase: float) -> None:
        channels, spectrum = solver.scatter(omega, phase)
        leaving = np.concatenate(channels.leaving)
        self._incoming = _Listed.of(solver.geometry, channels, phase, channels.arriving, -1)
        self._outgoing = _Listed.of(solver.geometry, channels, phase, leaving[channels.flux[leaving] != 0], 1)
        columns, rows = self._incoming.numbers, self._outgoing.numbers
        entries = np.searchsorted(channels.arriving, columns)
        root_of_power = np.sqrt(np.abs(channels.flux))
        self.is_delicate = bool(spectrum.ill_conditioned.any()) or not len(columns)
        self.result = ScatteringMatrix(
            geometry=solver.geometry.given,
            omega=omega,
            floquet_phase=phase,
            matrix=spectrum.amplitudes[entries][:, rows].T * root_of_power[rows, None] / root_of_power[columns],
            incoming=self._incoming.labels,
            outgoing=self._outgoing.labels,
            error_estimate=float(spectrum.error.max(initial=ROUNDING_FLOOR)),
            method=solver.name,
            absorptance=spectrum.absorptance[entries],
        )

    def has_channels_of(self, other: "_Found") -> bool:
        return bool(self.result.matrix.shape == other.result.matrix.shape)

    def distance(self, other: "_Found") -> float:
        """In any element. If they have other channels, in the total transmission, which may step by a whole channel."""
        if not self.has_channels_of(other):
            return max(_AT_THRESHOLD, abs(self.result.total_transmission - other.result.total_transmission))
        rows = _same_waves(self._outgoing.marks, other._outgoing.marks)
        columns = _same_waves(self._incoming.marks, other._incoming.marks)
        return float(np.abs(self.result.matrix - other.result.matrix[np.ix_(rows, columns)]).max(initial=0))


def _same_waves(marks: Complexes, others: Complexes) -> Ints:
    """The row of `others` for each of `marks`. At a crossing or at the edge of the zone, labels change places."""
    if np.allclose(marks, others):
        return np.arange(len(marks))
    from scipy.optimize import linear_sum_assignment

    place = np.arange(len(marks))
    keeping_order = 1e-9 * (place[:, None] - place) ** 2
    return np.asarray(linear_sum_assignment(np.abs(marks[:, None] - others).sum(axis=-1) + keeping_order)[1])


def _last_bit_effect(solver: StripSolver, found: _Found) -> float:
    """How far the matrix moves with the last bit of omega. Where that is delicate, that of the phase is tried too.

    A typed frequency may be off by a few bits, so a channel that opens within those counts too.
    """
    omega, phase = found.result.omega, found.result.floquet_phase
    exact = solver.exact()
    here = found if exact is solver else _Found(exact, omega, phase)
    if not found.is_delicate:
        return here.distance(_Found(exact, float(np.nextafter(omega, 0)), phase))
    points = set(zip(*(each.tolist() for each in neighbours(np.array(omega), np.array(phase), 0.0)), strict=True))
    others = [_Found(exact, *point) for point in sorted(points - {(omega, phase)})]
    nearby = [_Found(exact, omega * (1 + sign * _FEW_BITS), phase) for sign in (-1, 1)]
    return max(map(here.distance, others + [other for other in nearby if not here.has_channels_of(other)]))


def _solved(geometry: StripGeometry, omega: float, phase: float, method: Method) -> ScatteringMatrix:
    solver = strip_solver(method, geometry)
    found = _Found(solver, omega, phase)
    matrix = found.result.matrix
    error = found.result.error_estimate
    if not geometry.lossy:  # with loss only the power of each column is known, which the method has checked
        error += float(np.abs(matrix.conj().T @ matrix - np.eye(matrix.shape[1])).max(initial=0))
    if not found.result.incoming or (not solver.counts_last_bit and (solver.compiled or found.is_delicate)):
        error += _last_bit_effect(solver, found)
    return replace(found.result, error_estimate=error)


def scattering_matrix(
    geometry: Geometry, omega: float, floquet_phase: float = 0.0, method: str | Method = "auto"
) -> ScatteringMatrix:
    """The matrix from every incoming wave to every outgoing one. It is unitary, unless defects are lossy.

    Every method but the time domain gives all its columns from one factorisation.

    Parameters
    ----------
    geometry : Geometry
        The array or the guide.
    omega : float
        The frequency.
    floquet_phase : float
        The step in phase from one period to the next, in radians. A guide has none.
    method : str or Method
        As in `solve`.

    Returns
    -------
    ScatteringMatrix
        Where no wave propagates at this Floquet phase it is empty, and the total transmission is 0.

    Raises
    ------
    NoSuchWaveError
        If omega is above every band.

    Warns
    -----
    AccuracyWarning
        If the error estimate is above the method's tolerance, as it is at a threshold.

    Examples
    --------
    >>> from latsim import CrackArray
    >>> s = scattering_matrix(CrackArray(spacing=5, stagger=2, length=4), 1.0, 2.0)
    >>> [str(channel) for channel in s.incoming]
    ['left order -1', 'left order 0', 'right order -1', 'right order 0']
    """
    geometry = check_strip(geometry)
    omega = check_omega(omega)
    asked = as_method(method)
    phase = check_phase(geometry, floquet_phase)
    lowest, highest = geometry.lattice.lowest_frequency, geometry.lattice.highest_frequency
    if omega >= highest:
        raise NoSuchWaveError(
            f"omega = {omega!r} is above the band, which ends at {highest:.10g}. Use a lower frequency."
        )
    if omega < lowest:
        raise NoSuchWaveError(
            f"omega = {omega!r} is below the band as far as it can be resolved. Use at least {lowest:.3g}."
        )
    chosen = solver_for(asked, geometry)
    with one_blas_thread:
        result = _solved(geometry, omega, phase, chosen.options)
    second = None if result.error_estimate <= asked.tolerance else second_choice(asked, chosen)
    if second is not None:
        chosen = second
        result = _solved(geometry, omega, phase, second.options)
    if not result.error_estimate <= asked.tolerance:
        remedy = advice(
            chosen, result.error_estimate, lambda other: _solved(geometry, omega, phase, other.options).error_estimate
        )
        warning = (
            f"The scattering matrix by {chosen.name} at omega = {omega!r} may be off by "
            f"{result.error_estimate:.1e}, above the tolerance {asked.tolerance:g}. {remedy}"
        )
        warn_the_user(warning)
        return replace(result, warnings=(warning,))
    return result
