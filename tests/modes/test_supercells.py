"""A lattice that is written with a larger cell gives the answers of its own, also at and beside its folded crossings.

The crossings are placed by the bands of the lattice's own cell, which has none there. The open plane has its own tests.
"""

import functools
import itertools
import math
import zlib
from typing import NamedTuple

import numpy as np
import pytest
from helpers import cracks, powers
from lattices import NAMED
from scipy.optimize import brentq
from supercells import Supercell

import latsim
from latsim import Crack, DefectArray, GuidedMode, Lattice, PlaneWave, Waveguide

LATTICES = {"square": Lattice.square()} | NAMED
BESIDE = [0, 3e-15, -2e-14, 1e-12, -1e-10, 1e-8, -1e-6, 2e-5, -3e-4]
"""Distances in frequency from a crossing."""
SETTINGS = ["guide", "fork", "array", "semi-infinite"]
NAMES = [
    "square",
    "triangular",
    *(pytest.param(name, marks=pytest.mark.slow) for name in ("diatomic", "elastic-triangular")),
]


class Case(NamedTuple):
    cell: Supercell
    own: latsim.Geometry
    larger: latsim.Geometry
    phase: float
    crossing: float


def described(setting, cell, columns, rows, random):
    """One random geometry, in the terms of a cell of so many columns and rows. The line fills whole cells of 2 x 2."""
    masses = {cell.site(int(random.integers(-3, 3)), int(random.integers(4))): random.uniform(1.5, 4) for _ in range(2)}
    length = math.inf if setting in ("fork", "semi-infinite") else 6 // columns
    defects = {"lattice": cell.lattice, "lines": [Crack(length, tip=(0, 2 // rows))], "masses": masses}
    if setting in ("guide", "fork"):
        return Waveguide(width=4 // rows, walls=tuple(random.choice(["fixed", "free"], 2)), **defects)
    return DefectArray(spacing=4 // rows, **defects)


def folded_crossings(geometry, phase, columns):
    """The frequencies at which a wave's step in phase over the columns of a larger cell is that of another."""
    lattice, step = geometry.lattice, 2 * math.pi / columns
    if geometry.wall_sides:
        bands = geometry.leads[1].ducts[0].section.frequencies
    else:

        def bands(kx):
            phases = np.array([kx, phase / geometry.spacing])
            return lattice.frequencies(*np.linalg.solve(lattice.vectors, phases))

    def gap(kx, first, second):
        return bands(np.array(kx))[first] - bands(np.array(kx - step))[second]

    samples, count = np.linspace(0.05, 3.1, 12), len(bands(np.array(0.0)))
    for first, second, (low, high) in itertools.product(range(count), range(count), itertools.pairwise(samples)):
        if gap(low, first, second) * gap(high, first, second) < 0:
            kx = brentq(gap, low, high, (first, second), xtol=1e-16, rtol=1e-15)
            yield float(bands(np.array(kx))[first])


@functools.cache
def case_of(setting, name):
    """With a crossing at which the lattice's own cell has no slow wave."""
    seed = zlib.crc32(f"{setting} {name}".encode())
    random = np.random.default_rng(seed)
    columns, rows = [(2, 1), (3, 1), (2, 2)][random.integers(3)]
    cell = Supercell(LATTICES[name], [(columns, 0), (0, rows)])
    own = described(setting, Supercell(LATTICES[name], [(1, 0), (0, 1)]), 1, 1, np.random.default_rng(seed))
    larger = described(setting, cell, columns, rows, np.random.default_rng(seed))
    phase = 0.0 if own.wall_sides else float(random.choice([0, random.uniform(-3, 3)]))

    def slowest(omega):
        modes = latsim.strip_modes(own, omega, phase) + (latsim.duct_modes(own, omega) if own.semi_infinite else ())
        return min(abs(mode.flux) + abs(mode.kx.imag) for mode in modes)

    return Case(cell, own, larger, phase, max(folded_crossings(own, phase, columns), key=slowest))


def eigenchannels(matrix):
    """The transmissions of the channels that do not mix. No choice of waves changes them."""
    return np.linalg.svd(matrix.block("left", "right"), compute_uv=False) ** 2


def per_incident(solution, sites):
    """The field over the incident wave at the origin. A damped wave has the amplitude 1 in the mean over a cell."""
    incident = np.ravel(solution.field(0, 0, 0) - solution.field(0, 0, 0, scattered=True))
    return solution.field(*sites) / incident[np.argmax(np.abs(incident))]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("setting", SETTINGS)
def test_the_scattering_matrix_is_the_same(setting, name):
    case = case_of(setting, name)
    for distance in BESIDE:
        omega = case.crossing + distance
        expected = eigenchannels(latsim.scattering_matrix(case.own, omega, case.phase))
        for method in ["modal"] if case.own.semi_infinite else ["modal", "green"]:
            found = latsim.scattering_matrix(case.larger, omega, case.phase, method)
            assert eigenchannels(found) == pytest.approx(expected, abs=2e-11), (distance, method)


@pytest.mark.parametrize(("setting", "name"), [("guide", "triangular"), ("array", "square"), ("fork", "square")])
def test_absorbing_layers_do_not_reflect_a_folded_wave(setting, name):
    case = case_of(setting, name)
    expected = latsim.scattering_matrix(case.own, case.crossing, case.phase)
    found = latsim.scattering_matrix(case.larger, case.crossing, case.phase, latsim.Absorbing(tolerance=1e-8))
    assert eigenchannels(found) == pytest.approx(eigenchannels(expected), abs=1e-8)


@pytest.mark.parametrize("damping", [0, 1e-13, 1e-7, 0.02])
@pytest.mark.parametrize("name", ["square", "triangular", "elastic-triangular"])
@pytest.mark.parametrize("setting", ["guide", "array"])
def test_the_greens_function_is_the_same(setting, name, damping):
    case, (x, y) = case_of(setting, name), np.mgrid[-5:6, 0:4]
    omega, components = case.crossing + 1j * damping, case.own.lattice.components
    large_x, large_y, s = case.cell.site(x, y)
    expected = latsim.greens_function(case.own, omega, case.phase, x, y).reshape(*x.shape, components, components)
    found = latsim.greens_function(case.larger, omega, case.phase, large_x, large_y)
    by_site = found.reshape(*x.shape, -1, components, case.cell.lattice.branches)[..., :components]
    assert by_site[*np.indices(x.shape), s] == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("damping", [0, 1e-13, 1e-7, 0.02])
@pytest.mark.parametrize("distance", [0, -1e-13, -1e-8])
@pytest.mark.parametrize("length", [4, math.inf])
@pytest.mark.parametrize("name", ["square", "elastic-square"])
def test_a_plane_wave_at_the_edge_of_the_smaller_zone_has_the_same_field(name, length, distance, damping):
    lattice, (x, y) = LATTICES[name], np.mgrid[-7:4, 0:3]
    cell = Supercell(lattice, [(2, 0), (0, 1)])
    wave = PlaneWave(lattice.frequencies(math.pi / 2, 0)[0] + distance + 1j * damping, theta_deg=0)
    expected = latsim.solve(DefectArray(spacing=3, lines=[Crack(length)], masses={(1, 1): 2}, lattice=lattice), wave)
    larger = DefectArray(spacing=3, lines=[Crack(length / 2)], masses={cell.site(1, 1): 2}, lattice=cell.lattice)
    found = latsim.solve(larger, wave)
    assert per_incident(found, cell.site(x, y)) == pytest.approx(per_incident(expected, (x, y, 0)), abs=1e-10)
    assert damping or powers(found) == pytest.approx(powers(expected), abs=1e-11)


@pytest.mark.parametrize("damping", [0, 1e-13, 1e-7, 0.02])
@pytest.mark.parametrize("distance", [0, -1e-13, -1e-8])
def test_a_guided_mode_at_the_edge_of_the_smaller_zone_has_the_same_field(distance, damping):
    cell = Supercell(Lattice.square(), [(2, 0), (0, 1)])
    omega = math.hypot(2**0.5, 2 * math.sin(math.pi / 8)) + distance  # mode 0 of three rows between fixed walls
    wave = GuidedMode(omega + 1j * damping)
    expected = latsim.solve(Waveguide(width=3, masses={(1, 0): 3}), wave)
    larger = Waveguide(width=3, masses={cell.site(1, 0): 3}, lattice=cell.lattice)
    x, y = np.mgrid[-5:6, 0:2]
    for method in "green", "modal":
        found = latsim.solve(larger, wave, method)
        assert per_incident(found, cell.site(x, y)) == pytest.approx(per_incident(expected, (x, y, 0)), abs=1e-11)


def test_the_time_domain_sees_no_folding():
    cell, wave = Supercell(Lattice.square(), [(2, 0), (0, 1)]), PlaneWave(2**0.5, theta_deg=0)
    expected = latsim.solve(DefectArray(spacing=1, masses={(0, 0): 2}), wave)
    found = latsim.solve(DefectArray(spacing=1, masses={(0, 0, 0): 2}, lattice=cell.lattice), wave, "time-domain")
    assert powers(found) == pytest.approx(powers(expected), abs=1e-6)


def test_a_folded_band_that_is_flat_across_the_slabs_has_the_limit_of_its_neighbours():
    geometry = cracks(2, -2, 3, lattice=Supercell(Lattice.square(), [(2, 0), (0, 2)]).lattice)
    with pytest.warns(latsim.AccuracyWarning):
        at = latsim.scattering_matrix(geometry, 2.0, 0.0)
    beside = latsim.scattering_matrix(cracks(4, -4, 6), 2 - 1e-9, 0.0, latsim.Green(tolerance=1e-3))
    assert at.total_transmission == pytest.approx(beside.total_transmission, abs=1e-4)
