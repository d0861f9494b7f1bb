"""A lattice, as data: its cell, its masses and its springs."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from latsim import _checks
from latsim._shown import Shown
from latsim._types import Complexes, Floats, Ints
from latsim.errors import LatsimError, TooLargeError
from latsim.model.bands import Bands, as_polarisation
from latsim.model.rigidity import check_connected, check_rigid, check_stable
from latsim.model.springs import Spring, SpringTable, Strand, read_springs, tabulate
from latsim.model.stiffness import COMPONENT_NAMES, as_data

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BRANCHES = 16
"""Past this, double precision no longer tells which terms the determinant of a cell's equations has."""

MIN_OMEGA = 1e-12
"""The lowest frequency: below it, 32 digits no longer tell the two longest waves apart."""

_LOWEST_RELATIVE = 1e-9
"""Without the square lattice's closed form, omega^2 is added to terms of order 1 and keeps 14 digits at this omega."""

_ROOT_3 = math.sqrt(3)


def _points(name: str, values: object, form: str, count: int | None = None) -> Floats:
    points = _checks.reals(name, values)
    if points.ndim != 2 or points.shape[1] != 2 or not len(points) or count not in (None, len(points)):
        raise LatsimError(f"{name} must be {form}, got {values!r:.80}.")
    _checks.in_range(f"a component of {name}", np.abs(points).max())
    points.flags.writeable = False
    return points


def _one_or_each(name: str, values: object, count: int, each: str) -> list[float]:
    numbers = _checks.reals(name, values)
    if numbers.shape not in ((), (count,)):
        raise LatsimError(f"{name} must be one number, or {count}: {each}. Got {values!r:.80}.")
    return [float(number) for number in np.broadcast_to(numbers, count)]


def _by_site(name: str, values: object, count: int) -> Floats:
    numbers = np.array(_one_or_each(name, values, count, "one for each position"))
    numbers.flags.writeable = False
    return numbers


def _flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise LatsimError(f"{name} must be True or False, got {value!r:.80}.")
    return bool(value)


def _shortest(numbers: list[float]) -> float | list[float]:
    return numbers[0] if len(set(numbers)) == 1 else numbers


class Lattice(Shown):
    """Masses joined by springs, repeated over the plane.

    A site is (x, y, s): site s of the cell x a1 + y a2. Where a cell has one site it is (x, y). Each obeys

        m u'' = sum over its springs of k (u' - u) - ground u,

    with u' the displacement at the far end. In-plane, u has two components and a number k becomes k e e^T, for the
    unit vector e along the spring. Masses, stiffnesses, lengths and frequencies are in any consistent units.

    Parameters
    ----------
    vectors : two pairs of float
        a1 and a2. Cracks run along a1.
    positions : pairs of float
        Of each site of the cell (0, 0).
    masses : float or sequence of float
        Of all sites, or of each.
    springs : list of (site, site, stiffness), or dict of (site, site) to stiffness
        Each spring of a cell, once. One number for a site stands for that site of the cell (0, 0). A stiffness may be
        negative. It may also be a symmetric matrix of 1 to 3 rows, which gives u so many components; a number then
        acts alike on each, unless the lattice is `in_plane`.
    in_plane : bool
        Whether sites move in the plane, and not across it.
    ground : float or sequence of float
        The stiffness of a spring to ground, at all sites or at each. It acts alike on each component.

    Attributes
    ----------
    vectors, positions, masses, ground : ndarray
        As given; the last two by site.
    springs : tuple
        In the order given, each with `start` and `end` (sites of a cell), `dx` and `dy` (the step to the cell of its
        end, with dy >= 0) and `stiffness`.
    in_plane : bool
        As given.
    components : int
        How many the displacement of a site has.
    branches : int
        How many frequencies a wave vector has: the number of displacements in a cell.

    Raises
    ------
    LatsimError
        If the lattice falls apart, is unstable, has a mass that is not positive, or lists a spring twice.
    TooLargeError
        If it has more than 16 branches.

    Examples
    --------
    A square lattice with a light mass hung on each site, which opens a gap:

    >>> springs = [(0, (1, 0, 0), 1.0), (0, (0, 1, 0), 1.0), (0, 1, 0.5)]
    >>> hung = Lattice(vectors=[(1, 0), (0, 1)], positions=[(0, 0), (0.3, 0.3)], masses=[1, 0.5], springs=springs)
    >>> hung.frequencies(0, 0).round(4).tolist()
    [0.0, 1.2247]
    """

    vectors: Floats
    positions: Floats
    masses: Floats
    ground: Floats
    springs: tuple[Spring, ...]
    in_plane: bool
    table: SpringTable
    _named: dict[str, Any] | None

    def __init__(
        self,
        *,
        vectors: ArrayLike,
        positions: ArrayLike,
        masses: ArrayLike,
        springs: Iterable[Any] | Mapping[Any, Any],
        in_plane: bool = False,
        ground: ArrayLike = 0,
    ) -> None:
        cell = _points("vectors", vectors, "two vectors such as [(1, 0), (0, 1)]", 2)
        lengths = np.hypot(*cell.T)
        if not abs(np.linalg.det(cell)) > 1e-9 * lengths.prod():
            raise LatsimError(f"vectors {cell.tolist()} are parallel or zero, and span no cell. Change one.")
        _checks.in_range("the length of a vector", lengths.min(), smallest=_checks.SMALLEST)
        sites = _points("positions", positions, "a list of points such as [(0, 0)]")
        in_plane = _flag("in_plane", in_plane)
        listed = read_springs(springs, len(sites))
        table = tabulate(listed, cell, sites, in_plane)
        vars(self).update(vectors=cell, positions=sites, springs=listed, in_plane=in_plane, table=table, _named=None)
        if self.branches > MOST_BRANCHES:
            raise TooLargeError(
                f"This cell has {self.branches} displacements, and the limit is {MOST_BRANCHES}. Use a smaller cell."
            )
        vars(self).update(masses=_by_site("masses", masses, len(sites)), ground=_by_site("ground", ground, len(sites)))
        for s, mass in enumerate(self.masses):
            name = f"the mass of site {s}"
            _checks.in_range(name, _checks.positive(name, mass), smallest=_checks.SMALLEST)
        check_connected(table, len(sites))
        _checks.in_range("the greatest stiffness", np.abs(table.stiffness).max(), smallest=_checks.SMALLEST)
        _checks.in_range("ground", np.abs(self.ground).max())
        if self.components > 1:
            check_rigid(table, cell, len(sites))
        if self.has_negative_springs:
            check_stable(self.bands)

    @classmethod
    def square(
        cls,
        *,
        stiffness: ArrayLike = 1,
        diagonal: float = 0,
        mass: float = 1,
        in_plane: bool = False,
        ground: float = 0,
    ) -> "Lattice":
        """The square lattice, with a1 = (1, 0) and a2 = (0, 1).

        For scalar waves, with the stiffnesses k1 along x, k2 along y and d on the diagonals,

            m omega^2 = 4 k1 sin^2(kx / 2) + 4 k2 sin^2(ky / 2) + 4 d (1 - cos kx cos ky).

        Parameters
        ----------
        stiffness : float or pair of float
            To the nearest neighbours: of all, or along x and along y.
        diagonal : float
            To the next-nearest neighbours. In-plane it must be positive, or nothing resists shear.
        mass : float
            Of each site.
        in_plane : bool
            Whether sites move in the plane.
        ground : float
            The stiffness of a spring from each site to ground. It adds to m omega^2.

        Returns
        -------
        Lattice
            Its springs lead to (1, 0) and (0, 1), and then to (1, 1) and (-1, 1).

        Examples
        --------
        >>> Lattice.square(stiffness=(1, 2), mass=4).frequencies(math.pi, 0).tolist()
        [1.0]
        """
        along = _one_or_each("stiffness", stiffness, 2, "along x and along y")
        diagonal = _checks.real("diagonal", diagonal)
        mass = _checks.positive("mass", mass)
        springs = [(0, (1, 0), along[0]), (0, (0, 1), along[1]), (0, (1, 1), diagonal), (0, (-1, 1), diagonal)]
        lattice = cls(
            vectors=[(1, 0), (0, 1)], positions=[(0, 0)], masses=mass, springs=springs, in_plane=in_plane, ground=ground
        )
        return lattice._called("square", stiffness=_shortest(along), diagonal=diagonal, mass=mass)

    @classmethod
    def triangular(
        cls, *, stiffness: float = 1, mass: float = 1, in_plane: bool = False, ground: float = 0
    ) -> "Lattice":
        """The triangular lattice, with a1 = (1, 0) and a2 = (1/2, sqrt(3)/2).

        Scalar waves have m omega^2 = 4 k (sum of sin^2(k.e / 2) over the three springs e), which is at most 9 k.

        Parameters
        ----------
        stiffness : float
            To the nearest neighbours.
        mass : float
            Of each site.
        in_plane : bool
            Whether sites move in the plane. Branch 0 is then shear and branch 1 pressure, for long waves.
        ground : float
            The stiffness of a spring from each site to ground. It adds to m omega^2.

        Returns
        -------
        Lattice
            Its springs lead to (1, 0), (0, 1) and (-1, 1).

        Examples
        --------
        >>> shear, pressure = Lattice.triangular(in_plane=True).frequencies(1e-6, 0)
        >>> round(float(pressure / shear) ** 2, 6)
        3.0
        """
        stiffness = _checks.real("stiffness", stiffness)
        mass = _checks.positive("mass", mass)
        vectors = [(1, 0), (0.5, _ROOT_3 / 2)]
        springs = [(0, end, stiffness) for end in ((1, 0), (0, 1), (-1, 1))]
        lattice = cls(
            vectors=vectors, positions=[(0, 0)], masses=mass, springs=springs, in_plane=in_plane, ground=ground
        )
        return lattice._called("triangular", stiffness=stiffness, mass=mass)

    @classmethod
    def honeycomb(cls, *, stiffness: float = 1, mass: ArrayLike = 1, ground: ArrayLike = 0) -> "Lattice":
        """The honeycomb lattice with springs of length 1: a1 = (sqrt(3), 0) and a2 = (sqrt(3)/2, 3/2).

        With equal masses, m omega^2 = k (3 -+ |1 + exp(i k.a1) + exp(i k.a2)|). The two branches then meet at the
        Dirac points, where m omega^2 = 3 k; unequal masses open a gap there.

        Parameters
        ----------
        stiffness : float
            To the nearest neighbours.
        mass : float or pair of float
            Of all sites, or of site 0 at (0, 0) and site 1 at (sqrt(3)/2, 1/2).
        ground : float or pair of float
            The stiffness of a spring to ground, at all sites or at each of the two.

        Returns
        -------
        Lattice
            Its springs lead from site 0 to (0, 0, 1), and from site 1 to (1, 0, 0) and (0, 1, 0).

        Examples
        --------
        >>> (Lattice.honeycomb().frequencies(0, 0) ** 2).round(12).tolist()
        [0.0, 6.0]
        """
        stiffness = _checks.real("stiffness", stiffness)
        masses = _one_or_each("mass", mass, 2, "by sublattice")
        springs = [(0, (0, 0, 1), stiffness), (1, (1, 0, 0), stiffness), (1, (0, 1, 0), stiffness)]
        vectors = [(_ROOT_3, 0), (_ROOT_3 / 2, 1.5)]
        positions = [(0, 0), (_ROOT_3 / 2, 0.5)]
        lattice = cls(vectors=vectors, positions=positions, masses=masses, springs=springs, ground=ground)
        return lattice._called("honeycomb", stiffness=stiffness, mass=_shortest(masses))

    def _called(self, name: str, **arguments: Any) -> "Lattice":
        """Remember how the lattice was asked for, less the arguments that have their defaults."""
        defaults = {"stiffness": 1, "diagonal": 0, "mass": 1, "in_plane": False, "ground": 0}
        given = {**arguments, "in_plane": self.in_plane, "ground": _shortest(self.ground.tolist())}
        vars(self)["_named"] = {"name": name} | {key: value for key, value in given.items() if value != defaults[key]}
        return self

    def frequencies(self, kx: ArrayLike, ky: ArrayLike) -> Floats:
        """The bands: each omega with det(omega^2 m - K(k)) = 0, for the stiffness matrix K of a cell.

        Parameters
        ----------
        kx, ky : array_like
            The wave vector in space. They broadcast.

        Returns
        -------
        ndarray
            With a last axis for the branches, which count by rising frequency.

        Examples
        --------
        >>> Lattice.triangular().frequencies(4 * math.pi / 3, 0).round(12).tolist()
        [3.0]
        """
        return self.bands.frequencies(_checks.wave_vectors(kx, ky))

    def modes(self, kx: ArrayLike, ky: ArrayLike) -> tuple[Floats, Complexes]:
        """The Bloch waves: u = v[s] exp(i k . (x a1 + y a2)) at the site (x, y, s), with K(k) v = omega^2 m v.

        Parameters
        ----------
        kx, ky : array_like
            The wave vector in space. They broadcast.

        Returns
        -------
        omega : ndarray
            As `frequencies` gives it.
        polarisation : ndarray
            v, with a further axis for the displacements of a cell, site after site. It is scaled as that of a
            `PlaneWave` is. Where branches meet, any mixture of their waves is a wave too.

        Examples
        --------
        A long wave along x is shear on branch 0, and pressure on branch 1:

        >>> omega, polarisation = Lattice.triangular(in_plane=True).modes(0.1, 0)
        >>> abs(polarisation).round(6).tolist()
        [[0.0, 1.0], [1.0, 0.0]]
        """
        omega, displacements = self.bands.with_displacements(_checks.wave_vectors(kx, ky))
        return omega, as_polarisation(displacements, self.components)

    def group_velocities(self, kx: ArrayLike, ky: ArrayLike) -> tuple[Floats, Floats]:
        """The gradient of each band's frequency with respect to the wave vector.

        Parameters
        ----------
        kx, ky : array_like
            The wave vector in space. They broadcast.

        Returns
        -------
        tuple of ndarray
            The components along x and y, each with a last axis for the branches. Where a band has no gradient, at
            omega = 0 and where two branches meet, they are NaN.

        Examples
        --------
        >>> [round(float(part[0]), 6) for part in Lattice.square().group_velocities(math.pi / 2, 0)]
        [0.707107, 0.0]
        """
        omega, velocity = self.bands.with_velocities(_checks.wave_vectors(kx, ky))
        meets_the_one_below = np.diff(omega, axis=-1, prepend=0) <= 1e-13 * omega[..., -1:]
        undefined = meets_the_one_below.copy()
        undefined[..., :-1] |= meets_the_one_below[..., 1:]
        velocity[undefined] = np.nan
        return velocity[..., 0], velocity[..., 1]

    def position(self, x: ArrayLike, y: ArrayLike, s: ArrayLike = 0) -> tuple[Floats, Floats]:
        """Where sites are in space: x a1 + y a2 + positions[s].

        Parameters
        ----------
        x, y, s : array_like of int
            The sites. They broadcast.

        Returns
        -------
        tuple of ndarray
            The two coordinates.

        Examples
        --------
        >>> [round(float(part), 6) for part in Lattice.honeycomb().position(0, 1, 1)]
        [1.732051, 2.0]
        """
        *cell, site = _checks.broadcast(x=_checks.integers("x", x), y=_checks.integers("y", y), s=self.site_numbers(s))
        place = np.stack(cell, axis=-1) @ self.vectors + self.positions[site]
        return place[..., 0], place[..., 1]

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the bands along a path from the centre of the Brillouin zone around its edge.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.
        **options
            `title`, as text or False for none; `legend`, True or False; and `label`, `color`, `linestyle` or any other
            property of Matplotlib's lines.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> ax = Lattice.honeycomb(mass=(1, 2)).plot(Figure().subplots())
        """
        from latsim.views.pictures import plot

        return plot(self, ax, **options)

    @cached_property
    def sites_per_cell(self) -> int:
        return len(self.positions)

    @cached_property
    def components(self) -> int:
        """Of the displacement of a site."""
        return int(self.table.direction.shape[1])

    @property
    def component_names(self) -> tuple[str, ...]:
        return COMPONENT_NAMES[: self.components]

    @cached_property
    def branches(self) -> int:
        return self.sites_per_cell * self.components

    @cached_property
    def strands(self) -> tuple[Strand, ...]:
        """The rows of `table`."""
        table = self.table
        columns = table.start, table.end, table.dx, table.dy, table.stiffness
        return tuple(map(Strand._make, zip(*(column.tolist() for column in columns), strict=True)))

    @cached_property
    def table_with_ground(self) -> SpringTable:
        return self.table.with_ground(self.ground)

    @cached_property
    def has_negative_springs(self) -> bool:
        return bool((self.table_with_ground.stiffness < 0).any())

    @cached_property
    def reach_along_x(self) -> int:
        """The most columns that a spring spans."""
        return max(abs(spring.dx) for spring in self.springs)

    @cached_property
    def reach_along_y(self) -> int:
        """The most rows that a spring spans."""
        return max(spring.dy for spring in self.springs)

    @cached_property
    def crossings(self) -> tuple[tuple[int, int], ...]:
        """The strands that a crack under row 0 breaks in each column: the number of each, and the row of its start."""
        return tuple((number, row) for number, strand in enumerate(self.strands) for row in range(-strand.dy, 0))

    @cached_property
    def is_unit_square(self) -> bool:
        """Whether this is the paper's lattice, which has closed forms. Every choice of a fast path asks this."""
        return self == UNIT_SQUARE

    @cached_property
    def bands(self) -> Bands:
        return Bands(self.table_with_ground, self.vectors, self.masses)

    @cached_property
    def highest_frequency(self) -> float:
        return math.sqrt(8) if self.is_unit_square else self.bands.highest

    @cached_property
    def frequency_unit(self) -> float:
        """The scale that tolerances in frequency refer to. It is 1 for the unit square lattice."""
        return self.highest_frequency / math.sqrt(8)

    @property
    def lowest_frequency(self) -> float:
        """The lowest that is solved for."""
        return MIN_OMEGA if self.is_unit_square else max(MIN_OMEGA, _LOWEST_RELATIVE * self.frequency_unit)

    @cached_property
    def stiffness_unit(self) -> float:
        """The solvers divide every mass and stiffness by this. It is a power of two, so that nothing is rounded."""
        return math.ldexp(1.0, round(math.log2(np.abs(self.table.stiffness).max())))

    def places(self, x: Ints, y: Ints) -> Floats:
        """Where the sites of some cells are in space, with further axes for the site and the coordinate."""
        return np.asarray((np.stack(np.broadcast_arrays(x, y), axis=-1) @ self.vectors)[..., None, :] + self.positions)

    def span(self, spring: Spring | Strand) -> Floats:
        """The vector in space from the start of a spring to its end."""
        return np.asarray(self.position(spring.dx, spring.dy, spring.end) - self.positions[spring.start], float)

    def site_numbers(self, s: object) -> Ints:
        """The user's s, checked."""
        numbers = _checks.integers("s", s)
        wrong = numbers[(numbers < 0) | (numbers >= self.sites_per_cell)]
        if wrong.size:
            raise LatsimError(f"s = {wrong[0]} is no site: a cell has the sites 0 to {self.sites_per_cell - 1}.")
        return numbers

    def check_branch(self, branch: int) -> None:
        if branch >= self.branches:
            known = "only the branch 0" if self.branches == 1 else f"the branches 0 to {self.branches - 1}"
            raise LatsimError(f"There is no branch {branch}: {self!r:.80} has {known}. Use one that it has.")

    def describe(self) -> dict[str, Any]:
        """The arguments that make it, as plain data; with a `name`, those of the method of that name."""
        return dict(self._named or self._arguments())

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "Lattice":
        """The reverse of `describe`."""
        arguments = dict(description)
        name = arguments.pop("name", None)
        if name is not None and name not in NAMES:
            raise LatsimError(f"There is no lattice {name!r:.40}. Use {', '.join(NAMES)}, or give a table of springs.")
        make: Any = cls if name is None else getattr(cls, name)
        _checks.keywords(f"the {name} lattice" if name else "a lattice's table", make, arguments)
        lattice: Lattice = make(**arguments)
        return lattice

    def _arguments(self) -> dict[str, Any]:
        return {
            "vectors": self.vectors.tolist(),
            "positions": self.positions.tolist(),
            "masses": self.masses.tolist(),
            "springs": [
                [[0, 0, each.start], [each.dx, each.dy, each.end], as_data(each.stiffness)] for each in self.springs
            ],
            "in_plane": self.in_plane,
            **({"ground": self.ground.tolist()} if self.ground.any() else {}),
        }

    @cached_property
    def _identity(self) -> tuple[Any, ...]:
        numbers = np.concatenate([self.vectors.ravel(), self.positions.ravel(), self.masses, self.ground])
        return tuple(numbers.tolist()), self.springs, self.in_plane

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Lattice) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"A Lattice cannot be changed. Make a new one with another {name}.")

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Lattice.from_description, self.describe()), ()

    def __repr__(self) -> str:
        arguments = self.describe()
        maker = f"Lattice.{arguments.pop('name')}" if "name" in arguments else "Lattice"
        return f"{maker}({', '.join(f'{name}={value}' for name, value in arguments.items())})"


NAMES = ("square", "triangular", "honeycomb")
UNIT_SQUARE = Lattice.square()
ALONG_X, ALONG_Y = range(2)
"""The numbers of its two springs."""


def check_lattice(lattice: object) -> Lattice:
    if not isinstance(lattice, Lattice):
        raise LatsimError(f"lattice must be a Lattice, such as latsim.Lattice.triangular(); got {lattice!r:.80}.")
    return lattice
