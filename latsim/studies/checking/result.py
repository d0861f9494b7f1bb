"""What `check` finds."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from latsim._shown import Shown
from latsim._types import Complexes, Floats, Ints
from latsim.model.geometry import Geometry
from latsim.model.sources import PointForce
from latsim.model.waves import Wave
from latsim.studies.checking.diagnosis import Diagnosis, own_sites

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Verdict = Literal["match", "differ", "undecided"]


def lengths(differences: Complexes) -> Floats:
    """|u| at each site, from one number or a row of components."""
    return np.asarray(np.hypot.reduce(np.abs(differences).reshape(len(differences), -1), axis=1))


@dataclass(frozen=True, eq=False)
class Check(Shown):
    """A table of displacements against latsim's, as `check` returns it. Printed, it is a report.

    Errors are absolute, in units of the incident amplitude, and are of the table as it stands.

    Attributes
    ----------
    geometry : Geometry
        The array.
    wave : PlaneWave, DuctMode, GuidedMode or PointForce
        The incident wave.
    method : str
        The method of the reference.
    verdict : {"match", "differ", "undecided"}
        It is undecided if latsim's own uncertainty could turn it, or if a table of zeros would match too.
    matches : bool
        Whether the verdict is "match". So is the truth value of the result.
    tolerance : float
        The largest error that counts as a match.
    largest_error, mean_error, median_error : float
        Of `error`.
    worst_site : tuple of int
        Where the largest lies: (x, y), or (x, y, s) if a cell has several sites.
    uncertainty : float
        Of latsim's own field at these sites.
    diagnosis : Diagnosis or None
        A change of convention, or a slip, that explains the difference.
    notes : tuple of str
        What was assumed in reading the table, and what limits the verdict.
    x, y, s : ndarray
        The cell and the site of each row that was compared.
    values, reference : ndarray
        The table's displacement and latsim's; with a last axis for the components, if there are several.
    error : ndarray
        |values - reference| at each site.
    remaining_error : ndarray or None
        The same once the change of the diagnosis is undone.

    Examples
    --------
    >>> from latsim import CrackArray, PlaneWave, check, solve
    >>> cracks, wave = CrackArray(spacing=5, length=4), PlaneWave(1.3, beta_deg=20)
    >>> u = solve(cracks, wave).field(range(-8, 8), 0)
    >>> u[10] += 0.01
    >>> result = check((range(-8, 8), 0, u), cracks, wave)
    >>> result.verdict, round(result.largest_error, 9), result.worst_site
    ('differ', 0.01, (2, 0))
    """

    geometry: Geometry
    wave: Wave | PointForce
    method: str
    verdict: Verdict
    tolerance: float
    uncertainty: float
    diagnosis: Diagnosis | None
    notes: tuple[str, ...]
    x: Ints = field(repr=False)
    y: Ints = field(repr=False)
    s: Ints = field(repr=False)
    values: Complexes = field(repr=False)
    reference: Complexes = field(repr=False)
    remaining_error: Floats | None = field(repr=False)

    @property
    def matches(self) -> bool:
        return self.verdict == "match"

    def __bool__(self) -> bool:
        return self.matches

    @property
    def error(self) -> Floats:
        return lengths(self.values - self.reference)

    @property
    def largest_error(self) -> float:
        return float(self.error.max())

    @property
    def mean_error(self) -> float:
        return float(np.sum(self.error / len(self.x)))

    @property
    def median_error(self) -> float:
        return float(np.median(self.error))

    @property
    def worst_site(self) -> tuple[int, ...]:
        row = self.error.argmax()
        site = int(self.x[row]), int(self.y[row]), int(self.s[row])
        return site if self.geometry.lattice.sites_per_cell > 1 else site[:2]

    @property
    def diagnosed_sites(self) -> tuple[Ints, Ints, Ints]:
        """latsim's x, y and s for each row of the table, once any diagnosis is undone."""
        found = self.diagnosis or Diagnosis()
        x, y, s = own_sites(found, np.column_stack([self.x, self.y, self.s]), self.geometry.lattice).T
        return x - found.shift[0], y - found.shift[1], s

    @property
    def headline(self) -> str:
        """The verdict as a sentence."""
        verdicts = {
            "match": f"The table matches latsim within {self.tolerance:g}.",
            "differ": f"The table does not match latsim within {self.tolerance:g}.",
            "undecided": f"It cannot be told whether the table matches latsim within {self.tolerance:g}.",
        }
        return verdicts[self.verdict]

    @property
    def outcome_of_diagnosis(self) -> str:
        """A sentence on what remains once the diagnosis is undone; empty if there is none."""
        found = self.diagnosis
        if found is None:
            return ""
        outcome = "it would match" if found.matches else "it would still not match"
        if not found.matches and found.largest_error <= self.tolerance + 10 * self.uncertainty:
            outcome = "it would be within latsim's own uncertainty"
        return (
            f"With that undone {outcome}: the largest error is {found.largest_error:.2e}, and the mean "
            f"{found.mean_error:.2e}."
        )

    def __str__(self) -> str:
        lines = [
            self.headline,
            "",
            f"sites           {len(self.x):,}",
            f"largest error   {self.largest_error:.2e} at {self.worst_site}",
            f"mean error      {self.mean_error:.2e}",
            f"median error    {self.median_error:.2e}",
            f"latsim's own    {self.uncertainty:.0e}, by {self.method}",
        ]
        if self.diagnosis is not None:
            lines += ["", "It fits far better as a table that is" if self.matches else "It looks like a table that is"]
            lines += [f"  {line}" for line in str(self.diagnosis).split("\n")]
            lines.append(self.outcome_of_diagnosis)
        if self.notes:
            lines += ["", *self.notes]
        return "\n".join(lines)

    def plot(self, ax: "Axes | None" = None, *, diagnosed: bool = False, **options: Any) -> "Axes":
        """Draw the error at each site, where it is in space, with the defects and a ring at the largest.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.
        diagnosed : bool
            Whether to draw what remains once the change of the diagnosis is undone.
        **options
            `title`, as text or False for none; `cmap`, `vmin` and `vmax`, for the colours; and `colorbar=True`.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        LatsimError
            If `diagnosed` is asked for and there is no diagnosis.

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> from latsim import CrackArray, PlaneWave, check
        >>> result = check(([0, 1], [0, 0], [1j, 1]), CrackArray(spacing=5, length=4), PlaneWave(1.3, beta_deg=20))
        >>> ax = result.plot(Figure().subplots())
        """
        from latsim.views.pictures import plot

        return plot(self, ax, 1 if diagnosed else 0, **options)
